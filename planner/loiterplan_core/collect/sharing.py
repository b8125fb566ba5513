"""What each flight is to collect: the sensors and their data, shared out among tours in the plane."""

import math
from typing import NamedTuple

import numpy as np

from loiterplan_core.arrays import TAU, Floats, Ints
from loiterplan_core.collect.allowance import Allowance, Load
from loiterplan_core.collect.disks import Reach, Survey
from loiterplan_core.collect.loads import as_disks, fitted, turn_cost_m
from loiterplan_core.collect.search import Search, Tour
from loiterplan_core.collect.task import Task
from loiterplan_core.collect.tours import Costs
from loiterplan_core.control import Control
from loiterplan_core.link import airtime

WHOLE_SHARE = 0.35  # of a flight. A lighter upload is not cut into parts
PARTS_A_FLIGHT = 6
LEAST_LAPS = 4  # of a part
MOST_PARTS = 2000
TRIAL_EFFORT = 0.06
LAUNCH_SHARE = 0.3  # about the time between two launches, as a share of a landing
STAGE = "Searching for tours"


class Share(NamedTuple):
    """One flight's work. Its tour counts the sensors from 0."""

    sensors: Ints  # in rising order
    amounts: Floats
    reach: Reach
    tour: Tour
    circling_m: Floats

    def estimate(self, task: Task) -> Load:
        gateway = task.slowest_gateway
        calls_s = float(gateway.calls_s(gateway.slots(self.amounts)).sum())
        upload_s = float(airtime.upload_s(gateway.radio, gateway.rate, self.amounts).max())
        return Load(self.tour.length_m, len(self.tour.stops), calls_s, upload_s)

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


def _most_sent(task: Task, upload_s: float) -> float:
    """In whole units, by one sensor in so much time on the air."""
    if math.isinf(upload_s):
        return math.inf
    slots = airtime.duty_s(task.radio) / upload_s
    return max(math.floor(airtime.most_by_duty(task.radio, task.slowest_gateway.rate, slots)), 1)


class Sharing:
    """The search over some sensors. Each has one disk for each part of the data that it may send now."""

    def __init__(self, task: Task, survey: Survey, sensors: Ints, owed: Floats, allowance: Allowance) -> None:
        self._task, self._room, self._sensors = task, survey.room, sensors
        gateway, most, performance = task.slowest_gateway, allowance.load, task.router.performance
        self._amounts = np.minimum(owed, _most_sent(task, most.upload_s))
        self._reach, circling_m = fitted(task, survey.reach.take(sensors), gateway.track_m(self._amounts))
        self._trip_m = round_trips_m(task, self._reach.centre_m, self._reach.radius_m)
        calls_s = gateway.calls_s(gateway.slots(self._amounts))
        self._parts = parts = self._parts_of(circling_m, most.length_m, calls_s / most.calls_s)
        self._circling_m, self._row = circling_m, np.repeat(np.arange(len(sensors)), parts)

        self._disks = disks = as_disks(task, self._reach.take(self._row))
        worth = np.where(owed > 0, self._amounts / np.maximum(owed, 1e-9), 1)
        added_m = circling_m + allowance.surcharge_m[sensors]
        for column, values in ((disks.circling_m, added_m), (disks.calls, calls_s), (disks.worth, worth)):
            column[:-2] = (values / parts)[self._row]
        self._landing_m = performance.landing_s * performance.airspeed_mps
        flight_m = (performance.landing_s + task.turnaround_s) * performance.slowest_mps
        self._costs = Costs(most.length_m, int(most.stops), most.calls_s, turn_cost_m(task), flight_m, 0.0)

    def _parts_of(self, circling_m: Floats, longest_m: float, calling: Floats) -> Ints:
        """An upload that takes much of a flight is cut into parts, so that flights can be filled."""
        lap_m = TAU * self._task.rules.min_radius_m
        flights = circling_m / np.maximum(longest_m - self._trip_m - lap_m, lap_m)
        if len(self._task.fleet) == 1:
            parts = np.where(flights > WHOLE_SHARE, flights * PARTS_A_FLIGHT, 1)
        else:  # a sensor has one radio, so aircraft that shared it would have to take turns
            parts = 1.05 * flights
        parts = np.maximum(np.minimum(parts, circling_m / (LEAST_LAPS * lap_m)), 1.05 * calling)
        return np.clip(np.ceil(parts), 1, np.clip(self._amounts // 1, 1, MOST_PARTS)).astype(np.int64)

    def for_all(self, most_flights: int, flown: int, effort: float, control: Control) -> list[Share]:
        """For the earliest finish, after `flown` flights. To pass `most_flights`, it seeks the fewest."""
        search = self._first_search()
        if len(self._task.fleet) > 1 and search.tours and most_flights > 0:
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
        """A flight for one sensor, whether or not it is likely to fit."""
        disks = np.flatnonzero(self._row == row)
        length_m = float(self._trip_m[row] + self._circling_m[row])
        return self._share(Tour(disks, disks[:0], np.empty((0, 2)), length_m))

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
            stagger_m = self._landing_m / math.ceil(count / aircraft)
            costs = self._costs._replace(even_m=total_m / count, stagger_m=stagger_m, aircraft=aircraft)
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
        ready_m, down_m = np.zeros(len(self._task.fleet)), []
        for length_m in sorted((tour.length_m for tour in search.tours), reverse=True):
            down_m.append(ready_m.min() + length_m)
            ready_m[ready_m.argmin()] += length_m + self._costs.flight_m
        launches_m = LAUNCH_SHARE * self._landing_m * (min(len(down_m), len(ready_m)) - 1)
        return launches_m + float(np.max(np.sort(down_m)[::-1] + self._landing_m * np.arange(len(down_m))))

    def _shares(self, search: Search) -> list[Share]:
        return [self._share(tour) for tour in sorted(search.tours, key=lambda tour: -tour.length_m)]

    def _share(self, tour: Tour) -> Share:
        rows, parts = np.unique(self._row[tour.members], return_counts=True)
        amounts = np.minimum(np.ceil(self._amounts[rows] * parts / self._parts[rows]), self._amounts[rows])
        first = np.sort(np.unique(self._row[tour.stops], return_index=True)[1])
        stops = np.searchsorted(rows, self._row[tour.stops[first]])
        circling_m = self._circling_m[rows] * parts / self._parts[rows]
        own = Tour(np.arange(len(rows)), stops, tour.places_m[first], tour.length_m)
        return Share(self._sensors[rows], amounts, self._reach.take(rows), own, circling_m)
