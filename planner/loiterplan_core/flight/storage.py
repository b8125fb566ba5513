"""How many mission items a flight takes, so that flights can be cut to fit an autopilot."""

import math

from loiterplan_core.flight.returns.marks import ring_sides
from loiterplan_core.flight.steps import Circling, Steps

MAX_ITEMS = 500  # PX4's default; ArduPlane holds about 700 on most boards
MAX_TURNS = 255  # ArduPlane keeps a count of laps in one byte
FIXED_ITEMS = 7  # home, the takeoff, two changes of speed, and the landing
SHORT_RETURN_ITEMS = 24  # the return paths near home, which every flight has


def flight_items(steps: Steps) -> int:
    """The most items that either autopilot needs for a flight, without its return paths."""
    laps = [step.laps for step in steps if isinstance(step, Circling)]
    return FIXED_ITEMS + len(steps) + sum(math.ceil(count / MAX_TURNS) for count in laps)


def most_items(steps: Steps, open_ground: bool) -> int:
    """The room to keep for a flight and its returns. A flight fits if this is at most MAX_ITEMS.

    Over open ground, which is flat and has no zones, a return flies straight home. Elsewhere it may have to
    follow the flight's whole track.
    """
    items = flight_items(steps) + SHORT_RETURN_ITEMS
    if open_ground:
        return items
    rings = (step.ring for step in steps if isinstance(step, Circling))
    return items + len(steps) + sum(ring_sides(ring.radius_m) + 2 for ring in rings)
