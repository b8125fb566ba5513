"""The circles that the aircraft fly, and the speed at which they fly."""

import math
from collections.abc import Iterator

import numpy as np

from loiterplan.checks import physics
from loiterplan.checks.evidence import Evidence
from loiterplan.checks.findings import EPSILON, SLACK_M, Finding
from loiterplan.checks.flight import Track
from loiterplan_io.frame import course

_CIRCUIT_RADII = 6  # of room to turn beyond the takeoff and the landing, however short the range allowed


def radius(evidence: Evidence) -> Iterator[Finding]:
    plan, limits = evidence.plan, evidence.plan.limits
    for name, uav, ring, *_ in evidence.rings:
        radius_m = ring.radius_m
        circles = f"{name} circles at {radius_m:g} m"
        yield Finding(
            radius_m - physics.turn_radius_m(uav, limits) + EPSILON,
            f"{circles}, banking {physics.bank_deg(uav, limits, radius_m):.1f}° (max_bank_deg "
            f"{limits.max_bank_deg:g})",
        )
        yield Finding(
            min(radius_m - limits.min_radius_m, limits.max_radius_m - radius_m) + EPSILON,
            f"{circles} (radius limits {limits.min_radius_m:g} to {limits.max_radius_m:g} m)",
        )
        # ArduPlane reads a radius of 1 as "use the default".
        stored = 2 <= radius_m <= 2550 and not radius_m % (1 if radius_m <= 255 else 10)
        if plan.autopilot == "ardupilot" and not stored:
            yield Finding.fault(f"{circles}, but ArduPlane stores whole metres to 255, then tens to 2550")


def height(evidence: Evidence) -> Iterator[Finding]:
    plan, limits, ground = evidence.plan, evidence.plan.limits, evidence.ground
    for each in evidence.rings:
        if plan.autopilot is not None and abs(each.ring.altitude_m) < SLACK_M:
            yield Finding.fault(
                f"{each.name} circles at altitude 0, which an autopilot reads as 'stay as you are'"
            )
        heights_m = each.ring.altitude_m - ground.round_circle(each.circle, limits.tracking_error_m)
        low_m, high_m = heights_m.min(), heights_m.max()
        if math.isnan(low_m):
            yield Finding.fault(f"{each.name} circles within {limits.tracking_error_m:g} m of unknown ground")
            continue
        yield _between(f"{each.name} circles", low_m, high_m, limits.min_height_m, evidence)
        if each.climb_m:
            starts = f"{each.name} starts to change altitude"
            yield _between(starts, low_m - each.climb_m, high_m - each.climb_m, each.entry_floor_m, evidence)


def _between(who: str, low_m: float, high_m: float, floor_m: float, evidence: Evidence) -> Finding:
    ceiling_m = evidence.plan.limits.max_height_m
    span = f"{low_m:.1f}" if low_m == high_m else f"{low_m:.1f} to {high_m:.1f}"
    return Finding(
        min(low_m - floor_m, ceiling_m - high_m) + SLACK_M,
        f"{who} {span} m above the ground (height limits {round(floor_m, 1):g} to {ceiling_m:g} "
        f"m{evidence.ground.note})",
    )


def separation(evidence: Evidence) -> Iterator[Finding]:
    """A monitor fleet's rings are apart by place, whatever the timetable says."""
    limits, rings = evidence.plan.limits, [each for each in evidence.rings if each.has_slots]
    if evidence.plan.mission != "monitor" or len(rings) < 2:
        return
    lon, lat, radius_m, altitude_m = np.array(
        [(r.ring.lon, r.ring.lat, r.ring.radius_m, r.ring.altitude_m) for r in rings]
    ).T
    uav = np.array([each.uav.id for each in rings])
    yield Finding.sound(
        f"the closest rings are {np.diff(np.sort(altitude_m)).min():g} m apart in altitude "
        f"(vertical_separation_m {limits.vertical_separation_m:g})"
    )
    for index, each in enumerate(rings):
        above_m = np.abs(altitude_m[:index] - altitude_m[index])
        level = np.flatnonzero(
            (above_m < limits.vertical_separation_m - EPSILON) & (uav[:index] != uav[index])
        )
        if level.size:
            apart_m = course(lon[index], lat[index], lon[level], lat[level])[1]
            gap_m = physics.circle_gap_m(apart_m, radius_m[index], radius_m[level])
            spare_m = gap_m - limits.horizontal_separation_m + SLACK_M
            closest = int(np.argmin(gap_m))
            yield Finding(
                spare_m[closest],
                f"{rings[level[closest]].name} and {each.name} pass {gap_m[closest]:.1f} m apart and "
                f"{above_m[level[closest]]:g} m in altitude (separations "
                f"{limits.horizontal_separation_m:g} m or {limits.vertical_separation_m:g} m)",
                int(np.count_nonzero(spare_m < 0)),
            )


