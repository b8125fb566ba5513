"""Tours in the plane that touch disks, and the compiled moves that change them.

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
LEAST_GAIN_M = 0.05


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


Disk = tuple[
    float, float, float, float, float, bool
]  # one row of Disks: its place, radius, anchor and is_ring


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
def mark(marks: Marks, one: int, two: int, three: int) -> None:
    for stop in (one, two, three):
        marks.changed[stop] = marks.loose[stop] = True


@compiled
def drop_stop(tours: Tours, marks: Marks, costs: Costs, tour: int, place: int) -> None:
    """Its disk stays with the tour, as if the new leg crossed it, until it is looked at again."""
    row, x_m, y_m = tours.stops[tour], tours.x_m, tours.y_m
    before, disk, after = row[place - 1], row[place], row[place + 1]
    tours.length_m[tour] -= detour_m(x_m, y_m, before, after, x_m[disk], y_m[disk]) + costs.stop_m
    tours.sizes[tour] -= 1
    for later in range(place, tours.sizes[tour]):
        row[later] = row[later + 1]
    tours.leg_from[disk], tours.leg_to[disk] = before, after
    mark(marks, before, disk, after)


@compiled
def release(disks: Disks, tours: Tours, disk: int) -> None:
    """Takes a disk that is no stop from its tour."""
    tour = tours.tour[disk]
    if tour != NONE:
        tours.length_m[tour] -= disks.circling_m[disk]
        tours.calls[tour] -= disks.calls[disk]
        tours.members[tour] -= 1
        tours.tour[disk] = tours.leg_from[disk] = tours.leg_to[disk] = NONE


@compiled
def _cheapest_leg(
    row: Ints, legs: int, x_m: Floats, y_m: Floats, room: Room, disk: Disk, below_m: float
) -> tuple[int, float, float, float, int]:
    """The leg, the detour, the new stop and the work done. The detour is -1 if the leg crosses the disk."""
    x, y, radius_m, anchor_x, anchor_y, is_ring = disk
    best, work = (NONE, below_m, x, y), legs + 10
    for leg in range(legs):
        ax, ay, bx, by = x_m[row[leg]], y_m[row[leg]], x_m[row[leg + 1]], y_m[row[leg + 1]]
        qx, qy = nearest_on_leg(ax, ay, bx, by, x, y)
        gap_m = apart_m(qx - x, qy - y) - radius_m
        if gap_m <= 1e-6 and not is_ring and is_free(room, qx, qy):
            return leg, -1.0, qx, qy, work - legs + leg
        # No detour is shorter than one to a point as far from the leg's middle.
        if gap_m > 0 and 4 * gap_m**2 >= best[1] * (best[1] + 2 * apart_m(bx - ax, by - ay)):
            continue
        work += 20
        px, py = touching_point(ax, ay, bx, by, x, y, radius_m)
        px, py = freed(room, px, py, anchor_x, anchor_y)
        added_m = max(detour_m(x_m, y_m, row[leg], row[leg + 1], px, py), 0.0)
        if added_m < best[1]:
            best = leg, added_m, px, py
    return best[0], best[1], best[2], best[3], work


@compiled
def place(disks: Disks, room: Room, costs: Costs, tours: Tours, marks: Marks, disk: int) -> None:
    """Gives a released disk to the tour that takes it most cheaply, if any has room."""
    best_m, best_tour, best = math.inf, NONE, (NONE, 0.0, 0.0, 0.0)
    circling_m, calls, tried_empty = disks.circling_m[disk], disks.calls[disk], False
    anchor_x, anchor_y = disks.anchor_x_m[disk], disks.anchor_y_m[disk]
    own = disks.x_m[disk], disks.y_m[disk], disks.radius_m[disk], anchor_x, anchor_y, disks.is_ring[disk]
    marks.work[0] += 30 + len(tours.sizes)
    for tour in range(len(tours.sizes)):
        is_empty, length_m, legs = tours.members[tour] == 0, tours.length_m[tour], tours.sizes[tour] - 1
        spare_m = costs.longest_m - length_m - circling_m
        if (is_empty and tried_empty) or spare_m < 0 or tours.calls[tour] + calls > costs.most_calls:
            continue
        tried_empty |= is_empty
        below_m = max(spare_m - costs.stop_m, 0.0) if legs <= costs.most_stops else 0.0
        if not costs.even_m:
            below_m = min(below_m, max(best_m - circling_m, 0.0))
        leg, added_m, x, y, work = _cheapest_leg(
            tours.stops[tour], legs, tours.x_m, tours.y_m, room, own, below_m
        )
        marks.work[0] += work
        if leg != NONE:
            longer_m = length_m + circling_m + (added_m + costs.stop_m if added_m >= 0 else 0.0)
            cost_m = tour_cost_m(costs, tour, longer_m) - tour_cost_m(costs, tour, length_m) * (not is_empty)
            if cost_m < best_m:
                best_m, best_tour, best = cost_m, tour, (leg, added_m, x, y)
    if best_tour == NONE:
        return

    row, (leg, added_m, x, y) = tours.stops[best_tour], best
    tours.tour[disk] = best_tour
    tours.length_m[best_tour] += circling_m
    tours.calls[best_tour] += disks.calls[disk]
    tours.members[best_tour] += 1
    if added_m < 0:
        tours.leg_from[disk], tours.leg_to[disk] = row[leg], row[leg + 1]
        return
    mark(marks, row[leg], disk, row[leg + 1])
    for later in range(tours.sizes[best_tour], leg + 1, -1):
        row[later] = row[later - 1]
    row[leg + 1], tours.x_m[disk], tours.y_m[disk] = disk, x, y
    tours.sizes[best_tour] += 1
    tours.length_m[best_tour] += added_m + costs.stop_m


@compiled
def slide(disks: Disks, room: Room, costs: Costs, tours: Tours, marks: Marks, tour: int) -> None:
    """Moves each loose stop to the best point of its disk, or drops it if its neighbours' leg will do."""
    row, x_m, y_m, at = tours.stops[tour], tours.x_m, tours.y_m, 1
    while at < tours.sizes[tour] - 1:
        before, disk, after = row[at - 1], row[at], row[at + 1]
        if marks.loose[disk] and not disks.is_ring[disk]:
            marks.work[0] += 20
            marks.loose[disk] = False
            ax, ay, bx, by = x_m[before], y_m[before], x_m[after], y_m[after]
            x, y, radius_m = disks.x_m[disk], disks.y_m[disk], disks.radius_m[disk]
            px, py = nearest_on_leg(ax, ay, bx, by, x, y)
            if apart_m(px - x, py - y) <= radius_m and is_free(room, px, py):
                drop_stop(tours, marks, costs, tour, at)
                continue
            px, py = touching_point(ax, ay, bx, by, x, y, radius_m)
            px, py = freed(room, px, py, disks.anchor_x_m[disk], disks.anchor_y_m[disk])
            gain_m = detour_m(x_m, y_m, before, after, x_m[disk], y_m[disk])
            gain_m -= detour_m(x_m, y_m, before, after, px, py)
            if gain_m > LEAST_GAIN_M:
                x_m[disk], y_m[disk] = px, py
                tours.length_m[tour] -= gain_m
                mark(marks, before, disk, after)
        at += 1


