"""One call for a whole solution: the method, the size of the fleet, and the rota."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from loiterplan_core.arrays import TAU, Floats
from loiterplan_core.control import Control
from loiterplan_core.monitor.rota import fairness, paper_laps, plan_rota
from loiterplan_core.paper.method import plan_paper
from loiterplan_core.rings.model import Rings, Solution
from loiterplan_core.rings.problem import Problem

Method = Literal["refined", "paper"]
PATIENCE = 2  # further aircraft that serve no one more, before the refined method stops adding them


@dataclass(frozen=True, eq=False)
class Result:
    problem: Problem  # with the fleet that was chosen
    solution: Solution
    paper: Solution  # the paper's method on the same problem


def solve(
    problem: Problem,
    method: Method,
    seed: int,
    control: Control,
    need: int = 0,
    known: Solution | None = None,
) -> Result:
    """The refined method builds on any `known` solution, and may give up when far from serving `need`."""
    control.report("Placing rings", 0.0)
    paper = plan_paper(problem, seed)
    if method == "paper" or control.should_stop():
        return Result(problem, paper, paper)
    from loiterplan_core.monitor.refine.search import refine

    start = paper
    if known is not None:
        idle: Rings = [None] * (len(problem.fleet) - len(known.rings))
        start = max(paper, replace(known, rings=known.rings + idle), key=problem.rank)
    return Result(problem, refine(problem, start, seed, control, need), paper)


def solve_smallest_fleet(problem: Problem, method: Method, seed: int, control: Control) -> Result:
    """The fewest of the problem's aircraft that serve every sensor, or else as many as any fleet does."""
    fits = _shortest_slots_s(problem)
    need, largest = len(fits), len(problem.fleet)
    best: Result | None = None
    for size in range(_fewest_by_capacity(problem, fits), largest + 1):
        known = None if best is None else best.solution
        result = solve(problem.with_fleet(size), method, seed, control, need if size < largest else 0, known)
        if best is None or result.solution.served > best.solution.served:
            best = result
        # Once the time is up only the paper's method runs, which is quick, so a whole plan is still sought.
        stalled = (
            method == "refined" and not control.stopped_early and size - len(best.problem.fleet) >= PATIENCE
        )
        if best.solution.served >= need or stalled:
            break
    assert best is not None
    if method == "refined" and best.solution.served < need and len(best.problem.fleet) < largest:
        best = max(
            best,
            solve(best.problem, method, seed, control, known=best.solution),
            key=lambda r: r.problem.rank(r.solution),
        )
    return best


def _shortest_slots_s(problem: Problem) -> Floats:
    """For each sensor whose upload fits some lap."""
    largest_m = problem.rules.max_radius_m
    slots_s = [
        np.where(problem.fits(uav, largest_m), problem.times(uav).slot_s, np.inf)
        for uav in {airframe: uav for uav, airframe in enumerate(problem.fleet)}.values()
    ]
    shortest_s = np.min(slots_s, axis=0)
    return np.asarray(shortest_s[np.isfinite(shortest_s)])


def _fewest_by_capacity(problem: Problem, slots_s: Floats) -> int:
    """No smaller fleet has the time, and the calls, for these slots."""
    paces = [problem.pace(uav, problem.rules.max_radius_m) for uav in range(len(problem.fleet))]
    by_time = np.searchsorted(
        np.cumsum([TAU / pace.sweep_rad_s for pace in paces]), slots_s.sum() * (1 - 1e-9)
    )
    by_calls = np.searchsorted(np.cumsum([pace.most_slots for pace in paces]), len(slots_s))
    return min(int(max(by_time, by_calls)) + 1, len(problem.fleet))


def add_rota(
    result: Result, method: Method, freshness: Floats, laps: int, seed: int, control: Control
) -> Result:
    problem = result.problem
    paper = plan_rota(
        problem, result.paper, paper_laps(problem, result.paper.rings), freshness, laps, control
    )
    if method == "paper" or result.solution is result.paper:
        return replace(result, solution=paper, paper=paper)
    from loiterplan_core.monitor.refine.laps import refined_laps

    def rota_from(first: Solution) -> Solution:
        return plan_rota(
            problem, first, refined_laps(problem, first, seed, control), freshness, laps, control
        )

    def merit(rota: Solution) -> float:
        served = rota.served_by_lap
        return rota.served**2 * fairness(served, np.asarray(served.any(axis=0))).jain_index

    # The best rings for one lap may reach fewer sensors than others would, or share them out less evenly.
    rotas = [rota_from(result.solution)]
    if freshness.any() and (merit(paper) > merit(rotas[0]) or problem.rank(paper) > problem.rank(rotas[0])):
        rotas.append(rota_from(result.paper))
    rotas = [rota for rota in rotas if problem.rank(rota) >= problem.rank(paper)] or [paper]
    if problem.objective == "energy":
        return replace(result, solution=max(rotas, key=merit), paper=paper)
    if max(rota.served for rota in rotas) < len(problem.sensors):
        rotas.append(rota_from(_reaching_widely(problem, laps, seed, control)))
    return replace(result, solution=max(rotas, key=problem.rank), paper=paper)


def _reaching_widely(problem: Problem, laps: int, seed: int, control: Control) -> Solution:
    """A first lap on rings placed as if each sensor's slot were spread over the whole rota."""
    rings = solve(replace(problem, turns=laps), "refined", seed, control).solution.rings
    lap, association = paper_laps(problem, rings)(np.ones(len(problem.sensors)))
    return Solution(rings, [lap], [association])
