"""What each upload is likely to cost a tour, for the search in the plane."""

import numpy as np

from loiterplan_core.arrays import TAU, Floats
from loiterplan_core.collect.circles import DEAD_RADII, lap_m, usual_radius_m
from loiterplan_core.collect.disks import Reach
from loiterplan_core.collect.task import Task
from loiterplan_core.collect.tours import Disks

CELL_RADII = 1.8  # a square of this side is as large as a disk, and as long as a pass through it
LEAST_CELL_M = 200.0
MOST_CELL_M = 2000.0


def turn_cost_m(task: Task) -> float:
    return 0.3 * task.turn_radius_m


def cell_m(radius_m: Floats) -> float:
    return float(np.clip(CELL_RADII * np.median(radius_m), LEAST_CELL_M, MOST_CELL_M))


def crowd_m(places_m: Floats, radius_m: Floats, length_m: Floats) -> Floats:
    """For each sensor, the sum of `length_m` over those that would share a pass with it."""
    total_m = np.zeros(len(places_m))
    for shift in (0.0, 0.5):  # two grids, so that it matters less where their lines fall
        column, row = np.floor(places_m / cell_m(radius_m) + shift).astype(np.int64).T
        cell = np.unique(column * 2**32 + row, return_inverse=True)[1]
        total_m += np.bincount(cell, length_m)[cell] / 2
    return total_m


def fitted(task: Task, reach: Reach, wanted_m: Floats) -> tuple[Reach, Floats]:
    """The disks, less room for the slots, and the circling that each upload is likely to add."""
    radius_m = usual_radius_m(task, float(np.median(reach.radius_m)))
    crowded_m = crowd_m(reach.centre_m, reach.radius_m, wanted_m)
    circled = np.maximum(1 - cell_m(reach.radius_m) / crowded_m, 0)  # the share that a pass cannot take
    joining_m = lap_m(task, radius_m) + DEAD_RADII * radius_m
    circling_m = circled * wanted_m * (lap_m(task, radius_m) / (TAU * radius_m) + joining_m / crowded_m)

    chord_m = wanted_m + task.slowest_gateway.boot_m
    depth_m = np.minimum(
        chord_m / 2, np.maximum(chord_m**2 / (8 * reach.radius_m + 1), 0.4 * task.turn_radius_m)
    )
    depth_m = np.where(circled > 0.3, radius_m, np.minimum(depth_m, reach.radius_m / 2))
    return reach.shrunk(depth_m + 0.5), circling_m


def as_disks(task: Task, reach: Reach) -> Disks:
    """With the takeoff point and the arrival as the last two, and with no loads yet."""
    ends_m = np.array([task.router.takeoff.pivot[:2], task.router.arrival.pivot[:2]], dtype=float)
    x_m, y_m, anchor_x_m, anchor_y_m = (
        np.append(places_m[:, axis], ends_m[:, axis])
        for places_m in (reach.centre_m, reach.anchor_m)
        for axis in (0, 1)
    )
    count = len(x_m)
    radius_m = np.append(reach.radius_m, (0.0, 0.0))
    return Disks(
        x_m,
        y_m,
        radius_m,
        anchor_x_m,
        anchor_y_m,
        np.zeros(count),
        np.zeros(count),
        np.ones(count),
        np.zeros(count, dtype=bool),
    )
