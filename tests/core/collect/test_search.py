"""The search in the plane, against exact answers."""

import itertools
import math

import numpy as np
import pytest
import shapely
from scipy.optimize import minimize

from loiterplan_core.collect.bound import hull_m, spanning_m
from loiterplan_core.collect.disks import ANYWHERE
from loiterplan_core.collect.search import Search
from loiterplan_core.collect.tours import Costs, Disks, Room
from loiterplan_core.control import Control

FREE = Costs(1e9, 100, math.inf, 0.0, 0.0, 0.0)


def disks_of(places_m, radius_m, circling_m=0.0):
    """With both ends at the origin."""
    x_m, y_m = np.vstack([places_m, np.zeros((2, 2))]).T.copy()
    radius_m, circling_m = (
        np.append(each * np.ones(len(places_m)), (0, 0)) for each in (radius_m, circling_m)
    )
    count = len(x_m)
    return Disks(
        x_m, y_m, radius_m, x_m, y_m, circling_m, np.zeros(count), np.ones(count), np.zeros(count, bool)
    )


def searched(disks, costs=FREE, tours=1, room=ANYWHERE, effort=0.2):
    search = Search(disks, room, costs, tours, seed=0)
    search.add(np.arange(len(disks.x_m) - 2))
    search.improve(effort, Control())
    return search


def line_of(tour):
    return shapely.LineString([(0, 0), *tour.places_m, (0, 0)])


def shortest_m(places_m, radius_m):
    """Every order, each solved as a convex problem."""

    def in_order_m(order):
        def length_m(offsets):
            line_m = np.vstack(
                [(0, 0), places_m[order] + offsets.reshape(-1, 2) * radius_m[order, None], (0, 0)]
            )
            return np.sqrt((np.diff(line_m, axis=0) ** 2).sum(axis=1) + 1e-6).sum() / 1000

        inside = {"type": "ineq", "fun": lambda offsets: 1 - (offsets.reshape(-1, 2) ** 2).sum(axis=1)}
        return 1000 * minimize(length_m, np.zeros(2 * len(order)), constraints=inside, tol=1e-9).fun

    orders = itertools.permutations(range(len(places_m)))
    return min(in_order_m(list(order)) for order in orders if order[0] < order[-1])


@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_the_shortest_tour_and_no_bound_passes_it(seed):
    rng = np.random.default_rng(seed)
    places_m, radius_m = rng.uniform(-2000, 2000, (4, 2)), rng.uniform(20, 600, 4)
    best_m = shortest_m(places_m, radius_m)
    (tour,) = searched(disks_of(places_m, radius_m)).tours
    assert line_of(tour).length == pytest.approx(best_m, rel=1e-3)

    with_home = np.vstack([(0, 0), places_m]), np.append(0, radius_m)
    assert 0.8 * best_m < max(hull_m(*with_home), spanning_m(*with_home)) <= best_m + 0.1


def test_the_spanning_bound_is_near_the_tour_of_a_grid():
    """A grid of 6 by 6 points, 100 m apart, has a tour of 3,600 m and a hull of only 2,000 m."""
    places_m = 100.0 * np.array(list(np.ndindex(6, 6)))
    assert hull_m(places_m, np.zeros(36)) == pytest.approx(2000, rel=1e-3)
    assert 3500 < spanning_m(places_m, np.zeros(36)) <= 3600 + 1e-6


def test_several_tours_touch_every_disk_within_their_limits():
    rng = np.random.default_rng(1)
    places_m, radius_m = rng.uniform(-3000, 3000, (120, 2)), rng.uniform(50, 400, 120)
    costs = FREE._replace(longest_m=15_000.0, most_stops=18, flight_m=1000.0)
    tours = searched(disks_of(places_m, radius_m, 100.0), costs, tours=12, effort=0.02).tours
    assert sorted(np.concatenate([tour.members for tour in tours])) == list(range(120))
    for tour in tours:
        gaps_m = (
            shapely.distance(shapely.points(places_m[tour.members]), line_of(tour)) - radius_m[tour.members]
        )
        assert gaps_m.max() < 1e-3
        assert tour.length_m == pytest.approx(line_of(tour).length + 100 * len(tour.members))
        assert tour.length_m <= 15_000.01 and len(tour.stops) <= 18


def test_one_short_tour_takes_the_crowd_and_leaves_the_loner():
    places_m = np.array([(-900.0, 0), (1000, 0), (1000, 30), (1000, -30)])
    search = searched(disks_of(places_m, 10.0), FREE._replace(longest_m=2200.0), effort=3)
    assert search.left_out.tolist() == [0]


def test_a_stop_keeps_to_the_free_part_of_its_disk():
    """The disk reaches to 500 m east, but only what lies beyond 750 m is free."""
    room = Room(0.0, -1000.0, 100.0, np.tile(np.arange(20) >= 8, (20, 1)))
    (tour,) = searched(disks_of(np.array([(1000.0, 0)]), 500.0), room=room).tours
    assert 750 <= tour.places_m[0, 0] <= 850
