"""Rows of cells to a layer: the header among title rows, and the records under it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

import numpy as np

from loiterplan_core.arrays import Ints
from loiterplan_core.errors import InputError
from loiterplan_io.survey.cells import WKT, holds_a_geometry, holds_a_position
from loiterplan_io.survey.columns import coordinate_pairs, match_column
from loiterplan_io.survey.layer import (
    Column,
    Layer,
    NoCoordinatesError,
    Request,
    blank_layer,
    refuse_too_many,
    take,
    unique_headers,
)
from loiterplan_io.survey.positions import locate
from loiterplan_io.survey.subheader import has_stray_minutes, units_in, with_angle_parts
from loiterplan_io.survey.wording import named

HEAD_ROWS = 200  # how far down the header may lie

_TOTAL = re.compile(
    r"(?i)((grand |sub)?totals?|totale|totaal|sum|summe|gesamt|average|mean|mittelwert|итого|合计|合計)\s*:?"
)

_ZONE_AND_EASTING = re.compile(r"\s*\d\d?\s*[C-X]\s*[\d.]{6,}\s*(m?E)?\s*")

Row = Sequence[Any]


@dataclass(frozen=True)
class Header:
    names: list[str]
    first_record: int  # index of the row after it
    confirmed: bool  # coordinates were seen below it
    pair: tuple[int, ...] = ()  # the places of two columns that hold them
    titles: list[str] = field(default_factory=list)  # the lines above it
    captions: dict[str, str] = field(default_factory=dict)  # by name, from the rows of units under it


def _filled(row: Row) -> int:
    return sum(cell == cell and str(cell).strip() != "" for cell in row)  # NaN is a blank number


def _is_value(cell: Any) -> bool:
    return bool(
        re.fullmatch(r"""(?i)[\s'="NSEW+−–-]*[.,]?\d(?:[\W\d_NSEWODMºøÂ度分秒]|deg|min|sec)*""", str(cell))
        or _ZONE_AND_EASTING.fullmatch(str(cell))
    )


def _is_position(cell: Any, pair: tuple[int, int]) -> bool:
    if pair[0] == pair[1]:  # the flags name one column for both
        return holds_a_geometry(cell) or holds_a_position("position", cell)
    return _is_value(cell)


def _names(rows: Sequence[Row], index: int) -> list[str]:
    cells = ["" if cell is None else str(cell).strip() for cell in rows[index]]
    if index and _filled(rows[index - 1]) > 1:
        # A header cell merged over two rows keeps its text in the upper one.
        above = rows[index - 1]
        cells = [cell or (str(above[i]) if i < len(above) else "") for i, cell in enumerate(cells)]
    if cells:
        cells[0] = re.sub(r"^#\s*(?=\w)", "", cells[0])
    return unique_headers(cells)


def _coordinate_places(names: list[str], request: Request) -> list[tuple[int, int]]:
    if request.x_column and request.y_column:
        xs, ys = match_column(request.x_column, names), match_column(request.y_column, names)
        return [(names.index(xs[0]), names.index(ys[0]))] if xs and ys else []
    return [(names.index(pair.x), names.index(pair.y)) for pair in coordinate_pairs(names)]


def line_of(row: Row) -> str:
    return "\t".join(text for cell in row if cell == cell and (text := str(cell).strip()))


def _continues(names: list[str], row: Row, pair: tuple[int, int]) -> bool:
    """Whether a row only explains the header above it, though words such as north may name coordinates."""
    if with_angle_parts(names, row):
        return True
    names_its_own = any(other.degrees or len(other.x) > 1 for other in coordinate_pairs(list(map(str, row))))
    return not names_its_own and units_in(names, row, pair) is not None


def _header(rows: Sequence[Row], index: int, confirmed: bool, pair: tuple[int, ...] = ()) -> Header:
    """The header in a row, with the titles above it and the rows that continue it."""
    names, captions, first = _names(rows, index), dict[str, str](), index + 1
    while pair and first < len(rows):
        if joined := with_angle_parts(names, rows[first]):
            names = joined
        elif has_stray_minutes(names, rows[first]):
            raise InputError(
                f"row {first + 1} divides the angles into parts that do not follow their headers. "
                "Put each angle's degrees under its header, then its minutes and seconds."
            )
        elif (units := units_in(names, rows[first], pair)) is not None:
            captions = units | captions
        else:
            break
        first += 1
    return Header(names, first, confirmed, pair, list(filter(None, map(line_of, rows[:index]))), captions)


