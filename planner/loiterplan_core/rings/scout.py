"""A thorough search for a ring that serves one sensor, which says what is in the way if there is none."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from loiterplan_core.arrays import TAU
from loiterplan_core.control import Control
from loiterplan_core.flight.steps import Ring
from loiterplan_core.rings.model import Rings
from loiterplan_core.rings.problem import Problem
from loiterplan_core.rings.rules import NEAR_FAILURE_M

# Many sensors that no ring can serve share a cause, so each later one is given less.
CIRCLES, ROUTES = 3000, 30
FULL_SEARCHES, MAX_SEARCHES = 8, 200
OFFSETS_RAD = np.radians([0, -20, 20, -50, 50, -90, 90, 180])  # of a slot, from the sensor's bearing


class Scouted(NamedTuple):
    ring: Ring | None
    obstacles: Counter[str]  # those of `RingRules`, and "separation", "weak", "brief" and "hidden"


class Scout:
    """It remembers each sensor, and counts its searches so that a survey of any size takes bounded time."""

    def __init__(self, control: Control | None = None) -> None:
        self.control = control or Control()
        self._alone: dict[int, Scouted] = {}
        self._failures = 0

    def alone(self, problem: Problem, sensor: int) -> Scouted | None:
        """With no other ring in the sky, for the fastest gateway. None if there was no time to look."""
        if sensor not in self._alone:
            uav = int(np.argmax([airframe.rate for airframe in problem.fleet]))
            if (scouted := self._search(problem, uav, sensor, [])) is None:
                return None
            self._alone[sensor] = scouted
        return self._alone[sensor]

    @property
    def hopeless(self) -> list[int]:
        """The sensors for which it has looked, and found no ring."""
        return [sensor for sensor, scouted in self._alone.items() if scouted.ring is None]

    def beside(self, problem: Problem, uav: int, sensor: int, others: Rings) -> Ring | None:
        """A ring for this aircraft that also keeps clear of the `others`."""
        alone = self.alone(problem, sensor)
        if alone is None or alone.ring is None:
            return None
        clear = problem.rules.separated(alone.ring, problem.rules.traffic(others))
        if clear and _link_obstacle(problem, uav, sensor, alone.ring) is None:
            return alone.ring
        scouted = self._search(problem, uav, sensor, others)
        return scouted and scouted.ring

    def _search(self, problem: Problem, uav: int, sensor: int, others: Rings) -> Scouted | None:
        if self._failures >= MAX_SEARCHES or self.control.overdue():
            return None
        share = min(1.0, FULL_SEARCHES / (self._failures + 1))
        attempt = _Attempt(problem, uav, sensor, others)
        for x_m, y_m, radius_m in _circles(problem, uav, sensor, round(CIRCLES * share)):
            if ring := attempt.ring_on(x_m, y_m, radius_m):
                return Scouted(ring, attempt.obstacles)
            if self.control.overdue():
                return None
            if attempt.obstacles["route"] >= ROUTES * share:
                break
        self._failures += 1
        return Scouted(None, attempt.obstacles)


class _Attempt:
    """One search. It passes over circles that would fail as an earlier one did, since routes are costly."""

    def __init__(self, problem: Problem, uav: int, sensor: int, others: Rings) -> None:
        self.problem, self.uav, self.sensor = problem, uav, sensor
        self.traffic = problem.rules.traffic(others)
        self.obstacles: Counter[str] = Counter()
        self._refused: dict[str | None, list[Ring]] = {"route": [], "endurance": []}

    def ring_on(self, x_m: float, y_m: float, radius_m: float) -> Ring | None:
        problem, rules = self.problem, self.problem.rules
        if self._fails_alike(x_m, y_m, radius_m):
            return None
        levels_m = rules.levels(x_m, y_m, radius_m, self.traffic, problem.sensors.z_m[self.sensor])
        if not len(levels_m):
            band = rules.band_m(x_m, y_m, radius_m)
            self.obstacles[band if isinstance(band, str) else "separation"] += 1
            return None
        # The highest level sees most, and a lower one may be nearer.
        for altitude_m in dict.fromkeys(levels_m[[-1, len(levels_m) // 2, 0]].tolist()):
            ring = Ring(x_m, y_m, radius_m, altitude_m)
            obstacle = _link_obstacle(problem, self.uav, self.sensor, ring) or rules.obstacle(ring)
            if obstacle is None:
                return ring
            self.obstacles[obstacle] += 1
            if obstacle in self._refused:
                self._refused[obstacle].append(ring)
            if obstacle not in ("weak", "brief"):
                break
        return None

    def _fails_alike(self, x_m: float, y_m: float, radius_m: float) -> bool:
        home_m = self.problem.rules.home_m[:2]
        away_m = math.dist((x_m, y_m), home_m)
        return any(
            math.dist((x_m, y_m), ring[:2]) < NEAR_FAILURE_M for ring in self._refused["route"]
        ) or any(
            radius_m >= ring.radius_m and away_m >= math.dist(ring[:2], home_m)
            for ring in self._refused["endurance"]
        )


def _link_obstacle(problem: Problem, uav: int, sensor: int, ring: Ring) -> str | None:
    """Why the sensor could have no slot on the ring, even with the ring to itself."""
    index = np.full(len(OFFSETS_RAD), sensor)
    if problem.closest_mw(ring, index[:1])[0] > problem.radio.usable_mw:
        return "weak"
    if not problem.fits(uav, ring.radius_m, index[:1])[0]:
        return "brief"
    bearing_rad = problem.sensors.take(index).polar(ring)[1]
    needed_mw = problem.slot_mw(uav, ring, index, bearing_rad + OFFSETS_RAD)
    if needed_mw.min() <= problem.radio.usable_mw:
        return None
    return "hidden" if np.isinf(needed_mw[0]) else "brief"


def _circles(problem: Problem, uav: int, sensor: int, count: int) -> Iterator[tuple[float, float, float]]:
    """Centres and radii: small rings over the sensor, then towards home, then anywhere in its reach."""
    rules, reach_m = problem.rules, problem.reach_m
    x_m, y_m = float(problem.sensors.x_m[sensor]), float(problem.sensors.y_m[sensor])
    smallest_m = rules.snap_radius(0.0, problem.smallest_radius_m(uav, np.array([sensor])))
    homeward_rad = math.atan2(rules.home_m[0] - x_m, rules.home_m[1] - y_m)

    def circle(away_m: float, bearing_rad: float, radius_m: float) -> tuple[float, float, float]:
        return x_m + away_m * math.sin(bearing_rad), y_m + away_m * math.cos(bearing_rad), radius_m

    yield circle(0.0, 0.0, smallest_m)
    for turn in range(6):
        yield circle(smallest_m, homeward_rad + turn * TAU / 6, smallest_m)
    for gap_m in (reach_m * np.linspace(0.1, 1, 10) ** 2).tolist():
        yield circle(smallest_m + gap_m, homeward_rad, smallest_m)
    for size, gap, turn in np.random.default_rng(sensor).random((count, 3)).tolist():
        radius_m = rules.snap_radius(smallest_m * (rules.max_radius_m / smallest_m) ** size**4)
        inside_m = min(radius_m, reach_m)
        yield circle(radius_m - inside_m + (inside_m + reach_m) * gap**1.5, turn * TAU, radius_m)
