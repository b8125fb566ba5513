"""Each flight, worked out once for both the map and the written sheet."""

from dataclasses import dataclass

from loiterplan_core.arrays import Floats
from loiterplan_io.briefing.profile import Heights, heights
from loiterplan_io.missions.flight import PlannedFlight
from loiterplan_io.missions.items import Frame
from loiterplan_io.missions.sequence import mission_stages
from loiterplan_io.plan import facts
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.facts import Facts
from loiterplan_io.plan.flights import Flight, Slot, Step, Uav
from loiterplan_io.plan.legs import landing_steps, listening_steps, monitor_step, step_ends_s
from loiterplan_io.plan.palette import COLOURS, flight_colours
from loiterplan_io.plan.visits import slots_as_flown


@dataclass(frozen=True)
class Card:
    index: int
    flight: Flight
    uav: Uav
    colour: str
    slots: list[Slot]  # as flown
    steps: list[Step]  # the flight's own, and then those of its landing
    ends_s: Floats  # of each of those steps, on the plan's clock, in still air
    heights: Heights
    numbers: list[int]  # of the flight's own steps, as a ground station shows them; none in a study
    listening: list[int]  # the steps of the rings that are there for the sensors
    monitor_step: int | None

    @property
    def style(self) -> int:
        return COLOURS.index(self.colour)


def flight_cards(plan: PlanDocument) -> list[Card]:
    terrain = plan.terrain.unpack() if plan.terrain else None
    colours, flown = flight_colours(plan), slots_as_flown(plan)
    cards = []
    for index, flight in enumerate(plan.flights):
        steps = [*flight.steps, *landing_steps(plan, flight)]
        card = Card(
            index=index,
            flight=flight,
            uav=plan.uav_of(flight),
            colour=colours[flight.id],
            slots=flown[flight.id],
            steps=steps,
            ends_s=step_ends_s(plan, flight.model_copy(update={"steps": steps})),
            heights=heights(plan, terrain, steps),
            numbers=item_numbers(plan, flight),
            listening=listening_steps(plan, flight),
            monitor_step=monitor_step(plan, flight),
        )
        cards.append(card)
    return cards


def item_numbers(plan: PlanDocument, flight: Flight) -> list[int]:
    """The number of each step's first item that is flown to. Ground stations count from 1, after home."""
    if plan.autopilot is None:
        return []
    numbers: dict[int, int] = {}
    for number, stage in enumerate(mission_stages(PlannedFlight.of(plan, flight)), 1):
        is_flown = stage.item.frame != Frame.NO_POSITION and stage.part in ("leg", "laps", "climb")
        if is_flown and stage.step is not None:
            numbers.setdefault(stage.step, number)
    return [numbers[step] for step in range(len(flight.steps))]


def card_facts(plan: PlanDocument, card: Card) -> Facts:
    rows = facts.flight_facts(plan, card.flight, card.slots)
    if card.monitor_step is not None:
        rows.insert(1, ("Height", height_text(plan, card.heights.of_ring(card.monitor_step))))
    return rows


def height_text(plan: PlanDocument, range_m: tuple[int, int] | None) -> str:
    if range_m is None:
        return "Height unknown in part"
    figures = " to ".join(f"{height_m:,}" for height_m in dict.fromkeys(range_m))
    return f"{figures} m above {'the' if plan.terrain else 'flat'} ground"
