"""The CRS of each row, where a table states its own zone, hemisphere or datum."""

from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from loiterplan_core.arrays import Bools, Floats, Ints
from loiterplan_core.errors import InputError
from loiterplan_io.frame import course
from loiterplan_io.survey.evidence.datums import Statement
from loiterplan_io.survey.evidence.utm import StatedZones, Zone, zone_of
from loiterplan_io.survey.geodesy import WGS84, convert, crs_label
from loiterplan_io.survey.layer import Layer, Request
from loiterplan_io.survey.wording import counted

_SAME_M = 3.0  # NAD83, ETRS89 and their kin are this close to WGS 84


@dataclass(frozen=True, eq=False)
class Part:
    """The points that share a CRS."""

    crs: CRS
    rows: Bools


def stated_grid(
    layer: Layer, statements: list[Statement], zones: StatedZones | None, y: Floats
) -> tuple[CRS, str] | None:
    """The first row's projected CRS and its source, if the table leaves no row's open."""
    known = [found for found in statements if found.crs]
    if sum(found.rows.sum() for found in known if found.crs and found.crs.is_projected) == len(y):
        return CRS(known[0].crs), known[0].where
    if zones is None or not zones.numbers.all() or (south := zones.south(y, None)) is None:
        return None
    zone = Zone(int(zones.numbers[0]), bool(south[0]))
    if sum(found.rows.sum() for found in known) == len(y):
        return zone.on(CRS(known[0].crs).geodetic_crs), f"{zones.where} and {known[0].where}"
    if layer.utm_zones is None:
        layer.crs_hint = (
            f"UTM zone {zone} is named in {zones.where}, but no datum. On WGS 84 that is {zone.code}."
        )
        return None
    layer.assumptions.append("The UTM positions are taken as WGS 84; --crs names another datum.")
    return zone.on(None), zones.where


def by_zone(layer: Layer, crs: CRS, zones: StatedZones | None, y: Floats, request: Request) -> list[Part]:
    """Each row in its own UTM zone and hemisphere."""
    own, prefixed = zone_of(crs) or (None, False)
    everywhere = np.ones(len(y), bool)
    if own is None:
        if layer.utm_zones is not None and zones is not None:
            raise InputError(
                f"{zones.where} holds UTM positions, but {crs_label(crs)} is not UTM. "
                f"Leave {request.crs_flag} out."
            )
        return [Part(crs, everywhere)]
    if zones is None:
        return [Part(crs, everywhere)]
    numbers = np.where(zones.numbers > 0, zones.numbers, own.number)
    if np.all(numbers != own.number):
        raise InputError(
            f"{zones.where} says UTM zone {numbers[0]}, but the CRS is for zone {own.number}. "
            f"Give that zone's code with {request.crs_flag}."
        )
    south = np.asarray(zones.south(y, own.south))
    if np.all(south != own.south):
        layer.warnings.append(
            f"The rows are read in UTM zone {Zone(own.number, not own.south)}, as {zones.where} says, "
            f"though {crs_label(crs)} is for the other hemisphere."
        )
    elif np.any(numbers != own.number) or np.any(south != own.south):
        layer.assumptions.append(f"Each row is read in the UTM zone that {zones.where} gives.")
    return [
        Part(
            crs if zone == own and not prefixed else zone.on(crs.geodetic_crs),
            (numbers == zone.number) & (south == zone.south),
        )
        for zone in map(Zone._make, sorted(set(zip(numbers.tolist(), south.tolist(), strict=True))))
    ]


def _restated(crs: CRS, stated: CRS) -> CRS | None:
    """The CRS on another datum. None for a grid such as a state plane, which changes with its datum."""
    if stated.is_projected or crs.is_geographic:
        return stated
    return found[0].on(stated) if (found := zone_of(crs)) else None


def _shift_m(one: CRS, other: CRS, x: Floats, y: Floats) -> float:
    with np.errstate(invalid="ignore"):
        return float(np.max(course(*convert(one, WGS84, x, y), *convert(other, WGS84, x, y))[1]))


