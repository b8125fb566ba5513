"""What a monitor plan says of its laps, its landing and its time, through the public API."""

import json
import re
from collections import defaultdict

import geopandas
import numpy as np
import pytest
import shapely

import loiterplan
from loiterplan.pipeline.remedies import _REMEDIES, remedy
from loiterplan.settings.layers import load_settings
from loiterplan_core.collect.reasons import Reason as CollectReason
from loiterplan_core.monitor.reasons import Reason
from support.cases import scattered, survey_of

HOME = 47.0, 8.0
LOCAL = "+proj=aeqd +lat_0=47 +lon_0=8 +datum=WGS84"
QUICK = {"method": "paper", "home": HOME}


@pytest.mark.parametrize("option", ["laps", "rota_laps"])
def test_laps_that_outlast_the_battery_are_refused_with_the_most_that_fit(option):
    survey = survey_of([(900, 500), (950, 520)])
    with pytest.raises(loiterplan.UnsafePlanError, match="would outlast the battery") as refusal:
        loiterplan.plan(survey, uavs=1, **QUICK, **{option: 1000})
    most = int(re.search(r"at most (\d+) laps", str(refusal.value))[1])
    assert loiterplan.plan(survey, uavs=1, **QUICK, **{option: most}).orbits.laps[0] >= most
    with pytest.raises(loiterplan.UnsafePlanError, match=f"at most {most} laps"):
        loiterplan.plan(survey, uavs=1, **QUICK, **{option: most + 1})


def test_a_refused_landing_lists_headings_that_work():
    survey = survey_of([(500, 0)])
    south = geopandas.GeoDataFrame(geometry=[shapely.box(-3000, -3000, 3000, -350)], crs=LOCAL)
    with pytest.raises(loiterplan.UnsafePlanError, match="no final approach") as refusal:
        loiterplan.plan(survey, no_fly=south, landing_heading=0, **QUICK)
    listed = [int(text) for text in re.findall(r"\d+", str(refusal.value).partition("works at")[2])]
    assert {90, 270} <= set(listed)
    assert not {0, 30, 330} & set(listed)
    for heading_deg in (listed[0], listed[-1]):
        assert (
            loiterplan.plan(survey, no_fly=south, landing_heading=heading_deg, **QUICK).summary["served"] == 1
        )


@pytest.fixture(scope="module")
def rota(tmp_path_factory):
    """Three aircraft over one crowded field, so that any could hear most sensors."""
    survey = survey_of(scattered(0, 90, side_m=500)[0], demand=10_000)
    folder = tmp_path_factory.mktemp("rota")
    options = {"uavs": 3, "freshness": 1, "rota_laps": 4, "wind": 4, "wind_from": 250, "landing_heading": 250}
    loiterplan.plan(survey, **QUICK, **options).write(folder)
    return json.loads((folder / "plan.json").read_text("utf-8"))


def test_a_rota_keeps_each_sensor_on_one_aircraft(rota):
    heard_by = defaultdict(set)
    for slot in rota["slots"]:
        heard_by[slot["device"]].add(slot["uav"])
    assert {len(uavs) for uavs in heard_by.values()} == {1}
    assert rota["summary"]["fairness"]["longest_wait_laps"] > 1


def test_a_wait_in_laps_is_a_wait_in_minutes(rota):
    uavs = {uav["id"]: uav for uav in rota["uavs"]}
    uav_of = {slot["device"]: uavs[slot["uav"]] for slot in rota["slots"]}
    for device in (each for each in rota["devices"] if each["longest_gap_s"]):
        uav = uav_of[device["id"]]
        lap_s = 2 * np.pi * uav["radius_m"] / uav["airspeed_mps"]
        assert abs(device["longest_gap_s"] / lap_s - device["longest_wait_laps"]) < 1


@pytest.mark.parametrize(("member", "change"), [("duration_s", 60), ("aircraft", -1), ("airframes", -1)])
def test_an_untrue_time_together_fails_its_check(rota, tmp_path, member, change):
    stored = json.loads(json.dumps(rota))
    assert stored["summary"]["together"]["aircraft"] == 3
    stored["summary"]["together"][member] += change
    (tmp_path / "plan.json").write_text(json.dumps(stored), "utf-8")
    failed = [check["name"] for check in loiterplan.load_plan(tmp_path).check() if check["status"] == "fail"]
    assert failed == ["time together"]


@pytest.mark.parametrize("member", ["altitude_m", "laps"])
def test_an_edit_to_the_members_of_version_1_alone_fails_a_check(rota, tmp_path, member):
    stored = json.loads(json.dumps(rota))
    uav = stored["uavs"][0]
    (uav if member in uav else uav["sortie"])[member] += 1
    (tmp_path / "plan.json").write_text(json.dumps(stored), "utf-8")
    failed = {
        check["name"]: check for check in loiterplan.load_plan(tmp_path).check() if check["status"] == "fail"
    }
    assert "differs from its flight" in failed["aircraft figures"]["detail"]


def test_every_reason_has_a_remedy_that_asks_no_fixed_fleet_for_more_aircraft():
    assert set(_REMEDIES) == {*Reason, *CollectReason}
    for settings in (load_settings(uavs=2), load_settings(uavs=2, preset="paper", laps=1)):
        assert not [reason for reason in _REMEDIES if "uavs" in remedy(reason, settings, flying=2)]


def test_more_aircraft_are_suggested_only_where_the_limit_was_reached():
    settings = load_settings(max_uavs=3)
    assert "--max-uavs" in remedy(Reason.FULL, settings, flying=3)
    assert "--max-uavs" not in remedy(Reason.FULL, settings, flying=2)


@pytest.mark.parametrize(("from_deg", "warned"), [(90, ["6.0"]), (150, ["3.0"]), (180, []), (270, [])])
def test_a_forecast_tailwind_on_the_runway_is_warned_of(from_deg, warned):
    plan = loiterplan.plan(survey_of([(500, 0)]), landing_heading=270, wind=6, wind_from=from_deg, **QUICK)
    assert re.findall(r"TAILWIND: .* up to (\S+) m/s", " ".join(plan.warnings)) == warned


def test_a_swapped_home_and_a_unit_are_named():
    with pytest.raises(loiterplan.UnsafePlanError, match=r"looks swapped.* try 47\.0,8\.0"):
        loiterplan.plan(survey_of([(500, 0)]), home=HOME[::-1])
    with pytest.raises(loiterplan.InputError, match="metres a second"):
        loiterplan.plan(survey_of([(500, 0)]), wind="15kt")
