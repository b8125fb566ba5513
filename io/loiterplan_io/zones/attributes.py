"""A zone's name and radius, from its attributes."""

import json
import math
import re
import unicodedata
from typing import Any

from loiterplan_core.errors import InputError
from loiterplan_io.survey.columns import columns_called, words
from loiterplan_io.survey.fields import json_safe
from loiterplan_io.survey.layer import Layer
from loiterplan_io.survey.numbers import is_blank
from loiterplan_io.text import quoted
from loiterplan_io.zones.floors import FOOT_M

NAUTICAL_MILE_M = 1852.0
MAX_RADIUS_M = 1e6
_LEAST_UNITLESS = 10  # a radius up to this is as likely to be in kilometres or miles

_NAMES = ("name", "zonename", "title", "label", "designator", "nom", "nombre", "zone", "identifier", "id")
_RADIUS = re.compile(
    "radius|buffer|buff|rayon|raio|raggio|straal|promien|radie|umkreis|standoff|setback|радиус"
)
_DIAMETER = re.compile("diameter|diametre|diametro|durchmesser")
_SHORT_FOR_RADIUS = {"r", "rad", "radio"}  # these have other meanings, so they count only with a unit
_STYLE = {"marker", "icon", "symbol", "px", "pixels", "stroke", "point"}
_UNIT_HEADER = {"unit", "units", "uom"}
_UNITS_M = {
    r"m|met(er|re|ro)s?|м": 1.0,
    r"km|kilomet(er|re|ro)s?|км": 1000.0,
    r"ft|f(oo|ee)t|'": FOOT_M,
    r"nm|nmi|nautical( ?miles?)?": NAUTICAL_MILE_M,
    r"mi|sm|(statute )?miles?": 1609.344,
    r"yd|yards?": 3 * FOOT_M,
}
_LENGTH = re.compile(r"(\d[\d.,' ]*?|[.,]\d+) ?([^\W\d][^\d]*?|')?\.?")
_GROUPED = re.compile(r"([1-9]\d{0,2}([.,' ])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")


def given_names(layer: Layer) -> list[str]:
    """The name that the file gives each record, or an empty one."""
    names = [""] * len(layer.x)
    for wanted in _NAMES:
        for header in columns_called(list(layer.columns), [wanted]):
            cells = layer.columns[header]
            names = [name or name_text(cells[index]) for index, name in enumerate(names)]
    return names


def name_text(value: Any) -> str:
    """ED-318 gives a name in several languages, and a GIS passes that on as JSON."""
    if isinstance(value, str) and value.startswith(("[", "{")) and '"text"' in value:
        try:
            value = json.loads(value)
        except (ValueError, RecursionError):
            return str(value)
    if isinstance(value, list):
        english = [item for item in value if isinstance(item, dict) and str(item.get("lang"))[:2] == "en"]
        value = next(iter(english + value), None)
    if isinstance(value, dict):
        value = value.get("text") or value.get("en") or next(iter(value.values()), None)
    value = json_safe(value)
    return "" if value is None else " ".join(unicodedata.normalize("NFC", str(value)).split())


def radius_headers(layer: Layer) -> list[str]:
    found = []
    for header in layer.columns:
        terms = set(words(header))
        named = any(_RADIUS.fullmatch(term) or _DIAMETER.fullmatch(term) for term in terms)
        short = len(terms) == 2 and terms & _SHORT_FOR_RADIUS and _header_unit_m(header)
        if (named or short or re.search("(?i)radius", header)) and not terms & (_STYLE | _UNIT_HEADER):
            found.append(header)
    return found


def radii_m(layer: Layer, records: list[int]) -> dict[int, float]:
    """The radius of each of these records that states one. Of several, the largest."""
    unit_headers = [header for header in layer.columns if _is_radius_unit(header)]
    found: dict[int, float] = {}
    for header in radius_headers(layer):
        share = 0.5 if any(map(_DIAMETER.fullmatch, words(header))) else 1.0
        header_unit_m, in_metres = _header_unit_m(layer.label(header)), False
        for index in records:
            if is_blank(cell := layer.columns[header][index]):
                continue
            units = [str(unit) for h in unit_headers if not is_blank(unit := layer.columns[h][index])]
            try:
                length_m, has_unit = _length_m(cell, units[0] if units else "", header_unit_m)
            except ValueError as error:
                raise InputError(
                    f"{layer.where(index)}: {quoted(cell)} in {quoted(header)} {error}. Write it with its "
                    "unit, as in '300 m', '2 km' or '1 NM', or put the unit in the header, as in 'radius_m'."
                ) from None
            if length_m:
                found[index] = max(share * length_m, found.get(index, 0.0))
                in_metres |= not has_unit
        if in_metres:
            layer.assumptions.append(f"{quoted(header)} states no unit, and is taken as metres.")
    return found


def _is_radius_unit(header: str) -> bool:
    """A bare `uom` is left out: in airspace files it is the unit of the heights."""
    terms = set(words(header))
    return terms in ({"unit"}, {"units"}) or bool(terms & _UNIT_HEADER and any(map(_RADIUS.fullmatch, terms)))


def _unit_m(text: str) -> float | None:
    return next((size_m for unit, size_m in _UNITS_M.items() if re.fullmatch(unit, text.lower())), None)


def _header_unit_m(header: str) -> float | None:
    terms = [*words(header), *re.findall(r"(?i)radius([a-z]+)", header)]
    return next(filter(None, map(_unit_m, terms)), None)


def _length_m(cell: Any, unit_cell: str, header_unit_m: float | None) -> tuple[float, bool]:
    """The length, and whether its unit was stated. Raises ValueError with the fault."""
    text = " ".join(str(cell).split())
    if not (found := _LENGTH.fullmatch(text)):
        raise ValueError("is not a length")
    unit = found[2] or ("" if header_unit_m else unit_cell.strip())
    unit_m = _unit_m(unit) if unit else header_unit_m
    if unit and unit_m is None:
        raise ValueError(f"has the unknown unit {quoted(unit)}")
    digits = found[1].strip()
    # 1,500 is fifteen hundred metres or feet, but one and a half kilometres or miles.
    if isinstance(cell, str) and (unit_m or 1) <= 1 and (grouped := _GROUPED.fullmatch(digits)):
        digits = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    try:
        number = float(digits.replace(",", "."))
    except ValueError:
        raise ValueError("is not a length") from None
    if unit_m is None and 0 < number <= _LEAST_UNITLESS:
        raise ValueError("could be metres, kilometres or nautical miles")
    if number * (unit_m or 1) > MAX_RADIUS_M:
        raise ValueError(f"is over the limit of {MAX_RADIUS_M / 1000:,.0f} km")
    return number * (unit_m or 1), unit_m is not None


def stated_radius_m(value: Any, where: str, unit_m: float = 1.0) -> float:
    """The radius of a circle in a format that fixes the unit."""
    try:
        radius_m = float(value) * unit_m
    except (TypeError, ValueError, OverflowError):
        radius_m = math.nan
    if not 0 < radius_m <= MAX_RADIUS_M:
        raise InputError(
            f"{where}: the radius {quoted(value)} is not a number above 0 and up to "
            f"{MAX_RADIUS_M / 1000:,.0f} km. Correct it."
        )
    return radius_m
