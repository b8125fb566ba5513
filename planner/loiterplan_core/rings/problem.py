"""A planning problem, and what its model says of any ring or slot."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
from scipy.spatial import cKDTree

from loiterplan_core.arrays import TAU, Bools, Floats, Ints
from loiterplan_core.flight.steps import Ring
from loiterplan_core.link import airtime
from loiterplan_core.link.radio import Radio
from loiterplan_core.link.strays import flown_radii_m
from loiterplan_core.rings.model import (
    UNSERVED,
    Airframe,
    Lap,
    Pace,
    Rings,
    Sensors,
    SlotTimes,
    Solution,
    members_by_uav,
    strayed_across_m,
)
from loiterplan_core.rings.rules import RingRules
from loiterplan_core.rings.visits import Visits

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
    visits: Visits = field(default_factory=Visits)  # that the duty cycle must allow
    kept: tuple[Ring, ...] = ()  # the rings of the first aircraft, which must not move
    turns: int = 1  # over this many laps each slot is spread, when rings are placed for a rota

    @property
    def is_study(self) -> bool:
        return self.rules.router is None

    def with_fleet(self, size: int) -> Self:
        """The first `size` aircraft."""
        return replace(self, fleet=self.fleet[:size])

    def times(self, uav: int) -> SlotTimes:
        return self._times_by_rate[self.fleet[uav].rate]

    @cached_property
    def _times_by_rate(self) -> dict[float, SlotTimes]:
        radio, demand = self.radio, self.sensors.demand

        def times_at(rate: float) -> SlotTimes:
            breaks_dwell = demand > airtime.most_by_dwell(radio, rate) * (1 + 1e-12)
            return SlotTimes(
                airtime_s=demand / rate / self.turns,
                upload_s=np.where(breaks_dwell, np.inf, airtime.upload_s(radio, rate, demand)),
                slot_s=airtime.slot_s(radio, rate, demand) / self.turns,
            )

        return {rate: times_at(rate) for rate in {airframe.rate for airframe in self.fleet}}

    def airtime_s(self, uav: int, index: Ints) -> Floats:
        return self.times(uav).airtime_s[index]

    def sweep_rad_s(self, uav: int, radius_m: float) -> float:
        """How fast the bearing turns downwind."""
        return (self.fleet[uav].speed_mps(radius_m) + self.rules.limits.wind_mps) / radius_m

    def width_rad(self, uav: int, radius_m: float, index: Ints) -> Floats:
        return np.maximum(self.times(uav).slot_s[index] * self.sweep_rad_s(uav, radius_m), MIN_WIDTH_RAD)

    def pace(self, uav: int, radius_m: float) -> Pace:
        radio, airframe, sweep_rad_s = self.radio, self.fleet[uav], self.sweep_rad_s(uav, radius_m)
        longest_s = TAU / sweep_rad_s / (1 + radio.slack_share) - airtime.fixed_s(radio, airframe.rate)
        most_slots = math.inf
        if radio.duty_cycle < 1:
            visits = self.visits.in_an_hour(TAU * radius_m / airframe.speed_mps(radius_m))
            longest_s = min(longest_s, airtime.duty_s(radio) / visits)
            most_slots = self.turns * np.floor(airtime.most_slots_by_duty(radio, airframe.rate) / visits)
        return Pace(
            sweep_rad_s,
            longest_s * (1 + 1e-12) if most_slots else -1.0,
            float(most_slots),
            *flown_radii_m(float(radius_m), self.rules.limits.tracking_error_m),
        )

    def fits(self, uav: int, radius_m: float, index: Ints | slice = slice(None)) -> Bools:
        """Whether the dwell time, the duty cycle and the lap itself allow each sensor's upload."""
        return self.times(uav).upload_s[index] <= self.pace(uav, radius_m).longest_upload_s

    def smallest_radius_m(self, uav: int, index: Ints) -> float:
        """Of a ring long enough for these sensors. It may exceed the limits."""
        airframe, limits, times = self.fleet[uav], self.rules.limits, self.times(uav)
        if not airframe.airspeed_mps or not len(index):
            return limits.min_radius_m
        length_m = times.slot_s[index].sum() * (airframe.airspeed_mps + limits.wind_mps)
        if self.radio.duty_cycle < 1:
            calls_s = airtime.calls_s(self.radio, airframe.rate) * len(index) / self.turns
            busiest_s = max(float(times.upload_s[index].max()), calls_s, 1e-9)
            lap_s = self.visits.shortest_lap_s(airtime.duty_s(self.radio) / busiest_s)
            length_m = max(length_m, lap_s * airframe.airspeed_mps)
        return float(max(limits.min_radius_m, min(length_m / TAU, 1e9)))

    @cached_property
    def reach_m(self) -> float:
        """No sensor farther across than this from a ring can reach it."""
        limits, ground = self.rules.limits, self.rules.ground
        relief_m = 0.0 if ground is None else ground.relief_m
        lowest_m = max(limits.min_height_m - relief_m, 1.0)
        heights_m = np.geomspace(lowest_m, limits.max_height_m + relief_m, 64)
        return 1.02 * self.radio.reach_m(heights_m, float(self.sensors.loss_db.min()))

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
        return self.radio.needed_mw(across_m, ring.altitude_m - sensors.z_m, sensors.loss_db)

    def slot_mw(self, uav: int, ring: Ring, index: Ints, middle_rad: Floats) -> Floats:
        """Power needed at the worst point of each slot; infinite where the ground is in the way."""
        sensors, width_rad = self.sensors.take(index), self.width_rad(uav, ring.radius_m, index)
        distance_m, bearing_rad = sensors.polar(ring)
        pace = self.pace(uav, ring.radius_m)
        across_m = strayed_across_m(distance_m, pace, middle_rad - bearing_rad, width_rad)
        needed_mw = self.radio.needed_mw(across_m, ring.altitude_m - sensors.z_m, sensors.loss_db)
        if self.rules.ground is not None:
            from loiterplan_core.link.sight_lines import arcs_hidden

            antennas_m = np.column_stack(
                [sensors.x_m, sensors.y_m, sensors.z_m + self.radio.antenna_height_m]
            )
            needed_mw[arcs_hidden(*self.rules.ground.skyline, antennas_m, ring, middle_rad, width_rad)] = (
                np.inf
            )
        return needed_mw

    def connectable(self, uav: int, ring: Ring) -> Ints:
        """The sensors that could use this ring if they had it to themselves."""
        index = self.near(ring)
        index = index[self.fits(uav, ring.radius_m, index)]
        bearing_rad = self.sensors.take(index).polar(ring)[1]
        return index[self.slot_mw(uav, ring, index, bearing_rad) <= self.radio.usable_mw]

    def ring_for(self, sensor: int, others: Rings, routeless: list[tuple[float, float]]) -> Ring | None:
        """A quick look for a small flyable ring in range of one sensor."""
        sensors, rules, index = self.sensors, self.rules, np.array([sensor])
        x_m, y_m, z_m = (float(axis_m[sensor]) for axis_m in (sensors.x_m, sensors.y_m, sensors.z_m))
        wish = Ring(x_m, y_m, rules.snap_radius(100.0), z_m + rules.limits.max_height_m)

        def in_range(ring: Ring) -> bool:
            return bool(self.closest_mw(ring, index)[0] <= self.radio.usable_mw)

        return rules.nearest_flyable(wish, others, in_range, self.reach_m, routeless=routeless)

    @cached_property
    def serving_bonus_mj(self) -> float:
        """What serving one more sensor is worth. Under `coverage` it outweighs any lap's savings."""
        airtime_s = self.sensors.demand / min(airframe.rate for airframe in self.fleet) / self.turns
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
        return float(np.sum(self.sensors.demand[served] / rate * saved_mw)) / self.turns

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
