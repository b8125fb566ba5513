"""The paper's method: K-means, MES, ILB, MES again, then collision-free slots."""

import numpy as np

from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.control import Control
from loiterplan_core.flight.steps import Ring
from loiterplan_core.paper.ilb import ilb
from loiterplan_core.paper.kmeans import kmeans
from loiterplan_core.paper.mes import mes, offers_for
from loiterplan_core.paper.scheduling import schedule
from loiterplan_core.rings.model import UNSERVED, Lap, Rings, Solution, members_by_uav
from loiterplan_core.rings.problem import Problem

START_M = 150.0  # the radius and height of the paper's baseline


def plan_paper(problem: Problem, seed: int, control: Control | None = None) -> Solution:
    rings = kmeans_rings(problem, seed, control)
    rings, _ = ilb_rings(problem, rings, associate(problem, rings), control)
    association = associate(problem, rings)
    return Solution(rings, [schedule_lap(problem, rings, association)], [association])


def kmeans_rings(problem: Problem, seed: int, control: Control | None = None) -> Rings:
    """The baseline placement, each ring moved or resized as little as the flight limits require."""
    rules, control = problem.rules, control or Control()
    rings: Rings = list(problem.kept)
    points_m = _pulling_m(problem)
    if len(rings) == len(problem.fleet) or not len(points_m):
        return rings + [None] * (len(problem.fleet) - len(rings))
    centres_m = kmeans(points_m, len(problem.fleet) - len(rings), np.random.default_rng(seed))
    smallest_m = {
        airframe: _smallest_radius_m(problem, problem.fleet.index(airframe))
        for airframe in set(problem.fleet)
    }
    for airframe, (x_m, y_m) in zip(problem.fleet[len(rings) :], centres_m.tolist(), strict=True):
        radius_m = rules.snap_radius(START_M, smallest_m[airframe])
        wish = Ring(x_m, y_m, radius_m, rules.ground_at(x_m, y_m) + START_M)
        late = any(rings) and not problem.is_study and control.overdue()  # each route takes time
        rings.append(None if late else rules.nearest_flyable(wish, rings, stop=control.overdue))
    return rings


def _pulling_m(problem: Problem) -> Floats:
    """The places of the sensors that the kept rings leave, less any strays."""
    pulls = np.ones(len(problem.sensors), dtype=bool)
    if problem.kept:
        pulls = associate(problem, list(problem.kept)) == UNSERVED
    if problem.stray is not None and (pulls & ~problem.stray).any():
        pulls &= ~problem.stray
    return np.column_stack([problem.sensors.x_m, problem.sensors.y_m])[pulls]


def _smallest_radius_m(problem: Problem, uav: int) -> float:
    """A long upload can rule out small rings altogether."""
    fits = np.flatnonzero(problem.fits(uav, problem.rules.max_radius_m))
    longest = fits[[problem.times(uav).upload_s[fits].argmax()]] if len(fits) else fits
    return problem.smallest_radius_m(uav, longest)


def associate(problem: Problem, rings: Rings) -> Ints:
    return mes(offers_for(problem, rings), len(problem.sensors))


def ilb_rings(
    problem: Problem, rings: Rings, association: Ints, control: Control | None = None
) -> tuple[Rings, list[int]]:
    """Every ring that may move after ILB, and the steps that each took."""
    rings, steps, control = list(rings), [], control or Control()
    for uav, index in enumerate(members_by_uav(association, len(rings))):
        ring = rings[uav]
        if ring is not None and uav >= len(problem.kept):
            others = rings[:uav] + rings[uav + 1 :]
            smallest_m = problem.smallest_radius_m(uav, index)
            rings[uav], taken = ilb(
                ring,
                problem.sensors.take(index),
                problem.radio,
                problem.rules,
                others,
                smallest_m,
                control.overdue,
            )
            steps.append(taken)
    return rings, steps


def schedule_lap(problem: Problem, rings: Rings, association: Ints, weight: Floats | None = None) -> Lap:
    """Slots by (28). A sensor that it pushes out of range, or behind a ridge, gets none.

    With weights, the lightest of those give up their places first, and the rest are scheduled again.
    """
    lap = Lap.empty(len(problem.sensors))
    for uav, (ring, index) in enumerate(zip(rings, members_by_uav(association, len(rings)), strict=True)):
        if ring is not None:
            index, middle_rad, needed_mw = _schedule_ring(problem, uav, ring, index, weight)
            lap.uav[index] = uav
            lap.middle_rad[index] = middle_rad
            lap.needed_mw[index] = needed_mw
    return lap


def _schedule_ring(
    problem: Problem, uav: int, ring: Ring, index: Ints, weight: Floats | None
) -> tuple[Ints, Floats, Floats]:
    """The sensors that get a slot, with its middle and the power that it needs."""
    while True:
        bearing_rad = problem.sensors.take(index).polar(ring)[1]
        width_rad = problem.width_rad(uav, ring.radius_m, index)
        middle_rad = schedule(bearing_rad, width_rad, None if weight is None else weight[index])
        needed_mw = problem.slot_mw(uav, ring, index, middle_rad)
        closes = needed_mw <= problem.radio.usable_mw
        if weight is None or closes.all():
            return index[closes], middle_rad[closes], needed_mw[closes]
        pushed = np.flatnonzero(~closes)
        lightest = np.argsort(weight[index[pushed]], kind="stable")[: (len(pushed) + 1) // 2]
        index = np.delete(index, pushed[lightest])
