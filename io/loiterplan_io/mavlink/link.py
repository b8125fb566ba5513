"""A MAVLink 2 conversation with the one aircraft on a link."""

import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Self

from pymavlink.dialects.v20 import common as mavlink

from loiterplan_core.errors import LinkError, UnsafePlanError
from loiterplan_io.mavlink.ports import Peer, open_port
from loiterplan_io.mavlink.voices import Message, Remarks, Roll, Voice

OUR_SYSTEM, OUR_COMPONENT = 255, mavlink.MAV_COMP_ID_MISSIONPLANNER


@dataclass(frozen=True)
class Timing:
    """The first two are the mission protocol's advised timeouts."""

    reply_s: float = 1.5
    item_s: float = 0.25
    patience_s: float = 10.0  # with no progress; an autopilot gives up after 5 to 8 s
    optional_s: float = 3.0  # for an answer that an aircraft need not give
    heartbeat_s: float = 1.0  # between two of ours
    listen_s: float = 3.0  # long enough to hear what is sent once a second, though some is lost


class Link:
    """Once the aircraft is found, UnsafePlanError is raised as soon as it arms or another one is heard."""

    def __init__(self, address: str, baud: int, timing: Timing, system: int | None = None) -> None:
        self.address, self.timing = address, timing
        with self._failing():
            self._port = open_port(address, baud)
        self.send = mavlink.MAVLink(self, OUR_SYSTEM, OUR_COMPONENT)
        self.target = (0, 0)  # the aircraft's system and component
        self.remarks = Remarks()
        self.latest: Message = None  # from the aircraft
        self._latest_s = 0.0
        self._roll = Roll(address, system)
        self._parsers: dict[Peer, Any] = defaultdict(_parser)  # a message may span two datagrams
        self._inbox: deque[tuple[Message, Voice]] = deque()
        self._next_heartbeat_s = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._port.close()

    @property
    def is_heard(self) -> bool:
        """Whether the aircraft is still sending."""
        return time.monotonic() - self._latest_s < self.timing.listen_s

    def write(self, data: bytes) -> None:
        with self._failing():
            self._port.write(data)

    def find_aircraft(self) -> Message:
        """Its latest heartbeat."""
        if not any(self._roll.heartbeats for _ in self._incoming(self.timing.patience_s)):
            raise self._roll.nobody(self.timing.patience_s)
        heard = list(self._incoming(self.timing.listen_s))
        aircraft = self._roll.the_one()
        self.target = aircraft.system, aircraft.component
        self._port.keep_to(aircraft.peer)
        heartbeat = self._roll.heartbeats[aircraft]
        for message in (*(message for message, voice in heard if voice == aircraft), heartbeat):
            self._take(message)
        return heartbeat

    def messages(self, seconds: float) -> Iterator[Message]:
        """What the aircraft sends to us, or to everyone, for this long."""
        for message, voice in self._incoming(seconds):
            if voice != self._roll.the_one():
                continue
            self._take(message)
            system, component = (getattr(message, name, 0) for name in ("target_system", "target_component"))
            if system in (0, OUR_SYSTEM) and component in (0, OUR_COMPONENT):
                yield message

    def ask(self, request: Callable[[], None], every_s: float, for_s: float) -> Iterator[Message]:
        """The aircraft's messages, while a request is repeated until the caller stops or time is up."""
        end_s = time.monotonic() + for_s
        while time.monotonic() < end_s:
            request()
            yield from self.messages(every_s)

    def wait(self, seconds: float) -> None:
        for _ in self.messages(seconds):
            pass

    def _take(self, message: Message) -> None:
        self.latest, self._latest_s = message, time.monotonic()
        if message.get_type() == "STATUSTEXT":
            self.remarks.note(message)
        elif message.get_type() == "HEARTBEAT" and message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED:
            raise UnsafePlanError("the aircraft is armed. Land and disarm it, then upload.")

    def _incoming(self, seconds: float) -> Iterator[tuple[Message, Voice]]:
        end_s = time.monotonic() + seconds
        while (now_s := time.monotonic()) < end_s:
            if now_s >= self._next_heartbeat_s:  # a UDP peer learns our address from it
                self._next_heartbeat_s = now_s + self.timing.heartbeat_s
                self.send.heartbeat_send(mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 0)
            if self._inbox:
                heard = self._inbox.popleft()
                self._roll.note(*heard)
                yield heard
                continue
            with self._failing():
                data = self._port.read()
            peer = self._port.peer
            for message in self._parsers[peer].parse_buffer(data) or []:
                self._inbox.append((message, Voice.of(message, peer)))

    @contextmanager
    def _failing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise LinkError(
                f"the link {self.address} failed: {error.strerror or error}. Check the cable or the address."
            ) from error


def _parser() -> Any:
    parser = mavlink.MAVLink(None)
    parser.robust_parsing = True  # radio noise is skipped
    return parser
