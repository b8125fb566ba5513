"""The rows between a header and its records: degrees, minutes and seconds, or units and formats."""

import re
from collections.abc import Sequence
from typing import Any

from loiterplan_io.survey.columns import axis_of, squeezed
from loiterplan_io.survey.evidence.angles import angle_part
from loiterplan_io.survey.layer import unique_headers

_PART_NAMES = ("Deg", "Min", "Sec")
_UNIT = re.compile(
    r"(?i).*(deg|grad|°|\bdd|mm\W?ss|\bdms|decimal|\bm\b|meter|metre|\bft|feet|\bkm\b|\brad|wgs|nad\W?\d|ed\W?50|"
    r"etrs|osgb|epsg|utm|float|double|real|num(ber|eric)|north|south|east|west| to ).*|[FIA]\d+(\.\d)?|"
    r"\W*[NSEW]\W*"
)
_FIELD_FORMAT = re.compile(r"\d*[sdn]")  # as the USGS writes them: 16s is text of 16 characters
_MEASURED = re.compile(r"\d[.,]\d{3}|\d{6}|\d\s*(°|deg)|^\W*\d+\W+\d")


def _texts(row: Sequence[Any], width: int) -> list[str]:
    return ([str(cell).strip() for cell in row] + [""] * width)[:width]


def _is_unnamed(name: str) -> bool:
    return bool(re.fullmatch(r"column \d+", name))


def _part(cell: str) -> int | None:
    if pattern := re.fullmatch("(d+)|(m+)|(s+)", squeezed(cell)):  # as in mm.mmm
        return (pattern.lastindex or 1) - 1
    return angle_part(cell) if len(cell) < 20 else None


def with_angle_parts(names: list[str], row: Sequence[Any]) -> list[str] | None:
    """The two rows as one header, if the lower divides angles into degrees, minutes and seconds."""
    names = names + [f"column {place + 1}" for place in range(len(names), len(row))]
    cells = _texts(row, len(names))
    parts = list(map(_part, cells))
    starts = [place for place in range(len(parts) - 1) if parts[place : place + 2] == [0, 1]]
    if len(starts) < 2 or any(re.search(r"\d", cell) for cell in cells[starts[0] : starts[0] + 2]):
        return None
    joined = [cell if _is_unnamed(name) and cell else name for name, cell in zip(names, cells, strict=True)]
    for start in starts:
        run = range(start, start + (3 if parts[start + 2 : start + 3] == [2] else 2))
        # The upper cell may be merged over the run, repeated, or centred above it.
        angle = next((names[place] for place in run if axis_of(names[place])), names[start])
        for part, place in enumerate(run):
            joined[place] = f"{angle} {_PART_NAMES[part]}" if part else angle
        after = run.stop
        if after < len(names) and re.fullmatch(rf"column \d+|{re.escape(angle)} \(\d\)", names[after]):
            joined[after] = f"{angle} {cells[after] or 'hemisphere'}"
    return unique_headers(joined)


def has_stray_minutes(names: list[str], row: Sequence[Any]) -> bool:
    """Whether a row names minutes under no header, which `with_angle_parts` could not place."""
    cells = zip(names, _texts(row, len(names)), strict=True)
    return sum(_is_unnamed(name) and cell.lower() in ("min", "minutes") for name, cell in cells) > 1


def units_in(names: list[str], row: Sequence[Any], pair: Sequence[int]) -> dict[str, str] | None:
    """What a row of units or formats says, by header. None if it is not such a row."""
    cells = _texts(row, len(names))
    if all(map(_FIELD_FORMAT.fullmatch, cells)):
        return {}
    if all(_UNIT.fullmatch(cells[place][:60]) and not _MEASURED.search(cells[place]) for place in pair):
        return {name: cell for name, cell in zip(names, cells, strict=True) if cell}
    return None
