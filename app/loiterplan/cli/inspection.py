"""What `loiterplan inspect` says of a survey, its zones and its DEM."""

import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from loiterplan.settings.schema import Settings
from loiterplan_core.arrays import Floats
from loiterplan_io.frame import course
from loiterplan_io.survey import Survey
from loiterplan_io.survey.model import Bounds
from loiterplan_io.survey.sites import bounds_of, centre_of, find_sites
from loiterplan_io.survey.wording import counted, listed, named, position
from loiterplan_io.text import printable, quoted

if TYPE_CHECKING:
    from loiterplan.pipeline.preview import Preview
    from loiterplan.pipeline.zoning import Entry

_MOST_LINES = 20


def site_of(survey: Survey, settings: Settings) -> "Preview | None":
    """None with neither zones nor a DEM."""
    if not (settings.site.no_fly or settings.site.area or settings.site.dem):
        return None
    from loiterplan.pipeline.preview import preview

    return preview(survey, settings)


def _extent_m(bounds: Bounds) -> tuple[float, float]:
    west, south, east, north = bounds
    lon, lat = centre_of(bounds)
    return float(course(west, lat, east, lat)[1]), float(course(lon, south, lon, north)[1])


def _place(bounds: Bounds) -> str:
    width_m, height_m = _extent_m(bounds)
    small = max(width_m, height_m) < 500
    size = f"{width_m:.0f} × {height_m:.0f} m" if small else f"{width_m / 1e3:.1f} × {height_m / 1e3:.1f} km"
    return f"{position(*centre_of(bounds))}; {size}"


def _core_bounds(survey: Survey) -> Bounds:
    return bounds_of(survey.lon[~survey.stray], survey.lat[~survey.stray])


def location(survey: Survey) -> str:
    """The centre, and the extent east by north. Stray points move neither."""
    return _place(_core_bounds(survey))


def location_of(lon: Floats, lat: Floats) -> str:
    """The same, for the sensors of a plan."""
    stray = find_sites(lon, lat)[2]
    return _place(bounds_of(lon[~stray], lat[~stray]))


def _section(title: str, lines: list[str]) -> list[str]:
    more = [f"and {len(lines) - _MOST_LINES:,} more; --json lists them all"] * (len(lines) > _MOST_LINES)
    return ["", title, *(f"  {line}" for line in lines[:_MOST_LINES] + more)] if lines else []


def _site_facts(survey: Survey, site: "Preview") -> dict[str, str]:
    def sensors(chosen: Any, state: str) -> str:
        ids = [name for name, is_chosen in zip(survey.ids, chosen, strict=True) if is_chosen]
        return f"{counted(len(ids), 'sensor')} {state}" + (f": {named(ids, 4)}" if ids else "")

    facts = {}
    if site.zone_over is not None:
        facts["No-fly"] = sensors(site.zone_over, "inside a zone")
    if site.area_over is not None:
        facts["Area"] = sensors([name is None for name in site.area_over], "outside it")
    if site.elevation_m is not None:
        unknown = np.isnan(site.elevation_m)
        known_m = site.elevation_m[~unknown]
        heights = [f"{known_m.min():,.0f} to {known_m.max():,.0f} m at the sensors"] if len(known_m) else []
        gaps = [sensors(unknown, "with no ground")] if unknown.any() else []
        facts["DEM"] = "; ".join([str(site.dem_name), *heights, *gaps])
    return facts


def _zone_lines(entries: list["Entry"]) -> list[str]:
    """Those within range, with any that bind the flights first."""
    lines = []
    for entry in sorted(entries, key=lambda entry: entry.fate != "used"):
        if entry.parts_m:
            feature = entry.feature
            radius = f", {feature.radius_m:,.0f} m radius" if feature.radius_m else ""
            floor = f", from {feature.floor.text}" if feature.floor else ""
            lines.append(f"{feature.name}{radius}{floor}: {entry.fate}")
    return lines


def _notes(survey: Survey, site: "Preview | None") -> tuple[list[str], list[str]]:
    if site is None:
        return survey.assumptions, survey.warnings
    return survey.assumptions + site.assumptions, survey.warnings + site.warnings


