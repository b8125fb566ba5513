import json
import math
import subprocess
import sys

import pytest
import shapely
from pymavlink import mavparm, mavwp

from loiterplan_core.errors import InputError, UnsafePlanError
from loiterplan_io.missions import for_autopilot, mission_files
from support.mavsdk_reader import import_plan
from support.sorties import as_study, flight_plan, place

WAYPOINT, TURNS, TIME, UNLIM, LAND, TAKEOFF, TO_ALT, SPEED, LAND_START = 16, 18, 19, 17, 21, 22, 31, 178, 189
ZONE = shapely.box(500, 200, 700, 400)


@pytest.fixture
def read(tmp_path):
    """A plan's .waypoints rows and .param values, as pymavlink reads them."""

    def read(plan):
        for name, text in mission_files(plan).items():
            (tmp_path / name).write_text(text)
        loader, parameters = mavwp.MAVWPLoader(), mavparm.MAVParmDict()
        loader.load(str(tmp_path / "uav-1.waypoints"))
        parameters.load(str(tmp_path / "uav-1.param"))
        return loader.wpoints, dict(parameters)

    return read


def test_arduplane_flies_the_whole_flight_in_order(read):
    plan = flight_plan()
    rows = read(plan)[0][:15]
    assert [row.command for row in rows] == [
        *(WAYPOINT, TAKEOFF, SPEED, WAYPOINT, WAYPOINT, WAYPOINT, TO_ALT, TURNS),
        *(WAYPOINT, WAYPOINT, WAYPOINT, SPEED, LAND_START, TO_ALT, LAND),
    ]
    steps = plan.flights[0].steps
    planned = [steps[0], *steps[:4], *steps[3:], steps[0], plan.airfield.approach]
    assert [(row.x, row.y, row.z) for row in rows if row.frame == 3] == [
        *((point.lat, point.lon, point.altitude_m) for point in planned),
        (46.78, -117.08, 0),
    ]
    assert (rows[0].frame, rows[0].x, rows[0].y, rows[0].z) == (0, 46.78, -117.08, 800)
    assert [(row.frame, row.param1, row.param2) for row in rows if row.command == SPEED] == [
        (2, 0, 19.15),
        (2, 0, -2),
    ]


def test_the_waypoints_file_is_as_strict_as_qgroundcontrol_wants():
    for autopilot in ("ardupilot", "px4"):
        header, *lines, end = mission_files(flight_plan(autopilot))["uav-1.waypoints"].split("\n")
        assert (header, end) == ("QGC WPL 110", "")
        for seq, line in enumerate(lines):
            fields = [float(field) for field in line.split("\t")]
            assert (len(fields), fields[0]) == (12, seq)
            assert all(map(math.isfinite, fields))


@pytest.mark.parametrize(
    ("laps", "turns"), [(1, [1]), (255, [255]), (256, [255, 1]), (2000, [255] * 7 + [215])]
)
def test_laps_are_split_into_counts_that_arduplane_stores(read, laps, turns):
    assert [row.param1 for row in read(flight_plan(laps=laps))[0] if row.command == TURNS] == turns


def test_an_anticlockwise_ring_below_home_keeps_its_signs(read):
    rows, _ = read(flight_plan(clockwise=False, altitude_m=-35.5))
    assert [(row.param3, row.z) for row in rows if row.command == TURNS] == [(-150, -35.5)]
    assert {row.param2 for row in rows if row.command == TO_ALT} == {-150, 80}


def test_with_no_landing_the_flight_and_every_return_end_in_the_hold(read):
    rows, parameters = read(flight_plan(landing=False))
    holds = [row for row in rows if row.command == UNLIM]
    assert {(row.x, row.y, row.z, row.param3) for row in holds} == {(46.78, -117.08, 70, 80)}
    assert holds[-1] is rows[-1]
    for hold in holds:
        last = next(row for row in rows[hold.seq :: -1] if row.command == WAYPOINT)
        assert last.param2 == 80 + 72 + 20  # reached a turn and the tracking error outside the hold
        assert rows[hold.seq - 1].command == LAND_START  # where ArduPlane stops searching a path
    assert LAND not in {row.command for row in rows}
    assert parameters["RTL_AUTOLAND"] == 4


