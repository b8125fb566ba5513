"""The random changes that the search tries. Each leaves a valid layout."""

import numpy as np

from loiterplan_core.arrays import TAU, Floats, Ints
from loiterplan_core.flight.steps import Ring
from loiterplan_core.monitor.refine import pack
from loiterplan_core.monitor.refine.bids import promise_mj
from loiterplan_core.monitor.refine.layout import CALL_WORK, Layout
from loiterplan_core.monitor.refine.link import Z
from loiterplan_core.rings.model import UNSERVED

PROPOSALS = 24
CLIMBS = 4
NEIGHBOURS = 3


def shake(layout: Layout, boldness: float) -> None:
    """One move. `boldness` is the chance that it puts rings somewhere new, not merely adjusts one."""
    rng, uavs = layout.shop.rng, layout.shop.uavs
    uav = uavs[rng.integers(len(uavs))]
    ring, trust, before = layout.rings[uav], (0.0, 1.0, rng.random())[rng.integers(3)], layout.uav.copy()
    if ring is None or rng.random() < boldness:
        rival = uavs[rng.integers(len(uavs))]
        if (
            ring is not None
            and rng.random() < 0.5
            and _earnings_mj(layout, rival) < _earnings_mj(layout, uav)
        ):
            uav, ring = rival, layout.rings[rival]
        moving = [uav]
        if ring is not None and rng.random() < 0.35:
            # With a neighbour lifted too, two rings can merge, split or exchange their levels.
            near = _nearest_rings(layout, np.array([ring[:2]]), uav)
            moving += [near[rng.integers(len(near))]] if near else []
        for lifted in moving:
            layout.ground(lifted)
        for lifted in moving:
            _relocate(layout, lifted, trust)
    else:
        _adjust(layout, uav, ring, trust)
        moving = [uav]
    _mend(layout, ((before != UNSERVED) & (layout.uav == UNSERVED)).nonzero()[0], moving)


def _earnings_mj(layout: Layout, uav: int) -> float:
    return float(layout.slots[layout.uav == uav, pack.WORTH].sum())


def _nearest_rings(layout: Layout, places_m: Floats, besides: int = UNSERVED) -> list[int]:
    flying = [(uav, ring) for uav in layout.shop.uavs if uav != besides and (ring := layout.rings[uav])]
    if not flying:
        return []
    rings = np.array([ring for _, ring in flying])
    across_m = np.abs(
        np.hypot(places_m[:, :1] - rings[:, 0], places_m[:, 1:2] - rings[:, 1]) - rings[:, 2]
    ).min(axis=0)
    return [flying[n][0] for n in np.argsort(across_m, kind="stable")[:NEIGHBOURS]]


