"""Where a fix lies along one step of a flight, and how far off it. Plain arithmetic, run for every fix."""

import math
from typing import NamedTuple

from loiterplan_core.arrays import TAU
from loiterplan_io.logs.track import Fix
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.flights import Flight, LegSlot, Ring, RingSlot, Slot, Step, Waypoint
from loiterplan_io.plan.tracks import exit_point, onward_deg

EQUATOR_M, ECCENTRICITY_2 = 6_378_137.0, 6.694379990e-3  # WGS 84
ROUNDING_M = 0.05  # a slot that starts at a ring's entry may be stored just before it


class Place(NamedTuple):
    along_m: float  # from a leg's start, or round from a ring's entry
    aside_m: float  # never negative
    above_m: float


class _Plane:
    """Metres east and north on the plane that touches the Earth at a point. At 20 km it errs by 4 cm."""

    def __init__(self, lon: float, lat: float) -> None:
        self._lon = lon
        self._sine, self._cosine = math.sin(math.radians(lat)), math.cos(math.radians(lat))
        self._origin_m = self._from_axis_m(lat)

    @staticmethod
    def _from_axis_m(lat: float) -> tuple[float, float]:
        """Out from the Earth's axis, and north of the equator."""
        sine = math.sin(math.radians(lat))
        normal_m = EQUATOR_M / math.sqrt(1 - ECCENTRICITY_2 * sine * sine)
        return normal_m * math.cos(math.radians(lat)), normal_m * (1 - ECCENTRICITY_2) * sine

    def metres(self, lon: float, lat: float) -> tuple[float, float]:
        out_m, polar_m = self._from_axis_m(lat)
        turn_rad = math.radians(lon - self._lon)
        farther_m, higher_m = out_m * math.cos(turn_rad) - self._origin_m[0], polar_m - self._origin_m[1]
        return out_m * math.sin(turn_rad), higher_m * self._cosine - farther_m * self._sine


class LegLine:
    def __init__(self, start: Waypoint, end: Step) -> None:
        self._plane = _Plane(start.lon, start.lat)
        east_m, north_m = self._plane.metres(end.lon, end.lat)
        self.length_m = math.hypot(east_m, north_m)
        self.first_course_rad = self.last_course_rad = math.atan2(east_m, north_m)
        self._altitude_m, self._rise_m = start.altitude_m, end.altitude_m - start.altitude_m

    def locate(self, fix: Fix) -> Place:
        east_m, north_m = self._plane.metres(fix.lon, fix.lat)
        sine, cosine = math.sin(self.first_course_rad), math.cos(self.first_course_rad)
        along_m = east_m * sine + north_m * cosine
        share = min(max(along_m / max(self.length_m, 1e-3), 0), 1)
        above_m = fix.altitude_m - self._altitude_m - share * self._rise_m
        return Place(along_m, abs(east_m * cosine - north_m * sine), above_m)

    def distance_m(self, place: Place) -> float:
        """From the leg itself, where `aside_m` is from its endless line."""
        return math.hypot(place.aside_m, max(-place.along_m, place.along_m - self.length_m, 0))

    def span_m(self, slot: Slot) -> tuple[float, float]:
        """Where a slot starts, and its length."""
        assert isinstance(slot, LegSlot)
        return slot.from_m, slot.length_m


class RingLine:
    def __init__(self, ring: Ring, entry: Step, onward_rad: float, may_climb: bool) -> None:
        self.ring = ring
        self._plane = _Plane(ring.lon, ring.lat)
        self._sense = 1 if ring.clockwise else -1
        self._entry_rad = math.atan2(*self._plane.metres(entry.lon, entry.lat))
        self._lowest_m, self._highest_m = sorted(((entry if may_climb else ring).altitude_m, ring.altitude_m))
        self.lap_m = TAU * ring.radius_m
        self.length_m = ring.laps * self.lap_m + onward_rad * ring.radius_m
        self.first_course_rad = self._entry_rad + self._sense * TAU / 4
        self.last_course_rad = self.first_course_rad + self._sense * onward_rad

    def locate(self, fix: Fix) -> Place:
        """`along_m` is within one lap."""
        east_m, north_m = self._plane.metres(fix.lon, fix.lat)
        aside_m = abs(math.hypot(east_m, north_m) - self.ring.radius_m)
        above_m = fix.altitude_m - min(max(fix.altitude_m, self._lowest_m), self._highest_m)
        return Place(self._round_m(math.atan2(east_m, north_m)), aside_m, above_m)

    def distance_m(self, place: Place) -> float:
        return place.aside_m

    def span_m(self, slot: Slot) -> tuple[float, float]:
        """Where in its lap the aircraft reaches a slot, and the slot's length."""
        assert isinstance(slot, RingSlot)
        reached_deg = slot.from_deg if self.ring.clockwise else slot.from_deg + slot.width_deg
        start_m = self._round_m(math.radians(reached_deg))
        length_m = math.radians(slot.width_deg) * self.ring.radius_m
        return 0.0 if start_m > self.lap_m - ROUNDING_M else start_m, length_m

    def _round_m(self, bearing_rad: float) -> float:
        return self._sense * (bearing_rad - self._entry_rad) % TAU * self.ring.radius_m


Line = LegLine | RingLine


def flight_lines(plan: PlanDocument, flight: Flight) -> list[Line]:
    """One for each step. The first is the takeoff, and the leg after a ring starts at the ring's exit."""
    lines: list[Line] = []
    listening = {slot.step for slot in plan.slots if slot.flight == flight.id}
    before: Step = Waypoint(lon=plan.home.lon, lat=plan.home.lat, altitude_m=0)
    for index, step in enumerate(flight.steps):
        if isinstance(step, Ring):
            onward_rad = math.radians(onward_deg(flight.steps, index))
            lines.append(RingLine(step, before, onward_rad, may_climb=index not in listening))
        elif isinstance(before, Ring):
            lon, lat, altitude_m = exit_point(before, step.lon, step.lat).tolist()
            lines.append(LegLine(Waypoint(lon=lon, lat=lat, altitude_m=altitude_m), step))
        else:
            lines.append(LegLine(before, step))
        before = step
    return lines
