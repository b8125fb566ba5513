"""Positions from a pair of columns."""

import re

import numpy as np

from loiterplan_core.errors import InputError
from loiterplan_io.survey.columns import Pair, coordinate_pairs, words
from loiterplan_io.survey.crs import look_like_degrees
from loiterplan_io.survey.evidence.angles import unpack, with_minutes
from loiterplan_io.survey.evidence.hemispheres import hemisphere_column, side_named, with_hemisphere
from loiterplan_io.survey.layer import Column, Layer
from loiterplan_io.survey.numbers import decimal_mark, first_values, parse_numbers
from loiterplan_io.text import quoted


def read_pair(layer: Layer, pair: Pair) -> None:
    """The coordinates, with whatever their headers and the columns beside them add."""
    layer.used = {"x": pair.x, "y": pair.y}
    read_cells(layer, pair, _without_o(layer, pair.x), layer.columns[pair.y])
    if pair.degrees or _may_be_degrees(layer):
        layer.x, layer.y = with_minutes(layer, pair.x, layer.x), with_minutes(layer, pair.y, layer.y)
    if pair.degrees or _are_degrees(layer):
        unpack(layer, pair, lettered=hemisphere_column(layer, pair.y, "lat") is not None)
        layer.x = with_hemisphere(layer, pair.x, layer.x, "lon")
        layer.y = with_hemisphere(layer, pair.y, layer.y, "lat")


def _without_o(layer: Layer, header: str) -> Column:
    """The longitudes, with O as E or W where the header's language settles which it is."""
    cells, side = layer.columns[header], side_named("o", header)
    marked = re.compile(r"^\s*O(?=\s*\d)|(?<=[\d\W])O\s*$")
    if side not in ("east", "west") or not any(map(marked.search, first_values(cells[:200]))):
        return cells
    layer.warnings.append(f"O in {quoted(header)} is read as {side}, by the language of that header.")
    return [marked.sub(str(side)[0].upper(), cell) if isinstance(cell, str) else cell for cell in cells]


def _may_be_degrees(layer: Layer) -> bool:
    return not (np.any(np.abs(layer.x[:20]) > 360) or np.any(np.abs(layer.y[:20]) > 360))


def _are_degrees(layer: Layer) -> bool:
    known = np.flatnonzero(np.isfinite(layer.x[:2000]) & np.isfinite(layer.y[:2000]))
    return bool(len(known)) and look_like_degrees(layer.x[known], layer.y[known])


def _without_letter(cells: Column, letter: str) -> Column:
    """Handsets write a grid position as 493785 mE or E 493785, which is not a packed angle."""
    marked = re.compile(rf"\s*{letter}\s*(\d{{5}}[\d.,]*)\s*m?\s*|\s*(\d{{5}}[\d.,]*)\s*m?\s*{letter}\s*")
    if not any(map(marked.fullmatch, first_values(cells))):
        return cells
    return [found[1] or found[2] if (found := marked.fullmatch(str(cell))) else cell for cell in cells]


def _refuse_second_header(layer: Layer, pair: Pair, index: int) -> None:
    """Under a header with its coordinates in other columns, the rows would be read askew."""
    row = {header: str(column[index]).strip() for header, column in layer.columns.items()}
    if any(re.search(r"\d[.,]\d", cell) for cell in row.values()):
        return
    names = [cell for cell in row.values() if 0 < len(words(cell)) < 4]
    found = [(other.x, other.y) for other in coordinate_pairs(names) if other.degrees or other.x == pair.x]
    if found and (row[pair.x], row[pair.y]) not in found:
        raise InputError(
            f"{layer.where(index)} is a second header, with the columns in another order. "
            "Put the tables in one order, or in separate files."
        )


def read_cells(layer: Layer, pair: Pair, xs: Column, ys: Column) -> None:
    if not pair.degrees:
        xs, ys = _without_letter(xs, "E"), _without_letter(ys, "N")
    is_text = not (all(isinstance(cells, np.ndarray) and cells.dtype.kind == "f" for cells in (xs, ys)))
    mark = decimal_mark([*xs[:500], *ys[:500]]) if is_text else None
    if mark is None and pair.degrees and is_text:
        # No angle reaches a thousand, so the comma of 46,781 marks decimals.
        mark = next((m for m in ",." for cell in xs[:500] if isinstance(cell, str) and m in cell), None)
    x, y = (parse_numbers(cells, mark, sides) for cells, sides in ((xs, "EW"), (ys, "NS")))
    for parsed, header, cells in ((x, pair.x, xs), (y, pair.y, ys)):
        if pair.degrees and parsed.grouped is not None:
            for index in np.flatnonzero(np.abs(parsed.values) >= 1000).tolist():
                if re.fullmatch(r"\s*-?\d{1,3}[.,]\d{3}\s*", str(cells[index])):
                    parsed.values[index] /= 1000
        for index in np.flatnonzero(np.abs(parsed.values) >= 1000)[:1].tolist() if pair.degrees else ():
            if re.fullmatch(r"\s*-?\d{1,3}(\.\d{3}){2,}\s*", str(cells[index])):
                parsed.faults[index] = "has lost its decimal point to a spreadsheet"
        for index, fault in parsed.faults.items():
            if pair.x != pair.y and len(layer.broken) < 200:
                _refuse_second_header(layer, pair, index)
            # Words alone are a row of units, a repeated header or a note; digits were meant as a position.
            if all(re.search(r"\d", str(cell)) for cell in (xs[index], ys[index])) and (
                str(cells[index]).strip() != header
            ):
                raise InputError(
                    f"{layer.where(index)}: {quoted(cells[index])} in {quoted(header)} {fault}. "
                    "Write it as a plain decimal number, or leave it blank."
                )
            layer.broken.setdefault(index, "text in place of coordinates")
    layer.x, layer.y, layer.decimal_mark = x.values, y.values, mark
    layer.x[list(layer.broken)] = layer.y[list(layer.broken)] = np.nan
    if pair.degrees or any(re.search("[°NSEW]", cell) for cell in first_values(ys, 1)):
        layer.degrees_implied = "the columns hold longitude and latitude"
