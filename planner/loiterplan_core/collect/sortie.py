"""One tour, made into one flight with its slots.

The tour is laid as a course, and slots are packed on the track that results. A sensor that is left short has
its disk shrunk, which draws the tour towards it, or gets a ring. That is repeated until none is short.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from loiterplan_core.arrays import TAU, Bools, Floats, Ints
from loiterplan_core.collect.circles import Placed, place_ring
from loiterplan_core.collect.courses import Courses
from loiterplan_core.collect.disks import Reach, Survey
from loiterplan_core.collect.gates import Stop
from loiterplan_core.collect.loads import as_disks, crowd_m, turn_cost_m
from loiterplan_core.collect.packing import Packing
from loiterplan_core.collect.search import Search, Tour
from loiterplan_core.collect.sharing import Share
from loiterplan_core.collect.task import Task
from loiterplan_core.collect.tours import Costs
from loiterplan_core.collect.track import Track
from loiterplan_core.collect.windows import Window, windows_of
from loiterplan_core.control import Control
from loiterplan_core.flight.steps import Ring

MOST_ROUNDS = 24
PATIENCE = 8  # rounds that bring nothing
HOPELESS_SHARE = 1.15  # of the battery. Such a flight will be shared out again anyway
MOST_MISSES = 4  # before a sensor gets a ring
MOST_RINGS_TRIED = 4  # for one sensor
RETOUR_EFFORT = 0.02
MOST_PRUNINGS = 12
SPARE_SEARCHES = 20  # of the router. After them, what is short is left to another flight
PRUNING_SEARCHES = 3
HURRIED_ROUNDS = 6  # once the time is up


class Draft(NamedTuple):
    """A flight that can be flown, though it may leave sensors short or outlast the battery."""

    stops: list[Stop]
    packing: Packing
    windows: list[list[Window]]
    rank: tuple[int, float]  # the sensors left short, and the slowest time. Less is better


class Sortie:
    """Each `attempt` goes about it a little differently. Odd ones fly the tour the other way round."""

    def __init__(self, task: Task, survey: Survey, uav: int, share: Share, attempt: int = 0) -> None:
        self._task, self._survey, self._gateway = task, survey, task.gateway(uav)
        self._sensors, self._amounts, self._reach = share.sensors, share.amounts, share.reach
        self._wanted_m, self._seed = self._gateway.track_m(share.amounts), task.seed + attempt
        self._retour_effort = RETOUR_EFFORT * (task.airspace.ground is None and attempt % 4 < 2)
        searches = SPARE_SEARCHES + 2 * len(share.tour.stops)
        self._courses = Courses(task.router, survey.cruise_m, survey.passages, searches)
        # Each turn is a name and a place. A name is a row of the sensors, or a ring, counted down from -1.
        turns = zip(share.tour.stops.tolist(), share.tour.places_m.tolist(), strict=True)
        self._turns = list(turns)[:: -1 if attempt % 2 else 1]
        self._rings: list[Placed] = []
        self._failed: list[Ring] = []
        self._misses, self._rings_tried = np.zeros((2, len(share.sensors)), dtype=np.int64)

    def draft(self, control: Control, pruned: bool) -> Draft | None:
        """The one that leaves the fewest sensors short. None if not even a circuit can be flown."""
        best, improved, effort = None, 0, 0.0
        hopeless_s = HOPELESS_SHARE * self._task.router.performance.flying_s
        for done in range(MOST_ROUNDS):
            if self._courses.searches_left < 0 or (done >= HURRIED_ROUNDS and control.should_stop()):
                break
            draft = self._drafted(self._stops(effort, control))
            if draft is None:
                break
            if best is None or draft.rank < best.rank:
                best, improved = draft, done
            if done - improved > PATIENCE or best.rank[1] > hopeless_s:
                return best
            if self._forget_rings(draft):
                continue
            rings = len(self._rings)
            if not self._mend(draft):
                break
            effort = self._retour_effort * (len(self._rings) > rings)
        return self._pruned(best, control) if best and pruned else best

    def _stops(self, effort: float, control: Control) -> list[Stop]:
        """The tour as it was, changed as far as the disks and the rings now ask."""
        task, rings = self._task, self._rings
        passed = np.flatnonzero(~self._circled & (self._rings_tried <= MOST_RINGS_TRIED))
        centres_m = np.array([placed.ring[:2] for placed in rings]).reshape(-1, 2)
        columns = zip(self._reach.take(passed), (centres_m, np.zeros(len(rings)), centres_m), strict=True)
        reach = Reach._make(map(np.concatenate, columns))
        names = [*passed.tolist(), *range(-1, -1 - len(rings), -1)]
        disk_of = {name: disk for disk, name in enumerate(names)}
        kept = [
            (disk, _within(place_m, reach.centre_m[disk], float(reach.radius_m[disk])))
            for name, place_m in self._turns
            if (disk := disk_of.get(name)) is not None
        ]
        disks = as_disks(task, reach)
        disks.is_ring[len(passed) : len(names)] = True
        costs = Costs(math.inf, len(names), math.inf, turn_cost_m(task), 0.0, 0.0)
        search = Search(disks, self._survey.room, costs, 1, self._seed)
        stops = np.array([disk for disk, _ in kept], dtype=np.int64)
        search.resume(0, Tour(stops, stops, np.array([place_m for _, place_m in kept]).reshape(-1, 2), 0.0))
        search.add(np.arange(len(names))[::-1])
        if effort:
            search.improve(effort, control)
        self._turns = [
            (names[disk], place_m)
            for tour in search.tours
            for disk, place_m in zip(tour.stops.tolist(), tour.places_m.tolist(), strict=True)
        ]
        return [
            Stop(x_m, y_m, ring=rings[-1 - name].ring)
            if name < 0
            else Stop(x_m, y_m, min(1.2 * float(self._wanted_m[name]) + 1, task.turn_radius_m))
            for name, (x_m, y_m) in self._turns
        ]

    @property
    def _circled(self) -> Bools:
        return np.isin(
            self._sensors, [sensor for placed in self._rings for sensor in placed.sensors.tolist()]
        )

    def _drafted(self, stops: list[Stop]) -> Draft | None:
        steps = self._courses.lay(stops)
        if steps is None:
            return None
        track = Track.of(self._task, steps)
        windows = windows_of(self._task, track, self._sensors, self._wanted_m)
        packing = self._packed(track, windows, np.arange(len(windows)))
        slowest_s = self._task.router.performance.slowest_s(packing.steps)
        return Draft(stops, packing, windows, (int(np.count_nonzero(packing.short_m)), slowest_s))

    def _packed(self, track: Track, windows: list[list[Window]], rows: Ints) -> Packing:
        step_of = {track.circling(step).ring[:2]: step for step in track.rings}
        placed_for = {
            sensor: step_of[placed.ring[:2]]
            for placed in self._rings
            if placed.ring[:2] in step_of
            for sensor in placed.sensors.tolist()
        }
        packing = Packing(track, self._gateway)
        uploads = packing.uploads_of(
            self._sensors[rows], self._amounts[rows], [windows[row] for row in rows.tolist()]
        )
        packing.pack(uploads, placed_for)
        return packing

    def _forget_rings(self, draft: Draft) -> bool:
        """Those that no route reached. Returns whether there were any."""
        track = draft.packing.track
        flown = {track.circling(step).ring[:2] for step in track.rings}
        lost = [placed.ring for placed in self._rings if placed.ring[:2] not in flown]
        self._failed += lost
        kept = [index for index, placed in enumerate(self._rings) if placed.ring not in lost]
        names = {-1 - old: -1 - new for new, old in enumerate(kept)}
        self._turns = [
            (names.get(name, name), at_m) for name, at_m in self._turns if name >= 0 or name in names
        ]
        self._rings = [self._rings[index] for index in kept]
        return bool(lost)

    def _mend(self, draft: Draft) -> bool:
        """Shrinks disks and places rings for the sensors that are short. Returns whether any were."""
        short_m = draft.packing.short_m * (self._rings_tried <= MOST_RINGS_TRIED)
        if not short_m.any():
            return False
        router = self._task.router
        line_m = np.array([each[:2] for each in (router.takeoff.pivot, *draft.stops, router.arrival.pivot)])
        slack_m = np.zeros(len(short_m))  # how far inside its disk the tour passes
        rows = np.flatnonzero(short_m)
        slack_m[rows] = self._reach.radius_m[rows] - _distances_m(self._reach.centre_m[rows], line_m)
        short_m = self._add_rings(draft, line_m, short_m, slack_m)

        step_m = np.maximum(0.2 * self._task.turn_radius_m, short_m / 2) * 2.0**self._misses
        if self._task.airspace.ground is not None:
            step_m = np.maximum(step_m, 0.3 * (self._reach.radius_m - slack_m))
        self._reach = self._reach.shrunk((np.maximum(slack_m, 0) + step_m) * (short_m > 0))
        self._misses += short_m > 0
        return True

    def _add_rings(self, draft: Draft, line_m: Floats, short_m: Floats, slack_m: Floats) -> Floats:
        """Until no sensor wants one. Returns what is then still short."""
        task, reach = self._task, self._reach
        heard_m = np.array([sum(each.last_m - each.first_m for each in windows) for windows in draft.windows])
        # Passing closer does not help a sensor whose windows are long already, and full.
        is_deep = slack_m > 2 * task.turn_radius_m
        stuck = is_deep & (heard_m > 3 * self._wanted_m + 6 * task.turn_radius_m)
        stuck |= self._circled | (self._misses >= np.where(reach.radius_m > 0, MOST_MISSES, 1))
        settled = self._rings_tried > MOST_RINGS_TRIED
        while True:
            lack_m = crowd_m(task.places_m[self._sensors], reach.radius_m, short_m)
            wanting = np.flatnonzero((short_m > 0) & (stuck | (lack_m > TAU * task.rules.min_radius_m)))
            if not len(wanting):
                return short_m
            row = wanting[np.argmax(lack_m[wanting] + short_m[wanting])]
            seed = int(self._sensors[row])
            placed = place_ring(task, self._survey, line_m, seed, self._sensors, short_m, self._failed)
            self._rings_tried[row] += 1 if placed else 2
            settled[row] = True
            if placed is None or any(placed.ring == each.ring for each in self._rings):
                short_m[row] = 0
                self._reach = self._reach.shrunk(self._reach.radius_m * (self._sensors == seed))
                continue
            self._rings.append(placed)
            settled |= np.isin(self._sensors, placed.sensors)
            rest = np.flatnonzero(~settled)
            short_m = np.zeros(len(short_m))
            short_m[rest] = self._packed(draft.packing.track, draft.windows, rest).short_m

    def _pruned(self, best: Draft, control: Control) -> Draft:
        """Without the rings, and over terrain the stops, that it turns out not to need."""
        used_m, self._courses.searches_left = self._used_m(best), PRUNING_SEARCHES
        spare = sorted((stop for stop in best.stops if stop.ring), key=lambda stop: used_m.get(stop[:2], 0))
        if self._task.airspace.ground is not None and len(best.stops) <= MOST_PRUNINGS:
            spare += [stop for stop in best.stops if not stop.ring]
        for stop in spare[:MOST_PRUNINGS]:
            at, stops = best.stops.index(stop), best.stops
            for instead in self._alternatives(stop, self._used_m(best).get(stop[:2], 0.0)):
                if control.should_stop() or self._courses.searches_left < 0:
                    return best
                draft = self._drafted([*stops[:at], *instead, *stops[at + 1 :]])
                best = min(best, draft or best, key=lambda each: each.rank)
        return best

    def _used_m(self, draft: Draft) -> dict[tuple[float, float], float]:
        """By each ring's centre, the length of its slots."""
        track, slots = draft.packing.track, draft.packing.slots
        used_m = np.bincount(
            [slot.step for slot in slots], [slot.length_m for slot in slots], len(track.steps)
        )
        return {track.circling(step).ring[:2]: float(used_m[step]) for step in track.rings}

    def _alternatives(self, stop: Stop, used_m: float) -> Iterator[list[Stop]]:
        """What might stand in a stop's place: nothing, a pass, or a ring whose laps its slots just fill."""
        yield []
        if stop.ring:
            yield [stop._replace(ring=None)]
            laps = max(math.ceil(used_m / (TAU * stop.ring.radius_m)), 1)
            for count, spare in ((laps, 1.02), (laps - 1, 1.02), (laps - 1, 1.15))[: 2 * laps - 1]:
                radius_m = self._task.rules.snap_radius(0.0, at_least_m=spare * used_m / (TAU * count) + 1)
                if radius_m != stop.ring.radius_m:
                    yield [stop._replace(ring=stop.ring._replace(radius_m=radius_m))]


def _within(place_m: list[float], centre_m: Floats, radius_m: float) -> Floats:
    """The nearest point of a disk."""
    away_m = place_m - centre_m
    return np.asarray(centre_m + away_m * min(radius_m / max(math.hypot(*away_m), 1e-9), 1.0))


def _distances_m(places_m: Floats, line_m: Floats) -> Floats:
    """From each place to a line."""
    import shapely

    return np.asarray(shapely.distance(shapely.points(places_m), shapely.linestrings(line_m)))
