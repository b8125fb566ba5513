"""Everything that a debrief finds, before any of it is written."""

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from loiterplan.debriefing.calibration import Calibration, calibrate
from loiterplan.debriefing.causes import Cause
from loiterplan.debriefing.conduct import Conduct, conduct_of
from loiterplan.debriefing.flown import Flown, joined
from loiterplan.debriefing.hearing import Hearing
from loiterplan.debriefing.outcomes import Outcome, outcomes_of
from loiterplan.debriefing.site import Site
from loiterplan.following.matching import match_log
from loiterplan.following.schedule import Schedule, flight_named
from loiterplan_core.errors import InputError
from loiterplan_io.logs.flight_log import read_flight_log
from loiterplan_io.logs.gateway_log import read_gateway_logs
from loiterplan_io.logs.track import Track
from loiterplan_io.missions.flight import STUDY
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.facts import counted

File = str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Findings:
    plan: PlanDocument
    runs: list[Flown]
    flights: list[Conduct]
    outcomes: list[Outcome]  # in the order of the plan's sensors
    hearing: Hearing | None
    calibration: Calibration
    warnings: list[str]

    @property
    def remaining(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.left]

    def rows_by_cause(self) -> list[tuple[Cause, list[int]]]:
        """The sensors that have data left, the commonest cause first. Those never tried come last."""
        rows = defaultdict(list)
        for row, outcome in enumerate(self.outcomes):
            if outcome.cause:
                rows[outcome.cause].append(row)
        return sorted(
            rows.items(), key=lambda group: (group[0] in (Cause.NO_LOG, Cause.UNSERVED), -len(group[1]))
        )


def examine(
    plan: PlanDocument, logs: Sequence[File], flight_ids: Sequence[str], received: Sequence[File]
) -> Findings:
    if plan.autopilot is None:
        raise InputError(STUDY)
    if not logs:
        raise InputError("give the autopilot's log with --log: a .BIN, a .tlog or a .ulg.")
    warnings: list[str] = []
    site, tracks = Site(plan), _tracks_by_flight(plan, logs, flight_ids, warnings)
    by_flight = [
        [Flown(site, schedule, track, names) for names, track in joined(named)]
        for schedule, named in tracks.items()
    ]
    runs = [run for flight in by_flight for run in flight]
    hearing = Hearing(site, runs, read_gateway_logs(received)) if received else None
    calibration = calibrate(site, runs, hearing)
    flights = [conduct_of(flight) for flight in by_flight]
    warnings += [f"{flight.id}: {warning}" for flight in flights for warning in flight.warnings]
    warnings += [*(hearing.notes if hearing else ()), *calibration.warnings]
    outcomes = outcomes_of(site, by_flight, hearing, calibration)
    return Findings(plan, runs, flights, outcomes, hearing, calibration, warnings)


def _tracks_by_flight(
    plan: PlanDocument, logs: Sequence[File], flight_ids: Sequence[str], warnings: list[str]
) -> dict[Schedule, list[tuple[str, Track]]]:
    """With as many flights as logs, they pair off in order. Otherwise each log says which it holds."""
    schedules = {flight.id: Schedule(plan, flight) for flight in plan.flights}
    every = list(schedules.values())
    named = [schedules[flight_named(plan, name).id] for name in flight_ids]
    tracks: dict[Schedule, list[tuple[str, Track]]] = {schedule: [] for schedule in every}
    for index, path in enumerate(logs):
        log = read_flight_log(path)
        matches = match_log(log, [named[index]] if len(named) == len(logs) else named or every, every)
        for schedule, track in matches:
            tracks[schedule].append((log.name, track))
        if log.damaged:
            warnings.append(f"{log.name} is damaged in places. What could be read was used.")
        if others := len(log.tracks) - len(matches):
            warnings.append(f"{log.name} also holds {counted(others, 'other armed period')}, left out.")
    for schedule in named:
        if not tracks[schedule]:
            names = ", ".join(Path(path).name for path in logs)
            raise InputError(
                f"--flight {schedule.flight.id} is in none of the logs ({names}). Add its --log."
            )
    return {schedule: found for schedule, found in tracks.items() if found}
