"""The autopilot settings that a mission relies on and cannot carry."""

import math

from loiterplan_core.flight.performance import GRAVITY_MPS2
from loiterplan_io.missions.capabilities import glide_deg
from loiterplan_io.missions.fence_parameters import fence_requirements, fence_settings
from loiterplan_io.missions.flight import PlannedFlight
from loiterplan_io.missions.needs import Condition, Requirement, Setting, Setup, since
from loiterplan_io.missions.return_parameters import needs_room_to_turn, return_requirements, return_settings
from loiterplan_io.plan.returns import PX4_ALTITUDE_REACHED_M

# ArduPlane has had return paths since 4.6, and PX4 has landed from an approach circle since 1.14.
OLDEST_FIRMWARE = {"ardupilot": (4, 6), "px4": (1, 14)}
SPARE_BANK_DEG = 10.0  # beyond the planned bank, to regain the track; the room for turns was measured so
STEEPEST_ROLL_LIMIT_DEG = 75.0  # that PX4 takes
_ABORT_WITHOUT_GROUND = 1  # a bit of FW_LND_ABORT

_IN_RANGE = "the planned airspeed is not flown if it is out of range"
_CRUISE = "returns and the circle at home are flown at it"
_BANK = "turns need more than their planned bank to stay near the track"
_CLIMB = "a slower climb than aircraft.climb_mps passes lower over the ground than planned"
_SINK = "a slower descent than aircraft.climb_mps passes above the planned heights"
_SENSOR = "without an airspeed sensor the planned speed is not held, and slots and times rest on it"
_UPWIND = "it would fly upwind faster than its slots and times allow"


def settings(flight: PlannedFlight, fenced: bool) -> list[Setting]:
    own = _px4_settings(flight) if flight.autopilot == "px4" else _arduplane_settings(flight)
    return [*own, *return_settings(flight), *fence_settings(flight, fenced)]


def requirements(flight: PlannedFlight, fenced: bool) -> list[Requirement]:
    own = _px4_requirements(flight) if flight.autopilot == "px4" else _arduplane_requirements(flight)
    return [*own, *return_requirements(flight), *fence_requirements(flight, fenced)]


def _arduplane_settings(flight: PlannedFlight) -> list[Setting]:
    # A circle is kept if the true airspeed can fly it at this bank, as it can any of the turn radius.
    bank_deg = float(min(math.ceil(flight.plan.limits.max_bank_deg), 89))
    even = "spreads small changes of altitude evenly along their legs"
    return [
        Setting("NAVL1_LIM_BANK", bank_deg, "keeps circles from widening in thin air"),
        Setting("GLIDE_SLOPE_MIN", 1, even, later_name="ALT_SLOPE_MIN"),
        Setting("ALT_OFFSET", 0, "it is added to every altitude of the mission"),
    ]


def _arduplane_requirements(flight: PlannedFlight) -> list[Requirement]:
    speed_mps = round(flight.equivalent_airspeed_mps, 3)
    found = [
        Requirement("AIRSPEED_MIN", _IN_RANGE, most=speed_mps),
        Requirement("AIRSPEED_MAX", _IN_RANGE, least=speed_mps),
        Requirement("AIRSPEED_CRUISE", _CRUISE, most=_fastest_cruise_mps(flight)),
        Requirement("ARSPD_USE", _SENSOR, one_of=(1,)),
        Requirement("MIN_GROUNDSPEED", _UPWIND, most=_upwind_mps(flight)),
        Requirement("ROLL_LIMIT_DEG", _BANK, least=_roll_limit_deg(flight)),
        Requirement("TECS_CLMB_MAX", _CLIMB, least=flight.climb_mps),
        Requirement("TECS_SINK_MAX", _SINK, least=flight.climb_mps),
        Requirement(
            "WP_MAX_RADIUS",
            "it circles back to any waypoint that it passes farther off than this",
            least=math.ceil(flight.turn_radius_m + flight.plan.limits.tracking_error_m),
            or_off=True,
        ),
    ]
    if flight.airfield.approach is not None:
        found.append(Requirement("LAND_TYPE", "the plan checked a straight glide", one_of=(0,)))
    return found


