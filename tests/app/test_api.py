"""Whole plans from Python. `loiterplan.plan` runs the independent checks, and raises if any fails."""

import json
import re

import folium
import geopandas
import numpy as np
import pytest
import rasterio
import shapely

import loiterplan
from support.cases import SAMPLES, scattered, survey_of

METHODS = ["paper", "refined"]
HOME = (47.0, 8.0)
LOCAL = "+proj=aeqd +lon_0=8 +lat_0=47 +ellps=WGS84"


def zones(*shapes):
    return geopandas.GeoDataFrame(geometry=list(shapes), crs=LOCAL)


def dem(path, height_at, half_m=2400, cell_m=20):
    axis_m = np.arange(-half_m + cell_m / 2, half_m, cell_m)
    grid = height_at(*np.meshgrid(axis_m, axis_m[::-1])).astype("float32")
    transform = rasterio.Affine(cell_m, 0, -half_m, 0, -cell_m, half_m)
    with rasterio.open(
        path, "w", "GTiff", len(axis_m), len(axis_m), 1, LOCAL, transform, "float32", np.nan
    ) as raster:
        raster.write(grid, 1)
    return path


def stored(plan, folder):
    return json.loads(plan.write(folder)[0].read_text("utf-8"))


def reasons(plan):
    return plan.devices.set_index("id").unserved_reason.dropna().to_dict()


def test_a_plan_offers_tables_and_a_map_and_comes_back_from_disk(tmp_path):
    plan = loiterplan.plan(SAMPLES / "farm.csv", uavs=3)
    assert len(plan.orbits) == 3
    assert plan.orbits.crs == plan.devices.crs == "EPSG:4326"
    np.testing.assert_allclose(plan.orbits.to_crs(32630).length, 2 * np.pi * plan.orbits.radius_m, rtol=2e-3)
    assert plan.devices.served.sum() == len(plan.schedule) == plan.summary["served"] == 103
    assert set(plan.devices.kind) == {"soil moisture", "leaf wetness", "water level"}
    assert isinstance(plan.explore(), folium.Map)
    assert {check["status"] for check in plan.check()} == {"pass"}
    plan.write(tmp_path)
    assert loiterplan.load_plan(tmp_path).schedule.equals(plan.schedule)


def test_the_public_names_all_exist_and_a_wrong_option_is_named():
    assert all(callable(getattr(loiterplan, name)) for name in loiterplan.__all__)
    with pytest.raises(TypeError, match="did you mean uavs"):
        loiterplan.plan(SAMPLES / "farm.csv", uav=3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("xy_m", "uavs"),
    [([(0, 0)], None), ([(0, 0)] * 30, 2), ([(20 * n, 0) for n in range(30)], None), ([(0, 0), (90, 0)], 5)],
    ids=["one", "identical", "in a line", "more aircraft than sensors"],
)
def test_degenerate_surveys_get_a_plan(xy_m, uavs, method):
    assert loiterplan.plan(survey_of(xy_m), uavs=uavs, method=method).summary["served"] == len(xy_m)


@pytest.mark.parametrize("seed", range(8))
def test_random_sites_give_plans_that_pass_every_check(tmp_path, seed):
    rng = np.random.default_rng(seed)
    xy_m, demand = scattered(seed, 80, side_m=1600, clusters=5 * (seed % 2))
    wave_m, tall_m = rng.uniform(250, 600), rng.uniform(5, 40)
    plan = loiterplan.plan(
        survey_of(xy_m - 800, demand * 20),
        method=METHODS[seed % 4 == 3],
        uavs=int(rng.integers(1, 6)),
        wind=rng.uniform(0, 7),
        radio=["xbee3", "xbee24", "lora-eu868"][seed % 3],
        landing_heading=rng.uniform(0, 360) if seed % 2 else None,
        dem=dem(tmp_path / "dem.tif", lambda x, y: 900 + tall_m * np.sin(x / wave_m) * np.cos(y / wave_m)),
        no_fly=zones(*(shapely.Point(*place).buffer(90) for place in rng.uniform(-900, 900, (3, 2)))),
    )
    # A return that the planner cannot make safe is a warning, and these sites are hemmed in.
    assert {check["status"] for check in plan.check() if check["name"] != "returns"} == {"pass"}
    assert plan.summary["served"] > 0
    assert len(plan.write(tmp_path / "out")) == 5 + 5 * len(plan.orbits)


