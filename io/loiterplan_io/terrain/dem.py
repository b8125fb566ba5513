"""Ground elevation from a DEM: at points, and as a grid in the local frame."""

import math
import os

import numpy as np
from numpy.typing import ArrayLike

from loiterplan_core.airspace.terrain import Terrain
from loiterplan_core.arrays import Bools, Floats
from loiterplan_core.errors import InputError
from loiterplan_io.frame import LocalFrame
from loiterplan_io.survey.wording import position
from loiterplan_io.terrain.raster import Raster, open_raster

MAX_CELLS = 2_000_000
MIN_CELL_M = 5.0
PEAK_TOLERANCE_M = 1.0
_MAX_SIDE = 9_990  # plan.json holds 10,000 rows or columns
_TILE = 1024  # cells read at a time, each way

Box = tuple[float, float, float, float]  # west, south, east, north


def sample_elevation(path: str | os.PathLike[str], lon: ArrayLike, lat: ArrayLike) -> Floats:
    """Metres above sea level, bilinear over the known cells; NaN where a point's own cell is unknown."""
    lon, lat = np.broadcast_arrays(np.asarray(lon, dtype=float), np.asarray(lat, dtype=float))
    with open_raster(path) as raster:
        return _bilinear(raster, *raster.to_pixels(lon.ravel(), lat.ravel())).reshape(lon.shape)


def read_terrain(path: str | os.PathLike[str], frame: LocalFrame, bounds_m: Box) -> tuple[Terrain, list[str]]:
    """The ground within `bounds_m`, as far as the raster reaches, and what was assumed of it."""
    with open_raster(path) as raster:
        west, south, east, north = _overlap(raster, frame, bounds_m)
        pixels_per_m = _pixels_per_m(raster, frame, (west + east) / 2, (south + north) / 2)
        native_m = 1 / float(np.hypot(*pixels_per_m.T).max())
        width_m, height_m = east - west, north - south
        finest_m = max(
            MIN_CELL_M, math.sqrt(width_m * height_m / MAX_CELLS), max(width_m, height_m) / _MAX_SIDE
        )
        coarsened = native_m < 0.98 * finest_m
        # A DEM much coarser than the survey would leave too few nodes on it.
        cell_m = round(max(finest_m, min(native_m, max(width_m, height_m) / 4)), 2)
        x_m, y_m = (
            cell_m * np.arange(math.floor(low / cell_m), math.floor(high / cell_m) + 2)
            for low, high in ((west, east), (south, north))
        )
        lon, lat = frame.to_degrees(*np.meshgrid(x_m, y_m))
        column, row = raster.to_pixels(lon.ravel(), lat.ravel())
        if coarsened:
            # Each cell raises all four nodes round it, so the surface between them never dips below it.
            heights = _highest(raster, column, row, np.abs(pixels_per_m).sum(axis=1) * cell_m)
            raster.assumptions.append(
                f"The DEM's {native_m:.3g} m cells are merged into {cell_m:.3g} m cells, "
                "each as high as its highest ground."
            )
        else:
            heights = _bilinear(raster, column, row)
        if np.isnan(heights).all():
            raise InputError(
                f"it holds only no-data round {position(frame.lon, frame.lat)}. "
                "Give a DEM that covers the survey."
            )
        if not np.nan_to_num(heights).any():
            raster.assumptions.append(
                "The DEM is exactly 0 m all round the survey; check that it is not blank there."
            )
        terrain = Terrain(float(x_m[0]), float(y_m[0]), cell_m, heights.reshape(lon.shape))
        if not coarsened:
            _restore_peaks(terrain, raster, column, row, np.linalg.inv(pixels_per_m).astype(float))
        return terrain, raster.assumptions


def _restore_peaks(
    terrain: Terrain, raster: Raster, column: Floats, row: Floats, m_per_pixel: Floats
) -> None:
    """Resampling blunts crests. Raise the nodes round any source cell too far above the surface."""
    grid_m, cell_m = terrain.elevation_m, terrain.cell_m
    north, east = np.divmod(np.arange(grid_m.size), grid_m.shape[1])
    lift_m = np.zeros(grid_m.shape)
    for across, down in ((0, 0), (1, 0), (0, 1), (1, 1)):
        centre = np.array([np.floor(column - 0.5) + across + 0.5, np.floor(row - 0.5) + down + 0.5])
        u, v = (east, north) + m_per_pixel @ (centre - (column, row)) / cell_m
        surface_m = terrain.at(terrain.west_m + u * cell_m, terrain.south_m + v * cell_m)
        short_m = _bilinear(raster, centre[0], centre[1]) - surface_m - PEAK_TOLERANCE_M
        blunted = short_m > 0
        left = np.minimum(u[blunted].astype(int), grid_m.shape[1] - 2)
        below = np.minimum(v[blunted].astype(int), grid_m.shape[0] - 2)
        np.maximum.at(
            lift_m,
            (below + np.array([[0], [0], [1], [1]]), left + np.array([[0], [1], [0], [1]])),
            short_m[blunted],
        )
    grid_m += lift_m


