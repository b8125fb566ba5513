"""From a solution in metres to the plan's document. Numbers are rounded first, then evaluated."""

import math
from collections import Counter

import numpy as np

from loiterplan.pipeline import notes
from loiterplan.pipeline.ring_slots import Flown
from loiterplan.pipeline.sorties import airfield_record, sortie_records
from loiterplan_core.errors import UnsafePlanError
from loiterplan_core.monitor.channels import assign_channels
from loiterplan_core.monitor.reasons import Reason, unserved_reasons
from loiterplan_core.monitor.rota import fairness, reachable
from loiterplan_io.plan import document as doc
from loiterplan_io.plan.migration import from_version_1


def assemble(
    flown: Flown, paper: Flown | None, single_lap_mj: float, bound_mj: float, stopped_early: bool
) -> doc.PlanDocument:
    job, problem, solution = flown.job, flown.problem, flown.solution
    settings, geodata, rules = job.settings, job.geodata, problem.rules
    reasons: dict[int, Reason | None] = dict(
        zip(job.planned.tolist(), unserved_reasons(problem, solution), strict=True)
    )
    reasons |= job.left_out
    if not flown.uavs:
        raise UnsafePlanError(notes.nothing_served(Counter(reason for reason in reasons.values() if reason)))

    flying = list(flown.uavs)
    channels = assign_channels(problem, solution, flying, settings.radio.channels)
    sorties = sortie_records(job, solution, flying)
    uavs = [
        flown.uavs[uav].model_copy(update={"channel": channel, "sortie": sorties.get(uav)})
        for uav, channel in zip(flying, channels, strict=True)
    ]
    fair = fairness(solution.served_by_lap, reachable(problem, solution.rings))
    waits = dict(zip(job.planned.tolist(), fair.longest_wait_laps.tolist(), strict=True))
    summary = doc.Summary(
        served=solution.served,
        savings_mj=round(flown.savings_mj, 6),
        ideal_savings_mj=round(
            float(np.mean([problem.ideal_savings_mj(solution.rings, a) for a in solution.associations])), 6
        ),
        bound_mj=round(bound_mj, 6),
        transmit_mj=round(flown.transmit_mj, 6),
        paper=doc.Baseline(served=paper.solution.served, savings_mj=round(paper.savings_mj, 6))
        if paper
        else None,
        stopped_early=stopped_early,
    )
    if len(solution.laps) > 1:
        summary.fairness = doc.Fairness(
            jain_index=round(fair.jain_index, 4),
            longest_wait_laps=int(fair.longest_wait_laps.max()),
            savings_given_up_mj=round(max(single_lap_mj - problem.flown_savings_mj(solution), 0), 6),
        )
    home_lon, home_lat = (round(float(value), 7) for value in job.frame.to_degrees(*rules.home_m[:2]))
    members = {
        "survey": job.survey.name,
        "method": settings.method,
        "objective": settings.objective,
        "seed": settings.seed,
        "autopilot": None if settings.is_study else settings.autopilot,
        "rota_laps": len(solution.laps),
        "summary": summary,
        "assumptions": [],
        "warnings": [],
        "origin": doc.Origin(lon=job.frame.lon, lat=job.frame.lat),
        "home": doc.Home(
            lon=home_lon, lat=home_lat, elevation_m=job.home_elevation_m, assumed=settings.site.home is None
        ),
        "radio": doc.Radio(
            name=settings.radio.preset,
            environment=settings.environment.preset,
            **settings.radio.model_dump(exclude={"preset", "default_demand"}),
            **settings.environment.model_dump(exclude={"preset"}),
        ),
        "limits": doc.Limits(wind_mps=settings.site.wind_mps, **settings.limits.model_dump()),
        "aircraft": None
        if settings.is_study
        else doc.Aircraft(
            name=settings.aircraft.preset,
            endurance_waived=job.endurance_waived,
            **settings.aircraft.model_dump(exclude={"preset", "cruise_mps"}),
        ),
        "airfield": airfield_record(job),
        "uavs": uavs,
        "devices": [device.model_dump() for device in _devices(flown, reasons, waits)],
        "slots": [slot.model_dump() for slot in flown.slots],
        "no_fly": geodata.no_fly,
        "operating_area": geodata.area,
        "terrain": geodata.grid,
    }
    plan = doc.PlanDocument.model_validate(from_version_1(members))
    plan.assumptions, plan.warnings = notes.assumptions(job, plan), notes.warnings(job, plan)
    return plan


def _devices(flown: Flown, reasons: dict[int, Reason | None], waits: dict[int, int]) -> list[doc.Device]:
    survey = flown.job.survey
    columns = (
        survey.ids,
        survey.lon.tolist(),
        survey.lat.tolist(),
        flown.height_m.tolist(),
        survey.demand.tolist(),
    )
    return [
        doc.Device(
            id=name,
            lon=lon,
            lat=lat,
            height_m=None if math.isnan(height_m) else height_m,
            demand=demand,
            loss_db=float(survey.loss_db[row]),
            unserved_reason=reasons[row],
            longest_wait_laps=waits.get(row) or None,
            attributes=attributes,
        )
        for row, (name, lon, lat, height_m, demand, attributes) in enumerate(
            zip(*columns, survey.attributes, strict=True)
        )
    ]
