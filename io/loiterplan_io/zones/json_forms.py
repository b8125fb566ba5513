"""Zones in JSON that is more than GeoJSON: ED-269, ED-318, Esri JSON, openAIP and ground stations' plans."""

import json
import re
from collections.abc import Iterator
from typing import Any

import shapely

from loiterplan_core.errors import InputError
from loiterplan_io.zones import fences
from loiterplan_io.zones.attributes import name_text, stated_radius_m
from loiterplan_io.zones.floors import FOOT_M
from loiterplan_io.zones.model import Flag, Volume, Volumes

# Members that a reader of plain GeoJSON would pass over or refuse.
_BEYOND_GEOJSON = re.compile(
    r'"(?:(?:horizontalProjection|rings|paths|curveRings|curvePaths|points|xmin|geoFence|groundStation'
    r'|radius|lowerLimit)"\s*:|(?:layer|extent)"\s*:\s*\{|name"\s*:\s*[\[{])'
)
_CUT_SHORT = re.compile(r'"(exceededTransferLimit)"\s*:\s*true|"rel"\s*:\s*"(next)"|"(nextPage)"\s*:\s*\d')
_TOTAL = re.compile(r'"(numberMatched|totalFeatures)"\s*:\s*(\d{1,12})')
_PLACE_MEMBERS = {"lat", "latitude", "center", "centre", "radius", "coordinates", "polygon", "points", "wkt"}
_SPACE = re.compile(r"[\s\x1e]*")

Json = dict[str, Any]


def missing_pages(text: str) -> str | None:
    """A warning, if the server that wrote this says that it holds back more."""
    if found := _CUT_SHORT.search(text):
        sign = found[1] or found[3] or "a link to the next page"
    elif (total := _TOTAL.search(text)) and int(total[2]) > len(re.findall(r'"Feature"', text)):
        sign = f"{total[1]} is {total[2]}"
    else:
        return None
    return (
        f"ZONES ARE MISSING: the server sent only one page of them ({sign}). "
        "Download a smaller region, or give every page."
    )


def read_json(text: str, flag: Flag) -> Volumes | None:
    """None for what the survey's reader reads in full, and for broken JSON, which that reader explains."""
    is_one_list = text.count('"features"') == 1 and not _BEYOND_GEOJSON.search(text)
    if is_one_list or re.search(r'"type"\s*:\s*"Topology"', text[:4096]):
        return None
    try:
        documents = _documents(text)
    except (ValueError, RecursionError):
        return None
    if documents and fences.is_ground_station_json(documents[0]):
        return fences.read_ground_station_json(documents[0])
    result, number = Volumes("feature", []), 0
    try:
        for number, (record, crs) in enumerate(_records(documents, None), 1):
            result.volumes += _volumes(record, number, crs, flag, result.assumptions)
    except InputError:
        raise
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise InputError(
            f"feature {max(number, 1)} has a damaged geometry. Correct it, or download the file again."
        ) from None
    return result if result.volumes else None


def _documents(text: str) -> list[Any]:
    """One, or one to a line."""
    decoder, documents, at = json.JSONDecoder(strict=False), [], 0
    while (space := _SPACE.match(text, at)) and (at := space.end()) < len(text):
        document, at = decoder.raw_decode(text, at)
        documents.append(document)
    return documents


def _lower_keys(members: Json) -> Json:
    return {key.strip().lower(): value for key, value in members.items()}


def _records(node: Any, crs: Any) -> list[tuple[Json, Any]]:
    """Each record and its CRS, however deeply the publisher wraps the list."""
    if isinstance(node, list):
        found = [_records(item, crs) for item in node]
        if not any(found):
            return []
        # Among records, one that has no geometry must still be accounted for.
        return [
            record
            for item, records in zip(node, found, strict=True)
            for record in records or [(item, crs)] * (isinstance(item, dict) and "features" not in item)
        ]
    if not isinstance(node, dict):
        return []
    members = _lower_keys(node)
    crs = members.get("crs") or members.get("spatialreference") or crs
    if isinstance(members.get("transform"), dict) and members.keys() & {"features", "arcs"}:
        raise InputError("its coordinates are quantized for drawing. Export it as GeoJSON.")
    if isinstance(members.get("features"), list):
        return _records(members["features"], crs)
    if "geometry" in members:
        return [(node, crs)]
    is_geojson = "type" in members and members.keys() & {"coordinates", "geometries"}
    if is_geojson or members.keys() & {"rings", "paths", "horizontalprojection"}:
        return [({"geometry": node, "name": members.get("name")}, crs)]
    found = [_records(value, crs) for value in node.values()]
    if not any(found):
        return []
    # A list of places in some other form must not be lost beside those that were understood.
    return [
        record
        for value, records in zip(node.values(), found, strict=True)
        for record in records or [(item, crs) for item in _places(value)]
    ]


