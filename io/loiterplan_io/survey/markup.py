"""KML and GPX. Links and entities are never followed."""

import math
import re
from collections.abc import Iterator
from functools import partial
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from loiterplan_core.errors import InputError
from loiterplan_io.survey.crs import WGS84
from loiterplan_io.survey.layer import (
    Candidate,
    Layer,
    NoCoordinatesError,
    Request,
    blank_layer,
    columns_of,
    refuse_too_many,
)
from loiterplan_io.survey.wording import counted
from loiterplan_io.text import quoted

_UNESCAPED = re.compile(
    r"(<!\[CDATA\[.*?(?:\]\]>|\Z))|&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[0-9a-fA-F]+);)|[\x01-\x08\x0b\x0c\x0e-\x1f]",
    re.DOTALL,
)
_SHAPES = {"Polygon", "LineString", "LinearRing", "MultiGeometry", "Track", "MultiTrack"}
_ONE_PLACE = re.compile(r"\s*(-?[\d.]+),(-?[\d.]+)(?:,[-\d.]*)?\s*")
_DEEPEST_FOLDER = 100

Placemarks = list[tuple[int, str, Element]]  # number, folder, element


def open_markup(text: str, request: Request) -> list[Candidate]:
    refuse_too_many(max(text.count("<Placemark"), text.count("<wpt ")))  # before the long parse
    root = parse_xml(text)
    if root.tag == "gpx":
        return _open_gpx(root, request)
    if root.tag in ("kml", "Document", "Folder", "Placemark"):
        return _open_kml(root)
    raise NoCoordinatesError(
        f"this is XML ({quoted(root.tag)}), but neither KML nor GPX. Export it as GeoPackage or GeoJSON."
    )


def parse_xml(text: str) -> Element:
    """The root, with no namespaces in the tags."""
    try:
        return _parse(text)
    except InputError:
        # Scripts write R&D and control characters into names without escaping them.
        mended = _UNESCAPED.sub(lambda found: {"&": "&amp;"}.get(found[0], found[1] or " "), text)
        if mended == text:
            raise
        return _parse(mended)


def _parse(text: str) -> Element:
    def refuse_entities(*_: object) -> None:
        raise InputError("the file declares XML entities, which are not read. Export it again.")

    # No namespace processing: exporters often use prefixes that they never declare.
    builder, parser = TreeBuilder(), expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler, parser.EntityDeclHandler = builder.data, refuse_entities
    try:
        parser.Parse(text.lstrip().encode(errors="replace"), True)
    except expat.ExpatError as error:
        raise InputError(
            f"not valid XML at line {error.lineno} ({expat.ErrorString(error.code)}). "
            "The file is damaged or cut short; export or copy it again."
        ) from None
    root = builder.close()
    for element in root.iter():
        if ":" in element.tag:
            element.tag = element.tag.rpartition(":")[2]
    return root


def _in_degrees(format: str, records: list[dict[str, Any]], noun: str) -> Layer:
    refuse_too_many(len(records))
    layer = blank_layer(format, columns_of(records), len(records))
    layer.crs, layer.crs_source, layer.noun, layer.all_text = WGS84, f"the {format} standard", noun, True
    return layer


def _walk(root: Element) -> Iterator[tuple[str, Element]]:
    stack = [("", root)]
    while stack:
        folder, element = stack.pop()
        if element.tag in ("Placemark", "NetworkLink"):
            yield folder, element
        elif element.tag in ("kml", "Document", "Folder"):
            # The outermost document is the file itself.
            if element.tag == "Folder" or (element.tag == "Document" and (folder or stack)):
                folder = f"{folder}/{(element.findtext('name') or '').strip() or 'unnamed'}".lstrip("/")
                if folder.count("/") >= _DEEPEST_FOLDER:
                    raise InputError(
                        f"its folders nest more than {_DEEPEST_FOLDER} deep. Save the places in one folder."
                    )
            children = [child for child in element if child.tag != "NetworkLinkControl"]
            stack += [(folder, child) for child in reversed(children)]


def _open_kml(root: Element) -> list[Candidate]:
    found = list(_walk(root))
    marks = [(n, *pair) for n, pair in enumerate((p for p in found if p[1].tag == "Placemark"), 1)]
    links = len(found) - len(marks)
    if links and not marks:
        raise NoCoordinatesError(
            "the file holds only network links, which are never followed. "
            "In Google Earth, save the linked places themselves."
        )
    is_plan = root.findtext("Document/styleUrl") == "#plan" and any(
        mark[2].findtext("styleUrl") == "#home" for mark in marks
    )
    folders = dict.fromkeys(
        "/".join(parts[:depth])
        for parts in (folder.split("/") for folder in dict.fromkeys(mark[1] for mark in marks) if folder)
        for depth in range(1, len(parts) + 1)
    )
    return [Candidate("", partial(_read_kml, marks, None, links, is_plan))] + [
        Candidate(folder, partial(_read_kml, marks, folder, links, is_plan), part_of_another=True)
        for folder in folders
    ]


