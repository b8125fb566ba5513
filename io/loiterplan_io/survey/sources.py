"""From a path or a GeoDataFrame to its layers. The content decides the format, not the suffix."""

import gc
import os
import re
import tempfile
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from loiterplan_core.errors import InputError
from loiterplan_io.survey.archive import open_zip, unpack
from loiterplan_io.survey.crs import stated_crs
from loiterplan_io.survey.delimited import read_delimited
from loiterplan_io.survey.dxf import open_dxf
from loiterplan_io.survey.gdal import companion, open_database, open_shapefile, read_prj
from loiterplan_io.survey.geojson import read_geojson
from loiterplan_io.survey.layer import (
    Candidate,
    Layer,
    NoCoordinatesError,
    Request,
    blank_layer,
    refuse_too_many,
    unique_headers,
)
from loiterplan_io.survey.markup import open_markup
from loiterplan_io.survey.positions import locate
from loiterplan_io.survey.records import open_json
from loiterplan_io.survey.wording import guessed_encoding, named
from loiterplan_io.survey.workbook import open_workbook
from loiterplan_io.text import codec_name, decode, existing_file, printable, quoted, storable

FORMATS = "GeoJSON, shapefile, GeoPackage, KML, KMZ, GPX, CSV, TSV or xlsx"
_COMPANIONS = {".shx", ".dbf", ".prj", ".cpg"}
_BINARY = {".shp", ".gpkg", ".fgb", ".kmz", ".zip", ".xlsx", ".xlsm", ".ods"}
_DATA = _BINARY | {".geojson", ".geojsonl", ".json", ".kml", ".gpx", ".csv", ".tsv", ".txt", ".xls", ".dxf"}
_NOTE = re.compile(
    r"(?i)(.*[\W_])?(read[\W_]?me|lies[\W_]?mich|leeme|lisez[\W_]?moi|licen[cs]e|citation|changelog)([\W_].*)?"
)
_DXF = re.compile(rb"AutoCAD Binary DXF|(\xef\xbb\xbf)?(\s*999\s*\n.*\n)*\s*0\s*\n\s*SECTION\s")
# Formats that people often have, and that another program must convert.
_UNREAD = {
    rb"AC10\d\d\x00": "a DWG drawing. Export it as DXF",
    rb"PAR1": "a Parquet file. Convert it to GeoPackage or CSV",
    rb"\x1f\x8b|7z\xbc|Rar!": "an archive of a kind that is not read here. Unpack it first",
    rb"(?s).{0,80}\$G[PNLA](GGA|RMC|GSV|GSA),": "a log of NMEA sentences. Convert its waypoints to GPX",
    rb"(?i)!table|version\s+\d+\s+charset": "a MapInfo file. Convert it to GeoPackage",
    rb"MsRc|(?s:.{8})\.FIT": "a Garmin file. Export it as GPX",
    rb"OziExplorer": "an OziExplorer file. Export it as GPX",
}


def source_name(source: Any) -> str:
    if isinstance(source, str | os.PathLike):
        return storable(Path(source).name)
    return type(source).__name__


@contextmanager
def open_source(source: Any, what: str, request: Request) -> Iterator[list[Candidate]]:
    """The layers on offer. An InputError raised meanwhile gains the name of the source."""
    path = existing_file(source, what) if isinstance(source, str | os.PathLike) else None
    label = f"{what} {printable(source_name(source))}".strip()
    collecting = gc.isenabled()
    # Reading makes millions of small objects and no cycles; collecting meanwhile doubles its time.
    gc.disable()
    try:
        with tempfile.TemporaryDirectory(prefix="loiterplan-", ignore_cleanup_errors=True) as scratch:
            if path is None:
                yield [Candidate("", partial(_read_frame, source, request))]
            else:
                yield _open_file(path, Path(scratch), request, 0)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    except PermissionError as error:
        raise InputError(f"{label}: {quoted(error.filename)} cannot be read ({error.strerror}).") from None
    finally:
        if collecting:
            gc.enable()


