"""Angles that are not decimal degrees: minutes and seconds in columns of their own, or packed in a number."""

import re

import numpy as np

from loiterplan_core.arrays import Bools, Floats
from loiterplan_core.errors import InputError
from loiterplan_io.survey.columns import Pair, axis_of, squeezed, words
from loiterplan_io.survey.layer import Layer
from loiterplan_io.survey.numbers import first_values, parse_numbers
from loiterplan_io.text import quoted

_PART_WORDS = (
    "d deg degs degree degrees grad grados graus gradi graden degres 度",
    "m mm min mins minute minutes minuten minutos minuti primi 分",
    "ss sec secs second seconds sek sekunden seg segundos secondes secondi seconden 秒",
)
_PARTS = {word: part for part, text in enumerate(_PART_WORDS) for word in text.split()}
_PART_MARKS = {"°": 0, "º": 0, "'": 1, "′": 1, "’": 1, '"': 2, "''": 2, "″": 2, "”": 2}
_SEXAGESIMAL = re.compile(r"(?<![a-z])(d\.?ms|gms|hp|[dg]{1,3}[\W_]*mm[\W_]*ss+|deg\w*\W*min\w*\W*sec)")
_DECIMAL_MINUTES = re.compile(r"(?<![a-z])(ddm|dmm|nmea|[dg]{2,3}[\W_]*mm)")
_AFTER_THE_POINT = re.compile(r"(?<![a-z])[dg]{1,3}[.,](mm|ms)")
_FORMAT_COLUMN = re.compile("(coord|position|latlon|gps).*(format|units?|type)|format")
_SCALES = {
    r"(?<![a-z])(rad|radians?)(?![a-z])": (180 / np.pi, "radians"),
    r"(?<![a-z])gon(?![a-z])": (0.9, "gon"),
    r"semicircles?": (180 / 2**31, "semicircles"),
    r"e7(?!\d)": (1e-7, "ten-millionths of a degree"),
    r"e6(?!\d)|microdeg": (1e-6, "millionths of a degree"),
}


def angle_part(header: str) -> int | None:
    """0, 1 or 2 for a column that holds only the degrees, minutes or seconds."""
    parts = (re.sub("^(lat|long?)(?=deg|min|sec)", "", word) for word in words(header))
    part = next((_PARTS[word] for word in parts if word in _PARTS), None)
    mark = re.search(r"(?:^|[\s(\[])([°º'′’\"″”]|'')[)\]]?$", header)
    return _PART_MARKS[mark[1]] if part is None and mark else part


def _holds_part(header: str, part: int) -> bool:
    """S after the minutes is seconds, unless it is the S of N/S."""
    named = [word for word in words(header) if not word.isdigit()]
    return angle_part(header) == part or (part == 2 and named[-1:] == ["s"] and "n" not in named)


def _is_unnamed(other: str, header: str) -> bool:
    """A header merged over three columns leaves the last two without one of their own."""
    return bool(re.fullmatch(rf"column \d+|Unnamed: \d+|{re.escape(header)} \(\d\)", other))


def part_columns(layer: Layer, header: str) -> list[str]:
    """The columns that may hold an angle's minutes and seconds: next to it, or named after its axis."""
    headers = list(layer.columns)
    after, axis = headers[headers.index(header) + 1 :], (axis_of(header) or ("",))[0]
    found: list[str] = []
    for part in (1, 2):
        axes = {other: (axis_of(other) or ("",))[0] for other in after if _holds_part(other, part)}
        beside = [
            other
            for other in after[part - 1 : part]
            if _is_unnamed(other, header) or axes.get(other) in ("", axis)
        ]
        if not (options := beside or [other for other in axes if axes[other] == axis != ""]):
            break
        found.append(options[0])
    return found


def with_minutes(layer: Layer, header: str, degrees: Floats) -> Floats:
    """Add the minutes and seconds that stand in columns of their own."""
    others = part_columns(layer, header)
    if not others or np.any(np.abs(np.trunc(degrees)) < np.abs(degrees)):
        return degrees
    size = np.abs(degrees)
    for part, other in enumerate(others, 1):
        unnamed = _is_unnamed(other, header)
        # Minutes never reach a thousand, so the comma of 46,875 marks decimals.
        cells = layer.columns[other]
        parsed = parse_numbers(cells, "," if any("," in str(cell) for cell in cells) else ".")
        wrong = [*parsed.faults, *np.flatnonzero((parsed.values < 0) | (parsed.values > 60))]
        wrong = [index for index in wrong if np.isfinite(degrees[index])]
        if wrong and unnamed:
            break
        if wrong:
            raise InputError(f"{layer.where(min(wrong))}: {quoted(other)} is not from 0 to 60. Correct it.")
        size = size + parsed.values / 60**part
        (layer.warnings if unnamed else layer.assumptions).append(
            f"{quoted(other)} is added to the degrees in {quoted(header)}, "
            f"as {('minutes', 'seconds')[part - 1]}."
        )
    return np.copysign(size, degrees)