def describe(survey: Survey, site: "Preview | None" = None) -> str:
    low, high = survey.demand.min(), survey.demand.max()
    spread = f"{low:,.10g} each" if low == high else f"{low:,.10g} to {high:,.10g}"
    facts = {
        "Survey": f"{survey.name} ({survey.format})",
        "Layer": survey.layer,
        "Sensors": f"{len(survey):,}",
        "Location": location(survey),
        "Bounds": ",".join(f"{edge:.6f}" for edge in bounds_of(survey.lon, survey.lat))
        + " (west, south, east, north)",
        "CRS": f"{survey.crs}; source: {survey.crs_source}",
        "Columns": named(survey.columns, 30),
        "Used": listed(f"{role} = {quoted(header)}" for role, header in survey.columns_used.items()),
        "Ids": named(survey.ids, 4),
        "Demand": f"{spread}; {survey.demand.sum():,.10g} in all",
        **(_site_facts(survey, site) if site else {}),
    }
    lines = [f"{label:<9} {fact}" for label, fact in facts.items() if fact]
    lines += _section("Folders", [f"{name or '(top level)'}: {n:,}" for name, n in survey.folders.items()])
    if len(survey.sites) > 1:
        lines += _section(
            "Separate sites (plan one with --site N)",
            [f"{s.number}: {counted(s.count, 'sensor')} at {_place(s.bounds)}" for s in survey.sites],
        )
    lines += _section("Left out", [f"{item.where}: {item.reason}" for item in survey.left_out])
    if site is not None:
        lines += _section("No-fly zones in range", _zone_lines(site.no_fly))
        lines += _section("Operating area", _zone_lines(site.area))
    assumptions, warnings = _notes(survey, site)
    lines += _section("Assumed", assumptions) + _section("Warnings", warnings)
    return "\n".join(map(printable, lines))


def _zone_records(entries: list["Entry"]) -> list[dict[str, Any]]:
    return [
        {
            "name": entry.feature.name,
            "status": str(entry.fate),
            "radius_m": entry.feature.radius_m or None,
            "floor": entry.feature.floor.text if entry.feature.floor else None,
        }
        for entry in entries
    ]


def _add_site(members: dict[str, Any], site: "Preview") -> None:
    columns: dict[str, list[Any]] = {}
    if site.zone_over is not None:
        members["no_fly"], columns["no_fly"] = _zone_records(site.no_fly), site.zone_over
    if site.area_over is not None:
        members["area"], columns["area"] = _zone_records(site.area), site.area_over
        members.setdefault("no_fly", [])
        columns.setdefault("no_fly", [None] * len(site.area_over))
    if site.elevation_m is not None:
        columns["elevation_m"] = [None if math.isnan(value) else value for value in site.elevation_m.tolist()]
    for key, values in columns.items():
        for device, value in zip(members["devices"], values, strict=True):
            device[key] = value


def as_json(survey: Survey, site: "Preview | None" = None) -> dict[str, Any]:
    devices = [
        {"id": name, "lon": lon, "lat": lat, "demand": demand, "loss_db": loss_db}
        for name, lon, lat, demand, loss_db in zip(
            survey.ids,
            survey.lon.tolist(),
            survey.lat.tolist(),
            survey.demand.tolist(),
            survey.loss_db.tolist(),
            strict=True,
        )
    ]
    if survey.freshness is not None:
        for device, phi in zip(devices, survey.freshness.tolist(), strict=True):
            device["freshness"] = phi if phi >= 0 else None
    assumptions, warnings = _notes(survey, site)
    members = {
        "survey": survey.name,
        "format": survey.format,
        "layer": survey.layer,
        "crs": survey.crs,
        "crs_source": survey.crs_source,
        "columns": survey.columns,
        "columns_used": survey.columns_used,
        "count": len(survey),
        "location": location(survey),
        "bounds": list(bounds_of(survey.lon, survey.lat)),
        "folders": survey.folders,
        "sites": [
            {"number": s.number, "count": s.count, "centre": list(s.centre), "bounds": list(s.bounds)}
            for s in survey.sites
        ],
        "stray": [name for name, stray in zip(survey.ids, survey.stray, strict=True) if stray],
        "left_out": [asdict(item) for item in survey.left_out],
        "assumptions": assumptions,
        "warnings": warnings,
        "devices": devices,
    }
    if site is not None:
        _add_site(members, site)
    return members
