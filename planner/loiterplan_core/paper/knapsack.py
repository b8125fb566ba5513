"""The 0-1 knapsack of MES stage 1, with real weights."""

import numpy as np

from loiterplan_core.arrays import Bools, Floats, Ints

MAX_STATES = 4096
TOLERANCE = 1e-9


def knapsack(profit: Floats, weight: Floats, capacity: float) -> Bools:
    """The most profitable items that fit. Profits are positive and weights not negative.

    Dynamic programming over undominated (weight, profit) pairs, outwards from the greedy solution and
    pruned by the linear bound, so the cost does not depend on the unit of weight. It is exact unless more
    than `MAX_STATES` pairs survive a step, when the least promising are dropped.
    """
    capacity *= 1 + 1e-12
    chosen = np.asarray(weight <= 0)
    items = np.flatnonzero(~chosen & (weight <= capacity))
    items = items[np.argsort(-profit[items] / weight[items], kind="stable")]
    split = int(np.searchsorted(np.cumsum(weight[items]), capacity, side="right"))
    chosen[items[:split]] = True
    if split < len(items):
        flips = _best_flips(profit[items], weight[items], capacity, split)
        chosen[items[flips]] ^= True
    return chosen


def _best_flips(profit: Floats, weight: Floats, capacity: float, split: int) -> list[int]:
    """Which items to take out of, or add to, the first `split`."""
    density = profit / weight
    weights, profits = weight[:split].sum(keepdims=True), profit[:split].sum(keepdims=True)
    best, best_at = float(profits[0]), (-1, 0)
    linear_bound = best + (capacity - weights[0]) * density[split]
    slack = TOLERANCE * linear_bound
    regret = np.abs(profit - density[split] * weight)  # the least that flipping an item costs the bound
    history: list[tuple[int, int, Ints]] = []
    inside, outside = split - 1, split
    while len(weights) and (inside >= 0 or outside < len(profit)):
        if outside < len(profit) and (inside < 0 or outside - split < split - inside):
            item, sign, outside = outside, 1, outside + 1
        else:
            item, sign, inside = inside, -1, inside - 1
        if linear_bound - regret[item] <= best + slack:
            continue
        before = len(weights)
        weights = np.concatenate([weights, weights + sign * weight[item]])
        profits = np.concatenate([profits, profits + sign * profit[item]])
        order = np.lexsort((-profits, weights))
        record = np.maximum.accumulate(profits[order])
        order = order[np.concatenate([[True], record[1:] > record[:-1]])]
        weights, profits = weights[order], profits[order]
        fitting = int(np.searchsorted(weights, capacity, side="right"))
        if fitting and profits[fitting - 1] > best:
            best, best_at = float(profits[fitting - 1]), (len(history), int(order[fitting - 1]))
        gain = density[outside] if outside < len(profit) else 0.0
        bound = profits + (capacity - weights) * gain
        bound[fitting:] = (
            profits[fitting:] - (weights[fitting:] - capacity) * density[inside] if inside >= 0 else -np.inf
        )
        alive = np.flatnonzero(bound > best + slack)
        if len(alive) > MAX_STATES:
            alive = np.sort(alive[np.argsort(-bound[alive], kind="stable")[:MAX_STATES]])
        history.append((item, before, order[alive]))
        weights, profits = weights[alive], profits[alive]

    flips = []
    last, state = best_at
    for step in range(last, -1, -1):
        item, before, _ = history[step]
        if state >= before:
            flips.append(item)
        if step:
            state = int(history[step - 1][2][state % before])
    return flips
