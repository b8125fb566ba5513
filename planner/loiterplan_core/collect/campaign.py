"""Flight after flight, until every sensor is emptied or the flights run out.

The search shares the work out by estimates. Each share is then made into a real flight. One that breaks a
limit shows by how much the estimates flatter, and what is left is shared out again with a smaller allowance.
"""

import numpy as np

from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.collect.disks import Survey
from loiterplan_core.collect.flown import Flown
from loiterplan_core.collect.packing import Packing
from loiterplan_core.collect.reasons import Reason
from loiterplan_core.collect.sharing import Allowance, Share, Sharing, round_trips_m
from loiterplan_core.collect.sortie import Sortie
from loiterplan_core.collect.task import Task
from loiterplan_core.collect.windows import windows_of
from loiterplan_core.control import Control
from loiterplan_core.flight.performance import TURBULENCE_S
from loiterplan_core.flight.storage import MAX_ITEMS, most_items
from loiterplan_core.link import airtime

LATER_EFFORT = 0.3  # of the second search. Each after that gets less again
MARGIN = 0.015  # kept from an allowance that a flight has broken
MOST_FAILURES = 2  # flights that were meant to empty a sensor, and heard none of it
MOST_LOOSENINGS = 2
MOST_LONE_FAILURES = 3  # in open air, before sensors that are farther still are given up


