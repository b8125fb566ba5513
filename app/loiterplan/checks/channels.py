"""Aircraft that are up together share a channel only if neither can hear the other's sensors."""

from collections.abc import Iterator

import numpy as np

from loiterplan.checks import physics
from loiterplan.checks.evidence import Evidence
from loiterplan.checks.findings import Finding
from loiterplan.checks.physics import LAUNCH_SLIP_S
from loiterplan.checks.slots import Slots, column, slots_of
from loiterplan.checks.stretches import Stretch
from loiterplan_core.arrays import Floats, Ints
from loiterplan_io.frame import course

_SLACK_DB = 1e-4


def channels(evidence: Evidence) -> Iterator[Finding]:
    plan = evidence.plan
    used = len({uav.channel for uav in plan.uavs})
    if used == len(plan.uavs):
        yield Finding.sound("each aircraft has its own channel")
    else:
        yield Finding.sound(f"{len(plan.uavs)} aircraft share {used} channels, out of each other's hearing")
        yield from _shared(slots_of(evidence))
    for uav in plan.uavs:
        if plan.radio.channels is not None and uav.channel not in plan.radio.channels:
            yield Finding.fault(f"{uav.id} uses channel {uav.channel}, which the radio does not offer")


def _shared(slots: Slots) -> Iterator[Finding]:
    """Each flight's slots, against every stretch on which another aircraft listens on their channel."""
    plan = slots.plan
    up_s = column(plan.flights, "launch_s") - LAUNCH_SLIP_S
    down_s = up_s + column(plan.flights, "duration_s") + 2 * LAUNCH_SLIP_S
    listening = np.unique(slots.stretch, return_index=True)[1]  # one slot of each stretch that has any
    flight, uav, channel = slots.flight[listening], slots.uav[listening], slots.of_uav("channel")[listening]
    order = np.argsort(slots.flight, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(slots.flight[order])) + 1) if len(slots) else ():
        mine = slots.flight[own[0]]
        together = (up_s[flight] < down_s[mine]) & (up_s[mine] < down_s[flight])
        alike = (channel == plan.uavs[slots.uav[own[0]]].channel) & (uav != slots.uav[own[0]])
        if (together & alike).any():
            yield from _overheard(slots, own, listening[together & alike])


def _overheard(slots: Slots, own: Ints, others: Ints) -> Iterator[Finding]:
    plan, radio = slots.plan, slots.plan.radio
    devices = [plan.devices[device] for device in slots.device[own].tolist()]
    lon, lat, height_m, loss_db = (column(devices, field) for field in ("lon", "lat", "height_m", "loss_db"))
    sent_dbm = physics.dbm(slots["power_mw"][own]) - loss_db - radio.extra_loss_db
    stretches = Stretch(*slots.stretches[slots.stretch[others]].T)

    # No stretch hears more than the strongest slot would give, unobstructed, from the edge of these sensors.
    spread_m = course(lon[0], lat[0], lon, lat)[1].max()
    apart_m = course(lon[0], lat[0], stretches.lon, stretches.lat)[1]
    least_m = np.maximum(apart_m - np.fmin(stretches.radius_m, stretches.length_m) - spread_m, 0)
    least_db = physics.spreading_loss_db(radio, least_m) + min(radio.excess_los_db, radio.excess_nlos_db)
    for other in others[sent_dbm.max() - least_db >= radio.sensitivity_dbm - _SLACK_DB]:
        across_m, altitude_m = _nearest_m(Stretch(*slots.stretches[slots.stretch[other]]), lon, lat)
        heard_dbm = sent_dbm - physics.path_loss_db(radio, across_m, altitude_m - height_m)
        loudest, listener = int(np.argmax(heard_dbm)), plan.uavs[slots.uav[other]]
        yield Finding(
            radio.sensitivity_dbm - heard_dbm[loudest] + _SLACK_DB,
            f"{slots.name(own[loudest])} reaches {listener.id}, also on channel {listener.channel}, at "
            f"{heard_dbm[loudest]:.1f} dBm (sensitivity_dbm {radio.sensitivity_dbm:g})",
        )


def _nearest_m(stretch: Stretch, lon: Floats, lat: Floats) -> tuple[Floats, Floats | float]:
    """How far across a stretch's nearest point is from each place, and its altitude there."""
    bearing_deg, distance_m = course(stretch.lon, stretch.lat, lon, lat)
    if not np.isnan(stretch.radius_m):
        return np.abs(distance_m - stretch.radius_m), stretch.last_altitude_m
    ahead = distance_m * np.exp(1j * np.radians(bearing_deg - stretch.course_deg))
    along_m = np.clip(ahead.real, 0, stretch.length_m)
    altitude_m = np.interp(
        along_m, (0, stretch.length_m), (stretch.first_altitude_m, stretch.last_altitude_m)
    )
    return np.abs(ahead - along_m), altitude_m
