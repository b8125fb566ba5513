"""An aircraft's height over the ground round its lap, as the parts of a small chart."""

import math
from dataclasses import dataclass

import numpy as np

from loiterplan_core.airspace.terrain import Terrain
from loiterplan_core.arrays import Floats
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.flights import MonitorUav

WIDTH, HEIGHT = 300, 84
_SAMPLES = 1440
_DRAWN_EVERY = 20


@dataclass(frozen=True)
class Profile:
    """Lines are SVG point lists in a box of WIDTH by HEIGHT, from north round in the direction flown."""

    least_m: float  # above the ground straight below
    most_m: float
    ground: str
    allowed: str  # the band between the height limits
    flight_y: float
    ticks: list[tuple[float, float]]  # y, and metres above sea level
    compass: str


def lap_profile(plan: PlanDocument, terrain: Terrain, uav: MonitorUav) -> Profile | None:
    """None where some of the ground under the ring is unknown."""
    x_m, y_m = plan.frame.to_metres(uav.lon, uav.lat)
    true_deg = np.linspace(0, 360 if uav.clockwise else -360, _SAMPLES + 1)
    bearing = np.radians(true_deg - plan.frame.grid_north_deg(float(x_m), float(y_m)))
    ground_m = terrain.at(x_m + uav.radius_m * np.sin(bearing), y_m + uav.radius_m * np.cos(bearing))
    if plan.home.elevation_m is None or np.isnan(ground_m).any():
        return None
    flight_m = plan.home.elevation_m + uav.altitude_m
    span_m = max(flight_m, ground_m.max()) - min(flight_m, ground_m.min()) + 1
    top_m = max(flight_m, ground_m.max()) + 0.2 * span_m

    def y(elevation_m: float) -> float:
        return round(float((top_m - elevation_m) / (1.32 * span_m) * HEIGHT), 1)

    def line(above_m: float) -> list[str]:
        drawn: Floats = ground_m[::_DRAWN_EVERY] + above_m
        ys = ((top_m - drawn) / (1.32 * span_m) * HEIGHT).clip(0, HEIGHT).tolist()
        return [f"{WIDTH * k / (len(ys) - 1):.0f},{down:.1f}" for k, down in enumerate(ys)]

    return Profile(
        least_m=math.floor(10 * (flight_m - ground_m.max()) + 1e-6) / 10,
        most_m=math.ceil(10 * (flight_m - ground_m.min()) - 1e-6) / 10,
        ground=" ".join([f"0,{HEIGHT}", *line(0), f"{WIDTH},{HEIGHT}"]),
        allowed=" ".join(line(plan.limits.min_height_m) + line(plan.limits.max_height_m)[::-1]),
        flight_y=y(flight_m),
        ticks=[(y(level_m), level_m) for level_m in (flight_m, float(ground_m.min()))],
        compass="NESWN" if uav.clockwise else "NWSEN",
    )
