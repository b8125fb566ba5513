"""From a tour's stops to steps that can be flown.

Each stop becomes a *gate*: a ring, or a point that is passed straight through, with half of the turn before
it and half after. A slot fits on that short straight, and even a hairpin needs no corner over a right angle.
Gates are joined plainly where the rules allow, and else by the router.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from loiterplan_core.collect.straightening import straightened, with_lead_outs
from loiterplan_core.flight.course import (
    MAX_CORNER_RAD,
    Course,
    Pivot,
    shortest_leg_m,
    tangents,
    turn_room_m,
    wrapped,
)
from loiterplan_core.flight.ends import End
from loiterplan_core.flight.routes import Route, Router
from loiterplan_core.flight.steps import Ring, Steps

NEAR_RADII = 2.2  # two stops that are closer than this many turn radii share one gate
OTHER_HEADINGS_RAD = np.radians([0, 35, -35, 70, -70, 105, -105, 180]).tolist()
GATES_TRIED = 3
ROUTES_TRIED = 10

Place = tuple[float, float]


class Stop(NamedTuple):
    x_m: float
    y_m: float
    straight_m: float = 0.0  # that its slots want
    ring: Ring | None = None


class Gate(NamedTuple):
    end: End
    straight_m: float = 0.0


class Piece(NamedTuple):
    """The way to a gate from the one before."""

    start: End  # with the altitudes at which it can be reached
    between: tuple[Pivot, ...]
    gate: Gate
    reached: End  # the gate, with the altitudes at which it can be reached


class Courses:
    """It remembers the pieces that it has found, since a tour is laid again after each small change."""

    def __init__(self, router: Router, cruise_m: float) -> None:
        self._router, self._cruise_m = router, cruise_m
        self._radius_m = router.performance.turn_radius_m
        self._takeoff = Piece(router.takeoff, (), Gate(router.takeoff), router.takeoff)
        self._pieces: dict[tuple[Piece, Gate], Piece | None] = {}
        self._routed: dict[tuple[End, End], list[tuple[Pivot, ...]]] = {}
        self._reachable: dict[End, bool] = {}

    def lay(self, stops: Sequence[Stop]) -> Steps | None:
        """With one lap on each ring. A stop that no route reaches is passed over."""
        stops = self._spaced(stops)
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

    def _spaced(self, stops: Sequence[Stop]) -> list[Stop]:
        """Without the stops that are too near to another, or to the airfield, for turns of their own."""
        router, near_m = self._router, NEAR_RADII * self._radius_m
        spaced = [Stop(*router.takeoff.pivot[:2], ring=Ring(0, 0, 0, 0))]
        arrival = router.arrival.pivot
        for stop in (*stops, Stop(*arrival[:2], ring=Ring(0, 0, abs(arrival.radius_m), 0))):
            last = spaced[-1]
            apart_m = math.dist(last[:2], stop[:2])
            if apart_m >= near_m + sum(each.ring.radius_m for each in (last, stop) if each.ring):
                spaced.append(stop)
            elif stop.ring:
                spaced[len(spaced) - (last.ring is None) :] = [stop]
            elif not last.ring:
                straight_m = max(last.straight_m, stop.straight_m, apart_m)
                spaced[-1] = Stop((last.x_m + stop.x_m) / 2, (last.y_m + stop.y_m) / 2, straight_m)
        return spaced[1:-1]

    def _chain(self, stops: list[Stop]) -> list[Piece] | None:
        router, home = self._router, Gate(self._router.arrival)
        places = [each[:2] for each in (router.takeoff.pivot, *stops, router.arrival.pivot)]
        chain, at_stop, dead_ends, index = [self._takeoff], [-1], set[End](), 0
        while True:
            last, gates = chain[-1], iter([home])
            if index < len(stops):
                gates = self._gates(places[at_stop[-1] + 1], stops[index], places[index + 2])
            tried = islice(gates, GATES_TRIED)
            piece = next(
                filter(None, (self._piece(last, gate) for gate in tried if gate.end not in dead_ends)), None
            )
            if piece and index == len(stops):
                return [*chain[1:], piece]
            if piece:
                chain.append(piece)
                at_stop.append(index)
            elif not self._piece(last, home):  # the gate before leads nowhere, so take another
                if len(chain) == 1:
                    return None
                dead_ends.add(chain.pop().gate.end)
                index = at_stop.pop() - 1
            index += 1

    def _gates(self, before: Place, stop: Stop, after: Place) -> Iterator[Gate]:
        """The ways to pass a stop, best first."""
        in_rad = math.atan2(stop.x_m - before[0], stop.y_m - before[1])
        turn_rad = math.remainder(math.atan2(after[0] - stop.x_m, after[1] - stop.y_m) - in_rad, math.tau)
        if stop.ring:
            for clockwise in (turn_rad >= 0, turn_rad < 0):
                yield Gate(End(Pivot.on_ring(stop.ring, clockwise)))
            return
        for off_rad in OTHER_HEADINGS_RAD:
            end = End(Pivot(stop.x_m, stop.y_m), in_rad + turn_rad / 2 + off_rad)
            line = Course([_along(end, -self._radius_m), _along(end, self._radius_m)])
            if self._router.airspace.is_open or self._router.fly(line, math.inf):
                yield Gate(end, stop.straight_m)

    def _piece(self, last: Piece, gate: Gate) -> Piece | None:
        if (last, gate) not in self._pieces:
            joined = (self._joined(last, between, gate) for between in self._ways(last, gate))
            self._pieces[last, gate] = next(filter(None, joined), None)
        return self._pieces[last, gate]

    def _ways(self, last: Piece, gate: Gate) -> Iterator[tuple[Pivot, ...]]:
        router, key = self._router, (last.gate.end, gate.end)
        if (plain := self._plain(last.gate, gate)) is not None:
            yield plain
        yield from (known := self._routed.setdefault(key, []))[::-1]
        if not self._is_reachable(gate.end):
            return
        for route in islice(router.routes(last.reached, gate.end, self._cruise_m), ROUTES_TRIED):
            for each in (router.tightened(route), route):
                known.append(tuple(each.course.pivots[1:-1]))
                yield known[-1]

    def _is_reachable(self, end: End) -> bool:
        """One search from the takeoff answers for every gate, where a search that fails is slow."""
        router = self._router
        if router.airspace.is_open or end == router.arrival:
            return True
        if end not in self._reachable:
            self._reachable[end] = next(router.routes(router.takeoff, end, math.inf), None) is not None
        return self._reachable[end]

    def _plain(self, start: Gate, end: Gate) -> tuple[Pivot, ...] | None:
        """One corner after a straight pass and one before the next, each as near as its turn allows."""
        gates, shortest_m = (start, end), 1.01 * shortest_leg_m(self._radius_m)
        passes = [
            n for n, gate in enumerate(gates) if gate.end.heading_rad is not None and not gate.end.is_takeoff
        ]
        pivots, leads_m = [start.end.pivot, end.end.pivot], [shortest_m, shortest_m]
        for _ in range(3):
            for n in passes:
                pivots[n] = _along(gates[n].end, -leads_m[n] if n else leads_m[n])
            (one, other) = np.array(pivots)
            heading_rad = float(tangents(one[:2], one[2], other[:2], other[2])[0])
            for n in passes:
                turn_rad = abs(float(wrapped(heading_rad - (gates[n].end.heading_rad or 0.0))))
                if not turn_rad <= MAX_CORNER_RAD:
                    return None
                room_m = float(turn_room_m(1.02 * self._radius_m, turn_rad))
                leads_m[n] = max(room_m + gates[n].straight_m / 2, shortest_m)
        return tuple(pivots[n] for n in passes)

    def _joined(self, last: Piece, between: tuple[Pivot, ...], gate: Gate) -> Piece | None:
        """The piece, if it can be flown on from the last one."""
        before = () if last is self._takeoff else (*last.between, last.gate.end.pivot)
        pivots = [last.start.pivot, *before, *between, gate.end.pivot]
        course = Course(pivots, last.start.heading_rad, gate.end.heading_rad, last.start.is_takeoff)
        highest = self._router.fly(course, math.inf)
        if highest is None:
            return None
        reached = gate.end
        if not reached.pivot.radius_m:
            lowest_m, highest_m = _last_m(self._router.fly(course, -math.inf) or highest), _last_m(highest)
            reached = reached._replace(
                pivot=reached.pivot._replace(lowest_m=lowest_m - 1, highest_m=highest_m + 1)
            )
        return Piece(last.reached, between, gate, reached)

    def _pivots(self, chain: list[Piece]) -> tuple[list[Pivot], list[int]]:
        """Of the whole course, and which of them are gates."""
        pivots, gates = [self._router.takeoff.pivot], []
        for piece in chain:
            pivots += [*piece.between, piece.gate.end.pivot]
            gates.append(len(pivots) - 1)
        return pivots, gates[:-1]


def _along(end: End, distance_m: float) -> Pivot:
    assert end.heading_rad is not None
    east_m, north_m = distance_m * math.sin(end.heading_rad), distance_m * math.cos(end.heading_rad)
    return Pivot(end.pivot.x_m + east_m, end.pivot.y_m + north_m)


def _last_m(route: Route) -> int:
    """The altitude at its end, in whole metres so that a small change leaves later pieces as they are."""
    return round(route.steps[-1][2])
