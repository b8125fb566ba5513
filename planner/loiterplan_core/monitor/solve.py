"""A solution for a given fleet, by either method, and its rota."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.control import Control
from loiterplan_core.monitor.filling import with_idle_aircraft_used, with_idle_arcs_filled
from loiterplan_core.monitor.owners import with_one_aircraft_each
from loiterplan_core.monitor.rota import LapPlanner, fairness, paper_laps, plan_rota
from loiterplan_core.paper.method import plan_paper
from loiterplan_core.rings.model import Rings, Solution
from loiterplan_core.rings.problem import Problem
from loiterplan_core.rings.scout import Scout

Method = Literal["refined", "paper"]
BUSY_RING, LEAST_EFFORT = 20, 0.5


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
    scout: Scout | None = None,
    paper: Solution | None = None,
) -> Result:
    """The refined method builds on any `known` solution, and may give up when far from serving `need`."""
    scout = scout or Scout(control)
    paper = paper or solve_by_paper(problem, seed, control, scout)
    if method == "paper":
        return Result(problem, paper, paper)
    start = paper if known is None else max(paper, with_whole_fleet(problem, known, scout), key=problem.rank)
    return Result(problem, improved(problem, start, seed, control, scout, need), paper)


def solve_by_paper(problem: Problem, seed: int, control: Control, scout: Scout) -> Solution:
    control.report("Placing rings", 0.0)
    return with_whole_fleet(problem, plan_paper(problem, seed, control), scout)


def improved(
    problem: Problem, start: Solution, seed: int, control: Control, scout: Scout, need: int = 0
) -> Solution:
    """By the refined method. Never worse than `start`."""
    if not control.should_stop():
        from loiterplan_core.monitor.refine.search import refine  # loads Numba

        start = refine(problem, start, seed, control, need, effort(problem), scout.seen)
    return (
        start if problem.is_study else with_whole_fleet(problem, with_idle_arcs_filled(problem, start), scout)
    )


def effort(problem: Problem) -> float:
    """In the field, rings with few sensors have less to choose. Over rugged ground each step costs more."""
    if problem.is_study:
        return 1.0
    share = len(problem.sensors) / (BUSY_RING * len(problem.fleet))
    return LEAST_EFFORT if problem.rules.is_rugged else min(max(share, LEAST_EFFORT), 1.0)


def with_whole_fleet(problem: Problem, solution: Solution, scout: Scout) -> Solution:
    """With a ring, or None, for each aircraft. In the field, none is idle that a sensor could use."""
    if not problem.is_study:
        return with_idle_aircraft_used(problem, solution, scout)
    idle: Rings = [None] * (len(problem.fleet) - len(solution.rings))
    return replace(solution, rings=solution.rings + idle) if idle else solution


def add_rota(
    result: Result, method: Method, freshness: Floats, laps: int, seed: int, control: Control
) -> Result:
    problem = result.problem
    paper = plan_rota(
        problem, result.paper, paper_laps(problem, result.paper.rings), freshness, laps, control
    )
    rota = paper
    if method == "refined" and (result.solution is not result.paper or not problem.is_study):
        rota = _refined_rota(result, paper, freshness, seed, control)
    if problem.is_study:
        return replace(result, solution=rota, paper=paper)

    def unshared(shared: Solution, by: Method) -> Solution:
        def plan_own(alone: Problem, own: Ints, first: Solution) -> Solution:
            return plan_rota(
                alone, first, _lap_planner(alone, first, by, seed, control), freshness[own], laps, control
            )

        return with_one_aircraft_each(problem, shared, plan_own)

    paper = unshared(paper, "paper")
    rota = paper if method == "paper" else unshared(with_idle_arcs_filled(problem, rota), "refined")
    return replace(result, solution=rota, paper=paper)


def _lap_planner(
    problem: Problem, first: Solution, method: Method, seed: int, control: Control
) -> LapPlanner:
    if method == "paper":
        return paper_laps(problem, first.rings)
    from loiterplan_core.monitor.refine.laps import refined_laps  # loads Numba

    return refined_laps(problem, first, seed, control)


def _refined_rota(
    result: Result, paper: Solution, freshness: Floats, seed: int, control: Control
) -> Solution:
    """The best rings for one lap may reach fewer sensors than others would, or share them out less evenly."""
    problem, laps = result.problem, len(paper.laps)

    def rota_from(first: Solution) -> Solution:
        return plan_rota(
            problem, first, _lap_planner(problem, first, "refined", seed, control), freshness, laps, control
        )

    rotas = [rota_from(result.solution)]
    paper_leads = _evenness(paper) > _evenness(rotas[0]) or problem.rank(paper) > problem.rank(rotas[0])
    if freshness.any() and paper_leads and not control.should_stop():
        rotas.append(rota_from(result.paper))
    rotas = [rota for rota in rotas if problem.rank(rota) >= problem.rank(paper)] or [paper]
    if problem.objective == "energy":
        return max(rotas, key=_evenness)
    if max(rota.served for rota in rotas) < len(problem.sensors) and not control.should_stop():
        rotas.append(rota_from(_reaching_widely(problem, laps, seed, control)))
    return max(rotas, key=problem.rank)


def _evenness(rota: Solution) -> float:
    """Greater for a rota that serves more sensors, more evenly."""
    return rota.served**2 * fairness(rota.served_by_lap, rota.is_served).jain_index


def _reaching_widely(problem: Problem, laps: int, seed: int, control: Control) -> Solution:
    """A first lap on rings placed as if each sensor's slot were spread over the whole rota."""
    rings = solve(replace(problem, turns=laps), "refined", seed, control).solution.rings
    lap, association = paper_laps(problem, rings)(np.ones(len(problem.sensors)))
    return Solution(rings, [lap], [association])
