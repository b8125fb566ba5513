"""OpenAir airspace files. A line that is not understood is an error, since it may be part of a boundary."""

import math
import re
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from pyproj import Geod

from loiterplan_core.errors import InputError
from loiterplan_io.frame import travel
from loiterplan_io.text import quoted
from loiterplan_io.zones.attributes import NAUTICAL_MILE_M, stated_radius_m
from loiterplan_io.zones.model import Volume, Volumes

_EARTH = Geod(ellps="WGS84")
_ARC_ERROR_M = 0.25  # between an arc and its chords, which the zone margin's rounding allowance covers
_LONGEST_EDGE_M = 2000.0  # a great circle this long is straight in degrees to within 0.2 m

_RECORD = re.compile(r"(?i)(V(?=\s*[A-Z]\s*=)|[A-Z]{2})[\s:]*(.*)")
_NOT_GEOMETRY = re.compile("A[A-Z]|S[PB]|T[OC]")  # ceilings, radio, times, labels, pens and brushes
_ANGLE = r"\d+(?:\.\d+)?(?:\s*[:°'\s]\s*\d+(?:\.\d+)?){0,2}"
_POSITION = re.compile(rf"""(?i)({_ANGLE})[\s°'"]*([NS])[\s,]*({_ANGLE})[\s°'"]*([EW])""")

Position = tuple[float, float]  # longitude, latitude


def is_openair(text: str) -> bool:
    return bool(
        re.search(r"(?im)^[ \t]*A[CN][ \t]", text)
        and re.search(r"(?im)^[ \t]*(D[PY][ \t]*\d|V[ \t]*X[ \t]*=)", text)
    )


@dataclass
class _Airspace:
    line: int
    name: str = ""
    floors: list[str] = field(default_factory=list)
    outline: list[Position] = field(default_factory=list)
    circles: list[tuple[Position, float]] = field(default_factory=list)
    airway: list[Position] = field(default_factory=list)
    width_m: float = 0.0
    centre: Position | None = None
    clockwise: bool = True

    @property
    def is_drawn(self) -> bool:
        return bool(self.outline or self.circles or self.airway)


def read_openair(text: str) -> Volumes:
    spaces: list[_Airspace] = []
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        if not line or line.startswith(("*", "#")):
            continue
        try:
            if not (record := _RECORD.fullmatch(line)):
                raise ValueError("is not an OpenAir record")
            kind, value = record[1].upper(), record[2].partition("*")[0].strip()
            # Some files leave out AC between zones of one class.
            renamed = kind == "AN" and spaces and spaces[-1].name and spaces[-1].is_drawn
            if kind == "AC" or renamed or not spaces:
                spaces.append(_Airspace(number))
            _apply(spaces[-1], kind, value, f"line {number}")
        except InputError:
            raise
        except ValueError as error:
            raise InputError(
                f"line {number}: {quoted(line)} {error}. Correct it, or put * before it if it is a comment."
            ) from None
    # A class with neither a name nor a shape only sets a pen and a brush.
    drawn = [space for space in spaces if space.name or space.is_drawn]
    _refuse_if_cut_short(drawn)
    return Volumes("the airspace at line", [volume for space in drawn for volume in _volumes(space)])


def _refuse_if_cut_short(spaces: list[_Airspace]) -> None:
    """The format has no end mark. But if a file closes its outlines, an open last one has lost corners."""
    plain = [space for space in spaces if space.outline and space.centre is None]
    closed = [space.outline[0] == space.outline[-1] for space in plain]
    if len(plain) > 3 and plain[-1] is spaces[-1] and all(closed[:-1]) and not closed[-1]:
        raise InputError(
            f"its last airspace, {quoted(spaces[-1].name)}, is the only one that does not close, so the file "
            "seems cut short. Download it again, or repeat that airspace's first corner at its end."
        )


def _apply(space: _Airspace, kind: str, value: str, where: str) -> None:
    if kind == "AN":
        space.name = value
    elif kind == "AL":
        space.floors.append(value)
    elif kind == "V":
        _set_variable(space, value, where)
    elif kind == "DP":
        space.outline += _positions(value, 1)
    elif kind == "DY":
        space.airway += _positions(value, 1)
    elif kind in ("DA", "DB", "DC"):
        if space.centre is None:
            raise ValueError("has no centre (V X=) before it")
        if kind == "DC":
            space.circles.append((space.centre, _miles_m(value, where)))
        else:
            ends = _ends_by_bearing(value, where) if kind == "DA" else _ends_by_position(space.centre, value)
            space.outline += _arc(space.centre, ends, space.clockwise)
    elif not _NOT_GEOMETRY.fullmatch(kind):
        raise ValueError("is not an OpenAir record")


