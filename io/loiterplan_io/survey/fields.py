"""What the columns say of each sensor: its id and its other attributes."""

import datetime
import math
import re
from typing import Any

import numpy as np

from loiterplan_core.arrays import Ints
from loiterplan_io.survey.columns import columns_called, require_column, squeezed
from loiterplan_io.survey.layer import Layer
from loiterplan_io.survey.model import SurveyOptions
from loiterplan_io.survey.wording import counted, named
from loiterplan_io.text import quoted

_THINGS = ("sensor", "device", "node", "logger", "station")
_ID_NAMES = ("id", *(f"{thing}id" for thing in _THINGS), "name", *(f"{t}name" for t in _THINGS), *_THINGS)
_SURROGATE = re.compile("[\ud800-\udfff]")


def _id_column(layer: Layer, asked: str | None) -> str | None:
    headers = list(layer.columns)
    found = (
        columns_called(headers, _ID_NAMES)
        if asked is None
        else [require_column(asked, headers, "--id-column")]
    )
    if len(found) > 1 and len({tuple(map(str, layer.columns[header])) for header in found}) > 1:
        layer.warnings.append(
            f"Ids could be in any of {named(found)}; the first is used. --id-column chooses."
        )
    if not found:
        return None
    layer.used["id"] = found[0]
    return found[0]


def _id_text(cell: Any) -> str:
    value = json_safe(cell)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value).strip()


def read_ids(layer: Layer, records: Ints, options: SurveyOptions) -> list[str]:
    header = _id_column(layer, options.id_column)
    if header is None:
        hint = "; --id-column takes them from a column" if layer.columns else ""
        layer.assumptions.append(f"Sensors are numbered from 1 in the order of the file{hint}.")
        return list(map(str, range(1, len(records) + 1)))
    if options.id_column is None and squeezed(header) != "id":
        layer.assumptions.append(f"Ids come from {quoted(header)}; --id-column picks another column.")
    cells = layer.cells(header, records)
    try:
        ids = list(map(str.strip, cells))
        "".join(ids).encode()
    except (TypeError, UnicodeError):
        whole = isinstance(cells, np.ndarray) and cells.dtype.kind in "iu"
        ids = list(map(str, cells.tolist())) if whole else list(map(_id_text, cells))
    taken = set(ids)
    if len(taken) == len(ids) and "" not in taken:
        return ids
    seen: set[str] = set()
    copies: dict[str, int] = {}
    unnamed: list[str] = []
    repeats: list[str] = []
    for index, name in enumerate(ids):
        if name and name not in seen:
            seen.add(name)
            continue
        new = base = name or f"unnamed-{layer.numbers[records[index]]}"
        while new in taken:
            copies[base] = copies.get(base, 1) + 1
            new = f"{base}-{copies[base]}"
        taken.add(new)
        ids[index] = new
        (repeats if name else unnamed).append(new)
    if repeats:
        layer.warnings.append(f"{counted(len(repeats), 'repeated id')} made unique: {named(repeats, 5)}.")
    if unnamed:
        layer.warnings.append(f"{counted(len(unnamed), 'missing id')} filled in: {named(unnamed, 5)}.")
    return ids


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
