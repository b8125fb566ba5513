"""Annealing over whole rings, from the paper's plan. A count of work ends it, so a seed fixes the result."""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from loiterplan_core.arrays import TAU, Floats, Ints
from loiterplan_core.control import Control
from loiterplan_core.flight.steps import Ring
from loiterplan_core.monitor.overhead_bound import overhead_bound_mj
from loiterplan_core.monitor.refine import hopeless_gap
from loiterplan_core.monitor.refine.layout import Layout
from loiterplan_core.monitor.refine.moves import shake
from loiterplan_core.monitor.refine.part import Part
from loiterplan_core.rings.model import UNSERVED, Lap, Rings, Solution, members_by_uav
from loiterplan_core.rings.problem import Problem

WORK = 20_000_000  # for one aircraft, in each of two searches
ROUNDS = 5
MAX_TOGETHER, GROUP_SIZE = 24, 10  # a larger fleet is improved in groups of neighbours
HEAT = 0.002  # the loss accepted at first, as a share of what one ring saves
COVERAGE_HEAT = 0.02  # or, while some are unserved, of the sensors that it serves
WANTING_EFFORT = 2.5  # while sensors are unserved, or savings are under this share of the bound:
WANTING_SHARE = 0.93


def refine(
    problem: Problem,
    start: Solution,
    seed: int,
    control: Control,
    need: int = 0,
    effort: float = 1.0,
    seen: dict[bytes, Ring] | None = None,
) -> Solution:
    """Never worse than `start`. It gives up early if that leaves far more than a few of `need` unserved.

    `seen` gains a ring for each set of sensors that any trial served together.
    """
    rings, lap, fleet = list(start.rings), start.laps[0].copy(), len(problem.fleet)
    stage = f"Refining {fleet} {'ring' if fleet == 1 else 'rings'}"
    # Each ring of a large fleet gets less, since it has more good places to choose from.
    work = effort * WORK * min(fleet, 6) * max(fleet / 6, 1) ** 0.6 / ROUNDS
    with ThreadPoolExecutor(control.threads) as pool:
        for number in range(ROUNDS):
            control.report(stage if number else f"{stage} (a first run also compiles)", number / ROUNDS)
            if control.should_stop():
                break
            layouts = [Layout(part, rings, lap) for part in _parts(problem, rings, lap, [seed, number])]
            each = work / fleet * (WANTING_EFFORT if number and _wanting(problem, lap) else 1)
            cooling = 1 - number / ROUNDS, 1 - (number + 1) / ROUNDS
            anneal = partial(_anneal, cooling=cooling, control=control, noting=seen is not None)
            layouts = list(pool.map(anneal, layouts, [each * len(layout.part.uavs) for layout in layouts]))
            for layout in layouts:
                if seen is not None:
                    seen.update(layout.part.seen)
            if fleet <= MAX_TOGETHER:
                layouts = [max(layouts, key=lambda layout: layout.total_mj)]
            for layout in layouts:
                if _fits_in(layout, rings):
                    layout.write(rings, lap)
            if need - np.sum(lap.uav != UNSERVED) > hopeless_gap(need) * (1 if number else 3):
                break
    refined = Solution(rings, [recomputed(problem, rings, lap)], [lap.uav])
    return max(start, refined, key=problem.rank)


def _parts(problem: Problem, rings: Rings, lap: Lap, seed: list[int]) -> list[Part]:
    """Two rival searches of the whole problem, or for a large fleet one search of each group."""
    if len(rings) <= MAX_TOGETHER:
        groups = [(np.arange(len(problem.sensors)), list(range(len(rings))))] * 2
    else:
        groups = _groups(problem, rings, lap, np.random.default_rng(seed))
    return [Part(problem, index, uavs, [*seed, n]) for n, (index, uavs) in enumerate(groups)]


def _wanting(problem: Problem, lap: Lap) -> bool:
    """Whether there may be much left to gain."""
    if problem.objective == "coverage":
        return bool(np.any(lap.uav == UNSERVED))
    return problem.savings_mj(lap) < WANTING_SHARE * overhead_bound_mj(problem)


