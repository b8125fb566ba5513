"""The best slots for one ring: which sensors, and where."""

import math
from typing import NamedTuple

import numpy as np

from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.flight.steps import Ring
from loiterplan_core.jit import compiled
from loiterplan_core.link.sight_lines import arc_hidden
from loiterplan_core.monitor.refine.arrays import Table, ranking, wrapped
from loiterplan_core.monitor.refine.bids import invite, queue_up, tabulate
from loiterplan_core.monitor.refine.chain import Cut, best_chain
from loiterplan_core.monitor.refine.link import Link, across_m2, antenna, needed_mw, settable_mw, worth_mj
from loiterplan_core.rings.model import Pace

MAX_CELLS, MAX_STEPS = 4096, 3_000_000
REFILL_SHARE = 0.05


class Packing(NamedTuple):
    """The slots of one ring."""

    members: Ints
    middle_rad: Floats
    needed_mw: Floats
    worth_mj: Floats  # takes any power as settable, which guides the search
    score_mj: Floats  # exact
    refill_mw: float  # what the ring could make of a second that came free


@compiled
def pack(
    link: Link,
    top_m: Floats,
    grid: Floats,
    sensors: Table,
    cost_mj: Floats,
    middle_rad: Floats,
    ring: Ring,
    pace: Pace,
    cut: Cut,
) -> tuple[Ints, Floats, float, int]:
    """Returns the members, the next four fields of a `Packing` as rows, its `refill_mw`, and the work done.

    `cost_mj` is what each sensor gives up elsewhere; `middle_rad` is NaN for all but the ring's own.
    """
    bids, critical_mj = invite(link, sensors, cost_mj, middle_rad, ring, pace)
    tabulate(link, top_m, grid, sensors, ring, pace, bids)
    full_mj = link.full_mw / pace.sweep_rad_s
    queue_up(bids, middle_rad, 0.03 * max(full_mj, critical_mj), cut.at_rad)
    queue = _from_the_cut(bids, cut.at_rad)

    cells = max(cut.cells, min(len(bids), MAX_CELLS))
    span_rad = min(cut.span_rad, math.pi * MAX_STEPS / (cells * max(len(bids), 1)))
    chosen, middles_rad, work = best_chain(bids, queue, critical_mj, full_mj, span_rad, cells)

    members, slots = np.empty(len(chosen), np.int64), np.empty((4, len(chosen)))
    count = 0
    for n in range(len(chosen)):
        bid = bids[chosen[n]]
        sensor = sensors[bid.sensor]
        middle = middles_rad[n] + cut.at_rad
        if len(top_m) and arc_hidden(top_m, grid, antenna(link, sensor), ring, middle, bid.width_rad):
            continue
        angle_rad = abs(wrapped(middles_rad[n] - bid.bearing_rad)) + bid.width_rad / 2
        far_m2 = across_m2(pace, bid.distance_m, angle_rad)
        needed = needed_mw(link, far_m2, ring.altitude_m - sensor.z_m, sensor.loss)
        worth = worth_mj(link, sensor, needed, needed)
        score = worth_mj(link, sensor, needed, settable_mw(link, needed))
        members[count] = bid.sensor
        for row, value in enumerate((middle, needed, worth, score)):
            slots[row, count] = value
        count += 1

    work += (400 if len(top_m) else 120) * len(bids) + 3 * len(sensors)
    return members[:count], slots[:, :count], _refill_mw(bids, chosen, pace), work


@compiled
def _from_the_cut(bids: Table, cut_rad: float) -> Ints:
    """Count the bids' bearings from the cut, and return their order, with the withdrawn last."""
    keys = np.empty(len(bids))
    for j in range(len(bids)):
        bid = bids[j]
        keys[j] = math.inf
        if bid.left_rad >= 0:
            keys[j] = (bid.queue_rad - cut_rad) % math.tau
            bid.bearing_rad += keys[j] - bid.queue_rad
            bid.queue_rad = keys[j]
    return ranking(keys)


@compiled
def _refill_mw(bids: Table, chosen: Ints, pace: Pace) -> float:
    """The best of the unserved who were left out would take any airtime that came free."""
    left_out = np.ones(len(bids), np.bool_)
    for j in chosen:
        left_out[j] = False
    room_rad, refill_mj = REFILL_SHARE * math.tau, 0.0
    for j in range(len(bids)):
        if left_out[j] and bids[j].cost_mj == 0 and room_rad > 0:
            refill_mj += bids[j].density_mj * min(bids[j].width_rad, room_rad)
            room_rad -= bids[j].width_rad
    return refill_mj * pace.sweep_rad_s / (REFILL_SHARE * math.tau)


def within_calls(packing: Packing, cost_mj: Floats, most_slots: float) -> Packing:
    """Only the slots that gain most, where the gateway may not call them all."""
    if len(packing.members) <= most_slots:
        return packing
    gain_mj = packing.score_mj - cost_mj[packing.members]
    best = np.sort(np.argsort(-gain_mj, kind="stable")[: int(most_slots)])
    members, middle_rad, needed, worth, score, refill_mw = packing
    return Packing(members[best], middle_rad[best], needed[best], worth[best], score[best], refill_mw)
