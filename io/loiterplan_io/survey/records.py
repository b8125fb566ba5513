"""JSON as web services give it: records that are wrapped in other objects, or have nested members."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from loiterplan_core.errors import InputError
from loiterplan_io.survey.cells import holds_a_geometry, holds_a_position
from loiterplan_io.survey.columns import coordinate_pairs, match_column, squeezed
from loiterplan_io.survey.geodesy import WGS84
from loiterplan_io.survey.geojson import geojson_layer, is_geojson, parse_documents
from loiterplan_io.survey.layer import Candidate, Layer, Request, blank_layer, columns_of, refuse_too_many
from loiterplan_io.survey.positions import locate
from loiterplan_io.survey.wording import named
from loiterplan_io.text import quoted

Record = dict[str, Any]

_DEEPEST = 6
_SAMPLE = 200
_OF_SENSORS = re.compile(".*(sensor|device|node|logger|station|probe|thing|instrument|deployment)s?")
_OF_OTHERS = re.compile(
    ".*(gateway|rxinfo|rxmetadata|base|home|boundary|outline|vertices|track|route|history)s?"
)
_MORE_PAGES = re.compile(
    "exceededtransferlimit|hasmore|next(page|link|url|pagetoken|cursor)?|(odata|iot)nextlink"
)
_TOTALS = re.compile("total|totalcount|totalfeatures|numbermatched|count|nhits")


def _flat(record: Record, prefix: str = "", depth: int = 0) -> Record:
    """Nested members under dotted names, as in `location.latitude`. A geometry stays whole."""
    flat: Record = {}
    for key, member in record.items():
        is_lone = isinstance(member, list) and len(member) == 1 and isinstance(member[0], dict)
        value = member[0] if is_lone else member
        if (
            isinstance(value, dict)
            and value
            and depth < _DEEPEST
            and not {"type", "coordinates"} <= value.keys()
        ):
            flat |= _flat(value, f"{prefix}{key}.", depth + 1)
        else:
            flat[f"{prefix}{key}"] = member
    return flat


def _has_position(record: Record, request: Request) -> bool:
    single = {key: value for key, value in record.items() if not _is_long(value)}
    if request.x_column and match_column(request.x_column, list(single)):
        return True
    return bool(coordinate_pairs(list(single))) or any(
        holds_a_position(key, value) or holds_a_geometry(value) for key, value in single.items()
    )


def _is_long(value: Any) -> bool:
    if isinstance(value, dict):
        return str(value.get("type")).lower() != "point"
    return isinstance(value, list) and (len(value) > 4 or any(isinstance(v, dict | list) for v in value))


def _as_records(value: Any, request: Request) -> list[Record]:
    """The records in a list, in rows under a header, in an object keyed by id, or in one of columns."""
    if isinstance(value, list):
        if len(value) > 1 and isinstance(value[0], list) and all(isinstance(cell, str) for cell in value[0]):
            return [dict(zip(value[0], row, strict=False)) for row in value[1:] if isinstance(row, list)]
        return [item for item in value if isinstance(item, dict)]
    if not isinstance(value, dict) or len(value) < 2:
        return []
    members = list(value.values())
    if coordinate_pairs(list(value)[:_SAMPLE]) and all(isinstance(member, dict | list) for member in members):
        columns = [member if isinstance(member, dict) else dict(enumerate(member)) for member in members]
        return [
            {name: column.get(row) for name, column in zip(value, columns, strict=True)} for row in columns[0]
        ]
    if all(isinstance(member, dict) for member in members):
        placed = [_has_position(_flat(member), request) for member in members[:_SAMPLE]]
        if sum(placed) > max(1, len(placed) / 2):
            return [{"id": key, **member} for key, member in value.items()]
    return []


def _tables(
    records: list[Record], path: str, request: Request, depth: int = 0
) -> Iterator[tuple[str, list[Record]]]:
    """Each set of records with positions, outermost first, by its dotted path."""
    if any(map(is_geojson, records[:_SAMPLE])):
        yield path, records
        if len(records) > 1 or "features" in records[0]:
            return  # but a lone feature may be the farm, with the sensors among its properties
    elif any(_has_position(_flat(record), request) for record in records[:_SAMPLE]):
        yield path, records
    keys = {
        key: None for record in records[:_SAMPLE] for key, v in record.items() if isinstance(v, dict | list)
    }
    for key in (
        [key for key in keys if key not in ("geometry", "geometries")][:_SAMPLE] if depth < _DEEPEST else ()
    ):
        values = [record.get(key) for record in records]
        inner = f"{path}.{key}".lstrip(".")
        if listed := [found for value in values for found in _as_records(value, request)]:
            yield from _tables(listed, inner, request, depth + 1)
        elif objects := [value for value in values if isinstance(value, dict)]:
            # A plain member, such as a location, is part of its record; only what it wraps may be a table.
            wrapped = _tables(objects, inner, request, depth + 1)
            yield from (table for table in wrapped if table[1] is not objects or "features" in objects[0])


def _note_more_pages(layer: Layer, wrapper: Record) -> None:
    for key, value in _flat(wrapper).items():
        name = squeezed(key.rpartition(".")[2])
        is_total = (
            _TOTALS.fullmatch(name)
            and isinstance(value, int | str)
            and re.fullmatch(r"[0-9]{1,9}", str(value))
        )
        if (_MORE_PAGES.fullmatch(name) and value) or (is_total and int(value) > len(layer.x)):
            layer.warnings.append(
                f"The file's {quoted(key)} says that it is only part of a download. "
                "Sensors are missing unless you fetch the rest."
            )
            return


def _note_inner_lists(layer: Layer, records: list[Record], inner: list[str]) -> None:
    """`inner` are the paths of lists with positions of their own, within these records."""
    if len(layer.x) == 1 and not inner and "features" not in records[0]:
        inner = [
            key
            for key, value in _flat(records[0]).items()
            if isinstance(value, list) and _OF_SENSORS.fullmatch(squeezed(key))
        ]
    if inner:
        layer.warnings.append(
            f"Each record is read as one sensor, though it holds the list {named(inner, 3)}. "
            "If those are the sensors and have positions, --layer picks them."
        )


def _records_layer(records: list[Record], request: Request) -> Layer:
    refuse_too_many(len(records))
    columns = columns_of(records)
    if any(type(cell) in (dict, list) for column in columns.values() for cell in column[:_SAMPLE]):
        flat = columns_of([_flat(record) for record in records])
        # Where the position is at the top, the nested members remain attributes in their own right too.
        at_top = any(_has_position(record, request) for record in records[:_SAMPLE])
        columns = (columns | flat) if at_top else flat
    layer = blank_layer("JSON records", columns, len(records))
    layer.noun = "record"
    locate(layer, request)
    return layer


def _load(path: str, records: list[Record], wrapper: Record, inner: list[str], request: Request) -> Layer:
    if any(map(is_geojson, records[:_SAMPLE])):
        layer = geojson_layer(records, request)
    else:
        layer = _records_layer(records, request)
        layer.titles = [
            f"{key}: {value}" for key, value in _flat(wrapper).items() if isinstance(value, str | int)
        ]
    layer.name = path or None
    _note_more_pages(layer, wrapper)
    _note_inner_lists(layer, records, inner)
    return layer


def _plan_devices(plan: Record, request: Request) -> Layer:
    """The sensors of one of our own plan.json files."""
    records = []
    for device in _as_records(plan["devices"], request):
        own = {key: device[key] for key in ("id", "lon", "lat", "demand", "loss_db") if key in device}
        attributes = device.get("attributes")
        attributes = attributes if isinstance(attributes, dict) else {}
        records.append(
            own | {key: value for key, value in attributes.items() if squeezed(key) not in map(squeezed, own)}
        )
    layer = blank_layer("plan.json", columns_of(records), len(records))
    layer.noun, layer.settled, layer.crs = "device", True, WGS84
    locate(layer, Request(x_column="lon", y_column="lat"))
    return layer


def _preferred(tables: dict[str, list[Record]]) -> list[str]:
    """The tables that may be the sensors. The rest are read only if --layer names them."""
    names = {path: squeezed(path.rpartition(".")[2]) for path in tables}
    paths = [path for path in tables if not _OF_OTHERS.fullmatch(names[path])] or list(tables)
    if of_sensors := [path for path in paths if _OF_SENSORS.fullmatch(names[path])]:
        paths = of_sensors
    # A lone object that holds a list is the farm or the project.
    paths = [path for path in paths if len(tables[path]) > 1 or not _inside(path, paths)] or paths
    return [path for path in paths if not any(path in _inside(other, paths) for other in paths)]


def _inside(path: str, paths: list[str]) -> list[str]:
    return [other for other in paths if other != path and (not path or other.startswith(f"{path}."))]


def _longer_inside(path: str, tables: dict[str, list[Record]]) -> list[str]:
    inside = [other for other in _inside(path, list(tables)) if len(tables[other]) > len(tables[path])]
    return [other for other in inside if not _OF_OTHERS.fullmatch(squeezed(other))]


def open_json(text: str, request: Request) -> list[Candidate]:
    documents = parse_documents(text)
    wrapper = documents[0] if len(documents) == 1 and isinstance(documents[0], dict) else {}
    if {"version", "home", "devices", "slots"} <= wrapper.keys():
        return [Candidate("", partial(_plan_devices, wrapper, request))]
    records = (not is_geojson(wrapper) and _as_records(wrapper, request)) or _as_records(documents, request)
    try:
        tables = dict(_tables(records, "", request))
    except RecursionError:
        raise InputError("the JSON nests too deeply. Export it as GeoJSON.") from None
    if not tables:
        return [Candidate("", partial(geojson_layer, documents, request))]  # which says what is missing
    # A wrapper's position may be that of the keyed records inside it, so it is no table of its own.
    if len(tables) > 1 and len(tables.get("", ())) == 1 and _preferred(tables) != [""]:
        del tables[""]
    preferred = _preferred(tables)
    return [
        Candidate(
            path or "top level" * (len(tables) > 1),
            partial(_load, path, found, wrapper, _longer_inside(path, tables), request),
            reserve=path not in preferred,
            aliases=(path.rpartition(".")[2],),
        )
        for path, found in tables.items()
    ]
