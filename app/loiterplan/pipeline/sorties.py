"""The airfield and each aircraft's sortie, as the plan stores them."""

import math

import numpy as np

from loiterplan.pipeline.job import Job
from loiterplan_core.arrays import Floats
from loiterplan_core.errors import UnsafePlanError
from loiterplan_core.flight.performance import density_ratio
from loiterplan_core.flight.timetable import Flight, timetable
from loiterplan_core.rings.model import Solution
from loiterplan_io.plan.document import Airfield, Approach
from loiterplan_io.plan.flights import Position, Sortie

MAX_LAPS = 2000


def airfield_record(job: Job) -> Airfield | None:
    if job.router is None:
        return None
    airfield = job.router.airfield
    circle = airfield.circle
    heading_deg = (
        round(math.degrees(airfield.heading_rad) + job.frame.grid_north_deg(*airfield.home_m[:2]), 1) % 360
    )
    takeoff, centre = _waypoints(
        job, np.array([airfield.takeoff_m, (circle.x_m, circle.y_m, circle.altitude_m)])
    )
    approach = None
    if airfield.final_m is not None:
        approach = Approach(
            **centre.model_dump(),
            radius_m=circle.radius_m,
            clockwise=airfield.clockwise,
            heading_deg=heading_deg,
        )
    return Airfield(
        takeoff=takeoff,
        takeoff_heading_deg=heading_deg,
        approach=approach,
        hold_radius_m=circle.radius_m,
        landing_s=job.settings.site.landing_s,
    )


def sortie_records(job: Job, solution: Solution, flying: list[int]) -> dict[int, Sortie]:
    """By aircraft; empty in a study."""
    router, settings = job.router, job.settings
    asked = settings.least_laps if job.endurance_waived else settings.laps
    if router is None:
        return {}
    rings = [ring for uav in flying if (ring := solution.rings[uav])]
    options = []
    for n, (uav, ring) in enumerate(zip(flying, rings, strict=True)):
        performance, offered = job.performance(uav), []
        for route in router.routes(ring, rings[:n] + rings[n + 1 :]):
            most = min(performance.most_laps(ring.radius_m, route.length_m), MAX_LAPS)
            if most >= router.laps:
                # To fit the timetable a flight may give up a quarter of its laps, but never part of the rota.
                fewest = min(most, max(len(solution.laps), math.ceil(0.75 * most)))
                offered.append(Flight(ring, route, performance, range(asked or fewest, (asked or most) + 1)))
        if not offered:
            raise UnsafePlanError("no route to a ring was found. Try another --home or --seed.")
        options.append(offered)

    flights, times = zip(*timetable(options, router.airspace, router.airfield), strict=True)
    launch_order, recovery_order = (
        np.argsort(np.argsort(moments_s, kind="stable")) + 1
        for moments_s in ([t.launch_s for t in times], [t.return_earliest_s for t in times])
    )
    sorties = {}
    for n, (uav, flight, time) in enumerate(zip(flying, flights, times, strict=True)):
        elevation_m = (job.home_elevation_m or 0.0) + flight.ring.altitude_m - router.airfield.home_m[2]
        equivalent_mps = flight.performance.airspeed_mps * math.sqrt(density_ratio(elevation_m))
        sorties[uav] = Sortie(
            outbound=_waypoints(job, flight.route.outbound_m[2:]),
            inbound=_waypoints(job, flight.route.inbound_m[1:]),
            laps=time.laps,
            equivalent_airspeed_mps=math.floor(100 * equivalent_mps) / 100,  # faster would overrun the slots
            launch_order=int(launch_order[n]),
            recovery_order=int(recovery_order[n]),
            launch_s=time.launch_s,
            return_earliest_s=time.return_earliest_s,
            return_latest_s=time.return_latest_s,
        )
    return sorties


def _waypoints(job: Job, points_m: Floats) -> list[Position]:
    lon, lat = job.frame.to_degrees(points_m[:, 0], points_m[:, 1])
    altitude_m = points_m[:, 2] - job.problem.rules.home_m[2]
    return [
        Position(
            lon=round(x, 7), lat=round(y, 7), altitude_m=round(z, 2) or 0.01
        )  # zero would mean "as you are"
        for x, y, z in zip(lon.tolist(), lat.tolist(), altitude_m.tolist(), strict=True)
    ]
