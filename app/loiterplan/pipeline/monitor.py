"""The stages of a monitor plan, in order."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from loiterplan.pipeline.job import Job
from loiterplan.pipeline.kept_rings import read_kept_rings, with_kept_rings
from loiterplan.pipeline.laps import require_laps_fit
from loiterplan.pipeline.monitor_document import monitor_document
from loiterplan.pipeline.ring_changes import changes
from loiterplan.pipeline.ring_slots import Flown
from loiterplan_core.arrays import Floats
from loiterplan_core.control import Control
from loiterplan_core.errors import InputError
from loiterplan_core.link.channels import NoChannelError
from loiterplan_core.monitor.bound import bound_mj
from loiterplan_core.monitor.duty import lasting_radius_m
from loiterplan_core.monitor.fleet import solve_smallest_fleet
from loiterplan_core.monitor.solve import Result, add_rota, solve
from loiterplan_core.rings.problem import Problem
from loiterplan_core.rings.scout import Scout
from loiterplan_core.rings.visits import Visits
from loiterplan_io.gis.ring_file import GivenRing
from loiterplan_io.plan.document import PlanDocument

DEFAULT_FRESHNESS = 1.0
MAX_ROTA_VISITS = 2_000_000  # sensors times laps


def make_plan(job: Job, control: Control) -> PlanDocument:
    require_laps_fit(job)
    settings = job.settings
    if not settings.is_study:
        visits = Visits(settings.least_laps, in_rota=settings.laps_of_rota > 1)
        job = replace(job, problem=replace(job.problem, visits=visits))
    if settings.rings is None:
        return _within_the_channels(job, (), Scout(control))
    earlier = read_kept_rings(job)
    plan = _within_the_channels(with_kept_rings(job, earlier), earlier.rings, Scout(control))
    plan.assumptions += changes(earlier, plan)
    return plan


def _within_the_channels(job: Job, given: Sequence[GivenRing], scout: Scout) -> PlanDocument:
    largest, channels = job.problem, len(job.settings.radio.channels or ())
    try:
        return _plan_with(job, largest, given, scout)
    except NoChannelError:
        if job.settings.uavs or len(given) > channels:
            raise
    plan = _plan_with(job, largest.with_fleet(channels), given, scout)
    plan.warnings.append(
        "More aircraft would be too close together to share the radio's channels; see radio.channels."
    )
    return plan


def _plan_with(job: Job, largest: Problem, given: Sequence[GivenRing], scout: Scout) -> PlanDocument:
    settings, control = job.settings, scout.control
    freshness, rota_laps = _rota(job)
    planner = solve if settings.uavs else solve_smallest_fleet
    result = planner(largest, settings.method, settings.seed, control, scout=scout)
    result = _lasting(job, result, control)
    problem = result.problem
    single_lap_mj = problem.flown_savings_mj(result.solution)
    if rota_laps > 1:
        result = add_rota(result, settings.method, freshness, rota_laps, settings.seed, control)

    control.report("Finishing the plan", 0.0)
    flown, paper = Flown(job, problem, result.solution, given), None
    if settings.method == "refined":
        paper = Flown(job, problem, result.paper, given)
        flown = max(flown, paper, key=lambda candidate: candidate.rank)  # rounding can turn a near tie
    plan = monitor_document(flown, paper, single_lap_mj, bound_mj(problem, result.solution, control), scout)
    plan.warnings += _cut_short_by_duty(flown, plan)
    return plan


def _lasting(job: Job, result: Result, control: Control) -> Result:
    """Where the duty cycle would end a flight early, larger rings spread its laps out, if they do as well."""
    settings, problem = job.settings, result.problem
    if job.router is None or settings.laps or settings.method == "paper":
        return result
    radius_m = lasting_radius_m(problem, result.solution, job.router.performance.flying_s)
    if radius_m is None or control.should_stop():
        return result
    airspace = replace(problem.rules.airspace, limits=replace(problem.rules.limits, min_radius_m=radius_m))
    wider = replace(problem, rules=replace(problem.rules, airspace=airspace))
    solution = solve(wider, "refined", settings.seed, control, need=result.solution.served).solution
    as_good = problem.rank(solution)[:2] >= problem.rank(result.solution)[:2]
    return replace(result, solution=solution) if as_good else result


def _cut_short_by_duty(flown: Flown, plan: PlanDocument) -> list[str]:
    most_laps = {record.id: flown.most_laps[uav] for uav, record in flown.uavs.items()}
    cut = [
        f"{flight.id} {most_laps[flight.id]}"
        for flight in plan.flights
        if plan.autopilot and not flown.job.settings.laps
        if any(ring.laps == most_laps[flight.id] for ring in flight.rings.values())
    ]
    return [
        f"The radio's duty cycle, and not the battery, limits the laps ({', '.join(cut)}). Leave an hour "
        "before flying to the same sensors, or with the same gateway, again."
    ] * bool(cut)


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
