"""Where two flights come too close, and so which delays between their launches are barred."""

from itertools import pairwise

import numpy as np

from loiterplan_core.airspace.limits import Limits
from loiterplan_core.arrays import Ints
from loiterplan_core.flight.performance import TURBULENCE_S
from loiterplan_core.flight.timing import Window
from loiterplan_core.flight.tracks import SPACING_M, Track

LAUNCH_ERROR_S = 15.0
PAD_S = 2 * (LAUNCH_ERROR_S + TURBULENCE_S) + 1  # between two aircraft at one place
SEPARATE_MEETINGS_S = 120.0


def berth_m(limits: Limits) -> float:
    """Both aircraft may stray, so tracks get a wider berth than the rule asks."""
    return limits.horizontal_separation_m + 2 * limits.tracking_error_m + SPACING_M


def meetings(first: Track, second: Track, limits: Limits) -> Window:
    """For each place where they come too close, the delays of the second at which they could meet there."""
    one, two = _close_rows(first, second, limits)
    if not len(one):
        return Window(*np.empty((2, 0, len(first.whole.earliest_s))))
    still_s = first.held.earliest_s[one, 0] - second.held.latest_s[two, 0]
    order = np.argsort(still_s, kind="stable")
    one, two = one[order], two[order]
    from_s = first.held.earliest_s[one] - second.held.latest_s[two]
    to_s = first.held.latest_s[one] - second.held.earliest_s[two]
    # Sorted by delay, the pairs fall into runs. A new meeting starts where all before it have ended.
    ended_s = np.maximum.accumulate(to_s[:, 0])[:-1]
    edges = [0, *(1 + np.flatnonzero(from_s[1:, 0] > ended_s + SEPARATE_MEETINGS_S)), len(one)]
    runs = [slice(start, end) for start, end in pairwise(edges)]
    return Window(
        np.array([from_s[run].min(axis=0) for run in runs]) - PAD_S,
        np.array([to_s[run].max(axis=0) for run in runs]) + PAD_S,
    )


def _close_rows(first: Track, second: Track, limits: Limits) -> tuple[Ints, Ints]:
    """The rows of times at places that are too close, less those whose delays lie between two others'."""
    pairs = first.tree.sparse_distance_matrix(second.tree, berth_m(limits), output_type="ndarray")
    one, two = pairs["i"], pairs["j"]
    apart_m = np.maximum(
        first.lowest_m[one] - second.highest_m[two], second.lowest_m[two] - first.highest_m[one]
    )
    close = apart_m < limits.vertical_separation_m - 1e-6
    close &= bool(limits.horizontal_separation_m and limits.vertical_separation_m)
    keys = np.unique(first.row[one[close]] * len(second.is_between) + second.row[two[close]])
    one, two = np.divmod(keys, len(second.is_between))
    follows = np.diff(keys, prepend=-2, append=-2) == 1
    needed = ~(follows[:-1] & follows[1:] & second.is_between[two])
    return one[needed], two[needed]
