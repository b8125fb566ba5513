"""The checker's geometry against slow, plain recomputations on random cases."""

import re

import numpy as np
import pytest
import shapely
from scipy.spatial import KDTree

from loiterplan_core.airspace.terrain import Terrain
from loiterplan_io.plan import tracks
from loiterplan_io.plan.document import Zone
from loiterplan_io.plan.terrain_grid import TerrainGrid
from support.sound_plan import (
    ELEVATION_M,
    LAP_S,
    as_study,
    margin_db,
    move,
    place,
    results,
    sound_plan,
    waypoints,
)

SWING_M = 73.2524


def figure(result, unit):
    return float(re.search(rf"(-?[\d,.]+) {unit}", result.detail)[1].replace(",", ""))


def metres(plan, rows):
    return np.column_stack([*plan.frame.to_metres(rows[:, 0], rows[:, 1]), rows[:, 2]])


def outbound_m(plan, uav):
    """From home to the ring."""
    points = [plan.airfield.takeoff, *uav.sortie.outbound]
    rows = [(plan.home.lon, plan.home.lat, 0), *((p.lon, p.lat, p.altitude_m) for p in points)]
    return metres(plan, np.array(rows))


def inbound_m(plan, uav):
    points = uav.sortie.inbound
    leaves = tracks.exit_point(uav, points[0].lon, points[0].lat)
    return metres(plan, np.array([leaves, *((p.lon, p.lat, p.altitude_m) for p in points)]))


def walk(track, step_m):
    """Close points along a track, and how far along it each lies."""
    marks_m = np.append(0, np.cumsum(np.hypot(*np.diff(track[:, :2], axis=0).T)))
    along_m = np.union1d(np.arange(0, marks_m[-1], step_m), marks_m)
    return np.column_stack([np.interp(along_m, marks_m, column) for column in track.T]), along_m


