"""New places for a ring: through, or round, sensors that are unserved or served at high power."""

import numpy as np
from numpy.typing import NDArray

from loiterplan_core.arrays import TAU, Floats, Ints
from loiterplan_core.monitor.refine.layout import Layout
from loiterplan_core.rings.model import UNSERVED

PROPOSALS = 24
THROUGH_THREE, BETWEEN_TWO, ROUND_FOUR, OVER_ONE = range(4)

Places = NDArray[np.complex128]  # east + i × north


def proposals(layout: Layout) -> Floats:
    """Rings as rows, all near one sensor that is drawn by its strain."""
    part, rng, problem = layout.part, layout.part.rng, layout.part.problem
    smallest_m, largest_m = problem.rules.min_radius_m, problem.rules.max_radius_m
    # An unserved sensor counts as needing twice full power.
    strain = np.where(layout.uav == UNSERVED, 2.0, layout.needed_mw / problem.radio.max_power_mw) ** 2 + 1e-12
    x_m, y_m, z_m = part.places_m[_drawn(rng, strain, 1)[0]]

    places = part.places_m[:, 0] - x_m + 1j * (part.places_m[:, 1] - y_m)
    scale_m = smallest_m * (2.5 * largest_m / smallest_m) ** rng.random()
    count = PROPOSALS if part.site_work else int(rng.integers(2, PROPOSALS + 1))
    picked = places[_drawn(rng, strain * (np.abs(places) <= 1.5 * scale_m), 4 * count)].reshape(4, count)
    any_radius_m = smallest_m * (min(largest_m, max(scale_m, smallest_m)) / smallest_m) ** rng.random(count)
    centre, radius_m = _circles(rng, picked, any_radius_m, largest_m)
    if part.site_work:
        # Where the ground or the zones refuse most circles, look anywhere that is within radio reach.
        spread_m = (rng.random(count) < 0.5) * problem.reach_m * 0.3
        centre += spread_m * (rng.normal(size=count) + 1j * rng.normal(size=count))

    limits = problem.rules.limits
    high = problem.objective == "coverage" and rng.random() < 0.7
    altitude_m = np.full(count, z_m + (limits.max_height_m if high else limits.min_height_m))
    radius_m = np.clip(radius_m, smallest_m, largest_m)
    return np.column_stack([centre.real + x_m, centre.imag + y_m, radius_m, altitude_m])


def _drawn(rng: np.random.Generator, odds: Floats, count: int) -> Ints:
    total = np.cumsum(odds)
    return np.asarray(np.searchsorted(total[:-1], rng.random(count) * total[-1], side="right"))


def _circles(
    rng: np.random.Generator, picked: Places, any_radius_m: Floats, largest_m: float
) -> tuple[Places, Floats]:
    """For each column of four places, the centre and radius of a circle of a random kind."""
    a, b, c, d = picked
    with np.errstate(all="ignore"):
        ratio = (c - a) / (b - a)
        through_three = a + (b - a) * (ratio - np.abs(ratio) ** 2) / (ratio - ratio.conj())
    over_one = a + any_radius_m * np.exp(1j * TAU * rng.random(len(a)))
    kind = rng.integers(4, size=len(a))
    kind[(kind == THROUGH_THREE) & ~(np.abs(through_three - a) <= largest_m)] = BETWEEN_TWO
    centre = np.choose(kind, [through_three, (a + b) / 2, (a + b + c + d) / 4, over_one])
    return centre, np.where(kind == ROUND_FOUR, any_radius_m, np.abs(centre - a))
