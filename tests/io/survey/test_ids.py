"""The column that names the sensors."""

import json

import pytest

from support.surveys import LAT, LON, read, said, sensors, table

CODES, ROWS, SAME = ["K07", "K02", "K11"], [1, 2, 3], ["x"] * 3


@pytest.mark.parametrize(
    "header",
    ["site_id", "DevEUI", "Device EUI", "deploymentID", "Serial No.", "Well #", "PointName", "StationCode",
     "Nombre", "label", "MAC address", "ID2", "bay_id", "Plot", "whatever"],
)  # fmt: skip
def test_the_one_column_that_names_the_sensors_is_used(file, header):
    survey = read(file(table(f"{header};lon;lat;crop", CODES, LON, LAT, ["oats", "rye", "hay"])))
    assert survey.ids == CODES and f"Ids come from '{header}'" in said(survey)


@pytest.mark.parametrize(
    ("other", "cells", "own"),
    [
        ("_id", [91, 35, 97], "name"),
        ("id", ROWS, "Logger ID"),
        ("ID", [10, 12, 17], "dev_eui"),
        ("OBJECTID", ROWS, "label"),
        ("FID_1", [5, 3, 9], "tree_id"),
        ("id", [0, 0, 0], "name"),
        ("id", ["", "", ""], "Site"),
        ("name", SAME, "serial"),
        ("project_id", SAME, "site_id"),
        ("site_id", "abc", "deploymentID"),
    ],
)
def test_a_sensors_own_id_beats_a_row_number_or_a_shared_one(file, other, cells, own):
    assert read(file(table(f"{other};lon;lat;{own}", cells, LON, LAT, CODES))).ids == CODES


def test_an_id_of_the_users_own_is_kept(file):
    assert read(file(table("id;lon;lat;serial", CODES, LON, LAT, "abc"))).ids == CODES
    survey = read(file(table("id;lon;lat;name", ROWS, LON, LAT, CODES)))
    assert survey.ids == ["1", "2", "3"] and "--id-column 'name'" in said(survey)


def test_a_features_number_gives_way_to_its_name(file):
    assert read(file(sensors().drop(columns="id").assign(name=CODES).to_json())).ids == CODES


@pytest.mark.parametrize(
    "cells", [["2024-03-09", "2024-03-10", "2024-03-11"], [1.5, 2.5, 3.5], ["oats", "rye", "hay"]]
)
def test_dates_readings_and_words_are_no_ids(file, cells):
    assert read(file(table("first;lon;lat", cells, LON, LAT))).ids == ["1", "2", "3"]


def test_ids_that_a_spreadsheet_rounded_are_pointed_out(file):
    assert "lost digits" in said(
        read(file(table("imei;lon;lat", ["3.5E+14", "3.6E+14", "3.7E+14"], LON, LAT)))
    )


@pytest.mark.parametrize("ids", [["007", "1e5", "12"], ["1", "2", "3"], ["NA", "null", "1.0"]])
def test_what_remains_after_a_flight_reads_exactly(file, ids):
    features = [
        {
            "type": "Feature",
            "properties": {"id": name, "demand": demand, "loss_db": loss_db},
            "geometry": {"type": "Point", "coordinates": [lon, lat]},
        }
        for name, demand, loss_db, lon, lat in zip(
            ids, [0.1 + 0.2, 123456789, 7], [0, 6.25, 0], LON, LAT, strict=True
        )
    ]
    survey = read(file(json.dumps({"type": "FeatureCollection", "features": features})))
    assert (survey.ids, survey.lon.tolist(), survey.lat.tolist()) == (ids, LON, LAT)
    assert (survey.demand.tolist(), survey.loss_db.tolist()) == ([0.1 + 0.2, 123456789, 7], [0, 6.25, 0])
    assert not said(survey)
