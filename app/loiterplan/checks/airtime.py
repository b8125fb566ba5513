"""Each slot has the time that it needs, and no radio is on the air for longer than its rules allow."""

import math
from collections.abc import Iterator

import numpy as np

from loiterplan.checks.evidence import Evidence
from loiterplan.checks.findings import EPSILON, CannotJudge, Finding, tightest
from loiterplan.checks.frames import longest_frames_s
from loiterplan.checks.slots import Slots, on_airtime, slots_of
from loiterplan_core.arrays import Floats, Ints

_SLACK_DEG = 5e-6  # bearings are stored to a millionth of a degree
_SLACK_M = 1e-3
_HOUR_S = 3600.0
_MOST_VISITS = 10_000_000


@on_airtime
def width(slots: Slots) -> Iterator[Finding]:
    radio = slots.plan.radio
    boot_s = radio.wake_s * slots.repeats  # under collect it may boot between two slots: see `wake`
    time_s = slots.upload_s + slots.call_s * (1 + slots.wakes) + boot_s + radio.guard_s
    needed_m = time_s * (1 + slots.slack_share) * slots.downwind_mps
    degree_m = np.radians(slots.of_stretch("radius_m"))

    def describe(i: int) -> str:
        if slots.on_leg[i]:
            return f"{slots.name(i)} has {slots.length_m[i]:.2f} m and needs {needed_m[i]:.2f} m downwind"
        needed_deg = needed_m[i] / degree_m[i]
        return f"{slots.name(i)} has {slots['width_deg'][i]:.4f}° and needs {needed_deg:.4f}° downwind"

    yield from tightest(
        slots.length_m - needed_m + np.where(slots.on_leg, _SLACK_M, _SLACK_DEG * degree_m), describe
    )


def wake(evidence: Evidence) -> Iterator[Finding]:
    """From the start of the slot in which a sensor is woken, to the end of each in which it sends."""
    slots, radio = slots_of(evidence), evidence.plan.radio
    if not radio.wake_s:
        return
    start_m = slots.of_stretch("start_m") + slots.along_m
    passing_s = (start_m + slots.length_m - start_m[slots.woken_in]) / slots.downwind_mps
    booting_s = passing_s - slots.upload_s - 2 * slots.call_s - radio.guard_s
    sends = np.flatnonzero((slots["amount"] > 0) | slots.repeats)
    yield from tightest(
        booting_s[sends] - radio.wake_s + _SLACK_M,
        lambda i: f"{slots.name(sends[i])} has {booting_s[sends[i]]:.2f} s to boot (wake_s {radio.wake_s:g})",
    )


@on_airtime
def dwell(slots: Slots) -> Iterator[Finding]:
    most_s = slots.plan.radio.max_dwell_s
    if most_s is not None:
        frame_s = longest_frames_s(slots.plan.radio, slots.of_uav("rate"), slots["amount"])
        yield from tightest(
            most_s * (1 + EPSILON) - frame_s,
            lambda i: f"{slots.name(i)} has a frame of {frame_s[i]:.4g} s (max_dwell_s {most_s:g})",
        )


@on_airtime
def duty_cycle(slots: Slots) -> Iterator[Finding]:
    plan, most = slots.plan, slots.plan.radio.duty_cycle
    if most == 1 or not len(slots):
        return
    calls_s = slots.call_s * (1 + slots.wakes)
    if plan.autopilot is None or slots.is_version_1:  # a study has no clock, and version 1 counted by the lap
        yield from _share_of_a_lap(slots, calls_s)
        return
    visits = _Visits(slots)
    for sender, on_air_s, names in (
        (slots.device, slots.upload_s, [f"sensor {device.id!r}" for device in plan.devices]),
        (slots.uav, calls_s, [f"the gateway of {uav.id}" for uav in plan.uavs]),
    ):
        busiest_s = visits.busiest_hour_s(sender, on_air_s, len(names))
        worst = int(np.argmax(busiest_s))
        spare = most * (1 + EPSILON) - busiest_s / _HOUR_S
        yield Finding(
            float(spare[worst]),
            f"{names[worst]} sends for {busiest_s[worst]:.1f} s in an hour, which is "
            f"{busiest_s[worst] / _HOUR_S:.3%} (at most {100 * most:g}%)",
            int(np.count_nonzero(~(spare >= 0))),
        )


