"""The takeoff, the approach circle or the hold, and the final glide."""

import math
from collections.abc import Iterator

import numpy as np

from loiterplan.checks import physics
from loiterplan.checks.evidence import Evidence
from loiterplan.checks.findings import EPSILON, SLACK_M, Finding
from loiterplan.checks.flight import Track
from loiterplan.checks.legs import apart_m
from loiterplan.checks.physics import LOW_FLOOR_M
from loiterplan_core.arrays import Floats
from loiterplan_io.frame import course
from loiterplan_io.plan import tracks
from loiterplan_io.plan.document import Approach

MAX_GLIDE_DEG = 5.0
_FIELD_BUMP_M = 2.0
_HEADING_SLACK_DEG = 1.0


def takeoff(evidence: Evidence) -> Iterator[Finding]:
    for track in evidence.tracks[:1]:  # the fleet shares the airfield
        home, point = evidence.plan.home, track.airfield.takeoff
        if point.altitude_m <= 0:
            yield Finding.fault(f"the takeoff ends at {point.altitude_m:g} m, which is not above home")
        bearing_deg, _ = course(home.lon, home.lat, point.lon, point.lat)
        yield from _heading("the takeoff", float(bearing_deg), track.airfield.takeoff_heading_deg)
        yield from _field_line(evidence, "the takeoff", np.array([track.takeoff.start, track.takeoff.end]))
        yield Finding.sound(
            f"the takeoff climbs to {point.altitude_m:g} m in {apart_m(home, point):.0f} m, "
            f"clear of the ground{evidence.ground.note}"
        )


def landing(evidence: Evidence) -> Iterator[Finding]:
    if not evidence.tracks:
        return
    limits, ground, first = evidence.plan.limits, evidence.ground, evidence.tracks[0]
    airfield, approach, name = first.airfield, first.airfield.approach, first.landing_circle_name
    highest_m = ground.round_circle(first.landing_circle, limits.tracking_error_m).max()
    if math.isnan(highest_m):
        yield Finding.fault(f"{name} passes within {limits.tracking_error_m:g} m of unknown ground")
    if approach:
        yield from _glide(evidence, first, approach)

    radii_m = {"the hold round home": airfield.hold_radius_m, name: first.landing_circle.radius_m}
    for track in evidence.tracks:
        uav, turn_m = track.uav, physics.turn_radius_m(track.uav, limits)
        for circle, radius_m in radii_m.items():
            if radius_m < turn_m - EPSILON:
                yield Finding.fault(
                    f"{circle} has a radius of {radius_m:g} m, and {uav.id} turns in {turn_m:.1f} m"
                )
        last_m = track.flight.steps[-1].altitude_m
        low_m = min(last_m, approach.altitude_m) if approach else last_m
        least_m = LOW_FLOOR_M if approach else limits.min_height_m
        if not approach and abs(last_m) < SLACK_M:
            yield Finding.fault(
                f"{track.id} holds at altitude 0, which an autopilot reads as 'stay as you are'"
            )
        if not math.isnan(highest_m):
            yield Finding(
                low_m - highest_m - least_m + SLACK_M,
                f"{track.id} flies {name} {low_m - highest_m:.1f} m above the ground "
                f"(at least {least_m:g} m{ground.note})",
            )


def _glide(evidence: Evidence, track: Track, approach: Approach) -> Iterator[Finding]:
    home = evidence.plan.home
    if apart_m(approach, home) <= approach.radius_m:
        yield Finding.fault("home lies inside the approach circle, so there is no final glide")
        return
    lon, lat, _ = tracks.final_track(evidence.plan)[0]
    back_deg, length_m = course(home.lon, home.lat, lon, lat)
    slope_deg = math.degrees(math.atan2(approach.altitude_m, length_m))
    if slope_deg > MAX_GLIDE_DEG + 1e-3:
        yield Finding.fault(f"the final glide descends at {slope_deg:.2f}° (at most {MAX_GLIDE_DEG:g}°)")
    yield from _heading("the final glide", float(back_deg) + 180, approach.heading_deg)
    yield from _field_line(evidence, "the final glide", track.final)


def _field_line(evidence: Evidence, name: str, line: Floats) -> Iterator[Finding]:
    altitude_m, ground_m = evidence.ground.below(line[0], line[1])
    excess_m = ground_m - altitude_m / 2 - _FIELD_BUMP_M
    worst = int(np.argmax(excess_m))
    if math.isnan(excess_m[worst]):
        yield Finding.fault(f"{name} crosses unknown ground")
    elif excess_m[worst] > SLACK_M:
        yield Finding.fault(
            f"the ground under {name} is {ground_m[worst]:.1f} m above home where the aircraft is at "
            f"{altitude_m[worst]:.1f} m (at most {ground_m[worst] - excess_m[worst]:.1f} m)"
        )


def _heading(name: str, flown_deg: float, stated_deg: float) -> Iterator[Finding]:
    if abs((flown_deg - stated_deg + 180) % 360 - 180) > _HEADING_SLACK_DEG:
        yield Finding.fault(f"{name} runs on {flown_deg % 360:.0f}°, and the plan states {stated_deg:g}°")
