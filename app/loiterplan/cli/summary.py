"""The terminal's account of a plan. It leads with what was asked: sensors, data, flights and minutes."""

import math
from collections import Counter
from pathlib import Path

import numpy as np

from loiterplan.cli.flight_table import flight_table
from loiterplan.cli.inspection import location_of
from loiterplan.cli.printing import spaced, wrapped
from loiterplan.cli.savings import savings_lines
from loiterplan.pipeline.remedies import remedy
from loiterplan.result import all_warnings
from loiterplan.settings.schema import Settings
from loiterplan_io.plan import facts
from loiterplan_io.plan.document import CheckResult, PlanDocument
from loiterplan_io.plan.facts import counted
from loiterplan_io.plan.legs import farthest_m

MAX_NAMES = 4


def summary_lines(
    plan: PlanDocument,
    checks: list[CheckResult],
    written: list[Path],
    settings: Settings,
    verbose: bool = False,
) -> list[str]:
    sections = [
        wrapped([*_headline(plan), *_unserved(plan, settings)]),
        flight_table(plan),
        wrapped(savings_lines(plan, in_full=verbose or plan.autopilot is None)),
        wrapped(["Assumed:", *(f"  - {line}" for line in plan.assumptions)]),
        wrapped([f"Warning: {line}" for line in all_warnings(plan, checks)]),
        wrapped([_verdict(plan, checks), *written_lines(written)]),
    ]
    return spaced(sections)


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


def _verdict(plan: PlanDocument, checks: list[CheckResult]) -> str:
    others = [f"; {check.name}: {check.status}" for check in checks if check.status != "pass"]
    return f"Plan {plan.id}: {len(checks) - len(others)} of {len(checks)} checks pass{''.join(others)}."


def _headline(plan: PlanDocument) -> list[str]:
    devices = plan.devices
    where = location_of(np.array([each.lon for each in devices]), np.array([each.lat for each in devices]))
    survey = f"{plan.survey}: {counted(len(devices), 'sensor')} at {where}"
    verb = "Emptied" if plan.mission == "collect" else "Served"
    result = f"{verb} {plan.summary.served:,} of {len(devices):,} with {len(plan.uavs)} aircraft"
    if plan.autopilot is None:
        return [survey, f"{result} ({plan.method} method, {plan.objective} objective)."]
    data = facts.data(sum(device.data or 0 for device in devices))
    far = facts.distance(max(farthest_m(plan, flight) for flight in plan.flights))
    result += (
        f": {data} in {counted(len(plan.flights), 'flight')}, at most "
        f"{math.ceil(facts.finish_s(plan) / 60):,} "
        f"min from start to finish, and up to {far} from home."
    )
    return [survey, result, *(_flying_time(plan) if plan.mission == "collect" else _on_the_clock(plan))]


def _flying_time(plan: PlanDocument) -> list[str]:
    flying_s, bound_s = plan.summary.flying_s, plan.summary.bound_s
    if flying_s is None or not bound_s:
        return []
    return [
        f"The tracks take {facts.minutes(flying_s)} in still air, which is "
        f"{facts.gap_percent(flying_s, bound_s):,}% "
        f"over the proven lower bound of {facts.minutes(bound_s)}."
    ]


def _on_the_clock(plan: PlanDocument) -> list[str]:
    heard = [device for device in plan.devices if device.first_heard_s is not None]
    first_s = max(device.first_heard_s or 0 for device in heard)
    visits = sorted({min(each.visits or 0 for each in heard), max(each.visits or 0 for each in heard)})
    line = f"Each sensor served is first heard within {facts.minutes(first_s)}"
    if gap_s := max(device.longest_gap_s or 0 for device in heard):
        line += (
            f", has {' to '.join(map(str, visits))} visits, and waits at most {facts.minutes(gap_s)} "
            "between two"
        )
    return [*_together(plan), f"{line}."]


def _together(plan: PlanDocument) -> list[str]:
    together, fleet = plan.summary.together, len(plan.uavs)
    if together is None or fleet == 1:
        return []
    lasting = facts.minutes(together.duration_s)
    if together.aircraft == fleet:
        return [f"{'Both' if fleet == 2 else f'All {fleet}'} are on their rings together for {lasting}."]
    line = f"At most {together.aircraft} of the {fleet} are on their rings together, for {lasting}."
    if together.aircraft == 1:
        line = f"No two of the {fleet} are on their rings together."
    return [f"{line} The flights need {counted(together.airframes, 'airframe')}."]


def _unserved(plan: PlanDocument, settings: Settings) -> list[str]:
    reasons = Counter(device.unserved_reason for device in plan.devices if device.unserved_reason)
    lines = [f"{reasons.total():,} UNSERVED:"] if reasons else []
    for reason, count in reasons.most_common():
        names = [device.id[:30] for device in plan.devices if device.unserved_reason == reason][:MAX_NAMES]
        lines.append(f"  {count:,}: {reason} ({', '.join(names)}{', …' * (count > MAX_NAMES)}).")
        lines.append(f"    {remedy(reason, settings, len(plan.uavs))}")
    return lines
