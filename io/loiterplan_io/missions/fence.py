"""A fence that forbids all that the zones forbid, leaves the flight clear, and fits in the autopilot."""

from collections.abc import Iterator

import numpy as np
import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from loiterplan_core.arrays import Floats
from loiterplan_core.errors import UnsafePlanError
from loiterplan_io.frame import course
from loiterplan_io.missions.fence_polygons import DECIMALS, FencePolygon, fence_items, fence_polygons
from loiterplan_io.missions.flight import AUTOPILOT_NAMES, PlannedFlight
from loiterplan_io.missions.items import Command, Item
from loiterplan_io.missions.outlines import Outline, notched, reduce_outlines
from loiterplan_io.missions.swept import circles, flight_swept, returns_swept
from loiterplan_io.plan.document import PlanDocument, Zone

MAX_VERTICES = {"ardupilot": 70, "px4": 63}
WORLD_M = 5e7
ROUNDING_M = 0.05  # covers coordinates rounded to seven decimals
WHOLE_ZONES_M = 20_000.0  # zones that reach farther from the flight are fenced off by an outer boundary
WINDOWS_M = (3000.0, 1000.0, 300.0, 100.0, 30.0)  # that boundary's distance from the flight
MAX_ROUGH_VERTICES = 3000


class NoFenceError(UnsafePlanError):
    """No fence that the autopilot can hold lies between a flight and the zones."""


