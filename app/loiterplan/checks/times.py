"""When a flight may be at each step, in each wind, and how long it may take at its slowest."""

import math
from typing import NamedTuple

import numpy as np

from loiterplan.checks import physics
from loiterplan.checks.findings import CannotJudge
from loiterplan.checks.flight import Circling, Leg, Track
from loiterplan_core.arrays import TAU, Floats
from loiterplan_io.plan.document import PlanDocument

TURBULENCE_S = 12.0  # either way
_WIND_SPEEDS = 4
_WIND_STEP_DEG = 15.0
_ARC_SAMPLES = 180
_MISSED_EXIT_TURNS = 0.05
_TIMER_EARLY_S = 5.0  # a timer starts a little outside the ring


class Times(NamedTuple):
    """On the plan's clock: a row for the launch and for the end of each step, and a column for each wind."""

    earliest_s: Floats
    latest_s: Floats


def times_of(track: Track) -> Times:
    """A plan of version 1 is timed as it was planned: each part at its own worst wind, as one column."""
    slowest_mps(track)
    if track.plan.migrated_from == 1:
        spans_s = np.array([_version_1_span_s(track, part) for part in track.parts])[:, :, None]
        slack_s = 0.0
    else:
        winds_mps = _winds_mps(track.plan)
        spans_s = np.array([_span_s(track, part, winds_mps) for part in track.parts])
        slack_s = TURBULENCE_S
    ends_s = track.flight.launch_s + np.cumsum(np.concatenate([0 * spans_s[:1], spans_s]), axis=0)
    return Times(ends_s[:, 0] - slack_s, ends_s[:, 1] + slack_s)


def slowest_mps(track: Track) -> float:
    airspeed_mps, wind_mps = track.uav.airspeed_mps, track.plan.limits.wind_mps
    found_mps = (1 - max(track.aircraft.speed_error, 0.1)) * airspeed_mps - wind_mps
    if found_mps <= 0:
        raise CannotJudge(
            f"{track.uav.id} at {airspeed_mps:g} m/s may make no headway in a wind of {wind_mps:g} m/s"
        )
    return found_mps


def slowest_s(track: Track) -> float:
    """From takeoff to landing, for the battery, with the wind against every leg."""
    if track.plan.migrated_from == 1:
        return sum(_version_1_span_s(track, part)[1] for part in track.parts) + track.airfield.landing_s
    total_s = TURBULENCE_S + track.airfield.landing_s
    for part in track.parts:
        if isinstance(part, Leg):
            total_s += part.length_m / slowest_mps(track)
            continue
        laps = part.ring.laps + max(1.0, part.onward_rad / TAU + _phase_turns(track)) + bool(part.climb_m)
        lap_s = physics.lap_s(track.uav, track.plan.limits.wind_mps, _widest_m(track, part.ring.radius_m))
        total_s += laps * (1 + max(track.aircraft.speed_error, 0.02)) * lap_s
    return total_s


def _version_1_span_s(track: Track, part: Leg | Circling) -> tuple[float, float]:
    uav, limits = track.uav, track.plan.limits
    if isinstance(part, Leg):
        return part.length_m / (1.05 * uav.airspeed_mps + limits.wind_mps), part.length_m / slowest_mps(track)
    radius_m, laps = part.ring.radius_m, part.ring.laps
    fastest_lap_s = 0.98 * TAU * radius_m / uav.airspeed_mps
    slowest_lap_s = 1.02 * physics.lap_s(
        uav, limits.wind_mps, radius_m + min(limits.tracking_error_m, 1200 / radius_m)
    )
    return (laps - 0.25) * fastest_lap_s, (laps + 1.25) * slowest_lap_s


def _winds_mps(plan: PlanDocument) -> Floats:
    """Rows of east and north: still air, and some speeds up to the limit from each direction allowed."""
    limits = plan.limits
    if not limits.wind_mps:
        return np.zeros((1, 2))
    if limits.wind_from_deg is None or limits.wind_from_error_deg >= 180:
        from_deg = np.arange(0, 360, _WIND_STEP_DEG)
    else:
        north_deg = plan.frame.grid_north_deg(*map(float, plan.frame.to_metres(plan.home.lon, plan.home.lat)))
        each_side = math.ceil(limits.wind_from_error_deg / _WIND_STEP_DEG - 1e-9)
        from_deg = (
            limits.wind_from_deg
            - north_deg
            + limits.wind_from_error_deg * np.linspace(-1, 1, 2 * each_side + 1)
        )
    speed_mps, from_rad = np.meshgrid(
        np.linspace(0, limits.wind_mps, _WIND_SPEEDS + 1)[1:], np.radians(from_deg)
    )
    blowing = np.column_stack(
        [(-speed_mps * np.sin(from_rad)).ravel(), (-speed_mps * np.cos(from_rad)).ravel()]
    )
    return np.vstack([np.zeros(2), blowing])


