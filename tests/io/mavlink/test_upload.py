import socket
import sys
from dataclasses import replace

import numpy as np
import pytest
from pymavlink import mavwp

from loiterplan_core.airspace.terrain import Terrain
from loiterplan_core.errors import InputError, LinkError, UnsafePlanError
from loiterplan_io.mavlink import upload
from loiterplan_io.missions import mission_files
from loiterplan_io.plan.terrain_grid import TerrainGrid
from support.mock_aircraft import FENCE, IMPATIENT, MISSION, QUICK, RALLY, MockAircraft, stored_item
from support.sorties import as_study, flight_plan, place
from support.uploads import ZONE, changes_asked_of, report_of, text_of


def standing_at(x_m, y_m, elevation_m=800):
    point = place(x_m, y_m)
    return point["lat"], point["lon"], elevation_m


def square_fence(command, half_m):
    corners = [(-half_m, -half_m), (half_m, -half_m), (half_m, half_m), (-half_m, half_m)]
    return [stored_item(command, 4, **place(*corner)) for corner in corners]


@pytest.mark.parametrize("transport", ["udpout", "udp", "tcp", "serial"])
def test_the_aircraft_gets_the_mission_of_the_waypoints_file(transport, tmp_path, capsys):
    if transport == "serial" and sys.platform == "win32":
        pytest.skip("Windows has no pseudo-terminals")
    plan, aircraft = flight_plan(no_fly=[ZONE], laps=600), MockAircraft(transport=transport)
    report = report_of(aircraft, plan)

    (tmp_path / "m.waypoints").write_text(mission_files(plan)["uav-1.waypoints"])
    file = mavwp.MAVWPLoader()
    file.load(str(tmp_path / "m.waypoints"))
    for row, item in list(zip(file.wpoints, aircraft.stores[MISSION], strict=True))[1:]:
        assert (item.command, item.x, item.y) == (row.command, round(row.x * 1e7), round(row.y * 1e7))
        assert (item.param2, item.param3, item.z) == pytest.approx((row.param2, row.param3, row.z))
    assert [(item.command, item.param1, item.frame) for item in aircraft.stores[FENCE]] == [(5002, 4, 0)] * 4
    assert (report.mission_items, report.fence_points) == (file.count(), 4)
    assert (report.parameters, report.warnings) == ([], [])
    assert changes_asked_of(aircraft) == {"MISSION_COUNT", "MISSION_ITEM_INT"}
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
@pytest.mark.parametrize("seed", range(3))
def test_lost_and_repeated_messages_change_nothing(autopilot, seed):
    plan = flight_plan(autopilot, no_fly=[ZONE])
    clean, noisy = MockAircraft(autopilot), MockAircraft(autopilot, loss=0.25, repeats=0.3, seed=seed)
    assert report_of(noisy, plan, replace(QUICK, listen_s=0.4)) == report_of(clean, plan)
    for store in (MISSION, FENCE):
        assert list(map(str, noisy.stores[store])) == list(map(str, clean.stores[store]))


def test_px4_starts_at_the_takeoff_with_no_home_item():
    aircraft = MockAircraft("px4")
    report_of(aircraft)
    assert aircraft.stores[MISSION][0].command == 22


def test_a_lost_acceptance_is_settled_by_the_read_back():
    aircraft = MockAircraft(drops=lambda message: message.get_type() == "MISSION_ACK" and message.type == 0)
    assert report_of(aircraft).mission_items == len(aircraft.stores[MISSION])


def test_a_refused_item_leaves_the_mission_unusable_and_says_so():
    aircraft = MockAircraft(on_item=lambda item: 8 if item.command == 18 else None)
    with pytest.raises(LinkError, match=r"item \d, LOITER_TURNS: invalid param3.*unusable.*do not fly"):
        report_of(aircraft)


def test_an_error_on_the_last_item_is_not_taken_for_a_lost_acceptance():
    last = report_of(MockAircraft()).mission_items - 1
    with pytest.raises(UnsafePlanError, match=f"holds {last} items, not {last + 1}.*do not fly"):
        report_of(MockAircraft(on_item=lambda item: 1 if item.seq == last else None))


@pytest.mark.parametrize(
    ("zones", "state"), [([], "Nothing .* was changed"), ([ZONE], "new fence but .* old")]
)
def test_a_mission_too_long_for_the_aircraft_leaves_the_old_one(zones, state):
    aircraft = MockAircraft(capacity=10, stores={MISSION: [stored_item(16)]})
    with pytest.raises(LinkError, match=f"no space.*Only 10 items.*{state}"):
        report_of(aircraft, flight_plan(no_fly=zones))
    assert len(aircraft.stores[MISSION]) == 1


def test_a_refused_fence_stops_the_upload_before_the_mission():
    aircraft = MockAircraft(on_item=lambda item: 5 if item.mission_type == FENCE else None)
    with pytest.raises(LinkError, match="fence may be wrong"):
        report_of(aircraft, flight_plan(no_fly=[ZONE]))
    assert aircraft.stores[MISSION] == []


def test_silence_half_way_leaves_the_mission_unusable():
    aircraft = MockAircraft(drops=lambda message: getattr(message, "seq", 0) > 5)
    with pytest.raises(LinkError, match=r"still heard, but stopped answering after 5 of .*unusable"):
        report_of(aircraft, timing=IMPATIENT)


def test_a_closed_connection_leaves_the_mission_unusable():
    aircraft = MockAircraft(
        transport="tcp", on_item=lambda item: aircraft.hang_up() if item.seq == 4 else None
    )
    with pytest.raises(LinkError, match=r"link tcp:.* failed.*unusable"):
        report_of(aircraft)


