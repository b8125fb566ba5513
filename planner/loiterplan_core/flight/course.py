"""The line of a flight seen from above: straight legs between corners and circles, like a belt on wheels."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from loiterplan_core.arrays import TAU, Bools, Floats
from loiterplan_core.flight.performance import Performance
from loiterplan_core.flight.steps import Ring

MAX_CORNER_RAD = math.radians(89.5)  # an autopilot swings wide of anything sharper than a right angle
STRAIGHT_RAD = 1e-3
# With its exit just behind its entry, an autopilot may leave a ring a whole lap early or late.
MIN_ONWARD_RAD = math.radians(10)
MAX_ONWARD_RAD = math.radians(325)
LEAD_OUT_RADII = 0.75  # PX4 leaves on the tangent only for a waypoint over 1.2 radii from the centre


class Pivot(NamedTuple):
    """A corner, or a circle that is joined and left on its tangents."""

    x_m: float
    y_m: float
    radius_m: float = 0.0  # positive is clockwise, negative anticlockwise, and zero a corner
    lowest_m: float = -math.inf  # the altitudes at which it may be passed
    highest_m: float = math.inf
    laps: int = 0  # of a level ring. With none, a circle is flown for as many laps as its climb takes

    @classmethod
    def on_ring(cls, ring: Ring, clockwise: bool, laps: int = 1) -> "Pivot":
        radius_m = ring.radius_m if clockwise else -ring.radius_m
        return cls(ring.x_m, ring.y_m, radius_m, ring.altitude_m, ring.altitude_m, laps)


class Course(NamedTuple):
    pivots: Sequence[Pivot]
    # The headings flown before the first pivot and after the last. The room for a turn there is not judged.
    before_rad: float | None = None
    after_rad: float | None = None
    climbs_out: bool = False  # it starts at the takeoff point, under the usual floor


class Legs(NamedTuple):
    """One row for each leg of a course."""

    start_m: Floats
    end_m: Floats
    heading_rad: Floats
    length_m: Floats
    head_m: Floats  # how much of its start must have no other waypoint
    tail_m: Floats  # and of its end


def ahead(heading_rad: Floats | float) -> Floats:
    """Unit vectors, in the last axis."""
    return np.stack([np.sin(heading_rad), np.cos(heading_rad)], axis=-1)


def to_right(heading_rad: Floats | float) -> Floats:
    return np.stack([np.cos(heading_rad), -np.sin(heading_rad)], axis=-1)


def wrapped(angle_rad: Floats | float) -> Floats:
    return np.asarray((angle_rad + math.pi) % TAU - math.pi)


def turn_room_m(turn_radius_m: float, turn_rad: Floats | float) -> Floats:
    """How far before a corner the turn begins, and how far after it the turn ends."""
    return np.asarray(turn_radius_m * np.tan(np.abs(turn_rad) / 2))


def shortest_leg_m(turn_radius_m: float) -> float:
    return turn_radius_m / 2


def tangents(
    from_m: Floats, from_radius_m: Floats, to_m: Floats, to_radius_m: Floats
) -> tuple[Floats, Floats]:
    """The heading and the length of the leg from one signed circle to another; NaN if there is none."""
    apart_m = to_m - from_m
    aside_m = to_radius_m - from_radius_m
    squared_m2 = apart_m[..., 0] ** 2 + apart_m[..., 1] ** 2 - aside_m**2
    length_m = np.sqrt(np.where(squared_m2 >= 0, squared_m2, np.nan))
    return np.arctan2(apart_m[..., 0], apart_m[..., 1]) - np.arctan2(aside_m, length_m), length_m


def lead_out_m(pivot: Pivot, performance: Performance) -> float:
    """The straight flight that follows a pivot, before any other waypoint."""
    return max(LEAD_OUT_RADII * abs(pivot.radius_m), shortest_leg_m(performance.turn_radius_m))


def lead_in_m(pivot: Pivot, performance: Performance) -> float:
    """The straight flight that comes before a pivot. Before a level ring it lets the altitude settle."""
    return max(performance.lag_m if pivot.laps else 0.0, shortest_leg_m(performance.turn_radius_m))


def lay_legs(course: Course, performance: Performance) -> Legs | None:
    """None unless every corner and circle can be flown, and every leg has room for the turns at its ends."""
    pivots = np.array(course.pivots)
    centre_m, radius_m = pivots[:, :2], pivots[:, 2]
    heading_rad, length_m = tangents(centre_m[:-1], radius_m[:-1], centre_m[1:], radius_m[1:])
    if np.isnan(length_m).any():
        return None

    before_rad = heading_rad[0] if course.before_rad is None else course.before_rad
    after_rad = heading_rad[-1] if course.after_rad is None else course.after_rad
    change_rad = np.diff(heading_rad, prepend=before_rad, append=after_rad)
    is_circle = radius_m != 0
    corner_rad = np.where(is_circle, 0, np.abs(wrapped(change_rad)))
    onward_rad = (np.sign(radius_m) * change_rad % TAU)[1:-1][is_circle[1:-1]]
    if corner_rad.max() > MAX_CORNER_RAD or not leaves_surely(onward_rad).all():
        return None

    room_m = turn_room_m(1.005 * performance.turn_radius_m, corner_rad)  # a little more, for rounding
    head_m = np.maximum(room_m[:-1], [lead_out_m(pivot, performance) for pivot in course.pivots[:-1]])
    tail_m = np.maximum(room_m[1:], [lead_in_m(pivot, performance) for pivot in course.pivots[1:]])
    # An aircraft must be out of one turn before it starts the next, or lines up with a circle.
    needed_m = np.maximum(head_m, room_m[:-1] + np.where(is_circle[1:], tail_m, room_m[1:]))
    if np.any(length_m < needed_m - 1e-6):
        return None
    right = to_right(heading_rad)
    start_m = centre_m[:-1] - radius_m[:-1, None] * right
    end_m = centre_m[1:] - radius_m[1:, None] * right
    return Legs(start_m, end_m, heading_rad, length_m, head_m, tail_m)


def leaves_surely(onward_rad: Floats | float) -> Bools:
    """Whether an autopilot is sure to leave a ring on the planned lap."""
    return np.asarray((onward_rad >= MIN_ONWARD_RAD) & (onward_rad <= MAX_ONWARD_RAD))
