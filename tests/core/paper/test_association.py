"""The knapsack and MES, against brute force and an exact solver."""

import itertools

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import loiterplan
from loiterplan_core.paper.knapsack import knapsack


@pytest.mark.parametrize("unit", [1, 0.37, 1e7])
def test_the_knapsack_matches_brute_force_in_any_unit(unit):
    rng = np.random.default_rng(1)
    for case in range(120):
        count = rng.integers(1, 12)
        weight = (rng.integers(0, 11, count) if case % 2 else rng.uniform(0, 10, count)) * unit
        # Savings are nearly proportional to demand, which is the hard kind.
        profit = (weight / unit + 0.01) * rng.uniform(1 if case % 3 else 40, 41, count)
        capacity = rng.uniform(0, 1.1) * weight.sum()
        subsets = np.array(list(itertools.product([0, 1], repeat=count)))
        chosen = knapsack(profit, weight, capacity)
        assert weight[chosen].sum() <= capacity * (1 + 1e-9)
        assert profit[chosen].sum() == pytest.approx((subsets @ profit)[subsets @ weight <= capacity].max())


@pytest.mark.parametrize("whole", [True, False])
def test_the_knapsack_matches_an_exact_solver_at_full_size(whole):
    rng = np.random.default_rng(2)
    weight = rng.integers(1, 11, 250) * 1.0 if whole else rng.uniform(1, 10, 250)
    profit = weight * rng.uniform(20, 41, 250)
    exact = milp(
        -profit,
        constraints=LinearConstraint(weight, ub=500),
        integrality=1,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    assert profit[knapsack(profit, weight, 500)].sum() == pytest.approx(-exact.fun, rel=1e-7)


def test_mes_gives_a_contested_sensor_to_the_better_aircraft_and_refills_the_other():
    # Both want sensor 0. The second wins it, and the first then takes sensor 1 in a second round.
    assert loiterplan.mes([[9, 10], [5, 0], [0, 4]], [1, 1, 1], 1).tolist() == [1, 0, -1]


def test_mes_respects_unequal_capacities_and_leaves_no_room_unused():
    rng = np.random.default_rng(3)
    for _ in range(20):
        demand, capacity = rng.uniform(0.5, 10, 60), rng.uniform(10, 90, 4)
        profit = demand[:, None] * rng.uniform(-20, 40, (60, 4))
        uav = loiterplan.mes(profit, demand, capacity)
        room = capacity - np.bincount(uav[uav >= 0], demand[uav >= 0], 4)
        assert np.all(room >= -1e-9)
        assert np.all(profit[uav >= 0, uav[uav >= 0]] > 0)
        assert not np.any((profit[uav < 0] > 0) & (demand[uav < 0, None] <= room))
