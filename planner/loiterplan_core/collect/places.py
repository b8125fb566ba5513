"""What a single place allows: whether a leg can pass it, and which sensors are heard there."""

import numpy as np

from loiterplan_core.arrays import Bools, Floats, Ints
from loiterplan_core.collect.reasons import Reason
from loiterplan_core.collect.task import Task
from loiterplan_core.collect.windows import leg_needed_mw, stretches_hidden
from loiterplan_core.flight.profile import CUSHION_M

LEAST_BAND_M = 3.0  # between floor and ceiling, for a route to be found through a place
CUSHIONS = 2.0  # a slope often keeps a flight farther from its ceiling than one cushion


def obstacles_at(task: Task, places_m: Floats) -> dict[Reason, Bools]:
    """For each thing that can keep a leg from a place, whether it does."""
    airspace, router = task.airspace, task.router
    floor_m, ceiling_m = airspace.leg_band_m(places_m)
    least_m = min(LEAST_BAND_M, (airspace.limits.max_height_m - airspace.limits.min_height_m) / 4)
    from_home_m = np.hypot(*(places_m - router.airfield.home_m[:2]).T)
    found = {
        Reason.TOO_FAR: from_home_m > router.range_m - task.turn_radius_m,
        Reason.OFF_DEM: np.isinf(floor_m),
        Reason.STEEP: np.isfinite(floor_m) & (floor_m + least_m > ceiling_m),
    }
    if airspace.zones is not None:
        margin_m = airspace.leg_margin_m + task.turn_radius_m / 4  # for the corners beside a pass
        found[Reason.ZONES] = ~airspace.zones.clears_points(places_m, margin_m)
    return found


def is_free(task: Task, places_m: Floats) -> Bools:
    return np.asarray(~np.any(list(obstacles_at(task, places_m).values()), axis=0))


def heard_from(
    task: Task, cruise_m: float, sensors: Ints, places_m: Floats, aside_m: float = 0.0
) -> tuple[Bools, Bools]:
    """Over terrain, for each sensor and its free place: whether it is in reach, and whether also in sight.

    Both must hold for `aside_m` all round the place.
    """
    floor_m, ceiling_m = task.airspace.leg_band_m(places_m)
    cushion_m = np.minimum(CUSHIONS * CUSHION_M, (ceiling_m - floor_m) / 2)
    aircraft_m = np.column_stack([places_m, np.clip(cruise_m, floor_m + cushion_m, ceiling_m - cushion_m)])
    stray_m = np.full(len(sensors), task.airspace.limits.tracking_error_m + aside_m)
    in_reach = leg_needed_mw(task, sensors, aircraft_m, stray_m) <= task.radio.usable_mw
    heard = in_reach.copy()
    for east, north in ((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1))[: 5 if aside_m else 1]:
        at_m = aircraft_m[heard] + (east * aside_m, north * aside_m, 0)
        heard[heard] = ~stretches_hidden(task, sensors[heard], at_m, at_m, np.zeros(len(at_m)))
    return in_reach, heard
