"""Measure a simulated flight against its plan, in the metres of the plan's frame."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from loiterplan.checks.frames import calls_s, uploads_s
from loiterplan_io.missions.flight import PlannedFlight
from loiterplan_io.missions.numbering import numbered_stages
from loiterplan_io.plan import tracks
from loiterplan_io.plan.flights import LegSlot
from support.simulator import fly


class FlownSlot(NamedTuple):
    spare_s: float  # the time in the slot less the time that it needs; minus infinity if it was missed
    spare_db: float  # over the plan's margin, at the worst point of the slot


class Flown:
    """Times count from the first movement."""

    def __init__(self, plan, flight, record):
        self.plan, self.flight, self.record, self.uav = plan, flight, record, plan.uav_of(flight)
        rows = np.array(record["rows"])
        moving = np.flatnonzero(rows[:, 6] > 2)
        time_s, lon, lat, elevation_m, item, bank_rad, _ = rows[moving[0] : moving[-1] + 1].T
        self.time_s, self.altitude_m, self.bank_deg = (
            time_s - time_s[0],
            elevation_m - rows[0, 3],
            np.degrees(bank_rad),
        )
        self.xy_m = np.column_stack(plan.frame.to_metres(lon, lat))
        stages = numbered_stages(plan, flight)
        current = [stages[min(int(seq), len(stages) - 1)] for seq in item]
        self.returning = time_s >= (record["returned_s"] or math.inf)
        self.step = np.array([len(flight.steps) if stage.step is None else stage.step for stage in current])
        self.at_home = np.array([stage.part in ("landing", "hold") for stage in current])
        if plan.autopilot == "px4" and record["returned_s"]:  # its return does not show in the item
            on_approach = self.distance_m(plan.airfield.approach) < plan.airfield.approach.radius_m + 60
            near = np.flatnonzero(on_approach & self.returning)
            arrived = near[np.flatnonzero(np.diff(near, prepend=-9) > 1)[-1]] if len(near) else len(item)
            self.at_home = np.arange(len(item)) >= arrived

    def metres(self, place):
        return np.array(self.plan.frame.to_metres(place.lon, place.lat))

    def distance_m(self, place):
        return np.linalg.norm(self.xy_m - self.metres(place), axis=1)

    def heights_m(self):
        """Above the plan's terrain."""
        if self.plan.terrain is None:
            return self.altitude_m
        return self.altitude_m + self.plan.home.elevation_m - self.plan.terrain.unpack().at(*self.xy_m.T)

    def zone_gaps_m(self):
        """Zero inside a no-fly zone."""
        zones = [
            np.column_stack(self.plan.frame.to_metres(*np.array(zone.rings[0]).T))
            for zone in self.plan.no_fly
        ]
        return shapely.distance(shapely.union_all([*map(shapely.Polygon, zones)]), shapely.points(self.xy_m))

    def climbed_out(self):
        """Past the part of the flight whose floor is lower than usual."""
        limits = self.plan.limits
        length_m = (
            2 * limits.min_height_m * (self.uav.airspeed_mps + limits.wind_mps) / self.plan.aircraft.climb_mps
        )
        flown_m = np.append(0, np.cumsum(np.linalg.norm(np.diff(self.xy_m, axis=0), axis=1)))
        return flown_m > length_m + math.dist(self.metres(self.plan.home), self.metres(self.flight.steps[0]))

    def off_track_m(self):
        """From the planned line, seen from above."""
        rows = np.vstack([stretch.rows for stretch in tracks.stretches(self.plan, self.flight.steps)])
        line = shapely.linestrings(*self.plan.frame.to_metres(rows[:, 0], rows[:, 1]))
        return shapely.distance(line, shapely.points(self.xy_m))

    def arrival_s(self):
        """At the last waypoint."""
        return self.time_s[np.argmax(self.at_home)]

    def on_ring(self, index):
        """Samples from just before a ring to just after it, and the degrees turned since its entry."""
        ring, during_s = self.flight.steps[index], self.time_s[self.step == index]
        rows = np.flatnonzero((self.time_s > during_s[0] - 6) & (self.time_s < during_s[-1] + 6))
        bearing_deg = np.degrees(np.unwrap(np.arctan2(*(self.xy_m[rows] - self.metres(ring)).T)))
        north_deg = self.plan.frame.grid_north_deg(*self.metres(ring))
        turned_deg = (bearing_deg + north_deg - tracks.entry_deg(self.flight.steps, index)) * (
            1 if ring.clockwise else -1
        )
        return rows, turned_deg - 360 * round(turned_deg[np.argmax(self.step[rows] == index)] / 360)

    def extra_laps(self, index):
        """Flown on a ring, beyond those planned."""
        rows, turned_deg = self.on_ring(index)
        planned_deg = 360 * self.flight.steps[index].laps + tracks.onward_deg(self.flight.steps, index)
        return round((turned_deg[self.step[rows] == index][-1] - planned_deg) / 360)

    def off_ring_m(self, index):
        """The farthest from a ring, between its entry and its exit.

        A climb has no slots, so it may stray within the room that is kept round the end of the leg before it.
        """
        ring, (rows, turned_deg) = self.flight.steps[index], self.on_ring(index)
        rows = rows[(turned_deg >= 0) & (self.step[rows] == index)]
        entry = self.flight.steps[index - 1]
        if entry.altitude_m != ring.altitude_m:
            rows = rows[self.distance_m(entry)[rows] > PlannedFlight.of(self.plan, self.flight).turn_radius_m]
        return np.abs(self.distance_m(ring)[rows] - ring.radius_m).max()

    def slots(self):
        """One for each time that a slot of this flight was to be flown."""
        for slot in (slot for slot in self.plan.slots if slot.flight == self.flight.id):
            for rows, progress, start, end in self._passes(slot):
                yield self._flown_slot(slot, rows, np.maximum.accumulate(progress), start, end)

    def _passes(self, slot):
        steps = self.flight.steps
        if isinstance(slot, LegSlot):
            start_m, end_m = self.metres(steps[slot.step - 1]), self.metres(steps[slot.step])
            during_s = self.time_s[self.step == slot.step]
            rows = np.flatnonzero((self.time_s > during_s[0] - 6) & (self.time_s < during_s[-1] + 6))
            along_m = (self.xy_m[rows] - start_m) @ (end_m - start_m) / math.dist(start_m, end_m)
            yield rows, along_m, slot.from_m, slot.from_m + slot.length_m
            return
        ring, entry_deg = steps[slot.step], tracks.entry_deg(steps, slot.step)
        rows, turned_deg = self.on_ring(slot.step)
        first_deg = (
            slot.from_deg - entry_deg if ring.clockwise else entry_deg - slot.from_deg - slot.width_deg
        ) % 360
        every = self.plan.rota_laps if self.plan.mission == "monitor" else ring.laps
        for lap in range(slot.lap, ring.laps, every):
            yield rows, turned_deg, 360 * lap + first_deg, 360 * lap + first_deg + slot.width_deg

    def _flown_slot(self, slot, rows, progress, start, end):
        if progress[0] > start or progress[-1] < end:
            return FlownSlot(-math.inf, -math.inf)
        from_s, to_s = np.interp([start, end], progress, self.time_s[rows])
        times_s = np.linspace(from_s, to_s, 25)
        x_m, y_m, z_m = (np.interp(times_s, self.time_s, axis) for axis in (*self.xy_m.T, self.altitude_m))
        device, radio = (
            next(device for device in self.plan.devices if device.id == slot.device),
            self.plan.radio,
        )
        across_m, up_m = np.hypot(*(np.array([x_m, y_m]).T - self.metres(device)).T), z_m - device.height_m
        elevation_deg = np.degrees(np.arctan2(up_m, across_m))
        sight = 1 / (1 + radio.los_a * np.exp(-radio.los_b * (elevation_deg - radio.los_a)))
        wavelengths = np.hypot(across_m, up_m) * radio.frequency_hz / 299_792_458
        loss_db = 10 * radio.path_loss_exponent * np.log10(4 * np.pi * wavelengths)
        loss_db += (
            sight * radio.excess_los_db
            + (1 - sight) * radio.excess_nlos_db
            + radio.extra_loss_db
            + device.loss_db
        )
        spare_db = 10 * math.log10(slot.power_mw) - loss_db.max() - radio.sensitivity_dbm - radio.margin_db
        rate = np.array(self.uav.rate)
        needed_s = calls_s(radio, rate) + uploads_s(radio, rate, np.array(slot.amount)) + radio.guard_s
        if radio.wake_s and self.plan.mission == "monitor":
            needed_s += calls_s(radio, rate) + radio.wake_s
        return FlownSlot(float(to_s - from_s - needed_s), spare_db)


