"""Rasters of a known slope, and short ways to read them back."""

import numpy as np
import pytest
import rasterio
from pyproj import Transformer
from rasterio.transform import Affine

from loiterplan_io.frame import LocalFrame
from loiterplan_io.terrain.dem import Dem
from loiterplan_io.terrain.tile import DemOptions

FRAME = LocalFrame(-117.08, 46.78)
BOUNDS = (-300.0, -300.0, 300.0, 300.0)
X_M, Y_M = np.random.default_rng(0).uniform(-280, 280, (2, 200))
LON, LAT = FRAME.to_degrees(X_M, Y_M)


def slope(x_m, y_m):
    return 800 + 0.2 * x_m - 0.1 * y_m


def write(path, crs=32611, cell=10.0, size=120, ground=slope, frame=FRAME, turn=0, edit=None, **profile):
    """A raster centred on the frame, holding `ground` at each cell's centre."""
    to_grid = Transformer.from_crs(4326, crs, always_xy=True)
    transform = (
        Affine.translation(*to_grid.transform(frame.lon, frame.lat))
        @ Affine.rotation(turn)
        @ Affine.scale(cell, -cell)
        @ Affine.translation(-size / 2, -size / 2)
    )
    centres = transform @ np.meshgrid(np.arange(size) + 0.5, np.arange(size) + 0.5)
    cells = ground(*frame.to_metres(*to_grid.transform(*centres, direction="INVERSE")))
    profile = {
        "driver": "GTiff",
        "dtype": "float32",
        "count": 1,
        "crs": crs,
        "transform": transform,
    } | profile
    with rasterio.open(path, "w", width=size, height=size, **profile) as raster:
        raster.write(cells.astype(profile["dtype"]), 1)
        if edit:
            edit(raster)
    return path


def opened(paths, **options):
    return Dem(paths if isinstance(paths, list) else [paths], DemOptions(**options))


def sample_elevation(paths, lon, lat, **options):
    return opened(paths, **options).elevation_m(lon, lat)


def read_terrain(paths, frame, bounds_m, **options):
    """The grid, and all that was said of it."""
    dem = opened(paths, **options)
    return dem.resampled(frame, bounds_m).terrain, dem.notes.assumptions + dem.notes.warnings


def assert_slope(path, tolerance_m=0.02, **options):
    terrain, assumptions = read_terrain(path, FRAME, BOUNDS, **options)
    assert sample_elevation(path, LON, LAT, **options) == pytest.approx(slope(X_M, Y_M), abs=tolerance_m)
    assert terrain.at(X_M, Y_M) == pytest.approx(slope(X_M, Y_M), abs=tolerance_m)
    return terrain, "\n".join(assumptions)
