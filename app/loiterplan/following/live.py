"""Following an autopilot over a link, for as long as the program runs."""

import math
import time
from collections.abc import Callable
from contextlib import suppress

from pymavlink.dialects.v20 import common as mavlink

from loiterplan.following.feed import event_line
from loiterplan.following.follower import COAST_S, Event, Follower
from loiterplan.following.numbering import Numbering
from loiterplan.following.schedule import Schedule
from loiterplan_core.errors import LinkError
from loiterplan_io.logs.telemetry import Message, Vehicle, Vehicles
from loiterplan_io.logs.track import NO_ITEM, Fix, StoredMission
from loiterplan_io.mavlink.ports import Port, open_port

RETRY_S = 0.5
QUIET_S = 5.0  # before the user is told that something is missing
LATE_S = 1.0  # a fix that took this much longer than others to arrive says where the aircraft was
BACKLOG_S = 2.0  # a delay that lasts longer than this is the link's own, and no backlog
# Not a ground station's numbers, since its heartbeat would hold off the failsafe for a lost ground station.
OUR_SYSTEM, OUR_COMPONENT = 191, mavlink.MAV_COMP_ID_ONBOARD_COMPUTER

Say = Callable[[str], None]


class Aircraft:
    """One autopilot on the link. Each is followed, and only one that flies this flight calls anybody."""

    def __init__(self, schedule: Schedule, vehicle: Vehicle, emit: Say, tell: Say, now_s: float) -> None:
        self._schedule, self._vehicle, self._emit, self._tell = schedule, vehicle, emit, tell
        self._follower = Follower(schedule)
        self._numberer = schedule.numberer(vehicle.autopilot)
        self._mission: StoredMission | None = None
        self._numbering: Numbering | None = None
        self._fix: Fix | None = None
        self._fix_arrived_s = self._item_known_s = now_s
        self._backlog_ends_s = math.inf
        self._clock_gap_s = math.inf  # our clock less the autopilot's, by the promptest of the recent fixes
        self._boot_utc_s, self._has_its_date = 0.0, False
        self._state = ""

    def take(self, message: Message, now_s: float) -> None:
        fix = self._vehicle.take(message)
        if fix is None:
            return
        if self._fix is None or fix.time_s < self._fix.time_s:
            self._boot_utc_s, self._has_its_date = time.time() - fix.time_s, False
            self._clock_gap_s = math.inf
        if self._vehicle.boot_utc_s and not (self._has_its_date and self._vehicle.armed):  # no jump in flight
            self._boot_utc_s, self._has_its_date = self._vehicle.boot_utc_s, True
        if self._vehicle.mission != self._mission:
            self._mission = self._vehicle.mission.copy()
            self._numbering = self._numberer.numbering(self._mission)
        self._fix, self._fix_arrived_s = fix, now_s
        if fix.item != NO_ITEM:
            self._item_known_s = now_s
        self._print(self._follower.take(fix, self._numbering, self._is_late(fix, now_s)))

    def wait(self, now_s: float) -> None:
        """Time passes between messages."""
        if self._fix is not None:
            self._print(self._follower.coast(self._fix.time_s + now_s - self._fix_arrived_s))
        state = self._describe(now_s)
        if state and state != self._state:
            self._state = state
            self._tell(f"System {self._vehicle.system}: {state}")

    def stop(self) -> None:
        self._print(self._follower.stop())

    def _is_late(self, fix: Fix, now_s: float) -> bool:
        gap_s = now_s - fix.time_s
        is_late = gap_s > self._clock_gap_s + LATE_S
        if not is_late:
            self._backlog_ends_s = math.inf
        elif self._backlog_ends_s == math.inf:
            self._backlog_ends_s = now_s + BACKLOG_S
        if gap_s < self._clock_gap_s or now_s >= self._backlog_ends_s:
            self._clock_gap_s = gap_s
        return is_late

    def _describe(self, now_s: float) -> str:
        """Empty while it is too soon to say."""
        fix, name = self._fix, self._schedule.flight.id
        if now_s - self._fix_arrived_s > QUIET_S:
            return "silent: no position comes. It needs a GPS fix, and must stream GLOBAL_POSITION_INT here."
        if now_s - self._item_known_s > QUIET_S + COAST_S:
            return "silent: no mission item comes. It must stream MISSION_CURRENT here."
        if fix is None or fix.item == NO_ITEM:
            return ""
        if self._numbering is None:
            return f"silent: the mission that it holds is not {name}'s. Load that one, or change --flight."
        if not fix.in_mission:
            return "silent until it is armed and flying its mission."
        return f"following {name}." if fix.item in self._numbering else "silent: it has left the plan."

    def _print(self, events: list[Event]) -> None:
        for event in events:
            self._emit(event_line(self._schedule, event, self._boot_utc_s))


class Listener:
    """`emit` gets the gateway's lines, and `tell` gets sentences for whoever looks after it."""

    def __init__(self, schedule: Schedule, system: int | None, emit: Say, tell: Say) -> None:
        self._schedule, self._system, self._emit, self._tell = schedule, system, emit, tell
        self._vehicles = Vehicles()
        self._aircraft: dict[Vehicle, Aircraft] = {}
        self._mavlink = mavlink.MAVLink(None, OUR_SYSTEM, OUR_COMPONENT)
        self._mavlink.robust_parsing = True  # radio noise is skipped
        self._heard_s = self._greeted_s = -math.inf

    def run(self, link: str, baud: int, is_stopped: Callable[[], bool]) -> None:
        """A link that cannot be opened at the start is an error. One that fails later is opened again."""
        try:
            port: Port | None = open_port(link, baud)
        except OSError as error:
            raise LinkError(
                f"the link {link} failed: {error.strerror or error}. Check the cable or the address."
            ) from None
        self._tell(f"Waiting for an autopilot on {link}.")
        while not is_stopped():
            if port is None:
                time.sleep(RETRY_S)
                with suppress(OSError):
                    port = open_port(link, baud)
                continue
            try:
                data = port.read()
                if link.lower().startswith("udpout:"):
                    self._greet(port)
            except OSError as error:
                self._close(port)
                self._tell(f"The link failed ({error.strerror or error}). Opening it again.")
                port = None
                continue
            self.hear(data, time.monotonic())
        if port is not None:
            self._close(port)

    def hear(self, data: bytes, now_s: float) -> None:
        for message in self._mavlink.parse_buffer(data) or []:
            vehicle = self._vehicles.sender(message)
            if vehicle is None or self._system not in (None, vehicle.system):
                continue
            if vehicle not in self._aircraft:
                self._aircraft[vehicle] = Aircraft(self._schedule, vehicle, self._emit, self._tell, now_s)
            self._aircraft[vehicle].take(message, now_s)
            self._heard_s = now_s
        for aircraft in self._aircraft.values():
            aircraft.wait(now_s)

    def _greet(self, port: Port) -> None:
        """The only thing ever sent: a UDP peer cannot speak until it has learnt our address."""
        now_s = time.monotonic()
        if now_s > max(self._heard_s, self._greeted_s) + 1:
            self._greeted_s = now_s
            kind, autopilot = mavlink.MAV_TYPE_GENERIC, mavlink.MAV_AUTOPILOT_INVALID
            port.write(self._mavlink.heartbeat_encode(kind, autopilot, 0, 0, 0).pack(self._mavlink))

    def _close(self, port: Port) -> None:
        for aircraft in self._aircraft.values():
            aircraft.stop()
        with suppress(OSError):
            port.close()
