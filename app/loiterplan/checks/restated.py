"""The members of version 1, in which a monitor plan restates each aircraft's flight."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from loiterplan.checks import physics
from loiterplan.checks.evidence import Evidence
from loiterplan.checks.findings import Finding
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.flights import Flight, MonitorUav, RingSlot, Sortie, Waypoint

_RING_MEMBERS = {"lon", "lat", "radius_m", "altitude_m", "clockwise"}
_FLIGHT_MEMBERS = {"equivalent_airspeed_mps", "launch_s", "return_earliest_s", "return_latest_s"}


def aircraft_figures(evidence: Evidence) -> Iterator[Finding]:
    plan = evidence.plan
    if plan.mission != "monitor":
        return
    yield Finding.sound("each aircraft's ring, lap time, bank and load are as stated")
    covered_deg: defaultdict[str, float] = defaultdict(float)
    for slot in plan.slots:
        covered_deg[slot.uav] += slot.width_deg if isinstance(slot, RingSlot) else 0
    flights = {flight.uav: flight for flight in plan.flights}
    uavs = [uav for uav in plan.uavs if isinstance(uav, MonitorUav)]
    if not len(plan.uavs) == len(uavs) == len(flights) == len(plan.flights):
        yield Finding.fault("each aircraft of a monitor plan must have one flight, and state its ring")
        return
    for uav in uavs:
        flight = flights[uav.id]
        yield from _same_flight(plan, uav, flight, evidence.steps_with_slots.get(flight.id, set()))
        for field, stated, actual, slack in (
            ("lap_s", uav.lap_s, physics.lap_s(uav, plan.limits.wind_mps, uav.radius_m), 0.051),
            ("bank_deg", uav.bank_deg, physics.bank_deg(uav, plan.limits, uav.radius_m), 0.051),
            ("load", uav.load, covered_deg[uav.id] / 360 / plan.rota_laps, 0.001),
        ):
            if not abs(stated - actual) <= slack:
                yield Finding.fault(f"{uav.id} states {field} {stated:g}, and it is {actual:.5g}")


def orders(evidence: Evidence) -> Iterator[Finding]:
    sorties = {uav.id: uav.sortie for uav in evidence.plan.uavs if isinstance(uav, MonitorUav) and uav.sortie}
    yield from _order(sorties, "launch_order", "launch_s")
    yield from _order(sorties, "recovery_order", "return_earliest_s")


def _same_flight(
    plan: PlanDocument, uav: MonitorUav, flight: Flight, with_slots: set[int]
) -> Iterator[Finding]:
    differs = f"what the plan states of {uav.id} under uavs differs from its flight"
    stated = uav.model_dump(include=_RING_MEMBERS)
    same = [step for step, ring in flight.rings.items() if ring.model_dump(include=_RING_MEMBERS) == stated]
    if not same or (with_slots and with_slots.isdisjoint(same)):
        yield Finding.fault(f"{differs}, in its ring")
    elif (uav.sortie is None) != (plan.autopilot is None):
        yield Finding.fault(f"{uav.id} must have a sortie if the plan has an autopilot, and only then")
    elif sortie := uav.sortie:
        step = min(with_slots.intersection(same) or same)
        waypoints = [
            (each.lon, each.lat, each.altitude_m) for each in flight.steps[1:] if isinstance(each, Waypoint)
        ]
        if [
            (each.lon, each.lat, each.altitude_m) for each in (*sortie.outbound, *sortie.inbound)
        ] != waypoints:
            yield Finding.fault(f"{differs}, in its waypoints")
        if sortie.laps != flight.rings[step].laps:
            yield Finding.fault(f"{differs}, in its laps")
        if sortie.model_dump(include=_FLIGHT_MEMBERS) != flight.model_dump(include=_FLIGHT_MEMBERS):
            yield Finding.fault(f"{differs}, in its times or its airspeed")


def _order(sorties: dict[str, Sortie], order: str, time: str) -> Iterator[Finding]:
    ranked = sorted((getattr(sortie, order), getattr(sortie, time), name) for name, sortie in sorties.items())
    for expected, (rank, _, name) in enumerate(ranked, start=1):
        if rank != expected:
            yield Finding.fault(f"{name} has {order} {rank}, but the fleet must count 1 to {len(ranked)}")
            return
    for (_, before_s, before), (_, after_s, after) in pairwise(ranked):
        if after_s < before_s:
            yield Finding.fault(
                f"{after} follows {before} in {order}, but its {time} is {after_s:g} against {before_s:g}"
            )
