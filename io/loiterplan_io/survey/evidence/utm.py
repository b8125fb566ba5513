"""The UTM zone and hemisphere that a table gives for its rows."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from pyproj import CRS
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import UTMConversion

from loiterplan_core.arrays import Bools, Floats, Ints
from loiterplan_io.survey.columns import SIDE_OF, squeezed, words
from loiterplan_io.survey.evidence.datums import crs_columns
from loiterplan_io.survey.geodesy import WGS84
from loiterplan_io.survey.layer import Layer
from loiterplan_io.survey.numbers import first_values
from loiterplan_io.text import quoted

_BANDS = "CDEFGHJKLMNPQRSTUVWX"  # 8° each, from 80° S
_ZONE = "(zone|zona|huso|fuso|fuseau)"
_ZONE_HEADER = re.compile(rf"(utm|mga|grid)?{_ZONE}(utm|number|num|no|nr)?|utm|gzd")
_BAND_HEADER = re.compile(rf"(utm|lat|latitude)?{_ZONE}?(band|letter|hemisphere|hemisferio|hemi?|ns)(utm)?")
_ZONE_CELL = re.compile(r"(?i)\s*(?:utm)?\s*(?:zone)?\s*(-)?(\d{1,2})(?:\.0)?[\s-]*([^\W\d]*)\s*")
_ZONE_IN_TEXT = re.compile(rf"\b(?:utm|mga) (?:{_ZONE} |z )?(\d{{1,2}})\b(?: (north|south|[c-x])\b)?")
_METRES_A_DEGREE = 110_900


class Zone(NamedTuple):
    number: int
    south: bool

    def __str__(self) -> str:
        return f"{self.number} {'south' if self.south else 'north'}"

    @property
    def code(self) -> str:
        return f"EPSG:{(32700 if self.south else 32600) + self.number}"

    def on(self, datum: CRS | None) -> CRS:
        if datum is None or datum.name == WGS84.name:
            return CRS(self.code)
        side = "S" if self.south else "N"
        name = f"{datum.name} / UTM zone {self.number}{side}"
        return CRS(ProjectedCRS(UTMConversion(str(self.number), side), name, geodetic_crs=datum))


def zone_of(crs: CRS) -> tuple[Zone, bool] | None:
    """The zone of a CRS that is UTM under any name, and whether its eastings begin with the zone's number."""
    operation = (crs.source_crs if crs.is_bound and crs.source_crs else crs).coordinate_operation
    if not crs.is_projected or operation is None or crs.axis_info[0].unit_conversion_factor != 1:
        return None
    given: dict[str, Any] = {parameter.code: parameter.value for parameter in operation.params}
    origin, meridian, scale, east_m, north_m = (
        given.get(code) for code in ("8801", "8802", "8805", "8806", "8807")
    )
    if operation.method_code != "9807" or (origin, scale) != (0, 0.9996) or north_m not in (0, 1e7):
        return None
    number = (float(meridian or 0) + 183) / 6
    if not number.is_integer() or east_m not in (5e5, number * 1e6 + 5e5):
        return None
    return Zone(int(number), north_m == 1e7), east_m != 5e5


@dataclass(frozen=True, eq=False)
class StatedZones:
    where: str
    numbers: Ints  # 0 where a row gives none
    letters: np.typing.NDArray[np.str_]  # a band, "north", "south" or ""

    def south(self, northing_m: Floats, default: bool | None) -> Bools | None:
        """The rows south of the equator. None if that is open for some row, and there is no default."""
        letters = self.letters
        north = np.isin(letters, [*_BANDS[10:], "north"]) & (letters != "S")
        # S is the band from 32° to 40° north, or it is "south".
        band_s = (letters == "S") & (np.abs(northing_m / _METRES_A_DEGREE - 36) < 4.2)
        undecided = band_s | (letters == "")
        if undecided.any() and default is None:
            return None
        return np.where(undecided, bool(default), ~north)

    def outside_band(self, lat: Floats) -> Ints:
        """The rows whose latitude is not in the band that they give."""
        wrong = np.zeros(len(lat), bool)
        for letter in set(self.letters.tolist()) & (set(_BANDS) - {"N", "S", "X"}):
            wrong |= (self.letters == letter) & (np.abs(lat - (8 * _BANDS.index(letter) - 76)) > 4.5)
        return np.flatnonzero(wrong)


def _letter(text: str) -> str | None:
    if len(text) <= 1:
        return text.upper() if text.upper() in _BANDS else None
    side = SIDE_OF.get(squeezed(text))
    return side if side in ("north", "south") else None


