"""Heights between a raster's cells."""

import numpy as np

from loiterplan_core.airspace.terrain import Terrain
from loiterplan_core.arrays import Floats, Ints
from loiterplan_io.frame import LocalFrame
from loiterplan_io.terrain.raster import Raster

PEAK_TOLERANCE_M = 1.0
_BLOCK = 1024  # cells read at a time, each way


def pixels_per_m(raster: Raster, frame: LocalFrame, x_m: float, y_m: float) -> Floats:
    """How column and row (rows) change with a metre east and north (columns)."""
    steps = np.array([[0, 1, 0, -1, 0], [0, 0, 1, 0, -1]])
    pixels = np.array(raster.to_pixels(*frame.to_degrees(x_m + steps[0], y_m + steps[1])))
    ahead, behind = pixels[:, 1:3] - pixels[:, :1], pixels[:, :1] - pixels[:, 3:]
    return np.where(np.abs(ahead) < np.abs(behind), ahead, behind)  # one side may cross the map's seam


def _blocks(raster: Raster, column: Floats, row: Floats) -> list[np.ndarray]:
    """The points on the raster, in groups that each need one small window."""
    on = np.flatnonzero(raster.spans(column, row))
    block = (row[on] // _BLOCK).astype(np.int64) << 32 | (column[on] // _BLOCK).astype(np.int64)
    order = np.argsort(block, kind="stable")
    return np.split(on[order], np.flatnonzero(np.diff(block[order])) + 1) if len(on) else []


def _window(
    raster: Raster, column: Floats, row: Floats, pad: tuple[int, int]
) -> tuple[Floats, Floats, Floats]:
    """The cells round some points, and the points' coordinates in that window."""
    left, top = max(0, int(column.min()) - pad[0]), max(0, int(row.min()) - pad[1])
    right, bottom = (
        min(raster.width, int(column.max()) + pad[0] + 1),
        min(raster.height, int(row.max()) + pad[1] + 1),
    )
    return raster.read((top, bottom), (left, right)), column - left, row - top


def bilinear(raster: Raster, column: Floats, row: Floats) -> Floats:
    """Over the known cells; NaN where a point's own cell is unknown."""
    heights = np.full(len(column), np.nan)
    for group in _blocks(raster, column, row):
        cells, u, v = _window(raster, column[group], row[group], (1, 1))
        known = np.isfinite(cells[v.astype(int), u.astype(int)])
        cells = np.pad(cells, 1, constant_values=np.nan)
        (du, left), (dv, top) = np.modf(u + 0.5), np.modf(v + 0.5)  # values stand at the cells' centres
        corners = np.array([cells[top.astype(int) + j, left.astype(int) + i] for j in (0, 1) for i in (0, 1)])
        weights = np.array([(1 - du) * (1 - dv), du * (1 - dv), (1 - du) * dv, du * dv]) * np.isfinite(
            corners
        )
        heights[group[known]] = np.nansum(corners * weights, axis=0)[known] / weights.sum(axis=0)[known]
    return heights


def highest(raster: Raster, column: Floats, row: Floats, reach: Floats) -> Floats:
    """The highest cell within `reach` columns and rows of each point; unknown if any of them is."""
    from scipy.ndimage import maximum_filter

    across, down = (int(2 * side) + 1 for side in reach)
    heights = np.full(len(column), np.nan)
    for group in _blocks(raster, column, row):
        cells, u, v = _window(raster, column[group], row[group], (across // 2 + 2, down // 2 + 2))
        tops = maximum_filter(np.where(np.isnan(cells), np.inf, cells), (down, across), mode="nearest")
        # The filter's window starts half its size before the cell that holds its result.
        i = np.minimum(np.ceil(u - 0.5 - reach[0]).astype(int) + across // 2, tops.shape[1] - 1)
        j = np.minimum(np.ceil(v - 0.5 - reach[1]).astype(int) + down // 2, tops.shape[0] - 1)
        heights[group] = tops[np.maximum(j, 0), np.maximum(i, 0)]
    return np.where(np.isinf(heights), np.nan, heights)


def restore_peaks(
    terrain: Terrain, raster: Raster, nodes: Ints, column: Floats, row: Floats, m_per_pixel: Floats
) -> None:
    """Resampling blunts crests. Raise the nodes round any source cell too far above the surface."""
    grid_m, cell_m = terrain.elevation_m, terrain.cell_m
    north, east = np.divmod(nodes, grid_m.shape[1])
    lift_m = np.zeros(grid_m.shape)
    for across, down in ((0, 0), (1, 0), (0, 1), (1, 1)):
        centre = np.array([np.floor(column - 0.5) + across + 0.5, np.floor(row - 0.5) + down + 0.5])
        u, v = (east, north) + m_per_pixel @ (centre - (column, row)) / cell_m
        surface_m = terrain.at(terrain.west_m + u * cell_m, terrain.south_m + v * cell_m)
        short_m = bilinear(raster, centre[0], centre[1]) - surface_m - PEAK_TOLERANCE_M
        blunted = short_m > 0
        left = np.minimum(u[blunted].astype(int), grid_m.shape[1] - 2)
        below = np.minimum(v[blunted].astype(int), grid_m.shape[0] - 2)
        np.maximum.at(
            lift_m,
            (below + np.array([[0], [0], [1], [1]]), left + np.array([[0], [1], [0], [1]])),
            short_m[blunted],
        )
    grid_m += lift_m
