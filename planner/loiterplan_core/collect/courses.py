"""From a tour's stops to steps that can be flown. Gates are joined plainly if possible, or by the router."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from loiterplan_core.collect.gates import Gate, Stop, plain_ways, spaced, straight_pass
from loiterplan_core.collect.passages import Passages, last_heading_rad, reached
from loiterplan_core.collect.straightening import straightened, with_lead_outs
from loiterplan_core.flight.course import (
    Course,
    Pivot,
    ahead,
    lay_legs,
)
from loiterplan_core.flight.ends import End
from loiterplan_core.flight.routes import Route, Router
from loiterplan_core.flight.steps import Steps

HEADINGS_TRIED = 8
LOOP_RADII = 5.0
MOST_ESCAPES = 2
ESCAPE_RADII = 5.0
DOUBT_RADII = 8.0  # the detour that is worth making for a heading on which a way on is known
ROUTES_TRIED = 10

Place = tuple[float, float]


class Piece(NamedTuple):
    """The way to a gate from the one before."""

    start: End  # with the altitudes at which it can be reached
    between: tuple[Pivot, ...]
    gate: Gate
    reached: End  # the gate, with the altitudes at which it can be reached


class Courses:
    """It remembers the pieces that it has found, since a tour is laid again after each small change."""

    def __init__(self, router: Router, cruise_m: float, passages: Passages | None, searches: int) -> None:
        self._router, self._cruise_m, self._passages = router, cruise_m, passages
        self._radius_m = router.performance.turn_radius_m
        self._takeoff = Piece(router.takeoff, (), Gate(router.takeoff), router.takeoff)
        self.searches_left = searches  # between two gates. They take most of the time
        self._pieces: dict[tuple[Piece, Gate], Piece | None] = {}
        self._routed: dict[tuple[End, End], list[tuple[Pivot, ...]]] = {}
        self._arrivals: dict[tuple[Piece, Pivot, bool], list[tuple[Route, End]]] = {}
        self._awkward: dict[Place, Gate] = {}  # gates that took a search. Keeping them spares the next ones
        self._routable: dict[tuple[End, End], bool] = {}

    def lay(self, stops: Sequence[Stop]) -> Steps | None:
        """With one lap on each ring. A stop that no route reaches is passed over."""
        stops = spaced(self._router, stops)
        while (chain := self._chain(stops)) is not None:
            pivots, gates = self._pivots(chain)
            course = Course(pivots, self._router.takeoff.heading_rad, None, climbs_out=True)
            if route := straightened(self._router, course, gates, self._cruise_m):
                return with_lead_outs((route.start, *route.steps), self._router.performance)
            if not stops:
                break
            # Pieces that fit in pairs may yet ask for too much of a climb together.
            fails = (
                n for n in gates if not self._router.fly(course._replace(pivots=pivots[: n + 1]), math.inf)
            )
            at = pivots[next(fails, -1)]
            stops.remove(min(stops, key=lambda stop: math.dist(stop[:2], at[:2])))
        return None

    def _chain(self, stops: list[Stop]) -> list[Piece] | None:
        router, home = self._router, Gate(self._router.arrival)
        places = [router.takeoff.pivot[:2], *(stop[:2] for stop in stops), router.arrival.pivot[:2]]
        passed, dead_ends, index = [(-1, [self._takeoff])], set[End](), 0  # each stop, and the way to it
        while True:
            before, (*_, last) = passed[-1]
            if index == len(stops):
                if piece := self._piece(last, home):
                    return [*(each for _, way in passed[1:] for each in way), piece]
            elif way := self._way_to(last, places[before + 1], stops[index], places[index + 2], dead_ends):
                passed.append((index, way))
            if passed[-1][0] < index and (index == len(stops) or not self._leads_home(last)):
                if len(passed) == 1:
                    return None
                dead_ends.add(last.gate.end)  # and take another gate at that stop
                index = passed.pop()[0] - 1
            index += 1

    def _way_to(
        self, last: Piece, before: Place, stop: Stop, after: Place, dead_ends: set[End]
    ) -> list[Piece]:
        """Empty if none is found. From a tight spot, it first follows the way home for a little."""
        way = [last]
        for _ in range(1 + MOST_ESCAPES):
            for piece in self._pieces_to(way[-1], before, stop, after):
                if piece and piece.gate.end not in dead_ends:
                    return [*way[1:], piece]
            if (
                stop.ring
                or not self._is_reachable(End(Pivot(*stop[:2])))
                or not (out := self._escape(way[-1]))
            ):
                break
            way.append(out)
        return []

    def _escape(self, last: Piece) -> Piece | None:
        """To a pass on one of the first legs of the way home."""
        home = self._piece(last, Gate(self._router.arrival))
        if home is None:
            return None
        pivots = [last.reached.pivot, *home.between, home.gate.end.pivot]
        legs = lay_legs(Course(pivots), self._router.performance)
        assert legs is not None
        for leg in np.flatnonzero(np.cumsum(legs.length_m) > ESCAPE_RADII * self._radius_m).tolist():
            on_m = min(legs.length_m[leg] / 2, ESCAPE_RADII * self._radius_m)
            x_m, y_m = (legs.start_m[leg] + on_m * ahead(legs.heading_rad[leg])).tolist()
            gate = Gate(End(Pivot(x_m, y_m), float(legs.heading_rad[leg])))
            if piece := self._joined(last, home.between[:leg], gate):
                return piece
        return None

    def _pieces_to(self, last: Piece, before: Place, stop: Stop, after: Place) -> Iterator[Piece | None]:
        """The ways to pass a stop, best first."""
        in_rad = math.atan2(stop.x_m - before[0], stop.y_m - before[1])
        out_rad = math.atan2(after[0] - stop.x_m, after[1] - stop.y_m)
        turn_rad = math.remainder(out_rad - in_rad, math.tau)
        if stop.ring:
            for clockwise in (turn_rad >= 0, turn_rad < 0):
                piece = self._piece(last, Gate(End(Pivot.on_ring(stop.ring, clockwise))))
                yield piece if piece and self._leads_home(piece) else None
            return
        if known := self._awkward.get(stop[:2]):
            yield self._piece(last, known)
        gate = straight_pass(stop, in_rad, turn_rad)
        if self._passages is None or self._passages.lets_through(gate.end):
            # So near, the router could line up on a given heading only by a loop.
            is_near = math.dist(last.gate.end.pivot[:2], stop[:2]) < LOOP_RADII * self._radius_m
            yield self._piece(last, gate, () if is_near else (False,))
        for searching in (False, True):
            key = last, gate.end.pivot, searching
            if key not in self._arrivals:
                self._arrivals[key] = self._on_any_heading(last, gate.end.pivot, out_rad, searching)
            for route, end in self._arrivals[key]:
                piece = self._first_joined(last, self._both_ways(route), Gate(end, stop.straight_m))
                if piece and self._leads_home(piece):
                    if searching:
                        self._awkward[stop[:2]] = piece.gate
                        self._routed[last.gate.end, end] = [piece.between]
                    yield piece

    def _on_any_heading(
        self, last: Piece, point: Pivot, onward_rad: float, searching: bool
    ) -> list[tuple[Route, End]]:
        """Routes to a point, each with the pass that it ends in. The best leave little to turn afterwards."""
        router, found = self._router, []
        for route in islice(self._routes(last, End(point), searching), HEADINGS_TRIED):
            heading_rad = last_heading_rad(router, route.course)
            end = End(point, heading_rad)
            turning_m = 1.5 * self._radius_m * abs(math.remainder(onward_rad - heading_rad, math.tau))
            is_doubtful = self._passages is not None and not self._passages.lets_through(end)
            found.append(
                (route.length_m + turning_m + DOUBT_RADII * self._radius_m * is_doubtful, route, end)
            )
        return [(route, end) for _, route, end in sorted(found, key=lambda each: each[0])]

    def _piece(self, last: Piece, gate: Gate, searches: tuple[bool, ...] = (False, True)) -> Piece | None:
        """If no plain way will do, the router is asked: for each of `searches`, directly or by a search."""
        return self._first_joined(last, self._ways(last, gate, searches), gate)

    def _first_joined(self, last: Piece, ways: Iterator[tuple[Pivot, ...]], gate: Gate) -> Piece | None:
        if (last, gate) not in self._pieces:
            self._pieces[last, gate] = next(
                filter(None, (self._joined(last, way, gate) for way in ways)), None
            )
        return self._pieces[last, gate]

    def _ways(self, last: Piece, gate: Gate, searches: tuple[bool, ...]) -> Iterator[tuple[Pivot, ...]]:
        yield from plain_ways(last.gate, gate, self._radius_m)
        yield from (known := self._routed.setdefault((last.gate.end, gate.end), []))[::-1]
        for is_search in searches:
            for route in islice(self._routes(last, gate.end, is_search), ROUTES_TRIED):
                for way in self._both_ways(route):
                    known.append(way)
                    yield way

    def _routes(self, last: Piece, end: End, searching: bool) -> Iterator[Route]:
        if not searching:
            yield from self._router.direct_routes(last.reached, end, self._cruise_m)
        elif not self._router.airspace.is_open and self._is_reachable(end):
            is_local = last is not self._takeoff and end != self._router.arrival
            self.searches_left -= is_local
            if self.searches_left >= 0 or not is_local:
                yield from self._router.routes(last.reached, end, self._cruise_m)

    def _both_ways(self, route: Route) -> Iterator[tuple[Pivot, ...]]:
        """Tightened, and as it was found. A point at its end is reached on the same heading by both."""
        router, course = self._router, route.course
        if not course.pivots[-1].radius_m and course.pivots[-1] != router.arrival.pivot:
            route = route._replace(course=course._replace(after_rad=last_heading_rad(router, course)))
        yield tuple(router.tightened(route).course.pivots[1:-1])
        yield tuple(course.pivots[1:-1])

    def _is_reachable(self, end: End) -> bool:
        """One search from the takeoff answers for every gate, where a search that fails is slow."""
        return end == self._router.arrival or self._has_route(self._router.takeoff, end)

    def _leads_home(self, piece: Piece) -> bool:
        return self._has_route(piece.reached, self._router.arrival)

    def _has_route(self, start: End, end: End) -> bool:
        router = self._router
        if (start, end) not in self._routable:
            is_plain = router.airspace.is_open and math.isinf(router.range_m)
            self._routable[start, end] = is_plain or any(islice(router.routes(start, end, math.inf), 1))
        return self._routable[start, end]

    def _joined(self, last: Piece, between: tuple[Pivot, ...], gate: Gate) -> Piece | None:
        """The piece, if it can be flown on from the last one."""
        before = () if last is self._takeoff else (*last.between, last.gate.end.pivot)
        pivots = [last.start.pivot, *before, *between, gate.end.pivot]
        course = Course(pivots, last.start.heading_rad, gate.end.heading_rad, last.start.is_takeoff)
        end = reached(self._router, course, gate.end)
        return end and Piece(last.reached, between, gate, end)

    def _pivots(self, chain: list[Piece]) -> tuple[list[Pivot], list[int]]:
        """Of the whole course, and which of them are gates."""
        pivots, gates = [self._router.takeoff.pivot], []
        for piece in chain:
            pivots += [*piece.between, piece.gate.end.pivot]
            gates.append(len(pivots) - 1)
        return pivots, gates[:-1]
