"""A proven upper bound on the savings of one lap."""

import numpy as np

from loiterplan_core.arrays import TAU, Floats
from loiterplan_core.rings.model import Solution
from loiterplan_core.rings.problem import Problem

MAX_SPARSE_SENSORS, MAX_SPARSE_UAVS = 5000, 24
CLOSE_ENOUGH = 0.9


def bound_mj(problem: Problem, solution: Solution) -> float:
    """The simple bound, tightened where the solution falls well short of it and a proof is affordable."""
    simple_mj = overhead_bound_mj(problem)
    flat = problem.rules.ground is None and not problem.sensors.z_m.any()
    small = len(problem.sensors) <= MAX_SPARSE_SENSORS and len(problem.fleet) <= MAX_SPARSE_UAVS
    ideal_mj = problem.ideal_savings_mj(solution.rings, solution.associations[0])
    if not (flat and small) or ideal_mj >= CLOSE_ENOUGH * simple_mj:
        return simple_mj
    from loiterplan_core.monitor.sparse_bound import sparse_bound_mj

    return sparse_bound_mj(problem, simple_mj)


def overhead_bound_mj(problem: Problem) -> float:
    """Every lap filled with sensors that send from straight below the lowest altitude."""
    radio, airtime_s = problem.radio, longest_airtime_s(problem)
    needed_mw = radio.needed_mw(0.0, _least_distance_m(problem))
    saved_mw = radio.max_power_mw - radio.settable_mw(np.minimum(needed_mw, radio.max_power_mw))
    largest_m = problem.rules.max_radius_m
    capacity_s = sum(TAU / problem.sweep_rad_s(uav, largest_m) for uav in range(len(problem.fleet)))
    return fractional_knapsack(airtime_s * saved_mw, airtime_s + radio.guard_s, capacity_s)


def longest_airtime_s(problem: Problem) -> Floats:
    """At the fleet's slowest rate. A faster aircraft saves less in all, and no more for each second."""
    return problem.sensors.demand / min(airframe.rate for airframe in problem.fleet)


def fractional_knapsack(profit: Floats, weight: Floats, capacity: float) -> float:
    profit, weight = profit[profit > 0], weight[profit > 0]
    order = np.argsort(-profit / weight)
    return float(
        np.interp(capacity, np.append(0, np.cumsum(weight[order])), np.append(0, np.cumsum(profit[order])))
    )


def _least_distance_m(problem: Problem) -> Floats:
    """An aircraft is either the lowest height across from a sensor, or that far above ground near it."""
    sensors, ground, height_m = problem.sensors, problem.rules.ground, problem.rules.limits.min_height_m
    if ground is None:
        return np.clip(height_m - sensors.z_m, 1e-3, None)
    return np.clip(
        ground.lowest_known_m(sensors.x_m, sensors.y_m, height_m) + height_m - sensors.z_m, 1e-3, height_m
    )
