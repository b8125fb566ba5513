"""A radio channel for each aircraft."""

import numpy as np

from loiterplan_core.errors import UnsafePlanError
from loiterplan_core.rings.model import Solution
from loiterplan_core.rings.problem import Problem

SPARE_DB = 1.0  # a power step taken after rounding must not break the rule


class NoChannelError(UnsafePlanError):
    """More aircraft hear each other's sensors than there are channels."""


def assign_channels(
    problem: Problem, solution: Solution, flying: list[int], offered: list[int] | None
) -> list[int]:
    """Each its own while they last. Beyond that, aircraft share only if neither hears the other's sensors."""
    if offered is None:
        return list(range(1, len(flying) + 1))
    if len(flying) <= len(offered):
        return offered[: len(flying)]

    radio = problem.radio
    hears = np.zeros((len(problem.fleet),) * 2, dtype=bool)
    for lap in solution.laps:
        served = np.flatnonzero(lap.uav >= 0)
        loud_mw = radio.settable_mw(lap.needed_mw[served]) * 10 ** ((radio.margin_db + SPARE_DB) / 10)
        for uav in flying:
            ring = solution.rings[uav]
            if ring is not None:
                hears[uav, lap.uav[served[loud_mw >= problem.closest_mw(ring, served)]]] = True
    clash = (hears | hears.T)[np.ix_(flying, flying)]

    # DSATUR: colour next the aircraft with the fewest channels left.
    picks = np.full(len(flying), -1)
    for _ in flying:
        barred = {int(k): set(picks[clash[k]].tolist()) - {-1} for k in np.flatnonzero(picks < 0)}
        k = max(barred, key=lambda k: (len(barred[k]), clash[k].sum()))
        free = set(range(len(offered))) - barred[k]
        if not free:
            raise NoChannelError(
                f"{len(flying)} aircraft are too close together to share the radio's channels, of which it "
                f"has {len(offered)}. Use --uavs {len(offered)}, or list more under radio.channels."
            )
        picks[k] = min(free)
    return [offered[pick] for pick in picks]
