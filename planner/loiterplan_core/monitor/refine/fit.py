"""Moving a ring towards its slots' sensors, while the slots slide and swap along it.

The result is only a suggestion: the flight limits and `pack` have the last word.
"""

import math
from typing import NamedTuple

import numpy as np

from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.flight.steps import Ring
from loiterplan_core.jit import compiled
from loiterplan_core.monitor.refine.arrays import Table, ranking, wrapped
from loiterplan_core.monitor.refine.link import Link, needed_mw, worth_mj

SLOT = np.dtype(
    [
        ("member", np.int64),
        ("x_m", float),  # of its sensor
        ("y_m", float),
        ("up_m", float),
        ("loss", float),
        ("time_s", float),
        ("urgency", float),
        ("middle_rad", float),
        ("bearing_rad", float),  # of its sensor, from the ring's present centre
        ("pull", float),  # how hard it is drawn to that bearing
    ]
)
POOL = np.dtype([("mean_rad", float), ("weight", float), ("end", np.int64)])


class Freedom(NamedTuple):
    """How a ring may change. Its bearing turns at `spin_rad_s + speed_mps / radius`."""

    spin_rad_s: float
    speed_mps: float
    smallest_m: float
    largest_m: float
    steps: int
    keep_all: bool  # a sensor near the end of its reach pulls ever harder until it is safe


@compiled
def fit(
    link: Link, sensors: Table, members: Ints, middle_rad: Floats, ring: Ring, freedom: Freedom
) -> tuple[tuple[float, float, float], Floats]:
    """Returns the ring's centre and radius, and the members' middles.

    With places as complex numbers, each step minimises Σ weight × |sensor - centre - radius × unit|², where
    `unit` points at the worst end of the sensor's slot, and the weight is how fast its power grows there.
    """
    slots = _in_order(sensors, members, middle_rad, ring.altitude_m)
    total_s = 0.0
    for n in range(len(slots)):
        total_s += slots[n].time_s

    x_m, y_m, radius_m = ring.x_m, ring.y_m, ring.radius_m
    for step in range(freedom.steps + 1):
        sweep_rad_s = min(freedom.spin_rad_s + freedom.speed_mps / radius_m, math.tau / total_s)
        unit, place, moment = _weighted_means(link, slots, x_m, y_m, radius_m, sweep_rad_s, freedom.keep_all)
        _swap(slots, sweep_rad_s)
        _slide(slots, sweep_rad_s)
        if step == freedom.steps:
            break
        spread = 1 - unit.real**2 - unit.imag**2
        if spread > 1e-3:
            radius_m = (moment - place * unit.conjugate()).real / spread
        radius_m = min(max(radius_m, freedom.smallest_m), freedom.largest_m)
        shift = place - radius_m * unit
        x_m, y_m = x_m + shift.imag, y_m + shift.real

    fitted_rad = np.empty(len(slots))
    for n in range(len(slots)):
        fitted_rad[slots[n].member] = slots[n].middle_rad
    return (x_m, y_m, radius_m), fitted_rad


@compiled
def _in_order(sensors: Table, members: Ints, middle_rad: Floats, altitude_m: float) -> Table:
    """The members' slots, clockwise from north."""
    turned_rad = np.empty(len(members))
    for n in range(len(members)):
        turned_rad[n] = middle_rad[n] % math.tau
    slots = np.empty(len(members), SLOT)
    for n, member in enumerate(ranking(turned_rad)):
        slot, sensor = slots[n], sensors[members[member]]
        slot.member = member
        slot.x_m, slot.y_m = sensor.x_m, sensor.y_m
        slot.up_m = altitude_m - sensor.z_m
        slot.loss = sensor.loss
        slot.time_s = max(sensor.slot_s, 1e-6)
        slot.urgency = sensor.weight
        slot.middle_rad = turned_rad[member]
    return slots


@compiled
def _weighted_means(
    link: Link, slots: Table, x_m: float, y_m: float, radius_m: float, sweep_rad_s: float, keep_all: bool
) -> tuple[complex, complex, complex]:
    """Of `unit`, of the sensor's place, and of the place over `unit`. Sets each bearing and pull too."""
    total, units, places, moments = 0.0, 0j, 0j, 0j
    for n in range(len(slots)):
        slot = slots[n]
        place = complex(slot.y_m - y_m, slot.x_m - x_m)
        slot.bearing_rad = math.atan2(place.imag, place.real)
        half_rad = slot.time_s * sweep_rad_s / 2
        offset_rad = wrapped(slot.middle_rad - slot.bearing_rad)
        worst_rad = slot.middle_rad + min(max(offset_rad, -half_rad), half_rad)
        unit = complex(math.cos(worst_rad), math.sin(worst_rad))
        miss = place - radius_m * unit
        across_m2 = miss.real**2 + miss.imag**2

        needed = needed_mw(link, across_m2, slot.up_m, slot.loss)
        if keep_all and needed > 0.9 * link.usable_mw:
            slot.urgency *= 1.7
        nudge_m2 = 1 + 0.01 * across_m2
        slope = (needed_mw(link, across_m2 + nudge_m2, slot.up_m, slot.loss) - needed) / nudge_m2
        weight = slot.urgency * slot.time_s * slope * (1.0 if needed > link.least_mw else 0.3)
        weight = max(weight * min(1.0, link.usable_mw / needed), 1e-200)

        slot.pull = weight * (math.sqrt(place.real**2 + place.imag**2) + 1e-3)
        total += weight
        units += weight * unit
        places += weight * place
        moments += weight * place * unit.conjugate()
    return units / total, places / total, moments / total


