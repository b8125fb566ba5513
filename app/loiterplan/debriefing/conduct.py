"""One flight, planned against flown: its slots, time, track, height and zones."""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import shapely

from loiterplan.debriefing.flown import NO_STEP, Flown
from loiterplan.following.feed import iso_time
from loiterplan.following.schedule import OFF_TRACK_M
from loiterplan_core.airspace.clearance import LOW_CLEARANCE_M
from loiterplan_core.arrays import Floats
from loiterplan_io.plan.document import Zone
from loiterplan_io.plan.facts import clock
from loiterplan_io.plan.legs import climb_out_m
from loiterplan_io.text import quoted

AIRBORNE_M = 3.0
HEIGHT_SLACK_M = 5.0
HOME_SLACK_M = 100.0
_EVERY_S = 0.5


@dataclass
class Conduct:
    """One entry of `flights` in debrief.json. A figure is None where the log gives nothing to judge."""

    id: str
    slots_planned: int
    slots_flown: int
    logs: list[str]
    ending: str  # "completed", "left the plan" or "log ends"
    takeoff_time: str | None
    planned_s: float  # at its slowest
    flown_s: float
    typical_off_track_m: float | None = None
    worst_off_track_m: float | None = None
    worst_altitude_error_m: float | None = None  # positive: too high
    lowest_height_m: float | None = None  # above the ground, from the climb-out to the landing
    highest_height_m: float | None = None
    nearest_no_fly_m: float | None = None
    in_no_fly_s: float = 0.0
    outside_area_s: float = 0.0
    warnings: list[str] = field(default_factory=list)


def conduct_of(runs: list[Flown]) -> Conduct:
    """Slots count over every logged run of the flight. The rest is of the run that got farthest."""
    flown = max(runs, key=lambda run: (len(run.calls), len(run.steps)))
    schedule, time_s = flown.schedule, flown.track.time_s
    passes = Counter(turn.laid for run in runs for turn in run.turns if turn.is_done)
    airborne_s = time_s[np.abs(flown.places_m[:, 2]) > AIRBORNE_M]
    boot_utc_s = flown.track.boot_utc_s
    is_complete = flown.steps[flown.steps != NO_STEP][-1] >= len(schedule.lines) - 1
    conduct = Conduct(
        id=schedule.flight.id,
        slots_planned=sum(laid.times for laid in schedule.slots),
        slots_flown=sum(min(count, laid.times) for laid, count in passes.items()),
        logs=list(dict.fromkeys(name for run in runs for name in run.log_names)),
        ending="log ends" if flown.is_cut_off else "completed" if is_complete else "left the plan",
        takeoff_time=iso_time(boot_utc_s + airborne_s[0]) if boot_utc_s and len(airborne_s) else None,
        planned_s=schedule.flight.duration_s,
        flown_s=round(float(np.ptp(airborne_s)), 1) if len(airborne_s) else 0.0,
    )
    _judge_course(conduct, flown, runs)
    _judge_track(conduct, flown)
    _judge_height(conduct, flown)
    _judge_zones(conduct, flown)
    return conduct


def _judge_course(conduct: Conduct, flown: Flown, runs: list[Flown]) -> None:
    time_s, plan, warn = flown.track.time_s, flown.site.plan, conduct.warnings.append
    last_s = time_s[flown.steps != NO_STEP][-1] - time_s[0]
    if conduct.ending == "log ends":
        warn(f"its log ends in mid-flight, after {clock(round(last_s))}. Later slots count as not flown.")
    elif conduct.ending == "left the plan":
        warn(f"it left the plan {clock(round(last_s))} into its log, for a return or another flight mode.")
    if conduct.flown_s > conduct.planned_s:
        over = clock(round(conduct.flown_s - conduct.planned_s))
        warn(f"it flew for {over} longer than the plan allows at its slowest.")
    if len(runs) > 1:
        warn(f"it is flown {len(runs)} times in the logs. A slot counts if any of them flew it.")
    if flown.lost_count:
        warn(
            "the count of laps was lost on a ring, at a gap in the log or a pause, so its laps are inferred."
        )
    home_m = np.array(plan.frame.to_metres(plan.home.lon, plan.home.lat))
    away_m = float(np.hypot(*(flown.places_m[0, :2] - home_m)))
    if abs(flown.places_m[0, 2]) < AIRBORNE_M and away_m > HOME_SLACK_M:
        warn(
            f"it was armed {away_m:,.0f} m from the plan's home, so its heights may count from another level."
        )


