"""ArduPlane's return paths: as few as will do.

Each step of the flight is given a *lane*. With none, an aircraft there flies straight to whichever path is
nearest. Otherwise a path runs along the step, backwards or onwards, and leaves the track for home where it
can. Steps from which a return meets a hazard get a lane, until none is left.
"""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from loiterplan_core.arrays import Bools, Ints
from loiterplan_core.flight.returns.choice import simulate
from loiterplan_core.flight.returns.marks import MAX_SEARCHED, path_items, searched_items
from loiterplan_core.flight.returns.sidestep import roomy_sides, sidestepped
from loiterplan_core.flight.returns.starts import Starts
from loiterplan_core.flight.returns.ways import Ways, length_m
from loiterplan_core.flight.steps import Circling, Steps, Waypoint

NONE, BACK, ONWARDS = 0, 1, 2
NEVER = 3  # no leg has room on so many sides
NEARLY_AS_SAFE = 1.2
MOST_ROUNDS = 10
CUTS_M = (2000.0, 6000.0, math.inf)  # how often a long path may leave the track, if the items allow it
MOST_TRIES = 4  # for a way home at the end of a path, before it follows the track all the way
RING_GAP_M = 80.0  # a path backwards begins this far from a ring, so that no aircraft on the ring joins it


class Attempt(NamedTuple):
    hazard_m: float
    paths: list[Steps]
    is_unsafe: Bools  # for each start


def plan_paths(ways: Ways, starts: Starts, spare_m: float, most_items: int) -> list[Steps]:
    attempts = list(_Search(ways, starts, spare_m, most_items).attempts())
    if not attempts:  # the flight leaves room for no more than its last leg
        return [(ways.start_of(len(ways.steps) - 1), ways.steps[-1])]
    # The earlier ones come home sooner.
    least_m = min(attempt.hazard_m for attempt in attempts)
    return next(attempt.paths for attempt in attempts if attempt.hazard_m <= NEARLY_AS_SAFE * least_m)


