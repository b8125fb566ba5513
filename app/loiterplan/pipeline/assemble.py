"""The plan's document, from what a mission has chosen and what the job gave it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from loiterplan.pipeline import notes
from loiterplan.pipeline.flights import airfield_record
from loiterplan.pipeline.job import Job
from loiterplan_io.plan import document as doc
from loiterplan_io.plan.clock import time_sensors, time_together
from loiterplan_io.plan.flights import Flight, Slot, Uav
from loiterplan_io.text import storable


def assemble(
    job: Job,
    uavs: Sequence[Uav],
    flights: list[Flight],
    slots: Sequence[Slot],
    reasons: Mapping[int, str | None],
    summary: doc.Summary,
    waits_laps: Mapping[int, int] | None = None,
    **members: Any,
) -> doc.PlanDocument:
    """`reasons` and `waits_laps` go by the survey's rows. `members` are `mission` and `rota_laps`."""
    settings, geodata = job.settings, job.geodata
    plan = doc.PlanDocument(
        **members,
        survey=job.survey.name,
        method=settings.method,
        objective=settings.objective,
        seed=settings.seed,
        autopilot=None if settings.is_study else settings.autopilot,
        summary=summary,
        assumptions=[],
        warnings=[],
        origin=doc.Origin(lon=job.frame.lon, lat=job.frame.lat),
        home=_home(job),
        radio=_radio(job),
        limits=_limits(job),
        aircraft=_aircraft(job),
        airfield=airfield_record(job),
        uavs=list(uavs),
        flights=flights,
        devices=_devices(job, {**reasons, **job.left_out}, waits_laps or {}),
        slots=list(slots),
        no_fly=geodata.no_fly,
        operating_area=geodata.area,
        terrain=geodata.grid,
    )
    if plan.autopilot:
        time_sensors(plan)
    if plan.autopilot and plan.mission == "monitor":
        plan.summary.together = time_together(plan)
    # A file's name may hold bytes that are not UTF-8, which JSON cannot store.
    plan.assumptions = list(map(storable, notes.assumptions(job, plan)))
    plan.warnings = list(map(storable, notes.warnings(job, plan)))
    return plan


def _home(job: Job) -> doc.Home:
    lon, lat = (round(float(value), 7) for value in job.frame.to_degrees(*job.problem.rules.home_m[:2]))
    return doc.Home(
        lon=lon, lat=lat, elevation_m=job.home_elevation_m, assumed=job.settings.site.home is None
    )


def _radio(job: Job) -> doc.Radio:
    radio, environment = job.settings.radio, job.settings.environment
    return doc.Radio(
        name=radio.preset,
        environment=environment.preset,
        **radio.model_dump(exclude={"preset", "default_demand"}),
        **environment.model_dump(exclude={"preset"}),
    )


def _limits(job: Job) -> doc.Limits:
    site = job.settings.site
    forecast = (
        site.model_dump(include={"wind_from_deg", "wind_from_error_deg"})
        if site.wind_from_deg is not None
        else {}
    )
    return doc.Limits(wind_mps=site.wind_mps, **forecast, **job.settings.limits.model_dump())


def _aircraft(job: Job) -> doc.Aircraft | None:
    aircraft = job.settings.aircraft
    if job.settings.is_study:
        return None
    return doc.Aircraft(name=aircraft.preset, **aircraft.model_dump(exclude={"preset", "cruise_mps"}))


def _devices(job: Job, reasons: Mapping[int, str | None], waits_laps: Mapping[int, int]) -> list[doc.Device]:
    survey = job.survey
    height_m = np.round(job.elevation_m - job.problem.rules.home_m[2], 2).tolist()
    lon, lat, demand, loss_db = (
        column.tolist() for column in (survey.lon, survey.lat, survey.demand, survey.loss_db)
    )
    return [
        doc.Device(
            id=name,
            lon=lon[row],
            lat=lat[row],
            height_m=None if math.isnan(height_m[row]) else height_m[row],
            demand=demand[row],
            loss_db=loss_db[row],
            unserved_reason=reasons.get(row),
            longest_wait_laps=waits_laps.get(row) or None,
            attributes=survey.attributes[row],
        )
        for row, name in enumerate(survey.ids)
    ]