def _zone_in_cell(cell: str) -> tuple[int, str] | None:
    found = _ZONE_CELL.fullmatch(cell)
    letter = found and ("south" if found[1] else _letter(found[3]))
    return (int(found[2]), letter) if found and letter is not None and 1 <= int(found[2]) <= 60 else None


def _zone_in_text(text: str, lettered: bool = True) -> tuple[int, str] | None:
    found = _ZONE_IN_TEXT.search(" ".join(words(text)))
    if not found or not 1 <= int(found[2]) <= 60:
        return None
    return int(found[2]), (_letter(found[3] or "") or "") if lettered else ""


def _stated(where: str, cells: list[str], meanings: dict[str, tuple[int, str] | None]) -> StatedZones:
    numbers, letters = zip(*(meanings[cell] or (0, "") for cell in cells), strict=True)
    return StatedZones(where, np.array(numbers), np.array(letters, dtype="U5"))


def _in_columns(layer: Layer, records: Ints, own: Zone | None) -> StatedZones | None:
    of_crs = crs_columns(layer)
    for header in layer.columns:
        name = squeezed(header)
        if not (_ZONE_HEADER.fullmatch(name) or header in of_crs):
            continue
        cells = [str(cell) for cell in layer.cells(header, records)]
        meanings = {
            cell: _zone_in_text(cell) or (None if header in of_crs else _zone_in_cell(cell))
            for cell in set(cells)
        }
        zones = list(filter(None, meanings.values()))
        if not zones:
            continue
        stated = _with_bands(layer, records, _stated(f"the column {quoted(header)}", cells, meanings))
        # A plain "zone" of 1, 2, 3 or 1C, 1D is a part of the field.
        if header in of_crs or re.search("utm|mga|gzd|huso|fuse?[oa]", name):
            return stated
        numbers = [number for number, _ in zones]
        neighbours = min(numbers) >= 10 and max(numbers) - min(numbers) <= 1
        if not np.isin(stated.letters[stated.numbers > 0], [""] if neighbours else ["", *"CDE"]).any():
            return stated
        farthest = max(abs(number - own.number) for number in numbers) if own else 0
        if own and (farthest == 1 or (farthest and neighbours)):
            layer.warnings.append(
                f"Every row is read in UTM zone {own.number}. "
                f"If {quoted(header)} holds UTM zones, rename it 'utm_zone'."
            )
    return None


def _with_bands(layer: Layer, records: Ints, stated: StatedZones) -> StatedZones:
    """Add the bands or hemispheres that have a column of their own."""
    for header in layer.columns:
        name = squeezed(header)
        if not _BAND_HEADER.fullmatch(name) or not (stated.numbers.any() or re.search("utm|hem", name)):
            continue
        first = first_values(layer.columns[header])
        if not first or not all(map(_letter, first)):
            continue
        cells = [str(cell).strip() for cell in layer.cells(header, records)]
        spelt_out = {"N": "north", "S": "south"} if re.search("hem|ns", name) else {}
        meaning = {cell: spelt_out.get(cell.upper()) or _letter(cell) or "" for cell in set(cells)}
        letters = np.where(stated.letters == "", [meaning[cell] for cell in cells], stated.letters)
        return StatedZones(stated.where or f"the column {quoted(header)}", stated.numbers, letters)
    return stated


def read_zones(layer: Layer, records: Ints, own: Zone | None) -> StatedZones | None:
    """From the position's own cell, a column, a header or a title. `own` is the zone of the CRS given."""
    if layer.utm_zones is not None:
        cells = [layer.utm_zones[index] for index in records.tolist()]
        where = f"the column {quoted(next(iter(layer.used.values())))}"
        return _stated(where, cells, {cell: _zone_in_cell(cell) for cell in set(cells)})
    if not layer.used:
        return None
    if stated := _in_columns(layer, records, own):
        return stated
    # In UTM11_E, UTM11_X and `UTM11 (m)` the letter is no band.
    easting = layer.label(next(iter(layer.used.values())))
    notes = {_zone_in_text(title): "the notes round the table" for title in layer.titles}
    if in_header := _zone_in_text(easting):
        notes = {_zone_in_text(easting, in_header[1] not in ("E", "M", "X")): f"the header {quoted(easting)}"}
    notes.pop(None, None)
    zone, where = next(iter(notes.items())) if len(notes) == 1 else (None, "")
    number, letter = zone or (0, "")
    everywhere = StatedZones(where, np.full(len(records), number), np.full(len(records), letter, "U5"))
    stated = _with_bands(layer, records, everywhere)
    return stated if stated.where else None
