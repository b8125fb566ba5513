"""Everything that one aircraft is loaded with. The files and the upload both come from here."""

from dataclasses import dataclass

from loiterplan_core.errors import UnsafePlanError
from loiterplan_core.flight.storage import MAX_ITEMS
from loiterplan_io.missions.capabilities import obstacles
from loiterplan_io.missions.fence import FencePolygon, Fencer
from loiterplan_io.missions.flight import PlannedFlight
from loiterplan_io.missions.items import Item
from loiterplan_io.missions.needs import Requirement, Setting
from loiterplan_io.missions.parameters import requirements, settings
from loiterplan_io.missions.sequence import home_item, mission_items
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.flights import Flight


@dataclass(frozen=True)
class Mission:
    flight: PlannedFlight
    home: Item
    items: list[Item]
    fence: list[FencePolygon]
    settings: list[Setting]
    requirements: list[Requirement]


def build_missions(plan: PlanDocument, flights: list[Flight]) -> list[Mission]:
    fencer = Fencer(plan)
    return [_build(PlannedFlight.of(plan, flight), fencer) for flight in flights]


def _build(flight: PlannedFlight, fencer: Fencer) -> Mission:
    for obstacle in obstacles(flight):
        raise UnsafePlanError(f"{obstacle}. Make a new plan with --autopilot {flight.autopilot}.")
    items = mission_items(flight)
    if len(items) > MAX_ITEMS:
        raise UnsafePlanError(
            f"{flight.id}'s mission has {len(items)} items, and an autopilot holds about {MAX_ITEMS}. "
            "Plan fewer --laps, or move --home nearer to the survey."
        )
    fence = fencer.fence(flight)
    fenced = bool(fence)
    return Mission(
        flight,
        home_item(flight.plan.home),
        items,
        fence,
        settings(flight, fenced),
        requirements(flight, fenced),
    )
