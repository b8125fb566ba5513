"""`study fleet`: the plan of `plan --uavs N` for each N, and the answer to "how many aircraft?"."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from loiterplan.checks import run_checks
from loiterplan.cli.table import table
from loiterplan.pipeline.job import build_job
from loiterplan.pipeline.monitor import make_plan
from loiterplan.pipeline.remedies import remedy
from loiterplan.result import require_safe
from loiterplan.settings.layers import load_settings, load_survey
from loiterplan.settings.schema import Settings
from loiterplan.studies.output import StudyFolder, csv_text, png_bytes
from loiterplan_core.control import Control, Progress
from loiterplan_core.errors import InputError, UnsafePlanError
from loiterplan_io.plan.palette import COLOURS
from loiterplan_io.survey import Survey

CSV_NAME, PLOT_NAME = "fleet.csv", "fleet.png"
_COLUMNS = ("uavs", "flying", "served", "unserved", "transmit_mj", "savings_mj", "longest_wait_laps", "note")


@dataclass(frozen=True)
class Outcome:
    """What the study keeps of one safe plan. Energies are a lap's, as flown."""

    uavs: int
    flying: int
    served: int
    transmit_mj: float
    savings_mj: float
    rota_laps: int = 1
    longest_wait_laps: int = 1
    stopped_early: bool = False
    reasons: Counter[str] = field(default_factory=Counter)
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def study_fleet(source: Path, output: Path, progress: Progress | None, **flags: Any) -> list[str]:
    """Write the table and the plot, and return the terminal's account, which ends with the answer."""
    settings = load_settings(**flags, uavs="auto")  # the study replaces a config file's own fleet size
    if settings.mission != "monitor":
        raise InputError("`fleet` sizes a monitor fleet. Take `mission` out of the config.")
    folder = StudyFolder(output, "fleet", (CSV_NAME, PLOT_NAME))
    survey = load_survey(source, settings)
    sensors, sizes = len(survey.ids), range(1, settings.max_uavs + 1)
    safe, refusals = {}, {}
    for uavs in sizes:
        if progress:
            progress(f"Planning with {uavs} aircraft", (uavs - 1) / len(sizes))
        try:
            safe[uavs] = _plan_with(survey, settings, uavs)
        except UnsafePlanError as error:
            refusals[uavs] = f"no safe plan: {error}"
    if not safe:
        raise UnsafePlanError(f"with up to {sizes[-1]} aircraft there is {refusals[1]}")

    best = max(safe.values(), key=lambda outcome: (outcome.served, -outcome.uavs))
    rows = [
        _row(safe[uavs], sensors)
        if uavs in safe
        else dict.fromkeys(_COLUMNS) | {"uavs": uavs, "note": refusals[uavs]}
        for uavs in sizes
    ]
    written = folder.write(
        {
            CSV_NAME: csv_text(_COLUMNS, [list(row.values()) for row in rows]),
            PLOT_NAME: png_bytes(_draw(rows, best, sensors)),
        }
    )
    return [
        f"{survey.name}: {sensors:,} sensors ({settings.method} method, {settings.objective} objective)",
        "",
        "Assumed:",
        *(f"  - {line}" for line in best.assumptions),
        *(f"Warning: {line}" for line in best.warnings),
        "",
        *_table(rows, best.rota_laps > 1),
        "",
        f"Wrote to {output}: {', '.join(path.name for path in written)}",
        "",
        *_answer(safe, best, sensors, settings),
    ]


def _plan_with(survey: Survey, settings: Settings, uavs: int) -> Outcome:
    # Each size gets its own scene, since the slowest and fastest of a mixed fleet shape the limits.
    control = Control(settings.time_limit_s)
    plan = make_plan(build_job(survey, settings.model_copy(update={"uavs": uavs})), control)
    require_safe(run_checks(plan))
    summary = plan.summary
    return Outcome(
        uavs,
        len(plan.uavs),
        summary.served,
        summary.transmit_mj,
        summary.savings_mj,
        plan.rota_laps,
        summary.fairness.longest_wait_laps if summary.fairness else 1,
        summary.stopped_early,
        Counter(device.unserved_reason for device in plan.devices if device.unserved_reason),
        plan.assumptions,
        plan.warnings,
    )