@compiled
def _swap(slots: Table, sweep_rad_s: float) -> None:
    """One pass that lets neighbouring slots change places."""
    held = np.empty(1, SLOT)
    for n in range(len(slots) - 1):
        one, two = slots[n], slots[n + 1]
        widen_rad = (two.time_s - one.time_s) * sweep_rad_s / 2
        one_rad, two_rad = two.middle_rad + widen_rad, one.middle_rad + widen_rad
        gain = one.pull * (math.cos(one_rad - one.bearing_rad) - math.cos(one.middle_rad - one.bearing_rad))
        gain += two.pull * (math.cos(two_rad - two.bearing_rad) - math.cos(two.middle_rad - two.bearing_rad))
        if gain > 0:
            one.middle_rad, two.middle_rad = one_rad, two_rad
            held[0] = one
            slots[n] = two
            slots[n + 1] = held[0]


@compiled
def _slide(slots: Table, sweep_rad_s: float) -> None:
    """Slots move towards their sensors until they touch: as in (28), but by least squares.

    Less the room that earlier slots take, the middles must not decrease, and may span only the spare angle.
    """
    pools, taken_rad = _pooled(slots, sweep_rad_s)
    spare_rad = max(math.tau - taken_rad, 0.0)
    low_rad = _best_edge_rad(pools, spare_rad)
    pool, taken_rad = 0, 0.0
    for n in range(len(slots)):
        pool += n == pools[pool].end
        width_rad = slots[n].time_s * sweep_rad_s
        free_rad = min(max(pools[pool].mean_rad, low_rad), low_rad + spare_rad)
        slots[n].middle_rad = free_rad + taken_rad + width_rad / 2
        taken_rad += width_rad


@compiled
def _pooled(slots: Table, sweep_rad_s: float) -> tuple[Table, float]:
    """Runs of slots that touch, by pooling adjacent violators, and the angle that all the slots take."""
    pools = np.empty(len(slots), POOL)
    size, taken_rad = 0, 0.0
    for n in range(len(slots)):
        slot = slots[n]
        width_rad = slot.time_s * sweep_rad_s
        mean_rad = slot.middle_rad - math.sin(slot.middle_rad - slot.bearing_rad) - taken_rad - width_rad / 2
        weight = slot.pull
        taken_rad += width_rad
        while size and pools[size - 1].mean_rad > mean_rad:
            size -= 1
            merged = pools[size]
            mean_rad += (merged.mean_rad - mean_rad) * (merged.weight / (merged.weight + weight))
            weight += merged.weight
        pools[size].mean_rad, pools[size].weight, pools[size].end = mean_rad, weight, n + 1
        size += 1
    return pools[:size], taken_rad


@compiled
def _best_edge_rad(pools: Table, spare_rad: float) -> float:
    """The lower edge of the window of `spare_rad` that the pools move least to enter, by bisection."""
    low_rad = float(pools[0].mean_rad)
    high_rad = max(pools[-1].mean_rad - spare_rad, low_rad)
    while high_rad - low_rad > 1e-5:
        edge_rad, slope = (low_rad + high_rad) / 2, 0.0
        for n in range(len(pools)):
            mean_rad = pools[n].mean_rad
            slope += pools[n].weight * (min(max(mean_rad, edge_rad), edge_rad + spare_rad) - mean_rad)
        low_rad, high_rad = (edge_rad, high_rad) if slope < 0 else (low_rad, edge_rad)
    return low_rad


@compiled
def best_altitude_m(
    link: Link, sensors: Table, members: Ints, middle_rad: Floats, ring: Ring, altitudes_m: Floats
) -> float:
    """The one at which the members' slots are worth most."""
    totals_mj = np.zeros(len(altitudes_m))
    for n in range(len(members)):
        sensor = sensors[members[n]]
        east_m = ring.x_m + ring.radius_m * math.sin(middle_rad[n]) - sensor.x_m
        north_m = ring.y_m + ring.radius_m * math.cos(middle_rad[n]) - sensor.y_m
        for level in range(len(altitudes_m)):
            up_m = altitudes_m[level] - sensor.z_m
            needed = needed_mw(link, east_m * east_m + north_m * north_m, up_m, sensor.loss)
            if needed <= link.usable_mw:
                totals_mj[level] += worth_mj(link, sensor, needed, needed)
    best = 0
    for level in range(len(altitudes_m)):
        if totals_mj[level] > totals_mj[best]:
            best = level
    return float(altitudes_m[best])