def _set_variable(space: _Airspace, assignment: str, where: str) -> None:
    name, _, value = (part.strip() for part in assignment.upper().partition("="))
    if name == "X":
        (space.centre,) = _positions(value, 1)
    elif name == "D" and value in ("+", "-"):
        space.clockwise = value == "+"
    elif name == "W":
        space.width_m = _miles_m(value, where)
    elif name != "Z":  # the zoom at which to draw it
        raise ValueError("is not an OpenAir variable")


def _miles_m(text: str, where: str) -> float:
    number = re.sub(r"(?i)\s*(NM)?\s*(;.*)?$", "", text).replace(",", ".")
    return stated_radius_m(number, where, NAUTICAL_MILE_M)


def _positions(text: str, count: int) -> list[Position]:
    text = text.partition(";")[0][:200]
    found = _POSITION.findall(text)
    if len(found) != count or _POSITION.sub("", text).strip(" \t,"):
        raise ValueError(
            f"does not hold {'two positions' if count > 1 else 'a position'} like 46:12:30 N 007:36:00 E"
        )
    return [(_degrees(lon, east, 180), _degrees(lat, north, 90)) for lat, north, lon, east in found]


def _degrees(text: str, hemisphere: str, limit: float) -> float:
    parts = re.findall(r"[\d.]+", text)
    size: float = sum(float(part) / 60**place for place, part in enumerate(parts))
    if size > limit or any(float(part) > 60 for part in parts[1:]) or "." in "".join(parts[:-1]):
        raise ValueError("is not valid degrees, minutes and seconds")
    return -size if hemisphere.upper() in "SW" else size


def _ends_by_bearing(text: str, where: str) -> list[tuple[float, float]]:
    """The bearing and the distance of an arc's start and of its end."""
    try:
        radius, start, end = re.split(r"\s*,\s*|\s+", text.partition(";")[0].strip())
        bearings_deg = [float(start), float(end)]
    except ValueError:
        bearings_deg = [math.nan]
    if not all(abs(bearing_deg) <= 720 for bearing_deg in bearings_deg):
        raise ValueError("does not hold a radius and two bearings")
    return [(bearing_deg, _miles_m(radius, where)) for bearing_deg in bearings_deg]


def _ends_by_position(centre: Position, text: str) -> list[tuple[float, float]]:
    return [_EARTH.inv(*centre, *end)[::2] for end in _positions(text, 2)]


def _arc(centre: Position, ends: list[tuple[float, float]], clockwise: bool) -> list[Position]:
    """Rounded coordinates put the two ends at different radii, so the radius changes evenly between them."""
    (start_deg, start_m), (end_deg, end_m) = ends
    sign = 1 if clockwise else -1
    swept_deg = (sign * (end_deg - start_deg)) % 360 or 360
    step_deg = math.degrees(math.sqrt(8 * _ARC_ERROR_M / max(start_m, end_m, 10)))
    share = np.linspace(0, 1, math.ceil(swept_deg / step_deg) + 1)
    lon, lat = travel(*centre, start_deg + sign * swept_deg * share, start_m + (end_m - start_m) * share)
    return list(zip(lon.tolist(), lat.tolist(), strict=True))


def _along_great_circles(corners: list[Position]) -> list[Position]:
    """As airspace is defined. An edge between two corners of one latitude follows that parallel."""
    path = corners[:1]
    for start, end in pairwise(corners):
        length_m = _EARTH.inv(*start, *end)[2]
        if length_m > _LONGEST_EDGE_M and start[1] != end[1]:
            path += _EARTH.npts(*start, *end, int(length_m // _LONGEST_EDGE_M))
        if length_m > 0.01:  # an arc's end often repeats a corner, to within rounding
            path.append(end)
    return path


def _volumes(space: _Airspace) -> list[Volume]:
    which = f"the airspace at line {space.line} ({quoted(space.name)})"
    shapes: list[tuple[dict[str, Any] | None, float]] = [
        ({"type": "Point", "coordinates": centre}, radius_m) for centre, radius_m in space.circles
    ]
    if space.outline:
        if len(set(space.outline)) < 3:
            raise InputError(
                f"{which} has fewer than three corners. Complete it, or download the file again."
            )
        ring = _along_great_circles([*space.outline, space.outline[0]])
        shapes.append(({"type": "Polygon", "coordinates": [[*ring[:-1], ring[0]]]}, 0.0))
    if space.airway:
        line = {"type": "LineString", "coordinates": _along_great_circles(space.airway)}
        shapes.append((line, space.width_m / 2))
    # Two floors are ambiguous, and together they are not understood.
    floor = " or ".join(dict.fromkeys(space.floors))
    return [
        Volume(space.line, {"name": space.name}, geometry, radius_m, floor)
        for geometry, radius_m in shapes or [(None, 0.0)]
    ]
