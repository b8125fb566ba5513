"""For each sensor: what was planned, in reach and received, what is left, and the likely cause of that."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from loiterplan.debriefing.calibration import Calibration, guessed_loss_db
from loiterplan.debriefing.causes import Cause
from loiterplan.debriefing.clocks import SLACK_S
from loiterplan.debriefing.flown import Flown
from loiterplan.debriefing.hearing import Hearing
from loiterplan.debriefing.site import Site
from loiterplan.following.schedule import LaidSlot
from loiterplan_io.plan.document import Device

WEAK_SHARE = 0.02  # a weak link explains a miss to which it gives this chance
OUTAGE_SENSORS = 4  # called in a row with no answer, each with a link that should have held


@dataclass
class Outcome:
    """Amounts are over the flights that have a log."""

    device: Device
    planned: float = 0.0
    in_reach: float = 0.0
    received: float | None = None
    left: float = 0.0
    cause: Cause | None = None
    loss_db: float = 0.0  # its own, for the next plan
    missed: dict[Cause, float] = field(default_factory=lambda: defaultdict(float))  # amounts, by cause
    predicted_dbm: list[float] = field(default_factory=list)  # of each call


def outcomes_of(
    site: Site, flights: list[list[Flown]], hearing: Hearing | None, calibration: Calibration
) -> list[Outcome]:
    """`flights` has the logged runs of each flight."""
    plan = site.plan
    outcomes = [Outcome(device, loss_db=device.loss_db) for device in plan.devices]
    for runs in flights:
        _add_flight(site, runs, outcomes)
    logged = {runs[0].schedule.flight.id for runs in flights}
    for slot in plan.slots:
        outcome = outcomes[site.row[slot.device]]
        if slot.flight not in logged and (plan.mission == "collect" or not outcome.planned):
            outcome.missed[Cause.NO_LOG] += slot.amount
    outages = _outages([run for runs in flights for run in runs], hearing, calibration) if hearing else set()
    for row, outcome in enumerate(outcomes):
        came = outcome.in_reach
        if hearing:
            came = outcome.received = float(hearing.received[row])
            outcome.loss_db += calibration.own_db.get(row, 0)
        is_monitored = plan.mission == "monitor" and outcome.planned
        owed = outcome.planned if is_monitored else outcome.device.demand
        outcome.left = max(math.ceil(owed - came - 1e-3), 0)
        if hearing and outcome.left and came < outcome.in_reach:
            cause = (
                Cause.GATEWAY_SILENT if row in outages else _why_unheard(row, outcome, hearing, calibration)
            )
            outcome.missed[cause] += outcome.in_reach - came
            outcome.loss_db += _guess_db(site, row, outcome, cause, calibration)
        if outcome.left:
            outcome.cause = max(outcome.missed, key=outcome.missed.__getitem__, default=Cause.UNSERVED)
        outcome.loss_db = round(outcome.loss_db, 2)
    return outcomes


def _add_flight(site: Site, runs: list[Flown], outcomes: list[Outcome]) -> None:
    had_time: dict[LaidSlot, float] = defaultdict(float)
    in_reach: dict[LaidSlot, float] = defaultdict(float)
    hidden: set[LaidSlot] = set()
    hurried = {turn.laid for run in runs for turn in run.turns if turn.was_hurried}
    for run in runs:
        for index, call in enumerate(run.calls):
            laid = call.turn.laid
            had_time[laid] += run.had_time[index]
            in_reach[laid] += run.in_reach[index]
            hidden |= {laid} if run.is_hidden[index] else set()
            outcomes[site.row[laid.slot.device]].predicted_dbm.append(float(run.predicted_dbm[index]))
    farthest = max(runs, key=lambda run: len(run.calls))
    for laid in farthest.schedule.slots:
        outcome, planned = outcomes[site.row[laid.slot.device]], laid.times * laid.slot.amount
        timed, reached = min(had_time[laid], planned), min(in_reach[laid], planned)
        outcome.planned += planned
        outcome.in_reach += reached
        if timed < planned:
            outcome.missed[Cause.TOO_FAST if laid in hurried else farthest.why_missed(laid)] += (
                planned - timed
            )
        if reached < timed:
            outcome.missed[Cause.HIDDEN if laid in hidden else Cause.OUT_OF_REACH] += timed - reached


def _why_unheard(row: int, outcome: Outcome, hearing: Hearing, calibration: Calibration) -> Cause:
    if not hearing.is_heard.any():
        return Cause.NOTHING_HEARD
    fit, own_db = calibration.fit, calibration.own_db.get(row, 0)
    lost = fit.unheard_share(np.array(outcome.predicted_dbm), own_db) if fit else np.zeros(1)
    if hearing.is_heard[row]:
        return Cause.TOO_WEAK if lost.max() >= WEAK_SHARE else Cause.SENT_LESS
    return Cause.TOO_WEAK if lost.prod() >= WEAK_SHARE else Cause.NO_ANSWER


def _guess_db(site: Site, row: int, outcome: Outcome, cause: Cause, calibration: Calibration) -> float:
    """Where nothing measures a sensor's loss, the next flight should still try harder than this one did."""
    if cause in (Cause.NOTHING_HEARD, Cause.GATEWAY_SILENT) or row in calibration.own_db:
        return 0.0
    if not outcome.received:
        return guessed_loss_db(site, calibration, row, max(outcome.predicted_dbm))
    return 0.0 if calibration.fit else guessed_loss_db(site, calibration, row, min(outcome.predicted_dbm))


def _outages(runs: list[Flown], hearing: Hearing, calibration: Calibration) -> set[int]:
    """The sensors that were called while the gateway heard nobody, though it should have.

    A patch of sensors that is silent on every lap is a fault of theirs, and no outage.
    """
    fit = calibration.fit
    if fit is None:
        return set()
    silences: dict[int, int] = defaultdict(int)
    lasting: set[int] = set()  # called twice within one silence
    for run in runs:
        heard_s = hearing.times_s(run)
        sensor, start_s, end_s = run.windows
        before = np.searchsorted(heard_s, start_s - SLACK_S / 4)
        is_silent = before == np.searchsorted(heard_s, end_s + SLACK_S / 4)
        is_strong = fit.unheard_share(run.predicted_dbm) < WEAK_SHARE
        for records_before in np.unique(before[is_silent]):
            calls = is_silent & (before == records_before)
            if len(np.unique(sensor[calls & is_strong])) >= OUTAGE_SENSORS:
                for row, count in zip(*np.unique(sensor[calls], return_counts=True), strict=True):
                    silences[int(row)] += 1
                    lasting |= {int(row)} if count > 1 else set()
    return lasting | {row for row, count in silences.items() if count == 1 or hearing.is_heard[row]}
