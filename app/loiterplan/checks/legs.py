"""A flight's legs: how they join up, and their height over the ground."""

import math
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from loiterplan.checks.evidence import Evidence
from loiterplan.checks.findings import EPSILON, SLACK_M, Finding
from loiterplan.checks.flight import Circle, Leg, Track
from loiterplan.checks.ground import Relief
from loiterplan.checks.physics import LOW_FLOOR_M
from loiterplan.checks.times import slowest_mps
from loiterplan_core.arrays import TAU, Floats
from loiterplan_io.frame import course
from loiterplan_io.plan.document import Approach, Home
from loiterplan_io.plan.flights import Position, Step

_PLACED_WITHIN_M = 0.5  # of the circle or the point that a waypoint belongs on
_LAG_S = 4.0
_LAG_STEP_M = 5.0
_EVEN_CLIMB_FROM_M = 20.0  # above home
_FULL_CLIMB_MPS = 5.0  # the default of TECS_CLMB_MAX


def apart_m(one: Step | Position | Approach | Home, other: Step | Position | Home) -> float:
    return float(course(one.lon, one.lat, other.lon, other.lat)[1])


def route(evidence: Evidence) -> Iterator[Finding]:
    """The steps join the takeoff, the rings and the landing as the other checks assume."""
    with_slots = {(slot.flight, slot.step) for slot in evidence.plan.slots}
    for track in evidence.tracks:
        yield from _ends(track)
        steps = track.flight.steps
        for ring in track.rings:
            off_m = abs(apart_m(ring.ring, steps[ring.step - 1]) - ring.ring.radius_m)
            if off_m > _PLACED_WITHIN_M:
                yield Finding.fault(f"the waypoint before {track.name(ring)} is {off_m:.1f} m off that ring")
            if (track.id, ring.step) in with_slots and abs(ring.entry[2] - ring.ring.altitude_m) > SLACK_M:
                yield Finding.fault(
                    f"{track.id} joins its ring at {ring.entry[2]:g} m, and the ring, which has slots, is at "
                    f"{ring.ring.altitude_m:g} m"
                )
            inside_m = ring.ring.radius_m - apart_m(ring.ring, steps[ring.step + 1])
            if inside_m >= 0:
                yield Finding.fault(
                    f"the waypoint after {track.name(ring)} is {inside_m:.1f} m inside that ring"
                )
        shortest = min((track.takeoff, *track.legs), key=lambda leg: leg.length_m)
        length = f"is {shortest.length_m:,.1f} m long" if shortest.length_m >= SLACK_M else "has no length"
        yield Finding(shortest.length_m - SLACK_M, f"the shortest leg, {track.name(shortest)}, {length}")


def _ends(track: Track) -> Iterator[Finding]:
    first, last, takeoff = track.flight.steps[0], track.flight.steps[-1], track.airfield.takeoff
    if apart_m(first, takeoff) > _PLACED_WITHIN_M or abs(first.altitude_m - takeoff.altitude_m) > SLACK_M:
        yield Finding.fault(f"the first step of {track.id} is not the takeoff point")
    if approach := track.airfield.approach:
        off_m, place = abs(apart_m(approach, last) - approach.radius_m), "the approach circle"
    else:
        off_m, place = apart_m(track.plan.home, last), "home"
    if off_m > _PLACED_WITHIN_M:
        yield Finding.fault(f"the last waypoint of {track.id} is {off_m:.1f} m from {place}")


def gradient(evidence: Evidence) -> Iterator[Finding]:
    """A ring's climb must fit in its whole laps."""
    for track in evidence.tracks:
        downwind_mps = track.uav.airspeed_mps + evidence.plan.limits.wind_mps
        for part in track.parts[1:]:
            if isinstance(part, Leg):
                rise_m, run_m = part.end[2] - part.start[2], part.length_m
            else:
                rise_m, run_m = part.climb_m, TAU * part.ring.radius_m * part.ring.laps
            rate_mps = max(abs(rise_m) - SLACK_M, 0) * downwind_mps / max(run_m, EPSILON)
            yield Finding(
                track.aircraft.climb_mps - rate_mps,
                f"{track.name(part)} {'descends' if rise_m < 0 else 'climbs'} at {rate_mps:.2f} m/s "
                f"(climb_mps {track.aircraft.climb_mps:g})",
            )


def floor(evidence: Evidence) -> Iterator[Finding]:
    full_m, ground = evidence.plan.limits.min_height_m, evidence.ground
    for track in evidence.tracks:
        yield from _wide_turns(evidence, track)
        for where, start, end in _stretches(track):
            for piece in ground.beside(start, end, track.swing_m, lanes=13):
                known = np.flatnonzero(~np.isnan(piece.height_m))
                if not known.size:
                    continue
                # Each point of ground counts where the aircraft has least in hand while within reach of it.
                _, _, rise_m, floor_rise_m = piece.end - piece.start
                share = (piece.enter if rise_m >= floor_rise_m else piece.leave)[known]
                clear_m = piece.start[2] + share * rise_m - piece.height_m[known]
                floor_m = piece.start[3] + share * floor_rise_m
                low = int(np.argmin(clear_m - floor_m))
                limit = f"the climb-out's floor there is {floor_m[low]:.1f} m"
                yield Finding(
                    clear_m[low] - floor_m[low] + SLACK_M,
                    f"{where} is {clear_m[low]:.1f} m above the ground "
                    f"({limit if floor_rise_m else f'min_height_m {full_m:g}'}{ground.note})",
                )


