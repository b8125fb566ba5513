"""Points all along a flight, from which a return may be ordered."""

import math
from typing import NamedTuple

import numpy as np

from loiterplan_core.arrays import TAU, Bools, Floats, Ints
from loiterplan_core.flight.steps import Circling, Steps, Waypoint, beside, legs_m, lengths_m

SPACING_M = 25.0


class Poses(NamedTuple):
    point_m: Floats  # x, y and altitude
    heading_rad: Floats

    def take(self, rows: Ints | Bools) -> "Poses":
        return Poses(self.point_m[rows], self.heading_rad[rows])


class Starts(NamedTuple):
    poses: Poses
    step: Ints  # the step being flown; 0 is the takeoff
    left_m: Floats  # of the flight, to its last waypoint. On a ring it is from the last lap

    def take(self, rows: Ints) -> "Starts":
        return Starts(self.poses.take(rows), self.step[rows], self.left_m[rows])


def starts_along(steps: Steps, home_m: Floats, gradient: float) -> Starts:
    legs = np.concatenate([[[home_m, steps[0]]], legs_m(steps)])
    after_m = np.append(np.cumsum(lengths_m(steps)[::-1])[::-1], 0)
    pieces = [
        _round_ring(step, *beside(steps, index), gradient)
        if isinstance(step, Circling)
        else _along_leg(*legs[index])
        for index, step in enumerate(steps)
    ]
    point_m, heading_rad, to_end_m = (np.concatenate(column) for column in zip(*pieces, strict=True))
    step = np.repeat(np.arange(len(steps)), [len(piece[0]) for piece in pieces])
    return Starts(Poses(point_m, heading_rad), step, to_end_m + after_m[step])


def _along_leg(start_m: Floats, end_m: Floats) -> tuple[Floats, Floats, Floats]:
    span_m = end_m - start_m
    length_m = math.hypot(*span_m[:2])
    share = np.linspace(0, 1, math.ceil(length_m / SPACING_M) + 1)
    heading_rad = np.full(len(share), math.atan2(*span_m[:2]))
    return start_m + share[:, None] * span_m, heading_rad, (1 - share) * length_m


def _round_ring(
    circling: Circling, entry: Waypoint, following: Waypoint, gradient: float
) -> tuple[Floats, Floats, Floats]:
    """Any climb at its slowest, and then a whole lap."""
    x_m, y_m, radius_m, altitude_m = circling.ring
    climb_m = abs(altitude_m - entry.altitude_m) / gradient
    along_m = np.arange(0, climb_m + TAU * radius_m, SPACING_M)
    bearing_rad = circling.bearing_rad(entry) + circling.sense * along_m / radius_m
    point_m = np.column_stack(
        [
            x_m + radius_m * np.sin(bearing_rad),
            y_m + radius_m * np.cos(bearing_rad),
            np.interp(along_m, (0, max(climb_m, 1e-6)), (entry.altitude_m, altitude_m)),
        ]
    )
    to_exit_m = radius_m * (circling.sense * (circling.exit_rad(following) - bearing_rad) % TAU)
    return point_m, bearing_rad + circling.sense * math.pi / 2, to_exit_m