def rough_ground(plan, rng, spread_m, cell_m=40):
    heights_m = rng.normal(0, spread_m, (3200 // cell_m, 2400 // cell_m))
    plan.terrain = TerrainGrid.pack(Terrain(-600, -600, cell_m, ELEVATION_M + heights_m), "rough.tif")
    terrain = plan.terrain.unpack()
    return lambda x_m, y_m: terrain.at(x_m, y_m) - ELEVATION_M


def one_link(plan):
    plan.uavs, plan.devices, plan.slots = plan.uavs[:1], plan.devices[:1], plan.slots[:1]
    return as_study(plan)


@pytest.mark.parametrize("seed", range(25))
def test_power_is_judged_at_the_worst_point_of_the_arc(seed):
    rng, plan = np.random.default_rng(seed), one_link(sound_plan(15.6, 78.2))
    slot, device = plan.slots[0], plan.devices[0]
    move(plan, device, *rng.normal((0, 1500), 200))
    device.height_m = rng.uniform(-50, 150)  # at times above the ring
    slot.from_deg, slot.width_deg = rng.uniform(-400, 400), rng.uniform(1, 300)
    plan.radio.margin_db = 100
    assert figure(results(plan)["link power"], "dB of") == pytest.approx(margin_db(plan, slot), abs=0.002)


@pytest.mark.parametrize("seed", range(12))
def test_sight_lines_find_the_highest_ground(seed):
    rng, plan = np.random.default_rng(seed), one_link(sound_plan())
    ground, (x_m, y_m) = rough_ground(plan, rng, 20), rng.uniform((300, 900), (900, 2100))
    move(plan, plan.devices[0], x_m, y_m)
    plan.devices[0].height_m = float(ground(x_m, y_m))
    start = np.array([x_m, y_m, plan.devices[0].height_m + 1])
    least_m = np.inf
    for end in metres(plan, tracks.on_circle(plan.uavs[0], np.linspace(350, 370, 100))):
        line = start + (end - start) * np.linspace(80 / np.hypot(*(end - start)[:2]), 1, 2000)[:, None]
        least_m = min(least_m, (line[:, 2] - ground(line[:, 0], line[:, 1])).min())
    result = results(plan)["sight lines"]
    found_m = figure(result, "m (above|below)") * (1 if result.status == "pass" else -1)
    assert found_m == pytest.approx(least_m, abs=0.3)


@pytest.mark.parametrize("seed", range(12))
def test_the_floor_finds_the_tightest_place(seed):
    rng, plan = np.random.default_rng(seed), sound_plan()
    ground, uav = rough_ground(plan, rng, 5), plan.uavs[0]
    plan.uavs, plan.slots = [uav], []
    uav.altitude_m = 300  # so that the way back is never the lowest
    uav.sortie.inbound = waypoints(plan, (0, 0, 300))
    uav.sortie.outbound = waypoints(plan, *rng.uniform((-200, 500, 40), (200, 1300, 90), (3, 3)))
    points, flown_m = walk(outbound_m(plan, uav)[1:], 3)
    disc = np.outer(np.linspace(0, SWING_M, 25), np.exp(2j * np.pi * np.arange(120) / 120)).ravel()
    clear_m = points[:, 2] - ground(points[:, :1] + disc.real, points[:, 1:2] + disc.imag).max(axis=1)
    spare_m = np.min(clear_m - np.minimum(20 + 40 * flown_m / (2 * 60 * 20 / 3.5), 60))

    result = results(plan)["leg floor"]
    floor_m = float(re.search(r"([\d.]+)( m)?\)", result.detail)[1])
    # The samples here straddle the peaks, so the checker may find less room, but hardly more.
    assert spare_m - 1 < figure(result, "m above") - floor_m < spare_m + 0.3


@pytest.mark.parametrize("seed", range(20))
def test_rings_keep_from_zones_as_shapely_measures(seed):
    rng, plan = np.random.default_rng(seed), one_link(sound_plan(179.999, -16.8))
    centre = shapely.Point(rng.normal((0, 1500), 200))
    outer_m = rng.uniform(20, 600)
    zone = centre.buffer(outer_m, quad_segs=2).difference(centre.buffer(0.8 * outer_m, quad_segs=2))
    rings = [[tuple(place(plan, *xy).values()) for xy in ring.coords] for ring in shapely.get_rings(zone)]
    plan.no_fly = [Zone(name="annulus", rings=rings)]
    gap_m = shapely.Point(0, 1500).buffer(150, quad_segs=500).exterior.distance(zone)
    result = results(plan)["ring zones"]
    assert (result.status == "pass") == (gap_m >= 25)
    if gap_m:
        assert figure(result, "m from") == pytest.approx(gap_m, abs=0.06)


def occupied(plan, uav):
    """Rows of x, y, lowest and highest altitude, and earliest and latest time, from the table of times."""
    sortie, speeds_mps = uav.sortie, np.array([20.8, 10.4])
    out, out_m = walk(outbound_m(plan, uav), 2)
    back, back_m = walk(inbound_m(plan, uav), 2)
    out_s = sortie.launch_s + out_m[:, None] / speeds_mps
    laps_s = (sortie.laps - 0.25) * 0.98 * 58.905, (sortie.laps + 1.25) * 1.02 * (1 + 8 / 150) * LAP_S
    back_s = out_s[-1] + laps_s + back_m[:, None] / speeds_mps
    ring = metres(plan, tracks.ring_track(uav, 500))
    hold = np.outer([0, 40, 80], np.exp(2j * np.pi * np.arange(250) / 250)).ravel()
    landing = (-1000, back[-1, 2], back_s[-1, 0], back_s[-1, 1] + 180)
    return np.vstack(
        [
            np.column_stack([out, out[:, 2], out_s]),
            np.column_stack([ring, ring[:, 2], np.tile((out_s[-1, 0], back_s[0, 1]), (len(ring), 1))]),
            np.column_stack([back, back[:, 2], back_s]),
            np.column_stack([hold.real, hold.imag, np.tile(landing, (len(hold), 1))]),
        ]
    )


@pytest.mark.parametrize("seed", range(25))
def test_separation_on_the_way_finds_the_closest_times(seed):
    rng, plan = np.random.default_rng(seed), sound_plan()
    for uav in plan.uavs:
        for way in (uav.sortie.outbound, uav.sortie.inbound):
            way[:-1] = waypoints(plan, *rng.uniform((-300, 0, 60), (1300, 1900, 120), (2, 3)))
        uav.sortie.laps = int(rng.integers(1, 25))
    plan.uavs[1].sortie.launch_s = rng.uniform(0, 2500)
    one, other = (occupied(plan, uav) for uav in plan.uavs)
    pairs = KDTree(one[:, :2]).sparse_distance_matrix(KDTree(other[:, :2]), 50, output_type="ndarray")
    one, other = one[pairs["i"]], other[pairs["j"]]
    level = np.maximum(one[:, 2] - other[:, 3], other[:, 2] - one[:, 3]) < 15
    gap_s = np.maximum(one[:, 4] - other[:, 5], other[:, 4] - one[:, 5])[level].min()

    result = results(plan)["separation on the way"]
    assert (result.status == "pass") == (gap_s >= 30)
    if gap_s > 1:
        assert figure(result, "s apart") == pytest.approx(gap_s, abs=0.6)
