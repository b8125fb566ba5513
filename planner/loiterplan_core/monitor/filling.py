"""Slots for sensors that a search left out: in idle arcs, and on rings for aircraft that have none."""

from dataclasses import replace

import numpy as np

from loiterplan_core.arrays import TAU, Floats, Ints
from loiterplan_core.flight.steps import Ring
from loiterplan_core.rings.model import UNSERVED, Lap, Rings, Solution
from loiterplan_core.rings.problem import Problem
from loiterplan_core.rings.scout import Scout

OFFSETS_RAD = np.radians(np.arange(-180, 180, 2.0))  # at which a slot is tried, from its sensor's bearing
MAX_TRIES = 500  # sensors, for each ring and lap


def with_idle_arcs_filled(problem: Problem, solution: Solution, uavs: list[int] | None = None) -> Solution:
    """Each sensor with no slot takes the best idle arc that it can. No slot moves."""
    waiting = ~solution.is_served
    if not waiting.any():
        return solution
    laps = [lap.copy() for lap in solution.laps]
    for uav, ring in enumerate(solution.rings):
        if ring is None or (uavs is not None and uav not in uavs):
            continue
        index = problem.near(ring)
        index = index[waiting[index] & problem.fits(uav, ring.radius_m, index)]
        index = index[problem.closest_mw(ring, index) <= problem.radio.usable_mw]
        index = index[np.argsort(problem.times(uav).slot_s[index], kind="stable")]
        for lap in laps:
            _fill(problem, uav, ring, lap, index[waiting[index]][:MAX_TRIES])
            waiting &= lap.uav == UNSERVED
    associations = [
        np.where(lap.uav != UNSERVED, lap.uav, association)
        for lap, association in zip(laps, solution.associations, strict=True)
    ]
    return Solution(solution.rings, laps, associations)


def _fill(problem: Problem, uav: int, ring: Ring, lap: Lap, waiting: Ints) -> None:
    """`waiting` is in order of width."""
    most_slots = problem.pace(uav, ring.radius_m).most_slots
    bearings_rad = problem.sensors.take(waiting).polar(ring)[1]
    widths_rad = problem.width_rad(uav, ring.radius_m, waiting)
    for sensor, bearing_rad, width_rad in zip(waiting.tolist(), bearings_rad, widths_rad, strict=True):
        members = np.flatnonzero(lap.uav == uav)
        first_rad, idle_rad = _idle_arcs(
            lap.middle_rad[members], problem.width_rad(uav, ring.radius_m, members)
        )
        wide = idle_rad >= width_rad
        if len(members) >= most_slots or not wide.any():
            return
        middle_rad = bearing_rad + OFFSETS_RAD
        if len(members):
            first_rad, play_rad = first_rad[wide] + width_rad / 2, idle_rad[wide] - width_rad
            is_idle = ((middle_rad[:, None] - first_rad) % TAU <= play_rad).any(axis=1)
            middle_rad = np.concatenate([middle_rad[is_idle], first_rad, first_rad + play_rad])
        needed_mw = problem.slot_mw(uav, ring, np.full(len(middle_rad), sensor), middle_rad)
        best = int(np.argmin(needed_mw))
        if needed_mw[best] <= problem.radio.usable_mw:
            lap.uav[sensor], lap.middle_rad[sensor], lap.needed_mw[sensor] = (
                uav,
                middle_rad[best],
                needed_mw[best],
            )


def _idle_arcs(middle_rad: Floats, width_rad: Floats) -> tuple[Floats, Floats]:
    """Where each starts, and its width."""
    if not len(middle_rad):
        return np.zeros(1), np.full(1, TAU * (1 + 1e-9))
    order = np.argsort(middle_rad % TAU)
    start_rad = (middle_rad % TAU - width_rad / 2)[order]
    end_rad = start_rad + width_rad[order]
    return end_rad, np.append(start_rad[1:], start_rad[0] + TAU) - end_rad


def with_idle_aircraft_used(problem: Problem, solution: Solution, scout: Scout) -> Solution:
    """Each aircraft that serves no one gets a ring for a sensor with no slot, while any can be found."""
    flying = solution.flying
    idle = [uav for uav in range(len(problem.kept), len(problem.fleet)) if uav not in flying]
    rings: Rings = [*solution.rings, *[None] * (len(problem.fleet) - len(solution.rings))]
    solution = replace(solution, rings=rings)
    others: Rings = [None if uav in idle else ring for uav, ring in enumerate(rings)]
    untried = iter(solution.unserved.tolist())
    for uav in idle:
        waiting = ~solution.is_served & problem.fits(uav, problem.rules.max_radius_m)
        found = (scout.beside(problem, uav, sensor, others) for sensor in untried if waiting[sensor])
        if (ring := next(filter(None, found), None)) is None:
            break
        others[uav] = ring
        still_idle = idle[idle.index(uav) :]
        associations = [np.where(np.isin(each, still_idle), UNSERVED, each) for each in solution.associations]
        solution = with_idle_arcs_filled(problem, Solution(list(others), solution.laps, associations), [uav])
    return solution