def _row(outcome: Outcome, sensors: int) -> dict[str, Any]:
    derived = {"unserved": sensors - outcome.served, "note": "stopped early" if outcome.stopped_early else ""}
    return {name: derived[name] if name in derived else getattr(outcome, name) for name in _COLUMNS}


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _table(rows: list[dict[str, Any]], rota: bool) -> list[str]:
    header = ["Aircraft", "Flying", "Served", "Unserved", "Sent (mJ a lap)", "Saved (mJ a lap)"]
    header += ["Longest wait (laps)"] * rota
    lines = table(header, [[_number(row[name]) for name in _COLUMNS[: len(header)]] for row in rows])
    notes = ["", *(row["note"] for row in rows)]
    return [f"{line}  {note}".rstrip() for line, note in zip(lines, notes, strict=True)]


def _verdict(best: Outcome, sensors: int) -> str:
    whom = "every sensor" if best.served == sensors else f"{best.served:,} of the {sensors:,} sensors"
    turns = f", over a rota of {best.rota_laps} laps" if best.rota_laps > 1 else ""
    return f"{best.flying} aircraft {'serves' if best.flying == 1 else 'serve'} {whom}{turns}"


def _answer(safe: dict[int, Outcome], best: Outcome, sensors: int, settings: Settings) -> list[str]:
    """`best` is the smallest fleet that serves the most."""
    how = f"Plan it with the same settings and --uavs {best.uavs}."
    if best.served == sensors:
        fewer = safe.get(best.uavs - 1)
        short = f" With {fewer.uavs}, {sensors - fewer.served:,} would go unserved." if fewer else ""
        return [f"Answer: {_verdict(best, sensors)}.{short} {how}"]
    lines = [f"Answer: no fleet of up to {settings.max_uavs} was found to serve every sensor."]
    for reason, count in best.reasons.most_common():
        lines.append(f"  {count:,} unserved: {reason}. {remedy(reason, settings, best.uavs)}")
    if settings.objective == "energy":
        lines.append("  The energy objective may leave sensors out; --objective coverage puts them first.")
    return [*lines, f"At best, {_verdict(best, sensors)}. {how}"]


def _draw(rows: list[dict[str, Any]], best: Outcome, sensors: int) -> Figure:
    """A size with no safe plan is a labelled gap in the curves."""
    uavs, served, transmit_mj, savings_mj = (
        np.array([row[name] for row in rows], dtype=float)
        for name in ("uavs", "served", "transmit_mj", "savings_mj")
    )
    figure = Figure(figsize=(10, 4.4), layout="constrained")
    figure.suptitle(_verdict(best, sensors))
    coverage, energy = figure.subplots(1, 2)
    coverage.axhline(sensors, color="#777777", linestyle=":", label="In the survey")
    coverage.plot(uavs, served, "o-", color=COLOURS[0], label="Served")
    coverage.plot(best.uavs, best.served, "o", markersize=14, fillstyle="none", color="black")
    coverage.set(ylabel="Sensors", ylim=(0, 1.08 * sensors))
    coverage.yaxis.set_major_locator(MaxNLocator(integer=True))
    energy.plot(uavs, savings_mj, "D-", color=COLOURS[3], label="Saved against full power")
    energy.plot(uavs, transmit_mj, "s-", color=COLOURS[1], label="Sent by the served sensors")
    energy.set(ylabel="Transmit energy in a lap (mJ)", ylim=(0, None))
    for axes in (coverage, energy):
        for size in uavs[np.isnan(served)]:
            axes.text(
                size,
                0.5,
                "no safe plan",
                rotation=90,
                ha="center",
                va="center",
                transform=axes.get_xaxis_transform(),
            )
        axes.set(xlabel="Aircraft", xlim=(0.5, len(rows) + 0.5))
        axes.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
        axes.grid(color="#e5e5e5")
        axes.legend(fontsize=9)
    return figure
