"""Exactly one aircraft gets the mission, and a link that fails is diagnosed."""

from dataclasses import replace

import pytest
from pymavlink.dialects.v20 import common as mav

from loiterplan_core.errors import LinkError, UnsafePlanError
from support.mock_aircraft import IMPATIENT, MISSION, QUICK, MockAircraft
from support.sorties import flight_plan
from support.uploads import ZONE, changes_asked_of, report_of, text_of

WATCHFUL = replace(IMPATIENT, listen_s=0.4)


def beside(other, **options):
    """A second aircraft that sends to the same port of the uploader."""
    return MockAircraft(transport="udp", sends_to=other.sends_to, **options)


@pytest.mark.parametrize("system", [None, 1])
def test_two_aircraft_with_the_factorys_number_on_one_port_are_refused(system):
    with MockAircraft(transport="udp", system=1) as first:
        second = beside(first, system=1)
        with pytest.raises(UnsafePlanError, match=r"as system 1, from 127\S+ and 127.*Nothing .* changed"):
            report_of(second, timing=WATCHFUL, system=system)
    assert not changes_asked_of(first) and not changes_asked_of(second)


def test_a_twin_that_is_switched_on_half_way_stops_the_upload_and_gets_nothing():
    def switch_on(item):
        twin.loss = 0 if item.seq >= 3 else 1

    with MockAircraft(transport="udp", loss=1) as twin:
        first = beside(twin, on_item=switch_on, drops=lambda message: getattr(message, "seq", 0) > 5)
        with pytest.raises(UnsafePlanError, match=r"several aircraft.*unusable"):
            report_of(first)
    assert not changes_asked_of(twin)


def test_twins_behind_one_radio_are_told_apart_by_their_boards():
    def echo_from_the_twin(message):
        if message.get_type() == "AUTOPILOT_VERSION" and message.uid == 1:
            aircraft._send(mav.MAVLink_autopilot_version_message(0, 0, 0, 0, 0, *[[0] * 8] * 3, 0, 0, 2))

    aircraft = MockAircraft(drops=echo_from_the_twin)
    with pytest.raises(UnsafePlanError, match=r"several aircraft.*as system 7.*Nothing .* changed"):
        report_of(aircraft)


def test_a_system_number_picks_one_aircraft_even_beside_an_armed_one():
    with MockAircraft(transport="udp", system=1, armed=True) as other:
        chosen = beside(other, system=2)
        assert "system 2 holds" in text_of(chosen, system=2)
    assert chosen.stores[MISSION] and not changes_asked_of(other)


def test_a_system_that_is_absent_is_named_beside_those_that_are_there():
    with pytest.raises(LinkError, match=r"system 3 was not heard.*only 7"):
        report_of(MockAircraft(), timing=IMPATIENT, system=3)


def test_trackers_companions_cameras_and_ground_stations_are_passed_over():
    tracker, companion, mirroring_companion = (2, 1, 5, 3), (7, 191, 18, 0), (7, 192, 1, 3)
    neighbours = [tracker, companion, mirroring_companion, (255, 190, 6, 8), (7, 100, 30, 8)]
    assert "system 7 holds" in text_of(MockAircraft(neighbours=neighbours))


@pytest.mark.parametrize(("wire", "cause"), [("2", "one way"), ("signed", "signs its"), ("1", "MAVLink 1")])
def test_an_aircraft_that_never_hears_us_is_said_to_be_unchanged(wire, cause):
    def deaf_but_talkative(message):
        if ours := message.get_srcSystem() == 255:
            aircraft._send(mav.MAVLink_param_value_message(b"STAT_RUNTIME", 5, 6, 1, 0))
        return ours

    aircraft = MockAircraft(wire=wire, drops=deaf_but_talkative)
    with pytest.raises(LinkError, match=f"does not hear us.*{cause}.*Nothing on the aircraft was changed"):
        report_of(aircraft, timing=WATCHFUL)


def test_an_offer_that_is_never_heard_changes_nothing():
    aircraft = MockAircraft(drops=lambda m: m.get_type() == "MISSION_COUNT" and m.get_srcSystem() == 255)
    with pytest.raises(LinkError, match=r"never answered the offer.*Nothing on the aircraft was changed"):
        report_of(aircraft, timing=WATCHFUL)


def test_mavlink_1_takes_a_mission_but_no_fence():
    assert report_of(MockAircraft(wire="1")).accepted
    aircraft = MockAircraft(wire="1")
    with pytest.raises(LinkError, match=r"MAVLink 1.*fence.*SERIALn_PROTOCOL.*Nothing .* changed"):
        report_of(aircraft, flight_plan(no_fly=[ZONE]))
    assert not changes_asked_of(aircraft)


def test_the_aircrafts_warnings_are_passed_on_whole_and_once():
    long = "PreArm: the first compass disagrees with the second by more than it should"

    def speak(item):
        aircraft.say(long)
        aircraft.say("Flight plan received", mav.MAV_SEVERITY_INFO)

    aircraft = MockAircraft(on_item=speak)
    assert report_of(aircraft, timing=QUICK).remarks == [long]
