"""A tighter proven bound for surveys on flat ground that no few rings can pass over.

Put any price on a second of airtime. A lap's savings are then at most the price of all the survey's
airtime, plus for each aircraft the most that any one ring could save beyond that price. Branch and bound
over centre and radius proves that most. The price decides how tight the bound is, never whether it holds.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from loiterplan_core.arrays import TAU, Floats
from loiterplan_core.control import Control
from loiterplan_core.jit import compiled
from loiterplan_core.monitor.overhead_bound import most_saving_times_s
from loiterplan_core.rings.problem import Problem

DISTANCE_STEPS = 1024
PRICE_SHARES = (0.0, 0.4, 0.7, 0.9)  # of the most that a second can save
SCOUTING_BOXES, PROVING_BOXES = 40, 1500  # split at each level
FINEST_SHARE = 1 / 400  # of the radio's reach
DENSITY_LEVELS = 256


class _Sensors(NamedTuple):
    x_m: Floats
    y_m: Floats
    airtime_s: Floats
    slot_s: Floats


def sparse_bound_mj(problem: Problem, to_beat_mj: float, control: Control | None = None) -> float:
    """No more than `to_beat_mj`, which must itself be a bound. Stopping early only leaves it looser."""
    relaxed = _Relaxation(problem, control or Control())
    prices_mw = relaxed.saved_mw[0] * np.array(PRICE_SHARES)
    hope_mj, price_mw = min((relaxed.total_mj(price_mw, False), price_mw) for price_mw in prices_mw)
    return to_beat_mj if hope_mj >= to_beat_mj else min(to_beat_mj, relaxed.total_mj(price_mw, True))


class _Relaxation:
    """Every sensor sends from the closest point, at the altitude that suits it best, with the least loss."""

    def __init__(self, problem: Problem, control: Control) -> None:
        self.problem, self.control = problem, control
        self.sensors = _Sensors(problem.sensors.x_m, problem.sensors.y_m, *most_saving_times_s(problem))
        radio, limits = problem.radio, problem.rules.limits
        # Between two altitudes, the distance is at least the lower's and the elevation at most the higher's.
        across_m = np.arange(DISTANCE_STEPS)[:, None] * (problem.reach_m / DISTANCE_STEPS)
        up_m = np.geomspace(limits.min_height_m, limits.max_height_m, 256)
        spreading_db = radio.spreading_db(np.hypot(across_m, up_m[:-1]))
        excess_db = radio.excess_db(np.degrees(np.arctan2(up_m[1:], across_m)))
        needed_mw = radio.closing_mw((spreading_db + excess_db).min(axis=1) + problem.sensors.loss_db.min())
        self.saved_mw = radio.max_power_mw - np.maximum(needed_mw, radio.min_power_mw)

    def total_mj(self, price_mw: float, proving: bool) -> float:
        """The bound at a price if `proving`, and otherwise a quick, low guess at it."""
        priced_mj = price_mw * float(self.sensors.airtime_s.sum())
        return priced_mj + len(self.problem.fleet) * self._best_ring_mj(price_mw, proving)

    def _best_ring_mj(self, price_mw: float, proving: bool) -> float:
        """Halve boxes of centre and radius, level by level, going on with the most promising."""
        reach_m, most_boxes = self.problem.reach_m, PROVING_BOXES if proving else SCOUTING_BOXES
        boxes, half_m = self._whole_box()
        passed_over_mj = 0.0
        while True:
            boxes, half_m = _halved(boxes, half_m)
            blur_m = math.hypot(half_m[0], half_m[1]) + half_m[2]
            lap_s = self._longest_lap_s(boxes[:, 2] + half_m[2])
            most_mj = _most_mj(self.sensors, self.saved_mw - price_mw, reach_m, boxes, blur_m, lap_s)
            order = np.argsort(-most_mj, kind="stable")
            best_mj = float(most_mj[order[0]])
            if blur_m < FINEST_SHARE * reach_m or best_mj <= passed_over_mj or self.control.should_stop():
                return max(passed_over_mj, best_mj)
            if proving and len(order) > most_boxes:  # boxes that are not split stand for themselves
                passed_over_mj = max(passed_over_mj, float(most_mj[order[most_boxes]]))
            boxes = boxes[order[:most_boxes]]

    def _whole_box(self) -> tuple[Floats, Floats]:
        """Its middle, as a row of x, y and radius, and its half sizes."""
        limits, places_m = self.problem.rules.limits, np.column_stack(self.sensors[:2])
        pad_m = limits.max_radius_m + self.problem.reach_m  # a centre farther out reaches no one
        low_m = np.append(places_m.min(axis=0) - pad_m, limits.min_radius_m)
        high_m = np.append(places_m.max(axis=0) + pad_m, limits.max_radius_m)
        return ((low_m + high_m) / 2)[None], (high_m - low_m) / 2

    def _longest_lap_s(self, radius_m: Floats) -> Floats:
        speeds_mps = [each.airspeed_mps + TAU * radius_m / each.lap_s for each in set(self.problem.fleet)]
        return np.asarray(TAU * radius_m / (np.min(speeds_mps, axis=0) + self.problem.rules.limits.wind_mps))


def _halved(boxes: Floats, half_m: Floats) -> tuple[Floats, Floats]:
    """Each box cut across its longer sides."""
    split = half_m > half_m.max() / 2
    half_m = np.where(split, half_m / 2, half_m)
    shifts_m = [[-size_m, size_m] if cut else [0] for size_m, cut in zip(half_m, split, strict=True)]
    return (boxes[:, None] + np.array(list(itertools.product(*shifts_m)))).reshape(-1, 3), half_m


@compiled
def _most_mj(
    sensors: _Sensors, saved_mw: Floats, reach_m: float, boxes: Floats, blur_m: float, lap_s: Floats
) -> Floats:
    """At least what any ring within `blur_m` of each box's middle saves, by a fractional knapsack."""
    result = np.zeros(len(boxes))
    for n in range(len(boxes)):
        x_m, y_m, radius_m = boxes[n, 0], boxes[n, 1], boxes[n, 2]
        gain_mj, time_s = np.zeros(DENSITY_LEVELS + 1), np.zeros(DENSITY_LEVELS + 1)  # by savings a second
        far_m2 = (radius_m + blur_m + reach_m) ** 2
        for i in range(len(sensors.x_m)):
            distance_m2 = (sensors.x_m[i] - x_m) ** 2 + (sensors.y_m[i] - y_m) ** 2
            if distance_m2 >= far_m2:
                continue
            across_m = max(abs(math.sqrt(distance_m2) - radius_m) - blur_m, 0.0)
            step = int(across_m * (len(saved_mw) / reach_m))
            gain = sensors.airtime_s[i] * saved_mw[step] if step < len(saved_mw) else 0.0
            if gain > 0:
                level = min(int(DENSITY_LEVELS * gain / (sensors.slot_s[i] * saved_mw[0])), DENSITY_LEVELS)
                gain_mj[level] += gain
                time_s[level] += sensors.slot_s[i]
        result[n] = _filled_mj(gain_mj, time_s, lap_s[n], saved_mw[0])
    return result


@compiled
def _filled_mj(gain_mj: Floats, time_s: Floats, room_s: float, most_mw: float) -> float:
    """A lap filled from the densest level down. The level that overflows counts at its upper edge."""
    total_mj = 0.0
    for level in range(DENSITY_LEVELS, -1, -1):
        if time_s[level] > room_s:
            return total_mj + room_s * most_mw * (level + 1) / DENSITY_LEVELS
        total_mj += gain_mj[level]
        room_s -= time_s[level]
    return total_mj
