"""No-fly zones and operating areas, as polygons in WGS 84."""

import os
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from pyproj import CRS

from loiterplan_core.errors import InputError
from loiterplan_io.frame import course
from loiterplan_io.plan.document import Zone
from loiterplan_io.survey.columns import columns_called
from loiterplan_io.survey.crs import WGS84, convert, parse_crs, place
from loiterplan_io.survey.fields import json_safe
from loiterplan_io.survey.layer import Candidate, Layer, NoCoordinatesError, Request
from loiterplan_io.survey.numbers import is_blank
from loiterplan_io.survey.sources import open_source, pick, source_name
from loiterplan_io.survey.wording import counted, listed
from loiterplan_io.text import printable, quoted

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

MAX_EDGE_M = 500.0
MAX_VERTICES = 5_000_000
_NAMES = ("name", "zonename", "title", "label", "designator", "nom", "nombre", "zone", "id")


def read_zones(
    source: "str | os.PathLike[str] | GeoDataFrame",
    what: str,
    crs: str | None = None,
    layer: str | None = None,
) -> tuple[list[Zone], list[str]]:
    """Zones and warnings. `what` is the flag that named the source; `crs` serves if it states none."""
    request = Request(zones=True, crs=None if crs is None else parse_crs(crs, "--zones-crs"))
    zones: list[Zone] = []
    warnings: list[str] = []
    with open_source(source, what, request) as candidates:
        for found in _layers(candidates, warnings) if layer is None else [pick(candidates, layer).load()]:
            prefix = f"{quoted(found.name)}: " if found.name and len(candidates) > 1 else ""
            try:
                zones += _zones(found, request)
            except InputError as error:
                raise InputError(f"{prefix}{error}") from None
            warnings += [prefix + warning for warning in found.warnings]
        if not zones:
            raise InputError(
                "there are no polygons. Draw each zone as a polygon or a closed line; "
                "give a point or an open line a buffer first."
            )
    return zones, [f"{what} {printable(source_name(source))}: {warning}" for warning in warnings]


def _layers(candidates: list[Candidate], warnings: list[str]) -> list[Layer]:
    layers, errors = [], []
    for candidate in candidates:
        if candidate.part_of_another:
            continue
        try:
            layers.append(candidate.load())
        except NoCoordinatesError as error:
            errors.append(error)
            warnings.append(f"{quoted(candidate.name)} is NOT used: no polygons were found in it.")
    if errors and not layers:
        raise errors[0]
    return layers


def _parts(shape: Any) -> list[Any]:
    if hasattr(shape, "geoms"):
        return [part for member in shape.geoms for part in _parts(member)]
    return [] if shape.is_empty else [shape]


def _is_closed(line: Any) -> bool:
    """A boundary that was walked or drawn by hand ends near its start, seldom on it."""
    points = shapely.get_coordinates(line)
    return len(points) >= 4 and bool(np.hypot(*(points[0] - points[-1])) <= 0.02 * line.length > 0)


def _zones(layer: Layer, request: Request) -> list[Zone]:
    outlines: list[tuple[int, Any]] = []
    ignored: dict[str, list[int]] = {"point": np.flatnonzero(np.isfinite(layer.x)).tolist(), "open line": []}
    closed = []
    for index, shape in layer.shapes.items():
        if not np.isfinite(shapely.get_coordinates(shape)).all():
            raise InputError(f"{layer.where(index)} has a corner with no coordinates. Correct it.")
        parts = _parts(shape)
        polygons = [part for part in parts if part.geom_type == "Polygon"]
        lines = [part for part in parts if part.geom_type in ("LineString", "LinearRing")]
        for line in _parts(shapely.line_merge(shapely.MultiLineString(lines))) if len(lines) > 1 else lines:
            if _is_closed(line):
                polygons.append(shapely.Polygon(shapely.get_coordinates(line)))
                closed.append(index)
            else:
                ignored["open line"].append(index)
        # A point inside its own feature's polygon is just a label.
        if any(p.geom_type == "Point" and not any(map(p.intersects, polygons)) for p in parts):
            ignored["point"].append(index)
        outlines += [(index, polygon) for polygon in polygons]
    for index, reason in layer.broken.items():
        if reason == "damaged geometry":
            raise InputError(f"{layer.where(index)} has a damaged geometry. Draw it again.")
    for header in (header for header in layer.columns if "radius" in header.lower()):
        if circles := [index for index in ignored["point"] if not is_blank(layer.columns[header][index])]:
            raise InputError(
                f"{_which(layer, circles)}: a centre with a {quoted(header)} is not read as a circle. "
                "Buffer it into a polygon."
            )
    ignored["empty feature"] = [
        i for i in np.flatnonzero(~np.isfinite(layer.x)).tolist() if i not in layer.shapes
    ]
    for kind, indices in ignored.items():
        if indices:
            layer.warnings.append(
                f"{counted(len(indices), kind)} NOT used, as only polygons are zones: "
                f"{_which(layer, indices)}."
            )
    if closed:
        layer.warnings.append(
            f"{counted(len(closed), 'closed line')} read as polygons: {_which(layer, closed)}."
        )
    return _placed(layer, outlines, request) if outlines else []


