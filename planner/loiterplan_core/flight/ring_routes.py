"""The way from home to one ring and back."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from loiterplan_core.arrays import TAU, Floats
from loiterplan_core.flight.course import Pivot, leaves_surely
from loiterplan_core.flight.ends import End
from loiterplan_core.flight.routes import Route, Router
from loiterplan_core.flight.steps import Circling, Ring, Steps, Waypoint

MAX_PAIRED = 6  # routes each way that are tried against each other


class RoundTrip(NamedTuple):
    ring: Ring
    clockwise: bool
    out: Route
    back: Route

    @property
    def entry_rad(self) -> float:
        entry = self.out.steps[-1]
        assert isinstance(entry, Waypoint)
        return Circling(self.ring, self.clockwise, 0).bearing_rad(entry)

    @property
    def onward_rad(self) -> float:
        circling = Circling(self.ring, self.clockwise, 0)
        return circling.sense * (circling.bearing_rad(self.back.start) - self.entry_rad) % TAU

    def steps(self, laps: int) -> Steps:
        return (self.out.start, *self.out.steps, Circling(self.ring, self.clockwise, laps), *self.back.steps)


class RingRouter:
    """Says which rings a flight can reach and circle for `laps`, and how."""

    def __init__(self, router: Router, laps: int) -> None:
        self.router, self.laps = router, laps
        self._trips: dict[Ring, RoundTrip | None] = {}

    def obstacle(self, ring: Ring) -> str | None:
        """Why no flight can fly the ring: "endurance" or "route". None if one can."""
        away_m = math.dist(ring[:2], self.router.airfield.home_m[:2])
        if self._laps_after(ring, 2 * abs(away_m - ring.radius_m)) < self.laps:
            return "endurance"
        if (
            self.router.airspace.is_open
            and self._laps_after(ring, self._longest_open_m(ring, away_m)) >= self.laps
        ):
            return None
        trip = self.round_trip(ring)
        if trip is None:
            return "route"
        return "endurance" if self.most_laps(trip) < self.laps else None

    def most_laps(self, trip: RoundTrip) -> int:
        performance = self.router.performance
        transit_s = self.router.airfield.takeoff_length_m / performance.slowest_mps
        transit_s += sum(
            performance.slowest_s((route.start, *route.steps)) for route in (trip.out, trip.back)
        )
        return performance.most_laps(trip.ring.radius_m, transit_s)

    def longest_radius_m(self, x_m: float, y_m: float) -> float:
        """A guess at the largest ring about a centre that the endurance allows, for the search to aim at."""
        airfield, performance = self.router.airfield, self.router.performance
        transit_m = math.dist((x_m, y_m), airfield.takeoff_m[:2]) + math.dist((x_m, y_m), airfield.arrival_m)
        transit_m += airfield.takeoff_length_m + 6 * performance.turn_radius_m
        lap_s = (performance.flying_s - transit_m / performance.slowest_mps) / (
            self.laps + performance.extra_laps
        )
        return float(np.interp(lap_s, *self._radius_by_lap_time))

    def round_trip(self, ring: Ring) -> RoundTrip | None:
        """The first that is found, at the ring's own level where the ground allows."""
        if ring not in self._trips:
            self._trips[ring] = self._find_trip(ring)
        return self._trips[ring]

    def tightened(self, trip: RoundTrip) -> RoundTrip:
        out, back = self.router.tightened(trip.out), self.router.tightened(trip.back)
        trips = (trip._replace(out=out, back=back), trip._replace(out=out), trip._replace(back=back), trip)
        return next(each for each in trips if leaves_surely(each.onward_rad))

    def _find_trip(self, ring: Ring) -> RoundTrip | None:
        """The first with the endurance for its laps, or else the one that comes nearest."""
        found = []
        for clockwise in self.directions(ring):
            for trip in self._pairs(ring, clockwise):
                if self.most_laps(trip) < self.laps:
                    trip = self.tightened(trip)
                if self.most_laps(trip) >= self.laps:
                    return trip
                found.append(trip)
                break
        return max(found, key=self.most_laps, default=None)

    def directions(self, ring: Ring) -> tuple[bool, bool]:
        """First the direction in which the takeoff already turns round the ring's centre."""
        airfield = self.router.airfield
        to_centre_rad = math.atan2(ring.x_m - airfield.takeoff_m[0], ring.y_m - airfield.takeoff_m[1])
        clockwise = math.sin(to_centre_rad - airfield.heading_rad) >= 0
        return clockwise, not clockwise

    def _pairs(self, ring: Ring, clockwise: bool) -> Iterator[RoundTrip]:
        router, circle = self.router, End(Pivot.on_ring(ring, clockwise))
        more_outs = router.routes(router.takeoff, circle, ring.altitude_m)
        more_backs = router.routes(circle, router.arrival, ring.altitude_m)
        outs: list[Route] = []
        backs: list[Route] = []
        for _ in range(MAX_PAIRED):
            for routes, more in ((outs, more_outs), (backs, more_backs)):
                if route := next(more, None):
                    routes.append(route)
                if not routes:
                    return
            trips = (RoundTrip(ring, clockwise, out, back) for out in outs for back in backs)
            yield from (trip for trip in trips if leaves_surely(trip.onward_rad))

    def _laps_after(self, ring: Ring, transit_m: float) -> int:
        performance = self.router.performance
        return performance.most_laps(ring.radius_m, transit_m / performance.slowest_mps)

    def _longest_open_m(self, ring: Ring, away_m: float) -> float:
        """Open sky always has a route, and none that is found is longer than this."""
        airfield, airspace = self.router.airfield, self.router.airspace
        terminal_m = airfield.takeoff_length_m + math.dist(airfield.arrival_m, airfield.home_m[:2])
        turning_m = 6 * TAU * airspace.circle_radius_m
        climbing_m = (ring.altitude_m - float(airfield.home_m[2])) / self.router.performance.gradient
        return 2 * (away_m + 2 * ring.radius_m + terminal_m + turning_m + climbing_m)

    @cached_property
    def _radius_by_lap_time(self) -> tuple[Floats, Floats]:
        limits = self.router.airspace.limits
        radii_m = np.geomspace(limits.min_radius_m, limits.max_radius_m + 10, 32)
        return np.array(
            [self.router.performance.slowest_lap_s(radius_m) for radius_m in radii_m.tolist()]
        ), radii_m
