"""No-fly zones and everything outside the operating area, as one shape."""

import threading

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from loiterplan_core.arrays import Bools, Floats

WORLD_M = 1e6
ROUNDING_M = 0.5  # for chords in place of arcs, and rounded coordinates


class Zones:
    def __init__(self, no_fly: list[BaseGeometry], area: list[BaseGeometry]) -> None:
        outside = (
            [shapely.box(-WORLD_M, -WORLD_M, WORLD_M, WORLD_M) - shapely.union_all(area)] if area else []
        )
        self._shape = shapely.union_all([*no_fly, *outside])
        shapely.prepare(self._shape)
        self._lock = threading.Lock()  # GEOS builds a prepared shape's index on first use

    def clears_line(self, line_m: Floats, margin_m: float) -> bool:
        line = shapely.linestrings(line_m)
        with self._lock:
            return not shapely.dwithin(self._shape, line, margin_m + ROUNDING_M)

    def clears_legs(self, starts_m: Floats, ends_m: Floats, margin_m: float) -> Bools:
        legs = shapely.linestrings(np.stack(np.broadcast_arrays(starts_m, ends_m), axis=1))
        with self._lock:
            return ~np.asarray(shapely.dwithin(self._shape, legs, margin_m + ROUNDING_M), dtype=bool)

    def gaps_m(self, points_m: Floats, up_to_m: float) -> Floats:
        """The distance from each point to the zones, or `up_to_m` if that is less."""
        points = shapely.points(points_m)
        gaps_m = np.full(len(points), up_to_m)
        with self._lock:
            inside = shapely.intersects_xy(self._shape, *points_m.T)
            near = np.flatnonzero(~inside)[shapely.dwithin(self._shape, points[~inside], up_to_m)]
            gaps_m[near] = shapely.length(shapely.shortest_line(self._shape, points[near]))
        gaps_m[inside] = 0
        return gaps_m

    def clears_points(self, points_m: Floats, margin_m: float) -> Bools:
        with self._lock:
            return ~np.asarray(
                shapely.dwithin(self._shape, shapely.points(points_m[:, :2]), margin_m + ROUNDING_M)
            )
