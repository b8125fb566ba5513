"""Sensors, aircraft, and the laps that they share. Altitudes share one datum with the ground."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from loiterplan_core.arrays import TAU, Bools, Floats, Ints
from loiterplan_core.flight.steps import Ring

UNSERVED = -1


Rings = list[Ring | None]  # one entry for each aircraft; None stays on the ground


@dataclass(frozen=True, eq=False)
class Sensors:
    x_m: Floats
    y_m: Floats
    z_m: Floats
    demand: Floats
    loss_db: Floats = field(default_factory=lambda: np.zeros(1))  # each one's own; one value stands for all

    def __post_init__(self) -> None:
        if len(self.loss_db) != len(self.demand):
            object.__setattr__(self, "loss_db", np.full(len(self.demand), self.loss_db.item()))

    def __len__(self) -> int:
        return len(self.demand)

    def take(self, index: Ints) -> Self:
        return type(self)(
            self.x_m[index], self.y_m[index], self.z_m[index], self.demand[index], self.loss_db[index]
        )

    def polar(self, ring: Ring) -> tuple[Floats, Floats]:
        """Distance in metres and bearing in radians from the ring's centre."""
        east_m, north_m = self.x_m - ring.x_m, self.y_m - ring.y_m
        return np.hypot(east_m, north_m), np.arctan2(east_m, north_m)


@dataclass(frozen=True)
class Airframe:
    """One aircraft. It holds `airspeed_mps`, or, as in the paper, flies any ring in `lap_s`."""

    rate: float
    airspeed_mps: float = 0.0
    lap_s: float = math.inf

    def speed_mps(self, radius_m: float) -> float:
        return self.airspeed_mps + TAU * radius_m / self.lap_s


class SlotTimes(NamedTuple):
    """For each sensor, with one aircraft."""

    airtime_s: Floats  # demand / rate, by which savings are counted
    upload_s: Floats  # on the air, frame by frame; infinite if a frame breaks the dwell time
    slot_s: Floats  # all that its slot takes


class Pace(NamedTuple):
    """What one aircraft can do on a ring of one radius."""

    sweep_rad_s: float  # how fast its bearing turns downwind
    longest_upload_s: float  # that the duty cycle and the lap allow
    most_slots: float  # in a lap, that the gateway's duty cycle allows
    inner_m: float  # the least and the most radius that it really flies
    outer_m: float


@dataclass(frozen=True, eq=False)
class Lap:
    """For each sensor: its aircraft, the bearing of its slot's middle, and the power its link needs."""

    uav: Ints
    middle_rad: Floats
    needed_mw: Floats

    @classmethod
    def empty(cls, sensors: int) -> Self:
        return cls(np.full(sensors, UNSERVED), np.zeros(sensors), np.zeros(sensors))

    def copy(self) -> Self:
        return type(self)(self.uav.copy(), self.middle_rad.copy(), self.needed_mw.copy())


@dataclass(frozen=True, eq=False)
class Solution:
    rings: Rings
    laps: list[Lap]  # the rota
    # For each lap, who was associated, with or without a slot. Ideal savings (8a) count these.
    associations: list[Ints]

    @property
    def served_by_lap(self) -> Bools:
        """Laps by sensors."""
        return np.array([lap.uav != UNSERVED for lap in self.laps])

    @property
    def is_served(self) -> Bools:
        """In any lap."""
        return np.asarray(self.served_by_lap.any(axis=0))

    @property
    def served(self) -> int:
        return int(self.is_served.sum())

    @property
    def unserved(self) -> Ints:
        return np.flatnonzero(~self.is_served)

    @property
    def flying(self) -> list[int]:
        """The aircraft that have a slot."""
        return sorted(set(np.unique([lap.uav for lap in self.laps]).tolist()) - {UNSERVED})


def members_by_uav(uav: Ints, fleet: int) -> list[Ints]:
    """The sensors of each aircraft, in survey order."""
    order = np.argsort(uav, kind="stable")
    edges = np.searchsorted(uav[order], np.arange(fleet + 1))
    return [order[edges[k] : edges[k + 1]] for k in range(fleet)]


def worst_across_m(distance_m: Floats, radius_m: float, offset_rad: Floats, width_rad: Floats) -> Floats:
    """Farthest that an arc gets from a sensor, whose bearing is `offset_rad` from the arc's middle."""
    angle = np.minimum(np.abs((offset_rad + math.pi) % TAU - math.pi) + width_rad / 2, math.pi)
    return np.asarray(
        np.sqrt((distance_m - radius_m) ** 2 + 4 * distance_m * radius_m * np.sin(angle / 2) ** 2)
    )


def strayed_across_m(distance_m: Floats, pace: Pace, offset_rad: Floats, width_rad: Floats) -> Floats:
    """As `worst_across_m`, wherever the aircraft really flies."""
    radii_m = {pace.inner_m, pace.outer_m}
    across_m = [worst_across_m(distance_m, radius_m, offset_rad, width_rad) for radius_m in radii_m]
    return np.asarray(np.max(across_m, axis=0))
