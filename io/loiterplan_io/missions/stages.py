"""What an aircraft is doing while a mission item is the current one."""

from typing import Literal, NamedTuple

from loiterplan_io.missions.items import Item

Part = Literal["home", "takeoff", "leg", "laps", "climb", "return", "landing", "hold"]


class Stage(NamedTuple):
    """A mission item, and the part of the flight that it belongs to.

    A "leg" leads to the waypoint at `step`. "laps" and "climb" circle the ring at `step`, and a ring may
    have several items. An item that only sets something belongs to the next item that is flown.
    """

    item: Item
    part: Part
    step: int | None = None  # an index into the flight's steps; None after the last, and in a return path
    path: int | None = None  # an index into the flight's return paths, for a return and for its landing
