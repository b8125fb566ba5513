"""Everything that one aircraft is loaded with. The files and the upload both come from here."""

from dataclasses import dataclass

from loiterplan_core.errors import UnsafePlanError
from loiterplan_core.flight.storage import MAX_ITEMS
from loiterplan_io.missions.capabilities import obstacles
from loiterplan_io.missions.fence import Fencer, NoFenceError
from loiterplan_io.missions.fence_polygons import FencePolygon
from loiterplan_io.missions.flight import PlannedFlight
from loiterplan_io.missions.items import Item
from loiterplan_io.missions.needs import Requirement, Setting
from loiterplan_io.missions.parameters import requirements, settings
from loiterplan_io.missions.sequence import home_item, mission_items
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.flights import Flight


@dataclass(frozen=True)
class Mission:
    plan_id: str
    flight: PlannedFlight
    home: Item
    items: list[Item]
    fence: list[FencePolygon]
    settings: list[Setting]
    requirements: list[Requirement]


def build_missions(plan: PlanDocument, flights: list[Flight]) -> list[Mission]:
    fencer, plan_id = Fencer(plan), plan.id
    return [_build(PlannedFlight.of(plan, flight), fencer, plan_id) for flight in flights]


def made_loadable(plan: PlanDocument) -> PlanDocument:
    """A new plan, ready to be written: a flight that no fence fits is marked so, and warned of.

    Such a flight is as far from the zones as any other. It only lacks the autopilot's own guard.
    """
    if plan.autopilot is None:
        return plan
    fencer, causes = Fencer(plan), {}
    for flight in plan.flights:
        planned = PlannedFlight.of(plan, flight)
        _items(planned)
        try:
            fencer.fence(planned)
        except NoFenceError as error:
            causes[flight.id] = error
    if not causes:
        return plan
    warning = (
        f"NO FENCE for {', '.join(causes)}: {next(iter(causes.values()))}. The route keeps clear of the "
        "zones, but nothing stops an aircraft that strays. For a fence, raise limits.zone_margin_m or "
        "simplify the zones."
    )
    return plan.model_copy(update={"unfenced": list(causes), "warnings": [warning, *plan.warnings]})


def _items(flight: PlannedFlight) -> list[Item]:
    for obstacle in obstacles(flight):
        raise UnsafePlanError(f"{obstacle}. Make a new plan with --autopilot {flight.autopilot}.")
    items = mission_items(flight)
    if len(items) > MAX_ITEMS:
        raise UnsafePlanError(
            f"{flight.id}'s mission has {len(items)} items, and an autopilot holds about {MAX_ITEMS}. "
            "Plan fewer --laps, or move --home nearer to the survey."
        )
    return items


def _build(flight: PlannedFlight, fencer: Fencer, plan_id: str) -> Mission:
    items = _items(flight)
    try:
        fence = [] if flight.id in flight.plan.unfenced else fencer.fence(flight)
    except NoFenceError as error:
        raise UnsafePlanError(f"{error}. Make a new plan with --autopilot {flight.autopilot}.") from None
    fenced = bool(fence)
    return Mission(
        plan_id,
        flight,
        home_item(flight.plan.home),
        items,
        fence,
        settings(flight, fenced),
        requirements(flight, fenced),
    )
