"""The stages of a plan, in order."""

from dataclasses import replace

import numpy as np

from loiterplan.pipeline.job import Job
from loiterplan.pipeline.laps import require_laps_fit
from loiterplan.pipeline.monitor_document import monitor_document
from loiterplan.pipeline.ring_slots import Flown
from loiterplan_core.arrays import Floats
from loiterplan_core.control import Control
from loiterplan_core.errors import InputError
from loiterplan_core.link.channels import NoChannelError
from loiterplan_core.monitor.bound import bound_mj
from loiterplan_core.monitor.solve import add_rota, solve, solve_smallest_fleet
from loiterplan_core.rings.problem import Problem
from loiterplan_core.rings.visits import Visits
from loiterplan_io.plan.document import PlanDocument

DEFAULT_FRESHNESS = 1.0
MAX_ROTA_VISITS = 2_000_000  # sensors times laps


def make_plan(job: Job, control: Control) -> PlanDocument:
    require_laps_fit(job)
    settings, largest = job.settings, job.problem
    if not settings.is_study:
        largest = replace(largest, visits=Visits(settings.least_laps, in_rota=settings.laps_of_rota > 1))
    try:
        return _plan_with(job, largest, control)
    except NoChannelError:
        if job.settings.uavs:
            raise
    channels = len(job.settings.radio.channels or ())
    plan = _plan_with(job, largest.with_fleet(channels), control)
    plan.warnings.append(
        "More aircraft would be too close together to share the radio's channels; see radio.channels."
    )
    return plan


def _plan_with(job: Job, largest: Problem, control: Control) -> PlanDocument:
    settings = job.settings
    freshness, rota_laps = _rota(job)
    planner = solve if settings.uavs else solve_smallest_fleet
    result = planner(largest, settings.method, settings.seed, control)
    problem = result.problem
    single_lap_mj = problem.flown_savings_mj(result.solution)
    if rota_laps > 1:
        result = add_rota(result, settings.method, freshness, rota_laps, settings.seed, control)

    control.report("Finishing the plan", 0.0)
    flown, paper = Flown(job, problem, result.solution), None
    if settings.method == "refined":
        paper = Flown(job, problem, result.paper)
        flown = max(flown, paper, key=lambda candidate: candidate.rank)  # rounding can turn a near tie
    return monitor_document(flown, paper, single_lap_mj, bound_mj(problem, result.solution, control), control)


def _rota(job: Job) -> tuple[Floats, int]:
    """Each planned sensor's φ, and the laps of the rota."""
    settings, own = job.settings, job.survey.freshness
    laps = settings.laps_of_rota
    if laps * len(job.planned) > MAX_ROTA_VISITS:
        raise InputError(
            f"--rota-laps {laps} with {len(job.planned):,} sensors is past the limit of "
            f"{MAX_ROTA_VISITS:,} sensor-laps. "
            f"Use at most {MAX_ROTA_VISITS // len(job.planned)}."
        )
    common = DEFAULT_FRESHNESS if settings.freshness is None else settings.freshness
    freshness = (
        np.full(len(job.planned), common) if own is None else np.nan_to_num(own[job.planned], nan=common)
    )
    return freshness, laps