class Fencer:
    """Works in degrees scaled to metres at home, since fence edges are straight in latitude and longitude."""

    def __init__(self, plan: PlanDocument) -> None:
        self._frame = plan.frame
        self._home = np.array([plan.home.lon, plan.home.lat])
        lon, lat = self._home
        self._m_per_deg = course(lon, lat, [lon + 1e-3, lon], [lat, lat - np.copysign(1e-3, lat)])[1] * 1e3
        self._world = shapely.box(-WORLD_M, -WORLD_M, WORLD_M, WORLD_M)
        self._needed = bool(plan.no_fly or plan.operating_area)
        area = self._union(plan.operating_area) if plan.operating_area else self._world
        self._allowed = area - self._union(plan.no_fly)
        shapely.prepare(self._allowed)

    def fence(self, flight: PlannedFlight) -> list[FencePolygon]:
        if not self._needed:
            return []
        swept, budget = self._to_plane_from_frame(flight_swept(flight)), MAX_VERTICES[flight.autopilot]
        if not self._allowed.contains(swept):
            raise NoFenceError(f"{flight.id} flies so near a zone's edge that a fence there would trigger")
        # A return that nears a zone is the checker's to warn of. The fence still forbids the zone.
        returns = [self._to_plane_from_frame(part) for part in returns_swept(flight)]
        required = [part for part in returns if flight.return_paths and self._allowed.contains(part)]
        swept = _prepared(shapely.union_all([swept, *required]))
        for clear in self._from_roomiest(swept, returns, flight):
            for rough in self._candidates(clear):
                if (fence := self._fitted(rough, clear, swept, flight)) is not None:
                    return fence
        raise NoFenceError(
            f"no fence of {budget} points, all that {AUTOPILOT_NAMES[flight.autopilot]} stores, fits between "
            f"{flight.id} and the zones"
        )

    def leaves_clear(self, items: list[Item], flight: PlannedFlight) -> bool:
        """Whether the flight and its return paths stay within a fence read from an aircraft."""
        paths = returns_swept(flight) if flight.return_paths else []
        swept, seq = self._to_plane_from_frame(shapely.union_all([flight_swept(flight), *paths])), 0
        while seq < len(items):
            item, count = items[seq], 1
            command, size = item.command, item.params[0]
            if command in (Command.FENCE_INCLUSION_VERTEX, Command.FENCE_EXCLUSION_VERTEX):
                if not 3 <= size <= len(items) - seq:
                    return False
                count = int(size)
            points = self._to_plane(np.array([(each.lon, each.lat) for each in items[seq : seq + count]]))
            seq += count
            if command in (Command.FENCE_INCLUSION_CIRCLE, Command.FENCE_EXCLUSION_CIRCLE):
                shape = shapely.points(points[0]).buffer(size if 0 < size < WORLD_M else 0)
            elif count > 1:
                shape = shapely.make_valid(Polygon(points))
            else:
                continue  # a return point
            inclusion = command in (Command.FENCE_INCLUSION_VERTEX, Command.FENCE_INCLUSION_CIRCLE)
            if not (shape.contains(swept) if inclusion else shape.disjoint(swept)):
                return False
        return True

    def _from_roomiest(
        self, swept: BaseGeometry, returns: list[BaseGeometry], flight: PlannedFlight
    ) -> Iterator[BaseGeometry]:
        """The spaces that a fence should try to leave clear. The last is the least that it must."""
        u_turns = swept.buffer(2 * flight.turn_radius_m, quad_segs=3)
        margin_m = flight.plan.limits.zone_margin_m
        if flight.autopilot == "px4":
            discs = self._centres(flight), [circle.radius_m for circle in circles(flight)]
            returns = [*returns, *shapely.buffer(*discs, quad_segs=3)]
        if not u_turns.contains(wished := shapely.union_all([swept, *returns])):
            yield self._with_room(swept, u_turns | wished, margin_m)
        yield self._with_room(swept, u_turns, margin_m)
        yield swept

    def _with_room(self, swept: BaseGeometry, room: BaseGeometry, margin_m: float) -> BaseGeometry:
        """With as much of `room` as leaves half the margin from the zones."""
        wide = (self._allowed & room).simplify(margin_m / 20)
        roomy = (swept | wide.buffer(-margin_m / 2, quad_segs=2)).simplify(margin_m / 20) | swept
        # Scraps beyond a zone cannot be reached.
        return _prepared(shapely.union_all([p for p in shapely.get_parts(roomy) if p.intersects(swept)]))

    def _fitted(
        self, rough: list[Outline], clear: BaseGeometry, swept: BaseGeometry, flight: PlannedFlight
    ) -> list[FencePolygon] | None:
        """Notches and the cut at longitude 180° add points, for which the outlines must then make room."""
        budget = target = MAX_VERTICES[flight.autopilot]
        if 3 * len(rough) > budget or sum(outline.vertices for outline in rough) > MAX_ROUGH_VERTICES:
            return None
        while (outlines := reduce_outlines(rough, clear, target)) is not None:
            if not self._is_sound(outlines, swept):
                break
            target = sum(outline.vertices for outline in outlines)
            if flight.autopilot == "px4":  # it rejects a mission if the fence forbids a circle's centre
                outlines = [piece for whole in outlines for piece in notched(whole, self._centres(flight))]
            fence = [p for o in outlines for p in fence_polygons(o.inclusion, self._to_degrees(o.polygon))]
            excess = len(fence_items(fence)) - budget
            if excess <= 0:
                return fence
            target -= excess
        return None

    def _centres(self, flight: PlannedFlight) -> list[shapely.Point]:
        lon_lat = np.array([(circle.lon, circle.lat) for circle in circles(flight)])
        return list(shapely.points(self._to_plane(lon_lat)))

    def _candidates(self, swept: BaseGeometry) -> Iterator[list[Outline]]:
        """Safe fences of any size, from the zones as drawn to an ever closer boundary round the flight."""
        whole = self._outlines(self._allowed, swept)
        reach = swept.envelope.buffer(WHOLE_ZONES_M)
        few = sum(outline.vertices for outline in whole) <= MAX_ROUGH_VERTICES
        if few and all(reach.contains(outline.polygon) for outline in whole):
            yield self._outlines(self._allowed.buffer(-ROUNDING_M, join_style="mitre"), swept)
        nearby = self._allowed & swept.envelope.buffer(2 * WINDOWS_M[0], join_style="mitre")
        # Detail much finer than the room between the flight and the zones is smoothed away first.
        detail_m = min(nearby.boundary.distance(swept) / 8, 10.0)
        nearby = nearby.simplify(detail_m).buffer(-detail_m - ROUNDING_M, join_style="mitre")
        for window_m in WINDOWS_M:
            yield self._outlines(nearby & swept.buffer(window_m, quad_segs=3).simplify(window_m / 10), swept)

    def _outlines(self, space: BaseGeometry, swept: BaseGeometry) -> list[Outline]:
        """Of the one piece that holds the flight: autopilots intersect several inclusion polygons."""
        for piece in shapely.get_parts(space):
            if isinstance(piece, Polygon) and piece.intersects(swept):
                edge = Polygon(piece.exterior)
                holes = [Polygon(ring) for ring in piece.interiors]
                return [
                    *([Outline(True, edge)] if edge.area < 0.99 * self._world.area else []),
                    *(Outline(False, hole) for hole in holes if not self._allowed.contains(hole)),
                ]
        return []

    def _is_sound(self, outlines: list[Outline], swept: BaseGeometry) -> bool:
        """Judged on the rounded coordinates that the autopilot will hold."""
        permitted = self._world
        for outline in outlines:
            lon_lat = shapely.get_coordinates(self._to_degrees(outline.polygon))
            shape = Polygon(self._to_plane(lon_lat))
            if np.abs(lon_lat[:, 1]).max() > 90 or np.ptp(lon_lat[:, 0]) > 180 or not shape.is_valid:
                return False  # at a pole
            permitted = permitted & shape if outline.inclusion else permitted - shape
        return bool(permitted.contains(swept) and self._allowed.covers(permitted))

    def _union(self, zones: list[Zone]) -> BaseGeometry:
        shapes = []
        for zone in zones:
            outline, *holes = (self._to_plane(np.array(ring)) for ring in zone.rings)
            shapes.append(
                shapely.make_valid(Polygon(outline, holes), method="structure", keep_collapsed=False)
            )
        return shapely.union_all(shapes)

    def _to_plane(self, lon_lat: Floats) -> Floats:
        offset = lon_lat - self._home
        # The points move by whole turns, and stay together even across longitude 180°.
        turns = np.cumsum(np.round(np.diff(offset[:, 0], prepend=offset[0, 0]) / 360))
        offset[:, 0] -= 360 * (turns + np.round(np.mean(offset[:, 0] / 360 - turns)))
        return np.asarray(offset * self._m_per_deg)

    def _to_plane_from_frame(self, shape: BaseGeometry) -> BaseGeometry:
        return shapely.transform(
            shape.segmentize(200), lambda xy: self._to_plane(np.column_stack(self._frame.to_degrees(*xy.T)))
        )

    def _to_degrees(self, shape: Polygon) -> Polygon:
        """Longitudes run on past 180°."""
        return shapely.transform(shape, lambda xy: np.round(xy / self._m_per_deg + self._home, DECIMALS))


def _prepared(shape: BaseGeometry) -> BaseGeometry:
    shapely.prepare(shape)
    return shape
