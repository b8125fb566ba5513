"""`loiterplan check` on tampered files, and the checks on what the planner really makes."""

import json

import geopandas
import numpy as np
import pytest
import rasterio
import shapely

import loiterplan
from loiterplan.cli import main
from loiterplan_io.frame import LocalFrame
from support.tampering import EVERYTHING, NEWER_CHECKS, TAMPERINGS, put, spoiled

ONE_FOR_EACH_CHECK = {check: steps for check, _, steps in reversed(TAMPERINGS)}


def check_file(text, folder, capsys):
    """The exit code, and the names of the checks that are printed with each status."""
    (folder / "plan.json").write_text(text, encoding="utf-8")
    code, names = main(["check", str(folder / "plan.json")]), {}
    for line in capsys.readouterr().out.splitlines():
        status, name = line.split("  ")[:2]
        names.setdefault(status, set()).add(name)
    return code, names


def test_check_exits_0_on_a_sound_plan(tmp_path, capsys):
    code, names = check_file(spoiled(*EVERYTHING).model_dump_json(), tmp_path, capsys)
    assert code == 0
    assert names["PASS"] - NEWER_CHECKS == set(ONE_FOR_EACH_CHECK)


def test_check_exits_0_on_a_waived_endurance(tmp_path, capsys):
    plan = spoiled(put("aircraft.endurance_waived", True), put("aircraft.endurance_s", 1800))
    code, names = check_file(plan.model_dump_json(), tmp_path, capsys)
    assert (code, names["WARN"] - NEWER_CHECKS) == (0, {"endurance"})


@pytest.mark.parametrize("check", ONE_FOR_EACH_CHECK)
def test_check_exits_3_on_a_tampered_plan(check, tmp_path, capsys):
    code, names = check_file(spoiled(*ONE_FOR_EACH_CHECK[check]).model_dump_json(), tmp_path, capsys)
    assert code == 3
    assert check in names["FAIL"]


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """The plan.json of three aircraft over rolling ground at 78° N, with wind, a zone and a landing."""
    folder, frame = tmp_path_factory.mktemp("rolling"), LocalFrame(15.6, 78.2)
    crs = "+proj=aeqd +lon_0=15.6 +lat_0=78.2 +datum=WGS84"
    north_m, east_m = np.mgrid[2985:-3000:-30, -2985:3000:30]
    transform = rasterio.Affine(30, 0, -3000, 0, -30, 3000)
    with rasterio.open(folder / "dem.tif", "w", "GTiff", 200, 200, 1, crs, transform, "float64") as dem:
        dem.write(400 + 12 * np.sin(east_m / 300) * np.sin(north_m / 400), 1)
    rng = np.random.default_rng(0)
    points = rng.normal(0, 120, (60, 2)) + np.repeat([(-600, 900), (700, 1000), (0, -800)], 20, axis=0)
    plan = loiterplan.plan(
        geopandas.GeoDataFrame(geometry=shapely.points(points), crs=crs),
        method="paper",
        uavs=3,
        wind=5,
        home=(frame.lat, frame.lon),
        landing_heading=90,
        dem=folder / "dem.tif",
        no_fly=geopandas.GeoDataFrame(geometry=[shapely.box(300, 400, 600, 550)], crs=crs),
    )
    plan.write(folder)
    return (folder / "plan.json").read_text(encoding="utf-8")


def test_a_real_plan_passes(planned, tmp_path, capsys):
    code, names = check_file(planned, tmp_path, capsys)
    assert code == 0
    assert names["PASS"] >= {"sight lines", "leg zones", "separation on the way"}


@pytest.mark.parametrize(
    ("check", "section", "field", "change"),
    [
        ("slot width", "limits", "wind_mps", 0.01),
        ("link power", "radio", "margin_db", 3),
        ("ring height", "limits", "min_height_m", 40),
        ("leg floor", "limits", "min_height_m", 40),
        ("leg gradient", "aircraft", "climb_mps", -2),
        ("leg zones", "limits", "zone_margin_m", 300),
        ("endurance", "aircraft", "reserve", 0.1),
        ("separation on the way", "airfield", "landing_s", 1200),
        ("ground heights", "home", "lon", 0.5),
    ],
)
def test_a_real_plan_fails_under_harder_terms(planned, check, section, field, change, tmp_path, capsys):
    stored = json.loads(planned)
    stored[section][field] += change
    code, names = check_file(json.dumps(stored), tmp_path, capsys)
    assert code == 3
    assert check in names["FAIL"]
