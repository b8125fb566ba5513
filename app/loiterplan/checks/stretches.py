"""Each step of each flight as a stretch of track: its shape, its corners, and when it is reached."""

import math
from typing import NamedTuple

from loiterplan_io.frame import course, travel
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.flights import Flight, Ring, Waypoint

PACE_SHARE = 0.95  # no stretch takes less than this share of its nominal time, or more than its inverse
_SAME_POINT_DEG = 1.0  # an exit this little before the entry may be taken at once
_GRAVITY_MPS2 = 9.80665
_ROLL_IN_S = 3.0


class Stretch(NamedTuple):
    """A ring with its laps, or the leg to a waypoint. What does not apply is NaN."""

    lon: float  # of a ring's centre, or of a leg's start
    lat: float
    first_altitude_m: float
    last_altitude_m: float
    length_m: float
    course_deg: float  # a leg's at its start, or the bearing of a ring's entry
    radius_m: float = math.nan
    sense: float = math.nan  # 1 clockwise, -1 anticlockwise
    laps: float = math.nan
    first_corner_deg: float = math.nan  # how sharply the aircraft turns on to a leg, and off it
    last_corner_deg: float = math.nan
    turn_radius_m: float = math.nan
    start_m: float = 0.0  # along the flight
    earliest_s: float = 0.0  # at its start, on the plan's clock
    latest_s: float = 0.0
    fastest_mps: float = math.nan  # on average, along it
    slowest_mps: float = math.nan


def stretches_of(plan: PlanDocument, flight: Flight, airspeed_mps: float) -> list[Stretch]:
    """One for each step."""
    limits, wind_mps = plan.limits, plan.limits.wind_mps
    downwind_mps = airspeed_mps + wind_mps
    banked_m = downwind_mps**2 / (_GRAVITY_MPS2 * math.tan(math.radians(limits.max_bank_deg)))
    shapes, courses_deg = _shapes(plan, flight)
    # The turn on to the approach or the hold is taken to be a right angle.
    corners_deg = [
        0.0,
        *(_turn_deg(courses_deg[n][1], courses_deg[n + 1][0]) for n in range(len(shapes) - 1)),
        90.0,
    ]

    found, start_m, earliest_s, latest_s = [], 0.0, flight.launch_s, flight.launch_s
    for n, shape in enumerate(shapes):
        if math.isnan(shape.radius_m):
            fastest_mps, slowest_mps = downwind_mps, airspeed_mps - wind_mps
        else:  # round a circle, wind only ever costs time
            fastest_mps, slowest_mps = airspeed_mps, airspeed_mps - wind_mps**2 / airspeed_mps
        stretch = shape._replace(
            first_corner_deg=corners_deg[n],
            last_corner_deg=corners_deg[n + 1],
            turn_radius_m=max(banked_m, _ROLL_IN_S * downwind_mps),
            start_m=start_m,
            earliest_s=earliest_s,
            latest_s=latest_s,
            fastest_mps=fastest_mps / PACE_SHARE,
            slowest_mps=max(slowest_mps * PACE_SHARE, 1e-3),
        )
        found.append(stretch)
        start_m += stretch.length_m
        earliest_s += stretch.length_m / stretch.fastest_mps
        latest_s += stretch.length_m / stretch.slowest_mps
    return found


def _turn_deg(from_deg: float, to_deg: float) -> float:
    return abs((to_deg - from_deg + 180) % 360 - 180)


def _shapes(plan: PlanDocument, flight: Flight) -> tuple[list[Stretch], list[tuple[float, float]]]:
    """The stretches without their corners and times, and each one's course at its start and at its end."""
    here = Waypoint(lon=plan.home.lon, lat=plan.home.lat, altitude_m=0)
    shapes, courses_deg = [], []
    for step, following in zip(flight.steps, [*flight.steps[1:], None], strict=True):
        if isinstance(step, Waypoint):
            out_deg, length_m = map(float, course(here.lon, here.lat, step.lon, step.lat))
            back_deg = float(course(step.lon, step.lat, here.lon, here.lat)[0])
            shapes.append(Stretch(here.lon, here.lat, here.altitude_m, step.altitude_m, length_m, out_deg))
            courses_deg.append((out_deg, back_deg + 180))
            here = step
        elif following is None:  # a study
            shapes.append(_ring(step, step.altitude_m, 0.0, 0.0))
            courses_deg.append((0.0, 0.0))
        else:
            sense = 1 if step.clockwise else -1
            entry_deg = float(course(step.lon, step.lat, here.lon, here.lat)[0])
            towards_deg, away_m = map(float, course(step.lon, step.lat, following.lon, following.lat))
            exit_deg = towards_deg - sense * math.degrees(
                math.acos(step.radius_m / max(away_m, step.radius_m))
            )
            onward_deg = (sense * (exit_deg - entry_deg) + _SAME_POINT_DEG) % 360 - _SAME_POINT_DEG
            shapes.append(_ring(step, here.altitude_m, entry_deg, max(onward_deg, 0)))
            courses_deg.append((entry_deg + sense * 90, exit_deg + sense * 90))
            lon, lat = map(float, travel(step.lon, step.lat, exit_deg, step.radius_m))
            here = Waypoint.model_construct(lon=lon, lat=lat, altitude_m=step.altitude_m)
    return shapes, courses_deg


def _ring(ring: Ring, entry_altitude_m: float, entry_deg: float, onward_deg: float) -> Stretch:
    length_m = ring.radius_m * math.radians(360 * ring.laps + onward_deg)
    sense = 1 if ring.clockwise else -1
    return Stretch(
        ring.lon,
        ring.lat,
        entry_altitude_m,
        ring.altitude_m,
        length_m,
        entry_deg,
        ring.radius_m,
        sense,
        ring.laps,
    )
