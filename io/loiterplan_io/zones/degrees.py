"""Shapes from a layer's CRS to valid shapes in WGS 84, with longitudes from -180 to 180."""

from typing import Any

import numpy as np
import shapely

from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.errors import InputError
from loiterplan_io.survey.crs import WGS84, place
from loiterplan_io.survey.layer import Layer, Request

MAX_EDGE_M = 500.0
MAX_CORNERS = 5_000_000
_EARTH_RADIUS_M = 6.371e6
# An edge of over 180° is a short one across the antimeridian only if it is no longer than this that way,
# and only in an outline that spans less latitude than this. Anything larger is a mask, and is taken as drawn.
_LONGEST_CROSSING_DEG = 60.0
_TALLEST_CROSSING_DEG = 90.0


def in_degrees(layer: Layer, shapes: Any, records: Ints, request: Request) -> Any:
    """An array of shapes with each edge where the file's CRS draws it. Longitudes may jump, or pass 180."""
    corners, owner = shapely.get_coordinates(shapes, return_index=True)
    if len(lost := np.flatnonzero(~np.isfinite(corners).all(axis=1))):
        raise InputError(
            f"{layer.where(records[owner[lost[0]]])} has a corner with no coordinates. Correct it."
        )
    _refuse_too_many(len(corners))
    x, y = corners.T
    # Zones drawn past the antimeridian are usual, to either side, but `place` allows only the east.
    past_west = (x < -180) & (x >= -360) & bool(layer.degrees_implied or layer.crs == WGS84)
    assumed = len(layer.assumptions)
    placed = place(layer, x + 360 * past_west, y, records[owner], request)
    axis = placed.crs.axis_info[0]
    if axis.unit_name.lower().startswith("degree"):
        if not np.any(x > 180):
            layer.assumptions[assumed:] = [note for note in layer.assumptions[assumed:] if "360" not in note]
        lon = placed.lon + 360 * np.round((x - placed.lon) / 360)
        return shapely.set_coordinates(shapes.copy(), np.column_stack([lon, placed.lat]))

    unit_m = axis.unit_conversion_factor * (_EARTH_RADIUS_M if placed.crs.is_geographic else 1)
    _refuse_too_many(shapely.length(shapes).sum() * unit_m / MAX_EDGE_M)
    dense = _with_short_edges(shapes, MAX_EDGE_M / unit_m)
    dense_corners, owner = shapely.get_coordinates(dense, return_index=True)
    if len(dense_corners) != len(corners):
        del layer.assumptions[assumed:]
        placed = place(layer, dense_corners[:, 0], dense_corners[:, 1], records[owner], request)
    return shapely.set_coordinates(dense, np.column_stack([placed.lon, placed.lat]))


def _refuse_too_many(corners: float) -> None:
    if corners > MAX_CORNERS:
        raise InputError(f"the zones need over {MAX_CORNERS:,} corners. Keep only those near the survey.")


def _with_short_edges(shapes: Any, longest: float) -> Any:
    """GEOS would repair an invalid polygon as it cuts its edges, and might lose ground, so rings go alone."""
    dense = shapes.copy()
    is_polygon = shapely.get_dimensions(shapes) == 2
    has_length = shapely.length(shapes) > 0
    lines = ~is_polygon & has_length
    dense[lines] = shapely.segmentize(shapes[lines], longest)
    if (polygons := is_polygon & has_length).any():
        rings, owner = shapely.get_rings(shapes[polygons], return_index=True)
        long = shapely.length(rings) > longest
        rings[long] = shapely.segmentize(rings[long], longest)
        dense[polygons] = shapely.polygons(rings, indices=owner)
    return dense


def needs_tidying(shapes: Any) -> Any:
    west, _, east, _ = shapely.bounds(shapes).T
    return (east - west > 180) | (west < -180) | (east > 180) | ~shapely.is_valid(shapes)


