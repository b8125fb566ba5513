"""No-fly zones and the operating area."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from loiterplan.checks.evidence import Evidence
from loiterplan.checks.findings import SLACK_M, Finding
from loiterplan.checks.flight import Circle
from loiterplan_core.arrays import Floats
from loiterplan_io.plan.document import PlanDocument, Zone


@dataclass(frozen=True)
class _Airspace:
    """The borders that no flight may cross, and which side of them it belongs on."""

    names: list[str]  # of the border that each edge belongs to
    starts: Floats
    ends: Floats
    no_fly: shapely.STRtree
    no_fly_names: list[str]
    area: shapely.Geometry | None

    def judge(self, who: str, point: tuple[float, float], gaps_m: Floats, needed_m: float) -> Finding:
        """A line that keeps off every border is all on the same side as any one point of it."""
        inside = self.no_fly.query(shapely.Point(point), predicate="intersects")
        if inside.size:
            return Finding.fault(f"{who} enters {self.no_fly_names[inside.min()]}")
        if self.area is not None and not shapely.intersects_xy(self.area, *point):
            return Finding.fault(f"{who} leaves the operating area")
        edge = int(np.argmin(gaps_m))
        if gaps_m[edge] == 0:
            return Finding.fault(f"{who} crosses {self.names[edge]}")
        return Finding(
            gaps_m[edge] - needed_m + SLACK_M,
            f"{who} passes {gaps_m[edge]:.1f} m from {self.names[edge]} (at least {needed_m:.1f} m)",
        )

    def circle(self, who: str, circle: Circle, needed_m: float) -> Finding:
        centre = np.array([circle.x_m, circle.y_m])
        nearest_m = _to_segments_m(centre, self.starts, self.ends)
        farthest_m = np.maximum(np.hypot(*(self.starts - centre).T), np.hypot(*(self.ends - centre).T))
        gaps_m = np.maximum(np.maximum(nearest_m - circle.radius_m, circle.radius_m - farthest_m), 0)
        return self.judge(who, (circle.x_m, circle.y_m + circle.radius_m), gaps_m, needed_m)

    def track(self, who: str, track: Floats, needed_m: float, edges: shapely.STRtree) -> Finding:
        nearest, gap_m = edges.query_nearest(shapely.LineString(track[:, :2]), return_distance=True)
        gaps_m = np.full(len(self.names), np.inf)
        gaps_m[nearest] = gap_m
        return self.judge(who, (track[0, 0], track[0, 1]), gaps_m, needed_m)


def ring_zones(evidence: Evidence) -> Iterator[Finding]:
    plan = evidence.plan
    if plan.no_fly or plan.operating_area:
        airspace, needed_m = _airspace(plan), plan.limits.tracking_error_m + plan.limits.zone_margin_m
        for ring in evidence.rings:
            yield airspace.circle(f"the ring of {ring.name}", ring.circle, needed_m)


def leg_zones(evidence: Evidence) -> Iterator[Finding]:
    plan, limits = evidence.plan, evidence.plan.limits
    if not (evidence.tracks and (plan.no_fly or plan.operating_area)):
        return
    airspace, first = _airspace(plan), evidence.tracks[0]
    edges = shapely.STRtree(shapely.linestrings(np.stack([airspace.starts, airspace.ends], axis=1)))
    yield airspace.circle(
        first.landing_circle_name, first.landing_circle, limits.tracking_error_m + limits.zone_margin_m
    )
    for track in evidence.tracks:
        needed_m = track.swing_m + limits.zone_margin_m
        for leg in (track.takeoff, *track.legs):
            who = track.name(leg) if leg.step else f"the takeoff of {track.id}"
            yield airspace.track(who, np.array([leg.start, leg.end]), needed_m, edges)
        for who, (x_m, y_m, _) in track.wide_turns():
            yield airspace.circle(who, Circle(x_m, y_m, 0), needed_m + track.turn_radius_m)
        if track.airfield.approach:
            yield airspace.track(f"the glide of {track.id}", track.final, needed_m, edges)
            circle = track.landing_circle
            who = f"the middle of the approach circle of {track.id}"
            yield airspace.circle(who, Circle(circle.x_m, circle.y_m, 0), needed_m + circle.radius_m)


def _airspace(plan: PlanDocument) -> _Airspace:
    borders: list[tuple[str, Floats]] = []
    no_fly, no_fly_names = [], [f"no-fly zone {zone.name!r}" for zone in plan.no_fly]
    for zone, name in zip(plan.no_fly, no_fly_names, strict=True):
        outlines = _outlines(plan, zone)
        no_fly.append(_polygon(outlines))
        borders += [(name, outline) for outline in outlines]
    area = None
    if plan.operating_area:
        area = shapely.union_all([_polygon(_outlines(plan, zone)) for zone in plan.operating_area])
        shapely.prepare(area)
        for outline in shapely.get_rings(shapely.get_parts(area)):
            borders.append(("the edge of the operating area", shapely.get_coordinates(outline)))
    return _Airspace(
        names=[name for name, outline in borders for _ in range(len(outline) - 1)],
        starts=np.concatenate([np.empty((0, 2)), *(outline[:-1] for _, outline in borders)]),
        ends=np.concatenate([np.empty((0, 2)), *(outline[1:] for _, outline in borders)]),
        no_fly=shapely.STRtree(no_fly),
        no_fly_names=no_fly_names,
        area=area,
    )


def _outlines(plan: PlanDocument, zone: Zone) -> list[Floats]:
    closed = (ring if ring[0] == ring[-1] else [*ring, ring[0]] for ring in zone.rings)
    return [np.column_stack(plan.frame.to_metres(*np.array(ring).T)) for ring in closed]


def _polygon(outlines: list[Floats]) -> shapely.Geometry:
    polygon = shapely.Polygon(outlines[0], outlines[1:])
    return shapely.make_valid(polygon, method="structure", keep_collapsed=False)


def _to_segments_m(point: Floats, starts: Floats, ends: Floats) -> Floats:
    spans, offsets = ends - starts, point - starts
    share = np.sum(offsets * spans, axis=1) / np.maximum(np.sum(spans * spans, axis=1), 1e-18)
    return np.asarray(np.hypot(*(offsets - spans * np.clip(share, 0, 1)[:, None]).T))
