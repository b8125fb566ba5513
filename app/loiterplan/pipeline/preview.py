"""What a plan would make of the zones and the DEM, for `inspect`."""

from dataclasses import dataclass

import numpy as np
import shapely

from loiterplan.pipeline import geodata
from loiterplan.pipeline.envelope import farthest_m
from loiterplan.pipeline.ground import open_dem
from loiterplan.pipeline.zone_files import read_zone_files
from loiterplan.pipeline.zoning import Entry, Fate, Zoning
from loiterplan.settings.schema import Settings
from loiterplan_core.arrays import Floats
from loiterplan_io.frame import LocalFrame
from loiterplan_io.survey import Survey
from loiterplan_io.zones.cutting import Square
from loiterplan_io.zones.model import Feature

_BATCH_M = 200_000.0  # sensors this near each other share a frame


@dataclass(frozen=True)
class Preview:
    """The lists by sensor are None where their input was not given."""

    no_fly: list[Entry]
    area: list[Entry]
    zone_over: list[str | None] | None
    area_over: list[str | None] | None
    dem_name: str | None
    elevation_m: Floats | None
    assumptions: list[str]
    warnings: list[str]


def preview(survey: Survey, settings: Settings) -> Preview:
    """Range and floors are judged for the main site, as `plan --site 1` would. Every sensor is placed."""
    middle = survey.sites[0].centre if len(survey.sites) > 1 else None
    frame = LocalFrame(*middle) if middle else LocalFrame.around(survey.lon, survey.lat)
    home = settings.site.home
    home_m = np.array(frame.to_metres(home[1], home[0])) if home else np.zeros(2)
    sensors_m = np.column_stack(frame.to_metres(survey.lon, survey.lat))
    range_m = farthest_m(settings)
    away_m = np.hypot(*(sensors_m - home_m).T)
    job_m = geodata.job_box(settings, np.vstack([sensors_m[away_m <= range_m], home_m]))

    files = read_zone_files(settings.site, None, None)
    zoning = Zoning(files, geodata.sky_of(settings, frame, job_m, home_m, range_m))
    found = geodata.Geodata(np.array(job_m.bounds), frame, dem := open_dem(settings.site))
    if dem is not None and (miss := dem.miss(frame, job_m.bounds)):
        found.dem = None  # `plan` would stop; here the sensors are still shown
        found.warnings += [miss, *dem.notes.warnings]
    geodata.settle(found, zoning, settings, job_m)
    found.dem = dem

    binding = [entry.feature for entry in zoning.no_fly if entry.fate is not Fate.ABOVE]
    return Preview(
        no_fly=zoning.no_fly,
        area=zoning.area,
        zone_over=_names_over(survey, binding) if zoning.no_fly else None,
        area_over=_names_over(survey, [entry.feature for entry in zoning.area]) if zoning.area else None,
        dem_name=dem.name if dem else None,
        elevation_m=found.elevation_m(survey.lon, survey.lat) if dem else None,
        assumptions=found.assumptions,
        warnings=found.warnings,
    )


def _names_over(survey: Survey, features: list[Feature]) -> list[str | None]:
    """For each sensor, the first of the features that covers it."""
    features = [feature for feature in features if not feature.is_bare]
    names = np.full(len(survey), None, dtype=object)
    rows = np.arange(len(survey))
    while len(rows):
        frame = LocalFrame(survey.lon[rows[0]], survey.lat[rows[0]])
        points_m = np.column_stack(frame.to_metres(survey.lon[rows], survey.lat[rows]))
        near = np.hypot(*points_m.T) <= _BATCH_M
        square = Square(frame, np.zeros(2), float(np.abs(points_m[near]).max()) + 1)
        sensors = shapely.STRtree(shapely.points(points_m[near]))
        batch, rows = rows[near], rows[~near]
        for feature, parts_m in reversed(list(zip(features, square.cut(features), strict=True))):
            if parts_m:
                names[batch[sensors.query(parts_m, "intersects")[1]]] = feature.name
    return list(names)
