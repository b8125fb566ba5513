"""The one local metric frame: azimuthal equidistant on WGS 84, centred on the survey."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from loiterplan_core.arrays import Floats

_WITHOUT_PROJ = ContextVar("without_proj", default=False)


@contextmanager
def without_proj() -> Iterator[None]:
    """Work out geodesics in plain Python, for a small computer that needs only a few.

    The algorithm is the one in PROJ, so the answers are the same, and about a hundred times slower.
    """
    token = _WITHOUT_PROJ.set(True)
    try:
        yield
    finally:
        _WITHOUT_PROJ.reset(token)


class _PlainGeod:
    """As much of pyproj's `Geod` as this module uses."""

    def __init__(self) -> None:
        from geographiclib.geodesic import Geodesic

        self._earth = Geodesic.WGS84

    def fwd(self, *columns: Any) -> list[list[float]]:
        ends = [self._earth.Direct(lat, lon, *way) for lon, lat, *way in zip(*columns, strict=True)]
        return [[end[key] for end in ends] for key in ("lon2", "lat2", "azi2")]

    def inv(self, *columns: Any) -> list[list[float]]:
        rows = zip(*columns, strict=True)
        lines = [self._earth.Inverse(lat, lon, to_lat, to_lon) for lon, lat, to_lon, to_lat in rows]
        return [[line[key] for line in lines] for key in ("azi1", "azi2", "s12")]


@cache
def _geod(plain: bool) -> Any:
    if plain:
        return _PlainGeod()
    from pyproj import Geod

    return Geod(ellps="WGS84")


def _flat(*values: ArrayLike) -> tuple[tuple[int, ...], list[Any]]:
    """A single point goes as a list, since pyproj would take an array of one for a scalar."""
    arrays = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in values))
    return arrays[0].shape, [a.ravel().tolist() if a.size == 1 else np.array(a).ravel() for a in arrays]


def travel(
    lon: ArrayLike, lat: ArrayLike, bearing_deg: ArrayLike, distance_m: ArrayLike
) -> tuple[Floats, Floats]:
    """Longitude and latitude at the end of a geodesic. Arguments broadcast."""
    shape, columns = _flat(lon, lat, bearing_deg, distance_m)
    end_lon, end_lat, _ = _geod(_WITHOUT_PROJ.get()).fwd(*columns)
    return np.reshape(end_lon, shape), np.reshape(end_lat, shape)


def course(lon: ArrayLike, lat: ArrayLike, to_lon: ArrayLike, to_lat: ArrayLike) -> tuple[Floats, Floats]:
    """True bearing in degrees and geodesic distance in metres. Arguments broadcast."""
    shape, columns = _flat(lon, lat, to_lon, to_lat)
    bearing_deg, _, distance_m = _geod(_WITHOUT_PROJ.get()).inv(*columns)
    return np.reshape(bearing_deg, shape), np.reshape(distance_m, shape)


@dataclass(frozen=True)
class LocalFrame:
    """Metres east (x) and north (y) of an origin; within 50 km, distances err by under 1 in 50,000."""

    lon: float
    lat: float

    @classmethod
    def around(cls, lon: ArrayLike, lat: ArrayLike) -> Self:
        """Centre on the median point, which a stray fix cannot drag and the antimeridian cannot split."""
        lam, phi = np.radians(lon), np.radians(lat)
        x, y, z = (np.median(v) for v in (np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)))
        return cls(
            round(float(np.degrees(np.arctan2(y, x))), 7),
            round(float(np.degrees(np.arctan2(z, np.hypot(x, y)))), 7),
        )

    def to_metres(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Floats, Floats]:
        bearing_deg, distance_m = course(self.lon, self.lat, lon, lat)
        bearing = np.radians(bearing_deg)
        return distance_m * np.sin(bearing), distance_m * np.cos(bearing)

    def to_degrees(self, x_m: ArrayLike, y_m: ArrayLike) -> tuple[Floats, Floats]:
        return travel(self.lon, self.lat, np.degrees(np.arctan2(x_m, y_m)), np.hypot(x_m, y_m))

    def grid_north_deg(self, x_m: float, y_m: float) -> float:
        """True bearing of the frame's y axis at a point: add it to a frame bearing to get a true one."""
        bearing_deg, _ = course(*self.to_degrees(x_m, y_m), *self.to_degrees(x_m, y_m + 100.0))
        return float(bearing_deg)
