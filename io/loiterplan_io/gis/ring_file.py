"""Rings for a plan to keep: those of a plan.json, circles drawn in a GIS, or points with a radius."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from loiterplan_core.arrays import Floats
from loiterplan_core.errors import InputError
from loiterplan_io.frame import LocalFrame, course
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.file import read_plan
from loiterplan_io.survey.layer import Request
from loiterplan_io.survey.sources import open_source
from loiterplan_io.text import existing_file, printable, quoted
from loiterplan_io.zones.degrees import in_degrees

MAX_RINGS = 1000
SAME_M = 0.25  # a circle this near to its stated centre and radius has not been edited
ROUNDNESS = 0.02  # how far a drawn circle may be from a true one, as a share of its radius
_IS_PLAN = re.compile(rb'"format"\s*:\s*"loiterplan"')
_EMPTY = ("", "none", "nan", "<na>")
_FILE_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")


class Circle(NamedTuple):
    lon: float
    lat: float
    radius_m: float


@dataclass(frozen=True)
class GivenRing:
    name: str  # for messages
    circle: Circle
    uav: str | None = None  # its aircraft's id
    altitude_m: float | None = None  # above home; None: the planner chooses
    home_elevation_m: float | None = None  # of the home that the altitude counts from, if known
    launch_order: float | None = None
    before: Circle | None = None  # where its properties say that it was, if it has been edited since


@dataclass(frozen=True)
class RingFile:
    name: str
    rings: list[GivenRing]
    plan: PlanDocument | None = None  # that they come from
    heard_by: dict[str, set[str]] = field(default_factory=dict)  # each sensor's aircraft, if the file says


def read_rings(path: Path) -> RingFile:
    path = existing_file(path / "plan.json" if path.is_dir() else path, "--rings")
    is_plan = path.suffix.lower() == ".json" and _IS_PLAN.search(path.read_bytes())
    found = _from_plan(path) if is_plan else _from_features(path)
    if not 0 < len(found.rings) <= MAX_RINGS:
        raise InputError(
            f"--rings {found.name}: it has {len(found.rings):,} rings. Give a plan.json, a plan.geojson, or "
            f"1 to {MAX_RINGS} points with a radius_m."
        )
    ids = [ring.uav.lower() for ring in found.rings if ring.uav]
    if twice := [name for name in ids if ids.count(name) > 1]:
        raise InputError(
            f"--rings {found.name}: {twice[0]} has two rings, and under monitor an aircraft has one. Give a "
            "ring that you copied another uav, or none, and no id."
        )
    return found


def _from_plan(path: Path) -> RingFile:
    plan = read_plan(path)
    if plan.mission != "monitor":
        raise InputError(f"--rings {printable(path.name)}: it is a {plan.mission} plan. Give a monitor plan.")
    listening = {(slot.flight, slot.step) for slot in plan.slots}
    rings = [
        GivenRing(
            name=f"the ring of {flight.uav}",
            circle=Circle(ring.lon, ring.lat, ring.radius_m),
            uav=flight.uav,
            altitude_m=ring.altitude_m,
            home_elevation_m=plan.home.elevation_m if plan.terrain else None,
            launch_order=flight.launch_s if plan.autopilot else None,
        )
        for flight in plan.flights
        for step, ring in flight.rings.items()
        if (flight.id, step) in listening
    ]
    heard_by: dict[str, set[str]] = {device.id: set() for device in plan.devices}
    for slot in plan.slots:
        heard_by[slot.device].add(slot.uav)
    return RingFile(printable(path.name), rings, plan, heard_by)


def _from_features(path: Path) -> RingFile:
    name, features = printable(path.name), _features(path)
    kinds = [str(properties.get("kind") or "").lower() for _, properties in features]
    is_ours = "ring" in kinds  # then legs, zones and sensors come with the rings
    rings: list[GivenRing] = []
    heard_by = {}
    for (points, properties), kind in zip(features, kinds, strict=True):
        if kind == "sensor" and is_ours:
            heard_by[str(properties.get("id"))] = {str(properties["uav"])} if properties.get("uav") else set()
        elif kind in ("ring", "") or not is_ours:
            rings.append(_ring(points, properties, f"--rings {name}", len(rings) + 1))
    return RingFile(name, rings, heard_by=heard_by)


def _features(path: Path) -> list[tuple[Floats, dict[str, Any]]]:
    """Each feature's corners as rows of longitude and latitude, and its properties that are filled in."""
    import shapely

    found, request = [], Request(zones=True)
    with open_source(path, "--rings", request) as candidates:
        for layer in (candidate.load() for candidate in candidates if not candidate.part_of_another):
            shapes: Any = shapely.points(layer.x, layer.y)
            shapes[np.isnan(layer.x)] = None
            for record, shape in layer.shapes.items():
                shapes[record] = shape
            records = np.flatnonzero(~shapely.is_missing(shapes))
            if len(records):
                shapes[records] = in_degrees(layer, shapes[records], records, request)
            columns = {header.lower(): list(cells) for header, cells in layer.columns.items()}
            for record, shape in enumerate(shapes):
                properties = {header: cells[record] for header, cells in columns.items()}
                filled = {
                    key: cell for key, cell in properties.items() if str(cell).strip().lower() not in _EMPTY
                }
                found.append((shapely.get_coordinates(shape), filled))
    return found


