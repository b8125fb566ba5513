"""Which CRS a layer is in, and the way from there to WGS 84. A projected CRS is never guessed."""

from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.errors import InputError
from loiterplan_io.survey.evidence import areas, grids, rows, utm
from loiterplan_io.survey.evidence.datums import Statement, read_statements
from loiterplan_io.survey.geodesy import WGS84, convert, crs_label, offline, parse_crs
from loiterplan_io.survey.layer import Layer, Request
from loiterplan_io.text import quoted

__all__ = [
    "WGS84",
    "Placed",
    "convert",
    "crs_label",
    "look_like_degrees",
    "offline",
    "parse_crs",
    "place",
    "stated_crs",
]


def stated_crs(text: str | CRS, where: str, request: Request) -> CRS | None:
    """A file's own CRS. One that cannot be used is an error unless the user gave another."""
    try:
        return parse_crs(text, where)
    except InputError:
        if request.crs is None:
            raise InputError(
                f"{where} ({quoted(text)}) is not a usable CRS. Give the right one with {request.crs_flag}."
            ) from None
        return None


def _within_degrees(x: Floats, y: Floats) -> bool:
    """True for most points, in either order, so that a swap or one typing error is named as such."""
    return bool(np.mean((np.abs(x) <= 360) & (np.abs(y) <= 360)) >= 0.5)


