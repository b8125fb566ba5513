"""The written part of the briefing. It is plain HTML, so it also reads in a preview that runs no script."""

import math
import re
from collections import defaultdict
from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template

from loiterplan_io.briefing import profile
from loiterplan_io.briefing.cards import Card, card_facts, height_text
from loiterplan_io.briefing.extent import View
from loiterplan_io.briefing.extras import Extras
from loiterplan_io.briefing.headline import headline, together_line
from loiterplan_io.missions.return_advice import plan_advice
from loiterplan_io.plan import facts, visits
from loiterplan_io.plan.document import CheckResult, PlanDocument
from loiterplan_io.plan.facts import Facts

ASSETS = Path(__file__).parent / "assets"
_PLACE = re.compile(r"(-?\d{1,2}\.\d{5},-?\d{1,3}\.\d{5})\b")  # latitude and longitude, as checks write them
_AUTOPILOTS = {"ardupilot": "ArduPlane", "px4": "PX4", None: None}


def sheet_html(
    plan: PlanDocument,
    checks: list[CheckResult],
    cards: list[Card],
    view: View,
    map_id: str,
    extras: Extras | None,
) -> str:
    return _template().render(
        plan=plan,
        plan_id=plan.id,
        map_id=map_id,
        strays=view.strays,
        extras=extras or Extras(""),
        before_flight=extras is None and plan.autopilot is not None,
        autopilot=_AUTOPILOTS[plan.autopilot],
        headline=extras.headline if extras and extras.headline else headline(plan, cards),
        together=together_line(plan),
        checks=sorted(checks, key=lambda check: ("fail", "warn", "pass").index(check.status)),
        warnings=_warnings(plan, checks),
        cards=cards,
        return_advice=[] if extras else plan_advice(plan),
        end_s=facts.finish_s(plan),
        unserved=_unserved(plan),
    )


def _warnings(plan: PlanDocument, checks: list[CheckResult]) -> Facts:
    """Each check that warns, by name, and then those of the plan's own warnings that say something else."""
    warned = [(check.name, check.detail) for check in checks if check.status == "warn"]
    said = {text.rstrip(".") for name, detail in warned for text in (detail, f"{name}: {detail}")}
    return warned + [("", warning) for warning in plan.warnings if warning.rstrip(".") not in said]


def _unserved(plan: PlanDocument) -> list[tuple[str, list[tuple[int, str]]]]:
    """Each reason with the rows and ids of its sensors, the commonest first."""
    by_reason: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for index, device in enumerate(plan.devices):
        if device.unserved_reason is not None:
            by_reason[device.unserved_reason].append((index, device.id))
    return sorted(by_reason.items(), key=lambda group: -len(group[1]))


@cache
def _template() -> Template:
    environment = Environment(
        loader=FileSystemLoader(ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        facts=facts, visits=visits, math=math, profile=profile, card_facts=card_facts, height_text=height_text
    )
    environment.filters["split_at_places"] = _PLACE.split
    return environment.get_template("sheet.html")
