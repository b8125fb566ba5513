"""What a zone file holds, once it is read. Shapes are in WGS 84, with edges straight in degrees."""

from dataclasses import dataclass, field
from typing import Any, Literal

from shapely.geometry.base import BaseGeometry

Flag = Literal["--no-fly", "--area"]
# What a floor is measured from. A pressure altitude is a flight level.
Datum = Literal["ground", "sea level", "ellipsoid", "pressure"]


@dataclass(frozen=True)
class Floor:
    """The lower limit of a zone that does not reach the ground."""

    text: str  # as the file states it
    height_m: float
    datum: Datum | None  # None: not stated, or not understood


@dataclass(frozen=True, eq=False)
class Feature:
    """Polygons, lines or points, but never a mixture."""

    name: str
    shape: BaseGeometry
    radius_m: float = 0.0  # the zone reaches this far beyond the shape
    floor: Floor | None = None
    flag: Flag | None = None  # a fence says for itself which side of it to fly on

    @property
    def is_bare(self) -> bool:
        """A point or a line with no radius, which covers no ground."""
        return not self.radius_m and "Polygon" not in self.shape.geom_type


@dataclass
class ZoneFile:
    name: str
    features: list[Feature] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Volume:
    """A shape from an airspace or fence file, with what GeoJSON has no place for."""

    number: int  # as the user counts the file's records
    properties: dict[str, Any]
    geometry: dict[str, Any] | None  # GeoJSON
    radius_m: float = 0.0
    floor: str | None = None  # None: look among the properties
    flag: Flag | None = None
    crs: Any = None  # as a GeoJSON `crs` member


@dataclass
class Volumes:
    noun: str  # what the format calls a record
    volumes: list[Volume]
    assumptions: list[str] = field(default_factory=list)
