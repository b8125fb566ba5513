"""One band of a GeoTIFF or SRTM tile, read by window as metres, with NaN for unknown ground."""

import os
import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from loiterplan_core.arrays import Floats
from loiterplan_core.errors import InputError
from loiterplan_io.survey.archive import open_zip, unpack
from loiterplan_io.survey.crs import WGS84, convert, parse_crs
from loiterplan_io.text import existing_file, printable, quoted

_TIFF = re.compile(rb"II[*+]\x00|MM\x00[*+]")
_VOIDS = (-32768, -32767, -9999, -999, 32767, 65535)  # customary, and often left undeclared
_LOWEST_M, _HIGHEST_M = -500.0, 9000.0  # beyond any dry land
_ZERO_GAP_M = 50.0
_UNITS_M = {
    r"m|met(er|re)s?( .*)?|m ?a\.?m?\.?s\.?l\.?": 1.0,
    r"ft|f(oo|ee)t|international f(oo|ee)t": 0.3048,
    r"us[ _-]?(survey[ _-]?)?(ft|f(oo|ee)t)|(ft|f(oo|ee)t)[ _-]?us": 1200 / 3937,
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
}
_SET_UNIT = "State it with `gdal_edit -units m FILE` or `gdal_edit -units ft FILE`."


class Raster:
    """Pixel coordinates are (column, row), with the first cell spanning 0 to 1."""

    def __init__(self, dataset: Any) -> None:
        self._dataset = dataset
        self.width: int = dataset.width
        self.height: int = dataset.height
        colours = {colour.name for colour in dataset.colorinterp}
        plain_bytes = dataset.dtypes[0] == "uint8" and dataset.scales[0] == 1 and not dataset.units[0]
        if colours & {"red", "palette"} or plain_bytes or "complex" in dataset.dtypes[0]:
            raise InputError(
                "this is a picture (colours or shaded relief), not elevations. Give the DEM it was made from."
            )
        if not dataset.crs or dataset.transform.is_identity or dataset.transform.is_degenerate:
            raise InputError(
                "it has no CRS or no position. Assign one, as in `gdal_edit -a_srs EPSG:32611 FILE`."
            )
        whole = CRS.from_wkt(dataset.crs.to_wkt())
        self.crs = parse_crs(whole, "its CRS")
        self.assumptions: list[str] = []
        self._unit_m = self._vertical_unit_m(whole)
        if dataset.count > 1:
            self.assumptions.append(f"Band 1 of the DEM's {dataset.count} is taken as the elevation.")

    def _vertical_unit_m(self, whole: CRS) -> float:
        unit = (self._dataset.units[0] or "").strip().lower()
        upward = [axis for axis in whole.axis_info if axis.direction in ("up", "down")]
        if upward and upward[0].direction == "down":
            raise InputError("the raster holds depths, not elevations. Give a DEM of the ground.")
        if unit not in ("", "unknown", "unspecified"):
            factor = next((f for pattern, f in _UNITS_M.items() if re.fullmatch(pattern, unit)), None)
            if factor is None:
                raise InputError(f"band 1 is in {quoted(unit)}, which is not a unit of height. {_SET_UNIT}")
        elif upward:
            unit, factor = upward[0].unit_name, upward[0].unit_conversion_factor
        elif self.crs.is_projected and abs(self.crs.axis_info[0].unit_conversion_factor - 1) > 0.01:
            raise InputError(f"its grid is in feet, and its heights could be feet or metres. {_SET_UNIT}")
        else:
            if self._dataset.driver == "GTiff":
                self.assumptions.append("The DEM states no unit; its heights are taken as metres.")
            return 1.0
        if factor != 1:
            self.assumptions.append(f"The DEM's heights are converted from {printable(unit)} to metres.")
        return factor

    def to_pixels(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        x, y = convert(WGS84, self.crs, lon, lat)
        a, b, c, d, e, f = (~self._dataset.transform)[:6]
        with np.errstate(invalid="ignore"):
            if self.crs.is_geographic:  # its longitudes may run past 180
                middle = (self._dataset.bounds.left + self._dataset.bounds.right) / 2
                x = x - 360 * np.round((x - middle) / 360)
            return a * x + b * y + c, d * x + e * y + f

    def to_degrees(self, column: Floats, row: Floats) -> tuple[Floats, Floats]:
        a, b, c, d, e, f = self._dataset.transform[:6]
        return convert(self.crs, WGS84, a * column + b * row + c, d * column + e * row + f)

    def read(self, rows: tuple[int, int], columns: tuple[int, int]) -> Floats:
        """Metres in a window, given as start and stop."""
        heights = self._read(rows, columns)
        if np.any(zero := heights == 0):
            # Reprojection leaves a collar of zeros. Real ground at zero has low ground near it.
            around = self._read(
                (max(0, rows[0] - 512), min(self.height, rows[1] + 512)),
                (max(0, columns[0] - 512), min(self.width, columns[1] + 512)),
            )
            others = around[np.isfinite(around) & (around != 0)]
            if len(others) and others.min() > _ZERO_GAP_M and np.ptp(others) > 0:
                heights[zero] = np.nan
                note = "Cells of exactly 0 amid high ground in the DEM are taken as unknown."
                self.assumptions += [note] * (note not in self.assumptions)
        return heights

    def _read(self, rows: tuple[int, int], columns: tuple[int, int]) -> Floats:
        dataset = self._dataset
        cells = dataset.read(1, window=(rows, columns), masked=True)
        with np.errstate(invalid="ignore", over="ignore"):
            heights: Floats = (
                cells.data.astype(float) * dataset.scales[0] + dataset.offsets[0]
            ) * self._unit_m
        unknown = np.ma.getmaskarray(cells) | np.isin(cells.data, _VOIDS)
        if dataset.nodata is not None:  # a mask band takes the place of the no-data value
            unknown |= cells.data == dataset.nodata
        heights[unknown | (heights < _LOWEST_M) | (heights > _HIGHEST_M)] = np.nan
        return heights


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4)


