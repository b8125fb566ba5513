"""The flight banks 40°, climbs at 2.5 m/s, flies from 40 m to 100 m, and goes 1,700 m from home."""

import pytest

from support.mock_aircraft import IMPATIENT, MockAircraft
from support.sorties import flight_plan
from support.uploads import ZONE, changes_asked_of, report_of


def faults(autopilot, parameters, zones=(ZONE,), **options):
    aircraft = MockAircraft(autopilot, parameters=parameters, **options)
    report = report_of(aircraft, flight_plan(autopilot, no_fly=zones), IMPATIENT)
    assert changes_asked_of(aircraft) == {"MISSION_COUNT", "MISSION_ITEM_INT"}
    assert ("suit the mission" in "".join(report.lines())) == (not report.parameters)
    return {line.split()[0]: line.split(":")[0] for line in report.parameters}


def test_every_arduplane_parameter_that_spoils_the_flight_is_named():
    wrong = {"NAVL1_LIM_BANK": 0, "GLIDE_SLOPE_MIN": 15, "ALT_OFFSET": -30, "RTL_AUTOLAND": 2}
    wrong |= {"AIRSPEED_MIN": 20, "AIRSPEED_MAX": 18, "AIRSPEED_CRUISE": 25, "ARSPD_USE": 0}
    wrong |= {"ROLL_LIMIT_DEG": 40, "TECS_CLMB_MAX": 2, "TECS_SINK_MAX": 2, "MIN_GROUNDSPEED": 18}
    wrong |= {"WP_MAX_RADIUS": 20, "LAND_TYPE": 1, "FENCE_ENABLE": 0, "FENCE_ACTION": 6}
    wrong |= {"FENCE_TYPE": 11, "FENCE_RADIUS": 1600, "FENCE_ALT_MAX": 101, "FENCE_ALT_MIN": 50}
    found = faults("ardupilot", wrong)
    assert set(found) == set(wrong)
    assert found["ALT_OFFSET"] == "ALT_OFFSET is -30, and must be 0"
    assert found["FENCE_ALT_MAX"] == "FENCE_ALT_MAX is 101, and must be at least 105"


def test_every_px4_parameter_that_spoils_the_flight_is_named():
    wrong = {"FW_AIRSPD_MIN": 20.0, "FW_AIRSPD_MAX": 18.0, "FW_AIRSPD_TRIM": 25.0, "FW_USE_AIRSPD": 0}
    wrong |= {"FW_GND_SPD_MIN": 18.0, "FW_R_LIM": 40.0, "NAV_FW_ALT_RAD": 30.0, "FW_LND_ANG": 3.0}
    wrong |= dict.fromkeys(["FW_T_CLMB_MAX", "FW_T_SINK_MAX", "FW_T_CLMB_R_SP", "FW_T_SINK_R_SP"], 2.0)
    wrong |= {"FW_LND_ABORT": 3, "GF_ACTION": 4, "GF_MAX_HOR_DIST": 1600.0, "GF_MAX_VER_DIST": 90.0}
    wrong |= {"COM_FLT_TIME_MAX": 300, "COM_WIND_MAX": 3.0, "RTL_TYPE": 0}
    found = faults("px4", wrong)
    assert set(found) == set(wrong)
    assert found["GF_ACTION"] == "GF_ACTION is 4, and must be 3"  # an integer is read from its bytes


@pytest.mark.parametrize(
    ("zones", "parameters", "named"),
    [
        ([ZONE], {"FENCE_TYPE": 4}, set()),
        ([ZONE], {"FENCE_TYPE": 7, "FENCE_RADIUS": 1800, "FENCE_ALT_MAX": 120}, set()),
        ([ZONE], {"FENCE_TYPE": 7, "FENCE_ENABLE": 0}, {"FENCE_ENABLE", "FENCE_RADIUS", "FENCE_ALT_MAX"}),
        ([], {"FENCE_TYPE": 7, "FENCE_ENABLE": 0}, set()),
        ([], {"FENCE_TYPE": 2, "FENCE_ENABLE": 0, "FENCE_AUTOENABLE": 3}, {"FENCE_RADIUS"}),
    ],
)
def test_the_aircrafts_own_circle_and_ceiling_count_where_they_will_be_in_force(zones, parameters, named):
    assert set(faults("ardupilot", parameters, zones)) == named


@pytest.mark.parametrize(
    ("parameters", "rangefinder"),
    [
        ({"FW_LND_ABORT": 3}, True),
        ({"FW_LND_ABORT": 2}, False),
        ({"FW_LND_ABORT": 3, "FW_LND_USETER": 0}, False),
    ],
)
def test_a_landing_abort_that_will_not_fire_is_left_in_peace(parameters, rangefinder):
    assert faults("px4", parameters, rangefinder=rangefinder) == {}


def test_newer_arduplane_is_read_under_its_own_names():
    newer = {"GLIDE_SLOPE_MIN": None, "ALT_SLOPE_MIN": 15, "FENCE_TYPE": 5, "FENCE_ALT_MAX": 120}
    found = faults("ardupilot", newer | {"FENCE_ALT_MAX_TP": 0}, firmware=(4, 7))
    assert set(found) == {"ALT_SLOPE_MIN", "FENCE_ALT_MAX_TP"}


def test_a_parameter_that_cannot_be_read_is_not_taken_to_suit():
    assert faults("ardupilot", {"TECS_CLMB_MAX": None}) == {
        "TECS_CLMB_MAX": "TECS_CLMB_MAX could not be read, and must be at least 2.5"
    }
