"""Positions from a single column: a geometry, a grid reference, or both coordinates in one cell."""

import json
import re
from typing import Any

import numpy as np
from pyproj import CRS

from loiterplan_core.errors import InputError
from loiterplan_io.survey.columns import Pair, squeezed
from loiterplan_io.survey.coordinates import read_cells
from loiterplan_io.survey.geodesy import parse_crs
from loiterplan_io.survey.grid_references import BRITISH, parse_reference
from loiterplan_io.survey.layer import Column, Layer
from loiterplan_io.survey.numbers import parse_numbers
from loiterplan_io.survey.wording import counted, listed
from loiterplan_io.text import quoted

WKT = re.compile(
    r"(?i)\s*(?:SRID=(\d+);)?\s*(?=(?:MULTI)?(?:POINT|LINESTRING|POLYGON)\s*(?:Z|M|ZM)?\s*(?:\(\s*[-+\d(.]|EMPTY)"
    r"|(?:GEOMETRYCOLLECTION|CURVEPOLYGON|MULTISURFACE)\s*(?:Z|M|ZM)?\s*\()"
)
_WKB = re.compile(r"(?i)\s*(?:\\x|0x)?((?:010[1-7]|01[e-f][9a-f]03|00[028ace]0000[03])[0-9a-f]{30,})\s*")
_GEOJSON = re.compile(r"""(?s)\s*\{(?=.*["']type["']\s*:)(?=.*["']coordinates["']\s*:).*\}\s*""")
_MOST_COLLECTIONS = 200  # GEOS reads nested ones by recursion, and has no limit of its own
_DECIMAL = r"[-+−]?\d+\.\d+°?"
_COMMA_DECIMAL = r"[-+−]?\d+,\d+°?"
_NUMBER = r"[-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?"
_PAIR = re.compile(
    rf"(?:geo:)?[(\[]?\s*(?:'?({_DECIMAL})'?[,;/\s]+'?({_DECIMAL})'?(?:[,;\s]+{_NUMBER}){{0,2}}"
    r"|(\d{6,8})[,;/\s]+(\d{6,8})"
    rf"|({_COMMA_DECIMAL})(?:[;/\s]+|,\s+)({_COMMA_DECIMAL})"
    r"|(\d[^A-Za-z]*[NS])[,;/\s]*(\d[^A-Za-z]*[EW])|([NS]\s*\d[^A-Za-z]*?)[,;/\s]*([EW]\s*\d[^A-Za-z]*?)"
    r"|(\d[^A-Za-z]*[EW])[,;/\s]*(\d[^A-Za-z]*[NS])|([EW]\s*\d[^A-Za-z]*?)[,;/\s]*([NS]\s*\d[^A-Za-z]*?))\s*[)\]]?"
)
# ODK and Kobo: latitude, longitude, altitude and accuracy.
_GEOPOINT = re.compile(rf"-?\d\d?\.\d{{4,}} -?\d{{1,3}}\.\d{{4,}} {_NUMBER} {_NUMBER}")
_SPACED_REFERENCE = re.compile(r".*[A-Za-z]\s*\d{4,7}\s+\d{4,7}|\d\d?\s*[A-Z]\s*[A-Z]{2}\s*\d{8,10}")
_POSITION_HEADER = re.compile(
    "coord|koord|loca[tlc]i|posi[tcz]|ubicaci|standort|gps|geo|point$|lat.*(lon|lng)|(lon|lng).*lat"
)
_GRID_HEADER = re.compile("grid|ngr|bng|^os(gb|gr|ref)?$|utm|mgrs|usng")
_COARSE_M = 100


def holds_a_geometry(cell: Any) -> bool:
    """Whole WKT, hexadecimal WKB or GeoJSON."""
    text = cell.hex() if isinstance(cell, bytes) else str(cell)
    if WKT.match(text):
        return text.count("(") == text.count(")")
    return bool(_WKB.fullmatch(text) or _GEOJSON.fullmatch(text))


def holds_a_position(header: str, cell: Any) -> bool:
    """Under a header that does not name a position, only a form that could be nothing else counts."""
    text, name = str(cell).strip(), squeezed(header)
    if not 6 < len(text) < 120:
        return False
    if _POSITION_HEADER.search(name) or _GRID_HEADER.search(name):
        return bool(_PAIR.fullmatch(text) or parse_reference(text))
    return bool(_GEOPOINT.fullmatch(text) or (_SPACED_REFERENCE.fullmatch(text) and parse_reference(text)))


def _geometry(cell: Any) -> tuple[Any, str | None]:
    """A cell of WKB or GeoJSON, and the EPSG code that it states."""
    import shapely
    from shapely.errors import ShapelyError

    text = cell.hex() if isinstance(cell, bytes) else str(cell)
    if found := _WKB.fullmatch(text):
        if len(re.findall("0107000[0-9]|0000000007", text)) > _MOST_COLLECTIONS:
            return None, None
        shape = shapely.from_wkb(found[1], on_invalid="ignore")
        return shape, str(code) if (code := shapely.get_srid(shape)) > 0 else None
    if not _GEOJSON.fullmatch(text):
        return None, None
    try:
        member = (
            cell if isinstance(cell, dict) else json.loads(text if '"' in text else text.replace("'", '"'))
        )
        shape = shapely.geometry.shape(member)
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        RecursionError,
        TypeError,
        ValueError,
        ShapelyError,
    ):
        return None, None
    stated = re.search(r"EPSG:+(\d+)", text)
    return shape, stated[1] if stated else ""


