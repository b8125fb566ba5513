"""Which rings hear each other's sensors, and so need channels of their own."""

import numpy as np

from loiterplan_core.arrays import Bools
from loiterplan_core.link.channels import overheard, share_channels
from loiterplan_core.rings.model import UNSERVED, Solution
from loiterplan_core.rings.problem import Problem


def assign_channels(
    problem: Problem, solution: Solution, flying: list[int], offered: list[int] | None
) -> list[int]:
    """One for each of the aircraft that are `flying`."""
    return share_channels(len(flying), offered, lambda: _hearing(problem, solution)[np.ix_(flying, flying)])


def _hearing(problem: Problem, solution: Solution) -> Bools:
    """For each ring, the aircraft whose sensors it hears."""
    hears = np.zeros((len(problem.fleet),) * 2, dtype=bool)
    for lap in solution.laps:
        served = np.flatnonzero(lap.uav != UNSERVED)
        power_mw = problem.radio.settable_mw(lap.needed_mw[served])
        for uav, ring in enumerate(solution.rings):
            if ring is not None:
                loud = overheard(problem.radio, power_mw, problem.closest_mw(ring, served))
                hears[uav, lap.uav[served[loud]]] = True
    return hears
