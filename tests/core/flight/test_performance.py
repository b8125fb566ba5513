import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from loiterplan_core.flight.performance import density_ratio, flown_radius_m, lap_s, ring_timer_s


def test_the_lap_time_in_wind_matches_a_flown_lap():
    def turning(_, bearing):
        along, across = 6 * math.cos(bearing[0]), 6 * math.sin(bearing[0])
        return [(along + math.sqrt(20**2 - across**2)) / 150]

    flown = solve_ivp(turning, (0, 100), [0], events=lambda _, bearing: bearing[0] - math.tau, rtol=1e-9)
    assert lap_s(20, 6, 150) == pytest.approx(flown.t_events[0][0], rel=1e-5)


def test_the_air_at_1900_m_is_a_fifth_thinner():
    assert 1 / density_ratio(1900) == pytest.approx(1.205, abs=0.002)


@pytest.mark.parametrize(
    ("wind_mps", "radius_m", "turns"), [(0, 100, 1.1), (5, 90, 3.9), (9, 300, 1.03), (4, 600, 8.5)]
)
def test_a_ring_s_timer_outlasts_the_last_pass_but_one_of_the_exit(wind_mps, radius_m, turns):
    """Flown slow and wide, from any bearing to the wind. Any sooner, and PX4 would leave a lap early."""
    bearing = np.linspace(0, (turns - 1) * math.tau, 2000) + np.linspace(0, math.tau, 24)[:, None]
    ground_mps = wind_mps * np.cos(bearing) + np.sqrt((0.985 * 16) ** 2 - (wind_mps * np.sin(bearing)) ** 2)
    passes_s = (turns - 1) * math.tau * flown_radius_m(radius_m) * np.mean(1 / ground_mps, axis=1).max()
    assert (
        passes_s
        < ring_timer_s(16, wind_mps, 0.015, radius_m, turns)
        < passes_s + 0.3 * lap_s(16, wind_mps, radius_m)
    )
