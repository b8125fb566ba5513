"""The outlines of a fence, in metres: taking vertices out of them, and notching them."""

import heapq
import itertools
from dataclasses import dataclass

import numpy as np
import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from loiterplan_core.arrays import Floats

Point = tuple[float, float]
NEAR_M = 50.0  # space this close to the flight is worth the most
NOTCH_M = 0.5  # far too narrow to fly in


@dataclass(frozen=True)
class Outline:
    inclusion: bool
    polygon: Polygon  # with no holes

    @property
    def vertices(self) -> int:
        return len(self.polygon.exterior.coords) - 1


class _Corner:
    """A vertex of a ring that has the permitted space on its left."""

    before: "_Corner"
    after: "_Corner"

    def __init__(self, at: Point, ring: int, row: int) -> None:
        self.at, self.ring, self.row = at, ring, row

    def turn(self) -> float:
        return _cross(self.before.at, self.at, self.after.at)


def reduce_outlines(outlines: list[Outline], flight: BaseGeometry, budget: int) -> list[Outline] | None:
    """At most `budget` vertices in all, or None if that would cut into `flight`.

    The permitted space only ever shrinks. Each step gives up the triangle that is worth least: it cuts off
    a corner of that space, or drops an edge of the forbidden space by extending its two neighbours until
    they meet. Outlines may come to overlap, which an autopilot does not mind.
    """
    rings = [_permitted_on_left(outline) for outline in outlines]
    in_use = [np.ones(len(ring), dtype=bool) for ring in rings]
    queue: list[tuple[float, int, _Corner, tuple[Point, ...], Point | None]] = []
    order, rough_flight = itertools.count(), flight.simplify(NEAR_M / 5)

    def offer(corner: _Corner) -> None:
        apex = None
        if corner.turn() >= 0:
            cut = shapely.polygons([corner.before.at, corner.at, corner.after.at])
        elif corner.after.turn() < 0 and (apex := _apex(*_neighbourhood(corner))):
            cut = shapely.polygons([corner.at, apex, corner.after.at])
        else:
            return
        if not flight.intersects(cut):
            worth = cut.area / (NEAR_M + rough_flight.distance(cut)) ** 2
            heapq.heappush(queue, (worth, next(order), corner, _neighbourhood(corner), apex))

    for number, ring in enumerate(rings):
        for corner in _link(ring, number):
            offer(corner)
    total = sum(map(len, rings))
    while total > budget and queue:
        _, _, corner, neighbourhood, apex = heapq.heappop(queue)
        ring, used, kept = rings[corner.ring], in_use[corner.ring], corner.after
        if not used[corner.row] or used.sum() == 3 or neighbourhood != _neighbourhood(corner):
            continue
        used[corner.row], ring[kept.row] = False, apex or kept.at
        if not shapely.linearrings(ring[used]).is_simple:
            used[corner.row], ring[kept.row] = True, kept.at
            continue
        kept.at, kept.before, corner.before.after = apex or kept.at, corner.before, kept
        total -= 1
        for changed in (kept.before.before, kept.before, kept, kept.after):
            offer(changed)
    if total > budget:
        return None
    return [
        Outline(outline.inclusion, Polygon(ring[used]))
        for outline, ring, used in zip(outlines, rings, in_use, strict=True)
    ]


def notched(outline: Outline, points: list[shapely.Point]) -> list[Outline]:
    """With a narrow notch from its edge to each point that it would forbid. That may cut it in two."""
    shape = outline.polygon
    for point in points:
        if shape.contains(point) != outline.inclusion or shape.boundary.distance(point) < NOTCH_M / 4:
            notch = shapely.shortest_line(point, shape.boundary).buffer(NOTCH_M / 2, cap_style="square")
            shape = shape | notch if outline.inclusion else shape - notch
    pieces = [piece for piece in shapely.get_parts(shape) if not piece.is_empty]
    return [Outline(outline.inclusion, Polygon(piece.exterior)) for piece in pieces]


def _permitted_on_left(outline: Outline) -> Floats:
    oriented = shapely.orient_polygons(outline.polygon, exterior_cw=not outline.inclusion)
    return np.array(oriented.exterior.coords[:-1])


def _link(ring: Floats, number: int) -> list[_Corner]:
    corners = [_Corner((x, y), number, row) for row, (x, y) in enumerate(ring.tolist())]
    for corner, following in zip(corners, [*corners[1:], corners[0]], strict=True):
        corner.after, following.before = following, corner
    return corners


def _neighbourhood(corner: _Corner) -> tuple[Point, Point, Point, Point]:
    return corner.before.at, corner.at, corner.after.at, corner.after.after.at


def _cross(a: Point, b: Point, c: Point) -> float:
    return (b[0] - a[0]) * (c[1] - b[1]) - (b[1] - a[1]) * (c[0] - b[0])


def _apex(a: Point, b: Point, c: Point, d: Point) -> Point | None:
    """Where ab, extended past b, meets dc, extended past c. Both b and c are right turns."""
    turn = (b[0] - a[0]) * (d[1] - c[1]) - (b[1] - a[1]) * (d[0] - c[0])
    if turn >= 0:
        return None
    share = _cross(b, c, d) / turn
    return b[0] + share * (b[0] - a[0]), b[1] + share * (b[1] - a[1])
