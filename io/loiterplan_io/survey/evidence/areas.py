"""Whether coordinates can be in their CRS at all, and in the order in which they were read."""

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.errors import InputError
from loiterplan_io.survey.columns import axis_of
from loiterplan_io.survey.geodesy import WGS84, convert, crs_label, offline
from loiterplan_io.survey.layer import Layer, Request
from loiterplan_io.survey.model import Bounds
from loiterplan_io.survey.wording import position
from loiterplan_io.text import quoted

_AREA_SLACK_DEG = 6  # grids are often used a zone beyond their own
_EDGE_SLACK_DEG = 0.2


def _swap_remedy(layer: Layer, request: Request) -> str:
    if "x" in layer.used and not request.zones:
        return f"If so, give --x-column {quoted(layer.used['y'])} --y-column {quoted(layer.used['x'])}."
    return "If so, save the file again with east before north."


def check_degrees(layer: Layer, x: Floats, y: Floats, records: Ints, request: Request) -> None:
    wrong = np.flatnonzero((np.abs(y) > 90) | (x < -180) | (x > 360))
    if not len(wrong):
        return
    first = wrong[0]
    where, example = layer.where(records[first]), f"({x[first]:.10g}, {y[first]:.10g})"
    if abs(x[first]) <= 90 and abs(y[first]) <= 360:
        remedy = _swap_remedy(layer, request) if len(wrong) > len(x) / 2 else f"Correct that {layer.noun}."
        raise InputError(
            f"{where}: latitude {y[first]:.10g} is impossible; latitude and longitude are probably swapped. "
            + remedy
        )
    if len(wrong) > len(x) / 2:
        raise InputError(
            f"{where}: {example} cannot be degrees. Give the coordinates' real CRS with {request.crs_flag}."
        )
    raise InputError(f"{where}: {example} is not a longitude and latitude. Correct it, or leave it blank.")


def _mostly_inside(area: Bounds, lon: Floats, lat: Floats, slack_deg: float) -> bool:
    west, south, east, north = area
    width = (east - west) % 360 or 360
    with np.errstate(invalid="ignore"):
        inside = (lon - west + slack_deg) % 360 <= width + 2 * slack_deg
    inside &= (lat >= south - slack_deg / 2) & (lat <= north + slack_deg / 2)
    return bool(np.mean(inside) >= 0.5)


def _x_may_be_north(layer: Layer, crs: CRS) -> bool:
    """Surveyors follow a grid that calls its northing X, and a GIS does not."""
    bare = "x" in layer.used and (axis_of(layer.used["x"]) or ("",))[0] == "x"
    return bare and any(a.abbrev.upper() == "X" and a.direction in ("north", "south") for a in crs.axis_info)


def check_area(
    layer: Layer, crs: CRS, x: Floats, y: Floats, lon: Floats, lat: Floats, request: Request
) -> None:
    """Name coordinates that fall outside the area of their CRS, or that fit it as well when swapped."""
    if crs.area_of_use is None:
        return
    area = crs.area_of_use.bounds
    x, y, lon, lat = (values[:: 1 + len(values) // 200] for values in (x, y, lon, lat))
    doubtful = request.x_column is None and _x_may_be_north(layer, crs)
    if _mostly_inside(area, lon, lat, _EDGE_SLACK_DEG) and not doubtful:
        return
    swapped = convert(crs, WGS84, y, x)
    here = position(lon[0], lat[0])
    if not _mostly_inside(area, lon, lat, _AREA_SLACK_DEG):
        fact = f"the coordinates fall at {here}, far outside the area of {crs_label(crs)}"
        if request.x_column is None and _mostly_inside(area, *swapped, _AREA_SLACK_DEG):
            raise InputError(f"{fact}; x and y are probably swapped. {_swap_remedy(layer, request)}")
        layer.warnings.append(f"Check the CRS: {fact}.")
    elif (
        doubtful and not _mostly_inside(area, lon, lat, 2) and _mostly_inside(area, *swapped, _EDGE_SLACK_DEG)
    ):
        raise InputError(
            f"the coordinates fall at {here}, outside the area of {crs_label(crs)}, which calls its northing "
            f"X; x and y are probably swapped. {_swap_remedy(layer, request)}"
        )
    elif request.x_column is None and _mostly_inside(area, *swapped, 2 if doubtful else _EDGE_SLACK_DEG):
        why = "calls its northing X" if doubtful else "is not meant for that place"
        layer.warnings.append(
            f"X is read as the easting, which gives {here}, but {crs_label(crs)} {why}. The axes may be "
            f"swapped, and the place {position(swapped[0][0], swapped[1][0])}. {_swap_remedy(layer, request)}"
        )


def check_datum(layer: Layer, crs: CRS, request: Request) -> None:
    """Without a known datum shift PROJ applies none, which can misplace points by hundreds of metres."""
    ellipsoid = crs.ellipsoid
    if crs.is_bound or ellipsoid is None or abs(ellipsoid.semi_major_metre - 6378137) < 1:
        return
    try:
        with offline():
            Transformer.from_crs(crs, WGS84, allow_ballpark=False)
    except ProjError:
        layer.warnings.append(
            f"No datum shift is known from {crs_label(crs)} to WGS 84, so positions may be hundreds of "
            f"metres out. Give its EPSG code with {request.crs_flag}."
        )
