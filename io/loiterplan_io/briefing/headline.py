"""The figures at the head of the briefing: what was asked, and what it takes."""

import math

from loiterplan_io.briefing.cards import Card
from loiterplan_io.plan import facts
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.facts import Facts, counted
from loiterplan_io.plan.legs import farthest_m
from loiterplan_io.plan.visits import bytes_heard


def headline(plan: PlanDocument, cards: list[Card]) -> Facts:
    """Each is a figure and its caption."""
    is_collect = plan.mission == "collect"
    caption = f"of {counted(len(plan.devices), 'sensor')} {'emptied' if is_collect else 'served'}"
    sensors = (f"{plan.summary.served:,}", caption)
    if plan.autopilot is None:
        saved = facts.saved_percent(plan)
        energy = [] if saved is None else [(f"{facts.number(saved)}%", "less energy radiated")]
        return [sensors, (f"{len(plan.uavs):,}", "aircraft"), *energy]
    heard = sum(bytes_heard(plan, card.flight, card.slots) for card in cards)
    flights = "flight" if len(cards) == 1 else "flights"
    return [
        sensors,
        (facts.data(heard), "of data"),
        (f"{len(cards):,}", f"{flights}, by {len(plan.uavs):,} aircraft"),
        (f"{math.ceil(facts.finish_s(plan) / 60):,} min", "at most, from start to finish"),
        (facts.distance(max((farthest_m(plan, f) for f in plan.flights), default=0)), "from home, at most"),
        *(_gap(plan) if is_collect else _together(plan)),
    ]


def _gap(plan: PlanDocument) -> Facts:
    flying_s, bound_s = plan.summary.flying_s, plan.summary.bound_s
    if flying_s is None or not bound_s:
        return []
    gap_percent = facts.gap_percent(flying_s, bound_s)
    return [(facts.minutes(flying_s), f"flying, {gap_percent:,}% over the lower bound")]


def _together(plan: PlanDocument) -> Facts:
    together = plan.summary.together
    if together is None:
        return []
    duration = f"{math.floor(together.duration_s / 60):,} min" if together.duration_s >= 60 else "<1 min"
    if len(plan.uavs) == 1:
        return [(duration, "on the ring")]
    if together.aircraft < 2:
        return [("1", "aircraft on a ring at a time")]
    everyone = "both" if len(plan.uavs) == 2 else f"all {len(plan.uavs)}"
    how_many = everyone if together.aircraft == len(plan.uavs) else together.aircraft
    return [(duration, f"with {how_many} on their rings together")]


def together_line(plan: PlanDocument) -> str | None:
    """What to say of a fleet that is never all on its rings at once."""
    together = plan.summary.together
    if together is None or together.aircraft >= len(plan.uavs):
        return None
    line = f"At most {together.aircraft} of the {len(plan.uavs)} aircraft are on their rings at once."
    if together.airframes < len(plan.uavs):
        line += f" {counted(together.airframes, 'airframe')} would be enough for all the flights."
    return line