def _ground_mps(track: Track, heading_rad: Floats, altitude_m: float, winds_mps: Floats) -> Floats:
    """The fastest and then the slowest, by heading and by wind, at the airspeed that it is told."""
    density = physics.density_ratio((track.plan.home.elevation_m or 0) + altitude_m)
    error = track.aircraft.speed_error
    air_mps = track.flight.equivalent_airspeed_mps / math.sqrt(density) * np.array([1 + error, 1 - error])
    east, north = np.sin(heading_rad)[:, None], np.cos(heading_rad)[:, None]
    along_mps = east * winds_mps[:, 0] + north * winds_mps[:, 1]
    across_mps = north * winds_mps[:, 0] - east * winds_mps[:, 1]
    ground_mps = along_mps + np.sqrt(air_mps[:, None, None] ** 2 - across_mps**2)
    if not np.all(ground_mps > 0):
        raise CannotJudge(f"{track.id} may make no headway at the airspeed that it is told to fly")
    return np.asarray(ground_mps)


def _span_s(track: Track, part: Leg | Circling, winds_mps: Floats) -> Floats:
    """The least and the most time, in two rows."""
    if isinstance(part, Circling):
        return _circling_s(track, part, winds_mps)
    corner_rad = min(track.corners_rad.get(part.step, 0.0), math.pi / 2)
    cut_m = track.turn_radius_m * (2 * math.tan(corner_rad / 2) - corner_rad)
    ground_mps = _ground_mps(
        track, np.array([part.heading_rad]), (part.start[2] + part.end[2]) / 2, winds_mps
    )
    return np.asarray(np.array([[max(part.length_m - cut_m, 0)], [part.length_m]]) / ground_mps[:, 0])


def _circling_s(track: Track, part: Circling, winds_mps: Floats) -> Floats:
    ring, way = part.ring, 1 if part.ring.clockwise else -1
    radii_m = np.array([[ring.radius_m], [_widest_m(track, ring.radius_m)]])

    def sweep_s(angle_rad: float) -> Floats:
        turned_rad = math.pi / 2 + angle_rad * (np.arange(_ARC_SAMPLES) + 0.5) / _ARC_SAMPLES
        ground_mps = _ground_mps(
            track, part.circle.bearing_rad(part.entry) + way * turned_rad, ring.altitude_m, winds_mps
        )
        return np.asarray(angle_rad * radii_m * np.mean(1 / ground_mps, axis=1))

    lap_s = sweep_s(TAU)
    least_s, most_s = ring.laps * lap_s + sweep_s(part.onward_rad)
    extra_s = bool(part.climb_m) * lap_s[1]  # a climb may need another lap
    if track.plan.autopilot != "px4":
        return np.array([least_s, most_s + extra_s])
    # PX4 circles for a time, and then on to its exit. So a fast aircraft may fly a further lap.
    usual_m = ring.radius_m + min(600 / ring.radius_m, ring.radius_m / 4)
    timer_s = (ring.laps + part.onward_rad / TAU - 1 + _phase_turns(track)) * (1 + track.aircraft.speed_error)
    timer_s *= physics.lap_s(track.uav, track.plan.limits.wind_mps, usual_m)
    passes_exit = timer_s > least_s - _MISSED_EXIT_TURNS * lap_s[0]
    most_s = np.where(passes_exit, np.maximum(most_s, timer_s + lap_s[1]), most_s)
    return np.array([np.maximum(least_s, timer_s - _TIMER_EARLY_S), most_s + extra_s])


def _widest_m(track: Track, radius_m: float) -> float:
    """Autopilots fly small circles wide."""
    loose_m = min(track.plan.limits.tracking_error_m, 1200 / radius_m)
    return radius_m + max(loose_m, min(600 / radius_m, radius_m / 4))


def _phase_turns(track: Track) -> float:
    return 0.05 + track.plan.limits.wind_mps / (math.pi * track.uav.airspeed_mps)
