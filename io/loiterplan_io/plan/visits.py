"""The plan's slots, sorted the ways that the outputs need."""

from collections import Counter

from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.flights import RingSlot


def entry_deg(slot: RingSlot, clockwise: bool) -> float:
    """The bearing from the centre at which the aircraft enters the slot."""
    return (slot.from_deg if clockwise else slot.from_deg + slot.width_deg) % 360


def exit_deg(slot: RingSlot, clockwise: bool) -> float:
    return entry_deg(slot, not clockwise)


def slots_as_flown(plan: PlanDocument) -> dict[str, list[RingSlot]]:
    """Each aircraft's slots, lap by lap, in the order that it meets them from true north."""
    slots: dict[str, list[RingSlot]] = {uav.id: [] for uav in plan.uavs}
    for slot in plan.slots:
        slots[slot.uav].append(slot)
    for uav in plan.uavs:
        turn = 1 if uav.clockwise else -1
        slots[uav.id].sort(key=lambda slot: (slot.lap, turn * entry_deg(slot, turn > 0) % 360))
    return slots


def slots_by_device(plan: PlanDocument) -> dict[str, list[RingSlot]]:
    """Each served sensor's slots, first lap first."""
    slots: dict[str, list[RingSlot]] = {}
    for slot in sorted(plan.slots, key=lambda slot: slot.lap):
        slots.setdefault(slot.device, []).append(slot)
    return slots


def sensors_heard(plan: PlanDocument) -> Counter[str]:
    """How many different sensors each aircraft calls, over the whole rota."""
    return Counter(uav for uav, _ in {(slot.uav, slot.device) for slot in plan.slots})
