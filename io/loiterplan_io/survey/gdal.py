"""Shapefile, GeoPackage and FlatGeobuf, through pyogrio.

GDAL sees only copies in a temporary folder: it may write beside a file that it opens, and it reads
meaning into paths.
"""

import re
import shutil
import struct
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np

from loiterplan_core.errors import InputError
from loiterplan_io.survey.crs import stated_crs
from loiterplan_io.survey.layer import (
    MAX_SENSORS,
    Candidate,
    Layer,
    Request,
    blank_layer,
    refuse_too_many,
    unique_headers,
)
from loiterplan_io.survey.positions import locate
from loiterplan_io.survey.wording import guessed_encoding
from loiterplan_io.text import codec_name, decode, existing_file, guess_code_page, printable

_CUT_SHORT = "is damaged or cut short. Copy or export it again."
# dBASE language driver ids. 0x57 ("ANSI") is absent: writers set it whatever they write.
_CODE_PAGES = {0x01: 437, 0x02: 850, 0x03: 1252, 0x13: 932, 0x26: 866, 0x4D: 936, 0x4E: 949, 0x4F: 950}
_CODE_PAGES |= {0x50: 874, 0x64: 852, 0x65: 866, 0x78: 950, 0x79: 949, 0x7A: 936, 0x7B: 932, 0x7C: 874}
_CODE_PAGES |= {0xC8: 1250, 0xC9: 1251, 0xCA: 1254, 0xCB: 1253, 0xCC: 1257}


@contextmanager
def _gdal(format: str) -> Iterator[None]:
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (DataSourceError, DataLayerError, UnicodeError):
        raise InputError(f"the {format} {_CUT_SHORT}") from None


def read_with_gdal(
    path: Path, format: str, name: str | None = None, **options: Any
) -> tuple[Layer, str | None]:
    import pyogrio
    import shapely

    with _gdal(format):
        info = pyogrio.read_info(path, layer=name, **options)
        refuse_too_many(info["features"])
        meta, fids, wkb, values = pyogrio.raw.read(
            path, layer=name, force_2d=True, return_fids=True, datetime_as_string=True, **options
        )
    refuse_too_many(len(fids))
    columns = dict(zip(meta["fields"], values, strict=True))
    if info["fid_column"].lower() not in ("", "fid"):
        columns = {info["fid_column"]: fids, **columns}
    layer = blank_layer(format, columns, len(fids))
    if format != "shapefile" and len(fids) < info["features"]:
        raise InputError(f"the {format} {_CUT_SHORT}")
    if wkb is not None:
        geometries = shapely.from_wkb(wkb, on_invalid="fix")
        for index in np.flatnonzero(shapely.is_missing(geometries)).tolist():
            if wkb[index] is not None:
                layer.broken[index] = "damaged geometry"
        layer.set_geometries(geometries)
    return layer, meta["crs"]


def open_database(path: Path, format: str, scratch: Path, request: Request) -> list[Candidate]:
    import pyogrio

    copy = Path(tempfile.mkdtemp(dir=scratch)) / ("data.gpkg" if format == "GeoPackage" else "data.fgb")
    shutil.copyfile(path, copy)
    if (journal := Path(f"{path}-wal")).is_file():  # edits that an open QGIS has saved
        shutil.copyfile(journal, f"{copy}-wal")
    with _gdal(format):
        layers = pyogrio.list_layers(copy)
    return [
        Candidate(name, partial(_read_table, copy, format, name, kind, request), _holds(kind), kind is None)
        for name, kind in layers
        if name != "layer_styles"
    ]


def _holds(kind: str | None) -> Literal["points", "shapes", "unknown"]:
    if re.search("Polygon|Line|Curve|Surface", kind or ""):
        return "shapes"
    return "points" if "Point" in (kind or "") else "unknown"


def _read_table(path: Path, format: str, name: str, kind: str | None, request: Request) -> Layer:
    layer, crs = read_with_gdal(path, format, name)
    layer.name = name
    layer.columns = dict(zip(unique_headers(layer.columns), layer.columns.values(), strict=True))
    if kind is None:
        locate(layer, request)
    elif crs and not re.search('"Undefined (Cartesian |geographic )?SRS"', crs, re.IGNORECASE):
        layer.crs = stated_crs(crs, "its CRS", request)
    return layer


def companion(path: Path, suffix: str) -> Path | None:
    """The file of the same name with another suffix, whatever the case of either."""
    if (exact := path.with_suffix(suffix)).is_file():
        return exact
    wanted = (path.stem + suffix).casefold()
    try:
        return min(
            (p for p in path.parent.iterdir() if p.name.casefold() == wanted and p.is_file()), default=None
        )
    except PermissionError:
        return None


def read_prj(path: Path) -> str:
    prj = companion(path, ".prj")
    return decode(prj.read_bytes()[:100_000])[0].strip() if prj else ""


