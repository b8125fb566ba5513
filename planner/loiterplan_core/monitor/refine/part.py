"""The part of a problem that one search works on, and the compiled steps that it takes there."""

import math

import numpy as np

from loiterplan_core.arrays import TAU, Floats, Ints
from loiterplan_core.flight.steps import Ring
from loiterplan_core.monitor.refine.bids import promises_mj
from loiterplan_core.monitor.refine.chain import Cut
from loiterplan_core.monitor.refine.fit import Freedom, fit
from loiterplan_core.monitor.refine.link import link_of, sensor_table
from loiterplan_core.monitor.refine.pack import Packing, pack, within_calls
from loiterplan_core.rings.model import Rings
from loiterplan_core.rings.problem import Problem

NO_SKYLINE = np.empty((0, 0)), np.empty(0)
CELLS = 512
SETTLED_SPAN_RAD = 0.35  # how far the slots of a packed ring may move in one step
# Work is counted in steps of the dynamic programme. These stand for everything else.
CALL_WORK, FIT_WORK, SITE_WORK = 12_000, 25, 15_000
ROUTE_WORK, NO_ROUTE_WORK = 600_000, 4_000_000


class Part:
    """Some sensors and aircraft, with the search's dice and its count of work. Sensors count from 0 in it."""

    def __init__(
        self, problem: Problem, index: Ints, uavs: list[int], seed: list[int], weight: Floats | None = None
    ) -> None:
        self.problem, self.index, self.uavs = problem, index, uavs
        self.rng = np.random.default_rng(seed)
        self.work = 0
        self.seen: dict[bytes, Ring] = {}
        self.link = link_of(problem)
        self.weight = np.ones(len(index)) if weight is None else weight[index]

        sensors, airspace = problem.sensors.take(index), problem.rules.airspace
        self.places_m = np.column_stack([sensors.x_m, sensors.y_m, sensors.z_m])
        self.skyline = NO_SKYLINE if airspace.ground is None else airspace.ground.skyline
        self.site_work = SITE_WORK * ((airspace.ground is not None) + (airspace.zones is not None))

        uav_by_rate = {problem.fleet[uav].rate: uav for uav in uavs}
        by_rate = {rate: sensor_table(problem, uav, index, self.weight) for rate, uav in uav_by_rate.items()}
        self.sensors = {uav: by_rate[problem.fleet[uav].rate] for uav in uavs}
        self.slot_s = np.mean([table["slot_s"] for table in by_rate.values()], axis=0)

    def packed(self, uav: int, ring: Ring, members: Ints, middle_rad: Floats, cost_mj: Floats) -> Packing:
        """The ring's best slots, starting from those that its `members` have."""
        pace = self.problem.pace(uav, ring.radius_m)
        places_rad = np.full(len(cost_mj), np.nan)
        places_rad[members] = middle_rad
        cut = Cut(self.rng.random() * TAU, math.pi, CELLS // 2)
        if len(members):
            # Between two slots, so that the present arrangement stays possible.
            first = int(self.rng.integers(len(members)))
            slot_s = self.sensors[uav]["slot_s"][members[first]]
            cut = Cut(float(middle_rad[first] - slot_s * pace.sweep_rad_s / 2), SETTLED_SPAN_RAD, CELLS)
        chosen, slots, refill_mw, work = pack(
            self.link, *self.skyline, self.sensors[uav], cost_mj, places_rad, ring, pace, cut
        )
        self.work += work + CALL_WORK
        packing = Packing(chosen, slots[0], slots[1], slots[2], slots[3], refill_mw)
        return within_calls(packing, cost_mj, pace.most_slots)

    def fitted(
        self, uav: int, ring: Ring, members: Ints, middle_rad: Floats, smallest_m: float, steps: int
    ) -> tuple[tuple[float, float, float], Floats]:
        """The centre and radius that suit the members, whatever the limits, and their slots' new middles."""
        airframe, rules = self.problem.fleet[uav], self.problem.rules
        freedom = Freedom(
            spin_rad_s=TAU / airframe.lap_s,
            speed_mps=float(airframe.airspeed_mps + rules.limits.wind_mps),
            smallest_m=float(smallest_m),
            largest_m=rules.max_radius_m,
            steps=steps,
            keep_all=self.problem.objective == "coverage",
        )
        return fit(self.link, self.sensors[uav], members, np.ascontiguousarray(middle_rad), ring, freedom)

    def flyable(self, rings: list[Ring]) -> bool:
        """Whether each has a route. Finding that one has none costs most."""
        self.work += ROUTE_WORK * len(rings) * bool(self.site_work)
        obstacle = next(filter(None, map(self.problem.rules.obstacle, rings)), None)
        self.work += NO_ROUTE_WORK * (obstacle == "route")
        return obstacle is None

    def ring_for(self, sensor: int, others: Rings) -> Ring | None:
        routeless: list[tuple[float, float]] = []
        ring = self.problem.ring_for(int(self.index[sensor]), others, routeless)
        self.work += 150 * self.site_work + NO_ROUTE_WORK * len(routeless)
        return ring

    def promises_mj(self, uav: int, rings: Floats, cost_mj: Floats) -> Floats:
        """A quick guess at each ring's gain. Radii that the endurance would not allow are cut in place."""
        self.work += CALL_WORK + len(rings) * len(cost_mj)
        if (router := self.problem.rules.router) is not None:
            longest_m = [router.longest_radius_m(*centre) for centre in rings[:, :2].tolist()]
            rings[:, 2] = np.minimum(rings[:, 2], longest_m)
        paces = np.array([self.problem.pace(uav, radius_m) for radius_m in rings[:, 2].tolist()])
        return promises_mj(self.link, self.sensors[uav], cost_mj, rings, paces)
