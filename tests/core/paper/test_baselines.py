import itertools

import numpy as np
import pytest

from loiterplan_core.airspace.clearance import Airspace
from loiterplan_core.airspace.limits import Limits
from loiterplan_core.flight.steps import Ring
from loiterplan_core.link.radio import Radio
from loiterplan_core.paper.baselines import greedy_association, random_association
from loiterplan_core.paper.method import kmeans_rings, schedule_lap
from loiterplan_core.rings.model import UNSERVED, Airframe, Sensors
from loiterplan_core.rings.problem import Problem
from loiterplan_core.rings.rules import RingRules

CAPACITY = 500


def paper_problem(x_m, y_m, demand, uavs):
    sensors = Sensors(*(np.array(column, dtype=float) for column in (x_m, y_m, np.zeros(len(x_m)), demand)))
    return Problem(
        sensors, (Airframe(CAPACITY / 34, lap_s=34),) * uavs, Radio(), RingRules(Airspace(Limits()))
    )


def crowded(seed):
    rng = np.random.default_rng(seed)
    problem = paper_problem(*rng.uniform(0, 600, (2, 500)), rng.integers(1, 11, 500), uavs=3)
    return problem, kmeans_rings(problem, seed)


def offsets(problem, rings):
    """Sensors by aircraft: metres across from the ring, and the bearing from its centre in turns."""
    centres, radii_m = np.array([x + 1j * y for x, y, *_ in rings]), np.array(rings)[:, 2]
    spokes = (problem.sensors.x_m + 1j * problem.sensors.y_m)[:, None] - centres
    return np.abs(np.abs(spokes) - radii_m), np.angle(spokes) / (2 * np.pi)


def on_ring(bearings_deg, radius_m=100):
    return radius_m * np.sin(np.radians(bearings_deg)), radius_m * np.cos(np.radians(bearings_deg))


@pytest.mark.parametrize("seed", range(3))
def test_random_association_fills_the_nearest_aircraft_and_no_further(seed):
    problem, rings = crowded(seed)
    association = random_association(problem, rings, np.random.default_rng(seed))
    across_m, demand = offsets(problem, rings)[0], problem.sensors.demand
    nearest, served = across_m.argmin(axis=1), association != UNSERVED
    in_reach = problem.radio.needed_mw(across_m.min(axis=1), 150.0) <= 48  # the slot's width costs a little
    room = CAPACITY - np.bincount(association[served], demand[served])

    assert np.array_equal(association[served], nearest[served])
    assert problem.radio.needed_mw(across_m.min(axis=1)[served], 150.0).max() <= 50
    assert room.min() >= 0
    assert (in_reach & ~served).any()
    assert np.all((demand > room[nearest])[in_reach & ~served])


def test_random_association_does_not_prefer_the_sensor_that_saves_more():
    problem = paper_problem([20, 60], [0, 0], [CAPACITY] * 2, uavs=1)
    draws = [random_association(problem, [Ring(0, 0, 50, 100)], np.random.default_rng(n)) for n in range(200)]
    wins = np.sum(np.array(draws) == 0, axis=0)

    assert wins.sum() == 200
    assert wins.min() > 75


def test_greedy_keeps_the_larger_of_two_that_collide_across_north():
    # Demands of 10 and 5 take 7.2° and 3.6°, so their middles must be 5.4° apart.
    problem = paper_problem(*on_ring([357, 2, 7.5]), [5, 10, 5], uavs=1)

    assert greedy_association(problem, [Ring(0, 0, 100, 100)]).tolist() == [UNSERVED, 0, 0]


def test_greedy_tries_a_farther_aircraft_before_dropping_a_sensor():
    problem = paper_problem([100] * 3 + [5000], [0] * 4, [3, 9, 6, 10], uavs=3)
    rings = [Ring(0, 0, 150, 100), None, Ring(0, 0, 100, 100)]

    assert greedy_association(problem, rings).tolist() == [UNSERVED, 2, 0, UNSERVED]


@pytest.mark.parametrize("seed", range(3))
def test_greedy_sensors_all_send_at_their_closest_point(seed):
    problem, rings = crowded(seed)
    association = greedy_association(problem, rings)
    turns, demand = offsets(problem, rings)[1], problem.sensors.demand
    for uav in range(3):
        members = np.flatnonzero(association == uav)
        assert len(members) > 20
        for one, other in itertools.combinations(members, 2):
            apart = abs(turns[one, uav] - turns[other, uav])
            assert min(apart, 1 - apart) >= (demand[one] + demand[other]) / 2 / CAPACITY - 1e-12

    assert np.array_equal(schedule_lap(problem, rings, association).uav, association)
