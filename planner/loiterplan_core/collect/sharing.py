"""What each flight is to collect: the sensors and their data, shared out among tours in the plane."""

import math
from typing import NamedTuple

import numpy as np

from loiterplan_core.arrays import TAU, Floats, Ints
from loiterplan_core.collect.disks import Reach, Survey
from loiterplan_core.collect.loads import as_disks, fitted, turn_cost_m
from loiterplan_core.collect.search import Search, Tour
from loiterplan_core.collect.task import Task
from loiterplan_core.collect.tours import Costs
from loiterplan_core.control import Control
from loiterplan_core.flight.storage import MAX_ITEMS
from loiterplan_core.link import airtime

PARTS_A_FLIGHT = 6  # a heavy upload is cut into parts of at most this share, so that flights can be filled
MOST_PARTS = 2000
TRIAL_EFFORT = 0.06
LEAST_SPARE_M = 300.0
STAGE = "Searching for tours"


class Allowance(NamedTuple):
    """What one flight may take, as the search estimates it."""

    length_m: float  # of legs, and the like of them in circling
    stops: float
    calls_s: float  # the gateway's time on the air
    upload_s: float  # and any one sensor's

    @classmethod
    def full(cls, task: Task) -> "Allowance":
        performance, duty_s = task.router.performance, airtime.duty_s(task.radio)
        length_m = performance.flying_s * performance.slowest_mps - task.router.airfield.takeoff_length_m
        return cls(length_m, 0.8 * MAX_ITEMS, duty_s, duty_s)


class Share(NamedTuple):
    """One flight's work. Its tour counts the sensors from 0."""

    sensors: Ints  # in rising order
    amounts: Floats
    reach: Reach
    tour: Tour
    circling_m: Floats

    def keeping(self, rows: Ints, amounts: Floats) -> "Share":
        stays = np.isin(self.tour.stops, rows)
        stops = np.searchsorted(rows, self.tour.stops[stays])
        dropped_m = self.circling_m.sum() - self.circling_m[rows] @ (
            amounts / np.maximum(self.amounts[rows], 1e-9)
        )
        tour = Tour(
            np.arange(len(rows)), stops, self.tour.places_m[stays], self.tour.length_m - float(dropped_m)
        )
        return Share(self.sensors[rows], amounts, self.reach.take(rows), tour, self.circling_m[rows])


def round_trips_m(task: Task, centre_m: Floats, radius_m: Floats) -> Floats:
    """At the least, from the takeoff point to each disk and on to the arrival."""
    ends = task.router.takeoff.pivot, task.router.arrival.pivot
    gaps_m = [np.hypot(*(centre_m - end[:2]).T) - radius_m - abs(end.radius_m) for end in ends]
    return np.asarray(np.maximum(gaps_m, 0).sum(axis=0))


