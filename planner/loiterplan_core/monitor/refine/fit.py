"""Moving a ring towards its slots' sensors, while the slots slide and swap along it.

The result is only a suggestion: the flight limits and `pack` have the last word.
"""

import math

import numpy as np

from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.jit import compiled
from loiterplan_core.monitor.refine.link import (
    DEMAND,
    GUARD,
    LEAST,
    USABLE,
    WEIGHT,
    X,
    Y,
    Z,
    needed_mw,
    ranking,
    worth_mj,
    wrapped,
)

# Columns of the working rows, one for each slot in order.
EAST, NORTH, UP, TIME, URGENCY, MIDDLE, BEARING, PULL, MEMBER = range(9)


@compiled
def fit(
    link: Floats,
    sensors: Floats,
    members: Ints,
    middle_rad: Floats,
    ring: Floats,
    rate: float,
    spin_rad_s: float,
    speed_mps: float,
    radius_range_m: Floats,
    steps: int,
    keep_all: bool,
) -> tuple[Floats, Floats]:
    """Returns the ring and the members' middles. The bearing turns at `spin_rad_s + speed_mps / radius`.

    With `keep_all`, a sensor near the end of its reach pulls ever harder until it is safe.
    """
    count = len(members)
    turned_rad, rows = np.empty(count), np.empty((count, 9))
    for n in range(count):
        turned_rad[n] = middle_rad[n] % math.tau
    order = ranking(turned_rad)
    for n in range(count):
        i = members[order[n]]
        rows[n, EAST], rows[n, NORTH], rows[n, UP] = sensors[i, X], sensors[i, Y], ring[3] - sensors[i, Z]
        rows[n, TIME] = max(sensors[i, DEMAND] / rate + link[GUARD], 1e-6)
        rows[n, URGENCY], rows[n, MIDDLE], rows[n, MEMBER] = (
            sensors[i, WEIGHT],
            turned_rad[order[n]],
            order[n],
        )
    total_s = 0.0
    for n in range(count):
        total_s += rows[n, TIME]

    x_m, y_m, radius_m = ring[0], ring[1], ring[2]
    for step in range(steps + 1):
        sweep_rad_s = min(spin_rad_s + speed_mps / radius_m, math.tau / total_s)
        for n in range(count):
            rows[n, BEARING] = math.atan2(rows[n, EAST] - x_m, rows[n, NORTH] - y_m)
        # Weighted least squares of sensor = centre + z × unit(slot), with bearings as complex numbers.
        total, mean_unit, mean_place, moment = 0.0, 0j, 0j, 0j
        for n in range(count):
            place = complex(rows[n, NORTH] - y_m, rows[n, EAST] - x_m)
            half_rad, offset_rad = (
                rows[n, TIME] * sweep_rad_s / 2,
                wrapped(rows[n, MIDDLE] - rows[n, BEARING]),
            )
            worst_rad = rows[n, MIDDLE] + min(max(offset_rad, -half_rad), half_rad)
            unit = complex(math.cos(worst_rad), math.sin(worst_rad))
            miss = place - radius_m * unit
            across_m2 = miss.real**2 + miss.imag**2
            needed = needed_mw(link, across_m2, rows[n, UP])
            if keep_all and needed > 0.9 * link[USABLE]:
                rows[n, URGENCY] *= 1.7
            nudge_m2 = 1 + 0.01 * across_m2
            slope = (needed_mw(link, across_m2 + nudge_m2, rows[n, UP]) - needed) / nudge_m2
            weight = rows[n, URGENCY] * rows[n, TIME] * slope * (1.0 if needed > link[LEAST] else 0.3)
            weight = max(weight * min(1.0, link[USABLE] / needed), 1e-200)
            rows[n, PULL] = weight * (math.sqrt(place.real**2 + place.imag**2) + 1e-3)
            total += weight
            mean_unit += weight * unit
            mean_place += weight * place
            moment += weight * place * unit.conjugate()
        _swap(rows, sweep_rad_s)
        _slide(rows, sweep_rad_s)
        if step == steps:
            break
        mean_unit, mean_place = mean_unit / total, mean_place / total
        spread = 1 - mean_unit.real**2 - mean_unit.imag**2
        size_m = (
            (moment / total - mean_place * mean_unit.conjugate()).real / spread if spread > 1e-3 else radius_m
        )
        radius_m = min(max(size_m, radius_range_m[0]), radius_range_m[1])
        shift = mean_place - radius_m * mean_unit
        x_m, y_m = x_m + shift.imag, y_m + shift.real

    fitted = np.empty(3)
    fitted[0], fitted[1], fitted[2] = x_m, y_m, radius_m
    for n in range(count):
        turned_rad[int(rows[n, MEMBER])] = rows[n, MIDDLE]
    return fitted, turned_rad


