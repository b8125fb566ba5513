"""A valid lap under improvement, and the steps that improve one ring of it."""

import copy
import math
from typing import Self

import numpy as np

from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.flight.steps import Ring
from loiterplan_core.link.sight_lines import in_floats
from loiterplan_core.monitor.refine.fit import best_altitude_m
from loiterplan_core.monitor.refine.link import MARGIN_WORTH
from loiterplan_core.monitor.refine.pack import Packing
from loiterplan_core.monitor.refine.part import CALL_WORK, FIT_WORK, Part
from loiterplan_core.rings.model import UNSERVED, Lap, Rings

FIT_STEPS = 6
SETTLED_SHARE = 3e-4  # of a ring's savings: a step that gains less ends its descent


class Layout:
    """Every step leaves the slots valid, and the rings within the limits. Routes are checked later.

    The arrays have an entry for each sensor of the part, and mean what they do in a `Packing`.
    """

    def __init__(self, part: Part, rings: Rings, lap: Lap) -> None:
        self.part = part
        self.rings = [ring and in_floats(ring) for ring in rings]
        self.uav = lap.uav[part.index]
        self.middle_rad = lap.middle_rad[part.index]
        self.needed_mw = lap.needed_mw[part.index]
        radio = part.problem.radio
        self.worth_mj = self._worth_mj(np.maximum(self.needed_mw, radio.min_power_mw))
        self.score_mj = self._worth_mj(radio.settable_mw(self.needed_mw))
        self.refill_mw = np.zeros(len(rings) + 1)  # for each aircraft, and last for the unserved
        self.robbed: set[int] = set()  # aircraft that lost sensors since they were last packed

    def _worth_mj(self, power_mw: Floats) -> Floats:
        """`link.worth_mj` for every sensor at once."""
        link, found_mj = self.part.link, np.zeros(len(self.uav))
        for uav, table in self.part.sensors.items():
            index = self.members(uav)
            sensors = table[index]
            margin_mj = MARGIN_WORTH * sensors["slot_s"] * (link.full_mw - self.needed_mw[index])
            saved_mj = sensors["airtime_s"] * (link.full_mw - power_mw[index])
            found_mj[index] = sensors["weight"] * (link.bonus_mj + margin_mj + saved_mj)
        return found_mj

    def copy(self) -> Self:
        twin = copy.copy(self)
        for name in (
            "rings",
            "uav",
            "middle_rad",
            "needed_mw",
            "worth_mj",
            "score_mj",
            "refill_mw",
            "robbed",
        ):
            setattr(twin, name, getattr(self, name).copy())
        return twin

    def write(self, rings: Rings, lap: Lap) -> None:
        """Put this part back into the whole."""
        index = self.part.index
        lap.uav[index] = self.uav
        lap.middle_rad[index] = self.middle_rad
        lap.needed_mw[index] = self.needed_mw
        for uav in self.part.uavs:
            rings[uav] = self.rings[uav]

    @property
    def total_mj(self) -> float:
        return float(self.score_mj.sum())

    def members(self, uav: int) -> Ints:
        return np.flatnonzero(self.uav == uav)

    def lift(self, uav: int) -> None:
        """Take away an aircraft's ring and its slots."""
        members = self.members(uav)
        self.uav[members] = UNSERVED
        for column in (self.middle_rad, self.needed_mw, self.worth_mj, self.score_mj):
            column[members] = 0
        self.rings[uav] = None
        self.robbed.discard(uav)

    def cost_mj(self, uav: int, trust: float) -> Floats:
        """What each sensor gives up by joining, less the share `trust` of what would refill its slot."""
        cost_mj = self.worth_mj * (self.uav != uav)
        if trust:
            refill_mj = trust * self.refill_mw[self.uav] * self.part.slot_s
            cost_mj = np.maximum(cost_mj - refill_mj, 1e-9 * cost_mj)
        return np.asarray(cost_mj)

    def levels(self, uav: int, x_m: float, y_m: float, radius_m: float, near_m: float) -> Floats:
        rules = self.part.problem.rules
        self.part.work += self.part.site_work + CALL_WORK // 4
        traffic = rules.traffic(self.rings[:uav] + self.rings[uav + 1 :])
        return rules.levels(x_m, y_m, radius_m, traffic, near_m)

    def descend(
        self, uav: int, ring: Ring, trust: float, rounds: int, guests: Ints | None = None, move: bool = True
    ) -> None:
        """Pack `ring`, then fit and pack in turn while that pays. It first stretches to any `guests`."""
        move = move and uav >= len(self.part.problem.kept)
        cost_mj = self.cost_mj(uav, trust)
        ring, packing = self._first_packing(uav, ring, cost_mj, guests)
        gain_mj = _gain_mj(packing, cost_mj)
        for _ in range(rounds):
            if not len(packing.members):
                break
            moved, middle_rad = self._fitted(uav, ring, packing.members, packing.middle_rad, FIT_STEPS, move)
            trial = self.part.packed(uav, moved, packing.members, middle_rad, cost_mj)
            step_mj = _gain_mj(trial, cost_mj) - gain_mj
            if step_mj > 0:
                ring, packing = moved, trial
                gain_mj += step_mj
            if step_mj <= SETTLED_SHARE * self._less_bonuses_mj(gain_mj):
                break
        self._adopt(uav, ring if len(packing.members) or not move else None, packing)

    def _first_packing(
        self, uav: int, ring: Ring, cost_mj: Floats, guests: Ints | None
    ) -> tuple[Ring, Packing]:
        members = self.members(uav)
        middle_rad = self.middle_rad[members]
        if guests is not None:
            east_m, north_m = (self.part.places_m[guests, :2] - ring[:2]).T
            members = np.append(members, guests)
            middle_rad = np.append(middle_rad, np.arctan2(east_m, north_m))
            ring, middle_rad = self._fitted(uav, ring, members, middle_rad, 4 * FIT_STEPS, True)
        elif ring == self.rings[uav] and len(members) and uav not in self.robbed:
            needed, worth, score = self.needed_mw[members], self.worth_mj[members], self.score_mj[members]
            return ring, Packing(members, middle_rad, needed, worth, score, float(self.refill_mw[uav]))
        return ring, self.part.packed(uav, ring, members, middle_rad, cost_mj)

    def _less_bonuses_mj(self, gain_mj: float) -> float:
        problem = self.part.problem
        return gain_mj % problem.serving_bonus_mj if problem.objective == "coverage" else gain_mj

    def _adopt(self, uav: int, ring: Ring | None, packing: Packing) -> None:
        self.lift(uav)
        members = packing.members
        self.robbed.update(set(self.uav[members].tolist()) - {UNSERVED})
        self.rings[uav] = ring
        self.uav[members] = uav
        self.middle_rad[members] = packing.middle_rad
        self.needed_mw[members] = packing.needed_mw
        self.worth_mj[members] = packing.worth_mj
        self.score_mj[members] = packing.score_mj
        self.refill_mw[uav] = packing.refill_mw

    def _fitted(
        self, uav: int, ring: Ring, members: Ints, middle_rad: Floats, steps: int, move: bool
    ) -> tuple[Ring, Floats]:
        """The ring goes as far towards its best place as the limits let it."""
        part, rules = self.part, self.part.problem.rules
        smallest_m = min(part.problem.smallest_radius_m(uav, part.index[members]), rules.max_radius_m)
        part.work += CALL_WORK + FIT_WORK * len(members) * (steps + 1)
        best, middle_rad = part.fitted(uav, ring, members, middle_rad, smallest_m, steps * move)
        if not move or not math.isfinite(sum(best)):
            return ring, middle_rad
        for share in (1.0, 0.5, 0.2, 0.0):
            x_m, y_m, radius_m = (now + share * (wish - now) for now, wish in zip(ring, best, strict=False))
            radius_m = rules.likely_radius_m(x_m, y_m, radius_m, smallest_m)
            levels_m = self.levels(uav, x_m, y_m, radius_m, ring.altitude_m)
            if len(levels_m):
                moved = Ring(x_m, y_m, radius_m, ring.altitude_m)
                altitude_m = best_altitude_m(
                    part.link, part.sensors[uav], members, middle_rad, moved, levels_m
                )
                return Ring(x_m, y_m, radius_m, altitude_m), middle_rad
        return ring, middle_rad


def _gain_mj(packing: Packing, cost_mj: Floats) -> float:
    return float(packing.score_mj.sum() - cost_mj[packing.members].sum())
