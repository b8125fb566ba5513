"""Tours in the plane that touch disks, as compiled code holds them, and their geometry.

A tour is a list of *stops*, each a point of one disk. Any other disk of the tour is crossed by one of its
legs, and remembers that leg's two stops. A move marks the stops of each leg that it changes, so the disks
that must be looked at again are those with both stops marked.
"""

import math
from typing import NamedTuple

import numpy as np

from loiterplan_core.arrays import Bools, Floats, Ints
from loiterplan_core.jit import compiled

NONE = -1


class Disks(NamedTuple):
    """Where to pass. The last two are points: where every tour starts, and where it ends."""

    x_m: Floats
    y_m: Floats
    radius_m: Floats
    anchor_x_m: Floats  # a point of the disk at which an aircraft can fly
    anchor_y_m: Floats
    circling_m: Floats  # what its upload adds to a tour
    calls: Floats  # the slots that it takes
    worth: Floats  # in sensors
    is_ring: Bools  # it stays a stop, even on a straight line


class Room(NamedTuple):
    """A grid of the places at which a stop may lie. With no cells, it may lie anywhere."""

    west_m: float
    south_m: float
    cell_m: float
    is_free: Bools


class Costs(NamedTuple):
    """What a tour may take, and what it costs, in metres of flight."""

    longest_m: float
    most_stops: int
    most_calls: float
    stop_m: float  # for the turn
    flight_m: float  # for the landing and the turnaround
    even_m: float  # if not 0, a tour costs the cube of its length over this, which evens the tours out
    stagger_m: float = 0.0  # by which each tour should then be shorter than the one before, to land in turn
    aircraft: int = 1


class Tours(NamedTuple):
    stops: Ints  # a row of disks for each tour, from the start to the end
    sizes: Ints  # of each row
    length_m: Floats  # with its turns and its circling
    calls: Floats
    members: Ints
    x_m: Floats  # for each disk that is a stop
    y_m: Floats
    tour: Ints  # for each disk
    leg_from: Ints  # NONE for a stop, and for a disk with no tour
    leg_to: Ints


class Marks(NamedTuple):
    """For each disk. One more entry, always false, answers for NONE."""

    changed: Bools  # since the disks were last looked at
    loose: Bools  # worth sliding
    work: Ints  # one count of the steps taken, by which a search ends


@compiled
def apart_m(east_m: float, north_m: float) -> float:
    return math.sqrt(east_m * east_m + north_m * north_m)


@compiled
def nearest_on_leg(ax: float, ay: float, bx: float, by: float, x: float, y: float) -> tuple[float, float]:
    east, north = bx - ax, by - ay
    share = ((x - ax) * east + (y - ay) * north) / (east * east + north * north + 1e-12)
    share = min(max(share, 0.0), 1.0)
    return ax + share * east, ay + share * north


@compiled
def touching_point(
    ax: float, ay: float, bx: float, by: float, x: float, y: float, radius_m: float
) -> tuple[float, float]:
    """The point of a disk that makes the way from a to b shortest, if the straight way misses the disk.

    There the radius bisects the two legs, so it meets ab where that is divided in the ratio of the legs.
    """
    qx, qy = nearest_on_leg(ax, ay, bx, by, x, y)
    px, py = x, y
    for _ in range(4):
        scale = radius_m / max(apart_m(qx - x, qy - y), radius_m, 1e-9)
        px, py = x + scale * (qx - x), y + scale * (qy - y)
        before_m, after_m = apart_m(px - ax, py - ay), apart_m(px - bx, py - by)
        share = before_m / (before_m + after_m + 1e-12)
        qx, qy = ax + share * (bx - ax), ay + share * (by - ay)
    return px, py


@compiled
def is_free(room: Room, x: float, y: float) -> bool:
    rows, columns = room.is_free.shape
    row, column = round((y - room.south_m) / room.cell_m), round((x - room.west_m) / room.cell_m)
    return rows == 0 or (0 <= row < rows and 0 <= column < columns and room.is_free[row, column])


@compiled
def freed(room: Room, x: float, y: float, anchor_x: float, anchor_y: float) -> tuple[float, float]:
    """The first free place on the way from a point to its disk's anchor."""
    steps = min(int(apart_m(anchor_x - x, anchor_y - y) / room.cell_m) + 1, 24)
    for step in range(steps):
        px, py = x + (anchor_x - x) * step / steps, y + (anchor_y - y) * step / steps
        if is_free(room, px, py):
            return px, py
    return anchor_x, anchor_y


@compiled
def tour_cost_m(costs: Costs, tour: int, length_m: float) -> float:
    if not costs.even_m:
        return costs.flight_m + length_m
    start_m = costs.stagger_m * (tour % costs.aircraft)
    return ((start_m + length_m) ** 3 - start_m**3) / (3 * costs.even_m**2)


@compiled
def detour_m(x_m: Floats, y_m: Floats, before: int, after: int, x: float, y: float) -> float:
    ax, ay, bx, by = x_m[before], y_m[before], x_m[after], y_m[after]
    return apart_m(x - ax, y - ay) + apart_m(x - bx, y - by) - apart_m(bx - ax, by - ay)


@compiled
def copy_tours(source: Tours, target: Tours) -> None:
    for tour in range(len(source.sizes)):
        for at in range(source.sizes[tour]):
            target.stops[tour, at] = source.stops[tour, at]
        target.sizes[tour], target.members[tour] = source.sizes[tour], source.members[tour]
        target.length_m[tour], target.calls[tour] = source.length_m[tour], source.calls[tour]
    _copy(source.x_m, target.x_m)
    _copy(source.y_m, target.y_m)
    _copy(source.tour, target.tour)
    _copy(source.leg_from, target.leg_from)
    _copy(source.leg_to, target.leg_to)


@compiled
def _copy(source: Floats | Ints, target: Floats | Ints) -> None:
    for index in range(len(source)):  # far quicker than a slice, and quicker to compile
        target[index] = source[index]


def no_tours(disks: Disks, costs: Costs, most_tours: int) -> Tours:
    count = len(disks.x_m) - 2
    stops = np.zeros((most_tours, min(costs.most_stops, count) + 3), dtype=np.int64)
    stops[:, :2] = count, count + 1
    direct_m = math.hypot(disks.x_m[-1] - disks.x_m[-2], disks.y_m[-1] - disks.y_m[-2])
    return Tours(
        stops,
        np.full(most_tours, 2),
        np.full(most_tours, direct_m),
        np.zeros(most_tours),
        np.zeros(most_tours, dtype=np.int64),
        disks.x_m.copy(),
        disks.y_m.copy(),
        *np.full((3, count), NONE),
    )
