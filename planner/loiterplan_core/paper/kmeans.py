"""K-means centres, where the paper's rings start."""

import numpy as np
from scipy.spatial import cKDTree

from loiterplan_core.arrays import Floats

MAX_STEPS = 40


def kmeans(points_m: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Lloyd's algorithm from a k-means++ start. Centres repeat if there are too few distinct points.

    SciPy's compares every point with every centre, and fails on repeated points; this uses a k-d tree.
    """
    x_m, y_m = np.ascontiguousarray(points_m.T)
    centres = np.empty((count, 2))
    gap_m2 = np.full(len(points_m), np.inf)
    for k in range(count):
        total = np.cumsum(gap_m2 if k else np.ones(len(points_m)))
        centres[k] = points_m[np.searchsorted(total, rng.random() * total[-1])]
        gap_m2 = np.minimum(gap_m2, (x_m - centres[k, 0]) ** 2 + (y_m - centres[k, 1]) ** 2)
    for _ in range(MAX_STEPS):
        nearest = cKDTree(centres).query(points_m)[1]
        size = np.bincount(nearest, minlength=count)[:, None]
        sums = np.column_stack([np.bincount(nearest, axis_m, count) for axis_m in (x_m, y_m)])
        previous, centres = centres, np.where(size > 0, sums / np.maximum(size, 1), centres)
        if np.abs(centres - previous).max() < 0.1:
            break
    return centres
