"""Tiles that share a grid, read as one raster in metres, with NaN for unknown ground."""

from dataclasses import dataclass, field

import numpy as np

from loiterplan_core.arrays import Bools, Floats
from loiterplan_io.survey.crs import WGS84, convert
from loiterplan_io.terrain.tile import Span, Tile

DISAGREE_M = 10.0  # between overlapping files: more than trees or resampling explain
_ZERO_GAP_M = 50.0
_SEAM_CELLS = 10  # the least length of a seam; a shorter gap may hide a peak
_ALIGNED_WITHIN = 0.01  # of a cell


@dataclass
class Notes:
    """What reading has had to assume, each said once."""

    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def assume(self, *notes: str) -> None:
        self.assumptions += [note for note in dict.fromkeys(notes) if note not in self.assumptions]

    def warn(self, note: str) -> None:
        self.warnings += [note] * (note not in self.warnings)

    def compare(self, one_m: Floats, other_m: Floats) -> None:
        gaps_m = np.abs(one_m - other_m)
        if len(gaps_m := gaps_m[np.isfinite(gaps_m)]) and np.median(gaps_m) > DISAGREE_M:
            self.warn(
                f"Where the DEM's files overlap they differ by over {DISAGREE_M:g} m, and the higher counts. "
                "Check that they share a unit and a vertical datum."
            )


def joined(tiles: list[Tile], notes: Notes) -> list["Raster"]:
    """One raster for each grid that the tiles lie on."""
    grids: list[list[Tile]] = []
    for tile in tiles:
        if grid := next((grid for grid in grids if _offset(grid[0], tile) is not None), None):
            grid.append(tile)
        else:
            grids.append([tile])
    return [Raster(grid, notes) for grid in grids]


def _offset(first: Tile, tile: Tile) -> tuple[int, int] | None:
    """The column and row at which `tile` starts on the grid of `first`, if it lies on that grid."""
    if tile.crs is not first.crs and tile.crs != first.crs:
        return None
    offsets = (np.linalg.solve(first.transform, tile.transform @ tile.corners) - tile.corners)[:2].T
    column, row = (round(value) for value in offsets[0])
    return (column, row) if np.abs(offsets - (column, row)).max() < _ALIGNED_WITHIN else None