def _read_kml(marks: Placemarks, folder: str | None, links: int, is_plan: bool) -> Layer:
    if folder is not None:
        marks = [mark for mark in marks if f"{mark[1]}/".startswith(f"{folder}/")]
    layer = _in_degrees("KML", [_kml_record(mark[2]) for mark in marks], "placemark")
    layer.name, layer.folders = folder, [mark[1] for mark in marks]
    layer.numbers[:] = [mark[0] for mark in marks]
    if any(layer.folders):
        layer.columns.setdefault("folder", layer.folders)
    if is_plan:
        layer.styles = [mark[2].findtext("styleUrl") or "" for mark in marks]
    if links:
        layer.warnings.append(f"{counted(links, 'network link')} not followed; what they hold is missing.")
    for index, (_, _, mark) in enumerate(marks):
        try:
            if (point := mark.find("Point")) is not None and _SHAPES.isdisjoint(child.tag for child in mark):
                places = _kml_places(point)
                if places:
                    ((layer.x[index], layer.y[index]),) = places
            elif (shape := _kml_shape(mark)) is not None:
                layer.shapes[index] = shape
        except (IndexError, ValueError):
            text = " ".join((mark.findtext(".//coordinates") or "").split())
            raise InputError(
                f"{layer.where(index)}: {quoted(text)} is not a valid list of longitude,latitude. Correct it."
            ) from None
    return layer


def _kml_record(mark: Element) -> dict[str, Any]:
    record = {}
    for child in mark:
        if child.tag in ("name", "description") and child.text:
            record[child.tag] = child.text.strip()
        elif child.tag == "ExtendedData":
            for item in child.iter():
                if item.tag in ("Data", "SimpleData"):
                    value = item.findtext("value") if item.tag == "Data" else item.text
                    record[item.get("name", "")] = (value or "").strip()
    return record


def _kml_places(element: Element) -> list[tuple[float, float]]:
    text = element.findtext("coordinates") or ""
    if found := _ONE_PLACE.fullmatch(text):
        return [(float(found[1]), float(found[2]))]
    if ", " in text or " ," in text or ",\n" in text:
        text = re.sub(r"\s*,\s*", ",", text)
    places = [place.rstrip(",").split(",") for place in text.split()]
    if any(len(place) > 3 for place in places):
        raise ValueError  # decimal commas
    path = [(float(place[0]), float(place[1])) for place in places]
    if len(path) > 1 and not all(math.isfinite(x + y) for x, y in path):
        raise ValueError
    return path


def _kml_shape(mark: Element) -> Any:
    import shapely

    parts, stack = [], list(mark)[::-1]
    while stack:
        element = stack.pop()
        if element.tag in ("MultiGeometry", "MultiTrack"):
            stack += list(element)[::-1]
        elif element.tag == "Polygon":
            outer, inner = (
                [_kml_places(ring) for ring in element.iterfind(f"{side}BoundaryIs/LinearRing")]
                for side in ("outer", "inner")
            )
            if not any(outer):
                raise ValueError
            parts += [shapely.Polygon(ring, list(filter(None, inner))) for ring in outer]
        elif element.tag in ("Point", "LineString", "LinearRing", "Track"):
            places = _kml_places(element) or [
                (float(place[0]), float(place[1]))
                for place in ((coord.text or "").split() for coord in element.iter("coord"))
                if place
            ]
            if element.tag == "Point":
                parts += map(shapely.Point, places)
            elif places:
                closing = element.tag == "LinearRing" or len(places) == 1
                parts.append(shapely.LineString(places + places[:1] * closing))
    return (parts[0] if len(parts) == 1 else shapely.GeometryCollection(parts)) if parts else None


def _open_gpx(root: Element, request: Request) -> list[Candidate]:
    if request.zones:
        return [
            Candidate("waypoints", partial(_read_gpx_points, root, "wpt", "waypoints")),
            Candidate("routes", partial(_read_gpx_lines, root, "rte", "rtept", "routes")),
            Candidate("tracks", partial(_read_gpx_lines, root, "trk", "trkpt", "tracks")),
        ]
    # Waypoints are places that someone marked. Routes and tracks stand in only where there are none.
    tags = {"waypoints": "wpt", "route_points": "rtept", "track_points": "trkpt"}
    present = [name for name, tag in tags.items() if next(root.iter(tag), None) is not None] or ["waypoints"]
    return [
        Candidate(name, partial(_read_gpx_points, root, tags[name], name), reserve=name != present[0])
        for name in present
    ]


def _gpx_place(point: Element, where: str) -> tuple[float, float]:
    lon, lat = (point.get(axis, "").strip().replace(",", ".") or "nan" for axis in ("lon", "lat"))
    try:
        return float(lon), float(lat)
    except ValueError:
        raise InputError(f"{where}: {quoted(f'{lat}, {lon}')} is not a position. Correct it.") from None


def _read_gpx_points(root: Element, tag: str, name: str) -> Layer:
    points = list(root.iter(tag))
    records = [
        {item.tag: item.text.strip() for item in point.iter() if item.text and not item.text.isspace()}
        for point in points
    ]
    layer = _in_degrees("GPX", records, name.replace("_", " ").removesuffix("s"))
    layer.name = name
    for index, point in enumerate(points):
        layer.x[index], layer.y[index] = _gpx_place(point, f"{layer.noun} {index + 1}")
    if tag == "trkpt":
        layer.warnings.append("Every point of the recorded track is taken as a sensor.")
    return layer


def _read_gpx_lines(root: Element, tag: str, point_tag: str, name: str) -> Layer:
    import shapely

    lines = root.findall(tag)
    layer = _in_degrees("GPX", [{"name": line.findtext("name")} for line in lines], name.removesuffix("s"))
    layer.name = name
    for index, line in enumerate(lines):
        places = [_gpx_place(point, layer.where(index)) for point in line.iter(point_tag)]
        if len(places) > 1:
            layer.shapes[index] = shapely.LineString(places)
    return layer
