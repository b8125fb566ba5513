"""What a collect mission is given, and how much track its uploads take."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from loiterplan_core.airspace.clearance import Airspace
from loiterplan_core.arrays import Floats
from loiterplan_core.flight.routes import Router
from loiterplan_core.flight.timing import Pace
from loiterplan_core.link import airtime
from loiterplan_core.link.radio import Radio
from loiterplan_core.rings.model import Airframe, Sensors
from loiterplan_core.rings.rules import RingRules

ROUNDING_M = 0.001  # added to each slot's length
SHORTEST_SLOT_M = 0.05  # a sensor with nothing to send still gets called
RESAMPLING_M = 20.0  # by which a sensor may stand under the lowest node of the terrain


@dataclass(frozen=True)
class Gateway:
    """One aircraft's radio. Lengths are of track, at the fastest ground speed."""

    radio: Radio
    rate: float
    downwind_mps: float

    def slot_m(self, amount: ArrayLike) -> Floats:
        """For a sensor that is awake."""
        time_s = airtime.slot_s(self.radio, self.rate, amount, waking=False)
        return np.maximum(time_s * self.downwind_mps + ROUNDING_M, SHORTEST_SLOT_M)

    def carried(self, length_m: float) -> float:
        """The most whole units that a slot of this length carries, unless that is less than one."""
        time_s = (length_m - ROUNDING_M) / self.downwind_mps
        amount = float(airtime.carried(self.radio, self.rate, time_s, waking=False))
        return amount if amount < 1 else float(math.floor(amount))

    @cached_property
    def empty_m(self) -> float:
        return float(self.slot_m(0.0))

    @cached_property
    def boot_m(self) -> float:
        """Flown while a sensor boots. Other sensors may send meanwhile."""
        return self.radio.wake_s * (1 + self.radio.slack_share) * self.downwind_mps

    @cached_property
    def waking_m(self) -> float:
        """The empty slot that wakes a sensor. It is 0 if sensors need no waking."""
        time_s = float(airtime.slot_s(self.radio, self.rate, 0.0))
        return time_s * self.downwind_mps - self.boot_m + SHORTEST_SLOT_M if self.radio.wake_s else 0.0

    @cached_property
    def most_a_slot(self) -> float:
        return airtime.most_by_dwell(self.radio, self.rate)

    def slots(self, amount: Floats) -> Floats:
        """The fewest that carry each amount."""
        return np.maximum(np.ceil(amount / self.most_a_slot), 1)

    def track_m(self, amount: Floats) -> Floats:
        """All the track that each sensor takes, in its fewest slots."""
        slots = self.slots(amount)
        return slots * self.slot_m(amount / slots) + self.waking_m

    def calls_s(self, slots: Floats) -> Floats:
        """The gateway's time on the air, for sensors with so many slots besides their waking."""
        waking_s = airtime.calls_s(self.radio, self.rate) if self.radio.wake_s else 0.0
        return slots * airtime.calls_s(self.radio, self.rate, waking=False) + waking_s


@dataclass(frozen=True, eq=False)
class Task:
    sensors: Sensors
    fleet: tuple[Airframe, ...]
    radio: Radio
    rules: RingRules
    router: Router
    pace: Callable[[int, float], Pace]  # of an aircraft whose highest slot has this altitude
    turnaround_s: float
    seed: int = 0

    @property
    def airspace(self) -> Airspace:
        return self.router.airspace

    @property
    def turn_radius_m(self) -> float:
        return self.router.performance.turn_radius_m

    @cached_property
    def places_m(self) -> Floats:
        return np.column_stack([self.sensors.x_m, self.sensors.y_m])

    @cached_property
    def antennas_m(self) -> Floats:
        return np.column_stack([self.places_m, self.sensors.z_m + self.radio.antenna_height_m])

    def gateway(self, uav: int) -> Gateway:
        airframe = self.fleet[uav]
        return Gateway(self.radio, airframe.rate, airframe.airspeed_mps + self.airspace.limits.wind_mps)

    @cached_property
    def slowest_gateway(self) -> Gateway:
        """The one whose uploads take the most track."""
        return max(map(self.gateway, range(len(self.fleet))), key=lambda each: each.downwind_mps / each.rate)

    @cached_property
    def farthest_m(self) -> Floats:
        """For each sensor, how far across it could be heard from any altitude allowed, or a little more."""
        sensors, limits, ground = self.sensors, self.airspace.limits, self.airspace.ground
        relief_m = 0.0 if ground is None else ground.relief_m + RESAMPLING_M
        lowest_m = 1.0 if ground is not None else min(20.0, limits.min_height_m)  # as in the climb-out
        ups_m = np.geomspace(lowest_m, limits.max_height_m + relief_m, 48)
        # The reach falls as the loss grows, so a loss may be rounded down.
        losses_db, of_sensor = np.unique(np.floor(sensors.loss_db * 20) / 20, return_inverse=True)
        reaches_m = self.radio.reaches_m(ups_m, losses_db[:, None])
        between_m = np.abs(np.diff(np.maximum(reaches_m, 0), axis=1))  # what a height between two could add
        best = reaches_m.argmax(axis=1)
        rows, inner = np.arange(len(best)), np.clip(best, 1, len(ups_m) - 2)
        spare_m = np.minimum(between_m[rows, inner - 1], between_m[rows, inner]) * (best == inner)
        return np.asarray((1.002 * reaches_m.max(axis=1) + spare_m)[of_sensor])
