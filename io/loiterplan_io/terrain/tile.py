"""Band 1 of one elevation file, read by window as metres, with NaN for no-data."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from loiterplan_core.arrays import Floats
from loiterplan_core.errors import InputError
from loiterplan_io.survey.crs import parse_crs
from loiterplan_io.terrain.downloads import ASCII_GRID, head_of
from loiterplan_io.text import decode, printable, quoted

_TIFF = re.compile(rb"II[*+]\x00|MM\x00[*+]")
_XYZ = re.compile(rb"(?:[^\n]*\n)?(?:[ \t]*(?:[-+\d.eE]+[ \t,;]+){2}[-+\d.eE]+\s*\n){3}")
_SRTM_NAME = re.compile(r"(?i)[NS]\d\d[EW]\d{3}")
_DRIVERS = {".bil": "EHdr", ".flt": "EHdr", ".dem": "USGSDEM", ".dt0": "DTED", ".dt1": "DTED", ".dt2": "DTED"}
_TEXT_DRIVERS = ("AAIGrid", "XYZ", "USGSDEM")  # these have no index, so they are read once, whole
_ALWAYS_METRES = ("SRTMHGT", "DTED")
_VOIDS = (-32768, -32767, -9999, -999, 32767, 65535)  # customary, and often left undeclared
_LOWEST_M, _HIGHEST_M = -500.0, 9000.0  # beyond any dry land
_UNITS_M = {
    r"m|met(er|re)s?( .*)?|m ?a\.?m?\.?s\.?l\.?": 1.0,
    r"ft|f(oo|ee)t|international f(oo|ee)t": 0.3048,
    r"us[ _-]?(survey[ _-]?)?(ft|f(oo|ee)t)|(ft|f(oo|ee)t)[ _-]?us": 1200 / 3937,
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
}
NO_UNIT = "The DEM states no unit; its heights are taken as metres."

Span = tuple[int, int]  # start and stop


class PictureError(InputError):
    """Beside a real DEM, a picture is passed over."""


@dataclass(frozen=True)
class DemOptions:
    """The CRS and the unit serve for files that state none."""

    crs: str | None = None
    unit: str | None = None
    no_data_is_sea: bool = False


class Tile:
    """It holds no file open, since a download may have thousands."""

    def __init__(self, path: Path, label: str, options: DemOptions) -> None:
        """`label` names the file in errors."""
        self.label, self._path = label, path
        self._whole_m: Floats | None = None
        self.assumptions: list[str] = []
        with self._opened() as dataset:
            _refuse_pictures(dataset)
            self.width: int = dataset.width
            self.height: int = dataset.height
            self.transform: Floats = np.reshape(dataset.transform[:9], (3, 3))  # from (column, row, 1)
            whole, self.crs = _crs_of(dataset, options)
            upward = [axis for axis in whole.axis_info if axis.direction in ("up", "down")]
            self.is_ellipsoidal = any("ellipsoid" in axis.name.lower() for axis in upward)
            self._unit_m = self._vertical_unit_m(dataset, upward, options)
            if dataset.count > 1:
                self.assumptions.append(f"Band 1 of the DEM's {dataset.count} is taken as the elevation.")

    @property
    def corners(self) -> Floats:
        """Three of them, as columns of (column, row, 1)."""
        return np.array([(0, self.width, 0), (0, 0, self.height), (1, 1, 1)], dtype=float)

    def read(self, rows: Span, columns: Span) -> Floats:
        if self._whole_m is None:
            with self._opened() as dataset:
                if dataset.driver not in _TEXT_DRIVERS:
                    return self._metres(dataset, (rows, columns))
                if dataset.driver == "AAIGrid" and self.width * self.height > self._path.stat().st_size:
                    raise InputError("the file is cut short. Copy or download it again.")
                self._whole_m = self._metres(dataset, None)
        return self._whole_m[slice(*rows), slice(*columns)].copy()

    def _metres(self, dataset: Any, window: tuple[Span, Span] | None) -> Floats:
        cells = dataset.read(1, window=window, masked=True)
        with np.errstate(invalid="ignore", over="ignore"):
            heights: Floats = (
                cells.data.astype(float) * dataset.scales[0] + dataset.offsets[0]
            ) * self._unit_m
        unknown = np.ma.getmaskarray(cells) | np.isin(cells.data, _VOIDS)
        if dataset.nodata is not None:  # a mask band takes the place of the no-data value
            unknown |= cells.data == dataset.nodata
        heights[unknown | (heights < _LOWEST_M) | (heights > _HIGHEST_M)] = np.nan
        return heights

    def _vertical_unit_m(self, dataset: Any, upward: list[Any], options: DemOptions) -> float:
        if upward and upward[0].direction == "down":
            raise InputError("the raster holds depths, not elevations. Give a DEM of the ground.")
        unit = (dataset.units[0] or _unit_in_prj(self._path)).strip().lower()
        if unit not in ("", "unknown", "unspecified"):
            factor = _unit_m(unit) or _unit_m(unit := options.unit or unit)
        elif upward:
            unit, factor = upward[0].unit_name, upward[0].unit_conversion_factor
        elif dataset.driver in _ALWAYS_METRES:
            return 1.0
        elif options.unit:
            unit, factor = options.unit, _unit_m(options.unit)
        elif self.crs.is_projected and abs(self.crs.axis_info[0].unit_conversion_factor - 1) > 0.01:
            raise InputError("its grid is in feet, and its heights could be feet or metres. Give --dem-unit.")
        else:
            self.assumptions.append(NO_UNIT)
            return 1.0
        if factor is None:
            raise InputError(
                f"band 1 is in {quoted(unit)}, which is not a unit of height. If it holds heights, give "
                "--dem-unit."
            )
        if options.unit and abs(factor / (_unit_m(options.unit) or 1) - 1) > 0.01:
            self.assumptions.append(f"--dem-unit is not used for a file that states {printable(unit)}.")
        if factor != 1:
            self.assumptions.append(f"The DEM's heights are converted from {printable(unit)} to metres.")
        return float(factor)

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        """An InputError raised meanwhile gains the label."""
        import rasterio
        from rasterio.errors import NotGeoreferencedWarning, RasterioError

        # Without a data type, GDAL takes an ASCII grid for whole numbers unless it meets a decimal point.
        settings = rasterio.Env(GTIFF_REPORT_COMPD_CS="YES", AAIGRID_DATATYPE="Float64")
        try:
            with warnings.catch_warnings(), settings:
                warnings.simplefilter("ignore", NotGeoreferencedWarning)
                with rasterio.open(self._path, driver=_driver(self._path)) as dataset:
                    yield dataset
        except InputError as error:
            raise type(error)(f"{self.label}: {error}") from None
        except UnicodeEncodeError:
            raise InputError(f"{self.label}: its path is not UTF-8. Rename the file or its folder.") from None
        except (RasterioError, UnicodeError):
            is_xyz = _XYZ.match(head_of(self._path))
            fault = "its points are not a regular grid, in order, or it" if is_xyz else "the file"
            raise InputError(
                f"{self.label}: {fault} is damaged or cut short. Copy or download it again."
            ) from None


def _unit_m(unit: str) -> float | None:
    return next((factor for pattern, factor in _UNITS_M.items() if re.fullmatch(pattern, unit)), None)


def _prj_text(path: Path) -> str:
    beside = [prj for suffix in (".prj", ".PRJ") if (prj := path.with_suffix(suffix)).is_file()]
    return decode(beside[0].read_bytes()[:100_000])[0].strip() if beside else ""


def _unit_in_prj(path: Path) -> str:
    """ArcInfo's old form of .prj has a line for it, which GDAL passes over."""
    found = re.search(r"(?im)^zunits\s+(feet|meters)", _prj_text(path))
    return found[1] if found else ""


