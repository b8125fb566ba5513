import itertools

import numpy as np
import pytest

from loiterplan_core.airspace.limits import Limits
from loiterplan_core.control import Control
from loiterplan_core.flight.steps import Ring
from loiterplan_core.monitor.cover import RingPool
from support.cases import PAPER_UAV, assert_flyable, problem_of, scattered


@pytest.mark.parametrize("seed", range(4))
def test_the_cover_is_the_best_that_any_three_separate_rings_give(seed):
    rng, limits = np.random.default_rng(seed), Limits(horizontal_separation_m=50, vertical_separation_m=15)
    problem = problem_of(scattered(seed, 40, side_m=1500)[0], 0.1, [PAPER_UAV] * 3, limits=limits)
    rings = [Ring(*rng.uniform(0, 1500, 2), rng.uniform(100, 300), 100) for _ in range(24)]
    hears = {ring: set(problem.connectable(0, ring)) for ring in rings}
    most = max(
        len(hears[a] | hears[b] | hears[c])
        for a, b, c in itertools.combinations(rings, 3)
        if problem.rules.separated(a, np.array([b, c])) and problem.rules.separated(b, np.array([c]))
    )
    solution = RingPool({bytes([n]): ring for n, ring in enumerate(rings)}).covering(problem, 0, Control())
    assert_flyable(problem, solution)
    assert solution.served == most
