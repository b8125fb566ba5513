"""`loiterplan debrief`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import loiterplan
from loiterplan.cli.options import PlanArgument

if TYPE_CHECKING:
    from loiterplan.debriefing.findings import Findings

NAMED = 4


def debrief(
    plan: PlanArgument,
    log: Annotated[
        list[Path], typer.Option(metavar="FILE", help="The autopilot's .BIN, .tlog or .ulg. May be repeated.")
    ],
    flight: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="The flight of each log. Default: what it shows.")
    ] = None,
    received: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="The gateway's log: CSV, JSON lines or uplinks. May be repeated."),
    ] = None,
    dem: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="The plan's terrain, if it is not found.")
    ] = None,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="Where to write.")] = Path(
        "debrief"
    ),
) -> None:
    """Set what was flown and heard against the plan, fit the link, and prepare the next flight."""
    from loiterplan.debriefing import wording
    from loiterplan_io.folder import claimed

    with claimed(output):
        result = loiterplan.debrief(plan, log, flight=flight, received=received, dem=dem)
        written = result.write(output)
    findings = result._findings
    _print(
        _headline(findings),
        _flights(findings),
        _left(findings),
        [findings.calibration.basis, wording.calibration_line(findings)],
        [f"Warning: {line}" for line in result.warnings],
        [f"Wrote {output}: {', '.join(path.name for path in written)}", wording.next_step(findings)],
    )
    if command := result.next_command(output):
        _print([f"  {command}"], wraps=False)


def _headline(findings: "Findings") -> list[str]:
    from loiterplan.debriefing import wording

    sensors, slots, left, *amounts = (" ".join(pair) for pair in wording.headline(findings))
    if findings.hearing is None:
        amounts[-1] = "what was received is not known"
    return [f"{sensors}; {slots}.", f"{', '.join(amounts)}. {left}."]


def _flights(findings: "Findings") -> list[str]:
    from loiterplan.debriefing import wording

    lines = []
    for flight in findings.flights:
        lines.append(f"{flight.id}: {flight.ending} ({', '.join(flight.logs)})")
        lines += [f"  {label:9}{text}" for label, text in wording.flight_facts(findings, flight)]
    return lines


def _left(findings: "Findings") -> list[str]:
    lines = []
    for cause, rows in findings.rows_by_cause():
        names = ", ".join(findings.plan.devices[row].id for row in rows[:NAMED])
        lines.append(f"  {len(rows):,}: {cause.value} ({names}{', ...' * (len(rows) > NAMED)})")
    return ["Sensors with data left, by likely cause:", *lines] if lines else []


def _print(*sections: list[str], wraps: bool = True) -> None:
    """Long lines are wrapped only on a terminal, so that a log holds one fact to a line."""
    import shutil
    import textwrap

    from loiterplan_io.text import printable

    width = max(shutil.get_terminal_size().columns, 60)

    def shown(line: str) -> str:
        if not (wraps and sys.stdout.isatty()):
            return printable(line)
        return textwrap.fill(
            printable(line), width, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
        )

    print("\n\n".join("\n".join(map(shown, section)) for section in sections if section))
