"""Plan, upload and fly whole flights. Use -s to see each one's figures."""

import pytest

import loiterplan
from support.cases import ROOT
from support.flown import assert_flown_as_planned, assert_slots_are_met, simulated
from support.simulator import BOTH_AUTOPILOTS, WINDS_FROM_DEG, needs

FARM, HOME = ROOT / "sample_data" / "farm.csv", (39.99865, -3.9)
# The settings, and where the wind comes from.
FARM_CASES = {
    "terrain and a fence": ({"config": FARM.with_suffix(".toml")}, 20),
    "home at 2600 m": ({"home": (*HOME, 2600), "landing_heading": 90, "wind": 3}, 90),
}


def valle_grande(shared, **options):
    surveys = shared / "surveys"
    return loiterplan.plan(
        surveys / "rockies-microclimate" / "sensor_locations.csv",
        site=3,
        dem=surveys / "dem-valle-grande" / "valle_grande_dem.tif",
        home=(35.862, -106.485),
        landing_heading=270,
        wind=5,
        **options,
    )._document


def fly_all(plan, folder, **orders):
    flights = [simulated(plan, flight, folder / flight.id, **orders) for flight in plan.flights]
    for flown in flights:
        assert_flown_as_planned(flown)
    return flights


@pytest.mark.parametrize("autopilot", BOTH_AUTOPILOTS)
@pytest.mark.parametrize("case", FARM_CASES)
def test_a_ring_over_the_farm(tmp_path, case, autopilot):
    settings, wind_from_deg = FARM_CASES[case]
    plan = loiterplan.plan(FARM, uavs=1, laps=2, autopilot=autopilot, **settings)._document
    assert_slots_are_met(fly_all(plan, tmp_path, wind_from_deg=wind_from_deg))


@needs("ardupilot")
def test_a_flight_that_ends_in_the_hold(tmp_path):
    plan = loiterplan.plan(FARM, uavs=1, laps=1, home=(*HOME, 0), wind=5)._document
    (flown,) = fly_all(plan, tmp_path, wind_from_deg=90)
    assert flown.altitude_m[-1] == pytest.approx(plan.flights[0].steps[-1].altitude_m, abs=2)


@pytest.mark.parametrize("autopilot", BOTH_AUTOPILOTS)
def test_loggers_in_the_mountains_in_four_winds(tmp_path, shared, autopilot):
    plan, flights = valle_grande(shared, laps=2, autopilot=autopilot), []
    for wind_from_deg in WINDS_FROM_DEG:
        flights += fly_all(plan, tmp_path / str(wind_from_deg), wind_from_deg=wind_from_deg)
    assert_slots_are_met(flights)
