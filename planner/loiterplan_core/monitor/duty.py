"""How many laps the radio's duty cycle allows each aircraft."""

import numpy as np

from loiterplan_core.arrays import TAU
from loiterplan_core.link import airtime
from loiterplan_core.rings.model import Solution
from loiterplan_core.rings.problem import Problem
from loiterplan_core.rings.visits import laps_in_an_hour

FOR_EVER = 10**9  # laps
CIRCLING_SHARE = 0.8  # of a flight; the rest is the way there and back
WORTH_WIDENING = 1.3


def most_laps_by_duty(problem: Problem, solution: Solution) -> dict[int, int]:
    """For each aircraft that flies. It is never fewer than the laps of `problem.visits`."""
    radio, flying = problem.radio, solution.flying
    if radio.duty_cycle == 1 or not flying:
        return dict.fromkeys(flying, FOR_EVER)
    by_lap = np.array([lap.uav for lap in solution.laps])
    hears = {uav: (by_lap == uav).any(axis=0) for uav in flying}
    passes = {uav: _passes_in_an_hour(problem, solution, uav) for uav in flying}

    # A sensor has one slot in a lap of the rota, so it sends no more often than any of its aircraft circles.
    upload_s = np.max([np.where(hears[uav], problem.times(uav).upload_s, 0) for uav in flying], axis=0)
    allowed = np.floor(airtime.duty_s(radio) / np.maximum(upload_s, 1e-12) * (1 + 1e-9))
    limited = allowed < sum(hears[uav] * passes[uav] for uav in flying)

    most = {}
    for uav in flying:
        slots = int((by_lap == uav).sum(axis=1).max())
        by_calls = np.floor(airtime.most_slots_by_duty(radio, problem.fleet[uav].rate) / slots)
        by_uploads = allowed[hears[uav] & limited].min(initial=FOR_EVER)
        most[uav] = int(min(by_uploads, by_calls if by_calls < passes[uav] else FOR_EVER))
    return most


def lasting_radius_m(problem: Problem, solution: Solution, flying_s: float) -> float | None:
    """On rings this large, the laps allowed would fill a flight. None if they nearly do already."""
    wanted_m = 0.0
    for uav, laps in most_laps_by_duty(problem, solution).items():
        ring = solution.rings[uav]
        assert ring is not None
        filling_m = (
            CIRCLING_SHARE * min(flying_s, airtime.HOUR_S) * problem.fleet[uav].airspeed_mps / (TAU * laps)
        )
        if (
            uav >= len(problem.kept)
            and min(filling_m, problem.rules.max_radius_m) > WORTH_WIDENING * ring.radius_m
        ):
            wanted_m = max(wanted_m, filling_m)
    return problem.rules.snap_radius(wanted_m) if wanted_m else None


def _passes_in_an_hour(problem: Problem, solution: Solution, uav: int) -> int:
    ring = solution.rings[uav]
    assert ring is not None
    lap_s = TAU * ring.radius_m / problem.fleet[uav].speed_mps(ring.radius_m)
    return laps_in_an_hour(lap_s) + (len(solution.laps) > 1)  # in a rota, slots move from lap to lap