def _open_file(path: Path, scratch: Path, request: Request, depth: int) -> list[Candidate]:
    suffix = path.suffix.lower()
    if suffix in _COMPANIONS:
        if (main := companion(path, ".shp")) is None:
            raise InputError("this is one part of a shapefile, and the .shp is not beside it.")
        path, suffix = existing_file(main, ""), ".shp"
    with path.open("rb") as file:
        head = file.read(16)
    if head.startswith(b"\x00\x00\x27\x0a"):
        return open_shapefile(path, scratch, request)
    if head.startswith(b"SQLite format 3"):
        return open_database(path, "GeoPackage", scratch, request)
    if head.startswith(b"fgb\x03"):
        return open_database(path, "FlatGeobuf", scratch, request)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        return open_workbook(path, request)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _open_zip(path, scratch, request, depth)
    data = path.read_bytes()
    if suffix in _BINARY and (suffix == ".shp" or b"\x00" in head or len(head) < 16):
        raise InputError(f"this is not a valid {suffix} file; it is damaged or cut short. Copy it again.")
    if _DXF.match(data[:4096]):
        return open_dxf(path, scratch, request)
    for start, kind in _UNREAD.items():
        if re.match(start, data[:200]):
            raise NoCoordinatesError(f"this is {kind}.")
    if re.match(rb"II[*+]\x00|MM\x00[*+]|\x89PNG|\xff\xd8\xff|%PDF", head):
        raise NoCoordinatesError(f"this kind of file is not read here. Give {FORMATS}.")
    return _open_text(path, data, request)


def _open_text(path: Path, data: bytes, request: Request) -> list[Candidate]:
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)", data[:200])
    encoding = codec_name(declared[1].decode()) if declared else None
    # Editors often save in another encoding and leave the declaration as it was.
    text, guessed = decode(data, request.encoding or (None if "utf" in (encoding or "") else encoding))
    start = text[:4096].lstrip()
    if not text or text.isspace():
        raise NoCoordinatesError("the file is empty. Save or copy it again.")
    if re.match(r"<[?!]|<[\w:]+(\s+[\w:]+\s*=|\s*>\s*<)", start):
        candidates = open_markup(text, request)
    elif re.match(r"\{|\[\s*[\[{\]]", start) or re.search(r'"type"\s*:\s*"Feature', start):
        candidates = (
            [Candidate("", partial(read_geojson, text, request))]
            if request.zones
            else open_json(text, request)
        )
    else:
        candidates = [
            Candidate("", partial(_read_table, path, text, request), lines=text[:20_000].splitlines)
        ]
    if guessed:
        return [replace(c, load=partial(_load_guessed, c, guessed)) for c in candidates]
    return candidates


def _read_table(path: Path, text: str, request: Request) -> Layer:
    layer = read_delimited(text, request)
    # QGIS and ogr2ogr write a .prj beside a CSV. One beside a shapefile is the shapefile's.
    if (
        layer.crs is None
        and not layer.degrees_implied
        and (wkt := read_prj(path))
        and not companion(path, ".shp")
    ):
        layer.crs, layer.crs_source = stated_crs(wkt, "its .prj", request), "the .prj file"
    return layer


def _load_guessed(candidate: Candidate, encoding: str) -> Layer:
    layer = candidate.load()
    layer.warnings.append(guessed_encoding(encoding))
    return layer


