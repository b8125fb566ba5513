"""Flight after flight, until every sensor is emptied or the flights run out.

The search shares the work out by estimates. Each share is then made into a real flight. One that breaks a
limit shows by how much the estimates flatter, and what is left is then shared out again.
"""

import numpy as np

from loiterplan_core.arrays import Ints
from loiterplan_core.collect.allowance import Allowance, shares_used
from loiterplan_core.collect.disks import Survey
from loiterplan_core.collect.flown import Flown
from loiterplan_core.collect.packing import Packing
from loiterplan_core.collect.reasons import Reason
from loiterplan_core.collect.sharing import Share, Sharing, round_trips_m
from loiterplan_core.collect.sortie import Sortie
from loiterplan_core.collect.task import Task
from loiterplan_core.collect.windows import windows_of
from loiterplan_core.control import Control
from loiterplan_core.link import airtime

LATER_EFFORT = 0.3  # of the second search. Each after that gets less again
WORTHWHILE = 1.02  # an allowance must grow so much for the work to be shared out again
MOST_FAILURES = 2  # flights that were meant to empty a sensor, and heard none of it
MOST_POLISHED = 8  # flights. Later ones get less care, so that a large job stays quick
ATTEMPTS = 4
LIGHT_SHARE = 0.12  # of a flight
MOST_LOOSENINGS = 3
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
        self._allowance, self._ready_s = Allowance(task), np.zeros(len(task.fleet))
        self._searches = self._loosenings = self._lone_failures = 0

    @property
    def is_finished(self) -> bool:
        return not self._open.any()

    def run(self, at_most: int, in_a_hurry: int | None = None) -> None:
        """Until there are `at_most` flights, or `in_a_hurry` of them once the time is up."""

        def goes_on() -> bool:
            flown = len(self.flights)
            return flown < at_most and not (flown >= (in_a_hurry or at_most) and self._control.should_stop())

        while self._open.any() and goes_on():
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
            planned_m = self._allowance.load.length_m
            if not shares:
                self._fly_alone(sharing, sensors)
            for index in range(len(shares)):
                self._control.report("Laying out flights", 1 - self._open.sum() / len(self._open))
                if not goes_on() or not self._fly(shares[index], shares[index + 1 :], planned_m):
                    break

    def _wanted(self) -> Ints:
        """The open sensors, less any with more data than the flights left could take."""
        sensors, gateway = np.flatnonzero(self._open), self._task.slowest_gateway
        if not self._is_capped:
            return sensors
        left, reach = self._most_flights - len(self.flights), self._survey.reach.take(sensors)
        spare_m = np.maximum(self._allowance.load.length_m - round_trips_m(self._task, *reach[:2]), 1.0)
        flights = gateway.track_m(self.owed[sensors]) / spare_m
        possible = self.owed[sensors] <= left * airtime.most_by_duty(self._task.radio, gateway.rate)
        order = np.flatnonzero(possible)[np.argsort(flights[possible], kind="stable")]
        # The search chooses among light uploads. Of the others, the lightest go first.
        return np.sort(sensors[order[(np.cumsum(flights[order]) <= left) | (flights[order] < LIGHT_SHARE)]])

    def _fly(self, share: Share, later: list[Share], planned_m: float) -> bool:
        """Returns whether the later shares, which were made for an allowance of `planned_m`, still stand."""
        rows = np.flatnonzero(self._open[share.sensors])
        if not len(rows):
            return True
        share = share.keeping(rows, np.minimum(share.amounts[rows], self.owed[share.sensors[rows]]))
        uav = int(self._ready_s.argmin())
        packing = self._packing(share, uav)
        if packing is None:
            self._count_failures(share.sensors)
            return True
        used = shares_used(self._task, Flown.of(self._task, uav, packing))
        self._allowance.learn(share.sensors, share.estimate(self._task), used)
        if used.max() > 1 or self._pays_to_share_again([share, *later], planned_m):
            return False
        self._fill(packing, share, later)
        self._accept(share, uav, packing)
        return True

    def _pays_to_share_again(self, shares: list[Share], planned_m: float) -> bool:
        """Whether the estimates were so gloomy that a flight could be saved, or more sensors emptied."""
        longest_m, aircraft = self._allowance.load.length_m, len(self._task.fleet)
        if (
            longest_m < WORTHWHILE * planned_m
            or self._loosenings >= MOST_LOOSENINGS
            or self._control.should_stop()
        ):
            return False
        lengths_m = [each.tour.length_m for each in shares]
        if self._is_capped:
            pays = sum(len(each.sensors) for each in shares) < self._open.sum()
        else:  # joining two tours also saves some of the way there and back
            pays = (
                len(shares) > aircraft and sum(lengths_m) - min(lengths_m) / 3 < (len(shares) - 1) * longest_m
            )
        self._loosenings += bool(pays)
        return bool(pays)

    def _fly_alone(self, sharing: Sharing, sensors: Ints) -> None:
        """No sensor fits the estimates, so the nearest is tried in earnest, with as much data as will fit."""
        task, performance = self._task, self._task.router.performance
        trips_m = round_trips_m(task, *self._survey.reach.take(sensors)[:2])
        share, uav = sharing.alone(int(trips_m.argmin())), int(self._ready_s.argmin())
        share = share.keeping(
            np.arange(1), np.minimum(share.amounts, performance.flying_s * task.fleet[uav].rate)
        )
        while (packing := self._packing(share, uav)) is not None:
            used = shares_used(task, Flown.of(task, uav, packing))
            if used.max() <= 1:
                self._fill(packing, share, [], for_any=True)
                self._accept(share, uav, packing)
                return
            circling_s = sum(
                laps * performance.slowest_lap_s(packing.track.circling(step).ring.radius_m)
                for step, laps in packing.laps.items()
            )
            kept = min(
                1 - (used[0] - 1) * performance.flying_s / max(circling_s, 1), 1 / used[2:].max(initial=1)
            )
            amounts = np.floor(0.95 * kept * share.amounts)
            if used[1] > 1:
                break
            if amounts[0] < 1:
                self._lone_failures += task.airspace.is_open
                self._give_up(
                    sensors if self._lone_failures > MOST_LONE_FAILURES else share.sensors, Reason.TOO_FAR
                )
                return
            share = share.keeping(np.arange(1), amounts)
        self._give_up(share.sensors, Reason.NO_ROUTE)

    def _packing(self, share: Share, uav: int) -> Packing | None:
        """In open air an attempt is cheap, so the first flights are the best of several."""
        airspace, is_early = self._task.airspace, len(self.flights) < MOST_POLISHED
        drafts = []
        for attempt in range(ATTEMPTS if airspace.is_open and is_early else 1):
            if attempt and self._control.should_stop():
                break
            sortie = Sortie(self._task, self._survey, uav, share, attempt)
            if draft := sortie.draft(self._control, pruned=is_early or airspace.ground is None):
                drafts.append(draft)
                if attempt and not any(
                    each.packing.laps for each in drafts
                ):  # with no rings, more gain little
                    break
        best = min(drafts, key=lambda draft: draft.rank, default=None)
        return best.packing if best and best.packing.slots else None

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
