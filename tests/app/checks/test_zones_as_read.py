"""The hand-built collect plan, against zones laid beside its rings and its returns."""

import pytest
import shapely

from loiterplan.checks.evidence import Evidence
from loiterplan.checks.findings import CannotJudge
from loiterplan.checks.zones_as_read import keep_zones, zones_as_read
from loiterplan_io.plan.flights import Px4Return, ReturnPath, Waypoint
from loiterplan_io.zones.model import Feature, Floor
from support.tour_plan import tour_plan
from support.zone_files import away


@pytest.fixture
def plan():
    return tour_plan()


def faults(plan, no_fly=(), area=()):
    plan.zones_as_read = keep_zones(plan, no_fly, area)
    return " ".join(finding.text for finding in zones_as_read(Evidence(plan)) if finding.broken)


@pytest.mark.parametrize(("spare_m", "broken"), [(1, False), (-1, True)])
def test_a_circle_is_kept_at_the_margin(plan, spare_m, broken):
    needed_m = plan.limits.tracking_error_m + plan.limits.zone_margin_m
    steps = [step for flight in plan.flights for step in flight.steps]
    tops = [away((step.lon, step.lat), 0, getattr(step, "radius_m", 0)) for step in steps]
    centre = away(max(tops, key=lambda top: top[1]), 0, needed_m + spare_m + 2000)
    assert bool(faults(plan, [Feature("field", shapely.Point(centre), 2000)])) == broken


def test_a_return_is_judged_for_its_place_and_its_altitude(plan):
    home = (plan.home.lon, plan.home.lat)
    turn = away(home, 200, 9000)
    mast = Feature("mast", shapely.Point(away(home, 200, 7000)), 50)
    raised = Feature("TMA", shapely.Point(home).buffer(1), floor=Floor("", 400, "ground"))
    assert not faults(plan, [mast, raised])
    plan.flights[0].px4_return = Px4Return(rtl_type=1, marker_step=1, altitude_m=380)
    assert "'TMA'" in faults(plan, [raised])
    plan.flights[0].px4_return = None
    steps = [Waypoint(lon=lon, lat=lat, altitude_m=380) for lon, lat in (turn, home)]
    plan.flights[0].returns = [ReturnPath(steps=steps)]
    assert "a return of" in faults(plan, [mast]) and "a return of" in faults(plan, [raised])


@pytest.mark.parametrize(("home_m", "broken"), [(100, False), (900, True), (None, True)])
def test_a_floor_above_sea_level_needs_the_elevation_of_home(plan, home_m, broken):
    plan.home.elevation_m = home_m
    zone = Feature(
        "TMA", shapely.Point(plan.home.lon, plan.home.lat).buffer(1), floor=Floor("", 1000, "sea level")
    )
    assert bool(faults(plan, [zone])) == broken


def test_the_area_is_the_union_of_its_parts(plan):
    lon, lat = plan.home.lon + 1e-4, plan.home.lat
    halves = [Feature("half", shapely.box(west, lat - 1, west + 1, lat + 1)) for west in (lon - 1, lon)]
    assert not faults(plan, area=halves)
    assert "leaves the operating area" in faults(plan, area=halves[:1])
    assert "leaves the operating area" in faults(plan, area=[Feature("far", shapely.box(100, 0, 101, 1))])


def test_a_flight_moved_off_the_kept_ground_cannot_pass(plan):
    plan.zones_as_read = keep_zones(plan, [Feature("far", shapely.box(100, 0, 101, 1))], [])
    plan.flights[0].steps[-1].lat += 0.1
    with pytest.raises(CannotJudge, match="leaves the ground"):
        list(zones_as_read(Evidence(plan)))
