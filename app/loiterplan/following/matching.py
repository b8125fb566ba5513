"""Which of the plan's flights a logged track is, or why it is none of them."""

import statistics
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from loiterplan.following.lines import RingLine
from loiterplan.following.schedule import OFF_TRACK_M, Schedule
from loiterplan_core.arrays import Bools
from loiterplan_core.errors import InputError
from loiterplan_io.frame import course
from loiterplan_io.logs.track import NO_ITEM, Fix, FlightLog, Track
from loiterplan_io.text import printable

JUDGED_FIXES = 400
LEAST_AGREEMENT = 0.7
WIDE_RING_SHARE = 0.25  # in thin air, ArduPlane without its parameters flies a ring this much wider
SAME_FIT_M = 1.0  # two flights that fit this equally cannot be told apart
FAR_M = 2000.0


class Match(NamedTuple):
    schedule: Schedule
    track: Track


class _Fit(NamedTuple):
    refusal: str  # empty if the track may be this flight
    typical_m: float = 0.0  # from the step that it was flying


def match_log(log: FlightLog, wanted: Sequence[Schedule], every: Sequence[Schedule]) -> list[Match]:
    """Its tracks that are among the `wanted` flights, and at least one. `every` has all of the plan's."""
    matches, refusals = [], []
    for track in log.tracks:
        fits = {schedule: _fit(schedule, track) for schedule in every}
        best_m = min((fit.typical_m for fit in fits.values() if not fit.refusal), default=0)
        best = [s for s, fit in fits.items() if not fit.refusal and fit.typical_m <= best_m + SAME_FIT_M]
        chosen = [schedule for schedule in best if schedule in wanted]
        if len(chosen) > 1:
            raise InputError(
                f"--log {printable(log.name)}: it ends too soon to tell {_names(chosen, 'and')} apart. "
                "Give one --flight for each --log."
            )
        if chosen:
            matches.append(Match(chosen[0], track))
        else:
            why = f"it is a flight of {_names(best, 'or')}" if best else fits[wanted[0]].refusal
            refusals.append((len(track.rows), why))
    if not matches:
        flight = "this plan" if len(wanted) == len(every) else f"{_names(wanted, 'or')} in this plan"
        raise InputError(
            f"--log {printable(log.name)} is not a flight of {flight}: {max(refusals)[1]}. "
            "Check the log, the plan and --flight."
        )
    return matches


def _names(schedules: Sequence[Schedule], word: str) -> str:
    return f" {word} ".join(schedule.flight.id for schedule in schedules)


def _fit(schedule: Schedule, track: Track) -> _Fit:
    home, (_, lon, lat, *_) = schedule.plan.home, track.rows[0]
    away_m = float(course(home.lon, home.lat, lon, lat)[1])
    if away_m > FAR_M + sum(line.length_m for line in schedule.lines):
        return _Fit(f"it was flown {away_m / 1000:,.0f} km from the plan's home")
    if not track.in_mission.any():
        return _Fit("the aircraft never flies a mission in it")
    if (track.items == NO_ITEM).all():
        return _Fit("it never says which mission item is being flown (MISSION_CURRENT)")
    numbering = schedule.numberer(track.autopilot).numbering(track.mission)
    if numbering is None:
        return _Fit("the aircraft held another mission")
    items = [item for item, step in numbering.items() if step < len(schedule.lines)]
    judged = _spread(track, track.in_mission & np.isin(track.items, items))
    if not judged:
        return _Fit("the aircraft flies none of the plan's steps in it")
    distances_m, agreed = [], 0
    for fix in judged:
        step = numbering[fix.item]
        lines = schedule.lines[max(step - 1, 0) : step + 1]
        distances_m.append(min(line.distance_m(line.locate(fix)) for line in lines))
        agreed += distances_m[-1] <= _allowed_m(schedule, step, is_sure=bool(track.mission.items))
    if agreed < LEAST_AGREEMENT * len(judged):
        return _Fit(f"only {agreed / len(judged):.0%} of its mission was flown near the plan's track")
    return _Fit("", statistics.median(distances_m))


def _allowed_m(schedule: Schedule, step: int, is_sure: bool) -> float:
    """A log that holds the flight's own items is that flight, unless it is flown quite elsewhere."""
    line, near_m = schedule.lines[step], schedule.plan.limits.tracking_error_m + OFF_TRACK_M
    if is_sure:
        return FAR_M
    return near_m + (WIDE_RING_SHARE * line.ring.radius_m if isinstance(line, RingLine) else schedule.turn_m)


def _spread(track: Track, among: Bools) -> list[Fix]:
    rows = np.flatnonzero(among)
    return list(track.fixes(rows[:: len(rows) // JUDGED_FIXES + 1]))
