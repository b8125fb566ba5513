"""The paper's method: K-means, MES, ILB, MES again, then collision-free slots."""

import numpy as np

from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.flight.steps import Ring
from loiterplan_core.paper.ilb import ilb
from loiterplan_core.paper.kmeans import kmeans
from loiterplan_core.paper.mes import mes, offers_for
from loiterplan_core.paper.scheduling import schedule
from loiterplan_core.rings.model import Lap, Rings, Solution, members_by_uav
from loiterplan_core.rings.problem import Problem

START_M = 150.0  # the radius and height of the paper's baseline


def plan_paper(problem: Problem, seed: int) -> Solution:
    rings = kmeans_rings(problem, seed)
    rings, _ = ilb_rings(problem, rings, associate(problem, rings))
    association = associate(problem, rings)
    return Solution(rings, [schedule_lap(problem, rings, association)], [association])


def kmeans_rings(problem: Problem, seed: int) -> Rings:
    """The baseline placement, each ring moved or resized as little as the flight limits require."""
    sensors, rules = problem.sensors, problem.rules
    points_m = np.column_stack([sensors.x_m, sensors.y_m])
    if problem.stray is not None and not problem.stray.all():
        points_m = points_m[~problem.stray]
    rings: Rings = []
    for uav, (x_m, y_m) in enumerate(
        kmeans(points_m, len(problem.fleet), np.random.default_rng(seed)).tolist()
    ):
        # A long upload can rule out small rings altogether.
        fits = np.flatnonzero(problem.fits(uav, rules.max_radius_m))
        longest = fits[np.argsort(problem.times(uav).upload_s[fits])[-1:]]
        smallest_m = problem.smallest_radius_m(uav, longest)
        wish = Ring(x_m, y_m, rules.snap_radius(START_M, smallest_m), rules.ground_at(x_m, y_m) + START_M)
        rings.append(rules.nearest_flyable(wish, rings))
    return rings


def associate(problem: Problem, rings: Rings) -> Ints:
    return mes(offers_for(problem, rings), len(problem.sensors))


def ilb_rings(problem: Problem, rings: Rings, association: Ints) -> tuple[Rings, list[int]]:
    """Every ring after ILB, and the steps that each took."""
    rings, steps = list(rings), []
    for uav, index in enumerate(members_by_uav(association, len(rings))):
        ring = rings[uav]
        if ring is not None:
            others = rings[:uav] + rings[uav + 1 :]
            smallest_m = problem.smallest_radius_m(uav, index)
            rings[uav], taken = ilb(
                ring, problem.sensors.take(index), problem.radio, problem.rules, others, smallest_m
            )
            steps.append(taken)
    return rings, steps


def schedule_lap(problem: Problem, rings: Rings, association: Ints, weight: Floats | None = None) -> Lap:
    """Slots by (28). A sensor that it pushes out of range, or behind a ridge, gets none.

    With weights, the lightest of those give up their places first, and the rest are scheduled again.
    """
    lap = Lap.empty(len(problem.sensors))
    for uav, (ring, index) in enumerate(zip(rings, members_by_uav(association, len(rings)), strict=True)):
        if ring is None:
            continue
        while len(index):
            bearing_rad = problem.sensors.take(index).polar(ring)[1]
            width_rad = problem.width_rad(uav, ring.radius_m, index)
            middle_rad = schedule(bearing_rad, width_rad, None if weight is None else weight[index])
            needed_mw = problem.slot_mw(uav, ring, index, middle_rad)
            closes = needed_mw <= problem.radio.usable_mw
            if weight is None or closes.all():
                kept = index[closes]
                lap.uav[kept], lap.middle_rad[kept], lap.needed_mw[kept] = (
                    uav,
                    middle_rad[closes],
                    needed_mw[closes],
                )
                break
            pushed = np.flatnonzero(~closes)
            index = np.delete(
                index, pushed[np.argsort(weight[index[pushed]], kind="stable")[: (len(pushed) + 1) // 2]]
            )
    return lap
