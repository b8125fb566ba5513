"""Routers over made ground, and a judge of their steps that shares no code with the planner."""

import math
from itertools import pairwise

import numpy as np
import shapely

from loiterplan_core.airspace.clearance import Airspace
from loiterplan_core.airspace.ground import GroundBounds
from loiterplan_core.airspace.limits import Limits
from loiterplan_core.airspace.terrain import Terrain
from loiterplan_core.airspace.zones import Zones
from loiterplan_core.flight.circuit import open_airfield
from loiterplan_core.flight.performance import Performance
from loiterplan_core.flight.steps import Circling

# 16 m/s in 4 m/s of wind: turns of 60 m, and at most 3 m of climb in 20 m.
TURN_M, STEEPEST = 60.0, 0.15
LIMITS = Limits(60, 600, 60, 120, 4, 50, 15, 15, 20, stored_radii=True)
PERFORMANCE = Performance(16, 4, 3, TURN_M, 80, 15, 0.015, 2700, 240)
HALF_M = 2000


def made_router(height_m=None, no_fly=(), landing_deg=0):
    """`height_m` gives the ground from x and y, and is zero at home."""
    ground = None
    if height_m:
        x_m, y_m = np.meshgrid(*[np.arange(-HALF_M, HALF_M + 1, 40.0)] * 2)
        ground = GroundBounds(Terrain(-HALF_M, -HALF_M, 40.0, height_m(x_m, y_m)), 15, TURN_M + 15)
    airspace = Airspace(LIMITS, ground, Zones(list(no_fly), []) if no_fly else None, TURN_M)
    landing_rad = None if landing_deg is None else math.radians(landing_deg)
    bounds_m = np.array([-HALF_M, -HALF_M, HALF_M, HALF_M], dtype=float)
    return open_airfield(airspace, np.zeros(3), PERFORMANCE, bounds_m, landing_rad, 0.0)


def line_of(steps, spacing_m=5.0):
    """Rows of x, y and altitude along a flight from its first step, with every lap."""
    here, rows = steps[0], [np.array([steps[0]])]
    for step, following in zip(steps[1:], [*steps[2:], None], strict=True):
        if isinstance(step, Circling):
            x_m, y_m, radius_m, altitude_m = step.ring
            way, centre = (1 if step.clockwise else -1), complex(y_m, x_m)
            entry, target = complex(here[1], here[0]) - centre, complex(following[1], following[0]) - centre
            onward = way * (np.angle(target / entry) - way * math.acos(radius_m / abs(target))) % math.tau
            turned = np.linspace(
                0, step.laps * math.tau + onward, int((step.laps + 1) * 7 * radius_m / spacing_m)
            )
            place = centre + entry * np.exp(1j * way * turned)
            heights_m = np.interp(turned, (0, step.laps * math.tau), (here[2], altitude_m))
            rows.append(np.column_stack([place.imag, place.real, heights_m])[1:])
        else:
            rows.append(np.linspace(here, step, int(math.dist(here[:2], step[:2]) / spacing_m) + 2)[1:])
        here = rows[-1][-1]
    return np.vstack(rows)


def assert_flyable(router, steps, no_fly=()):
    """From the takeoff point."""
    line_m = line_of(steps)
    run_m = np.hypot(*np.diff(line_m[:, :2], axis=0).T)
    assert np.all(np.abs(np.diff(line_m[:, 2])) <= STEEPEST * run_m + 1e-6)

    heading = np.diff(line_m[:, 1] + 1j * line_m[:, 0])
    turn_rad = np.abs(np.angle(heading[1:] / heading[:-1]))
    assert turn_rad.max() <= math.pi / 2
    corners = np.flatnonzero(turn_rad > 0.1)  # a ring turns by less than this between two points
    along_m = np.cumsum(run_m)
    for one, other in pairwise(corners):
        assert along_m[other] - along_m[one] >= TURN_M * (
            math.tan(turn_rad[one] / 2) + math.tan(turn_rad[other] / 2)
        )

    ground = router.airspace.ground
    height_m = line_m[1:, 2] - (0 if ground is None else ground.terrain.at(*line_m[1:, :2].T))
    assert np.all(height_m >= np.interp(along_m, (0, 800), (20, 60)) - 1e-6)
    assert height_m.max() <= 120 + 1e-6
    for zone in no_fly:
        assert shapely.distance(zone, shapely.linestrings(line_m[:, :2])) >= 35
