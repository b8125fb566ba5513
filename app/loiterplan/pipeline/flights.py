"""The airfield and the flights, as the plan stores them."""

import math
from typing import Any

import numpy as np

from loiterplan.pipeline.job import Job
from loiterplan_core.flight import steps as core
from loiterplan_core.flight import timetable
from loiterplan_core.flight.performance import density_ratio
from loiterplan_core.flight.returns.planning import plan_returns
from loiterplan_io.plan.document import Airfield, Approach
from loiterplan_io.plan.flights import Flight, Position, Px4Return, ReturnPath, Ring, Step, Waypoint

LEAST_ALTITUDE_M = 0.02  # an autopilot reads an altitude of zero as "stay as you are"


def airfield_record(job: Job) -> Airfield | None:
    if job.router is None:
        return None
    airfield, circle = job.router.airfield, job.router.airfield.circle
    north_deg = job.frame.grid_north_deg(*airfield.home_m[:2])
    heading_deg = round(math.degrees(airfield.heading_rad) + north_deg, 1) % 360
    takeoff, centre = _positions(job, [core.Waypoint(*airfield.takeoff_m), circle])
    approach = None
    if airfield.final_m is not None:
        approach = Approach(
            **centre, radius_m=circle.radius_m, clockwise=airfield.clockwise, heading_deg=heading_deg
        )
    return Airfield(
        takeoff=Position(**takeoff),
        takeoff_heading_deg=heading_deg,
        approach=approach,
        hold_radius_m=circle.radius_m,
        landing_s=job.settings.site.landing_s,
    )


def flight_record(job: Job, flight: timetable.Flight, flight_id: str, uav_id: str) -> Flight:
    assert job.router is not None
    airfield, pace = job.router.airfield, flight.pace
    elevation_m = (job.home_elevation_m or 0.0) + pace.level_m - airfield.home_m[2]
    equivalent_mps = pace.performance.airspeed_mps * math.sqrt(density_ratio(elevation_m))
    earliest_s, latest_s = flight.return_window_s(airfield)
    paths, px4 = plan_returns(flight.steps, job.router)
    return Flight(
        id=flight_id,
        uav=uav_id,
        launch_s=flight.launch_s,
        duration_s=math.ceil(flight.duration_s(airfield)),
        equivalent_airspeed_mps=math.floor(100 * equivalent_mps) / 100,  # faster would overrun the slots
        return_earliest_s=math.floor(earliest_s),
        return_latest_s=math.ceil(latest_s),
        steps=step_records(job, flight.steps),
        returns=[ReturnPath(steps=step_records(job, path)) for path in paths],
        px4_return=None if px4 is None else Px4Return(**px4._asdict()),
    )


def step_records(job: Job, steps: core.Steps) -> list[Step]:
    positions = _positions(job, [step.ring if isinstance(step, core.Circling) else step for step in steps])
    return [
        Ring(**position, radius_m=step.ring.radius_m, clockwise=step.clockwise, laps=step.laps)
        if isinstance(step, core.Circling)
        else Waypoint(**position)
        for step, position in zip(steps, positions, strict=True)
    ]


def _positions(job: Job, places: list[core.Waypoint | core.Ring]) -> list[dict[str, Any]]:
    x_m, y_m, altitude_m = np.array([(place.x_m, place.y_m, place.altitude_m) for place in places]).T
    lon, lat = job.frame.to_degrees(x_m, y_m)
    above_home_m = np.round(altitude_m - job.problem.rules.home_m[2], 2)
    above_home_m[np.abs(above_home_m) < LEAST_ALTITUDE_M] = LEAST_ALTITUDE_M
    return [
        {"lon": round(east, 7), "lat": round(north, 7), "altitude_m": up_m}
        for east, north, up_m in zip(lon.tolist(), lat.tolist(), above_home_m.tolist(), strict=True)
    ]