def look_like_degrees(x: Floats, y: Floats) -> bool:
    """Neighbours in degrees differ by small fractions; on a plot measured in metres they do not."""
    if not _within_degrees(x, y) or not (np.any(x % 1) or np.any(y % 1)):
        return False
    places = np.unique(x[:20_000] + 1j * y[:20_000])
    sample = places[:: 1 + len(places) // 50]
    return len(places) == 1 or bool(
        np.median([np.partition(np.abs(places - p), 1)[1] for p in sample]) < 0.25
    )


@dataclass(frozen=True)
class Placed:
    lon: Floats
    lat: Floats
    crs: CRS
    source: str


def place(layer: Layer, x: Floats, y: Floats, records: Ints, request: Request) -> Placed:
    """Finite coordinates to WGS 84. `records` gives each one's record."""
    in_degrees = _within_degrees(x, y) and not (
        request.crs and request.crs.is_projected and not request.zones
    )
    statements = read_statements(layer, records, in_degrees)
    own, _ = (request.crs and utm.zone_of(request.crs)) or (None, False)
    zones = None if in_degrees else utm.read_zones(layer, records, own)
    unstated = not in_degrees and request.crs is None and layer.crs is None
    stated = rows.stated_grid(layer, statements, zones, y) if unstated else None
    crs, source = stated or _decide(layer, x, y, statements, request)
    if crs.is_projected and layer.used:
        x, y = grids.in_units_of(layer, crs, x, y, request)
        x, y = grids.with_squares(layer, crs, x, y, records)
        x, zones = grids.without_zone_prefix(crs, x, zones)
    elif crs.is_geographic and crs.axis_info[0].unit_name.lower().startswith("degree"):
        areas.check_degrees(layer, x, y, records, request)
        if np.any(x > 180):
            layer.assumptions.append("Longitudes above 180 are read as running from 0 to 360 east.")
            x = np.where(x > 180, x - 360, x)
    parts = rows.by_datum(layer, rows.by_zone(layer, crs, zones, y, request), statements, x, y, request)
    lon, lat = rows.to_wgs84(parts, x, y)
    if len(lost := np.flatnonzero(~(np.isfinite(lon) & (np.abs(lat) <= 90)))):
        raise InputError(
            f"{layer.where(records[lost[0]])}: ({x[lost[0]]:.10g}, {y[lost[0]]:.10g}) is not a place in "
            f"{crs_label(crs)}. Correct it, or give the right CRS with {request.crs_flag}."
        )
    for part in parts:
        if part.crs is not WGS84:
            areas.check_area(
                layer, part.crs, x[part.rows], y[part.rows], lon[part.rows], lat[part.rows], request
            )
            areas.check_datum(layer, part.crs, request)
    if zones is not None:
        rows.check_bands(layer, zones, lat, records)
    if len(parts) == 1 and parts[0].crs is not crs and statements:
        crs, source = parts[0].crs, statements[0].where
    return Placed(lon, lat, crs, source)


def _fits(crs: CRS, x: Floats, y: Floats) -> bool:
    """False for degrees under a projected CRS or metres under a geographic one: a wrongly assigned CRS."""
    if crs.is_geographic:
        return _within_degrees(x, y)
    return not (look_like_degrees(x, y) and (np.ptp(x) + np.ptp(y) > 0 or crs.area_of_use))


def _decide(
    layer: Layer, x: Floats, y: Floats, statements: list[Statement], request: Request
) -> tuple[CRS, str]:
    flag, given, stated = request.crs_flag, request.crs, layer.crs
    example = f"({x[0]:.10g}, {y[0]:.10g})"
    natural = stated is None and layer.degrees_implied is not None and _within_degrees(x, y)
    sound = stated is not None and _fits(stated, x, y)
    # One flag serves all zone files, so there it only fills a gap.
    if given is not None and not (request.zones and (sound or natural)):
        in_degrees = natural or (sound and stated is not None and stated.is_geographic)
        if given.is_projected and (in_degrees or not _fits(given, x, y)):
            raise InputError(
                f"{flag} {crs_label(given)} is projected, but coordinates such as {example} are degrees. "
                f"Leave {flag} out."
            )
        if stated is not None and not _same_place(stated, given, x[:1], y[:1]):
            layer.warnings.append(f"{flag} {crs_label(given)} overrides the file's {crs_label(stated)}.")
        return given, flag
    if stated is not None:
        if stated.is_projected and not sound:
            raise InputError(
                f"its CRS, {crs_label(stated)}, is projected, but coordinates such as {example} look like "
                f"degrees. If they are, give {flag} EPSG:4326."
            )
        return stated, layer.crs_source
    if natural and layer.format == "GeoJSON":
        return WGS84, str(layer.degrees_implied)
    if natural:
        if (unstated := len(x) - sum(int(found.rows.sum()) for found in statements)) == 0:
            return WGS84, statements[0].where
        which = "Degrees" if unstated == len(x) else "Degrees with no datum of their own"
        layer.assumptions.append(f"{which} are taken as WGS 84; {flag} names another datum.")
        return WGS84, f"assumed, as {layer.degrees_implied}"
    if look_like_degrees(x, y):
        layer.warnings.append(
            f"No CRS is stated. Coordinates such as {example} look like degrees and are read as WGS 84 "
            f"longitude, latitude; {flag} overrides that."
        )
        return WGS84, "assumed, as the values look like degrees"
    if layer.degrees_implied and layer.used:
        raise InputError(
            f"longitude and latitude such as {example} cannot be degrees. Write them as decimal degrees, "
            f"name their form in the headers, as in 'lat (DDMM.mm)', or give their grid's CRS with {flag}."
        )
    lacks = "there is no .prj file" if layer.format == "shapefile" else "no CRS is stated"
    if _within_degrees(x, y):
        raise InputError(
            f"{lacks}, and coordinates such as {example} could be degrees or a local grid. "
            f"Give {flag} (EPSG:4326 for degrees). {layer.crs_hint}".strip()
        )
    raise InputError(
        f"{lacks}, and coordinates such as {example} are not degrees. "
        f"Give their CRS with {flag}, as in {flag} EPSG:32611 for UTM zone 11N. {layer.crs_hint}".strip()
    )


def _same_place(one: CRS, other: CRS, x: Floats, y: Floats) -> bool:
    try:
        return bool(np.allclose(convert(one, WGS84, x, y), convert(other, WGS84, x, y), rtol=0, atol=1e-6))
    except InputError:
        return False
