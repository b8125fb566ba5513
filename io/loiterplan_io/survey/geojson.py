"""GeoJSON, one feature a line or whole, with its near relatives: Esri JSON points and lists of records.

Read here and not by GDAL, which follows a linked `crs` over the network and retypes mixed properties.
"""

import json
import math
import re
from typing import Any

import numpy as np

from loiterplan_core.arrays import Floats
from loiterplan_core.errors import InputError
from loiterplan_io.survey.crs import stated_crs
from loiterplan_io.survey.fields import json_safe
from loiterplan_io.survey.layer import (
    Layer,
    NoCoordinatesError,
    Request,
    blank_layer,
    columns_of,
    refuse_too_many,
)
from loiterplan_io.survey.positions import locate
from loiterplan_io.text import quoted

_SHAPES = ("Point", "LineString", "Polygon")
_TYPES = {name.lower(): name for shape in _SHAPES for name in (shape, "Multi" + shape)}
_MEMBERS = {"type", "id", "geometry", "properties", "attributes", "bbox", "crs"}
_GEOMETRY_MEMBERS = {"type", "x", "points", "paths", "rings"}
_GAP = re.compile(r"[\s\x1e]*")


def parse_documents(text: str) -> list[Any]:
    """The members of a top-level list, or the values that follow one another in the text."""
    refuse_too_many(text.count('"Feature"'))  # before the long parse
    decoder, documents, at = json.JSONDecoder(strict=False), [], 0
    try:
        while (gap := _GAP.match(text, at)) and gap.end() < len(text):
            document, at = decoder.raw_decode(text, gap.end())
            documents.append(document)
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or text.rstrip()[-1] not in "]}"
        remedy = "The file is cut short; copy it again." if cut else "Correct it, or export the file again."
        raise InputError(
            f"not valid JSON at line {error.lineno}, column {error.colno} ({error.msg}). {remedy}"
        ) from None
    except (RecursionError, ValueError):
        raise InputError("not valid GeoJSON: it nests too deeply or holds an absurd number.") from None
    return documents[0] if len(documents) == 1 and isinstance(documents[0], list) else documents


def _member(record: dict[str, Any], name: str) -> Any:
    if name in record:
        return record[name]
    return next((value for key, value in record.items() if key.strip().lower() == name), None)


def _is_feature(record: dict[str, Any]) -> bool:
    if str(_member(record, "type")).lower() == "feature":
        return True
    # A plain record may call anything its geometry: WKT, or a latitude and a longitude.
    geometry = record.get("geometry", "")
    if isinstance(geometry, dict):
        return not geometry or any(key.strip().lower() in _GEOMETRY_MEMBERS for key in geometry)
    return geometry is None and ("properties" in record or "attributes" in record)


def read_geojson(text: str, request: Request) -> Layer:
    return geojson_layer(parse_documents(text), request)


def is_geojson(record: dict[str, Any]) -> bool:
    """Whether it is a feature, a geometry or a collection of either, and not a plain record."""
    if isinstance(members := _member(record, "features"), list):
        return not members or any(
            not isinstance(m, dict) or _is_feature(m) or "attributes" in m for m in members[:200]
        )
    return _is_feature(record) or str(_member(record, "type")).lower() in (
        *_TYPES,
        "geometrycollection",
        "topology",
    )


def geojson_layer(documents: list[Any], request: Request) -> Layer:
    documents = [document for document in documents if document is not None]
    if not documents or not all(isinstance(document, dict) for document in documents):
        raise NoCoordinatesError("this JSON holds no features. Export it as GeoJSON.")
    if documents[0].get("type") == "Topology":
        raise InputError("this is TopoJSON. Export it as GeoJSON.")
    features: list[Any] = []
    for document in documents:
        if isinstance(members := _member(document, "features"), list):
            features += members
        elif "coordinates" in document or "geometries" in document:
            features.append({"geometry": document} if "type" in document else document)
        else:
            features.append(document)
    refuse_too_many(len(features))
    features = [feature if isinstance(feature, dict) else {} for feature in features]
    geometries = [_member(feature, "geometry") for feature in features]
    if features and not any(geometries) and not any(map(_is_feature, features)):
        layer = blank_layer("JSON records", columns_of(features), len(features))
        layer.noun = "record"
        locate(layer, request)
        return layer
    records = [_member(feature, "properties") or feature.get("attributes") for feature in features]
    if not any(records):  # a plain record with a geometry keeps its attributes beside it
        records = [{key: f[key] for key in f if key.strip().lower() not in _MEMBERS} for f in features]
    columns = columns_of([record if isinstance(record, dict) else {} for record in records])
    layer = blank_layer("GeoJSON", columns, len(features))
    if "id" not in map(str.lower, columns) and any("id" in feature for feature in features):
        columns["id"] = [feature.get("id") for feature in features]
        if _counts_features(columns["id"]):
            layer.minor.add("id")
    layer.degrees_implied = "the GeoJSON standard"
    _set_geometries(layer, geometries)
    _set_crs(layer, documents, [*features, *geometries], request)
    return layer