def _plain(layer: Layer, header: str, values: Floats) -> Bools:
    """The cells that hold a bare number. The others have marks, and are in degrees already."""
    numbers = parse_numbers(layer.columns[header], layer.decimal_mark or ".").values
    plain: Bools = np.isfinite(values) & np.isfinite(numbers)
    return plain


def _unpacked(digits: Floats, parts: int) -> Floats:
    """DDMM.mm (2 parts) or DDMMSS.ss (3) as degrees. NaN where the minutes or seconds reach 60."""
    size = np.round(np.abs(digits), 7)
    with np.errstate(invalid="ignore"):
        rest, last = np.divmod(size, 100)
        degrees, minutes = np.divmod(rest, 100) if parts == 3 else (rest, last)
    seconds = last if parts == 3 else 0.0
    valid = (minutes < 60) & (last < 60)
    return np.where(valid, np.copysign(degrees + minutes / 60 + seconds / 3600, digits), np.nan)


def _parts_named(text: str) -> int | None:
    return 3 if _SEXAGESIMAL.search(text) else 2 if _DECIMAL_MINUTES.search(text) else None


def _format_notes(layer: Layer) -> str:
    """What the titles, or a column for the purpose, may say of the angles' form."""
    columns = [
        column for header, column in layer.columns.items() if _FORMAT_COLUMN.fullmatch(squeezed(header))
    ]
    return "\n".join(
        [*layer.titles, *(cell for column in columns for cell in first_values(column, 1))]
    ).lower()


def unpack(layer: Layer, pair: Pair, lettered: bool) -> None:
    """Read bare numbers as their headers say. `lettered`: a column gives the hemisphere, as in NMEA."""
    label = f"{layer.label(pair.x)} {layer.label(pair.y)}".lower()
    fixes = np.flatnonzero(np.isfinite(layer.x) & np.isfinite(layer.y) & (layer.x != layer.y))[:200]
    if not len(fixes):
        return
    sizes, lon_sizes = np.abs(layer.y[fixes]), np.abs(layer.x[fixes])
    largest = max(float(np.median(sizes)), float(np.median(lon_sizes)) / 4)
    for pattern, (scale, unit) in _SCALES.items():
        if re.search(pattern, label) and largest * scale <= 90 and (scale > 0.1 or largest > 90):
            layer.x, layer.y = layer.x * scale, layer.y * scale
            layer.assumptions.append(f"{quoted(pair.x)} and {quoted(pair.y)} are in {unit}, as they say.")
            return
    own_parts = _parts_named(label)
    notes = _format_notes(layer)
    parts = own_parts or _parts_named(notes)
    is_nmea = lettered and max(sizes[0], lon_sizes[0]) > 360
    if 90 < largest <= 900_000 and (parts or is_nmea):
        _apply(layer, pair, parts or (2 if largest <= 9000 else 3), after_point=False, certain=True)
    elif largest <= 90 and parts and np.any(sizes % 1) and (own_parts or _AFTER_THE_POINT.search(notes)):
        _apply(layer, pair, parts, after_point=True, certain=bool(_AFTER_THE_POINT.search(label)))


def _apply(layer: Layer, pair: Pair, parts: int, after_point: bool, certain: bool) -> None:
    forms = {2: ("DDMM.mm", "DD.MMmm"), 3: ("DDMMSS.ss", "DD.MMSSss")}
    form, columns = forms[parts][after_point], f"{quoted(pair.x)} and {quoted(pair.y)}"
    unpacked, changed = [], False
    for header, values in ((pair.x, layer.x), (pair.y, layer.y)):
        # The same number twice, such as -9999, marks a missing fix.
        plain = _plain(layer, header, values) & (layer.x != layer.y)
        degrees = _unpacked(values * 100 ** (parts - 1) if after_point else values, parts)
        if len(wrong := np.flatnonzero(plain & np.isnan(degrees))):
            fact = (
                f"{layer.where(wrong[0])}: {quoted(layer.columns[header][wrong[0]])} in {quoted(header)} "
                f"is not {form}, since its minutes or seconds reach 60"
            )
            if certain:
                raise InputError(f"{fact}. Correct it or, if these are decimal degrees, the header.")
            layer.warnings.append(
                f"{columns} are read as decimal degrees, though the file says otherwise ({fact})."
            )
            return
        unpacked.append(np.where(plain, degrees, values))
        changed |= bool(plain.any())
    if changed:
        layer.x, layer.y = unpacked
        if certain:
            layer.assumptions.append(f"The numbers in {columns} are read as {form}.")
        else:
            layer.warnings.append(
                f"The numbers in {columns} are read as {form}. If they are decimal degrees, "
                "remove the words that say otherwise."
            )
