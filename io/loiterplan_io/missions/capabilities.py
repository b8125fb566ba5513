"""What an autopilot would refuse, or would accept and then silently fly otherwise."""

import math
from collections.abc import Iterator

from loiterplan_io.frame import course
from loiterplan_io.missions.flight import PlannedFlight
from loiterplan_io.plan.flights import Ring

ARDUPLANE_MAX_RADIUS_M = 2550
PX4_MAX_TAKEOFF_M = 900.0  # MIS_DIST_1WP
PX4_MAX_GLIDE_DEG = 5.0  # FW_LND_ANG
PX4_MIN_EXIT_RADII = 1.2  # it waits to point at the next waypoint only if that is farther out


def obstacles(flight: PlannedFlight) -> Iterator[str]:
    """Each reason why the flight's autopilot cannot fly it as planned."""
    if any(abs(ring.altitude_m) < 0.015 for ring in _rings(flight)):  # altitudes are stored in centimetres
        yield (
            f"a ring of {flight.id} is at exactly the height of home, "
            'and an autopilot takes altitude 0 in a loiter item to mean "stay at the present altitude"'
        )
    if flight.airfield.takeoff.altitude_m <= 0:
        yield "the takeoff does not end above home"
    yield from _arduplane(flight) if flight.autopilot == "ardupilot" else _px4(flight)


def glide_deg(flight: PlannedFlight) -> float:
    """The slope from the approach circle's tangent to touchdown; 90 where there is no tangent."""
    approach, home = flight.airfield.approach, flight.plan.home
    if approach is None:
        return 90.0
    distance_m = float(course(home.lon, home.lat, approach.lon, approach.lat)[1])
    run_m = math.sqrt(max(distance_m**2 - approach.radius_m**2, 0))
    return math.degrees(math.atan2(approach.altitude_m, run_m))


def _rings(flight: PlannedFlight) -> list[Ring]:
    """Every ring that the mission holds."""
    steps = [*flight.steps, *(step for path in flight.return_paths for step in path.steps)]
    return [step for step in steps if isinstance(step, Ring)]


def _arduplane(flight: PlannedFlight) -> Iterator[str]:
    for radius_m in (ring.radius_m for ring in flight.rings.values()):
        step_m = 1 if radius_m <= 255 else 10
        if radius_m % step_m or not 2 <= radius_m <= ARDUPLANE_MAX_RADIUS_M:
            yield (
                f"ArduPlane cannot store {flight.id}'s radius of {radius_m:g} m: "
                f"it keeps whole metres up to 255, then tens up to {ARDUPLANE_MAX_RADIUS_M}"
            )
    if flight.home_circle_m % 1:
        yield f"ArduPlane cannot store the {flight.home_circle_m:g} m circle at home: it keeps whole metres"
    if flight.airfield.approach is None and flight.steps[-1].altitude_m <= 0:
        yield f"{flight.id} would circle home no higher than home itself"


def _px4(flight: PlannedFlight) -> Iterator[str]:
    home, takeoff = flight.plan.home, flight.airfield.takeoff
    if flight.airfield.approach is None:
        yield "PX4 refuses a fixed-wing mission with no landing, and this plan has no --landing-heading"
    elif glide_deg(flight) > PX4_MAX_GLIDE_DEG:
        yield f"PX4 refuses a final glide over {PX4_MAX_GLIDE_DEG:g}°, and this is {glide_deg(flight):.1f}°"
    for index, ring in flight.rings.items():
        following = flight.steps[index + 1]
        if course(ring.lon, ring.lat, following.lon, following.lat)[1] <= PX4_MIN_EXIT_RADII * ring.radius_m:
            yield (
                f"PX4 would leave a ring of {flight.id} wherever its time ran out and cut across it, because "
                f"the next waypoint is within {PX4_MIN_EXIT_RADII:g} radii of the centre"
            )
    takeoff_m = float(course(home.lon, home.lat, takeoff.lon, takeoff.lat)[1])
    if takeoff_m > PX4_MAX_TAKEOFF_M:
        yield f"PX4 refuses a takeoff longer than {PX4_MAX_TAKEOFF_M:.0f} m, and this is {takeoff_m:.0f} m"
