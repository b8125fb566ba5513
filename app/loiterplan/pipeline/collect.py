"""A collect plan: the core's flights and slots, as the plan's document."""

import math
from collections import Counter

import numpy as np

from loiterplan.pipeline.assemble import assemble
from loiterplan.pipeline.flights import flight_record
from loiterplan.pipeline.job import Job
from loiterplan.pipeline.remedies import remedy
from loiterplan_core.collect import MAX_FLIGHTS
from loiterplan_core.collect.bound import bound_s
from loiterplan_core.collect.flown import Flown
from loiterplan_core.collect.reasons import Reason
from loiterplan_core.collect.schedule import finish_s
from loiterplan_core.collect.solve import Collection, solve
from loiterplan_core.collect.task import Task
from loiterplan_core.collect.track import home_to_home_m
from loiterplan_core.control import Control
from loiterplan_core.errors import UnsafePlanError
from loiterplan_core.flight.steps import Circling
from loiterplan_io.plan.document import PlanDocument, Summary
from loiterplan_io.plan.flights import Flight, LegSlot, RingSlot, Slot, Uav


def make_collect_plan(job: Job, control: Control) -> PlanDocument:
    task = task_of(job)
    found = solve(task, job.settings.flights, control)
    reasons = dict(zip(job.planned.tolist(), found.reasons, strict=True))
    if not found.flights:
        causes = Counter(filter(None, found.reasons))
        reason = Reason.FLIGHTS if Reason.FLIGHTS in causes else causes.most_common(1)[0][0]
        advice = remedy(reason, job.settings)
        if reason is Reason.FLIGHTS:
            advice = advice if found.flights_needed else "Check the demand, or use a faster --radio."
            advice = f"{_flights_needed(found, control)} {advice}"
        raise UnsafePlanError(f"no sensor can be emptied: {reason}. {advice}")

    control.report("Finishing the plan", 0.0)
    uavs = _uavs(job, found)
    flights = [
        flight_record(job, flown.flight, f"flight-{number}", uavs[flown.flight.uav].id)
        for number, flown in enumerate(found.flights, 1)
    ]
    slots = [slot for pair in zip(found.flights, flights, strict=True) for slot in _slots(job, *pair)]
    summary = _summary(task, found, control)
    plan = assemble(
        job, list(uavs.values()), flights, slots, reasons, summary, mission="collect", rota_laps=1
    )
    if left := found.reasons.count(Reason.FLIGHTS):
        plan.warnings.append(
            f"--flights leaves data in {left:,} of the sensors. {_flights_needed(found, control)}"
        )
    if len(task.fleet) < len(job.problem.fleet):
        plan.warnings.append(
            f"Each aircraft needs its own channel, and the radio has {len(task.fleet)}; see radio.channels."
        )
    return plan


def task_of(job: Job) -> Task:
    problem, settings = job.problem, job.settings
    assert job.router is not None
    # Tours from one home pass each other's sensors, so no two aircraft can share a channel.
    fleet = problem.fleet[: len(settings.radio.channels or problem.fleet)]
    turnaround_s = settings.aircraft.turnaround_s
    return Task(
        problem.sensors,
        fleet,
        problem.radio,
        problem.rules,
        job.router,
        job.pace,
        turnaround_s,
        settings.seed,
    )


def _uavs(job: Job, found: Collection) -> dict[int, Uav]:
    """Those that fly, by their place in the fleet."""
    fleet, channels = job.problem.fleet, job.settings.radio.channels
    return {
        uav: Uav(
            id=f"uav-{uav + 1}",
            airspeed_mps=fleet[uav].airspeed_mps,
            rate=fleet[uav].rate,
            channel=channels[uav] if channels else uav + 1,
        )
        for uav in sorted({flown.flight.uav for flown in found.flights})
    }


def _slots(job: Job, flown: Flown, flight: Flight) -> list[Slot]:
    rings = {index: step.ring for index, step in enumerate(flown.flight.steps) if isinstance(step, Circling)}
    north_deg = {index: job.frame.grid_north_deg(ring.x_m, ring.y_m) for index, ring in rings.items()}
    rows = zip(*(column.tolist() for column in flown.slots), strict=True)
    found: list[Slot] = []
    for sensor, step, lap, from_m, length_m, amount, from_rad, power_mw, margin_db in rows:
        common = {
            "device": job.survey.ids[job.planned[sensor]],
            "uav": flight.uav,
            "flight": flight.id,
            "step": step,
            "amount": amount,
            "power_mw": power_mw,
            "margin_db": round(margin_db, 3),
        }
        if step in rings:
            from_deg = round((math.degrees(from_rad) + north_deg[step]) % 360, 7) % 360
            width_deg = round(math.degrees(length_m / rings[step].radius_m), 7)
            found.append(RingSlot(**common, lap=lap, from_deg=from_deg, width_deg=width_deg))
        else:
            found.append(LegSlot(**common, from_m=round(from_m, 4), length_m=round(length_m, 4)))
    return found


def _summary(task: Task, found: Collection, control: Control) -> Summary:
    airtime_s = transmit_mj = flying_s = 0.0
    for flight, slots in found.flights:
        airframe = task.fleet[flight.uav]
        airtime_s += float(slots.amount.sum()) / airframe.rate
        transmit_mj += float(slots.amount @ slots.power_mw) / airframe.rate
        flying_s += home_to_home_m(task, flight.steps) / airframe.airspeed_mps
    emptied = np.flatnonzero([reason is None for reason in found.reasons])
    return Summary(
        served=len(emptied),
        savings_mj=round(airtime_s * task.radio.max_power_mw - transmit_mj, 6),
        transmit_mj=round(transmit_mj, 6),
        stopped_early=control.stopped_early,
        flying_s=round(flying_s, 1),
        finish_s=finish_s(task, found.flights),
        bound_s=math.floor(10 * bound_s(task, emptied)) / 10,
        flights_needed=found.flights_needed,
    )


def _flights_needed(found: Collection, control: Control) -> str:
    if found.flights_needed is None and control.stopped_early:
        return "The search stopped before it had counted the flights that would finish the job."
    if found.flights_needed is None:
        return f"Even {MAX_FLIGHTS} flights would not finish the job."
    return f"{found.flights_needed} flights would finish the job."
