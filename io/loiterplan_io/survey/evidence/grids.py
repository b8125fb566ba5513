"""Eastings and northings that are not quite the CRS's own: other units, or digits left off or added."""

import re
from dataclasses import replace

import numpy as np
from pyproj import CRS

from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.errors import InputError
from loiterplan_io.survey.columns import squeezed, words
from loiterplan_io.survey.evidence.utm import StatedZones, zone_of
from loiterplan_io.survey.geodesy import crs_label
from loiterplan_io.survey.grid_references import BRITISH, IRISH, SQUARE_M, square_origin
from loiterplan_io.survey.layer import Layer, Request
from loiterplan_io.survey.numbers import first_values
from loiterplan_io.text import quoted

_UNITS = {
    "metres": (1.0, "m meter meters metre metres metros"),
    "feet": (0.3048, "ft feet foot usft ftus sft ift usfeet"),
    "kilometres": (1000.0, "km kilometers kilometres"),
}
_UNIT_OF = {word: unit for unit, (_, text) in _UNITS.items() for word in text.split()}
_UNIT_COLUMN = re.compile("(coord.*|xy|horiz.*|map|grid)units?")
_UNIT_TITLE = re.compile(r"(?i)^\W*(?:(?:coord\w*|xy|horizontal|linear|map)\W+)?units?\W+(.*)")


def _stated_unit(layer: Layer) -> tuple[str, str] | None:
    """The unit of the coordinates, and the text that gives it."""
    texts = [layer.label(header) for header in layer.used.values()]
    for header, column in layer.columns.items():
        if _UNIT_COLUMN.fullmatch(squeezed(header)):
            texts += first_values(column, 1)
    texts += [found[1] for title in layer.titles if (found := _UNIT_TITLE.match(title))]
    for text in texts:
        if len(units := {_UNIT_OF[word] for word in words(text) if word in _UNIT_OF}) == 1:
            return units.pop(), text
    return None


def in_units_of(layer: Layer, crs: CRS, x: Floats, y: Floats, request: Request) -> tuple[Floats, Floats]:
    axis = crs.axis_info[0]
    unit, text = _stated_unit(layer) or ("", "")
    if not unit or abs(_UNITS[unit][0] / axis.unit_conversion_factor - 1) < 0.01:
        return x, y
    if unit == "kilometres" and axis.unit_conversion_factor == 1 and np.abs(y).max() < 20_000:
        layer.assumptions.append(f"The coordinates are in kilometres, as {quoted(text)} says.")
        return x * 1000, y * 1000
    # Not converted, since a grid's origin in feet need not be its origin in metres.
    own = f"feet ({axis.unit_name})" if "foot" in axis.unit_name else f"{axis.unit_name}s"
    raise InputError(
        f"{quoted(text)} says {unit}, but {crs_label(crs)} is in {own}. Give {request.crs_flag} the code "
        f"of that grid in {unit} or, if the file is wrong, correct it there."
    )


def without_zone_prefix(crs: CRS, x: Floats, zones: StatedZones | None) -> tuple[Floats, StatedZones | None]:
    """Plain UTM eastings with their zones, where they begin with the zone as 32541467 does, or should."""
    zone, prefixed = zone_of(crs) or (None, False)
    if zone is None:
        return x, zones
    numbers = (np.clip(x, 0, 1e8) // 1e6).astype(np.int64)
    # Grids such as Norway's run past 1,000 km without any prefix.
    numbers[(np.abs(numbers - zone.number) > 1) | (numbers < 3)] = 0
    if prefixed and zones is None and np.all(numbers == zone.number):
        return x, None
    if not (prefixed or numbers.any()):
        return x, zones
    zones = zones or StatedZones("the start of each easting", numbers, np.full(len(x), "", "U5"))
    return x - 1e6 * numbers, replace(zones, numbers=np.where(numbers > 0, numbers, zones.numbers))


def _square_column(layer: Layer, code: int | None) -> str | None:
    for header, column in layer.columns.items():
        first = first_values(column[:200])
        # Single letters are the Irish grid's squares, but they are also plots and treatments.
        likely = code == BRITISH or re.search("square|grid|letter|sheet|100", squeezed(header))
        if likely and first and all(square_origin(cell, code) for cell in first):
            return header
    return None


def with_squares(layer: Layer, crs: CRS, x: Floats, y: Floats, records: Ints) -> tuple[Floats, Floats]:
    """Add the lettered 100 km square of the British or Irish grid, where a column gives it."""
    if "x" not in layer.used or min(x.min(), y.min()) < 0 or max(x.max(), y.max()) >= SQUARE_M:
        return x, y
    name = squeezed(crs.name)
    code = BRITISH if "britishnationalgrid" in name else IRISH if "irishgrid" in name else None
    header = _square_column(layer, code) if code else None
    if header is None:
        if code or zone_of(crs):
            layer.warnings.append(
                f"No coordinate reaches 100,000, which puts them in a corner of {crs_label(crs)}. "
                "If their 100 km square is left off, write them in full."
            )
        return x, y
    cells = layer.cells(header, records)
    origins = [square_origin(str(cell), code) for cell in cells]
    if None in origins:
        index = origins.index(None)
        raise InputError(
            f"{layer.where(records[index])}: {quoted(cells[index])} in {quoted(header)} is not a 100 km "
            "square. Correct it."
        )
    if max(x.max(), y.max()) < 10_000 and not _written_with_five_digits(layer, records):
        raise InputError(
            f"within the square in {quoted(header)}, {x[0]:g} could count metres, tens or hundreds of them. "
            "Write five digits each, or whole grid references in one column."
        )
    layer.assumptions.append(f"{quoted(header)} gives the 100 km square of each easting and northing.")
    east_m, north_m = np.array(origins, dtype=float).T
    return x + east_m, y + north_m


def _written_with_five_digits(layer: Layer, records: Ints) -> bool:
    cells = [cell for axis in "xy" for cell in layer.cells(layer.used[axis], records)]
    return all(re.match(r"\s*\d{5}", str(cell)) for cell in cells)
