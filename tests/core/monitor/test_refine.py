import math

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from loiterplan_core.airspace.limits import Limits
from loiterplan_core.control import Control
from loiterplan_core.flight.steps import Ring
from loiterplan_core.link.radio import Radio
from loiterplan_core.monitor.fleet import solve_smallest_fleet
from loiterplan_core.monitor.overhead_bound import overhead_bound_mj
from loiterplan_core.monitor.refine.layout import Layout
from loiterplan_core.monitor.refine.part import Part
from loiterplan_core.monitor.refine.search import recomputed, refine, repack
from loiterplan_core.monitor.sparse_bound import sparse_bound_mj
from loiterplan_core.paper.method import plan_paper
from loiterplan_core.rings.model import Airframe, Lap
from support.cases import PAPER_UAV, assert_flyable, power_mw, problem_of, scattered


def refined(problem, effort=0.1, control=None):
    return refine(problem, plan_paper(problem, 0), 0, control or Control(), effort=effort)


def random_problem(seed):
    """Unequal aircraft, real and zero demands, guard times, power steps, wind and levels."""
    rng = np.random.default_rng(seed)
    xy_m, demand = scattered(seed, rng.integers(1, 250), rng.choice([5, 400, 1500]), rng.choice([0, 4]))
    fleet = [
        Airframe(rng.uniform(5, 40), airspeed_mps=rng.uniform(12, 22)) for _ in range(rng.integers(1, 5))
    ]
    radio = Radio(
        guard_s=rng.choice([0, 0.2]),
        power_step_db=rng.choice([0, 2]),
        min_power_mw=rng.choice([0, 12]),
        duty_cycle=rng.choice([1, 0.01]),
    )
    limits = Limits(60, 400, 60, 120, rng.choice([0, 5]), 50, 15, stored_radii=True)
    demand = demand * rng.uniform(0.1, 2, len(demand)) * (rng.random(len(demand)) > 0.05)
    return problem_of(xy_m, demand, fleet, radio, limits, ("energy", "coverage")[seed % 2])


@pytest.mark.parametrize("seed", range(16))
def test_any_plan_is_flyable_within_its_bound_and_no_worse_than_the_paper(seed):
    problem = random_problem(seed)
    paper, solution = plan_paper(problem, 0), refined(problem)
    assert_flyable(problem, paper)
    assert_flyable(problem, solution)
    assert problem.rank(solution) >= problem.rank(paper)
    assert problem.flown_savings_mj(solution) <= sparse_bound_mj(problem, overhead_bound_mj(problem)) * (
        1 + 1e-9
    )


@pytest.mark.parametrize("seed", range(4))
def test_packing_a_ring_comes_within_a_thousandth_of_the_optimal_assignment(seed):
    # With equal demands and a full lap, the best slots are an assignment problem for each turn of the grid.
    xy_m, _ = scattered(seed, 150, side_m=260, clusters=6 * (seed % 2))
    ring, problem = Ring(130, 130, 90, 100), problem_of(xy_m, 10)
    exact_mj = 0
    for turn in np.linspace(0, 1, 8, endpoint=False):
        edge = (np.arange(51) + turn) * math.tau / 50
        across_m = np.hypot(130 + 90 * np.sin(edge) - xy_m[:, :1], 130 + 90 * np.cos(edge) - xy_m[:, 1:])
        saved_mj = 0.68 * np.maximum(
            50 - power_mw(Radio(), np.maximum(across_m[:, 1:], across_m[:, :-1]), 100), 0
        )
        exact_mj = max(exact_mj, saved_mj[linear_sum_assignment(saved_mj, maximize=True)].sum())
    layout, lap = Layout(Part(problem, np.arange(150), [0], [0]), [ring], Lap.empty(150)), Lap.empty(150)
    for _ in range(6):
        layout = repack(layout, 0.0)
    layout.write([ring], lap)
    assert problem.savings_mj(recomputed(problem, [ring], lap)) >= 0.999 * exact_mj


