"""JSON as web services give it."""

import json

import pytest

from support.surveys import DEMAND, IDS, LAT, LON, ROWS, assert_clean, read, refusal, said, sensors

RECORDS = [dict(zip(ROWS[0], row, strict=True)) for row in ROWS[1:]]
FARM = {"name": "farm", "lat": 46.7, "lon": -117.1}
GATEWAYS = [{"id": f"g{n}", "lat": 46.7, "lon": -117.1 - n / 100} for n in range(4)]


def shaped(form):
    return [form(r["id"], r["lon"], r["lat"]) | {"demand": r["demand"]} for r in RECORDS]


FORMS = {
    "in a farm": FARM | {"sensors": RECORDS},
    "under any name": FARM | {"items": RECORDS},
    "twice wrapped": {"status": "ok", "result": {"site": FARM, "records": RECORDS}},
    "beside gateways": {"gateways": GATEWAYS, "list": RECORDS},
    "beside other places": {"gates": GATEWAYS, "end_devices": RECORDS},
    "in several fields": [FARM | {"probes": RECORDS[:1]}, FARM | {"lat": 46.8, "probes": RECORDS[1:]}],
    "with their gateways": [record | {"heard_by": GATEWAYS} for record in RECORDS],
    "keyed by id": {r["id"]: {key: r[key] for key in ("lat", "lon", "demand")} for r in RECORDS},
    "wrapped and keyed": FARM | {"nodes": {r["id"]: r for r in RECORDS}},
    "by column": {"id": IDS, "lat": LAT, "lon": LON, "demand": DEMAND},
    "rows under a header": {"range": "A1:D4", "values": ROWS},
    "wrapped geojson": {"data": json.loads(sensors().to_json())},
    "nested": shaped(
        lambda i, x, y: {"owner": {"id": 1}, "ids": {"device_id": i}, "at": {"lat": y, "lng": x}}
    ),
    "nested id": shaped(lambda i, x, y: {"deviceInfo": {"devEui": i}, "lat": y, "lon": x}),
    "nested geometry": shaped(lambda i, x, y: {"id": i, "loc": {"type": "Point", "coordinates": [x, y]}}),
    "geometry beside attributes": shaped(
        lambda i, x, y: {"name": i, "geometry": {"type": "Point", "coordinates": [x, y]}}
    ),
    "a list of two": shaped(lambda i, x, y: {"id": i, "coordinates": [x, y]}),
    "in a lone feature": {
        "type": "Feature",
        "geometry": {"type": "Point", "coordinates": [-117.1, 46.7]},
        "properties": {"sensors": RECORDS},
    },
    "in a list of one": shaped(lambda i, x, y: {"name": i, "Locations": [{"name": "L", "lat": y, "lon": x}]}),
    "wkt called geometry": shaped(lambda i, x, y: {"id": i, "geometry": f"POINT ({x} {y})"}),
    "called features": {"features": RECORDS},
}


@pytest.mark.parametrize("form", FORMS)
def test_the_sensors_are_found_in_any_wrapping(file, form):
    assert_clean(read(file(json.dumps(FORMS[form]))))


def test_one_sensor_in_a_farm_is_not_the_farm(file):
    assert read(file(json.dumps(FARM | {"items": RECORDS[:1]}))).ids == IDS[:1]
    assert read(file(json.dumps(RECORDS[0]))).ids == IDS[:1]


def test_lists_that_could_each_be_meant_are_offered(file):
    path = file(json.dumps({"north": RECORDS, "south": GATEWAYS}))
    assert "'north' (3 points), 'south' (4 points)" in refusal(path)
    assert_clean(read(path, layer="north"))


@pytest.mark.parametrize(
    "document",
    [
        {"totalCount": "250", "result": RECORDS},
        {"links": {"next": "page-2"}, "data": RECORDS},
        json.loads(sensors().to_json()) | {"properties": {"exceededTransferLimit": True}},
    ],
)
def test_one_page_of_a_download_is_pointed_out(file, document):
    assert "only part of a download" in said(read(file(json.dumps(document))))


def test_a_whole_download_gets_no_warning(file):
    assert not read(file(json.dumps({"count": 3, "next": None, "results": RECORDS}))).warnings


def test_a_list_inside_a_sensor_is_pointed_out(file):
    assert "the list 'sensors'" in said(read(file(json.dumps(FARM | {"sensors": [{"id": 1}, {"id": 2}]}))))
    assert "the list 'items'" in said(read(file(json.dumps([FARM | {"items": RECORDS}] * 2))))
