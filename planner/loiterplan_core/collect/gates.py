"""Each stop of a tour is flown as a *gate*: a ring, or a point that is passed straight through.

A pass has half of its turn before it and half after. A slot fits on the short straight between, and even a
hairpin needs no corner over a right angle.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from loiterplan_core.flight.course import (
    MAX_CORNER_RAD,
    Pivot,
    shortest_leg_m,
    tangents,
    to_right,
    turn_room_m,
    wrapped,
)
from loiterplan_core.flight.ends import End
from loiterplan_core.flight.routes import Router
from loiterplan_core.flight.steps import Ring

NEAR_RADII = 2.2  # two stops that are closer than this many turn radii share one gate
SKEW_RAD = math.radians(80)  # the sharpest corner that is made to pass on a heading of its own


class Stop(NamedTuple):
    x_m: float
    y_m: float
    straight_m: float = 0.0  # that its slots want
    ring: Ring | None = None
    heading_rad: float | None = None  # that it wants, if it stands for two stops


class Gate(NamedTuple):
    end: End
    straight_m: float = 0.0


def spaced(router: Router, stops: Sequence[Stop]) -> list[Stop]:
    """Without the stops that are too near to another, or to the airfield, for turns of their own."""
    near_m = NEAR_RADII * router.performance.turn_radius_m
    # The airfield's two ends count as rings, since they cannot be merged or moved either.
    kept = [Stop(*router.takeoff.pivot[:2], ring=Ring(0, 0, 0, 0))]
    arrival = router.arrival.pivot
    for stop in (*stops, Stop(*arrival[:2], ring=Ring(0, 0, abs(arrival.radius_m), 0))):
        last = kept[-1]
        apart_m = math.dist(last[:2], stop[:2])
        if apart_m >= near_m + sum(each.ring.radius_m for each in (last, stop) if each.ring):
            kept.append(stop)
        elif stop.ring:
            kept[len(kept) - (last.ring is None) :] = [stop]
        elif not last.ring:
            straight_m = apart_m + max(last.straight_m, stop.straight_m)
            heading_rad = math.atan2(stop.x_m - last.x_m, stop.y_m - last.y_m) if apart_m else None
            kept[-1] = Stop(
                (last.x_m + stop.x_m) / 2, (last.y_m + stop.y_m) / 2, straight_m, None, heading_rad
            )
    return kept[1:-1]


def straight_pass(stop: Stop, in_rad: float, turn_rad: float) -> Gate:
    """Halfway through the turn, or as near to the stop's own heading as the corners allow."""
    heading_rad = in_rad + turn_rad / 2
    if stop.heading_rad is not None:
        free_rad = max(SKEW_RAD - abs(turn_rad) / 2, 0.0)
        heading_rad += min(max(math.remainder(stop.heading_rad - heading_rad, math.tau), -free_rad), free_rad)
    return Gate(End(Pivot(stop.x_m, stop.y_m), heading_rad), stop.straight_m)


def plain_ways(start: Gate, end: Gate, radius_m: float) -> Iterator[tuple[Pivot, ...]]:
    """The corners that might join two gates. The later ways are for gates that are close together."""
    tight = start._replace(straight_m=0.0), end._replace(straight_m=0.0)
    ways = _two_corners(start, end, radius_m), _one_corner(start.end, end.end), _two_corners(*tight, radius_m)
    yield from (way for way in dict.fromkeys(ways) if way is not None)


def _one_corner(start: End, end: End) -> tuple[Pivot] | None:
    """Where the lines of two passes meet, if that is between them."""
    if start.heading_rad is None or end.heading_rad is None:
        return None
    apart_m, turn_rad = np.subtract(end.pivot[:2], start.pivot[:2]), end.heading_rad - start.heading_rad
    out_m, in_m = -apart_m @ to_right(end.heading_rad), apart_m @ to_right(start.heading_rad)
    if min(out_m * math.sin(turn_rad), in_m * math.sin(turn_rad)) <= 0:
        return None
    return (_along(start, float(out_m) / math.sin(turn_rad)),)


def _two_corners(start: Gate, end: Gate, radius_m: float) -> tuple[Pivot, ...] | None:
    """One corner after a straight pass and one before the next, each as near as its turn allows."""
    gates, shortest_m = (start, end), 1.01 * shortest_leg_m(radius_m)
    passes = [
        n for n, gate in enumerate(gates) if gate.end.heading_rad is not None and not gate.end.is_takeoff
    ]
    pivots, leads_m = [start.end.pivot, end.end.pivot], [shortest_m, shortest_m]
    for _ in range(3):
        for n in passes:
            pivots[n] = _along(gates[n].end, -leads_m[n] if n else leads_m[n])
        (one, other) = np.array(pivots)
        heading_rad = float(tangents(one[:2], one[2], other[:2], other[2])[0])
        for n in passes:
            turn_rad = abs(float(wrapped(heading_rad - (gates[n].end.heading_rad or 0.0))))
            if not turn_rad <= MAX_CORNER_RAD:
                return None
            room_m = float(turn_room_m(1.02 * radius_m, turn_rad))
            leads_m[n] = max(room_m + gates[n].straight_m / 2, shortest_m)
    return tuple(pivots[n] for n in passes)


def _along(end: End, distance_m: float) -> Pivot:
    assert end.heading_rad is not None
    east_m, north_m = distance_m * math.sin(end.heading_rad), distance_m * math.cos(end.heading_rad)
    return Pivot(end.pivot.x_m + east_m, end.pivot.y_m + north_m)
