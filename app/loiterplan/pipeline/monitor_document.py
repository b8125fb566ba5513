"""The document of a monitor plan: its flights, its channels and its summary."""

from collections import Counter

import numpy as np

from loiterplan.pipeline.assemble import assemble
from loiterplan.pipeline.flights import flight_record
from loiterplan.pipeline.remedies import nothing_served
from loiterplan.pipeline.ring_slots import Flown
from loiterplan_core.control import Control
from loiterplan_core.errors import UnsafePlanError
from loiterplan_core.monitor.channels import assign_channels
from loiterplan_core.monitor.flights import Post, plan_flights, ring_step
from loiterplan_core.monitor.reasons import unserved_reasons
from loiterplan_core.monitor.rota import fairness, reachable
from loiterplan_core.rings.scout import Scout
from loiterplan_io.plan import document as doc
from loiterplan_io.plan.flights import Flight, Ring
from loiterplan_io.plan.migration import study_flight
from loiterplan_io.plan.sorties import with_sorties


def monitor_document(
    flown: Flown, paper: Flown | None, single_lap_mj: float, bound_mj: float, scout: Scout
) -> doc.PlanDocument:
    job, problem, control = flown.job, flown.problem, scout.control
    rows = job.planned.tolist()
    if not flown.uavs:
        why = [*unserved_reasons(problem, flown.solution, scout), *job.left_out.values()]
        raise UnsafePlanError(nothing_served(Counter(filter(None, why)), job.settings))

    channels = assign_channels(problem, flown.solution, list(flown.uavs), job.settings.radio.channels)
    if job.router is None:
        flights = _study_flights(flown)
    else:
        flights, ring_steps = _field_flights(flown, control)
        flown = flown.entered_as(flights, ring_steps)
    uavs = [
        uav.model_copy(update={"channel": channel})
        for uav, channel in zip(flown.uavs.values(), channels, strict=True)
    ]
    if job.router is not None:
        uavs = with_sorties(uavs, flights, ring_steps)

    solution, summary = flown.solution, _summary(flown, paper, bound_mj)
    reasons = dict(zip(rows, unserved_reasons(problem, solution, scout), strict=True))
    fair = fairness(solution.served_by_lap, reachable(problem, solution.rings))
    if len(solution.laps) > 1:
        summary.fairness = doc.Fairness(
            jain_index=round(fair.jain_index, 4),
            longest_wait_laps=int(fair.longest_wait_laps.max()),
            savings_given_up_mj=round(max(single_lap_mj - problem.flown_savings_mj(solution), 0), 6),
        )
    summary.stopped_early = control.stopped_early
    waits_laps = dict(zip(rows, fair.longest_wait_laps.tolist(), strict=True))
    return assemble(
        job, uavs, flights, flown.slots, reasons, summary, waits_laps, rota_laps=len(solution.laps)
    )


def _summary(flown: Flown, paper: Flown | None, bound_mj: float) -> doc.Summary:
    problem, solution = flown.problem, flown.solution
    ideal_mj = np.mean([problem.ideal_savings_mj(solution.rings, each) for each in solution.associations])
    return doc.Summary(
        served=solution.served,
        savings_mj=round(flown.savings_mj, 6),
        ideal_savings_mj=round(float(ideal_mj), 6),
        bound_mj=round(bound_mj, 6),
        transmit_mj=round(flown.transmit_mj, 6),
        paper=doc.Baseline(served=paper.solution.served, savings_mj=round(paper.savings_mj, 6))
        if paper
        else None,
    )


def _study_flights(flown: Flown) -> list[Flight]:
    circle = {"lon", "lat", "radius_m", "altitude_m", "clockwise"}
    laps = len(flown.solution.laps)
    return [
        study_flight(uav.id, Ring(**uav.model_dump(include=circle), laps=laps), uav.airspeed_mps, uav.lap_s)
        for uav in flown.uavs.values()
    ]


def _field_flights(flown: Flown, control: Control) -> tuple[list[Flight], dict[str, int]]:
    """Each aircraft's flight, and the step of each flight's ring."""
    job, rings = flown.job, flown.problem.rules.router
    assert rings is not None
    posts = [_post(flown, uav) for uav in flown.uavs]
    flights = plan_flights(posts, rings, job.settings.laps, control, flown.launch_order)
    ids = [uav.id for uav in flown.uavs.values()]
    records = [flight_record(job, flight, name, name) for flight, name in zip(flights, ids, strict=True)]
    ring_steps = {
        name: ring_step(flight, post.ring) for name, flight, post in zip(ids, flights, posts, strict=True)
    }
    return records, ring_steps


def _post(flown: Flown, uav: int) -> Post:
    ring, last_lap = flown.solution.rings[uav], flown.solution.laps[-1]
    assert ring is not None
    sensors = np.flatnonzero(last_lap.uav == uav)
    return Post(
        uav=uav,
        pace=flown.job.pace(uav, ring.altitude_m),
        ring=ring,
        rota_laps=len(flown.solution.laps),
        middle_rad=last_lap.middle_rad[sensors],
        width_rad=flown.problem.width_rad(uav, ring.radius_m, sensors),
        most_laps=flown.most_laps[uav],
    )