def reach(evidence: Evidence) -> Iterator[Finding]:
    plan, most_m = evidence.plan, evidence.plan.limits.max_range_m
    if most_m is None:
        return
    for name, _, ring, *_ in (each for each in evidence.rings if each.has_slots):
        far_m = float(course(plan.home.lon, plan.home.lat, ring.lon, ring.lat)[1]) + ring.radius_m
        yield Finding(
            most_m - far_m + SLACK_M,
            f"{name} circles out to {far_m:,.0f} m from home (max_range_m {most_m:g})",
        )
    for track in evidence.tracks:
        steps = track.flight.steps
        away_m = course(
            plan.home.lon, plan.home.lat, [step.lon for step in steps], [step.lat for step in steps]
        )[1]
        far_m = float(np.max(away_m + [getattr(step, "radius_m", 0) for step in steps]))
        finding = Finding(
            max(most_m, _circuit_m(evidence)) - far_m + SLACK_M,
            f"{track.id} flies out to {far_m:,.0f} m from home (max_range_m {most_m:g})",
        )
        yield finding.in_older_plan() if plan.migrated_from else finding


def _circuit_m(evidence: Evidence) -> float:
    track = max(evidence.tracks, key=lambda each: each.turn_radius_m)
    circle = track.landing_circle
    landing_m = math.dist(track.home[:2], (circle.x_m, circle.y_m)) + circle.radius_m
    return max(track.takeoff.length_m, landing_m) + _CIRCUIT_RADII * track.turn_radius_m


def airspeed(evidence: Evidence) -> Iterator[Finding]:
    plan, wind_mps = evidence.plan, evidence.plan.limits.wind_mps
    for uav in plan.uavs:
        if wind_mps >= uav.airspeed_mps:
            yield Finding.fault(
                f"{uav.id} cannot circle at {uav.airspeed_mps:g} m/s in {wind_mps:g} m/s of wind"
            )
    note = ", home at sea level assumed" if plan.home.elevation_m is None else ""
    for track in evidence.tracks:
        aircraft, told_mps = track.aircraft, track.flight.equivalent_airspeed_mps
        yield from _as_planned(track, evidence.steps_with_slots.get(track.id, set()))
        yield Finding(
            min(told_mps - aircraft.min_airspeed_mps, aircraft.max_airspeed_mps - told_mps) + EPSILON,
            f"{track.id} is told {told_mps:g} m/s equivalent "
            f"(the aircraft flies {aircraft.min_airspeed_mps:g} to {aircraft.max_airspeed_mps:g} m/s{note})",
        )


def _as_planned(track: Track, with_slots: set[int]) -> Iterator[Finding]:
    """The true airspeed is the aircraft's at the highest slots or above, and never more in a slot."""
    steps, told_mps = track.flight.steps, track.flight.equivalent_airspeed_mps
    slots_m = [steps[index].altitude_m for index in with_slots]
    slots_m += [steps[index - 1].altitude_m for index in with_slots]
    highest_m = max(step.altitude_m for step in steps)
    most_mps, least_mps = (
        track.uav.airspeed_mps
        * math.sqrt(physics.density_ratio((track.plan.home.elevation_m or 0) + altitude_m))
        for altitude_m in (max(slots_m, default=0), highest_m)
    )
    if not least_mps - 0.01 - 1e-4 <= told_mps <= most_mps + 1e-4:  # it is rounded down to a hundredth
        yield Finding.fault(
            f"{track.id} is told {told_mps:g} m/s, but {track.uav.airspeed_mps:g} m/s true at the altitude "
            f"of its slots is {most_mps:.3f} m/s equivalent"
        )