def _counts_features(ids: list[Any]) -> bool:
    """Exporters number the features, some after the layer's name."""
    numbers = [str(value).rpartition(".")[2] for value in ids[:100]]
    return any(numbers == list(map(str, range(start, start + len(numbers)))) for start in (0, 1))


def _plain_points(geometries: list[Any]) -> Floats | None:
    """x above y, in one conversion, if every geometry is a point that needs no closer look."""
    try:
        places: list[Any] = [g["coordinates"] if g["type"] == "Point" else None for g in geometries]
        xy = [place[0] for place in places], [place[1] for place in places]
    except (LookupError, TypeError):
        return None
    return np.array(xy) if set(map(type, xy[0])) | set(map(type, xy[1])) == {float} else None


def _set_geometries(layer: Layer, geometries: list[Any]) -> None:
    if (points := _plain_points(geometries)) is not None:
        layer.x, layer.y = points
        return
    for index, geometry in enumerate(geometries):
        if not geometry:
            continue
        try:
            if str(_member(geometry, "type")).lower() == "point":
                place = _member(geometry, "coordinates")
                if place and not (isinstance(place, list) and None in place[:2]):
                    layer.x[index], layer.y[index] = _position(place)
            elif "x" in geometry:
                if geometry["x"] is not None:
                    layer.x[index], layer.y[index] = _position([geometry["x"], geometry["y"]])
            elif not (shape := _shape(geometry)).is_empty:
                layer.shapes[index] = shape
        except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError):
            raise InputError(
                f"{layer.where(index)}: {quoted(json.dumps(json_safe(geometry)), 80)} is not a valid "
                "GeoJSON geometry. Correct it, or export the file again."
            ) from None


def _position(place: Any) -> tuple[float, float]:
    if not isinstance(place, list) or isinstance(place[0], bool) or isinstance(place[1], bool):
        raise TypeError
    return float(place[0]), float(place[1])


def _path(places: Any) -> list[tuple[float, float]]:
    path = [_position(place) for place in places]
    if not all(math.isfinite(x + y) for x, y in path):
        raise ValueError
    return path


def _shape(geometry: dict[str, Any]) -> Any:
    import shapely

    kind = str(_member(geometry, "type")).lower()
    if kind == "geometrycollection":
        return shapely.GeometryCollection([_shape(part) for part in _member(geometry, "geometries")])
    kind, coordinates = _TYPES[kind], _member(geometry, "coordinates")
    parts = []
    for part in filter(None, coordinates if kind.startswith("Multi") else [coordinates]):
        if kind.endswith("Point"):
            parts.append(shapely.Point(_position(part)))
        elif kind.endswith("LineString"):
            parts.append(shapely.LineString(_path(part * 2 if len(part) == 1 else part)))
        else:
            rings = [_path(ring) for ring in part]
            parts.append(shapely.Polygon(rings[0], list(filter(None, rings[1:]))))
    return parts[0] if len(parts) == 1 else shapely.GeometryCollection(parts)


def _set_crs(layer: Layer, documents: list[Any], parts: list[Any], request: Request) -> None:
    """The 2008 standard's `crs` member, which may also sit on features and geometries."""
    members = [_member(document, "crs") or document.get("spatialReference") for document in documents]
    members += [part["crs"] for part in parts if part and "crs" in part]
    names = {_crs_name(member) for member in members if member} - {""}
    if len(names) > 1:
        raise InputError("the features state different CRSs. Save the file in one.")
    if names:
        layer.degrees_implied = None
        layer.crs, layer.crs_source = stated_crs(names.pop(), "its crs member", request), "the crs member"


def _crs_name(member: Any) -> str:
    if not isinstance(member, dict):
        return str(member)
    details = member["properties"] if isinstance(member.get("properties"), dict) else member
    if code := details.get("code") or details.get("latestWkid") or details.get("wkid"):
        return f"{'ESRI' if len(str(code)) == 6 else 'EPSG'}:{code}"
    if linked := re.search(r"(?i)epsg/(?:0/)?(\d+)", str(details.get("href"))):
        return f"EPSG:{linked[1]}"
    return str(details.get("name") or details.get("wkt") or details.get("href") or "").strip()
