"""What `loiterplan inspect` says of a survey."""

from dataclasses import asdict
from typing import Any

from loiterplan_core.arrays import Floats
from loiterplan_io.frame import course
from loiterplan_io.survey import Survey
from loiterplan_io.survey.model import Bounds
from loiterplan_io.survey.sites import bounds_of, centre_of, find_sites
from loiterplan_io.survey.wording import counted, listed, named, position
from loiterplan_io.text import printable, quoted

_MOST_LINES = 20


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


def describe(survey: Survey) -> str:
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
    }
    lines = [f"{label:<9} {fact}" for label, fact in facts.items() if fact]
    lines += _section("Folders", [f"{name or '(top level)'}: {n:,}" for name, n in survey.folders.items()])
    if len(survey.sites) > 1:
        lines += _section(
            "Separate sites (plan one with --site N)",
            [f"{s.number}: {counted(s.count, 'sensor')} at {_place(s.bounds)}" for s in survey.sites],
        )
    lines += _section("Left out", [f"{item.where}: {item.reason}" for item in survey.left_out])
    lines += _section("Assumed", survey.assumptions) + _section("Warnings", survey.warnings)
    return "\n".join(map(printable, lines))


def as_json(survey: Survey) -> dict[str, Any]:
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
    return {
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
        "assumptions": survey.assumptions,
        "warnings": survey.warnings,
        "devices": devices,
    }
