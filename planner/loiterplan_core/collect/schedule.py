"""Which aircraft takes each flight, and when it launches."""

import math

import numpy as np

from loiterplan_core.arrays import Floats
from loiterplan_core.collect.flown import Flown
from loiterplan_core.collect.task import Task
from loiterplan_core.flight.timetable import Flight, timetable
from loiterplan_core.link import airtime

SLIP_S = 40.0  # two launches may each be a little early or late


def schedule(task: Task, flights: list[Flown]) -> list[Flown]:
    """In the order of their launches. It tries the longest flights first, and the shortest."""
    if not flights:
        return []
    airfield = task.router.airfield
    longest_first = sorted(flights, key=lambda flown: -flown.flight.duration_s(airfield))
    orders = [flights]
    if len(task.fleet) > 1:
        waves = [longest_first[at : at + len(task.fleet)] for at in range(0, len(flights), len(task.fleet))]
        orders = [longest_first, [flown for wave in waves for flown in wave[::-1]]]
    best = min(
        (_timed(task, _assigned(task, order)) for order in orders), key=lambda each: finish_s(task, each)
    )
    return sorted(best, key=lambda flown: flown.flight.launch_s)


def finish_s(task: Task, flights: list[Flown]) -> float:
    return max(_down_s(task, flown.flight) for flown in flights)


def _down_s(task: Task, flight: Flight) -> float:
    return flight.launch_s + math.ceil(flight.duration_s(task.router.airfield))


def _assigned(task: Task, flights: list[Flown]) -> list[Flown]:
    """Next comes the flight that can start soonest, on any aircraft like the one that it was made for."""
    ready_s, heard_until_s = np.zeros(len(task.fleet)), np.zeros(len(task.sensors))
    waiting, found = list(flights), []
    while waiting:
        options = []
        for index, (flight, slots) in enumerate(waiting):
            alike = [uav for uav, airframe in enumerate(task.fleet) if airframe == task.fleet[flight.uav]]
            free_s = heard_until_s[slots.sensor].max()
            start_s, uav = min((max(ready_s[uav], free_s), uav) for uav in alike)
            options.append((start_s, index, uav))
        start_s, index, uav = min(options)
        flight, slots = waiting.pop(index)
        heard_until_s[slots.sensor] = start_s + flight.duration_s(task.router.airfield) + task.turnaround_s
        ready_s[uav] = heard_until_s[slots.sensor[0]]
        found.append(Flown(flight._replace(uav=uav), slots))
    return found


def _timed(task: Task, flights: list[Flown]) -> list[Flown]:
    downs_s: list[float] = []

    def radios_ready_s(timed: list[Flight]) -> float:
        downs_s.extend(_down_s(task, flight) for flight in timed[len(downs_s) :])
        return _radios_ready_s(task, flights[len(timed)], flights[: len(timed)], np.array(downs_s))

    given = task.router.airfield, task.airspace.limits, task.turnaround_s, radios_ready_s
    timed = timetable([flown.flight for flown in flights], *given)
    return [Flown(flight, flown.slots) for flight, flown in zip(timed, flights, strict=True)]


def _radios_ready_s(task: Task, own: Flown, earlier: list[Flown], downs_s: Floats) -> float:
    """A sensor sends to one aircraft at a time, and no radio breaks its duty cycle in any hour."""
    duty_s, ready_s = airtime.duty_s(task.radio), 0.0
    is_own = np.isin(np.arange(len(task.sensors)), own.slots.sensor)
    uploads_s, calls_s = own.uploads_s(task), own.calls_s(task)
    for index in np.argsort(-downs_s, kind="stable").tolist():
        other, down_s = earlier[index], float(downs_s[index])
        if other.flight.uav != own.flight.uav and is_own[other.slots.sensor].any():
            ready_s = max(ready_s, down_s + SLIP_S)
        if math.isfinite(duty_s):
            uploads_s = uploads_s + other.uploads_s(task) * is_own
            calls_s += other.calls_s(task) * (other.flight.uav == own.flight.uav)
            if max(uploads_s.max(), calls_s) > duty_s:
                return max(ready_s, down_s + airtime.HOUR_S)
    return ready_s
