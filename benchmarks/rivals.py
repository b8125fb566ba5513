"""The planner beside what an engineer would otherwise use, under the paper's setting."""

import itertools
import math
import time
from collections.abc import Callable, Iterator
from statistics import mean
from typing import TypeVar

import numpy as np
from common import print_table, scatter
from scipy.optimize import Bounds, LinearConstraint, differential_evolution, linear_sum_assignment, milp
from scipy.sparse import coo_array

from loiterplan_core.airspace.clearance import Airspace
from loiterplan_core.airspace.limits import Limits
from loiterplan_core.arrays import Floats
from loiterplan_core.control import Control
from loiterplan_core.flight.steps import Ring
from loiterplan_core.link.radio import Radio
from loiterplan_core.monitor.overhead_bound import overhead_bound_mj
from loiterplan_core.monitor.solve import solve
from loiterplan_core.monitor.sparse_bound import sparse_bound_mj
from loiterplan_core.paper.mes import mes, offers_for
from loiterplan_core.paper.method import associate, plan_paper, schedule_lap
from loiterplan_core.rings.model import Airframe, Rings, Sensors, Solution
from loiterplan_core.rings.problem import Problem
from loiterplan_core.rings.rules import RingRules

SEEDS = range(5)
HIGHS_LIMIT_S = 20
Value = TypeVar("Value")


def problem_of(xy_m: Floats, demand: Floats, uavs: int) -> Problem:
    sensors = Sensors(xy_m[:, 0].copy(), xy_m[:, 1].copy(), np.zeros(len(demand)), demand)
    return Problem(sensors, (Airframe(500 / 34, lap_s=34),) * uavs, Radio(), RingRules(Airspace(Limits())))


def clocked(work: Callable[..., Value], *arguments: object) -> tuple[Value, float]:
    start_s = time.perf_counter()
    return work(*arguments), time.perf_counter() - start_s


def refined(problem: Problem) -> Solution:
    return solve(problem, "refined", 0, Control()).solution


def highs_bound(profit: list[float], entries: list[tuple[int, int, float]], limits: list[float]) -> float:
    """The proven bound of a packing problem given as (row, column, weight): its optimum, if time allowed."""
    rows, columns, weights = zip(*entries, strict=True)
    matrix = coo_array((weights, (rows, columns)), (len(limits), len(profit)))
    options = {"time_limit": HIGHS_LIMIT_S, "mip_rel_gap": 1e-4}
    found = milp(
        -np.array(profit),
        constraints=LinearConstraint(matrix, ub=limits),
        integrality=1,
        bounds=Bounds(0, 1),
        options=options,
    )
    return -float(found.mip_dual_bound)


def association_rows() -> Iterator[list[object]]:
    for uavs in (3, 5):
        runs = []
        for seed in SEEDS:
            problem = problem_of(*scatter(seed, 500), uavs)
            offers = offers_for(problem, plan_paper(problem, 0).rings)
            association, ours_s = clocked(mes, offers, 500)
            ours = sum(
                offer.profit[association[offer.sensors] == uav].sum() for uav, offer in enumerate(offers)
            )
            pairs = [
                (uav, *pair) for uav, offer in enumerate(offers) for pair in zip(*offer[:3], strict=True)
            ]
            entries = [
                entry
                for n, (uav, i, _, units) in enumerate(pairs)
                for entry in ((i, n, 1), (500 + uav, n, units))
            ]
            best, theirs_s = clocked(
                highs_bound, [pair[2] for pair in pairs], entries, [1] * 500 + [500] * uavs
            )
            runs.append((ours / best, ours_s, theirs_s))
        share, ours_s, theirs_s = np.mean(runs, axis=0)
        yield [uavs, f"{share:.4f}", f"{ours_s * 1000:.0f} ms", f"{theirs_s * 1000:.0f} ms"]


def edge_mw(problem: Problem, ring: Ring, bearing_rad: Floats) -> Floats:
    """Sensors by bearings."""
    east_m = ring.x_m + ring.radius_m * np.sin(bearing_rad) - problem.sensors.x_m[:, None]
    north_m = ring.y_m + ring.radius_m * np.cos(bearing_rad) - problem.sensors.y_m[:, None]
    return problem.radio.needed_mw(np.hypot(east_m, north_m), ring.altitude_m)


def every_ring_mj(problem: Problem, _: Solution) -> float:
    """Each ring of a 10 m lattice at the lowest height, with its 20 equal slots assigned exactly."""
    best_mj = 0.0
    for x_m, y_m, radius_m in itertools.product(range(20, 231, 10), range(20, 231, 10), range(50, 151, 10)):
        power_mw = edge_mw(problem, Ring(x_m, y_m, radius_m, 100), np.arange(84) * math.tau / 80)
        for turn in range(4):
            ends_mw = power_mw[:, turn::4]
            saved_mj = 34 / 20 * np.maximum(50 - np.maximum(ends_mw[:, 1:], ends_mw[:, :-1]), 0)
            best_mj = max(best_mj, saved_mj[linear_sum_assignment(saved_mj, maximize=True)].sum())
    return best_mj


