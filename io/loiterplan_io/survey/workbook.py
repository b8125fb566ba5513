"""Spreadsheets: xlsx, xls and ods. Each sheet is a layer."""

import io
import zipfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from loiterplan_core.errors import InputError
from loiterplan_io.survey.archive import open_zip
from loiterplan_io.survey.layer import Candidate, Layer, Request
from loiterplan_io.survey.sheet_xml import refuse_vast_sheets, restore_cells
from loiterplan_io.survey.table import (
    HEAD_ROWS,
    find_header,
    line_of,
    no_header_error,
    table_layer,
    transpose,
)

_DAMAGED = "the workbook is damaged, cut short or locked by a password. Save it again as .xlsx or CSV."


def open_workbook(path: Path, request: Request) -> list[Candidate]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    data = path.read_bytes()
    zipped = path if data.startswith(b"PK") and zipfile.is_zipfile(path) else None
    if zipped:
        with open_zip(zipped) as archive:
            refuse_vast_sheets(archive)
    try:
        # From bytes, so that the content decides the format and no handle stays open.
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except (CalamineError, OSError):
        raise InputError(_DAMAGED) from None
    return [
        Candidate(
            sheet.name,
            partial(_read_sheet, book, zipped, sheet.name, request),
            reserve=sheet.visible != SheetVisibleEnum.Visible,
            lines=partial(_first_lines, book, sheet.name),
        )
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    ]


def _first_lines(book: Any, name: str) -> list[str]:
    from python_calamine import CalamineError

    try:
        return list(map(line_of, book.get_sheet_by_name(name).to_python(nrows=HEAD_ROWS)))
    except (CalamineError, OSError):
        return []


def _read_sheet(book: Any, zipped: Path | None, name: str, request: Request) -> Layer:
    from python_calamine import CalamineError

    try:
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    except (CalamineError, OSError):
        raise InputError(_DAMAGED) from None
    if zipped:
        with open_zip(zipped) as archive:
            restore_cells(archive, name, rows)
    header = find_header(rows[:HEAD_ROWS], request)
    if header is None:
        raise no_header_error(rows[:HEAD_ROWS], request)
    cells = transpose(rows[header.first_record :], len(header.names))
    numbers = np.arange(header.first_record, len(rows)) + 1
    layer = table_layer("spreadsheet", header, cells, numbers, request)
    layer.name = name
    return layer
