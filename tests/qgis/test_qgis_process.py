"""The zip in a clean profile, run through `qgis_process` with the real command."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import geopandas
import numpy as np
import pytest
import rasterio
import shapely

from loiterplan.settings import presets
from support.qgis_install import LOITERPLAN, ROOT, arguments

SHARED = ROOT.parent / "shared"
UTM, WEST_M, SOUTH_M = "EPSG:32631", 640_000, 5_650_000


def save(path, shapes, **columns):
    geopandas.GeoDataFrame(columns, geometry=list(shapes), crs=UTM).to_file(path)
    return path


@pytest.fixture
def survey(tmp_path):
    east_m, north_m = np.random.default_rng(0).uniform(0, 500, (2, 30))
    points = shapely.points(WEST_M + east_m, SOUTH_M + north_m)
    return save(
        tmp_path / "north field.shp", points, tag=[f"{n:03}" for n in range(30)], load=range(100, 130)
    )


@pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is absent")
def test_cook_east_passes_the_referee(qgis, tmp_path):
    results, _ = qgis.plan(INPUT=SHARED / "surveys/cook-east/All_CookEast.shp", OUTPUT_FOLDER=tmp_path)
    assert (results["SERVED"], results["UNSERVED"]) == (369, 0)
    referee = [sys.executable, SHARED / "tools/referee.py", results["PLAN"]]
    verdict = subprocess.run(referee, capture_output=True, text=True)
    assert verdict.returncode == 0, verdict.stdout + verdict.stderr


def test_every_input_reaches_a_plan_that_passes_its_checks(qgis, survey, tmp_path):
    zone = shapely.box(WEST_M + 600, SOUTH_M + 600, WEST_M + 700, SOUTH_M + 700)
    area = shapely.box(WEST_M - 2000, SOUTH_M - 2000, WEST_M + 2500, SOUTH_M + 2500)
    grid = rasterio.Affine(50, 0, WEST_M - 2500, 0, -50, SOUTH_M + 3000)
    with rasterio.open(tmp_path / "ground.bil", "w", "ENVI", 110, 110, 1, UTM, grid, "float32") as dem:
        dem.write(np.full((1, 110, 110), 1000, "float32"))
        dem.units = ["ft"]
    (tmp_path / "site.toml").write_text('seed = 7\nuavs = 1\nradio = "xbee24"\n')
    results, log = qgis.plan(
        INPUT=survey,
        OUTPUT_FOLDER=tmp_path / "plans é" / "first",
        ID_FIELD="tag",
        DEMAND_FIELD="load",
        UAVS=2,
        AIRCRAFT="px4-default",
        AUTOPILOT="px4",
        ENVIRONMENT="urban",
        HOME=f"{WEST_M - 300},{SOUTH_M} [{UTM}]",
        LANDING_HEADING=90,
        WIND=2.5,
        DEM=tmp_path / "ground.bil",
        NO_FLY=save(tmp_path / "mast.gpkg", [zone], name=["mast"]),
        AREA=save(tmp_path / "farm.gpkg", [area]),
        CONFIG=tmp_path / "site.toml",
        RINGS=tmp_path / "rings.gpkg",
        SENSORS=tmp_path / "sensors.gpkg",
    )
    assert subprocess.run([LOITERPLAN, "check", results["PLAN"]], capture_output=True).returncode == 0
    plan = json.loads((tmp_path / "plans é" / "first" / "plan.json").read_bytes())
    assert (plan["seed"], plan["radio"]["name"], len(plan["uavs"])) == (7, "xbee24", 2)
    assert (plan["aircraft"]["name"], plan["autopilot"]) == ("px4-default", "px4")
    assert (plan["radio"]["environment"], plan["limits"]["wind_mps"]) == ("urban", 2.5)
    assert plan["airfield"]["approach"]["heading_deg"] == 90
    assert ([zone["name"] for zone in plan["no_fly"]], len(plan["operating_area"])) == (["mast"], 1)
    assert plan["home"]["elevation_m"] == pytest.approx(304.8)
    home = geopandas.GeoSeries.from_xy([plan["home"]["lon"]], [plan["home"]["lat"]], crs=4326).to_crs(UTM)
    assert home[0].distance(shapely.Point(WEST_M - 300, SOUTH_M)) < 0.05

    given, sensors = geopandas.read_file(survey), geopandas.read_file(results["SENSORS"]).to_crs(UTM)
    assert (list(sensors["id"]), list(sensors["demand"])) == (list(given["tag"]), list(given["load"]))
    assert sensors.distance(given).max() < 0.05
    assert results["SERVED"] == sensors["served"].sum() == plan["summary"]["served"]
    rings = geopandas.read_file(results["RINGS"]).to_crs(UTM)
    assert list(rings.length) == pytest.approx(
        [2 * np.pi * uav["radius_m"] for uav in plan["uavs"]], rel=2e-3
    )
    assert results["MAP"] == str(tmp_path / "plans é" / "first" / "map.html")
    assert (tmp_path / "plans é" / "first" / "map.html").is_file()
    assert any(line.startswith("“north field”: 30 sensors") for line in log["info"])
    first = plan["uavs"][0]
    assert any(
        line.startswith(first["id"]) and f"radius {first['radius_m']:g} m;" in line for line in log["info"]
    )


@pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is absent")
def test_a_debrief_gives_the_sensors_that_remain_as_a_layer(qgis, tmp_path):
    flown = SHARED / "logs/arduplane"
    results, log = qgis.run(
        "debrief",
        PLAN=flown / "plan.json",
        LOGS=flown / "uav-1.tlog",
        FLIGHT_IDS="uav-1",
        OUTPUT_FOLDER=tmp_path / "out",
        REMAINING=tmp_path / "left.gpkg",
    )
    left, written = (geopandas.read_file(tmp_path / name) for name in ("left.gpkg", "out/remaining.geojson"))
    assert 0 < results["SENSORS_LEFT"] == len(left)
    assert left[["id", "demand"]].values.tolist() == written[["id", "demand"]].values.tolist()
    assert all(Path(results[name]).is_file() for name in ("MAP", "DEBRIEF", "CALIBRATION"))
    assert any(line.startswith("uav-1") for line in log["info"])


def test_a_ring_that_was_moved_in_the_layer_is_kept(qgis, survey, tmp_path):
    first, _ = qgis.plan(INPUT=survey, UAVS=1, OUTPUT_FOLDER=tmp_path / "a", RINGS=tmp_path / "a.gpkg")
    rings = geopandas.read_file(first["RINGS"]).to_crs(UTM)
    rings.geometry = rings.translate(40, 0)
    rings.to_file(tmp_path / "moved.gpkg")
    second, _ = qgis.plan(
        INPUT=survey,
        KEPT_RINGS=tmp_path / "moved.gpkg",
        OUTPUT_FOLDER=tmp_path / "b",
        RINGS=tmp_path / "b.gpkg",
    )
    kept = geopandas.read_file(second["RINGS"]).to_crs(UTM)
    assert kept.geometry[0].hausdorff_distance(rings.geometry[0]) < 0.5
    assert kept.altitude_m[0] == rings.altitude_m[0]


def test_a_collect_plan_takes_its_demand_flights_and_endurance(qgis, survey, tmp_path):
    asked = {"MISSION": "collect", "DEMAND": "200 kB", "FLIGHTS": 2, "ENDURANCE": 20}
    results, _ = qgis.plan(INPUT=survey, OUTPUT_FOLDER=tmp_path, SLOTS=tmp_path / "slots.gpkg", **asked)
    plan = json.loads((tmp_path / "plan.json").read_bytes())
    assert (plan["mission"], plan["aircraft"]["endurance_s"]) == ("collect", 1200)
    assert {device["demand"] for device in plan["devices"]} == {200_000}
    assert (results["FLEET_SIZE"], results["FLIGHT_COUNT"]) == (1, 2)
    assert results["SERVED"] == plan["summary"]["served"]
    assert len(geopandas.read_file(results["SLOTS"])) == len(plan["slots"])


def test_the_manuals_example_plans_the_farm(qgis):
    manual = (ROOT / "docs" / "qgis.md").read_text(encoding="utf-8")
    example = re.search(r"^qgis_process (run .*?)```", manual, re.DOTALL | re.MULTILINE)[1]
    shutil.copytree(ROOT / "sample_data", qgis.home / "sample_data")
    run = qgis.process(*shlex.split(example.replace("\\\n", "")))
    assert run.returncode == 0, run.stdout + run.stderr
    plan = json.loads((qgis.home / "exports" / "qgis" / "plan.json").read_bytes())
    assert len(plan["uavs"]) == 2 and plan["terrain"] and plan["no_fly"]


def test_bad_input_fails_in_the_dialogs_words(qgis, survey, tmp_path):
    parameters = {"INPUT": survey, "OUTPUT_FOLDER": tmp_path / "out", "AUTOPILOT": "px4"}
    run = qgis.process("run", "loiterplan:plan", "--", *arguments(parameters))
    assert run.returncode != 0
    assert "“Landing heading”" in run.stderr and "Traceback" not in run.stderr
    assert not (tmp_path / "out" / "plan.json").exists()


def test_a_missing_command_says_how_to_install_it(qgis, survey, tmp_path):
    words = arguments({"INPUT": survey, "OUTPUT_FOLDER": tmp_path / "out"})
    run = qgis.process("run", "loiterplan:plan", "--", *words, LOITERPLAN_EXECUTABLE="")
    assert run.returncode != 0
    assert "pip install ." in run.stderr and "Traceback" not in run.stderr


def test_the_dialog_offers_the_commands_presets(qgis):
    text = qgis.process("--json", "help", "loiterplan:plan").stdout
    parameters = json.loads(text[text.index("{\n") :])["parameters"]
    assert {name for name, about in parameters.items() if not about["optional"]} == {"INPUT", "OUTPUT_FOLDER"}
    for section, known in presets.BY_SECTION.items():
        # The paper's setting and LoRa's slower spreading factors are left to the config file.
        usual = {name for name in known if name != "paper" and "-sf" not in name}
        assert set(parameters[section.upper()]["raw_definition"]["options"]) == usual