@pytest.mark.parametrize("at", [(179.9999, -17), (15, 78), (6, 50)], ids=["antimeridian", "78 N", "UTM edge"])
def test_any_place_on_earth_gets_a_plan_that_holds_on_geodesics(at):
    xy_m = np.vstack([scattered(0, 30, side_m=300)[0] + shift for shift in ((-3000, 0), (3000, 0))])
    assert loiterplan.plan(survey_of(xy_m, at=at), uavs=2, method="paper").summary["served"] == 60


@pytest.mark.parametrize("method", METHODS)
def test_legs_go_round_a_wall_between_home_and_the_sensors(tmp_path, method):
    wall = shapely.box(900, -1200, 1000, 1200)
    plan = loiterplan.plan(
        survey_of(scattered(0, 20, 200)[0] + (2000, -100)), home=HOME, no_fly=zones(wall), method=method
    )
    plan.write(tmp_path)
    legs = geopandas.read_file(tmp_path / "plan.geojson").query("kind == 'leg'").to_crs(LOCAL)
    assert plan.summary["served"] == 20
    assert legs.distance(wall).min() > 70


def test_sensors_that_cannot_be_served_say_why(tmp_path):
    survey = survey_of(
        [(0, 0), (50, 0), (0, 50), (-2300, 0), (1500, 1500), (0, 900_000)], np.array([1, 1, 1e9, 1, 1, 1])
    )
    plan = loiterplan.plan(
        survey,
        home=HOME,
        dem=dem(tmp_path / "dem.tif", lambda x, y: np.where(x < -2000, np.nan, 500.0)),
        no_fly=zones(shapely.Point(1500, 1500).buffer(700)),
        max_uavs=3,
    )
    said = reasons(plan)
    assert len(plan.orbits) == 1
    assert list(said) == ["s2", "s3", "s4", "s5"]
    for sensor, words in zip(
        said, ["longer than a lap", "no ground", "zones leave no room", "too far"], strict=True
    ):
        assert words in said[sensor]


def test_a_slope_too_steep_to_climb_straight_gets_switchbacks(tmp_path):
    hill = dem(tmp_path / "dem.tif", lambda x, y: 1000 + 0.22 * np.clip(x - 500, 0, 1100))
    plan = stored(
        loiterplan.plan(survey_of([(1900, 0)]), home=HOME, dem=hill, wind=5, method="paper"), tmp_path
    )
    (uav,) = plan["uavs"]
    assert plan["devices"][0]["height_m"] == pytest.approx(242, abs=0.1)
    assert 302 <= uav["altitude_m"] <= 362
    assert uav["airspeed_mps"] / uav["sortie"]["equivalent_airspeed_mps"] == pytest.approx(1.066, abs=0.004)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"no_fly": zones(shapely.Point(0, 0).buffer(100))}, "home is inside"),
        (
            {"no_fly": zones(shapely.Point(0, 0).buffer(900) - shapely.Point(0, 0).buffer(700))},
            "no safe route",
        ),
        ({"area": zones(shapely.Point(900_000, 0).buffer(100))}, "nowhere near"),
        ({"config": {"limits": {"max_radius_m": 70}}, "wind": 8}, "bank"),
        ({"config": {"limits": {"max_range_m": 500}}}, "max_range_m"),
        ({"config": {"aircraft": {"endurance_s": 3000}}, "laps": 2000}, "outlast the battery"),
        ({"config": {"radio": {"margin_db": 60}}}, "stronger --radio"),
    ],
)
def test_with_no_safe_plan_the_binding_limit_is_named(options, words):
    with pytest.raises(loiterplan.UnsafePlanError, match=words):
        loiterplan.plan(survey_of([(2500, 0)]), home=HOME, method="paper", max_uavs=2, **options)


