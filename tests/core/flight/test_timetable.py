"""Timetables, flown second by second by points that hold their airspeed in one wind."""

import math
from itertools import combinations

import numpy as np
import pytest

from loiterplan_core.control import Control
from loiterplan_core.flight.ring_routes import RingRouter
from loiterplan_core.flight.steps import Circling, Ring, Waypoint
from loiterplan_core.flight.timetable import Flight, next_free_s, timetable
from loiterplan_core.flight.timing import Pace, winds_mps
from loiterplan_core.monitor.flights import Post, plan_flights
from support.routing import LIMITS, PERFORMANCE, line_of, made_router

RINGS = [Ring(100, 200, 450, 75), Ring(-300, 500, 300, 60), Ring(200, -300, 350, 90)]
NO_SLOTS = np.empty(0)


def flown(flight, wind_mps, late_s, speed_share):
    """The time at each point, and the points, up to the last waypoint."""
    line_m = line_of((Waypoint(0, 0, 0), *flight.steps))
    step = np.diff(line_m[:, 1] + 1j * line_m[:, 0])
    along = wind_mps / (step / np.abs(step))
    ground_mps = along.real + np.sqrt((16 * speed_share) ** 2 - along.imag**2)
    return flight.launch_s + late_s + np.append(0, np.cumsum(np.abs(step) / ground_mps)), line_m


def assert_apart(flights, from_deg, seed):
    rng = np.random.default_rng(seed)
    for _ in range(40):
        wind_mps = -4 * math.sqrt(rng.random()) * np.exp(1j * math.radians(rng.uniform(*from_deg)))
        tracks = [
            flown(each, wind_mps, rng.choice([-15, 15]), rng.choice([0.985, 1.015])) for each in flights
        ]
        for (one_s, one_m), (two_s, two_m) in combinations(tracks, 2):
            assert abs(one_s[-1] - two_s[-1]) > 200  # each has the landing to itself
            now_s = np.arange(max(one_s[0], two_s[0]), min(one_s[-1], two_s[-1]))
            gap_m = np.array(
                [
                    np.interp(now_s, one_s, one_m[:, k]) - np.interp(now_s, two_s, two_m[:, k])
                    for k in range(3)
                ]
            )
            assert np.all((np.hypot(*gap_m[:2]) > 50) | (np.abs(gap_m[2]) >= 15 - 1e-6))


def monitor(rings, winds, laps=None, launch_order=()):
    posts = [
        Post(k, Pace(PERFORMANCE, ring.altitude_m, winds), ring, 1, NO_SLOTS, NO_SLOTS)
        for k, ring in enumerate(rings)
    ]
    return plan_flights(posts, RingRouter(made_router(), laps or 1), laps, Control(), launch_order)


def together_s(flights, rings):
    spans_s = []
    for flight, ring in zip(flights, rings, strict=True):
        step = next(
            k for k, each in enumerate(flight.steps) if isinstance(each, Circling) and each.ring == ring
        )
        joins_s = flown(flight._replace(steps=flight.steps[:step]), 0, 0, 1)[0][-1]
        spans_s.append((joins_s, joins_s + flight.steps[step].laps * math.tau * ring.radius_m / 16))
    return min(off_s for _, off_s in spans_s) - max(on_s for on_s, _ in spans_s)


def test_three_aircraft_are_long_together_and_never_meet():
    flights = monitor(RINGS, winds_mps(4))
    assert_apart(flights, (0, 360), seed=0)
    assert together_s(flights, RINGS) > 15 * 60
    assert all(flight.duration_s(made_router().airfield) <= 2700 for flight in flights)


def test_a_forecast_s_timetable_holds_in_the_winds_that_it_allows():
    flights = monitor(RINGS, winds_mps(4, math.radians(250), math.radians(30)))
    assert_apart(flights, (220, 280), seed=1)


def test_laps_that_are_asked_for_are_flown_by_all():
    flights = monitor(RINGS, winds_mps(4), laps=4)
    assert [
        next(s.laps for s in f.steps if isinstance(s, Circling) and s.ring in RINGS) for f in flights
    ] == [4] * 3
    assert_apart(flights, (0, 360), seed=2)


def test_a_fleet_too_large_to_land_in_one_battery_flies_in_waves():
    rings = [
        Ring(1200 * math.sin(0.7 * k), 1200 * math.cos(0.7 * k), 100, 60 + 15 * (k % 5)) for k in range(8)
    ]
    flights = monitor(rings, winds_mps(0))
    assert together_s(flights, rings) < 0
    assert sum(flight.launch_s < 1200 for flight in flights) >= 4


def test_flights_of_one_aircraft_wait_for_its_turnaround_and_others_only_for_room():
    router, pace = made_router(), Pace(PERFORMANCE, 75, winds_mps(4))
    steps = RingRouter(router, 1).round_trip(RINGS[0]).steps(1)
    flights = timetable([Flight(uav, steps, pace) for uav in (0, 1, 0)], router.airfield, LIMITS, 300)
    first, other, second = (flight.launch_s for flight in flights)
    assert first == 0 < other < flights[0].duration_s(router.airfield) <= second - 300
    assert_apart(flights, (0, 360), seed=3)


def test_the_next_free_launch_steps_over_spans_that_run_into_each_other():
    from_s, to_s = np.array([[-5, 90, 300.0]]), np.array([[95, 141, 400.0]])
    assert next_free_s(np.zeros(1), from_s, to_s) == pytest.approx(150)
