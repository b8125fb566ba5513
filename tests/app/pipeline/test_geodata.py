"""What becomes of zones and a DEM on the way to a plan."""

import json

import numpy as np
import pytest
import shapely

import loiterplan
from loiterplan.cli import main
from loiterplan.pipeline import geodata
from loiterplan.settings.layers import load_settings
from loiterplan_core.errors import InputError, UnsafePlanError
from loiterplan_io.zones.cutting import Square
from support.dem_files import FRAME, write
from support.surveys import save
from support.zone_files import feature, geojson

HOME = (FRAME.lat, FRAME.lon)


def placed(shape_m):
    return shapely.transform(shape_m, lambda points: np.column_stack(FRAME.to_degrees(*points.T)))


def box(*bounds_m):
    return placed(shapely.box(*bounds_m))


def point(x_m, y_m):
    return placed(shapely.Point(x_m, y_m))


@pytest.fixture
def zones(tmp_path):
    return lambda *features, name="zones.json": geojson(tmp_path / name, *features)


@pytest.fixture
def survey(tmp_path):
    rows = [f"{n},{place.x},{place.y}" for n, place in enumerate((point(500, 0), point(600, 100)))]
    return save(tmp_path / "survey.csv", "\n".join(["id,lon,lat", *rows]))


def load(**flags):
    points_m = np.array([(0, 0), (500.0, 0)])
    return geodata.load_geodata(
        load_settings(**{"home": HOME} | flags), FRAME, points_m, np.zeros(2), 20e3, None, None
    )


def is_open(found, x_m, y_m):
    return found.zones is None or bool(found.zones.clears_points(np.array([[x_m, y_m]]), 0)[0])


def said(found):
    return "\n".join(found.assumptions + found.warnings)


def test_every_feature_is_counted(zones):
    found = load(
        no_fly=zones(
            feature(box(900, 0, 1000, 100)),
            feature(point(950, 50), name="Label"),
            feature(box(90e3, 0, 91e3, 100)),
            feature(box(-500, -500, 500, 500), floor="2000 ft AGL"),
            feature(point(15e3, 0), name="Mast"),
        )
    )
    counts = "5 features; 1 used, 1 out of range, 1 above the flights, 1 inside a zone, 1 far from the job"
    assert counts in said(found) and "'Mast'" in "".join(found.warnings)
    assert len(found.no_fly) == 1


@pytest.mark.parametrize("shape", [point(0, 800), placed(shapely.LineString([(-3e3, 800), (3e3, 800)]))])
def test_a_point_or_line_near_the_job_needs_a_radius(zones, shape):
    path = zones(feature(shape, name="Wire"), feature(box(1000, 700, 2000, 900)))
    with pytest.raises(InputError, match=r"zones.json: 'Wire'.*--no-fly-buffer"):
        load(no_fly=path)
    found = load(no_fly=path, no_fly_buffer=60)
    assert [is_open(found, 0, y_m) for y_m in (737, 741, 859, 863)] == [True, False, False, True]


def test_a_mast_under_raised_airspace_is_not_its_label(zones):
    raised = feature(box(-5e3, -5e3, 5e3, 5e3), name="TMA", floor="3000 ft AGL")
    assert is_open(load(no_fly=zones(raised, feature(point(0, 800), name="TMA"))), 0, 800)
    with pytest.raises(InputError, match="'Mast'"):
        load(no_fly=zones(raised, feature(point(0, 800), name="Mast")))


def test_each_file_that_misses_is_named_and_a_swapped_one_stops_the_plan(zones):
    near = zones(feature(box(900, 0, 1000, 100)))
    far = zones(feature(shapely.box(7, 46, 7.1, 46.1)), name="far.json")
    (warning,) = load(no_fly=[near, far]).warnings
    assert "far.json: none of its zones is within" in warning
    swapped = zones(feature(shapely.box(46.1, 7.1, 46.11, 7.11)), name="swapped.json")
    with pytest.raises(InputError, match=r"swapped\.json.*longitude swapped"):
        frame, origin_m = type(FRAME)(7.1, 46.1), np.zeros(2)
        geodata.load_geodata(load_settings(no_fly=swapped), frame, origin_m[None], origin_m, 20e3, None, None)


# Flights reach 120 m. The DEM runs from 800 m to 1,000 m, and with none the ground may drop by 100 m.
@pytest.mark.parametrize(
    ("floor", "site", "honoured"),
    [
        ("270 m AGL", None, True),
        ("260 m AGL", None, False),
        ("375 m AGL", "dem", True),
        ("365 m AGL", "dem", False),
        ("5000 m AMSL", None, False),
        ("970 m AMSL", "elevation", True),
        ("960 m AMSL", "elevation", False),
        ("1175 m AMSL", "dem", True),
        ("1165 m AMSL", "dem", False),
        ("1175 m WGS84", "dem", False),
        ("FL 55", "dem", False),
        ("FL 65", "dem", True),
        ("5000 m", "dem", False),
    ],
)
def test_a_floor_is_honoured_only_if_clearly_above_all_that_a_flight_can_reach(
    tmp_path, zones, floor, site, honoured
):
    flags = {"elevation": {"home": (*HOME, 800)}}.get(site, {})
    if site == "dem":
        flags["dem"] = write(
            tmp_path / "a.tif", cell=50, ground=lambda x, y: np.clip(800 + 0.2 * x, 800, 1000)
        )
    found = load(no_fly=zones(feature(box(-900, -900, 900, 900), name="TMA", floor=floor)), **flags)
    assert is_open(found, 0, 0) == honoured
    assert f"'TMA' from '{floor}'" in "".join(found.assumptions if honoured else found.warnings)