def test_laps_that_outlast_a_presets_battery_are_refused_and_the_laps_offered_do_fit():
    options = {"uavs": 2, "method": "paper"}
    with pytest.raises(loiterplan.UnsafePlanError, match="outlast the battery") as refusal:
        loiterplan.plan(SAMPLES / "farm.csv", laps=2000, **options)
    most = int(re.search(r"at most (\d+) laps", str(refusal.value))[1])
    assert loiterplan.plan(SAMPLES / "farm.csv", laps=most, **options).orbits.laps.tolist() == [most] * 2


def test_laps_that_can_fit_the_endurance_shrink_the_rings_instead():
    plan = loiterplan.plan(SAMPLES / "farm.csv", laps=25, uavs=2)
    assert {check["status"] for check in plan.check()} == {"pass"}
    assert (plan.orbits.lap_s * 25).max() < 2700


def test_aircraft_may_differ_in_rate_and_speed():
    config = {"uav": [{"rate": 2000}, {"cruise_mps": 20}]}
    orbits = loiterplan.plan(SAMPLES / "farm.csv", config=config, uavs=2).orbits
    assert orbits.rate.tolist() == [2000, 4375]
    assert orbits.equivalent_airspeed_mps.tolist() == pytest.approx([16, 20], abs=0.1)


def test_distant_aircraft_share_a_channel_and_near_ones_are_refused():
    options = {"config": {"radio": {"channels": [15]}}, "uavs": 2, "method": "paper"}
    assert loiterplan.plan(survey_of([(-2000, 0), (2000, 0)]), **options).orbits.channel.tolist() == [15, 15]
    with pytest.raises(loiterplan.UnsafePlanError, match="channels"):
        loiterplan.plan(survey_of([(-100, 0), (100, 0)]), **options)


@pytest.mark.parametrize("method", METHODS)
def test_a_rota_serves_those_that_one_lap_leaves_out(method):
    survey = survey_of(scattered(0, 150, side_m=200)[0], 8).assign(phi=2.0)
    options = {"preset": "paper", "uavs": 1, "method": method}
    single = loiterplan.plan(survey, **options)
    rota = loiterplan.plan(survey, freshness_column="phi", rota_laps=8, **options)
    assert single.summary["served"] <= 62
    assert any("no free airtime" in reason for reason in reasons(single).values())
    assert rota.summary["served"] == 150
    assert rota.devices.longest_wait_laps.max() == rota.summary["fairness"]["longest_wait_laps"]
    given_up_mj = single.summary["savings_mj"] - rota.summary["savings_mj"]
    assert rota.summary["fairness"]["savings_given_up_mj"] == pytest.approx(given_up_mj, abs=0.1)


def test_no_time_at_all_still_gives_a_valid_plan():
    plan = loiterplan.plan(SAMPLES / "farm.csv", time_limit=0)
    assert plan.summary["stopped_early"]
    assert plan.summary["served"] == 103


def test_every_flight_goes_through_the_whole_rota():
    plan = loiterplan.plan(SAMPLES / "farm.csv", rota_laps=20, uavs=2, method="paper")
    assert plan.orbits.laps.min() >= 20
    assert {check["status"] for check in plan.check()} == {"pass"}


def test_a_small_field_gets_a_short_takeoff_with_room_to_turn():
    survey, field = survey_of(scattered(0, 40, side_m=400)[0] - 200), zones(shapely.box(-300, -345, 300, 345))
    assert loiterplan.plan(survey, home=HOME, area=field, method="paper").summary["served"] == 40


def test_the_automatic_fleet_stays_within_the_channels():
    survey = survey_of(scattered(0, 60, side_m=200)[0], 50_000)
    plan = loiterplan.plan(survey, config={"radio": {"channels": [15]}}, method="paper", max_uavs=6)
    assert len(plan.orbits) == 1
    assert any("channels" in line for line in plan.warnings)


def test_a_separation_of_zero_is_announced():
    config = {"limits": {"vertical_separation_m": 0}}
    plan = loiterplan.plan(SAMPLES / "farm.csv", config=config, uavs=2, method="paper")
    assert any("NOTHING KEEPS THE AIRCRAFT APART" in line for line in plan.warnings)
