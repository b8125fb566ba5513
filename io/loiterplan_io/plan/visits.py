"""The plan's slots, sorted the ways that the outputs need."""

import math
from collections.abc import Sequence

from loiterplan_io.plan import tracks
from loiterplan_io.plan.document import Device, PlanDocument
from loiterplan_io.plan.flights import Flight, LegSlot, RingSlot, Slot

CLOCK_FIELDS = ("first_heard_min", "last_heard_min", "longest_gap_min", "total_visits", "total_data")


def slot_ends_deg(slot: RingSlot, clockwise: bool) -> tuple[float, float]:
    """The bearings from the centre at which the aircraft enters and leaves the slot."""
    ends = slot.from_deg % 360, (slot.from_deg + slot.width_deg) % 360
    return ends if clockwise else (ends[1], ends[0])


def slot_starts(flight: Flight, slots: Sequence[Slot]) -> list[float]:
    """How far into its step each slot begins: in metres on a leg, and in degrees turned on a ring."""
    rings = flight.rings
    entries_deg = {index: tracks.entry_deg(flight.steps, index) for index in rings}

    def start(slot: Slot) -> float:
        if isinstance(slot, LegSlot):
            return slot.from_m
        clockwise = rings[slot.step].clockwise
        turn_deg = slot_ends_deg(slot, clockwise)[0] - entries_deg[slot.step]
        return 360 * slot.lap + (turn_deg if clockwise else -turn_deg) % 360

    return [start(slot) for slot in slots]


def slots_as_flown(plan: PlanDocument) -> dict[str, list[Slot]]:
    """Each flight's slots, in the order that its aircraft meets them."""
    slots: dict[str, list[Slot]] = {flight.id: [] for flight in plan.flights}
    for slot in plan.slots:
        slots[slot.flight].append(slot)
    for flight in plan.flights:
        own = slots[flight.id]
        order = sorted(zip((s.step for s in own), slot_starts(flight, own), range(len(own)), strict=True))
        slots[flight.id] = [own[index] for _, _, index in order]
    return slots


def slots_by_device(plan: PlanDocument) -> dict[str, list[Slot]]:
    """The slots of each sensor that has any: by lap of the rota under monitor, and else as they are flown."""
    if plan.mission == "monitor":
        ordered = sorted(plan.slots, key=lambda slot: getattr(slot, "lap", 0))
    else:
        flown = slots_as_flown(plan)
        ordered = [slot for flight in by_launch(plan) for slot in flown[flight.id]]
    slots: dict[str, list[Slot]] = {}
    for slot in ordered:
        slots.setdefault(slot.device, []).append(slot)
    return slots


def by_launch(plan: PlanDocument) -> list[Flight]:
    return sorted(plan.flights, key=lambda flight: flight.launch_s)


def sensors_in(slots: Sequence[Slot]) -> int:
    return len({slot.device for slot in slots})


def times_flown(plan: PlanDocument, flight: Flight, slots: Sequence[Slot]) -> list[int]:
    """A monitor slot counts each time that it starts in a whole lap and ends before the exit."""
    if plan.mission == "collect":
        return [1] * len(slots)
    rings = flight.rings
    onwards_deg = {index: tracks.onward_deg(flight.steps, index) for index in rings}

    def count(slot: Slot, start_deg: float) -> int:
        if isinstance(slot, LegSlot):
            return 1
        last_start_deg = 360 * rings[slot.step].laps + min(onwards_deg[slot.step] - slot.width_deg, 0)
        return max(math.ceil((last_start_deg - start_deg) / (360 * plan.rota_laps)), 0)

    return list(map(count, slots, slot_starts(flight, slots)))


def bytes_heard(plan: PlanDocument, flight: Flight, slots: Sequence[Slot]) -> float:
    return sum(
        slot.amount * count for slot, count in zip(slots, times_flown(plan, flight, slots), strict=True)
    )


def clock_figures(device: Device) -> dict[str, float | None]:
    """A sensor's figures over the whole job, by the names of CLOCK_FIELDS."""
    times_s = device.first_heard_s, device.last_heard_s, device.longest_gap_s
    minutes = [None if time_s is None else round(time_s / 60, 2) for time_s in times_s]
    return dict(zip(CLOCK_FIELDS, (*minutes, device.visits, device.data), strict=True))
