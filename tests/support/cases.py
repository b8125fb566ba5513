"""Small planning problems, and a judge of their solutions that shares no code with the planner."""

import math
from pathlib import Path

import geopandas
import numpy as np
from pyproj import Geod

from loiterplan_core.airspace.clearance import Airspace
from loiterplan_core.airspace.limits import Limits
from loiterplan_core.link.radio import Radio
from loiterplan_core.rings.model import Airframe, Sensors
from loiterplan_core.rings.problem import Problem
from loiterplan_core.rings.rules import RingRules

ROOT = Path(__file__).resolve().parents[2]
SAMPLES = ROOT / "sample_data"
PAPER_UAV = Airframe(500 / 34, lap_s=34)


def problem_of(xy_m, demand, fleet=(PAPER_UAV,), radio=None, limits=None, objective="energy"):
    x_m, y_m = np.array(xy_m, dtype=float).T.copy()
    sensors = Sensors(x_m, y_m, np.zeros(len(x_m)), np.broadcast_to(demand, len(x_m)).astype(float))
    return Problem(
        sensors, tuple(fleet), radio or Radio(), RingRules(Airspace(limits or Limits())), objective
    )


def scattered(seed, count, side_m=600, clusters=0):
    rng = np.random.default_rng(seed)
    xy_m = rng.uniform(0, side_m, (clusters or count, 2))
    if clusters:
        xy_m = xy_m[rng.integers(clusters, size=count)] + rng.normal(0, 17, (count, 2))
    return xy_m, rng.integers(1, 11, count)


def survey_of(xy_m, demand=None, at=(8.0, 47.0)):
    east_m, north_m = np.array(xy_m, dtype=float).T
    ones = np.ones(len(east_m))
    lon, lat, _ = Geod(ellps="WGS84").fwd(
        list(at[0] * ones),
        list(at[1] * ones),
        list(np.degrees(np.arctan2(east_m, north_m))),
        list(np.hypot(east_m, north_m)),
    )
    columns = {"id": [f"s{n}" for n in range(len(ones))]} | (
        {} if demand is None else {"demand": demand * ones}
    )
    return geopandas.GeoDataFrame(columns, geometry=geopandas.points_from_xy(lon, lat), crs=4326)


def power_mw(radio, across_m, up_m):
    """Equations (3) and (4), written out."""
    elevation = np.degrees(np.arcsin(up_m / np.hypot(across_m, up_m)))
    los = 1 / (1 + radio.los_a * np.exp(-radio.los_b * (elevation - radio.los_a)))
    loss = (4 * math.pi * radio.frequency_hz / 299_792_458) ** 2 * np.hypot(
        across_m, up_m
    ) ** radio.path_loss_exponent
    excess_db = radio.excess_los_db * los + radio.excess_nlos_db * (1 - los)
    return loss * 10 ** ((excess_db + radio.sensitivity_dbm + radio.margin_db) / 10)


def assert_flyable(problem, solution):
    sensors, radio, limits = problem.sensors, problem.radio, problem.rules.limits
    for lap in solution.laps:
        for uav, ring in enumerate(solution.rings):
            mine = np.flatnonzero(lap.uav == uav)
            if not len(mine):
                continue
            assert limits.min_radius_m <= ring.radius_m <= limits.max_radius_m
            assert limits.min_height_m <= ring.altitude_m <= limits.max_height_m
            mine = mine[np.argsort(lap.middle_rad[mine] % math.tau)]
            airframe = problem.fleet[uav]
            speed_mps = airframe.airspeed_mps or math.tau * ring.radius_m / airframe.lap_s
            width = (
                (sensors.demand[mine] / airframe.rate + radio.guard_s)
                * (speed_mps + limits.wind_mps)
                / ring.radius_m
            )
            start = lap.middle_rad[mine] % math.tau - width / 2
            assert np.all(start + width <= np.append(start[1:], start[0] + math.tau) + 1e-8)
            bearing = start + width * np.linspace(0, 1, 101)[:, None]
            across_m = np.hypot(
                ring.x_m + ring.radius_m * np.sin(bearing) - sensors.x_m[mine],
                ring.y_m + ring.radius_m * np.cos(bearing) - sensors.y_m[mine],
            )
            worst_mw = power_mw(radio, across_m, ring.altitude_m).max(axis=0)
            np.testing.assert_allclose(lap.needed_mw[mine], worst_mw, rtol=1e-3)
            assert worst_mw.max() <= radio.max_power_mw
