"""Who is served, and the energy that they spend, as the plan states and as its slots give."""

import math
from collections.abc import Iterator

import numpy as np

from loiterplan.checks.evidence import Evidence
from loiterplan.checks.findings import EPSILON, Finding, faults
from loiterplan.checks.slots import Slots, column, slots_of
from loiterplan_core.arrays import Bools, Floats

_SLACK_MJ = 1e-3
_SLACK_SHARE = 1e-9  # of a demand


def sensors(evidence: Evidence) -> Iterator[Finding]:
    plan, slots = evidence.plan, slots_of(evidence)
    served, devices = _served(slots), plan.devices
    count = int(served.sum())
    yield Finding.sound(f"{count:,} of {len(devices):,} are served, and any other has its reason")
    if not len(slots):
        yield Finding.fault("the plan has no slots, so it serves no sensor")
    if plan.summary.served != count:
        yield Finding.fault(
            f"the summary says {plan.summary.served:,} are served, and the slots serve {count:,}"
        )

    is_served, is_not = (
        ("has a slot", "has no slot") if slots.repeats else ("has all its data sent", "has data left")
    )
    reasons = [device.unserved_reason for device in devices]
    yield from faults(
        served & np.array([reason is not None for reason in reasons], dtype=bool),
        lambda i: f"sensor {devices[i].id!r} {is_served} and also a reason",
    )
    yield from faults(
        ~served & np.array([not (reason or "").strip() for reason in reasons], dtype=bool),
        lambda i: f"sensor {devices[i].id!r} {is_not} and no reason",
    )
    if slots.repeats:
        yield from _rota(slots, served)
    else:
        sent, demand = _sent(slots), column(devices, "demand")
        yield from faults(
            sent > demand * (1 + EPSILON),
            lambda i: (
                f"the slots of sensor {devices[i].id!r} carry {sent[i]:g}, and it has only {demand[i]:g}"
            ),
        )


def _sent(slots: Slots) -> Floats:
    return np.bincount(slots.device, slots["amount"], len(slots.plan.devices)).astype(float)


def _served(slots: Slots) -> Bools:
    has_slot = np.bincount(slots.device, minlength=len(slots.plan.devices)) > 0
    if slots.repeats:
        return has_slot
    return np.asarray(has_slot & (_sent(slots) >= column(slots.plan.devices, "demand") * (1 - _SLACK_SHARE)))


def _rota(slots: Slots, served: Bools) -> Iterator[Finding]:
    """Under monitor, each slot is a whole visit in one lap of the rota."""
    plan, lap, demand = slots.plan, slots["lap"], slots.of_device("demand")
    yield from faults(slots.on_leg, lambda i: f"{slots.name(i)} lies on a leg, which is flown only once")
    yield from faults(
        (lap < 0) | (lap >= plan.rota_laps),
        lambda i: f"{slots.name(i)} has lap {lap[i]:.0f}, outside 0 to {plan.rota_laps - 1}",
    )
    yield from faults(
        ~(np.abs(slots["amount"] - demand) <= _SLACK_SHARE * demand),
        lambda i: f"{slots.name(i)} carries {slots['amount'][i]:g} of a demand of {demand[i]:g}",
    )

    stated, waits = column(plan.devices, "longest_wait_laps"), _longest_waits(slots)
    may_omit = ~served | (plan.rota_laps == 1)
    yield from faults(
        np.where(np.isnan(stated), ~may_omit, ~served | (stated != waits)),
        lambda i: (
            f"sensor {plan.devices[i].id!r} states a longest wait of {stated[i]:.0f} laps, and "
            + (f"its slots give {waits[i]:.0f}" if served[i] else "it has no slot")
        ),
    )
    if (fairness := plan.summary.fairness) and fairness.longest_wait_laps < waits.max(initial=0):
        yield Finding.fault(
            f"the summary states a longest wait of {fairness.longest_wait_laps} laps, "
            f"and the slots give {waits.max():.0f}"
        )


def _longest_waits(slots: Slots) -> Floats:
    waits = np.zeros(len(slots.plan.devices))
    if len(slots):
        order = np.lexsort((slots["lap"], slots.device))
        device, lap = slots.device[order], slots["lap"][order]
        last = np.append(np.diff(device) != 0, True)
        following = np.roll(lap, -1)
        following[last] = lap[np.roll(last, 1)] + float(slots.plan.rota_laps)  # the rota repeats
        np.maximum.at(waits, device, following - lap)
    return waits


def energy(evidence: Evidence) -> Iterator[Finding]:
    """Energy is counted for the payload alone, at amount / rate."""
    plan, summary, slots = evidence.plan, evidence.plan.summary, slots_of(evidence)
    airtime_s, power_mw = slots["amount"] / slots.of_uav("rate"), slots["power_mw"]
    laps = plan.rota_laps if slots.repeats else 1
    transmit_mj = float(np.sum(airtime_s * power_mw)) / laps
    savings_mj = float(np.sum(airtime_s * (plan.radio.max_power_mw - power_mw))) / laps
    for field, stated, actual in (
        ("savings_mj", summary.savings_mj, savings_mj),
        ("transmit_mj", summary.transmit_mj, transmit_mj),
    ):
        if not math.isclose(stated, actual, rel_tol=EPSILON, abs_tol=_SLACK_MJ):
            yield Finding.fault(f"the summary states {field} {stated:,.3f}, and the slots give {actual:,.3f}")
    if summary.bound_mj is not None:
        yield Finding(
            summary.bound_mj * (1 + EPSILON) + min(_SLACK_MJ, summary.bound_mj * 1e-3) - savings_mj,
            f"the slots save {savings_mj:,.3f} mJ a lap (bound_mj {summary.bound_mj:,.3f})",
        )
    elif slots.repeats:
        yield Finding.fault("the summary states no bound_mj")
    else:
        yield Finding.sound(f"the slots save {savings_mj:,.3f} mJ in all")