class Campaign:
    """With `is_capped` it seeks the most sensors in `most_flights`. Otherwise it flies more if it must."""

    def __init__(
        self, task: Task, survey: Survey, sensors: Ints, most_flights: int, is_capped: bool, control: Control
    ) -> None:
        self._task, self._survey, self._control = task, survey, control
        self._most_flights, self._is_capped = most_flights, is_capped
        self.flights: list[Flown] = []
        self.owed = task.sensors.demand.copy()
        self.emptied = np.zeros(len(self.owed), dtype=bool)
        self.reasons: dict[int, Reason] = {}  # of the sensors that were given up
        self._open = np.isin(np.arange(len(self.owed)), sensors)
        self._failures = np.zeros(len(self.owed), dtype=np.int64)
        self._allowance, self._ready_s = Allowance.full(task), np.zeros(len(task.fleet))
        self._searches = self._overruns = self._loosenings = self._lone_failures = 0

    def run(self, at_most: int) -> None:
        while self._open.any() and len(self.flights) < at_most:
            sensors, left = self._wanted(), self._most_flights - len(self.flights)
            if not len(sensors):
                return
            effort = LATER_EFFORT / self._searches if self._searches else 1.0
            self._searches += 1
            sharing = Sharing(self._task, self._survey, sensors, self.owed[sensors], self._allowance)
            if self._is_capped:
                shares = sharing.for_most(left, effort, self._control)
            else:
                shares = sharing.for_all(left, len(self.flights), effort, self._control)
            if not shares:
                self._fly_alone(sharing, sensors)
            for index in range(min(len(shares), at_most - len(self.flights))):
                self._control.report("Laying out flights", 1 - self._open.sum() / len(self._open))
                if not self._fly(shares[index], shares[index + 1 :]):
                    break

    def _wanted(self) -> Ints:
        """The open sensors, less any with more data than the flights left could take."""
        sensors, gateway = np.flatnonzero(self._open), self._task.slowest_gateway
        if not self._is_capped:
            return sensors
        left, reach = self._most_flights - len(self.flights), self._survey.reach.take(sensors)
        spare_m = np.maximum(self._allowance.length_m - round_trips_m(self._task, *reach[:2]), 1.0)
        flights = gateway.track_m(self.owed[sensors]) / spare_m
        possible = self.owed[sensors] <= left * airtime.most_by_duty(self._task.radio, gateway.rate)
        order = np.flatnonzero(possible)[np.argsort(flights[possible], kind="stable")]
        # The search can choose among uploads that are not cut into parts. Of the rest, the lightest go first.
        return np.sort(sensors[order[(np.cumsum(flights[order]) <= left) | (flights[order] < 0.12)]])

    def _fly(self, share: Share, later: list[Share]) -> bool:
        """Returns whether the later shares still stand."""
        rows = np.flatnonzero(self._open[share.sensors])
        if not len(rows):
            return True
        share = share.keeping(rows, np.minimum(share.amounts[rows], self.owed[share.sensors[rows]]))
        uav = int(self._ready_s.argmin())
        packing = self._packing(share, uav)
        if packing is None:
            self._count_failures(share.sensors)
            return True
        flown = Flown.of(self._task, uav, packing)
        used = self._used(flown)
        if used.max() > 1:
            self._tighten(share, used)
            return False
        if self._loosen(share, later, float(used[0])):
            return False
        self._fill(packing, share, later)
        self._accept(share, uav, packing)
        return True

    def _fly_alone(self, sharing: Sharing, sensors: Ints) -> None:
        """No sensor fits the estimates, so the nearest is tried in earnest."""
        trips_m = round_trips_m(self._task, *self._survey.reach.take(sensors)[:2])
        share, uav = sharing.alone(int(trips_m.argmin())), int(self._ready_s.argmin())
        while (packing := self._packing(share, uav)) is not None:
            used = self._used(Flown.of(self._task, uav, packing))
            if used.max() <= 1:
                self._fill(packing, share, [], for_any=True)
                self._accept(share, uav, packing)
                return
            if share.amounts[0] < 2 or (used[:2].max() > 1 and max(packing.laps.values(), default=0) < 2):
                self._lone_failures += self._task.airspace.is_open
                self._give_up(
                    sensors if self._lone_failures > MOST_LONE_FAILURES else share.sensors, Reason.TOO_FAR
                )
                return
            share = share.keeping(np.arange(1), np.ceil(share.amounts / 2))
        self._give_up(share.sensors, Reason.NO_ROUTE)

    def _packing(self, share: Share, uav: int) -> Packing | None:
        sortie = Sortie(self._task, self._survey, uav, share.sensors, share.amounts, share.reach, share.tour)
        draft = sortie.draft(self._control)
        return draft.packing if draft is not None and draft.packing.slots else None

    def _used(self, flown: Flown) -> Floats:
        """The share of each limit that a flight takes, in the order of an `Allowance`."""
        task, flight = self._task, flown.flight
        performance, duty_s = flight.pace.performance, airtime.duty_s(task.radio)
        flying_s = flight.duration_s(task.router.airfield) - TURBULENCE_S - performance.landing_s
        items = most_items(flight.steps, task.airspace.is_open)
        on_air_s = np.array([flown.calls_s(task), flown.uploads_s(task).max()])
        return np.array([flying_s / performance.flying_s, items / MAX_ITEMS, *(on_air_s / duty_s)])

    def _estimated(self, share: Share) -> Floats:
        gateway = self._task.slowest_gateway
        calls_s = gateway.calls_s(gateway.slots(share.amounts)).sum()
        upload_s = airtime.upload_s(gateway.radio, gateway.rate, share.amounts).max()
        return np.array([share.tour.length_m, len(share.tour.stops), calls_s, upload_s])

    def _tighten(self, share: Share, used: Floats) -> None:
        self._overruns += 1
        fitting = np.minimum(self._estimated(share), self._allowance) / np.maximum(used, 1)
        fitting *= (1 - MARGIN) ** self._overruns**2
        length_m, *others = np.where(used > 1, np.maximum(fitting, 1e-6), self._allowance).tolist()
        if used[1] > 1 and others[0] < 2:  # it is the way there and back that takes the items
            length_m = min(length_m, 0.9 * share.tour.length_m)
        self._allowance = Allowance(length_m, *others)

    def _loosen(self, share: Share, later: list[Share], used: float) -> bool:
        """Where the estimates are so gloomy that a flight could be saved, or more sensors emptied."""
        ratio = (1 - MARGIN) * share.tour.length_m / used / self._allowance.length_m
        if self._loosenings >= MOST_LOOSENINGS or self.flights or self._control.should_stop():
            return False
        lengths_m = [each.tour.length_m for each in (share, *later)]
        if self._is_capped:
            pays = ratio > 1.02 and sum(len(each.sensors) for each in (share, *later)) < self._open.sum()
        else:
            pays = (
                ratio > 1
                and sum(lengths_m) < len(later) * ratio * self._allowance.length_m + min(lengths_m) / 3
            )
            pays &= bool(later) and (len(self._task.fleet) == 1 or len(later) >= len(self._task.fleet))
        if pays:
            self._loosenings += 1
            self._allowance = self._allowance._replace(length_m=min(ratio, 1.5) * self._allowance.length_m)
        return bool(pays)

    def _fill(self, packing: Packing, share: Share, later: list[Share], for_any: bool = False) -> None:
        """Idle track goes to sensors that later flights would circle for, or that no flight has time for."""
        task, is_last = self._task, self._is_capped and not later
        if task.radio.duty_cycle < 1:
            return
        others = self._open.copy() if is_last or for_any else np.zeros_like(self._open)
        for each in later:
            others[each.sensors[each.circling_m > 0]] = True
        others[share.sensors] = False
        sensors = np.flatnonzero(others & self._open)
        if len(sensors):
            sensors = sensors[np.argsort(self.owed[sensors], kind="stable")]
            windows = windows_of(task, packing.track, sensors, packing.gateway.track_m(self.owed[sensors]))
            uploads = packing.uploads_of(sensors, self.owed[sensors], windows)
            packing.fill([each for each in uploads if each.windows], wholly=is_last or len(task.fleet) > 1)

    def _accept(self, share: Share, uav: int, packing: Packing) -> None:
        packing.draw_near()
        flown = Flown.of(self._task, uav, packing)
        self.flights.append(flown)
        self._overruns = 0
        self._ready_s[uav] += flown.flight.duration_s(self._task.router.airfield) + self._task.turnaround_s
        heard = np.unique(flown.slots.sensor)
        sent = np.bincount(flown.slots.sensor, flown.slots.amount, len(self.owed))
        self.owed = np.maximum(self.owed - sent, 0)
        self.emptied[heard] = self.owed[heard] <= 1e-12 * self._task.sensors.demand[heard]
        self._open &= ~self.emptied
        self._count_failures(
            share.sensors[self._open[share.sensors] & (sent[share.sensors] <= share.amounts / 10)]
        )

    def _count_failures(self, sensors: Ints) -> None:
        self._failures[sensors] += 1
        self._give_up(sensors[self._failures[sensors] >= MOST_FAILURES], Reason.NO_ROUTE)

    def _give_up(self, sensors: Ints, reason: Reason) -> None:
        self._open[sensors] = False
        self.reasons |= dict.fromkeys(sensors.tolist(), reason)
