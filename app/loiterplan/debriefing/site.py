"""The plan's sensors, ground and model of the link, in its local frame."""

import numpy as np

from loiterplan.following.schedule import radio_of
from loiterplan_core.arrays import Bools, Floats, Ints
from loiterplan_io.plan.document import PlanDocument

SIGHT_POINTS = 40
UNTESTED_CELLS = 2  # round a sensor, where the grid is too coarse to say what it sees
GRAZING_M = 2.0  # a line that was planned to graze the ground is not hidden by being flown a little low
_BATCH = 20_000


class Site:
    """Places are rows of metres east, north and above home. Sensors go by their row in the plan."""

    def __init__(self, plan: PlanDocument) -> None:
        self.plan, self.radio = plan, radio_of(plan)
        self.row = {device.id: row for row, device in enumerate(plan.devices)}
        x_m, y_m = plan.frame.to_metres([d.lon for d in plan.devices], [d.lat for d in plan.devices])
        self.sensors_m = np.column_stack(
            [x_m, y_m, np.array([d.height_m for d in plan.devices], dtype=float)]
        )
        self.loss_db = np.array([device.loss_db for device in plan.devices])
        self.terrain = plan.terrain.unpack() if plan.terrain else None

    def ground_m(self, x_m: Floats, y_m: Floats) -> Floats:
        """Above home. NaN where it is unknown."""
        if self.terrain is None:
            return np.zeros_like(x_m)
        return self.terrain.at(x_m, y_m) - (self.plan.home.elevation_m or 0)

    def predicted_dbm(self, sensor: Ints, power_dbm: Floats, places_m: Floats) -> Floats:
        """By the plan's own model, with its extra loss and the sensor's."""
        east_m, north_m, up_m = (places_m - self.sensors_m[sensor]).T
        power_mw = 10 ** (power_dbm / 10)
        margin_db = self.radio.margins_db(power_mw, np.hypot(east_m, north_m), up_m, self.loss_db[sensor])
        return margin_db + self.radio.sensitivity_dbm

    def best_headroom_db(self) -> float:
        """At full power and as low as the limits allow, with no extra loss, from just beside the sensor."""
        limits, radio = self.plan.limits, self.radio
        loss_db = float(
            radio.path_loss_db(limits.min_radius_m + limits.tracking_error_m, limits.min_height_m)
        )
        return float(10 * np.log10(radio.max_power_mw)) - loss_db - radio.sensitivity_dbm

    def is_hidden(self, sensor: Ints, places_m: Floats) -> Bools:
        hidden = np.zeros(len(sensor), dtype=bool)
        if self.terrain is None:
            return hidden
        shares = np.linspace(0, 1, SIGHT_POINTS)[:, None, None]
        for first in range(0, len(sensor), _BATCH):
            batch = slice(first, first + _BATCH)
            antennas_m = self.sensors_m[sensor[batch]] + (0, 0, self.radio.antenna_height_m)
            spans_m = shares * (places_m[batch] - antennas_m)
            x_m, y_m, z_m = np.moveaxis(antennas_m + spans_m, 2, 0)
            is_tested = np.hypot(spans_m[..., 0], spans_m[..., 1]) > UNTESTED_CELLS * self.terrain.cell_m
            hidden[batch] = (is_tested & (z_m + GRAZING_M < self.ground_m(x_m, y_m))).any(axis=0)
        return hidden
