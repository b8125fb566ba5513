import numpy as np
import pytest

from loiterplan_core.flight.steps import Circling, Ring, Waypoint
from loiterplan_core.link.strays import corners_rad, leg_stray_m, turn_room_m


def test_corners_follow_the_takeoff_and_the_tangents_of_a_ring():
    steps = (
        Waypoint(0, 300, 40),
        Waypoint(500, 300, 80),  # east, and straight on to a ring that turns left
        Circling(Ring(500, 400, 100, 80), clockwise=False, laps=1),
        Waypoint(600, 900, 80),  # north, off its tangent
        Waypoint(900, 1200, 80),
    )
    assert np.degrees(corners_rad(steps, (0, 0))) == pytest.approx([90, 0, 0, 45, 90], abs=1e-6)


def test_a_nimble_aircraft_with_no_tracking_error_gives_up_only_a_few_metres():
    corner_rad = np.radians([0, 30, 60, 90])
    stray_m = leg_stray_m(turn_room_m(15, corner_rad), corner_rad, 15, 0)
    assert stray_m == pytest.approx([0, 0.135, 1.875, 7.5], abs=0.01)
    assert leg_stray_m(1000, corner_rad, 60, 15) == pytest.approx(15, abs=0.02)
