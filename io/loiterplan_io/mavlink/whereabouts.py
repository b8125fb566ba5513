"""Whether the aircraft stands where the plan takes off. Every altitude counts from there."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from loiterplan_core.errors import UnsafePlanError
from loiterplan_io.frame import course
from loiterplan_io.missions.flight import PlannedFlight

GPS_ERROR_M = 15.0
GPS_HEIGHT_ERROR_M = 30.0
OPEN_GROUND_M = 500.0  # how far a launch may move when nothing was planned round
MAX_GROUND_STEP_M = 5.0
MAX_SPEED_ERROR = 0.05  # what the timetable allows


class Place(NamedTuple):
    what: str
    lon: float
    lat: float
    elevation_m: float


def judge_places(flight: PlannedFlight, places: list[Place]) -> list[str]:
    """Warnings about the worst place. Raises UnsafePlanError if the plan does not hold at one of them."""
    home = flight.plan.home
    if not places:
        return [
            "The aircraft does not know its position yet. Altitudes count from where it is armed: "
            f"arm it at the planned home, {home.lat:.6f},{home.lon:.6f}."
        ]
    findings = [list(_judge(flight, place)) for place in places]
    return max(findings, key=len)


def _judge(flight: PlannedFlight, place: Place) -> Iterator[str]:
    plan, home = flight.plan, flight.plan.home
    replan = f"plan again with --home {place.lat:.6f},{place.lon:.6f},{place.elevation_m:.0f}"
    distance_m = float(course(home.lon, home.lat, place.lon, place.lat)[1])
    away = f"{place.what} is {distance_m:,.0f} m from the planned home, {home.lat:.6f},{home.lon:.6f}"
    hemmed_in = plan.terrain or plan.no_fly or plan.operating_area or flight.airfield.approach
    if distance_m > (flight.turn_radius_m + plan.limits.tracking_error_m if hemmed_in else OPEN_GROUND_M):
        raise UnsafePlanError(f"{away}, and the flight was checked only from there. Move it, or {replan}.")
    if plan.terrain is not None and home.elevation_m is not None:
        ground_m = plan.terrain.unpack().at(
            *plan.frame.to_metres([place.lon, home.lon], [place.lat, home.lat])
        )
        step_m = float(ground_m[0] - ground_m[1])
        if not abs(step_m) <= MAX_GROUND_STEP_M:
            ground = "unknown ground" if math.isnan(step_m) else f"ground {step_m:+.0f} m from its height"
            raise UnsafePlanError(
                f"{away}, on {ground}, which would shift every altitude. Move it, or {replan}."
            )
    if distance_m > GPS_ERROR_M:
        yield f"{away[0].upper()}{away[1:]}. Altitudes count from where it is armed."

    planned_m = home.elevation_m or 0
    faster = math.sqrt(_density(planned_m) / _density(place.elevation_m)) - 1
    height = (
        f"{place.what} is {place.elevation_m:.0f} m above sea level, and the plan assumes {planned_m:.0f} m"
    )
    if abs(faster) > MAX_SPEED_ERROR:
        raise UnsafePlanError(
            f"{height}: it would fly {faster:+.0%} off the speed that turns, slots and times rest on. "
            f"P{replan[1:]}."
        )
    misplaced = home.elevation_m is not None and abs(place.elevation_m - planned_m) > GPS_HEIGHT_ERROR_M
    if misplaced or abs(faster) > 0.01:
        yield (
            f"{height[0].upper()}{height[1:]}, so it will fly {faster:+.1%} off the planned speed. "
            f"If its GPS is right, {replan}."
        )


def _density(elevation_m: float) -> float:
    """Of the standard atmosphere, against sea level."""
    return float((1 - 2.25577e-5 * min(elevation_m, 40_000)) ** 4.2559)
