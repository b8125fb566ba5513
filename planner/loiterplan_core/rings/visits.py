"""How often a circling aircraft passes a sensor, which is what a duty cycle limits."""

import math
from dataclasses import dataclass

from loiterplan_core.link.airtime import HOUR_S

QUICKEST_LAP_SHARE = 0.95  # of the still-air lap time


def laps_in_an_hour(lap_s: float) -> int:
    """The most times that an aircraft passes one bearing in any hour."""
    return math.floor(HOUR_S / (QUICKEST_LAP_SHARE * lap_s)) + 1


@dataclass(frozen=True)
class Visits:
    """The laps that every aircraft must be able to fly. More are flown only if the duty cycle has room."""

    laps: int | None = None  # None: a study, whose aircraft circle for ever
    in_rota: bool = False  # several aircraft may then hear one sensor, so all its laps may fall in one hour

    def in_an_hour(self, lap_s: float) -> float:
        if self.laps is None:
            return HOUR_S / lap_s
        return self.laps if self.in_rota else min(self.laps, laps_in_an_hour(lap_s))

    def shortest_lap_s(self, allowed: float) -> float:
        """For no more than the `allowed` visits in an hour. Infinite if no lap is long enough."""
        if self.laps is None:
            return HOUR_S / allowed if allowed else math.inf
        if self.laps <= allowed:
            return 0.0
        if self.in_rota or allowed < 1:
            return math.inf
        return HOUR_S / math.floor(allowed) / QUICKEST_LAP_SHARE + 1e-6