def _on(raster: Raster, column: Floats, row: Floats) -> Bools:
    return (column >= 0) & (column < raster.width) & (row >= 0) & (row < raster.height)


def _overlap(raster: Raster, frame: LocalFrame, bounds_m: Box) -> Box:
    """The part of the bounds that the raster covers. Each is probed, since either may be far the larger."""
    west, south, east, north = bounds_m
    share = np.linspace(0, 1, 65)
    across, up = (grid.ravel() for grid in np.meshgrid(share, share))
    x_m, y_m = west + across * (east - west), south + up * (north - south)
    covered = _on(raster, *raster.to_pixels(*frame.to_degrees(x_m, y_m)))
    lon, lat = raster.to_degrees(across * raster.width, up * raster.height)
    own_x_m, own_y_m = frame.to_metres(lon, lat)
    wanted = (own_x_m >= west) & (own_x_m <= east) & (own_y_m >= south) & (own_y_m <= north)
    if wanted.all():
        return own_x_m.min(), own_y_m.min(), own_x_m.max(), own_y_m.max()
    x_m, y_m = np.append(x_m[covered], own_x_m[wanted]), np.append(y_m[covered], own_y_m[wanted])
    if not len(x_m):
        raise InputError(
            f"it lies round {position(lon[len(lon) // 2], lat[len(lat) // 2])} and does not reach the "
            f"survey at {position(frame.lon, frame.lat)}. Give a DEM that covers the survey."
        )
    # The tip of a turned raster may lie between probes.
    pad_m = 2 * max(east - west, north - south) / 64
    return (
        max(west, x_m.min() - pad_m),
        max(south, y_m.min() - pad_m),
        min(east, x_m.max() + pad_m),
        min(north, y_m.max() + pad_m),
    )


def _pixels_per_m(raster: Raster, frame: LocalFrame, x_m: float, y_m: float) -> Floats:
    """How column and row (rows) change with a metre east and north (columns)."""
    steps = np.array([[0, 1, 0, -1, 0], [0, 0, 1, 0, -1]])
    pixels = np.array(raster.to_pixels(*frame.to_degrees(x_m + steps[0], y_m + steps[1])))
    ahead, behind = pixels[:, 1:3] - pixels[:, :1], pixels[:, :1] - pixels[:, 3:]
    return np.where(np.abs(ahead) < np.abs(behind), ahead, behind)  # one side may cross the map's seam


def _tiles(raster: Raster, column: Floats, row: Floats) -> list[np.ndarray]:
    """The points on the raster, in groups that each need one small window."""
    on = np.flatnonzero(_on(raster, column, row))
    tile = (row[on] // _TILE).astype(np.int64) << 32 | (column[on] // _TILE).astype(np.int64)
    order = np.argsort(tile, kind="stable")
    return np.split(on[order], np.flatnonzero(np.diff(tile[order])) + 1) if len(on) else []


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


def _bilinear(raster: Raster, column: Floats, row: Floats) -> Floats:
    heights = np.full(len(column), np.nan)
    for group in _tiles(raster, column, row):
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


def _highest(raster: Raster, column: Floats, row: Floats, reach: Floats) -> Floats:
    """The highest cell within `reach` columns and rows of each point; unknown if any of them is."""
    from scipy.ndimage import maximum_filter

    across, down = (int(2 * side) + 1 for side in reach)
    heights = np.full(len(column), np.nan)
    for group in _tiles(raster, column, row):
        cells, u, v = _window(raster, column[group], row[group], (across // 2 + 2, down // 2 + 2))
        tops = maximum_filter(np.nan_to_num(cells, nan=np.inf), (down, across), mode="nearest")
        # The filter's window starts half its size before the cell that holds its result.
        i = np.minimum(np.ceil(u - 0.5 - reach[0]).astype(int) + across // 2, tops.shape[1] - 1)
        j = np.minimum(np.ceil(v - 0.5 - reach[1]).astype(int) + down // 2, tops.shape[0] - 1)
        heights[group] = tops[np.maximum(j, 0), np.maximum(i, 0)]
    return np.where(np.isinf(heights), np.nan, heights)