def _unzipped(path: Path, scratch: Path) -> Path:
    with open_zip(path) as archive:
        files = unpack(archive, {".hgt", ".tif", ".tiff"}, scratch)
    if len(files) != 1:
        raise InputError(f"the zip holds {len(files)} GeoTIFF or .hgt files. Unpack it, and name the DEM.")
    ((name, file),) = files.items()
    tile = re.search(r"(?i)(?:^|/)([NS]\d\d[EW]\d{3})[^/]*\.hgt$", name)
    return file.rename(file.with_name(f"{tile[1]}.hgt")) if tile else file


def _driver(path: Path) -> str:
    """Only these two: a VRT or a service description could point anywhere."""
    for suffix in (".msk", ".MSK", ".ovr", ".OVR"):  # GDAL opens these with any driver
        if (beside := Path(f"{path}{suffix}")).is_file() and not _TIFF.match(_head(beside)):
            raise InputError(f"{quoted(beside.name)} beside it is not a TIFF. Move that file away.")
    if _TIFF.match(_head(path)):
        return "GTiff"
    if path.suffix.lower() != ".hgt":
        raise InputError("this is neither a GeoTIFF nor an SRTM .hgt. Convert it with `gdal_translate`.")
    if not re.match(r"(?i)[NS]\d\d[EW]\d{3}", path.name):
        raise InputError("an .hgt tile is placed by its name. Restore the original one, such as N46W118.hgt.")
    return "SRTMHGT"


@contextmanager
def open_raster(path: str | os.PathLike[str]) -> Iterator[Raster]:
    """An InputError raised meanwhile gains the name of the file."""
    import rasterio
    from rasterio.errors import NotGeoreferencedWarning, RasterioError

    file = existing_file(path, "--dem", max_bytes=None).absolute()
    label = f"--dem {printable(file.name)}"
    try:
        with ExitStack() as stack:
            stack.enter_context(warnings.catch_warnings())
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            stack.enter_context(rasterio.Env(GTIFF_REPORT_COMPD_CS="YES"))
            if _head(file) == b"PK\x03\x04":
                file = _unzipped(file, Path(stack.enter_context(tempfile.TemporaryDirectory())))
            yield Raster(stack.enter_context(rasterio.open(file, driver=_driver(file))))
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    except RasterioError:
        raise InputError(f"{label}: the file is damaged or cut short. Copy or download it again.") from None
