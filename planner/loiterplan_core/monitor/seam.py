"""Slots that straddle a ring's entry, where laps are counted from.

Such a slot runs on into the next lap. In a rota that lap has other slots, and after the last there is none.
"""

import numpy as np

from loiterplan_core.arrays import TAU, Floats
from loiterplan_core.rings.model import UNSERVED, Lap, Solution
from loiterplan_core.rings.problem import Problem

CLEARANCE_M, UNSURE_M = 0.05, 0.15  # for the rounding of the entry's coordinates


def overruns(problem: Problem, solution: Solution, uav: int, entry_rad: float, clockwise: bool) -> bool:
    """Whether a slot of one lap runs into a slot of the next, as the rota goes round."""
    ring, starts, ends = solution.rings[uav], [], []
    assert ring is not None
    for lap in solution.laps:
        members = np.flatnonzero(lap.uav == uav)
        width_rad = problem.width_rad(uav, ring.radius_m, members)
        past_rad = (lap.middle_rad[members] - entry_rad) * (1 if clockwise else -1) - width_rad / 2
        start_rad = past_rad % TAU
        if np.any(np.minimum(start_rad, TAU - start_rad) < UNSURE_M / ring.radius_m):
            return True  # rounding could put this slot in either lap
        starts.append(start_rad.min(initial=TAU))
        ends.append((start_rad + width_rad).max(initial=0))
    return bool(np.any(np.array(ends) - TAU > np.roll(starts, -1) + 1e-9))


def with_entry_cleared(problem: Problem, solution: Solution, uav: int, entry_rad: float) -> Solution:
    """In every lap, the aircraft's slots slide as little as will leave its entry between two of them.

    A slot that then loses its link is dropped.
    """
    laps = [_cleared(problem, solution, lap, uav, entry_rad) for lap in solution.laps]
    return Solution(solution.rings, laps, solution.associations)


def _cleared(problem: Problem, solution: Solution, lap: Lap, uav: int, entry_rad: float) -> Lap:
    ring, members = solution.rings[uav], np.flatnonzero(lap.uav == uav)
    assert ring is not None
    width_rad = problem.width_rad(uav, ring.radius_m, members)
    gap_rad = min(CLEARANCE_M / ring.radius_m, max(TAU - width_rad.sum(), 0) / 2)
    middle_rad = (lap.middle_rad[members] - entry_rad) % TAU
    straddles = np.minimum(middle_rad, TAU - middle_rad) < width_rad / 2 + UNSURE_M / ring.radius_m
    if not straddles.any():
        return lap

    choices = []
    for turn_rad in (TAU * (middle_rad < TAU / 2), -TAU * (middle_rad >= TAU / 2)):  # to before it, or after
        slid_rad = _slid(middle_rad + straddles * turn_rad, width_rad, gap_rad) + entry_rad
        needed_mw = problem.slot_mw(uav, ring, members, slid_rad)
        closes = needed_mw <= problem.radio.max_power_mw
        choice = lap.copy()
        choice.uav[members[~closes]] = UNSERVED
        choice.middle_rad[members] = slid_rad
        choice.needed_mw[members] = np.where(closes, needed_mw, 0)
        choices.append(choice)
    return max(choices, key=lambda each: (np.count_nonzero(each.uav == uav), problem.savings_mj(each)))


def _slid(middle_rad: Floats, width_rad: Floats, gap_rad: float) -> Floats:
    """Middles in the same order, of slots that do not overlap and keep `gap_rad` from the lap's ends."""
    order = np.argsort(middle_rad, kind="stable")
    taken_rad = np.cumsum(width_rad[order]) - width_rad[order] / 2
    idle_rad = middle_rad[order] - taken_rad  # before each slot, in all; it must never decrease
    idle_rad = np.clip(idle_rad, gap_rad, max(TAU - width_rad.sum() - gap_rad, gap_rad))
    slid_rad = np.empty(len(order))
    slid_rad[order] = np.maximum.accumulate(idle_rad) + taken_rad
    return slid_rad
