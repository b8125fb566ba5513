"""A monitor plan's flights, restated in the members that version 1 gave each aircraft."""

from loiterplan_io.plan.flights import Flight, MonitorUav, Position, Sortie, Step, Waypoint


def with_sorties(
    uavs: list[MonitorUav], flights: list[Flight], ring_steps: dict[str, int]
) -> list[MonitorUav]:
    """Version 1 has no member for a ring on which an aircraft only climbs, so such rings are passed over."""
    launches = sorted(flights, key=lambda flight: flight.launch_s)
    recoveries = sorted(flights, key=lambda flight: flight.return_earliest_s)
    restated = []
    for uav, flight in zip(uavs, flights, strict=True):
        step = ring_steps[flight.id]
        ring = flight.rings[step]
        sortie = Sortie(
            outbound=_positions(flight.steps[1:step]),
            inbound=_positions(flight.steps[step + 1 :]),
            laps=ring.laps,
            launch_order=launches.index(flight) + 1,
            recovery_order=recoveries.index(flight) + 1,
            **flight.model_dump(
                include={"equivalent_airspeed_mps", "launch_s", "return_earliest_s", "return_latest_s"}
            ),
        )
        circle = ring.model_dump(include={"lon", "lat", "radius_m", "altitude_m", "clockwise"})
        restated.append(uav.model_copy(update={**circle, "sortie": sortie}))
    return restated


def _positions(steps: list[Step]) -> list[Position]:
    return [Position(**step.model_dump(exclude={"kind"})) for step in steps if isinstance(step, Waypoint)]
