"""Read an aircraft's parameters and messages. Nothing here changes it."""

import math
import struct
from collections.abc import Iterable

from pymavlink.dialects.v20 import common as mavlink

from loiterplan_io.mavlink.link import Link
from loiterplan_io.mavlink.voices import Message
from loiterplan_io.plan.records import Autopilot


def read_parameters(link: Link, wanted: Iterable[tuple[str, ...]], autopilot: Autopilot) -> dict[str, float]:
    """Each is wanted under any one of its names. One that the aircraft does not answer for is left out."""
    missing, values = set(wanted), {}

    def request() -> None:
        for name in sorted({name for names in missing for name in names}):
            link.send.param_request_read_send(*link.target, name.encode(), -1)

    missed_before = None
    while missing and len(missing) != missed_before:  # a slow radio gets as long as it makes progress
        missed_before = len(missing)
        for message in link.ask(request, 2 * link.timing.item_s, link.timing.optional_s):
            if message.get_type() != "PARAM_VALUE":
                continue
            answered = {names for names in missing if message.param_id in names}
            if answered and math.isfinite(value := _value(message, autopilot)):
                values[message.param_id] = value
            missing -= answered
            if not missing:
                break
    return values


def _value(message: Message, autopilot: Autopilot) -> float:
    if autopilot == "px4" and message.param_type == mavlink.MAV_PARAM_TYPE_INT32:
        return float(struct.unpack("<i", struct.pack("<f", message.param_value))[0])  # an integer's own bytes
    return float(message.param_value)


def read_messages(link: Link, *names: str) -> dict[str, Message]:
    """One message of each name; those that the aircraft does not send are left out."""
    missing, found = {getattr(mavlink, f"MAVLINK_MSG_ID_{name}") for name in names}, {}

    def request() -> None:
        for number in sorted(missing):
            request_message(link, number)

    for message in link.ask(request, link.timing.item_s, link.timing.optional_s):
        if message.get_msgId() in missing:
            missing.remove(message.get_msgId())
            found[message.get_type()] = message
            if not missing:
                break
    return found


def request_message(link: Link, number: int) -> None:
    link.send.command_long_send(*link.target, mavlink.MAV_CMD_REQUEST_MESSAGE, 0, number, *[0] * 6)
