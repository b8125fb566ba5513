import math

import numpy as np
import pytest
from scipy.optimize import linprog

import loiterplan
from loiterplan_core.paper.scheduling import schedule


def least_offset_by_lp(ideal, width, weight):
    """(28) as printed, with a variable for each absolute value."""
    order = np.argsort(ideal)
    ideal, width, count = ideal[order], width[order], len(ideal)
    eye = np.eye(count)
    gaps = -(width + np.roll(width, -1)) / 2
    gaps[-1] += math.tau
    rows = np.block([[eye, -eye], [-eye, -eye], [eye - np.roll(eye, 1, axis=1), 0 * eye]])
    return linprog(
        np.append(np.zeros(count), weight[order]),
        rows,
        np.concatenate([ideal, -ideal, gaps]),
        bounds=(None, None),
    ).fun


@pytest.mark.parametrize("seed", range(40))
def test_slots_move_as_little_as_the_lp_says_and_never_overlap(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 40)
    ideal = rng.normal(rng.choice([0, 2], count), rng.choice([0.05, 0.5, 3]), count) % math.tau
    width = rng.uniform(1, 10, count)
    width *= math.tau * rng.choice([0.2, 0.9, 1.0]) / width.sum()
    weight = rng.uniform(1, 50, count) if seed % 2 else np.ones(count)
    middle = schedule(ideal, width, weight)
    offset = np.abs((middle - ideal + math.pi) % math.tau - math.pi)
    # The LP measures offsets along the line, which past half a turn is the long way round.
    exact = least_offset_by_lp(ideal, width, weight)
    assert weight @ offset <= exact + 1e-6
    if offset.max() < 2.5:
        assert weight @ offset == pytest.approx(exact, abs=1e-6)
    order = np.argsort(middle)
    start = (middle - width / 2)[order]
    assert np.all(start + width[order] <= np.append(start[1:], start[0] + math.tau) + 1e-9)


def test_three_sensors_at_north_spread_across_it():
    middle = loiterplan.schedule_slots([359, 0, 1], [10, 10, 10])
    assert (middle + 180) % 360 - 180 == pytest.approx([-10, 0, 10], abs=1e-9)


def test_more_than_a_lap_is_refused():
    with pytest.raises(loiterplan.InputError, match="more than a lap"):
        loiterplan.schedule_slots([0, 90], [200, 200])
