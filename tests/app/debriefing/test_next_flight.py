"""The printed command plans what is left, with all else as before."""

import shlex
import shutil

import pytest

import loiterplan
from loiterplan.cli import main
from loiterplan_io.plan.file import read_plan
from support.cases import ROOT
from support.following import follow
from support.logged_flights import answers, fly, tlog_bytes, write_records

SAMPLES = ROOT / "sample_data"
CONFIG = {
    "radio": {"preset": "lora-eu868", "extra_loss_db": 21, "wake_s": 0.5},
    "environment": "urban",
    "aircraft": {"preset": "parrot-disco", "cruise_mps": 15.5, "endurance_s": 2000},
    "limits": {"max_height_m": 110, "zone_margin_m": 30},
    "site": {"home": [39.99865, -3.9], "landing_heading_deg": 270, "wind_mps": 3, "wind_from_deg": 250},
}


def test_the_next_plan_has_the_same_settings_and_never_goes_without_its_terrain(
    tmp_path, monkeypatch, capsys
):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    files = {"dem": SAMPLES / "farm-dem.tif", "no_fly": SAMPLES / "farm-no-fly.geojson"}
    box = (-3.911, 40.0, -3.908, 40.003)
    loiterplan.plan(SAMPLES / "farm.csv", config=CONFIG, uavs=1, laps=2, demand=40, bbox=box, **files).write(
        "a"
    )
    plan = read_plan(tmp_path / "work" / "a")
    moments = fly(plan, "uav-1", rate_hz=2)
    (tmp_path / "log").write_bytes(tlog_bytes(plan, moments))
    records = answers(plan, moments, follow(plan, "uav-1", moments), lambda _: 24, spread_db=1)
    write_records(tmp_path / "got.csv", records[:-3])

    def command():
        arguments = ["a", "--log", str(tmp_path / "log"), "--received", str(tmp_path / "got.csv")]
        assert main(["debrief", *arguments, "-o", "day 1's"]) == 0
        printed = capsys.readouterr().out
        return printed, shlex.split(printed.splitlines()[-1])[1:]

    printed, words = command()
    assert "does not know where its terrain" in printed
    assert main(words) == main([word for word in words if "dem" not in word]) == 2

    shutil.copy(files["dem"], ".")
    assert main(command()[1]) == 0
    after = read_plan(tmp_path / "work" / "day 1's" / "next")
    assert (after.mission, after.summary.served) == ("collect", 3)
    assert {(d.id, d.demand) for d in after.devices} == {(r["device"], 40) for r in records[-3:]}
    assert (after.home, after.limits, after.aircraft) == (plan.home, plan.limits, plan.aircraft)
    assert after.radio.extra_loss_db == pytest.approx(24, abs=1)
    assert after.radio.model_copy(update={"extra_loss_db": 21, "margin_db": 10}) == plan.radio
    assert after.uavs[0].airspeed_mps == pytest.approx(plan.uavs[0].airspeed_mps, abs=0.03)
    assert after.airfield.approach.heading_deg == plan.airfield.approach.heading_deg
    assert (after.terrain.source, after.no_fly[0].name) == (plan.terrain.source, plan.no_fly[0].name)
