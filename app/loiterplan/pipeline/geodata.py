"""The terrain and the zones round a survey, in the local frame and as the plan stores them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from loiterplan.pipeline.ground import home_excess_m, no_data_note, open_dem
from loiterplan.pipeline.headroom import GEOID_M, Headroom
from loiterplan.pipeline.zone_files import ZoneFiles, read_zone_files
from loiterplan.pipeline.zoning import Zoning, used_parts
from loiterplan.settings.schema import Settings
from loiterplan_core.airspace.terrain import Terrain
from loiterplan_core.airspace.zones import Zones
from loiterplan_core.arrays import Floats
from loiterplan_core.errors import UnsafePlanError
from loiterplan_io.frame import LocalFrame
from loiterplan_io.plan.document import PlanDocument, Zone
from loiterplan_io.plan.terrain_grid import TerrainGrid
from loiterplan_io.survey.wording import named
from loiterplan_io.zones.cutting import Square

if TYPE_CHECKING:
    from loiterplan_io.terrain.dem import Dem, Resampled

AIRFIELD_M = 1600.0  # the longest approach, with its circle
FARTHEST_M = 900_000.0  # well beyond any flight that can be checked
ROUND_A_ZONE_M = 500.0


@dataclass(eq=False)
class Geodata:
    bounds_m: Floats  # west, south, east and north of where routes are sought
    frame: LocalFrame | None = None
    dem: "Dem | None" = None
    terrain: Terrain | None = None
    grid: TerrainGrid | None = None
    zones: Zones | None = None
    no_fly: list[Zone] = field(default_factory=list)
    area: list[Zone] = field(default_factory=list)
    files: ZoneFiles = field(default_factory=ZoneFiles)  # whole, as they were read
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    causes: dict[str, list[str]] = field(default_factory=dict)  # to add to a refusal that holds this word

    def elevation_m(self, lon: Floats, lat: Floats) -> Floats:
        """NaN where the DEM has no ground. With no DEM, the ground is flat at zero."""
        if self.dem is None:
            return np.zeros(len(lon))
        elevation_m = self.dem.elevation_m(lon, lat)
        if self.dem.options.no_data_is_sea and self.terrain and self.frame:
            # Only the grid knows which no-data is sea.
            on_grid_m = self.terrain.at(*self.frame.to_metres(lon, lat))
            elevation_m = np.where(np.isnan(elevation_m), on_grid_m, elevation_m)
        return np.round(elevation_m, 2)

    def with_zones_as_read(self, plan: PlanDocument) -> PlanDocument:
        """The finished plan, with what the checker needs to judge it against the files themselves."""
        from loiterplan.checks.zones_as_read import keep_zones

        no_fly, area = ([feature for _, feature in kind] for kind in (self.files.no_fly, self.files.area))
        if no_fly or area:
            plan.zones_as_read = keep_zones(plan, no_fly, area)
        return plan

    @contextmanager
    def naming_causes(self) -> Iterator[None]:
        """A refusal comes with no warnings, so it gains those that may explain it."""
        try:
            yield
        except UnsafePlanError as error:
            said = str(error)
            causes = [line for word, lines in self.causes.items() if word in said for line in lines]
            error.args = (" ".join([said, *(cause for cause in causes if cause not in said)]),)
            raise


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
    job_m = job_box(settings, points_m)
    files = read_zone_files(settings.site, no_fly, area)
    zoning = Zoning(files, sky_of(settings, frame, job_m, home_m, range_m))
    if files.area and not used_parts(zoning.area):
        zoning.account()  # it may find why
        raise UnsafePlanError(
            "the operating area lies nowhere near the survey. Check the file given to --area, and its CRS."
        )
    result = Geodata(np.array(job_m.bounds), frame, open_dem(settings.site), files=files)
    settle(result, zoning, settings, job_m)
    _take_zones(result, zoning, home_m)
    return result


def job_box(settings: Settings, points_m: Floats) -> Any:
    """Home and the sensors, with room for rings and for the airfield."""
    pad_m = _pad_m(settings)
    return shapely.box(*(points_m.min(axis=0) - pad_m), *(points_m.max(axis=0) + pad_m))


def sky_of(settings: Settings, frame: LocalFrame, job_m: Any, home_m: Floats, range_m: float) -> Square:
    # An assumed home may yet move within the job.
    limit_m = range_m + _pad_m(settings) + (0 if settings.site.home else np.abs(job_m.bounds).max())
    return Square(frame, home_m, min(limit_m, FARTHEST_M))


def _pad_m(settings: Settings) -> float:
    return max(2 * settings.limits.max_radius_m + 400, AIRFIELD_M)


def settle(result: Geodata, zoning: Zoning, settings: Settings, job_m: Any) -> None:
    """Read the terrain, decide what becomes of each zone, and note both."""
    ground = _read_terrain_and_judge_floors(result, zoning, settings, job_m)
    zoning.settle_points_and_lines(job_m)
    zoning.account()
    result.assumptions += zoning.assumptions
    result.warnings += zoning.warnings
    if result.dem is not None and ground is not None:
        result.assumptions += result.dem.notes.assumptions
        result.warnings += result.dem.notes.warnings
        if note := no_data_note(ground):
            (result.warnings if ground.could_be_sea else result.assumptions).append(note)
            result.causes["DEM"] = [note]


def _read_terrain_and_judge_floors(
    result: Geodata, zoning: Zoning, settings: Settings, job_m: Any
) -> "Resampled | None":
    """A zone taken down to the ground needs room to go round it, and that room may hold higher hills."""
    ground, bounds_m, doubt_m = None, None, 0.0
    while bounds_m != (wanted_m := _with_room_round_zones(job_m, zoning)):
        bounds_m = wanted_m
        result.bounds_m = np.array(bounds_m)
        if result.dem is not None:
            ground = result.dem.resampled(zoning.sky.frame, bounds_m)
            _take_terrain(result, ground.terrain, result.dem.name)
            doubt_m = home_excess_m(settings.site, result.dem) + GEOID_M * result.dem.is_ellipsoidal
        zoning.lower_floors(Headroom.of(settings, result.terrain, doubt_m))
    return ground


def _with_room_round_zones(job_m: Any, zoning: Zoning) -> tuple[float, float, float, float]:
    parts = [part for _, part in used_parts(zoning.no_fly + zoning.area) if part.intersects(job_m)]
    wanted = shapely.union_all([job_m, *(part.envelope.buffer(ROUND_A_ZONE_M) for part in parts)])
    west_m, south_m, east_m, north_m = (wanted & job_m.buffer(job_m.length / 4)).bounds
    return west_m, south_m, east_m, north_m


def _take_terrain(result: Geodata, terrain: Terrain, source: str) -> None:
    result.grid = TerrainGrid.pack(terrain, source)
    result.terrain = result.grid.unpack()  # plan on the numbers that the plan will hold
    corner_m = np.array([terrain.west_m, terrain.south_m])
    size_m = terrain.cell_m * np.array(terrain.elevation_m.shape[::-1])
    result.bounds_m = np.concatenate([corner_m, corner_m + size_m])


def _take_zones(result: Geodata, zoning: Zoning, home_m: Floats) -> None:
    no_fly, area = used_parts(zoning.no_fly), used_parts(zoning.area)
    result.no_fly = [zoning.sky.stored(name, part) for name, part in no_fly]
    result.area = [zoning.sky.stored(name, part) for name, part in area]
    if no_fly or area:
        result.zones = Zones([part for _, part in no_fly], [part for _, part in area])
    over_home = list(dict.fromkeys(name for name, part in no_fly if shapely.intersects_xy(part, *home_m)))
    place = [f"The site lies inside {named(over_home, 5)}."] if over_home else []
    result.causes["zone"] = place + zoning.doubts()