def _open_zip(path: Path, scratch: Path, request: Request, depth: int) -> list[Candidate]:
    unpacked_bytes = sum(file.stat().st_size for file in scratch.glob("*/*"))
    with open_zip(path, unpacked_bytes) as archive:
        if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}.intersection(archive.namelist()):
            return open_workbook(path, request)
        if depth > 1:
            raise InputError("the zips are nested too deeply. Unpack the file you need, and name that.")
        unpacked = unpack(archive, _DATA | _COMPANIONS, scratch)
    files = {name: file for name, file in unpacked.items() if file.suffix in _DATA}
    if not files:
        raise NoCoordinatesError(f"the zip holds no file to read. It should hold {FORMATS}.")
    candidates = []
    for name, file in files.items():
        try:
            inside = _open_file(file, scratch, request, depth + 1)
        except InputError as error:
            inside = [Candidate("", partial(_fail, error))]  # it matters only if this file is wanted
        for part in inside:
            full = f"{name}:{part.name}" if part.name else name
            load = partial(_load_member, part, name, full)
            member = PurePosixPath(name)
            aliases: tuple[str, ...] = (
                (part.name,) if part.name else (member.stem, member.name, str(member.with_suffix("")))
            )
            if part.name and len(inside) == 1:
                aliases += (name, member.name)
            reserve = part.reserve or bool(_NOTE.fullmatch(member.stem))
            candidates.append(replace(part, name=full, load=load, aliases=aliases, reserve=reserve))
    return candidates


def _fail(error: InputError) -> Layer:
    raise error


def _load_member(candidate: Candidate, member: str, name: str) -> Layer:
    try:
        layer = candidate.load()
    except InputError as error:
        raise type(error)(f"{printable(member)}: {error}") from None
    layer.name = name
    return layer


def _as_read(note: object) -> str:
    """The frame may have been changed since, so the note says when it held."""
    return f"When the survey was read: {str(note).removeprefix('When the survey was read: ')}"


def _read_frame(frame: Any, request: Request) -> Layer:
    import pandas

    if not isinstance(frame, pandas.DataFrame | pandas.Series):
        raise InputError("give a file's path or a GeoDataFrame.")
    if isinstance(frame, pandas.Series):
        frame = frame.to_frame("geometry")
    refuse_too_many(len(frame))
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    plain = [(name, values) for name, values in frame.items() if values.dtype.name != "geometry"]
    cells = [
        v.to_numpy() if v.dtype in ("int64", "float64") else v.to_numpy(object, na_value=None)
        for _, v in plain
    ]
    columns = dict(zip(unique_headers(name for name, _ in plain), cells, strict=True))
    layer = blank_layer(type(frame).__name__, columns, len(frame))
    layer.noun, layer.numbers = "row at position", np.arange(len(frame))
    if getattr(frame, "active_geometry_name", None) in list(frame.columns):
        layer.crs = stated_crs(frame.crs, "its CRS", request) if frame.crs else None
        layer.crs_source = "the GeoDataFrame"
        layer.set_geometries(np.asarray(frame.geometry.array))
        # A frame from `loiterplan.read_survey` brings what was said when its file was read.
        if layer.crs and all(isinstance(frame.attrs.get(key), list) for key in ("assumptions", "warnings")):
            layer.settled = True
            layer.assumptions += map(_as_read, frame.attrs["assumptions"])
            layer.warnings += map(_as_read, frame.attrs["warnings"])
    else:
        locate(layer, request)
    return layer


def pick(candidates: list[Candidate], wanted: str) -> Candidate:
    """The layer that `--layer` names: in full, or by its last part, in any case."""

    def folded(name: str) -> str:
        return unicodedata.normalize("NFC", name).replace("\\", "/").strip().casefold()

    found = (
        [c for c in candidates if c.name == wanted]
        or [c for c in candidates if folded(c.name) == folded(wanted)]
        or [
            c for c in candidates if folded(wanted) in map(folded, (*c.aliases, re.split("[/:]", c.name)[-1]))
        ]
    )
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            f"--layer {quoted(wanted)} could be {named(c.name for c in found)}. Give it in full."
        )
    if names := [candidate.name for candidate in candidates if candidate.name]:
        raise InputError(f"--layer {quoted(wanted)}: no such layer. The layers are {named(names)}.")
    raise InputError(f"--layer {quoted(wanted)}: this file has no named layers. Leave the flag out.")