class Raster:
    """Pixel coordinates are (column, row), with the first cell spanning 0 to 1."""

    def __init__(self, tiles: list[Tile], notes: Notes, no_data_m: float = np.nan) -> None:
        self.tiles, self._notes, self._no_data_m = tiles, notes, no_data_m
        self.crs = tiles[0].crs
        starts = np.array([_offset(tiles[0], tile) for tile in tiles])
        left, top = starts.min(axis=0)
        self._transform = tiles[0].transform @ np.array([(1, 0, left), (0, 1, top), (0, 0, 1)])
        self._starts = starts - starts.min(axis=0)
        self._stops = self._starts + [(tile.width, tile.height) for tile in tiles]
        self.width, self.height = map(int, self._stops.max(axis=0))
        self._last: tuple[Span, Span, Floats] = (0, 0), (0, 0), np.empty((0, 0))

    def flooded(self) -> "Raster":
        """The same, with no-data at sea level."""
        return Raster(self.tiles, self._notes, 0.0)

    def to_pixels(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        x, y = convert(WGS84, self.crs, lon, lat)
        a, b, c, d, e, f = np.linalg.inv(self._transform)[:2].flat
        with np.errstate(invalid="ignore"):
            if self.crs.is_geographic:  # its longitudes may run past 180
                middle = (self._transform @ (self.width / 2, self.height / 2, 1))[0]
                x = x - 360 * np.round((x - middle) / 360)
            return a * x + b * y + c, d * x + e * y + f

    def to_degrees(self, column: Floats, row: Floats) -> tuple[Floats, Floats]:
        a, b, c, d, e, f = self._transform[:2].flat
        return convert(self.crs, WGS84, a * column + b * row + c, d * column + e * row + f)

    def spans(self, column: Floats, row: Floats) -> Bools:
        """Within the rectangle round all the tiles."""
        return (column >= 0) & (column < self.width) & (row >= 0) & (row < self.height)

    def covers(self, column: Floats, row: Floats) -> Bools:
        """On some tile."""
        covered = np.zeros(len(column), dtype=bool)
        if (on := self.spans(column, row)).any():
            spans = [(int(values[on].min()), int(values[on].max()) + 1) for values in (row, column)]
            for index in self._touching(*spans):
                (left, top), (right, bottom) = self._starts[index], self._stops[index]
                covered |= (column >= left) & (column < right) & (row >= top) & (row < bottom)
        return covered

    def read(self, rows: Span, columns: Span) -> Floats:
        """Metres in a window. Resampling asks for nearly the same one many times, so the last is kept."""
        (top, bottom), (left, right), heights_m = self._last
        if rows[0] < top or rows[1] > bottom or columns[0] < left or columns[1] > right:
            (top, bottom), (left, right) = wider = self._widened(rows, columns, 2)
            heights_m = self._bridged(*wider)
            self._last = *wider, heights_m
        return heights_m[rows[0] - top : rows[1] - top, columns[0] - left : columns[1] - left]

    def _bridged(self, rows: Span, columns: Span) -> Floats:
        wide_rows, wide_columns = self._widened(rows, columns, _SEAM_CELLS + 2)
        wide_m = self._without_collar(wide_rows, wide_columns)
        window = (
            slice(rows[0] - wide_rows[0], rows[1] - wide_rows[0]),
            slice(columns[0] - wide_columns[0], columns[1] - wide_columns[0]),
        )
        heights_m = wide_m[window]
        if (void := np.isnan(heights_m)).any():
            if (seam := _seams(np.isnan(wide_m))[window]).any():
                heights_m[seam] = _highest_nearby_m(wide_m)[window][seam]
                self._notes.warn(
                    "A seam of no-data in the DEM, one or two cells wide, is bridged at the height of its "
                    "highest neighbours."
                )
            heights_m[void & ~seam] = self._no_data_m
        return heights_m

    def _widened(self, rows: Span, columns: Span, cells: int) -> tuple[Span, Span]:
        return (
            (max(0, rows[0] - cells), min(self.height, rows[1] + cells)),
            (max(0, columns[0] - cells), min(self.width, columns[1] + cells)),
        )

    def _without_collar(self, rows: Span, columns: Span) -> Floats:
        """Reprojection leaves a collar of zeros. Real ground at zero has low ground near it."""
        heights_m = self._mosaic(rows, columns)
        if np.any(zero := heights_m == 0):
            around_m = self._mosaic(*self._widened(rows, columns, 512))
            others_m = around_m[np.isfinite(around_m) & (around_m != 0)]
            if len(others_m) and others_m.min() > _ZERO_GAP_M and np.ptp(others_m) > 0:
                heights_m[zero] = np.nan
                self._notes.assume("Cells of exactly 0 amid high ground in the DEM are taken as unknown.")
        return heights_m

    def _touching(self, rows: Span, columns: Span) -> list[int]:
        overlap = (self._starts < (columns[1], rows[1])) & (self._stops > (columns[0], rows[0]))
        return np.flatnonzero(overlap.all(axis=1)).tolist()

    def _mosaic(self, rows: Span, columns: Span) -> Floats:
        """Where tiles overlap, the higher counts."""
        heights_m = np.full((rows[1] - rows[0], columns[1] - columns[0]), np.nan)
        corner = np.array([columns[0], rows[0]])
        for count, index in enumerate(self._touching(rows, columns)):
            tile, start = self.tiles[index], self._starts[index]
            low, high = np.maximum(start, corner), np.minimum(self._stops[index], (columns[1], rows[1]))
            (left, top), (right, bottom) = (low - start).tolist(), (high - start).tolist()
            cells_m = tile.read((top, bottom), (left, right))
            (left, top), (right, bottom) = low - corner, high - corner
            window_m = heights_m[top:bottom, left:right]
            if count:
                self._notes.compare(window_m[cells_m != 0], cells_m[cells_m != 0])
            window_m[:] = np.fmax(window_m, cells_m) if count else cells_m
            self._notes.assume(*tile.assumptions)
        return heights_m


def _seams(void: Bools) -> Bools:
    """Long gaps one or two cells wide, as merging leaves between tiles."""
    padded = np.pad(void, 2, constant_values=True)
    thin = void & ~_in_threes(np.logical_or, _in_threes(np.logical_and, padded))
    if np.count_nonzero(thin) < _SEAM_CELLS:
        return np.zeros_like(void)
    from scipy import ndimage

    gaps, _ = ndimage.label(thin, np.ones((3, 3)))
    lengths = [max(side.stop - side.start for side in box) for box in ndimage.find_objects(gaps)]
    return np.asarray((np.array([0, *lengths]) >= _SEAM_CELLS)[gaps])


def _in_threes(combine: np.ufunc, cells: Bools) -> Bools:
    """Each square of three by three cells as one, so that the result is a cell smaller on every side."""
    cells = combine(combine(cells[:-2], cells[1:-1]), cells[2:])
    return np.asarray(combine(combine(cells[:, :-2], cells[:, 1:-1]), cells[:, 2:]))


def _highest_nearby_m(heights_m: Floats) -> Floats:
    from scipy import ndimage

    return np.asarray(ndimage.maximum_filter(np.nan_to_num(heights_m, nan=-np.inf), 5, mode="nearest"))
