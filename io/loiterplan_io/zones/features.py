"""A layer's records as features. No record is dropped without a word."""

from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import shapely

from loiterplan_core.errors import InputError
from loiterplan_io.survey.fields import json_safe
from loiterplan_io.survey.layer import Layer, Request
from loiterplan_io.survey.numbers import is_blank
from loiterplan_io.survey.wording import counted, named
from loiterplan_io.text import quoted
from loiterplan_io.zones import attributes, degrees
from loiterplan_io.zones.corners import corner_lists
from loiterplan_io.zones.floors import floors_of, parse_floor
from loiterplan_io.zones.model import Feature, Flag, Floor, Volume

_CLOSED_WITHIN = 0.02  # of its length: a boundary that was walked ends near its start, seldom on it


@dataclass(frozen=True)
class Reading:
    """The user's choices for one file."""

    flag: Flag
    request: Request
    buffer_m: float = 0.0  # for points and lines that state no radius


class _Part(NamedTuple):
    record: int
    drawn_as: str  # polygon, closed line, line or point
    shape: Any


def features_of(layer: Layer, reading: Reading, volumes: list[Volume] | None = None) -> list[Feature]:
    """`volumes` are those that the layer was made from. Notes are added to the layer's own."""
    given = attributes.given_names(layer)
    layer_name = json_safe(layer.name or "")
    names = [name or f"{layer_name} {layer.where(index)}".strip() for index, name in enumerate(given)]
    parts = _parts(layer)
    _account_for_the_shapeless(layer, {part.record for part in parts}, names, reading.flag)
    if not parts:
        return []
    radii_m = _radii_m(layer, parts, volumes)
    parts = _in_degrees(layer, parts, reading.request)
    if not radii_m and not volumes:
        parts = _corners_joined(layer, parts, given, reading)
    if closed := [names[part.record] for part in parts if part.drawn_as == "closed line"]:
        layer.warnings.append(f"{counted(len(closed), 'closed line')} read as polygons: {named(closed, 5)}.")
    parts = _tidied(layer, parts, names)

    floors = _floors(layer, volumes)
    features = []
    for (record, drawn_as), group in groupby(parts, lambda part: (part.record, part.drawn_as)):
        shapes = [part.shape for part in group]
        radius_m = 0.0 if drawn_as == "polygon" else radii_m.get(record, reading.buffer_m)
        shape = shapes[0] if len(shapes) == 1 else shapely.union_all(shapes)
        flag = volumes[record].flag if volumes else None
        features.append(Feature(names[record], shape, radius_m, floors[record], flag))
    return _labels_at_their_zones_floor(features)


def _parts(layer: Layer) -> list[_Part]:
    single = np.flatnonzero(np.isfinite(layer.x) & np.isfinite(layer.y))
    points = shapely.points(layer.x[single], layer.y[single])
    parts = [_Part(record, "point", point) for record, point in zip(single.tolist(), points, strict=True)]
    for record, shape in layer.shapes.items():
        if isinstance(shape, shapely.Polygon):
            parts.append(_Part(record, "polygon", shape))
        else:
            parts += _parts_of_one(record, _simple_shapes(shape))
    return sorted(parts, key=lambda part: (part.record, part.drawn_as))


def _simple_shapes(shape: Any) -> list[Any]:
    if hasattr(shape, "geoms"):
        return [part for member in shape.geoms for part in _simple_shapes(member)]
    return [] if shape.is_empty else [shape]


def _parts_of_one(record: int, shapes: list[Any]) -> list[_Part]:
    polygons = [shape for shape in shapes if isinstance(shape, shapely.Polygon)]
    parts = [_Part(record, "polygon", polygon) for polygon in polygons]
    for point in (shape for shape in shapes if isinstance(shape, shapely.Point)):
        if not any(map(point.intersects, polygons)):  # else it is the feature's label
            parts.append(_Part(record, "point", point))
    lines = [shape for shape in shapes if isinstance(shape, shapely.LineString)]
    if len(lines) > 1:
        specks = [line for line in lines if not line.length > 0]  # merging would drop them
        lines = _simple_shapes(shapely.line_merge(shapely.MultiLineString(lines))) + specks
    for line in lines:
        points = shapely.get_coordinates(line)
        if len(points) >= 4 and np.hypot(*(points[0] - points[-1])) <= _CLOSED_WITHIN * line.length > 0:
            parts.append(_Part(record, "closed line", shapely.Polygon(points)))
        else:
            parts.append(_Part(record, "line", shapely.LineString(points)))
    return parts


