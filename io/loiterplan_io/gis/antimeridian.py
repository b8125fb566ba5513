"""GeoJSON geometries, cut where they cross the antimeridian as RFC 7946 asks."""

from typing import Any

import numpy as np
import shapely
from shapely.affinity import translate

from loiterplan_core.arrays import Floats
from loiterplan_io.plan.document import Zone

Geometry = dict[str, Any]
_DECIMALS = 7  # about a centimetre


def line_geometry(track: Floats) -> Geometry:
    """A line through the longitudes and latitudes in the first two columns, in their order."""
    points = np.round(track[:, :2], _DECIMALS).tolist()
    if np.abs(np.diff(track[:, 0])).max() <= 180:
        return {"type": "LineString", "coordinates": points}
    parts = [[points[0]]]
    for lon, lat in points[1:]:
        last_lon, last_lat = parts[-1][-1]
        if abs(lon - last_lon) > 180:
            edge = 180.0 if last_lon > 0 else -180.0
            span = lon + 2 * edge - last_lon
            share = (edge - last_lon) / span if span else 0
            edge_lat = round(last_lat + share * (lat - last_lat), _DECIMALS)
            parts[-1].append([edge, edge_lat])
            parts.append([[-edge, edge_lat]])
        parts[-1].append([lon, lat])
    # A vertex right on the antimeridian leaves a part with no length.
    parts = [part for part in parts if any(point != part[0] for point in part)]
    return {"type": "MultiLineString", "coordinates": parts}


def zone_geometry(zone: Zone) -> Geometry:
    """Outlines run anticlockwise and holes clockwise."""
    rings = [np.array(ring) for ring in zone.rings]
    if max(np.abs(np.diff(ring[:, 0])).max() for ring in rings) <= 180:
        shape = shapely.Polygon(rings[0], rings[1:])
    else:
        shape = shapely.difference(_cut(rings[0]), shapely.union_all([_cut(hole) for hole in rings[1:]]))
    return dict(shapely.geometry.mapping(shapely.orient_polygons(shape)))


def _cut(ring: Floats) -> Any:
    points = np.column_stack([np.unwrap(ring[:, 0], period=360), ring[:, 1]])
    if abs(points[-1, 0] - points[0, 0]) > 180:  # it goes round a pole
        pole = np.copysign(90, points[0, 1])
        points = np.vstack([points, (points[-1, 0], pole), (points[0, 0], pole)])
    whole, world = shapely.make_valid(shapely.Polygon(points)), shapely.box(-180, -90, 180, 90)
    pieces = shapely.get_parts([translate(whole, shift) & world for shift in (-360, 0, 360)])
    return shapely.union_all([piece for piece in pieces if piece.area > 0])
