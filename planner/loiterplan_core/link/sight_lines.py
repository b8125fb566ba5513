"""Whether the ground hides an aircraft from a sensor. `top_m` and `grid` are `GroundBounds.skyline`."""

import math

import numpy as np
from numpy.typing import ArrayLike

from loiterplan_core.arrays import Bools, Floats
from loiterplan_core.flight.steps import Ring
from loiterplan_core.jit import compiled

Point = tuple[float, float, float]


@compiled
def point_hidden(top_m: Floats, grid: Floats, antenna: Point, aircraft: Point) -> bool:
    """Ground off the grid counts as in the way."""
    west_m, south_m, cell_m, untested_m = grid[0], grid[1], grid[2], grid[3]
    x_m, y_m, z_m = antenna
    east_m, north_m, up_m = aircraft[0] - x_m, aircraft[1] - y_m, aircraft[2] - z_m
    across_m = math.sqrt(east_m * east_m + north_m * north_m)
    along_m = untested_m
    while along_m < across_m:
        share = along_m / across_m
        column = int((x_m + share * east_m - west_m) / cell_m + 0.5)
        row = int((y_m + share * north_m - south_m) / cell_m + 0.5)
        if not (0 <= row < top_m.shape[0] and 0 <= column < top_m.shape[1]):
            return True
        if top_m[row, column] > z_m + share * up_m:
            return True
        along_m += cell_m
    return False


@compiled
def stretch_hidden(
    top_m: Floats, grid: Floats, antenna: Point, start: Point, end: Point, stray_m: float
) -> bool:
    """From any point of a straight stretch, or from `stray_m` to either side of it."""
    east_m, north_m, up_m = end[0] - start[0], end[1] - start[1], end[2] - start[2]
    length_m = max(math.hypot(east_m, north_m), 1e-9)
    steps = int(length_m / grid[2]) + 1
    for side in (0.0, -stray_m / length_m, stray_m / length_m):
        for step in range(steps + 1):
            share = step / steps
            x_m = start[0] + share * east_m + side * north_m
            y_m = start[1] + share * north_m - side * east_m
            if point_hidden(top_m, grid, antenna, (x_m, y_m, start[2] + share * up_m)):
                return True
    return False


@compiled
def bearing_hidden(top_m: Floats, grid: Floats, antenna: Point, ring: Ring, bearing_rad: float) -> bool:
    """From one point of a ring."""
    x_m = ring.x_m + ring.radius_m * math.sin(bearing_rad)
    y_m = ring.y_m + ring.radius_m * math.cos(bearing_rad)
    return point_hidden(top_m, grid, antenna, (x_m, y_m, ring.altitude_m))


@compiled
def arc_hidden(
    top_m: Floats, grid: Floats, antenna: Point, ring: Ring, middle_rad: float, width_rad: float
) -> bool:
    """From any point of an arc."""
    steps = int(width_rad * ring.radius_m / grid[2]) + 1
    for step in range(steps + 1):
        if bearing_hidden(top_m, grid, antenna, ring, middle_rad + width_rad * (step / steps - 0.5)):
            return True
    return False


def arcs_hidden(
    top_m: Floats, grid: Floats, antennas_m: Floats, ring: ArrayLike, middle_rad: Floats, width_rad: Floats
) -> Bools:
    """For each row of `antennas_m` and its own arc."""
    return _arcs_hidden(top_m, grid, antennas_m, in_floats(ring), middle_rad, width_rad)


def in_floats(ring: ArrayLike) -> Ring:
    """Compiled code would be compiled again for a ring that held a whole number."""
    return Ring(*np.asarray(ring, dtype=float).tolist())


@compiled
def _arcs_hidden(
    top_m: Floats, grid: Floats, antennas_m: Floats, ring: Ring, middle_rad: Floats, width_rad: Floats
) -> Bools:
    result = np.zeros(len(antennas_m), np.bool_)
    for i in range(len(antennas_m)):
        antenna = antennas_m[i, 0], antennas_m[i, 1], antennas_m[i, 2]
        result[i] = arc_hidden(top_m, grid, antenna, ring, middle_rad[i], width_rad[i])
    return result
