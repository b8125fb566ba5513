"""The written part of the briefing. It is plain HTML, so it also reads in a preview that runs no script."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template

from loiterplan_io.briefing import profile
from loiterplan_io.briefing.extent import View
from loiterplan_io.plan import facts
from loiterplan_io.plan.document import CheckResult, PlanDocument
from loiterplan_io.plan.facts import Facts
from loiterplan_io.plan.flights import MonitorUav
from loiterplan_io.plan.palette import COLOURS, fleet_colours
from loiterplan_io.plan.visits import sensors_heard

ASSETS = Path(__file__).parent / "assets"
_AUTOPILOTS = {"ardupilot": "ArduPlane", "px4": "PX4", None: None}


@dataclass(frozen=True)
class Card:
    index: int
    uav: MonitorUav
    colour: str
    style: int
    sensors: int
    facts: Facts
    profile: profile.Profile | None


def sheet_html(plan: PlanDocument, checks: list[CheckResult], view: View, map_id: str) -> str:
    cards = _cards(plan)
    unserved: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for index, device in enumerate(plan.devices):
        if device.unserved_reason is not None:
            unserved[device.unserved_reason].append((index, device.id))
    sorties = [(card, card.uav.sortie) for card in cards if card.uav.sortie]
    landing_s = plan.airfield.landing_s if plan.airfield else 0
    return _template().render(
        plan=plan,
        map_id=map_id,
        strays=view.strays,
        autopilot=_AUTOPILOTS[plan.autopilot],
        checks=sorted(checks, key=lambda check: ("fail", "warn", "pass").index(check.status)),
        cards=cards,
        timetable=sorted(sorties, key=lambda row: row[1].launch_order),
        end_s=max((sortie.return_latest_s + landing_s for _, sortie in sorties), default=0),
        unserved=sorted(unserved.items(), key=lambda group: -len(group[1])),
    )


@cache
def _template() -> Template:
    environment = Environment(
        loader=FileSystemLoader(ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(facts=facts, math=math, chart=profile)
    return environment.get_template("sheet.html")


def _cards(plan: PlanDocument) -> list[Card]:
    terrain, heard = plan.terrain.unpack() if plan.terrain else None, sensors_heard(plan)
    return [
        Card(
            index,
            uav,
            colour,
            COLOURS.index(colour),
            heard[uav.id],
            facts.uav_facts(plan, uav, heard[uav.id]),
            profile.lap_profile(plan, terrain, uav) if terrain else None,
        )
        for index, (uav, colour) in enumerate(zip(plan.uavs, fleet_colours(plan), strict=True))
    ]
