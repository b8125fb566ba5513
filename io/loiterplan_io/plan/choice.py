"""Which flight of a plan the user means."""

from loiterplan_core.errors import InputError
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.flights import Flight

_MOST_NAMES = 10


def flights_of(plan: PlanDocument, uav_id: str) -> list[Flight]:
    """In the order of their launches."""
    return sorted((flight for flight in plan.flights if flight.uav == uav_id), key=lambda f: f.launch_s)


def choose_flight(plan: PlanDocument, flight_id: str | None = None, uav_id: str | None = None) -> Flight:
    """By `--flight`, or by `--uav` if that aircraft flies once. A plan of one flight needs neither."""
    flights = plan.flights if uav_id is None else flights_of(plan, uav_id)
    if not flights:
        names = _listed([uav.id for uav in plan.uavs])
        raise InputError(f"--uav {uav_id!r} is not in the plan, whose aircraft are {names}.")
    whose, ids = uav_id or "the plan", _listed([flight.id for flight in flights])
    if flight_id is None:
        if len(flights) > 1:
            raise InputError(f"{whose} has {len(flights)} flights: {ids}. Choose one with --flight.")
        return flights[0]
    for flight in flights:
        if flight.id.lower() == flight_id.lower():
            return flight
    raise InputError(f"--flight {flight_id!r} is not a flight of {whose}, which has {ids}.")


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMES]) + ", …" * (len(names) > _MOST_NAMES) or "none"
