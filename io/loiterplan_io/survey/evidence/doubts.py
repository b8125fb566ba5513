"""Signs, once the points are placed, that they are not where the sensors are."""

import numpy as np
from pyproj import CRS

from loiterplan_core.arrays import Floats, Ints
from loiterplan_io.frame import course
from loiterplan_io.survey.columns import Pair, coordinate_pairs
from loiterplan_io.survey.crs import Placed
from loiterplan_io.survey.evidence.angles import part_columns
from loiterplan_io.survey.evidence.datums import datums_named
from loiterplan_io.survey.evidence.rows import is_modern
from loiterplan_io.survey.layer import Layer
from loiterplan_io.survey.pairs import holds_degrees, is_anothers, pair_values
from loiterplan_io.survey.wording import counted, named, position
from loiterplan_io.text import quoted

_SAMPLE = 200
_DISAGREE_M = 50.0


def _other_pairs(layer: Layer) -> list[Pair]:
    used = [header for header in layer.used.values() if header in layer.columns]
    taken = {*used, *(part for header in used for part in part_columns(layer, header))}
    return [pair for pair in coordinate_pairs(list(layer.columns)) if pair.x not in taken]


def _rounded(layer: Layer, crs: CRS, x: Floats, y: Floats) -> None:
    if crs.is_geographic and all(np.allclose(v, np.round(v, 2), rtol=0, atol=1e-9) for v in (x[:9], x, y)):
        layer.warnings.append(
            "No coordinate has more than two decimals, about 1 km. A spreadsheet may have rounded them."
        )


def _shared(layer: Layer, placed: Placed) -> None:
    count = len(placed.lon)
    if count > 1 and not (np.ptp(placed.lon) or np.ptp(placed.lat)):
        layer.warnings.append(
            f"All {count:,} sensors have one position, {position(placed.lon[0], placed.lat[0])}, which "
            "may be the site's or the base's. If other columns hold theirs, give --x-column and --y-column."
        )
    elif "x" in layer.used and is_anothers(Pair(layer.used["x"], layer.used["y"], True)):
        places = len(np.unique(placed.lon + 1j * placed.lat))
        if 2 * places <= count:
            layer.warnings.append(
                f"{count:,} sensors share {counted(places, 'position')}, so "
                f"{named([layer.used['x'], layer.used['y']])} may give only their sites."
            )


def _contradicted(layer: Layer, placed: Placed, records: Ints) -> None:
    """Longitude and latitude columns beside a grid or a geometry test the CRS, and the order of the axes."""
    near_top = np.flatnonzero(records[:_SAMPLE] < 10 * _SAMPLE)
    for pair in _other_pairs(layer):
        if not pair.degrees or is_anothers(pair) or not len(near_top):
            continue
        theirs = pair_values(layer, pair, 10 * _SAMPLE)[:, records[near_top]]
        known = np.isfinite(theirs[0]) & (np.abs(theirs[1]) <= 90)
        if not holds_degrees(theirs[:, known]) or not np.any(theirs[:, known] % 1):
            continue
        lon, lat = placed.lon[near_top][known], placed.lat[near_top][known]
        apart_m = float(np.median(course(lon, lat, *theirs[:, known])[1]))
        if apart_m > _DISAGREE_M:
            layer.warnings.append(
                f"{named([pair.x, pair.y])} put the sensors about {apart_m:,.0f} m from where they are read. "
                "Check the CRS, or choose those columns with --x-column and --y-column."
            )
            return


def _placed_elsewhere(layer: Layer, records: Ints) -> None:
    """Rows that were left out for want of a position, though other columns give one."""
    if len(records) >= len(layer.x) or not (pairs := _other_pairs(layer)):
        return
    missing = np.setdiff1d(np.arange(len(layer.x)), records)
    for pair in pairs:
        if count := int(np.isfinite(pair_values(layer, pair)[0, missing]).sum()):
            layer.warnings.append(
                f"Of those left out, {count:,} have a position in {named([pair.x, pair.y])}. "
                "To read those columns, give --x-column and --y-column, and --crs if they are on a grid."
            )
            return


def _noted_elsewhere(layer: Layer, crs: CRS) -> None:
    """An old datum in a read-me or on a sheet of notes."""
    own = crs.geodetic_crs or crs
    for name, lines in layer.side_notes.items() if layer.used and layer.crs is None else ():
        if old := [
            datum.name for datum in datums_named(lines) if not is_modern(datum) and datum.name != own.name
        ]:
            layer.warnings.append(
                f"{quoted(name)} mentions {named(old)}, but the positions are read on {own.name}. "
                "If they are on that datum, give its code with --crs."
            )


def name_doubts(layer: Layer, x: Floats, y: Floats, records: Ints, placed: Placed) -> None:
    if not layer.settled:
        _rounded(layer, placed.crs, x, y)
        _shared(layer, placed)
        _contradicted(layer, placed, records)
        _placed_elsewhere(layer, records)
        _noted_elsewhere(layer, placed.crs)