@compiled
def _swap_gain_m(x_m: Floats, y_m: Floats, a: int, b: int, c: int, d: int) -> float:
    """Of legs ac and bd in place of ab and cd."""
    old_m = apart_m(x_m[a] - x_m[b], y_m[a] - y_m[b]) + apart_m(x_m[c] - x_m[d], y_m[c] - y_m[d])
    return old_m - apart_m(x_m[a] - x_m[c], y_m[a] - y_m[c]) - apart_m(x_m[b] - x_m[d], y_m[b] - y_m[d])


@compiled
def reverse(tours: Tours, marks: Marks, tour: int, one: int, other: int) -> None:
    """Flies the stops between two legs the other way round."""
    row, first, last = tours.stops[tour], min(one, other) + 1, max(one, other)
    a, b, c, d = row[first - 1], row[first], row[last], row[last + 1]
    tours.length_m[tour] -= _swap_gain_m(tours.x_m, tours.y_m, a, b, c, d)
    mark(marks, a, b, c)
    mark(marks, b, c, d)
    while first < last:
        row[first], row[last] = row[last], row[first]
        first, last = first + 1, last - 1


@compiled
def uncross(tours: Tours, marks: Marks, tour: int) -> None:
    """2-opt, for each leg between two loose stops."""
    row, x_m, y_m, legs = tours.stops[tour], tours.x_m, tours.y_m, tours.sizes[tour] - 1
    for leg in range(legs):
        a, b = row[leg], row[leg + 1]
        if not (marks.loose[a] and marks.loose[b]):
            continue
        marks.work[0] += legs // 2
        best_m, best = LEAST_GAIN_M, NONE
        ax, ay, bx, by = x_m[a], y_m[a], x_m[b], y_m[b]
        squared_m2 = (ax - bx) ** 2 + (ay - by) ** 2
        for other in range(legs):
            c, d = row[other], row[other + 1]
            nearer_m2 = min((ax - x_m[c]) ** 2 + (ay - y_m[c]) ** 2, (bx - x_m[d]) ** 2 + (by - y_m[d]) ** 2)
            if nearer_m2 < squared_m2 and abs(other - leg) > 1:
                gain_m = _swap_gain_m(x_m, y_m, a, b, c, d)
                if gain_m > best_m:
                    best_m, best = gain_m, other
        if best != NONE:
            reverse(tours, marks, tour, leg, best)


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
