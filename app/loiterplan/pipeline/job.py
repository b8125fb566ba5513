"""From a survey and its settings to the core's problem, in the local frame."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from loiterplan.pipeline.envelope import (
    airspace_of,
    farthest_m,
    fleet_of,
    least_able,
    performance_of,
    within_endurance,
)
from loiterplan.pipeline.geodata import Geodata, load_geodata
from loiterplan.pipeline.home import choose_airfield, grounded, home_candidates
from loiterplan.settings.schema import MAX_SENSORS, Settings
from loiterplan_core.arrays import Bools, Floats, Ints
from loiterplan_core.errors import InputError, UnsafePlanError
from loiterplan_core.flight.performance import Performance
from loiterplan_core.flight.ring_routes import RingRouter
from loiterplan_core.flight.routes import Router
from loiterplan_core.flight.timing import Pace, winds_mps
from loiterplan_core.monitor.reasons import Reason
from loiterplan_core.rings.model import Airframe, Sensors
from loiterplan_core.rings.problem import Problem
from loiterplan_core.rings.rules import RingRules
from loiterplan_io.frame import LocalFrame
from loiterplan_io.survey import Survey

SWAPPED_WITHIN_DEG = 0.3


@dataclass(frozen=True, eq=False)
class Job:
    """Everything that is fixed before any ring is chosen."""

    settings: Settings
    survey: Survey
    frame: LocalFrame
    geodata: Geodata
    problem: Problem  # with the largest fleet allowed
    planned: Ints  # the survey's row of each of the problem's sensors
    left_out: dict[int, Reason]  # the other rows
    elevation_m: Floats  # of every row, in the core's datum
    home_elevation_m: float | None  # above sea level
    router: Router | None  # None in a study

    def performance(self, uav: int) -> Performance:
        return performance_of(self.settings, self.problem.fleet[uav].airspeed_mps)

    def pace(self, uav: int, level_m: float) -> Pace:
        """Of a flight whose true airspeed is the aircraft's at this altitude, the highest of its slots."""
        site, from_rad = self.settings.site, None
        if site.wind_from_deg is not None:
            from_rad = math.radians(
                site.wind_from_deg - self.frame.grid_north_deg(*self.problem.rules.home_m[:2])
            )
        winds = winds_mps(site.wind_mps, from_rad, math.radians(site.wind_from_error_deg))
        return Pace(self.performance(uav), level_m, winds)


def build_job(survey: Survey, settings: Settings, no_fly: Any = None, area: Any = None) -> Job:
    """`no_fly` and `area` are GeoDataFrames that stand in for the files of the settings."""
    _require_plannable(survey)
    frame = LocalFrame.around(survey.lon, survey.lat)
    places_m = np.column_stack(frame.to_metres(survey.lon, survey.lat))
    home_m = _given_home_m(settings, frame)
    near_m = np.zeros(2) if home_m is None else home_m
    in_range = _in_range(places_m - near_m, settings, frame)

    # Read the ground and the zones round all that can be reached.
    points_m = np.vstack([places_m[in_range], near_m])
    geodata = load_geodata(settings, frame, points_m, near_m, farthest_m(settings), no_fly, area)
    elevation_m = geodata.elevation_m(survey.lon, survey.lat)
    planned, left_out = _sort_rows(in_range, elevation_m)
    x_m, y_m = places_m.T
    sensors = Sensors(x_m, y_m, elevation_m, np.asarray(survey.demand, dtype=float), survey.loss_db).take(
        planned
    )

    # Fit the fleet to the air, and the airfield to the fleet.
    stated_m = settings.site.home[2] if settings.site.home and len(settings.site.home) == 3 else None
    highest_m = float(sensors.z_m.max()) if geodata.terrain is not None else stated_m or 0.0
    fleet = fleet_of(settings, highest_m + settings.limits.max_height_m)
    rules = _ring_rules(settings, fleet, sensors, geodata, frame, home_m)
    return Job(
        settings=settings,
        survey=survey,
        frame=frame,
        geodata=geodata,
        problem=Problem(sensors, fleet, settings.link(), rules, settings.objective, survey.stray[planned]),
        planned=planned,
        left_out=left_out,
        elevation_m=elevation_m,
        home_elevation_m=rules.home_m[2] if geodata.terrain is not None else stated_m,
        router=rules.router.router if rules.router else None,
    )


