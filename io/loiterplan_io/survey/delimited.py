"""CSV, TSV and other delimited text."""

import csv
import io
import re
from itertools import islice
from typing import Any

import numpy as np

from loiterplan_core.arrays import Ints
from loiterplan_core.errors import InputError
from loiterplan_io.survey.columns import demand_columns
from loiterplan_io.survey.layer import (
    MAX_SENSORS,
    Column,
    Layer,
    NoCoordinatesError,
    Request,
    refuse_too_many,
)
from loiterplan_io.survey.numbers import EITHER_MARK, decimal_mark
from loiterplan_io.survey.sections import waypoint_table
from loiterplan_io.survey.table import HEAD_ROWS, Header, find_header, no_header_error, table_layer, transpose

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_HEAD_CHARACTERS = 100_000
_BULK_CHARACTERS = 500_000  # below this, importing pandas costs more than it saves


def read_delimited(text: str, request: Request) -> Layer:
    # A polygon in WKT outgrows the default; the limit is the process's, so it is only ever raised.
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    waypoints = None if request.zones else waypoint_table(text)
    text, lines_before = waypoints or (text, 0)
    separator, header = _dialect(text, request)
    if separator == " ":
        text = _single_spaced(text)
    bulk = _split_in_bulk(text, separator, header) if len(text) > _BULK_CHARACTERS else None
    try:
        cells, numbers = bulk[:2] if bulk else _split(text, separator, header)
    except InputError as error:
        if header.confirmed or request.zones:
            raise
        raise NoCoordinatesError(str(error)) from None  # prose that mentions lat and lon
    format = f"text separated by {_SEPARATORS[separator]}"
    layer = table_layer(format, header, cells, numbers + lines_before, request)
    if waypoints:
        layer.minor.add("ID")  # BaseCamp's row number
        layer.assumptions.append("Only the table of waypoints is read, and not routes or tracks.")
    layer.all_text = True
    # Semicolons come from countries where 1.500 is fifteen hundred.
    layer.decimal_mark = (
        bulk[2] if bulk else layer.decimal_mark or (EITHER_MARK if separator == ";" else None)
    )
    return layer


def _single_spaced(text: str) -> str:
    return re.sub(r"(?m)^ | $", "", re.sub(r"[ \t]+", " ", text))


def _dialect(text: str, request: Request) -> tuple[str, Header]:
    """The separator is the one under which a header that names coordinates appears."""
    head = text[: text.find("\n", _HEAD_CHARACTERS) + 1 or None]
    found: list[tuple[str, Header]] = []
    samples: list[list[list[str]]] = []
    for separator in _SEPARATORS:
        if separator == " " and (found or any(len(rows[-1]) > 1 for rows in samples if rows)):
            break
        # Splitting at an absent separator finds a table of one column.
        if separator not in head and (found or separator not in ",;"):
            continue
        source = io.StringIO(_single_spaced(head) if separator == " " else head)
        rows = list(islice(csv.reader(source, delimiter=separator, skipinitialspace=True), HEAD_ROWS))
        samples.append(rows)
        header = find_header(rows, request)
        if header and (separator in head or not re.search("[;\t|]", head)):
            found.append((separator, header))
    if not found:
        raise no_header_error(
            max(samples, key=lambda rows: min(map(len, filter(None, rows[-3:])), default=0)), request
        )
    return max(found, key=lambda pair: (pair[1].confirmed, bool(pair[1].pair), len(pair[1].names)))


