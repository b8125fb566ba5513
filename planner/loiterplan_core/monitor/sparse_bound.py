"""A tighter proven bound for surveys on flat ground that no few rings can pass over.

Put any price on a second of airtime. A lap's savings are then at most the price of all the survey's
airtime, plus for each aircraft the most that any one ring could save beyond that price. Branch and bound
over centre and radius proves that most. The price decides how tight the bound is, never whether it holds.
"""

import itertools
import math

import numpy as np

from loiterplan_core.arrays import TAU, Floats
from loiterplan_core.jit import compiled
from loiterplan_core.monitor.bound import longest_airtime_s
from loiterplan_core.rings.problem import Problem

DISTANCE_STEPS = 1024
PRICE_SHARES = (0.0, 0.4, 0.7, 0.9)  # of the most that a second can save
SCOUTING_BOXES, PROVING_BOXES = 40, 1500  # split at each level
FINEST_SHARE = 1 / 400  # of the radio's reach


def sparse_bound_mj(problem: Problem, to_beat_mj: float) -> float:
    """No more than `to_beat_mj`, which must itself be a bound."""
    relaxed = _Relaxation(problem)
    hope_mj, price_mw = min(
        (relaxed.total_mj(price_mw, False), price_mw)
        for price_mw in relaxed.saved_mw[0] * np.array(PRICE_SHARES)
    )
    return to_beat_mj if hope_mj >= to_beat_mj else min(to_beat_mj, relaxed.total_mj(price_mw, True))


class _Relaxation:
    """Every sensor sends from the closest point, at the altitude that suits it best."""

    def __init__(self, problem: Problem) -> None:
        self.problem, radio, limits = problem, problem.radio, problem.rules.limits
        airtime_s = longest_airtime_s(problem)
        self.sensors = np.column_stack(
            [problem.sensors.x_m, problem.sensors.y_m, airtime_s, airtime_s + radio.guard_s]
        )
        # Between two altitudes, the distance is at least the lower's and the elevation at most the higher's.
        across_m = np.arange(DISTANCE_STEPS)[:, None] * (problem.reach_m / DISTANCE_STEPS)
        up_m = np.geomspace(limits.min_height_m, limits.max_height_m, 256)
        loss_db = radio.spreading_db(np.hypot(across_m, up_m[:-1])) + radio.excess_db(
            np.degrees(np.arctan2(up_m[1:], across_m))
        )
        self.saved_mw = radio.max_power_mw - np.maximum(
            radio.closing_mw(loss_db.min(axis=1)), radio.min_power_mw
        )

    def total_mj(self, price_mw: float, proving: bool) -> float:
        """The bound at a price if `proving`, and otherwise a quick, low guess at it."""
        problem, places_m = self.problem, self.sensors[:, :2]
        limits, boxes = problem.rules.limits, PROVING_BOXES if proving else SCOUTING_BOXES
        pad_m = limits.max_radius_m + problem.reach_m  # a centre farther out reaches no one
        low_m = np.append(places_m.min(axis=0) - pad_m, limits.min_radius_m)
        high_m = np.append(places_m.max(axis=0) + pad_m, limits.max_radius_m)
        centres, half_m, passed_over_mj = ((low_m + high_m) / 2)[None], (high_m - low_m) / 2, 0.0
        while True:
            split = half_m > half_m.max() / 2
            half_m = np.where(split, half_m / 2, half_m)
            steps_m = np.array(
                list(itertools.product(*([-h, h] if s else [0] for h, s in zip(half_m, split, strict=True))))
            )
            centres = (centres[:, None] + steps_m).reshape(-1, 3)
            blur_m, widest_m = math.hypot(half_m[0], half_m[1]) + half_m[2], centres[:, 2] + half_m[2]
            slowest_mps = np.min(
                [a.airspeed_mps + TAU * widest_m / a.lap_s for a in set(problem.fleet)], axis=0
            )
            lap_s = TAU * widest_m / (slowest_mps + limits.wind_mps)
            most_mj = _most_mj(
                self.sensors, self.saved_mw - price_mw, problem.reach_m, centres, blur_m, lap_s
            )
            order = np.argsort(-most_mj, kind="stable")
            if blur_m < FINEST_SHARE * problem.reach_m or most_mj[order[0]] <= passed_over_mj:
                ring_mj = max(passed_over_mj, float(most_mj[order[0]]))
                return price_mw * float(self.sensors[:, 2].sum()) + len(problem.fleet) * ring_mj
            if proving and len(order) > boxes:  # boxes that are not split stand for themselves
                passed_over_mj = max(passed_over_mj, float(most_mj[order[boxes]]))
            centres = centres[order[:boxes]]


@compiled
def _most_mj(
    sensors: Floats, saved_mw: Floats, reach_m: float, rings: Floats, blur_m: float, lap_s: Floats
) -> Floats:
    """At least what any ring within `blur_m` of each of `rings` saves: a knapsack that may split a sensor."""
    result, levels = np.zeros(len(rings)), 256
    for r in range(len(rings)):
        gain_mj, time_s = np.zeros(levels + 1), np.zeros(levels + 1)  # by savings a second
        far_m2 = (rings[r, 2] + blur_m + reach_m) ** 2
        for i in range(len(sensors)):
            distance_m2 = (sensors[i, 0] - rings[r, 0]) ** 2 + (sensors[i, 1] - rings[r, 1]) ** 2
            if distance_m2 < far_m2:
                step = int(
                    max(abs(math.sqrt(distance_m2) - rings[r, 2]) - blur_m, 0.0) * (len(saved_mw) / reach_m)
                )
                gain = sensors[i, 2] * saved_mw[step] if step < len(saved_mw) else 0.0
                if gain > 0:
                    level = min(int(levels * gain / (sensors[i, 3] * saved_mw[0])), levels)
                    gain_mj[level] += gain
                    time_s[level] += sensors[i, 3]
        room_s = lap_s[r]
        for level in range(levels, -1, -1):
            if time_s[level] > room_s:
                result[r] += room_s * saved_mw[0] * (level + 1) / levels
                break
            result[r] += gain_mj[level]
            room_s -= time_s[level]
    return result
