"""Each sensor's id: which column holds it, and how repeats and blanks are made unique."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from loiterplan_core.arrays import Ints
from loiterplan_io.survey.columns import axis_of, columns_called, require_column, squeezed, words
from loiterplan_io.survey.fields import json_safe
from loiterplan_io.survey.layer import Layer
from loiterplan_io.survey.model import SurveyOptions
from loiterplan_io.survey.wording import counted, named
from loiterplan_io.text import quoted

_SENSORS = ("sensor", "device", "node", "logger", "station")
_DEVICES = (
    "sensor|device|dev|enddevice|node|logger|datalogger|station|stn|probe|gauge|gage|well|borehole|piezometer|"
    "camera|cam|trap|meter|instrument|unit|receiver|recorder|buoy|mote|tag|asset|equipment|deployment|thing|"
    "sonde|capteur|messstelle|estacion|pozo"
)
_PLACES = "site|point|pt|plot|location|loc|monitoringlocation|waypoint|wpt|wp|sample|marker|punkt|punto"
_NUMBER = "(id|identifier|no|nr|num|number|code|serial|sn|eui|ref|label|name|nm)"
_NAME_WORDS = (
    "label|title|code|ident|identifier|identification|designation|nombre|nom|nome|naam|navn|namn|nimi|nazwa|"
    "nazev|bezeichnung|kennung|codigo|codice|matricula|名称|名前|编号|название|имя"
)
# Headers as `squeezed` gives them, likeliest first, and whether they name the device and not just its place.
_ID_NAMES = (
    ("id", False),
    *((f"{thing}id", True) for thing in _SENSORS),
    ("name", False),
    *((f"{thing}name", True) for thing in _SENSORS),
    *((thing, True) for thing in _SENSORS),
    (f"({_DEVICES})(id|identifier)|id({_DEVICES})", True),
    (
        f"(dev|device)?eui(64)?|({_DEVICES})?serial(no|nr|num|number)?|sn|seriennummer|imei|mac(address)?",
        True,
    ),
    (f"({_DEVICES}){_NUMBER}", True),
    (f"({_PLACES}){_NUMBER}|id({_PLACES})", False),
    (_NAME_WORDS, False),
    (f"(?!meter|unit|dev$)({_DEVICES})", True),
    ("site|point|plot|waypoint|wpt|sample|punkt|punto", False),
)
_EXPORTERS = re.compile(
    r"(orig|ogc|target|join)?fid.*|(o|g|object|global|row|record|cartodb|instance|uu|gu|sr|wk|geo)id\d*"
)
_SHORT_CODE = re.compile(r"(?!\d+[-/]\w+[-/]\d)(?=.*[^\W\d_])(?=.*\d)\S{1,24}( \S{1,8})?")  # not a date
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d\d")
_SAMPLE = 300


def _id_text(cell: Any) -> str:
    value = json_safe(cell)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value).strip()


def _texts(layer: Layer, header: str, records: Ints) -> list[str]:
    cells = layer.cells(header, records)
    try:
        texts = list(map(str.strip, cells))
        "".join(texts).encode()
    except (TypeError, UnicodeError):
        whole = isinstance(cells, np.ndarray) and cells.dtype.kind in "iu"
        texts = list(map(str, cells.tolist())) if whole else list(map(_id_text, cells))
    return texts


def _spellings(header: str) -> set[str]:
    """A repeat's number and a unit are dropped, and so are the outer parts of a nested name."""
    bare = re.sub(r"\s*\(.*\)$", "", header).replace("#", " no").replace("№", " no")
    parts = bare.split(".")
    return {squeezed(" ".join(parts[-count:])) for count in (1, 2, len(parts))}


def _candidates(layer: Layer) -> list[tuple[str, bool]]:
    """The columns named like an id, likeliest first, and whether each names the device itself."""
    spellings = {header: _spellings(header) for header in layer.columns if header not in layer.used.values()}
    found: dict[str, bool] = {}
    for pattern, of_device in _ID_NAMES:
        for header, names in spellings.items():
            if any(re.fullmatch(pattern, name) for name in names):
                found.setdefault(header, of_device)
    # Kobo's _id counts submissions, and a nested one may be another object's.
    return sorted(
        found.items(),
        key=lambda item: (
            item[0] in layer.minor or bool(re.fullmatch(r"(?i)[_@$:#]+id|.+\.(id|name)", item[0]))
        ),
    )


def _lookalikes(layer: Layer) -> Iterator[str]:
    """Any other column whose name ends like an id's."""
    for header in layer.columns:
        parts = [word for word in words(header) if not word.isdigit()]
        ends_like = parts and (parts[0] == "id" or re.fullmatch("id|name|code|serial|eui", parts[-1]))
        if ends_like and not _EXPORTERS.fullmatch(squeezed(header)):
            yield header