class _Search:
    def __init__(self, ways: Ways, starts: Starts, spare_m: float, most_items: int) -> None:
        self.ways, self.starts, self.spare_m, self.most_items = ways, starts, spare_m, most_items
        self.count = len(ways.steps)
        self._climb_ahead = ways.climb_ahead()
        self._tried: dict[tuple[Steps, ...], Attempt] = {}

    def attempts(self) -> Iterator[Attempt]:
        """Ever more paths, up to the first set that is safe."""
        for cuts_m, sides in ((CUTS_M, 1), (CUTS_M, 2), (CUTS_M, NEVER), (CUTS_M[-1:], NEVER)):
            for attempt in self._growing(cuts_m, sides):
                yield attempt
                if not attempt.hazard_m:
                    return

    def _growing(self, cuts_m: tuple[float, ...], sides: int) -> Iterator[Attempt]:
        """A step goes back if it has room to turn round on so many `sides`."""
        lanes = np.full(self.count, NONE)
        lanes[0] = NONE if self._climb_ahead else ONWARDS
        for _ in range(MOST_ROUNDS):
            attempt = self._fitting(lanes, cuts_m)
            if attempt is None:
                # Many short paths can take more items than one along the whole track.
                attempt = self._fitting(np.full(self.count, ONWARDS), cuts_m[-1:])
                yield from [attempt] if attempt else []
                return
            yield attempt
            changed = lanes.copy()
            for step in np.unique(self.starts.step[attempt.is_unsafe]).tolist():
                goes_back = lanes[step] == NONE and self._goes_back(step, sides)
                changed[step] = BACK if goes_back else ONWARDS
            if np.array_equal(changed, lanes):
                return
            lanes = changed

    def _fitting(self, lanes: Ints, cuts_m: tuple[float, ...]) -> Attempt | None:
        for cut_m in cuts_m:
            paths = self._paths(lanes.copy(), cut_m)
            if self._fits(paths):
                if tuple(paths) not in self._tried:
                    self._tried[tuple(paths)] = self._attempt(paths)
                return self._tried[tuple(paths)]
        return None

    def _fits(self, paths: list[Steps]) -> bool:
        return (
            sum(map(path_items, paths)) <= self.most_items and sum(map(searched_items, paths)) < MAX_SEARCHED
        )

    def _attempt(self, paths: list[Steps]) -> Attempt:
        """With the paths moved aside, where that helps."""
        attempt = self._simulated(paths)
        for moved in sidestepped(paths, self.starts.poses.take(attempt.is_unsafe), self.ways.judge):
            if attempt.hazard_m and moved != paths and self._fits(moved):
                attempt = min(attempt, self._simulated(moved), key=lambda each: each.hazard_m)
        return attempt

    def _simulated(self, paths: list[Steps]) -> Attempt:
        hazard_m = simulate(paths, self.starts, self.ways.judge, self.spare_m).hazard_m
        return Attempt(float(hazard_m.sum()), paths, hazard_m > 0)

    def _goes_back(self, step: int, sides: int) -> bool:
        """Whether a leg leads away from home, and has room to turn round on so many sides all along it."""
        ways = self.ways
        if step == 0 or ways.is_ring(step) or ways.is_ring(step - 1):
            return False
        start_m, end_m = (math.dist(point_m[:2], ways.legs_m[-1, 1, :2]) for point_m in ways.legs_m[step])
        if start_m > end_m and ways.along_m[step] > ways.along_m[-1] / 2:
            return False
        has_room = roomy_sides(self.starts.poses.take(self.starts.step == step), ways.judge)
        return bool(has_room.sum(axis=1).min() >= sides)

    def _paths(self, lanes: Ints, cut_m: float) -> list[Steps]:
        """A path may run on past its own steps. It then takes over their lanes."""
        back = [path for first, last in _runs(lanes, BACK) if (path := self._back_path(first, last, lanes))]
        paths = [self._climb_ahead] if self._climb_ahead and lanes[0] == NONE else []
        step = 0
        while step < self.count:
            if lanes[step] == ONWARDS:
                path, last = self._onward_path(step, lanes, cut_m)
                paths.append(path)
                lanes[step : last + 1], step = ONWARDS, last
            step += 1
        if len(back) != len(list(_runs(lanes, BACK))):
            back = [
                path for first, last in _runs(lanes, BACK) if (path := self._back_path(first, last, lanes))
            ]
        return paths + back

    def _back_path(self, first: int, last: int, lanes: Ints) -> Steps | None:
        """None if there is no way home behind these steps. Their lanes then become onward ones."""
        ways = self.ways
        for start in range(first, max(first - MOST_TRIES, 0), -1):
            if ways.is_ring(start - 1) or (start < first and lanes[start] != NONE):
                break
            home = ways.home_from(start - 1, True)
            if home is not None:
                return (*self._clear_of_ring(ways.backwards(start, last), last), *home)
        lanes[first : last + 1] = ONWARDS
        return None

    def _clear_of_ring(self, track: Steps, last: int) -> Steps:
        circling = self.ways.steps[min(last + 1, self.count - 1)]
        if not isinstance(circling, Circling):
            return track
        gap_m = math.sqrt(RING_GAP_M * (2 * circling.ring.radius_m + RING_GAP_M))
        while True:
            near_m, far_m = np.array(track[:2])
            leg_m = math.dist(near_m[:2], far_m[:2])
            if gap_m < leg_m or len(track) == 2:
                return (Waypoint(*(near_m + min(gap_m / leg_m, 0.9) * (far_m - near_m)).tolist()), *track[1:])
            track, gap_m = track[1:], gap_m - leg_m

    def _onward_path(self, first: int, lanes: Ints, cut_m: float) -> tuple[Steps, int]:
        """A path that begins with one step, and the last step of the track that it follows."""
        ways, since_m, tries = self.ways, self.ways.along_m[first], 0
        for step in range(first, self.count - 1):
            if ways.is_ring(step) or ways.is_ring(step + 1):
                continue
            is_needed_on = lanes[step + 1] == ONWARDS
            if (is_needed_on and ways.along_m[step] - since_m < cut_m) or tries >= MOST_TRIES:
                continue
            saving_m = cut_m if is_needed_on else 0
            rest_m = ways.along_m[-1] - ways.along_m[step]
            since_m = ways.along_m[step]
            if rest_m - math.dist(ways.legs_m[step, 1, :2], ways.legs_m[-1, 1, :2]) <= saving_m:
                continue
            home = ways.home_from(step, False)
            if home is not None and length_m((ways.steps[step], *home)) + saving_m < rest_m:
                return (*ways.onwards(first, step), *home), step
            tries += not is_needed_on
        return ways.onwards(first, self.count - 1), self.count - 1


def _runs(lanes: Ints, lane: int) -> Iterator[tuple[int, int]]:
    """The first and the last step of each run of one lane."""
    for found, run in groupby(enumerate(lanes.tolist()), key=lambda pair: pair[1]):
        steps = [step for step, _ in run]
        if found == lane:
            yield steps[0], steps[-1]
