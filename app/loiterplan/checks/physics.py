"""The few formulas that the rules rest on, written apart from the planner's."""

import math

import numpy as np

from loiterplan.checks.findings import CannotJudge
from loiterplan_core.arrays import TAU, Floats
from loiterplan_io.plan.document import Limits, Radio
from loiterplan_io.plan.flights import Uav

GRAVITY_MPS2 = 9.80665
LIGHT_MPS = 299_792_458.0
LAUNCH_SLIP_S = 15.0  # either way, for each aircraft
LOW_FLOOR_M = 20.0  # at the takeoff point, at sharp corners and on the approach circle

_SINES = np.sin((np.arange(720) + 0.5) * TAU / 720)
_COSINES = np.cos((np.arange(720) + 0.5) * TAU / 720)


def dbm(power_mw: Floats) -> Floats:
    return 10 * np.log10(power_mw)


def spreading_loss_db(radio: Radio, distance_m: Floats) -> Floats:
    first_metre_db = 20 * math.log10(2 * TAU * radio.frequency_hz / LIGHT_MPS)
    return first_metre_db + 10 * radio.path_loss_exponent * np.log10(distance_m)


def path_loss_db(radio: Radio, across_m: Floats, up_m: Floats) -> Floats:
    """Mean air-to-ground loss (Al-Hourani, Kandeepan and Lardner, 2014)."""
    elevation_deg = np.degrees(np.arctan2(up_m, across_m))
    in_sight = 1 / (1 + radio.los_a * np.exp(radio.los_b * (radio.los_a - elevation_deg)))
    excess_db = radio.excess_nlos_db + in_sight * (radio.excess_los_db - radio.excess_nlos_db)
    return spreading_loss_db(radio, np.hypot(across_m, up_m)) + excess_db


def turn_radius_m(uav: Uav, limits: Limits) -> float:
    downwind_mps = uav.airspeed_mps + limits.wind_mps
    return downwind_mps**2 / (GRAVITY_MPS2 * math.tan(math.radians(limits.max_bank_deg)))


def swing_radius_m(uav: Uav, limits: Limits) -> float:
    """Of a turn between legs, which takes 3 s to roll into however steep the bank."""
    return max(turn_radius_m(uav, limits), 3 * (uav.airspeed_mps + limits.wind_mps))


def bank_deg(uav: Uav, limits: Limits, radius_m: float) -> float:
    return math.degrees(math.atan2((uav.airspeed_mps + limits.wind_mps) ** 2, GRAVITY_MPS2 * radius_m))


def lap_s(uav: Uav, wind_mps: float, radius_m: float) -> float:
    """One lap with the airspeed held, crabbing to stay on the circle."""
    if wind_mps >= uav.airspeed_mps:
        raise CannotJudge(f"{uav.id} cannot circle at {uav.airspeed_mps:g} m/s in a wind of {wind_mps:g} m/s")
    ground_mps = np.sqrt(uav.airspeed_mps**2 - (wind_mps * _SINES) ** 2) + wind_mps * _COSINES
    return TAU * radius_m * float(np.mean(1 / ground_mps))


def density_ratio(elevation_m: float) -> float:
    """Air density over that at sea level, in the standard atmosphere."""
    return math.pow(max(1 - 2.25577e-5 * elevation_m, 0), 4.2559)


def circle_gap_m(apart_m: Floats, radius_m: Floats | float, other_radius_m: Floats | float) -> Floats:
    """The least distance between two circles, side by side or one inside the other."""
    beside_m, inside_m = apart_m - radius_m - other_radius_m, np.abs(radius_m - other_radius_m) - apart_m
    return np.maximum(np.maximum(beside_m, inside_m), 0)
