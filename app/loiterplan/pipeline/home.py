"""Home: the one given, or else a place amid the sensors with room to take off and land."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from loiterplan.pipeline.geodata import Geodata
from loiterplan.settings.schema import Settings
from loiterplan_core.airspace.clearance import Airspace
from loiterplan_core.arrays import Floats
from loiterplan_core.errors import UnsafePlanError
from loiterplan_core.flight.airfield import HeadingError, has_room_to_turn
from loiterplan_core.flight.circuit import open_airfield
from loiterplan_core.flight.performance import Performance
from loiterplan_core.flight.routes import Router
from loiterplan_core.rings.model import Sensors
from loiterplan_io.frame import LocalFrame

LEVEL_RELIEF_M = 12.0  # within a turn of home
_Opener = Callable[[Floats, float | None, bool], Router]  # a place, a landing heading, and whether thoroughly


def grounded(geodata: Geodata, frame: LocalFrame, home_m: Floats) -> Floats:
    """Home as the plan will store it, with its elevation."""
    lon, lat = (np.round([value], 7) for value in frame.to_degrees(home_m[0], home_m[1]))
    elevation_m = float(geodata.elevation_m(lon, lat)[0])
    if math.isnan(elevation_m):
        raise UnsafePlanError(
            "the DEM has no ground at home, and every altitude counts from there. Move --home, or use a "
            "larger DEM."
        )
    return np.append(frame.to_metres(lon, lat), round(elevation_m, 1))


def home_candidates(sensors: Sensors, geodata: Geodata, frame: LocalFrame) -> Floats:
    """Known ground in the middle of the survey, then ever farther from it, then by the sensors."""
    turn = np.arange(600)
    distance_m, bearing_rad = 5.0 * turn, turn * math.pi * (3 - math.sqrt(5))
    spiral_m = np.column_stack([distance_m * np.sin(bearing_rad), distance_m * np.cos(bearing_rad)])
    step = max(len(sensors) // 50, 1)
    places_m = np.vstack([spiral_m, np.column_stack([sensors.x_m, sensors.y_m])[::step]])
    return np.asarray(places_m[~np.isnan(geodata.elevation_m(*frame.to_degrees(*places_m.T)))])


def choose_airfield(
    settings: Settings,
    airspace: Airspace,
    performance: Performance,
    sensors: Sensors,
    geodata: Geodata,
    frame: LocalFrame,
    home_m: Floats | None,
) -> Router:
    """At the home given, or else at the first place near the middle of the survey that has room."""
    middle_m = np.median(sensors.x_m), np.median(sensors.y_m)

    def open_at(place_m: Floats, heading_deg: float | None, thorough: bool) -> Router:
        north_deg = frame.grid_north_deg(*place_m)
        landing_rad = None if heading_deg is None else math.radians(heading_deg - north_deg)
        towards_rad = math.atan2(*(middle_m - place_m))
        ground_m = grounded(geodata, frame, place_m)
        return open_airfield(
            airspace, ground_m, performance, geodata.bounds_m, landing_rad, towards_rad, thorough
        )

    if home_m is None:
        return _assume_home(
            open_at, _level_first(airspace, home_candidates(sensors, geodata, frame)), settings
        )
    try:
        return open_at(home_m, settings.site.landing_heading_deg, True)
    except HeadingError as error:
        raise UnsafePlanError(f"{error} {_other_headings(open_at, home_m, settings)}") from None


def _level_first(airspace: Airspace, places_m: Floats) -> Floats:
    """Nobody would land on a hillside while there is level ground nearby."""
    low_m, high_m = airspace.ground_under_leg_m(places_m)
    return np.asarray(places_m[np.argsort(high_m > low_m + LEVEL_RELIEF_M, kind="stable")])


def _assume_home(open_at: _Opener, places_m: Floats, settings: Settings) -> Router:
    refusals: Counter[str] = Counter()
    cramped: Router | None = None
    for place_m in places_m:
        try:
            router = open_at(place_m, settings.site.landing_heading_deg, False)
        except UnsafePlanError as error:
            refusals[str(error)] += 1
            continue
        if has_room_to_turn(router.airspace, router.airfield.takeoff_m):
            return router
        cramped = cramped or router
    if cramped:
        return cramped
    raise UnsafePlanError(
        f"no place near the survey was found that will do as home. At most of them, "
        f"{refusals.most_common(1)[0][0].removesuffix(' Move --home.')} Give --home."
    )


def _other_headings(open_at: _Opener, home_m: Floats, settings: Settings) -> str:
    """The remedy for a landing heading that does not work."""

    def works(heading_deg: float | None) -> bool:
        try:
            open_at(home_m, heading_deg, heading_deg is None)
        except UnsafePlanError:
            return False
        return True

    if headings_deg := [heading_deg for heading_deg in range(0, 360, 10) if works(heading_deg)]:
        return f"Of every tenth degree, --landing-heading works at {', '.join(map(str, headings_deg))}."
    none = "No other heading was found to work, in steps of 10°. Move --home"
    if settings.autopilot == "ardupilot" and works(None):
        return f"{none}, or leave --landing-heading out and let the pilot land."
    return f"{none}."
