"""The parameters that make a return fly as planned."""

from loiterplan_io.missions.flight import PlannedFlight
from loiterplan_io.missions.needs import Requirement, Setting

JOIN_RETURN_PATH = 4  # RTL_AUTOLAND


def return_settings(flight: PlannedFlight) -> list[Setting]:
    if flight.autopilot == "px4":
        planned = flight.px4_return
        return [
            Setting("RTL_TYPE", planned.rtl_type, "the kind of return that the plan checked"),
            Setting("RTL_RETURN_ALT", round(planned.altitude_m, 2), "the planned altitude of a return"),
        ]
    return [Setting("RTL_AUTOLAND", JOIN_RETURN_PATH, "a return joins the nearest planned return path")]


def return_requirements(flight: PlannedFlight) -> list[Requirement]:
    return []
