"""Which column is which, from the headers alone."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from loiterplan_core.errors import InputError
from loiterplan_io.survey.wording import named
from loiterplan_io.text import quoted

# As `squeezed` gives it; a shapefile cuts the unit short.
_DEMAND = re.compile(r"demand(in)?(([kmg]i?|kilo|mega|giga)?(b|byt|bytes?))?")

_AXES = {
    "lon": "lon long lng longitude longitud longitudes longitudine longtitude longitute logitude lange "
    "laenge langengrad laengengrad lengtegraad lengdegrad pituusaste dlugosc boylam bujur долгота "
    "经度 經度 経度 경도 东经 西经 東經 西經 東経 西経",
    "lat": "lat latitude latitud latitudes latitudine lattitude latitute breite breitengrad breedtegraad "
    "breddegrad leveysaste szerokosc enlem lintang широта 纬度 緯度 위도 北纬 南纬 北緯 南緯",
    "east": "easting eastings east este leste oost ost rechtswert ostwert rechts",
    "north": "northing northings north norte noord nord hochwert nordwert hoch",
    "x": "x",
    "y": "y",
    "e": "e",
    "n": "n",
    "west": "west westing oeste ouest ovest",
    "south": "south southing sur sud sul",
}
_AXIS_OF = {
    unicodedata.normalize("NFKD", word): axis for axis, words in _AXES.items() for word in words.split()
}
_SIDES = {
    "north": "n north northern norte nord noord nb nordlich nordliche utara kuzey сш северная 北 北纬 北緯",
    "south": "s south southing southern sur sud sued sul zuid zb syd sør sudlich sudliche suedliche "
    "selatan ls guney юш южная 南 南纬 南緯",
    "east": "e east eastern este leste est ost oost ol øst ostlich ostliche oestliche timur bt dogu "
    "вд восточная 东 東 东经 東經 東経",
    "west": "w west westing western oeste ouest ovest wl vest vast westlich westliche barat batı "
    "зд западная 西 西经 西經 西経",
}
SIDE_OF = {word: side for side, words in _SIDES.items() for word in words.split()}
# In order of preference.
_KINDS = (
    ("lon", "lat"),
    ("east", "north"),
    ("x", "y"),
    ("e", "n"),
    ("west", "north"),
    ("east", "south"),
    ("west", "south"),
)
_AFFIX = "gps|dec|decimal|dd|deg|wgs|utm|coord|coords|coor|point|pos|geo|site|gis|map"
_RUN_TOGETHER = re.compile(
    f"({_AFFIX})?({'|'.join(sorted(_AXIS_OF, key=len, reverse=True))})({_AFFIX}|min|sec)?"
)
_NOT_POSITIONS = re.compile(
    "err|error|acc|accuracy|sd|std|stdev|sigma|rms|precision|uncertainty|offset|delta|diff|res|residual|"
    "vel|velocity|speed|accel|gyro|mag"
)
_DECORATIONS = {*SIDE_OF, "o", "x", "y"}
_UNITS = {"deg", "degree", "degrees", "dd", "decimal", "dec", "wgs", "84", "m", "in"}


@dataclass(frozen=True)
class Pair:
    x: str
    y: str
    degrees: bool  # named as longitude and latitude
    rank: tuple[int, int] = (0, 0)  # lower is likelier; pairs of equal rank are rivals


@lru_cache(maxsize=4096)
def words(header: str) -> tuple[str, ...]:
    """`GPSLatitude_WGS84` is gps, latitude, wgs, 84."""
    text = "".join(c for c in unicodedata.normalize("NFKD", header[:200]) if not unicodedata.combining(c))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    whole = re.findall(r"[^\W\d_]+|\d+", text.casefold().replace("ł", "l"))
    # LAt is one word, but Latitude (S) is not a plural.
    return ("".join(whole),) if "".join(whole) in _AXIS_OF and whole[-1] != "s" else tuple(whole)


def squeezed(header: str) -> str:
    return "".join(words(header))


@lru_cache(maxsize=4096)
def axis_of(header: str) -> tuple[str, tuple[str, ...]] | None:
    """The axis that a header names, and its other words."""
    parts: list[str] = []
    for word in words(header):
        together = None if word in _AXIS_OF else _RUN_TOGETHER.fullmatch(word)
        parts += filter(None, together.groups()) if together else [word]
    # A shapefile cuts names short: gps_longit.
    axes = [
        _AXIS_OF.get(part)
        or next(
            (full[:3] for full in ("longitude", "latitude") if len(part) > 3 and full.startswith(part)), ""
        )
        for part in parts
    ]
    if any(map(_NOT_POSITIONS.fullmatch, parts)) or {"lon", "lat"} <= set(axes):
        return None
    for axis in (axis for kind in _KINDS for axis in kind):
        if axis in axes:
            rest = [p for p, a in zip(parts, axes, strict=True) if a != axis and p not in _DECORATIONS]
            return axis, tuple(rest)
    return None


def coordinate_pairs(headers: Sequence[str]) -> list[Pair]:
    """Every pair of headers that may be a position, likeliest first."""
    axes = [(header, *found) for header in headers if (found := axis_of(header))]
    pairs = []
    for order, (east, north) in enumerate(_KINDS):
        xs, ys = ([(header, rest) for header, a, rest in axes if a == axis] for axis in (east, north))
        matched = [(x, y, rest) for x, rest in xs for y, other in ys if rest == other]
        if not matched and len(xs) == len(ys) == 1 and order < 3:
            matched = [(xs[0][0], ys[0][0], xs[0][1] + ys[0][1])]
        pairs += [Pair(x, y, order == 0, (order, int(not set(rest) <= _UNITS))) for x, y, rest in matched]
    return sorted(pairs, key=lambda pair: pair.rank)


def match_column(wanted: str, headers: Sequence[str]) -> list[str]:
    """The headers that a typed name may mean: exactly, loosely, or cut to a shapefile's 10 characters."""
    wanted = " ".join(wanted.split())
    return (
        [header for header in headers if header == wanted]
        or [header for header in headers if header.casefold() == wanted.casefold()]
        or [header for header in headers if squeezed(header) == squeezed(wanted) != ""]
        or [
            h
            for h in headers
            if len(h.encode(errors="replace")) == 10 and wanted.lower().startswith(h.lower())
        ]
    )


def require_column(wanted: str, headers: Sequence[str], flag: str) -> str:
    found = match_column(wanted, headers)
    if len(found) > 1:
        raise InputError(f"{flag} {quoted(wanted)} could be any of {named(found)}. Give the exact name.")
    if not found:
        there = f"The columns are {named(headers, 40)}." if headers else "The file has no columns."
        raise InputError(f"{flag} {quoted(wanted)}: no such column. {there}")
    return found[0]


def columns_called(headers: Sequence[str], names: Sequence[str]) -> list[str]:
    """The headers that spell the first of `names` to occur, whatever their case, and their repeats."""
    for name in names:
        if found := [h for h in headers if squeezed(re.sub(r" \(\d+\)$", "", h)) == name]:
            return found
    return []


def demand_columns(headers: Sequence[str]) -> list[str]:
    """The headers called `demand`, or else those that add a unit to it."""
    return columns_called(headers, ["demand"]) or [
        header for header in headers if _DEMAND.fullmatch(squeezed(re.sub(r" \(\d+\)$", "", header)))
    ]