def _split_in_bulk(text: str, separator: str, header: Header) -> tuple[list[Column], Ints, str] | None:
    """The columns, row numbers and decimal mark of a regular table, several times quicker than `_split`.

    None for anything irregular, which `_split` then reads or explains.
    """
    import pandas

    count, width = text.count("\n") + (not text.endswith("\n")) - header.first_record, len(header.names)
    if count > 3 * MAX_SENSORS:
        refuse_too_many(count)
    dialect: dict[str, Any] = {"delimiter": separator, "skipinitialspace": True}
    reader = csv.reader(io.StringIO(text[:_HEAD_CHARACTERS]), **dialect)
    sample = list(islice(reader, header.first_record + 20))
    last = next(csv.reader([text[text.rfind("\n") + 1 :]], **dialect))
    regular = (
        reader.line_num == len(sample) and not ("#" in text and "\n#" in text) and len(last) in (0, width)
    )
    sample = sample[header.first_record :]
    if not (regular and header.pair and {len(row) for row in sample} == {width}):
        return None
    mark = decimal_mark(row[place] for row in sample for place in header.pair)
    if mark is None or mark == separator:
        return None
    numeric = {*header.pair, *map(header.names.index, demand_columns(header.names))}
    if not all(re.fullmatch(r"[-+\d.,eE]*", row[place]) for row in sample for place in numeric):
        return None
    try:
        frame = pandas.read_csv(
            io.BytesIO(text.encode()),
            header=None,
            skiprows=header.first_record,
            skip_blank_lines=False,
            low_memory=False,
            dtype={place: float if place in numeric else object for place in range(width)},
            decimal=mark,
            keep_default_na=False,
            na_values={place: [""] for place in numeric},
            **dialect,
        )
    except ValueError:
        return None
    if frame.shape != (count, width):
        return None
    cells = [frame[place].to_numpy() if place in numeric else frame[place].tolist() for place in range(width)]
    return cells, np.arange(count) + header.first_record + 1, mark


def _split(text: str, separator: str, header: Header) -> tuple[list[Column], Ints]:
    # The last line is ours: if it does not come out as a row, an open quote has swallowed it.
    reader = csv.reader(io.StringIO(text + "\n\x00"), delimiter=separator, skipinitialspace=True)
    rows = list(islice(reader, header.first_record, 3 * MAX_SENSORS))
    if next(reader, None) is not None:
        refuse_too_many(len(rows))
    first, width = header.first_record + 1, len(header.names)
    if not rows or rows.pop() != ["\x00"]:
        raise InputError(
            f"row {first + len(rows)}: a quotation mark is never closed. Close it, or copy the file again."
        )
    if reader.line_num > first + len(rows):
        _refuse_swallowed_rows(rows, first, separator, width)
    sizes = np.fromiter(map(len, rows), int, len(rows))
    comments = set()
    if "\n#" in text:
        comments = {i for i, row in enumerate(rows) if row and _is_comment(row, width)}
        for index in comments:
            rows[index] = [separator.join(rows[index])]
    for index in np.flatnonzero(sizes > width).tolist():
        if any(cell.strip() for cell in rows[index][width:]):
            raise InputError(
                f"row {first + index} has {sizes[index]} values under {width} headers. Put quotes round "
                f"values that hold {_SEPARATORS[separator]} (decimal commas too), or complete the header."
            )
        del rows[index][width:]
    ends_early = len(rows) > 1 and 1 < len(rows[-1]) < width and not text.endswith("\n")
    if ends_early and np.all(sizes[:-1][sizes[:-1] > 1] >= width) and "total" not in rows[-1][0].lower():
        raise InputError(
            f"row {first + len(rows) - 1} stops after {sizes[-1]} of {width} values, so the file seems cut "
            "short. Copy it again, or complete the row."
        )
    keep = np.flatnonzero(sizes)
    if len(keep) < len(rows):
        rows = list(filter(None, rows))
    return transpose(rows, width), keep + first


def _is_comment(row: list[str], width: int) -> bool:
    """`#12` may be a sensor's name, but not with a space after the sign or in a row of another width."""
    return row[0].startswith("#") and (len(row) != width or bool(re.match(r"#\s+\D", row[0])))


def _refuse_swallowed_rows(rows: list[list[str]], first: int, separator: str, width: int) -> None:
    """Two stray quotation marks would silently turn the records between them into one cell."""
    for index, row in enumerate(rows):
        for cell in row:
            if "\n" in cell and not cell.lstrip().upper().startswith(("POLYGON", "MULTI", "LINE", "SRID")):
                for line in cell.split("\n")[1:]:
                    if line.count(separator) >= width - 1 and len(re.findall(r"\d[.,]\d{3}", line)) >= 2:
                        raise InputError(
                            f"row {first + index}: a quotation mark runs on over the rows below. "
                            "Close or remove it."
                        )
