"""The figures on the clock: when each sensor is heard, and how long a fleet is on its rings together."""

import math
from collections.abc import Iterator
from itertools import accumulate, pairwise

import numpy as np

from loiterplan.checks.evidence import Evidence
from loiterplan.checks.findings import CannotJudge, Finding, faults
from loiterplan.checks.flight import Circling, Track
from loiterplan.checks.timing import STATED_SLACK_S
from loiterplan_core.arrays import TAU, Floats
from loiterplan_io.frame import course
from loiterplan_io.plan.flights import LegSlot, Slot

_MOST_VISITS = 50_000_000
_SLACK_SHARE = 1e-4  # lengths in the frame against lengths on the ellipsoid
_FIELDS = ("first_heard_s", "last_heard_s", "longest_gap_s", "visits", "data")


def sensors(evidence: Evidence) -> Iterator[Finding]:
    """Version 1 states none of these."""
    plan = evidence.plan
    if not (evidence.tracks and plan.slots) or plan.migrated_from == 1:
        return
    found = dict(zip(_FIELDS, _figures(evidence), strict=True))
    has_slots = np.bincount(evidence.slot_device, minlength=len(plan.devices)) > 0
    yield from faults(
        has_slots & np.isnan(found["visits"]),
        lambda i: f"sensor {plan.devices[i].id!r} has no slot that is flown from its start to its end",
    )
    for field, actual in found.items():
        yield from _as_stated(evidence, field, actual)
    gaps_s = found["longest_gap_s"][~np.isnan(found["longest_gap_s"])]
    gap = f", and none waits over {gaps_s.max() / 60:.1f} min" if gaps_s.size else ""
    yield Finding.sound(
        "every sensor with a slot is first heard within "
        f"{np.nanmax(found['first_heard_s'], initial=0) / 60:.1f} min{gap}"
    )


def _as_stated(evidence: Evidence, field: str, actual: Floats) -> Iterator[Finding]:
    stated, devices = evidence.devices[field], evidence.plan.devices
    slack = STATED_SLACK_S + _SLACK_SHARE * actual if field.endswith("_s") else 1e-9 * actual
    yield from faults(
        ~((np.abs(stated - actual) <= slack) | (np.isnan(stated) & np.isnan(actual))),
        lambda i: (
            f"sensor {devices[i].id!r} states {field} {getattr(devices[i], field)}, and its slots give "
            f"{actual[i]:.1f}"
        ),
    )


def _figures(evidence: Evidence) -> Floats:
    """A row for each of the fields, with NaN where a sensor has none."""
    plan = evidence.plan
    clocks = {track.id: _Clock(track) for track in evidence.tracks}
    first_s, every_s, count = np.array([clocks[slot.flight].passes(slot) for slot in plan.slots]).T
    if not count.sum() <= _MOST_VISITS:
        raise CannotJudge(f"the plan has {count.sum():,.0f} visits, too many to time")
    slot = np.repeat(np.arange(len(count)), count.astype(int))
    time_s = first_s[slot] + every_s[slot] * (np.arange(len(slot)) - np.searchsorted(slot, slot))
    order = np.lexsort((time_s, evidence.slot_device[slot]))
    slot, time_s = slot[order], time_s[order]
    device = evidence.slot_device[slot]

    found = np.full((len(_FIELDS), len(plan.devices)), np.nan)
    np.fmin.at(found[0], device, time_s)
    np.fmax.at(found[1], device, time_s)
    again = np.flatnonzero(np.diff(device) == 0)
    np.fmax.at(found[2], device[again], np.diff(time_s)[again])
    heard = ~np.isnan(found[0])
    found[3, heard] = np.bincount(device, minlength=len(heard))[heard]
    found[4, heard] = np.bincount(device, evidence.slots["amount"][slot], len(heard))[heard]
    return found


class _Clock:
    """One flight in still air."""

    def __init__(self, track: Track) -> None:
        self.track, steps = track, track.flight.steps
        self.ends_s = (
            track.flight.launch_s + (track.takeoff.length_m + track.along_m) / track.uav.airspeed_mps
        ).tolist()
        self.entry_deg = {
            ring.step: float(
                course(ring.ring.lon, ring.ring.lat, steps[ring.step - 1].lon, steps[ring.step - 1].lat)[0]
            )
            for ring in track.rings
        }
        self.onward_deg = {ring.step: math.degrees(ring.onward_rad) for ring in track.rings}

    def passes(self, slot: Slot) -> tuple[float, float, int]:
        """When the slot is first reached, how often it comes round, and how many times it is flown whole."""
        plan, start_s, part = self.track.plan, self.ends_s[slot.step - 1], self.track.parts[slot.step]
        if isinstance(slot, LegSlot):
            return start_s + slot.from_m / self.track.uav.airspeed_mps, 0.0, 1
        assert isinstance(part, Circling)
        past_deg = slot.from_deg - self.entry_deg[slot.step]
        turns = slot.lap + (past_deg if part.ring.clockwise else -past_deg - slot.width_deg) % 360 / 360
        lap_s = TAU * part.ring.radius_m / self.track.uav.airspeed_mps
        if plan.mission != "monitor":
            return start_s + turns * lap_s, 0.0, 1
        cut_off = max(slot.width_deg - self.onward_deg[slot.step], 0) / 360
        return (
            start_s + turns * lap_s,
            plan.rota_laps * lap_s,
            max(math.ceil((part.ring.laps - cut_off - turns) / plan.rota_laps), 0),
        )


def together(evidence: Evidence) -> Iterator[Finding]:
    stated = evidence.plan.summary.together
    if stated is None or not evidence.tracks:
        return
    spans_s = [
        _Clock(track).ends_s[step - 1 : step + 1]
        for track in evidence.tracks
        for step in sorted(evidence.steps_with_slots.get(track.id, ()))[:1]
    ]
    aircraft, longest_s = _most_together(spans_s)
    text = f"{aircraft} aircraft are on their rings at once for {longest_s / 60:.1f} min in still air"
    if (
        aircraft == stated.aircraft
        and abs(longest_s - stated.duration_s) <= STATED_SLACK_S + _SLACK_SHARE * longest_s
    ):
        yield Finding.sound(text)
    else:
        yield Finding.fault(
            f"{text}, and the summary states {stated.aircraft} for {stated.duration_s / 60:.1f}"
        )
    flights, turnaround_s = evidence.plan.flights, evidence.tracks[0].aircraft.turnaround_s
    launch_s = np.array([flight.launch_s for flight in flights])
    ready_s = launch_s + [flight.duration_s + turnaround_s for flight in flights]
    in_use = int(((launch_s <= launch_s[:, None]) & (launch_s[:, None] < ready_s)).sum(axis=1).max())
    if stated.airframes < in_use:
        yield Finding.fault(
            f"the summary says that {stated.airframes} airframes would do, and {in_use} are in use at once"
        )


def _most_together(spans_s: list[list[float]]) -> tuple[int, float]:
    """The most spans that overlap, and the longest that so many do."""
    events = sorted(
        (time_s, change) for span_s in spans_s for time_s, change in zip(span_s, (1, -1), strict=True)
    )
    counts = accumulate(change for _, change in events)
    lasting_s = (end_s - start_s for (start_s, _), (end_s, _) in pairwise(events))
    return max(zip(counts, lasting_s, strict=False), default=(0, 0.0))
