"""Return paths stay within what an autopilot stores and searches, however long the flight."""

import numpy as np
import pytest
import shapely

from loiterplan_core.airspace.clearance import Airspace
from loiterplan_core.airspace.limits import Limits
from loiterplan_core.airspace.zones import Zones
from loiterplan_core.flight.circuit import open_airfield
from loiterplan_core.flight.performance import Performance
from loiterplan_core.flight.returns.marks import MAX_SEARCHED, path_items, searched_items
from loiterplan_core.flight.returns.planning import plan_returns
from loiterplan_core.flight.steps import Waypoint
from loiterplan_core.flight.storage import MAX_ITEMS, flight_items, most_items

LIMITS = Limits(min_height_m=60, max_height_m=120, wind_mps=4, tracking_error_m=15, zone_margin_m=20)
PERFORMANCE = Performance(16, 4, 3, 60, 80, 15, 0.015, 1e5, 240)
MASTS = [shapely.Point(x_m, y_m).buffer(30) for x_m in (1750, 3250) for y_m in (1500, 3500)]


def router_of(zones):
    airspace = Airspace(LIMITS, None, Zones(zones, []) if zones else None, turn_radius_m=60)
    return open_airfield(airspace, np.zeros(3), PERFORMANCE, np.array([-2e3, -2e3, 7e3, 7e3]), None, 0.0)


def mowing(router, waypoints):
    """Up and down eight lines 500 m apart, between which the masts stand, and back along the south."""
    ends_m = [(500 * line, y_m) for line in range(1, 9) for y_m in ((900, 4500) if line % 2 else (4500, 900))]
    line = shapely.LineString([(0, 900), *ends_m, (4000, 0), (0, 0)])
    points_m = shapely.get_coordinates(line.segmentize(line.length / (waypoints - 20)))
    return (Waypoint(*router.airfield.takeoff_m), *(Waypoint(x_m, y_m, 80) for x_m, y_m in points_m.tolist()))


def test_a_long_tour_over_open_ground_needs_no_more_items_than_a_short_one():
    router = router_of([])
    steps = mowing(router, 460)
    paths = plan_returns(steps, router).paths
    assert sum(map(path_items, paths)) <= 7
    assert flight_items(steps) + sum(map(path_items, paths)) <= most_items(steps, open_ground=True)


@pytest.mark.parametrize("waypoints", [60, 230, 480])
def test_the_paths_of_a_tour_among_zones_fit_in_the_autopilot(waypoints):
    router = router_of(MASTS)
    steps = mowing(router, waypoints)
    paths = plan_returns(steps, router).paths
    assert flight_items(steps) + sum(map(path_items, paths)) <= MAX_ITEMS
    assert sum(map(searched_items, paths)) < MAX_SEARCHED
    for path in paths:
        assert path[-1][:2] == (0, 0)
        assert shapely.distance(shapely.LineString([step[:2] for step in path]), MASTS).min() > 60 + 15
