"""The compiled moves that change tours."""

import math

from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.collect.tours import (
    NONE,
    Costs,
    Disks,
    Marks,
    Room,
    Tours,
    apart_m,
    detour_m,
    freed,
    is_free,
    nearest_on_leg,
    touching_point,
    tour_cost_m,
)
from loiterplan_core.jit import compiled

LEAST_GAIN_M = 0.05

Disk = tuple[
    float, float, float, float, float, bool
]  # its place, radius and anchor, and whether it is a ring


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
