"""How far an aircraft may be from its planned line during a slot, and where on a leg a slot may lie.

A slot's power must close the link from `stray_m` farther across than the line's worst point. On a leg, its
sight lines must also be clear from that far to either side. checks/slots.py holds the checker's twin.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from loiterplan_core.arrays import TAU, Floats
from loiterplan_core.flight.performance import WIDE_M2
from loiterplan_core.flight.steps import Circling, Steps, beside, legs_m

OFF_CENTRE_M = 2.0  # a flown ring's own error, beyond being wide
SETTLING_RADII = 2.0  # an overshoot dies away by a factor of e over this many turn radii


def ring_stray_m(radius_m: float, tracking_error_m: float) -> float:
    """Autopilots hold a circle far better than the tracking error allows, but fly small ones wide."""
    return min(tracking_error_m, WIDE_M2 / radius_m + OFF_CENTRE_M)


def flown_radii_m(radius_m: float, tracking_error_m: float) -> tuple[float, float]:
    """The least and the most radius at which a ring is flown. Allowing for both is enough, and less
    than `ring_stray_m`, since flying wide brings the aircraft nearer to a sensor outside the ring."""
    return radius_m - min(tracking_error_m, OFF_CENTRE_M), radius_m + ring_stray_m(radius_m, tracking_error_m)


def turn_room_m(turn_radius_m: float, corner_rad: ArrayLike) -> Floats:
    """How much of each of its two legs a corner takes. No slot may lie there. Straight on is 0."""
    return np.asarray(turn_radius_m * np.tan(np.abs(corner_rad) / 2))


def leg_stray_m(
    from_m: ArrayLike, corner_rad: ArrayLike, turn_radius_m: float, tracking_error_m: float
) -> Floats:
    """For a slot that starts `from_m` along a leg, after a corner at the leg's first waypoint.

    The aircraft may be off by the tracking error anywhere. It also overshoots a corner, by half a turn radius
    at 90° and by two at 180°, and settles from one turn radius past the waypoint onwards.
    """
    overshoot_m = turn_radius_m * (1 - np.cos(corner_rad)) ** 2 / 2
    settled_m = np.maximum(np.asarray(from_m) - turn_radius_m, 0)
    return np.asarray(tracking_error_m + overshoot_m * np.exp(-settled_m / (SETTLING_RADII * turn_radius_m)))


def corners_rad(steps: Steps, home_m: tuple[float, float]) -> Floats:
    """How sharply a flight turns at each step, from 0 to π. A ring itself is no corner.

    The last waypoint counts as a right angle, since the turn on to the approach or the hold begins there.
    """
    starts_m, ends_m = legs_m(steps)[:, :, :2].transpose(1, 0, 2)
    east_m, north_m = np.vstack([starts_m[0] - home_m, ends_m - starts_m]).T
    course_rad = np.arctan2(east_m, north_m)  # on the way to each step
    rings = [(index, step) for index, step in enumerate(steps) if isinstance(step, Circling)]
    for index, step in rings:
        course_rad[index] = step.bearing_rad(beside(steps, index)[0]) + step.sense * TAU / 4
    found_rad = np.append(np.abs((np.diff(course_rad) + math.pi) % TAU - math.pi), TAU / 4)
    found_rad[[index for index, _ in rings]] = 0
    return found_rad
