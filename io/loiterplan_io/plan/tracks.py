"""The lines that an aircraft flies, as rows of longitude, latitude and altitude above home."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from loiterplan_core.arrays import Floats
from loiterplan_io.frame import course, travel
from loiterplan_io.plan.document import Approach, PlanDocument
from loiterplan_io.plan.flights import MonitorUav, Ring, Step

_DRAWN_EVERY_DEG = 2.0

Circle = Ring | Approach | MonitorUav


class Stretch(NamedTuple):
    """The line flown for one step: the leg to a waypoint, or a ring from its entry round to its exit."""

    step: int  # step 0 is the takeoff, from home
    is_ring: bool
    rows: Floats  # a ring has one whole lap, and then the arc to its exit


def stretches(plan: PlanDocument, steps: Sequence[Step], from_home: bool = True) -> list[Stretch]:
    """The whole line of a flight, or, with `from_home` off, of a return path."""
    here = np.array([plan.home.lon, plan.home.lat, 0]) if from_home else None
    found = []
    for index, step in enumerate(steps):
        if isinstance(step, Ring):
            rows = _circling(steps, index)
        else:
            point = np.array([step.lon, step.lat, step.altitude_m])
            rows = point[None] if here is None else np.vstack([here, point])
        here = rows[-1]
        if len(rows) > 1:
            found.append(Stretch(index, isinstance(step, Ring), rows))
    return found


def entry_deg(steps: Sequence[Step], index: int) -> float:
    """The true bearing from a ring's centre to where it is entered. With no waypoint before it, north."""
    ring, before = steps[index], steps[index - 1]
    return float(course(ring.lon, ring.lat, before.lon, before.lat)[0]) % 360 if index else 0.0


def onward_deg(steps: Sequence[Step], index: int) -> float:
    """How far a ring is followed after its whole laps, from its entry to its exit."""
    ring = steps[index]
    if not isinstance(ring, Ring) or index + 1 == len(steps):
        return 0.0
    turn_deg = exit_deg(ring, steps[index + 1].lon, steps[index + 1].lat) - entry_deg(steps, index)
    return (turn_deg if ring.clockwise else -turn_deg) % 360


def exit_deg(circle: Circle, to_lon: float, to_lat: float) -> float:
    """The true bearing from the centre at which the aircraft points at a place outside, and so leaves."""
    bearing_deg, distance_m = course(circle.lon, circle.lat, to_lon, to_lat)
    before_deg = math.degrees(math.acos(circle.radius_m / max(float(distance_m), circle.radius_m)))
    return float(bearing_deg + (-before_deg if circle.clockwise else before_deg)) % 360


def _circling(steps: Sequence[Step], index: int) -> Floats:
    ring = steps[index]
    assert isinstance(ring, Ring)
    swept_deg = 360 + onward_deg(steps, index)
    turn_deg = np.linspace(0, swept_deg, math.ceil(swept_deg / _DRAWN_EVERY_DEG) + 1)
    rows = on_circle(ring, entry_deg(steps, index) + (turn_deg if ring.clockwise else -turn_deg))
    if index:  # any climb is drawn over the whole lap
        rows[:, 2] = np.interp(turn_deg, (0, 360), (steps[index - 1].altitude_m, ring.altitude_m))
    return rows


def on_circle(circle: Circle, bearing_deg: ArrayLike) -> Floats:
    lon, lat = travel(circle.lon, circle.lat, bearing_deg, circle.radius_m)
    return np.stack([lon, lat, np.full_like(lon, circle.altitude_m)], axis=-1)


def ring_track(circle: Circle, points: int = 180) -> Floats:
    """The closed circle from true north, in the direction flown."""
    track = on_circle(circle, np.linspace(0, 360 if circle.clockwise else -360, points + 1))
    track[-1] = track[0]
    return track


def exit_point(circle: Circle, to_lon: float, to_lat: float) -> Floats:
    return on_circle(circle, exit_deg(circle, to_lon, to_lat))


def final_track(plan: PlanDocument) -> Floats:
    """The glide from the approach circle to touchdown. Empty where the pilot lands."""
    if plan.airfield is None or plan.airfield.approach is None:
        return np.empty((0, 3))
    home = plan.home
    return np.vstack([exit_point(plan.airfield.approach, home.lon, home.lat), (home.lon, home.lat, 0)])
