"""--rings: a plan is adjusted without starting over."""

import json

import pytest
import shapely
from pyproj import Geod

import loiterplan
from support.cases import scattered, survey_of

GEOD = Geod(ellps="WGS84")
CIRCLE = ["lon", "lat", "radius_m", "altitude_m"]
WEST, EAST, NORTH = (
    scattered(n, 8, side_m=150)[0] + shift for n, shift in enumerate([(-1200, 0), (900, 0), (0, 1500)])
)
OPTIONS = {"home": (47.0, 8.0), "wind": 3, "method": "paper"}


def plan_with(rings, places=(*WEST, *EAST), **options):
    return loiterplan.plan(survey_of(places), rings=rings, **OPTIONS | options)


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    folder, plan = tmp_path_factory.mktemp("earlier"), plan_with(None)
    plan.write(folder)
    return folder, plan.orbits.set_index("id")


def edited(folder, tmp_path, change):
    """The plan.geojson, with a change to the ring of uav-2."""
    stored = json.loads((folder / "plan.geojson").read_text("utf-8"))
    change(
        next(
            f
            for f in stored["features"]
            if (f["properties"]["kind"], f["properties"]["id"]) == ("ring", "uav-2")
        )
    )
    (tmp_path / "edited.geojson").write_text(json.dumps(stored), "utf-8")
    return tmp_path / "edited.geojson"


def points(tmp_path, *rows):
    """Each row is metres east and north of home, a radius, and an altitude or nothing."""
    places = survey_of([row[:2] for row in rows]).geometry
    lines = [f"{place.y},{place.x},{row[2]},{row[3]}" for place, row in zip(places, rows, strict=True)]
    (tmp_path / "rings.csv").write_text("\n".join(["lat,lon,radius_m,altitude_m", *lines]))
    return tmp_path / "rings.csv"


@pytest.mark.parametrize(("name", "method"), [("plan.json", "refined"), ("plan.geojson", "paper")])
def test_rings_ids_and_launch_order_outlast_a_change_of_wind_and_seed(earlier, name, method):
    folder, before = earlier
    after = plan_with(folder / name, wind=4, seed=5, method=method).orbits.set_index("id")
    assert after[[*CIRCLE, "launch_order"]].equals(before[[*CIRCLE, "launch_order"]])


@pytest.mark.parametrize("method", ["paper", "refined"])
def test_new_sensors_get_a_new_ring_beside_the_kept_ones(earlier, method):
    folder, before = earlier
    plan = plan_with(folder, (*WEST, *EAST, *NORTH), method=method)
    assert plan.summary["served"] == 24
    assert plan.orbits.set_index("id")[CIRCLE].iloc[:2].equals(before[CIRCLE])
    assert "Changed: uav-3 has a new ring." in plan.assumptions


def test_a_ring_that_was_moved_as_a_line_is_taken_where_it_is_drawn(earlier, tmp_path):
    def move(feature):
        feature["geometry"]["coordinates"] = [[x + 0.001, y] for x, y in feature["geometry"]["coordinates"]]

    folder, before = earlier
    plan = plan_with(edited(folder, tmp_path, move))
    was, now = before.loc["uav-2"], plan.orbits.set_index("id").loc["uav-2"]
    assert GEOD.inv(was.lon + 0.001, was.lat, now.lon, now.lat)[2] < 0.05
    assert (now.radius_m, now.altitude_m) == (was.radius_m, was.altitude_m)
    assert any("uav-2 is where it is drawn, 76 m from" in line for line in plan.assumptions)


def test_a_ring_that_is_no_longer_round_is_refused(earlier, tmp_path):
    def dent(feature):
        feature["geometry"]["coordinates"][40][0] += 0.0005

    with pytest.raises(loiterplan.InputError, match="uav-2 is not a circle"):
        plan_with(edited(earlier[0], tmp_path, dent))


def test_points_get_an_altitude_and_one_that_serves_no_one_is_named(tmp_path):
    plan = plan_with(points(tmp_path, (-1100, 80, 100.4, ""), (0, -1500, 100, 80)))
    assert plan.summary["served"] == 16
    assert plan.orbits.radius_m.iloc[0] == 100
    assert "Changed: ring 2 is left out, since it would serve no sensor." in plan.assumptions


@pytest.mark.parametrize(
    ("row", "options", "rule"),
    [
        ((900, 0, 700, 80), {}, "max_radius_m"),
        ((900, 0, 60, 80), {"wind": 8}, "max_bank_deg"),
        ((900, 0, 100, 130), {}, "over max_height_m"),
        ((900, 0, 100, 50), {}, "under min_height_m"),
        ((-1100, 200, 100, 90), {}, "separation from ring 1"),
        ((1500, 0, 100, 80), {"config": {"limits": {"max_range_m": 1550}}}, "max_range_m"),
        ((900, 0, 600, 80), {"laps": 20}, "endurance"),
        ((900, 0, 100, 80), {"no_fly": survey_of([(1000, 0)]).to_crs(32632).buffer(30).to_frame()}, "no-fly"),
    ],
)
def test_a_ring_that_breaks_a_rule_is_named_with_the_rule(row, options, rule, tmp_path):
    with pytest.raises(loiterplan.UnsafePlanError, match=f"rings.csv: ring 2 .*{rule}"):
        plan_with(points(tmp_path, (-1100, 80, 100, 80), row), **options)


def test_more_rings_than_aircraft_and_points_with_no_radius_are_bad_input(earlier, tmp_path):
    with pytest.raises(loiterplan.InputError, match="2 rings, and --uavs is 1"):
        plan_with(earlier[0], uavs=1)
    with pytest.raises(loiterplan.InputError, match="ring 1 is a point with no radius"):
        plan_with(points(tmp_path, (900, 0, "", 80)))


def test_a_kept_aircraft_keeps_its_own_table(tmp_path):
    rings = survey_of([(1000, 80)]).assign(id="uav-2", radius_m=100)
    rings.set_geometry(rings.to_crs(32632).buffer(100).boundary).to_file(tmp_path / "drawn.gpkg")
    orbits = plan_with(tmp_path / "drawn.gpkg", config={"uav": [{"rate": 2000}, {"rate": 3000}]}).orbits
    assert dict(zip(orbits.id, orbits.rate, strict=True)) == {"uav-2": 3000, "uav-1": 2000}
    assert shapely.distance(shapely.Point(orbits.lon[0], orbits.lat[0]), rings.geometry[0]) < 1e-6