@compiled
def _swap(rows: Floats, sweep_rad_s: float) -> None:
    """One pass that lets neighbouring slots change places."""
    for a in range(len(rows) - 1):
        b, widen_rad = a + 1, (rows[a + 1, TIME] - rows[a, TIME]) * sweep_rad_s / 2
        to_a, to_b = rows[b, MIDDLE] + widen_rad, rows[a, MIDDLE] + widen_rad
        gain = rows[a, PULL] * (
            math.cos(to_a - rows[a, BEARING]) - math.cos(rows[a, MIDDLE] - rows[a, BEARING])
        )
        gain += rows[b, PULL] * (
            math.cos(to_b - rows[b, BEARING]) - math.cos(rows[b, MIDDLE] - rows[b, BEARING])
        )
        if gain > 0:
            rows[a, MIDDLE], rows[b, MIDDLE] = to_a, to_b
            for column in range(rows.shape[1]):
                rows[a, column], rows[b, column] = rows[b, column], rows[a, column]


@compiled
def _slide(rows: Floats, sweep_rad_s: float) -> None:
    """Slots move towards their sensors until they touch: as in (28), but least squares, by pooling."""
    count = len(rows)
    pools = np.empty((count, 3))  # the mean target less the room that earlier slots take, its weight, its end
    size, taken_rad = 0, 0.0
    for n in range(count):
        width_rad = rows[n, TIME] * sweep_rad_s
        mean = rows[n, MIDDLE] - math.sin(rows[n, MIDDLE] - rows[n, BEARING]) - taken_rad - width_rad / 2
        weight = rows[n, PULL]
        taken_rad += width_rad
        while size and pools[size - 1, 0] > mean:
            size -= 1
            mean += (pools[size, 0] - mean) * (pools[size, 1] / (pools[size, 1] + weight))
            weight += pools[size, 1]
        pools[size, 0], pools[size, 1], pools[size, 2] = mean, weight, n + 1
        size += 1

    spare_rad = max(math.tau - taken_rad, 0.0)
    low, high = pools[0, 0], max(pools[size - 1, 0] - spare_rad, pools[0, 0])
    while high - low > 1e-5:
        edge, slope = (low + high) / 2, 0.0
        for pool in range(size):
            slope += pools[pool, 1] * (min(max(pools[pool, 0], edge), edge + spare_rad) - pools[pool, 0])
        low, high = (edge, high) if slope < 0 else (low, edge)
    pool, taken_rad = 0, 0.0
    for n in range(count):
        pool += n == pools[pool, 2]
        width_rad = rows[n, TIME] * sweep_rad_s
        rows[n, MIDDLE] = min(max(pools[pool, 0], low), low + spare_rad) + taken_rad + width_rad / 2
        taken_rad += width_rad


@compiled
def worth_by_altitude(
    link: Floats,
    sensors: Floats,
    members: Ints,
    middle_rad: Floats,
    ring: Floats,
    rate: float,
    altitudes_m: Floats,
) -> Floats:
    result = np.zeros(len(altitudes_m))
    for n in range(len(members)):
        i = members[n]
        east_m = ring[0] + ring[2] * math.sin(middle_rad[n]) - sensors[i, X]
        north_m = ring[1] + ring[2] * math.cos(middle_rad[n]) - sensors[i, Y]
        for level in range(len(altitudes_m)):
            needed = needed_mw(link, east_m * east_m + north_m * north_m, altitudes_m[level] - sensors[i, Z])
            if needed <= link[USABLE]:
                result[level] += sensors[i, WEIGHT] * worth_mj(
                    link, sensors[i, DEMAND] / rate, needed, needed
                )
    return result
