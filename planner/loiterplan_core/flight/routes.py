"""Routes that can be flown, from any end to any other."""

import math
import threading
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from loiterplan_core.airspace.clearance import Airspace
from loiterplan_core.arrays import Floats
from loiterplan_core.flight.airfield import Airfield
from loiterplan_core.flight.course import STRAIGHT_RAD, Course, Legs, Pivot, lay_legs, wrapped
from loiterplan_core.flight.direct import direct_ways
from loiterplan_core.flight.ends import End, course_between, ports_of
from loiterplan_core.flight.performance import Performance
from loiterplan_core.flight.profile import steps_along
from loiterplan_core.flight.steps import Steps, Waypoint, lengths_m

if TYPE_CHECKING:
    from loiterplan_core.flight.lattice import Labels, Sky
    from loiterplan_core.flight.pathfinder import Pathfinder

DIRECT_FAILURES = 4  # before the search takes over
SEARCHED_FAILURES = 6
# Kept from floor and ceiling by the search. If none of its ways can be flown, it tries again with more.
SLACKS_M = (1.0, 3.0)
CIRCUIT_RADII = 6
DETOUR_M = 1500.0  # how far from its ends a route between them is sought, at the least


class Route(NamedTuple):
    course: Course
    cruise_m: float
    start: Waypoint  # the first pivot, or where the route leaves it if it is a circle
    steps: Steps  # from there on. If the last pivot is a circle, they end where they join it
    length_m: float


