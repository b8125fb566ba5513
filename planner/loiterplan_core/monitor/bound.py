"""A proven upper bound on the savings of one lap."""

from loiterplan_core.control import Control
from loiterplan_core.monitor.overhead_bound import overhead_bound_mj
from loiterplan_core.rings.model import Solution
from loiterplan_core.rings.problem import Problem

MAX_SPARSE_SENSORS, MAX_SPARSE_UAVS = 5000, 24
CLOSE_ENOUGH = 0.9


def bound_mj(problem: Problem, solution: Solution, control: Control) -> float:
    """The overhead bound, tightened where the solution falls well short of it and a proof is affordable."""
    overhead_mj = overhead_bound_mj(problem)
    flat = problem.rules.ground is None and not problem.sensors.z_m.any()
    small = len(problem.sensors) <= MAX_SPARSE_SENSORS and len(problem.fleet) <= MAX_SPARSE_UAVS
    ideal_mj = problem.ideal_savings_mj(solution.rings, solution.associations[0])
    if not (flat and small) or ideal_mj >= CLOSE_ENOUGH * overhead_mj or control.should_stop():
        return overhead_mj
    from loiterplan_core.monitor.sparse_bound import sparse_bound_mj  # loads Numba

    return sparse_bound_mj(problem, overhead_mj, control)
