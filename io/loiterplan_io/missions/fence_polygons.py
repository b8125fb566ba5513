"""A fence as an autopilot holds it: polygons whose edges are straight in latitude and longitude."""

from dataclasses import dataclass

import shapely
from shapely import Polygon
from shapely.affinity import translate

from loiterplan_io.missions.items import Command, Frame, Item

DECIMALS = 7
WALL_DEG = 0.25  # far thicker than an aircraft flies between two looks at its fence


@dataclass(frozen=True)
class FencePolygon:
    inclusion: bool
    lat_lon: list[tuple[float, float]]  # not closed


def fence_items(fence: list[FencePolygon]) -> list[Item]:
    return [
        Item(
            Command.FENCE_INCLUSION_VERTEX if polygon.inclusion else Command.FENCE_EXCLUSION_VERTEX,
            Frame.ABOVE_SEA,
            (len(polygon.lat_lon), 0, 0, 0),
            lat,
            lon,
        )
        for polygon in fence
        for lat, lon in polygon.lat_lon
    ]


def fence_polygons(inclusion: bool, shape: Polygon) -> list[FencePolygon]:
    """`shape` is in longitude and latitude, and its longitudes may run on past 180°.

    Both autopilots compare longitudes as plain numbers, so no polygon can cross 180°. One to stay out of is
    cut in two there. Two to stay inside would permit only their overlap, so one to stay inside becomes a wall
    round it, which is cut in the same way.
    """
    west, south, east, north = shape.bounds
    if west >= -180 and east <= 180:
        return [_stored(inclusion, shape)]
    if inclusion:
        wall = west - WALL_DEG, max(south - WALL_DEG, -90), east + WALL_DEG, min(north + WALL_DEG, 90)
        shape = shapely.box(*wall) - shape
    world = shapely.box(-180, -90, 180, 90)
    pieces = shapely.get_parts([translate(shape, turn_deg) & world for turn_deg in (-360, 0, 360)])
    stored = [_stored(False, piece) for piece in pieces if piece.area > 0]
    return [polygon for polygon in stored if len(polygon.lat_lon) >= 3]


def _stored(inclusion: bool, shape: Polygon) -> FencePolygon:
    corners = [(round(lat, DECIMALS), round(lon, DECIMALS)) for lon, lat in shape.exterior.coords[:-1]]
    return FencePolygon(inclusion, list(dict.fromkeys(corners)))
