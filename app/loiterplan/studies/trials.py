"""Every method on one random network, and many such trials in parallel."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed, parallel_config

from loiterplan.studies.networks import Case, network
from loiterplan_core.arrays import Ints
from loiterplan_core.control import Control
from loiterplan_core.monitor.overhead_bound import overhead_bound_mj
from loiterplan_core.monitor.refine.search import refine
from loiterplan_core.monitor.rota import fairness, reachable
from loiterplan_core.monitor.solve import Result, add_rota
from loiterplan_core.paper.baselines import greedy_association, random_association
from loiterplan_core.paper.method import associate, ilb_rings, kmeans_rings, schedule_lap
from loiterplan_core.rings.model import Rings, Solution, members_by_uav
from loiterplan_core.rings.problem import Problem

EFFORT = 0.1  # of the search that `plan` makes
ROTA_LAPS = 50


class Trial(NamedTuple):
    case: Case
    seed: int
    realisation: int
    freshness: tuple[float, ...] = ()  # a rota is planned for each


class Measure(NamedTuple):
    method: str
    quantity: str
    freshness: float | None = None  # None for a single lap


Measures = dict[Measure, float]


class Plans(NamedTuple):
    problem: Problem
    seed: int
    solutions: dict[str, Solution]
    ilb_steps: list[int]


def plan_all(trial: Trial) -> Plans:
    """`mes_ilb` is the paper's method, taken in stages so that the baselines share them."""
    problem = network(trial.case, trial.seed, trial.realisation)
    rng = np.random.default_rng([trial.seed, trial.realisation])
    seed = int(rng.integers(2**63))

    def scheduled(rings: Rings, association: Ints) -> Solution:
        return Solution(rings, [schedule_lap(problem, rings, association)], [association])

    start = kmeans_rings(problem, seed)
    first = associate(problem, start)
    placed, steps = ilb_rings(problem, start, first)
    paper = scheduled(placed, associate(problem, placed))
    solutions = {
        "random_kmeans": scheduled(start, random_association(problem, start, rng)),
        "mes_kmeans": scheduled(start, first),
        "mes_ilb": paper,
        "greedy_ilb": scheduled(placed, greedy_association(problem, placed)),
        "refined": refine(problem, paper, seed, Control(threads=1), effort=EFFORT),
    }
    return Plans(problem, seed, solutions, steps)


def run_trial(trial: Trial) -> Measures:
    problem, seed, solutions, steps = plan_all(trial)
    measures = {
        Measure("bound", "savings_mj"): overhead_bound_mj(problem),
        Measure("mes_ilb", "ilb_steps"): float(np.mean(steps)),
    }
    for method, solution in solutions.items():
        figures = _savings(problem, solution) | _one_lap(problem, solution)
        measures |= {Measure(method, name): value for name, value in figures.items()}

    result = Result(problem, solutions["refined"], solutions["mes_ilb"])
    for phi in trial.freshness:
        freshness = np.full(len(problem.sensors), phi)
        rotas = add_rota(result, "refined", freshness, ROTA_LAPS, seed, Control(threads=1))
        for method, rota in (("mes_ilb", rotas.paper), ("refined", rotas.solution)):
            figures = _savings(problem, rota) | _fairness(problem, rota)
            measures |= {Measure(method, name, phi): value for name, value in figures.items()}
    return measures


def run_trials(trials: list[Trial], workers: int) -> Iterator[Measures]:
    """In the order given. Each trial seeds itself, so the number of workers changes nothing."""
    if workers > 1:
        # Fills the cache of compiled kernels, or every worker would compile its own.
        run_trial(Trial(Case(sensors=120, uavs=1), 0, 0))
    with parallel_config("loky", inner_max_num_threads=1):
        yield from Parallel(workers, return_as="generator")(map(delayed(run_trial), trials))


def _savings(problem: Problem, solution: Solution) -> dict[str, float]:
    ideal_mj = [
        problem.ideal_savings_mj(solution.rings, association) for association in solution.associations
    ]
    return {
        "ideal_savings_mj": float(np.mean(ideal_mj)),
        "flown_savings_mj": problem.flown_savings_mj(solution),
        "served": solution.served,
    }


def _one_lap(problem: Problem, solution: Solution) -> dict[str, float]:
    members = members_by_uav(solution.associations[0], len(solution.rings))
    saved_mw = [
        np.sum(problem.radio.max_power_mw - problem.closest_mw(ring, index))
        for ring, index in zip(solution.rings, members, strict=True)
        if ring is not None
    ]
    # The second is (8a) without its airtime weight, so that every sensor counts alike.
    return {"associated": sum(map(len, members)), "ideal_saved_power_mw": float(sum(saved_mw))}


def _fairness(problem: Problem, rota: Solution) -> dict[str, float]:
    in_reach = reachable(problem, rota.rings)
    fair = fairness(rota.served_by_lap, in_reach)
    return {
        "reachable": int(in_reach.sum()),
        "jain_index": fair.jain_index,
        "longest_wait_laps": int(fair.longest_wait_laps.max()),
    }
