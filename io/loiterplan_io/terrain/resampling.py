"""Rasters resampled to one square grid in the local frame."""

import math
from dataclasses import dataclass

import numpy as np

from loiterplan_core.airspace.terrain import Terrain
from loiterplan_core.arrays import Bools, Floats, Ints
from loiterplan_io.frame import LocalFrame
from loiterplan_io.terrain import sampling
from loiterplan_io.terrain.raster import Notes, Raster

MAX_CELLS = 2_000_000
MIN_CELL_M = 5.0
_MAX_SIDE = 9_990  # plan.json holds 10,000 rows or columns

Box = tuple[float, float, float, float]  # west, south, east, north


def overlap(raster: Raster, frame: LocalFrame, bounds_m: Box) -> Box | None:
    """The part of the bounds that the raster spans. Each is probed, since either may be far the larger."""
    west, south, east, north = bounds_m
    share = np.linspace(0, 1, 65)
    across, up = (grid.ravel() for grid in np.meshgrid(share, share))
    x_m, y_m = west + across * (east - west), south + up * (north - south)
    covered = raster.spans(*raster.to_pixels(*frame.to_degrees(x_m, y_m)))
    own_x_m, own_y_m = frame.to_metres(*raster.to_degrees(across * raster.width, up * raster.height))
    wanted = (own_x_m >= west) & (own_x_m <= east) & (own_y_m >= south) & (own_y_m <= north)
    if wanted.all():
        return own_x_m.min(), own_y_m.min(), own_x_m.max(), own_y_m.max()
    x_m, y_m = np.append(x_m[covered], own_x_m[wanted]), np.append(y_m[covered], own_y_m[wanted])
    if not len(x_m):
        return None
    # The tip of a turned raster may lie between probes.
    pad_m = 2 * max(east - west, north - south) / 64
    return (
        max(west, x_m.min() - pad_m),
        max(south, y_m.min() - pad_m),
        min(east, x_m.max() + pad_m),
        min(north, y_m.max() + pad_m),
    )


@dataclass(frozen=True)
class _Source:
    """A raster, the grid's nodes that are on it or beside it, and where they lie on it."""

    raster: Raster
    nodes: Ints  # indices into the flattened grid
    column: Floats
    row: Floats
    pixels_per_m: Floats
    is_coarsened: bool


class Grid:
    """As fine as the finest raster, within the limits. Where rasters overlap, the higher counts."""

    def __init__(self, overlaps: dict[Raster, Box], frame: LocalFrame, notes: Notes) -> None:
        self._notes = notes
        boxes = np.array(list(overlaps.values()))
        (west, south), (east, north) = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
        scales = [
            sampling.pixels_per_m(raster, frame, (box[0] + box[2]) / 2, (box[1] + box[3]) / 2)
            for raster, box in overlaps.items()
        ]
        natives_m = [1 / float(np.hypot(*scale.T).max()) for scale in scales]
        longest_m = max(east - west, north - south)
        finest_m = max(
            MIN_CELL_M, math.sqrt((east - west) * (north - south) / MAX_CELLS), longest_m / _MAX_SIDE
        )
        # A DEM much coarser than the survey would leave too few nodes on it.
        self._cell_m = round(float(max(finest_m, min(*natives_m, longest_m / 4))), 2)
        self._x_m, self._y_m = (
            self._cell_m * np.arange(math.floor(low / self._cell_m), math.floor(high / self._cell_m) + 2)
            for low, high in ((west, east), (south, north))
        )
        self._shape = len(self._y_m), len(self._x_m)
        self._sources = []
        for (raster, box), scale, native_m in zip(overlaps.items(), scales, natives_m, strict=True):
            north_of, east_of = self._nodes_round(box)
            column, row = raster.to_pixels(*frame.to_degrees(self._x_m[east_of], self._y_m[north_of]))
            nodes = north_of * len(self._x_m) + east_of
            self._sources.append(_Source(raster, nodes, column, row, scale, native_m < 0.98 * finest_m))
        if any(source.is_coarsened for source in self._sources):
            notes.assume(
                f"The DEM's {min(natives_m):.3g} m cells are merged into {self._cell_m:.3g} m cells, "
                "each as high as its highest ground."
            )

    def _nodes_round(self, box: Box) -> tuple[Ints, Ints]:
        """The row and the column of each."""
        pad_m = 2 * self._cell_m
        rows = np.flatnonzero((self._y_m >= box[1] - pad_m) & (self._y_m <= box[3] + pad_m))
        columns = np.flatnonzero((self._x_m >= box[0] - pad_m) & (self._x_m <= box[2] + pad_m))
        return np.repeat(rows, len(columns)), np.tile(columns, len(rows))

    def covered(self, asked: Bools) -> Bools:
        """Those of the nodes asked about that lie on some file, whether or not it has a height there."""
        covered = np.zeros(asked.size, dtype=bool)
        for source in self._sources:
            own = asked.ravel()[source.nodes]
            covered[source.nodes[own]] |= source.raster.covers(source.column[own], source.row[own])
        return covered.reshape(self._shape)

    def heights_m(self, flooded: bool = False) -> Floats:
        """With `flooded`, no-data is at sea level."""
        heights_m = np.full(self._shape, np.nan).ravel()
        for count, source in enumerate(self._sources):
            own_m = self._heights_m(source, source.raster.flooded() if flooded else source.raster)
            if count and not flooded:
                self._notes.compare(heights_m[source.nodes], own_m)
            heights_m[source.nodes] = np.fmax(heights_m[source.nodes], own_m) if count else own_m
        if len(self._sources) > 1:
            for source in (source for source in self._sources if source.is_coarsened):
                self._raise_beyond_the_edge(heights_m, source)
        return heights_m.reshape(self._shape)

    def terrain(self, heights_m: Floats) -> Terrain:
        """With the crests that resampling blunts restored."""
        terrain = Terrain(float(self._x_m[0]), float(self._y_m[0]), self._cell_m, heights_m)
        for source in (source for source in self._sources if not source.is_coarsened):
            m_per_pixel = np.linalg.inv(source.pixels_per_m).astype(float)
            sampling.restore_peaks(
                terrain, source.raster, source.nodes, source.column, source.row, m_per_pixel
            )
        return terrain

    def _reach(self, source: _Source) -> Floats:
        """Each cell raises all four nodes round it, so the surface between them never dips below it."""
        return np.asarray(np.abs(source.pixels_per_m).sum(axis=1) * self._cell_m)

    def _heights_m(self, source: _Source, raster: Raster) -> Floats:
        if source.is_coarsened:
            return sampling.highest(raster, source.column, source.row, self._reach(source))
        return sampling.bilinear(raster, source.column, source.row)

    def _raise_beyond_the_edge(self, heights_m: Floats, source: _Source) -> None:
        """Some of the nodes round a raster's outermost cells lie on its neighbour."""
        raster, reach = source.raster, self._reach(source)
        column, row = (
            np.clip(source.column, 0, raster.width - 0.5),
            np.clip(source.row, 0, raster.height - 0.5),
        )
        near = (np.abs(column - source.column) <= reach[0]) & (np.abs(row - source.row) <= reach[1])
        near &= ~raster.spans(source.column, source.row) & np.isfinite(heights_m[source.nodes])
        nodes = source.nodes[near]
        heights_m[nodes] = np.fmax(heights_m[nodes], sampling.highest(raster, column[near], row[near], reach))
