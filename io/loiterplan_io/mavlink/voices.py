"""Who is heard on a link, and what the aircraft has to say."""

from typing import Any, NamedTuple

from pymavlink.dialects.v20 import common as mavlink

from loiterplan_core.errors import LinkError, UnsafePlanError
from loiterplan_io.mavlink.ports import Peer

Message = Any  # pymavlink makes its message classes from XML
MOST_REMARKS = 5
_FIRST_PAYLOAD_COMPONENT = 25  # cameras, gimbals and companion computers number from here
_NOT_VEHICLES = (
    mavlink.MAV_TYPE_ANTENNA_TRACKER,
    mavlink.MAV_TYPE_GCS,
    mavlink.MAV_TYPE_ONBOARD_CONTROLLER,
    mavlink.MAV_TYPE_GIMBAL,
    mavlink.MAV_TYPE_ADSB,
)


class Voice(NamedTuple):
    """Aircraft leave the factory as system 1, so the number alone does not tell two apart."""

    system: int
    component: int
    peer: Peer

    @classmethod
    def of(cls, message: Message, peer: Peer) -> "Voice":
        return cls(message.get_srcSystem(), message.get_srcComponent(), peer)


class Roll:
    """The vehicles on a link. It must come to exactly one, or one with the chosen system number."""

    def __init__(self, address: str, system: int | None) -> None:
        self._address, self._system = address, system
        self.heartbeats: dict[Voice, Message] = {}  # the latest of each
        self._passed_over: set[int] = set()
        self._boards: set[tuple[int, ...]] = set()

    def note(self, message: Message, voice: Voice) -> None:
        if _is_vehicle(message):
            if self._system in (None, voice.system):
                self.heartbeats[voice] = message
            else:
                self._passed_over.add(voice.system)
        elif message.get_type() == "AUTOPILOT_VERSION" and voice in self.heartbeats:
            self._boards.add((message.uid, *message.uid2))  # for twins behind one router or radio

    def the_one(self) -> Voice:
        systems = sorted({voice.system for voice in self.heartbeats})
        if len(systems) > 1:
            raise UnsafePlanError(
                f"several aircraft answer on {self._address} (systems {', '.join(map(str, systems))}), and "
                "the wrong one could get this mission. Choose one with --system, or connect to one at a time."
            )
        if len(self.heartbeats) > 1 or len(self._boards) > 1:
            peers = sorted({f"{voice.peer[0]}:{voice.peer[1]}" for voice in self.heartbeats if voice.peer})
            where = f", from {' and '.join(peers)}" if len(peers) > 1 else ""
            raise UnsafePlanError(
                f"several aircraft answer on {self._address} as system {systems[0]}{where}, and all could "
                "get this mission. Connect to one at a time, by one route, or give each its own number."
            )
        return next(iter(self.heartbeats))

    def nobody(self, waited_s: float) -> LinkError:
        if self._passed_over:
            others = ", ".join(map(str, sorted(self._passed_over)))
            return LinkError(
                f"system {self._system} was not heard on {self._address} in {waited_s:g} s, only {others}. "
                "Check --system."
            )
        return LinkError(
            f"no autopilot was heard on {self._address} in {waited_s:g} s. "
            "Check the power, the address or baud rate, and that no ground station holds the link."
        )


def _is_vehicle(message: Message) -> bool:
    return bool(
        message.get_type() == "HEARTBEAT"
        and message.autopilot != mavlink.MAV_AUTOPILOT_INVALID
        and message.type not in _NOT_VEHICLES
        and message.get_srcComponent() < _FIRST_PAYLOAD_COMPONENT
    )


class Remarks:
    """The aircraft's STATUSTEXT messages, with the pieces of a long one joined."""

    def __init__(self) -> None:
        self._texts: list[tuple[int, str]] = []  # severity, text
        self._next_piece = (0, 0)

    def note(self, message: Message) -> None:
        if not message.chunk_seq:
            self._texts.append((message.severity, message.text))
        elif self._texts and (message.id, message.chunk_seq) == self._next_piece:
            self._texts[-1] = (message.severity, self._texts[-1][1] + message.text)
        else:
            return  # a repeat, or the rest of one that was lost
        self._next_piece = (message.id, message.chunk_seq + 1)

    def forget(self, beginnings: tuple[str, ...]) -> None:
        self._texts = [(severity, text) for severity, text in self._texts if not text.startswith(beginnings)]

    def latest(self, only_warnings: bool = False) -> list[str]:
        mildest = mavlink.MAV_SEVERITY_WARNING if only_warnings else mavlink.MAV_SEVERITY_INFO
        texts = dict.fromkeys(" ".join(text.split()) for severity, text in self._texts if severity <= mildest)
        return [text for text in texts if text][-MOST_REMARKS:]