def every_slot_mj(problem: Problem, solution: Solution) -> float:
    """HiGHS picks the sensors and the slots on our rings, with slots starting at any hundredth of a lap."""
    count, cells, profit = len(problem.sensors), 100, []
    entries: list[tuple[int, int, float]] = []
    for uav, ring in enumerate(filter(None, solution.rings)):
        power_mw = edge_mw(problem, ring, np.arange(2 * cells) * math.tau / cells)
        for (i, units), start in itertools.product(enumerate(problem.sensors.demand), range(cells)):
            width = round(units * cells / 500)
            if (worst_mw := power_mw[i, start : start + width + 1].max()) < 50:
                rows = [i, *(count + uav * cells + (start + step) % cells for step in range(width))]
                entries += [(row, len(profit), 1) for row in rows]
                profit.append(units * 34 / 500 * (50 - worst_mw))
    return highs_bound(profit, entries, [1] * (count + cells * len(problem.fleet)))


def exact_rows() -> Iterator[list[object]]:
    cases: list[tuple[str, Callable[[int], Problem], Callable[[Problem, Solution], float]]] = [
        (
            "Every ring on a 10 m lattice, slots by exact assignment; 40 sensors, 1 aircraft",
            lambda seed: problem_of(scatter(seed, 40, 250)[0], np.full(40, 25.0), 1),
            every_ring_mj,
        ),
        (
            "HiGHS on our rings, for sensors and slots; 40 sensors, 2 aircraft",
            lambda seed: problem_of(scatter(seed, 40, 300)[0], 5 * scatter(seed, 40, 300)[1], 2),
            every_slot_mj,
        ),
        (
            "Branch and bound over all rings, a proof; 60 sensors, 1 aircraft",
            lambda seed: problem_of(*scatter(seed, 60), 1),
            lambda problem, _: sparse_bound_mj(problem, math.inf),
        ),
    ]
    for name, make, exact in cases:
        shares = []
        for problem in map(make, SEEDS):
            solution = refined(problem)
            shares.append(problem.flown_savings_mj(solution) / exact(problem, solution))
        yield [name, f"{mean(shares):.4f}", f"{min(shares):.4f}"]


def evolved_mj(problem: Problem, seconds: float) -> float:
    """Differential evolution on the rings, scored as flown with MES and (28), at the best height."""
    deadline_s = time.perf_counter() + seconds

    def loss_mj(genes: Floats) -> float:
        rings: Rings = [
            Ring(x_m, y_m, radius_m, 100.0) for x_m, y_m, radius_m in genes.reshape(-1, 3).tolist()
        ]
        return -problem.savings_mj(schedule_lap(problem, rings, associate(problem, rings)))

    bounds = [(0, 600), (0, 600), (50, 300)] * len(problem.fleet)
    found = differential_evolution(
        loss_mj,
        bounds,
        popsize=5,
        tol=0,
        polish=False,
        seed=0,
        callback=lambda intermediate_result: time.perf_counter() > deadline_s,
    )
    return -float(found.fun)


def evolution_rows() -> Iterator[list[object]]:
    for clusters in (0, 5):
        runs = []
        for seed in SEEDS:
            problem = problem_of(*scatter(seed, 500, clusters=clusters), 3)
            solution, ours_s = clocked(refined, problem)
            bound_mj = overhead_bound_mj(problem)
            runs.append(
                (
                    problem.flown_savings_mj(solution) / bound_mj,
                    ours_s,
                    evolved_mj(problem, 10 * ours_s) / bound_mj,
                )
            )
        ours, ours_s, theirs = np.mean(runs, axis=0)
        yield [
            f"{clusters} clusters" if clusters else "uniform",
            f"{ours:.3f} in {ours_s:.1f} s",
            f"{theirs:.3f}",
        ]


def main() -> None:
    refined(problem_of(*scatter(0, 20), 1))  # compile before any clock runs
    print_table(
        "MES against HiGHS", ["Aircraft", "Share of HiGHS's bound", "MES", "HiGHS"], association_rows()
    )
    print_table("Small cases against exact solvers", ["Solver", "Our share, mean", "Worst"], exact_rows())
    print_table(
        "Against differential evolution",
        ["500 sensors, 3 aircraft", "Refined", "Evolution, ten times as long"],
        evolution_rows(),
    )


if __name__ == "__main__":
    main()