def tidied(shape: Any) -> tuple[Any, bool]:
    """A polygon, line or point made valid and cut at the antimeridian, and whether it needed repair."""
    if shape.geom_type != "Polygon":
        points = _the_short_way(shapely.get_coordinates(shape))
        return _wrapped(shapely.LineString(points) if shape.length else shapely.Point(points[0])), False
    drawn, *drawn_holes = map(shapely.get_coordinates, shapely.get_rings(shape))
    holes = [_closed_ring(hole, []) for hole in drawn_holes]
    outline = _closed_ring(drawn, holes)
    unwound = shapely.Polygon(outline, holes)
    if np.ptp(outline[:, 0]) <= 360 and unwound.is_valid:
        return _wrapped(unwound), False
    whole = _wrapped(_filled(outline))
    result, repaired = whole, not shapely.Polygon(outline).is_valid
    for ring in holes:
        hole = _wrapped(_filled(ring))
        # A "hole" that leaves the outline is a second outline in the wrong place of the file.
        inside = whole.covers(hole) and hole.area < whole.area
        result = result.difference(hole) if inside else result.union(hole)
        repaired |= not (inside and shapely.Polygon(ring).is_valid)
    return result, repaired


def _the_short_way(points: Floats) -> Floats:
    turns = np.round(np.diff(points[:, 0], prepend=points[0, 0]) / 360)
    return np.column_stack([points[:, 0] - 360 * np.cumsum(turns), points[:, 1]])


def _closed_ring(drawn: Floats, holes: list[Floats]) -> Floats:
    """A ring with no jump at the antimeridian. A mask that spans the world keeps its long edges."""
    steps_deg = np.abs(np.diff(drawn[:, 0]))
    if not (jumps := steps_deg > 180).any():
        return drawn
    short = _the_short_way(drawn)
    if abs(short[0, 0] - short[-1, 0]) > 180:
        if holes or steps_deg.max() >= 360 or np.ptp(drawn[:, 1]) > _TALLEST_CROSSING_DEG:
            return drawn
        raise InputError("encloses a pole. Split it into parts that do not.")
    short[-1] = short[0]
    crossing = _wrapped(_filled(short))
    if holes:
        # The holes show which side is meant.
        hole = shapely.multipoints(np.column_stack([(holes[0][:, 0] + 180) % 360 - 180, holes[0][:, 1]]))
        if crossing.intersects(hole):
            return short
        if _wrapped(_filled(drawn)).intersects(hole):
            return drawn
    is_short = np.abs(np.diff(short[:, 0]))[jumps].max() <= _LONGEST_CROSSING_DEG
    return short if is_short and crossing.area and np.ptp(drawn[:, 1]) <= _TALLEST_CROSSING_DEG else drawn


def _filled(ring: Floats) -> Any:
    """All the ground that a ring encloses, however it crosses itself."""
    if (polygon := shapely.Polygon(ring)).is_valid:
        return polygon
    return shapely.union_all(shapely.get_parts(shapely.polygonize([shapely.node(shapely.LineString(ring))])))


def _wrapped(shape: Any) -> Any:
    west, _, east, _ = shape.bounds
    if shape.is_empty or (west >= -180 and east <= 180):
        return shape
    world = shapely.box(-180, -90, 180, 90)
    copies = [shifted(shape, by_deg) & world for by_deg in (-360, 0, 360)]
    return shapely.union_all(parts_like(shape, copies))


def shifted(shape: Any, east_deg: float) -> Any:
    return shapely.transform(shape, lambda points: points + np.array([east_deg, 0]))


def parts_like(shape: Any, pieces: Any) -> Any:
    """The parts of `pieces`, less the stray lines and points that cutting a shape leaves."""
    parts = shapely.get_parts(pieces)
    return parts[(shapely.get_dimensions(parts) == shapely.get_dimensions(shape)) & ~shapely.is_empty(parts)]
