"""From a solution in metres to the plan's document. Numbers are rounded first, then evaluated."""

import math
from collections import Counter

import numpy as np

from loiterplan.pipeline import notes
from loiterplan.pipeline.job import Job
from loiterplan.pipeline.sorties import airfield_record, sortie_records
from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.errors import UnsafePlanError
from loiterplan_core.flight.performance import bank_deg, lap_s
from loiterplan_core.link.radio import Radio
from loiterplan_core.monitor.channels import assign_channels
from loiterplan_core.monitor.reasons import Reason, unserved_reasons
from loiterplan_core.monitor.rota import fairness, reachable
from loiterplan_core.rings.model import Solution, members_by_uav, worst_across_m
from loiterplan_core.rings.problem import Problem
from loiterplan_io.frame import course
from loiterplan_io.plan import document as doc

POWER_DIGITS = 7


class Flown:
    """A solution as the autopilot and the radios will hold it: aircraft without sorties yet, and slots."""

    def __init__(self, job: Job, problem: Problem, solution: Solution) -> None:
        self.job, self.problem, self.solution = job, problem, solution
        self.height_m = np.round(job.elevation_m - problem.rules.home_m[2], 2)
        self.uavs: dict[int, doc.Uav] = {}
        self.slots: list[doc.Slot] = []
        self.savings_mj = self.transmit_mj = 0.0
        members = [members_by_uav(lap.uav, len(problem.fleet)) for lap in solution.laps]
        for uav in range(len(problem.fleet)):
            if any(len(lap[uav]) for lap in members):
                self._add(uav, [lap[uav] for lap in members])

    def _add(self, uav: int, members: list[Ints]) -> None:
        job, problem, radio, ring = self.job, self.problem, self.problem.radio, self.solution.rings[uav]
        assert ring is not None
        airframe, wind_mps, laps = problem.fleet[uav], problem.rules.limits.wind_mps, len(members)
        lon, lat = (round(float(value), 7) for value in job.frame.to_degrees(ring.x_m, ring.y_m))
        speed_mps = airframe.speed_mps(ring.radius_m)
        # Aircraft that differ keep the number of their [[uav]] table.
        number = uav + 1 if job.settings.uav else len(self.uavs) + 1
        record = self.uavs[uav] = doc.Uav(
            id=f"uav-{number}",
            lon=lon,
            lat=lat,
            radius_m=ring.radius_m,
            altitude_m=round(ring.altitude_m - problem.rules.home_m[2], 2),
            airspeed_mps=speed_mps,
            clockwise=True,
            rate=airframe.rate,
            channel=0,
            lap_s=round(lap_s(speed_mps, wind_mps, ring.radius_m), 3),
            bank_deg=round(bank_deg(speed_mps, wind_mps, ring.radius_m), 2),
            load=round(
                float(problem.width_rad(uav, ring.radius_m, np.concatenate(members)).sum())
                / (math.tau * laps),
                5,
            ),
            sortie=None,
        )
        north_deg = job.frame.grid_north_deg(ring.x_m, ring.y_m)
        for lap, index in enumerate(members):
            if not len(index):
                continue
            rows, width_deg = (
                job.planned[index],
                problem.width_rad(uav, ring.radius_m, index) * (360 / math.tau),
            )
            middle_deg = np.degrees(self.solution.laps[lap].middle_rad[index]) + north_deg
            from_deg, width_deg = (
                np.round((middle_deg - width_deg / 2) % 360, 9) % 360,
                np.round(width_deg, 9),
            )
            power_mw, margin_db = self._powers(record, rows, from_deg, width_deg)
            airtime_s = problem.airtime_s(uav, index)
            self.savings_mj += float(np.sum(airtime_s * (radio.max_power_mw - power_mw))) / laps
            self.transmit_mj += float(np.sum(airtime_s * power_mw)) / laps
            columns = (
                from_deg.tolist(),
                rows.tolist(),
                width_deg.tolist(),
                power_mw.tolist(),
                margin_db.tolist(),
            )
            self.slots += [
                doc.Slot(
                    device=job.survey.ids[row],
                    uav=record.id,
                    lap=lap,
                    from_deg=start,
                    width_deg=width,
                    power_mw=power,
                    margin_db=margin,
                )
                for start, row, width, power, margin in sorted(zip(*columns, strict=True))
            ]

    def _powers(self, uav: doc.Uav, rows: Ints, from_deg: Floats, width_deg: Floats) -> tuple[Floats, Floats]:
        """Each slot's power and margin, on geodesics from the stored centre."""
        survey, radio = self.job.survey, self.problem.radio
        bearing_deg, distance_m = course(uav.lon, uav.lat, survey.lon[rows], survey.lat[rows])
        offset_rad = np.radians(from_deg + width_deg / 2 - bearing_deg)
        across_m = worst_across_m(distance_m, uav.radius_m, offset_rad, np.radians(width_deg))
        up_m = uav.altitude_m - self.height_m[rows]
        power_mw = _rounded_up(radio, radio.needed_mw(across_m, up_m))
        margin_db = 10 * np.log10(power_mw) - radio.path_loss_db(across_m, up_m) - radio.sensitivity_dbm
        return power_mw, np.round(margin_db, 3)

    @property
    def rank(self) -> tuple[float, float]:
        figures = self.solution.served, round(self.savings_mj, 6)
        return figures if self.problem.objective == "coverage" else (figures[1], figures[0])


def _rounded_up(radio: Radio, needed_mw: Floats) -> Floats:
    if not radio.power_step_db:
        unit_mw = 10 ** (np.floor(np.log10(needed_mw)) + 1 - POWER_DIGITS)
        needed_mw = np.array([float(f"{mw:.{POWER_DIGITS}g}") for mw in (needed_mw + unit_mw).tolist()])
    return radio.settable_mw(np.minimum(needed_mw, radio.max_power_mw))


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
    plan = doc.PlanDocument(
        survey=job.survey.name,
        method=settings.method,
        objective=settings.objective,
        seed=settings.seed,
        autopilot=None if settings.is_study else settings.autopilot,
        rota_laps=len(solution.laps),
        summary=summary,
        assumptions=[],
        warnings=[],
        origin=doc.Origin(lon=job.frame.lon, lat=job.frame.lat),
        home=doc.Home(
            lon=home_lon, lat=home_lat, elevation_m=job.home_elevation_m, assumed=settings.site.home is None
        ),
        radio=doc.Radio(
            name=settings.radio.preset,
            environment=settings.environment.preset,
            **settings.radio.model_dump(exclude={"preset", "rate", "default_demand"}),
            **settings.environment.model_dump(exclude={"preset"}),
        ),
        limits=doc.Limits(wind_mps=settings.site.wind_mps, **settings.limits.model_dump()),
        aircraft=None
        if settings.is_study
        else doc.Aircraft(
            name=settings.aircraft.preset,
            endurance_waived=job.endurance_waived,
            **settings.aircraft.model_dump(exclude={"preset", "cruise_mps"}),
        ),
        airfield=airfield_record(job),
        uavs=uavs,
        devices=_devices(flown, reasons, waits),
        slots=flown.slots,
        no_fly=geodata.no_fly,
        operating_area=geodata.area,
        terrain=geodata.grid,
    )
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
            unserved_reason=reasons[row],
            longest_wait_laps=waits.get(row) or None,
            attributes=attributes,
        )
        for row, (name, lon, lat, height_m, demand, attributes) in enumerate(
            zip(*columns, survey.attributes, strict=True)
        )
    ]
