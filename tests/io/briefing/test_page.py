"""What can be said of map.html without a browser."""

import base64
import io
import re
import subprocess
import sys
from pathlib import Path

import folium
import numpy as np
import pytest
from PIL import Image

from loiterplan_core.airspace.terrain import Terrain
from loiterplan_io.briefing import briefing_html, briefing_map
from loiterplan_io.briefing.cards import item_numbers
from loiterplan_io.briefing.extent import opening_view
from loiterplan_io.briefing.profile import WIDTH, chart, heights
from loiterplan_io.briefing.relief import contours, shaded_relief
from loiterplan_io.missions import mission_files
from loiterplan_io.plan.document import CheckResult, Together
from support.drawn_plans import CHECKS, drawn_plan
from support.tour_plan import tour_plan

EVERY_OUTPUT = """
import hashlib
from support.drawn_plans import CHECKS, drawn_plan
from loiterplan_io import briefing
from loiterplan_io.gis import geojson, kml, schedule
plan = drawn_plan(hills=True, rota_laps=3)
texts = briefing.briefing_html(plan, CHECKS), geojson.plan_geojson(plan), kml.plan_kml(plan)
print(hashlib.sha256("".join([*texts, schedule.schedule_csv(plan)]).encode()).hexdigest())
"""


def words(plan, checks=CHECKS):
    body = briefing_html(plan, checks).split("<body>")[1].split("<script")[0]
    return " ".join(re.sub("<[^>]*>", " ", body).split())


def ground(height):
    x_m, y_m = np.meshgrid(*[np.arange(-1000, 1001, 10.0)] * 2)
    return Terrain(-1000, -1000, 10, height(x_m, y_m))


def test_another_process_writes_the_same_bytes(capsys, monkeypatch):
    exec(EVERY_OUTPUT, {})
    monkeypatch.setenv("PYTHONHASHSEED", "random")
    other = subprocess.check_output(
        [sys.executable, "-c", EVERY_OUTPUT], cwd=Path(__file__).parents[2], text=True
    )
    assert other == capsys.readouterr().out


def test_it_is_a_folium_map_that_renders_the_same_twice():
    briefing = briefing_map(drawn_plan(), CHECKS)
    assert isinstance(briefing, folium.Map)
    assert briefing.get_root().render() == briefing.get_root().render()


def test_ten_thousand_sensors_with_attributes_fit_in_three_megabytes():
    plan, random = drawn_plan(10_000, 60), np.random.default_rng(0)
    for device in plan.devices:
        device.attributes |= {f"reading_{k}": round(v, 3) for k, v in enumerate(random.uniform(0, 99, 20))}
    assert len(briefing_html(plan, CHECKS).encode()) < 3e6


def test_the_timetable_is_in_launch_order_with_windows_rounded_outwards():
    rows = "uav-3 0:00:00 0:31:10 – 0:34:31 0:36:11 uav-2 0:01:30 0:26:10 – 0:29:31 0:31:11 uav-1 0:03:00"
    assert rows in words(drawn_plan())


def test_a_collect_briefing_leads_with_what_was_asked():
    plan = tour_plan()
    plan.summary.flying_s, plan.summary.bound_s = 660, 600
    head = words(plan).split("Layers")[0]
    # The far side of the second ring is 1,733 m + 100 m from home.
    for part in ("4 of 5 sensors emptied", "12 kB", "2 flights, by 1 aircraft", "55 min", "1.8 km", plan.id):
        assert part in head
    assert "11 min flying, 10% over the lower bound" in head


def test_the_headline_says_how_many_are_together():
    plan = drawn_plan()
    plan.summary.together = Together(aircraft=3, duration_s=1259, airframes=3)
    assert "20 min with all 3 on their rings together" in words(plan)
    assert "airframe" not in words(plan)
    plan.summary.together = Together(aircraft=2, duration_s=300, airframes=2)
    assert "5 min with 2 on their rings together" in words(plan)
    assert "At most 2 of the 3 aircraft are on their rings at once. 2 airframes" in words(plan)


def test_only_a_study_speaks_of_the_bound_on_energy():
    assert "no plan can beat 330 mJ" in words(drawn_plan(study=True))
    assert "330 mJ" not in words(drawn_plan())


def test_a_check_that_warns_is_among_the_warnings_once():
    plan = drawn_plan()
    plan.warnings = ["--laps overrides the preset.", "Mind the mast."]
    text = words(plan)
    assert "Read 2 warnings before you fly" in text
    assert "Warnings endurance: --laps overrides the preset Mind the mast. Not served" in text


def test_the_sheet_says_what_a_return_and_a_lost_link_will_do():
    advice = words(tour_plan("px4")).split("Return and lost link")[1].split("Before each launch")[0]
    assert "On a return" in advice and "NAV_DLL_ACT" in advice


