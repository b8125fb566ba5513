"""Older versions of plan.json, brought up to the present one as they are read."""

from typing import Any

from pydantic import BaseModel, ConfigDict

from loiterplan_io.plan.document import Airfield
from loiterplan_io.plan.flights import Flight, MonitorUav, Ring, Step, Waypoint


class _Open(BaseModel):
    """Only what the migration reads is validated here. The document validates the rest."""

    model_config = ConfigDict(extra="ignore")


class _Device(_Open):
    id: str
    demand: float


class _Slot(_Open):
    device: str
    uav: str


class _Version1(_Open):
    rota_laps: int
    airfield: Airfield | None
    uavs: list[MonitorUav]
    devices: list[_Device]
    slots: list[_Slot]


def from_version_1(stored: dict[str, Any]) -> dict[str, Any]:
    """Each aircraft's ring and sortie become its flight. Raises pydantic's ValidationError."""
    old = _Version1.model_validate(stored)
    flights = [_flight(uav, old) for uav in old.uavs]
    ring_step = {flight.id: min(flight.rings) for flight in flights}
    demand = {device.id: device.demand for device in old.devices}
    # An unknown name gets a zero here, and is refused by the document.
    slots = [
        dict(members, flight=slot.uav, step=ring_step.get(slot.uav, 0), amount=demand.get(slot.device, 0))
        for members, slot in zip(stored["slots"], old.slots, strict=True)
    ]
    return dict(stored, version=2, mission="monitor", migrated_from=1, flights=flights, slots=slots)


def _flight(uav: MonitorUav, old: _Version1) -> Flight:
    sortie = uav.sortie
    circle = uav.model_dump(include={"lon", "lat", "radius_m", "altitude_m", "clockwise"})
    if sortie is None or old.airfield is None:
        return study_flight(uav.id, Ring(**circle, laps=old.rota_laps), uav.airspeed_mps, uav.lap_s)
    steps: list[Step] = [
        *(Waypoint(**point.model_dump()) for point in (old.airfield.takeoff, *sortie.outbound)),
        Ring(**circle, laps=sortie.laps),
        *(Waypoint(**point.model_dump()) for point in sortie.inbound),
    ]
    return Flight(
        id=uav.id,
        uav=uav.id,
        launch_s=sortie.launch_s,
        duration_s=max(sortie.return_latest_s - sortie.launch_s, 0) + old.airfield.landing_s,
        equivalent_airspeed_mps=sortie.equivalent_airspeed_mps,
        return_earliest_s=sortie.return_earliest_s,
        return_latest_s=sortie.return_latest_s,
        steps=steps,
    )


def study_flight(uav_id: str, ring: Ring, airspeed_mps: float, lap_s: float) -> Flight:
    """A study has no takeoff or landing: its aircraft fly once through the rota, in sea-level air."""
    duration_s = round(ring.laps * lap_s, 3)
    return Flight(
        id=uav_id,
        uav=uav_id,
        launch_s=0,
        duration_s=duration_s,
        equivalent_airspeed_mps=airspeed_mps,
        return_earliest_s=duration_s,
        return_latest_s=duration_s,
        steps=[ring],
    )
