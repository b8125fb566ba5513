"""Collision-free scheduling (28), solved exactly."""

import heapq

import numpy as np

from loiterplan_core.arrays import TAU, Floats


def schedule(ideal_rad: Floats, width_rad: Floats, weight: Floats | None = None) -> Floats:
    """Middles of slots that do not overlap, keep the sensors' order, and move least in all.

    The widths must fit in one turn. Less the room that earlier slots take, the middles must not decrease
    and may span only the lap's spare angle: an L1 isotonic regression, clipped to the best such window.
    """
    if not len(ideal_rad):
        return np.empty(0)
    order = np.argsort(ideal_rad % TAU, kind="stable")
    width = width_rad[order]
    pull = np.ones(len(order)) if weight is None else weight[order]
    taken = np.cumsum(width) - width / 2
    target = ideal_rad[order] % TAU - taken
    spare = max(TAU - float(width.sum()), 0.0)
    free = _isotonic_l1(target, pull)

    # The cost is convex in the window's lower edge, and bends only at these values.
    corners = np.unique(np.concatenate([target, target - spare]))
    low, high = 0, len(corners) - 1
    while low < high:
        split = (low + high) // 2
        edge = (corners[split] + corners[split + 1]) / 2
        clipped = np.clip(free, edge, edge + spare)
        moving = (free < edge) | (free > edge + spare)
        if np.sum((pull * np.sign(clipped - target))[moving]) < 0:
            low = split + 1
        else:
            high = split
    middle_rad = np.empty(len(order))
    middle_rad[order] = (np.clip(free, corners[low], corners[low] + spare) + taken) % TAU
    return middle_rad


def _isotonic_l1(target: Floats, weight: Floats) -> Floats:
    """The non-decreasing sequence nearest to `target`, by keeping the corners of each prefix's cost."""
    corners: list[tuple[float, float]] = []  # (-position, change of slope), rightmost first
    best = []
    for value, pull in zip(target.tolist(), weight.tolist(), strict=True):
        heapq.heappush(corners, (-value, 2 * pull))
        while corners[0][1] <= pull:
            pull -= heapq.heappop(corners)[1]
        corners[0] = (corners[0][0], corners[0][1] - pull)
        best.append(-corners[0][0])
    return np.minimum.accumulate(best[::-1])[::-1]
