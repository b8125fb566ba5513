"""Each slot's power is one that the radio can set, and closes the link wherever the aircraft really is."""

from collections.abc import Iterator

import numpy as np

from loiterplan.checks import physics
from loiterplan.checks.evidence import Evidence
from loiterplan.checks.findings import Finding, faults, tightest
from loiterplan.checks.slots import Slots, slots_of
from loiterplan_core.arrays import Floats
from loiterplan_io.frame import course

_SLACK_DB = 1e-4
_TOUR_SLACK_DB = 0.01  # a tour's powers are worked out on a plane, and judged here on geodesics
_STEP_SLACK_DB = 0.005  # a step's power is stored rounded
_STATED_MARGIN_SLACK_DB = 0.011
_LEG_SHARES = np.linspace(0, 1, 17)


def power(evidence: Evidence) -> Iterator[Finding]:
    slots, radio = slots_of(evidence), evidence.plan.radio
    power_mw = slots["power_mw"]
    yield from _settable(slots)
    unknown = np.isnan(slots.of_device("height_m"))
    yield from faults(unknown, lambda i: f"{slots.name(i)} has no height, so its link is unknown")

    planned_db, strayed_db = _worst_losses_db(slots)
    budget_db = (
        physics.dbm(power_mw) - radio.extra_loss_db - slots.of_device("loss_db") - radio.sensitivity_dbm
    )
    margin_db, slack_db = budget_db - strayed_db, _SLACK_DB if slots.repeats else _TOUR_SLACK_DB
    spare_db = np.where(unknown, np.inf, margin_db - radio.margin_db - slots.slack_db + slack_db)
    wanted = f"margin_db {radio.margin_db:g}" + f", and {slots.slack_db:g} dB of slack" * bool(slots.slack_db)
    yield from tightest(
        spare_db,
        lambda i: f"{slots.name(i)} has {margin_db[i]:.3f} dB of margin at {power_mw[i]:.4g} mW ({wanted})",
    )

    # A slot states its margin on the planned line, or anything down to what is left off it.
    stated_db, slack_db = slots["margin_db"], slack_db + _STATED_MARGIN_SLACK_DB
    on_line_db = budget_db - planned_db
    yield from faults(
        (spare_db >= 0) & ((stated_db > on_line_db + slack_db) | (stated_db < margin_db - slack_db)),
        lambda i: f"{slots.name(i)} states a margin of {stated_db[i]:g} dB and has {on_line_db[i]:.2f} dB",
    )


def _settable(slots: Slots) -> Iterator[Finding]:
    radio, power_mw = slots.plan.radio, slots["power_mw"]
    yield from faults(
        (power_mw > radio.max_power_mw * (1 + 1e-9)) | (power_mw < radio.min_power_mw * (1 - 1e-9)),
        lambda i: (
            f"{slots.name(i)} sends at {power_mw[i]:g} mW, outside the radio's "
            f"{radio.min_power_mw:g} to {radio.max_power_mw:g} mW"
        ),
    )
    if radio.power_step_db:
        steps = physics.dbm(radio.max_power_mw / power_mw) / radio.power_step_db
        on_step = np.abs(steps - np.round(steps)) * radio.power_step_db <= _STEP_SLACK_DB
        at_least = np.abs(physics.dbm(power_mw / radio.min_power_mw)) <= _STEP_SLACK_DB
        yield from faults(
            ~(on_step | at_least),
            lambda i: (
                f"{slots.name(i)} sends at {power_mw[i]:g} mW, between steps of {radio.power_step_db:g} dB"
            ),
        )


def _worst_losses_db(slots: Slots) -> tuple[Floats, Floats]:
    """The model's greatest loss in each slot: on the planned line, and wherever the aircraft may stray."""
    origin = slots.of_stretch("lon"), slots.of_stretch("lat")
    bearing_deg, out_m = course(*origin, slots.of_device("lon"), slots.of_device("lat"))
    planned_db = strayed_db = _on_arcs_db(slots, bearing_deg, out_m, slots.of_stretch("radius_m"))
    for radius_m in slots.flown_radii_m if slots.tracking_error_m else ():
        strayed_db = np.maximum(strayed_db, _on_arcs_db(slots, bearing_deg, out_m, radius_m))
    if not slots.on_leg.any():
        return planned_db, strayed_db
    ahead = out_m * np.exp(1j * np.radians(bearing_deg - slots.of_stretch("course_deg")))
    return (
        np.where(slots.on_leg, _on_legs_db(slots, ahead.real, ahead.imag, 0.0), planned_db),
        np.where(slots.on_leg, _on_legs_db(slots, ahead.real, ahead.imag, slots.stray_m), strayed_db),
    )


def _on_legs_db(slots: Slots, along_m: Floats, aside_m: Floats, stray_m: Floats | float) -> Floats:
    """The sensor stands `along_m` down the leg and `aside_m` off it. On a slope, any point may be worst."""
    worst_db = np.full(len(slots), -np.inf)
    for share in _LEG_SHARES:
        across_m = np.hypot(slots["from_m"] + share * slots["length_m"] - along_m, aside_m) + stray_m
        up_m = slots.altitude_m(share) - slots.of_device("height_m")
        worst_db = np.maximum(worst_db, physics.path_loss_db(slots.plan.radio, across_m, up_m))
    return worst_db


def _on_arcs_db(slots: Slots, bearing_deg: Floats, out_m: Floats, radius_m: Floats) -> Floats:
    """The sensor stands `out_m` from the ring's centre, at `bearing_deg`."""
    radio, width_deg = slots.plan.radio, slots["width_deg"]
    up_m = slots.of_stretch("last_altitude_m") - slots.of_device("height_m")

    def across_m(turn_deg: Floats | float) -> Floats:
        turn = np.radians(turn_deg)
        return np.hypot(out_m - radius_m * np.cos(turn), radius_m * np.sin(turn))

    first_deg = slots["from_deg"] - bearing_deg
    ends_m = np.array([across_m(first_deg), across_m(first_deg + width_deg)])
    far_m = np.where((180 - first_deg) % 360 <= width_deg, across_m(180), ends_m.max(axis=0))
    near_m = np.where(-first_deg % 360 <= width_deg, across_m(0), ends_m.min(axis=0))
    loss_db = physics.path_loss_db(radio, far_m, up_m)

    # The loss grows with distance unless the sensor is above the ring or the model favours obstruction.
    odd = np.flatnonzero((up_m <= 0) | (radio.excess_nlos_db < radio.excess_los_db))
    for share in np.linspace(0, 1, 64, endpoint=False) if odd.size else ():
        nearer_m = near_m[odd] + share * (far_m[odd] - near_m[odd])
        loss_db[odd] = np.maximum(loss_db[odd], physics.path_loss_db(radio, nearer_m, up_m[odd]))
    return loss_db
