"""A time that the tracks of no plan can beat, in still air, if it empties a given set of sensors.

Each bound holds alone, so the largest holds. docs/collect.md has the proofs.
"""

import math

import numpy as np

from loiterplan_core.arrays import TAU, Floats, Ints
from loiterplan_core.collect.task import Task
from loiterplan_core.flight.course import ahead
from loiterplan_core.link import airtime

DIRECTIONS = 180
SUBSETS = (4, 6, 8, 12, 16, 24, 32, 48, 64, 96)  # how many disks the spanning trees join
ASCENTS = 30


def bound_s(task: Task, sensors: Ints) -> float:
    places_m = np.vstack([np.zeros(2), task.places_m[sensors] - task.router.airfield.home_m[:2]])
    radius_m = np.append(0.0, task.farthest_m[sensors])
    fastest_mps = max(airframe.airspeed_mps for airframe in task.fleet)
    walk_s = max(hull_m(places_m, radius_m), spanning_m(places_m, radius_m)) / fastest_mps

    # A flight takes at least the way to its farthest disk and back. The way to its nearest has no slots.
    away_s = 2 * np.maximum(np.hypot(*places_m.T) - radius_m, 0)[1:] / fastest_mps
    slots_s, longest_s = slots_time_s(task, sensors), task.router.performance.usable_s
    flights = max(math.ceil(slots_s.sum() / longest_s), 1)
    return max(walk_s, float(slots_s.sum() + flights * away_s.min()), float(away_s @ slots_s) / longest_s)


def slots_time_s(task: Task, sensors: Ints) -> Floats:
    """The least time in still air over each sensor's slots, which are long enough for the wind."""
    radio, demand, wind_mps = task.radio, task.sensors.demand[sensors], task.airspace.limits.wind_mps
    stretches = [(1 + radio.slack_share) * (1 + wind_mps / each.airspeed_mps) for each in task.fleet]
    unit_s = min(stretch / each.rate for stretch, each in zip(stretches, task.fleet, strict=True))
    fixed_s = min(airtime.fixed_s(radio, each.rate, waking=False) for each in task.fleet)
    return demand * unit_s + fixed_s * min(stretches)


def hull_m(places_m: Floats, radius_m: Floats) -> float:
    """By Cauchy's formula, from how far a closed walk that touches every disk must go in each direction."""
    ways = ahead(np.linspace(0, TAU, DIRECTIONS, endpoint=False))
    return 2 * math.sin(math.pi / DIRECTIONS) * sum(float((places_m @ way - radius_m).max()) for way in ways)


def spanning_m(places_m: Floats, radius_m: Floats) -> float:
    """Held and Karp's bound on the gaps between some of the disks, which are chosen to lie far apart."""
    chosen, gap_m = [0], np.full(len(places_m), np.inf)
    while len(chosen) < SUBSETS[-1]:
        last = chosen[-1]
        gap_m = np.minimum(gap_m, np.hypot(*(places_m - places_m[last]).T) - radius_m - radius_m[last])
        if gap_m.max() <= 0:
            break
        chosen.append(int(gap_m.argmax()))
    places_m, radius_m = places_m[chosen], radius_m[chosen]
    gaps_m = np.maximum(
        np.linalg.norm(places_m[:, None] - places_m, axis=2) - radius_m[:, None] - radius_m, 0
    )
    counts = {min(count, len(chosen)) for count in SUBSETS} - {1, 2}
    return max((_held_karp_m(gaps_m[:count, :count]) for count in counts), default=0.0)


def _held_karp_m(gaps_m: Floats) -> float:
    """A tour is a tree with one more edge. Tolls at the nodes cost every tour the same, and trees more."""
    tolls_m, best_m = np.zeros(len(gaps_m)), 0.0
    for step in range(ASCENTS):
        length_m, degrees = _one_tree(gaps_m + tolls_m + tolls_m[:, None])
        best_m = max(best_m, length_m - 2 * float(tolls_m.sum()))
        if np.all(degrees == 2):
            break
        tolls_m += (degrees - 2) * best_m / len(gaps_m) * 0.15 * 0.88**step
    return best_m


def _one_tree(costs_m: Floats) -> tuple[float, Ints]:
    """The cheapest tree on all nodes but the first, and the first's two cheapest edges. Also the degrees."""
    from scipy.sparse.csgraph import minimum_spanning_tree

    inner_m = costs_m[1:, 1:]
    one, other = minimum_spanning_tree(np.triu(inner_m - inner_m.min() + 1, 1)).nonzero()  # zero is no edge
    nearest = 1 + np.argsort(costs_m[0, 1:])[:2]
    degrees = np.bincount(np.concatenate([one + 1, other + 1, nearest, [0, 0]]), minlength=len(costs_m))
    return float(inner_m[one, other].sum() + costs_m[0, nearest].sum()), degrees