def _mend(layout: Layout, dropped: Ints, moved: list[int]) -> None:
    """Rings that lost sensors refill, and rings with room take in those that were dropped."""
    shop, problem = layout.shop, layout.shop.problem
    for uav in sorted(layout.robbed):
        if (ring := layout.rings[uav]) is not None:
            layout.descend(uav, ring, 0.0, 1)
    for uav in (
        _nearest_rings(layout, shop.sensors[dropped[:: len(dropped) // 32 + 1]]) if len(dropped) else ()
    ):
        ring, dropped = layout.rings[uav], dropped[layout.uav[dropped] == UNSERVED]
        if ring is not None and uav not in moved and len(dropped):
            spare_s = TAU / problem.sweep_rad_s(uav, ring.radius_m) - shop.slot_s[layout.members(uav)].sum()
            if spare_s >= shop.slot_s[dropped].min():
                layout.descend(uav, ring, 0.0, 2)


def _adjust(layout: Layout, uav: int, ring: Ring, trust: float) -> None:
    shop, rng = layout.shop, layout.shop.rng
    waiting = (layout.uav == UNSERVED).nonzero()[0]
    if shop.problem.objective == "coverage" and len(waiting) and rng.random() < 0.7:
        if rng.random() < 0.6:
            across_m = np.abs(np.hypot(*(shop.sensors[waiting, :2] - ring[:2]).T) - ring.radius_m)
            nearest = waiting[np.argsort(across_m * rng.uniform(1, 1.3, len(waiting)))]
            layout.descend(uav, ring, trust, 3, guests=nearest[: int(2 ** rng.uniform(0, 5))])
        else:
            _settle(layout, uav, _most_promising(layout, uav, np.array([ring]), trust, CLIMBS), trust)
    elif rng.random() < 0.8:
        _settle(layout, uav, _jittered(layout, np.array(ring), 1, 10 ** rng.uniform(-1.5, -0.5)), trust)
    else:
        layout.descend(uav, ring, trust, 4)


def _relocate(layout: Layout, uav: int, trust: float) -> None:
    shop, waiting = layout.shop, np.flatnonzero(layout.uav == UNSERVED)
    if shop.site_work and len(waiting) and shop.rng.random() < 0.3:
        # Among hills and zones most circles cannot be flown, so search out one that can.
        shop.work += 150 * shop.site_work
        ring = shop.problem.ring_for(int(shop.index[shop.rng.choice(waiting)]), layout.rings)
        if ring is not None:
            layout.descend(uav, ring, trust, int(shop.rng.integers(3)))
            return
    # Fitting only draws a ring to the sensors that it has; climbing finds it more.
    climbs = CLIMBS if shop.problem.objective == "coverage" and shop.rng.random() < 0.7 else 0
    _settle(layout, uav, _most_promising(layout, uav, _proposals(layout), trust, climbs), trust)


def _settle(layout: Layout, uav: int, wishes: Floats, trust: float) -> None:
    """Descend from the first of the rings that the limits allow, on the free level nearest its own."""
    for x_m, y_m, radius_m, altitude_m in wishes[: 2 * PROPOSALS].tolist():
        radius_m = layout.shop.problem.rules.likely_radius_m(x_m, y_m, radius_m)
        levels_m = layout.levels(uav, x_m, y_m, radius_m, altitude_m)
        if len(levels_m):
            level_m = float(levels_m[np.abs(levels_m - altitude_m).argmin()])
            layout.descend(uav, Ring(x_m, y_m, radius_m, level_m), trust, 5)
            return


def _jittered(layout: Layout, ring: Floats, count: int, share: float) -> Floats:
    rules = layout.shop.problem.rules
    rings = ring + layout.shop.rng.normal(size=(count, 4)) * (share * ring[2]) * (1, 1, 1, 0)
    rings[:, 2] = np.clip(rings[:, 2], rules.min_radius_m, rules.max_radius_m)
    return np.asarray(rings)


def _most_promising(layout: Layout, uav: int, rings: Floats, trust: float, climbs: int) -> Floats:
    """The rings, and others found in ever smaller steps from the best, most promising first."""
    shop, cost_mj, router = layout.shop, layout.cost_mj(uav, trust), layout.shop.problem.rules.router

    def promise(batch: Floats) -> Floats:
        shop.work += CALL_WORK + len(batch) * len(cost_mj)
        if router is not None:
            batch[:, 2] = np.minimum(
                batch[:, 2], [router.longest_radius_m(*centre) for centre in batch[:, :2].tolist()]
            )
        paces = np.array([shop.pace(uav, radius_m) for radius_m in batch[:, 2].tolist()])
        return promise_mj(shop.link, shop.sensors, cost_mj, batch, paces)

    promises_mj = promise(rings)
    for climb in range(climbs):
        batch = _jittered(layout, rings[promises_mj.argmax()], PROPOSALS // 2, 0.4 * 0.55**climb)
        rings, promises_mj = np.vstack([batch, rings]), np.append(promise(batch), promises_mj)
    return rings[np.argsort(-promises_mj, kind="stable")]


def _proposals(layout: Layout) -> Floats:
    """Rings through, or round, sensors that are unserved or served at high power, all near one of them."""
    shop, rng = layout.shop, layout.shop.rng
    problem, rules = shop.problem, shop.problem.rules
    smallest_m, largest_m, limits = rules.min_radius_m, rules.max_radius_m, rules.limits
    # An unserved sensor counts as needing twice full power.
    strain = (
        np.where(layout.uav == UNSERVED, 2.0, layout.slots[:, pack.NEEDED] / problem.radio.max_power_mw) ** 2
        + 1e-12
    )

    def draw(odds: Floats, count: int) -> Ints:
        total = np.cumsum(odds)
        return np.asarray(np.searchsorted(total[:-1], rng.random(count) * total[-1], side="right"))

    anchor = shop.sensors[draw(strain, 1)[0]]
    places = shop.sensors[:, 0] - anchor[0] + 1j * (shop.sensors[:, 1] - anchor[1])
    scale_m = smallest_m * (2.5 * largest_m / smallest_m) ** rng.random()
    count = int(rng.integers(2, PROPOSALS + 1)) if not shop.site_work else PROPOSALS
    a, b, c, d = places[draw(strain * (np.abs(places) <= 1.5 * scale_m), 4 * count)].reshape(4, count)

    with np.errstate(all="ignore"):
        ratio = (c - a) / (b - a)
        through_three = a + (b - a) * (ratio - np.abs(ratio) ** 2) / (ratio - ratio.conj())
    any_radius_m = smallest_m * (min(largest_m, max(scale_m, smallest_m)) / smallest_m) ** rng.random(count)
    passing = a + any_radius_m * np.exp(1j * TAU * rng.random(count))
    kind = rng.integers(4, size=count)
    kind[(kind == 0) & ~(np.abs(through_three - a) <= largest_m)] = 1
    centre = np.choose(kind, [through_three, (a + b) / 2, (a + b + c + d) / 4, passing])
    radius_m = np.where(kind == 2, any_radius_m, np.abs(centre - a))
    if shop.site_work:
        # Where the ground or the zones refuse most circles, look anywhere that is within radio reach.
        centre += (
            (rng.random(count) < 0.5)
            * problem.reach_m
            * 0.3
            * (rng.normal(size=count) + 1j * rng.normal(size=count))
        )
    high = problem.objective == "coverage" and rng.random() < 0.7
    altitude_m = np.full(count, anchor[Z] + (limits.max_height_m if high else limits.min_height_m))
    return np.column_stack(
        [
            centre.real + anchor[0],
            centre.imag + anchor[1],
            np.clip(radius_m, smallest_m, largest_m),
            altitude_m,
        ]
    )
