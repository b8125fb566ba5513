"""A thorough search for a ring that serves one sensor, which says what is in the way if there is none."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from loiterplan_core.arrays import TAU, Floats
from loiterplan_core.control import Control
from loiterplan_core.flight.steps import Ring
from loiterplan_core.rings.model import Rings
from loiterplan_core.rings.problem import Problem
from loiterplan_core.rings.rules import NEAR_FAILURE_M

# Many sensors that no ring can serve share a cause, so each later one is given less.
CIRCLES, ROUTES = 3000, 30
FULL_SEARCHES, MAX_SEARCHES = 8, 200
MAX_ROUTELESS = 120  # in all, since each takes a long search
OFFSETS_RAD = np.radians([0, -20, 20, -50, 50, -90, 90, 180])  # of a slot, from the sensor's bearing


class Scouted(NamedTuple):
    ring: Ring | None
    obstacles: Counter[str]  # those of `RingRules`, and "separation", "weak", "brief" and "hidden"


class Scout:
    """It remembers each sensor, and counts its searches so that a survey of any size takes bounded time."""

    def __init__(self, control: Control | None = None) -> None:
        self.control = control or Control()
        self.seen: dict[bytes, Ring] | None = (
            None  # if set, searches note here a ring for each set of sensors
        )
        self._alone: dict[int, Scouted] = {}
        self._failures = 0
        self._refused: dict[str, list[Ring]] = {"route": [], "endurance": []}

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
        traffic, obstacles = problem.rules.traffic(others), Counter[str]()
        most_routeless = len(self._refused["route"]) + ROUTES * share
        for circle in _circles(problem, uav, sensor, round(CIRCLES * share)):
            found = _hearing(problem, uav, sensor, circle, traffic)
            if isinstance(found, Ring):
                obstacle = self._known_obstacle(problem, found)
                if obstacle is None and len(self._refused["route"]) >= MAX_ROUTELESS:
                    if not obstacles["route"]:
                        return None
                    break
                obstacle = obstacle or self._obstacle(problem, found)
                if obstacle is None:
                    return Scouted(found, obstacles)
                found = obstacle
            obstacles[found] += 1
            if self.control.overdue():
                return None
            if len(self._refused["route"]) >= most_routeless:
                break
        self._failures += 1
        return Scouted(None, obstacles)

    def _obstacle(self, problem: Problem, ring: Ring) -> str | None:
        obstacle = problem.rules.obstacle(ring)
        if obstacle is not None:
            self._refused[obstacle].append(ring)
        return obstacle

    def _known_obstacle(self, problem: Problem, ring: Ring) -> str | None:
        """That of an earlier ring which was no harder to fly, since routes are costly to seek."""
        home_m = problem.rules.home_m[:2]
        for other in self._refused["route"]:
            if math.dist(ring[:3], other[:3]) < NEAR_FAILURE_M:
                return "route"
        for other in self._refused["endurance"]:
            is_beyond = math.dist(ring[:2], other[:2]) < math.dist(other[:2], home_m) / 2
            is_beyond &= math.dist(ring[:2], home_m) >= math.dist(other[:2], home_m)
            if is_beyond and ring.radius_m >= other.radius_m:
                return "endurance"
        return None


def _hearing(
    problem: Problem, uav: int, sensor: int, circle: tuple[float, float, float], traffic: Floats
) -> Ring | str:
    """The circle at a level that the limits allow and that hears the sensor, or why there is none."""
    levels_m = problem.rules.levels(*circle, traffic, problem.sensors.z_m[sensor])
    if not len(levels_m):
        band = problem.rules.band_m(*circle)
        return band if isinstance(band, str) else "separation"
    obstacles = []
    # The highest level sees most, and a lower one may be nearer.
    for altitude_m in dict.fromkeys(levels_m[[-1, len(levels_m) // 2, 0]].tolist()):
        ring = Ring(*circle, altitude_m)
        obstacle = _link_obstacle(problem, uav, sensor, ring)
        if obstacle is None:
            return ring
        obstacles.append(obstacle)
        if obstacle == "hidden":
            break
    return next((obstacle for obstacle in obstacles if obstacle != "weak"), "weak")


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
