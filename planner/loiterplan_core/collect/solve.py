"""The collect mission, from its task to its timed flights."""

import math
from typing import NamedTuple

import numpy as np

from loiterplan_core.arrays import Bools, Ints
from loiterplan_core.collect import MAX_FLIGHTS
from loiterplan_core.collect.allowance import Load
from loiterplan_core.collect.bound import slots_time_s
from loiterplan_core.collect.campaign import Campaign
from loiterplan_core.collect.disks import Survey, survey_sensors
from loiterplan_core.collect.flown import Flown
from loiterplan_core.collect.reasons import Reason
from loiterplan_core.collect.schedule import finish_s, schedule
from loiterplan_core.collect.sharing import round_trips_m
from loiterplan_core.collect.task import Task
from loiterplan_core.control import Control
from loiterplan_core.errors import UnsafePlanError
from loiterplan_core.link import airtime

CROWDED_SHARE = 0.7  # of the time that the flights would take one after another
MOST_RETRIED = 12  # flights. In a longer job, a second plan would double the wait to save very little


class Collection(NamedTuple):
    flights: list[Flown]  # in the order of their launches
    reasons: list[Reason | None]  # for each sensor
    flights_needed: int | None  # for every sensor that can be emptied. None if they were not all counted


def solve(task: Task, most_flights: int | None, control: Control) -> Collection:
    """Raises UnsafePlanError if the job needs over MAX_FLIGHTS flights and `most_flights` is None."""
    control.report("Finding where the sensors are heard", 0.0)
    survey = survey_sensors(task, control)
    reasons = _hopeless(task, survey)
    sensors = np.setdiff1d(np.arange(len(task.sensors)), list(reasons))
    if not len(sensors):
        return Collection([], [reasons[sensor] for sensor in range(len(task.sensors))], None)

    whole = Campaign(task, survey, sensors, most_flights or MAX_FLIGHTS, False, control)
    if (refusal := _too_many_flights(task, sensors)) is None:
        whole.run(MAX_FLIGHTS, in_a_hurry=most_flights)
    reasons |= whole.reasons
    sensors = np.setdiff1d(sensors, list(reasons))
    flights = _useful(task, whole.flights)
    needed = len(flights) if whole.is_finished else None

    if needed is not None and needed <= (most_flights or MAX_FLIGHTS):
        flights = _soonest(task, survey, sensors, flights, control)
    elif most_flights is not None:
        flights = _fullest(task, survey, sensors, flights, most_flights, control)
    else:
        refusal = refusal or f"the job takes more than {MAX_FLIGHTS} flights. Split the survey with --bbox"
        raise UnsafePlanError(f"{refusal}, or give --flights to empty as many sensors as those allow.")
    emptied = _emptied(task, flights)
    why = [None if emptied[sensor] else reasons.get(sensor, Reason.FLIGHTS) for sensor in range(len(emptied))]
    return Collection(flights, why, needed if Reason.FLIGHTS in why else len(flights))


def _soonest(
    task: Task, survey: Survey, sensors: Ints, flights: list[Flown], control: Control
) -> list[Flown]:
    """These flights with their times, or else the fewest flights, if those finish sooner."""
    control.report("Timing the flights", 0.0)
    flights = schedule(task, flights)
    if len(flights) > MOST_RETRIED or not _kept_waiting(task, flights) or control.should_stop():
        return flights
    fewest = Campaign(task, survey, sensors, 0, False, control)
    fewest.run(len(flights))
    if not fewest.emptied[sensors].all():
        return flights
    return min(flights, schedule(task, _useful(task, fewest.flights)), key=lambda each: finish_s(task, each))


def _fullest(
    task: Task, survey: Survey, sensors: Ints, whole: list[Flown], count: int, control: Control
) -> list[Flown]:
    """So many flights, with their times: made for the most sensors, or else picked from the `whole` job's."""
    capped = Campaign(task, survey, sensors, count, True, control)
    capped.run(count)
    picked = sorted(whole, key=lambda flown: -_emptied(task, [flown]).sum())[:count]
    best = max(capped.flights, picked, whole[:count], key=lambda each: _emptied(task, each).sum())
    return schedule(task, _useful(task, best))


def _kept_waiting(task: Task, flights: list[Flown]) -> bool:
    """Whether the aircraft are so much in each other's way that fewer flights might finish sooner."""
    aircraft = len({flown.flight.uav for flown in flights})
    flying_s = sum(flown.flight.duration_s(task.router.airfield) for flown in flights)
    return aircraft > 1 and finish_s(task, flights) > CROWDED_SHARE * flying_s


def _hopeless(task: Task, survey: Survey) -> dict[int, Reason]:
    """The sensors that no flight can empty."""
    reasons = dict(survey.reasons)
    too_far = round_trips_m(task, task.places_m, task.farthest_m) > Load.full(task).length_m
    reasons |= dict.fromkeys(np.flatnonzero(too_far).tolist(), Reason.TOO_FAR)
    radio, gateway = task.radio, task.slowest_gateway
    least = np.minimum(task.sensors.demand, 1.0)
    on_air_s = np.maximum(airtime.upload_s(radio, gateway.rate, least), gateway.calls_s(np.ones(1)))
    reasons |= dict.fromkeys(np.flatnonzero(on_air_s > airtime.duty_s(radio)).tolist(), Reason.DUTY)
    return reasons | dict.fromkeys(np.flatnonzero(least > gateway.most_a_slot).tolist(), Reason.DWELL)


def _too_many_flights(task: Task, sensors: Ints) -> str | None:
    """The limit that surely makes the job longer than MAX_FLIGHTS, and the remedy."""
    radio, demand = task.radio, task.sensors.demand[sensors]
    rate, duty_s = max(airframe.rate for airframe in task.fleet), airtime.duty_s(radio)
    slots_s, flying_s = float(slots_time_s(task, sensors).sum()), task.router.performance.flying_s
    gateway = task.slowest_gateway
    upload_s, calls_s = float(demand.max()) / rate, float(gateway.calls_s(gateway.slots(demand)).sum())
    duty = f"and the radio's duty cycle allows {duty_s:.3g} s in a flight"
    flights, limit = max(
        (slots_s / flying_s, f"the uploads take {_time(slots_s)}, and a battery allows {_time(flying_s)}"),
        (upload_s / duty_s, f"the largest upload takes {_time(upload_s)}, {duty}"),
        (calls_s / duty_s, f"calling the sensors takes {_time(calls_s)}, {duty}"),
    )
    if flights <= MAX_FLIGHTS:
        return None
    return (
        f"{limit}. That is at least {math.ceil(flights):,} flights, where a plan holds {MAX_FLIGHTS}. "
        "Check the demand and its unit, use a faster --radio"
    )


def _time(time_s: float) -> str:
    return (
        f"{time_s / 60:,.0f} min" if time_s < 2 * airtime.HOUR_S else f"{time_s / airtime.HOUR_S:,.0f} hours"
    )


def _emptied(task: Task, flights: list[Flown]) -> Bools:
    demand = task.sensors.demand
    sent, heard = np.zeros(len(demand)), np.zeros(len(demand), dtype=bool)
    for _, slots in flights:
        sent += np.bincount(slots.sensor, slots.amount, len(demand))
        heard[slots.sensor] = True
    return heard & (sent >= demand * (1 - 1e-11))


def _useful(task: Task, flights: list[Flown]) -> list[Flown]:
    """Those that hear a sensor which the flights empty between them."""
    emptied = _emptied(task, flights)
    return [flown for flown in flights if emptied[flown.slots.sensor].any()]
