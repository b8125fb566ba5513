"""A fence that forbids all that the zones forbid, leaves the flight clear, and fits in the autopilot."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from loiterplan_core.arrays import Floats
from loiterplan_core.errors import UnsafePlanError
from loiterplan_io.frame import course
from loiterplan_io.missions.flight import AUTOPILOT_NAMES, PlannedFlight
from loiterplan_io.missions.items import Command, Frame, Item
from loiterplan_io.missions.outlines import Outline, reduce_outlines
from loiterplan_io.plan import tracks
from loiterplan_io.plan.document import Approach, PlanDocument, Zone

MAX_VERTICES = {"ardupilot": 70, "px4": 63}
WORLD_M = 5e7
ROUNDING_M = 0.05  # covers coordinates rounded to seven decimals
WHOLE_ZONES_M = 20_000.0  # zones that reach farther from the flight are fenced off by an outer boundary
WINDOWS_M = (3000.0, 1000.0, 300.0, 100.0, 30.0)  # that boundary's distance from the flight
MAX_ROUGH_VERTICES = 3000


@dataclass(frozen=True)
class FencePolygon:
    inclusion: bool
    lat_lon: list[tuple[float, float]]  # not closed


def fence_items(fence: list[FencePolygon]) -> list[Item]:
    return [
        Item(
            Command.FENCE_INCLUSION_VERTEX if polygon.inclusion else Command.FENCE_EXCLUSION_VERTEX,
            Frame.ABOVE_SEA,
            (len(polygon.lat_lon), 0, 0, 0),
            lat,
            lon,
        )
        for polygon in fence
        for lat, lon in polygon.lat_lon
    ]


class Fencer:
    """Works in degrees scaled to metres at home, since fence edges are straight in latitude and longitude."""

    def __init__(self, plan: PlanDocument) -> None:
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
        swept, budget = self._swept(flight), MAX_VERTICES[flight.autopilot]
        if not self._allowed.contains(swept):
            raise UnsafePlanError(
                f"{flight.id} flies so near a no-fly zone or the operating area's edge that its fence "
                "would trigger. Make a new plan."
            )
        for clear in (self._with_room(swept, flight), swept):
            for rough in self._candidates(clear):
                counts = [outline.vertices for outline in rough]
                if 3 * len(counts) > budget or sum(counts) > MAX_ROUGH_VERTICES:
                    continue
                outlines = reduce_outlines(rough, clear, budget)
                if outlines is not None:
                    fence = [self._to_degrees(outline) for outline in outlines]
                    if self._is_sound(fence, swept):
                        return fence
        raise UnsafePlanError(
            f"no fence of {budget} points, all that {AUTOPILOT_NAMES[flight.autopilot]} stores, fits between "
            f"{flight.id}'s flight and the zones. Raise zone_margin_m or simplify the zones; "
            "a fence also cannot cross longitude 180°."
        )

    def leaves_clear(self, items: list[Item], flight: PlannedFlight) -> bool:
        """Whether the flight stays within a fence read from an aircraft, which may have circles too."""
        swept, seq = self._swept(flight), 0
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

    def _swept(self, flight: PlannedFlight) -> BaseGeometry:
        """Everywhere that the aircraft may be, with its tracking error and its turns."""
        plan, frame, error_m = flight.plan, flight.plan.frame, flight.plan.limits.tracking_error_m
        circle = flight.airfield.approach or Approach(
            lon=plan.home.lon,
            lat=plan.home.lat,
            altitude_m=1,
            radius_m=flight.airfield.hold_radius_m,
            clockwise=True,
            heading_deg=0,
        )
        legs = [stretch.rows for stretch in tracks.stretches(plan, flight.steps) if not stretch.is_ring]
        legs.append(tracks.final_track(plan))
        widths = [(leg, flight.turn_radius_m + error_m) for leg in legs if len(leg)]
        widths += [(tracks.ring_track(ring), error_m) for ring in (*flight.rings.values(), circle)]
        swept = shapely.union_all(
            [
                shapely.linestrings(*frame.to_metres(track[:, 0], track[:, 1])).buffer(max(width_m, 0.01))
                for track, width_m in widths
            ]
        )
        swept = shapely.transform(
            swept.segmentize(200), lambda xy: self._to_plane(np.column_stack(frame.to_degrees(*xy.T)))
        )
        shapely.prepare(swept)
        return swept

    def _with_room(self, swept: BaseGeometry, flight: PlannedFlight) -> BaseGeometry:
        """Wide enough for a U-turn, as far as that takes at most half the margin from the zones."""
        room_m, margin_m = 2 * flight.turn_radius_m, flight.plan.limits.zone_margin_m
        wide = (self._allowed & swept.buffer(room_m, quad_segs=3)).simplify(margin_m / 20)
        roomy = (swept | wide.buffer(-margin_m / 2, quad_segs=2)).simplify(margin_m / 20) | swept
        # Scraps beyond a zone cannot be reached.
        roomy = shapely.union_all([part for part in shapely.get_parts(roomy) if part.intersects(swept)])
        shapely.prepare(roomy)
        return roomy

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

    def _is_sound(self, fence: list[FencePolygon], swept: BaseGeometry) -> bool:
        """Judged on the rounded coordinates that the autopilot will hold."""
        permitted = self._world
        for polygon in fence:
            lon_lat = np.array(polygon.lat_lon)[:, ::-1]
            shape = Polygon(self._to_plane(lon_lat))
            if np.any(np.abs(lon_lat) > (180, 90)) or not shape.is_valid:
                return False
            permitted = permitted & shape if polygon.inclusion else permitted - shape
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

    def _to_degrees(self, outline: Outline) -> FencePolygon:
        lon_lat = np.array(outline.polygon.exterior.coords[:-1]) / self._m_per_deg + self._home
        return FencePolygon(
            outline.inclusion, [(round(lat, 7), round(lon, 7)) for lon, lat in lon_lat.tolist()]
        )
