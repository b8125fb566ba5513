import math

import numpy as np
import pytest
import shapely

from loiterplan_core.airspace.clearance import Airspace
from loiterplan_core.airspace.ground import GroundBounds
from loiterplan_core.airspace.limits import Limits
from loiterplan_core.airspace.terrain import Terrain
from loiterplan_core.airspace.zones import Zones
from loiterplan_core.flight.steps import Ring
from loiterplan_core.link.sight_lines import arcs_hidden
from loiterplan_core.rings.rules import RingRules

FIELD = Limits(60, 600, 60, 120, 0, 50, 15, 15, 20, stored_radii=True)
NO_TRAFFIC = np.empty((0, 4))


def rough_terrain(seed):
    elevation_m = np.random.default_rng(seed).uniform(0, 25, (40, 40))
    elevation_m[30, 30] = np.nan
    return Terrain(-600, -600, 30, elevation_m)


@pytest.mark.parametrize(
    ("wish_m", "at_least_m", "stored_m"),
    [(157.6, 0, 158), (257, 0, 260), (283, 0, 280), (100, 255.2, 260), (9, 0, 60), (999, 0, 600)],
)
def test_radii_are_ones_that_arduplane_stores(wish_m, at_least_m, stored_m):
    assert RingRules(Airspace(FIELD)).snap_radius(wish_m, at_least_m) == stored_m


def test_crossing_rings_take_other_levels_and_nested_ones_need_not():
    rules, traffic = RingRules(Airspace(FIELD)), np.array([Ring(0, 0, 200, 75)])
    assert rules.levels(100, 0, 200, traffic, 60).tolist() == [60, 90, 105, 120]
    assert 75 in rules.levels(0, 0, 140, traffic, 60)
    assert 75 not in rules.levels(0, 0, 160, traffic, 60)


def test_a_ring_may_circle_a_zone_but_not_graze_it():
    rules = RingRules(Airspace(FIELD, zones=Zones([shapely.Point(0, 0).buffer(50)], [])))
    assert rules.band_m(0, 0, 90) == (60, 120)
    assert rules.band_m(0, 0, 84) == "zones"


@pytest.mark.parametrize("seed", range(3))
def test_every_level_offered_clears_finely_sampled_ground(seed):
    terrain, rng = rough_terrain(seed), np.random.default_rng(seed)
    rules, offered = RingRules(Airspace(FIELD, GroundBounds(terrain, 15, 80))), 0
    bearing, wide_m = np.meshgrid(np.linspace(0, math.tau, 2000), np.linspace(-15, 15, 16))
    for x_m, y_m, radius_m in rng.uniform((-400, -400, 60), (400, 400, 300), (40, 3)):
        levels_m = rules.levels(x_m, y_m, radius_m, NO_TRAFFIC, 0)
        if len(levels_m):
            ground_m = terrain.at(
                x_m + (radius_m + wide_m) * np.sin(bearing), y_m + (radius_m + wide_m) * np.cos(bearing)
            )
            assert levels_m.min() - ground_m.max() >= 60  # false if any ground is unknown
            assert levels_m.max() - ground_m.min() <= 120
            offered += 1
    assert 5 < offered < 40


def test_a_ridge_hides_only_the_sensors_behind_it():
    elevation_m = np.zeros((81, 81))
    elevation_m[:, 60] = 50  # a wall along x = 200
    ground = GroundBounds(Terrain(-400, -400, 10, elevation_m), 15, 80)
    antennas_m = np.array([[250, 0, 1], [150, 0, 1], [250, 0, 45]], dtype=float)
    east = np.full(3, math.pi / 2)
    assert arcs_hidden(
        *ground.skyline, antennas_m, np.array([0, 0, 60, 100.0]), east, east / 20
    ).tolist() == [True, False, False]
