"""A hemisphere that stands in a column of its own, or in a header such as `Longitude (°W)`."""

import re

import numpy as np

from loiterplan_core.arrays import Floats
from loiterplan_core.errors import InputError
from loiterplan_io.survey.columns import SIDE_OF, axis_of, squeezed, words
from loiterplan_io.survey.evidence.angles import part_columns
from loiterplan_io.survey.layer import Layer
from loiterplan_io.survey.numbers import first_values, is_blank
from loiterplan_io.text import quoted

_SIDES = {"lon": ("east", "west"), "lat": ("north", "south")}
_DIRECTION = re.compile(r"(dir|direction|ref|ind|indicator)\d?")
# O is Ost or oost beside these, and oeste, ouest or ovest beside those.
_O_IS_EAST = re.compile("lange|laenge|lengte|lengde")
_O_IS_WEST = re.compile("longitud")
_SIGNED = re.compile(
    r"(?i)neg|minus|[-−]\s?(ve\b|[ws]\b|west|south)(?<![a-z]-[ws])(?<![a-z]-west)(?<![a-z]-south)"
)


def side_named(word: str, header: str) -> str | None:
    """The hemisphere that a word or a letter names, beside a header. O may be "either"."""
    if word != "o":
        return SIDE_OF.get(word)
    name = squeezed(header)
    return "east" if _O_IS_EAST.search(name) else "west" if _O_IS_WEST.search(name) else "either"


def _side_in_cell(cell: str, header: str, axis: str) -> str | None:
    word = squeezed(cell)
    if re.fullmatch("[ns][ew]", word):  # one column for both
        word = word[axis == "lon"]
    return side_named(word, header)


def hemisphere_column(layer: Layer, header: str, axis: str) -> str | None:
    """The column that gives the hemisphere of a longitude ("lon") or latitude ("lat")."""
    plus, minus = _SIDES[axis]
    headers = list(layer.columns)
    # One alone is as likely the way that a camera faces.
    directions = [other for other in headers if _DIRECTION.fullmatch(squeezed(other))]
    found = []
    for place, other in enumerate(headers):
        name, after = squeezed(other), place - headers.index(header)
        if other != header and (
            (axis_of(other) or ("",))[0] == axis
            or re.fullmatch(f"({plus[0]}(or)?{minus[0]}|{minus[0]}{plus[0]}|{plus}{minus}|eo)(ind.*)?", name)
            or re.match("hem|emisf", name)
            or (
                after in (-1, 1, 1 + len(part_columns(layer, header)))
                and re.match(r"(column|unnamed)\d", name)
            )
            or (after == 1 and other in directions and len(directions) > 1)
        ):
            sides = [_side_in_cell(cell, header, axis) for cell in first_values(layer.columns[other][:200])]
            fitting = [side for side in sides if side in (plus, minus) or (side, axis) == ("either", "lon")]
            if 2 * len(fitting) > len(sides):
                found.append((abs(after - 0.6), other))
    return min(found)[1] if found else None


def _from_column(layer: Layer, header: str, other: str, values: Floats, axis: str) -> Floats:
    plus, minus = _SIDES[axis]
    cells = [str(cell) for cell in layer.columns[other]]
    side_of = {cell: "" if is_blank(cell) else _side_in_cell(cell, header, axis) for cell in set(cells)}
    sides = np.array([side_of[cell] or ("" if side_of[cell] == "" else "unknown") for cell in cells])
    placed = np.isfinite(values) & (values != 0)
    for index in np.flatnonzero(placed & ~np.isin(sides, (plus, minus, "")))[:1].tolist():
        fault = (
            "is east in some languages and west in others" if sides[index] == "either" else "is no hemisphere"
        )
        raise InputError(
            f"{layer.where(index)}: {quoted(cells[index])} in {quoted(other)} {fault}. "
            f"Write {plus[0].upper()} or {minus[0].upper()}."
        )
    layer.assumptions.append(f"{quoted(other)} gives the hemisphere of {quoted(header)}.")
    if "O" in map(str.upper, side_of) and (side := side_named("o", header)) != "either":
        layer.warnings.append(f"O in {quoted(other)} is read as {side}, by the language of {quoted(header)}.")
    for doubtful, fact in (
        (
            (sides == plus) & (values < 0),
            f"is negative, though {quoted(other)} says {plus}; its sign is kept",
        ),
        ((sides == "") & (values > 0) & (minus in sides), f"has no hemisphere, and is read as {plus}"),
    ):
        for index in np.flatnonzero(placed & doubtful)[:1].tolist():
            layer.warnings.append(f"In {layer.where(index)}, {quoted(header)} {fact}.")
    return np.where(sides == minus, -np.abs(values), values)


def _sides_in_header(label: str) -> set[str | None]:
    parts = words(label)
    if whole := SIDE_OF.get("".join(parts)):
        return {whole}
    start = next((place for place, word in enumerate(parts) if axis_of(word) and word not in SIDE_OF), None)
    if start is None:
        return {side_named(word, label) for word in parts}
    # Before the axis's own word, a letter or a word farther off is part of a name, as in site_W_lon.
    before = [word for word in parts[:start][-1:] if len(word) > 1 or start == 1]
    after = list(parts[start:])
    if "sur" in after[:-1] and "latitud" not in after:  # French for "on"
        after.remove("sur")
    return {side_named(word, label) for word in [*before, *after, "".join(after[1:])]}


def with_hemisphere(layer: Layer, header: str, values: Floats, axis: str) -> Floats:
    """The signed longitudes ("lon") or latitudes ("lat")."""
    if other := hemisphere_column(layer, header, axis):
        return _from_column(layer, header, other, values, axis)
    plus, minus = _SIDES[axis]
    label = layer.label(header)
    said = _sides_in_header(label)
    if not said & {minus, "either"} or plus in said or _SIGNED.search(label) or not np.any(values > 0):
        return values
    fixed = np.abs(values) <= 360  # not a mark for a missing fix
    if minus in said and (not np.any(fixed & (values < 0)) or re.search(r"(?i)positi[vf]|\+", label)):
        layer.warnings.append(f"{quoted(header)} is read as degrees {minus}, as its header says.")
        return np.where(fixed, -values, values)
    if minus in said:
        layer.warnings.append(
            f"{quoted(header)} says {minus}, but has both signs. Its positive values are read as {plus}."
        )
    elif axis == "lon":
        raise InputError(
            f"the O of {quoted(label)} is east in some languages and west in others. Write E or W there."
        )
    return values