def _counts_rows(texts: list[str]) -> bool:
    """Rising whole numbers, as a database or an exporter gives them, perhaps after a layer's name."""
    numbers = [re.fullmatch(r"(?:\D+\.)?(0|[1-9]\d{0,17})", text) for text in texts]
    values = [int(number[1]) for number in numbers if number]
    return len(values) == len(texts) > 1 and bool(np.all(np.diff(values) > 0))


def _distinct(texts: list[str]) -> int:
    return len(set(texts) - {""})


def _opens_with_codes(layer: Layer, rows: Ints) -> bool:
    """Whether the first column gives each row a short code of its own, whatever its header."""
    header = next(iter(layer.columns), None)
    if (
        header is None
        or header in layer.used.values()
        or axis_of(header)
        or _EXPORTERS.fullmatch(squeezed(header))
    ):
        return False
    texts = _texts(layer, header, rows)
    return _distinct(texts) == len(rows) > 1 and all(map(_SHORT_CODE.fullmatch, texts))


def _guess(layer: Layer, records: Ints) -> str | None:
    if layer.settled and "id" in layer.columns:
        return "id"
    # A multipoint's points share their record.
    rows = np.unique(records[:_SAMPLE])
    candidates = _candidates(layer)
    texts = {header: _texts(layer, header, rows) for header, _ in candidates}
    telling = [(header, own) for header, own in candidates if 2 * _distinct(texts[header]) > len(rows)]
    if telling:
        best = telling[0][0]
        whole = [(header, own) for header, own in telling[1:] if _distinct(texts[header]) == len(rows)]
        if whole and squeezed(best) == "id" and _counts_rows(texts[best]):
            if device := next((header for header, own in whole if own), None):
                return device
            layer.assumptions.append(
                f"Ids come from {quoted(best)}, which may only count rows; --id-column {quoted(whole[0][0])} "
                "takes them from there."
            )
        return best
    for header in _lookalikes(layer):
        if _distinct(_texts(layer, header, rows)) == len(rows) > 1:
            return header
    if _opens_with_codes(layer, rows):
        return next(iter(layer.columns))
    # Repeats of a sensor's name still say more than numbers do.
    return next(
        (h for h, own in candidates if (own or squeezed(h) in ("id", "name")) and any(texts[h])), None
    )


def _made_unique(layer: Layer, ids: list[str], records: Ints) -> list[str]:
    taken = set(ids)
    if len(taken) == len(ids) and "" not in taken:
        return ids
    seen: set[str] = set()
    copies: dict[str, int] = {}
    unnamed: list[str] = []
    repeats: list[str] = []
    for index, name in enumerate(ids):
        if name and name not in seen:
            seen.add(name)
            continue
        new = base = name or f"unnamed-{layer.numbers[records[index]]}"
        while new in taken:
            copies[base] = copies.get(base, 1) + 1
            new = f"{base}-{copies[base]}"
        taken.add(new)
        ids[index] = new
        (repeats if name else unnamed).append(new)
    if repeats:
        layer.warnings.append(f"{counted(len(repeats), 'repeated id')} made unique: {named(repeats, 5)}.")
    if unnamed:
        layer.warnings.append(f"{counted(len(unnamed), 'missing id')} filled in: {named(unnamed, 5)}.")
    return ids


def read_ids(layer: Layer, records: Ints, options: SurveyOptions) -> list[str]:
    asked = options.id_column
    header = (
        _guess(layer, records) if asked is None else require_column(asked, list(layer.columns), "--id-column")
    )
    if header is None:
        hint = "; --id-column takes them from a column" if layer.columns else ""
        layer.assumptions.append(f"Sensors are numbered from 1 in the order of the file{hint}.")
        return list(map(str, range(1, len(records) + 1)))
    ids = _texts(layer, header, records)
    if asked is None:
        twins = [
            other for other in columns_called(list(layer.columns), [squeezed(header)]) if other != header
        ]
        if twins := [other for other in twins if other[0].isalpha() and _texts(layer, other, records) != ids]:
            layer.warnings.append(
                f"Ids could be in any of {named([header, *twins])}; the first is used. --id-column chooses."
            )
        if header.lower() != "id":
            layer.assumptions.append(f"Ids come from {quoted(header)}; --id-column picks another column.")
    if rounded := [name for name in ids[:_SAMPLE] if _ROUNDED.fullmatch(name)]:
        layer.warnings.append(
            f"Ids such as {quoted(rounded[0])} have lost digits to a spreadsheet. Import them again as text."
        )
    layer.used["id"] = header
    return _made_unique(layer, ids, records)