def _refuse_pictures(dataset: Any) -> None:
    colours = {colour.name for colour in dataset.colorinterp}
    plain_bytes = dataset.dtypes[0] == "uint8" and dataset.scales[0] == 1 and not dataset.units[0]
    plain_bytes &= dataset.driver not in _TEXT_DRIVERS  # there, small whole numbers are heights
    if colours & {"red", "palette"} or plain_bytes or "complex" in dataset.dtypes[0]:
        raise PictureError(
            "this is a picture (colours or shaded relief), not elevations. Give the DEM it was made from."
        )


def _crs_of(dataset: Any, options: DemOptions) -> tuple[CRS, CRS]:
    """With its vertical part, and without."""
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        raise InputError("it has no position. Keep its world file (.tfw) beside it, or download it again.")
    # GDAL reads no .prj beside a TIFF or an XYZ file, and only the horizontal part of some others.
    prj = _prj_text(Path(dataset.name))
    if dataset.crs and not (dataset.driver in _TEXT_DRIVERS and "VERT" in prj):
        return _parsed(dataset.crs.to_wkt(), "its CRS")
    if prj:
        return _parsed(prj, "its .prj")
    if options.crs:
        return _parsed(options.crs, "--dem-crs")
    raise InputError("it states no CRS, and has no .prj beside it. Give it, as in --dem-crs EPSG:25832.")


@lru_cache(maxsize=64)
def _parsed(text: str, where: str) -> tuple[CRS, CRS]:
    flat = parse_crs(text, where)
    return (CRS.from_user_input(text) if "[" in text or re.search(r"\d\+\d", text) else flat), flat


def _driver(path: Path) -> str:
    """Only formats that hold their own cells: a VRT or a service description could point anywhere."""
    for suffix in (".msk", ".MSK", ".ovr", ".OVR"):  # GDAL opens these with any driver
        if (beside := Path(f"{path}{suffix}")).is_file() and not _TIFF.match(head_of(beside)):
            raise InputError(f"{quoted(beside.name)} beside it is not a TIFF. Move that file away.")
    head, suffix = head_of(path), path.suffix.lower()
    if _TIFF.match(head):
        return "GTiff"
    if head.startswith(b"EHFA_HEADER_TAG"):
        return "HFA"
    if ASCII_GRID.match(head):
        return "AAIGrid"
    if suffix == ".hgt":
        if not _SRTM_NAME.match(path.name):
            raise InputError(
                "an .hgt tile is placed by its name. Restore the original one, such as N46W118.hgt."
            )
        return "SRTMHGT"
    if _DRIVERS.get(suffix) == "EHdr" and not any(
        path.with_suffix(hdr).is_file() for hdr in (".hdr", ".HDR")
    ):
        raise InputError("its .hdr file is missing. Keep it beside it, or give the whole download.")
    if suffix in _DRIVERS:
        return _DRIVERS[suffix]
    if _XYZ.match(head):
        return "XYZ"
    raise InputError(
        "this is not a GeoTIFF, an ASCII or XYZ grid, or an .hgt, .img, .bil, .flt, .dem or DTED tile. "
        "Convert it with `gdal_translate`."
    )