def find_header(rows: Sequence[Row], request: Request) -> Header | None:
    """The fullest row that names coordinates, above the first row that holds some."""
    best: int | None = None
    previous: int | None = None  # the likeliest header, should positions turn up in a single column
    places: list[tuple[int, int]] = []
    for index, row in enumerate(rows):
        if not _filled(row):
            continue
        for pair in places:
            if best is not None and max(pair) < len(row) and all(_is_position(row[i], pair) for i in pair):
                return _header(rows, best, True, pair)
        if not request.x_column and any(map(holds_a_geometry, row)):
            above = previous if best is None else best
            if above is None:
                return Header([str(place + 1) for place in range(len(row))], index, True)
            return _header(rows, above, True)
        if previous is not None and not request.x_column:
            # Beside a pair of columns that is blank so far, or in place of one.
            above = previous if best is None else best
            if any(map(holds_a_position, _names(rows, above), row)):
                return _header(rows, above, True)
        if any(WKT.match(str(cell)) for cell in row):
            continue  # split at its own commas, so this is not the separator
        if best == index - 1 and _continues(_names(rows, index - 1), row, places[0]):
            continue
        found = _coordinate_places(_names(rows, index), request)
        if found and (best is None or _filled(row) > _filled(rows[best])):
            best, places = index, found
        if previous is None or (_filled(row) >= _filled(rows[previous]) and not any(map(_is_value, row))):
            previous = index
    if best is not None:
        return _header(rows, best, False)
    return _no_header(rows, request)


def _no_header(rows: Sequence[Row], request: Request) -> Header | None:
    """A file without a header is read when the flags give column numbers."""
    flags = request.x_column or "", request.y_column or ""
    if all(flag.isdecimal() and len(flag) < 5 and int(flag) > 0 for flag in flags):
        for index, row in enumerate(rows):
            if all(int(flag) <= len(row) and _is_value(row[int(flag) - 1]) for flag in flags):
                return Header([str(place + 1) for place in range(len(row))], index, True)
    return None


def no_header_error(rows: Sequence[Row], request: Request) -> InputError:
    fullest = max(rows, key=_filled, default=[])
    cells = [str(cell).strip() for cell in fullest if str(cell).strip()]
    if not cells:
        return NoCoordinatesError("there are no rows.")
    if request.zones:
        if any(WKT.match(str(cell)) for row in rows for cell in row):
            return InputError(
                "its WKT is cut short, or is split at its commas. Put quotes round each polygon."
            )
        return NoCoordinatesError(f"no column holds WKT polygons. The columns are {named(cells)}.")
    if sum(map(_is_value, cells)) >= 2:
        return NoCoordinatesError(
            f"no header names the coordinates; the first row is {named(cells, 8)}. "
            "Add a header, or number the columns, as in --x-column 3 --y-column 2."
        )
    sought = named([request.x_column, request.y_column]) if request.x_column else "longitude and latitude"
    return NoCoordinatesError(
        f"found no columns for {sought} among {named(cells, 40)}. Name them with --x-column and --y-column."
    )


def transpose(rows: Sequence[Row], width: int) -> list[Column]:
    columns: list[Column] = list(zip_longest(*rows, fillvalue=""))
    return columns + [("",) * len(rows)] * (width - len(columns))


def table_layer(format: str, header: Header, cells: list[Column], numbers: Ints, request: Request) -> Layer:
    """`cells` holds the columns under the header, and `numbers` the row number of each record."""
    names, first = header.names, cells[0]
    if isinstance(first, np.ndarray):
        empty = np.flatnonzero(np.isnan(first)).tolist()
    else:
        empty = [] if all(first) else [i for i, cell in enumerate(first) if cell == ""]
    if empty := [i for i in empty if not _filled([column[i] for column in cells])]:
        keep = np.delete(np.arange(len(numbers)), empty)
        numbers, cells = numbers[keep], [take(column, keep) for column in cells]
    if not len(numbers):
        raise NoCoordinatesError("there is a header but no rows under it.")
    refuse_too_many(len(numbers))
    columns = {
        name: column
        for name, column in zip(unique_headers(names + [""] * (len(cells) - len(names))), cells, strict=True)
        if not re.fullmatch(r"column \d+", name) or _filled(column)
    }
    layer = blank_layer(format, columns, len(numbers))
    layer.numbers, layer.noun = numbers, "row"
    layer.titles, layer.captions = list(header.titles), header.captions
    last_rows = {index: [column[index] for column in cells] for index in range(1, len(numbers))[-5:]}
    for index, row in last_rows.items():
        label = next((cell for cell in row if type(cell) is str and cell.strip()), "")
        if _TOTAL.fullmatch(label.strip()):
            layer.broken[index] = "totals"
        elif _filled(row) <= 2 and header.pair and not any(map(_is_value, row)):
            layer.titles.append(line_of(row))
    try:
        locate(layer, request)
    except InputError as error:
        if header.confirmed or request.zones:
            raise
        raise NoCoordinatesError(str(error)) from None  # prose that mentions lat and lon
    layer.x[list(layer.broken)] = layer.y[list(layer.broken)] = np.nan
    return layer
