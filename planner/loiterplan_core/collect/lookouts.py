"""Lookouts: a few places that between them see the sensors of a radio with a long reach.

Over terrain, such a sensor is heard from wherever the ground does not hide it, which is far from a disk.
"""

import math

import numpy as np

from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.collect.passages import EASY_HEADINGS, Passages, round_trip_m
from loiterplan_core.collect.places import heard_from, is_free
from loiterplan_core.collect.task import Task

GRID_PLACES = 900
MOST_PAIRS = 300_000  # of a place and a sensor
STOP_RADII = 4.0  # what one more lookout costs, beyond the way to it


def lookouts_m(task: Task, cruise_m: float, passages: Passages | None, sensors: Ints) -> Floats:
    """For each sensor, its lookout. NaN if none sees it."""
    places_m, detours_m = _places_m(task, passages, sensors)
    found_m = np.full((len(sensors), 2), np.nan)
    sees = np.zeros((len(places_m), len(sensors)), dtype=bool)
    for index, place_m in enumerate(places_m):
        at_m = np.broadcast_to(place_m, (len(sensors), 2))
        sees[index] = heard_from(task, cruise_m, sensors, at_m, task.turn_radius_m)[1]

    # Next comes the place that sees the most new sensors for the way to it.
    away_m = np.hypot(*(places_m - task.router.airfield.home_m[:2]).T)
    chosen, unseen = [], sees.any(axis=0)
    while unseen.any():
        cost_m = away_m + detours_m + STOP_RADII * task.turn_radius_m
        best = int(np.argmax(sees[:, unseen].sum(axis=1) / cost_m))
        if passages is not None and math.isinf(round_trip_m(task.router, *places_m[best].tolist())):
            sees[best] = False
            unseen &= sees.any(axis=0)
            continue
        chosen.append(best)
        unseen &= ~sees[chosen[-1]]
        away_m = np.minimum(away_m, np.hypot(*(places_m - places_m[chosen[-1]]).T))
    for index in list(chosen):  # a later one may see all that an earlier one does
        if np.all(sees[chosen][:, sees[index]].sum(axis=0) > 1):
            chosen.remove(index)

    for index in reversed(chosen):
        found_m[sees[index]] = places_m[index]
    return found_m


def _places_m(task: Task, passages: Passages | None, sensors: Ints) -> tuple[Floats, Floats]:
    """Places with room to turn, and how much longer than straight the way to each is."""
    home_m, pad_m = task.router.airfield.home_m[:2], 10 * task.turn_radius_m
    low_m = np.minimum(task.places_m[sensors].min(axis=0), home_m) - pad_m
    high_m = np.maximum(task.places_m[sensors].max(axis=0), home_m) + pad_m
    count = min(GRID_PLACES, max(MOST_PAIRS // len(sensors), 50))
    cell_m = math.sqrt(np.prod(high_m - low_m) / count)
    axes_m = (np.arange(low, high, cell_m) for low, high in zip(low_m, high_m, strict=True))
    places_m = np.stack(np.meshgrid(*axes_m), axis=-1).reshape(-1, 2)
    places_m = places_m[is_free(task, places_m)]
    if passages is None:
        return places_m, np.zeros(len(places_m))
    trips_m = passages.trips_m(places_m)
    roomy = np.isfinite(trips_m).sum(axis=1) >= EASY_HEADINGS
    detours_m = np.maximum(trips_m.min(axis=1) / 2 - np.hypot(*(places_m - home_m).T), 0)
    return places_m[roomy], detours_m[roomy]
