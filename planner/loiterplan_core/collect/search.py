"""The search for short tours through disks: the close-enough TSP, for as many flights as it takes."""

import math
from typing import NamedTuple

import numpy as np

from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.collect.annealing import anneal, recreate, total_cost_m
from loiterplan_core.collect.tours import NONE, Costs, Disks, Marks, Room, Tours, no_tours
from loiterplan_core.control import Control

WORK_A_STOP = 4_000_000
WORK_A_DISK = 500_000  # the most, so that the time grows no faster than the survey
LEAST_DISKS = 1000  # a smaller survey may take as long as one of this size
ROUNDS = 60  # each at one temperature
MOST_WORK_AT_ONCE = 20_000_000  # between two looks at the clock
HOT, COLD = 0.3, 0.004  # as shares of a leg's mean length
BATCHES = 400


class Tour(NamedTuple):
    members: Ints  # its disks
    stops: Ints  # those at which it turns, in order
    places_m: Floats  # and where
    length_m: float


class Search:
    """Tours that can be added to, changed and improved. The same seed gives the same tours."""

    def __init__(self, disks: Disks, room: Room, costs: Costs, most_tours: int, seed: int) -> None:
        self.disks, self.room, self.costs = disks, room, costs
        self._tours = no_tours(disks, costs, most_tours)
        changed, loose = np.zeros((2, len(disks.x_m) + 1), dtype=bool)
        self._marks = Marks(changed, loose, np.zeros(1, dtype=np.int64))
        self._state = np.random.default_rng(seed).integers(2**47, size=1)
        self._waiting = np.empty(len(disks.x_m), dtype=np.int64)

    @property
    def cost_m(self) -> float:
        return total_cost_m(self.disks, self.costs, self._tours)

    @property
    def left_out(self) -> Ints:
        return np.flatnonzero(self._tours.tour == NONE)

    @property
    def tours(self) -> list[Tour]:
        found, tours = [], self._tours
        for tour in np.flatnonzero(tours.members).tolist():
            stops = tours.stops[tour, 1 : tours.sizes[tour] - 1].copy()
            places_m = np.column_stack([tours.x_m[stops], tours.y_m[stops]])
            found.append(
                Tour(np.flatnonzero(tours.tour == tour), stops, places_m, float(tours.length_m[tour]))
            )
        return found

    def resume(self, index: int, tour: Tour) -> None:
        """Takes over a tour, in place of an empty one. Its members that are no stops are placed afresh."""
        tours, disks, count = self._tours, self.disks, len(self._tours.tour)
        row = np.array([count, *tour.stops, count + 1])
        tours.stops[index, : len(row)], tours.sizes[index] = row, len(row)
        tours.x_m[tour.stops], tours.y_m[tour.stops] = tour.places_m.T
        tours.tour[tour.stops], tours.members[index] = index, len(tour.stops)
        tours.calls[index] = disks.calls[tour.stops].sum()
        legs_m = np.hypot(np.diff(tours.x_m[row]), np.diff(tours.y_m[row])).sum()
        tours.length_m[index] = legs_m + (disks.circling_m[tour.stops] + self.costs.stop_m).sum()

    def add(self, order: Ints) -> None:
        """Places those of these disks that have no tour, roughly in this order."""
        order = order[self._tours.tour[order] == NONE]
        for batch in np.array_split(order, min(len(order) // 8 + 1, BATCHES)):
            self._waiting[: len(batch)] = batch
            recreate(
                self.disks,
                self.room,
                self.costs,
                self._tours,
                self._marks,
                self._waiting,
                len(batch),
                self._state,
            )

    def improve(self, effort: float, control: Control, stage: str | None = None, heat: float = 1.0) -> None:
        """An `effort` of 1 is a full search. Less `heat` keeps more of the tours as they are."""
        best, disks = self._tours, len(self._tours.tour)
        if not disks:
            return
        flying = best.members > 0
        legs = max(int((best.sizes[flying] - 1).sum()), 1)
        circling_m = self.disks.circling_m[:-2][best.tour != NONE].sum()
        leg_m = max((best.length_m[flying].sum() - circling_m) / legs, 1.0)
        work = effort * min(WORK_A_STOP * legs * min(legs / 40, 1), WORK_A_DISK * max(disks, LEAST_DISKS))
        rounds = max(ROUNDS, math.ceil(work / MOST_WORK_AT_ONCE))
        kept, trial = (Tours._make(column.copy() for column in best) for _ in range(2))
        for done, share in enumerate(np.geomspace(max(heat * HOT, COLD), COLD, rounds).tolist()):
            if control.should_stop():
                return
            if stage:
                control.report(stage, done / rounds)
            given = self.disks, self.room, self.costs, kept, trial, best, self._marks, self._state
            anneal(*given, share * leg_m, math.ceil(work / rounds))
