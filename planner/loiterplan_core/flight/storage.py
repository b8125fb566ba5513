"""How many mission items a flight takes, so that flights can be cut to fit an autopilot."""

import math

from loiterplan_core.flight.steps import Circling, Steps

MAX_ITEMS = 500  # PX4's default; ArduPlane holds about 700 on most boards
MAX_TURNS = 255  # ArduPlane keeps a count of laps in one byte
FIXED_ITEMS = 7  # home, the takeoff, two changes of speed, and the landing
PATH_ITEMS = 4  # a return path's marker and its landing
RING_SIDES = 8  # of the polygon that marks a ring at the start of a return path
SHORT_RETURN_ITEMS = 24  # the return paths near home, which every flight has


def flight_items(steps: Steps) -> int:
    """The most items that either autopilot needs for a flight, without its return paths."""
    laps = [step.laps for step in steps if isinstance(step, Circling)]
    return FIXED_ITEMS + len(steps) + sum(math.ceil(count / MAX_TURNS) for count in laps)


def path_items(path: Steps) -> int:
    return PATH_ITEMS + len(path) + (RING_SIDES if isinstance(path[0], Circling) else 0)


def most_items(steps: Steps, open_ground: bool) -> int:
    """The room to keep for a flight and its returns. A flight fits if this is at most MAX_ITEMS.

    Over open ground, which is flat and has no zones, a return flies straight home. Elsewhere it may have to
    follow the flight's whole track.
    """
    return flight_items(steps) + SHORT_RETURN_ITEMS + (0 if open_ground else len(steps) + 2 * PATH_ITEMS)