class Router:
    """`performance` is the least able in the fleet, so that any aircraft can fly any route.

    A route keeps as near as it can to its `cruise_m`, which may be infinite, to follow the floor or ceiling.
    """

    def __init__(
        self, airspace: Airspace, airfield: Airfield, performance: Performance, bounds_m: Floats
    ) -> None:
        self.airspace, self.airfield, self.performance, self.bounds_m = (
            airspace,
            airfield,
            performance,
            bounds_m,
        )
        x_m, y_m, altitude_m = airfield.takeoff_m.tolist()
        self.takeoff = End(
            Pivot(x_m, y_m, 0.0, altitude_m, altitude_m), airfield.heading_rad, is_takeoff=True
        )
        self.arrival = End(self._arrival_pivot())
        # However short the range allowed, the aircraft needs room to take off, turn and land.
        circle_m = math.dist(airfield.circle[:2], airfield.home_m[:2]) + airfield.circle.radius_m
        circuit_m = max(airfield.takeoff_length_m, circle_m) + CIRCUIT_RADII * performance.turn_radius_m
        self.range_m = max(airspace.limits.max_range_m, circuit_m) - 0.1
        self._sky: Sky | None = None
        self._pathfinders: dict[tuple[End, float], Pathfinder] = {}
        self._lock = threading.RLock()

    def fly(self, course: Course, cruise_m: float) -> Route | None:
        """The course with its altitudes, if it keeps every rule. Circles at its two ends are not judged."""
        legs = lay_legs(course, self.performance)
        if legs is None or not self._in_range(course, legs) or not self._clears_zones(course, legs):
            return None
        flown = steps_along(course, legs, self.airspace, self.performance, cruise_m)
        if flown is None:
            return None
        start, steps = flown
        return Route(course, cruise_m, start, tuple(steps), float(lengths_m((start, *steps)).sum()))

    def connect(self, start: End, end: End, cruise_m: float) -> Route | None:
        """A short route with few corners, if one is found."""
        route = next(self.routes(start, end, cruise_m), None)
        return route and self.tightened(route)

    def routes(self, start: End, end: End, cruise_m: float) -> Iterator[Route]:
        """Routes that leave or arrive on different headings: the direct ones, then those of a search."""
        yield from self.direct_routes(start, end, cruise_m)
        for slack_m in () if self.airspace.is_open else SLACKS_M:
            ways = list(self._searched_ways(start, end, slack_m))
            flown = self._flown(start, iter(ways), end, cruise_m, SEARCHED_FAILURES)
            if first := next(flown, None):
                yield first
                yield from flown
            if first or not ways or self.airspace.ground is None:
                return

    def direct_routes(self, start: End, end: End, cruise_m: float, stride: int = 1) -> Iterator[Route]:
        """Shortest first. A `stride` passes over headings, for routes that differ more."""
        route = self.fly(course_between(start, [], end), cruise_m)
        if route is not None and self._passes_straight(route, start, end):
            yield route
        leaving = ports_of(start, True, self.airspace, self.performance)
        reaching = ports_of(end, False, self.airspace, self.performance)
        if len(leaving.lead_m) and len(reaching.lead_m):
            climb_m = max(
                end.pivot.lowest_m - start.pivot.highest_m, start.pivot.lowest_m - end.pivot.highest_m
            )
            ways = direct_ways(leaving, reaching, climb_m, self.airspace.circle_radius_m, self.performance)
            failures = (
                len(leaving.lead_m) + len(reaching.lead_m) if self.airspace.is_open else DIRECT_FAILURES
            )
            yield from self._flown(
                start, (way.between for way in islice(ways, 0, None, stride)), end, cruise_m, failures
            )

    def tightened(self, route: Route) -> Route:
        """Without the corners and circles that it can do without. Its headings at both ends may change."""
        fixed_start = route.course.before_rad is not None and not route.course.climbs_out
        first = 1 + fixed_start  # the pivot next to a point that is passed straight through holds it in line
        for run in (8, 3, 1):
            index = first
            while index + run < len(route.course.pivots) - (route.course.after_rad is not None):
                pivots = [*route.course.pivots[:index], *route.course.pivots[index + run :]]
                shorter = self.fly(route.course._replace(pivots=pivots), route.cruise_m)
                if shorter is not None and shorter.length_m <= route.length_m + 1:
                    route = shorter
                else:
                    index += max(run // 2, 1)
        return route

    def _flown(
        self, start: End, ways: Iterator[list[Pivot]], end: End, cruise_m: float, failures: int
    ) -> Iterator[Route]:
        for between in ways:
            route = self.fly(course_between(start, between, end), cruise_m)
            if route is not None:
                yield route
            elif (failures := failures - 1) <= 0:
                return

    def _passes_straight(self, route: Route, start: End, end: End) -> bool:
        legs = lay_legs(route.course, self.performance)
        assert legs is not None
        held_rad = [
            each.heading_rad for each in (start, end) if each.heading_rad is not None and not each.is_takeoff
        ]
        return all(abs(wrapped(legs.heading_rad[0] - heading_rad)) < STRAIGHT_RAD for heading_rad in held_rad)

    def _in_range(self, course: Course, legs: Legs) -> bool:
        if math.isinf(self.range_m):
            return True
        circles_m = np.array(course.pivots)[1:-1]
        home_m = self.airfield.home_m[:2]
        farthest_m = np.hypot(*(circles_m[:, :2] - home_m).T) + np.abs(circles_m[:, 2])
        return bool(max(farthest_m.max(initial=0), np.hypot(*(legs.end_m - home_m).T).max()) <= self.range_m)

    def _clears_zones(self, course: Course, legs: Legs) -> bool:
        airspace = self.airspace
        if airspace.zones is None:
            return True
        circles = (pivot for pivot in course.pivots[1:-1] if pivot.radius_m)
        return bool(
            airspace.zones.clears_legs(legs.start_m, legs.end_m, airspace.leg_margin_m).all()
        ) and all(
            airspace.circle_clears_zones(circle.x_m, circle.y_m, abs(circle.radius_m)) for circle in circles
        )

    def labels_of(self, end: End) -> "Labels":
        """All that the search from the takeoff reaches, or the search back from the arrival."""
        return self._shared_search(end, SLACKS_M[0]).labels

    def _sky_with(self, slack_m: float) -> "Sky":
        from loiterplan_core.flight.pathfinder import survey_sky

        with self._lock:
            if self._sky is None:
                self._sky = survey_sky(self.airspace, self.bounds_m)
        return self._sky._replace(slack_m=0.0 if self.airspace.ground is None else slack_m)

    def _shared_search(self, end: End, slack_m: float) -> "Pathfinder":
        from loiterplan_core.flight.pathfinder import Pathfinder

        with self._lock:
            if (end, slack_m) not in self._pathfinders:
                known = self._sky_with(slack_m), self.airspace, self.performance, self.bounds_m
                self._pathfinders[end, slack_m] = Pathfinder(*known, end, backwards=end == self.arrival)
        return self._pathfinders[end, slack_m]

    def _searched_ways(self, start: End, end: End, slack_m: float) -> Iterator[list[Pivot]]:
        """One search from the takeoff, and one back from the arrival, serve every route that has either."""
        from loiterplan_core.flight.pathfinder import Pathfinder

        if start == self.takeoff:
            return self._shared_search(start, slack_m).ways(end)
        if end == self.arrival:
            return self._shared_search(end, slack_m).ways(start)
        known = self._sky_with(slack_m), self.airspace, self.performance
        places_m = np.array([start.pivot[:2], end.pivot[:2]])
        apart_m = math.dist(*places_m)
        pad_m = max(DETOUR_M, apart_m / 2) + max(abs(start.pivot.radius_m), abs(end.pivot.radius_m))
        window_m = np.concatenate([places_m.min(axis=0) - pad_m, places_m.max(axis=0) + pad_m])
        return Pathfinder(*known, window_m, start, towards=end, most_m=apart_m + 4 * pad_m).ways(end)

    def _arrival_pivot(self) -> Pivot:
        """The approach circle, or the point over home, at the altitudes from which a landing fits."""
        airfield, circle = self.airfield, self.airfield.circle
        lowest_m = max(circle.altitude_m, float(airfield.home_m[2]) + 1)
        highest_m = self.airspace.ground_under_circle_m(*circle[:3])[0] + self.airspace.limits.max_height_m
        highest_m = max(min(highest_m, airfield.highest_arrival_m(self.performance)), lowest_m)
        if airfield.final_m is None:
            return Pivot(circle.x_m, circle.y_m, 0.0, lowest_m, highest_m)
        radius_m = circle.radius_m if airfield.clockwise else -circle.radius_m
        return Pivot(circle.x_m, circle.y_m, radius_m, lowest_m, highest_m)
