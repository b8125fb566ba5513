"""A monitor solution's rings and slots, as the plan has them. Numbers are rounded first, then evaluated."""

import math
from collections.abc import Sequence
from itertools import count

import numpy as np

from loiterplan.pipeline.job import Job
from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.flight.performance import bank_deg, lap_s
from loiterplan_core.flight.steps import Ring
from loiterplan_core.monitor.duty import most_laps_by_duty
from loiterplan_core.monitor.seam import overruns, with_entry_cleared
from loiterplan_core.rings.model import Solution, members_by_uav, strayed_across_m, worst_across_m
from loiterplan_core.rings.problem import Problem
from loiterplan_io.frame import course
from loiterplan_io.gis.ring_file import GivenRing
from loiterplan_io.plan.flights import Flight, MonitorUav, RingSlot


class Flown:
    """A solution as the autopilot and the radios will hold it: aircraft without flights yet, and slots.

    `given` are the rings that the first aircraft keep, with their ids and their places in the launch order.
    """

    def __init__(
        self, job: Job, problem: Problem, solution: Solution, given: Sequence[GivenRing] = ()
    ) -> None:
        self.job, self.problem, self.solution, self.given = job, problem, solution, given
        self.height_m = np.round(job.elevation_m - problem.rules.home_m[2], 2)
        self.most_laps = most_laps_by_duty(problem, solution)  # no flight may have more
        self.uavs: dict[int, MonitorUav] = {}
        self.slots: list[RingSlot] = []
        self.savings_mj = self.transmit_mj = 0.0

        by_lap = [members_by_uav(lap.uav, len(problem.fleet)) for lap in solution.laps]
        for uav, name in self._names().items():
            ring, members = solution.rings[uav], [lap[uav] for lap in by_lap]
            assert ring is not None
            self.uavs[uav] = self._record(uav, name, ring, np.concatenate(members))
            north_deg = job.frame.grid_north_deg(ring.x_m, ring.y_m)
            for lap, index in enumerate(members):
                if len(index):
                    self._add_slots(uav, lap, index, north_deg)

    @property
    def rank(self) -> tuple[float, float]:
        figures = self.solution.served, round(self.savings_mj, 6)
        return figures if self.problem.objective == "coverage" else (figures[1], figures[0])

    @property
    def launch_order(self) -> list[int]:
        """The order to prefer, as places in `uavs`: the kept aircraft as they were, and then any others."""
        before = {
            uav: ring.launch_order for uav, ring in enumerate(self.given) if ring.launch_order is not None
        }
        places = [before.get(uav, math.inf) for uav in self.uavs]
        return np.argsort(places, kind="stable").tolist() if before else []

    def entered_as(self, flights: list[Flight], ring_steps: dict[str, int]) -> "Flown":
        """With each slot on its flight's ring, and none of a rota running into the next lap's."""
        solution, frame = self.solution, self.job.frame
        for uav, flight in zip(self.uavs, flights, strict=True) if len(solution.laps) > 1 else ():
            step = ring_steps[flight.id]
            ring, entry = flight.rings[step], flight.steps[step - 1]
            x_m, y_m = frame.to_metres([ring.lon, entry.lon], [ring.lat, entry.lat])
            entry_rad = math.atan2(x_m[1] - x_m[0], y_m[1] - y_m[0])
            if overruns(self.problem, solution, uav, entry_rad, ring.clockwise):
                solution = with_entry_cleared(self.problem, solution, uav, entry_rad)
        flown = self if solution is self.solution else Flown(self.job, self.problem, solution, self.given)
        for slot in flown.slots:
            slot.step = ring_steps[slot.flight]
        return flown

    def _names(self) -> dict[int, str]:
        """Of the aircraft that fly. One that has a [[uav]] table keeps its number, if no kept ring has it."""
        flying = self.solution.flying
        names = {uav: ring.uav for uav, ring in enumerate(self.given) if ring.uav}
        taken = {name.lower() for name in names.values()}
        free = (name for number in count(1) if (name := f"uav-{number}") not in taken)
        for uav in range(len(self.problem.fleet)) if self.job.settings.uav else flying:
            names[uav] = names.get(uav) or next(free)
        return {uav: names[uav] for uav in flying}

    def _record(self, uav: int, name: str, ring: Ring, members: Ints) -> MonitorUav:
        problem = self.problem
        airframe, wind_mps = problem.fleet[uav], problem.rules.limits.wind_mps
        lon, lat = (round(float(value), 7) for value in self.job.frame.to_degrees(ring.x_m, ring.y_m))
        speed_mps = airframe.speed_mps(ring.radius_m)
        covered_rad = float(problem.width_rad(uav, ring.radius_m, members).sum())
        return MonitorUav(
            id=name,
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
            load=round(covered_rad / (math.tau * len(self.solution.laps)), 5),
            sortie=None,
        )

    def _add_slots(self, uav: int, lap: int, index: Ints, north_deg: float) -> None:
        problem, survey, record, laps = self.problem, self.job.survey, self.uavs[uav], self.solution.laps
        rows = self.job.planned[index]
        width_deg = problem.width_rad(uav, record.radius_m, index) * (360 / math.tau)
        middle_deg = np.degrees(laps[lap].middle_rad[index]) + north_deg
        from_deg = np.round((middle_deg - width_deg / 2) % 360, 9) % 360
        width_deg = np.round(width_deg, 9)
        power_mw, margin_db = self._powers(uav, rows, from_deg, width_deg)

        airtime_s = problem.airtime_s(uav, index)
        self.savings_mj += float(np.sum(airtime_s * (problem.radio.max_power_mw - power_mw))) / len(laps)
        self.transmit_mj += float(np.sum(airtime_s * power_mw)) / len(laps)
        columns = (column.tolist() for column in (from_deg, rows, width_deg, power_mw, margin_db))
        self.slots += [
            RingSlot(
                device=survey.ids[row],
                uav=record.id,
                flight=record.id,
                step=0,
                amount=float(survey.demand[row]),
                lap=lap,
                from_deg=start,
                width_deg=width,
                power_mw=power,
                margin_db=margin,
            )
            for start, row, width, power, margin in sorted(zip(*columns, strict=True))
        ]

    def _powers(self, uav: int, rows: Ints, from_deg: Floats, width_deg: Floats) -> tuple[Floats, Floats]:
        """Each slot's power wherever the ring is really flown, and its margin on the planned circle."""
        survey, radio, record = self.job.survey, self.problem.radio, self.uavs[uav]
        bearing_deg, distance_m = course(record.lon, record.lat, survey.lon[rows], survey.lat[rows])
        arc_rad = np.radians(from_deg + width_deg / 2 - bearing_deg), np.radians(width_deg)
        up_m, loss_db = record.altitude_m - self.height_m[rows], survey.loss_db[rows]
        strayed_m = strayed_across_m(distance_m, self.problem.pace(uav, record.radius_m), *arc_rad)
        power_mw = radio.stored_mw(radio.needed_mw(strayed_m, up_m, loss_db))
        planned_m = worst_across_m(distance_m, record.radius_m, *arc_rad)
        return power_mw, np.round(radio.margins_db(power_mw, planned_m, up_m, loss_db), 3)
