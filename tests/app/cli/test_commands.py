import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from loiterplan.cli import main
from support.cases import SAMPLES

FARM = str(SAMPLES / "farm.csv")


def files(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def plan(folder, *flags, survey=FARM):
    return main(["plan", str(survey), "-o", str(folder), "--method", "paper", *flags])


def test_help_imports_nothing_heavy():
    script = (
        "import sys; from loiterplan.cli import main; main(['--help']); main(['plan', '--help']);"
        "sys.exit(' '.join({'numpy', 'scipy', 'geopandas', 'folium', 'numba'} & set(sys.modules)) or None)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "--landing-heading" in done.stdout


def test_a_plan_prints_its_assumptions_and_writes_every_output(tmp_path, capsys):
    assert plan(tmp_path, "--uavs", "1") == 0
    out, err = capsys.readouterr()
    assert err == ""
    for words in (
        "39.9990 N",
        "UNSERVED",
        "out of radio range",
        "Flat ground",
        "Home is assumed",
        "at full power",
        "map.html",
    ):
        assert words in out
    missions = {f"missions/uav-1.{suffix}" for suffix in ("waypoints", "plan", "param", "params")}
    assert (
        set(files(tmp_path))
        == {"plan.json", "plan.geojson", "plan.kml", "schedule.csv", "map.html", ".loiterplan-files"}
        | missions
    )


def test_the_same_seed_gives_the_same_bytes_in_another_process_and_on_export(tmp_path):
    arguments = ["plan", FARM, "--config", str(SAMPLES / "farm.toml"), "--uavs", "2", "-o"]
    assert main([*arguments, str(tmp_path / "a")]) == 0
    subprocess.run(
        [sys.executable, "-m", "loiterplan", *arguments, tmp_path / "b"], check=True, capture_output=True
    )
    assert main(["export", str(tmp_path / "a" / "plan.json"), "-o", str(tmp_path / "c")]) == 0
    assert files(tmp_path / "a") == files(tmp_path / "b") == files(tmp_path / "c")


def test_the_folder_is_locked_while_the_plan_is_made(tmp_path, monkeypatch, capsys):
    def plan_beside_another_run(*arguments, **options):
        with ThreadPoolExecutor() as other:
            codes.append(other.submit(plan, tmp_path).result())
        raise KeyboardInterrupt

    codes = []
    monkeypatch.setattr("loiterplan_io.folder_lock.PATIENCE_S", 0)
    monkeypatch.setattr("loiterplan.api.plan", plan_beside_another_run)
    assert (plan(tmp_path), codes) == (130, [2])
    assert "another run of loiterplan is using" in capsys.readouterr().err


def test_a_smaller_fleet_or_a_study_leaves_no_earlier_mission(tmp_path):
    assert plan(tmp_path, "--uavs", "3") == 0
    (tmp_path / ".loiterplan-files").unlink()  # as in a copy that lost its hidden files
    assert plan(tmp_path, "--uavs", "1") == 0
    assert {path.stem for path in (tmp_path / "missions").iterdir()} == {"uav-1"}
    assert plan(tmp_path, "--preset", "paper", "--demand", "4") == 0
    assert not (tmp_path / "missions").exists()


@pytest.mark.parametrize(
    ("content", "flags", "code", "words"),
    [
        (None, [], 2, "survey.csv"),
        ("", [], 2, "empty"),
        ("x,y\n493785,5181084\n", [], 2, "--crs"),
        ("lat,lon,demand\n46,7,-3\n", [], 2, "negative"),
        ("lat,lon\n46,7\n", ["--frobnicate"], 2, "--frobnicate"),
        ("lat,lon\n46,7\n", ["--config", "missing.toml"], 2, "missing.toml"),
        ("lat,lon\n46,7\n", ["--wind", "15"], 3, "wind"),
        ("lat,lon\n46,7\n", ["--home", "7,46"], 3, "LAT,LON"),
        ("lat,lon\n46,7\n", ["--radio", "lora-eu868", "--demand", "50000"], 3, "duty cycle"),
        ("lat,lon\n46,7\n", ["--demand", "1e12"], 3, "longer than a lap"),
    ],
)
def test_a_failure_is_a_short_message_and_keeps_the_earlier_outputs(
    tmp_path, capsys, content, flags, code, words
):
    survey, out = tmp_path / "survey.csv", tmp_path / "out"
    assert plan(out, "--uavs", "1") == 0
    before, _ = files(out), capsys.readouterr()
    if content is not None:
        survey.write_text(content)
    assert plan(out, *flags, survey=survey) == code
    message = capsys.readouterr().err
    assert message.startswith("error: ")
    assert words in message
    assert len(message.splitlines()) <= 2
    assert files(out) == before


def test_an_unwritable_folder_is_bad_input(tmp_path, capsys):
    (tmp_path / "file").write_text("")
    assert plan(tmp_path / "file" / "out") == 2
    assert "-o" in capsys.readouterr().err


def test_a_tampered_plan_is_never_exported(tmp_path):
    assert plan(tmp_path / "a", "--uavs", "1") == 0
    stored = json.loads((tmp_path / "a" / "plan.json").read_text("utf-8"))
    stored["uavs"][0]["altitude_m"] = 5
    (tmp_path / "a" / "plan.json").write_text(json.dumps(stored))
    assert main(["export", str(tmp_path / "a"), "-o", str(tmp_path / "b")]) == 3
    assert not (tmp_path / "b").exists()


def test_export_switches_autopilot_or_says_why_not(tmp_path, capsys):
    assert plan(tmp_path, "--uavs", "1") == 0
    assert main(["export", str(tmp_path), "--autopilot", "px4"]) == 2
    assert "--landing-heading" in capsys.readouterr().err
    assert plan(tmp_path, "--uavs", "1", "--landing-heading", "90") == 0
    assert main(["export", str(tmp_path), "--autopilot", "px4"]) == 0
    assert json.loads((tmp_path / "missions" / "uav-1.plan").read_text())["mission"]["firmwareType"] == 12


def test_init_never_overwrites(tmp_path):
    path = tmp_path / "mine.toml"
    assert main(["init", str(path)]) == 0
    assert plan(tmp_path / "out", "--config", str(path), "--uavs", "1") == 0
    path.write_text("mine")
    assert main(["init", str(path)]) == 2
    assert path.read_text() == "mine"


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send Ctrl-C to one process")
def test_ctrl_c_writes_the_best_plan_so_far(tmp_path):
    command = [
        sys.executable,
        "-m",
        "loiterplan",
        "plan",
        SAMPLES / "clusters.geojson",
        "--preset",
        "paper",
        "--uavs",
        "12",
        "-o",
        tmp_path,
    ]
    with subprocess.Popen(
        command,
        env=os.environ | {"LOITERPLAN_PROGRESS": "lines"},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background shell ignores it
    ) as process:
        next(line for line in process.stderr if "Refining" in line)
        process.send_signal(signal.SIGINT)
        process.communicate()
    assert process.returncode == 0
    assert json.loads((tmp_path / "plan.json").read_text("utf-8"))["summary"]["stopped_early"]
    assert main(["check", str(tmp_path)]) == 0


def test_every_no_fly_file_counts(tmp_path):
    mast = tmp_path / "mast.csv"
    mast.write_text('name,wkt\nMast,"POLYGON((-3.91 39.99,-3.909 39.99,-3.909 39.991,-3.91 39.99))"\n')
    assert (
        plan(
            tmp_path / "out",
            "--uavs",
            "1",
            "--no-fly",
            str(mast),
            "--no-fly",
            str(SAMPLES / "farm-no-fly.geojson"),
        )
        == 0
    )
    zones = json.loads((tmp_path / "out" / "plan.json").read_text("utf-8"))["no_fly"]
    assert [zone["name"] for zone in zones] == ["Mast", "Farmyard"]


@pytest.mark.parametrize("typed", ["survey[1].csv", "survey[1].*", "~/survey[1].csv"])
def test_windows_takes_brackets_as_part_of_a_name(typed, tmp_path, monkeypatch, capsys):
    for name in ("survey[1].csv", "survey1.csv"):
        (tmp_path / name).write_text("id,lon,lat\na,8.5,47.3\n")
    monkeypatch.chdir(tmp_path)
    for home in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(home, str(tmp_path))
    windows = SimpleNamespace(platform="win32", argv=["loiterplan", "inspect", typed])
    windows.stdout, windows.stderr = sys.stdout, sys.stderr
    monkeypatch.setattr("loiterplan.cli.sys", windows)
    assert main() == 0
    assert "survey[1].csv" in capsys.readouterr().out
