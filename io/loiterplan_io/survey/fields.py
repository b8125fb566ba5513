"""The survey's own columns, as values that JSON can hold."""

import datetime
import math
import re
from typing import Any

import numpy as np

from loiterplan_core.arrays import Ints
from loiterplan_io.survey.layer import Layer

_SURROGATE = re.compile("[\ud800-\udfff]")


def json_safe(value: Any, depth: int = 0) -> Any:
    if isinstance(value, str):
        return str(value) if value.isascii() else _SURROGATE.sub("\ufffd", value)
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, np.datetime64):
        return None if np.isnat(value) else str(value)
    if isinstance(value, np.generic | np.ndarray):
        return json_safe(value.tolist(), depth)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat() if value == value else None  # pandas' NaT is a date
    if isinstance(value, bytes):
        return f"({len(value):,} bytes)"
    if isinstance(value, dict | list | tuple) and depth >= 10:
        return "…"
    if isinstance(value, dict):
        return {json_safe(str(key)): json_safe(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_safe(item, depth + 1) for item in value]
    return json_safe(str(value))


def _typed(cells: list[Any], mark: str) -> list[Any]:
    """Numbers, if the whole column is numbers that lose nothing by it, as 007 or a serial number would."""
    number = re.compile(rf"-?(0|[1-9][0-9]{{0,14}})([{mark}][0-9]+)?")
    if not all(cell is None or (len(cell) < 40 and number.fullmatch(cell)) for cell in cells):
        return cells
    return [cell and (float(cell.replace(",", ".")) if mark in cell else int(cell)) for cell in cells]


def read_attributes(layer: Layer, records: Ints) -> list[dict[str, Any]]:
    columns = {}
    for header in layer.columns:
        cells = [json_safe(cell) for cell in layer.cells(header, records)]
        cells = [(cell.strip() or None) if isinstance(cell, str) else cell for cell in cells]
        if layer.all_text and not isinstance(layer.columns[header], np.ndarray):
            if header not in (layer.used.get("id"), "name"):
                cells = _typed(cells, "," if layer.decimal_mark == "," else ".")
        elif layer.all_text or layer.format == "spreadsheet":  # whole numbers arrive as floats
            cells = [
                int(c) if isinstance(c, float) and c.is_integer() and abs(c) < 2**53 else c for c in cells
            ]
        columns[json_safe(header)] = cells
    if not columns:
        return [{} for _ in records]
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
