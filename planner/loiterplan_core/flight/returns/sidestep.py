"""Move return paths aside where an aircraft has room to turn round on one side only.

An aircraft that is on a path, flying against it, may turn round either way. If the path lies to one side of
it, in short legs, it turns to that side.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from loiterplan_core.arrays import Bools, Floats
from loiterplan_core.flight.course import ahead, to_right
from loiterplan_core.flight.returns.hazards import Judge, Targets
from loiterplan_core.flight.returns.starts import Poses
from loiterplan_core.flight.steps import Step, Steps, Waypoint, legs_m

# In turn radii: how far aside to try, the longest leg there, and how far from the squeeze the shift is whole.
ASIDE, LONGEST_LEG, WHOLE = (1.0, 1.75), 2.0, 2.0
AGAINST = -0.5  # the cosine of the angle between a path and an aircraft that must turn round to follow it


def roomy_sides(poses: Poses, judge: Judge) -> Bools:
    """For each aircraft, whether it has room to turn round to its right, and to its left."""
    return np.column_stack([judge.turning(poses, side) == 0 for side in (1, -1)])


def sidestepped(paths: list[Steps], squeezed: Poses, judge: Judge) -> Iterator[list[Steps]]:
    """Ever farther aside. A path that would not be clear stays as it is."""
    has_room = roomy_sides(squeezed, judge)
    one_sided = has_room[:, 0] != has_room[:, 1]
    squeezed, side = squeezed.take(one_sided), np.where(has_room[one_sided, 0], 1, -1)
    for aside in ASIDE if one_sided.any() else ():
        moved = ((_moved(path, squeezed, aside * side, judge.airspace.turn_radius_m), path) for path in paths)
        yield [new if new != old and _is_clear(new, old, judge) else old for new, old in moved]


def _moved(path: Steps, squeezed: Poses, aside: Floats, turn_radius_m: float) -> Steps:
    """`aside` is in turn radii, to the right. The waypoints beside a ring stay, and so does the last."""
    found: list[Step] = [path[0]]
    for index, (before, step) in enumerate(pairwise(path), 1):
        if not (isinstance(before, Waypoint) and isinstance(step, Waypoint)):
            found.append(step)
            continue
        span_m = np.subtract(step, before)
        pieces = math.ceil(math.hypot(*span_m[:2]) / (LONGEST_LEG * turn_radius_m)) or 1
        points_m = before + np.linspace(0, 1, pieces + 1)[:, None] * span_m
        shifts_m = _shifts_m(points_m, math.atan2(*span_m[:2]), squeezed, aside, turn_radius_m)
        if index + 1 == len(path) or not isinstance(path[index + 1], Waypoint):
            shifts_m[-1] = 0
        points_m[:, :2] += shifts_m
        is_moved = np.asarray(shifts_m.any(axis=1))
        if index == 1 and is_moved[0]:
            found[0] = Waypoint(*points_m[0].tolist())
        is_needed = is_moved[:-2] | is_moved[1:-1] | is_moved[2:]
        found += [Waypoint(*point_m) for point_m in points_m[1:-1][is_needed].tolist()]
        found.append(Waypoint(*points_m[-1].tolist()) if is_moved[-1] else step)
    return _in_short_legs(found, set(path), LONGEST_LEG * turn_radius_m)


def _in_short_legs(steps: list[Step], unmoved: set[Step], longest_m: float) -> Steps:
    """A leg that is moved to the outside of a corner grows longer."""
    found = steps[:1]
    for before, step in pairwise(steps):
        if isinstance(before, Waypoint) and isinstance(step, Waypoint) and not {before, step} & unmoved:
            pieces = math.ceil(math.dist(before[:2], step[:2]) / longest_m - 0.1)
            found += [Waypoint(*point_m) for point_m in np.linspace(before, step, pieces + 1)[1:-1].tolist()]
        found.append(step)
    return tuple(found)


def _shifts_m(
    points_m: Floats, heading_rad: float, squeezed: Poses, aside: Floats, turn_radius_m: float
) -> Floats:
    gaps_m = np.linalg.norm(points_m[:, None] - squeezed.point_m, axis=2)
    gaps_m[:, ahead(squeezed.heading_rad) @ ahead(heading_rad) > AGAINST] = np.inf
    nearest = gaps_m.argmin(axis=1)
    share = np.interp(gaps_m.min(axis=1) / turn_radius_m, (WHOLE, WHOLE + 2 * abs(aside[0])), (1, 0))
    return np.asarray(
        (turn_radius_m * share * aside[nearest])[:, None] * to_right(squeezed.heading_rad[nearest])
    )


def _is_clear(path: Steps, old: Steps, judge: Judge) -> bool:
    """Whether every new leg, and the turn at its end, keeps the rules of a return."""
    legs = legs_m(path)
    known = set(pairwise(old))
    rows = np.flatnonzero([pair not in known for pair in pairwise(path)])
    poses = Poses(legs[rows, 0], np.arctan2(*(legs[rows, 1] - legs[rows, 0])[:, :2].T))
    return not judge.returns(poses, rows + 1, Targets.of([path], judge.airfield)).any()
