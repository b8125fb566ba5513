"""Fly each aircraft of a fleet alone, in the same wind, and lay the tracks over one another."""

import itertools

import numpy as np
import pytest

import loiterplan
from support.flown import assert_flown_as_planned, assert_slots_are_met, simulated
from support.simulator import WINDS_FROM_DEG, needs

LAUNCH_SLIP_S = 15  # either way, for each aircraft
COOK_EAST = "cook-east/All_CookEast.shp", {"uavs": 3, "home": (46.78, -117.083), "wind": 4}
MELBOURNE = "melbourne-parking/On-street_Parking_Bay_Sensors.csv", {"uavs": 5, "home": (-37.815, 144.963)}
FLEETS = {
    "cook-east": COOK_EAST,
    "melbourne in still air": (MELBOURNE[0], MELBOURNE[1] | {"wind": 0}),
    "melbourne in wind": (MELBOURNE[0], MELBOURNE[1] | {"wind": 4, "laps": 2}),
}
CASES = [
    (name, wind_from_deg)
    for name, (_, options) in FLEETS.items()
    for wind_from_deg in (WINDS_FROM_DEG if options["wind"] else [0])
]

pytestmark = needs("ardupilot")


@pytest.fixture(scope="module")
def fleet(shared, tmp_path_factory):
    config, plans = tmp_path_factory.mktemp("fleet") / "fast.toml", {}
    config.write_text("[radio]\nrate = 10000\n")

    def fleet(name):
        if name not in plans:
            survey, options = FLEETS[name]
            plans[name] = loiterplan.plan(
                shared / "surveys" / survey, config=config, landing_heading=250, **options
            )
        return plans[name]._document

    return fleet


def closest(one, other):
    """The least distance between two aircraft, in separations, however their launches slip."""
    limits, least = one.plan.limits, np.inf
    for slip_s in range(-2 * LAUNCH_SLIP_S, 2 * LAUNCH_SLIP_S + 1):
        at_s = one.time_s + one.flight.launch_s - other.flight.launch_s + slip_s
        x_m, y_m, altitude_m = (
            np.interp(at_s, other.time_s, axis_m, np.nan, np.nan)
            for axis_m in (*other.xy_m.T, other.altitude_m)
        )
        across = np.hypot(x_m - one.xy_m[:, 0], y_m - one.xy_m[:, 1]) / limits.horizontal_separation_m
        up = np.abs(altitude_m - one.altitude_m) / limits.vertical_separation_m
        least = np.fmin.reduce(np.maximum(across, up), initial=least)
    return least


@pytest.mark.parametrize(("name", "wind_from_deg"), CASES)
def test_a_fleet_never_comes_within_both_separations(tmp_path, fleet, name, wind_from_deg):
    plan = fleet(name)
    flights = [
        simulated(plan, flight, tmp_path / flight.id, wind_from_deg=wind_from_deg) for flight in plan.flights
    ]
    least = min(closest(*pair) for pair in itertools.combinations(flights, 2))
    print(f"\n{name}, wind from {wind_from_deg}°: never nearer than {least:.2f} separations", end=" ")
    for flown in flights:
        assert_flown_as_planned(flown)
    assert_slots_are_met(flights)
    assert least >= 1
