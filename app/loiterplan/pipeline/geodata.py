"""The terrain and the zones round a survey, in the local frame and as the plan stores them."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from loiterplan.settings.schema import Settings
from loiterplan_core.airspace.terrain import Terrain
from loiterplan_core.airspace.zones import Zones
from loiterplan_core.arrays import Floats
from loiterplan_core.errors import UnsafePlanError
from loiterplan_io.frame import LocalFrame
from loiterplan_io.plan.document import Zone
from loiterplan_io.plan.terrain_grid import TerrainGrid

AIRFIELD_M = 1600.0  # the longest approach, with its circle
FAR_SIDE_M = 5e6  # nearer the antipode, the frame turns shapes inside out
EDGE_M = 500.0


@dataclass(eq=False)
class Geodata:
    bounds_m: Floats  # west, south, east and north of where routes are sought
    dem: Path | None = None
    terrain: Terrain | None = None
    grid: TerrainGrid | None = None
    zones: Zones | None = None
    no_fly: list[Zone] = field(default_factory=list)
    area: list[Zone] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def elevation_m(self, lon: Floats, lat: Floats) -> Floats:
        """NaN where the DEM has no ground. With no DEM, the ground is flat at zero."""
        if self.dem is None:
            return np.zeros(len(lon))
        from loiterplan_io.terrain.dem import sample_elevation

        return np.round(sample_elevation(self.dem, lon, lat), 2)


def load_geodata(
    settings: Settings,
    frame: LocalFrame,
    points_m: Floats,
    home_m: Floats,
    range_m: float,
    no_fly: Any,
    area: Any,
) -> Geodata:
    """`points_m` are home and the sensors. No flight leaves the square of `range_m` round home."""
    pad_m = max(2 * settings.limits.max_radius_m + 400, AIRFIELD_M)
    result = Geodata(np.concatenate([points_m.min(axis=0) - pad_m, points_m.max(axis=0) + pad_m]))
    # An assumed home may yet move within the bounds.
    limit_m = range_m + pad_m + (0 if settings.site.home else np.abs(result.bounds_m).max())
    sky = shapely.box(*(home_m - limit_m), *(home_m + limit_m))
    shapes: dict[str, list[BaseGeometry]] = {"--no-fly": [], "--area": []}
    for flag, frames, paths, kept in (
        ("--no-fly", no_fly, settings.site.no_fly, result.no_fly),
        ("--area", area, settings.site.area, result.area),
    ):
        if frames is None and not paths:
            continue
        from loiterplan_io.zones.reader import read_zones

        zones = []
        for source in paths if frames is None and paths else [frames]:
            found, warnings = read_zones(source, flag, settings.site.zones_crs)
            zones += found
            result.warnings += warnings
        for zone in zones:
            for part in _cut(zone, frame, sky):
                shapes[flag].append(part)
                kept.append(_stored(zone.name, part, frame))
        if not kept and flag == "--area":
            raise UnsafePlanError(
                "the operating area lies nowhere near the survey. Check the file given to --area, and "
                "its CRS."
            )
        if not kept:
            result.warnings.append(
                "No no-fly zone in the files is within the aircraft's range. Check them and their CRS."
            )
    if result.no_fly or result.area:
        result.zones = Zones(shapes["--no-fly"], shapes["--area"])
        # Leave room to go round any zone that reaches in.
        near = shapely.box(*result.bounds_m)
        touching = [
            part.envelope.buffer(EDGE_M)
            for part in shapes["--no-fly"] + shapes["--area"]
            if part.intersects(near)
        ]
        result.bounds_m = np.array(
            (shapely.union_all([near, *touching]) & near.buffer(near.length / 4)).bounds
        )

    if settings.site.dem is not None:
        from loiterplan_io.terrain.dem import read_terrain

        west_m, south_m, east_m, north_m = result.bounds_m.tolist()
        terrain, result.assumptions = read_terrain(
            settings.site.dem, frame, (west_m, south_m, east_m, north_m)
        )
        result.dem, result.grid = settings.site.dem, TerrainGrid.pack(terrain, settings.site.dem.name)
        result.terrain = result.grid.unpack()  # plan on the numbers that the plan will hold
        corner_m = np.array([terrain.west_m, terrain.south_m])
        result.bounds_m = np.concatenate(
            [corner_m, corner_m + terrain.cell_m * np.array(terrain.elevation_m.shape[::-1])]
        )
    return result


def _cut(zone: Zone, frame: LocalFrame, sky: BaseGeometry) -> list[BaseGeometry]:
    outline_m, *holes_m = (np.column_stack(frame.to_metres(*np.array(ring).T)) for ring in zone.rings)
    if np.hypot(*outline_m.T).min() > FAR_SIDE_M:
        return []
    shape = shapely.make_valid(shapely.Polygon(outline_m, holes_m), method="structure", keep_collapsed=False)
    return [
        part for part in shapely.get_parts(shape & sky) if part.geom_type == "Polygon" and not part.is_empty
    ]


def _stored(name: str, polygon: BaseGeometry, frame: LocalFrame) -> Zone:
    rings_m = (
        shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.segmentize(polygon, 1.1 * EDGE_M))
    )
    return Zone(name=name, rings=[np.round(frame.to_degrees(*ring_m.T), 7).T.tolist() for ring_m in rings_m])
