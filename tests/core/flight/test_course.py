"""The line of a flight, on cases small enough to work by hand. The turn radius is 60 m."""

import math

import numpy as np
import pytest

from loiterplan_core.flight.course import Course, Pivot, lay_legs
from loiterplan_core.flight.steps import Circling, Ring, Waypoint, lengths_m
from support.routing import PERFORMANCE, line_of


def legs(*pivots, **ends):
    return lay_legs(Course([Pivot(*pivot) for pivot in pivots], **ends), PERFORMANCE)


def test_two_circles_that_turn_one_way_are_joined_outside_and_otherwise_across():
    outside, across = legs((0, 0, 100), (0, 500, 100)), legs((0, 0, 150), (0, 500, -150))
    assert outside.start_m[0] == pytest.approx((-100, 0))
    assert outside.end_m[0] == pytest.approx((-100, 500))
    assert across.length_m[0] == pytest.approx(400)  # a 3-4-5 triangle
    assert across.start_m[0] == pytest.approx((-120, 90))


def test_a_point_inside_a_circle_has_no_tangent():
    assert legs((0, 0), (50, 0, 100)) is None


def test_no_corner_is_sharper_than_a_right_angle():
    assert legs((0, 0), (0, 500), (500, 510)) is not None
    assert legs((0, 0), (0, 500), (500, 490)) is None
    assert legs((0, 0), (0, 500), before_rad=math.radians(100)) is None


@pytest.mark.parametrize(("middle_m", "fits"), [(70, True), (69, False)])
def test_a_leg_holds_the_turns_at_both_its_ends(middle_m, fits):
    """Two turns of 60° take 2 × 60 m × tan 30° = 69.3 m."""
    second = middle_m * math.sin(math.pi / 3), 500 + middle_m / 2
    assert (legs((0, 0), (0, 500), second, (second[0], 1500)) is not None) == fits


@pytest.mark.parametrize(("exit_deg", "sure"), [(5, False), (15, True), (320, True), (345, False)])
def test_a_ring_is_not_left_just_behind_its_entry(exit_deg, sure):
    """It is entered northwards at (0, 0), and left for a point 1 km along the tangent."""
    turn_rad = math.radians(exit_deg)
    x_m = 100 - 100 * math.cos(turn_rad) + 1000 * math.sin(turn_rad)
    y_m = 100 * math.sin(turn_rad) + 1000 * math.cos(turn_rad)
    assert (legs((0, -1000), (100, 0, 100), (x_m, y_m)) is not None) == sure


@pytest.mark.parametrize("clockwise", [True, False])
def test_the_length_of_steps_is_that_of_their_line(clockwise):
    ring = Circling(Ring(150 if clockwise else -150, 400, 150, 80), clockwise, 3)
    steps = Waypoint(0, 0, 60), Waypoint(0, 400, 80), ring, Waypoint(900, -200, 80), Waypoint(0, -700, 60)
    walked_m = np.hypot(*np.diff(line_of(steps, 1.0)[:, :2], axis=0).T).sum()
    assert lengths_m(steps).sum() == pytest.approx(walked_m, abs=0.1)
