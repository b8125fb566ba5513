"""Compare the items that an aircraft holds with those sent, allowing only for harmless storage."""

import math

from loiterplan_io.missions.items import Command, Frame, Item
from loiterplan_io.plan.records import Autopilot

# The parameters that decide the flight. The others are dropped or read back with a default.
_KEPT: dict[int, tuple[int, ...]] = {
    Command.WAYPOINT: (1, 2, 3),
    Command.LOITER_TURNS: (1, 3, 4),
    Command.LOITER_TIME: (1, 2, 3, 4),
    Command.LOITER_TO_ALT: (2, 4),
    Command.DO_CHANGE_SPEED: (1, 2),
    Command.FENCE_INCLUSION_VERTEX: (1,),
    Command.FENCE_EXCLUSION_VERTEX: (1,),
}
_KEPT_BY: dict[Autopilot, dict[int, tuple[int, ...]]] = {
    "ardupilot": _KEPT | {Command.TAKEOFF: (1,)},
    "px4": _KEPT | {Command.LOITER_TO_ALT: (1, 2, 4)},
}
_ABOVE_HOME_FRAMES = (3, 6)  # 6 is the same frame's name in integer messages


def first_difference(sent: list[Item], held: list[Item], autopilot: Autopilot, skip: int = 0) -> str | None:
    """None if they agree. The first `skip` items are counted but not compared."""
    if len(held) != len(sent):
        return f"it holds {len(held)} items, not {len(sent)}"
    for seq in range(skip, len(sent)):
        difference = _difference(sent[seq], held[seq], _KEPT_BY[autopilot])
        if difference:
            return f"item {seq}, {sent[seq].name}, {difference}"
    return None


def _difference(sent: Item, held: Item, kept: dict[int, tuple[int, ...]]) -> str | None:
    if held.command != sent.command:
        return f"became {held.name}"
    for number in kept.get(sent.command, ()):
        wanted, found = sent.params[number - 1], held.params[number - 1]
        if not math.isclose(found, wanted, rel_tol=1e-6, abs_tol=1e-3):
            return f"has parameter {number} = {found:g}, not {wanted:g}"
    if sent.frame == Frame.NO_POSITION:
        return None
    if max(abs(held.lat - sent.lat), abs(held.lon - sent.lon)) > 1.5e-7:
        return f"lies at {held.lat:.7f},{held.lon:.7f}, not {sent.lat:.7f},{sent.lon:.7f}"
    if sent.frame == Frame.ABOVE_HOME:
        if held.frame not in _ABOVE_HOME_FRAMES:
            return f"has its altitude in frame {held.frame}, not above home"
        if not math.isclose(held.altitude_m, sent.altitude_m, abs_tol=0.015):  # cut to centimetres
            return f"is at {held.altitude_m:g} m, not {sent.altitude_m:g} m"
    return None
