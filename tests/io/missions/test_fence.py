"""Fences are judged by points, with the even-odd rule on latitude and longitude that autopilots use."""

import json

import numpy as np
import pytest
import shapely
from matplotlib.path import Path

from loiterplan_core.errors import UnsafePlanError
from loiterplan_io.frame import LocalFrame
from loiterplan_io.missions import mission_files
from loiterplan_io.missions.mission import made_loadable
from loiterplan_io.plan.flights import ReturnPath, Waypoint
from support.sorties import HOME, flight_plan, place, ragged
from support.sorties import zone as as_zone
from support.tour_plan import tour_plan

LIMITS = {"ardupilot": 70, "px4": 63}
TURN_M = 3 * 24  # rolling in takes more room than 40° of bank, which needs 70 m
# The exit is where the tangent from (1400, 750) touches the ring, 53.13° short of its bearing of 126.87°.
LEGS = [[(0, -700), (0, 400), (500, 900), (1200, 1050)], [(1344, 942), (1400, 750), (900, -300), (0, -700)]]
CIRCLES = [shapely.Point(1200, 900).buffer(150).exterior, shapely.Point(80, -700).buffer(80).exterior]
FLOWN = shapely.MultiLineString(LEGS).buffer(TURN_M + 20) | shapely.MultiLineString(CIRCLES).buffer(20)
KEPT_CLEAR = FLOWN.buffer(20)


def fence_of(plan):
    return json.loads(mission_files(plan)[f"{plan.flights[0].id}.plan"])["geoFence"]["polygons"]


def permits(fence, points_m, frame=HOME):
    lon, lat = frame.to_degrees(*np.asarray(points_m, dtype=float).T)
    inside = [Path(polygon["polygon"]).contains_points(np.column_stack([lat, lon])) for polygon in fence]
    return np.all(
        [found == polygon["inclusion"] for found, polygon in zip(inside, fence, strict=True)], axis=0
    )


def points_of(shape):
    """Round its edges and scattered within."""
    corner, far_corner = np.reshape(shape.bounds, (2, 2))
    scatter = np.random.default_rng(0).uniform(corner, far_corner, (2000, 2))
    edges = shapely.get_coordinates(shape.segmentize(max(5, shape.length / 5000)))
    return np.vstack([edges, scatter[shapely.contains_xy(shape, *scatter.T)]])


def scattered(count, seed):
    rng = np.random.default_rng(seed)
    zones = [ragged(*rng.uniform(-1500, 2500, 2), rng.uniform(20, 200), 40, seed + n) for n in range(count)]
    return list(shapely.get_parts([zone - KEPT_CLEAR for zone in zones if not KEPT_CLEAR.covers(zone)]))


CASES = {
    "a zone in the loop of the flight": {"no_fly": [ragged(650, 300, 300, 5000)]},
    "a zone inside the ring": {"no_fly": [shapely.Point(1180, 850).buffer(40)]},
    "a hole in a country-sized zone": {
        "no_fly": [shapely.Point(0, 0).buffer(3e5) - ragged(600, 200, 2200, 600)]
    },
    "the edge of a country-sized zone": {"no_fly": [shapely.box(-5e5, -3e5, -120, 3e5)]},
    "a ragged area of several polygons": {
        "area": [ragged(0, 0, 1500, 4000), ragged(1200, 600, 1400, 4000, 1), ragged(9000, 0, 900, 100)],
        "no_fly": [shapely.box(500, 200, 700, 400)],
    },
    "an area that hugs the flight": {"area": [KEPT_CLEAR]},
    **{f"{count} scattered zones": {"no_fly": scattered(count, count)} for count in (12, 40, 300)},
}


def forbidden_in(case):
    forbidden = shapely.union_all(CASES[case].get("no_fly", []))
    if "area" in CASES[case]:
        forbidden |= shapely.box(-2e4, -2e4, 2e4, 2e4) - shapely.union_all(CASES[case]["area"])
    return forbidden


@pytest.mark.parametrize("autopilot", LIMITS)
@pytest.mark.parametrize("case", CASES)
def test_the_fence_fits_forbids_every_zone_and_leaves_the_flight_clear(case, autopilot):
    fence = fence_of(flight_plan(autopilot, **CASES[case]))
    assert sum(len(polygon["polygon"]) for polygon in fence) <= LIMITS[autopilot]
    assert min(len(polygon["polygon"]) for polygon in fence) >= 3
    assert sum(polygon["inclusion"] for polygon in fence) <= 1
    assert permits(fence, points_of(FLOWN.buffer(-0.3))).all()
    assert not permits(fence, points_of(forbidden_in(case))).any()


def test_zones_that_fit_are_fenced_as_drawn():
    fence = fence_of(flight_plan(no_fly=[shapely.box(500, 200, 700, 400)]))
    assert [(polygon["inclusion"], len(polygon["polygon"])) for polygon in fence] == [(False, 4)]
    assert permits(fence, [(499.5, 300), (600, 400.5), (-30_000, 0)]).all()


def test_simplifying_gives_up_little_room_near_the_flight():
    zone = shapely.Point(650, 300).buffer(250, quad_segs=100)
    assert permits(fence_of(flight_plan(no_fly=[zone])), zone.buffer(3).exterior.coords).all()


