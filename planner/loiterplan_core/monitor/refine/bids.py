"""What each sensor would gain from a slot anywhere on one ring."""

import math

import numpy as np

from loiterplan_core.arrays import Floats
from loiterplan_core.jit import compiled
from loiterplan_core.link.sight_lines import hidden
from loiterplan_core.monitor.refine.link import (
    ANTENNA,
    DEMAND,
    GUARD,
    REACH,
    USABLE,
    WEIGHT,
    X,
    Y,
    Z,
    needed_mw,
    ranking,
    reach_m2,
    worth_mj,
    wrapped,
)
from loiterplan_core.rings.problem import MIN_WIDTH_RAD

# Columns of `bids`. A slot's middle may lie from LEFT before the sensor's BEARING to RIGHT after it.
# From GAIN on come its gains, at even steps of offset from the bearing, PER_RAD steps to the radian.
SENSOR, DISTANCE, BEARING, WIDTH, COST, DENSITY, LEFT, RIGHT, PER_RAD, KEY, GAIN = range(11)
GAIN_STEPS = 12
# Entries of `pace`: the aircraft's rate, how fast its bearing turns, and the longest upload it allows.
RATE, SWEEP, MAX_AIRTIME = range(3)
MAX_LAPS_OF_BIDS, MANY_BIDS = 5.0, 3000
SECTORS = 128


@compiled
def collect(
    link: Floats, sensors: Floats, cost_mj: Floats, middle_rad: Floats, ring: Floats, pace: Floats
) -> tuple[Floats, float]:
    """The sensors that could gain, and the gain a radian at which they would just fill the lap.

    `cost_mj` is what each gives up elsewhere; `middle_rad` is NaN for all but the ring's own.
    """
    rows = np.empty((len(sensors), DENSITY + 1))
    count = 0
    for i in range(len(sensors)):
        east_m, north_m = sensors[i, X] - ring[0], sensors[i, Y] - ring[1]
        distance_m = math.sqrt(east_m * east_m + north_m * north_m)
        airtime_s = sensors[i, DEMAND] / pace[RATE]
        if abs(distance_m - ring[2]) > link[REACH] or airtime_s > pace[MAX_AIRTIME]:
            continue
        needed = needed_mw(link, (distance_m - ring[2]) ** 2, ring[3] - sensors[i, Z])
        gain_mj = sensors[i, WEIGHT] * worth_mj(link, airtime_s, needed, needed) - cost_mj[i]
        if needed <= link[USABLE] and gain_mj > 0:
            width_rad = max((airtime_s + link[GUARD]) * pace[SWEEP], MIN_WIDTH_RAD)
            rows[count, SENSOR], rows[count, DISTANCE] = i, max(distance_m, 1e-6)
            rows[count, BEARING], rows[count, WIDTH] = math.atan2(east_m, north_m), width_rad
            rows[count, COST], rows[count, DENSITY] = cost_mj[i], gain_mj / width_rad
            count += 1

    keys = np.empty(count)
    for j in range(count):
        keys[j] = -rows[j, DENSITY]
    bids = np.empty((count, GAIN + GAIN_STEPS + 2))
    kept, laps, critical = 0, 0.0, 0.0
    for j in ranking(keys):
        if laps <= 1 + 1e-9 < laps + rows[j, WIDTH] / math.tau:
            critical = rows[j, DENSITY]
        laps += rows[j, WIDTH] / math.tau
        if laps < (1.5 if kept > MANY_BIDS else MAX_LAPS_OF_BIDS) or not math.isnan(
            middle_rad[int(rows[j, SENSOR])]
        ):
            for column in range(DENSITY + 1):
                bids[kept, column] = rows[j, column]
            kept += 1
    return bids[:kept], critical


@compiled
def tabulate(
    link: Floats, top_m: Floats, grid: Floats, sensors: Floats, ring: Floats, pace: Floats, bids: Floats
) -> None:
    """Fill in each bid's window and gains. A bid with no window gets a negative LEFT."""
    last_up_m, limit_m2 = math.nan, 0.0
    for j in range(len(bids)):
        i, distance_m, half_rad = int(bids[j, SENSOR]), bids[j, DISTANCE], bids[j, WIDTH] / 2
        up_m, airtime_s = ring[3] - sensors[i, Z], sensors[i, DEMAND] / pace[RATE]
        if up_m != last_up_m:
            last_up_m, limit_m2 = up_m, reach_m2(link, up_m)
        level_m2, swing_m2 = distance_m**2 + ring[2] ** 2, 2 * distance_m * ring[2]
        cosine = (level_m2 - limit_m2) / swing_m2
        window_rad = math.pi if cosine <= -1 else math.acos(min(cosine, 1.0)) - half_rad
        bids[j, LEFT] = bids[j, RIGHT] = window_rad
        if window_rad < 0:
            continue
        step_rad = max(window_rad, 1e-9) / GAIN_STEPS
        bids[j, PER_RAD] = 1 / step_rad
        for step in range(GAIN_STEPS + 1):
            needed = needed_mw(
                link, level_m2 - swing_m2 * math.cos(min(step * step_rad + half_rad, math.pi)), up_m
            )
            bids[j, GAIN + step] = (
                sensors[i, WEIGHT] * worth_mj(link, airtime_s, needed, needed) - bids[j, COST]
            )
        bids[j, GAIN + GAIN_STEPS + 1] = bids[j, GAIN + GAIN_STEPS]
        if len(top_m):
            for side in (LEFT, RIGHT):
                for step in range(GAIN_STEPS + 1):
                    bearing_rad = bids[j, BEARING] + (step * step_rad + half_rad) * (
                        -1 if side == LEFT else 1
                    )
                    if hidden(
                        top_m,
                        grid,
                        sensors[i, X],
                        sensors[i, Y],
                        sensors[i, Z] + link[ANTENNA],
                        ring,
                        bearing_rad,
                    ):
                        bids[j, side] = (step - 1) * step_rad
                        break
            if bids[j, RIGHT] < 0:
                bids[j, LEFT] = -1.0


