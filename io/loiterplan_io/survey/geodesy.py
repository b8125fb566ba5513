"""CRSs by name or code, and conversions between them that never use the network."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from pyproj import CRS, Transformer, network
from pyproj.exceptions import CRSError, ProjError

from loiterplan_core.arrays import Floats
from loiterplan_core.errors import InputError
from loiterplan_io.text import printable, quoted

WGS84 = CRS.from_epsg(4326)


def parse_crs(text: object, flag: str) -> CRS:
    """A CRS that can place a point on the map, without its vertical part."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if isinstance(text, str):
                text = re.sub(r"(?i)^(?:epsg[\s:_-]*)?(\d+)$", r"EPSG:\1", text.strip())
                text = re.sub(r"(?i)^(wgs[\s_-]*(19)?84|crs:?84)$", "EPSG:4326", text)
                # PROJ would settle for any CRS with a similar name.
                by_name = not re.search(r"[:\[=]", text)
                if by_name and _letters(CRS.from_user_input(text).name) != _letters(text):
                    raise CRSError(text)
            crs = CRS.from_user_input(text)
    except (CRSError, UnicodeError):
        raise InputError(
            f"{flag} {quoted(text)} is not a known CRS. Give a code such as EPSG:32611."
        ) from None
    if crs.is_compound:
        crs = crs.sub_crs_list[0]
    if not (crs.is_geographic or crs.is_projected):
        raise InputError(
            f"{flag} {quoted(crs.name)} is not a map of the Earth. Give a code such as EPSG:32611."
        )
    return crs


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def crs_label(crs: CRS) -> str:
    """Its name, and its code only if the CRS itself carries one."""
    base = crs.source_crs if crs.is_bound and crs.source_crs else crs
    name, code = base.name, base.to_json_dict().get("id")
    if name.lower() in ("unknown", "unnamed") and base.coordinate_operation:
        name = (
            f"unnamed ({base.coordinate_operation.name} on {base.ellipsoid.name if base.ellipsoid else '?'})"
        )
    return printable(f"{name} ({code['authority']}:{code['code']})" if code else name)


@contextmanager
def offline() -> Iterator[None]:
    """PROJ downloads datum grids where its environment allows that."""
    allowed = network.is_network_enabled()  # type: ignore[attr-defined]
    if allowed:
        network.set_network_enabled(False)  # type: ignore[attr-defined]
    try:
        yield
    finally:
        if allowed:
            network.set_network_enabled(True)  # type: ignore[attr-defined]


def convert(source: CRS, target: CRS, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """East first on both sides, whatever order the CRS defines. Infinite where there is no answer."""
    if source is target:
        return x, y
    xs, ys = (v.ravel().tolist() if v.size == 1 else v for v in (x, y))  # pyproj takes one for a scalar
    try:
        with offline():
            transformer = Transformer.from_crs(source, target, always_xy=True)
            east, north = transformer.transform(xs, ys)
    except ProjError:
        raise InputError(f"there is no way from {crs_label(source)} to {crs_label(target)}.") from None
    return np.reshape(east, x.shape), np.reshape(north, x.shape)