def _judge_track(conduct: Conduct, flown: Flown) -> None:
    lines, limits = flown.schedule.lines, flown.site.plan.limits
    is_sampled = np.diff(flown.track.time_s // _EVERY_S, prepend=-1) > 0
    judged = np.flatnonzero(is_sampled & (flown.steps > 0) & (flown.steps < len(lines)))
    if not len(judged):
        return
    offsets = []
    for fix, step in zip(flown.track.fixes(judged), flown.steps[judged].tolist(), strict=True):
        places = [(line, line.locate(fix)) for line in lines[step - 1 : step + 1]]
        apart_m = [(line.distance_m(place), place.above_m) for line, place in places]
        offsets.append(min(apart_m, key=lambda offset_m: math.hypot(*offset_m)))
    aside_m, above_m = np.array(offsets).T
    conduct.typical_off_track_m, conduct.worst_off_track_m = (
        _tenths(np.median(aside_m)),
        _tenths(aside_m.max()),
    )
    conduct.worst_altitude_error_m = _tenths(above_m[np.abs(above_m).argmax()])
    usual_aside_m, usual_above_m = np.median(aside_m), np.median(np.abs(above_m))
    if usual_aside_m > limits.tracking_error_m or usual_above_m > OFF_TRACK_M:
        conduct.warnings.append(
            f"it was typically {usual_aside_m:.0f} m off its track and {usual_above_m:.0f} m off its "
            "altitude. Check that the mission's parameters were loaded."
        )


def _judge_height(conduct: Conduct, flown: Flown) -> None:
    """The floor is that of docs/safety.md, which rises over the climb-out."""
    plan, limits = flown.site.plan, flown.site.plan.limits
    heights_m = flown.places_m[:, 2] - flown.site.ground_m(*flown.places_m.T[:2])
    is_judged = (flown.steps > 0) & (flown.steps < len(flown.schedule.lines)) & ~np.isnan(heights_m)
    if not is_judged.any():
        return
    conduct.highest_height_m = highest_m = _tenths(np.nanmax(heights_m))
    if highest_m > limits.max_height_m + HEIGHT_SLACK_M:
        conduct.warnings.append(
            f"it flew {highest_m:.0f} m above the ground; the limit is {limits.max_height_m:g} m."
        )

    places_m, heights_m = flown.places_m[is_judged, :2], heights_m[is_judged]
    along_m = np.cumsum(np.hypot(*np.diff(places_m, axis=0, prepend=places_m[:1]).T))
    rising_m = climb_out_m(plan, flown.schedule.flight)
    floor_m = np.interp(along_m, (0, rising_m), (LOW_CLEARANCE_M, limits.min_height_m))
    if along_m[-1] > rising_m:
        conduct.lowest_height_m = _tenths(heights_m[along_m > rising_m].min())
    worst = (heights_m - floor_m).argmin()
    if heights_m[worst] < floor_m[worst] - HEIGHT_SLACK_M:
        conduct.warnings.append(
            f"it flew {heights_m[worst]:.0f} m above the ground, where the plan keeps {floor_m[worst]:.0f} m."
        )


def _judge_zones(conduct: Conduct, flown: Flown) -> None:
    plan, (x_m, y_m) = flown.site.plan, flown.places_m.T[:2]
    each_s = np.minimum(np.diff(flown.track.time_s, append=flown.track.time_s[-1]), 2.0)

    def shape(zone: Zone) -> shapely.Geometry:
        outline_m, *holes_m = (np.column_stack(plan.frame.to_metres(*np.array(r).T)) for r in zone.rings)
        return shapely.Polygon(outline_m, holes_m)

    if plan.no_fly:
        zones = shapely.STRtree([shape(zone) for zone in plan.no_fly])
        (fixes, nearest), apart_m = zones.query_nearest(
            shapely.points(x_m, y_m), return_distance=True, all_matches=False
        )
        conduct.nearest_no_fly_m = _tenths(apart_m.min())
        conduct.in_no_fly_s = _tenths(each_s[fixes[apart_m == 0]].sum())
        if (apart_m == 0).any():
            names = ", ".join(sorted({quoted(plan.no_fly[index].name) for index in nearest[apart_m == 0]}))
            conduct.warnings.append(f"it was inside a no-fly zone for {conduct.in_no_fly_s:.0f} s: {names}.")
    if plan.operating_area:
        is_inside = np.any([shapely.intersects_xy(shape(zone), x_m, y_m) for zone in plan.operating_area], 0)
        conduct.outside_area_s = _tenths(each_s[~is_inside].sum())
        if not is_inside.all():
            conduct.warnings.append(f"it was outside the operating area for {conduct.outside_area_s:.0f} s.")


def _tenths(value: float | Floats) -> float:
    return round(float(value), 1)
