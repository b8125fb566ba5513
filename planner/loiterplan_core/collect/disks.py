"""For each sensor, a disk anywhere in which a passing aircraft should hear it.

The disks only guide the search. Whether a sensor is heard is decided on the track that is really flown.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from loiterplan_core.arrays import TAU, Bools, Floats, Ints
from loiterplan_core.collect.lookouts import lookouts_m
from loiterplan_core.collect.passages import EASY_HEADINGS, Passages, round_trip_m
from loiterplan_core.collect.places import heard_from, is_free, obstacles_at
from loiterplan_core.collect.reasons import Reason
from loiterplan_core.collect.task import Task
from loiterplan_core.collect.tours import Room
from loiterplan_core.control import Control
from loiterplan_core.flight.course import ahead

ANYWHERE = Room(0.0, 0.0, 1e9, np.zeros((0, 0), dtype=bool))
ROOM_CELLS = 60_000
EASY_BAND_M = 30.0
BAND_WORTH = 4.0  # the metres of a disk's radius that a metre of band is worth
HEADING_WORTH_M = 15.0  # and that a heading on which a flight can pass is worth
TRIP_COST = 0.2  # and that a metre of the way there and back costs
LONG_REACH_M = 1500.0
HILLY_M = 30.0  # of relief
ROOMY_HEADINGS = 8  # of the 16, for a stop
ANCHORS_TRIED = 10
BATCH = 500

# Places round a sensor, as shares of its reach. Every other circle of them is turned by half a step.
_CIRCLES, _BEARINGS = 10, 16
_SHARES = 0.98 * (np.arange(1, _CIRCLES + 1) / _CIRCLES) ** 1.3
_TURNS = (np.arange(_BEARINGS) + np.arange(_CIRCLES)[:, None] / 2) / _BEARINGS
PATTERN = np.vstack([np.zeros(2), (_SHARES[:, None, None] * ahead(TAU * _TURNS)).reshape(-1, 2)])
_OUT = np.hypot(*PATTERN.T)
_APART = np.linalg.norm(PATTERN[:, None] - PATTERN, axis=2)


class Reach(NamedTuple):
    """One row for each sensor."""

    centre_m: Floats
    radius_m: Floats
    anchor_m: Floats  # a point of the disk at which an aircraft can fly

    def take(self, index: Ints) -> "Reach":
        return Reach._make(column[index] for column in self)

    def shrunk(self, by_m: Floats) -> Self:
        """Towards the anchors."""
        share = np.maximum(self.radius_m - by_m, 0) / np.maximum(self.radius_m, 1e-9)
        centre_m = self.anchor_m + share[:, None] * (self.centre_m - self.anchor_m)
        return self._replace(centre_m=centre_m, radius_m=share * self.radius_m)


class Survey(NamedTuple):
    """What the sensors' surroundings allow, before any tour is chosen."""

    cruise_m: float  # as the router takes it
    reach: Reach
    room: Room
    passages: Passages | None  # among hills
    reasons: dict[int, Reason]  # of the sensors that no flight can hear


