"""How fast, how steeply and how long an aircraft flies. The bounds are those of docs/safety.md."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from loiterplan_core.arrays import TAU
from loiterplan_core.flight.steps import Circling, Steps, lengths_m

GRAVITY_MPS2 = 9.80665
GRADIENT_SHARE = 0.9  # the rest of the climb is kept back for rounding and for corners cut short
ROLL_IN_S = 3.0  # however steeply it may bank, an autopilot takes time to come round
LAG_S = 4.0  # how long an aircraft's altitude trails a sloping leg
WIDE_M2 = 600.0  # over the radius, how far outside a circle an autopilot flies
TURBULENCE_S = 12.0  # gained or lost in rough air, and in the takeoff
MOST_ONWARD_TURNS = 0.91  # from a ring's entry on to its exit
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
    return TAU * radius_m * _mean_pace_s_m(airspeed_mps, wind_mps)


@lru_cache(maxsize=256)
def _mean_pace_s_m(airspeed_mps: float, wind_mps: float) -> float:
    along_mps = wind_mps * np.cos(_WIND_BEARINGS_RAD)
    across_mps = wind_mps * np.sin(_WIND_BEARINGS_RAD)
    return float(np.mean(1 / (along_mps + np.sqrt(airspeed_mps**2 - across_mps**2))))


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
    slowest_lap_s = (1 + speed_error) * lap_s(airspeed_mps, wind_mps, flown_radius_m(radius_m))
    return (turns - 1 + _phase_turns(airspeed_mps, wind_mps)) * slowest_lap_s


def _phase_turns(airspeed_mps: float, wind_mps: float) -> float:
    """Wind puts an aircraft behind for part of each lap."""
    return 0.05 + wind_mps / (math.pi * airspeed_mps)


@dataclass(frozen=True)
class Performance:
    airspeed_mps: float  # true
    wind_mps: float
    climb_mps: float
    turn_radius_m: float
    lag_m: float  # flown in LAG_S, downwind
    tracking_error_m: float
    speed_error: float  # how far the airspeed may be off, as a share
    usable_s: float  # the endurance less the reserve
    landing_s: float

    @property
    def gradient(self) -> float:
        return GRADIENT_SHARE * self.climb_mps / (self.airspeed_mps + self.wind_mps)

    @property
    def slowest_mps(self) -> float:
        """The battery must last even if the wind turns to meet every leg."""
        return (1 - max(self.speed_error, 0.1)) * self.airspeed_mps - self.wind_mps

    @property
    def extra_laps(self) -> float:
        """The most that is flown on a ring beyond its whole laps."""
        return max(1.0, MOST_ONWARD_TURNS + _phase_turns(self.airspeed_mps, self.wind_mps))

    @property
    def flying_s(self) -> float:
        """The time that a flight's steps and its takeoff may take at their slowest."""
        return self.usable_s - self.landing_s - TURBULENCE_S - 1

    def widest_radius_m(self, radius_m: float) -> float:
        """A loosely tuned autopilot flies twice as wide as most."""
        return max(radius_m + min(self.tracking_error_m, 2 * WIDE_M2 / radius_m), flown_radius_m(radius_m))

    def slowest_lap_s(self, radius_m: float) -> float:
        return (1 + max(self.speed_error, 0.02)) * lap_s(
            self.airspeed_mps, self.wind_mps, self.widest_radius_m(radius_m)
        )

    def slowest_s(self, steps: Steps) -> float:
        """From the first step to the last, for the battery. A climb may need one lap more than planned."""
        total_s = 0.0
        for before, step, length_m in zip(steps, steps[1:], lengths_m(steps).tolist(), strict=False):
            if isinstance(step, Circling):
                laps = step.laps + self.extra_laps + step.climbs_from(before)
                total_s += laps * self.slowest_lap_s(step.ring.radius_m)
            else:
                total_s += length_m / self.slowest_mps
        return total_s

    def most_laps(self, radius_m: float, transit_s: float) -> int:
        return math.floor((self.flying_s - transit_s) / self.slowest_lap_s(radius_m) - self.extra_laps)