def test_a_fence_pressed_by_many_zones_still_leaves_room_for_a_u_turn():
    zones = [zone for zone in scattered(300, 1) if zone.distance(FLOWN) > 2 * TURN_M]
    assert permits(fence_of(flight_plan(no_fly=zones)), points_of(FLOWN.buffer(1.5 * TURN_M))).all()


def test_a_fence_holds_far_north():
    frame, zone = LocalFrame(24.1, 78.2), ragged(-9000, 0, 8800, 2000)
    fence = fence_of(flight_plan(no_fly=[zone], frame=frame))
    assert permits(fence, points_of(FLOWN.buffer(-0.3)), frame).all()
    assert not permits(fence, points_of(zone), frame).any()


def test_no_zones_means_no_fence():
    assert fence_of(flight_plan()) == []


@pytest.mark.parametrize(
    "zone", [shapely.box(-200, 100, -80, 200), shapely.Point(1200, 735).buffer(5)], ids=["a turn", "the ring"]
)
def test_a_zone_within_reach_of_the_flight_is_refused(zone):
    with pytest.raises(UnsafePlanError, match="would trigger"):
        fence_of(flight_plan(no_fly=[zone]))


def test_a_flight_that_no_fence_fits_is_written_only_with_a_warning():
    plan = flight_plan(area=[FLOWN.buffer(0.6)])
    with pytest.raises(UnsafePlanError, match=r"no fence of 70 points.*new plan"):
        fence_of(plan)
    marked = made_loadable(plan)
    assert marked.warnings[0].startswith("NO FENCE for uav-1: no fence of 70 points")
    assert fence_of(marked) == []
    settings = mission_files(marked)["uav-1.param"]
    assert "NO FENCE" in settings and "FENCE_ENABLE" not in settings
    assert made_loadable(flight_plan(no_fly=[shapely.box(500, 200, 700, 400)])).warnings == []


@pytest.mark.parametrize("autopilot", LIMITS)
@pytest.mark.parametrize("home_lon", [179.992, -179.9999, -179.99])
@pytest.mark.parametrize("case", ["a ragged area of several polygons", "12 scattered zones"])
def test_a_fence_holds_across_the_antimeridian(case, home_lon, autopilot):
    frame = LocalFrame(home_lon, -16.8)
    fence = fence_of(flight_plan(autopilot, frame=frame, **CASES[case]))
    assert sum(len(polygon["polygon"]) for polygon in fence) <= LIMITS[autopilot]
    for polygon in fence:
        longitudes = np.array(polygon["polygon"])[:, 1]
        assert np.abs(longitudes).max() <= 180 and np.ptp(longitudes) < 1
    assert permits(fence, points_of(FLOWN.buffer(-0.3)), frame).all()
    assert not permits(fence, points_of(forbidden_in(case)), frame).any()


def test_a_return_path_is_left_clear_where_the_flight_does_not_go():
    detour = shapely.LineString([(1400, 750), (2600, 300), (2400, -1400), (0, -700)])
    kept_clear = KEPT_CLEAR | detour.buffer(TURN_M + 40)
    plan = flight_plan(
        area=[kept_clear.buffer(150)], no_fly=[z for z in scattered(300, 2) if z.disjoint(kept_clear)]
    )
    assert not permits(fence_of(plan), points_of(detour.buffer(TURN_M))).all()
    steps = [Waypoint(**place(*point, altitude_m=90)) for point in detour.coords]
    plan.flights[0].returns = [ReturnPath(steps=steps)]
    assert permits(fence_of(plan), points_of(detour.buffer(TURN_M + 19))).all()


def test_a_return_through_a_zone_does_not_open_the_zone():
    box = shapely.box(500, 200, 700, 400)
    plan = flight_plan(no_fly=[box])
    steps = [Waypoint(**place(*point, altitude_m=90)) for point in [(1200, 1050), (0, -700)]]
    plan.flights[0].returns = [ReturnPath(steps=steps)]
    assert not permits(fence_of(plan), points_of(box)).any()


@pytest.mark.parametrize("autopilot", LIMITS)
def test_every_ring_and_leg_of_a_tour_is_left_clear(autopilot):
    plan = tour_plan(autopilot)
    del plan.flights[1:]
    frame, steps = plan.frame, plan.flights[0].steps
    points_m = [frame.to_metres(step.lon, step.lat) for step in steps]
    flown = shapely.LineString(
        [p for p, step in zip(points_m, steps, strict=True) if step.kind == "waypoint"]
    )
    for index, ring in plan.flights[0].rings.items():
        flown |= shapely.Point(points_m[index]).buffer(ring.radius_m).exterior
    area = (flown | shapely.Point(frame.to_metres(plan.home.lon, plan.home.lat)).buffer(700)).buffer(220)
    plan.operating_area = [as_zone(area, frame)]
    fence = fence_of(plan)
    assert permits(fence, points_of(flown.buffer(14)), frame).all()
    assert not permits(fence, points_of(area.buffer(500) - area), frame).any()


def test_px4_is_permitted_the_centre_of_a_ring_round_a_zone_and_nothing_to_fly_in():
    mast = shapely.Point(1200, 900).buffer(12)
    fence = fence_of(flight_plan("px4", no_fly=[mast]))
    assert permits(fence, [(1200, 900)]).all()
    assert permits(fence, [(1201, 900), (1199, 900), (1200, 901), (1200, 899)]).sum() <= 1
    assert permits(fence, points_of(mast)).mean() < 0.03
    assert not permits(fence_of(flight_plan(no_fly=[mast])), [(1200, 900)]).any()
