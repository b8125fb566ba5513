"""A planning problem, and what its model says of any ring or slot."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
from scipy.spatial import cKDTree

from loiterplan_core.arrays import TAU, Bools, Floats, Ints
from loiterplan_core.flight.steps import Ring
from loiterplan_core.link.radio import Radio
from loiterplan_core.rings.model import (
    UNSERVED,
    Airframe,
    Lap,
    Rings,
    Sensors,
    Solution,
    members_by_uav,
    worst_across_m,
)
from loiterplan_core.rings.rules import RingRules

Objective = Literal["coverage", "energy"]
MIN_WIDTH_RAD = 1e-6  # a sensor with nothing to send still gets called


@dataclass(frozen=True, eq=False)
class Problem:
    sensors: Sensors
    fleet: tuple[Airframe, ...]
    radio: Radio
    rules: RingRules
    objective: Objective = "energy"
    stray: Bools | None = None  # lone sensors that must not pull the first rings

    def with_fleet(self, size: int) -> Self:
        """The first `size` aircraft."""
        return replace(self, fleet=self.fleet[:size])

    def airtime_s(self, uav: int, index: Ints) -> Floats:
        return self.sensors.demand[index] / self.fleet[uav].rate

    def sweep_rad_s(self, uav: int, radius_m: float) -> float:
        """How fast the bearing turns downwind."""
        return (self.fleet[uav].speed_mps(radius_m) + self.rules.limits.wind_mps) / radius_m

    def width_rad(self, uav: int, radius_m: float, index: Ints) -> Floats:
        time_s = self.airtime_s(uav, index) + self.radio.guard_s
        return np.maximum(time_s * self.sweep_rad_s(uav, radius_m), MIN_WIDTH_RAD)

    def max_airtime_s(self, uav: int, radius_m: float) -> float:
        """The longest upload that the duty cycle, the dwell time and the lap itself allow."""
        radio = self.radio
        longest_s = min(
            radio.duty_cycle * TAU * radius_m / self.fleet[uav].speed_mps(radius_m),
            radio.max_dwell_s or math.inf,
            TAU / self.sweep_rad_s(uav, radius_m) - radio.guard_s,
        )
        return longest_s * (1 + 1e-12)

    def smallest_radius_m(self, uav: int, index: Ints) -> float:
        """Of a ring long enough for these sensors. It may exceed the limits."""
        airframe, limits = self.fleet[uav], self.rules.limits
        if not airframe.airspeed_mps or not len(index):
            return limits.min_radius_m
        airtime_s = self.airtime_s(uav, index)
        slots_m = (airtime_s.sum() + self.radio.guard_s * len(index)) * (
            airframe.airspeed_mps + limits.wind_mps
        )
        duty_m = airtime_s.max() / self.radio.duty_cycle * airframe.airspeed_mps
        return float(max(limits.min_radius_m, slots_m / TAU, duty_m / TAU))

    @cached_property
    def reach_m(self) -> float:
        """No sensor farther across than this from a ring can reach it."""
        limits, ground = self.rules.limits, self.rules.ground
        relief_m = 0.0 if ground is None else ground.relief_m
        lowest_m = max(limits.min_height_m - relief_m, 1.0)
        return 1.02 * self.radio.reach_m(np.geomspace(lowest_m, limits.max_height_m + relief_m, 64))

    @cached_property
    def tree(self) -> cKDTree:
        return cKDTree(np.column_stack([self.sensors.x_m, self.sensors.y_m]))

    def near(self, ring: Ring) -> Ints:
        found = self.tree.query_ball_point(ring[:2], ring.radius_m + self.reach_m, return_sorted=True)
        return np.array(found, dtype=np.int64)

    def closest_mw(self, ring: Ring, index: Ints) -> Floats:
        """Power needed at the closest point of the ring, as in (5)."""
        sensors = self.sensors.take(index)
        across_m = np.abs(sensors.polar(ring)[0] - ring.radius_m)
        return self.radio.needed_mw(across_m, ring.altitude_m - sensors.z_m)

    def slot_mw(self, uav: int, ring: Ring, index: Ints, middle_rad: Floats) -> Floats:
        """Power needed at the worst point of each slot; infinite where the ground is in the way."""
        sensors, width_rad = self.sensors.take(index), self.width_rad(uav, ring.radius_m, index)
        distance_m, bearing_rad = sensors.polar(ring)
        across_m = worst_across_m(distance_m, ring.radius_m, middle_rad - bearing_rad, width_rad)
        needed_mw = self.radio.needed_mw(across_m, ring.altitude_m - sensors.z_m)
        if self.rules.ground is not None:
            from loiterplan_core.link.sight_lines import arcs_hidden

            antennas = np.column_stack([sensors.x_m, sensors.y_m, sensors.z_m + self.radio.antenna_height_m])
            needed_mw[
                arcs_hidden(*self.rules.ground.skyline, antennas, np.array(ring), middle_rad, width_rad)
            ] = np.inf
        return needed_mw

    def connectable(self, uav: int, ring: Ring) -> Ints:
        """The sensors that could use this ring if they had it to themselves."""
        index = self.near(ring)
        index = index[self.airtime_s(uav, index) <= self.max_airtime_s(uav, ring.radius_m)]
        bearing_rad = self.sensors.take(index).polar(ring)[1]
        return index[self.slot_mw(uav, ring, index, bearing_rad) <= self.radio.usable_mw]

    def ring_for(self, sensor: int, others: Rings, obstacles: Counter[str] | None = None) -> Ring | None:
        """A small flyable ring in range of one sensor. `obstacles` counts why others were refused."""
        sensors, rules, index = self.sensors, self.rules, np.array([sensor])
        x_m, y_m, z_m = (float(axis_m[sensor]) for axis_m in (sensors.x_m, sensors.y_m, sensors.z_m))
        wish = Ring(x_m, y_m, rules.snap_radius(100.0), z_m + rules.limits.max_height_m)

        def in_range(ring: Ring) -> bool:
            return bool(self.closest_mw(ring, index)[0] <= self.radio.usable_mw)

        return rules.nearest_flyable(wish, others, obstacles, in_range, self.reach_m)

    @cached_property
    def serving_bonus_mj(self) -> float:
        """What serving one more sensor is worth. Under `coverage` it outweighs any lap's savings."""
        airtime_s = self.sensors.demand / min(airframe.rate for airframe in self.fleet)
        if self.objective == "coverage":
            longest_lap_s = max(
                TAU / self.sweep_rad_s(k, self.rules.max_radius_m) for k in range(len(self.fleet))
            )
            return 2 * self.radio.max_power_mw * (min(float(airtime_s.sum()), 4 * longest_lap_s) or 1.0)
        # Just enough to give free airtime to a sensor that saves nothing.
        return 1e-5 * self.radio.max_power_mw * (float(np.median(airtime_s)) or 1e-3)

    def savings_mj(self, lap: Lap) -> float:
        served = np.flatnonzero(lap.uav != UNSERVED)
        rate = np.array([airframe.rate for airframe in self.fleet])[lap.uav[served]]
        saved_mw = self.radio.max_power_mw - self.radio.settable_mw(lap.needed_mw[served])
        return float(np.sum(self.sensors.demand[served] / rate * saved_mw))

    def flown_savings_mj(self, solution: Solution) -> float:
        return float(np.mean([self.savings_mj(lap) for lap in solution.laps]))

    def ideal_savings_mj(self, rings: Rings, association: Ints) -> float:
        """The paper's (8a): every associated sensor sends at the closest point."""
        total_mj = 0.0
        for uav, (ring, index) in enumerate(zip(rings, members_by_uav(association, len(rings)), strict=True)):
            if ring is not None:
                saved_mw = self.radio.max_power_mw - self.radio.settable_mw(self.closest_mw(ring, index))
                total_mj += float(np.sum(self.airtime_s(uav, index) * saved_mw))
        return total_mj

    def rank(self, solution: Solution) -> tuple[float, float, float]:
        """Sorts solutions by the objective: the greater is the better."""
        savings_mj = self.flown_savings_mj(solution)
        strain_mw = sum(float(lap.needed_mw[lap.uav != UNSERVED].sum()) for lap in solution.laps)
        savings_mj = float(f"{savings_mj:.10g}")  # so that summing order breaks no tie
        if self.objective == "coverage":
            return solution.served, savings_mj, -strain_mw
        return savings_mj, solution.served, -strain_mw
