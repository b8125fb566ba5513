"""MAVLink messages to fixes. A live link and a .tlog both come through here."""

import math
from typing import Any

from pymavlink.dialects.v20 import common as mavlink

from loiterplan_io.logs.track import (
    EARLIEST_UTC_S,
    LATEST_UTC_S,
    NO_ITEM,
    RESTART_S,
    Fix,
    StoredItem,
    StoredMission,
    is_a_place,
)
from loiterplan_io.plan.records import Autopilot

Message = Any  # pymavlink makes its message classes from XML

WANTED_IDS = frozenset(
    {
        mavlink.MAVLINK_MSG_ID_HEARTBEAT,
        mavlink.MAVLINK_MSG_ID_SYSTEM_TIME,
        mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT,
        mavlink.MAVLINK_MSG_ID_MISSION_CURRENT,
        mavlink.MAVLINK_MSG_ID_MISSION_COUNT,
        mavlink.MAVLINK_MSG_ID_MISSION_REQUEST,
        mavlink.MAVLINK_MSG_ID_MISSION_REQUEST_INT,
        mavlink.MAVLINK_MSG_ID_MISSION_ITEM,
        mavlink.MAVLINK_MSG_ID_MISSION_ITEM_INT,
    }
)
SILENCE_S = 3.0  # after this long with no position, the mode and the item may have changed unheard
ARDUPLANE_AUTO = 10
_PX4_MISSION = 0x0404  # the top half of its custom mode: sub-mode "mission" of main mode "auto"
_MISSION_SUSPENDED = 2
_NO_TOTAL = (0, 65535)
_AUTOPILOTS: dict[int, Autopilot] = {
    mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA: "ardupilot",
    mavlink.MAV_AUTOPILOT_PX4: "px4",
}
_NOT_AIRCRAFT = (mavlink.MAV_TYPE_GCS, mavlink.MAV_TYPE_ANTENNA_TRACKER, mavlink.MAV_TYPE_GIMBAL)


class Vehicle:
    """One autopilot, as its latest messages describe it."""

    def __init__(self, system: int, autopilot: Autopilot) -> None:
        self.system, self.autopilot = system, autopilot
        self.armed = False
        self.boot_utc_s: float | None = None
        self.mission = StoredMission()
        self._in_mission_mode = False
        self._suspended = False
        self._item = NO_ITEM
        self._last_fix_s: float | None = None
        self._mode_is_stale = False

    def take(self, message: Message) -> Fix | None:
        kind = message.get_type()
        if kind == "GLOBAL_POSITION_INT":
            return self._position(message)
        if kind == "HEARTBEAT":
            self._heartbeat(message)
        elif kind == "MISSION_CURRENT":
            self._mission_current(message)
        elif kind == "SYSTEM_TIME" and EARLIEST_UTC_S < message.time_unix_usec / 1e6 < LATEST_UTC_S:
            self.boot_utc_s = message.time_unix_usec / 1e6 - message.time_boot_ms / 1e3
        elif kind == "MISSION_COUNT" and not message.mission_type:
            self.mission = StoredMission(message.count - 1)
        elif kind in ("MISSION_REQUEST", "MISSION_REQUEST_INT") and not message.mission_type:
            self.mission = StoredMission()  # a new one is being loaded
        elif kind in ("MISSION_ITEM", "MISSION_ITEM_INT") and not message.mission_type:
            # A ground station is reading the mission, and we overhear it.
            scale = 1e-7 if kind == "MISSION_ITEM_INT" else 1
            self.mission.items[message.seq] = StoredItem(
                message.command, message.y * scale, message.x * scale, message.z
            )
        return None

    def _heartbeat(self, message: Message) -> None:
        self.armed = bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
        self._mode_is_stale = False
        if self.autopilot == "px4":
            self._in_mission_mode = message.custom_mode >> 16 == _PX4_MISSION
        else:
            self._in_mission_mode = message.custom_mode == ARDUPLANE_AUTO

    def _mission_current(self, message: Message) -> None:
        self._item = message.seq
        self._suspended = message.mission_mode == _MISSION_SUSPENDED
        if message.total not in _NO_TOTAL:
            # ArduPlane counts from 1, after its home item. PX4 has none, and counts from 0.
            last_item = message.total - (self.autopilot == "px4")
            if last_item != self.mission.last_item:
                self.mission = StoredMission(last_item)

    def _position(self, message: Message) -> Fix | None:
        lon, lat, altitude_m = message.lon / 1e7, message.lat / 1e7, message.relative_alt / 1e3
        if not is_a_place(lon, lat, altitude_m):
            return None
        time_s = message.time_boot_ms / 1e3
        since_s = math.nan if self._last_fix_s is None else time_s - self._last_fix_s
        if -RESTART_S <= since_s <= 0:
            return None  # repeated, or overtaken on the way
        if since_s < 0:
            self.boot_utc_s = None
        if since_s < 0 or since_s > SILENCE_S:
            self._item = NO_ITEM
            self._mode_is_stale = True
        self._last_fix_s = time_s
        in_mission = self.armed and self._in_mission_mode and not self._suspended
        item = NO_ITEM if self._mode_is_stale else self._item
        return Fix(time_s, lon, lat, altitude_m, item, in_mission)


class Vehicles:
    """Every autopilot on a link. Ground stations, radios, cameras and trackers are passed over."""

    def __init__(self) -> None:
        self.by_source: dict[tuple[int, int], Vehicle] = {}

    def sender(self, message: Message) -> Vehicle | None:
        source = message.get_srcSystem(), message.get_srcComponent()
        if (
            source not in self.by_source
            and message.get_type() == "HEARTBEAT"
            and message.autopilot in _AUTOPILOTS
            and message.type not in _NOT_AIRCRAFT
        ):
            self.by_source[source] = Vehicle(source[0], _AUTOPILOTS[message.autopilot])
        return self.by_source.get(source)