def _require_plannable(survey: Survey) -> None:
    survey.require_one_site()
    if len(survey.ids) > MAX_SENSORS:
        raise InputError(
            f"{survey.name}: {len(survey.ids):,} sensors are more than the limit of {MAX_SENSORS:,}. "
            "Plan it in parts with --bbox."
        )


def _given_home_m(settings: Settings, frame: LocalFrame) -> Floats | None:
    given = settings.site.home
    return None if given is None else np.array(frame.to_metres(round(given[1], 7), round(given[0], 7)))


def _in_range(from_home_m: Floats, settings: Settings, frame: LocalFrame) -> Bools:
    away_m, range_m = np.hypot(*from_home_m.T), farthest_m(settings)
    heights_m = np.linspace(settings.limits.min_height_m, settings.limits.max_height_m, 8)
    in_range = away_m <= range_m + settings.link().reach_m(heights_m)
    home = settings.site.home
    if not in_range.any() and home and math.dist(home[:2], (frame.lon, frame.lat)) < SWAPPED_WITHIN_DEG:
        raise UnsafePlanError(
            f"--home is {away_m.min() / 1000:,.0f} km from the survey, and looks swapped. It takes "
            f"LAT,LON: try {home[1]},{home[0]}."
        )
    if not in_range.any():
        raise UnsafePlanError(
            f"the survey, at {frame.lat:.4f},{frame.lon:.4f}, is {away_m.min() / 1000:,.1f} km from home, "
            f"beyond the {range_m / 1000:.1f} km that the endurance and max_range_m allow. Move --home "
            "closer, and check that it and the survey both have LAT,LON the right way round."
        )
    return np.asarray(in_range)


def _sort_rows(in_range: Bools, elevation_m: Floats) -> tuple[Ints, dict[int, Reason]]:
    """The rows to plan, and why each other is left out."""
    planned = np.flatnonzero(in_range & ~np.isnan(elevation_m))
    if not len(planned):
        raise InputError("--dem: the DEM has no ground at any sensor. Use one that covers the survey.")
    left_out = {int(row): Reason.NO_GROUND for row in np.flatnonzero(np.isnan(elevation_m))}
    return planned, left_out | {int(row): Reason.TOO_FAR for row in np.flatnonzero(~in_range)}


def _ring_rules(
    settings: Settings,
    fleet: tuple[Airframe, ...],
    sensors: Sensors,
    geodata: Geodata,
    frame: LocalFrame,
    home_m: Floats | None,
) -> RingRules:
    airspace, rings = airspace_of(settings, fleet, geodata), None
    if settings.is_study:
        home_m = grounded(
            geodata, frame, home_candidates(sensors, geodata, frame)[0] if home_m is None else home_m
        )
    else:
        performance = least_able(settings, fleet)
        airspace = within_endurance(airspace, performance, settings)
        with geodata.naming_causes():
            router = choose_airfield(settings, airspace, performance, sensors, geodata, frame, home_m)
        rings, home_m = RingRouter(router, settings.least_laps), router.airfield.home_m
    x_m, y_m, elevation_m = home_m.tolist()
    rules = RingRules(airspace, (x_m, y_m, elevation_m), rings)
    if rules.min_radius_m > rules.max_radius_m:
        raise UnsafePlanError(
            f"no radius that the autopilot stores lies between {airspace.limits.min_radius_m:.1f} and "
            f"{airspace.limits.max_radius_m:.1f} m. Widen the radius limits."
        )
    return rules