def _places(node: Any) -> list[Json]:
    items = [item for item in node if isinstance(item, dict)] if isinstance(node, list) else []
    return [item for item in items if _lower_keys(item).keys() & _PLACE_MEMBERS]


def _volumes(record: Json, number: int, crs: Any, flag: Flag, assumptions: list[str]) -> list[Volume]:
    members = _lower_keys(record)
    own = {key: value for key, value in record.items() if key.lower() not in ("geometry", "type", "crs")}
    properties = dict(members.get("properties") or members.get("attributes") or own)
    if "name" in properties:
        properties["name"] = name_text(properties["name"])
    if "id" in record:
        properties.setdefault("id", record["id"])
    volumes = []
    for geometry, floor, in_feet in _geometries(members.get("geometry"), None):
        extent = geometry.get("extent") if isinstance(geometry.get("extent"), dict) else geometry
        kind, radius_m = str(geometry.get("type")).lower(), 0.0
        if kind == "circle" or (
            kind in ("point", "multipoint") and (extent is not geometry or "radius" in extent)
        ):
            # Publishers differ on whether a volume in feet has its radius in feet. Take the safer reading.
            unit_m = FOOT_M if in_feet and flag == "--area" else 1.0
            radius_m = stated_radius_m(extent.get("radius"), f"feature {number}", unit_m)  # type: ignore[union-attr]
            if in_feet:
                unit = "feet" if flag == "--area" else "metres"
                assumptions.append(f"A circle whose heights are in feet has its radius taken as {unit}.")
        own_crs = geometry.get("crs") or geometry.get("spatialreference") or crs
        volumes.append(Volume(number, properties, _plain(geometry, number), radius_m, floor, crs=own_crs))
    return volumes or [Volume(number, properties, None, crs=crs)]


def _geometries(node: Any, floor: str | None) -> Iterator[tuple[Json, str | None, bool]]:
    """Each shape of a record, the floor that goes with it, and whether it is an ED-269 volume in feet."""
    if isinstance(node, list):
        for item in node:
            yield from _geometries(item, floor)
    elif node:
        members = _lower_keys(node)
        if "horizontalprojection" in members:  # ED-269
            floor = _floor(members, "lowerlimit", "uomdimensions", "lowerverticalreference")
            in_feet = str(members.get("uomdimensions")).upper() == "FT"
            yield _lower_keys(members["horizontalprojection"]), floor, in_feet
            return
        if isinstance(members.get("layer"), dict):  # ED-318, where the unit is metres unless it is stated
            floor = _floor({"uom": "m"} | _lower_keys(members["layer"]), "lower", "uom", "lowerreference")
        if "geometries" in members:
            yield from _geometries(members["geometries"], floor)
        else:
            yield members, floor, False


def _floor(members: Json, *keys: str) -> str:
    parts = [members.get(key) for key in keys]
    return "" if parts[0] is None else " ".join(str(part) for part in parts if part is not None)


def _plain(geometry: Json, number: int) -> Json:
    """The same shape in GeoJSON. A circle is its centre."""
    if str(geometry.get("type")).lower() == "circle":
        centre = geometry.get("center") or geometry.get("centre") or geometry["coordinates"]
        return centre if isinstance(centre, dict) else {"type": "Point", "coordinates": centre}
    if geometry.keys() & {"curverings", "curvepaths"}:
        raise InputError(
            f"feature {number} has true curves. Ask the server for returnTrueCurves=false, or for GeoJSON."
        )
    if "rings" in geometry:
        return {"type": "MultiPolygon", "coordinates": _esri_polygons(geometry["rings"])}
    if "paths" in geometry:
        return {"type": "MultiLineString", "coordinates": geometry["paths"]}
    if "points" in geometry:
        return {"type": "MultiPoint", "coordinates": geometry["points"]}
    if "xmin" in geometry:
        box = shapely.box(*(geometry[edge] for edge in ("xmin", "ymin", "xmax", "ymax")))
        return {"type": "Polygon", "coordinates": [box.exterior.coords[:]]}
    return {key: geometry[key] for key in ("type", "coordinates", "x", "y") if key in geometry}


def _esri_polygons(rings: list[Any]) -> list[list[Any]]:
    """Outlines run clockwise and holes the other way. A "hole" that lies in no outline is an outline."""
    if len(rings) < 2:
        return [rings] if rings else []
    shapes = [shapely.Polygon([corner[:2] for corner in ring]) for ring in rings]
    grounds = shapely.make_valid(shapes)
    outlines = [index for index, shape in enumerate(shapes) if not shape.exterior.is_ccw]
    polygons = {index: [rings[index]] for index in outlines}
    outlines.sort(key=lambda index: grounds[index].area)
    for index in sorted(set(range(len(rings))) - polygons.keys()):
        around = next((outline for outline in outlines if grounds[outline].covers(grounds[index])), index)
        polygons.setdefault(around, []).append(rings[index])
    return list(polygons.values())
