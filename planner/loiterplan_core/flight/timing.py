"""When a flight passes each place, in each wind that the plan allows.

The whole fleet flies in the same air, so times are kept wind by wind. Within one wind, they are as early and
as late as an airspeed that is a little off, corners cut short and circles flown wide can make them.
"""

import math
from typing import NamedTuple

import numpy as np

from loiterplan_core.arrays import TAU, Floats, Ints
from loiterplan_core.flight.course import ahead
from loiterplan_core.flight.performance import Performance, ring_timer_s
from loiterplan_core.flight.steps import Circling

WIND_SPEEDS = 4
WIND_STEP_RAD = math.radians(15)
THINNING_PER_M = 5e-5  # how the true airspeed grows with altitude, at one equivalent airspeed
TIMER_EARLY_S = 6.0  # a timer may start this long before the ring is reached
ROUNDING_SHARE = 0.001  # of the airspeed, which the autopilot is told to a hundredth
ROUNDING_MPS = 0.012  # which is more than that share for a slow aircraft
TIMER_SLACK_TURNS = 0.08  # an exit this near the end of a ring's timer may be missed
_ARC_SHARES = (np.arange(24) + 0.5) / 24


class Window(NamedTuple):
    """The last axis has the cases of a `Pace`."""

    earliest_s: Floats
    latest_s: Floats

    def then(self, other: "Window") -> "Window":
        return Window(self.earliest_s + other.earliest_s, self.latest_s + other.latest_s)


def winds_mps(strongest_mps: float, from_rad: float | None = None, error_rad: float = math.pi) -> Floats:
    """Rows of east and north. The first is still air."""
    if not strongest_mps:
        return np.zeros((1, 2))
    if from_rad is None or error_rad >= math.pi:
        from_each_rad: Floats = np.linspace(0, TAU, round(TAU / WIND_STEP_RAD), endpoint=False)
    else:
        from_each_rad = from_rad + np.linspace(
            -error_rad, error_rad, 2 * math.ceil(error_rad / WIND_STEP_RAD - 1e-9) + 1
        )
    speeds_mps = strongest_mps * np.arange(1, WIND_SPEEDS + 1) / WIND_SPEEDS
    return np.vstack([np.zeros(2), (-speeds_mps[:, None, None] * ahead(from_each_rad)).reshape(-1, 2)])


class Pace(NamedTuple):
    """One flight's airspeed, in the winds allowed."""

    performance: Performance
    level_m: float  # the altitude at which the true airspeed is that of `performance`
    winds_mps: Floats

    @property
    def cases(self) -> int:
        """Each wind with ArduPlane, and then each with PX4, so that one timetable holds for both."""
        return 2 * len(self.winds_mps)

    def per_metre(self, heading_rad: Floats, altitude_m: Floats | float) -> Window:
        """The time that a metre takes, for each heading."""
        thinning = 1 + THINNING_PER_M * (np.asarray(altitude_m) - self.level_m)
        airspeed_mps = (self.performance.airspeed_mps * thinning * np.ones_like(heading_rad))[:, None]
        along_mps = ahead(heading_rad) @ self.winds_mps.T
        across_mps2 = np.sum(self.winds_mps**2, axis=1) - along_mps**2
        error = self.performance.speed_error + max(
            ROUNDING_SHARE, ROUNDING_MPS / self.performance.airspeed_mps
        )
        fastest_mps = along_mps + np.sqrt(((1 + error) * airspeed_mps) ** 2 - across_mps2)
        slowest_mps = along_mps + np.sqrt(((1 - error) * airspeed_mps) ** 2 - across_mps2)
        return Window(np.tile(1 / fastest_mps, 2), np.tile(1 / slowest_mps, 2))

    def on_ring(self, circling: Circling, entry_rad: float, onward_rad: float, laps: Ints) -> Window:
        """From the entry to the exit, for each count of laps."""
        lap = self._sweep(circling, 0.0, TAU)
        arc = self._sweep(circling, entry_rad, onward_rad)
        counted = Window(np.outer(laps, lap.earliest_s), np.outer(laps, lap.latest_s)).then(arc)

        # PX4 circles by the clock. If it passes its exit before the time is up, it flies another lap.
        performance, by_clock = self.performance, np.arange(self.cases) >= len(self.winds_mps)
        figures = (
            performance.airspeed_mps,
            performance.wind_mps,
            performance.speed_error,
            circling.ring.radius_m,
        )
        timer_s = np.array([[ring_timer_s(*figures, count + onward_rad / TAU)] for count in laps.tolist()])
        overtakes = by_clock & (timer_s > counted.earliest_s - TIMER_SLACK_TURNS * lap.earliest_s)
        return Window(
            np.where(by_clock, np.maximum(counted.earliest_s, timer_s - TIMER_EARLY_S), counted.earliest_s),
            np.where(overtakes, np.maximum(counted.latest_s, timer_s + lap.latest_s), counted.latest_s),
        )

    def _sweep(self, circling: Circling, from_rad: float, angle_rad: float) -> Window:
        ring = circling.ring
        heading_rad = from_rad + circling.sense * (math.pi / 2 + angle_rad * _ARC_SHARES)
        pace = self.per_metre(heading_rad, ring.altitude_m)
        return Window(
            angle_rad * ring.radius_m * pace.earliest_s.mean(axis=0),
            angle_rad * self.performance.widest_radius_m(ring.radius_m) * pace.latest_s.mean(axis=0),
        )
