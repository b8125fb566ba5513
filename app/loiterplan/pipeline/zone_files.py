"""The files of --no-fly and --area, read, with each fence put on the side that it states."""

from dataclasses import dataclass, field
from typing import Any

from loiterplan.settings.schema import SiteSettings
from loiterplan_core.errors import InputError
from loiterplan_io.zones.fences import common_ground
from loiterplan_io.zones.model import Feature, Flag, ZoneFile
from loiterplan_io.zones.reader import read_zones


@dataclass(eq=False)
class ZoneFiles:
    """Every feature, with the file that it came from as messages name it."""

    no_fly: list[tuple[str, Feature]] = field(default_factory=list)
    area: list[tuple[str, Feature]] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_zone_files(site: SiteSettings, no_fly: Any, area: Any) -> ZoneFiles:
    """`no_fly` and `area` are GeoDataFrames that stand in for the files of the settings."""
    no_fly_sources = site.no_fly or [] if no_fly is None else [no_fly]
    area_sources = site.area or [] if area is None else [area]
    # A fence file may be given to both flags, and each then takes its own half.
    shared = {path.resolve() for path in site.no_fly or [] if no_fly is None} & {
        path.resolve() for path in site.area or [] if area is None
    }
    result = ZoneFiles()
    for source in no_fly_sources:
        file = read_zones(source, "--no-fly", site.zones_crs, site.no_fly_buffer_m or 0.0)
        label, zones, inclusions = _take(result, file, "--no-fly")
        result.no_fly += [(label, zone) for zone in zones]
        if inclusions and not area_sources:
            result.area += [(label, fence) for fence in _inclusion(result, label, inclusions)]
            result.assumptions.append(f"{label}: its inclusion fence is the operating area (no --area).")
        elif inclusions and source.resolve() not in shared:
            result.warnings.append(f"{label}: its inclusion fence is NOT used, as --area names another file.")
    for source in area_sources:
        file = read_zones(source, "--area", site.zones_crs)
        label, areas, exclusions = _take(result, file, "--area")
        result.area += [(label, part) for part in _inclusion(result, label, areas)]
        if exclusions and source.resolve() not in shared:
            result.no_fly += [(label, zone) for zone in exclusions]
            result.assumptions.append(f"{label}: its exclusion fences are no-fly zones.")
    return result


def _take(result: ZoneFiles, file: ZoneFile, flag: Flag) -> tuple[str, list[Feature], list[Feature]]:
    """The file's label, its features for this flag, and its fences of the other kind."""
    label = f"{flag} {file.name}"
    result.assumptions += file.assumptions
    result.warnings += file.warnings
    own = [feature for feature in file.features if feature.flag in (None, flag)]
    if not own:
        kind, other = ("stay inside", "--area") if flag == "--no-fly" else ("keep out of", "--no-fly")
        raise InputError(
            f"{label}: it holds only fences to {kind}. Give it to {other}, or change their kind in the "
            "ground station."
        )
    if flag == "--area" and all(feature.is_bare for feature in own):
        raise InputError(f"{label}: there are no polygons. Draw the area as a polygon or a closed line.")
    return label, own, [feature for feature in file.features if feature.flag not in (None, flag)]


def _inclusion(result: ZoneFiles, label: str, features: list[Feature]) -> list[Feature]:
    """An autopilot keeps inside all its inclusion fences at once, while the parts of an area add up."""
    fences = [feature for feature in features if feature.flag]
    if len(fences) < 2:
        return features
    common = common_ground(fences)
    if not common.area:
        result.warnings.append(f"{label}: its inclusion fences share no ground, so the area is all of them.")
        return features
    result.assumptions.append(f"{label}: the area is the ground that lies inside all its inclusion fences.")
    return [Feature("inclusion fences", common), *(feature for feature in features if not feature.flag)]