def _account_for_the_shapeless(layer: Layer, shaped: set[int], names: list[str], flag: Flag) -> None:
    """A no-fly zone that has lost its place could be anywhere. A lost part of an area only shrinks it."""
    unused = []
    for index in sorted(set(range(len(names))) - shaped):
        reason = layer.broken.get(index)
        if reason == "damaged geometry":
            raise InputError(f"{layer.where(index)} has a damaged geometry. Draw it again.")
        is_blank_record = all(is_blank(cells[index]) for cells in layer.columns.values())
        if flag == "--no-fly" and reason != "totals" and not is_blank_record:
            raise InputError(
                f"{layer.where(index)} ({quoted(names[index])}) has no position, so no plan could keep out "
                "of it. Draw it, or delete it."
            )
        unused.append(names[index])
    if unused:
        layer.warnings.append(f"{counted(len(unused), 'empty feature')} NOT used: {named(unused, 5)}.")


def _radii_m(layer: Layer, parts: list[_Part], volumes: list[Volume] | None) -> dict[int, float]:
    stated_m = {index: volume.radius_m for index, volume in enumerate(volumes or []) if volume.radius_m}
    polygons = {part.record for part in parts if part.drawn_as == "polygon"}
    others = {part.record for part in parts if part.drawn_as != "polygon"}
    # A GIS keeps the distance beside a polygon that it has already buffered.
    for header in attributes.radius_headers(layer):
        if any(not is_blank(layer.columns[header][record]) for record in polygons):
            layer.assumptions.append(f"Polygons are taken as drawn; {quoted(header)} is not added to them.")
    return attributes.radii_m(layer, sorted(others - stated_m.keys())) | stated_m


def _in_degrees(layer: Layer, parts: list[_Part], request: Request) -> list[_Part]:
    shapes = np.array([part.shape for part in parts], dtype=object)
    shapes = degrees.in_degrees(layer, shapes, np.array([part.record for part in parts]), request)
    return [_Part(part.record, part.drawn_as, shape) for part, shape in zip(parts, shapes, strict=True)]


def _corners_joined(layer: Layer, parts: list[_Part], given: list[str], reading: Reading) -> list[_Part]:
    is_area = reading.flag == "--area"
    # A GIS has polygons to draw zones with, so its points are points. No area is made of those.
    if layer.shapes or not (layer.used or is_area):
        return parts
    points = shapely.get_coordinates([part.shape for part in parts])
    names = [given[part.record] for part in parts]
    runs = corner_lists(layer, names, points, could_be_masts=reading.buffer_m > 0)
    if is_area and not runs:
        runs = corner_lists(layer, [""] * len(names), points, could_be_masts=False)
    if not runs:
        if reading.buffer_m and corner_lists(layer, names, points, could_be_masts=False):
            layer.warnings.append(
                "Each point gets --no-fly-buffer, and the ground between them is open. If they are the "
                "corners of a polygon, repeat the first at the end."
            )
        return parts
    layer.warnings.append(
        f"Its {len(parts):,} points are read, in order, as the corners of {counted(len(runs), 'polygon')}. "
        "If they are separate places, give each a radius."
    )
    return [_Part(parts[run[0]].record, "polygon", shapely.Polygon(points[run])) for run in runs]


def _tidied(layer: Layer, parts: list[_Part], names: list[str]) -> list[_Part]:
    parts, repaired = list(parts), []
    for index in np.flatnonzero(degrees.needs_tidying([part.shape for part in parts])).tolist():
        record, drawn_as, drawn = parts[index]
        which = f"{layer.where(record)} ({quoted(names[record])})"
        try:
            shape, was_invalid = degrees.tidied(drawn)
        except InputError as error:
            raise InputError(f"{which} {error}") from None
        if isinstance(drawn, shapely.Polygon) and not shape.area:
            raise InputError(f"{which} has no area. Draw it again.")
        parts[index] = _Part(record, drawn_as, shape)
        repaired += [names[record]] * was_invalid
    if repaired:
        layer.warnings.append(
            f"{counted(len(repaired), 'invalid polygon')} repaired, keeping all the ground it enclosed: "
            f"{named(repaired, 5)}."
        )
    return parts


def _floors(layer: Layer, volumes: list[Volume] | None) -> list[Floor | None]:
    floors = floors_of(layer.columns, len(layer.x))
    for index, volume in enumerate(volumes or []):
        if volume.floor is not None:
            floors[index] = parse_floor(volume.floor)
    return floors


def _labels_at_their_zones_floor(features: list[Feature]) -> list[Feature]:
    """A point in a raised zone of its own name is that zone's label. Under another name it may be a mast."""
    raised = {feature.name: feature for feature in features if feature.floor and not feature.is_bare}
    return [
        replace(feature, floor=zone.floor)
        if (zone := raised.get(feature.name)) and feature.is_bare and zone.shape.covers(feature.shape)
        else feature
        for feature in features
    ]
