"""Home: the one given, or else a place amid the sensors with room to take off and land."""

import math

import numpy as np

from loiterplan.pipeline.geodata import Geodata
from loiterplan.settings.schema import Settings
from loiterplan_core.airspace.clearance import Airspace
from loiterplan_core.arrays import Floats
from loiterplan_core.errors import UnsafePlanError
from loiterplan_core.flight.airfield import Airfield, has_room_to_turn, lay_out
from loiterplan_core.flight.performance import Performance
from loiterplan_core.rings.model import Sensors
from loiterplan_io.frame import LocalFrame

LEVEL_RELIEF_M = 12.0  # within a turn of home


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
) -> Airfield:
    """At the home given, or else at the first place near the middle of the survey that has room."""
    heading_deg, refusals = settings.site.landing_heading_deg, []
    cramped: Airfield | None = None
    places_m = home_candidates(sensors, geodata, frame) if home_m is None else home_m[None]
    if airspace.ground is not None:
        # Nobody would land on a hillside while there is level ground nearby.
        low_m, high_m = airspace.ground_under_leg_m(places_m)
        places_m = places_m[np.argsort(high_m > low_m + LEVEL_RELIEF_M, kind="stable")]
    for place_m in places_m:
        north_deg = frame.grid_north_deg(*place_m)
        landing_rad = None if heading_deg is None else math.radians(heading_deg - north_deg)
        towards_rad = math.atan2(
            float(np.median(sensors.x_m)) - place_m[0], float(np.median(sensors.y_m)) - place_m[1]
        )
        try:
            airfield = lay_out(
                airspace, grounded(geodata, frame, place_m), performance.gradient, landing_rad, towards_rad
            )
        except UnsafePlanError as error:
            if home_m is not None:
                raise
            refusals.append(str(error))
            continue
        if has_room_to_turn(airspace, airfield.takeoff_m):
            return airfield
        cramped = cramped or airfield
    if cramped:
        return cramped
    raise UnsafePlanError(
        f"no place near the survey will do as home. At most of them, {max(refusals, key=refusals.count)}"
    )
