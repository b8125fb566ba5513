"""Ground elevation on a square grid in the local frame."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from loiterplan_core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Terrain:
    """`elevation_m[row, column]` lies at x = west_m + column × cell_m, y = south_m + row × cell_m.

    NaN is unknown ground. The grid has at least two rows and two columns.
    """

    west_m: float
    south_m: float
    cell_m: float
    elevation_m: Floats

    def at(self, x_m: ArrayLike, y_m: ArrayLike) -> Floats:
        """Bilinear elevation; NaN off the grid or where any of the four nodes is unknown."""
        grid = self.elevation_m
        rows, columns = grid.shape
        u = (np.asarray(x_m, dtype=float) - self.west_m) / self.cell_m
        v = (np.asarray(y_m, dtype=float) - self.south_m) / self.cell_m
        inside = (u >= 0) & (u <= columns - 1) & (v >= 0) & (v <= rows - 1)
        column = np.minimum(np.where(inside, u, 0).astype(np.int64), columns - 2)
        row = np.minimum(np.where(inside, v, 0).astype(np.int64), rows - 2)
        u, v = u - column, v - row
        south = grid[row, column] * (1 - u) + grid[row, column + 1] * u
        north = grid[row + 1, column] * (1 - u) + grid[row + 1, column + 1] * u
        return np.where(inside, south * (1 - v) + north * v, np.nan)
