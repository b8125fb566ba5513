"""The highest and lowest ground near any point, always erring on the safe side."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from loiterplan_core.airspace.terrain import Terrain
from loiterplan_core.arrays import Floats

FINE_CELL_M = 5.0
MAX_FINE_CELLS = 3_000_000
# Lines are sampled a cell apart and looked up at the nearest node; this many cells cover both.
SAMPLING_CELLS = 2.0


class GroundBounds:
    """Lookups are at most `cell_m` apart along a line. Unknown ground is infinitely high and low."""

    def __init__(self, terrain: Terrain, tracking_error_m: float, corridor_m: float) -> None:
        self.terrain = terrain
        rows, columns = terrain.elevation_m.shape
        parts = max(
            1, min(math.ceil(terrain.cell_m / FINE_CELL_M), math.isqrt(MAX_FINE_CELLS // (rows * columns)))
        )
        self.cell_m = terrain.cell_m / parts
        self._nodes_m = _subdivide(terrain.elevation_m, parts)
        known_m = self._nodes_m[~np.isnan(self._nodes_m)]
        self.relief_m = float(np.ptp(known_m)) if len(known_m) else 0.0
        # A coarse DEM's own cells may lie this far from a point, whatever the surface between them does.
        near_m = max(tracking_error_m, terrain.cell_m / math.sqrt(2))
        self._high_m = self._highest(self._nodes_m, near_m, np.inf)
        self._low_m = -self._highest(-_subdivide(_deepened(terrain.elevation_m), parts), near_m, np.inf)
        self._corridor_m = self._highest(self._nodes_m, max(corridor_m, near_m), -np.inf)

    def high_m(self, x_m: ArrayLike, y_m: ArrayLike) -> Floats:
        """Within the tracking error."""
        return self._look_up(self._high_m, x_m, y_m, np.inf)

    def low_m(self, x_m: ArrayLike, y_m: ArrayLike) -> Floats:
        return self._look_up(self._low_m, x_m, y_m, -np.inf)

    def corridor_m(self, x_m: ArrayLike, y_m: ArrayLike) -> Floats:
        """The highest known ground that a turn could take the aircraft over."""
        return self._look_up(self._corridor_m, x_m, y_m, np.inf)

    @cached_property
    def grids_m(self) -> tuple[Floats, Floats, Floats]:
        """The nodes behind `corridor_m`, `low_m` and `high_m`, for compiled code."""
        corridor_m, low_m, high_m = map(np.ascontiguousarray, (self._corridor_m, self._low_m, self._high_m))
        return corridor_m, low_m, high_m

    def lowest_known_m(self, x_m: Floats, y_m: Floats, within_m: float) -> Floats:
        """No known ground within that distance is lower."""
        from scipy.ndimage import minimum_filter

        size = 2 * math.ceil(within_m / self.cell_m + SAMPLING_CELLS) + 1
        return self._look_up(
            minimum_filter(np.nan_to_num(self._nodes_m, nan=np.inf), size), x_m, y_m, -np.inf
        )

    @cached_property
    def skyline(self) -> tuple[Floats, Floats]:
        """For sight lines: the ground's top, and west, south, cell size and the distance left untested."""
        terrain = self.terrain
        grid = np.array([terrain.west_m, terrain.south_m, self.cell_m, 2 * terrain.cell_m])
        return np.ascontiguousarray(self._highest(self._nodes_m, 0.0, np.inf)), grid

    def _highest(self, nodes_m: Floats, within_m: float, unknown_m: float) -> Floats:
        """A maximum filter over a disc, row by row, which is far quicker than a general footprint."""
        from scipy.ndimage import maximum_filter1d

        radius = within_m / self.cell_m + SAMPLING_CELLS
        span, rows = int(radius), len(nodes_m)
        padded = np.pad(
            np.where(np.isnan(nodes_m), unknown_m, nodes_m), ((span, span), (0, 0)), constant_values=unknown_m
        )
        result = np.full(nodes_m.shape, -np.inf)
        size = 0
        for shift in range(span + 1):
            if size != (size := 2 * int(math.sqrt(radius**2 - shift**2)) + 1):
                chord = maximum_filter1d(padded, size, axis=1, mode="constant", cval=unknown_m)
            for first in {span - shift, span + shift}:
                np.maximum(result, chord[first : first + rows], out=result)
        return result

    def _look_up(self, grid: Floats, x_m: ArrayLike, y_m: ArrayLike, outside_m: float) -> Floats:
        column = np.rint((np.asarray(x_m) - self.terrain.west_m) / self.cell_m).astype(np.int64)
        row = np.rint((np.asarray(y_m) - self.terrain.south_m) / self.cell_m).astype(np.int64)
        inside = (row >= 0) & (row < grid.shape[0]) & (column >= 0) & (column < grid.shape[1])
        return np.where(inside, grid[row * inside, column * inside], outside_m)


def _deepened(grid_m: Floats) -> Floats:
    """Resampling fills in hollows, so each is taken to be twice as deep as it looks."""
    edged_m = np.pad(grid_m, 1, constant_values=np.nan)
    around_m = (edged_m[:-2, 1:-1] + edged_m[2:, 1:-1] + edged_m[1:-1, :-2] + edged_m[1:-1, 2:]) / 4
    return np.asarray(grid_m - np.fmax(around_m - grid_m, 0))


def _subdivide(grid_m: Floats, parts: int) -> Floats:
    return _subdivide_rows(_subdivide_rows(grid_m, parts).T, parts).T


def _subdivide_rows(rows_m: Floats, parts: int) -> Floats:
    """Linear interpolation between rows, keeping the original ones."""
    result = np.empty(((len(rows_m) - 1) * parts + 1, rows_m.shape[1]))
    result[::parts] = rows_m
    for part in range(1, parts):
        result[part::parts] = rows_m[:-1] + (rows_m[1:] - rows_m[:-1]) * (part / parts)
    return result
