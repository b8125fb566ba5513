"""The steps of the search for tours: ruin a neighbourhood, recreate it, and keep the result or not.

This is ruin and recreate (Schrimpf and others, 2000), with the moves of moves.py.
"""

import math

import numpy as np

from loiterplan_core.arrays import Bools, Floats, Ints
from loiterplan_core.collect.moves import drop_stop, place, release, reverse, slide, uncross
from loiterplan_core.collect.tours import (
    NONE,
    Costs,
    Disks,
    Marks,
    Room,
    Tours,
    apart_m,
    copy_tours,
    is_free,
    nearest_on_leg,
    tour_cost_m,
)
from loiterplan_core.jit import compiled

MOST_RUINED = 12  # stops
MOST_RELEASED = 40  # other disks
UNSERVED_M = 1e7  # dearer than any tour


@compiled
def _random(state: Ints) -> float:
    """From 0 up to 1, by a linear congruence that is the same on every machine."""
    state[0] = (state[0] * 25214903917 + 11) & (2**48 - 1)
    return float(state[0] / 2**48)


@compiled
def _still_crossed(disks: Disks, room: Room, tours: Tours, disk: int, legs: Ints, count: int) -> bool:
    """Whether one of these legs, which are rows of a tour and two stops, will do for the disk."""
    x, y, x_m, y_m = disks.x_m[disk], disks.y_m[disk], tours.x_m, tours.y_m
    for leg in range(count):
        if legs[leg, 0] == tours.tour[disk]:
            a, b = legs[leg, 1], legs[leg, 2]
            qx, qy = nearest_on_leg(x_m[a], y_m[a], x_m[b], y_m[b], x, y)
            if (qx - x) ** 2 + (qy - y) ** 2 <= disks.radius_m[disk] ** 2 and is_free(room, qx, qy):
                tours.leg_from[disk], tours.leg_to[disk] = a, b
                return True
    return False


@compiled
def _release_missed(disks: Disks, room: Room, tours: Tours, marks: Marks, waiting: Ints, count: int) -> int:
    """Adds to `waiting` the disks whose legs have changed, and that no changed leg crosses now."""
    changed, leg_from, leg_to = marks.changed, tours.leg_from, tours.leg_to
    legs, leg_count = np.empty((tours.sizes.sum(), 3), np.int64), 0
    for tour in range(len(tours.sizes)):
        for at in range(tours.sizes[tour] - 1):
            a, b = tours.stops[tour, at], tours.stops[tour, at + 1]
            if changed[a] and changed[b] and tours.members[tour]:
                legs[leg_count, 0], legs[leg_count, 1], legs[leg_count, 2] = tour, a, b
                leg_count += 1
    for disk in range(len(leg_from) if leg_count else 0):
        if changed[leg_from[disk]] and changed[leg_to[disk]]:
            marks.work[0] += 8 + leg_count // 2
            if disks.is_ring[disk] or not _still_crossed(disks, room, tours, disk, legs, leg_count):
                release(disks, tours, disk)
                waiting[count] = disk
                count += 1
    changed.fill(False)
    marks.work[0] += 30 + (len(leg_from) + len(legs)) // 6
    return count


@compiled
def _has_loose_stop(row: Ints, count: int, loose: Bools) -> bool:
    found = False
    for at in range(1, count - 1):
        found |= loose[row[at]]
    return found


@compiled
def recreate(
    disks: Disks, room: Room, costs: Costs, tours: Tours, marks: Marks, waiting: Ints, count: int, state: Ints
) -> None:
    """Places the first `count` disks of `waiting`, and any that were missed. Then it tightens the tours."""
    uncrossing = _random(state) < 0.7
    for tightenings_left in range(2, -1, -1):
        count = _release_missed(disks, room, tours, marks, waiting, count)
        while count:
            pick = int(_random(state) * count)
            place(disks, room, costs, tours, marks, waiting[pick])
            count -= 1
            waiting[pick] = waiting[count]
            if not count:
                count = _release_missed(disks, room, tours, marks, waiting, count)
        for tour in range(len(tours.sizes) if tightenings_left else 0):
            if not _has_loose_stop(tours.stops[tour], tours.sizes[tour], marks.loose):
                continue
            marks.work[0] += 60 + tours.sizes[tour]
            if uncrossing:
                uncross(tours, marks, tour)
            for _ in range(3):
                slide(disks, room, costs, tours, marks, tour)
    marks.loose.fill(False)


@compiled
def _nearest_within_m(away_m: Floats, count: int) -> float:
    """The distance within which the nearest `count` lie."""
    nearest_m = np.full(count, np.inf)
    for each_m in away_m:
        at = count - 1
        if each_m < nearest_m[at]:
            while at and nearest_m[at - 1] > each_m:
                nearest_m[at] = nearest_m[at - 1]
                at -= 1
            nearest_m[at] = each_m
    return float(nearest_m[-1])


