"""The parameters that make a return fly as planned, and that say when a lost link orders one."""

import math

from loiterplan_io.missions.flight import PlannedFlight
from loiterplan_io.missions.needs import Requirement, Setting
from loiterplan_io.plan.returns import PX4_TO_MARKER

JOIN_RETURN_PATH = 4  # RTL_AUTOLAND
IN_MISSION = 1  # a bit of COM_RCL_EXCEPT

_FLEET = "aircraft that lose their link together would return together, and returns keep no separation"
_CHECKED = "only carrying on and returning were checked"


def return_settings(flight: PlannedFlight) -> list[Setting]:
    if flight.autopilot == "ardupilot":
        return [Setting("RTL_AUTOLAND", JOIN_RETURN_PATH, "a return joins the nearest planned return path")]
    planned = flight.px4_return
    found = [Setting("RTL_TYPE", planned.rtl_type, "the kind of return that the plan checked")]
    if planned.rtl_type == PX4_TO_MARKER:
        why = "the planned altitude of a return; reboot after changing it"
        found.append(Setting("RTL_RETURN_ALT", round(float(planned.altitude_m), 2), why))
    return found


def return_requirements(flight: PlannedFlight) -> list[Requirement]:
    return _px4_requirements(flight) if flight.autopilot == "px4" else _arduplane_requirements(flight)


def flies_in_a_fleet(flight: PlannedFlight) -> bool:
    return len({each.uav for each in flight.plan.flights}) > 1


def needs_room_to_turn(flight: PlannedFlight) -> bool:
    """Over flat ground with no zones, the width of a return's turns does not matter."""
    plan = flight.plan
    return bool(plan.terrain or plan.no_fly or plan.operating_area)


def _arduplane_requirements(flight: PlannedFlight) -> list[Requirement]:
    if flies_in_a_fleet(flight):
        long_loss = Requirement("FS_LONG_ACTN", _FLEET, one_of=(0, 4))
    else:
        long_loss = Requirement("FS_LONG_ACTN", _CHECKED, one_of=(0, 1, 4))
    return [
        Requirement("FS_SHORT_ACTN", "it would circle or glide wherever the link drops", one_of=(0, 3)),
        long_loss,
        Requirement("BATT_FS_LOW_ACT", "a landing would be reached by no return path", one_of=(0, 1)),
    ]


def _px4_requirements(flight: PlannedFlight) -> list[Requirement]:
    found = [
        Requirement("NAV_RCL_ACT", _CHECKED, one_of=(2,)),
        Requirement("COM_LOW_BAT_ACT", "it would land wherever it is", one_of=(0, 3)),
    ]
    if flies_in_a_fleet(flight):
        found.append(Requirement("COM_RCL_EXCEPT", _FLEET, bit=IN_MISSION))
        found.append(Requirement("NAV_DLL_ACT", _FLEET, one_of=(0,)))
    else:
        found.append(Requirement("NAV_DLL_ACT", _CHECKED, one_of=(0, 2)))
    if needs_room_to_turn(flight):
        found.append(Requirement("COM_FAIL_ACT_T", "it would first circle where nothing was checked", most=0))
        if flight.px4_return.rtl_type == PX4_TO_MARKER:
            widest_m = math.floor(2 * flight.turn_radius_m)
            why = "a return climbs on a circle of this radius"
            found.append(Requirement("NAV_LOITER_RAD", why, least=-widest_m, most=widest_m))
    return found
