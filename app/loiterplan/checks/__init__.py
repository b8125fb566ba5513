"""Recompute the rules of docs/safety.md from a plan document, with none of the planner's code."""

from collections.abc import Callable, Iterable

import numpy as np
from shapely.errors import ShapelyError

from loiterplan.checks import (
    airfield,
    airtime,
    channels,
    clock,
    figures,
    legs,
    links,
    restated,
    returns,
    rings,
    sensors,
    sight,
    slot_places,
    timing,
    tours,
    traffic,
    turns,
    zones,
    zones_as_read,
)
from loiterplan.checks.evidence import Evidence
from loiterplan.checks.findings import CannotJudge, Finding
from loiterplan_io.plan.document import CheckResult, PlanDocument

__all__ = ["run_checks"]

Check = Callable[[Evidence], Iterable[Finding]]


def _since_version_2(check: Check) -> Check:
    def judged(evidence: Evidence) -> Iterable[Finding]:
        is_older = evidence.plan.migrated_from == 1
        return (finding.in_older_plan() if is_older else finding for finding in check(evidence))

    return judged


# Each yields nothing where it does not apply.
_CHECKS: dict[str, Check] = {
    "slot width": airtime.width,
    "slot overlap": slot_places.overlap,
    "slots flown": slot_places.flown,
    "link power": links.power,
    "sight lines": sight.sight_lines,
    "wake time": airtime.wake,
    "duty cycle": airtime.duty_cycle,
    "dwell time": airtime.dwell,
    "channels": channels.channels,
    "ring radius": rings.radius,
    "ring height": rings.height,
    "ring zones": zones.ring_zones,
    "ring separation": rings.separation,
    "range": rings.reach,
    "airspeed": rings.airspeed,
    "route": legs.route,
    "room to turn": _since_version_2(turns.room),
    "ring joins": _since_version_2(turns.joins),
    "leg gradient": legs.gradient,
    "leg floor": legs.floor,
    "leg ceiling": legs.ceiling,
    "altitude lag": _since_version_2(legs.lag),
    "early climb": legs.early_climb,
    "leg zones": zones.leg_zones,
    "zones as read": zones_as_read.zones_as_read,
    "takeoff": airfield.takeoff,
    "landing": airfield.landing,
    "endurance": timing.endurance,
    "timetable": timing.timetable,
    "separation on the way": traffic.separation,
    "time together": clock.together,
    "tour times": tours.totals,
    "sensor times": clock.sensors,
    "sensors": sensors.sensors,
    "ground heights": figures.ground_heights,
    "aircraft figures": restated.aircraft_figures,
    "energy": sensors.energy,
}


def run_checks(plan: PlanDocument) -> list[CheckResult]:
    """One result for each check that applies. A plan that cannot be judged fails."""
    evidence = Evidence(plan)
    with np.errstate(all="ignore"):  # a NaN counts as a broken limit
        results = [_run(name, check, evidence) for name, check in _CHECKS.items()]
        # Returns start from the flights, so they can be tried only once those are known to be sound.
        if not any(result and result.status == "fail" for result in results):
            results.append(_run("returns", returns.returns, evidence))
    return [result for result in results if result is not None]


def _run(name: str, check: Check, evidence: Evidence) -> CheckResult | None:
    findings: list[Finding] = []
    try:
        findings.extend(check(evidence))
    except CannotJudge as error:
        findings.append(Finding.fault(str(error)))
    except (ArithmeticError, ValueError, ShapelyError) as error:
        findings.append(Finding.fault(f"the plan's figures are too extreme to compute with ({error})"))
    if not findings:
        return None
    broken = [finding for finding in findings if finding.broken]
    if not broken:
        return CheckResult(name=name, status="pass", detail=min(findings, key=lambda f: f.spare).text)
    worst = min(broken, key=lambda finding: (finding.waived, finding.spare))
    others = sum(finding.cases for finding in broken) - 1
    return CheckResult(
        name=name,
        status="warn" if worst.waived else "fail",
        detail=worst.text + (f"; {others:,} more" if others else ""),
    )
