"""Read an aircraft's parameters and whereabouts. Nothing here changes it."""

import math
import struct
from collections.abc import Iterable

from pymavlink.dialects.v20 import common as mavlink

from loiterplan_io.mavlink.link import Link, Message
from loiterplan_io.plan.records import Autopilot


def read_parameters(link: Link, names: Iterable[str], autopilot: Autopilot) -> dict[str, float]:
    """A name that the aircraft does not answer for is left out."""
    missing, values = set(names), {}

    def request() -> None:
        for name in sorted(missing):
            link.send.param_request_read_send(*link.target, name.encode(), -1)

    for message in link.ask(request, link.timing.item_s, link.timing.optional_s):
        if message.get_type() == "PARAM_VALUE" and message.param_id in missing:
            missing.remove(message.param_id)
            value = message.param_value
            if autopilot == "px4" and message.param_type == mavlink.MAV_PARAM_TYPE_INT32:
                (value,) = struct.unpack("<i", struct.pack("<f", value))  # PX4 sends an integer's own bytes
            if math.isfinite(value):
                values[message.param_id] = float(value)
            if not missing:
                break
    return values


def read_messages(link: Link, *names: str) -> dict[str, Message]:
    """One message of each name; those that the aircraft does not send are left out."""
    missing, found = {getattr(mavlink, f"MAVLINK_MSG_ID_{name}") for name in names}, {}

    def request() -> None:
        for number in sorted(missing):
            link.send.command_long_send(*link.target, mavlink.MAV_CMD_REQUEST_MESSAGE, 0, number, *[0] * 6)

    for message in link.ask(request, link.timing.item_s, link.timing.optional_s):
        if message.get_msgId() in missing:
            missing.remove(message.get_msgId())
            found[message.get_type()] = message
            if not missing:
                break
    return found