@pytest.mark.parametrize("density_ratio", [1, 0.83, 0.6])
def test_the_bank_setting_keeps_the_tightest_circle_true_in_thin_air(read, density_ratio):
    plan = flight_plan()
    plan.limits.wind_mps, plan.limits.max_bank_deg = 0, 33.3
    tightest_m = 20**2 / (9.80665 * math.tan(math.radians(33.3)))
    bank = math.radians(read(plan)[1]["NAVL1_LIM_BANK"])
    sea_level_m = 20**2 * density_ratio / (9.80665 * math.tan(bank))
    assert sea_level_m / density_ratio <= tightest_m  # the least radius that ArduPlane then flies


def test_the_fence_is_enabled_only_where_there_is_one(read):
    assert read(flight_plan(no_fly=[ZONE]))[1]["FENCE_ENABLE"] == 1
    assert "FENCE_ENABLE" not in read(flight_plan())[1]


def test_an_unknown_home_elevation_is_written_as_zero(read):
    plan = flight_plan()
    plan.home.elevation_m = None
    assert read(plan)[0][0].z == 0
    assert json.loads(mission_files(plan)["uav-1.plan"])["mission"]["plannedHomePosition"] == [
        46.78,
        -117.08,
        0,
    ]


def test_px4_gets_timed_circles_and_one_landing_marker():
    mission = json.loads(mission_files(flight_plan("px4", radius_m=187.5))["uav-1.plan"])["mission"]
    commands = [item["command"] for item in mission["items"]]
    assert mission["firmwareType"] == 12
    assert commands[5:7] == [TO_ALT, TIME]
    assert (commands[0], commands[-2:], commands.count(LAND_START)) == (TAKEOFF, [TO_ALT, LAND], 1)
    assert mission["items"][6]["params"][2] == 187.5
    assert mission["items"][0]["params"][3] is None
    assert {item["frame"] for item in mission["items"] if item["command"] in (SPEED, LAND_START)} == {2}


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
def test_mavsdk_reads_the_same_mission_from_the_plan_file(read, autopilot):
    plan = flight_plan(autopilot, no_fly=[ZONE], area=[shapely.box(-1000, -1500, 2000, 1500)])
    imported = import_plan(mission_files(plan)["uav-1.plan"], autopilot)
    rows = read(plan)[0][autopilot == "px4" :]
    for row, item in zip(rows, imported.mission_items, strict=True):
        assert (item.command, item.x, item.y) == (row.command, round(row.x * 1e7), round(row.y * 1e7))
        assert (item.param1, item.param2, item.param3, item.z) == pytest.approx(
            (row.param1, row.param2, row.param3, row.z)
        )
    counts = [sum(item.command == command for item in imported.geofence_items) for command in (5001, 5002)]
    assert counts == [24, 4]  # the area has a point every 500 m


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"altitude_m": 0}, "present altitude"),
        ({"radius_m": 157.6}, "cannot store"),
        ({"radius_m": 287}, "cannot store"),
        ({"radius_m": 2560}, "cannot store"),
        ({"laps": 200_000}, "items"),
        ({"autopilot": "px4", "landing": False}, "--landing-heading"),
    ],
)
def test_a_mission_that_would_fly_otherwise_is_not_written(change, cause):
    with pytest.raises(UnsafePlanError, match=cause):
        mission_files(flight_plan(**change))


def test_a_plan_moves_to_the_other_autopilot_unchanged():
    plan = flight_plan()
    assert mission_files(for_autopilot(plan, "px4")) == mission_files(flight_plan("px4"))
    assert for_autopilot(for_autopilot(plan, "px4"), "ardupilot") == plan


def test_a_plan_that_cannot_move_says_why():
    steep, far = flight_plan(), flight_plan()
    steep.airfield.approach.altitude_m = 70
    far.airfield.takeoff.lat = place(0, 950)["lat"]
    for plan, autopilot, cause in [
        (flight_plan(landing=False), "px4", "no landing"),
        (steep, "px4", r"5\.7°"),
        (far, "px4", "950 m"),
        (flight_plan(radius_m=210), "px4", "cut across"),
        (flight_plan("px4", radius_m=287), "ardupilot", "287 m"),
        (as_study(flight_plan()), "px4", "study"),
    ]:
        with pytest.raises(InputError, match=f"{cause}.*new plan"):
            for_autopilot(plan, autopilot)


def test_a_study_has_no_files():
    assert mission_files(as_study(flight_plan())) == {}


def test_writing_missions_does_not_load_pymavlink():
    script = "import sys, loiterplan_io.missions; sys.exit('pymavlink' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
