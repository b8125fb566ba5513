"""PX4 stores a mission first, and judges it afterwards."""

from dataclasses import replace

import pytest

from loiterplan_core.errors import LinkError, UnsafePlanError
from support.mock_aircraft import IMPATIENT, MISSION, QUICK, MockAircraft, stored_item
from support.sorties import flight_plan
from support.uploads import ZONE, changes_asked_of, report_of

STEEP = "Mission rejected: the landing glide slope is steeper than the vehicle setting of 3.0 degrees."
UNHURRIED = replace(QUICK, listen_s=0.3)


def px4(**options):
    def judge(aircraft):
        return STEEP if aircraft.parameters["FW_LND_ANG"] < 3.2 else None

    return MockAircraft("px4", objection=judge, **options)


@pytest.mark.parametrize("firmware", [(1, 17), (1, 15)])
def test_a_stored_and_rejected_mission_fails_with_px4s_reason_and_the_parameter(firmware):
    aircraft = px4(firmware=firmware, parameters={"FW_LND_ANG": 3.0}, stores={MISSION: [stored_item(16)]})
    with pytest.raises(UnsafePlanError, match="rejected it") as caught:
        report_of(aircraft, timing=UNHURRIED)
    assert f'"{STEEP}"' in str(caught.value) and "FW_LND_ANG is 3," in str(caught.value)


def test_a_rejection_is_seen_though_its_reason_is_lost():
    aircraft = px4(parameters={"FW_LND_ANG": 3.0}, drops=lambda message: message.get_type() == "STATUSTEXT")
    with pytest.raises(UnsafePlanError, match=r"rejected it.*gave no reason"):
        report_of(aircraft, timing=UNHURRIED)


def test_the_same_mission_is_judged_afresh_and_starts_at_its_takeoff():
    first = px4()
    assert report_of(first, timing=UNHURRIED).accepted
    assert "MISSION_CLEAR_ALL" not in changes_asked_of(first)

    mended = px4(stores=first.stores, valid=False, current_item=9)
    report = report_of(mended, timing=UNHURRIED)
    assert (report.accepted, report.warnings, mended.current_item) == (True, [], 0)

    with pytest.raises(UnsafePlanError, match="rejected it"):
        report_of(px4(stores=first.stores, valid=True, parameters={"FW_LND_ANG": 3.0}), timing=UNHURRIED)


@pytest.mark.parametrize(
    ("options", "warning"),
    [({"position": (0, 0, 0)}, "NOT ACCEPTED THE MISSION YET"), ({"firmware": (1, 15)}, "DID NOT SAY")],
)
def test_without_a_verdict_no_acceptance_is_claimed(options, warning):
    report = report_of(px4(**options), timing=IMPATIENT)
    assert not report.accepted and "accepted" not in report.lines()[0]
    assert warning in report.warnings[0]


def test_a_lost_closing_ack_is_sent_again():
    lost = set()

    def first_closing_ack_of_each_list(message):
        closes = message.get_type() == "MISSION_ACK" and message.get_srcSystem() == 255
        if closes and message.mission_type not in lost:
            lost.add(message.mission_type)
            return True
        return False

    assert report_of(px4(drops=first_closing_ack_of_each_list), flight_plan("px4", no_fly=[ZONE])).accepted
    assert lost == {0, 1, 2}


def test_an_aircraft_that_stays_busy_is_said_to_be_so():
    aircraft = px4(drops=lambda m: m.get_type() == "MISSION_ACK" and m.get_srcSystem() == 255)
    with pytest.raises(LinkError, match=r"busy with another transfer.*Nothing on the aircraft was changed"):
        report_of(aircraft, timing=IMPATIENT)
