"""The associations that the paper compares MES with. Its baseline placement is `paper.kmeans_rings`."""

import numpy as np

from loiterplan_core.arrays import TAU, Floats, Ints
from loiterplan_core.paper.mes import offers_for
from loiterplan_core.rings.model import UNSERVED, Rings
from loiterplan_core.rings.problem import Problem


def random_association(problem: Problem, rings: Rings, rng: np.random.Generator) -> Ints:
    """Sensors in random order, each to the nearest aircraft in its reach if that one still has room."""
    needed_mw, offers = _needed_mw(problem, rings), offers_for(problem, rings)
    weight = np.full(needed_mw.shape, np.inf)
    for uav, offer in enumerate(offers):
        weight[offer.sensors, uav] = offer.weight
    room = [offer.capacity * (1 + 1e-12) for offer in offers]  # as in MES, an exactly full lap fits
    nearest, association = needed_mw.argmin(axis=1), np.full(len(problem.sensors), UNSERVED)
    for sensor in rng.permutation(len(association)):
        uav = nearest[sensor]
        if weight[sensor, uav] <= room[uav]:
            room[uav] -= weight[sensor, uav]
            association[sensor] = uav
    return association


def greedy_association(problem: Problem, rings: Rings) -> Ints:
    """Sensors by falling demand, each to the nearest aircraft in reach on which its ideal slot is free."""
    needed_mw, everyone = _needed_mw(problem, rings), np.arange(len(problem.sensors))
    bearing_rad, width_rad = np.zeros((2, *needed_mw.shape))
    for uav, ring in enumerate(rings):
        if ring is not None:
            bearing_rad[:, uav] = problem.sensors.polar(ring)[1]
            width_rad[:, uav] = problem.width_rad(uav, ring.radius_m, everyone)
    association = np.full(len(everyone), UNSERVED)
    for sensor in np.argsort(-problem.sensors.demand, kind="stable"):
        in_reach = np.isfinite(needed_mw[sensor]).sum()
        for uav in np.argsort(needed_mw[sensor], kind="stable")[:in_reach]:
            taken = association == uav
            apart_rad = np.abs((bearing_rad[taken, uav] - bearing_rad[sensor, uav] + np.pi) % TAU - np.pi)
            if np.all(2 * apart_rad >= width_rad[taken, uav] + width_rad[sensor, uav]):
                association[sensor] = uav
                break
    return association


def _needed_mw(problem: Problem, rings: Rings) -> Floats:
    """Sensors by aircraft: the power at the closest point, as a measure of nearness, or infinity."""
    needed_mw = np.full((len(problem.sensors), len(rings)), np.inf)
    for uav, ring in enumerate(rings):
        if ring is not None:
            index = problem.connectable(uav, ring)
            needed_mw[index, uav] = problem.closest_mw(ring, index)
    return needed_mw
