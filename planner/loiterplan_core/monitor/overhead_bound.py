"""The overhead bound: no lap saves more than one filled with sensors that send from straight below."""

import numpy as np

from loiterplan_core.arrays import TAU, Floats
from loiterplan_core.rings.problem import Problem


def overhead_bound_mj(problem: Problem) -> float:
    """Every lap filled with sensors that send from straight below the lowest altitude."""
    radio = problem.radio
    airtime_s, slot_s = most_saving_times_s(problem)
    needed_mw = radio.needed_mw(0.0, _least_distance_m(problem), problem.sensors.loss_db)
    saved_mw = radio.max_power_mw - radio.settable_mw(np.minimum(needed_mw, radio.max_power_mw))
    largest_m = problem.rules.max_radius_m
    capacity_s = sum(TAU / problem.sweep_rad_s(uav, largest_m) for uav in range(len(problem.fleet)))
    return fractional_knapsack(airtime_s * saved_mw, slot_s, capacity_s)


def most_saving_times_s(problem: Problem) -> tuple[Floats, Floats]:
    """Each sensor's airtime and slot time. No aircraft saves more, in all or for each second of slot."""
    rates = [airframe.rate for airframe in problem.fleet]
    slowest = problem.times(int(np.argmin(rates)))
    if len(set(rates)) == 1:
        return slowest.airtime_s, slowest.slot_s
    return slowest.airtime_s, slowest.airtime_s + problem.radio.guard_s / problem.turns  # frames may differ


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
