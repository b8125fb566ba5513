"""The MAVLink mission protocol: send a list of items, and fetch one."""

import itertools
import time
from collections.abc import Iterator
from enum import IntEnum
from functools import partial

from pymavlink.dialects.v20 import common as mavlink

from loiterplan_core.errors import LinkError
from loiterplan_io.mavlink.link import Link
from loiterplan_io.mavlink.voices import Message
from loiterplan_io.missions.items import Item

REQUESTS = ("MISSION_REQUEST", "MISSION_REQUEST_INT")  # ArduPlane still asks with the older one
_BUSY = (mavlink.MAV_MISSION_ERROR, mavlink.MAV_MISSION_DENIED)  # PX4's word for it, and ArduPlane's
_LEFT_OVER = (
    mavlink.MAV_MISSION_ACCEPTED,
    mavlink.MAV_MISSION_INVALID_SEQUENCE,
    mavlink.MAV_MISSION_OPERATION_CANCELLED,
)


class Store(IntEnum):
    MISSION = 0
    FENCE = 1
    RALLY = 2


class NotReplacedError(LinkError):
    """The aircraft never began to take a list, so it keeps the one that it had."""


def send_items(link: Link, store: Store, items: list[Item]) -> None:
    """Returns once the aircraft may have them all. Only reading them back shows that it has."""
    timing, last = link.timing, len(items) - 1
    asked = farthest = _begin(link, store, len(items))
    progress_s = time.monotonic()
    while time.monotonic() < progress_s + timing.patience_s:
        _send_item(link, store, asked, items[asked])
        for message in _about(store, link.messages(timing.item_s)):
            # A repeated request is left to the timeout; answering each copy would multiply them.
            if message.get_type() in REQUESTS and asked != message.seq <= last:
                asked = message.seq
                if asked > farthest:
                    farthest, progress_s = asked, time.monotonic()
                break
            if message.get_type() != "MISSION_ACK" or message.type == mavlink.MAV_MISSION_INVALID_SEQUENCE:
                continue
            # If its acceptance is lost, ArduPlane answers the last item, sent again, with a plain error.
            if asked == last and message.type in (mavlink.MAV_MISSION_ACCEPTED, mavlink.MAV_MISSION_ERROR):
                return
            if message.type != mavlink.MAV_MISSION_ACCEPTED:  # which is left over from an earlier transfer
                raise LinkError(
                    f"the aircraft refused the {store.name.lower()} at item {asked}, {items[asked].name}: "
                    f"{_why(message)}."
                )
    if asked < last:
        cause = "is still heard, but stopped answering" if link.is_heard else "fell silent"
        raise LinkError(f"the aircraft {cause} after {farthest} of {len(items)} {store.name.lower()} items.")


def _begin(link: Link, store: Store, count: int) -> int:
    """Announce a list, and return the first item that the aircraft asks for."""
    timing, what = link.timing, f"the {store.name.lower()} of {count} items"
    busy = False
    announce = partial(link.send.mission_count_send, *link.target, count, store)
    for message in _about(store, link.ask(announce, timing.reply_s, timing.patience_s)):
        if message.get_type() in REQUESTS and message.seq < count:
            return int(message.seq)
        if message.get_type() != "MISSION_ACK" or message.type in _LEFT_OVER:
            continue
        if message.type not in _BUSY:
            raise NotReplacedError(f"the aircraft refused {what}: {_why(message)}.")
        busy = True
        _end_transfers(link)
    if busy:
        raise NotReplacedError(
            f"the aircraft refused {what}: it is busy with another transfer. Close any other ground station."
        )
    if link.is_heard:
        raise NotReplacedError(f"the aircraft is still heard, but it never answered the offer of {what}.")
    raise LinkError(f"the aircraft fell silent as it was offered {what}.")


def clear_mission(link: Link) -> None:
    def request() -> None:
        _end_transfers(link)
        link.send.mission_clear_all_send(*link.target, Store.MISSION)

    for message in _about(Store.MISSION, link.ask(request, link.timing.reply_s, link.timing.patience_s)):
        if message.get_type() == "MISSION_ACK" and message.type == mavlink.MAV_MISSION_ACCEPTED:
            return
    raise LinkError("the aircraft did not clear its copy of this mission, and so would not judge it afresh.")


def _end_transfers(link: Link) -> None:
    """PX4 stays busy if our last word in a read was lost, or if an earlier upload of ours was cut short."""
    for store in Store:
        link.send.mission_ack_send(*link.target, mavlink.MAV_MISSION_ACCEPTED, store)
    link.send.mission_ack_send(*link.target, mavlink.MAV_MISSION_OPERATION_CANCELLED, Store.MISSION)


def _about(store: Store, messages: Iterator[Message]) -> Iterator[Message]:
    return (message for message in messages if getattr(message, "mission_type", None) == store)


def count_items(link: Link, store: Store, for_s: float) -> int:
    count = _open_list(link, store, for_s)
    link.send.mission_ack_send(*link.target, mavlink.MAV_MISSION_OPERATION_CANCELLED, store)
    return count


def fetch_items(link: Link, store: Store, for_s: float) -> list[Item]:
    items = [_fetch_item(link, store, seq) for seq in range(_open_list(link, store, for_s))]
    link.send.mission_ack_send(*link.target, mavlink.MAV_MISSION_ACCEPTED, store)
    return items


def _open_list(link: Link, store: Store, for_s: float) -> int:
    """Begin to read a list, and return its length."""
    tries = itertools.count()

    def request() -> None:
        if next(tries):
            _end_transfers(link)
        link.send.mission_request_list_send(*link.target, store)

    refusal = "no answer"
    for message in _about(store, link.ask(request, min(link.timing.reply_s, for_s / 6), for_s)):
        if message.get_type() == "MISSION_COUNT":
            return int(message.count)
        if message.get_type() == "MISSION_ACK" and message.type != mavlink.MAV_MISSION_ACCEPTED:
            refusal = _why(message)  # it may belong to an earlier transfer, so ask on
    raise LinkError(f"the aircraft's {store.name.lower()} could not be read: {refusal}.")


def _send_item(link: Link, store: Store, seq: int, item: Item) -> None:
    current = seq == 0 and store == Store.MISSION
    position = round(item.lat * 1e7), round(item.lon * 1e7), item.altitude_m
    link.send.mission_item_int_send(
        *link.target, seq, item.frame, item.command, int(current), 1, *item.params, *position, store
    )


def _fetch_item(link: Link, store: Store, seq: int) -> Item:
    request = partial(link.send.mission_request_int_send, *link.target, seq, store)
    for m in link.ask(request, link.timing.item_s, link.timing.patience_s):
        if m.get_type() == "MISSION_ITEM_INT" and (m.mission_type, m.seq) == (store, seq):
            return Item(
                m.command, m.frame, (m.param1, m.param2, m.param3, m.param4), m.x / 1e7, m.y / 1e7, m.z
            )
    raise LinkError(f"the aircraft stopped answering at item {seq} while its {store.name.lower()} was read.")


def _why(ack: Message) -> str:
    result = mavlink.enums["MAV_MISSION_RESULT"].get(ack.type)
    return (
        result.name.removeprefix("MAV_MISSION_").replace("_", " ").lower() if result else f"code {ack.type}"
    )
