"""The best slots for one ring: which sensors, and where, by dynamic programming round the lap."""

import math

import numpy as np

from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.jit import compiled
from loiterplan_core.link.sight_lines import arc_hidden
from loiterplan_core.monitor.refine.bids import (
    BEARING,
    COST,
    DENSITY,
    DISTANCE,
    KEY,
    LEFT,
    RATE,
    RIGHT,
    SENSOR,
    SWEEP,
    WIDTH,
    collect,
    gain_mj,
    place_keys,
    tabulate,
)
from loiterplan_core.monitor.refine.link import (
    ANTENNA,
    DEMAND,
    FULL,
    WEIGHT,
    X,
    Y,
    Z,
    needed_mw,
    ranking,
    settable_mw,
    worth_mj,
    wrapped,
)

# Columns of a slot. WORTH takes any power as settable, which guides the search; SCORE is exact.
MIDDLE, NEEDED, WORTH, SCORE = range(4)
MAX_CELLS, MAX_STEPS = 4096, 3_000_000
FIT_RAD = 1e-9  # a lap that is exactly full must not fail on rounding
REFILL_SHARE = 0.05


@compiled
def pack(
    link: Floats,
    top_m: Floats,
    grid: Floats,
    sensors: Floats,
    cost_mj: Floats,
    middle_rad: Floats,
    ring: Floats,
    pace: Floats,
    cut_rad: float,
    span_rad: float,
    cells: int,
) -> tuple[Ints, Floats, float, int]:
    """Returns the sensors in slot order, their slots, the worth of a second freed, and the work done.

    The lap is opened at `cut_rad`, and no slot strays more than `span_rad` from its place in the queue.
    """
    bids, critical = collect(link, sensors, cost_mj, middle_rad, ring, pace)
    tabulate(link, top_m, grid, sensors, ring, pace, bids)
    power_a_rad = link[FULL] / pace[SWEEP]
    place_keys(bids, middle_rad, 0.03 * max(power_a_rad, critical), cut_rad)
    keys = np.empty(len(bids))
    for j in range(len(bids)):
        key_rad = (bids[j, KEY] - cut_rad) % math.tau if bids[j, LEFT] >= 0 else math.inf
        bids[j, BEARING] += key_rad - bids[j, KEY] if bids[j, LEFT] >= 0 else 0.0
        keys[j] = bids[j, KEY] = key_rad
    cells = max(cells, min(len(bids), MAX_CELLS))
    span_rad = min(span_rad, math.pi * MAX_STEPS / (cells * max(len(bids), 1)))
    chosen, middles_rad, steps = _best_chain(bids, ranking(keys), critical, power_a_rad, span_rad, cells)

    members, slots, count = np.empty(len(chosen), np.int64), np.empty((len(chosen), 4)), 0
    for n in range(len(chosen)):
        j, middle = chosen[n], middles_rad[n] + cut_rad
        i, distance_m = int(bids[j, SENSOR]), bids[j, DISTANCE]
        keys[j] = math.nan
        if len(top_m) and arc_hidden(
            top_m,
            grid,
            sensors[i, X],
            sensors[i, Y],
            sensors[i, Z] + link[ANTENNA],
            ring,
            middle,
            bids[j, WIDTH],
        ):
            continue
        angle_rad = min(abs(wrapped(middles_rad[n] - bids[j, BEARING])) + bids[j, WIDTH] / 2, math.pi)
        across_m2 = distance_m**2 + ring[2] ** 2 - 2 * distance_m * ring[2] * math.cos(angle_rad)
        needed, airtime_s = (
            needed_mw(link, across_m2, ring[3] - sensors[i, Z]),
            sensors[i, DEMAND] / pace[RATE],
        )
        members[count], slots[count, MIDDLE], slots[count, NEEDED] = i, middle, needed
        slots[count, WORTH] = sensors[i, WEIGHT] * worth_mj(link, airtime_s, needed, needed)
        slots[count, SCORE] = sensors[i, WEIGHT] * worth_mj(
            link, airtime_s, needed, settable_mw(link, needed)
        )
        count += 1

    # The best of the unserved who were left out would take any airtime that came free.
    room_rad, refill_mj = REFILL_SHARE * math.tau, 0.0
    for j in range(len(bids)):
        if not math.isnan(keys[j]) and bids[j, COST] == 0 and room_rad > 0:
            refill_mj += bids[j, DENSITY] * min(bids[j, WIDTH], room_rad)
            room_rad -= bids[j, WIDTH]
    work = steps + (400 if len(top_m) else 120) * len(bids) + 3 * len(sensors)
    return members[:count], slots[:count], refill_mj * pace[SWEEP] / (REFILL_SHARE * math.tau), work


