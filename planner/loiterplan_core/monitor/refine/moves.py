"""The random changes that the search tries. Each leaves a valid layout."""

import numpy as np

from loiterplan_core.arrays import TAU, Floats, Ints
from loiterplan_core.flight.steps import Ring
from loiterplan_core.monitor.refine.layout import Layout
from loiterplan_core.monitor.refine.proposals import PROPOSALS, proposals
from loiterplan_core.rings.model import UNSERVED

CLIMBS = 4
NEIGHBOURS = 3


def shake(layout: Layout, boldness: float) -> None:
    """One move. `boldness` is the chance that it puts rings somewhere new, not merely adjusts one."""
    rng, uavs = layout.part.rng, layout.part.uavs
    uav = uavs[rng.integers(len(uavs))]
    ring = layout.rings[uav]
    trust = (0.0, 1.0, rng.random())[rng.integers(3)]
    was_served = layout.uav != UNSERVED
    moving = [uav]
    if ring is not None and uav < len(layout.part.problem.kept):
        layout.descend(uav, ring, trust, 2)
    elif ring is None or rng.random() < boldness:
        moving = _to_relocate(layout, uav)
        for lifted in moving:
            layout.lift(lifted)
        for lifted in moving:
            _relocate(layout, lifted, trust)
    else:
        _adjust(layout, uav, ring, trust)
    _mend(layout, (was_served & (layout.uav == UNSERVED)).nonzero()[0], moving)


def _to_relocate(layout: Layout, uav: int) -> list[int]:
    """This aircraft or one that earns less, and sometimes a neighbour."""
    rng, uavs, kept = layout.part.rng, layout.part.uavs, len(layout.part.problem.kept)
    rival = uavs[rng.integers(len(uavs))]
    compared = layout.rings[uav] is not None and rng.random() < 0.5 and rival >= kept
    if compared and _earnings_mj(layout, rival) < _earnings_mj(layout, uav):
        uav = rival
    ring = layout.rings[uav]
    if ring is None or rng.random() >= 0.35:
        return [uav]
    # With a neighbour lifted too, two rings can merge, split or exchange their levels.
    near = [other for other in _nearest_rings(layout, np.array([ring[:2]]), uav) if other >= kept]
    return [uav, near[rng.integers(len(near))]] if near else [uav]


def _earnings_mj(layout: Layout, uav: int) -> float:
    return float(layout.worth_mj[layout.uav == uav].sum())


def _nearest_rings(layout: Layout, places_m: Floats, besides: int = UNSERVED) -> list[int]:
    flying = [(uav, ring) for uav in layout.part.uavs if uav != besides and (ring := layout.rings[uav])]
    if not flying:
        return []
    rings = np.array([ring for _, ring in flying])
    distance_m = np.hypot(places_m[:, :1] - rings[:, 0], places_m[:, 1:2] - rings[:, 1])
    across_m = np.abs(distance_m - rings[:, 2]).min(axis=0)
    return [flying[n][0] for n in np.argsort(across_m, kind="stable")[:NEIGHBOURS]]


def _mend(layout: Layout, dropped: Ints, moved: list[int]) -> None:
    """Rings that lost sensors refill, and rings with room take in those that were dropped."""
    part, problem = layout.part, layout.part.problem
    for uav in sorted(layout.robbed):
        if (ring := layout.rings[uav]) is not None:
            layout.descend(uav, ring, 0.0, 1)
    if not len(dropped):
        return
    for uav in _nearest_rings(layout, part.places_m[dropped[:: len(dropped) // 32 + 1]]):
        ring = layout.rings[uav]
        dropped = dropped[layout.uav[dropped] == UNSERVED]
        if ring is not None and uav not in moved and len(dropped):
            spare_s = TAU / problem.sweep_rad_s(uav, ring.radius_m) - part.slot_s[layout.members(uav)].sum()
            if spare_s >= part.slot_s[dropped].min():
                layout.descend(uav, ring, 0.0, 2)


def _adjust(layout: Layout, uav: int, ring: Ring, trust: float) -> None:
    part, rng = layout.part, layout.part.rng
    waiting = (layout.uav == UNSERVED).nonzero()[0]
    if part.problem.objective == "coverage" and len(waiting) and rng.random() < 0.7:
        if rng.random() < 0.6:
            across_m = np.abs(np.hypot(*(part.places_m[waiting, :2] - ring[:2]).T) - ring.radius_m)
            nearest = waiting[np.argsort(across_m * rng.uniform(1, 1.3, len(waiting)))]
            layout.descend(uav, ring, trust, 3, guests=nearest[: int(2 ** rng.uniform(0, 5))])
        else:
            _settle(layout, uav, _most_promising(layout, uav, np.array([ring]), trust, CLIMBS), trust)
    elif rng.random() < 0.8:
        _settle(layout, uav, _jittered(layout, np.array(ring), 1, 10 ** rng.uniform(-1.5, -0.5)), trust)
    else:
        layout.descend(uav, ring, trust, 4)


def _relocate(layout: Layout, uav: int, trust: float) -> None:
    part, waiting = layout.part, np.flatnonzero(layout.uav == UNSERVED)
    if part.site_work and len(waiting) and part.rng.random() < 0.3:
        # Among hills and zones most circles cannot be flown, so search out one that can.
        ring = part.ring_for(part.rng.choice(waiting), layout.rings)
        if ring is not None:
            layout.descend(uav, ring, trust, int(part.rng.integers(3)))
            return
    # Fitting only draws a ring to the sensors that it has; climbing finds it more.
    climbs = CLIMBS if part.problem.objective == "coverage" and part.rng.random() < 0.7 else 0
    _settle(layout, uav, _most_promising(layout, uav, proposals(layout), trust, climbs), trust)


def _settle(layout: Layout, uav: int, wishes: Floats, trust: float) -> None:
    """Descend from the first of the rings that the limits allow, on the free level nearest its own."""
    for x_m, y_m, radius_m, altitude_m in wishes[: 2 * PROPOSALS].tolist():
        radius_m = layout.part.problem.rules.likely_radius_m(x_m, y_m, radius_m)
        levels_m = layout.levels(uav, x_m, y_m, radius_m, altitude_m)
        if len(levels_m):
            level_m = float(levels_m[np.abs(levels_m - altitude_m).argmin()])
            layout.descend(uav, Ring(x_m, y_m, radius_m, level_m), trust, 5)
            return


def _jittered(layout: Layout, ring: Floats, count: int, share: float) -> Floats:
    rules = layout.part.problem.rules
    rings = ring + layout.part.rng.normal(size=(count, 4)) * (share * ring[2]) * (1, 1, 1, 0)
    rings[:, 2] = np.clip(rings[:, 2], rules.min_radius_m, rules.max_radius_m)
    return np.asarray(rings)


def _most_promising(layout: Layout, uav: int, rings: Floats, trust: float, climbs: int) -> Floats:
    """The rings, and others found in ever smaller steps from the best, most promising first."""
    cost_mj = layout.cost_mj(uav, trust)
    promises_mj = layout.part.promises_mj(uav, rings, cost_mj)
    for climb in range(climbs):
        batch = _jittered(layout, rings[promises_mj.argmax()], PROPOSALS // 2, 0.4 * 0.55**climb)
        promises_mj = np.append(layout.part.promises_mj(uav, batch, cost_mj), promises_mj)
        rings = np.vstack([batch, rings])
    return rings[np.argsort(-promises_mj, kind="stable")]
