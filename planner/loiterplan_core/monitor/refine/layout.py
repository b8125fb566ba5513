"""A valid lap under improvement, and the steps that improve one ring of it."""

import copy
import math
from typing import Self

import numpy as np

from loiterplan_core.arrays import TAU, Floats, Ints
from loiterplan_core.flight.steps import Ring
from loiterplan_core.monitor.refine import fit, pack
from loiterplan_core.monitor.refine.link import DEMAND, MARGIN_WORTH, link_of
from loiterplan_core.rings.model import UNSERVED, Lap, Rings
from loiterplan_core.rings.problem import Problem

NO_SKYLINE = np.empty((0, 0)), np.empty(0)
CELLS = 512
SETTLED_SPAN_RAD = 0.35  # how far the slots of a packed ring may move in one step
FIT_STEPS = 6
# Work is counted in steps of the dynamic programme. These stand for everything else.
CALL_WORK, FIT_WORK, SITE_WORK = 12_000, 25, 15_000


class Workshop:
    """What the layouts of one search share: its part of the problem, its dice, and its count of work."""

    def __init__(
        self, problem: Problem, index: Ints, uavs: list[int], seed: list[int], weight: Floats | None = None
    ) -> None:
        self.problem, self.index, self.uavs = problem, index, uavs
        self.rng, self.work = np.random.default_rng(seed), 0
        sensors, airspace = problem.sensors.take(index), problem.rules.airspace
        weight = np.ones(len(index)) if weight is None else weight[index]
        self.sensors = np.column_stack([sensors.x_m, sensors.y_m, sensors.z_m, sensors.demand, weight])
        self.weight, self.link = weight, link_of(problem)
        self.skyline = NO_SKYLINE if airspace.ground is None else airspace.ground.skyline
        self.site_work = SITE_WORK * ((airspace.ground is not None) + (airspace.zones is not None))
        self.rate = np.array([airframe.rate for airframe in problem.fleet])
        self.slot_s = sensors.demand / self.rate.mean() + problem.radio.guard_s

    def pace(self, uav: int, radius_m: float) -> Floats:
        problem = self.problem
        return np.array(
            [self.rate[uav], problem.sweep_rad_s(uav, radius_m), problem.max_airtime_s(uav, radius_m)]
        )