@compiled
def _best_chain(
    bids: Floats, queue: Ints, critical: float, power_a_rad: float, span_rad: float, cells: int
) -> tuple[Ints, Floats, int]:
    """Offer each bid in turn a slot after every chain of slots so far.

    Each cell of the lap keeps the best chain that ends in it, with its exact end, so widths are never
    rounded. Within a cell, a chain that ends later pays for the angle that it wastes.
    """
    cell_rad = math.tau / cells
    value_mj, end_rad, last = np.zeros(cells + 1), np.zeros(cells + 1), np.empty(cells + 1, np.int64)
    last[0] = -1
    room = len(bids) * (min(int(2 * span_rad / cell_rad), cells) + 5)
    links, starts_rad = np.empty((room, 2), np.int32), np.empty(room)  # the slot before, and the bid
    nodes, filled, steps = 0, 0, 0
    for j in queue:
        if bids[j, LEFT] < 0:
            break
        width_rad, centred_rad = bids[j, WIDTH], bids[j, BEARING] - bids[j, WIDTH] / 2
        own_rad = bids[j, KEY] - width_rad / 2
        first_rad, last_rad = (
            max(own_rad - span_rad, 0.0),
            min(own_rad + span_rad, math.tau - width_rad) + FIT_RAD,
        )
        if bids[j, LEFT] < math.pi or bids[j, RIGHT] < math.pi:
            first_rad, last_rad = (
                max(first_rad, centred_rad - bids[j, LEFT]),
                min(last_rad, centred_rad + bids[j, RIGHT]),
            )
        if first_rad > last_rad:
            continue
        own_rad = min(max(own_rad, first_rad), last_rad)
        top = min(math.ceil((last_rad + width_rad) / cell_rad), cells)
        for cell in range(filled + 1, top + 1):
            value_mj[cell], end_rad[cell], last[cell] = value_mj[filled], cell * cell_rad, last[filled]
        filled = max(filled, top)
        waste_mj = max(critical, min(power_a_rad, 0.9 * bids[j, DENSITY]))

        # Its own exact place is on offer too, after the best chain that ends in time.
        own_cell = min(math.ceil(own_rad / cell_rad), cells)
        own_cell -= end_rad[own_cell] > own_rad
        own_mj, own_last = value_mj[own_cell], last[own_cell]
        low, high = int(first_rad / cell_rad), min(math.ceil(last_rad / cell_rad), cells)
        for cell in range(high, low - 2, -1):
            if cell >= low:
                start_rad, total_mj, before = end_rad[cell], value_mj[cell], last[cell]
                if not first_rad <= start_rad <= last_rad:
                    continue
            else:
                start_rad, total_mj, before = own_rad, own_mj, own_last
            offset_rad = abs(start_rad - centred_rad)
            total_mj += gain_mj(bids, j, min(offset_rad, abs(math.tau - offset_rad)))
            stop_rad = start_rad + width_rad
            target = min(max(math.ceil(stop_rad / cell_rad - 1e-7), 1), cells)
            if (
                total_mj - value_mj[target] > waste_mj * (stop_rad - end_rad[target]) * (target < cells)
                and total_mj > value_mj[target - 1]
            ):
                links[nodes, 0], links[nodes, 1], starts_rad[nodes] = before, j, start_rad
                value_mj[target], end_rad[target], last[target] = total_mj, stop_rad, nodes
                nodes += 1
        for cell in range(low + 1, filled + 1):
            if value_mj[cell - 1] > value_mj[cell]:
                value_mj[cell], end_rad[cell], last[cell] = (
                    value_mj[cell - 1],
                    cell * cell_rad,
                    last[cell - 1],
                )
        steps += filled - low + 3 * (high - low)

    count, node = 0, last[filled]
    while node >= 0:
        count, node = count + 1, links[node, 0]
    chosen, middles_rad, node = np.empty(count, np.int64), np.empty(count), last[filled]
    for place in range(count - 1, -1, -1):
        chosen[place] = links[node, 1]
        middles_rad[place] = starts_rad[node] + bids[chosen[place], WIDTH] / 2
        node = links[node, 0]
    return chosen, middles_rad, steps // 3
