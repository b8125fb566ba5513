"""The returns of a flight: those that were planned, or else the best that its own steps give."""

from loiterplan_io.frame import course, travel
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.flights import Flight, Px4Return, ReturnPath, Ring, Step, Waypoint

PX4_TO_MARKER, PX4_ALONG_MISSION = 1, 2  # values of RTL_TYPE
PX4_ALTITUDE_REACHED_M = 10.0  # NAV_FW_ALT_RAD; PX4 counts an altitude as reached this far from it


def return_paths(plan: PlanDocument, flight: Flight) -> list[ReturnPath]:
    """What ArduPlane joins. With none planned: back from before the first ring, or onwards from it."""
    if flight.returns:
        return flight.returns
    first_ring = min(flight.rings, default=len(flight.steps) // 2)
    takeoff, last = flight.steps[0], flight.steps[-1]
    home = Waypoint(lon=plan.home.lon, lat=plan.home.lat, altitude_m=0)
    # The takeoff and the final glide were checked, and the line between their far ends was not.
    over_home = [home.model_copy(update={"altitude_m": last.altitude_m})]
    ending = [*over_home, last] if plan.airfield is not None and plan.airfield.approach else [last]
    paths: list[list[Step]] = [[home, takeoff, *ending]]
    if first_ring > 1:
        entry, *earlier = reversed(flight.steps[:first_ring])
        paths.append([_short_of(entry, earlier[0]), *earlier, *ending])
    paths.append([_without_laps(step) for step in flight.steps[min(first_ring, len(flight.steps) - 2) :]])
    return [ReturnPath(steps=steps) for steps in paths]


def px4_return(plan: PlanDocument, flight: Flight) -> Px4Return:
    """With none planned, PX4 flies straight home over open ground, and elsewhere follows the checked line."""
    if flight.px4_return:
        return flight.px4_return
    if plan.terrain or plan.no_fly or plan.operating_area:
        return Px4Return(rtl_type=2, marker_step=len(flight.steps), altitude_m=0)
    altitude_m = plan.limits.min_height_m + PX4_ALTITUDE_REACHED_M
    return Px4Return(rtl_type=1, marker_step=len(flight.steps), altitude_m=altitude_m)


def _short_of(entry: Step, before: Step) -> Waypoint:
    """Where the way back begins: far enough from the ring that no aircraft on it turns back."""
    bearing_deg, leg_m = map(float, course(entry.lon, entry.lat, before.lon, before.lat))
    share = min(300 / max(leg_m, 1), 0.75)
    lon, lat = map(float, travel(entry.lon, entry.lat, bearing_deg, share * leg_m))
    altitude_m = entry.altitude_m + share * (before.altitude_m - entry.altitude_m)
    return Waypoint(lon=lon, lat=lat, altitude_m=altitude_m)


def _without_laps(step: Step) -> Step:
    return step.model_copy(update={"laps": 0}) if isinstance(step, Ring) else step
