"""Whether the autopilot will fly the mission that it holds, and from its takeoff.

PX4 stores a mission first, and judges it afterwards against its home, fence and parameters.
"""

from enum import Enum, auto

from pymavlink.dialects.v20 import common as mavlink

from loiterplan_io.mavlink.link import Link
from loiterplan_io.mavlink.queries import read_messages, request_message
from loiterplan_io.mavlink.readback import first_difference
from loiterplan_io.mavlink.transfer import Store, count_items, fetch_items
from loiterplan_io.mavlink.voices import Message
from loiterplan_io.missions.items import Item

PX4_REPORTS_VERDICT = (1, 17)
REJECTIONS = ("Mission rejected", "Geofence violation for waypoint")


class Verdict(Enum):
    ACCEPTED = auto()
    REJECTED = auto()
    NO_POSITION = auto()  # it will judge once it has one
    UNTOLD = auto()


def px4_holds(link: Link, items: list[Item]) -> bool:
    """PX4 ignores a mission that it already holds, and keeps its earlier verdict and its place in it."""
    patience_s = link.timing.patience_s
    if count_items(link, Store.MISSION, patience_s) != len(items):
        return False
    return first_difference(items, fetch_items(link, Store.MISSION, patience_s), "px4") is None


def px4_verdict(link: Link, firmware: tuple[int, int] | None) -> tuple[Verdict, Message | None]:
    """With its latest MISSION_CURRENT."""
    current = _settled(link)
    if _state(current) == mavlink.MISSION_STATE_NO_MISSION and not _objects(link):
        has_home = bool(read_messages(link, "HOME_POSITION"))
        current = _settled(link) or current  # a slow card, or a fix that has only just come
        if not has_home and _state(current) == mavlink.MISSION_STATE_NO_MISSION and not _objects(link):
            return Verdict.NO_POSITION, current
    if _objects(link):
        return Verdict.REJECTED, current
    if _state(current) > mavlink.MISSION_STATE_NO_MISSION:
        return Verdict.ACCEPTED, current
    reliable = firmware is None or firmware >= PX4_REPORTS_VERDICT
    rejected = reliable and _state(current) == mavlink.MISSION_STATE_NO_MISSION
    return Verdict.REJECTED if rejected else Verdict.UNTOLD, current


def skips_takeoff(current: Message | None, takeoff_seq: int) -> bool:
    """ArduPlane keeps its place through an upload, unless its last mission was complete."""
    if current is None or _state(current) == mavlink.MISSION_STATE_COMPLETE:
        return False
    return bool(takeoff_seq < current.seq < 0xFFFF)


def _settled(link: Link) -> Message | None:
    """The last of a few, since the first may still speak of the mission before."""

    def request() -> None:
        request_message(link, mavlink.MAVLINK_MSG_ID_MISSION_CURRENT)

    messages = link.ask(request, link.timing.heartbeat_s, link.timing.listen_s)
    heard = [message for message in messages if message.get_type() == "MISSION_CURRENT"]
    return heard[-1] if heard else read_messages(link, "MISSION_CURRENT").get("MISSION_CURRENT")


def _state(current: Message | None) -> int:
    return int(current.mission_state if current else mavlink.MISSION_STATE_UNKNOWN)


def _objects(link: Link) -> bool:
    return any(text.startswith(REJECTIONS) for text in link.remarks.latest())
