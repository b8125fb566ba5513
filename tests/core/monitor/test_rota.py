import numpy as np
import pytest

from loiterplan_core.control import Control
from loiterplan_core.flight.steps import Ring
from loiterplan_core.monitor.rota import fairness, freshness_weights, reachable
from loiterplan_core.monitor.solve import add_rota, solve
from loiterplan_core.paper.method import schedule_lap
from support.cases import PAPER_UAV, assert_flyable, problem_of, scattered


def served_by_lap(solution):
    return np.array([lap.uav >= 0 for lap in solution.laps])


@pytest.fixture(scope="module", params=["paper", "refined"])
def rota(request):
    single = solve(problem_of(*scattered(0, 800), [PAPER_UAV] * 3), request.param, 0, Control())
    return lambda freshness, laps: add_rota(
        single, request.param, freshness * np.ones(800), laps, 0, Control()
    )


def test_every_reachable_sensor_gets_a_fair_turn(rota):
    result = rota(1.0, 50)
    served, counted = served_by_lap(result.solution), reachable(result.problem, result.solution.rings)
    assert_flyable(result.problem, result.solution)
    assert np.all(served.any(axis=0)[counted])
    assert fairness(served, counted).jain_index > 0.9


def test_without_freshness_every_lap_is_the_same(rota):
    served = served_by_lap(rota(0.0, 4).solution)
    assert np.all(served == served[0])


def test_a_sensor_with_its_own_high_freshness_waits_least(rota):
    urgent = np.arange(800) % 10 == 0
    result = rota(np.where(urgent, 1e300, 0.05), 12)
    waits = fairness(served_by_lap(result.solution), urgent).longest_wait_laps
    counted = reachable(result.problem, result.solution.rings)
    assert np.all(waits[urgent & counted] > 0)
    assert np.median(waits[urgent & counted]) <= 2
    assert np.any(waits[~urgent & counted] == 0)


def test_weights_are_exact_while_small_and_keep_their_order_when_huge():
    ages = np.array([3, 0, 1, 2])
    assert freshness_weights(np.full(4, 0.5), ages) == pytest.approx(np.exp(0.5 * ages))
    huge = freshness_weights(np.full(1000, 1e308), np.arange(1000))
    assert np.all(np.isfinite(huge))
    assert np.all(np.diff(huge) > 0)


def test_waits_wrap_round_the_end_of_the_rota():
    served = np.array([[1, 1, 0, 0], [1, 1, 0, 0], [1, 0, 1, 0], [1, 0, 0, 0]], dtype=bool)
    result = fairness(served, np.array([True, True, True, False]))
    assert result.longest_wait_laps.tolist() == [1, 3, 4, 0]
    assert result.jain_index == pytest.approx((1 + 2 + 4) ** 2 / (3 * (1 + 4 + 16)))


def test_two_sensors_at_the_edge_of_range_take_turns_at_the_one_place_that_reaches_them():
    problem = problem_of([(0, 215), (0, 215)], 10)
    rings = [Ring(0, 0, 100, 100)]
    assert (schedule_lap(problem, rings, np.zeros(2, int)).uav >= 0).sum() <= 1
    for stale in (0, 1):
        weight = np.where(np.arange(2) == stale, 3.0, 1.0)
        assert np.flatnonzero(schedule_lap(problem, rings, np.zeros(2, int), weight).uav == 0).tolist() == [
            stale
        ]