def _wide_turns(evidence: Evidence, track: Track) -> Iterator[Finding]:
    reach_m = track.swing_m + track.turn_radius_m
    sweeps = [(who, Circle(x_m, y_m, 0), reach_m, z_m) for who, (x_m, y_m, z_m) in track.wide_turns()]
    if approach := track.airfield.approach:
        circle = track.landing_circle
        middle = Circle(circle.x_m, circle.y_m, 0)
        sweeps.append(("the approach circle", middle, circle.radius_m + track.swing_m, approach.altitude_m))
    for who, point, within_m, altitude_m in sweeps:
        heights_m = evidence.ground.round_circle(point, within_m)
        clear_m = altitude_m - heights_m[~np.isnan(heights_m)].max(initial=-math.inf)
        yield Finding(
            clear_m - LOW_FLOOR_M + SLACK_M,
            f"{who} is {clear_m:.1f} m above the ground within {within_m:.0f} m "
            f"(at least {LOW_FLOOR_M:g} m{evidence.ground.note})",
        )


def _stretches(track: Track) -> Iterator[tuple[str, Floats, Floats]]:
    """The legs, cut where the climb-out ends. Each end has x, y, altitude and the floor there."""
    for leg in track.legs:
        from_m, to_m = track.along_m[leg.step - 1 : leg.step + 1]
        start = np.append(leg.start, track.floor_m(from_m))
        end = np.append(leg.end, track.floor_m(to_m))
        if from_m < track.climb_out_m < to_m:
            cut = start + (end - start) * (track.climb_out_m - from_m) / (to_m - from_m)
            cut[3] = end[3]
            yield track.name(leg), start, cut
            start = cut
        yield track.name(leg), start, end


def ceiling(evidence: Evidence) -> Iterator[Finding]:
    limits, ground = evidence.plan.limits, evidence.ground
    for track in evidence.tracks:
        for leg in track.legs:
            pieces = ground.beside(leg.start, leg.end, limits.tracking_error_m, lanes=3)
            if any(np.isnan(piece.height_m).any() for piece in pieces):
                yield Finding.fault(
                    f"{track.name(leg)} passes within {limits.tracking_error_m:g} m of unknown ground"
                )
                continue
            high_m = np.max(np.subtract(*ground.below(leg.start, leg.end)))
            yield Finding(
                limits.max_height_m - high_m + SLACK_M,
                f"{track.name(leg)} is {high_m:.1f} m above the ground (max_height_m "
                f"{limits.max_height_m:g}{ground.note})",
            )


def lag(evidence: Evidence) -> Iterator[Finding]:
    """A descending aircraft is still at the altitude of some seconds before, and must keep the ceiling too.

    The floor needs no such rule, since it already counts the ground for a turn radius ahead.
    """
    if not isinstance(ground := evidence.ground, Relief):
        return
    for track in evidence.tracks:
        behind_m = _LAG_S * (track.uav.airspeed_mps + evidence.plan.limits.wind_mps)
        for _, run in groupby(track.parts[1:], key=type):
            if legs := [part for part in run if isinstance(part, Leg)]:
                yield _lagging(track, legs, ground, behind_m)


def early_climb(evidence: Evidence) -> Iterator[Finding]:
    """ArduPlane makes all of a leg's climb at once if the leg begins low, as it does in a valley below home.

    That only adds height, so a ceiling that it passes is a warning.
    """
    plan, ground = evidence.plan, evidence.ground
    if plan.autopilot != "ardupilot" or not isinstance(ground, Relief):
        return
    for track in evidence.tracks:
        slope = max(_FULL_CLIMB_MPS, track.aircraft.climb_mps) / slowest_mps(track)
        for leg in (leg for leg in track.legs if leg.start[2] <= min(_EVEN_CLIMB_FROM_M, leg.end[2] - 1)):
            share = np.linspace(0, 1, math.ceil(leg.length_m / _LAG_STEP_M) + 1)
            x_m, y_m, _ = (leg.start + share[:, None] * (leg.end - leg.start)).T
            altitude_m = np.minimum(leg.start[2] + slope * share * leg.length_m, leg.end[2])
            height_m = float(np.max(altitude_m - ground.terrain.at(x_m, y_m)))
            yield Finding(
                plan.limits.max_height_m - height_m + SLACK_M,
                f"ArduPlane climbs at once on {track.name(leg)}, which begins under {_EVEN_CLIMB_FROM_M:g} m "
                f"above home, and may be {height_m:.0f} m above the ground (max_height_m "
                f"{plan.limits.max_height_m:g})",
                waived=True,
            )


def _lagging(track: Track, legs: list[Leg], ground: Relief, behind_m: float) -> Finding:
    corners = np.array([legs[0].start, *(leg.end for leg in legs)])
    corners_m = np.cumsum([0, *(leg.length_m for leg in legs)])
    along_m = np.arange(0, corners_m[-1] + EPSILON, _LAG_STEP_M)
    x_m, y_m = (np.interp(along_m, corners_m, corners[:, axis]) for axis in (0, 1))
    height_m = np.interp(along_m - behind_m, corners_m, corners[:, 2]) - ground.terrain.at(x_m, y_m)
    worst = int(np.argmax(np.nan_to_num(height_m, nan=-np.inf)))  # unknown ground fails the ceiling's check
    leg = legs[min(int(np.searchsorted(corners_m[1:], along_m[worst])), len(legs) - 1)]
    most_m = track.plan.limits.max_height_m
    return Finding(
        most_m - height_m[worst] + SLACK_M,
        f"trailing its altitude by {_LAG_S:g} s on {track.name(leg)}, the aircraft is "
        f"{height_m[worst]:.1f} m above the ground (max_height_m {most_m:g})",
    )