def test_the_hold_has_its_altitude():
    assert "Hold a circle of 80 m radius round home, 70 m above home" in words(tour_plan(landing=False))


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
def test_steps_have_the_numbers_of_their_lines_in_the_mission_file(autopilot):
    plan = tour_plan(autopilot)
    flight = plan.flights[0]
    lines = [line.split("\t") for line in mission_files(plan)[f"{flight.id}.waypoints"].splitlines()[1:]]
    for step, number in zip(flight.steps, item_numbers(plan, flight), strict=True):
        line = next(line for line in lines if int(line[0]) == number)
        assert [float(cell) for cell in line[8:11]] == [step.lat, step.lon, step.altitude_m]
        assert (line[3] == "16") == (step.kind == "waypoint")


def test_a_study_says_that_it_is_not_for_flight():
    text = words(drawn_plan(study=True))
    assert "not for flight" in text
    assert "Timetable" not in text


def test_a_failed_check_and_an_assumed_home_head_the_page():
    plan = drawn_plan()
    assert not re.search("Do not fly|Home is assumed", words(plan))
    plan.home.assumed = True
    head = words(plan, [*CHECKS, CheckResult(name="bank", status="fail", detail="")]).split("Layers")[0]
    assert "Do not fly. Failed: bank." in head
    assert "Home is assumed" in head
    assert "1 of 3 checks pass" in head


def test_the_view_takes_in_a_near_unserved_sensor_but_not_a_stray():
    plan = drawn_plan()
    plan.devices[-1].lat = 47.01
    assert (opening_view(plan).bounds[1][0], opening_view(plan).strays) == (47.01, 0)
    plan.devices[-1].lat = 0
    assert opening_view(plan).strays == 1
    assert opening_view(plan).bounds[0][0] > 46.99


def test_a_ring_has_its_heights_above_a_slope():
    # A 10% slope up to the east: 12 m either way under a ring of 120 m, flown 80 m above its centre.
    plan = drawn_plan(hills=True)
    found = heights(plan, ground(lambda x_m, y_m: 500 + 0.1 * x_m), plan.flights[0].steps)
    assert found.of_ring(2) == (68, 92)
    assert found.at_steps_m()[:2] == pytest.approx([30 - 20, 80], abs=0.01)


def test_a_narrow_ridge_under_a_leg_is_measured_and_drawn_in_its_place():
    # The second flight goes north from home, at 60 m when it is 550 m out.
    plan = tour_plan()
    steps = plan.flights[1].steps[:2]
    found = heights(plan, ground(lambda x_m, y_m: 1000 + 45.0 * (y_m == 550)), steps)
    assert found.above_ground_m(300, 800) == (15, 80)
    drawn = chart(plan, found, steps, [3, 4])
    x, y = np.array(drawn.ground[1:].split("V")[0].split(), dtype=float).reshape(-1, 2).T
    level_y, level_m = np.transpose(drawn.levels)
    assert x[y.argmin()] == pytest.approx(WIDTH * 550 / 800, abs=4)
    assert np.interp(45, level_m, level_y) == pytest.approx(y.min(), abs=1.5)
    assert [(number.x, number.text) for number in drawn.numbers] == [(375, "3"), (WIDTH, "4")]


def test_unknown_ground_gives_no_height_and_a_gap_in_the_chart():
    plan = tour_plan()
    steps = plan.flights[1].steps[:2]
    found = heights(plan, ground(lambda x_m, y_m: np.where(y_m == 550, np.nan, 1000)), steps)
    assert (found.above_ground_m(300, 800), found.above_ground_m(300, 400)) == (None, (40, 48))
    assert chart(plan, found, steps, []).ground.count("M") == 2


def test_contours_of_a_cone_are_circles():
    plan = drawn_plan()
    step_m, lines = contours(
        plan, ground(lambda x_m, y_m: 700 - 0.1 * np.hypot(x_m - 200, y_m).clip(max=750))
    )
    assert step_m == 5
    assert [level_m for level_m, _ in lines] == list(range(630, 700, 5))
    for level_m, line in lines:
        x_m, y_m = plan.frame.to_metres(*line.T)
        assert np.hypot(x_m - 200, y_m) == pytest.approx(10 * (700 - level_m), abs=1)


def test_relief_is_lit_from_the_north_west_and_lies_where_the_hill_is():
    plan = drawn_plan()
    relief = shaded_relief(
        plan, ground(lambda x_m, y_m: 600 - 0.4 * np.hypot(x_m - 400, y_m - 500).clip(max=200))
    )
    picture = np.asarray(Image.open(io.BytesIO(base64.b64decode(relief["url"].split(",")[1]))).convert("L"))
    (south, west), (north, east) = relief["bounds"]

    def shade(x_m, y_m):
        lon, lat = plan.frame.to_degrees(x_m, y_m)
        row, column = (
            np.array([(north - lat) / (north - south), (lon - west) / (east - west)]) * picture.shape
        )
        return int(picture[int(row), int(column)])

    assert shade(370, 530) - 10 > shade(-500, -500) > shade(430, 470) + 10
