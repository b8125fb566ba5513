"""The returns of a flight: those that were planned, or else the best that its own steps give."""

from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.flights import Flight, Px4Return, ReturnPath, Ring, Step, Waypoint

PX4_TO_MARKER, PX4_ALONG_MISSION = 1, 2  # values of RTL_TYPE


def return_paths(plan: PlanDocument, flight: Flight) -> list[ReturnPath]:
    """What ArduPlane joins. With none planned: back from before the first ring, and onwards from it."""
    if flight.returns:
        return flight.returns
    first_ring = min(flight.rings, default=len(flight.steps) // 2)
    onwards = [_without_laps(step) for step in flight.steps[first_ring:]]
    back: list[Step] = [*reversed(flight.steps[:first_ring])]
    last = flight.steps[-1]
    if plan.airfield is not None and plan.airfield.approach is not None:
        # The takeoff and the final glide were checked, and the line between their far ends was not.
        back.append(Waypoint(lon=plan.home.lon, lat=plan.home.lat, altitude_m=last.altitude_m))
    return [ReturnPath(steps=[*back, last]), ReturnPath(steps=onwards)]


def px4_return(flight: Flight) -> Px4Return:
    """With none planned, PX4 follows the mission, which is the only line that was checked."""
    unplanned = Px4Return(rtl_type=2, marker_step=len(flight.steps), altitude_m=flight.steps[0].altitude_m)
    return flight.px4_return or unplanned


def _without_laps(step: Step) -> Step:
    return step.model_copy(update={"laps": 0}) if isinstance(step, Ring) else step
