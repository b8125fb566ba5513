"""Features cut to a square of the local frame.

They are cut in degrees first. The frame holds only what is near its origin, and would turn a polygon that
spans the world inside out.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from loiterplan_core.arrays import Floats
from loiterplan_io.frame import LocalFrame
from loiterplan_io.plan.document import Zone
from loiterplan_io.zones.degrees import MAX_EDGE_M, parts_like, shifted
from loiterplan_io.zones.model import Feature

_LEAST_DEGREE_M = 110_000.0  # of latitude, and of longitude on the equator
_MOST_DEGREE_M = 112_000.0
_CHORD_ERROR_M = 0.5  # between a circle and the polygon that stands for it


@dataclass(frozen=True)
class Square:
    frame: LocalFrame
    centre_m: Floats
    half_side_m: float

    def cut(self, features: Sequence[Feature], keep_out: bool = True) -> list[list[BaseGeometry]]:
        """Each feature's parts in the square, in metres. A circle errs outwards, or inwards for an area."""
        box = shapely.box(*(self.centre_m - self.half_side_m), *(self.centre_m + self.half_side_m))
        shapes = np.array([feature.shape for feature in features], dtype=object)
        windows = self._windows(np.array([feature.radius_m for feature in features]))
        bounds = shapely.bounds(shapes).reshape(-1, 4)
        pieces: dict[int, list[BaseGeometry]] = {}
        for turn_deg in (-360, 0, 360):
            turned = windows - np.array([turn_deg, 0, turn_deg, 0])
            near = (bounds[:, :2] <= turned[:, 2:]).all(axis=1) & (bounds[:, 2:] >= turned[:, :2]).all(axis=1)
            for index in np.flatnonzero(near).tolist():
                inside = shifted(shapes[index] & shapely.box(*turned[index]), turn_deg)
                pieces.setdefault(index, []).extend(parts_like(shapes[index], inside))
        parts: list[list[BaseGeometry]] = [[] for _ in features]
        for index, found in pieces.items():
            if found:
                shape_m = self._in_metres(found[0] if len(found) == 1 else shapely.union_all(found))
                shape_m = _widened(shape_m, features[index].radius_m, keep_out)
                parts[index] = list(parts_like(shape_m, shape_m & box))
        return parts

    def stored(self, name: str, polygon_m: BaseGeometry) -> Zone:
        rings = shapely.get_rings(shapely.segmentize(polygon_m, 1.1 * MAX_EDGE_M))
        in_degrees = (self.frame.to_degrees(*shapely.get_coordinates(ring).T) for ring in rings)
        return Zone(name=name, rings=[np.round(ring, 7).T.tolist() for ring in in_degrees])

    def _windows(self, radii_m: Floats) -> Floats:
        """For each radius, a box in degrees that holds all that is within it of the square."""
        lon, lat = map(float, self.frame.to_degrees(self.centre_m[0], self.centre_m[1]))
        up_deg = (1.5 * self.half_side_m + radii_m) / _LEAST_DEGREE_M
        narrowest = np.cos(np.radians(np.minimum(abs(lat) + up_deg, 90)))
        across_deg = np.minimum(up_deg / narrowest, 180)
        return np.column_stack([lon - across_deg, lat - up_deg, lon + across_deg, lat + up_deg])

    def _in_metres(self, shape: BaseGeometry) -> BaseGeometry:
        dense = shapely.segmentize(shape, MAX_EDGE_M / _MOST_DEGREE_M)
        shape_m = shapely.transform(dense, lambda points: np.column_stack(self.frame.to_metres(*points.T)))
        return shapely.make_valid(shape_m, method="structure", keep_collapsed=not shape.area)


def _widened(shape_m: Any, radius_m: float, keep_out: bool) -> Any:
    if not radius_m:
        return shape_m
    quarter = max(4, math.ceil(math.pi / 4 / math.acos(radius_m / (radius_m + _CHORD_ERROR_M))))
    if keep_out:
        radius_m /= math.cos(math.pi / 4 / quarter)  # the chords touch the circle, and do not cut it
    if not shape_m.length:
        return shape_m.buffer(radius_m, quad_segs=quarter)
    # GEOS smooths a line by up to a hundredth of the radius before it widens it. Single edges stay exact.
    lines = shapely.get_parts(shape_m.boundary if shape_m.area else shape_m)
    corners, owner = shapely.get_coordinates(shapely.simplify(lines, _CHORD_ERROR_M / 10), return_index=True)
    edges = shapely.linestrings(np.stack([corners[:-1], corners[1:]], axis=1)[owner[:-1] == owner[1:]])
    strips = shapely.buffer(edges, radius_m, quad_segs=quarter)
    return shapely.union_all([*strips, *([shape_m] if shape_m.area else [])])
