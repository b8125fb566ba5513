"""What a return and a lost link will do, in sentences for the pilot."""

from loiterplan_io.missions.flight import PlannedFlight
from loiterplan_io.missions.return_parameters import flies_in_a_fleet
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.flights import Flight
from loiterplan_io.plan.returns import PX4_TO_MARKER


def return_advice(plan: PlanDocument, flight: Flight) -> list[str]:
    """Two paragraphs, for the plan's autopilot: one on a return, and one on a lost link."""
    planned = PlannedFlight.of(plan, flight)
    returning = _px4_return(planned) if planned.autopilot == "px4" else _arduplane_return(planned)
    if flies_in_a_fleet(planned):
        returning += " A return keeps no separation from the other aircraft, so return them one at a time."
    return [returning, _lost_link(planned)]


def plan_advice(plan: PlanDocument) -> list[str]:
    """Each paragraph once. One that holds for only some of the flights begins with their ids."""
    flights_of: dict[str, list[str]] = {}
    for flight in plan.flights if plan.autopilot else []:
        for paragraph in return_advice(plan, flight):
            flights_of.setdefault(paragraph, []).append(flight.id)
    return [
        paragraph if len(ids) == len(plan.flights) else f"{', '.join(ids)}: {paragraph}"
        for paragraph, ids in sorted(flights_of.items(), key=lambda pair: pair[0].startswith("If"))
    ]


def _arduplane_return(flight: PlannedFlight) -> str:
    ending = "lands" if flight.airfield.approach else "circles home until you land it"
    return (
        "On a return, the aircraft flies to the end of the nearest leg of its return paths, follows that "
        f"path, and {ending}. The ground station shows AUTO, not RTL."
    )


def _px4_return(flight: PlannedFlight) -> str:
    planned = flight.px4_return
    if planned.rtl_type != PX4_TO_MARKER:
        return (
            "On a return, the aircraft follows the rest of its track and lands, even if that first leads "
            "away from home, because no straight way back is known to be safe. It flies through the centre "
            "of each ring in place of the laps. To come home sooner, take over."
        )
    if planned.marker_step >= len(flight.steps):
        way = "flies level and straight to the approach circle, and lands."
    else:
        marked = flight.steps[planned.marker_step]
        way = (
            f"flies straight to its waypoint at {marked.lat:.5f},{marked.lon:.5f}, even if that leads away "
            "from home. From there on it follows its track, and lands."
        )
    climb = f" If it is lower than {planned.altitude_m:.0f} m above home, it first circles up to about that."
    return (
        f"On a return, the aircraft {way}{climb if planned.altitude_m else ''} It turns at once, so do not "
        "order a return before the takeoff is complete."
    )


def _lost_link(flight: PlannedFlight) -> str:
    if flight.autopilot == "px4":
        carries_on, returns = "COM_RCL_EXCEPT includes 1 and NAV_DLL_ACT is 0", "NAV_RCL_ACT and NAV_DLL_ACT"
        returns += " to 2, and COM_RCL_EXCEPT to 0"
    else:
        carries_on, returns = "FS_LONG_ACTN is 0", "FS_LONG_ACTN to 1"
    if flies_in_a_fleet(flight):
        return (
            f"If the link is lost, each aircraft must carry on with its mission, which it does if "
            f"{carries_on}. Aircraft that returned together could collide."
        )
    return (
        f"If the link is lost, the aircraft carries on with its mission if {carries_on}. To make it return "
        f"instead, set {returns}. Both ways are checked."
    )
