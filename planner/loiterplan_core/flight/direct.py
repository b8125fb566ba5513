"""The plainest ways between two ends: a turn, a straight leg and another turn, as in Dubins's paths.

A turn is drawn as corners round its arc, which leaves each leg just the room that its corners take. Where
the way is too short for its climb, one of the turns is a circle instead.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from loiterplan_core.arrays import TAU, Floats
from loiterplan_core.flight.course import (
    LEAD_OUT_RADII,
    MAX_CORNER_RAD,
    Pivot,
    leaves_surely,
    shortest_leg_m,
    tangents,
    to_right,
    turn_room_m,
)
from loiterplan_core.flight.ends import Ports
from loiterplan_core.flight.performance import Performance

SENSES = np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])
CIRCLES = np.array([(False, False), (True, False), (False, True)])  # which of the two turns is a circle


class Way(NamedTuple):
    length_m: float
    leaving: int  # the port of the start
    reaching: int  # and of the end
    between: list[Pivot]


def direct_ways(
    start: Ports, end: Ports, climb_m: float, circle_radius_m: float, performance: Performance
) -> Iterator[Way]:
    """The best way for each port of whichever end has more, shortest first. `climb_m` must fit in each."""
    # The axes are: the start's port, the end's port, the senses, the circles, and first or second turn.
    sense = SENSES[:, None, :]
    radius_m = np.where(CIRCLES, circle_radius_m, 1.02 * performance.turn_radius_m)
    signed_m = sense * radius_m
    from_rad = start.heading_rad[:, None, None, None]
    to_rad = end.heading_rad[:, None, None]
    first_m = start.place_m[:, None, None, None] + signed_m[..., :1] * to_right(from_rad)
    second_m = end.place_m[:, None, None] + signed_m[..., 1:] * to_right(to_rad)
    heading_rad, straight_m = tangents(first_m, signed_m[..., 0], second_m, signed_m[..., 1])
    turn_rad = sense * np.stack([heading_rad - from_rad, to_rad - heading_rad], axis=-1) % TAU

    corners = np.maximum(np.ceil(turn_rad / MAX_CORNER_RAD), 1)
    room_m = np.where(CIRCLES, 0, turn_room_m(1.02 * performance.turn_radius_m, turn_rad / corners))
    turns_m = np.where(CIRCLES, radius_m * (TAU + turn_rad), 2 * corners * room_m)
    length_m = straight_m + turns_m.sum(axis=-1)
    has_circle = CIRCLES.any(axis=-1)
    possible = (
        (has_circle | (length_m * performance.gradient >= climb_m))
        & (~CIRCLES | leaves_surely(turn_rad)).all(axis=-1)
        & (straight_m + room_m.sum(axis=-1) >= shortest_leg_m(performance.turn_radius_m))
        & (~has_circle | (straight_m >= LEAD_OUT_RADII * circle_radius_m))
    )
    length_m += start.lead_m[:, None, None, None] + end.lead_m[:, None, None]
    cost_m = np.where(possible, length_m, np.inf)

    for leaving, reaching, senses, circles in _best_for_each_port(cost_m):
        index = leaving, reaching, senses, circles
        first = _turn(
            first_m[leaving, 0, senses, circles],
            signed_m[senses, circles, 0],
            start.heading_rad[leaving],
            turn_rad[index][0],
            CIRCLES[circles, 0],
        )
        second = _turn(
            second_m[reaching, senses, circles],
            signed_m[senses, circles, 1],
            heading_rad[index],
            turn_rad[index][1],
            CIRCLES[circles, 1],
        )
        yield Way(float(length_m[index]), leaving, reaching, first + second)


def _best_for_each_port(cost_m: Floats) -> Iterator[tuple[int, int, int, int]]:
    side = int(cost_m.shape[1] >= cost_m.shape[0])
    order = np.argsort(cost_m, axis=None, kind="stable")[: np.isfinite(cost_m).sum()]
    indices = np.column_stack(np.unravel_index(order, cost_m.shape))
    for row in np.sort(np.unique(indices[:, side], return_index=True)[1]):
        leaving, reaching, senses, circles = indices[row].tolist()
        yield leaving, reaching, senses, circles


def _turn(
    centre_m: Floats, radius_m: float, from_rad: float, turn_rad: float, is_circle: bool
) -> list[Pivot]:
    if is_circle:
        return [Pivot(float(centre_m[0]), float(centre_m[1]), float(radius_m))]
    corners = max(math.ceil(turn_rad / MAX_CORNER_RAD), 1)
    each_rad = turn_rad / corners
    middle_rad = from_rad + math.copysign(each_rad, radius_m) * (np.arange(corners) + 0.5)
    places_m = centre_m - radius_m / math.cos(each_rad / 2) * to_right(middle_rad)
    return [Pivot(x_m, y_m) for x_m, y_m in places_m.tolist()]
