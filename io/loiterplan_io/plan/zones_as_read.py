"""The zones round the flights as their files draw them, kept for the checker alone."""

from typing import Annotated, Literal

from pydantic import Field

from loiterplan_io.plan.records import Lat, NonNegative, Positive, Record

# Longitudes run on past 180, so that a window across the antimeridian is one box.
Path = Annotated[list[tuple[float, Lat]], Field(min_length=1)]


class ZoneFloor(Record):
    height_m: Positive
    datum: Literal["ground", "sea level", "ellipsoid", "pressure"]


class DrawnZone(Record):
    name: str
    kind: Literal["polygon", "line", "point"]
    paths: Annotated[
        list[Path], Field(min_length=1)
    ]  # a polygon's outline, then its holes; straight in degrees
    radius_m: NonNegative = 0.0  # the zone reaches this far beyond the shape
    floor: ZoneFloor | None = None  # None: from the ground up


class ZonesAsRead(Record):
    window: tuple[float, Lat, float, Lat]  # west, south, east, north; every zone is whole within it
    no_fly: list[DrawnZone]
    area: list[DrawnZone] | None  # their union; None: anywhere