@compiled
def _ruin_stops(costs: Costs, tours: Tours, marks: Marks, x: float, y: float, state: Ints) -> None:
    """Drops the stops nearest to a place. Sometimes it also joins two of the gaps the other way round."""
    away_m, count = np.empty(tours.sizes.sum()), 0
    for tour in range(len(tours.sizes)):
        for stop in tours.stops[tour, 1 : tours.sizes[tour] - 1]:
            away_m[count] = apart_m(tours.x_m[stop] - x, tours.y_m[stop] - y)
            count += 1
    within_m = _nearest_within_m(away_m[:count], 1 + int(MOST_RUINED * _random(state) ** 1.5))
    marks.work[0] += count
    for tour in range(len(tours.sizes)):
        row, first_gap, last_gap, at = tours.stops[tour], NONE, NONE, 1
        while at < tours.sizes[tour] - 1:
            if apart_m(tours.x_m[row[at]] - x, tours.y_m[row[at]] - y) <= within_m:
                drop_stop(tours, marks, costs, tour, at)
                if first_gap == NONE or (last_gap != first_gap and _random(state) < 0.3):
                    first_gap = at - 1 if last_gap == NONE else last_gap
                last_gap = at - 1
            else:
                at += 1
        if last_gap - first_gap > 1 and _random(state) < 0.25:
            reverse(tours, marks, tour, first_gap, last_gap)


@compiled
def _release_near(disks: Disks, tours: Tours, marks: Marks, seed: int, waiting: Ints, state: Ints) -> int:
    """Lets the disks round one change tours, or join one. Returns how many are waiting."""
    away_m = np.empty(len(tours.tour))
    for disk in range(len(away_m)):
        away_m[disk] = (disks.x_m[disk] - disks.x_m[seed]) ** 2 + (disks.y_m[disk] - disks.y_m[seed]) ** 2
    within_m, count = _nearest_within_m(away_m, 1 + int(MOST_RELEASED * _random(state))), 0
    marks.work[0] += len(away_m) // 2
    for disk in range(len(away_m)):
        if away_m[disk] <= within_m and (tours.leg_from[disk] != NONE or tours.tour[disk] == NONE):
            release(disks, tours, disk)
            waiting[count] = disk
            count += 1
    return count


@compiled
def total_cost_m(disks: Disks, costs: Costs, tours: Tours) -> float:
    total_m = 0.0
    for tour in range(len(tours.sizes)):
        if tours.members[tour]:
            total_m += tour_cost_m(costs, tour, tours.length_m[tour])
            total_m += UNSERVED_M * (tours.length_m[tour] > costs.longest_m + 1e-3)  # after a reversal
    for disk in range(len(tours.tour) if tours.members.sum() < len(tours.tour) else 0):
        if tours.tour[disk] == NONE:
            total_m += UNSERVED_M * disks.worth[disk]
    return total_m


@compiled
def anneal(
    disks: Disks,
    room: Room,
    costs: Costs,
    kept: Tours,
    trial: Tours,
    best: Tours,
    marks: Marks,
    state: Ints,
    temperature_m: float,
    work: int,
) -> None:
    """Goes on from `kept` for so much work, and leaves in `best` the best that has been seen."""
    waiting = np.empty(len(kept.tour), np.int64)
    kept_m, best_m = total_cost_m(disks, costs, kept), total_cost_m(disks, costs, best)
    marks.work[0] = 0
    while marks.work[0] < work:
        copy_tours(kept, trial)
        marks.work[0] += 200 + len(waiting) // 4 + 20 * len(kept.sizes)
        seed = int(_random(state) * len(waiting))
        tour = max(kept.tour[seed], 0)
        if kept.sizes[tour] > 2 and _random(state) < 0.6:  # or else crowds would get all the attention
            seed = kept.stops[tour, 1 + int(_random(state) * (kept.sizes[tour] - 2))]
        _ruin_stops(costs, trial, marks, disks.x_m[seed], disks.y_m[seed], state)
        count = 0
        if kept.members[tour] < len(waiting) or costs.even_m:
            count = _release_near(disks, trial, marks, seed, waiting, state)
        recreate(disks, room, costs, trial, marks, waiting, count, state)
        trial_m = total_cost_m(disks, costs, trial)
        if trial_m < kept_m - temperature_m * math.log(1 - _random(state)):
            copy_tours(trial, kept)
            kept_m = trial_m
            if trial_m < best_m - 1e-6:
                copy_tours(trial, best)
                best_m = trial_m
