"""Ground elevation from one or more downloads: at points, and as a grid in the local frame."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from loiterplan_core.airspace.terrain import Terrain
from loiterplan_core.arrays import Bools, Floats
from loiterplan_core.errors import InputError
from loiterplan_io.frame import LocalFrame
from loiterplan_io.survey.wording import counted, listed, named, position
from loiterplan_io.terrain import resampling, sampling
from loiterplan_io.terrain.downloads import Unpacker
from loiterplan_io.terrain.layers import height_tiles
from loiterplan_io.terrain.raster import Notes, Raster, joined
from loiterplan_io.terrain.resampling import Box, Grid
from loiterplan_io.terrain.tile import NO_UNIT, DemOptions, Tile
from loiterplan_io.text import existing_file, printable

COAST_M = 50.0  # no-data is not sea if most of the ground at its edge is higher than this


@dataclass(frozen=True)
class Resampled:
    terrain: Terrain
    no_data_share: float  # of the grid: ground that the files cover, and have no height for
    could_be_sea: bool  # some of that borders on low ground


class Dem:
    """Archives are unpacked once, into a temporary folder that lasts as long as this object."""

    def __init__(self, paths: Sequence[str | os.PathLike[str]], options: DemOptions | None = None) -> None:
        self.options = options or DemOptions()
        self.notes = Notes()
        scratch = Path(tempfile.mkdtemp(prefix="loiterplan-"))
        weakref.finalize(self, shutil.rmtree, scratch, ignore_errors=True)
        unpacker = Unpacker(scratch)
        self.name = listed(map(_name, paths), 3)
        tiles = [tile for path in paths for tile in self._tiles_of(path, unpacker)]
        self._rasters = joined(tiles, self.notes)
        if len(tiles) > 1:
            self.notes.assume(f"The DEM is joined from {counted(len(tiles), 'file')}.")
        self.is_ellipsoidal = any(tile.is_ellipsoidal for tile in tiles)
        if self.is_ellipsoidal:
            self.notes.warn(
                "The DEM's heights are above the ellipsoid, and are not converted. Altitudes above home are "
                "unharmed, but every figure above sea level is out by the geoid's height there, up to 110 m."
            )
            if self.options.no_data_is_sea or not all(tile.is_ellipsoidal for tile in tiles):
                raise InputError(
                    f"--dem {self.name}: heights above the ellipsoid cannot be joined to those above sea "
                    "level, or to the sea. Convert them with `gdalwarp`."
                )

    @property
    def unit_is_assumed(self) -> bool:
        return NO_UNIT in self.notes.assumptions

    def _tiles_of(self, path: str | os.PathLike[str], unpacker: Unpacker) -> list[Tile]:
        given = Path(path) if os.path.isdir(path) else existing_file(path, "--dem", max_bytes=None)  # noqa: PTH112
        label = f"--dem {_name(path)}"
        try:
            found = unpacker.rasters_in(given.absolute())
        except InputError as error:
            raise InputError(f"{label}: {error}") from None
        except PermissionError as error:
            raise InputError(f"{label}: cannot be read ({error.strerror}).") from None
        tiles, passed_over = height_tiles(found, label, self.options)
        if passed_over:
            self.notes.assume(f"{label}: {named(passed_over, 5)} passed over, as not the heights themselves.")
        return tiles

    def elevation_m(self, lon: ArrayLike, lat: ArrayLike) -> Floats:
        """Metres above sea level, bilinear over the known cells; NaN where a point's own cell is unknown."""
        lon, lat = np.broadcast_arrays(np.asarray(lon, dtype=float), np.asarray(lat, dtype=float))
        each_m = [sampling.bilinear(r, *r.to_pixels(lon.ravel(), lat.ravel())) for r in self._rasters]
        return np.asarray(np.fmax.reduce(each_m)).reshape(lon.shape)

    def miss(self, frame: LocalFrame, bounds_m: Box) -> str | None:
        """What to say if no file reaches into `bounds_m`."""
        if self._overlaps(frame, bounds_m):
            return None
        first = self._rasters[0]
        lon, lat = first.to_degrees(np.array([first.width / 2]), np.array([first.height / 2]))
        return (
            f"--dem {self.name}: it lies round {position(lon[0], lat[0])} and does not reach the survey "
            f"at {position(frame.lon, frame.lat)}. Give a DEM that covers the survey."
        )

    def _overlaps(self, frame: LocalFrame, bounds_m: Box) -> dict[Raster, Box]:
        boxes = {raster: resampling.overlap(raster, frame, bounds_m) for raster in self._rasters}
        return {raster: box for raster, box in boxes.items() if box}

    def resampled(self, frame: LocalFrame, bounds_m: Box) -> Resampled:
        """The ground within `bounds_m`, as far as the files reach."""
        if not (overlaps := self._overlaps(frame, bounds_m)):
            raise InputError(self.miss(frame, bounds_m))
        grid = Grid(overlaps, frame, self.notes)
        heights_m = grid.heights_m()
        if np.isnan(heights_m).all():
            raise InputError(
                f"--dem {self.name}: it holds only no-data round {position(frame.lon, frame.lat)}. "
                "Give a DEM that covers the survey."
            )
        if not np.nan_to_num(heights_m).any():
            self.notes.assume(
                "The DEM is exactly 0 m all round the survey; check that it is not blank there."
            )
        no_data = grid.covered(np.isnan(heights_m))
        sea = _beside_low_ground(no_data, heights_m)
        if self.options.no_data_is_sea and sea.any():
            heights_m[sea] = grid.heights_m(flooded=True)[sea]
            no_data, sea = no_data & ~sea, np.zeros_like(sea)
            self.notes.warn(
                "No-data beside low ground in the DEM is taken as sea, at 0 m (--dem-no-data sea). "
                "Check on the map that none of it is land."
            )
        return Resampled(grid.terrain(heights_m), float(no_data.mean()), bool(sea.any()))


def sample_elevation(path: str | os.PathLike[str], lon: ArrayLike, lat: ArrayLike) -> Floats:
    """One look at one download."""
    return Dem([path]).elevation_m(lon, lat)


def _name(path: str | os.PathLike[str]) -> str:
    return printable(Path(path).absolute().name)


def _beside_low_ground(no_data: Bools, heights_m: Floats) -> Bools:
    """The patches of no-data whose edge is mostly low. A void among hills is never sea."""
    if not (no_data.any() and (heights_m <= COAST_M).any()):
        return np.zeros_like(no_data)
    from scipy import ndimage

    patches, count = ndimage.label(no_data)
    beside = np.where(np.isnan(heights_m), 0, ndimage.maximum_filter(patches, 3))
    edge = np.bincount(beside.ravel(), minlength=count + 1)
    low_edge = np.bincount(beside[heights_m <= COAST_M], minlength=count + 1)
    return np.asarray(no_data & (2 * low_edge > edge)[patches])
