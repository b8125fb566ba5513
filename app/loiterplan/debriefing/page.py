"""debrief.html: the briefing's map, with what was flown and heard."""

from functools import cache
from pathlib import Path
from typing import Any

import folium
import numpy as np
import shapely
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from loiterplan.debriefing import wording
from loiterplan.debriefing.chart import signal_chart
from loiterplan.debriefing.findings import Findings
from loiterplan.debriefing.flown import BRIDGED_S, Flown
from loiterplan.debriefing.outcomes import Outcome
from loiterplan_io.briefing import Extras, Line, Section, SensorGroup, briefing_map
from loiterplan_io.plan import facts
from loiterplan_io.plan.facts import Facts

ASSETS = Path(__file__).parent / "assets"
TRUE_TO_M = 0.5
MOST_POINTS = 30_000
FLOWN_COLOUR = "#111111"
ALL, PART, NONE, NOT_TRIED = "#009e73", "#e69f00", "#d55e00", "#8b95a0"


def debrief_map(findings: Findings, warnings: list[str], command: str | None) -> folium.Map:
    parts = _templates()
    sections = [
        Section("next", "Next", parts.next(wording.next_step(findings), command, bool(findings.remaining))),
        Section("heed", "Warnings", parts.warnings(warnings) if warnings else ""),
        Section("left", "Data left", parts.left(findings) if findings.remaining else ""),
        Section("signal", "Signal", _signal(findings)),
        Section("flown", "Planned against flown", parts.flown(findings)),
    ]
    extras = Extras(
        title="Debrief",
        headline=wording.headline(findings),
        lines=[line for run in findings.runs for line in _lines(run, MOST_POINTS // len(findings.runs))],
        groups=_groups(findings),
        sensor_facts={outcome.device.id: _sensor_facts(outcome) for outcome in findings.outcomes},
        sections=[section for section in sections if section.html],
        css=(ASSETS / "debrief.css").read_text("utf-8"),
    )
    return briefing_map(findings.plan, [], extras)


@cache
def _templates() -> Any:
    environment = Environment(loader=FileSystemLoader(ASSETS), autoescape=True, undefined=StrictUndefined)
    environment.globals.update(facts=facts, wording=wording)
    return environment.get_template("sections.html").module


def _signal(findings: Findings) -> str:
    hearing, chart, unheard_dbm = findings.hearing, "", []
    if hearing and len(hearing.frames.sensor):
        unheard_dbm = [max(o.predicted_dbm) for o in findings.outcomes if o.predicted_dbm and not o.received]
        sensitivity_dbm = findings.plan.radio.sensitivity_dbm
        chart = signal_chart(hearing.frames, unheard_dbm, findings.calibration.link, sensitivity_dbm)
    return str(_templates().signal(findings, chart, bool(unheard_dbm)))


def _lines(run: Flown, most_points: int) -> list[Line]:
    """The track, broken where the log has a gap."""
    lines = []
    for places_m in np.split(run.places_m[:, :2], np.flatnonzero(np.diff(run.track.time_s) > BRIDGED_S) + 1):
        if len(places_m) < 2:
            continue
        kept_m = shapely.get_coordinates(
            shapely.simplify(shapely.LineString(places_m), TRUE_TO_M, preserve_topology=False)
        )
        rows = np.column_stack(run.site.plan.frame.to_degrees(*kept_m.T))
        # Lap upon lap of one ring draws the same line, so the middle of a long flight can go.
        half = max(most_points // 2, 500)
        for part in [rows] if len(rows) <= 2 * half else [rows[:half], rows[-half:]]:
            lines.append(Line("Flown", part, FLOWN_COLOUR, width_px=1.25))
    return lines


def _groups(findings: Findings) -> list[SensorGroup]:
    verb = "received" if findings.hearing else "in reach"
    ids: dict[tuple[str, str], list[str]] = {
        (f"All {verb}", ALL): [],
        (f"Part {verb}", PART): [],
        (f"Nothing {verb}", NONE): [],
        ("Not in these flights", NOT_TRIED): [],
    }
    whole, part, nothing, not_tried = ids.values()
    for outcome in findings.outcomes:
        came = outcome.in_reach if outcome.received is None else outcome.received
        group = whole if not outcome.left else part if came else nothing if outcome.planned else not_tried
        group.append(outcome.device.id)
    return [SensorGroup(name, colour, members) for (name, colour), members in ids.items() if members]


def _sensor_facts(outcome: Outcome) -> Facts:
    rows = [
        ("Planned", facts.data(outcome.planned)),
        ("In reach", facts.data(outcome.in_reach)),
        ("Received", "not known" if outcome.received is None else facts.data(outcome.received)),
    ]
    if outcome.cause:
        rows += [("Left", facts.data(outcome.left)), ("Likely cause", outcome.cause.value)]
    if outcome.loss_db != outcome.device.loss_db:
        rows.append(("Own loss, next time", f"{facts.number(outcome.loss_db)} dB"))
    return rows