def _share_of_a_lap(slots: Slots, calls_s: Floats) -> Iterator[Finding]:
    most = slots.plan.radio.duty_cycle
    limit = f"(at most {100 * most:g}%)"
    lap_s = math.tau * slots.of_stretch("radius_m") / slots.of_uav("airspeed_mps")
    share = slots.upload_s / lap_s
    yield from tightest(
        most * (1 + EPSILON) - share,
        lambda i: f"{slots.name(i)} sends for {share[i]:.3%} of a lap {limit}",
    )
    calling = np.bincount(slots.uav, calls_s / lap_s) / slots.plan.rota_laps
    yield from tightest(
        most * (1 + EPSILON) - calling,
        lambda k: f"the gateway of {slots.plan.uavs[k].id} sends for {calling[k]:.3%} of a lap {limit}",
    )


class _Visits:
    """Every time that a slot is flown, with the earliest and the latest moment of it."""

    def __init__(self, slots: Slots) -> None:
        rota_laps = slots.plan.rota_laps
        again = np.zeros(len(slots))
        if slots.repeats:
            again = np.nan_to_num(np.maximum((slots.of_stretch("laps") - 1 - slots["lap"]) // rota_laps, 0))
        if not again.sum() <= _MOST_VISITS:
            raise CannotJudge("the slots are flown too often to count their airtime")
        counts = again.astype(np.int64) + 1
        self.slot = np.repeat(np.arange(len(slots)), counts)
        self.flight = slots.flight[self.slot]
        turn = np.arange(len(self.slot)) - np.repeat(np.cumsum(counts) - counts, counts)

        def of_stretch(field: str) -> Floats:
            return slots.of_stretch(field)[self.slot]

        along_m = slots.along_m[self.slot] + turn * rota_laps * math.tau * np.nan_to_num(
            of_stretch("radius_m")
        )
        self.earliest_s = of_stretch("earliest_s") + along_m / of_stretch("fastest_mps")
        self.latest_s = of_stretch("latest_s") + along_m / of_stretch("slowest_mps")
        down_s = np.array([flight.launch_s + flight.duration_s for flight in slots.plan.flights])[self.flight]
        self.latest_s = np.maximum(np.minimum(self.latest_s, down_s), self.earliest_s)

    def busiest_hour_s(self, sender: Ints, on_air_s: Floats, senders: int) -> Floats:
        """For each sender. A flight counts at its fastest, and flights that could share an hour add up."""
        sender = sender[self.slot]
        order = np.lexsort((self.earliest_s, self.flight, sender))
        is_first = np.append(True, (np.diff(sender[order]) != 0) | (np.diff(self.flight[order]) != 0))
        firsts = np.flatnonzero(is_first)

        # Each sender's flights are laid end to end on one clock, more than an hour apart.
        clock_s = self.earliest_s[order] + np.cumsum(is_first) * (np.ptp(self.earliest_s) + 2 * _HOUR_S)
        so_far_s = np.append(0, np.cumsum(on_air_s[self.slot][order]))
        in_hour_s = so_far_s[np.searchsorted(clock_s, clock_s + _HOUR_S)] - so_far_s[:-1]
        peak_s = np.maximum.reduceat(in_hour_s, firsts)

        who, begin_s = sender[order][firsts], self.earliest_s[order][firsts]
        end_s = np.maximum.reduceat(self.latest_s[order], firsts)
        total_s = peak_s.copy()
        for apart in range(1, int(np.bincount(who).max())):
            rows = np.flatnonzero(who[apart:] == who[:-apart])
            for one, other in ((rows, rows + apart), (rows + apart, rows)):
                shares = (end_s[other] >= end_s[one]) & (begin_s[other] < end_s[one] + _HOUR_S)
                total_s[one] += shares * peak_s[other]
        busiest_s = np.zeros(senders)
        np.maximum.at(busiest_s, who, total_s)
        return busiest_s
