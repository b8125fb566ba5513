"""Each ground station's files, read by the rules of its own source."""

import json

import pytest
import shapely
from pymavlink import mavparm, mavwp

from loiterplan_io.missions import mission_files
from support.sorties import flight_plan

ZONES = {"no_fly": [shapely.box(500, 200, 700, 400)], "area": [shapely.box(-1000, -1500, 2000, 1500)]}


def as_qgroundcontrol_reads(text):
    rows = [line.split("\t") for line in text.splitlines() if not line.startswith("#")]
    assert {(len(row), row[1]) for row in rows} == {(5, "1")}
    assert len({row[2] for row in rows}) == len(rows)
    return {name: {"6": int, "9": float}[kind](value) for _, _, name, value, kind in rows}


def test_mission_planners_fence_file_is_a_home_row_and_the_fence_of_the_plan_file(tmp_path):
    files = mission_files(flight_plan(**ZONES))
    (tmp_path / "fence").write_text(files["uav-1.fence.waypoints"])
    loader = mavwp.MAVWPLoader()
    loader.load(str(tmp_path / "fence"))
    home, *rows = loader.wpoints
    assert (home.command, home.x, home.y) == (16, 46.78, -117.08)
    assert [(row.command, row.frame, row.param1, row.x, row.y) for row in rows] == [
        (5001 if polygon["inclusion"] else 5002, 0, len(polygon["polygon"]), *corner)
        for polygon in json.loads(files["uav-1.plan"])["geoFence"]["polygons"]
        for corner in polygon["polygon"]
    ]
    assert {row.command for row in rows} == {5001, 5002}
    assert "uav-1.fence.waypoints" not in mission_files(flight_plan())


def test_both_ground_stations_get_the_same_settings_under_old_and_new_names(tmp_path):
    files = mission_files(flight_plan(**ZONES))
    (tmp_path / "settings").write_text(files["uav-1.param"])
    settings = mavparm.MAVParmDict()
    settings.load(str(tmp_path / "settings"))
    assert as_qgroundcontrol_reads(files["uav-1.params"]) == dict(settings)
    assert settings["GLIDE_SLOPE_MIN"] == settings["ALT_SLOPE_MIN"] == settings["FENCE_ENABLE"] == 1


def test_px4s_settings_have_the_types_of_its_parameters():
    settings = as_qgroundcontrol_reads(mission_files(flight_plan("px4", **ZONES))["uav-1.params"])
    expected = {"GF_ACTION": 3, "FW_LND_ABORT": 0, "FW_T_SINK_R_SP": 2.5, "FW_T_CLMB_R_SP": 2.5}
    assert {name: repr(settings[name]) for name in expected} == {n: repr(v) for n, v in expected.items()}
    settings = as_qgroundcontrol_reads(mission_files(flight_plan("px4"))["uav-1.params"])
    assert (type(settings["RTL_TYPE"]), type(settings["RTL_RETURN_ALT"])) == (int, float)


@pytest.mark.parametrize("suffix", ["param", "params"])
def test_the_parameter_files_name_their_plan(suffix):
    plan, other = flight_plan(), flight_plan(laps=6)
    heading = mission_files(plan)[f"uav-1.{suffix}"].splitlines()[0]
    assert plan.id in heading and other.id not in heading
