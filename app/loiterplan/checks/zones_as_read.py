"""The flights against the zones as they were read, so that a zone which the planner lost is still seen.

The planner sorts zones by range and floor, cuts them in the local frame, and makes circles into polygons.
None of that is used here: every feature near the finished flights is kept, and is judged in degrees.
"""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from loiterplan.checks.evidence import Evidence
from loiterplan.checks.findings import CannotJudge, Finding
from loiterplan_core.arrays import Floats
from loiterplan_io.frame import course, travel
from loiterplan_io.plan import tracks
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.zones_as_read import DrawnZone, ZoneFloor, ZonesAsRead

if TYPE_CHECKING:
    from loiterplan_io.zones.model import Feature

WINDOW_M = 500.0  # kept round the flights, beyond their margin
UNDER_FLOOR_M = 35.0
_CHORDS_M = 0.5  # tracks are drawn with chords, and coordinates are rounded
_STEP_M = 100.0  # a leg this short is straight in degrees
_LONGEST_M = 5e6
_CRACK_DEG = 3e-7  # between parts of the area that share an edge
_KINDS: Any = ("point", "line", "polygon")


def keep_zones(plan: PlanDocument, no_fly: Sequence["Feature"], area: Sequence["Feature"]) -> ZonesAsRead:
    """All that the files hold in a window round the flights. An empty `area` means that none was given."""
    points = np.vstack([track for _, track in _tracks(plan)])
    window = _grown((*points[:, :2].min(axis=0), *points[:, :2].max(axis=0)), WINDOW_M + _needed_m(plan))
    west, south, east, north = np.round(window, 7).tolist()
    return ZonesAsRead(
        window=(west, south, east, north),
        no_fly=list(_within(window, no_fly)),
        area=list(_within(window, area)) if area else None,
    )


def _grown(box: Sequence[float], by_m: float) -> tuple[float, float, float, float]:
    west, south, east, north = box
    south, north = max(south - by_m / 110e3, -90), min(north + by_m / 110e3, 90)
    across_deg = min(by_m / 110e3 / math.cos(math.radians(max(-south, north))), 180)
    return west - across_deg, south, east + across_deg, north


def _within(window: Sequence[float], features: Sequence["Feature"]) -> Iterator[DrawnZone]:
    bounds = shapely.bounds([feature.shape for feature in features]).tolist()
    for feature, (left, bottom, right, top) in zip(features, bounds, strict=True):
        west, south, east, north = _grown(window, feature.radius_m)
        for turn in (-360, 0, 360):
            if bottom > north or top < south or left + turn > east or right + turn < west:
                continue
            inside = feature.shape.intersection(shapely.box(west - turn, south, east - turn, north))
            for part in shapely.get_parts(inside):
                if not part.is_empty and shapely.get_dimensions(part) == shapely.get_dimensions(
                    feature.shape
                ):
                    yield _record(feature, part, turn)


def _record(feature: "Feature", part: Any, turn_deg: float) -> DrawnZone:
    paths = shapely.get_rings(part) if part.geom_type == "Polygon" else [part]
    floor = feature.floor
    return DrawnZone(
        name=feature.name,
        kind=_KINDS[shapely.get_dimensions(part)],
        paths=[
            np.round(shapely.get_coordinates(path) + np.array([turn_deg, 0]), 7).tolist() for path in paths
        ],
        radius_m=feature.radius_m,
        floor=ZoneFloor(height_m=floor.height_m, datum=floor.datum) if floor and floor.datum else None,
    )


def zones_as_read(evidence: Evidence) -> Iterator[Finding]:
    plan, kept = evidence.plan, evidence.plan.zones_as_read
    if kept is None:
        return
    needed_m = _needed_m(plan)
    plane = _Plane(plan.origin.lat)
    shapes = np.array([plane.shape(zone) for zone in kept.no_fly], dtype=object)
    radii_m = np.array([zone.radius_m for zone in kept.no_fly])
    lowest_m = _lowest_ground_m(plan) if any(zone.floor for zone in kept.no_fly) else 0.0
    floors_m = np.array([_floor_over_home_m(plan, zone.floor, lowest_m) for zone in kept.no_fly])
    window = plane.scaled(shapely.box(*kept.window))
    area = None if kept.area is None else _area(kept.area, plane, window)
    # PX4 may climb to its return altitude wherever a return is ordered.
    climb_m = max((flight.px4_return.altitude_m for flight in plan.flights if flight.px4_return), default=0.0)
    yield Finding.sound("no zone of the files is near the flights")
    for who, track in _tracks(plan):
        line = plane.scaled(shapely.linestrings(track[:, :2]))
        if not window.contains(line) or plane.gaps_m(line, [window.boundary])[0] < needed_m:
            raise CannotJudge(f"{who} leaves the ground for which the plan keeps its zones")
        if len(low := np.flatnonzero(~(floors_m >= max(track[:, 2].max(), climb_m) + UNDER_FLOOR_M))):
            gaps_m = plane.gaps_m(line, shapes[low]) - radii_m[low]
            name = kept.no_fly[low[np.argmin(gaps_m)]].name
            yield _judged(who, f"no-fly zone {name!r}", float(gaps_m.min()), needed_m)
        if area is not None and not area.contains(line):
            yield Finding.fault(f"{who} leaves the operating area as its file draws it")
        elif area is not None:
            yield _judged(
                who, "the edge of the operating area", plane.gaps_m(line, [area.boundary])[0], needed_m
            )


def _judged(who: str, what: str, gap_m: float, needed_m: float) -> Finding:
    if gap_m <= 0:
        return Finding.fault(f"{who} enters {what} as its file draws it")
    text = f"{who} passes {gap_m:.1f} m from {what} as its file draws it (at least {needed_m:.1f} m)"
    return Finding(gap_m - needed_m + _CHORDS_M, text)