def _name(layer: Layer, index: int) -> str:
    for name in _NAMES:
        for header in columns_called(list(layer.columns), [name]):
            value = json_safe(layer.columns[header][index])
            if value is not None and str(value).strip():
                return str(value).strip()
    return f"{json_safe(layer.name or '')} {layer.where(index)}".strip()


def _which(layer: Layer, indices: list[int]) -> str:
    return listed([quoted(_name(layer, index)) for index in indices[:5]] + [""] * (len(indices) - 5), 5)


def _placed(layer: Layer, outlines: list[tuple[int, Any]], request: Request) -> list[Zone]:
    corners, owner = shapely.get_coordinates([polygon for _, polygon in outlines], return_index=True)
    records = np.array([index for index, _ in outlines])[owner]
    # Zones cut at the antimeridian or drawn past it are both usual, so longitudes are wrapped below.
    west = (
        (corners[:, 0] < -180) & (corners[:, 0] >= -360) & bool(layer.degrees_implied or layer.crs == WGS84)
    )
    crs = place(layer, corners[:, 0] + 360 * west, corners[:, 1], records, request).crs
    zones, repaired, vertices = [], [], 0
    for index, polygon in outlines:
        rings = [_ring(shapely.get_coordinates(ring), crs) for ring in shapely.get_rings(polygon)]
        vertices += sum(map(len, rings))
        if vertices > MAX_VERTICES:
            raise InputError(
                f"the zones need over {MAX_VERTICES:,} corners. Keep only those near the survey."
            )
        for hole in rings[1:]:
            hole[:, 0] -= 360 * np.round((hole[0, 0] - rings[0][:, 0].mean()) / 360)
        shape = shapely.Polygon(rings[0], rings[1:])
        if not shape.is_valid:
            shape = _repaired(rings)
            repaired.append(index)
        if not shape.area:
            raise InputError(
                f"{layer.where(index)} ({quoted(_name(layer, index))}) has no area. Draw it again."
            )
        for part in _cut_at_antimeridian(shape):
            zones.append(
                Zone(name=_name(layer, index), rings=[list(r.coords) for r in shapely.get_rings(part)])
            )
    if repaired:
        layer.warnings.append(
            f"{counted(len(repaired), 'invalid polygon')} repaired, keeping all the ground it enclosed: "
            f"{_which(layer, repaired)}."
        )
    return zones


def _ring(points: Any, crs: CRS) -> Any:
    """Longitude and latitude along edges that are straight in the source, with no jump in longitude."""
    if crs.is_geographic:
        points = _unwrapped(points)
    lon, lat = convert(crs, WGS84, points[:, 0], points[:, 1])
    # The longer half sets the step, since the scale changes along a long edge.
    middle = convert(crs, WGS84, *((points[:-1] + points[1:]) / 2).T)
    length_m = 2 * np.maximum(course(lon[:-1], lat[:-1], *middle)[1], course(*middle, lon[1:], lat[1:])[1])
    pieces = np.maximum(1, np.ceil(length_m / MAX_EDGE_M)).astype(np.int64)
    if not np.isfinite(length_m).all() or pieces.sum() > MAX_VERTICES:
        raise InputError("a zone is too large for its CRS. Keep only the zones near the survey.")
    along = np.interp(np.arange(pieces.sum() + 1), np.cumsum([0, *pieces]), np.arange(len(points)))
    x, y = (np.interp(along, np.arange(len(points)), points[:, axis]) for axis in (0, 1))
    ring = _unwrapped(np.column_stack(convert(crs, WGS84, x, y)))
    if abs(ring[0, 0] - ring[-1, 0]) > 180:
        raise InputError("a zone encloses a pole. Split it into parts that do not.")
    return ring


def _unwrapped(points: Any) -> Any:
    """Each edge goes the short way round, except in a box that spans the world from -180 to 180."""
    step = np.diff(points[:, 0], prepend=points[0, 0])
    jumps = np.abs(step) > 180
    if np.all(np.abs(points[:, 0]) == 180):
        return points
    return np.column_stack([points[:, 0] - 360 * np.cumsum(jumps * np.round(step / 360)), points[:, 1]])


def _filled(ring: Any) -> Any:
    """All the ground that a ring encloses, however it crosses itself."""
    return shapely.union_all(shapely.get_parts(shapely.polygonize([shapely.node(shapely.LineString(ring))])))


def _repaired(rings: list[Any]) -> Any:
    shape = outline = _filled(rings[0])
    for hole in map(_filled, rings[1:]):
        # A "hole" that leaves the outline is a second outline in the wrong place of the file.
        shape = (
            shape.difference(hole) if outline.covers(hole) and hole.area < outline.area else shape.union(hole)
        )
    return shape


def _cut_at_antimeridian(shape: Any) -> list[Any]:
    west, _, east, _ = shape.bounds
    if west >= -180 and east <= 180:
        return _parts(shape)
    world = shapely.box(-180, -90, 180, 90)
    moved = [shapely.transform(shape, lambda p, by=shift: p + np.array([by, 0])) for shift in (-360, 0, 360)]
    parts = [
        part for copy in moved for part in _parts(copy.intersection(world)) if part.geom_type == "Polygon"
    ]
    # The cut runs along a meridian, where a degree is never more than 112 km.
    return [shapely.segmentize(part, MAX_EDGE_M / 112_000) for part in parts]
