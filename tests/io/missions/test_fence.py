"""Fences are judged by points, with the even-odd rule on latitude and longitude that autopilots use."""

import json

import numpy as np
import pytest
import shapely
from matplotlib.path import Path

from loiterplan_core.errors import UnsafePlanError
from loiterplan_io.frame import LocalFrame
from loiterplan_io.missions import mission_files
from support.sorties import HOME, flight_plan, ragged

LIMITS = {"ardupilot": 70, "px4": 63}
TURN_M = 3 * 24  # rolling in takes more room than 40° of bank, which needs 70 m
# The exit is where the tangent from (1400, 750) touches the ring, 53.13° short of its bearing of 126.87°.
LEGS = [[(0, -700), (0, 400), (500, 900), (1200, 1050)], [(1344, 942), (1400, 750), (900, -300), (0, -700)]]
CIRCLES = [shapely.Point(1200, 900).buffer(150).exterior, shapely.Point(80, -700).buffer(80).exterior]
FLOWN = shapely.MultiLineString(LEGS).buffer(TURN_M + 20) | shapely.MultiLineString(CIRCLES).buffer(20)
KEPT_CLEAR = FLOWN.buffer(20)


def fence_of(plan):
    return json.loads(mission_files(plan)["uav-1.plan"])["geoFence"]["polygons"]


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


@pytest.mark.parametrize("autopilot", LIMITS)
@pytest.mark.parametrize("case", CASES)
def test_the_fence_fits_forbids_every_zone_and_leaves_the_flight_clear(case, autopilot):
    fence = fence_of(flight_plan(autopilot, **CASES[case]))
    assert sum(len(polygon["polygon"]) for polygon in fence) <= LIMITS[autopilot]
    assert min(len(polygon["polygon"]) for polygon in fence) >= 3
    assert sum(polygon["inclusion"] for polygon in fence) <= 1
    assert permits(fence, points_of(FLOWN.buffer(-0.3))).all()
    forbidden = shapely.union_all(CASES[case].get("no_fly", []))
    if "area" in CASES[case]:
        forbidden |= shapely.box(-2e4, -2e4, 2e4, 2e4) - shapely.union_all(CASES[case]["area"])
    assert not permits(fence, points_of(forbidden)).any()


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


def test_an_area_too_tight_for_the_points_on_offer_is_refused():
    with pytest.raises(UnsafePlanError, match=r"no fence of 70 points.*zone_margin_m"):
        fence_of(flight_plan(area=[FLOWN.buffer(0.6)]))


def test_a_fence_across_the_antimeridian_is_refused():
    with pytest.raises(UnsafePlanError, match="180°"):
        fence_of(flight_plan(area=[shapely.box(-1000, -1500, 2000, 1500)], frame=LocalFrame(179.995, -16.8)))
