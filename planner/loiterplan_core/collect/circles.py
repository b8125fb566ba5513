"""Where to circle for the data that a flight's legs cannot take."""

import math
from typing import NamedTuple

import numpy as np

from loiterplan_core.airspace.clearance import sample_line
from loiterplan_core.arrays import TAU, Floats, Ints
from loiterplan_core.collect.disks import PATTERN, ROOMY_HEADINGS, Survey
from loiterplan_core.collect.packing import WELL_HEARD
from loiterplan_core.collect.task import Task
from loiterplan_core.collect.windows import ring_arcs, ring_needed_mw
from loiterplan_core.flight.profile import CUSHION_M
from loiterplan_core.flight.steps import Ring

RADII = (1.0, 1.4, 2.0, 2.8, 4.0)  # as multiples of the least
ON_LINE = 24  # centres tried along the tour
MOST_WEIGHED = 200  # sensors, in the first ranking
RINGS_JUDGED = 6  # in full, with their sight lines. Any more are judged only until one will do
MOST_JUDGED = 60
DEAD_RADII = 4.0  # about so much of the way in and out carries no slot
_OFF_RAD = (np.arange(6) + 0.5) * math.pi / 6 * np.array([0.2, 1, 1, 1, 1, 12 / 11])


class Placed(NamedTuple):
    ring: Ring
    sensors: Ints  # that count on it


def usual_radius_m(task: Task, reach_m: float) -> float:
    """A small ring hears more sensors, but is flown wide, which costs time."""
    return task.rules.snap_radius(min(reach_m / 4, 2 * task.rules.min_radius_m))


def lap_m(task: Task, radius_m: float) -> float:
    """The length of leg that takes as much of the battery as one lap."""
    performance = task.router.performance
    return performance.slowest_lap_s(radius_m) * performance.slowest_mps


def place_ring(
    task: Task, survey: Survey, line_m: Floats, seed: int, sensors: Ints, short_m: Floats, failed: list[Ring]
) -> Placed | None:
    """The ring that hears `seed` and wastes least time for each metre of slots that it makes up.

    `line_m` is the tour so far. `sensors` are the flight's, in order, and `short_m` is what each lacks.
    """
    cruise_m, own = survey.cruise_m, int(np.searchsorted(sensors, seed))
    from_seed_m = np.hypot(*(task.places_m[sensors] - task.places_m[seed]).T)
    near = np.flatnonzero((short_m > 0) & (from_seed_m <= task.farthest_m[seed] + task.farthest_m[sensors]))
    stride = len(near) // MOST_WEIGHED + 1
    weighed = np.append(own, near[near != own][::stride])
    weights_m = np.append(short_m[own], short_m[weighed[1:]] * stride)

    ranked = []
    for x_m, y_m, detour_m in _centres_m(task, survey, line_m, seed).tolist():
        if any(math.dist((x_m, y_m), ring[:2]) < ring.radius_m for ring in failed):
            continue
        for radius_m in dict.fromkeys(
            task.rules.snap_radius(task.rules.min_radius_m * each) for each in RADII
        ):
            ring = Ring(x_m, y_m, radius_m, _likely_altitude_m(task, cruise_m, x_m, y_m))
            closes = ring_needed_mw(task, sensors[weighed], ring, _OFF_RAD[:, None]) <= task.radio.usable_mw
            shares = np.maximum(closes.mean(axis=0), 0.02)  # the seed may yet be heard at another altitude
            ranked.append((_waste(task, ring, detour_m, shares, weights_m), detour_m, ring))

    judged: list[tuple[float, Ring]] = []
    rings = (
        (each, detour_m)
        for _, detour_m, ring in sorted(ranked)
        for each in _flyable(task, cruise_m, ring, seed)
    )
    for count, (ring, detour_m) in enumerate(rings):
        if count >= (RINGS_JUDGED if judged else MOST_JUDGED):
            break
        shares = heard_shares(task, ring, sensors[weighed])
        if shares[0] * TAU * ring.radius_m > 2 * min(short_m[own], 8 * task.slowest_gateway.empty_m + 1):
            judged.append((_waste(task, ring, detour_m, shares, weights_m), ring))
    if not judged:
        return None
    ring = min(judged)[1]
    return Placed(ring, np.union1d(sensors[heard_shares(task, ring, sensors) > 0.99], [seed]))


