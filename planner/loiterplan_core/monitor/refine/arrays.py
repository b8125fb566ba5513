"""Small tools for the compiled kernels."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.jit import compiled

# An array with named columns, and one row of it. Compiled code reads a column as `row.name`, at no cost.
Table = NDArray[Any]
Row = Any


@compiled
def wrapped(angle_rad: float) -> float:
    """Into ±π."""
    return angle_rad - math.tau * math.floor(angle_rad / math.tau + 0.5)


@compiled
def ranking(keys: Floats) -> Ints:
    """A stable argsort, by merging. NumPy's takes several times as long to compile."""
    count = len(keys)
    order, merged = np.arange(count), np.empty(count, np.int64)
    run = 1
    while run < count:
        for start in range(0, count, 2 * run):
            middle, end = min(start + run, count), min(start + 2 * run, count)
            left, right = start, middle
            for place in range(start, end):
                if left < middle and (right == end or keys[order[left]] <= keys[order[right]]):
                    merged[place] = order[left]
                    left += 1
                else:
                    merged[place] = order[right]
                    right += 1
        order, merged = merged, order
        run *= 2
    return order
