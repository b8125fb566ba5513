"""What the search may give one flight, learnt from the flights that have really been laid out."""

from typing import NamedTuple, Self

import numpy as np

from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.collect.flown import Flown
from loiterplan_core.collect.task import Task
from loiterplan_core.flight.performance import TURBULENCE_S
from loiterplan_core.flight.storage import MAX_ITEMS, most_items
from loiterplan_core.link import airtime

MARGIN = 0.015  # kept from a limit that a flight has broken. It grows with each breach in a row
TELLING_SHARE = 0.5  # a flight that takes less of the battery says little about a full one
FEWEST_STOPS = 3
MOST_GROWTH = 1.5


class Load(NamedTuple):
    """The four things of which a flight may take only so much."""

    length_m: float  # of legs, and the like of them in circling. The limit is the battery
    stops: float  # the limit is the autopilot's store of items
    calls_s: float  # the gateway's time on the air
    upload_s: float  # and any one sensor's

    @classmethod
    def full(cls, task: Task) -> Self:
        performance, duty_s = task.router.performance, airtime.duty_s(task.radio)
        length_m = performance.flying_s * performance.slowest_mps - task.router.airfield.takeoff_length_m
        return cls(length_m, 0.8 * MAX_ITEMS, duty_s, duty_s)


def shares_used(task: Task, flown: Flown) -> Floats:
    """The share of each limit that a real flight takes, in the order of a `Load`."""
    flight, duty_s = flown.flight, airtime.duty_s(task.radio)
    performance = flight.pace.performance
    flying_s = flight.duration_s(task.router.airfield) - TURBULENCE_S - performance.landing_s
    items = most_items(flight.steps, task.airspace.is_open)
    on_air_s = np.array([flown.calls_s(task), flown.uploads_s(task).max()])
    return np.array([flying_s / performance.flying_s, items / MAX_ITEMS, *(on_air_s / duty_s)])


class Allowance:
    """An error that all tours share changes the allowance. One tour's own error is charged to its sensors."""

    def __init__(self, task: Task) -> None:
        self._full = self.load = Load.full(task)
        self.surcharge_m = np.zeros(len(task.sensors))
        self._fitting_m: list[float] = []  # for each flight, the estimate that would just have filled it
        self._breaches = 0

    def learn(self, sensors: Ints, estimate: Load, used: Floats) -> None:
        self._breaches = self._breaches + 1 if used.max() > 1 else 0
        kept = (1 - MARGIN) ** self._breaches**2
        if used[0] > TELLING_SHARE:
            self._fitting_m.append(estimate.length_m / float(used[0]))
            usual_m = float(np.median(self._fitting_m) - np.std(self._fitting_m) / 2)
            length_m = min(
                max(usual_m, self._fitting_m[-1] / 2) * (1 - MARGIN), MOST_GROWTH * self._full.length_m
            )
            self.load = self.load._replace(length_m=length_m)

        # With few stops, it is the way there and back that takes the items.
        overrun = float(max(used[0], used[1] * (estimate.stops <= FEWEST_STOPS)))
        if overrun > 1:
            lacking_m = self.load.length_m * overrun / kept - estimate.length_m
            self.surcharge_m[sensors] += max(lacking_m, 0) / len(sensors)
        fitting = np.maximum(
            np.minimum(estimate, self.load) / np.maximum(used, 1) * kept, (0, FEWEST_STOPS, 1e-6, 1e-6)
        )
        self.load = Load(self.load.length_m, *np.where(used > 1, fitting, self.load)[1:].tolist())
