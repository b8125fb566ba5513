"""`loiterplan.read_survey`, and our own outputs given back as surveys."""

import os
import sys

import geopandas
import pytest

import loiterplan
from support.surveys import IDS, LAT, LON, assert_at, projected, read, save, table


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    header = "ID;logger_id;x;y;Demand (kB);Loss (dB);datum;kind;geometry"
    columns = [1, 2, 3], IDS, *projected(26711), [1.5, "", 2], [6, "", 0], ["NAD27"] * 3, "abc", "def"
    return save(tmp_path_factory.mktemp("survey") / "s.csv", table(header, *columns))


@pytest.fixture(scope="module")
def planned(path):
    config = {"survey": {"crs": "32611", "x_column": "x", "y_column": "y"}}
    frame = loiterplan.read_survey(path, config=config)
    plan = loiterplan.plan(frame, config=config, uavs=1, method="paper")
    plan.write(path.parent / "out")
    return plan


def test_the_frame_has_our_columns_then_the_surveys_own(path):
    frame = loiterplan.read_survey(path, crs=32611, demand_column="Demand (kB)", demand="3kB")
    own = ["survey_ID", "logger_id", "x", "y", "Demand (kB)", "datum", "kind", "survey_geometry"]
    assert list(frame.columns) == ["id", "demand", "loss_db", *own, "geometry"]
    assert (frame.id.tolist(), frame.demand.tolist(), frame.loss_db.tolist()) == (
        IDS,
        [1500, 3000, 2000],
        [6, 0, 0],
    )
    assert frame.crs == 4326 and frame.geometry.x.tolist() == pytest.approx(LON, abs=1e-6)
    assert "NAD27" in frame.attrs["warnings"][0] and frame.attrs["assumptions"]


def test_the_frame_reads_back_as_it_is(path):
    frame = loiterplan.read_survey(path, crs=32611, id_column="ID")
    assert loiterplan.read_survey(frame).equals(frame)


def test_an_option_that_does_not_bear_on_reading_is_refused(path):
    with pytest.raises(TypeError, match="wind"):
        loiterplan.read_survey(path, wind=3)


def test_a_plan_takes_the_frame_with_what_was_said_of_it(planned):
    assert (planned.devices.id.tolist(), planned.devices.demand.tolist()) == (IDS, [1500, 1000, 2000])
    (note,) = [warning for warning in planned.warnings if "NAD27" in warning]
    assert note.startswith("When the survey was read: 3 positions converted")


@pytest.mark.usefixtures("planned")
@pytest.mark.parametrize("name", ["plan.geojson", "plan.json", "plan.kml", "saved-by-a-gis.gpkg"])
def test_a_plan_given_as_a_survey_has_only_its_sensors(path, name):
    folder = path.parent / "out"
    if name.endswith(".gpkg"):
        geopandas.read_file(folder / "plan.geojson").to_file(folder / name)
    survey = read(folder / name)
    assert_at(survey, LON, LAT)
    assert (survey.ids, survey.demand.tolist(), survey.left_out) == (IDS, [1500, 1000, 2000], [])
    assert survey.loss_db.tolist() == [6, 0, 0]
    if name != "plan.kml":
        assert not survey.warnings
        assert [row["kind"] for row in survey.attributes] == ["a", "b", "c"]
        assert set(survey.columns) - {"lon", "lat"} == set(loiterplan.read_survey(path, crs=32611)) - {
            "geometry"
        }


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_files_whose_names_are_not_utf8_give_a_plan_that_keeps_a_named_loss(tmp_path):
    folder = tmp_path / os.fsdecode(b"M\xfcller")
    folder.mkdir()
    survey = save(folder / f"{folder.name}.csv", table("id;lon;lat;canopy", IDS, LON, LAT, [3, 0, 1]))
    corners = "[[-117.1, 46.8], [-117.099, 46.8], [-117.099, 46.801], [-117.1, 46.8]]"
    zones = save(folder / f"{folder.name}.json", f'{{"type": "Polygon", "coordinates": [{corners}]}}')
    loiterplan.plan(survey, no_fly=zones, loss_column="canopy", uavs=1, method="paper").write(folder / "out")
    assert read(folder / "out" / "plan.geojson").loss_db.tolist() == [3, 0, 1]