def read_geometries(layer: Layer, header: str) -> None:
    import shapely

    cells = layer.columns.pop(header)
    found = [WKT.match(str(cell)) for cell in cells]
    texts = np.array([m.string[m.end() :] if m else None for m in found], dtype=object)
    if any(
        len(text) > 2000 and text.upper().count("COLLECTION") > _MOST_COLLECTIONS for text in texts if text
    ):
        raise InputError(f"{quoted(header)} nests its geometries too deeply. Export it again.")
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            geometries = shapely.from_wkt(texts, on_invalid="fix")
            codes = {m[1] for m in found if m and m[1]}
            for index in np.flatnonzero(shapely.is_missing(geometries)).tolist():
                geometries[index], code = _geometry(cells[index])
                if code:
                    codes.add(code)
                elif code == "":
                    layer.degrees_implied = "the cells hold GeoJSON"
                meant = found[index] or re.search(r"[(\[].*\d|[0-9A-Fa-f]{10}", str(cells[index]))
                if meant and geometries[index] is None:
                    raise InputError(
                        f"{layer.where(index)}: {quoted(cells[index])} is not valid WKT, WKB or GeoJSON. "
                        "Correct it."
                    )
    except NotImplementedError:
        raise InputError(f"{quoted(header)} holds curves. Convert them to straight segments.") from None
    if len(codes) > 1:
        raise InputError(f"{quoted(header)} mixes the SRIDs {listed(sorted(codes))}. Save it in one CRS.")
    if codes:
        layer.crs = parse_crs(f"EPSG:{codes.pop()}", "the SRID")
        layer.crs_source = f"the SRID in {quoted(header)}"
    layer.used = {"geometry": header}
    layer.set_geometries(geometries)


def _texts(cells: Column) -> list[str]:
    return ["" if cell is None else str(cell).strip() for cell in cells]


def _refuse_unread(layer: Layer, texts: list[str], found: list[Any], what: str) -> None:
    for index, text in enumerate(texts):
        if not found[index] and re.search(r"\d", text):
            raise InputError(
                f"{layer.where(index)}: {quoted(text)} is not {what}. Correct it, or leave it blank."
            )


def read_references(layer: Layer, header: str, texts: list[str]) -> None:
    found = [parse_reference(text) for text in texts]
    _refuse_unread(layer, texts, found, "a grid reference")
    references = [reference for reference in found if reference]
    if len(grids := {reference.grid for reference in references}) > 1:
        raise InputError(f"{quoted(header)} mixes references on different grids. Write them on one.")
    layer.x, layer.y = np.array([reference[:2] if reference else (np.nan, np.nan) for reference in found]).T
    if grid := grids.pop():
        layer.crs, layer.crs_source = CRS.from_epsg(grid), f"the grid references in {quoted(header)}"
        layer.assumptions.append(
            f"{quoted(header)} holds references on the {'British' if grid == BRITISH else 'Irish'} grid."
        )
    else:
        layer.utm_zones = [reference.utm_zone if reference else "" for reference in found]
    if coarse := [reference.size_m for reference in references if reference.size_m >= _COARSE_M]:
        layer.warnings.append(
            f"{counted(len(coarse), 'grid reference')} with too few digits to place a sensor: each names a "
            f"square of up to {max(coarse):,} m, whose middle is used."
        )


def _east_comes_first(header: str, first: Column, second: Column, example: str) -> bool:
    name = squeezed(header)
    halves = ([cell.replace(",", ".") for cell in half] for half in (first, second))
    sizes = [np.nan_to_num(np.abs(parse_numbers(half, ".", "NSEW").values)) for half in halves]
    if re.search("[EWNS]", example[:1] + example[-1:]):
        return bool(re.search("[EW].*[NS]", example))
    if re.search("(lon|lng).*lat|east.*north|xy", name):
        return True
    if re.search("lat.*(lon|lng)|north.*east|yx|geopoint", name) or example.startswith("geo:"):
        return False
    if _GEOPOINT.fullmatch(example):
        return False
    if (sizes[0].max() > 90) != (sizes[1].max() > 90):
        return bool(sizes[0].max() > 90)
    if sizes[0].max() > 360:
        return True  # a grid, whose area shows a swap
    raise InputError(
        f"{quoted(header)} holds two numbers, and either could be the latitude. "
        "Rename the column to 'lat_lon' or 'lon_lat', or split it in two."
    )


def read_positions(layer: Layer, header: str) -> None:
    """Grid references, or both coordinates in each cell."""
    texts = _texts(layer.columns[header])
    layer.used = {"geometry": header}
    example = next((text for text in texts if _PAIR.fullmatch(text) or parse_reference(text)), None)
    if example is None:
        raise InputError(f"no cell of {quoted(header)} holds a whole position. Name the two columns that do.")
    if parse_reference(example):
        return read_references(layer, header, texts)
    found = [_PAIR.fullmatch(text) for text in texts]
    _refuse_unread(layer, texts, found, "two coordinates")
    first, second = zip(*([g for g in m.groups() if g] if m else ["", ""] for m in found), strict=True)
    east_first = _east_comes_first(header, first, second, example)
    on_grid = bool(re.match(r"\W*E?\s*\d{6}", example)) and not re.match(r"\d+(\.\d+)?\s*[NS]", example)
    axes = ("the easting", "the northing") if on_grid else ("longitude", "latitude")
    layer.assumptions.append(f"{quoted(header)} holds {axes[not east_first]} first.")
    read_cells(
        layer, Pair(header, header, not on_grid), *((first, second) if east_first else (second, first))
    )
    return None
