"""Other ways out to a ring and back, over or under the rest of the fleet's rings."""

import math
from itertools import islice

import numpy as np

from loiterplan_core.airspace.clearance import sample_line
from loiterplan_core.arrays import Floats
from loiterplan_core.flight.course import Pivot, leaves_surely
from loiterplan_core.flight.ends import End
from loiterplan_core.flight.ring_routes import RingRouter, RoundTrip
from loiterplan_core.flight.routes import Route, Router
from loiterplan_core.flight.steps import Ring, legs_m
from loiterplan_core.flight.tracks import SPACING_M
from loiterplan_core.flight.traffic import berth_m

HEADING_STRIDE = 4
TRIED_A_LEVEL = 6
CROSSING_COST_M = 2000.0


def round_trips(rings: RingRouter, ring: Ring, others: list[Ring], each_way: int) -> list[RoundTrip]:
    """The plainest trip first. Then, in each direction, pairs of the `each_way` best routes out and back."""
    plain = rings.round_trip(ring)
    if plain is None:
        return []
    trips = [rings.tightened(plain)]
    router, others_m = rings.router, np.array(others).reshape(-1, 4)
    for clockwise in rings.directions(ring) if each_way else ():
        circle = End(Pivot.on_ring(ring, clockwise))
        found = trips[0] if clockwise == plain.clockwise else None
        outs = _best_routes(router, router.takeoff, circle, ring, others_m, each_way, found and found.out)
        backs = _best_routes(router, circle, router.arrival, ring, others_m, each_way, found and found.back)
        trips += [RoundTrip(ring, clockwise, out, back) for out in outs for back in backs]
    return [trip for trip in trips if leaves_surely(trip.onward_rad)]


def trips_by_entry(rings: RingRouter, ring: Ring) -> list[RoundTrip]:
    """Trips that join and leave the ring at as many places as can be found."""
    router, trips = rings.router, []
    for clockwise in rings.directions(ring):
        circle = End(Pivot.on_ring(ring, clockwise))
        outs = list(router.routes(router.takeoff, circle, ring.altitude_m))
        backs = list(router.routes(circle, router.arrival, ring.altitude_m))
        trips += [RoundTrip(ring, clockwise, out, back) for out in outs for back in backs]
    usable = (trip for trip in trips if leaves_surely(trip.onward_rad))
    return sorted(usable, key=lambda trip: trip.out.length_m + trip.back.length_m)


def crossings(router: Router, route: Route, rings_m: Floats) -> int:
    """About how many of the rings a route passes too near to fly while they are in use."""
    limits, performance = router.airspace.limits, router.performance
    ends_m = legs_m((route.start, *route.steps))
    points_m, _ = sample_line(np.vstack([ends_m[0, 0], ends_m[:, 1]]), SPACING_M)
    behind_m = points_m[
        np.maximum(np.arange(len(points_m)) - math.ceil(performance.lag_m / SPACING_M), 0), 2:
    ]
    across_m = np.abs(
        np.hypot(points_m[:, :1] - rings_m[:, 0], points_m[:, 1:2] - rings_m[:, 1]) - rings_m[:, 2]
    )
    up_m = np.minimum(np.abs(points_m[:, 2:] - rings_m[:, 3]), np.abs(behind_m - rings_m[:, 3]))
    return int(
        ((across_m < berth_m(limits)) & (up_m < limits.vertical_separation_m - 1e-6)).any(axis=0).sum()
    )


def _best_routes(
    router: Router, start: End, end: End, ring: Ring, others_m: Floats, count: int, known: Route | None
) -> list[Route]:
    """Those that cross the fewest rings, and then the shortest: along the floor, level, or at the ceiling."""
    rated = []
    for cruise_m in (-math.inf, ring.altitude_m, math.inf):
        if known is not None and (refitted := router.fly(known.course, cruise_m)):
            rated.append((crossings(router, refitted, others_m), refitted))
        more = islice(router.direct_routes(start, end, cruise_m, HEADING_STRIDE), TRIED_A_LEVEL)
        while sum(not crossed for crossed, _ in rated) < count and (route := next(more, None)):
            rated.append((crossings(router, route, others_m), route))
    rated.sort(key=lambda each: CROSSING_COST_M * each[0] + each[1].length_m)
    return list({route.steps: route for _, route in rated}.values())[:count]
