"""The air-to-ground link, equations (3) and (4), and the powers a radio can set."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from loiterplan_core.arrays import Floats
from loiterplan_core.link.frames import Frames

LIGHT_MPS = 299_792_458.0
# Planning stays this far under full power, so that rounding coordinates cannot break a link.
HEADROOM = 0.999
POWER_DIGITS = 7
# In simulated flights, slots with no slack came out up to 0.7% short and 0.06 dB under their margin.
FIELD_SLACK = {  # PX4's ground speed peaks higher than ArduPlane's
    "ardupilot": {"slack_db": 0.1, "slack_share": 0.01},
    "px4": {"slack_db": 0.1, "slack_share": 0.025},
}


@dataclass(frozen=True)
class Radio:
    """The defaults are the paper's section VII."""

    frequency_hz: float = 2e9
    path_loss_exponent: float = 2.0
    los_a: float = 11.95
    los_b: float = 0.14
    excess_los_db: float = 3.0
    excess_nlos_db: float = 23.0
    sensitivity_dbm: float = -72.0
    margin_db: float = 0.0
    min_power_mw: float = 0.0
    max_power_mw: float = 50.0
    power_step_db: float = 0.0
    guard_s: float = 0.0
    duty_cycle: float = 1.0
    max_dwell_s: float | None = None
    antenna_height_m: float = 1.0
    extra_loss_db: float = 0.0  # on every link, beyond the model
    wake_s: float = 0.0
    frames: Frames | None = None  # None: an upload takes amount / rate
    # What real flights need beyond the nominal figures, in power and in time.
    slack_db: float = 0.0
    slack_share: float = 0.0

    @property
    def usable_mw(self) -> float:
        return self.max_power_mw * HEADROOM

    def excess_db(self, elevation_deg: ArrayLike) -> Floats:
        """Mean loss beyond free space, weighted by the chance of a line of sight (4)."""
        exponent = np.minimum(-self.los_b * (np.asarray(elevation_deg, dtype=float) - self.los_a), 700)
        los = 1 / (1 + self.los_a * np.exp(exponent))
        return np.asarray(self.excess_nlos_db + (self.excess_los_db - self.excess_nlos_db) * los)

    def spreading_db(self, distance_m: ArrayLike) -> Floats:
        at_one_metre_db = 20 * math.log10(4 * math.pi * self.frequency_hz / LIGHT_MPS)
        decades = np.log10(np.maximum(distance_m, 1e-3))
        return np.asarray(at_one_metre_db + 10 * self.path_loss_exponent * decades)

    def path_loss_db(self, across_m: ArrayLike, up_m: ArrayLike) -> Floats:
        elevation_deg = np.degrees(np.arctan2(up_m, across_m))
        return self.spreading_db(np.hypot(across_m, up_m)) + self.excess_db(elevation_deg)

    def closing_mw(self, loss_db: ArrayLike) -> Floats:
        """Least power that overcomes a loss and the radio's extra loss, with the margin and the slack."""
        wanted_dbm = self.sensitivity_dbm + self.margin_db + self.extra_loss_db + self.slack_db
        return np.asarray(np.exp((wanted_dbm + np.asarray(loss_db)) * (math.log(10) / 10)))

    def needed_mw(self, across_m: ArrayLike, up_m: ArrayLike, loss_db: ArrayLike = 0.0) -> Floats:
        """Least power that closes the link, with a sensor's own `loss_db`. It never falls with `across_m`.

        To keep that true, an aircraft level with the sensor or below it gets no line of sight at all.
        """
        elevation_deg = np.where(np.asarray(up_m) > 0, np.degrees(np.arctan2(up_m, across_m)), -90.0)
        path_db = self.spreading_db(np.hypot(across_m, up_m)) + self.excess_db(elevation_deg)
        return self.closing_mw(path_db + np.asarray(loss_db))

    def settable_mw(self, needed_mw: ArrayLike) -> Floats:
        """The radio's lowest setting that is at least `needed_mw`, which must not exceed full power."""
        power_mw = np.maximum(needed_mw, 1e-30)
        if self.power_step_db:
            steps = np.floor(10 * np.log10(self.max_power_mw / power_mw) / self.power_step_db)
            power_mw = self.max_power_mw * 10 ** (-steps * self.power_step_db / 10)
        return np.where(np.asarray(needed_mw) <= self.min_power_mw, max(self.min_power_mw, 1e-30), power_mw)

    def reach_m(self, up_m: ArrayLike, loss_db: float = 0.0) -> float:
        """No link closes farther across than this, from any of the heights `up_m`."""
        near_m, far_m = 0.0, 1e6
        for _ in range(30):
            middle_m = (near_m + far_m) / 2
            if self.needed_mw(middle_m, up_m, loss_db).min() <= self.max_power_mw:
                near_m = middle_m
            else:
                far_m = middle_m
        return far_m

    def reaches_m(self, up_m: ArrayLike, loss_db: ArrayLike = 0.0) -> Floats:
        """For each height and loss, how far across `usable_mw` closes the link; -1 where it never does."""
        closes = self.needed_mw(0.0, up_m, loss_db) <= self.usable_mw
        near_m, far_m = np.zeros(closes.shape), np.full(closes.shape, 1e6)
        for _ in range(30):
            middle_m = (near_m + far_m) / 2
            within = self.needed_mw(middle_m, up_m, loss_db) <= self.usable_mw
            near_m, far_m = np.where(within, middle_m, near_m), np.where(within, far_m, middle_m)
        return np.where(closes, near_m, -1.0)

    def stored_mw(self, needed_mw: Floats) -> Floats:
        """The power that a plan states for a slot: a setting, or else rounded up to a few digits."""
        if not self.power_step_db:
            unit_mw = 10 ** (np.floor(np.log10(needed_mw)) + 1 - POWER_DIGITS)
            needed_mw = np.array([float(f"{mw:.{POWER_DIGITS}g}") for mw in (needed_mw + unit_mw).tolist()])
        return self.settable_mw(np.minimum(needed_mw, self.max_power_mw))

    def margins_db(
        self, power_mw: Floats, across_m: ArrayLike, up_m: ArrayLike, loss_db: ArrayLike
    ) -> Floats:
        """The signal above the sensitivity. A slot states this for the worst point of its planned line."""
        lost_db = self.path_loss_db(across_m, up_m) + self.extra_loss_db + np.asarray(loss_db)
        return np.asarray(10 * np.log10(power_mw) - lost_db - self.sensitivity_dbm)