@compiled
def gain_mj(bids: Floats, j: int, offset_rad: float) -> float:
    """For an offset within the bid's window."""
    place = abs(offset_rad) * bids[j, PER_RAD]
    step = min(int(place), GAIN_STEPS)
    below = bids[j, GAIN + step]
    return float(below + (place - step) * (bids[j, GAIN + step + 1] - below))


@compiled
def place_keys(bids: Floats, middle_rad: Floats, tolerance: float, turn_rad: float) -> None:
    """Choose the order in which slots are offered.

    The ring's own sensors keep their places. Any other queues where it most outbids the present holder,
    and drops out if the lap is full and it falls short everywhere by `tolerance` a radian.
    """
    price = np.zeros(SECTORS)
    sector_rad, free_rad = math.tau / SECTORS, math.tau
    for j in range(len(bids)):
        bids[j, KEY] = middle_rad[int(bids[j, SENSOR])]
        offset_rad = wrapped(bids[j, KEY] - bids[j, BEARING])
        if bids[j, LEFT] >= 0 and not math.isnan(offset_rad):
            offset_rad = min(max(offset_rad, -bids[j, LEFT]), bids[j, RIGHT])
            bids[j, KEY] = bids[j, BEARING] + offset_rad
            free_rad -= bids[j, WIDTH]
            first = math.ceil((bids[j, KEY] - bids[j, WIDTH] / 2 - turn_rad) / sector_rad)
            for sector in range(
                first, math.floor((bids[j, KEY] + bids[j, WIDTH] / 2 - turn_rad) / sector_rad) + 1
            ):
                price[sector % SECTORS] = gain_mj(bids, j, offset_rad) / bids[j, WIDTH]
    for j in range(len(bids)):
        if bids[j, LEFT] < 0 or not math.isnan(bids[j, KEY]):
            continue
        bids[j, KEY] = bids[j, BEARING]
        if free_rad == math.tau:
            continue
        own, per_width = (bids[j, BEARING] - turn_rad) / sector_rad, 1 / bids[j, WIDTH]
        best = bids[j, GAIN] * per_width - price[math.floor(own + 0.5) % SECTORS]
        for sector in range(
            math.ceil(own - bids[j, LEFT] / sector_rad), math.floor(own + bids[j, RIGHT] / sector_rad) + 1
        ):
            offset_rad = (sector - own) * sector_rad
            edge = gain_mj(bids, j, offset_rad) * per_width - price[sector % SECTORS]
            if edge > best:
                best, bids[j, KEY] = edge, bids[j, BEARING] + offset_rad
        if best < -tolerance and bids[j, WIDTH] > free_rad:
            bids[j, LEFT] = -1.0


@compiled
def promise_mj(link: Floats, sensors: Floats, cost_mj: Floats, rings: Floats, paces: Floats) -> Floats:
    """A quick guess at what each ring would gain, discounting any stretch of it that is overcrowded."""
    sectors, spill = 8, 2.0
    result = np.zeros(len(rings))
    for r in range(len(rings)):
        gains_mj, widths_rad = np.zeros(sectors), np.zeros(sectors)
        for i in range(len(sensors)):
            east_m, north_m = sensors[i, X] - rings[r, 0], sensors[i, Y] - rings[r, 1]
            across_m = math.sqrt(east_m * east_m + north_m * north_m) - rings[r, 2]
            airtime_s = sensors[i, DEMAND] / paces[r, RATE]
            if abs(across_m) > link[REACH] or airtime_s > paces[r, MAX_AIRTIME]:
                continue
            needed = needed_mw(link, across_m * across_m, rings[r, 3] - sensors[i, Z])
            gain = sensors[i, WEIGHT] * worth_mj(link, airtime_s, needed, needed) - cost_mj[i]
            if needed <= link[USABLE] and gain > 0:
                sector = 4 * (east_m > 0) + 2 * (north_m > 0) + (abs(east_m) > abs(north_m))
                gains_mj[sector] += gain
                widths_rad[sector] += (airtime_s + link[GUARD]) * paces[r, SWEEP]
        used_rad = 0.0
        for sector in range(sectors):
            share = min(1.0, spill * math.tau / sectors / max(widths_rad[sector], 1e-12))
            result[r] += share * gains_mj[sector]
            used_rad += share * widths_rad[sector]
        result[r] *= min(1.0, math.tau / max(used_rad, 1e-12))
    return result
