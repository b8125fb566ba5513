"""The ground and the zones, and what they allow a circle or a line."""

import math
from dataclasses import dataclass

import numpy as np

from loiterplan_core.airspace.ground import GroundBounds
from loiterplan_core.airspace.limits import Limits
from loiterplan_core.airspace.zones import Zones
from loiterplan_core.arrays import TAU, Floats

LOW_CLEARANCE_M = 20.0  # kept even where the height limit cannot be, by the airfield
DIP_SHARE = 0.25  # of the distance between two samples, in a valley whose sides slope by one in two
GRID_ROUNDING_M = 0.1  # the plan stores the terrain in decimetres


def circle_m(x_m: float, y_m: float, radius_m: float, spacing_m: float) -> Floats:
    """A closed line from north, whose chords stay within 0.25 m of the circle."""
    points = math.ceil(TAU * radius_m / min(spacing_m, math.sqrt(2 * radius_m)))
    bearing_rad = np.arange(points + 1) * (TAU / points)
    return np.column_stack([x_m + radius_m * np.sin(bearing_rad), y_m + radius_m * np.cos(bearing_rad)])


def sample_line(corners_m: Floats, spacing_m: float) -> tuple[Floats, Floats]:
    """Points along a line, its corners among them, and their horizontal distances from its start."""
    ends_m = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(corners_m[:, :2], axis=0).T))])
    pieces = [
        np.linspace(start_m, end_m, math.ceil((end_m - start_m) / spacing_m) + 1)[1:]
        for start_m, end_m in zip(ends_m[:-1].tolist(), ends_m[1:].tolist(), strict=True)
    ]
    along_m = np.concatenate([[0], *pieces])
    return np.column_stack([np.interp(along_m, ends_m, axis_m) for axis_m in corners_m.T]), along_m


@dataclass(frozen=True, eq=False)
class Airspace:
    limits: Limits
    ground: GroundBounds | None = None  # None: flat, at elevation zero
    zones: Zones | None = None
    turn_radius_m: float = 0.0

    @property
    def spacing_m(self) -> float:
        return 20.0 if self.ground is None else self.ground.cell_m

    @property
    def is_open(self) -> bool:
        """Flat ground and no zones."""
        return self.ground is None and self.zones is None

    @property
    def circle_radius_m(self) -> float:
        """Of a circle flown only to climb or descend. It is one that every autopilot stores."""
        radius_m = max(self.limits.min_radius_m, min(1.1 * self.turn_radius_m, self.limits.max_radius_m - 10))
        return float(math.ceil(radius_m)) if radius_m <= 255 else 10.0 * math.ceil(radius_m / 10)

    @property
    def circle_margin_m(self) -> float:
        return self.limits.tracking_error_m + self.limits.zone_margin_m

    @property
    def leg_margin_m(self) -> float:
        return self.turn_radius_m + self.circle_margin_m

    @property
    def turn_margin_m(self) -> float:
        """Turning back swings out by up to twice its radius."""
        return self.leg_margin_m + self.turn_radius_m

    def leg_band_m(self, points_m: Floats) -> tuple[Floats, Floats]:
        """The floor and the ceiling of a leg at each point. Over unknown ground the floor is the higher."""
        low_m, high_m = self.ground_under_leg_m(points_m)
        floor_m = np.where(np.isinf(low_m), np.inf, high_m + self.limits.min_height_m)
        return floor_m, low_m + self.limits.max_height_m

    def ceiling_overhead_m(self, points_m: Floats) -> Floats:
        """Over the ground straight below a line of points, allowing for a dip between two of them."""
        assert self.ground is not None
        ground_m = self.ground.terrain.at(points_m[:, 0], points_m[:, 1])
        return ground_m - DIP_SHARE * self.spacing_m + self.limits.max_height_m

    def clears_zones(self, corners_m: Floats) -> bool:
        return self.zones is None or self.zones.clears_line(corners_m[:, :2], self.leg_margin_m)

    def circle_clears_zones(self, x_m: float, y_m: float, radius_m: float) -> bool:
        if self.zones is None:
            return True
        return self.zones.clears_line(circle_m(x_m, y_m, radius_m, math.inf), self.circle_margin_m)

    def ground_under_circle_m(self, x_m: float, y_m: float, radius_m: float) -> tuple[float, float]:
        """The lowest and the highest; infinite if any is unknown."""
        if self.ground is None:
            return 0.0, 0.0
        east_m, north_m = circle_m(x_m, y_m, radius_m, self.ground.cell_m).T
        low_m, high_m = self.ground.low_m(east_m, north_m).min(), self.ground.high_m(east_m, north_m).max()
        return float(low_m) - GRID_ROUNDING_M, float(high_m) + GRID_ROUNDING_M

    def ground_under_leg_m(self, points_m: Floats) -> tuple[Floats, Floats]:
        """At each point, the ground that sets the ceiling and the ground that sets the floor."""
        if self.ground is None:
            return np.zeros(len(points_m)), np.zeros(len(points_m))
        x_m, y_m = points_m[:, 0], points_m[:, 1]
        low_m = self.ground.low_m(x_m, y_m)
        high_m = self.ground.corridor_m(x_m, y_m)
        return low_m - GRID_ROUNDING_M, high_m + GRID_ROUNDING_M
