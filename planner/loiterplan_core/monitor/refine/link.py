"""The link and the objective, in the flat form that compiled code takes."""

import math

import numpy as np

from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.jit import compiled
from loiterplan_core.rings.problem import Problem

# Entries of `link`. After them come the power needed at one metre, by the sine of the elevation.
EXPONENT, USABLE, LEAST, FULL, STEP_DB, GUARD, ANTENNA, BONUS, REACH, SHADOWED, TABLE = range(11)
TABLE_STEPS = 2048
MARGIN_WORTH = 1e-4  # of a milliwatt saved: spare margin only breaks ties
# Columns of `sensors`.
X, Y, Z, DEMAND, WEIGHT = range(5)


def link_of(problem: Problem) -> Floats:
    radio = problem.radio
    elevation_deg = np.degrees(np.arcsin(np.minimum(np.arange(TABLE_STEPS + 2) / TABLE_STEPS, 1)))
    at_one_metre_mw = radio.closing_mw(
        radio.spreading_db(1.0) + radio.excess_db(np.append(-90, elevation_deg))
    )
    head = [
        radio.path_loss_exponent,
        radio.usable_mw,
        radio.min_power_mw,
        radio.max_power_mw,
        radio.power_step_db,
    ]
    head += [radio.guard_s, radio.antenna_height_m, problem.serving_bonus_mj, problem.reach_m]
    return np.concatenate([head, at_one_metre_mw])


@compiled
def needed_mw(link: Floats, across_m2: float, up_m: float) -> float:
    """`Radio.needed_mw`, from the square of the distance across."""
    distance_m2 = max(across_m2, 0.0) + up_m * up_m
    spread: float = distance_m2 if link[EXPONENT] == 2.0 else distance_m2 ** (link[EXPONENT] / 2)
    if up_m <= 0:
        return float(spread * link[SHADOWED])
    place = TABLE_STEPS * up_m / math.sqrt(distance_m2)
    step = int(place)
    below = link[TABLE + step]
    return float(spread * (below + (place - step) * (link[TABLE + step + 1] - below)))


@compiled
def reach_m2(link: Floats, up_m: float) -> float:
    """The square of the farthest distance across at which the link closes."""
    near_m2, far_m2 = 0.0, float(link[REACH] ** 2)
    for _ in range(24):
        middle_m2 = (near_m2 + far_m2) / 2
        if needed_mw(link, middle_m2, up_m) <= link[USABLE]:
            near_m2 = middle_m2
        else:
            far_m2 = middle_m2
    return near_m2


@compiled
def worth_mj(link: Floats, airtime_s: float, needed: float, power_mw: float) -> float:
    """What a slot adds to the objective."""
    saved_mj = airtime_s * (link[FULL] - max(power_mw, link[LEAST]))
    return float(link[BONUS] + saved_mj + MARGIN_WORTH * (airtime_s + link[GUARD]) * (link[FULL] - needed))


@compiled
def settable_mw(link: Floats, needed: float) -> float:
    if link[STEP_DB] == 0 or needed <= link[LEAST]:
        return needed
    steps = math.floor(10 * math.log10(link[FULL] / needed) / link[STEP_DB])
    return float(link[FULL] * 10 ** (-steps * link[STEP_DB] / 10))


@compiled
def wrapped(angle_rad: float) -> float:
    """Into ±π."""
    return angle_rad - math.tau * math.floor(angle_rad / math.tau + 0.5)


@compiled
def ranking(keys: Floats) -> Ints:
    """A stable argsort. NumPy's takes several times as long to compile."""
    count = len(keys)
    order, merged = np.arange(count), np.empty(count, np.int64)
    run = 1
    while run < count:
        for start in range(0, count, 2 * run):
            middle, end = min(start + run, count), min(start + 2 * run, count)
            left, right = start, middle
            for place in range(start, end):
                if left < middle and (right == end or keys[order[left]] <= keys[order[right]]):
                    merged[place] = order[left]
                    left += 1
                else:
                    merged[place] = order[right]
                    right += 1
        order, merged = merged, order
        run *= 2
    return order
