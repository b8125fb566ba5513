"""A flight's steps, as the stretches on which slots may lie."""

import math
from typing import NamedTuple, Self

import numpy as np

from loiterplan_core.arrays import TAU, Floats, Ints
from loiterplan_core.collect.task import Task
from loiterplan_core.flight.steps import Circling, Steps, beside, legs_m, lengths_m
from loiterplan_core.link.strays import corners_rad, leg_stray_m, turn_room_m

END_M = 0.1  # left free at each end of a leg or a lap, since stored coordinates are rounded
END_SHARE = 5e-5  # and since the plane stretches


class Track(NamedTuple):
    """Each array has an entry for each step. Places count from a leg's start, or from a lap's entry."""

    steps: Steps
    start_m: Floats  # x, y and altitude
    end_m: Floats
    length_m: Floats  # of a leg, or of one lap
    first_m: Floats  # where slots may lie. None may if this is not less than the last
    last_m: Floats
    corner_rad: Floats  # at its start
    flown_m: Floats  # at least so much is flown before it
    rings: list[int]  # the steps that are level rings

    @classmethod
    def of(cls, task: Task, steps: Steps) -> Self:
        ends_m = legs_m(steps)
        start_m, end_m = np.vstack([ends_m[0, 0], ends_m[:, 0]]), np.vstack([ends_m[0, 0], ends_m[:, 1]])
        length_m = np.hypot(*(end_m - start_m)[:, :2].T)
        home_x_m, home_y_m, _ = task.router.airfield.home_m.tolist()
        turn_rad = corners_rad(steps, (home_x_m, home_y_m))
        room_m = turn_room_m(1.002 * task.turn_radius_m, turn_rad)
        first_m = np.roll(room_m, 1) + END_M
        last_m = length_m * (1 - END_SHARE) - room_m - END_M
        rings = []
        for index, step in enumerate(steps):
            if isinstance(step, Circling):
                length_m[index] = TAU * step.ring.radius_m
                first_m[index], last_m[index : index + 2] = END_M, 0
                if not step.climbs_from(steps[index - 1]):
                    last_m[index] = length_m[index] - END_M
                    rings.append(index)
        flown_m = np.cumsum(length_m) - length_m
        return cls(steps, start_m, end_m, length_m, first_m, last_m, np.roll(turn_rad, 1), flown_m, rings)

    @property
    def legs(self) -> Ints:
        """The steps whose legs can hold slots."""
        return np.setdiff1d(np.flatnonzero(self.first_m < self.last_m), self.rings)

    def circling(self, step: int) -> Circling:
        found = self.steps[step]
        assert isinstance(found, Circling)
        return found

    def entry_rad(self, step: int) -> float:
        return self.circling(step).bearing_rad(beside(self.steps, step)[0])

    def on_legs_m(self, step: Ints, along_m: Floats) -> Floats:
        """Rows of x, y and altitude."""
        share = (along_m / self.length_m[step])[..., None]
        return np.asarray(self.start_m[step] + share * (self.end_m[step] - self.start_m[step]))

    def stray_m(self, task: Task, step: Ints, from_m: Floats) -> Floats:
        """For slots that start there on a leg, or any later."""
        tracking_error_m = task.airspace.limits.tracking_error_m
        return leg_stray_m(from_m, self.corner_rad[step], task.turn_radius_m, tracking_error_m)


def home_to_home_m(task: Task, steps: Steps) -> float:
    """The length of a flight's track: the takeoff, the steps, and straight on from the last to home."""
    airfield, last = (
        task.router.airfield,
        legs_m(steps[-3:] if isinstance(steps[-2], Circling) else steps[-2:]),
    )
    return (
        airfield.takeoff_length_m
        + float(lengths_m(steps).sum())
        + math.dist(last[-1, 1, :2], airfield.home_m[:2])
    )
