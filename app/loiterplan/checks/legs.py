"""The way out and back: its shape, and its height over the ground."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from loiterplan.checks import physics
from loiterplan.checks.evidence import Evidence
from loiterplan.checks.findings import EPSILON, SLACK_M, Finding
from loiterplan.checks.flight import Circle, Flight, leg_lengths_m
from loiterplan_core.arrays import Floats
from loiterplan_io.frame import course
from loiterplan_io.plan import tracks
from loiterplan_io.plan.document import Approach, Home
from loiterplan_io.plan.flights import MonitorUav, Position

LOW_FLOOR_M = 20.0  # at the takeoff point, at sharp corners and on the approach circle
MAX_GLIDE_DEG = 5.0
_FIELD_BUMP_M = 2.0
_PLACED_WITHIN_M = 0.5  # of the circle or the point that a waypoint belongs on
_HEADING_SLACK_DEG = 1.0


def route(evidence: Evidence) -> Iterator[Finding]:
    """The waypoints join home, the ring and the landing as the other checks assume."""
    for flight in evidence.flights:
        uav, entry, last = flight.uav, flight.sortie.outbound[-1], flight.sortie.inbound[-1]
        off_m = abs(_apart_m(uav, entry) - uav.radius_m)
        if off_m > _PLACED_WITHIN_M:
            yield Finding.fault(f"the last outbound waypoint of {uav.id} is {off_m:.1f} m off its ring")
        if abs(entry.altitude_m - uav.altitude_m) > SLACK_M:
            yield Finding.fault(
                f"{uav.id} joins its ring at {entry.altitude_m:g} m, and the ring is at {uav.altitude_m:g} m"
            )
        outside_m = _apart_m(uav, flight.sortie.inbound[0]) - uav.radius_m
        if outside_m <= 0:
            yield Finding.fault(
                f"the first inbound waypoint of {uav.id} is {-outside_m:.1f} m inside its ring"
            )
        if approach := flight.airfield.approach:
            off_m, place = abs(_apart_m(approach, last) - approach.radius_m), "the approach circle"
        else:
            off_m, place = _apart_m(evidence.plan.home, last), "home"
        if off_m > _PLACED_WITHIN_M:
            yield Finding.fault(f"the last inbound waypoint of {uav.id} is {off_m:.1f} m from {place}")
        for name, track in (("outbound", flight.outbound), ("inbound", flight.inbound)):
            shortest_m = leg_lengths_m(track).min()
            yield Finding(
                shortest_m - SLACK_M,
                f"the shortest {name} leg of {uav.id} "
                + (f"is {shortest_m:,.1f} m long" if shortest_m >= SLACK_M else "has no length"),
            )


def gradient(evidence: Evidence) -> Iterator[Finding]:
    for flight in evidence.flights:
        downwind_mps, most_mps = (
            flight.uav.airspeed_mps + evidence.plan.limits.wind_mps,
            flight.aircraft.climb_mps,
        )
        for name, track in flight.transits.items():
            rise_m, seconds = np.diff(track[:, 2]), np.maximum(leg_lengths_m(track), EPSILON) / downwind_mps
            rate_mps = np.maximum(np.abs(rise_m) - SLACK_M, 0) / seconds
            leg = int(np.argmax(rate_mps))
            yield Finding(
                most_mps - rate_mps[leg],
                f"{flight.uav.id} {'descends' if rise_m[leg] < 0 else 'climbs'} at {rate_mps[leg]:.2f} m/s "
                f"on {name} leg {leg + 1} (climb_mps {most_mps:g})",
            )


def floor(evidence: Evidence) -> Iterator[Finding]:
    full_m, ground = evidence.plan.limits.min_height_m, evidence.ground
    for flight in evidence.flights:
        yield from _corners(evidence, flight)
        for where, start, end in _stretches(flight):
            for piece in ground.beside(start, end, flight.swing_m, lanes=13):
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


def _corners(evidence: Evidence, flight: Flight) -> Iterator[Finding]:
    reach_m = flight.swing_m + physics.swing_radius_m(flight.uav, evidence.plan.limits)
    sweeps = [(who, Circle(x_m, y_m, 0), reach_m, z_m) for who, (x_m, y_m, z_m) in flight.wide_turns]
    if approach := flight.airfield.approach:
        circle = flight.landing_circle
        middle = Circle(circle.x_m, circle.y_m, 0)
        sweeps.append(("the approach circle", middle, circle.radius_m + flight.swing_m, approach.altitude_m))
    for who, point, within_m, altitude_m in sweeps:
        heights_m = evidence.ground.round_circle(point, within_m)
        clear_m = altitude_m - heights_m[~np.isnan(heights_m)].max(initial=-math.inf)
        yield Finding(
            clear_m - LOW_FLOOR_M + SLACK_M,
            f"{who} is {clear_m:.1f} m above the ground within {within_m:.0f} m "
            f"(at least {LOW_FLOOR_M:g} m{evidence.ground.note})",
        )


def _stretches(flight: Flight) -> Iterator[tuple[str, Floats, Floats]]:
    """The legs, cut where the climb-out ends. Each end has x, y, altitude and the floor there."""
    limits = flight.plan.limits
    climb_s = 2 * limits.min_height_m / flight.aircraft.climb_mps
    climb_out_m = climb_s * (flight.uav.airspeed_mps + limits.wind_mps)
    for name, track in flight.transits.items():
        flown_m = np.append(0, np.cumsum(leg_lengths_m(track))) + (0 if name == "outbound" else climb_out_m)
        floor_m = np.interp(flown_m, (0, climb_out_m), (LOW_FLOOR_M, limits.min_height_m))
        for leg, (start, end) in enumerate(pairwise(np.column_stack([track, floor_m]))):
            where = f"{name} leg {leg + 1} of {flight.uav.id}"
            if flown_m[leg] < climb_out_m < flown_m[leg + 1]:
                cut = start + (end - start) * (climb_out_m - flown_m[leg]) / (flown_m[leg + 1] - flown_m[leg])
                cut[3] = limits.min_height_m
                yield where, start, cut
                start = cut
            yield where, start, end


def ceiling(evidence: Evidence) -> Iterator[Finding]:
    limits, ground = evidence.plan.limits, evidence.ground
    for flight in evidence.flights:
        for name, track in flight.transits.items():
            for leg, (start, end) in enumerate(pairwise(track), start=1):
                where = f"{name} leg {leg} of {flight.uav.id}"
                pieces = ground.beside(start, end, limits.tracking_error_m, lanes=3)
                if any(np.isnan(piece.height_m).any() for piece in pieces):
                    yield Finding.fault(
                        f"{where} passes within {limits.tracking_error_m:g} m of unknown ground"
                    )
                    continue
                high_m = np.max(np.subtract(*ground.below(start, end)))
                yield Finding(
                    limits.max_height_m - high_m + SLACK_M,
                    f"{where} is {high_m:.1f} m above the ground "
                    f"(max_height_m {limits.max_height_m:g}{ground.note})",
                )


def takeoff(evidence: Evidence) -> Iterator[Finding]:
    for flight in evidence.flights[:1]:  # the fleet shares the airfield
        home, point = evidence.plan.home, flight.airfield.takeoff
        if point.altitude_m <= 0:
            yield Finding.fault(f"the takeoff ends at {point.altitude_m:g} m, which is not above home")
        bearing_deg, _ = course(home.lon, home.lat, point.lon, point.lat)
        yield from _heading("the takeoff", float(bearing_deg), flight.airfield.takeoff_heading_deg)
        yield from _field_line(evidence, "the takeoff", flight.outbound[:2])
        yield Finding.sound(
            f"the takeoff climbs to {point.altitude_m:g} m in {_apart_m(home, point):.0f} m, "
            f"clear of the ground{evidence.ground.note}"
        )


def landing(evidence: Evidence) -> Iterator[Finding]:
    if not evidence.flights:
        return
    limits, ground, first = evidence.plan.limits, evidence.ground, evidence.flights[0]
    airfield, approach, name = first.airfield, first.airfield.approach, first.landing_circle_name
    highest_m = ground.round_circle(first.landing_circle, limits.tracking_error_m).max()
    if math.isnan(highest_m):
        yield Finding.fault(f"{name} passes within {limits.tracking_error_m:g} m of unknown ground")
    if approach:
        yield from _glide(evidence, first, approach)

    radii_m = {"the hold round home": airfield.hold_radius_m, name: first.landing_circle.radius_m}
    for flight in evidence.flights:
        uav, turn_m = flight.uav, physics.turn_radius_m(flight.uav, limits)
        for circle, radius_m in radii_m.items():
            if radius_m < turn_m - EPSILON:
                yield Finding.fault(
                    f"{circle} has a radius of {radius_m:g} m, and {uav.id} turns in {turn_m:.1f} m"
                )
        last_m = flight.sortie.inbound[-1].altitude_m
        low_m = min(last_m, approach.altitude_m) if approach else last_m
        least_m = LOW_FLOOR_M if approach else limits.min_height_m
        if not approach and abs(last_m) < SLACK_M:
            yield Finding.fault(
                f"{uav.id} holds at altitude 0, which an autopilot reads as 'stay as you are'"
            )
        if not math.isnan(highest_m):
            yield Finding(
                low_m - highest_m - least_m + SLACK_M,
                f"{uav.id} flies {name} {low_m - highest_m:.1f} m above the ground "
                f"(at least {least_m:g} m{ground.note})",
            )


def _glide(evidence: Evidence, flight: Flight, approach: Approach) -> Iterator[Finding]:
    home = evidence.plan.home
    if _apart_m(approach, home) <= approach.radius_m:
        yield Finding.fault("home lies inside the approach circle, so there is no final glide")
        return
    lon, lat, _ = tracks.final_track(evidence.plan)[0]
    back_deg, length_m = course(home.lon, home.lat, lon, lat)
    slope_deg = math.degrees(math.atan2(approach.altitude_m, length_m))
    if slope_deg > MAX_GLIDE_DEG + 1e-3:
        yield Finding.fault(f"the final glide descends at {slope_deg:.2f}° (at most {MAX_GLIDE_DEG:g}°)")
    yield from _heading("the final glide", float(back_deg) + 180, approach.heading_deg)
    yield from _field_line(evidence, "the final glide", flight.final)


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


def _apart_m(one: MonitorUav | Approach | Home, other: Position | Home) -> float:
    return float(course(one.lon, one.lat, other.lon, other.lat)[1])
