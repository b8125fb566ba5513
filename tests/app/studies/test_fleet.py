import csv

import numpy as np
import pytest

import loiterplan
from loiterplan.cli import main
from loiterplan.studies import fleet


@pytest.fixture
def survey(tmp_path):
    """Two knots of 6 sensors, 2 km apart: under the paper's preset each needs an aircraft of its own."""
    rng = np.random.default_rng(0)
    places = np.repeat([[5.0, 52.0], [5.03, 52.0]], 6, axis=0) + rng.uniform(0, 0.0005, (12, 2))
    path = tmp_path / "knots.csv"
    path.write_text("lon,lat\n" + "".join(f"{lon:.7f},{lat:.7f}\n" for lon, lat in places))
    return path


@pytest.fixture
def study(survey, tmp_path, capsys):
    def run(*flags):
        assert main(["study", "fleet", str(survey), "-o", str(tmp_path / "out"), *flags]) == 0
        with (tmp_path / "out" / "fleet.csv").open(newline="") as stream:
            return list(csv.DictReader(stream)), capsys.readouterr().out.splitlines()

    return run


QUICK = ("--preset=paper", "--method=paper")


@pytest.mark.parametrize(
    "options",
    [
        {
            "method": "paper",
            "wind": 3,
            "radio": "lora-us915",
            "config": "[[uav]]\n[[uav]]\ncruise_mps = 21\n",
        },
        {"preset": "paper", "seed": 4, "demand": 100, "freshness": 1, "rota_laps": 3, "config": "uavs = 1\n"},
    ],
    ids=["mixed fleet in the field", "refined rota"],
)
def test_each_row_is_what_plan_gives(options, study, survey, tmp_path):
    (tmp_path / "own.toml").write_text(options["config"])
    options = options | {"config": tmp_path / "own.toml"}
    rows, _ = study(
        "--max-uavs=2", *(f"--{name.replace('_', '-')}={value}" for name, value in options.items())
    )

    assert [row["uavs"] for row in rows] == ["1", "2"]
    for row in rows:
        plan = loiterplan.plan(survey, uavs=int(row["uavs"]), **options)
        assert int(row["flying"]) == len(plan.orbits)
        for name in ("served", "transmit_mj", "savings_mj"):
            assert float(row[name]) == plan.summary[name]


def test_it_ends_with_the_smallest_fleet_that_serves_everyone(study):
    rows, lines = study(*QUICK, "--max-uavs=3")

    assert [row["unserved"] for row in rows][1:] == ["0", "0"]
    assert lines[-1].startswith("Answer: 2 aircraft serve every sensor.")
    assert lines[-1].endswith("--uavs 2.")


def test_too_few_aircraft_get_the_reason_and_the_remedy(study):
    _, lines = study("--preset=paper", "--max-uavs=1")
    answer = "\n".join(lines).partition("Answer: ")[2]

    assert answer.startswith("no fleet of up to 1 ")
    assert "6 unserved: out of radio range of every ring. Raise --max-uavs" in answer
    assert lines[-1].startswith("At best, 1 aircraft serves 6 of the 12 sensors.")


def test_a_size_with_no_safe_plan_is_a_row_that_says_so(study):
    """The paper's one ring starts between the knots, and reaches neither."""
    rows, lines = study(*QUICK, "--max-uavs=2")

    assert rows[0]["note"].startswith("no safe plan: no sensor can be served")
    assert (rows[0]["served"], rows[1]["served"]) == ("", "12")
    assert any(line.split()[:2] == ["1", "-"] and "no safe plan" in line for line in lines)


def test_a_plan_that_fails_a_check_is_never_the_answer(study, monkeypatch):
    make_plan = fleet.make_plan

    def too_weak_with_two(job, control):
        plan = make_plan(job, control)
        if job.settings.uavs == 2:
            plan.slots[0] = plan.slots[0].model_copy(update={"power_mw": 1e-3})
        return plan

    monkeypatch.setattr(fleet, "make_plan", too_weak_with_two)
    rows, lines = study(*QUICK, "--max-uavs=3")

    assert rows[1]["note"].startswith("no safe plan: the plan fails")
    assert lines[-1].endswith("--uavs 3.")


def test_no_safe_plan_at_any_size_exits_3_and_writes_nothing(survey, tmp_path, capsys):
    assert main(["study", "fleet", str(survey), "-o", str(tmp_path / "out"), "--wind=30"]) == 3
    assert "a wind of 30 m/s" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_study_and_a_plan_share_a_folder(study, survey, tmp_path):
    def contents():
        return {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}

    plan = loiterplan.plan(survey, preset="paper", method="paper", uavs=2)
    plan.write(tmp_path / "out")
    planned = contents()
    study(*QUICK, "--max-uavs=2")
    both = contents()
    plan.write(tmp_path / "out")
    study(*QUICK, "--max-uavs=2")

    assert planned.items() < both.items()
    assert contents() == both
