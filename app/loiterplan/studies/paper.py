"""`study paper`: the experiments of the paper's section VII."""

from collections.abc import Sequence
from pathlib import Path

from joblib import cpu_count

from loiterplan.cli.table import table
from loiterplan.studies import example
from loiterplan.studies.experiments import EXAMPLE_CASES, EXAMPLE_FIGURE, FIGURES, Row, rows_for, trials_for
from loiterplan.studies.networks import Case
from loiterplan.studies.output import StudyFolder, csv_text, png_bytes
from loiterplan.studies.plots import FLOWN, IDEAL, LOOKS, draw_curves
from loiterplan.studies.trials import EFFORT, Measures, Trial, plan_all, run_trials
from loiterplan_core.control import Control


def study_paper(
    output: Path, figures: Sequence[int], realisations: int, seed: int, workers: int | None, control: Control
) -> list[str]:
    """Write a CSV and a plot for each of `figures`, or for all, and return the terminal's account."""
    figures = sorted(set(figures)) or FIGURES
    folder = StudyFolder(output, "paper", [f"fig{n}.{kind}" for n in figures for kind in ("csv", "png")])
    trials, results = trials_for(figures, realisations, seed), []
    control.report("Preparing the solver", 0.0)
    workers = max(min(workers or cpu_count(), len(trials)), 1)
    for trial, measures in zip(trials, run_trials(trials, workers), strict=True):
        results.append((trial, measures))
        control.report(f"Network {trial.realisation + 1} of {realisations}", len(results) / len(trials))

    control.report("Drawing the figures", 1.0)
    written = folder.write(
        {name: content for n in figures for name, content in figure_files(n, results, seed).items()}
    )
    rows = [row for n in figures if n != EXAMPLE_FIGURE for row in rows_for(n, results)]
    count = realisations if trials else 1
    return [
        f"The paper's setting, with {count} random {'network' if count == 1 else 'networks'} for each point "
        f"(seed {seed}). The refined method makes {EFFORT:.0%} of its full search.",
        "",
        *_headline(rows),
        f"Wrote to {output}: {', '.join(path.name for path in written)}",
    ]


def figure_files(figure: int, results: Sequence[tuple[Trial, Measures]], seed: int) -> dict[str, str | bytes]:
    if figure == EXAMPLE_FIGURE:
        examples = [plan_all(Trial(case, seed, 0)) for case in EXAMPLE_CASES]
        header, drawn = example.HEADER, example.draw_example(examples)
        text = csv_text([*header, "seed"], [(*row, seed) for row in example.example_rows(examples)])
    else:
        rows = rows_for(figure, results)
        drawn = draw_curves(figure, rows)
        text = csv_text([*Row._fields, "seed"], [(*row, seed) for row in rows])
    return {f"fig{figure}.csv": text, f"fig{figure}.png": png_bytes(drawn)}


def _headline(rows: list[Row]) -> list[str]:
    """The case that the paper's conclusion quotes, if a figure held it."""
    case = Case()
    cells = {
        (row.method, row.quantity): f"{row.mean:,.0f}" + ("" if row.ci95 is None else f" ± {row.ci95:,.0f}")
        for row in rows
        if Case(row.sensors, row.uavs, row.clusters, row.area_m2) == case
    }
    if not cells:
        return []
    lines = [
        [look.name, cells[method, IDEAL], cells[method, FLOWN], cells[method, "served"]]
        for method, look in LOOKS.items()
        if (method, FLOWN) in cells
    ]
    return [
        f"{case.sensors} uniform sensors and {case.uavs} aircraft; no plan can save over "
        f"{cells['bound', 'savings_mj'].partition(' ')[0]} mJ a lap:",
        *table(["Method", "Ideal savings (mJ)", "As flown (mJ)", "Served"], lines),
        "",
    ]
