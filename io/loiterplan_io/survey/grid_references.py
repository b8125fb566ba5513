"""Positions that state their own grid: British and Irish grid references, MGRS, and UTM with its zone."""

import re
from functools import lru_cache
from typing import NamedTuple

SQUARE_M = 100_000
BRITISH, IRISH = 27700, 29903

_IRISH_LETTERS = "VWXYZQRSTULMNOPFGHJKABCDE"  # five a row, from the south-west
_DIGITS = r"[\s,]*(?:(\d{2,5})[\s,/]+(\d{2,5})|((?:\d\d){2,5}))"
_NATIONAL = re.compile(rf"([HNOST][A-HJ-Z]|I?[A-HJ-Z]){_DIGITS}")
_MGRS = re.compile(rf"(\d{{1,2}})\s*([C-HJ-NP-X])\s*([A-HJ-NP-Z][A-HJ-NP-V]){_DIGITS}")
_UTM = re.compile(
    r"(?:UTM)?[\s:]*(?:ZONE|Z)?\s*(\d{1,2}\s*(?:NORTH|SOUTH|[C-HJ-NP-X])|\d{1,2}(?=[\s,;]))[\s,;:]*"
    r"(?:E[\s:]*)?(0?\d{6}(?:\.\d+)?)\s*(?:M?\s*E|M)?[\s,;/]+(?:N[\s:]*)?(\d{1,8}(?:\.\d+)?)\s*(?:M?\s*[NS]|M)?"
)


class Reference(NamedTuple):
    east_m: float
    north_m: float
    size_m: int  # of the square that it names; 0 for a point
    grid: int | None = None  # an EPSG code, unless it is UTM
    utm_zone: str = ""


@lru_cache(maxsize=1024)
def square_origin(letters: str, grid: int | None) -> tuple[float, float] | None:
    """The south-west corner of a lettered 100 km square."""
    letters = letters.strip().upper()
    if grid == IRISH and len(letters) == 1 and letters in _IRISH_LETTERS:
        row, column = divmod(_IRISH_LETTERS.index(letters), 5)
        return column * SQUARE_M, row * SQUARE_M
    if grid != BRITISH or not re.fullmatch("[HNOST][A-HJ-Z]", letters):
        return None
    from pygeodesy import parseOSGR

    try:
        corner = parseOSGR(f"{letters}0000000000")
    except ValueError:
        return None
    return float(corner.easting), float(corner.northing)


@lru_cache(maxsize=1024)
def _mgrs_origin(square: str) -> tuple[float, float, str] | None:
    from pygeodesy import parseMGRS

    try:
        corner = parseMGRS(f"{square}0000000000").toUtm()
    except ValueError:
        return None
    return float(corner.easting), float(corner.northing), "south" if corner.hemisphere == "S" else "north"


def _within_square(east: str | None, north: str | None, both: str | None) -> tuple[float, float, int] | None:
    if both:
        east, north = both[: len(both) // 2], both[len(both) // 2 :]
    if not east or not north or len(east) != len(north):
        return None
    # A reference names a square, and the sensor is anywhere in it.
    size_m = 10 ** (5 - len(east))
    return (int(east) + 0.5) * size_m, (int(north) + 0.5) * size_m, size_m


def parse_reference(text: str) -> Reference | None:
    text = " ".join(text[:80].upper().split())
    if found := _UTM.fullmatch(text):
        return Reference(float(found[2]), float(found[3]), 0, utm_zone=found[1])
    if found := _MGRS.fullmatch(text):
        corner, within = _mgrs_origin("".join(found.groups()[:3])), _within_square(*found.groups()[3:])
        if corner and within:
            zone = f"{found[1]} {corner[2]}"
            return Reference(corner[0] + within[0], corner[1] + within[1], within[2], utm_zone=zone)
    elif found := _NATIONAL.fullmatch(text):
        letters = found[1].removeprefix("I")
        grid = BRITISH if len(letters) == 2 else IRISH
        origin, within = square_origin(letters, grid), _within_square(*found.groups()[1:])
        if origin and within:
            return Reference(origin[0] + within[0], origin[1] + within[1], within[2], grid)
    return None