def simulated(plan, flight, folder, **orders):
    """Flies it, and asserts what holds for any flight: the upload is clean, and the aircraft gets home."""
    record = fly(plan, flight.id, folder, **orders)
    flown = Flown(plan, flight, record)
    assert not record["parameters"] + record["warnings"], record["parameters"] + record["warnings"]
    assert not [text for text in record["texts"] if "breach" in text.lower()]
    if plan.airfield.approach:
        assert record["disarmed"]
        assert abs(flown.altitude_m[-1]) < 1
        assert flown.distance_m(plan.home)[-1] < 150  # PX4's plane slides on for 100 m
    else:
        last_minute = flown.time_s > flown.time_s[-1] - 60
        off_hold_m = flown.distance_m(plan.home)[last_minute] - plan.airfield.hold_radius_m
        assert np.abs(off_hold_m).max() < plan.limits.tracking_error_m
    return flown


def assert_flown_as_planned(flown):
    """Prints its figures first. Heights may be 3 m out."""
    plan, flight, limits = flown.plan, flown.flight, flown.plan.limits
    heights_m = flown.heights_m()[flown.climbed_out() & ~flown.at_home]
    off_track_m = flown.off_track_m()[~flown.at_home].max()
    off_ring_m = max(map(flown.off_ring_m, flight.rings), default=0)
    earliest_s, latest_s = (
        flight.return_earliest_s - flight.launch_s,
        flight.return_latest_s - flight.launch_s,
    )
    landing_s = flown.time_s[-1] - flown.arrival_s()
    print(
        f"\n{flight.id}: heights {heights_m.min():.1f} to {heights_m.max():.1f} m,",
        f"{off_track_m:.0f} m off the track, {off_ring_m:.1f} m off a ring,",
        f"back at {flown.arrival_s():.0f} s of {earliest_s:.0f} to {latest_s:.0f}, down in {landing_s:.0f} s",
        end=" ",
    )
    assert limits.min_height_m - 3 <= heights_m.min() <= heights_m.max() <= limits.max_height_m + 3
    assert off_track_m < PlannedFlight.of(plan, flight).turn_radius_m + limits.tracking_error_m
    assert off_ring_m < limits.tracking_error_m
    assert [flown.extra_laps(index) for index in flight.rings] == [0] * len(flight.rings)
    assert earliest_s <= flown.arrival_s() <= latest_s
    assert landing_s < plan.airfield.landing_s


def assert_slots_are_met(flights):
    """At least 99% get their time and their margin."""
    slots = np.array([slot for flown in flights for slot in flown.slots()])
    met = np.all(slots >= 0, axis=1)
    spare_s, spare_db = slots.min(axis=0)
    print(f"\n{met.sum()} of {len(met)} slots met; least spare {spare_s:.3f} s and {spare_db:.2f} dB")
    assert met.mean() >= 0.99