@pytest.mark.parametrize(
    ("command", "field", "value"),
    [
        (18, "param1", 4),
        (18, "param3", -150),
        (18, "z", 99.9),
        (18, "frame", 0),
        (18, "command", 17),
        (31, "param2", 140),
        (178, "param2", float("nan")),
        (21, "x", 467800005),
        (5002, "y", -1170700000),
    ],
)
def test_an_item_that_was_accepted_but_changed_is_caught(command, field, value):
    aircraft = MockAircraft(
        on_item=lambda item: setattr(item, field, value) if item.command == command else None
    )
    with pytest.raises(UnsafePlanError, match=r"read back .* is wrong: item \d+.*do not fly"):
        report_of(aircraft, flight_plan(no_fly=[ZONE]))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"armed": True}, "is armed"),
        ({"autopilot": "px4"}, "runs PX4.*--autopilot px4"),
        ({"vehicle": 2}, "QUADROTOR"),
        ({"neighbours": [(8, 1, 1, 3)]}, r"several aircraft.*7, 8.*--system"),
        ({"firmware": (4, 5)}, "runs ArduPlane 4.5.*4.6 or later"),
        ({"position": standing_at(0, 300)}, r"300 m from the planned home.*--home 46\.7826"),
        ({"home": standing_at(-2000, 0)}, "aircraft's home is 2,000 m from"),
        ({"position": standing_at(0, 0, 2500)}, r"2500 m above sea level.*\+9%"),
    ],
)
def test_the_wrong_aircraft_is_refused_untouched(options, cause):
    aircraft = MockAircraft(**options)
    with pytest.raises(UnsafePlanError, match=f"{cause}.*Nothing on the aircraft was changed"):
        report_of(aircraft, flight_plan(), replace(QUICK, listen_s=0.4) if "neighbours" in options else QUICK)
    assert not changes_asked_of(aircraft)


def test_arming_half_way_stops_the_upload():
    def arm(item):
        aircraft.armed = item.seq >= 3

    aircraft = MockAircraft(on_item=arm, drops=lambda message: getattr(message, "seq", 0) > 5)
    with pytest.raises(UnsafePlanError, match=r"is armed.*unusable"):
        report_of(aircraft)


def test_standing_lower_than_home_on_a_slope_is_refused():
    plan = flight_plan()
    slope = Terrain(-2000, -2000, 4000, np.array([[400.0, 1200.0]] * 2))
    plan.terrain = TerrainGrid.pack(slope, "slope.tif")
    with pytest.raises(UnsafePlanError, match="ground -10 m"):
        report_of(MockAircraft(position=standing_at(-50, 0)), plan)
    assert "is 50 m from the planned home" in text_of(MockAircraft(position=standing_at(0, 50)), plan)


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ({"position": (0, 0, 0)}, "does not know its position"),
        ({"position": standing_at(0, 0, 900)}, "900 m above sea level"),
        ({"current_item": 9}, "start at item 9"),
        ({"stores": {RALLY: [stored_item(5100)]}}, "rally points"),
        ({"stores": {FENCE: None}}, "fence could not be read"),
    ],
)
def test_what_could_spoil_the_flight_is_reported(options, warning):
    (found,) = report_of(MockAircraft(**options), timing=IMPATIENT).warnings
    assert warning in found


@pytest.mark.parametrize(
    ("old", "verdict"),
    [
        (square_fence(5001, 3000), "stays clear"),
        (square_fence(5001, 1000), "WOULD BREACH"),
        (square_fence(5002, 100), "WOULD BREACH"),
        ([stored_item(5004, 50, **place(1200, 750))], "WOULD BREACH"),
        ([stored_item(5003, 2500, **place(0, 0))], "stays clear"),
    ],
)
def test_an_old_fence_is_kept_and_judged_when_the_plan_has_none(old, verdict):
    aircraft = MockAircraft(stores={FENCE: old})
    assert verdict in text_of(aircraft)
    assert aircraft.stores[FENCE] is old


def test_replacing_a_fence_is_announced_unless_it_is_the_same():
    plan, aircraft = flight_plan(no_fly=[ZONE]), MockAircraft(stores={FENCE: square_fence(5001, 3000)})
    assert "earlier fence of 4 points has been replaced" in text_of(aircraft, plan)
    assert not report_of(MockAircraft(stores=aircraft.stores), plan).warnings


def test_a_silent_link_is_a_link_error():
    with pytest.raises(LinkError, match="no autopilot was heard"):
        report_of(MockAircraft(loss=1), timing=IMPATIENT)


def test_a_refused_connection_is_a_link_error():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(LinkError, match="failed"):
            upload(flight_plan(), "uav-1", f"tcp:127.0.0.1:{deaf.getsockname()[1]}")


@pytest.mark.parametrize("link", ["", "14550", "tcp:", "udp::14550", "tcp:127.0.0.1", "tcp:127.0.0.1:70000"])
def test_an_incomplete_address_is_bad_input(link):
    with pytest.raises(InputError, match="--connect"):
        upload(flight_plan(), "uav-1", link)


@pytest.mark.parametrize("name", ["flight.tlog", "arduplane.elf"])
def test_a_file_is_not_a_link(name, tmp_path):
    (tmp_path / name).touch()
    with pytest.raises(InputError, match="is not a link"):
        upload(flight_plan(), "uav-1", str(tmp_path / name))


def test_an_unknown_aircraft_or_a_study_is_bad_input():
    with pytest.raises(InputError, match=r"'uav-9'.*uav-1"):
        upload(flight_plan(), "uav-9", "")
    with pytest.raises(InputError, match="study"):
        upload(as_study(flight_plan()), "uav-1", "")