class Layout:
    """Every step leaves the slots valid, and the rings within the limits. Routes are checked later."""

    def __init__(self, shop: Workshop, rings: Rings, lap: Lap) -> None:
        self.shop, self.rings = shop, list(rings)
        radio, served = shop.problem.radio, lap.uav[shop.index] != UNSERVED
        self.uav = lap.uav[shop.index]
        needed_mw, airtime_s = lap.needed_mw[shop.index], shop.sensors[:, DEMAND] / shop.rate[self.uav]
        base_mj = shop.problem.serving_bonus_mj + MARGIN_WORTH * (airtime_s + radio.guard_s) * (
            radio.max_power_mw - needed_mw
        )
        worth_mj, score_mj = (
            served * shop.weight * (base_mj + airtime_s * (radio.max_power_mw - power_mw))
            for power_mw in (np.maximum(needed_mw, radio.min_power_mw), radio.settable_mw(needed_mw))
        )
        self.slots = np.column_stack([lap.middle_rad[shop.index], needed_mw, worth_mj, score_mj])
        # What each aircraft could make of a second that came free; the last entry is for the unserved.
        self.refill_mw = np.zeros(len(rings) + 1)
        self.robbed: set[int] = set()  # aircraft that lost sensors since they were last packed

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.rings, twin.uav, twin.slots = list(self.rings), self.uav.copy(), self.slots.copy()
        twin.refill_mw, twin.robbed = self.refill_mw.copy(), set(self.robbed)
        return twin

    def write(self, rings: Rings, lap: Lap) -> None:
        """Put this part back into the whole."""
        index = self.shop.index
        lap.uav[index], lap.middle_rad[index], lap.needed_mw[index] = (
            self.uav,
            self.slots[:, pack.MIDDLE],
            self.slots[:, pack.NEEDED],
        )
        for uav in self.shop.uavs:
            rings[uav] = self.rings[uav]

    @property
    def score_mj(self) -> float:
        return float(self.slots[:, pack.SCORE].sum())

    def members(self, uav: int) -> Ints:
        return np.flatnonzero(self.uav == uav)

    def ground(self, uav: int) -> None:
        members = self.members(uav)
        self.uav[members], self.slots[members], self.rings[uav] = UNSERVED, 0, None
        self.robbed.discard(uav)

    def cost_mj(self, uav: int, trust: float) -> Floats:
        """What each sensor gives up by joining, less the share `trust` of what would refill its slot."""
        cost_mj = self.slots[:, pack.WORTH] * (self.uav != uav)
        if trust:
            cost_mj = np.maximum(
                cost_mj - trust * self.refill_mw[self.uav] * self.shop.slot_s, 1e-9 * cost_mj
            )
        return np.asarray(cost_mj)

    def levels(self, uav: int, x_m: float, y_m: float, radius_m: float, near_m: float) -> Floats:
        rules = self.shop.problem.rules
        self.shop.work += self.shop.site_work + CALL_WORK // 4
        return rules.levels(
            x_m, y_m, radius_m, rules.traffic(self.rings[:uav] + self.rings[uav + 1 :]), near_m
        )

    def descend(
        self, uav: int, ring: Ring, trust: float, rounds: int, guests: Ints | None = None, move: bool = True
    ) -> None:
        """Pack `ring`, then fit and pack in turn while that pays. It first stretches to any `guests`."""
        cost_mj, members = self.cost_mj(uav, trust), self.members(uav)
        middle_rad = self.slots[members, pack.MIDDLE]
        if guests is not None:
            east_m, north_m = (self.shop.sensors[guests, :2] - ring[:2]).T
            members, middle_rad = (
                np.append(members, guests),
                np.append(middle_rad, np.arctan2(east_m, north_m)),
            )
            ring, middle_rad = self._fitted(uav, ring, members, middle_rad, 4 * FIT_STEPS, True)
        if ring == self.rings[uav] and guests is None and len(members) and uav not in self.robbed:
            slots, refill_mw = self.slots[members], float(self.refill_mw[uav])
        else:
            members, slots, refill_mw = self._packed(uav, ring, members, middle_rad, cost_mj)
        gain_mj = float(slots[:, pack.SCORE].sum() - cost_mj[members].sum())
        for _ in range(rounds):
            if not len(members):
                break
            moved, middle_rad = self._fitted(uav, ring, members, slots[:, pack.MIDDLE], FIT_STEPS, move)
            trial = self._packed(uav, moved, members, middle_rad, cost_mj)
            step_mj = float(trial[1][:, pack.SCORE].sum() - cost_mj[trial[0]].sum()) - gain_mj
            if step_mj > 0:
                ring, (members, slots, refill_mw), gain_mj = moved, trial, gain_mj + step_mj
            if step_mj <= 3e-4 * (
                gain_mj % self.shop.problem.serving_bonus_mj
                if self.shop.problem.objective == "coverage"
                else gain_mj
            ):
                break
        self.ground(uav)
        self.robbed.update(set(self.uav[members].tolist()) - {UNSERVED})
        self.uav[members], self.slots[members], self.refill_mw[uav] = uav, slots, refill_mw
        self.rings[uav] = ring if len(members) or not move else None

    def _packed(
        self, uav: int, ring: Ring, members: Ints, middle_rad: Floats, cost_mj: Floats
    ) -> tuple[Ints, Floats, float]:
        shop, pace = self.shop, self.shop.pace(uav, ring.radius_m)
        places_rad = np.full(len(cost_mj), np.nan)
        places_rad[members] = middle_rad
        cut_rad, span_rad, cells = shop.rng.random() * TAU, math.pi, CELLS // 2
        if len(members):
            # Between two slots, so that the present arrangement stays possible.
            first = int(shop.rng.integers(len(members)))
            slot_s = shop.sensors[members[first], DEMAND] / pace[0] + shop.problem.radio.guard_s
            cut_rad, span_rad, cells = (
                float(middle_rad[first] - slot_s * pace[1] / 2),
                SETTLED_SPAN_RAD,
                CELLS,
            )
        chosen, slots, refill_mw, work = pack.pack(
            shop.link,
            *shop.skyline,
            shop.sensors,
            cost_mj,
            places_rad,
            np.array(ring),
            pace,
            cut_rad,
            span_rad,
            cells,
        )
        shop.work += work + CALL_WORK
        return chosen, slots, refill_mw

    def _fitted(
        self, uav: int, ring: Ring, members: Ints, middle_rad: Floats, steps: int, move: bool
    ) -> tuple[Ring, Floats]:
        """The ring goes as far towards its best place as the limits let it."""
        shop, problem = self.shop, self.shop.problem
        airframe, rules = problem.fleet[uav], problem.rules
        smallest_m = min(problem.smallest_radius_m(uav, shop.index[members]), rules.max_radius_m)
        shop.work += CALL_WORK + FIT_WORK * len(members) * (steps + 1)
        here = np.array(ring)
        best, middle_rad = fit.fit(
            shop.link,
            shop.sensors,
            members,
            np.ascontiguousarray(middle_rad),
            here,
            airframe.rate,
            TAU / airframe.lap_s,
            airframe.airspeed_mps + rules.limits.wind_mps,
            np.array([smallest_m, rules.max_radius_m]),
            steps * move,
            problem.objective == "coverage",
        )
        for share in (1.0, 0.5, 0.2, 0.0) if move and np.isfinite(best).all() else ():
            x_m, y_m, radius_m = (here[:3] + share * (best - here[:3])).tolist()
            radius_m = rules.likely_radius_m(x_m, y_m, radius_m, smallest_m)
            levels_m = self.levels(uav, x_m, y_m, radius_m, ring.altitude_m)
            if len(levels_m):
                circle = np.array([x_m, y_m, radius_m])
                worth_mj = fit.worth_by_altitude(
                    shop.link, shop.sensors, members, middle_rad, circle, airframe.rate, levels_m
                )
                return Ring(x_m, y_m, radius_m, float(levels_m[worth_mj.argmax()])), middle_rad
        return ring, middle_rad
