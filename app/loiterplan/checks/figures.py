"""The figures that a plan states about itself."""

import math
from collections.abc import Iterator

import numpy as np

from loiterplan.checks.evidence import Evidence
from loiterplan.checks.findings import EPSILON, Finding, faults
from loiterplan.checks.ground import Relief
from loiterplan_core.airspace.terrain import Terrain
from loiterplan_core.arrays import Bools, Floats

# Heights come from the source raster, and the plan holds a resampled grid. That blunts a peak or a pit
# between its nodes, by more the steeper the ground round it.
_RESAMPLING_M = 3.0
_RESAMPLING_SHARE_OF_RELIEF = 0.5
_SLACK_MJ = 1e-3


def sensors(evidence: Evidence) -> Iterator[Finding]:
    plan, served, lap = evidence.plan, _served(evidence), evidence.slots["lap"]
    count, devices = int(served.sum()), plan.devices
    yield Finding.sound(f"{count:,} of {len(devices):,} are served, and any other has its reason")
    if not count:
        yield Finding.fault("the plan has no slots, so it serves no sensor")
    if plan.summary.served != count:
        yield Finding.fault(f"the summary says {plan.summary.served:,} are served, and {count:,} have slots")
    reasons = [device.unserved_reason for device in devices]
    yield from faults(
        served & np.array([reason is not None for reason in reasons], dtype=bool),
        lambda i: f"sensor {devices[i].id!r} has a slot and also a reason for having none",
    )
    yield from faults(
        ~served & np.array([not (reason or "").strip() for reason in reasons], dtype=bool),
        lambda i: f"sensor {devices[i].id!r} has no slot and no reason",
    )
    yield from faults(
        (lap < 0) | (lap >= plan.rota_laps),
        lambda i: f"{evidence.slot_name(i)} has lap {lap[i]:.0f}, outside 0 to {plan.rota_laps - 1}",
    )

    stated, waits = evidence.devices["longest_wait_laps"], _longest_waits(evidence)
    may_omit = ~served | (plan.rota_laps == 1)
    yield from faults(
        np.where(np.isnan(stated), ~may_omit, ~served | (stated != waits)),
        lambda i: (
            f"sensor {devices[i].id!r} states a longest wait of {devices[i].longest_wait_laps} laps, and "
            + (f"its slots give {waits[i]:.0f}" if served[i] else "it has no slot")
        ),
    )
    if (fairness := plan.summary.fairness) and fairness.longest_wait_laps < waits.max(initial=0):
        yield Finding.fault(
            f"the summary states a longest wait of {fairness.longest_wait_laps} laps, "
            f"and the slots give {waits.max():.0f}"
        )


def _served(evidence: Evidence) -> Bools:
    return np.bincount(evidence.slot_device, minlength=len(evidence.plan.devices)) > 0


def _longest_waits(evidence: Evidence) -> Floats:
    waits = np.zeros(len(evidence.plan.devices))
    if evidence.plan.slots:
        order = np.lexsort((evidence.slots["lap"], evidence.slot_device))
        device, lap = evidence.slot_device[order], evidence.slots["lap"][order]
        last = np.append(np.diff(device) != 0, True)
        following = np.roll(lap, -1)
        following[last] = lap[np.roll(last, 1)] + float(evidence.plan.rota_laps)  # the rota repeats
        np.maximum.at(waits, device, following - lap)
    return waits


def ground_heights(evidence: Evidence) -> Iterator[Finding]:
    plan, ground, height_m = evidence.plan, evidence.ground, evidence.devices["height_m"]
    devices = plan.devices
    if not isinstance(ground, Relief):
        yield Finding.sound("every sensor is level with home, flat ground assumed")
        yield from faults(
            height_m != 0,
            lambda i: (
                f"sensor {devices[i].id!r} has height_m {devices[i].height_m}, not 0; flat ground assumed"
            ),
        )
        return

    lon, lat = (
        np.append(evidence.devices["lon"], plan.home.lon),
        np.append(evidence.devices["lat"], plan.home.lat),
    )
    low_m, high_m = _range_around_m(ground.terrain, *plan.frame.to_metres(lon, lat))
    height_m = np.append(height_m, 0)

    def name(i: int) -> str:
        return f"sensor {devices[i].id!r}" if i < len(devices) else "home"

    needed = np.append(_served(evidence), bool(evidence.tracks))
    yield Finding.sound("home and the sensors stand on the terrain")
    yield from faults(needed & np.isnan(height_m + low_m), lambda i: f"{name(i)} is on unknown ground")
    base_m = plan.home.elevation_m or 0
    slack_m = _RESAMPLING_M + _RESAMPLING_SHARE_OF_RELIEF * (high_m - low_m)
    yield from faults(
        (height_m < low_m - slack_m) | (height_m > high_m + slack_m),
        lambda i: (
            f"{name(i)} stands at {base_m + height_m[i]:.1f} m, and the terrain round it at "
            f"{base_m + low_m[i]:.1f} to {base_m + high_m[i]:.1f} m"
        ),
    )


def _range_around_m(terrain: Terrain, x_m: Floats, y_m: Floats) -> tuple[Floats, Floats]:
    """The lowest and highest known node of the four by four round each point; NaN if there is none."""
    rows, columns = terrain.elevation_m.shape
    column = np.floor((x_m - terrain.west_m) / terrain.cell_m)
    row = np.floor((y_m - terrain.south_m) / terrain.cell_m)
    low_m, high_m = np.full(len(x_m), np.nan), np.full(len(x_m), np.nan)
    for up, across in np.ndindex(4, 4):
        i, j = row + up - 1, column + across - 1
        on_grid = (i >= 0) & (i < rows) & (j >= 0) & (j < columns)
        node_m = np.full(len(x_m), np.nan)
        node_m[on_grid] = terrain.elevation_m[i[on_grid].astype(int), j[on_grid].astype(int)]
        low_m, high_m = np.fmin(low_m, node_m), np.fmax(high_m, node_m)
    return low_m, high_m


def energy(evidence: Evidence) -> Iterator[Finding]:
    plan, summary, power_mw = evidence.plan, evidence.plan.summary, evidence.slots["power_mw"]
    transmit_mj = float(np.sum(evidence.airtime_s * power_mw)) / plan.rota_laps
    savings_mj = float(np.sum(evidence.airtime_s * (plan.radio.max_power_mw - power_mw))) / plan.rota_laps
    for field, stated, actual in (
        ("savings_mj", summary.savings_mj, savings_mj),
        ("transmit_mj", summary.transmit_mj, transmit_mj),
    ):
        if not math.isclose(stated, actual, rel_tol=EPSILON, abs_tol=_SLACK_MJ):
            yield Finding.fault(f"the summary states {field} {stated:,.3f}, and the slots give {actual:,.3f}")
    yield Finding(
        summary.bound_mj * (1 + EPSILON) + min(_SLACK_MJ, summary.bound_mj * 1e-3) - savings_mj,
        f"the slots save {savings_mj:,.3f} mJ a lap (bound_mj {summary.bound_mj:,.3f})",
    )