def survey_sensors(task: Task, control: Control) -> Survey:
    limits, airspace = task.airspace.limits, task.airspace
    height_m, reach_m = _best_height_m(task)
    radius_m = np.maximum(reach_m - limits.tracking_error_m, 0)
    reach = Reach(task.places_m.copy(), radius_m, task.places_m.copy())
    reasons = dict.fromkeys(np.flatnonzero(task.farthest_m < limits.tracking_error_m).tolist(), Reason.WEAK)
    cruise_m = height_m
    if airspace.ground is not None:
        cruise_m = math.inf if 2 * height_m >= limits.min_height_m + limits.max_height_m else -math.inf
    survey = Survey(cruise_m, reach, ANYWHERE, None, reasons)
    if airspace.is_open and math.isinf(task.router.range_m):
        return survey
    if airspace.ground is not None and airspace.ground.relief_m > HILLY_M:
        survey = survey._replace(passages=Passages(task.router))

    doubtful = np.ones(len(radius_m), dtype=bool) if airspace.ground else ~is_free(task, task.places_m)
    doubtful[list(reasons)] = False
    rows = np.flatnonzero(doubtful)
    if airspace.ground is not None and len(rows) and np.median(radius_m) > LONG_REACH_M:
        found_m = lookouts_m(task, cruise_m, survey.passages, rows)
        seen = ~np.isnan(found_m[:, 0])
        reach.centre_m[rows[seen]] = reach.anchor_m[rows[seen]] = found_m[seen]
        reach.radius_m[rows[seen]] = 0
        rows = rows[~seen]
    for batch in np.array_split(rows, len(rows) // BATCH + 1):
        _fit_disks(task, survey, batch, control)
    return survey._replace(room=_room(task, survey))


def _best_height_m(task: Task) -> tuple[float, Floats]:
    """The height from which the most sensors are heard, and the farthest. Also each one's reach there."""
    limits = task.airspace.limits
    heights_m = np.unique(np.round(np.linspace(limits.min_height_m, limits.max_height_m, 13), 2))
    losses_db, of_sensor, counts = np.unique(task.sensors.loss_db, return_inverse=True, return_counts=True)
    some = slice(None, None, len(losses_db) // 200 + 1)
    reaches_m = task.radio.reaches_m(heights_m[:, None], losses_db[some])
    heard = (reaches_m > limits.tracking_error_m) @ counts[some]
    height_m = float(heights_m[np.lexsort((reaches_m @ counts[some], heard))[-1]])
    return height_m, task.radio.reaches_m(height_m, losses_db)[of_sensor]


def _room(task: Task, survey: Survey) -> Room:
    reach = survey.reach
    spans_m = reach.radius_m[:, None] + 1
    low_m, high_m = (reach.centre_m - spans_m).min(axis=0), (reach.centre_m + spans_m).max(axis=0)
    cell_m = max(math.sqrt(np.prod(high_m - low_m) / ROOM_CELLS), task.turn_radius_m / 3)
    axes_m = (np.arange(low, high + cell_m, cell_m) for low, high in zip(low_m, high_m, strict=True))
    places_m = np.stack(np.meshgrid(*axes_m), axis=-1)
    free = is_free(task, places_m.reshape(-1, 2)).reshape(places_m.shape[:2])
    if survey.passages:
        free &= np.isfinite(survey.passages.trips_m(places_m)).sum(axis=-1) >= ROOMY_HEADINGS
    return Room(float(low_m[0]), float(low_m[1]), cell_m, free)


def _fit_disks(task: Task, survey: Survey, rows: Ints, control: Control) -> None:
    """Fits these sensors' disks to the places round them, or gives the reasons why they have none."""
    reach, is_flat, shape = survey.reach, task.airspace.ground is None, (len(rows), len(PATTERN))
    span_m = np.maximum(reach.radius_m[rows] * (1 if is_flat else 1.3), 1.0)  # higher ground hears farther
    span_m = np.minimum(span_m, math.inf if is_flat else LONG_REACH_M)
    places_m = task.places_m[rows, None] + span_m[:, None, None] * PATTERN
    obstacles = {why: at.reshape(shape) for why, at in obstacles_at(task, places_m.reshape(-1, 2)).items()}
    free = ~np.any(list(obstacles.values()), axis=0)
    in_reach, heard = free.copy(), free.copy()
    if not is_flat:
        in_reach[free], heard[free] = heard_from(
            task, survey.cruise_m, rows[np.nonzero(free)[0]], places_m[free]
        )

    for n, sensor in enumerate(rows.tolist()):
        good = np.flatnonzero(heard[n])
        if not len(good):
            own = {why: at[n] for why, at in obstacles.items()}
            survey.reasons[sensor] = _why_unheard(in_reach[n], own)
        elif is_flat:
            reach.anchor_m[sensor] = places_m[n, good[min(len(good) // 8, 4)]]  # near, yet not on the edge
        else:
            # The widest disks that hold no place where an aircraft could fly and would not hear.
            clear = _APART[good][:, free[n] & ~heard[n]].min(axis=1, initial=np.inf)
            radius_m = span_m[n] * np.maximum(np.minimum(clear - 0.08, _OUT[good].max() - _OUT[good]), 0)
            floor_m, ceiling_m = task.airspace.leg_band_m(places_m[n, good])
            worth_m = radius_m + BAND_WORTH * np.minimum(ceiling_m - floor_m, EASY_BAND_M)
            best = _best_anchor(task, survey.passages, places_m[n, good], worth_m, control)
            reach.centre_m[sensor] = reach.anchor_m[sensor] = places_m[n, good[best]]
            reach.radius_m[sensor] = radius_m[best]


def _best_anchor(
    task: Task, passages: Passages | None, places_m: Floats, worth_m: Floats, control: Control
) -> int:
    """Among hills, a place counts for more if it is a short way from home and has room to turn."""
    if passages is None:
        return int(worth_m.argmax())
    trips_m = passages.trips_m(places_m)
    headings, trip_m = np.isfinite(trips_m).sum(axis=1), np.minimum(trips_m.min(axis=1), 1e6)
    order = np.argsort(TRIP_COST * trip_m - HEADING_WORTH_M * headings - worth_m, kind="stable").tolist()
    for each in order[:ANCHORS_TRIED]:
        if headings[each] >= EASY_HEADINGS or not headings[each] or control.should_stop():
            return int(each if headings[each] else order[0])
        if math.isfinite(round_trip_m(task.router, *places_m[each].tolist())):
            return int(each)
    return int(order[0])


def _why_unheard(free_in_reach: Bools, obstacles: dict[Reason, Bools]) -> Reason:
    if free_in_reach.any():
        return Reason.HIDDEN
    near = _OUT < 0.5
    reason = max(obstacles, key=lambda why: obstacles[why][near].sum())
    return reason if obstacles[reason][near].any() else Reason.WEAK
