"""A zone file, or a GeoDataFrame, as features. The content decides the format, not the suffix."""

import json
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from loiterplan_core.errors import InputError
from loiterplan_io.survey.archive import open_zip, unpack
from loiterplan_io.survey.crs import parse_crs
from loiterplan_io.survey.geojson import read_geojson
from loiterplan_io.survey.layer import Layer, NoCoordinatesError, Request
from loiterplan_io.survey.sources import open_source, source_name
from loiterplan_io.survey.wording import named
from loiterplan_io.text import decode, existing_file, printable, quoted
from loiterplan_io.zones import fences, json_forms, openair
from loiterplan_io.zones.features import Reading, features_of
from loiterplan_io.zones.model import Flag, Volume, Volumes, ZoneFile

_BINARY = re.compile(
    rb"\x00\x00\x27\x0a|SQLite format 3|fgb\x03|\xd0\xcf\x11\xe0|PK[\x03\x05]|II[*+]\x00|MM\x00"
)
_FORMATS = (
    "GeoJSON, shapefile, GeoPackage, KML, GPX, ED-269, ED-318, OpenAir, Esri JSON, a ground station's fence, "
    "or a table of WKT, of corners, or of centres and radii"
)
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def _suffixes(text: str) -> frozenset[str]:
    return frozenset(f".{suffix}" for suffix in text.split())


# The files of a zip, by what is done with them. Any other is named in a warning.
_READ = _suffixes(
    "shp gpkg fgb kml kmz gpx zip geojson geojsonl json csv tsv txt wkt xlsx xlsm xls ods "
    "openair air plan fence waypoints poly fen"
)
_PARTS = _suffixes("shx dbf prj cpg")
_NOT_READ = _suffixes(
    "gml aixm tab mif dxf dwg dgn gdbtable sqlite osm pbf topojson parquet sua aip cub gz 7z rar tar"
)
_NO_ZONES = _suffixes(
    "sbn sbx qix fix qpj qmd qml sld lyr lyrx csvt xsd gfs xsl css pdf doc docx rtf md htm html "
    "png jpg jpeg gif svg sha256 md5"
)


def read_zones(source: Any, flag: Flag, crs: str | None = None, buffer_m: float = 0.0) -> ZoneFile:
    """`crs` serves if the source states none, and `buffer_m` for points and lines that state no radius."""
    request = Request(zones=True, crs=None if crs is None else parse_crs(crs, "--zones-crs"))
    reading = Reading(flag, request, buffer_m)
    path = existing_file(source, flag) if isinstance(source, str | os.PathLike) else None
    result = ZoneFile(printable(source_name(source)))
    label = f"{flag} {result.name}: "
    with _prefixed(label, result):
        if path is None:
            _read_layers(source, reading, result)
        else:
            try:
                _read_file(path, reading, result, depth=0)
            except NoCoordinatesError as error:
                raise InputError(f"{error} Zones are read from {_FORMATS}.") from None
        if not result.features:
            raise InputError("there are no zones in it. Check that it is the right file, and is whole.")
    result.assumptions = list(dict.fromkeys(result.assumptions))
    result.warnings = list(dict.fromkeys(result.warnings))
    return result


@contextmanager
def _prefixed(prefix: str, result: ZoneFile) -> Iterator[None]:
    """Errors and notes that arise meanwhile say where they arose."""
    starts = len(result.assumptions), len(result.warnings)
    try:
        yield
    except InputError as error:
        raise type(error)(f"{prefix}{error}") from None
    for notes, start in zip((result.assumptions, result.warnings), starts, strict=True):
        notes[start:] = [prefix + note for note in notes[start:]]


def _read_file(path: Path, reading: Reading, result: ZoneFile, depth: int) -> None:
    with path.open("rb") as file:
        head = file.read(16)
    if head.startswith(b"PK\x03\x04") and _read_zip(path, reading, result, depth):
        return
    is_text = not _BINARY.match(head) and path.suffix.lower() not in _PARTS
    if is_text and (volumes := _read_text(path, reading.flag, result)):
        _add_volumes(volumes, reading, result)
    else:
        _read_layers(path, reading, result)


def _read_text(path: Path, flag: Flag, result: ZoneFile) -> Volumes | None:
    """The formats that only zones come in. None for any other."""
    try:
        text, guessed = decode(path.read_bytes())
    except InputError:
        return None  # the survey's reader knows more of what it could be
    volumes = _parse_text(text, path.suffix.lower(), flag, result)
    if volumes and guessed:
        volumes.assumptions.append(f"The text is not UTF-8, and its names are read as {guessed}.")
    return volumes


def _parse_text(text: str, suffix: str, flag: Flag, result: ZoneFile) -> Volumes | None:
    start = text[:4096].lstrip()
    if start.startswith("<"):
        return None
    if start.startswith(("{", "[", "\x1e")) or re.search(r'"type"\s*:\s*"Feature', start):
        result.warnings += filter(None, [json_forms.missing_pages(text)])
        return json_forms.read_json(text, flag)
    if fences.is_waypoint_file(text):
        return fences.read_waypoint_file(text)
    if fences.is_point_list(text, suffix):
        return fences.read_point_list(text, suffix)
    return openair.read_openair(text) if openair.is_openair(text) else None


