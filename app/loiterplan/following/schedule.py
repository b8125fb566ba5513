"""One flight's slots, laid along its lines."""

import dataclasses
import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cache

from loiterplan.following.lines import Line, RingLine, flight_lines
from loiterplan.following.numbering import Numberer
from loiterplan_core.arrays import TAU
from loiterplan_core.errors import InputError
from loiterplan_core.flight.performance import turn_radius_m
from loiterplan_core.link import airtime
from loiterplan_core.link.frames import Frames
from loiterplan_core.link.radio import Radio
from loiterplan_core.link.strays import leg_stray_m
from loiterplan_io.missions.flight import STUDY
from loiterplan_io.plan.choice import choose_flight
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.flights import Flight, RingSlot, Slot
from loiterplan_io.plan.records import Autopilot

OFF_TRACK_M = 25.0  # aside beyond what the plan allows for, or above or below the line
LATE_S, LATE_SHARE = 0.05, 0.02  # a slot that is this short of time is still asked for all of its amount


@dataclass(frozen=True, eq=False)
class LaidSlot:
    slot: Slot
    lap: int  # 0 on a leg
    start_m: float  # along its leg, or round from its ring's entry
    length_m: float
    stray_m: float  # how far from the line the plan allows the aircraft to be
    wakes: bool  # the plan wakes the sensor here
    times: int  # how often the flight passes it: more than once only in a rota that repeats

    @property
    def power_dbm(self) -> float:
        return 10 * math.log10(self.slot.power_mw)


def flight_named(plan: PlanDocument, name: str | None) -> Flight:
    """With no name, the plan's only flight."""
    if plan.autopilot is None:
        raise InputError(STUDY)
    return choose_flight(plan, name or None)


def radio_of(plan: PlanDocument) -> Radio:
    """The plan's own model of the link."""
    stored = plan.radio.model_dump()

    def members(kind: type) -> dict[str, object]:
        return {field.name: stored[field.name] for field in dataclasses.fields(kind) if field.name in stored}

    frames = Frames(**members(Frames)) if stored["frame_bytes"] and stored["rate"] else None  # type: ignore[arg-type]
    return Radio(**members(Radio), frames=frames)  # type: ignore[arg-type]


class Schedule:
    def __init__(self, plan: PlanDocument, flight: Flight) -> None:
        self.plan, self.flight = plan, flight
        self.uav = plan.uav_of(flight)
        self.radio = radio_of(plan)
        self.lines = flight_lines(plan, flight)
        self.repeats = plan.mission == "monitor"
        self.fastest_mps = self.uav.airspeed_mps + plan.limits.wind_mps
        self.turn_m = turn_radius_m(self.uav.airspeed_mps, plan.limits.wind_mps, plan.limits.max_bank_deg)
        self.slots = self._lay_slots()  # in flying order
        self.by_step: dict[int, list[LaidSlot]] = defaultdict(list)
        for laid in self.slots:
            self.by_step[laid.slot.step].append(laid)
        self.numberer = cache(self._numberer)

    def _numberer(self, autopilot: Autopilot) -> Numberer:
        return Numberer(self.plan, self.flight, autopilot)

    def amount_in(self, amount: float, time_s: float) -> float:
        """As much of an amount as can be called for and sent in this time."""
        radio, rate = self.radio, self.uav.rate
        needed_s = airtime.calls_s(radio, rate, waking=False) + float(airtime.upload_s(radio, rate, amount))
        if needed_s <= time_s * (1 + LATE_SHARE) + min(LATE_S, time_s):
            return amount
        return min(amount, math.floor(max(float(airtime.carried(radio, rate, time_s, waking=False)), 0)))

    def _lay_slots(self) -> list[LaidSlot]:
        placed = [
            (slot, slot.lap if isinstance(slot, RingSlot) else 0, *self.lines[slot.step].span_m(slot))
            for slot in self.plan.slots
            if slot.flight == self.flight.id
        ]
        placed.sort(key=lambda place: (place[0].step, place[1], place[2]))
        laid, awake = [], set()
        for slot, lap, start_m, length_m in placed:
            line = self.lines[slot.step]
            wakes = self.radio.wake_s > 0 and (self.repeats or slot.device not in awake)
            awake.add(slot.device)
            stray_m = self._stray_m(slot.step, start_m)
            laid.append(LaidSlot(slot, lap, start_m, length_m, stray_m, wakes, self._times(line, lap)))
        return laid

    def _times(self, line: Line, lap: int) -> int:
        if self.repeats and isinstance(line, RingLine):
            return len(range(lap, line.ring.laps, self.plan.rota_laps))
        return 1

    def _stray_m(self, step: int, start_m: float) -> float:
        line, tracking_m = self.lines[step], self.plan.limits.tracking_error_m
        if isinstance(line, RingLine):
            return tracking_m
        corner_rad = abs(math.remainder(line.first_course_rad - self.lines[step - 1].last_course_rad, TAU))
        return float(leg_stray_m(start_m, corner_rad, self.turn_m, tracking_m))
