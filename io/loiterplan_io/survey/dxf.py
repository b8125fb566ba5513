"""CAD drawings in DXF, through GDAL. Points and inserted blocks are sensors; text and lines are not."""

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from loiterplan_core.arrays import Ints
from loiterplan_core.errors import InputError
from loiterplan_io.survey.crs import stated_crs
from loiterplan_io.survey.gdal import read_prj, read_with_gdal
from loiterplan_io.survey.layer import Candidate, Layer, Request, blank_layer, columns_of
from loiterplan_io.survey.wording import counted, listed
from loiterplan_io.text import quoted

_REMEDY = "or export the sensors from the DXF drawing as CSV, with their names"


def open_dxf(path: Path, scratch: Path, request: Request) -> list[Candidate]:
    import pyogrio

    if request.zones:
        raise InputError("zones are not read from a DXF drawing. Convert it to GeoPackage or GeoJSON.")
    copy = Path(tempfile.mkdtemp(dir=scratch)) / "data.dxf"
    copy.write_bytes(path.read_bytes())
    before = pyogrio.get_gdal_config_option("DXF_INLINE_BLOCKS")
    pyogrio.set_gdal_config_options({"DXF_INLINE_BLOCKS": False})  # a block is then its insertion point
    try:
        drawing, _ = read_with_gdal(copy, "DXF drawing", "entities")
    finally:
        pyogrio.set_gdal_config_options({"DXF_INLINE_BLOCKS": before})
    if wkt := read_prj(path):
        drawing.crs = stated_crs(wkt, "its .prj", request)
    on_paper = np.asarray(drawing.columns["PaperSpace"]) == 1
    marked = (
        np.isfinite(drawing.x) & ~on_paper & np.array([not text for text in drawing.columns["Text"]], bool)
    )
    names = np.asarray(drawing.columns["Layer"], dtype=str)
    layers = {
        name: np.flatnonzero(marked & (names == name)) for name in dict.fromkeys(names[marked].tolist())
    }
    candidates = [Candidate(name, partial(_points, drawing, name, rows)) for name, rows in layers.items()]
    if len(candidates) == 1:
        return candidates
    whole = Candidate("", partial(_refuse, {name: len(rows) for name, rows in layers.items()}))
    return [whole, *(replace(candidate, part_of_another=True) for candidate in candidates)]


def _refuse(counts: dict[str, int]) -> Layer:
    if not counts:
        raise InputError(f"it holds no points or blocks. Mark each sensor with one, {_REMEDY}.")
    layers = listed((f"{quoted(name)} ({counted(count, 'point')})" for name, count in counts.items()), 20)
    raise InputError(f"several layers could be meant: {layers}. Choose one with --layer, {_REMEDY}.")


def _block_attributes(texts: Any) -> dict[str, Any]:
    """GDAL gives each as its tag, a space and its value."""
    return {} if texts is None else {tag: value for tag, _, value in (text.partition(" ") for text in texts)}


def _points(drawing: Layer, name: str, rows: Ints) -> Layer:
    attributes = drawing.columns.get("BlockAttributes", [None] * len(drawing.x))
    records = [_block_attributes(attributes[row]) for row in rows.tolist()]
    layer = blank_layer("DXF", columns_of(records), len(rows))
    layer.name, layer.noun, layer.all_text = name, "point", True
    layer.x, layer.y = drawing.x[rows], drawing.y[rows]
    layer.crs, layer.crs_source = drawing.crs, "the .prj file"
    layer.crs_hint = f"If it is on a local grid, georeference it, {_REMEDY}."
    if any(drawing.columns["Text"]) and not layer.columns:
        layer.warnings.append(
            "Text in the drawing is not matched to its points, so the sensors have no names."
        )
    return layer
