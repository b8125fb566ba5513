"""The parameters that make the plan's fence act, and keep the aircraft's own limits out of the way."""

import math

from loiterplan_io.frame import course
from loiterplan_io.missions.flight import PlannedFlight
from loiterplan_io.missions.needs import Condition, Requirement, Setting, Setup
from loiterplan_io.plan.document import Approach
from loiterplan_io.plan.flights import Step, Waypoint

CEILING, CIRCLE, POLYGONS, FLOOR = 1, 2, 4, 8  # bits of ArduPlane's FENCE_TYPE
ARDUPLANE_RETURN, PX4_RETURN = 1, 3  # values of FENCE_ACTION and GF_ACTION
ABOVE_HOME = 1  # the frame of a ceiling or a floor
OVERSHOOT_M = 5.0  # past an altitude, as the aircraft levels off

_RETURNS = "a breach must order a return, which is the only reaction that the plan checked"
_FARTHEST = "the flight goes this far from home"
_HIGHEST = "the flight goes nearly this high above home"


def fence_settings(flight: PlannedFlight, fenced: bool) -> list[Setting]:
    if not fenced:
        return []
    if flight.autopilot == "px4":
        return [Setting("GF_ACTION", PX4_RETURN, _RETURNS)]
    return [Setting("FENCE_ENABLE", 1, "the fence does nothing until it is enabled")]


def fence_requirements(flight: PlannedFlight, fenced: bool) -> list[Requirement]:
    altitudes_m = [place.altitude_m for place in _places(flight)]
    if flight.autopilot == "px4":
        altitudes_m.append(flight.px4_return.altitude_m)
    reach_m, ceiling_m = math.ceil(_reach_m(flight)), math.ceil(max(altitudes_m) + OVERSHOOT_M)
    if flight.autopilot == "px4":
        return [
            Requirement("GF_MAX_HOR_DIST", _FARTHEST, least=reach_m, or_off=True),
            Requirement("GF_MAX_VER_DIST", _HIGHEST, least=ceiling_m, or_off=True),
        ]

    floor_m, from_home = math.floor(min(altitudes_m) - OVERSHOOT_M), "the plan's altitudes count from home"
    found = [
        Requirement("FENCE_RADIUS", _FARTHEST, least=reach_m, when=_in_force(CIRCLE, fenced)),
        Requirement("FENCE_ALT_MAX", _HIGHEST, least=ceiling_m, when=_in_force(CEILING, fenced)),
        Requirement(
            "FENCE_ALT_MIN", "the flight goes nearly this low", most=floor_m, when=_in_force(FLOOR, fenced)
        ),
        Requirement("FENCE_ALT_MAX_TP", from_home, one_of=(ABOVE_HOME,), when=_has_frame(CEILING, fenced)),
        Requirement("FENCE_ALT_MIN_TP", from_home, one_of=(ABOVE_HOME,), when=_has_frame(FLOOR, fenced)),
    ]
    if fenced:
        found += [
            Requirement("FENCE_TYPE", "the fence is made of polygons", bit=POLYGONS),
            Requirement("FENCE_ACTION", _RETURNS, one_of=(ARDUPLANE_RETURN,)),
        ]
    return found


def _in_force(kind: int, fenced: bool) -> Condition:
    """Enabling the plan's fence enables every other kind that FENCE_TYPE names."""

    def holds(setup: Setup) -> bool:
        values = setup.parameters
        enabled = fenced or values.get("FENCE_ENABLE") != 0 or values.get("FENCE_AUTOENABLE") != 0
        return enabled and bool(int(values.get("FENCE_TYPE", kind)) & kind)

    text = f"FENCE_TYPE includes {kind}" + ("" if fenced else " and fences are enabled")
    return Condition(text, holds, ("FENCE_TYPE", "FENCE_ENABLE", "FENCE_AUTOENABLE"))


def _has_frame(kind: int, fenced: bool) -> Condition:
    in_force = _in_force(kind, fenced)
    return in_force._replace(
        text=f"{in_force.text}, from ArduPlane 4.7",
        holds=lambda setup: (setup.firmware or (0, 0)) >= (4, 7) and in_force.holds(setup),
    )


def _places(flight: PlannedFlight) -> list[Step | Approach]:
    approach = flight.airfield.approach
    returning = [step for path in flight.return_paths for step in path.steps[1:]]  # the first is a marker
    return [*flight.steps, *returning, *([approach] if approach else [])]


def _reach_m(flight: PlannedFlight) -> float:
    """With the room that a turn and the tracking error take."""
    home, places = flight.plan.home, _places(flight)
    distances_m = course(home.lon, home.lat, [p.lon for p in places], [p.lat for p in places])[1]
    beyond_m = [flight.turn_radius_m if isinstance(p, Waypoint) else p.radius_m for p in places]
    return float(max(distances_m + beyond_m)) + flight.plan.limits.tracking_error_m
