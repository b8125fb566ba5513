"""Routes to random rings, judged point by point."""

import math

import numpy as np
import pytest
import shapely

from loiterplan_core.flight.course import Pivot
from loiterplan_core.flight.ends import End
from loiterplan_core.flight.ring_routes import RingRouter
from loiterplan_core.flight.steps import Circling, Ring
from loiterplan_core.rings.rules import RingRules
from support.routing import assert_flyable, line_of, made_router


def trips(router, seed, count):
    """Of random rings that keep the height limits and the zones; None where no route is found."""
    rng, rings, found = np.random.default_rng(seed), RingRouter(router, laps=1), []
    while len(found) < count:
        x_m, y_m = rng.uniform(-1400, 1400, 2)
        radius_m = rng.choice([60, 90, 200, 400])
        band = RingRules(router.airspace).band_m(x_m, y_m, radius_m)
        if not isinstance(band, str):
            trip = rings.round_trip(Ring(x_m, y_m, float(radius_m), rng.uniform(*band)))
            found.append(trip and rings.tightened(trip))
    return found


@pytest.mark.parametrize("landing_deg", [0, 250, None])
def test_open_sky_always_has_a_route_within_the_length_that_the_search_assumes(landing_deg):
    router = made_router(landing_deg=landing_deg)
    found = trips(router, 0, 25)
    for trip in found:
        assert_flyable(router, trip.steps(1))
        longest_m = RingRouter(router, 1)._longest_open_m(trip.ring, math.hypot(*trip.ring[:2]))
        assert trip.out.length_m + trip.back.length_m < longest_m
    assert {trip.clockwise for trip in found} == {True, False}


def test_routes_go_round_zones():
    walls = [shapely.box(-900, 700, 500, 760), shapely.box(500, -600, 560, 760)]
    router = made_router(no_fly=walls)
    found = [trip for trip in trips(router, 1, 20) if trip]
    assert len(found) >= 18
    for trip in found:
        assert_flyable(router, trip.steps(1), walls)


def test_routes_keep_the_height_limits_among_hills():
    router = made_router(
        lambda x_m, y_m: 45 * np.sin(x_m / 350) * np.sin(y_m / 450) * (np.hypot(x_m, y_m) > 1)
    )
    found = [trip for trip in trips(router, 2, 20) if trip]
    assert len(found) >= 14
    for trip in found:
        assert_flyable(router, trip.steps(1))


def test_a_slope_too_steep_for_a_leg_between_two_zones_is_climbed_in_circles():
    """The ground rises by 0.2 for 1 km, and the zones leave a lane too narrow for a zigzag to turn in."""
    lane = [shapely.box(-2000, 600, -135, 1500), shapely.box(135, 600, 2000, 1500)]
    router = made_router(lambda x_m, y_m: 0.2 * np.clip(y_m - 550, 0, 1000), lane)
    top = End(Pivot(0, 1800, 0, 270, 310))
    route = router.connect(router.takeoff, top, cruise_m=290)
    steps = (route.start, *route.steps)
    assert_flyable(router, steps, lane)
    assert any(isinstance(step, Circling) and 600 < step.ring.y_m < 1400 for step in steps)


def test_no_route_crosses_a_closed_zone():
    moat = shapely.Point(900, 900).buffer(500).difference(shapely.Point(900, 900).buffer(450))
    assert RingRouter(made_router(no_fly=[moat]), 1).obstacle(Ring(900, 900, 100, 80)) == "route"


def test_a_point_is_passed_straight_through_on_its_heading():
    router = made_router(no_fly=[shapely.box(-200, 900, 1200, 950)])
    start, end = End(Pivot(500, 500, 0, 80, 80), math.pi), End(Pivot(500, 1400, 0, 100, 100), math.pi / 2)
    route = router.connect(start, end, cruise_m=90)
    line_m = line_of((route.start, *route.steps))
    assert np.diff(line_m[:2, :2], axis=0)[0, 0] == pytest.approx(0, abs=0.01)
    assert line_m[1, 1] < 500
    assert np.diff(line_m[-2:, :2], axis=0)[0, 1] == pytest.approx(0, abs=0.01)
    assert line_m[-1] == pytest.approx((500, 1400, 100))


def test_a_ring_needs_the_battery_for_its_laps():
    """Of 2700 s, a landing and the way there and back leave about 2200, and a lap takes about 87 s."""
    router, ring = made_router(), Ring(0, 900, 200, 80)
    assert RingRouter(router, laps=22).obstacle(ring) is None
    assert RingRouter(router, laps=26).obstacle(ring) == "endurance"
