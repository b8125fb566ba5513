"""Each slot lies where the aircraft really flies, and has that place and that moment to itself."""

import math
from collections.abc import Iterator

import numpy as np

from loiterplan.checks.evidence import Evidence
from loiterplan.checks.findings import Finding, faults, tightest
from loiterplan.checks.flight import LEVEL_M
from loiterplan.checks.physics import LAUNCH_SLIP_S
from loiterplan.checks.slots import Slots, as_warnings, slots_of
from loiterplan_core.arrays import Bools, Floats, Ints

_SLACK_DEG = 5e-6  # slots on a full ring abut, and bearings are stored to a millionth of a degree
_ABUTTING_M = 1e-3
_ROUNDING_M = 0.15  # of an entry or a corner, which rest on several stored coordinates
_CORNER_ROUNDING_DEG = 0.05


def overlap(evidence: Evidence) -> Iterator[Finding]:
    slots = slots_of(evidence)
    if not len(slots):
        return
    yield Finding.sound("no two slots overlap")
    yield from _within_a_lap(slots)
    yield from _twice_in_a_lap(slots) if slots.repeats else _with_two_aircraft(slots)
    if evidence.plan.autopilot is not None:  # a study's rings have no entry
        found = _along_the_flight(slots)
        yield from as_warnings(found) if evidence.plan.migrated_from else found


def _in_turn(group: Ints, place: Floats) -> tuple[Ints, Ints, Bools]:
    """The members of each group in order, the one after each, and whether that is the group's first again."""
    order = np.lexsort((place, group))
    last = np.append(np.diff(group[order]) != 0, True)
    following = np.roll(order, -1)
    following[last] = order[np.roll(last, 1)]
    return order, following, last


def _within_a_lap(slots: Slots) -> Iterator[Finding]:
    arcs = np.flatnonzero(~slots.on_leg)
    if not arcs.size:
        return
    laps, lap = np.unique(slots["lap"][arcs], return_inverse=True)
    from_deg = slots["from_deg"][arcs] % 360
    order, following, last = _in_turn(slots.stretch[arcs] * len(laps) + lap, from_deg)
    gap_deg = from_deg[following] + 360 * last - from_deg[order] - slots["width_deg"][arcs][order]

    def describe(i: int) -> str:
        name, other = slots.name(arcs[order[i]]), slots.plan.slots[arcs[following[i]]].device
        if gap_deg[i] + _SLACK_DEG >= 0:
            return f"the closest slots are {max(gap_deg[i], 0):.4f}° apart, after {name}"
        return f"{name} overlaps the slot of {other!r} by {-gap_deg[i]:.4g}°"

    yield from tightest(gap_deg + _SLACK_DEG, describe)


def _along_the_flight(slots: Slots) -> Iterator[Finding]:
    """On legs, and where a slot that straddles a ring's entry runs on into the next lap."""
    order, following, last = _in_turn(slots.stretch, slots.along_m)
    rota_laps, radius_m = slots.plan.rota_laps, slots.of_stretch("radius_m")[order]
    comes_round = slots.repeats & (slots.of_stretch("laps")[order] > rota_laps)
    again_m = np.where(last, np.where(comes_round, rota_laps * math.tau * radius_m, np.inf), 0)
    gap_m = slots.along_m[following] + again_m - slots.along_m[order] - slots.length_m[order]
    judged_already = slots["lap"][order] == slots["lap"][following]
    yield from faults(
        (gap_m < -_ABUTTING_M) & ~judged_already,
        lambda i: (
            f"{slots.name(order[i])} runs {-gap_m[i]:.3g} m into the slot of {slots.name(following[i])}"
        ),
    )


def _twice_in_a_lap(slots: Slots) -> Iterator[Finding]:
    order = np.lexsort((slots["lap"], slots.device))
    yield from faults(
        (np.diff(slots.device[order]) == 0) & (np.diff(slots["lap"][order]) == 0),
        lambda i: f"{slots.name(order[i])} has a second slot in the same lap",
    )