def _px4_settings(flight: PlannedFlight) -> list[Setting]:
    no_rangefinder = Condition(
        "it has no rangefinder", _aborts_every_landing, ("FW_LND_USETER", "FW_LND_ABORT", "SYS_HAS_NUM_DIST")
    )
    return [
        Setting("FW_T_CLMB_R_SP", float(flight.climb_mps), _CLIMB, or_more=True),
        Setting("FW_T_SINK_R_SP", float(flight.climb_mps), _SINK, or_more=True),
        Setting(
            "FW_LND_ABORT",
            0,
            "with no rangefinder to find the ground, it would abort the landing and circle",
            when=no_rangefinder,
        ),
    ]


def _aborts_every_landing(setup: Setup) -> bool:
    values = setup.parameters
    sees_ground = setup.has_rangefinder or values.get("SYS_HAS_NUM_DIST", 0) > 0
    aborts = int(values.get("FW_LND_ABORT", _ABORT_WITHOUT_GROUND)) & _ABORT_WITHOUT_GROUND
    return bool(aborts and values.get("FW_LND_USETER") != 0 and not sees_ground)


def _px4_requirements(flight: PlannedFlight) -> list[Requirement]:
    speed_mps, wind_mps = round(flight.equivalent_airspeed_mps, 3), flight.plan.limits.wind_mps
    duration_s = next(each.duration_s for each in flight.plan.flights if each.id == flight.id)
    return [
        Requirement("FW_AIRSPD_MIN", _IN_RANGE, most=speed_mps),
        Requirement("FW_AIRSPD_MAX", _IN_RANGE, least=speed_mps),
        Requirement("FW_AIRSPD_TRIM", _CRUISE, most=_fastest_cruise_mps(flight)),
        Requirement("FW_USE_AIRSPD", _SENSOR, one_of=(1,), when=since(1, 15)),
        Requirement("FW_GND_SPD_MIN", _UPWIND, most=_upwind_mps(flight)),
        Requirement("FW_R_LIM", _BANK, least=_roll_limit_deg(flight)),
        Requirement("FW_T_CLMB_MAX", _CLIMB, least=flight.climb_mps),
        Requirement("FW_T_SINK_MAX", _SINK, least=flight.climb_mps),
        Requirement("FW_LND_ANG", "PX4 rejects a steeper final glide", least=round(glide_deg(flight), 1)),
        Requirement(
            "NAV_FW_ALT_RAD", "laps would begin this far from a ring's altitude", most=PX4_ALTITUDE_REACHED_M
        ),
        Requirement(
            "COM_FLT_TIME_MAX", "it returns after so many seconds", least=math.ceil(duration_s), or_off=True
        ),
        Requirement("COM_WIND_MAX", "the planned wind would set off a failsafe", least=wind_mps, or_off=True),
    ]


def _fastest_cruise_mps(flight: PlannedFlight) -> float:
    """The equivalent airspeed at which, downwind, the circle at home takes all the planned bank."""
    if needs_room_to_turn(flight):  # a change of mode ends the planned airspeed, so a return is flown at this
        return math.ceil(flight.equivalent_airspeed_mps * 10) / 10
    limits = flight.plan.limits
    downwind_mps = math.sqrt(
        flight.home_circle_m * GRAVITY_MPS2 * math.tan(math.radians(limits.max_bank_deg))
    )
    to_equivalent = flight.equivalent_airspeed_mps / flight.uav.airspeed_mps
    return math.ceil((downwind_mps - limits.wind_mps) * to_equivalent * 10) / 10


def _upwind_mps(flight: PlannedFlight) -> float:
    return round(flight.uav.airspeed_mps - flight.plan.limits.wind_mps, 1)


def _roll_limit_deg(flight: PlannedFlight) -> float:
    bank_deg = flight.plan.limits.max_bank_deg
    return max(bank_deg, min(bank_deg + SPARE_BANK_DEG, STEEPEST_ROLL_LIMIT_DEG))
