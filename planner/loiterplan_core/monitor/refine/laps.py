"""The laps of a rota under the refined method."""

import itertools

import numpy as np

from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.control import Control
from loiterplan_core.monitor.refine.layout import Layout
from loiterplan_core.monitor.refine.part import Part
from loiterplan_core.monitor.refine.search import recomputed, repack
from loiterplan_core.monitor.rota import LapPlanner, paper_laps
from loiterplan_core.rings.model import Lap, Solution
from loiterplan_core.rings.problem import Problem


def refined_laps(problem: Problem, first: Solution, seed: int, control: Control) -> LapPlanner:
    """Each lap starts as the paper's on these rings, and is repacked for its weighted, as-flown savings."""
    rings, numbers = first.rings, itertools.count()
    plan_paper_lap = paper_laps(problem, rings)

    def plan_lap(weight: Floats) -> tuple[Lap, Ints]:
        lap, association = plan_paper_lap(weight)
        if control.should_stop():
            return lap, association
        part = Part(problem, np.arange(len(weight)), list(range(len(rings))), [seed, next(numbers)], weight)
        layout = Layout(part, rings, lap)
        for trust in (0.0, 1.0, 0.0):
            layout = repack(layout, trust)
        layout.write(list(rings), lap)
        return recomputed(problem, rings, lap), lap.uav

    return plan_lap
