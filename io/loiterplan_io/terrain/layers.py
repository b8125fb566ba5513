"""Which files of a download hold the heights, and which hold their quality, their source or a picture."""

import re
from collections import defaultdict
from pathlib import PurePosixPath

from loiterplan_core.errors import InputError
from loiterplan_io.survey.wording import named
from loiterplan_io.terrain.downloads import Found
from loiterplan_io.terrain.tile import DemOptions, PictureError, Tile
from loiterplan_io.text import printable

# The words that ASTER, ALOS, Copernicus, TanDEM-X, ArcticDEM and GIS tools put in a file's name.
_SIDE_LAYER = re.compile(
    "num|msk|stk|qai?|att|hem|wbm|edm|flm|acm|src|wam|cov|com|lsm|amp|matchtag|(bit|data)?mask|count(mt)?|mad|"
    "m(in|ax)date|ortho|browse|preview|ql|hillshade|shade|hs|slope|aspect|roughness|intensity|chm|nd[so]m|"
    "error|uncertainty|quality|density"
)
_HEIGHTS = re.compile("dem|dsm|dtm|dgm|dom|dhm|dmr|mnt|mns|mdt|mde|mds|elev|elevation|heights?")


def height_tiles(found: list[Found], label: str, options: DemOptions) -> tuple[list[Tile], list[str]]:
    """The tiles of one download, and the names of the files that were passed over."""
    if not found:
        raise InputError(
            f"{label}: it holds no GeoTIFF, ASCII grid or other elevation file. Give the DEM itself."
        )
    wanted = [file for file in found if not _is_side_layer(file.name)] if len(found) > 1 else found
    tiles: dict[str, Tile] = {}
    pictures = []
    for file in wanted:
        try:
            own_label = f"{label}: {printable(file.name)}" if len(found) > 1 else label
            tiles[file.name] = Tile(file.path, own_label, options)
        except PictureError as error:
            pictures.append(error)
    if not tiles:
        raise (
            pictures[0]
            if pictures
            else InputError(
                f"{label}: by their names, none of {named((file.name for file in found), 5)} holds heights. "
                "If one does, give that file alone."
            )
        )
    kept = [name for rivals in _by_footprint(tiles) for name in _heights_among(rivals, label)]
    return [tiles[name] for name in kept], [file.name for file in found if file.name not in kept]


def _words(name: str) -> list[str]:
    return re.findall("[a-z]+", PurePosixPath(name).stem.lower())


def _is_side_layer(name: str) -> bool:
    """By its last word, since a product's name often has DEM in it too."""
    return bool(_SIDE_LAYER.fullmatch("".join(_words(name)[-1:])))


def _by_footprint(tiles: dict[str, Tile]) -> list[list[str]]:
    groups = defaultdict(list)
    for name, tile in tiles.items():
        groups[tile.crs.name, *(tile.transform @ tile.corners).round(5).flat].append(name)
    return list(groups.values())


def _heights_among(rivals: list[str], label: str) -> list[str]:
    """Of files that cover the same ground."""
    if (
        len(rivals) == 1 or len({PurePosixPath(name.lower()).with_suffix("") for name in rivals}) == 1
    ):  # one tile, in one or more formats
        return rivals[:1]
    if marked := [name for name in rivals if _HEIGHTS.fullmatch("".join(_words(name)[-1:]))]:
        return marked
    raise InputError(
        f"{label}: {named(rivals, 5)} cover the same ground, and any could hold the heights. "
        "Unpack it, and name the DEM."
    )