class Sharing:
    """The search over some sensors. Each has one disk for each part of the data that it may send now."""

    def __init__(self, task: Task, survey: Survey, sensors: Ints, owed: Floats, allowance: Allowance) -> None:
        self._task, self._room, gateway = task, survey.room, task.slowest_gateway
        sendable = (
            airtime.most_by_duty(task.radio, gateway.rate, airtime.duty_s(task.radio) / allowance.upload_s)
            if math.isfinite(allowance.upload_s)
            else math.inf
        )
        amounts = np.minimum(owed, max(math.floor(sendable), 1) if math.isfinite(sendable) else math.inf)
        reach, circling_m = fitted(task, survey.reach.take(sensors), gateway.track_m(amounts))
        self._trip_m = round_trips_m(task, reach.centre_m, reach.radius_m)
        spare_m = np.maximum(allowance.length_m - self._trip_m - LEAST_SPARE_M, LEAST_SPARE_M)
        calls_s = gateway.calls_s(gateway.slots(amounts))
        flights = np.maximum(circling_m / spare_m, calls_s / allowance.calls_s)
        # A sensor has one radio, so aircraft that share it must take turns.
        parts = np.ceil(flights * (PARTS_A_FLIGHT if len(task.fleet) == 1 else 1.05))
        parts = np.clip(parts, 1, np.clip(np.floor(amounts), 1, MOST_PARTS)).astype(np.int64)

        self._row = row = np.repeat(np.arange(len(sensors)), parts)
        self._sensors, self._amounts, self._parts, self._reach = sensors, amounts, parts, reach
        self._disks = as_disks(task, reach.take(row))
        self._disks.circling_m[:-2], self._disks.calls[:-2] = (
            (circling_m / parts)[row],
            (calls_s / parts)[row],
        )
        self._disks.worth[:-2] = (np.where(owed > 0, amounts / np.maximum(owed, 1e-9), 1) / parts)[row]
        performance = task.router.performance
        flight_m = (performance.landing_s + task.turnaround_s) * performance.slowest_mps
        self._costs = Costs(
            float(allowance.length_m),
            max(int(allowance.stops), 1),
            float(allowance.calls_s),
            turn_cost_m(task),
            flight_m,
            0.0,
        )

    def for_all(self, most_flights: int, flown: int, effort: float, control: Control) -> list[Share]:
        """For the earliest finish, after `flown` flights. It passes `most_flights` only if it must."""
        search = self._first_search()
        if len(self._task.fleet) > 1 and search.tours:
            search.improve(effort * TRIAL_EFFORT, control)
            search = self._spread(search, most_flights, flown, effort, control)
        search.improve(effort, control, STAGE)
        return self._shares(search)

    def for_most(self, flights: int, effort: float, control: Control) -> list[Share]:
        """For the most sensors in so many flights. A sensor that would not be emptied is left out wholly."""
        fullest = Search(self._disks, self._room, self._costs, flights, self._task.seed)
        tours = sorted(self._first_search().tours, key=lambda tour: -self._disks.worth[tour.members].sum())
        for index, tour in enumerate(tours[:flights]):
            fullest.resume(index, tour)
        fullest.add(np.concatenate([tour.members for tour in tours[:flights]] or [np.arange(0)]))
        cheapest = Search(self._disks, self._room, self._costs, flights, self._task.seed)
        worth = self._disks.worth[:-2]
        order = np.argsort(
            (self._disks.circling_m[:-2] + 1) / worth + self._trip_m[self._row] / 20, kind="stable"
        )
        for search in (fullest, cheapest):
            search.add(order)
            search.improve(effort * TRIAL_EFFORT, control)
        search = min(fullest, cheapest, key=lambda each: each.cost_m)
        search.improve(effort, control, STAGE)
        return self._shares(search)

    def alone(self, row: int) -> Share:
        """A flight for one part of one sensor, whether or not it is likely to fit."""
        disk = np.searchsorted(self._row, [row])
        length_m = float(self._trip_m[row] + self._disks.circling_m[disk[0]])
        return self._share(Tour(disk, disk[:0], np.empty((0, 2)), length_m))

    def _first_search(self) -> Search:
        """Farthest first for one tour. For more, in a sweep round home, so that each tour gets a sector."""
        disks, costs = self._disks, self._costs
        loads = max(disks.circling_m.sum() / costs.longest_m, disks.calls.sum() / costs.most_calls)
        most_tours = math.ceil(2 * loads) + 4
        order = np.argsort(-self._trip_m[self._row], kind="stable")
        search = Search(disks, self._room, costs._replace(longest_m=math.inf), 1, self._task.seed)
        search.add(order[:: len(order) // 2000 + 1])
        if (search.tours and search.tours[0].length_m > costs.longest_m) or loads > 0.8:
            order = self._round_home()
        while True:
            search = Search(disks, self._room, costs, min(most_tours, len(order)), self._task.seed)
            search.add(order)
            if len(search.tours) < most_tours or not len(search.left_out):
                return search
            most_tours *= 4

    def _round_home(self) -> Ints:
        """The disks by their bearing from home, starting after the widest gap."""
        east_m, north_m = (self._reach.centre_m[self._row] - self._task.router.airfield.home_m[:2]).T
        bearing_rad = np.arctan2(east_m, north_m)
        order = np.argsort(bearing_rad, kind="stable")
        gaps_rad = np.diff(bearing_rad[order], prepend=bearing_rad[order[-1]] - TAU)
        return np.roll(order, -int(gaps_rad.argmax()))

    def _spread(
        self, fewest: Search, most_flights: int, flown: int, effort: float, control: Control
    ) -> Search:
        """Even tours for the whole fleet, and more of them for as long as that finishes sooner."""
        aircraft, count = len(self._task.fleet), len(fewest.tours)
        last = min(math.ceil((count + flown) / aircraft) * aircraft - flown, most_flights, len(self._row))
        best, total_m = fewest, sum(tour.length_m for tour in fewest.tours)
        counts = {max(count, 2), *np.geomspace(count, max(last, count), 6).round().astype(int).tolist()}
        for count in sorted(each for each in counts if 1 < each <= last):
            if control.should_stop():
                break
            costs = self._costs._replace(flight_m=0.0, even_m=total_m / count)
            search = Search(self._disks, self._room, costs, count, self._task.seed)
            sectors = np.array_split(self._round_home(), count)
            search.add(np.array([sector[np.argmax(self._trip_m[self._row[sector]])] for sector in sectors]))
            search.add(np.argsort(-self._trip_m[self._row], kind="stable"))
            search.improve(effort * TRIAL_EFFORT, control)
            if len(search.left_out) <= len(fewest.left_out) and self._finish_m(search) < self._finish_m(best):
                best = search
        return best

    def _finish_m(self, search: Search) -> float:
        """Roughly, in metres of flight. Aircraft share one airfield, so they land in turn."""
        performance = self._task.router.performance
        ready_m, down_m = np.zeros(len(self._task.fleet)), []
        for length_m in sorted((tour.length_m for tour in search.tours), reverse=True):
            down_m.append(ready_m.min() + length_m)
            ready_m[ready_m.argmin()] += length_m + self._costs.flight_m
        waits_m = 1.3 * performance.landing_s * performance.slowest_mps * np.arange(len(down_m))
        return float(np.max(np.sort(down_m)[::-1] + waits_m))

    def _shares(self, search: Search) -> list[Share]:
        return [self._share(tour) for tour in sorted(search.tours, key=lambda tour: -tour.length_m)]

    def _share(self, tour: Tour) -> Share:
        rows, parts = np.unique(self._row[tour.members], return_counts=True)
        amounts = np.minimum(np.ceil(self._amounts[rows] * parts / self._parts[rows]), self._amounts[rows])
        first = np.sort(np.unique(self._row[tour.stops], return_index=True)[1])
        stops = np.searchsorted(rows, self._row[tour.stops[first]])
        circling_m = self._disks.circling_m[np.searchsorted(self._row, rows)] * parts
        own = Tour(np.arange(len(rows)), stops, tour.places_m[first], tour.length_m)
        return Share(self._sensors[rows], amounts, self._reach.take(rows), own, circling_m)
