"""A rota in which each sensor keeps to one aircraft.

Aircraft launch and land at different times, and each counts the rota from its own first lap. A sensor that
two shared would wait whenever one was away, and both might call it at once.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from loiterplan_core.arrays import Ints
from loiterplan_core.rings.model import UNSERVED, Lap, Solution
from loiterplan_core.rings.problem import Problem

# From one aircraft's problem, which of all the sensors it holds, and a first lap, to that aircraft's rota.
RotaPlanner = Callable[[Problem, Ints, Solution], Solution]


def with_one_aircraft_each(problem: Problem, rota: Solution, plan_rota: RotaPlanner) -> Solution:
    """Each sensor goes to the aircraft that hears it most, and each aircraft's rota is planned again."""
    by_lap = np.array([lap.uav for lap in rota.laps])
    slots = np.array([(by_lap == uav).sum(axis=0) for uav in range(len(rota.rings))])
    if (np.count_nonzero(slots, axis=0) <= 1).all():
        return rota
    owner = np.where(slots.any(axis=0), slots.argmax(axis=0), UNSERVED)
    laps = [Lap.empty(len(owner)) for _ in rota.laps]
    for uav in np.unique(owner[owner != UNSERVED]).tolist():
        own = np.flatnonzero(owner == uav)
        alone = replace(
            problem, sensors=problem.sensors.take(own), fleet=(problem.fleet[uav],), stray=None, kept=()
        )
        kept = _only(rota, uav, own)
        first = Solution(kept.rings, kept.laps[:1], kept.associations[:1])
        best = max(
            plan_rota(alone, own, first), kept, key=lambda each: (each.served, each.served_by_lap.sum())
        )
        for lap, theirs in zip(laps, best.laps, strict=True):
            lap.uav[own] = np.where(theirs.uav == UNSERVED, UNSERVED, uav)
            lap.middle_rad[own] = theirs.middle_rad
            lap.needed_mw[own] = theirs.needed_mw
    return Solution(rota.rings, laps, [lap.uav.copy() for lap in laps])


def _only(rota: Solution, uav: int, own: Ints) -> Solution:
    """One aircraft's slots for its own sensors, as a fleet of one."""
    laps = [
        Lap(np.where(lap.uav[own] == uav, 0, UNSERVED), lap.middle_rad[own], lap.needed_mw[own])
        for lap in rota.laps
    ]
    return Solution([rota.rings[uav]], laps, [lap.uav for lap in laps])
