"""The terminal's account of a plan."""

import shutil
import textwrap
from collections import Counter
from pathlib import Path

import numpy as np

from loiterplan.cli.inspection import location_of
from loiterplan.pipeline.notes import REMEDIES
from loiterplan.result import all_warnings
from loiterplan_io.plan.document import CheckResult, PlanDocument
from loiterplan_io.text import printable

MAX_ROWS = 20
MAX_NAMES = 4


def table(header: list[str], rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return [
        "  "
        + "  ".join(
            cell.rjust(w) if n else cell.ljust(w) for n, (cell, w) in enumerate(zip(row, widths, strict=True))
        )
        for row in (header, *rows)
    ]


def summary_lines(
    plan: PlanDocument, checks: list[CheckResult], written: list[Path], terminal: bool
) -> list[str]:
    """Long lines are wrapped only on a terminal, so that a log holds one fact to a line."""
    passed = sum(check.status == "pass" for check in checks)
    sections = [
        _headline(plan),
        _aircraft(plan) if plan.mission == "monitor" else [],
        _energy(plan),
        ["Assumed:", *(f"  - {line}" for line in plan.assumptions)],
        [f"Warning: {line}" for line in all_warnings(plan, checks)],
        [
            f"{passed} of {len(checks)} checks pass"
            + "".join(f"; {c.name}: {c.status}" for c in checks if c.status != "pass")
            + ".",
            *written_lines(written),
        ],
    ]
    width = max(shutil.get_terminal_size().columns, 60) if terminal else 10**6
    lines: list[str] = []
    for section in filter(None, sections):
        for line in map(printable, section):
            lines += (
                [line]
                if section is sections[1]
                else textwrap.wrap(
                    line, width, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
                )
            )
        lines.append("")
    return lines[:-1]


def written_lines(written: list[Path]) -> list[str]:
    folder = written[0].parent
    names = [path.name for path in written if path.parent == folder]
    missions = [path for path in written if path.parent != folder]
    if missions:
        parts = [path.name.split(".", 1) for path in missions]
        stems = list(dict.fromkeys(stem for stem, _ in parts))
        which = stems[0] if len(stems) == 1 else f"{stems[0]} … {stems[-1]}"
        names.append(f"missions/{which} ({', '.join(dict.fromkeys('.' + suffix for _, suffix in parts))})")
    return [f"Wrote to {folder}: {', '.join(names)}", f"Open {folder / 'map.html'}"]


def _headline(plan: PlanDocument) -> list[str]:
    where = location_of(np.array([d.lon for d in plan.devices]), np.array([d.lat for d in plan.devices]))
    unserved = len(plan.devices) - plan.summary.served
    lines = [
        f"{plan.survey}: {len(plan.devices):,} sensors at {where}",
        f"Served {plan.summary.served:,} of {len(plan.devices):,} with {len(plan.uavs)} aircraft "
        f"({plan.method} method, {plan.objective} objective)" + ".",
        *([f"{unserved:,} UNSERVED:"] if unserved else []),
    ]
    remedies = {str(reason): remedy for reason, remedy in REMEDIES.items()}
    for reason, count in Counter(d.unserved_reason for d in plan.devices if d.unserved_reason).most_common():
        names = [d.id[:30] for d in plan.devices if d.unserved_reason == reason][:MAX_NAMES]
        lines.append(f"  {count:,}: {reason} ({', '.join(names)}{', …' * (count > MAX_NAMES)}).")
        if reason in remedies:
            advice = remedies[reason]
            if plan.rota_laps > 1 and "rota" in advice:
                advice = "Allow more aircraft, more --rota-laps or a larger --freshness"
            lines.append(f"    {advice}.")
    return lines


def _aircraft(plan: PlanDocument) -> list[str]:
    sensors = Counter(uav for uav, _ in {(slot.uav, slot.device) for slot in plan.slots})
    header = ["Aircraft", "Centre (lat,lon)", "Radius", "Alt", "Lap", "Sensors", "Load"]
    header += ["Laps", "Launch"] if plan.autopilot else []
    rows = []
    for uav in plan.uavs[:MAX_ROWS]:
        row = [
            uav.id,
            f"{uav.lat:.5f},{uav.lon:.5f}",
            f"{uav.radius_m:g} m",
            f"{uav.altitude_m:.0f} m",
            f"{uav.lap_s:.0f} s",
        ]
        row += [str(sensors[uav.id]), f"{uav.load:.0%}" if uav.load >= 0.005 else "<1%"]
        if uav.sortie:
            minutes, seconds = divmod(round(uav.sortie.launch_s), 60)
            row += [str(uav.sortie.laps), f"+{minutes}m{seconds:02}s"]
        rows.append(row)
    more = len(plan.uavs) - len(rows)
    return table(header, rows) + ([f"  … and {more} more in plan.json"] if more else [])


def _mj(energy_mj: float) -> str:
    return f"{energy_mj:,.0f} mJ" if abs(energy_mj) >= 100 else f"{energy_mj:.3g} mJ"


def _energy(plan: PlanDocument) -> list[str]:
    summary = plan.summary
    full_mj = summary.transmit_mj + summary.savings_mj
    share = f" ({summary.savings_mj / full_mj:.0%})" if full_mj else ""
    lines = [
        f"Transmit energy a lap: {_mj(summary.transmit_mj)} against {_mj(full_mj)} at full power, saving "
        f"{_mj(summary.savings_mj)}{share}."
    ]
    if summary.bound_mj:
        gap = max(1 - summary.savings_mj / summary.bound_mj, 0)
        lines.append(
            f"  Gap to the proven bound of {_mj(summary.bound_mj)}: {gap:.1%}. Ideal savings: "
            f"{_mj(summary.ideal_savings_mj)}."
        )
    if summary.paper:
        paper = summary.paper
        gain = (
            f"{summary.savings_mj / paper.savings_mj - 1:+.1%}"
            if paper.savings_mj
            else f"+{_mj(summary.savings_mj)}"
        )
        lines.append(
            f"  Gain over the paper's method ({paper.served:,} served, {_mj(paper.savings_mj)} saved): "
            f"{summary.served - paper.served:+,} sensors, {gain} savings."
        )
    if summary.fairness:
        fair = summary.fairness
        lines.append(
            f"Rota of {plan.rota_laps} laps: longest wait {fair.longest_wait_laps}, Jain's index "
            f"{fair.jain_index:.2f}, "
            f"{_mj(fair.savings_given_up_mj)} a lap given up."
        )
    return lines
