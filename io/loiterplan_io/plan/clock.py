"""When each sensor is heard and each ring is flown, on the plan's one clock, in still air."""

import math
from collections.abc import Iterator

import numpy as np

from loiterplan_core.arrays import Floats
from loiterplan_io.plan.document import PlanDocument, Together
from loiterplan_io.plan.flights import Flight, RingSlot, Slot
from loiterplan_io.plan.legs import step_ends_s
from loiterplan_io.plan.visits import slot_starts, slots_as_flown, times_flown


def time_sensors(plan: PlanDocument) -> None:
    """Gives each sensor that has a slot its figures on the clock. A visit is timed from its slot's start."""
    row_of = {device.id: row for row, device in enumerate(plan.devices)}
    flown = slots_as_flown(plan)
    visits = np.hstack(
        [np.empty((3, 0)), *(_visits(plan, flight, flown[flight.id], row_of) for flight in plan.flights)]
    )
    row, time_s, amount = visits[:, np.lexsort((visits[1], visits[0]))]
    if not len(row):
        return
    firsts = np.flatnonzero(np.diff(row, prepend=-1))
    counts = np.diff(firsts, append=len(row))
    gaps_s = np.where(np.diff(row, prepend=-1) == 0, np.diff(time_s, prepend=0), 0)
    columns = (
        row[firsts].astype(int),
        np.round(time_s[firsts], 1),
        np.round(time_s[firsts + counts - 1], 1),
        np.round(np.maximum.reduceat(gaps_s, firsts), 1),
        counts,
        np.add.reduceat(amount, firsts),
    )
    for index, first_s, last_s, gap_s, count, data in zip(
        *(column.tolist() for column in columns), strict=True
    ):
        device = plan.devices[index]
        device.first_heard_s = first_s
        device.last_heard_s = last_s
        device.longest_gap_s = gap_s if count > 1 else None
        device.visits = count
        device.data = data


def time_together(plan: PlanDocument) -> Together:
    """Of a monitor fleet, whose flights each have one ring with slots."""
    assert plan.aircraft is not None
    ring_step = {slot.flight: slot.step for slot in plan.slots}
    spans_s = [step_ends_s(plan, flight)[ring_step[flight.id] - 1 :][:2] for flight in plan.flights]
    on_s, off_s = np.array(spans_s).T
    there = (on_s <= on_s[:, None]) & (on_s[:, None] < off_s)  # a row for each arrival
    lasting_s = np.where(there, off_s, np.inf).min(axis=1) - on_s
    aircraft, duration_s = max(zip(there.sum(axis=1).tolist(), lasting_s.tolist(), strict=True))

    launch_s = np.array([flight.launch_s for flight in plan.flights])
    ready_s = launch_s + [flight.duration_s + plan.aircraft.turnaround_s for flight in plan.flights]
    in_use = (launch_s <= launch_s[:, None]) & (launch_s[:, None] < ready_s)
    return Together(aircraft=aircraft, duration_s=round(duration_s), airframes=int(in_use.sum(axis=1).max()))


def _visits(plan: PlanDocument, flight: Flight, slots: list[Slot], row_of: dict[str, int]) -> Floats:
    """Rows of the sensor, the time and the amount, with a column for each time that a slot is flown."""
    if not slots:
        return np.empty((3, 0))
    first_s, every_s, count = np.array(list(_repeats(plan, flight, slots))).T
    of_slot = np.repeat(np.arange(len(slots)), count.astype(int))
    earlier = np.arange(len(of_slot)) - (np.cumsum(count) - count)[of_slot]
    row, amount = np.array([(row_of[slot.device], slot.amount) for slot in slots]).T
    return np.array([row[of_slot], first_s[of_slot] + earlier * every_s[of_slot], amount[of_slot]])


def _repeats(plan: PlanDocument, flight: Flight, slots: list[Slot]) -> Iterator[tuple[float, float, int]]:
    """For each slot: when it is first reached, how often it comes round, and how many times it is flown."""
    ends_s, airspeed_mps = step_ends_s(plan, flight).tolist(), plan.uav_of(flight).airspeed_mps
    rings = flight.rings
    counts = times_flown(plan, flight, slots)
    for slot, start, count in zip(slots, slot_starts(flight, slots), counts, strict=True):
        if not isinstance(slot, RingSlot):
            yield ends_s[slot.step - 1] + start / airspeed_mps, 0.0, 1
            continue
        degree_s = math.radians(rings[slot.step].radius_m) / airspeed_mps
        yield ends_s[slot.step - 1] + start * degree_s, 360 * plan.rota_laps * degree_s, count
