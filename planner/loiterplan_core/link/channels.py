"""A radio channel for each aircraft."""

from collections.abc import Callable

import numpy as np

from loiterplan_core.arrays import Bools, Floats
from loiterplan_core.errors import UnsafePlanError
from loiterplan_core.link.radio import Radio

SPARE_DB = 1.0  # a power step taken after rounding must not break the rule


class NoChannelError(UnsafePlanError):
    """More aircraft hear each other's sensors than there are channels."""


def overheard(radio: Radio, power_mw: Floats, needed_mw: Floats) -> Bools:
    """Whether a slot's power reaches the sensitivity of an aircraft whose own link needs `needed_mw`."""
    return np.asarray(power_mw * 10 ** ((radio.margin_db + radio.slack_db + SPARE_DB) / 10) >= needed_mw)


def share_channels(aircraft: int, offered: list[int] | None, hearing: Callable[[], Bools]) -> list[int]:
    """Each its own while they last. Beyond that, aircraft share only if neither hears the other's sensors.

    `hearing` gives a matrix of who hears whose, and is called only if channels must be shared.
    """
    if offered is None:
        return list(range(1, aircraft + 1))
    if aircraft <= len(offered):
        return offered[:aircraft]
    hears = hearing()
    clash = hears | hears.T

    # DSATUR: colour next the aircraft with the fewest channels left.
    picks = np.full(aircraft, -1)
    for _ in range(aircraft):
        barred = {int(k): set(picks[clash[k]].tolist()) - {-1} for k in np.flatnonzero(picks < 0)}
        k = max(barred, key=lambda k: (len(barred[k]), clash[k].sum()))
        free = set(range(len(offered))) - barred[k]
        if not free:
            raise NoChannelError(
                f"{aircraft} aircraft are too close together to share the radio's channels, of which it "
                f"has {len(offered)}. Use --uavs {len(offered)}, or list more under radio.channels."
            )
        picks[k] = min(free)
    return [offered[pick] for pick in picks]
