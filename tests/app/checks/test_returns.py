"""Planned returns, and the check of them, against a point mass that flies the mission file."""

import math
import re

import numpy as np
import pytest
import shapely

from loiterplan.checks import run_checks
from loiterplan.checks.evidence import Evidence
from loiterplan.checks.returns import hazards, returns
from loiterplan.checks.returns.lookout import Kind
from loiterplan.result import Plan
from loiterplan_core.flight.performance import turn_radius_m
from loiterplan_io.missions import mission_files
from loiterplan_io.plan import tracks
from loiterplan_io.plan.file import read_plan
from loiterplan_io.plan.flights import Px4Return, ReturnPath, Waypoint
from support.cases import ROOT
from support.dem_files import FRAME
from support.returning import WALL_M, flown_return, plan_beyond, ridge, rows_of
from support.sorties import flight_plan, zone
from support.tour_plan import tour_plan

WALL = shapely.box(*WALL_M)


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    plans = {}

    def planned(obstacle, landing=True):
        if (obstacle, landing) not in plans:
            options = {"landing_heading": 0} if landing else {}
            plans[obstacle, landing] = plan_beyond(
                obstacle, tmp_path_factory.mktemp("site"), **options
            )._document
        return plans[obstacle, landing].model_copy(deep=True)

    return planned


def all_returns(plan):
    """Points of returns from all along the flight, past its climb-out, in metres from home."""
    flight = plan.flights[0]
    rows = rows_of(plan, mission_files(plan)[f"{flight.id}.waypoints"])
    airspeed_mps, wind_mps = plan.uavs[0].airspeed_mps, plan.limits.wind_mps
    turn_m = turn_radius_m(airspeed_mps, wind_mps, plan.limits.max_bank_deg)
    line = np.vstack([stretch.rows for stretch in tracks.stretches(plan, flight.steps)])
    line = shapely.linestrings(*plan.frame.to_metres(line[:, 0], line[:, 1]), line[:, 2])
    flown = []
    for along_m in np.arange(1200, line.length - 5, 230):
        at_m, next_m = (np.array(line.interpolate(each_m).coords[0]) for each_m in (along_m, along_m + 2))
        gradient = plan.aircraft.climb_mps / (airspeed_mps + wind_mps)
        flown.append(flown_return(rows, at_m, math.atan2(*(next_m - at_m)[:2]), turn_m, gradient))
    x_m, y_m, altitude_m = np.vstack(flown).T
    return *FRAME.to_metres(*plan.frame.to_degrees(x_m, y_m)), altitude_m


def straight_home(plan):
    """With only the path of its takeoff, every return flies straight to the airfield."""
    del plan.flights[0].returns[1:]
    return plan


def verdict(plan):
    return next(check for check in run_checks(plan) if check.name == "returns")


def from_home_m(plan, hazard):
    return shapely.Point(FRAME.to_metres(*plan.frame.to_degrees(*hazard.place_m)))


def waypoints(plan, *points_m):
    places = ((plan.frame.to_degrees(x_m, y_m), altitude_m) for x_m, y_m, altitude_m in points_m)
    return [
        Waypoint(lon=float(lon), lat=float(lat), altitude_m=altitude_m) for (lon, lat), altitude_m in places
    ]


def test_over_open_ground_one_short_path_will_do(planned):
    plan = planned(None)
    assert [len(path.steps) for path in plan.flights[0].returns] == [3]
    assert plan.flights[0].px4_return.rtl_type == 1
    for autopilot in ("ardupilot", "px4"):
        assert verdict(plan.model_copy(update={"autopilot": autopilot})).status == "pass"


@pytest.mark.parametrize("landing", [True, False])
def test_no_return_enters_a_zone_between_the_ring_and_home(planned, landing):
    plan = planned("zone", landing)
    x_m, y_m, _ = all_returns(plan)
    assert shapely.distance(WALL, shapely.points(x_m, y_m)).min() > plan.limits.tracking_error_m
    assert verdict(plan).status == "pass"


def test_no_return_comes_near_a_ridge(planned):
    plan = planned("ridge")
    x_m, y_m, altitude_m = all_returns(plan)
    assert (800 + altitude_m - ridge(x_m, y_m)).min() > 40
    assert verdict(plan).status == "pass"


def test_a_return_through_a_zone_is_a_warning_that_names_the_place(planned):
    plan = straight_home(planned("zone"))
    assert shapely.intersects_xy(WALL, *all_returns(plan)[:2]).any()
    check = verdict(plan)
    assert check.status == "warn"
    lat, lon = re.search(
        r"uav-1 .*? m through no-fly zone 'wall' at ([\d.]+),([-\d.]+\d)", check.detail
    ).groups()
    assert WALL.distance(shapely.Point(FRAME.to_metres(float(lon), float(lat)))) < 2
    assert Plan(plan).warnings[0] == f"returns: {check.detail}."


