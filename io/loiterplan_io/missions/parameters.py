"""The autopilot settings that a mission relies on and cannot carry."""

import math

from loiterplan_core.flight.performance import GRAVITY_MPS2
from loiterplan_io.missions.capabilities import glide_deg
from loiterplan_io.missions.flight import PlannedFlight
from loiterplan_io.missions.needs import Requirement, Setting
from loiterplan_io.missions.return_parameters import return_requirements, return_settings

POLYGON_FENCE_BIT = 4


def settings(flight: PlannedFlight, fenced: bool) -> list[Setting]:
    if flight.autopilot == "px4":
        return return_settings(flight)
    found = [
        # A circle is kept if the true airspeed can fly it at this bank, as it can any of the turn radius.
        Setting(
            "NAVL1_LIM_BANK",
            min(math.ceil(flight.plan.limits.max_bank_deg), 89),
            "keeps circles from widening in thin air",
        ),
        Setting("GLIDE_SLOPE_MIN", 1, "spreads small changes of altitude evenly along their legs"),
    ]
    found += return_settings(flight)
    if fenced:
        found.append(Setting("FENCE_ENABLE", 1, "the fence does nothing until it is enabled"))
    return found


def requirements(flight: PlannedFlight, fenced: bool) -> list[Requirement]:
    speed_mps = round(flight.equivalent_airspeed_mps, 3)
    in_range = "the planned airspeed is not flown if it is out of range"
    bank = "the planned turns need this bank"
    bank_deg = flight.plan.limits.max_bank_deg
    acts = "a breach of the fence must make the aircraft act"
    if flight.autopilot == "px4":
        return [
            Requirement("FW_AIRSPD_MIN", in_range, most=speed_mps),
            Requirement("FW_AIRSPD_MAX", in_range, least=speed_mps),
            Requirement("FW_R_LIM", bank, least=bank_deg),
            Requirement("FW_LND_ANG", "PX4 rejects a steeper final glide", least=round(glide_deg(flight), 1)),
            *([Requirement("GF_ACTION", acts, least=2)] if fenced else []),
            *return_requirements(flight),
        ]
    # The fastest equivalent airspeed at which, downwind, the circle at home is within the bank limit.
    fastest_true_mps = math.sqrt(flight.home_circle_m * GRAVITY_MPS2 * math.tan(math.radians(bank_deg)))
    to_equivalent = speed_mps / flight.uav.airspeed_mps
    cruise_mps = (fastest_true_mps - flight.plan.limits.wind_mps) * to_equivalent
    found = [
        Requirement("AIRSPEED_MIN", in_range, most=speed_mps),
        Requirement("AIRSPEED_MAX", in_range, least=speed_mps),
        Requirement(
            "AIRSPEED_CRUISE", "the circle at home is flown at it", most=math.ceil(cruise_mps * 10) / 10
        ),
        Requirement("ROLL_LIMIT_DEG", bank, least=bank_deg),
        *return_requirements(flight),
    ]
    if fenced:
        found += [
            Requirement("FENCE_TYPE", "the fence is made of polygons", bit=POLYGON_FENCE_BIT),
            Requirement("FENCE_ACTION", acts, least=1),
        ]
    return found
