"""`loiterplan debrief`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import loiterplan
from loiterplan.cli.options import PlanArgument
from loiterplan.cli.printing import say, spaced, wrapped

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
    sections = [
        _headline(findings),
        _flights(findings),
        _left(findings),
        [findings.calibration.basis, wording.calibration_line(findings)],
        [f"Warning: {line}" for line in result.warnings],
        [f"Wrote {output}: {', '.join(path.name for path in written)}", wording.next_step(findings)],
    ]
    say(spaced(map(wrapped, sections)))
    if command := result.next_command(output):
        say([f"  {command}"])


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
