"""Order a return at several moments of a flight over a ridge, and of one past a zone."""

import math

import numpy as np
import pytest

import loiterplan
from loiterplan.checks.returns import hazards
from loiterplan_io.missions import for_autopilot
from loiterplan_io.plan.flights import Px4Return
from support.flown import simulated
from support.returning import plan_beyond
from support.simulator import BOTH_AUTOPILOTS, needs

LEAST_HEIGHT_M = 40
WARNED_WITHIN_M = 500
# As a share of the time to the last waypoint, each with the direction of its wind.
MOMENTS = {
    "takeoff": (0.012, 270),
    "leaving": (0.17, 0),
    "far out": (0.27, 270),
    "ring": (0.5, 180),
    "back": (0.8, 90),
}


@pytest.fixture(scope="module")
def over_ridge(shared, tmp_path_factory):
    survey = tmp_path_factory.mktemp("ridge") / "survey.csv"
    survey.write_text("id,lat,lon\na,35.853,-106.5205\n")
    dem = shared / "surveys" / "dem-valle-grande" / "valle_grande_dem.tif"
    options = {"dem": dem, "home": (35.847, -106.492), "wind": 5, "landing_heading": 270}
    return loiterplan.plan(survey, uavs=1, laps=2, **options)._document


@pytest.fixture(scope="module")
def past_zone(tmp_path_factory):
    return plan_beyond("zone", tmp_path_factory.mktemp("zone"), landing_heading=0)._document


def returned(plan, moment, folder):
    flight, (share, wind_from_deg) = plan.flights[0], MOMENTS[moment]
    return_at_s = share * (flight.return_earliest_s + flight.return_latest_s) / 2
    flown = simulated(plan, flight, folder, return_at_s=return_at_s, wind_from_deg=wind_from_deg)
    way_s = flown.arrival_s() - flown.time_s[np.argmax(flown.returning)]
    print(f"\n{moment}: ordered at {return_at_s:.0f} s, home {way_s:.0f} s later,", end=" ")
    return flown


def assert_safe_or_warned(flown, is_unsafe):
    if flown.plan.autopilot == "ardupilot":
        assert not is_unsafe.any()
    warned_m = [hazard.place_m for hazard in hazards(flown.plan)]
    for place_m in flown.xy_m[is_unsafe]:
        assert any(math.dist(place_m, each_m) < WARNED_WITHIN_M for each_m in warned_m)


@pytest.mark.parametrize("autopilot", BOTH_AUTOPILOTS)
@pytest.mark.parametrize("moment", MOMENTS)
def test_a_return_stays_above_the_ridge(tmp_path, over_ridge, moment, autopilot):
    flown = returned(for_autopilot(over_ridge, autopilot), moment, tmp_path)
    heights_m, judged = flown.heights_m(), flown.returning & flown.climbed_out() & ~flown.at_home
    print(f"heights {heights_m[judged].min():.0f} to {heights_m[judged].max():.0f} m", end=" ")
    assert_safe_or_warned(flown, judged & (heights_m < LEAST_HEIGHT_M))
    assert_safe_or_warned(flown, judged & (heights_m > flown.plan.limits.max_height_m + 5))


@pytest.mark.parametrize("autopilot", BOTH_AUTOPILOTS)
@pytest.mark.parametrize("moment", list(MOMENTS)[1:])
def test_a_return_stays_out_of_the_zone(tmp_path, past_zone, moment, autopilot):
    flown = returned(for_autopilot(past_zone, autopilot), moment, tmp_path)
    print(f"{flown.zone_gaps_m()[flown.returning].min():.0f} m from the zone", end=" ")
    assert_safe_or_warned(flown, flown.zone_gaps_m() == 0)


@needs("px4")
@pytest.mark.parametrize("moment", ["far out", "ring"])
def test_the_check_foresees_where_px4_goes_wrong_on_a_straight_return(tmp_path, over_ridge, moment):
    plan = for_autopilot(over_ridge, "px4").model_copy(deep=True)
    flight = plan.flights[0]
    flight.px4_return = Px4Return(rtl_type=1, marker_step=len(flight.steps), altitude_m=165)
    flown = returned(plan, moment, tmp_path)
    heights_m, judged = flown.heights_m(), flown.returning & ~flown.at_home
    print(f"heights {heights_m[judged].min():.0f} to {heights_m[judged].max():.0f} m", end=" ")
    is_unsafe = judged & ((heights_m < LEAST_HEIGHT_M) | (heights_m > plan.limits.max_height_m + 5))
    assert is_unsafe.any()
    assert_safe_or_warned(flown, is_unsafe)
    assert flown.altitude_m[judged][-1] == pytest.approx(160, abs=7)  # the climb ends up to 10 m short
