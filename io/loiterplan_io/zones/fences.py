"""The fences that ground stations save: QGroundControl's .plan, and Mission Planner's three text files."""

import re
from typing import Any

import numpy as np
import shapely

from loiterplan_core.errors import InputError
from loiterplan_io.frame import travel
from loiterplan_io.text import quoted
from loiterplan_io.zones.attributes import stated_radius_m
from loiterplan_io.zones.degrees import parts_like, tidied
from loiterplan_io.zones.model import Feature, Flag, Volume, Volumes

# MAVLink's fence commands, and whether each is an inclusion.
_VERTICES = {5001: True, 5002: False}
_CIRCLES = {5003: True, 5004: False}
_NO_FENCE = "it holds no fence. Draw one in the ground station's fence view, and save that."


def _fence(number: int, inclusion: bool | None, lat_lon: list[Any], radius: Any = None) -> Volume:
    """A polygon or, with a radius, a circle. Ground stations put the latitude first."""
    points = [[point[1], point[0]] for point in lat_lon]
    flag: Flag | None = None if inclusion is None else "--area" if inclusion else "--no-fly"
    kind = "" if inclusion is None else "inclusion " if inclusion else "exclusion "
    if radius is not None:
        centre = {"type": "Point", "coordinates": points[0]}
        radius_m = stated_radius_m(radius, f"fence {number}")
        return Volume(number, {"name": f"{kind}circle {number}"}, centre, radius_m, flag=flag)
    if len(points) < 3:
        raise InputError(f"fence {number} has fewer than three corners. Complete it, or delete it.")
    outline = {"type": "Polygon", "coordinates": [points]}
    return Volume(number, {"name": f"{kind}polygon {number}"}, outline, flag=flag)


def common_ground(fences: list[Feature]) -> Any:
    """What lies inside all of them, in degrees."""
    grounds = []
    for fence in fences:
        if fence.radius_m:
            circle = travel(fence.shape.x, fence.shape.y, np.arange(0, 360, 0.5), fence.radius_m)
            grounds.append(tidied(shapely.Polygon(np.column_stack(circle)))[0])
        else:
            grounds.append(fence.shape)
    return shapely.union_all(parts_like(grounds[0], shapely.intersection_all(grounds)))


def is_ground_station_json(document: Any) -> bool:
    return isinstance(document, dict) and ("geoFence" in document or "groundStation" in document)


def read_ground_station_json(document: dict[str, Any]) -> Volumes:
    fence = document.get("geoFence", document)
    volumes: list[Volume] = []
    try:
        if fence.get("polygon"):  # version 1 has one polygon, to stay inside
            volumes.append(_fence(1, True, fence["polygon"]))
        for item in fence.get("polygons") or []:
            volumes.append(_fence(len(volumes) + 1, _inclusion(item), item["polygon"]))
        for item in fence.get("circles") or []:
            centre, radius = item["circle"]["center"], str(item["circle"]["radius"])
            volumes.append(_fence(len(volumes) + 1, _inclusion(item), [centre], radius))
    except (AttributeError, LookupError, TypeError):
        raise InputError(f"fence {len(volumes) + 1} is damaged. Save the plan again.") from None
    if not volumes:
        raise InputError(_NO_FENCE)
    return Volumes("fence", volumes)


def _inclusion(item: dict[str, Any]) -> bool:
    if item["inclusion"] not in (True, False):
        raise TypeError
    return bool(item["inclusion"])


def is_waypoint_file(text: str) -> bool:
    return text[:100].lstrip().startswith("QGC WPL")


def read_waypoint_file(text: str) -> Volumes:
    """Each corner of a polygon is an item that states how many corners the polygon has."""
    items = [row for row in _rows(text.replace("QGC WPL", "#", 1), 11) if row[3] in {*_VERTICES, *_CIRCLES}]
    volumes: list[Volume] = []
    while items:
        number, command, size = len(volumes) + 1, int(items[0][3]), items[0][4]
        if command in _CIRCLES:
            volumes.append(_fence(number, _CIRCLES[command], [items.pop(0)[8:10]], size))
            continue
        corners = items[: int(size)] if 0 < size <= len(items) else []
        if not corners or any(corner[3:5] != [command, size] for corner in corners):
            raise InputError(
                f"fence {number} does not have the {size:g} corners that it states. Save it again."
            )
        volumes.append(_fence(number, _VERTICES[command], [corner[8:10] for corner in corners]))
        del items[: len(corners)]
    if not volumes:
        raise InputError(_NO_FENCE)
    return Volumes("fence", volumes)


def is_point_list(text: str, suffix: str) -> bool:
    saved = re.match(r"(?i)\s*#\s*saved\sby\s(mission|apm)\splanner", text[:100])
    return bool(saved) or suffix in (".poly", ".fen")


def read_point_list(text: str, suffix: str) -> Volumes:
    """A .poly is a drawn polygon. A .fen is a return point, and then a fence to stay inside."""
    points = [row[:2] for row in _rows(text, 2)]
    is_fence = suffix == ".fen" or (len(points) > 4 and points[1] == points[-1] != points[0])
    return Volumes("fence", [_fence(1, True, points[1:]) if is_fence else _fence(1, None, points)])


def _rows(text: str, width: int) -> list[list[float]]:
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        if not (line := line.strip()) or line.startswith("#"):
            continue
        # Mission Planner writes decimals as the computer's language does.
        cells = [cell.strip(",").replace(",", ".") for cell in line.split()]
        try:
            rows.append([float(cell) for cell in (cells if len(cells) > 1 else line.split(","))])
        except ValueError:
            rows.append([])
        if not width <= len(rows[-1]) <= width + 1:
            raise InputError(
                f"line {number}: {quoted(line)} is not a line of a Mission Planner fence or polygon. "
                "Save it again, or export it as GeoJSON."
            )
    return rows