def heard_shares(task: Task, ring: Ring, sensors: Ints) -> Floats:
    """The share of a lap for which each sensor is heard."""
    row, first_rad, last_rad = ring_arcs(task, ring, sensors)
    return np.bincount(row, last_rad - first_rad, len(sensors)) / TAU


def _waste(task: Task, ring: Ring, detour_m: float, shares: Floats, short_m: Floats) -> float:
    """The battery's metres for each metre of slots. The first sensor is the seed, which must be finished."""
    counted = np.append(True, shares[1:] > max(WELL_HEARD, 0.9))
    made_up_m, round_m = short_m[counted].sum(), TAU * ring.radius_m
    laps = math.ceil(max(made_up_m, short_m[0] / shares[0]) / round_m) + task.router.performance.extra_laps
    # A ring that barely hears its seed may miss it when the arc is measured in full.
    doubt = 1 + max(0.25 - shares[0], 0) * 20
    return float(
        doubt * (laps * lap_m(task, ring.radius_m) + DEAD_RADII * ring.radius_m + detour_m) / made_up_m
    )


def _centres_m(task: Task, survey: Survey, line_m: Floats, seed: int) -> Floats:
    """Rows of x, y and the detour to get there: places on the tour, and round the sensor."""
    place_m, reach_m, least_m = task.places_m[seed], task.farthest_m[seed], task.rules.min_radius_m
    points_m, _ = sample_line(line_m, least_m)
    on_line_m = points_m[np.hypot(*(points_m - place_m).T) < reach_m]
    if task.airspace.ground is None:
        around_m = np.vstack([0.7 * reach_m * PATTERN[::7], least_m * PATTERN[-16::4]])
    else:
        around_m = min(reach_m, 12 * least_m) * PATTERN[::3]
    by_anchor_m = survey.reach.anchor_m[seed] + 3 * least_m * PATTERN[::19]
    centres_m = np.vstack([on_line_m[:: len(on_line_m) // ON_LINE + 1], place_m + around_m, by_anchor_m])
    if survey.passages is not None:
        centres_m = centres_m[np.isfinite(survey.passages.trips_m(centres_m)).sum(axis=1) >= ROOMY_HEADINGS]
    to_corners_m = np.linalg.norm(centres_m[:, None] - line_m, axis=2)
    detours_m = to_corners_m[:, :-1] + to_corners_m[:, 1:] - np.hypot(*np.diff(line_m, axis=0).T)
    # A ring right by the takeoff point or the arrival takes a loop to line up with.
    crowded_m = 4 * np.maximum(5 * least_m - to_corners_m[:, [0, -1]].min(axis=1), 0)
    return np.column_stack([centres_m, detours_m.min(axis=1) + crowded_m])


def _likely_altitude_m(task: Task, cruise_m: float, x_m: float, y_m: float) -> float:
    if math.isfinite(cruise_m):
        return cruise_m
    limits = task.airspace.limits
    return task.rules.ground_at(x_m, y_m) + (limits.min_height_m + 2 * limits.max_height_m) / 3


def _flyable(task: Task, cruise_m: float, ring: Ring, seed: int) -> list[Ring]:
    """The ring at cruising altitude, or at its lowest if only that reaches the seed, or else nothing."""
    band_m = task.rules.band_m(*ring[:3])
    if isinstance(band_m, str):
        return []
    floor_m, ceiling_m = band_m
    cushion_m = 0.0 if task.airspace.ground is None else min(CUSHION_M, (ceiling_m - floor_m) / 2)
    for altitude_m in (min(max(cruise_m, floor_m + cushion_m), ceiling_m - cushion_m), floor_m + cushion_m):
        level = ring._replace(altitude_m=altitude_m)
        if ring_needed_mw(task, np.array([seed]), level, np.zeros(1)) <= task.radio.usable_mw:
            return [level]
    return []
