"""The best chain of slots round a lap that has been cut open, by dynamic programming.

Bids are taken in their queue's order. Let best_j[c] be the greatest gain of a chain of slots, drawn from the
first j bids, that ends by cell c. With w the width of bid j and s the start of its slot,

    best_j[c] = max(best_j-1[c],  best_j[c - 1],  best_j-1[cell of s] + gain_j(s) over all s + w in cell c)

Each cell keeps its chain's exact end, and a slot starts at such an end, so widths are never rounded. Of two
chains that end in one cell, the later pays for the angle that it wastes.
"""

import math
from typing import NamedTuple

import numpy as np

from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.jit import compiled
from loiterplan_core.monitor.refine.arrays import Row, Table
from loiterplan_core.monitor.refine.bids import gain_mj

FIT_RAD = 1e-9  # a lap that is exactly full must not fail on rounding
NO_SLOT = -1

CELL = np.dtype([("gain_mj", float), ("end_rad", float), ("last", np.int64)])  # `last` is a row of SLOT
SLOT = np.dtype([("before", np.int32), ("bid", np.int32), ("start_rad", float)])


class Cut(NamedTuple):
    """How a lap is opened for packing."""

    at_rad: float
    span_rad: float  # no slot strays farther than this from its place in the queue
    cells: int


@compiled
def best_chain(
    bids: Table, queue: Ints, critical_mj: float, full_mj: float, span_rad: float, count: int
) -> tuple[Ints, Floats, int]:
    """Returns the chosen bids in order, their slots' middles, and the work done.

    `critical_mj` and `full_mj` are what a radian is worth to the last bid that fits, and at full power.
    """
    cell_rad = math.tau / count
    cells = np.empty(count + 1, CELL)
    cells[0].gain_mj, cells[0].end_rad, cells[0].last = 0.0, 0.0, NO_SLOT
    slots = np.empty(len(bids) * (min(int(2 * span_rad / cell_rad), count) + 5), SLOT)
    made, filled, work = 0, 0, 0
    for j in queue:
        bid = bids[j]
        if bid.left_rad < 0:
            break
        first_rad, last_rad = _starts_rad(bid, span_rad)
        if first_rad > last_rad:
            continue
        top = min(math.ceil((last_rad + bid.width_rad) / cell_rad), count)
        for cell in range(filled + 1, top + 1):
            _inherit(cells[cell], cells[filled], cell * cell_rad)
        filled = max(filled, top)

        waste_mj = max(critical_mj, min(full_mj, 0.9 * bid.density_mj))
        made = _offer(cells, slots, made, bid, j, first_rad, last_rad, waste_mj)

        low, high = int(first_rad / cell_rad), min(math.ceil(last_rad / cell_rad), count)
        for cell in range(low + 1, filled + 1):
            if cells[cell - 1].gain_mj > cells[cell].gain_mj:
                _inherit(cells[cell], cells[cell - 1], cell * cell_rad)
        work += filled - low + 3 * (high - low)
    chosen, middles_rad = _traced(bids, slots, cells[filled].last)
    return chosen, middles_rad, work // 3


@compiled
def _starts_rad(bid: Row, span_rad: float) -> tuple[float, float]:
    """The first and the last place at which the bid's slot may start."""
    queued_rad = bid.queue_rad - bid.width_rad / 2
    first_rad = max(queued_rad - span_rad, 0.0)
    last_rad = min(queued_rad + span_rad, math.tau - bid.width_rad) + FIT_RAD
    if bid.left_rad < math.pi or bid.right_rad < math.pi:
        centred_rad = bid.bearing_rad - bid.width_rad / 2
        first_rad = max(first_rad, centred_rad - bid.left_rad)
        last_rad = min(last_rad, centred_rad + bid.right_rad)
    return first_rad, last_rad


@compiled
def _inherit(cell: Row, earlier: Row, end_rad: float) -> None:
    """A chain that ends earlier also ends by this cell, after an idle arc."""
    cell.gain_mj, cell.end_rad, cell.last = earlier.gain_mj, end_rad, earlier.last


@compiled
def _offer(
    cells: Table,
    slots: Table,
    made: int,
    bid: Row,
    j: int,
    first_rad: float,
    last_rad: float,
    waste_mj: float,
) -> int:
    """Try the bid's slot after each chain, latest first so that none takes it twice. Returns `made`."""
    count = len(cells) - 1
    cell_rad = math.tau / count
    width_rad = bid.width_rad
    centred_rad = bid.bearing_rad - width_rad / 2

    # Its own exact place is on offer too, after the best chain that ends in time. That is tried last.
    own_rad = min(max(bid.queue_rad - width_rad / 2, first_rad), last_rad)
    own_cell = min(math.ceil(own_rad / cell_rad), count)
    own_cell -= cells[own_cell].end_rad > own_rad
    own = own_rad, cells[own_cell].gain_mj, cells[own_cell].last

    low, high = int(first_rad / cell_rad), min(math.ceil(last_rad / cell_rad), count)
    for cell in range(high, low - 2, -1):
        if cell >= low:
            start_rad, total_mj, before = cells[cell].end_rad, cells[cell].gain_mj, cells[cell].last
            if not first_rad <= start_rad <= last_rad:
                continue
        else:
            start_rad, total_mj, before = own
        offset_rad = abs(start_rad - centred_rad)
        total_mj += gain_mj(bid, min(offset_rad, abs(math.tau - offset_rad)))
        end_rad = start_rad + width_rad
        target = min(max(math.ceil(end_rad / cell_rad - 1e-7), 1), count)
        holder = cells[target]
        wasted_mj = waste_mj * (end_rad - holder.end_rad) * (target < count)
        if total_mj - holder.gain_mj > wasted_mj and total_mj > cells[target - 1].gain_mj:
            slots[made].before, slots[made].bid, slots[made].start_rad = before, j, start_rad
            holder.gain_mj, holder.end_rad, holder.last = total_mj, end_rad, made
            made += 1
    return made


@compiled
def _traced(bids: Table, slots: Table, last: int) -> tuple[Ints, Floats]:
    """The bids of the chain that ends in the slot `last`, and their middles."""
    count, slot = 0, last
    while slot != NO_SLOT:
        count += 1
        slot = slots[slot].before
    chosen, middles_rad = np.empty(count, np.int64), np.empty(count)
    slot = last
    for place in range(count - 1, -1, -1):
        chosen[place] = slots[slot].bid
        middles_rad[place] = slots[slot].start_rad + bids[chosen[place]].width_rad / 2
        slot = slots[slot].before
    return chosen, middles_rad
