"""A flight is a list of steps: waypoints, and rings with their laps. Altitudes share the ground's datum."""

import math
from typing import NamedTuple

import numpy as np

from loiterplan_core.arrays import TAU, Floats

LEVEL_M = 0.25  # a ring this near the altitude of its entry is no climb


class Waypoint(NamedTuple):
    x_m: float
    y_m: float
    altitude_m: float


class Ring(NamedTuple):
    """A level circle."""

    x_m: float
    y_m: float
    radius_m: float
    altitude_m: float


class Circling(NamedTuple):
    """A ring as a step. It is entered at the waypoint before it, which lies on it.

    After its whole laps it is followed on to the tangent towards the next waypoint. If the waypoint before
    it has another altitude, the aircraft climbs or descends as it circles.
    """

    ring: Ring
    clockwise: bool
    laps: int

    @property
    def sense(self) -> int:
        """How the bearing from the centre changes."""
        return 1 if self.clockwise else -1

    def climbs_from(self, entry: "Step") -> bool:
        return isinstance(entry, Waypoint) and abs(entry.altitude_m - self.ring.altitude_m) > LEVEL_M

    def at(self, bearing_rad: float) -> Waypoint:
        x_m, y_m, radius_m, altitude_m = self.ring
        return Waypoint(
            x_m + radius_m * math.sin(bearing_rad), y_m + radius_m * math.cos(bearing_rad), altitude_m
        )

    def bearing_rad(self, point: Waypoint) -> float:
        return math.atan2(point.x_m - self.ring.x_m, point.y_m - self.ring.y_m)

    def exit_rad(self, following: Waypoint) -> float:
        away_m = max(math.dist(following[:2], self.ring[:2]), self.ring.radius_m)
        return self.bearing_rad(following) - self.sense * math.acos(self.ring.radius_m / away_m)

    def onward_rad(self, entry: Waypoint, following: Waypoint) -> float:
        """How far it is followed after its whole laps."""
        return self.sense * (self.exit_rad(following) - self.bearing_rad(entry)) % TAU


Step = Waypoint | Circling
Steps = tuple[Step, ...]  # of a flight: from the takeoff point to the last waypoint before the landing


def beside(steps: Steps, index: int) -> tuple[Waypoint, Waypoint]:
    """The waypoints before and after a ring."""
    before, after = steps[index - 1], steps[index + 1]
    assert isinstance(before, Waypoint) and isinstance(after, Waypoint)
    return before, after


def legs_m(steps: Steps) -> Floats:
    """The start and the end of each step after the first. A ring's are its entry and its exit."""
    ends = [
        step.at(step.exit_rad(beside(steps, index)[1])) if isinstance(step, Circling) else step
        for index, step in enumerate(steps)
    ]
    ends_m = np.array(ends)
    return np.stack([ends_m[:-1], ends_m[1:]], axis=1)


def lengths_m(steps: Steps) -> Floats:
    """The length flown for each step after the first, laps included."""
    found_m = np.hypot(*np.diff(legs_m(steps)[:, :, :2], axis=1)[:, 0].T)
    for index, step in enumerate(steps):
        if isinstance(step, Circling):
            found_m[index - 1] = step.ring.radius_m * (
                TAU * step.laps + step.onward_rad(*beside(steps, index))
            )
    return np.asarray(found_m)
