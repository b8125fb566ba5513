import csv
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image
from scipy import stats

from loiterplan.cli import main
from loiterplan.studies import experiments
from loiterplan.studies.experiments import EXPERIMENTS, FIGURES, mean_and_ci95, rows_for, trials_for
from loiterplan.studies.networks import Case, network
from loiterplan.studies.plots import draw_curves
from loiterplan.studies.trials import Measure, Trial, plan_all, run_trial, run_trials
from loiterplan_core.paper.method import plan_paper


def read_csv(path):
    with path.open(newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.fixture
def few_cases(monkeypatch):
    for figure in (3, 4):
        monkeypatch.setitem(EXPERIMENTS, figure, EXPERIMENTS[figure]._replace(cases=[Case(100), Case()]))


def test_fleet_sizes_share_their_sensors_but_realisations_and_seeds_do_not():
    x_m = network(Case(uavs=2), 0, 0).sensors.x_m

    assert np.array_equal(x_m, network(Case(uavs=5), 0, 0).sensors.x_m)
    assert not np.isin(x_m, network(Case(uavs=2), 0, 1).sensors.x_m).any()
    assert not np.isin(x_m, network(Case(uavs=2), 1, 0).sensors.x_m).any()


def test_networks_follow_the_papers_distributions():
    uniform = network(Case(5000, area_m2=160_000), 0, 0).sensors
    cluster = network(Case(5000, clusters=1), 0, 0).sensors

    assert stats.kstest(np.append(uniform.x_m, uniform.y_m), stats.uniform(0, 400).cdf).pvalue > 0.001
    assert set(uniform.demand) == set(range(1, 11))
    assert np.cov(cluster.x_m, cluster.y_m) == pytest.approx(300 * np.eye(2), abs=25)


def test_the_study_measures_the_planners_own_paper_method():
    plans = plan_all(Trial(Case(clusters=5), 0, 0))
    planned, studied = plan_paper(plans.problem, plans.seed), plans.solutions["mes_ilb"]

    assert studied.rings == planned.rings
    assert np.array_equal(studied.laps[0].uav, planned.laps[0].uav)
    assert np.array_equal(studied.laps[0].middle_rad, planned.laps[0].middle_rad)


def test_each_stage_saves_more_and_none_passes_the_bound():
    measures = run_trial(Trial(Case(), 0, 0))
    methods = ("random_kmeans", "mes_kmeans", "mes_ilb", "refined")
    ideal_mj, flown_mj = (
        np.array([measures[Measure(method, quantity)] for method in methods])
        for quantity in ("ideal_savings_mj", "flown_savings_mj")
    )
    bound_mj = measures[Measure("bound", "savings_mj")]

    assert bound_mj == pytest.approx(3 * 34 * (50 - 8.86), rel=1e-3)  # three full laps from 100 m overhead
    assert np.all(np.diff(flown_mj) > 0)
    assert np.all((flown_mj < ideal_mj) & (ideal_mj < bound_mj))
    assert measures[Measure("greedy_ilb", "flown_savings_mj")] < flown_mj[2]


def test_freshness_trades_energy_for_coverage():
    measures = run_trial(Trial(Case(300, uavs=1), 0, 0, (0.0, 1.0)))
    for method in ("mes_ilb", "refined"):
        stale, fresh = (
            {key.quantity: value for key, value in measures.items() if key[::2] == (method, phi)}
            for phi in (0, 1)
        )
        assert stale["served"] < fresh["served"] == fresh["reachable"]
        assert stale["flown_savings_mj"] > fresh["flown_savings_mj"]
        assert stale["jain_index"] < fresh["jain_index"]


def test_the_number_of_workers_changes_no_number():
    trials = [Trial(Case(200, 2, clusters), 7, realisation) for clusters in (0, 3) for realisation in (0, 1)]

    assert list(run_trials(trials, 2)) == list(run_trials(trials, 1))


def test_figures_share_their_runs():
    everything = trials_for(FIGURES, 2, 0)

    assert len({(trial.case, trial.realisation) for trial in everything}) == len(everything)
    assert [t.case for t in trials_for([3, 4, 7], 1, 0)] == [t.case for t in trials_for([7], 1, 0)]
    assert {trial.case for trial in everything if trial.freshness} == {Case(800)}


def test_the_interval_is_students():
    values = [3.0, 4.5, 4.0, 7.25]
    low, high = stats.ttest_1samp(values, 0).confidence_interval(0.95)

    assert mean_and_ci95(values) == pytest.approx(((low + high) / 2, (high - low) / 2), abs=1e-4)
    assert mean_and_ci95([2.0]) == (2.0, None)


def test_every_figure_plots_the_means_of_its_rows():
    """A number that encodes its case stands in for each run, so a curve drawn from the wrong rows shows."""
    lap = run_trial(Trial(Case(40, 1), 0, 0, experiments.FRESHNESS))
    results = [
        (
            trial,
            dict.fromkeys(
                lap, trial.case.sensors + 10 * trial.case.uavs + trial.case.clusters / 100 + trial.realisation
            ),
        )
        for trial in trials_for(FIGURES, 3, 0)
    ]
    by_sensors, by_uavs = [131, 231, 331, 431, 531, 631, 831], np.arange(521, 572, 10)
    expected = {
        3: [by_sensors] * 2,
        4: [by_uavs] * 2,
        5: [np.arange(221, 772, 110)] * 2,
        7: [by_sensors, by_uavs],
        8: [by_uavs[:5] + clusters / 100 for clusters in (0, 10, 5, 3)],
        9: [[831] * 5] * 3,
    }
    for figure, panels in expected.items():
        for axes, means in zip(draw_curves(figure, rows_for(figure, results)).axes, panels, strict=True):
            curves = [line for line in axes.lines if line.get_linestyle() != "None"]
            assert len(curves) >= 2
            assert all(list(line.get_ydata()) == pytest.approx(list(means)) for line in curves)


def test_the_command_writes_a_table_and_a_plot_and_keeps_other_figures(few_cases, tmp_path, capsys):
    run = ["study", "paper", "-o", str(tmp_path), "--workers", "1", "--seed", "3"]
    assert main([*run, "--realisations", "2", "--figure", "3"]) == 0
    before = {path.name: path.read_bytes() for path in tmp_path.glob("fig*")}
    assert main([*run, "--realisations", "1", "--figure", "4"]) == 0

    key = Measure("mes_ilb", "flown_savings_mj")
    mean_mj = np.mean([run_trial(Trial(Case(), 3, realisation))[key] for realisation in range(2)])
    rows = {(row["sensors"], row["method"], row["quantity"]): row for row in read_csv(tmp_path / "fig3.csv")}
    assert float(rows["500", *key[:2]]["mean"]) == pytest.approx(mean_mj)
    assert f"{mean_mj:,.0f} ± " in capsys.readouterr().out
    assert {row["ci95"] for row in read_csv(tmp_path / "fig4.csv")} == {""}
    assert before == {name: (tmp_path / name).read_bytes() for name in ("fig3.csv", "fig3.png")}
    with Image.open(tmp_path / "fig4.png") as image:
        assert len(image.getcolors()) > 10


def test_the_example_lists_each_sensor_within_reach_of_its_ring(tmp_path):
    assert main(["study", "paper", "-o", str(tmp_path), "--figure", "6"]) == 0
    rows = [
        row
        for row in read_csv(tmp_path / "fig6.csv")
        if (row["sensors"], row["method"]) == ("500", "mes_ilb")
    ]
    rings = {row["uav"]: row for row in rows if row["kind"] == "ring"}
    sensors = [row for row in rows if row["kind"] == "sensor"]

    assert (len(rings), len(sensors)) == (3, 500)
    for uav, ring in rings.items():
        own = [row for row in sensors if row["uav"] == uav]
        distance_m = np.hypot(
            *([float(row[axis]) - float(ring[axis]) for row in own] for axis in ("x_m", "y_m"))
        )
        assert np.abs(distance_m - float(ring["radius_m"])).max() < 119  # the reach from 100 m up
        assert 490 <= sum(int(row["demand"]) for row in own) <= 500


def test_a_file_in_the_way_is_refused_before_any_work(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("LOITERPLAN_PROGRESS", "lines")
    (tmp_path / "fig5.csv").write_text("mine")

    assert main(["study", "paper", "-o", str(tmp_path)]) == 2
    assert capsys.readouterr().err.startswith(f"error: {tmp_path / 'fig5.csv'} is in the way")
    assert (tmp_path / "fig5.csv").read_text() == "mine"


@pytest.mark.parametrize("flag", ["--figure=2", "--realisations=0", "--workers=0", "--seed=-1", "--figure=x"])
def test_a_bad_flag_is_named(flag, tmp_path, capsys):
    assert main(["study", "paper", "-o", str(tmp_path), flag]) == 2
    assert flag.partition("=")[0] in capsys.readouterr().err


def test_help_imports_nothing_heavy():
    script = (
        "import sys; from loiterplan.cli import main\n"
        "assert [main(['study', name, '--help']) for name in ('paper', 'fleet')] == [0, 0]\n"
        "assert not {'numpy', 'matplotlib', 'joblib'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0
