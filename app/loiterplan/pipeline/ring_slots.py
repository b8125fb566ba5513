"""A monitor solution's rings and slots, as the plan has them. Numbers are rounded first, then evaluated."""

import math

import numpy as np

from loiterplan.pipeline.job import Job
from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.flight.performance import bank_deg, lap_s
from loiterplan_core.rings.model import Pace, Solution, members_by_uav, strayed_across_m, worst_across_m
from loiterplan_core.rings.problem import Problem
from loiterplan_io.frame import course
from loiterplan_io.plan.flights import MonitorUav, RingSlot


class Flown:
    """A solution as the autopilot and the radios will hold it: aircraft without sorties yet, and slots."""

    def __init__(self, job: Job, problem: Problem, solution: Solution) -> None:
        self.job, self.problem, self.solution = job, problem, solution
        self.height_m = np.round(job.elevation_m - problem.rules.home_m[2], 2)
        self.uavs: dict[int, MonitorUav] = {}
        self.slots: list[RingSlot] = []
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
        record = self.uavs[uav] = MonitorUav(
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
            power_mw, margin_db = self._powers(
                record, problem.pace(uav, ring.radius_m), rows, from_deg, width_deg
            )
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
                RingSlot(
                    device=job.survey.ids[row],
                    uav=record.id,
                    flight=record.id,
                    step=0,
                    amount=float(job.survey.demand[row]),
                    lap=lap,
                    from_deg=start,
                    width_deg=width,
                    power_mw=power,
                    margin_db=margin,
                )
                for start, row, width, power, margin in sorted(zip(*columns, strict=True))
            ]

    def _powers(
        self, uav: MonitorUav, pace: Pace, rows: Ints, from_deg: Floats, width_deg: Floats
    ) -> tuple[Floats, Floats]:
        """Each slot's power wherever the ring is really flown, and its margin on the planned circle."""
        survey, radio = self.job.survey, self.problem.radio
        bearing_deg, distance_m = course(uav.lon, uav.lat, survey.lon[rows], survey.lat[rows])
        arc_rad = np.radians(from_deg + width_deg / 2 - bearing_deg), np.radians(width_deg)
        up_m, loss_db = uav.altitude_m - self.height_m[rows], survey.loss_db[rows]
        power_mw = radio.stored_mw(
            radio.needed_mw(strayed_across_m(distance_m, pace, *arc_rad), up_m, loss_db)
        )
        margin_db = radio.margins_db(
            power_mw, worst_across_m(distance_m, uav.radius_m, *arc_rad), up_m, loss_db
        )
        return power_mw, np.round(margin_db, 3)

    @property
    def rank(self) -> tuple[float, float]:
        figures = self.solution.served, round(self.savings_mj, 6)
        return figures if self.problem.objective == "coverage" else (figures[1], figures[0])