def test_clusters_keep_nearly_all_of_the_bound_where_the_paper_keeps_half():
    problems = [problem_of(*scattered(seed, 500, clusters=5), [PAPER_UAV] * 3) for seed in range(6)]
    assert [overhead_bound_mj(problem) for problem in problems] == pytest.approx([4197] * 6, abs=1)
    assert np.mean([problem.flown_savings_mj(plan_paper(problem, 0)) for problem in problems]) < 0.7 * 4197
    assert (
        np.mean([problem.flown_savings_mj(refined(problem, effort=0.3)) for problem in problems])
        > 0.98 * 4197
    )


@pytest.mark.parametrize("fleet", [3, 30])
def test_the_result_is_the_same_on_any_number_of_threads(fleet):
    limits = Limits(horizontal_separation_m=50, vertical_separation_m=15)
    problem = problem_of(
        *scattered(0, 60 * fleet, side_m=200 * fleet**0.5), [PAPER_UAV] * fleet, limits=limits
    )
    one, four = (refined(problem, control=Control(threads=threads)) for threads in (1, 4))
    assert one.rings == four.rings
    assert np.array_equal(one.laps[0].middle_rad, four.laps[0].middle_rad)
    assert_flyable(problem, one)
    rings = [ring for ring in one.rings if ring]
    assert all(
        problem.rules.separated(ring, np.array(rings[:n]).reshape(-1, 4)) for n, ring in enumerate(rings)
    )


def test_an_interrupted_search_gives_its_best_plan_so_far():
    problem = problem_of(*scattered(1, 300, clusters=4), [PAPER_UAV] * 2)
    control = Control(progress=lambda stage, done: done and control.interrupt())
    solution = refined(problem, control=control)
    assert control.stopped_early
    assert_flyable(problem, solution)
    assert problem.rank(solution) > problem.rank(plan_paper(problem, 0))


def test_coverage_serves_many_small_sensors_where_energy_takes_few_large_ones():
    # The large ones stand right under a ring, and the small ones at its centre.
    angle = np.linspace(0, math.tau, 50, endpoint=False)
    xy_m = np.vstack([50 * np.column_stack([np.cos(angle), np.sin(angle)]), np.zeros((250, 2))])
    demand = np.repeat([10, 2], [50, 250])
    assert refined(problem_of(xy_m, demand, objective="coverage")).served == 250
    assert refined(problem_of(xy_m, demand, objective="energy")).served == 50


@pytest.mark.parametrize("method", ["paper", "refined"])
def test_the_automatic_fleet_has_one_aircraft_for_each_distant_group(method):
    xy_m = np.repeat([[0, 0], [3000, 0], [0, 3000]], 8, axis=0) + np.random.default_rng(0).normal(
        0, 20, (24, 2)
    )
    result = solve_smallest_fleet(
        problem_of(xy_m, 2, [PAPER_UAV] * 6, objective="coverage"), method, 0, Control()
    )
    assert (len(result.problem.fleet), result.solution.served) == (3, 24)


def test_the_sparse_bound_is_tight_where_one_ring_reaches_one_sensor():
    problem = problem_of([(2000 * n, 0) for n in range(10)], 5, [PAPER_UAV] * 2)
    one_mj = 5 * 34 / 500 * (50 - power_mw(Radio(), 0, 100))
    assert overhead_bound_mj(problem) == pytest.approx(10 * one_mj)
    assert 2 * one_mj <= sparse_bound_mj(problem, math.inf) <= 2.01 * one_mj


def test_no_ring_on_a_fine_grid_beats_the_sparse_bound():
    xy_m, demand = scattered(3, 40, side_m=1500)
    problem, best_mj = problem_of(xy_m, demand), 0
    centres = np.stack(np.meshgrid(*[np.arange(0, 1500, 15)] * 2), axis=-1).reshape(-1, 1, 2)
    for radius_m in range(50, 301, 25):
        needed_mw = power_mw(Radio(), np.abs(np.linalg.norm(centres - xy_m, axis=2) - radius_m), 100)
        best_mj = max(best_mj, (np.maximum(50 - needed_mw, 0) @ (demand * 34 / 500)).max())
    assert best_mj <= sparse_bound_mj(problem, math.inf) <= 1.1 * best_mj