def is_modern(crs: CRS) -> bool:
    return crs.ellipsoid is not None and abs(crs.ellipsoid.semi_major_metre - 6378137) < 1


def _agrees(crs: CRS, stated: CRS, x: Floats, y: Floats) -> bool:
    """Whether a statement leaves these points where the CRS puts them."""
    own = crs.geodetic_crs or crs
    if crs.name == stated.name or (stated.is_geographic and own.name == stated.name):
        return True
    # Where PROJ knows no shift between two datums it applies none, which is no sign that they agree.
    if is_modern(crs) != is_modern(stated):
        return False
    if stated.is_geographic:
        return _shift_m(own, stated, *convert(crs, own, x, y)) < _SAME_M
    return _shift_m(crs, stated, x, y) < _SAME_M


def _reason_to_keep(layer: Layer, crs: CRS, found: Statement, request: Request) -> str | None:
    """Why a statement that disagrees with the CRS is only named."""
    given = request.crs is not None and not request.zones
    if found.crs is None or (not layer.used and layer.crs is None and not given):
        if not given and layer.crs is None:
            remedy = (
                "Export the positions in WGS 84."
                if found.crs is None
                else f"Give its code with {request.crs_flag}, or EPSG:4326 if the positions were converted."
            )
            raise InputError(f"{found} names a datum that lies far from WGS 84. {remedy}")
        return "it cannot be converted"
    if not layer.used or (layer.crs is not None and found.rows.all()):
        return f"{request.crs_flag} overrides it" if given else "the file states that CRS itself"
    # A UTM code is often given for its zone alone, with no thought of the datum.
    if given and found.rows.all() and (crs.is_geographic or found.crs.is_projected):
        return f"{request.crs_flag} overrides it"
    if _restated(crs, found.crs) is None:
        return "that grid differs with its datum"
    return None


def by_datum(
    layer: Layer, parts: list[Part], statements: list[Statement], x: Floats, y: Floats, request: Request
) -> list[Part]:
    """Each row on the datum, or in the CRS, that it states."""
    for found in statements:
        refined: list[Part] = []
        notes: list[str] = []
        for part in parts:
            rows = part.rows & found.rows
            first = np.flatnonzero(rows)[:1]
            if not len(first) or (found.crs and _agrees(part.crs, found.crs, x[first], y[first])):
                refined.append(part)
                continue
            label = crs_label(found.crs) if found.crs else "a shifted datum"
            if reason := _reason_to_keep(layer, part.crs, found, request):
                refined.append(part)
                notes.append(
                    f"{found} names {label}, but the positions are read in {crs_label(part.crs)}, since "
                    f"{reason}. If that is wrong, they may be hundreds of metres out."
                )
                continue
            own = CRS(_restated(part.crs, CRS(found.crs)))
            refined += [Part(own, rows), Part(part.crs, part.rows & ~rows)]
            shift_m = _shift_m(part.crs, own, x[first], y[first])
            notes.append(
                f"{counted(int(found.rows.sum()), 'position')} converted from {label}, as {found} says: "
                f"about {shift_m:,.0f} m from where {crs_label(part.crs)} would put them."
            )
        parts = [part for part in refined if part.rows.any()]
        layer.warnings += notes[:1]
    return parts


def to_wgs84(parts: list[Part], x: Floats, y: Floats) -> tuple[Floats, Floats]:
    if len(parts) == 1:
        return convert(parts[0].crs, WGS84, x, y)
    lon, lat = np.empty(len(x)), np.empty(len(x))
    for part in parts:
        lon[part.rows], lat[part.rows] = convert(part.crs, WGS84, x[part.rows], y[part.rows])
    return lon, lat


def check_bands(layer: Layer, zones: StatedZones, lat: Floats, records: Ints) -> None:
    for index in zones.outside_band(lat)[:1].tolist():
        layer.warnings.append(
            f"In {layer.where(records[index])}, the northing gives latitude {lat[index]:.2f}, which is "
            f"not in the band {zones.letters[index]} of {zones.where}. Check the position."
        )