def _needed_m(plan: PlanDocument) -> float:
    """The least that any part of a flight must keep. The other zone checks add the room for turns."""
    return plan.limits.tracking_error_m + plan.limits.zone_margin_m


class _Plane:
    """Degrees, with longitude shrunk so that nearest points can be found. Gaps are measured on the Earth."""

    def __init__(self, lat: float) -> None:
        east_m, north_m = course(0, lat, [1e-3, 0], [lat, lat - math.copysign(1e-3, lat)])[1]
        self._scale = np.array([east_m / north_m, 1])

    def scaled(self, shape: Any) -> Any:
        return shapely.transform(shape, lambda points: points * self._scale)

    def shape(self, zone: DrawnZone) -> Any:
        outline, *holes = zone.paths
        if zone.kind == "polygon":
            return self.scaled(shapely.make_valid(shapely.Polygon(outline, holes), method="structure"))
        return self.scaled(shapely.LineString(outline) if len(outline) > 1 else shapely.Point(outline[0]))

    def gaps_m(self, line: Any, shapes: Any) -> Floats:
        shapely.prepare(line)
        ends = shapely.get_coordinates(shapely.shortest_line(line, shapes)) / self._scale
        return np.where(shapely.intersects(line, shapes), 0.0, course(*ends[0::2].T, *ends[1::2].T)[1])


def _area(zones: list[DrawnZone], plane: _Plane, window: Any) -> Any:
    parts = []
    for zone in zones:
        if zone.kind == "polygon":
            parts.append(plane.shape(zone))
        if zone.radius_m:
            parts += [plane.scaled(strip) for path in zone.paths for strip in _strips(path, zone.radius_m)]
    return shapely.union_all(shapely.buffer(parts, _CRACK_DEG, join_style="mitre")) & window


def _strips(path: list[tuple[float, float]], radius_m: float) -> Iterator[Any]:
    """The ground within a radius of each edge of a path, or of a single point."""
    bearings_deg = np.linspace(0, 360, 16 + math.ceil(10 * math.sqrt(min(radius_m, _LONGEST_M))))
    circles = []
    for lon, lat in path:
        east, north = travel(lon, lat, bearings_deg, radius_m)
        circles.append(np.column_stack([lon + (east - lon + 180) % 360 - 180, north]))
    for index in range(max(len(circles) - 1, 1)):
        yield shapely.multipoints(np.vstack(circles[index : index + 2])).convex_hull


def _lowest_ground_m(plan: PlanDocument) -> float:
    """Above home."""
    if plan.terrain is None or plan.home.elevation_m is None:
        return 0.0
    return float(np.nanmin(plan.terrain.unpack().elevation_m)) - plan.home.elevation_m


def _floor_over_home_m(plan: PlanDocument, floor: ZoneFloor | None, lowest_ground_m: float) -> float:
    """The lowest altitude at which the floor may lie."""
    home_m = plan.home.elevation_m
    if floor is not None and floor.datum == "ground":
        return floor.height_m + lowest_ground_m
    if floor is None or home_m is None:
        return -math.inf
    if floor.datum == "pressure":  # in a deep low and cold air
        return 0.88 * floor.height_m - 550 - home_m
    return floor.height_m - (110 if floor.datum == "ellipsoid" else 0) - home_m


def _tracks(plan: PlanDocument) -> Iterator[tuple[str, Floats]]:
    """Every line that may be flown, as rows of longitude, latitude and altitude."""
    for flight in plan.flights:
        paths = [(flight.id, flight.steps, plan.airfield is not None)]
        paths += [(f"a return of {flight.id}", path.steps, False) for path in flight.returns]
        for who, steps, from_home in paths:
            stretches = tracks.stretches(plan, steps, from_home)
            yield who, _in_short_steps(plan, np.vstack([stretch.rows for stretch in stretches]))
    if plan.airfield is None:
        return
    # An aircraft comes down on the circle from the altitude of its last waypoint.
    top_m = max((flight.steps[-1].altitude_m for flight in plan.flights), default=0.0)
    if (approach := plan.airfield.approach) is not None:
        circle = tracks.ring_track(
            approach.model_copy(update={"altitude_m": max(top_m, approach.altitude_m)})
        )
        yield "the approach circle", _in_short_steps(plan, circle)
        yield "the glide", _in_short_steps(plan, tracks.final_track(plan))
    else:
        lon, lat = travel(plan.home.lon, plan.home.lat, np.linspace(0, 360, 181), plan.airfield.hold_radius_m)
        yield "the hold round home", _in_short_steps(plan, np.column_stack([lon, lat, np.full(181, top_m)]))


def _in_short_steps(plan: PlanDocument, rows: Floats) -> Floats:
    """Along each geodesic, with longitudes that do not jump at the antimeridian."""
    bearing_deg, length_m = course(*rows[:-1, :2].T, *rows[1:, :2].T)
    if not length_m.sum() < _LONGEST_M:
        raise CannotJudge(f"a flight is {length_m.sum() / 1000:,.0f} km long, which is too long to check")
    steps = np.maximum(np.ceil(length_m / _STEP_M).astype(int), 1)
    leg = np.repeat(np.arange(len(steps)), steps)
    share = (np.arange(len(leg)) - (np.cumsum(steps) - steps)[leg]) / steps[leg]
    lon, lat = travel(rows[leg, 0], rows[leg, 1], bearing_deg[leg], share * length_m[leg])
    dense = np.vstack([np.column_stack([lon, lat, rows[leg, 2]]), rows[-1]])
    dense[:, 0] = plan.origin.lon + (dense[:, 0] - plan.origin.lon + 180) % 360 - 180
    return dense