def _with_two_aircraft(slots: Slots) -> Iterator[Finding]:
    """A sensor has one radio, so its slots with different aircraft must never be able to coincide."""
    flights, end_m = slots.plan.flights, slots.along_m + slots.length_m
    begin_s = slots.of_stretch("earliest_s") + slots.along_m / slots.of_stretch("fastest_mps") - LAUNCH_SLIP_S
    end_s = slots.of_stretch("latest_s") + end_m / slots.of_stretch("slowest_mps")
    down_s = np.array([flight.launch_s + flight.duration_s for flight in flights])[slots.flight]
    end_s = np.minimum(end_s, down_s) + LAUNCH_SLIP_S

    pairs = np.unique(np.column_stack([slots.device, slots.uav]), axis=0)
    shared = np.flatnonzero(np.bincount(pairs[:, 0])[slots.device] > 1)
    busy: dict[int, dict[int, int]] = {}  # for each sensor and aircraft, the slot so far that ends last
    for i in shared[np.argsort(begin_s[shared], kind="stable")].tolist():
        ends_last, uav = busy.setdefault(slots.device[i], {}), slots.uav[i]
        for other in ends_last.values():
            if slots.uav[other] != uav and end_s[other] > begin_s[i]:
                yield Finding.fault(f"{slots.name(i)} may come at the same time as {slots.name(other)}")
                return
        ends_last[uav] = max(ends_last.get(uav, i), i, key=lambda j: end_s[j])


def flown(evidence: Evidence) -> Iterator[Finding]:
    """A slot lies on a straight part of its leg, or on a level ring before the aircraft leaves it."""
    slots = slots_of(evidence)
    if not len(slots) or evidence.plan.autopilot is None:
        return
    yield Finding.sound("every slot lies on a part of its flight that is flown as drawn")
    yield from _clear_of_turns(slots)
    lap, laps = slots["lap"], slots.of_stretch("laps")
    yield from faults(
        (lap < 0) | (lap >= laps),
        lambda i: f"{slots.name(i)} is never flown: it is in lap {lap[i]:.0f} of a ring with {laps[i]:.0f}",
    )
    found = _on_the_ring(slots)
    yield from as_warnings(found) if evidence.plan.migrated_from else found


def _clear_of_turns(slots: Slots) -> Iterator[Finding]:
    legs = np.flatnonzero(slots.on_leg)
    after_m = slots.of_stretch("length_m") - slots.along_m - slots.length_m
    for end, room_m, corner in (("starts", slots.along_m, "first"), ("ends", after_m, "last")):
        corner_deg = slots.of_stretch(f"{corner}_corner_deg")
        half_rad = np.radians(np.maximum(corner_deg - _CORNER_ROUNDING_DEG, 0)) / 2
        turn_m = slots.of_stretch("turn_radius_m") * np.tan(half_rad)
        spare_m = (room_m - turn_m + _ROUNDING_M)[legs]
        if legs.size:
            i = legs[np.argmin(spare_m)]
            yield Finding(
                float(spare_m.min()),
                f"{slots.name(i)} {end} {room_m[i]:.1f} m from a corner of {corner_deg[i]:.0f}°, "
                f"whose turn takes {turn_m[i]:.1f} m",
                int(np.count_nonzero(~(spare_m >= 0))),
            )


def _on_the_ring(slots: Slots) -> Iterator[Finding]:
    beyond_m = slots.along_m + slots.length_m - slots.of_stretch("length_m")
    yield from faults(
        (slots["lap"] < slots.of_stretch("laps")) & (beyond_m > _ROUNDING_M),
        lambda i: f"{slots.name(i)} ends {beyond_m[i]:.1f} m after the aircraft leaves the ring",
    )
    climb_m = slots.of_stretch("last_altitude_m") - slots.of_stretch("first_altitude_m")
    yield from faults(
        ~slots.on_leg & (np.abs(climb_m) > LEVEL_M),
        lambda i: f"{slots.name(i)} lies on a ring that changes altitude by {climb_m[i]:.0f} m",
    )
