"""Whether the battery allows the laps that were asked for."""

from dataclasses import replace

import numpy as np

from loiterplan.pipeline.job import Job
from loiterplan_core.errors import UnsafePlanError
from loiterplan_core.flight.ring_routes import RingRouter
from loiterplan_core.flight.steps import Ring

NEAREST_SENSORS = 5
GENEROUS_DETOUR_M = 6000.0


def require_laps_fit(job: Job) -> None:
    """Raises UnsafePlanError, naming the most that do."""
    settings, sensors, rules = job.settings, job.problem.sensors, job.problem.rules
    if job.router is None or settings.least_laps == 1:
        return
    performance = job.router.performance
    away_m = np.hypot(sensors.x_m - rules.home_m[0], sensors.y_m - rules.home_m[1])
    transit_s = (2 * away_m.min() + GENEROUS_DETOUR_M) / performance.slowest_mps
    if performance.most_laps(rules.min_radius_m, transit_s) >= settings.least_laps:
        return
    most = max(
        _most_laps_near(job, sensor)
        for sensor in np.argsort(away_m, kind="stable")[:NEAREST_SENSORS].tolist()
    )
    if 0 < most < settings.least_laps:  # where no lap fits, the sensors' own reasons say more
        asked = (
            f"--laps {settings.laps}"
            if settings.laps
            else f"a rota of {settings.least_laps} laps (--rota-laps)"
        )
        raise UnsafePlanError(
            f"{asked} would outlast the battery: at most {most} laps fit in an endurance of "
            f"{settings.aircraft.endurance_s / 60:.3g} min, less the reserve, the way there and back and the "
            "landing. Rings shrink to fit their laps, so fewer laps serve more sensors. Ask for fewer, or "
            "raise aircraft.endurance_s."
        )


def _most_laps_near(job: Job, sensor: int) -> int:
    """On the smallest ring that can hear the sensor."""
    assert job.router is not None
    problem, rings, index = job.problem, RingRouter(job.router, laps=1), np.array([sensor])
    rules = replace(problem.rules, router=rings)
    x_m, y_m, z_m = (
        float(axis_m[sensor]) for axis_m in (problem.sensors.x_m, problem.sensors.y_m, problem.sensors.z_m)
    )
    radius_m = rules.snap_radius(0, problem.smallest_radius_m(0, index))
    wish = Ring(x_m, y_m, radius_m, z_m + rules.limits.min_height_m)

    def hears(ring: Ring) -> bool:
        return bool(problem.closest_mw(ring, index)[0] <= problem.radio.usable_mw)

    ring = rules.nearest_flyable(wish, [], useful=hears, within_m=problem.reach_m)
    trip = ring and rings.round_trip(ring)
    return rings.most_laps(trip) if trip else 0
