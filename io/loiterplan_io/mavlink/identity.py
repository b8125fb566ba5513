"""Whether this is an aircraft that can take the mission, on a link that can carry it."""

from pymavlink.dialects.v20 import common as mavlink

from loiterplan_core.errors import LinkError, UnsafePlanError
from loiterplan_io.mavlink.link import Link
from loiterplan_io.mavlink.queries import read_messages, request_message
from loiterplan_io.mavlink.voices import Message
from loiterplan_io.missions.flight import AUTOPILOT_NAMES
from loiterplan_io.missions.parameters import OLDEST_FIRMWARE
from loiterplan_io.plan.records import Autopilot

AUTOPILOTS: dict[int, Autopilot] = {
    mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA: "ardupilot",
    mavlink.MAV_AUTOPILOT_PX4: "px4",
}
_ANY_PARAMETER = {"ardupilot": "RTL_AUTOLAND", "px4": "RTL_TYPE"}
_TO_MAVLINK_2 = {"ardupilot": "that port's SERIALn_PROTOCOL to 2", "px4": "MAV_PROTO_VER to 2"}


def refuse_other_kinds(heartbeat: Message, autopilot: Autopilot) -> None:
    found = AUTOPILOTS.get(heartbeat.autopilot)
    if found is None:
        raise UnsafePlanError(
            f"the aircraft runs neither ArduPilot nor PX4 (MAV_AUTOPILOT {heartbeat.autopilot})."
        )
    if heartbeat.type != mavlink.MAV_TYPE_FIXED_WING:
        kind = mavlink.enums["MAV_TYPE"].get(heartbeat.type)
        name = kind.name if kind else f"MAV_TYPE {heartbeat.type}"
        raise UnsafePlanError(f"the vehicle is a {name}, and these missions are for a fixed wing.")
    if found != autopilot:
        raise UnsafePlanError(
            f"the aircraft runs {AUTOPILOT_NAMES[found]}, and the plan is for {AUTOPILOT_NAMES[autopilot]}. "
            f"Export or plan again with --autopilot {found}."
        )


def require_answers(link: Link, autopilot: Autopilot) -> None:
    """Heartbeats and positions come unasked, so they do not show that the aircraft hears us."""

    def request() -> None:
        request_message(link, mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION)
        link.send.param_request_read_send(*link.target, _ANY_PARAMETER[autopilot].encode(), -1)

    def is_answer(message: Message) -> bool:
        if message.get_type() == "PARAM_VALUE":  # others are announced whenever they change
            return bool(message.param_id == _ANY_PARAMETER[autopilot])
        return message.get_type() in ("COMMAND_ACK", "AUTOPILOT_VERSION")

    timing = link.timing
    if any(map(is_answer, link.ask(request, timing.item_s, timing.patience_s))):
        return
    if not link.is_heard:
        raise LinkError("the aircraft fell silent. Check its power and the link.")
    if link.latest.get_header().incompat_flags & mavlink.MAVLINK_IFLAG_SIGNED:
        cause = (
            "It signs its messages, and ignores ours, which are unsigned. Connect by USB, or use the files."
        )
    elif speaks_mavlink_1(link):
        cause = f"It sends MAVLink 1, and may not read MAVLink 2: set {_TO_MAVLINK_2[autopilot]}."
    else:
        cause = (
            "The link may carry messages one way only, or the aircraft may accept only signed messages, or "
            "only its own ground station's. Try USB."
        )
    raise LinkError(f"the aircraft is heard, but it does not hear us: it answers nothing. {cause}")


def speaks_mavlink_1(link: Link) -> bool:
    return bool(link.latest.get_msgbuf()[0] == mavlink.PROTOCOL_MARKER_V1)


def require_mavlink_2(link: Link, autopilot: Autopilot) -> None:
    if speaks_mavlink_1(link):
        raise LinkError(
            "the aircraft answers in MAVLink 1, which cannot carry a fence. "
            f"Set {_TO_MAVLINK_2[autopilot]} and restart it, or connect by USB."
        )


def supported_firmware(link: Link, autopilot: Autopilot) -> tuple[int, int] | None:
    """Its major and minor version, or None if it gives none."""
    answer = read_messages(link, "AUTOPILOT_VERSION").get("AUTOPILOT_VERSION")
    if answer is None or not answer.flight_sw_version >> 16:
        return None
    firmware, oldest = divmod(int(answer.flight_sw_version) >> 16, 256), OLDEST_FIRMWARE[autopilot]
    if firmware < oldest:
        raise UnsafePlanError(
            f"the aircraft runs {firmware_name(autopilot, firmware)}, and would not return or land as "
            f"planned. Update it to {firmware_name(autopilot, oldest)} or later."
        )
    return firmware


def firmware_name(autopilot: Autopilot, firmware: tuple[int, int] | None) -> str:
    return AUTOPILOT_NAMES[autopilot] + (f" {firmware[0]}.{firmware[1]}" if firmware else "")
