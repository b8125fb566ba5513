"""A fair rota: fixed rings, and each lap planned with the freshness weights of (29)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from loiterplan_core.arrays import Bools, Floats, Ints
from loiterplan_core.control import Control
from loiterplan_core.paper.mes import mes, offers_for
from loiterplan_core.paper.method import schedule_lap
from loiterplan_core.rings.model import UNSERVED, Lap, Rings, Solution
from loiterplan_core.rings.problem import Problem

# Beyond these, a larger exponent changes no choice but drowns the smaller weights in rounding error.
MAX_EXPONENT_GAP, MAX_EXPONENT = 12.0, 24.0

LapPlanner = Callable[[Floats], tuple[Lap, Ints]]  # from weights to a lap and its association


@dataclass(frozen=True)
class Fairness:
    jain_index: float
    longest_wait_laps: Ints  # for each sensor, over the repeating rota; 0 if never served


def freshness_weights(freshness: Floats, age_laps: Ints) -> Floats:
    """exp(φ × age), scaled so that the least is 1, and compressed where it would overflow."""
    exponents, which = np.unique(np.minimum(freshness, 1e12) * age_laps, return_inverse=True)
    exponents = np.append(0, np.cumsum(np.minimum(np.diff(exponents), MAX_EXPONENT_GAP)))
    return np.asarray(np.exp(exponents * (MAX_EXPONENT / max(exponents[-1], MAX_EXPONENT)))[which])


def reachable(problem: Problem, rings: Rings) -> Bools:
    result = np.zeros(len(problem.sensors), dtype=bool)
    for uav, ring in enumerate(rings):
        if ring is not None:
            result[problem.connectable(uav, ring)] = True
    return result


def paper_laps(problem: Problem, rings: Rings) -> LapPlanner:
    """MES on (29). The weights also enter (28), so that a stale sensor is not the one pushed out of range."""
    offers = offers_for(problem, rings)

    def plan_lap(weight: Floats) -> tuple[Lap, Ints]:
        weighted = [offer._replace(profit=offer.profit * weight[offer.sensors]) for offer in offers]
        association = mes(weighted, len(weight))
        return schedule_lap(problem, rings, association, weight), association

    return plan_lap


def plan_rota(
    problem: Problem, first: Solution, plan_lap: LapPlanner, freshness: Floats, laps: int, control: Control
) -> Solution:
    """Starts from the best single lap, when every sensor is equally fresh."""
    ageing = reachable(problem, first.rings)
    age_laps = np.zeros(len(problem.sensors), dtype=np.int64)
    rota = Solution(first.rings, first.laps[:1], first.associations[:1])
    while len(rota.laps) < laps:
        if control.overdue():  # the laps so far come round again
            order = np.arange(laps) % len(rota.laps)
            return Solution(rota.rings, [rota.laps[n] for n in order], [rota.associations[n] for n in order])
        control.report("Planning the rota", len(rota.laps) / laps)
        age_laps = np.where(ageing & (rota.laps[-1].uav == UNSERVED), age_laps + 1, 0)
        if (freshness * (age_laps > 0)).any():
            lap, association = plan_lap(freshness_weights(freshness, age_laps))
        else:
            lap, association = first.laps[0], first.associations[0]
        rota.laps.append(lap)
        rota.associations.append(association)
    return rota


def fairness(served: Bools, counted: Bools) -> Fairness:
    """`served` is laps by sensors. Jain's index is of the mean wait of the `counted` sensors."""
    laps, visits = len(served), served.sum(axis=0)
    longest, waited = np.zeros_like(visits), np.zeros_like(visits)
    for lap in range(2 * laps):  # twice round, for the wait that spans the rota's end
        waited += 1
        longest = np.where(served[lap % laps], np.maximum(longest, waited), longest)
        waited[served[lap % laps]] = 0
    # One that is never served waits longer than the whole rota.
    mean_laps = np.where(visits > 0, laps / np.maximum(visits, 1), laps + 1)[counted | (visits > 0)]
    jain = float(mean_laps.mean() ** 2 / np.mean(mean_laps**2)) if len(mean_laps) else 1.0
    return Fairness(jain, longest)
