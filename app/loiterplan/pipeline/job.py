"""From a survey and its settings to the core's problem, in the local frame."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loiterplan.pipeline.envelope import airspace_of, farthest_m, fleet_of, performance_of, within_endurance
from loiterplan.pipeline.geodata import Geodata, load_geodata
from loiterplan.pipeline.home import choose_airfield, grounded, home_candidates
from loiterplan.settings.schema import MAX_SENSORS, Settings
from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.errors import InputError, UnsafePlanError
from loiterplan_core.flight.performance import Performance
from loiterplan_core.flight.routes import Router
from loiterplan_core.monitor.reasons import Reason
from loiterplan_core.rings.model import Sensors
from loiterplan_core.rings.problem import Problem
from loiterplan_core.rings.rules import RingRules
from loiterplan_io.frame import LocalFrame
from loiterplan_io.survey import Survey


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
    endurance_waived: bool = False

    def performance(self, uav: int) -> Performance:
        return performance_of(self.settings, self.problem.fleet[uav].airspeed_mps)


def build_job(survey: Survey, settings: Settings, no_fly: Any = None, area: Any = None) -> Job:
    """`no_fly` and `area` are GeoDataFrames that stand in for the files of the settings."""
    survey.require_one_site()
    if len(survey.ids) > MAX_SENSORS:
        raise InputError(
            f"{survey.name}: {len(survey.ids):,} sensors are more than the limit of {MAX_SENSORS:,}. "
            "Plan it in parts with --bbox."
        )
    frame = LocalFrame.around(survey.lon, survey.lat)
    x_m, y_m = frame.to_metres(survey.lon, survey.lat)
    given = settings.site.home
    home_m = (
        np.zeros(2) if given is None else np.array(frame.to_metres(round(given[1], 7), round(given[0], 7)))
    )
    away_m = np.hypot(x_m - home_m[0], y_m - home_m[1])
    radio = settings.link()
    range_m = farthest_m(settings)
    in_range = away_m <= range_m + radio.reach_m(
        np.linspace(settings.limits.min_height_m, settings.limits.max_height_m, 8)
    )
    if not in_range.any():
        raise UnsafePlanError(
            f"the survey, at {frame.lat:.4f},{frame.lon:.4f}, is {away_m.min() / 1000:,.1f} km from "
            "home, beyond "
            f"the {range_m / 1000:.1f} km that the endurance and max_range_m allow. Move --home closer, and "
            "check that it and the survey both have LAT,LON the right way round."
        )

    points_m = np.vstack([np.column_stack([x_m, y_m])[in_range], home_m])
    geodata = load_geodata(settings, frame, points_m, home_m, range_m, no_fly, area)
    elevation_m = geodata.elevation_m(survey.lon, survey.lat)
    planned = np.flatnonzero(in_range & ~np.isnan(elevation_m))
    if not len(planned):
        raise InputError(
            f"{settings.site.dem}: the DEM has no ground at any sensor. Use one that covers the survey."
        )
    left_out = {int(row): Reason.NO_GROUND for row in np.flatnonzero(np.isnan(elevation_m))}
    left_out |= {int(row): Reason.TOO_FAR for row in np.flatnonzero(~in_range)}
    sensors = Sensors(x_m, y_m, elevation_m, np.asarray(survey.demand, dtype=float), survey.loss_db).take(
        planned
    )

    stated_m = given[2] if given is not None and len(given) == 3 else None
    highest_m = float(sensors.z_m.max()) if geodata.terrain is not None else stated_m or 0.0
    fleet = fleet_of(settings, highest_m + settings.limits.max_height_m)
    airspace = airspace_of(settings, fleet, geodata)
    router, waived = None, False
    if settings.is_study:
        home_m = grounded(geodata, frame, home_m if given else home_candidates(sensors, geodata, frame)[0])
    else:
        # The least able figures of the fleet, so that any aircraft can fly any route.
        slowest, fastest = (
            performance_of(settings, pick(a.airspeed_mps for a in fleet)) for pick in (min, max)
        )
        performance = replace(slowest, climb_mps=slowest.climb_mps * fastest.gradient / slowest.gradient)
        airspace, laps, waived = within_endurance(airspace, performance, settings)
        airfield = choose_airfield(
            settings, airspace, performance, sensors, geodata, frame, home_m if given else None
        )
        router, home_m = Router(airspace, airfield, performance, laps, geodata.bounds_m), airfield.home_m

    rules = RingRules(airspace, (float(home_m[0]), float(home_m[1]), float(home_m[2])), router)
    if rules.min_radius_m > rules.max_radius_m:
        raise UnsafePlanError(
            f"no radius that the autopilot stores lies between {airspace.limits.min_radius_m:.1f} and "
            f"{airspace.limits.max_radius_m:.1f} m. Widen the radius limits."
        )
    problem = Problem(sensors, fleet, radio, rules, settings.objective, survey.stray[planned])
    home_elevation_m = float(home_m[2]) if geodata.terrain is not None else stated_m
    return Job(
        settings,
        survey,
        frame,
        geodata,
        problem,
        planned,
        left_out,
        elevation_m,
        home_elevation_m,
        router,
        waived,
    )
