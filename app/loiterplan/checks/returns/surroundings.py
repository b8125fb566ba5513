"""The ground and the zones, for many points and lines at once. Heights are metres above home."""

import math
from functools import cached_property

import numpy as np
import shapely

from loiterplan_core.airspace.terrain import Terrain
from loiterplan_core.arrays import Floats
from loiterplan_io.plan.document import PlanDocument, Zone

CELL_M = 10.0
MOST_CELLS = 4_000_000
LOOKUPS_AT_ONCE = 2_000_000
WORLD_M = 1e7


class Surroundings:
    def __init__(self, plan: PlanDocument) -> None:
        self._plan = plan
        self._terrain = plan.terrain.unpack() if plan.terrain else None
        self._home_m = plan.home.elevation_m or 0.0
        self._tops_m: dict[float, Floats] = {}

    @property
    def spacing_m(self) -> float:
        """How closely a line must be sampled."""
        return 50.0 if self._terrain is None else min(self._terrain.cell_m, CELL_M)

    def ground_m(self, points_m: Floats) -> Floats:
        """Straight below; NaN where it is unknown."""
        if self._terrain is None:
            return np.zeros(len(points_m))
        return self._terrain.at(points_m[:, 0], points_m[:, 1]) - self._home_m

    def highest_m(self, points_m: Floats, reach_m: float) -> Floats:
        """Of the known ground within reach. It is worked out once for each cell that is asked for."""
        if self._terrain is None:
            return np.zeros(len(points_m))
        grid = self._grid
        rows, columns = grid.elevation_m.shape
        column = np.clip(np.rint((points_m[:, 0] - grid.west_m) / grid.cell_m), 0, columns - 1).astype(int)
        row = np.clip(np.rint((points_m[:, 1] - grid.south_m) / grid.cell_m), 0, rows - 1).astype(int)
        tops_m = self._tops_m.setdefault(reach_m, np.full((rows, columns), np.nan))
        is_new = np.isnan(tops_m[row, column])
        new_row, new_column = np.divmod(np.unique((row * columns + column)[is_new]), columns)

        span = np.arange(-int(reach_m / grid.cell_m), int(reach_m / grid.cell_m) + 1)
        north, east = (
            span[axis] for axis in np.nonzero(np.hypot(span, span[:, None]) * grid.cell_m <= reach_m)
        )
        for first in range(0, len(new_row), size := max(LOOKUPS_AT_ONCE // len(north), 1)):
            up, across = new_row[first : first + size], new_column[first : first + size]
            around = (
                np.clip(up[:, None] + north, 0, rows - 1),
                np.clip(across[:, None] + east, 0, columns - 1),
            )
            tops_m[up, across] = grid.elevation_m[around].max(axis=1)
        return np.asarray(tops_m[row, column] - self._home_m)

    @cached_property
    def _grid(self) -> Terrain:
        """Nodes about CELL_M apart, which keep every summit. Unknown ground is infinitely low."""
        terrain = self._terrain
        assert terrain is not None
        rows, columns = terrain.elevation_m.shape
        if (block := int(CELL_M / terrain.cell_m)) > 1:
            padded = np.full((math.ceil(rows / block) * block, math.ceil(columns / block) * block), -np.inf)
            padded[:rows, :columns] = np.nan_to_num(terrain.elevation_m, nan=-np.inf)
            tops_m = padded.reshape(len(padded) // block, block, -1, block).max(axis=(1, 3))
            middle_m = (block - 1) / 2 * terrain.cell_m
            return Terrain(
                terrain.west_m + middle_m, terrain.south_m + middle_m, block * terrain.cell_m, tops_m
            )
        parts = max(min(math.ceil(terrain.cell_m / CELL_M), math.isqrt(MOST_CELLS // (rows * columns))), 1)
        cell_m = terrain.cell_m / parts
        east_m = terrain.west_m + cell_m * np.arange((columns - 1) * parts + 1)
        north_m = terrain.south_m + cell_m * np.arange((rows - 1) * parts + 1)
        nodes_m = np.nan_to_num(terrain.at(*np.meshgrid(east_m, north_m)), nan=-np.inf)
        return Terrain(terrain.west_m, terrain.south_m, cell_m, nodes_m)

    @cached_property
    def forbidden(self) -> list[tuple[str, shapely.Geometry]]:
        """Each space to keep out of, with its name."""
        spaces = [(f"no-fly zone {zone.name!r}", self._shape(zone)) for zone in self._plan.no_fly]
        if self._plan.operating_area:
            area = shapely.union_all([self._shape(zone) for zone in self._plan.operating_area])
            outside = shapely.box(-WORLD_M, -WORLD_M, WORLD_M, WORLD_M) - area
            spaces.append(("the space outside the operating area", outside))
        return spaces

    @cached_property
    def all_forbidden(self) -> shapely.Geometry:
        whole = shapely.union_all([shape for _, shape in self.forbidden])
        shapely.prepare(whole)
        return whole

    def _shape(self, zone: Zone) -> shapely.Geometry:
        outline, *holes = (
            np.column_stack(self._plan.frame.to_metres(*np.array(ring).T)) for ring in zone.rings
        )
        return shapely.make_valid(shapely.Polygon(outline, holes), method="structure", keep_collapsed=False)
