"""The best few of all the rings that searches have seen, where reach and not airtime sets the fleet's size.

Annealing moves one or two rings at a time, so it seldom finds that five rings could be four. This takes it
as a covering problem instead, and solves that by a local search with weights:
give up the ring that loses least, take the best for a sensor that is left out, and make every such sensor
count for more.
"""

import math

import numpy as np

from loiterplan_core.arrays import TAU, Floats
from loiterplan_core.control import Control
from loiterplan_core.flight.steps import Ring
from loiterplan_core.monitor.filling import with_idle_arcs_filled
from loiterplan_core.paper.method import associate, schedule_lap
from loiterplan_core.rings.model import Rings, Solution
from loiterplan_core.rings.problem import Problem

MAX_SENSORS, MAX_RINGS = 500, 4000
STEPS = 3000
SAMPLES, MAX_SAMPLED = 30_000, 2500
MAX_GAP_M = 1000.0  # from a sampled ring to its sensor
MAX_UNFLYABLE = 20  # each is a costly search for a route


class RingPool:
    """One ring for each set of sensors that a search has served together."""

    def __init__(self, seen: dict[bytes, Ring]) -> None:
        self.seen = seen
        self._hears: dict[Ring, Floats] = {}
        self._unflyable: set[Ring] = set()
        self._sampled: list[Ring] | None = None

    def covering(self, problem: Problem, seed: int, control: Control) -> Solution:
        """A ring for each aircraft, so that as many sensors as possible are in reach of one."""
        if self._sampled is None:
            # Among hills and zones a search sees few rings, since it must find a route to each.
            self._sampled = [] if problem.rules.airspace.is_open else _sampled(problem, seed, control)
        rings = [*list(self.seen.values())[-MAX_RINGS:], *self._sampled]
        rings = [ring for ring in rings if ring not in self._unflyable]
        chosen = _Cover(problem, rings, self._table(problem, rings), self._unflyable).best(seed, control)
        placed: Rings = [*problem.kept, *chosen]
        placed += [None] * (len(problem.fleet) - len(placed))
        association = associate(problem, placed)
        return with_idle_arcs_filled(
            problem, Solution(placed, [schedule_lap(problem, placed, association)], [association])
        )

    def _table(self, problem: Problem, rings: list[Ring]) -> Floats:
        """For each ring, 1 for each sensor that it can hear and no kept ring can."""
        sensors, last = len(problem.sensors), len(problem.fleet) - 1
        is_open = np.ones(sensors)
        for uav, ring in enumerate(problem.kept):
            is_open[problem.connectable(uav, ring)] = 0
        for ring in rings:
            if ring not in self._hears:
                self._hears[ring] = np.bincount(problem.connectable(last, ring), minlength=sensors) * is_open
        return np.array([self._hears[ring] for ring in rings]).reshape(-1, sensors)


def _sampled(problem: Problem, seed: int, control: Control) -> list[Ring]:
    """Random rings in reach of the sensors, each at its highest level, which sees most."""
    rules, sensors, rng = problem.rules, problem.sensors, np.random.default_rng(seed)
    kept, found = rules.traffic(list(problem.kept)), []
    for sensor, (size, away, turn) in zip(
        rng.integers(len(sensors), size=SAMPLES), rng.random((SAMPLES, 3)), strict=True
    ):
        radius_m = rules.min_radius_m * (rules.max_radius_m / rules.min_radius_m) ** size
        away_m = radius_m + min(problem.reach_m, MAX_GAP_M) * (2 * away - 1)
        x_m = float(sensors.x_m[sensor] + away_m * math.sin(turn * TAU))
        y_m = float(sensors.y_m[sensor] + away_m * math.cos(turn * TAU))
        radius_m = rules.likely_radius_m(x_m, y_m, float(radius_m))
        levels_m = rules.levels(x_m, y_m, radius_m, kept, sensors.z_m[sensor])
        found += [Ring(x_m, y_m, radius_m, level_m) for level_m in levels_m[-1:].tolist()]
        if len(found) >= MAX_SAMPLED or control.should_stop():
            break
    return found


class _Cover:
    def __init__(self, problem: Problem, rings: list[Ring], hears: Floats, unflyable: set[Ring]) -> None:
        self.problem, self.rings, self.hears, self.unflyable = problem, rings, hears, unflyable
        self.size = len(problem.fleet) - len(problem.kept)
        self.chosen: list[int] = []
        self.weight = np.ones(hears.shape[1])

    def best(self, seed: int, control: Control) -> list[Ring]:
        rng, coverable = np.random.default_rng(seed), self.hears.any(axis=0)
        most_unflyable = len(self.unflyable) + MAX_UNFLYABLE
        best: list[Ring] = []
        fewest_left = coverable.sum()
        for step in range(STEPS * bool(self.size)):
            left = np.flatnonzero(coverable & (self._heard() == 0))
            if len(left) < fewest_left and (step >= self.size or not len(left)):
                if not self._drop_unflyable():
                    best, fewest_left = [self.rings[n] for n in self.chosen], len(left)
                    continue
            elif not len(left):
                break
            else:
                self._exchange(int(rng.choice(left)))
            if len(self.unflyable) >= most_unflyable or control.should_stop():
                break
        return best

    def _heard(self) -> Floats:
        """By how many of the chosen rings each sensor is."""
        return np.asarray(self.hears[self.chosen].sum(axis=0))

    def _drop_unflyable(self) -> bool:
        """Routes are sought only for a cover that is the best so far."""
        failed = [n for n in self.chosen if not self.problem.rules.flyable(self.rings[n])]
        for n in failed:
            self.unflyable.add(self.rings[n])
            self.chosen.remove(n)
            self.hears[n] = 0
        return bool(failed)

    def _exchange(self, sensor: int) -> None:
        given_up = None
        if len(self.chosen) == self.size:
            loss = self.hears[self.chosen[:-1] or self.chosen] @ (self.weight * (self._heard() == 1))
            given_up = self.chosen.pop(int(np.argmin(loss)))  # never the newest, and of equals the oldest

        rules, offers = self.problem.rules, np.flatnonzero(self.hears[:, sensor])
        traffic = rules.traffic([*self.problem.kept, *(self.rings[n] for n in self.chosen)])
        gain = self.hears[offers] @ (self.weight * (self._heard() == 0))
        for n in offers[np.argsort(-gain, kind="stable")[:20]].tolist():
            if n != given_up and rules.separated(self.rings[n], traffic):
                self.chosen.append(n)
                break
        self.weight += self._heard() == 0