def _ring(points: Floats, properties: dict[str, Any], source: str, place: int) -> GivenRing:
    label = next((str(properties[key]).strip() for key in ("uav", "id", "name") if key in properties), None)
    uav = label if label and _FILE_NAME.fullmatch(label) and not label.isdigit() else None  # it names files
    name = f"the ring of {uav}" if uav else f"the ring {quoted(label)}" if label else f"ring {place}"

    def number(key: str) -> float | None:
        return _number(properties.get(key), f"{source}: {key} of {name}")

    stated_m, lon, lat = number("radius_m"), number("centre_lon"), number("centre_lat")
    stated = None if lon is None or lat is None or stated_m is None else Circle(lon, lat, stated_m)
    if len(points) != 1:
        circle = _circle_through(points, f"{source}: {name}")
    elif stated_m is not None and stated_m > 0:
        circle = Circle((float(points[0, 0]) + 180) % 360 - 180, float(points[0, 1]), stated_m)
    else:
        raise InputError(f"{source}: {name} is a point with no radius. Give it a radius_m above 0.")

    # The shape has the last word, but the properties are exact where the two agree.
    if stated is not None and _is_same(circle, stated):
        circle, stated = stated, None
    return GivenRing(name, circle, uav, number("altitude_m"), None, number("launch_order"), stated)


def _number(value: Any, where: str) -> float | None:
    if value is None:
        return None
    try:
        found = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        found = math.nan
    if not math.isfinite(found):
        raise InputError(f"{where} is {quoted(value)}. Give a number such as 1200.5, or leave it empty.")
    return found


def _is_same(one: Circle, other: Circle) -> bool:
    apart_m = float(course(one.lon, one.lat, other.lon, other.lat)[1])
    return apart_m < SAME_M and abs(one.radius_m - other.radius_m) < SAME_M


def _circle_through(points: Floats, where: str) -> Circle:
    """By least squares: x² + y² = 2 a x + 2 b y + c is linear in the centre (a, b)."""
    if len(np.unique(points, axis=0)) >= 8:
        frame = LocalFrame.around(*points.T)
        x_m, y_m = frame.to_metres(*points.T)
        terms = np.column_stack([2 * x_m, 2 * y_m, np.ones(len(x_m))])
        east_m, north_m, _ = np.linalg.lstsq(terms, x_m**2 + y_m**2, rcond=None)[0]
        radii_m = np.hypot(x_m - east_m, y_m - north_m)
        bearings_rad = np.sort(np.arctan2(x_m - east_m, y_m - north_m))
        is_whole = np.diff(bearings_rad, append=bearings_rad[0] + math.tau).max() < math.pi / 2
        if is_whole and np.abs(radii_m - radii_m.mean()).max() <= ROUNDNESS * radii_m.mean():
            lon, lat = frame.to_degrees(east_m, north_m)
            return Circle(round(float(lon), 7), round(float(lat), 7), round(float(radii_m.mean()), 2))
    raise InputError(
        f"{where} is not a circle on the ground. Move or scale a ring as a whole, draw a new one in a "
        "projected CRS, or give its centre as a point with a radius_m."
    )