def _add_volumes(found: Volumes, reading: Reading, result: ZoneFile) -> None:
    """They go through the GeoJSON reader, which judges coordinates and CRSs alike for all formats."""
    features = [
        {"type": "Feature", "properties": volume.properties, "geometry": volume.geometry}
        | ({"crs": volume.crs} if volume.crs else {})
        for volume in found.volumes
    ]
    layer = read_geojson(json.dumps({"type": "FeatureCollection", "features": features}), reading.request)
    layer.noun, layer.numbers[:] = found.noun, [volume.number for volume in found.volumes]
    layer.assumptions += found.assumptions
    _add_layer(layer, reading, result, found.volumes)


def _add_layer(layer: Layer, reading: Reading, result: ZoneFile, volumes: list[Volume] | None = None) -> None:
    result.features += features_of(layer, reading, volumes)
    result.assumptions += layer.assumptions
    result.warnings += layer.warnings


def _read_layers(source: Any, reading: Reading, result: ZoneFile) -> None:
    """Every layer, sheet and folder of a format that surveys also come in."""
    unread: dict[str, InputError] = {}
    try:
        with open_source(source, "", reading.request) as candidates:
            candidates = [candidate for candidate in candidates if not candidate.part_of_another]
            for candidate in candidates:
                try:
                    with _prefixed(f"{quoted(candidate.name)}: " * (len(candidates) > 1), result):
                        _add_layer(candidate.load(), reading, result)
                except NoCoordinatesError as error:
                    unread[candidate.name] = error
    except InputError as error:
        cause = str(error).removeprefix(f"{printable(source_name(source))}: ")
        raise (NoCoordinatesError if isinstance(error.__context__, NoCoordinatesError) else InputError)(
            cause
        ) from None
    _account_for(unread, len(candidates), result)


def _account_for(unread: dict[str, InputError], count: int, result: ZoneFile) -> None:
    """Beside real zones, a sheet or a file with no coordinates is a note."""
    if unread and len(unread) == count:
        raise next(iter(unread.values()))
    result.warnings += [f"{quoted(name)} is NOT used: no zones were found in it." for name in unread]


def _read_zip(path: Path, reading: Reading, result: ZoneFile, depth: int) -> bool:
    """False for a workbook, which is a zip too."""
    with tempfile.TemporaryDirectory(prefix="loiterplan-", ignore_cleanup_errors=True) as scratch:
        with open_zip(path) as archive:
            if _WORKBOOK_PARTS.intersection(archive.namelist()):
                return False
            if depth > 1:
                raise InputError("the zips are nested too deeply. Unpack the file you need, and name that.")
            members = [
                PurePosixPath(name.replace("\\", "/")) for name in archive.namelist() if name[-1] != "/"
            ]
            unpacked = unpack(archive, _READ | _PARTS | {".xml"}, Path(scratch))
        files = {name: file for name, file in unpacked.items() if file.suffix in _READ or _is_map_xml(file)}
        _account_for_other_members(members, list(files), reading.flag, result)
        unread: dict[str, InputError] = {}
        for name, file in files.items():
            try:
                with _prefixed(f"{printable(name)}: " * (len(files) > 1), result):
                    _read_file(file, reading, result, depth + 1)
            except NoCoordinatesError as error:
                if file.suffix not in (".txt", ".csv", ".json", ".xlsx", ".xls", ".ods"):
                    raise InputError(str(error)) from None
                unread[name] = error
        _account_for(unread, len(files), result)
    return True


def _is_map_xml(file: Path) -> bool:
    """Most XML in a download is metadata, but KML, GML and AIXM come under that suffix too."""
    if file.suffix != ".xml":
        return False
    with file.open("rb") as stream:
        return bool(
            re.search(rb"<(\w+:)?(kml|gpx|\w*FeatureCollection|AIXM|OFMX|OPENAIP)", stream.read(4096))
        )


def _account_for_other_members(
    members: list[PurePosixPath], read: list[str], flag: Flag, result: ZoneFile
) -> None:
    stems = {PurePosixPath(name).stem.casefold() for name in read}
    lost: list[str] = []
    unknown: list[str] = []
    for member in members:
        suffix, has_twin = member.suffix.lower(), member.stem.casefold() in stems
        is_clutter = member.name.startswith((".", "~$")) or "__MACOSX" in member.parts
        if is_clutter or suffix in _READ | _NO_ZONES | {".xml"} or (suffix in _PARTS and has_twin):
            continue
        # Under the name of a file that is read, it is most likely the same zones in another format.
        is_map = suffix in _NOT_READ | {".shx"} and not has_twin
        (lost if is_map and flag == "--no-fly" else unknown).append(str(member))
    if lost:
        raise InputError(
            f"{named(lost, 5)} in the zip cannot be read, and may hold zones. Unpack the zip, convert that "
            "to GeoPackage or GeoJSON, and give each file."
        )
    if unknown:
        result.warnings.append(f"{named(unknown, 5)} in the zip NOT used: that kind of file is not read.")
