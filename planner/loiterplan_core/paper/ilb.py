"""Iterative load-balancing placement (Algorithm 2), within the flight limits."""

import math
from collections.abc import Callable

import numpy as np

from loiterplan_core.arrays import Floats
from loiterplan_core.flight.steps import Ring
from loiterplan_core.link.radio import Radio
from loiterplan_core.rings.model import Rings, Sensors
from loiterplan_core.rings.rules import RingRules

MAX_STEPS = 30
SETTLED_M = 0.5
MAX_ROUTELESS = 6  # each such refusal takes a long search, so a ring that meets many stays where it is


def ilb(
    ring: Ring,
    sensors: Sensors,
    radio: Radio,
    rules: RingRules,
    others: Rings,
    smallest_radius_m: float = 0.0,
    stop: Callable[[], bool] = lambda: False,
) -> tuple[Ring, int]:
    """Move a flyable ring to lower its sensors' demand-weighted power (15a). Returns it and the steps."""
    if not len(sensors):
        return ring, 0
    placer = _Placer(sensors, radio, rules, others, min(smallest_radius_m, ring.radius_m))
    for step in range(1, MAX_STEPS + 1):
        if stop():
            return ring, step - 1
        before = ring
        ring = placer.resize(placer.recentre(ring))
        if math.dist(before, ring) < SETTLED_M:
            return ring, step
    return ring, MAX_STEPS


class _Placer:
    def __init__(
        self, sensors: Sensors, radio: Radio, rules: RingRules, others: Rings, smallest_radius_m: float
    ):
        self.sensors, self.radio, self.rules = sensors, radio, rules
        self.routeless = 0
        self.others = rules.traffic(others)
        self.smallest_radius_m = max(smallest_radius_m, rules.min_radius_m)
        self.load = sensors.demand if sensors.demand.any() else np.ones(len(sensors))

    def cost(self, ring: Ring, radius_m: Floats, altitude_m: Floats) -> Floats:
        """(15a) about the ring's centre, for pairs of radius and altitude."""
        across_m = np.abs(self.sensors.polar(ring)[0] - radius_m[:, None])
        needed_mw = self.radio.needed_mw(
            across_m, altitude_m[:, None] - self.sensors.z_m, self.sensors.loss_db
        )
        return np.asarray(np.sum(needed_mw * self.load, axis=1))

    def best(self, ring: Ring, trials: list[Ring]) -> Ring:
        """The cheapest flyable trial that beats `ring`. Trials share a centre."""
        if trials:
            shapes = np.array(trials)
            costs = self.cost(trials[0], shapes[:, 2], shapes[:, 3])
            current = self.cost(ring, np.array([ring.radius_m]), np.array([ring.altitude_m]))[0]
            for index in np.argsort(costs, kind="stable")[:8]:
                if costs[index] >= current * (1 - 1e-9) or self.routeless >= MAX_ROUTELESS:
                    break
                obstacle = self.rules.obstacle(trials[index])
                if obstacle is None:
                    return trials[int(index)]
                self.routeless += obstacle == "route"
        return ring

    def legal(self, x_m: float, y_m: float, radius_m: float, near_m: float, count: int) -> list[Ring]:
        """Rings at up to `count` of the free altitudes, nearest to `near_m` first."""
        levels_m = self.rules.levels(x_m, y_m, radius_m, self.others, near_m)
        levels_m = levels_m[np.argsort(np.abs(levels_m - near_m), kind="stable")[:count]]
        return [Ring(x_m, y_m, radius_m, altitude_m) for altitude_m in levels_m.tolist()]

    def recentre(self, ring: Ring) -> Ring:
        """A step along (21). The printed weights sum to about zero, so it is divided by ΣΨ instead."""
        sensors = self.sensors
        distance_m = np.maximum(sensors.polar(ring)[0], 1e-9)
        elevation_deg = np.degrees(
            np.arctan2(ring.altitude_m - sensors.z_m, np.abs(distance_m - ring.radius_m))
        )
        psi = self.load * 10 ** ((self.radio.excess_db(elevation_deg) + sensors.loss_db) / 10)
        pull = psi * (1 - ring.radius_m / distance_m) / psi.sum()
        east_m, north_m = np.sum(pull * (sensors.x_m - ring.x_m)), np.sum(pull * (sensors.y_m - ring.y_m))
        for scale in (2.0, 1.0, 0.5, 0.25):
            x_m, y_m = float(ring.x_m + scale * east_m), float(ring.y_m + scale * north_m)
            moved = self.best(ring, self.legal(x_m, y_m, ring.radius_m, ring.altitude_m, 1))
            if moved != ring:
                return moved
        return ring

    def resize(self, ring: Ring) -> Ring:
        """The search over radius and altitude (26): the whole range coarsely, then finely."""
        low_m, high_m = self.smallest_radius_m, self.rules.max_radius_m
        step_m = (high_m - low_m) / 8
        radii_m, levels = np.append(np.linspace(low_m, high_m, 9), ring.radius_m), 32
        while True:
            snapped = {self.rules.snap_radius(radius_m, low_m) for radius_m in radii_m.tolist()}
            trials = [
                t for r in sorted(snapped) for t in self.legal(ring.x_m, ring.y_m, r, ring.altitude_m, levels)
            ]
            ring = self.best(ring, trials)
            if step_m < 1:
                return ring
            step_m /= 3
            radii_m, levels = ring.radius_m + step_m * np.array([-2, -1, 1, 2]), 3
