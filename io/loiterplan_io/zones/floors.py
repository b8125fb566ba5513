"""Lower limits, from text such as `1500 ft AMSL` or from the columns that authorities split it into."""

import re
from functools import lru_cache
from typing import Any

from loiterplan_io.survey.columns import words
from loiterplan_io.survey.layer import Column
from loiterplan_io.survey.numbers import is_blank
from loiterplan_io.zones.model import Datum, Floor

FOOT_M = 0.3048

_UNITS_M = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("f", "ft", "foot", "feet"), FOOT_M),
    "fl": 100 * FOOT_M,
}
_DATUMS: dict[str, Datum] = {
    **dict.fromkeys(("agl", "gnd", "agnd", "sfc", "asfc", "ground", "surface", "hei"), "ground"),
    **dict.fromkeys(("amsl", "msl", "asl", "alt", "qnh"), "sea level"),
    **dict.fromkeys(("wgs", "ellipsoid", "hae"), "ellipsoid"),
    **dict.fromkeys(("fl", "std"), "pressure"),
}

# The words of a header. Those cut short come from shapefiles.
_LOWER = {"lower", "floor", "untergrenze", "plancher", "lowerlimit"}
_VALUE = {"limit", "limi", "lim", "ceiling", "value", "val", "altitude", "alt", "height", "level"}
_UNIT = {"unit", "units", "uom", "dimensions", "dimensi"}
_DATUM = {"reference", "refere", "refer", "ref", "datum", "code", "vertical", "verti"}
# openAIP gives both as numbers.
_OPENAIP_UNITS = {"0": "m", "1": "ft", "6": "FL"}
_OPENAIP_DATUMS = {"0": "AGL", "1": "AMSL", "2": "STD"}


@lru_cache(maxsize=4096)
def parse_floor(text: str) -> Floor | None:
    """None for a zone that starts at the ground. Any word that is not understood leaves the datum unknown."""
    plain = re.sub(r"wgs[\s_-]*84", "wgs", text.lower()).replace("'", " ft ")
    numbers = re.findall(r"-?\d+(?:\.\d+)?", plain)
    if not numbers or float(numbers[0]) <= 0:
        return None
    terms = set(re.findall(r"[^\W\d_]+", plain)) - {"above"}
    units_m = {_UNITS_M[term] for term in terms if term in _UNITS_M}
    datums = {_DATUMS[term] for term in terms if term in _DATUMS}
    understood = len(numbers) == len(datums) == 1 and len(units_m) < 2 and terms <= {*_UNITS_M, *_DATUMS}
    # With no unit, feet are both the custom and the lower reading.
    height_m = float(numbers[0]) * min(units_m, default=FOOT_M)
    return Floor(" ".join(text.split()), height_m, datums.pop() if understood and height_m < 1e6 else None)


def floors_of(columns: dict[str, Column], count: int) -> list[Floor | None]:
    """The floor that each record's attributes state."""
    columns = _spread({header: cells for header, cells in columns.items() if _is_relevant(header)})
    values, units, datums = [], [], []
    for header, cells in columns.items():
        terms = set(words(header))
        if terms & _UNIT:
            units.append(cells)
        elif terms & _DATUM:
            datums.append(cells)
        elif (rest := terms - _LOWER - _VALUE) <= {*_UNITS_M, *_DATUMS}:
            values.append((cells, " ".join(sorted(rest))))  # as in floor_ft_agl
    if not values:
        return [None] * count
    if any(words(header)[-2:] == ("reference", "datum") for header in columns):
        units = [[_OPENAIP_UNITS.get(str(cell), cell) for cell in cells] for cells in units]
        datums = [[_OPENAIP_DATUMS.get(str(cell), cell) for cell in cells] for cells in datums]

    def floor_of(index: int) -> Floor | None:
        rest = " ".join(str(cells[index]) for cells in units + datums if not is_blank(cells[index]))
        texts = [f"{cells[index]} {hint} {rest}" for cells, hint in values if not is_blank(cells[index])]
        return _lowest([parse_floor(text) for text in texts])

    return [floor_of(index) for index in range(count)]


def _is_relevant(header: str) -> bool:
    """It is about the lower limit, or is the unit that both limits share."""
    terms = set(words(header))
    return bool(terms & _LOWER) or ("uom" in terms and terms <= _UNIT)


def _spread(columns: dict[str, Column]) -> dict[str, Column]:
    """A column of objects such as {value, unit} becomes a column for each member."""
    spread: dict[str, Column] = {}
    for header, cells in columns.items():
        objects: list[dict[str, Any]] = [cell if isinstance(cell, dict) else {} for cell in cells]
        spread[header] = [None if isinstance(cell, dict) else cell for cell in cells]
        for key in dict.fromkeys(key for members in objects for key in members):
            spread[f"{header} {key}"] = [members.get(key) for members in objects]
    return spread


def _lowest(floors: list[Floor | None]) -> Floor | None:
    """Of several columns that each state a floor. On different datums they cannot be compared."""
    stated = [floor for floor in floors if floor is not None]
    if not stated or len(stated) < len(floors):
        return None
    lowest = min(stated, key=lambda floor: floor.height_m)
    agree = len({floor.datum for floor in stated}) == 1
    return lowest if agree else Floor(lowest.text, lowest.height_m, None)
