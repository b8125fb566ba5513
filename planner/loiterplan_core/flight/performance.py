"""How fast, how steeply and how long an aircraft flies. The bounds are those of docs/safety.md."""

import math
from dataclasses import dataclass

import numpy as np

from loiterplan_core.arrays import TAU

GRAVITY_MPS2 = 9.80665
EARLY_LAPS, EXTRA_LAPS = 0.25, 1.25  # an autopilot circles on until it points at its exit
GRADIENT_SHARE = 0.9  # the rest of the climb is kept back for rounding and for corners cut short
WIDE_M2 = 600.0  # over the radius, how far outside a circle an autopilot flies
ROLL_IN_S = 3.0  # however steeply it may bank, an autopilot takes time to come round
_WIND_BEARINGS_RAD = (np.arange(64) + 0.5) * TAU / 64


def density_ratio(elevation_m: float) -> float:
    """Of the standard atmosphere, against sea level."""
    return float((1 - 2.25577e-5 * elevation_m) ** 4.2559)


def turn_radius_m(airspeed_mps: float, wind_mps: float, bank_deg: float) -> float:
    downwind_mps = airspeed_mps + wind_mps
    return max(downwind_mps**2 / (GRAVITY_MPS2 * math.tan(math.radians(bank_deg))), ROLL_IN_S * downwind_mps)


def bank_deg(airspeed_mps: float, wind_mps: float, radius_m: float) -> float:
    return math.degrees(math.atan((airspeed_mps + wind_mps) ** 2 / (GRAVITY_MPS2 * radius_m)))


def lap_s(airspeed_mps: float, wind_mps: float, radius_m: float) -> float:
    """The autopilot holds airspeed, so wind costs more upwind than it gives back downwind."""
    along_mps, across_mps = wind_mps * np.cos(_WIND_BEARINGS_RAD), wind_mps * np.sin(_WIND_BEARINGS_RAD)
    return TAU * radius_m * float(np.mean(1 / (along_mps + np.sqrt(airspeed_mps**2 - across_mps**2))))


def flown_radius_m(radius_m: float) -> float:
    """Autopilots fly small circles wide."""
    return radius_m + min(WIDE_M2 / radius_m, radius_m / 4)


def ring_timer_s(
    airspeed_mps: float, wind_mps: float, speed_error: float, radius_m: float, turns: float
) -> float:
    """For an autopilot that circles by the clock: how long to stay, so as to leave after `turns` turns.

    It leaves at the first pass of its exit after the time is up. So the time ends just after the last pass
    but one of the slowest aircraft, and a faster aircraft flies a further lap only if it has gained one.
    """
    phase_turns = 0.05 + wind_mps / (math.pi * airspeed_mps)  # wind puts it behind for part of each lap
    slowest_lap_s = (1 + speed_error) * lap_s(airspeed_mps, wind_mps, flown_radius_m(radius_m))
    return (turns - 1 + phase_turns) * slowest_lap_s


@dataclass(frozen=True)
class Performance:
    airspeed_mps: float  # true
    wind_mps: float
    climb_mps: float
    tracking_error_m: float
    usable_s: float  # the endurance less the reserve
    landing_s: float

    @property
    def gradient(self) -> float:
        return GRADIENT_SHARE * self.climb_mps / (self.airspeed_mps + self.wind_mps)

    @property
    def fastest_mps(self) -> float:
        return 1.05 * self.airspeed_mps + self.wind_mps

    @property
    def slowest_mps(self) -> float:
        return 0.9 * self.airspeed_mps - self.wind_mps

    def fastest_lap_s(self, radius_m: float) -> float:
        return 0.98 * TAU * radius_m / self.airspeed_mps

    def slowest_lap_s(self, radius_m: float) -> float:
        wide_m = min(self.tracking_error_m, 1200 / radius_m)  # autopilots fly small circles wide
        return 1.02 * lap_s(self.airspeed_mps, self.wind_mps, radius_m + wide_m)

    def ring_time_s(self, transit_m: float) -> float:
        return self.usable_s - self.landing_s - transit_m / self.slowest_mps - 1

    def most_laps(self, radius_m: float, transit_m: float) -> int:
        return math.floor(self.ring_time_s(transit_m) / self.slowest_lap_s(radius_m) - EXTRA_LAPS)
