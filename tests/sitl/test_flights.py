"""Plan, upload and fly in the simulator that ARDUPLANE_SITL names. Use -s to see each flight's figures."""

import os
from pathlib import Path

import pytest

import loiterplan
from loiterplan_io.plan.document import PlanDocument
from support.flown import Flown
from support.simulator import can_isolate, fly

BINARY = os.environ.get("ARDUPLANE_SITL")
SAMPLES = Path(__file__).parents[2] / "sample_data"
HOME = 39.99865, -3.9
# The settings, and where the wind comes from.
CASES = {
    "wind, terrain and a fence": ({"config": SAMPLES / "farm.toml"}, 270),
    "the same, across the runway": ({"config": SAMPLES / "farm.toml"}, 20),
    "home inside the ring": ({"landing_heading": 270}, 0),
    "the pilot lands": ({"home": (*HOME, 0), "wind": 5}, 90),
    "home at 2600 m": ({"home": (*HOME, 2600), "landing_heading": 90, "wind": 3}, 90),
}

pytestmark = pytest.mark.skipif(not BINARY, reason="ARDUPLANE_SITL names no ArduPlane simulator")


def plan_and_fly(folder, case, **orders):
    assert can_isolate(), "the simulator is only run in a network namespace, which needs unshare and ip"
    settings, wind_from_deg = CASES[case]
    loiterplan.plan(SAMPLES / "farm.csv", uavs=1, laps=3, **settings).write(folder / "plan")
    plan = PlanDocument.model_validate_json((folder / "plan" / "plan.json").read_text(encoding="utf-8"))
    log = fly(BINARY, plan, plan.uavs[0].id, folder / "flight", wind_from_deg, **orders)
    assert (log["parameters"], log["warnings"]) == ([], [])
    assert not [text for text in log["texts"] if "breach" in text.lower()]
    return plan, log, Flown(plan, plan.uavs[0], log)


def assert_landed_at_home(log, flown):
    assert log["disarmed"]
    assert abs(flown.altitude_m[-1]) < 1
    assert abs(complex(*flown.xy_m[-1])) < 50


@pytest.fixture(scope="module", params=CASES)
def flight(request, tmp_path_factory):
    print(f"\n{request.param}:")
    return plan_and_fly(tmp_path_factory.mktemp("flight"), request.param)


def test_the_flight_could_not_have_entered_a_zone(flight):
    plan, _, flown = flight
    assert flown.outside_corridor_m().max() < plan.limits.zone_margin_m


def test_the_sortie_is_flown_as_planned(flight):
    plan, log, flown = flight
    uav, sortie, error_m = plan.uavs[0], plan.uavs[0].sortie, plan.limits.tracking_error_m
    ring, outside_m, above_m = flown.ring(), flown.outside_corridor_m(), flown.above_legs_m("outbound")
    figures = ring | {
        "radius_m": uav.radius_m,
        "planned_lap_s": uav.lap_s,
        "legs_outside_m": outside_m[~flown.at_home].max(),
        "home_circle_outside_m": outside_m[flown.at_home].max(),
        "below_legs_m": -above_m[flown.waypoints_passed[flown.outbound] > 0].min(),
        "return_s": flown.return_s(),
        "earliest_s": sortie.return_earliest_s,
        "latest_s": sortie.return_latest_s,
        "landing_s": flown.time_s[-1] - flown.return_s(),
    }
    print(*(f"{name} {value:.1f}," for name, value in figures.items()))

    assert ring["centre_off_m"] < 5
    assert abs(ring["radius_off_m"]) < ring["steady_astray_m"] < error_m
    assert abs(ring["altitude_off_m"]) < 1
    assert sortie.laps - 0.25 <= ring["laps"] <= sortie.laps + 1.25
    assert sortie.return_earliest_s <= flown.return_s() + sortie.launch_s <= sortie.return_latest_s
    if plan.airfield.approach:
        assert_landed_at_home(log, flown)
        assert figures["landing_s"] < plan.airfield.landing_s
    else:
        last_minute = flown.time_s > flown.time_s[-1] - 60
        hold_m = abs(flown.from_centre_m(plan.home)[last_minute] @ (1, 1j))
        assert hold_m == pytest.approx(plan.airfield.hold_radius_m, abs=error_m)
        assert flown.altitude_m[last_minute] == pytest.approx(sortie.inbound[-1].altitude_m, abs=2)


def test_a_return_ordered_on_the_ring_takes_the_planned_way_back_and_lands(tmp_path):
    plan, log, flown = plan_and_fly(tmp_path, "wind, terrain and a fence", return_at_s=150)
    assert flown.on_ring[flown.time_s.searchsorted(145)]
    assert flown.return_s() < plan.uavs[0].sortie.return_earliest_s + plan.uavs[0].lap_s
    assert any("Landing sequence start" in text for text in log["texts"])
    assert flown.outside_corridor_m()[flown.on_ring | flown.inbound].max() < 0
    assert_landed_at_home(log, flown)
