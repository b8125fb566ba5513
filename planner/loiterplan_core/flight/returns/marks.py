"""The points of a return path, as ArduPlane searches them.

ArduPlane finds the nearest leg between two points that follow one another, and flies straight to the first
step at or after that leg's end. A *marker* is a point that is searched and never flown to. A ring's own item
lies at its centre, so markers stand for the ring, and the search is stopped before it reaches that item.
"""

import math
from typing import NamedTuple

from loiterplan_core.arrays import TAU
from loiterplan_core.flight.steps import Circling, Steps, Waypoint

SMALL_RING_M = 200.0
MAX_SEARCHED = 1000  # ArduPlane gives up its search after reading this many items
ENDING_ITEMS = 3  # a landing marker, the approach circle and the touchdown


class Mark(NamedTuple):
    point: Waypoint
    leads_to: int  # an index into the path
    is_marker: bool


def ring_sides(radius_m: float) -> int:
    return 6 if radius_m <= SMALL_RING_M else 12


def chains(path: Steps) -> list[list[Mark]]:
    """The lines that are searched. Each ends at a ring of the path, or at its last waypoint."""
    found: list[list[Mark]] = [[]]
    for index, step in enumerate(path):
        if isinstance(step, Circling):
            found[-1] += [Mark(corner, index, True) for corner in _polygon(path, index)]
            found.append([Mark(_after_ring(path, index), index + 1, True)])
        else:
            # The first waypoint only begins the first leg, so that no aircraft turns back to reach it.
            found[-1].append(Mark(step, max(index, 1), index == 0))
    return found


def path_items(path: Steps) -> int:
    """A ring also takes its own item, and one that stops the search."""
    lines = chains(path)
    return sum(map(len, lines)) + 2 * (len(lines) - 1) + ENDING_ITEMS


def searched_items(path: Steps) -> int:
    """Every marker starts a search that runs to the end of its chain."""
    return sum(
        len(chain) - number + 1
        for chain in chains(path)
        for number, mark in enumerate(chain)
        if mark.is_marker
    )


def _entry_altitude_m(path: Steps, index: int) -> float:
    step = path[max(index - 1, 0)]
    return step.ring.altitude_m if isinstance(step, Circling) else step.altitude_m


def _polygon(path: Steps, index: int) -> list[Waypoint]:
    """A climb is marked half way up, so that an aircraft that is still low is nearest to the ring."""
    circling, entry = path[index], path[index - 1] if index else None
    assert isinstance(circling, Circling) and not isinstance(entry, Circling)
    sides = ring_sides(circling.ring.radius_m)
    first_rad = 0.0 if entry is None else circling.bearing_rad(entry)
    altitude_m = (_entry_altitude_m(path, index) + circling.ring.altitude_m) / 2
    return [
        circling.at(first_rad + circling.sense * TAU * corner / sides)._replace(altitude_m=altitude_m)
        for corner in range(0 if entry is None else 1, sides + 1)
    ]


def _after_ring(path: Steps, index: int) -> Waypoint:
    """The ring's exit. After a climb it is a point farther on, for the same reason."""
    circling, following = path[index], path[index + 1]
    assert isinstance(circling, Circling) and isinstance(following, Waypoint)
    leaving = circling.at(circling.exit_rad(following))
    if abs(circling.ring.altitude_m - _entry_altitude_m(path, index)) < 1:
        return leaving
    share = min(circling.ring.radius_m / max(math.dist(leaving[:2], following[:2]), 1), 0.75)
    return Waypoint(*(near + share * (far - near) for near, far in zip(leaving, following, strict=True)))