def open_shapefile(path: Path, scratch: Path, request: Request) -> list[Candidate]:
    with path.open("rb") as file:
        head = file.read(100)
    if len(head) < 100 or not head.startswith(b"\x00\x00\x27\x0a"):
        raise InputError(f"the shapefile {_CUT_SHORT}")
    holds: Literal["points", "shapes"] = "points" if head[32] in (0, 1, 8, 11, 18, 21, 28) else "shapes"
    return [
        Candidate("", partial(_read_shapefile, path, scratch, request), holds, aliases=(path.stem, path.name))
    ]


def _read_shapefile(path: Path, scratch: Path, request: Request) -> Layer:
    copy = Path(tempfile.mkdtemp(dir=scratch)) / "data.shp"
    shapes, shx, dbf = path.read_bytes(), companion(path, ".shx"), companion(path, ".dbf")
    if 2 * int.from_bytes(shapes[24:28]) > len(shapes):
        raise InputError(f"the .shp {_CUT_SHORT}")
    index = shx.read_bytes() if shx and shx.stat().st_size <= len(shapes) else b""
    if not _is_index_of(index, shapes):
        index = _build_index(shapes)
    copy.write_bytes(shapes)
    copy.with_suffix(".shx").write_bytes(index)
    table = existing_file(dbf, "").read_bytes() if dbf else b""
    if dbf:
        count, head_size, record_size = struct.unpack("<IHH", table[4:12].ljust(8, b"\xff"))
        if len(table) < head_size + count * record_size:
            raise InputError(f"{printable(dbf.name)} {_CUT_SHORT}")
        if count != (len(index) - 100) // 8:
            raise InputError(
                f"the .shp has {(len(index) - 100) // 8:,} shapes and the .dbf {count:,} records, so they do "
                "not belong together. Export the shapefile again."
            )
        copy.with_suffix(".dbf").write_bytes(table)
    wkt = read_prj(path)
    if wkt.lower().startswith("projection"):  # ArcInfo's old form, which only GDAL reads
        copy.with_suffix(".prj").write_text(wkt, encoding="utf-8")
    # Latin-1 hands over the bytes as they are, so that no label can stop the reading.
    layer, converted = read_with_gdal(copy, "shapefile", encoding="ISO-8859-1")
    if wkt:
        layer.crs, layer.crs_source = stated_crs(converted or wkt, "its .prj", request), "the .prj file"
    if dbf:
        _recode(layer, table, companion(path, ".cpg"), request)
    else:
        layer.warnings.append("The .dbf file is missing, so there are no names, demands or other attributes.")
    return layer


def _is_index_of(index: bytes, shapes: bytes) -> bool:
    if len(index) < 108 or 2 * int.from_bytes(index[24:28]) != len(index) or (len(index) - 100) % 8:
        return False
    entries = np.frombuffer(index, ">u4", offset=100).reshape(-1, 2).astype(np.int64)
    return int(entries.sum(axis=1).max()) + 4 == int.from_bytes(shapes[24:28])


def _build_index(shapes: bytes) -> bytes:
    """The .shx: each record's offset and length, in 16-bit words."""
    entries: list[bytes] = []
    at, end = 100, 2 * int.from_bytes(shapes[24:28])
    while at + 8 <= end and len(entries) <= MAX_SENSORS:
        length = int.from_bytes(shapes[at + 4 : at + 8])
        entries.append(struct.pack(">II", at // 2, length))
        at += 8 + 2 * length
        if length < 2 or at > end:
            raise InputError(f"the .shp {_CUT_SHORT}")
    refuse_too_many(len(entries))
    return shapes[:24] + (50 + 4 * len(entries)).to_bytes(4) + shapes[28:100] + b"".join(entries)


def _recode(layer: Layer, table: bytes, cpg: Path | None, request: Request) -> None:
    texts = [name for name, column in layer.columns.items() if column.dtype == object]
    foreign = [name for name in texts if not "".join(filter(None, layer.columns[name])).isascii()]
    cells = [*layer.columns, *(cell for name in foreign for cell in layer.columns[name] if cell)]
    sample = " ".join(cells).encode("latin-1", "replace")
    encoding = request.encoding or _declared_encoding(cpg)
    if encoding is None or (request.encoding is None and encoding == "utf-8"):
        try:
            sample.decode(encoding := "utf-8")
        except UnicodeError:
            page = _CODE_PAGES.get(table[29])
            encoding = f"cp{page}" if page else guess_code_page(sample)
            if not page:
                layer.warnings.append(guessed_encoding(encoding))

    def recoded(text: str) -> str:
        return text.encode("latin-1", "replace").decode(encoding, "replace")

    for name in foreign:
        layer.columns[name] = [cell and recoded(cell) for cell in layer.columns[name]]
    layer.columns = dict(
        zip(unique_headers(map(recoded, layer.columns)), layer.columns.values(), strict=True)
    )


def _declared_encoding(cpg: Path | None) -> str | None:
    text = cpg.read_bytes()[:100].decode("ascii", "ignore").strip() if cpg else ""
    if page := re.fullmatch(r"(?i)(?:ANSI|OEM)?\s*(8859-?)?(\d+)", text):
        text = f"iso8859-{page[2]}" if page[1] else "utf-8" if page[2] == "65001" else f"cp{page[2]}"
    return codec_name(text) if text else None
