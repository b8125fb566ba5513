"""Numbers and angles as people type them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from loiterplan_core.arrays import Floats
from loiterplan_io.survey.columns import SIDE_OF, squeezed
from loiterplan_io.survey.layer import Column

EITHER_MARK = "?"  # the file gives no reason to prefer the point

_BLANKS = {"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none", "<null>", "<na>", "nat"}
_DASHES = dict.fromkeys(map(ord, "−–—‐‑"), "-")
_TIDY = _DASHES | {0x200B: None, 0x200E: None, 0x200F: None, 0xFEFF: None}
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: one and a bit, or over a thousand
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([.,'’ ])(?:\d{2,3}\2)*\d{3})(?:(?!\2)[.,](\d*))?")
_ANGLE = re.compile(
    r"""(?P<before>[NSEW])?\s*(?P<sign>[+-])?\s*(?P<degrees>\d+(?:\.\d+)?)
    (?:(?:\s*(?:DEG|[°D*:\-_])\s*|\s+)(?P<minutes>\d+(?:\.\d+)?)
    (?:(?:\s*(?:MIN|['M:\-_])\s*|\s+)(?P<seconds>\d+(?:\.\d+)?))?)?
    \s*(?:DEG|SEC|[°DM*'"]){0,2}\s*(?P<after>[NSEW])?""",
    re.VERBOSE,
)
# Keyboards and code pages offer many look-alikes for ° ' and ".
_ANGLE_MARKS = (
    dict.fromkeys(map(ord, "º˚ø¡度\ufffd"), "°")
    | dict.fromkeys(map(ord, "′’‘´`分"), "'")
    | dict.fromkeys(map(ord, "″”“秒"), '"')
    | {ord("Â"): None, ord(","): "."}
)


@dataclass
class Parsed:
    values: Floats  # NaN where blank or faulty
    faults: dict[int, str] = field(default_factory=dict)  # by index: "is not a number"
    grouped: int | None = None  # the first value like 1,234 that was taken as thousands


def is_blank(cell: Any) -> bool:
    return cell is None or str(cell).strip().lower() in _BLANKS


def first_values(column: Column, count: int = 20) -> list[str]:
    return [str(cell).strip() for cell in islice((c for c in column if not is_blank(c)), count)]


def _tidy(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.translate(_TIDY)).strip()
    # Spreadsheets keep a number as text with ="12" or a leading apostrophe.
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")


def decimal_mark(cells: Iterable[Any]) -> str | None:
    """The mark that the first telling value uses."""
    for cell in cells:
        if isinstance(cell, str) and not cell.isdigit() and not _EITHER.fullmatch(text := _tidy(cell)):
            if (grouped := _GROUPED.fullmatch(text)) and grouped[2] in ".,":
                return "," if grouped[2] == "." else "."
            if found := re.fullmatch(r"[+-]?[\d '’]*([.,])\d+([eE][+-]?\d+)?", text):
                return found[1]
    return None


def _number(text: str, mark: str | None) -> float:
    if _EITHER.fullmatch(text):
        if mark == EITHER_MARK or (mark is None and "," in text):
            raise ValueError(
                f"is ambiguous: the {'comma' if ',' in text else 'point'} may mark decimals or thousands"
            )
        if (mark or ".") not in text:
            return float(re.sub("[.,]", "", text))
    if _PLAIN.fullmatch(plain := text.replace(",", ".")):
        return float(plain)
    if grouped := _GROUPED.fullmatch(text):
        return float(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}")
    raise ValueError("is not a number")


def _angle(text: str, hemispheres: str) -> float:
    text = _tidy(text.translate(_ANGLE_MARKS))
    text = re.sub(r"(?i)(m\s*[\d.]+)s(?=\s*[NSEW]?$)", r'\1"', text)  # the s of 46d46m52s is not south
    text = re.sub(r"(?i)(?<=[a-z])(?=north|south|east|west)", " ", text)
    text = re.sub(r"[^\W\d_]{3,}", lambda word: SIDE_OF.get(squeezed(word[0]), [word[0]])[0], text).upper()
    found = _ANGLE.fullmatch(" ".join(text.split())[:100])
    if not found or (found["before"] and found["after"]):
        if re.fullmatch(r"O[^A-Z]+|[^A-Z]+O", text):
            raise ValueError("is ambiguous: O is east in some languages and west in others")
        raise ValueError("is not a coordinate")
    side, parts = found["before"] or found["after"], [found["degrees"], found["minutes"], found["seconds"]]
    if side and side not in hemispheres:
        raise ValueError("has the other axis's letter; latitude and longitude are probably swapped")
    if found["sign"] == "-" and side in ("N", "E"):
        raise ValueError("has a sign that contradicts its letter")
    parts = [part for part in parts if part]
    whole, point, fraction = parts[0].partition(".")
    if side and len(parts) == 1 and 4 <= len(whole) <= 7:
        # Packed as in NMEA (4646.87N) and in airspace notices (464652N).
        cut = len(whole) - (2 if len(whole) <= 5 else 4)
        parts = [whole[:cut], *re.findall("..", whole[cut:])]
        parts[-1] += point + fraction
    if any("." in part for part in parts[:-1]) or any(float(part) > 60 for part in parts[1:]):
        raise ValueError("is not valid degrees, minutes and seconds")
    size: float = sum(float(part) / 60**place for place, part in enumerate(parts))
    return -size if found["sign"] == "-" or side in ("S", "W") else size


def _at_once(cells: Column, mark: str | None) -> Floats | None:
    """The whole column in one conversion, if it holds nothing that needs a closer look."""
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "iuf":
        return cells.astype(float)
    try:
        text = "\n".join(cells)
    except TypeError:
        return np.array(cells, dtype=float) if set(map(type, cells)) <= {int, float, type(None)} else None
    if "_" in text or ("," in text and mark != ",") or ("." in text and mark not in (".", None)):
        return None
    if mark == ",":
        cells = [cell.replace(",", ".") for cell in cells]
    try:
        return np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return np.array([float(cell or "nan") for cell in cells])


def parse_numbers(cells: Column, mark: str | None, hemispheres: str | None = None) -> Parsed:
    """`mark` settles values like 1,234. With `hemispheres` ("NS" or "EW"), angles are read too."""
    try:
        if (values := _at_once(cells, mark)) is not None:
            return Parsed(values)
    except (ValueError, OverflowError):
        pass
    parsed = Parsed(np.full(len(cells), math.nan))
    for index, cell in enumerate(cells):
        if isinstance(cell, float):
            parsed.values[index] = cell
            continue
        text = str(cell)
        if not (_PLAIN.fullmatch(text) and text.isascii()):
            if is_blank(cell):
                continue
            text = _tidy(text)
        try:
            try:
                parsed.values[index] = _number(text, mark if isinstance(cell, str) else ".")
            except ValueError as error:
                if hemispheres is None or "ambiguous" in str(error) or not isinstance(cell, str):
                    raise
                parsed.values[index] = _angle(cell, hemispheres)
        except ValueError as error:
            parsed.faults[index] = str(error)
        if parsed.grouped is None and mark in (".", ",") and mark not in text and _EITHER.fullmatch(text):
            parsed.grouped = index
    return parsed
