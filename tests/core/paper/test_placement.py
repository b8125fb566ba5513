"""K-means, ILB and the paper's method as a whole."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize

import loiterplan
from loiterplan_core.link.radio import Radio
from loiterplan_core.paper.kmeans import kmeans
from loiterplan_core.paper.method import plan_paper
from support.cases import PAPER_UAV, assert_flyable, power_mw, problem_of, scattered


def test_kmeans_finds_separate_clusters_and_survives_repeated_points():
    rng, centres = np.random.default_rng(0), np.array([[0, 0], [1000, 0], [2000, 900]])
    found = kmeans(np.repeat(centres, 50, axis=0) + rng.normal(0, 10, (150, 2)), 3, rng)
    np.testing.assert_allclose(found[np.argsort(found[:, 0])], centres, atol=5)
    assert kmeans(np.ones((4, 2)), 6, rng).tolist() == [[1, 1]] * 6


def test_ilb_finds_the_circle_that_the_sensors_stand_on():
    angle = np.linspace(0, math.tau, 40, endpoint=False)
    xy_m = np.column_stack([30 + 210 * np.cos(angle), -40 + 210 * np.sin(angle)])
    assert loiterplan.ilb(xy_m, np.ones(40), (0, 0, 150, 150), preset="paper") == pytest.approx(
        (30, -40, 210, 100), abs=1
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_general_optimiser_gains_little_after_ilb(seed):
    xy_m, demand = scattered(seed, 80, side_m=300)

    def cost(ring):
        return demand @ power_mw(Radio(), np.abs(np.hypot(*(xy_m - ring[:2]).T) - ring[2]), ring[3])

    ring = np.array(loiterplan.ilb(xy_m, demand, (120, 170, 150, 150), preset="paper"))
    polished = minimize(cost, ring, bounds=[(None, None), (None, None), (50, 300), (100, 300)])
    assert cost(ring) <= polished.fun * 1.005


def test_the_paper_method_reproduces_the_reference_savings():
    ideal_mj, flown_mj = [], []
    for seed in range(20):
        problem = problem_of(*scattered(seed, 500), [PAPER_UAV] * 3)
        solution = plan_paper(problem, 0)
        assert_flyable(problem, solution)
        ideal_mj.append(problem.ideal_savings_mj(solution.rings, solution.associations[0]))
        flown_mj.append(problem.flown_savings_mj(solution))
    assert np.mean(ideal_mj) == pytest.approx(4134, rel=0.015)
    assert np.mean(flown_mj) == pytest.approx(3772, rel=0.06)
