"""A finished flight: its steps, and its slots with their powers."""

from typing import NamedTuple, Self

import numpy as np

from loiterplan_core.arrays import TAU, Floats, Ints
from loiterplan_core.collect.packing import Packing
from loiterplan_core.collect.task import Task
from loiterplan_core.collect.track import Track
from loiterplan_core.collect.windows import leg_needed_mw, ring_needed_mw
from loiterplan_core.flight.timetable import Flight
from loiterplan_core.link import airtime
from loiterplan_core.rings.model import worst_across_m

_LEG_SHARES = np.linspace(0, 1, 17)[:, None]


class Slots(NamedTuple):
    """In flying order."""

    sensor: Ints
    step: Ints
    lap: Ints
    from_m: Floats  # along a leg, or round from a ring's entry
    length_m: Floats
    amount: Floats
    from_rad: Floats  # on a ring, the bearing at which the arc begins if it is taken clockwise
    power_mw: Floats
    margin_db: Floats

    def take(self, index: Ints) -> "Slots":
        return Slots._make(column[index] for column in self)


class Flown(NamedTuple):
    flight: Flight
    slots: Slots

    @classmethod
    def of(cls, task: Task, uav: int, packing: Packing) -> Self:
        slots, track = _powered(task, packing), packing.track
        level_m = max(track.start_m[slots.step, 2].max(), track.end_m[slots.step, 2].max())
        return cls(Flight(uav, packing.steps, task.pace(uav, float(level_m))), slots)

    def uploads_s(self, task: Task) -> Floats:
        """Each sensor's time on the air."""
        each_s = airtime.upload_s(task.radio, task.fleet[self.flight.uav].rate, self.slots.amount)
        return np.bincount(self.slots.sensor, each_s, len(task.sensors)).astype(float)

    def calls_s(self, task: Task) -> float:
        """The gateway's time on the air. The first slot of a sensor that must be woken has two calls."""
        calls = len(self.slots.sensor) + len(np.unique(self.slots.sensor)) * bool(task.radio.wake_s)
        return calls * airtime.calls_s(task.radio, task.fleet[self.flight.uav].rate, waking=False)


def _powered(task: Task, packing: Packing) -> Slots:
    """Each slot gets the least power that closes it wherever the aircraft may be."""
    sensor, step, lap, from_m, length_m, amount = map(np.array, zip(*packing.slots, strict=True))
    slots = Slots(sensor, step, lap, from_m, length_m, amount, *np.full((3, len(sensor)), np.nan))
    track, radio, own = packing.track, task.radio, task.sensors
    groups = [(np.flatnonzero(~np.isin(step, track.rings)), _on_legs)]
    groups += [(np.flatnonzero(step == ring), _on_ring) for ring in track.rings]
    for index, judge in groups:
        if len(index):
            slots.from_rad[index], needed_mw, across_m, altitude_m = judge(task, track, slots.take(index))
            slots.power_mw[index] = power_mw = radio.stored_mw(needed_mw)
            up_m, loss_db = altitude_m - own.z_m[sensor[index]], own.loss_db[sensor[index]]
            slots.margin_db[index] = radio.margins_db(power_mw, across_m, up_m, loss_db).min(axis=0)
    return slots


# For each slot: its first bearing, the power that it needs, and rows of distances across and of altitudes
# on the planned line, the worst among them.
_Judged = tuple[Floats, Floats, Floats, Floats]


def _on_legs(task: Task, track: Track, slots: Slots) -> _Judged:
    aircraft_m = track.on_legs_m(slots.step, slots.from_m + _LEG_SHARES * slots.length_m)
    needed_mw = leg_needed_mw(task, slots.sensor, aircraft_m, track.stray_m(task, slots.step, slots.from_m))
    across_m = np.linalg.norm(aircraft_m[..., :2] - task.places_m[slots.sensor], axis=-1)
    return slots.from_rad, needed_mw.max(axis=0), across_m, aircraft_m[..., 2]


def _on_ring(task: Task, track: Track, slots: Slots) -> _Judged:
    step = int(slots.step[0])
    circling = track.circling(step)
    ring, width_rad = circling.ring, slots.length_m / circling.ring.radius_m
    middle_rad = track.entry_rad(step) + circling.sense * (slots.from_m / ring.radius_m + width_rad / 2)
    out_m, bearing_rad = task.sensors.take(slots.sensor).polar(ring)
    off_rad = np.abs((middle_rad - bearing_rad + TAU / 2) % TAU - TAU / 2)
    needed_mw = ring_needed_mw(task, slots.sensor, ring, np.minimum(off_rad + width_rad / 2, TAU / 2))
    across_m = worst_across_m(out_m, ring.radius_m, off_rad, width_rad)
    return middle_rad - width_rad / 2, needed_mw, across_m[None], np.full((1, len(out_m)), ring.altitude_m)