def fence_file(tmp_path, *fences):
    polygons = [
        {"inclusion": inside, "polygon": [c[::-1] for c in shape.exterior.coords[:-1]]}
        for inside, shape in fences
    ]
    return save(tmp_path / "a.plan", json.dumps({"geoFence": {"polygons": polygons}}))


@pytest.mark.parametrize("flags", [["no_fly"], ["area"], ["no_fly", "area"]])
def test_a_fence_file_means_the_same_under_either_flag(tmp_path, flags):
    fences = [
        (True, box(-900, -900, 900, 900)),
        (True, box(-2e3, -900, 700, 900)),
        (False, box(200, -50, 300, 50)),
    ]
    found = load(**dict.fromkeys(flags, fence_file(tmp_path, *fences)))
    assert [is_open(found, x_m, 0) for x_m in (-1000, 0, 250, 800)] == [False, True, False, False]
    assert len(found.no_fly) == len(found.area) == 1


def test_a_fence_to_stay_inside_is_never_a_no_fly_zone(tmp_path):
    with pytest.raises(InputError, match="Give it to --area"):
        load(no_fly=fence_file(tmp_path, (True, box(-900, -900, 900, 900))))


def test_a_home_far_from_the_dems_elevation_is_a_clue_to_its_unit(tmp_path):
    path = write(tmp_path / "a.tif", cell=50, ground=lambda x, y: 0 * x + 1000)
    assert not load(dem=path, home=(*HOME, 990)).warnings
    assert "elevation of 940 m" in load(dem=path, home=(*HOME, 940)).warnings[0]
    with pytest.raises(InputError, match="seems to be in feet"):
        load(dem=path, home=(*HOME, 300))
    assert not load(dem=path, home=(*HOME, 300), dem_unit="ft").warnings


def test_a_landing_over_no_data_names_it_and_is_planned_once_that_is_sea(tmp_path, survey):
    path = write(tmp_path / "a.tif", cell=50, ground=lambda x, y: np.where(x < -150, np.nan, 4))
    options = {"dem": path, "home": HOME, "landing_heading": 90, "uavs": 1, "method": "paper"}
    with pytest.raises(UnsafePlanError, match="--dem-no-data sea"):
        loiterplan.plan(survey, **options)
    assert loiterplan.plan(survey, dem_no_data="sea", **options).summary["served"] == 2


def test_a_refusal_says_why_a_floor_was_not_honoured(zones, survey):
    path = zones(feature(box(-9e3, -9e3, 9e3, 9e3), name="TMA", floor="FL 95"))
    with pytest.raises(UnsafePlanError, match=r"inside 'TMA'.*elevation is unknown"):
        loiterplan.plan(survey, no_fly=path, home=HOME)


@pytest.mark.parametrize(
    "lost",
    [
        feature(box(200, -400, 900, 400)),
        feature(point(500, 0), radius_m=300),
        feature(shapely.box(-180, -90, 180, 90) - box(5e3, 0, 6e3, 900)),
        feature(box(200, -400, 900, 400), floor="90 m AGL"),
    ],
)
def test_the_checker_sees_a_zone_that_the_planner_lost(zones, survey, monkeypatch, lost):
    monkeypatch.setattr(Square, "cut", lambda self, features, keep_out=True: [[] for _ in features])
    with pytest.raises(UnsafePlanError, match="as its file draws it"):
        loiterplan.plan(survey, no_fly=zones(lost), home=HOME, uavs=1, method="paper")


def test_a_plan_keeps_only_the_zones_round_its_flights(tmp_path, zones, survey):
    far = [feature(box(x_m, 5e3, x_m + 50, 5.1e3), name="far") for x_m in range(0, 9000, 100)]
    mask = feature(shapely.box(-180, -90, 180, 90) - box(-3e3, -3e3, 3e3, 3e3), name="mask")
    path = zones(*far, mask, feature(point(250, 0), name="mast", radius_m=30))
    area = zones(feature(point(0, 0), radius_m=1500), name="area.json")
    loiterplan.plan(survey, no_fly=path, area=area, home=HOME, uavs=1, method="paper").write(tmp_path / "out")
    kept = json.loads((tmp_path / "out/plan.json").read_text("utf-8"))["zones_as_read"]
    assert [(zone["name"], zone["kind"], zone["radius_m"]) for zone in kept["no_fly"]] == [
        ("mast", "point", 30)
    ]
    checks = {check["name"]: check["status"] for check in loiterplan.load_plan(tmp_path / "out").check()}
    assert checks["zones as read"] == "pass"


def test_inspect_places_each_sensor_in_its_zone_and_on_its_ground(tmp_path, zones, survey, capsys):
    save(survey, survey.read_text() + "\nfar,7.05,46.05")
    path = zones(
        feature(box(-900, -900, 900, 900), name="TMA", floor="FL 195"),
        feature(point(500, 20), name="Mast", radius_m=30),
        feature(shapely.box(7, 46, 7.1, 46.1), name="Alps"),
    )
    words = ["inspect", str(survey), "--no-fly", str(path), "--dem", str(write(tmp_path / "a.tif", cell=20))]
    assert main([*words, "--json"]) == 0
    shown = json.loads(capsys.readouterr().out)
    fates = {"TMA": "above the flights", "Mast": "used", "Alps": "out of range"}
    assert {zone["name"]: zone["status"] for zone in shown["no_fly"]} == fates
    assert [(each["no_fly"], each["elevation_m"]) for each in shown["devices"]] == [
        ("Mast", 900),
        (None, 910),
        ("Alps", None),
    ]
    assert "states no unit" in "".join(shown["assumptions"])
    assert main(words) == 0
    assert "Mast, 30 m radius: used" in capsys.readouterr().out