def test_a_return_into_a_ridge_is_found_about_as_deep_as_it_is_flown(planned):
    plan = straight_home(planned("ridge"))
    x_m, y_m, altitude_m = all_returns(plan)
    depth_m = (ridge(x_m, y_m) - 800 - altitude_m).max()
    worst = hazards(plan)[0]
    assert depth_m > 0
    assert depth_m - 8 < float(re.match(r"may hit ground (\d+) m", worst.text)[1]) < depth_m + 40
    assert abs(from_home_m(plan, worst).x - 1300) < 150


def test_px4_follows_its_track_where_the_straight_way_crosses_a_zone(planned):
    plan = planned("zone").model_copy(update={"autopilot": "px4"})
    flight = plan.flights[0]
    assert (flight.px4_return.rtl_type, verdict(plan).status) == (2, "pass")
    flight.px4_return = Px4Return(rtl_type=1, marker_step=len(flight.steps), altitude_m=70)
    assert {hazard.kind for hazard in hazards(plan)} == {Kind.ZONE}
    assert verdict(plan.model_copy(update={"autopilot": "ardupilot"})).status == "pass"


def test_px4_ends_its_climb_ten_metres_short_and_may_climb_through_the_ceiling(planned):
    plan = planned("ridge").model_copy(update={"autopilot": "px4"})
    flight = plan.flights[0]
    track = np.vstack([stretch.rows for stretch in tracks.stretches(plan, flight.steps)])[:, :2]
    lines = np.linspace(track, (plan.airfield.approach.lon, plan.airfield.approach.lat), 200)
    needed_m = ridge(*FRAME.to_metres(lines[..., 0], lines[..., 1])).max() - 800 + plan.limits.min_height_m
    for spare_m, kinds in ((0, {Kind.GROUND, Kind.CEILING}), (15, {Kind.CEILING})):
        flight.px4_return = Px4Return(
            rtl_type=1, marker_step=len(flight.steps), altitude_m=needed_m + spare_m
        )
        assert {hazard.kind for hazard in hazards(plan)} == kinds


def test_px4_flies_through_a_zone_inside_a_ring_that_arduplane_stays_on():
    plan = tour_plan("px4")
    plan.no_fly = [zone(shapely.Point(150, 1200).buffer(20), plan.frame)]
    assert [hazard.kind for hazard in hazards(plan)][:1] == [Kind.ZONE]
    assert math.dist(hazards(plan)[0].place_m, (150, 1200)) < 25


def test_a_ring_that_is_joined_low_has_time_to_climb_over_a_far_hill_and_not_over_a_near_one():
    plan = read_plan(ROOT / "tests/stored/plan-v2-monitor.json")
    flight, hill_m = plan.flights[0], (860, -20)
    assert not hazards(plan)
    flight.returns = [path for path in flight.returns if path.steps[0].kind == "ring"]
    flight.steps[6:6] = waypoints(plan, (800, -120, 76))
    hills = [hazard for hazard in hazards(plan) if hazard.kind == Kind.GROUND]
    assert any(math.dist(hazard.place_m, hill_m) < 150 for hazard in hills)


def test_a_turn_during_the_takeoff_is_a_hazard():
    plan = tour_plan()
    assert not hazards(plan)
    del plan.flights[0].returns[1]
    assert [(hazard.flight, hazard.kind) for hazard in hazards(plan)] == [("flight-1", Kind.GROUND)]


def test_a_path_that_outlasts_the_battery_is_a_hazard():
    plan = tour_plan()
    far = waypoints(plan, (600, 1400, 80), (600, 1000, 80), (600, 15000, 80))
    plan.flights[0].returns.append(ReturnPath(steps=[*far, plan.flights[0].steps[-1]]))
    assert {hazard.kind for hazard in hazards(plan)} == {Kind.BATTERY}


def test_paths_that_arduplane_has_no_time_to_search_do_not_count(planned):
    plan = planned("zone")
    takeoff, *others = plan.flights[0].returns
    ring = next(iter(plan.flights[0].rings.values()))
    by_home = ring.model_copy(update={"lon": plan.home.lon, "lat": plan.home.lat, "radius_m": 250, "laps": 0})
    slow = ReturnPath(steps=[by_home, plan.flights[0].steps[-1]])
    for copies, is_safe in ((1, True), (11, False)):  # each takes over 90 of the 1000 items that are read
        plan.flights[0].returns = [takeoff, *[slow] * copies, *others]
        assert (Kind.ZONE not in {hazard.kind for hazard in hazards(plan)}) == is_safe


def test_a_version_1_plan_returns_by_its_own_steps_or_is_told_to_plan_again():
    assert not hazards(flight_plan())
    where_it_turns_back = shapely.box(-170, 380, -130, 400)
    (finding,) = returns(Evidence(flight_plan(no_fly=[where_it_turns_back])))
    assert finding.broken and finding.waived
    assert finding.text.endswith("plan again")