def recomputed(problem: Problem, rings: Rings, lap: Lap) -> Lap:
    """With the exact powers in place of the search's interpolated ones."""
    for uav, (ring, index) in enumerate(zip(rings, members_by_uav(lap.uav, len(rings)), strict=True)):
        if ring is not None:
            lap.needed_mw[index] = problem.slot_mw(uav, ring, index, lap.middle_rad[index])
    lost = lap.needed_mw > problem.radio.max_power_mw
    lap.uav[lost], lap.needed_mw[lost] = UNSERVED, 0
    return lap


def repack(layout: Layout, trust: float) -> Layout:
    """Each ring in turn, where it is, takes the best sensors that it can."""
    for uav in layout.part.uavs:
        if (ring := layout.rings[uav]) is not None:
            trial = layout.copy()
            trial.descend(uav, ring, trust, 2, move=False)
            for robbed in sorted(trial.robbed):
                if (ring := trial.rings[robbed]) is not None:
                    trial.descend(robbed, ring, 0.0, 0, move=False)
            if trial.total_mj >= layout.total_mj:
                layout = trial
    return layout


def _anneal(
    layout: Layout, work: float, cooling: tuple[float, float], control: Control, noting: bool
) -> Layout:
    part = layout.part
    if control.should_stop():
        return layout
    best = layout = repack(layout, 0.0)
    best_mj = score_mj = layout.total_mj
    while part.work < work and not control.should_stop():
        warmth = cooling[0] + (cooling[1] - cooling[0]) * part.work / work
        trial = layout.copy()
        shake(trial, boldness=0.15 + 0.6 * warmth)
        trial_mj = trial.total_mj
        moved = {uav: ring for uav in part.uavs if (ring := trial.rings[uav]) and ring != layout.rings[uav]}
        if noting:
            part.seen |= {part.index[trial.members(uav)].tobytes(): ring for uav, ring in moved.items()}
        is_accepted = trial_mj >= score_mj + _heat_mj(layout) * warmth * math.log(1 - part.rng.random())
        if is_accepted and part.flyable(list(moved.values())):
            layout, score_mj = trial, trial_mj
            if score_mj > best_mj:
                best, best_mj = layout, score_mj
    return repack(best, 0.0)


def _heat_mj(layout: Layout) -> float:
    problem, served = layout.part.problem, np.count_nonzero(layout.uav != UNSERVED)
    if problem.objective == "coverage" and served < len(layout.uav):
        return max(0.7, COVERAGE_HEAT * served / len(layout.part.uavs)) * problem.serving_bonus_mj
    return HEAT * (layout.total_mj - served * problem.serving_bonus_mj) / len(layout.part.uavs)


def _groups(
    problem: Problem, rings: Rings, lap: Lap, rng: np.random.Generator
) -> list[tuple[Ints, list[int]]]:
    """Neighbouring aircraft with their sensors and the unserved nearest them, cut differently each time."""
    places_m = np.column_stack([problem.sensors.x_m, problem.sensors.y_m])
    waiting = np.flatnonzero(lap.uav == UNSERVED)
    spots_m = places_m[waiting] if len(waiting) else places_m
    centres_m = np.array([ring[:2] if ring else spots_m[rng.integers(len(spots_m))] for ring in rings])
    nearest = lap.uav.copy()
    nearest[waiting] = cKDTree(centres_m).query(places_m[waiting])[1]
    sensors = members_by_uav(nearest, len(rings))
    groups = [sorted(uavs.tolist()) for uavs in _halved(np.arange(len(rings)), centres_m, rng.random() * TAU)]
    return [
        (index, uavs)
        for uavs in groups
        if len(index := np.sort(np.concatenate([sensors[uav] for uav in uavs])))
    ]


def _halved(uavs: Ints, centres_m: Floats, angle_rad: float) -> list[Ints]:
    if len(uavs) <= GROUP_SIZE:
        return [uavs]
    along_m = centres_m[uavs, 0] * math.sin(angle_rad) + centres_m[uavs, 1] * math.cos(angle_rad)
    halves = np.array_split(uavs[np.argsort(along_m, kind="stable")], 2)
    return [group for half in halves for group in _halved(half, centres_m, angle_rad + TAU / 4)]


def _fits_in(layout: Layout, rings: Rings) -> bool:
    """Other groups moved their rings meanwhile."""
    rules, own = layout.part.problem.rules, set(layout.part.uavs)
    traffic = rules.traffic([ring for uav, ring in enumerate(rings) if uav not in own])
    return all(rules.separated(ring, traffic) for uav in own if (ring := layout.rings[uav]))
