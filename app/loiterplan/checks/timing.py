"""Endurance, and the times that the plan states."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from loiterplan.checks import restated
from loiterplan.checks.evidence import Evidence
from loiterplan.checks.findings import Finding
from loiterplan.checks.flight import Track
from loiterplan.checks.times import Times, slowest_mps, slowest_s

SLACK_S = 0.05
STATED_SLACK_S = 2.0


def endurance(evidence: Evidence) -> Iterator[Finding]:
    for track in evidence.tracks:
        aircraft, flown_s = track.aircraft, slowest_s(track)
        usable_s = aircraft.endurance_s * (1 - aircraft.reserve)
        laps = sum(ring.ring.laps for ring in track.rings)
        text = (
            f"{track.id} flies for up to {flown_s / 60:,.1f} min with {laps:,} laps (endurance less "
            f"reserve {usable_s / 60:,.1f} min)"
        )
        finding = Finding(usable_s - flown_s + SLACK_S, text)
        yield (
            finding.in_older_plan() if aircraft.endurance_waived and evidence.plan.migrated_from else finding
        )


def timetable(evidence: Evidence) -> Iterator[Finding]:
    if not evidence.tracks:
        return
    for track, times in zip(evidence.tracks, evidence.times, strict=True):
        yield from _stated_times(track, times)
        yield from _time_to_land(track)
        for ring in track.rings:
            if (
                ring.step in evidence.steps_with_slots.get(track.id, ())
                and ring.ring.laps < evidence.plan.rota_laps
            ):
                yield Finding.fault(
                    f"{track.id} flies {ring.ring.laps} laps, too few for the rota of "
                    f"{evidence.plan.rota_laps}"
                )
    yield from _turnarounds(evidence.tracks)
    yield from restated.orders(evidence)
    down_s = max(track.flight.launch_s + slowest_s(track) for track in evidence.tracks)
    yield Finding.sound(f"the last aircraft is down within {down_s / 60:,.1f} min of the first launch")


def _stated_times(track: Track, times: Times) -> Iterator[Finding]:
    flight = track.flight
    earliest_s, latest_s = max(times.earliest_s[-1].min(), flight.launch_s), times.latest_s[-1].max()
    if max(flight.return_earliest_s - earliest_s, latest_s - flight.return_latest_s) > STATED_SLACK_S:
        yield Finding.fault(
            f"{track.id} may return from {earliest_s:,.0f} to {latest_s:,.0f} s, and the plan states "
            f"{flight.return_earliest_s:,.0f} to {flight.return_latest_s:,.0f} s"
        )
    if slowest_s(track) > flight.duration_s + STATED_SLACK_S:
        yield Finding.fault(
            f"{track.id} may take {slowest_s(track):,.0f} s, and the plan states {flight.duration_s:,.0f} s"
        )


def _time_to_land(track: Track) -> Iterator[Finding]:
    airfield = track.airfield
    descent_m = track.flight.steps[-1].altitude_m - (airfield.approach.altitude_m if airfield.approach else 0)
    glide_m = np.hypot(*np.diff(track.final[:, :2], axis=0).T).sum()
    down_s = abs(descent_m) / track.aircraft.climb_mps + glide_m / slowest_mps(track)
    if down_s > airfield.landing_s + STATED_SLACK_S:
        yield Finding.fault(f"{track.id} may need {down_s:.0f} s to land (landing_s {airfield.landing_s:g})")


def _turnarounds(tracks: list[Track]) -> Iterator[Finding]:
    in_turn = sorted(tracks, key=lambda track: (track.uav.id, track.flight.launch_s))
    for before, after in pairwise(in_turn):
        ready_s = before.flight.launch_s + slowest_s(before) + before.aircraft.turnaround_s
        if before.uav.id == after.uav.id and after.flight.launch_s < ready_s - STATED_SLACK_S:
            yield Finding.fault(
                f"{after.id} launches at {after.flight.launch_s:,.0f} s, and {after.uav.id} may not be ready "
                f"after {before.id} until {ready_s:,.0f} s"
            )
