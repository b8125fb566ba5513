"""An aircraft at the far end of a loopback link, which stores missions as ArduPlane or PX4 does."""

import os
import random
import select
import socket
import struct
import threading
import time
from copy import copy
from dataclasses import dataclass, field

from pymavlink.dialects.v20 import ardupilotmega as mav

from loiterplan_io.mavlink.link import Timing

QUICK = Timing(reply_s=0.05, item_s=0.02, patience_s=5, optional_s=5, heartbeat_s=0.05, listen_s=0.1)
IMPATIENT = Timing(reply_s=0.05, item_s=0.02, patience_s=0.8, optional_s=0.4, heartbeat_s=0.05, listen_s=0.1)
MISSION, FENCE, RALLY = range(3)
FIRMWARE = {"ardupilot": (4, 6), "px4": (1, 17)}
PARAMETERS = {
    "ardupilot": {"NAVL1_LIM_BANK": 40, "GLIDE_SLOPE_MIN": 1, "RTL_AUTOLAND": 4, "ALT_OFFSET": 0}
    | {"AIRSPEED_MIN": 12, "AIRSPEED_MAX": 26, "AIRSPEED_CRUISE": 18, "ARSPD_USE": 1, "MIN_GROUNDSPEED": 0}
    | {"ROLL_LIMIT_DEG": 50, "TECS_CLMB_MAX": 5, "TECS_SINK_MAX": 5, "WP_MAX_RADIUS": 0, "LAND_TYPE": 0}
    | {"FENCE_ENABLE": 1, "FENCE_AUTOENABLE": 0, "FENCE_TYPE": 4, "FENCE_ACTION": 1}
    | {"FENCE_RADIUS": 300, "FENCE_ALT_MAX": 100, "FENCE_ALT_MIN": -10}
    | {"FS_SHORT_ACTN": 0, "FS_LONG_ACTN": 0, "BATT_FS_LOW_ACT": 0},
    "px4": {"FW_AIRSPD_MIN": 12.0, "FW_AIRSPD_MAX": 26.0, "FW_AIRSPD_TRIM": 18.0, "FW_USE_AIRSPD": 1}
    | {"FW_GND_SPD_MIN": 5.0, "FW_R_LIM": 50.0, "NAV_FW_ALT_RAD": 10.0}
    | {"FW_T_CLMB_MAX": 5.0, "FW_T_SINK_MAX": 5.0, "FW_T_CLMB_R_SP": 3.0, "FW_T_SINK_R_SP": 3.0}
    | {"FW_LND_ANG": 5.0, "FW_LND_ABORT": 0, "FW_LND_USETER": 1, "SYS_HAS_NUM_DIST": 0}
    | {"GF_ACTION": 3, "GF_MAX_HOR_DIST": 0.0, "GF_MAX_VER_DIST": 0.0}
    | {"COM_FLT_TIME_MAX": -1, "COM_WIND_MAX": -1.0, "RTL_TYPE": 2, "RTL_RETURN_ALT": 40.0}
    | {
        "NAV_RCL_ACT": 2,
        "NAV_DLL_ACT": 0,
        "COM_LOW_BAT_ACT": 0,
        "COM_FAIL_ACT_T": 0.0,
        "NAV_LOITER_RAD": 80.0,
    },
}


def stored_item(command, p1=0, lat=0, lon=0, frame=0):
    position = round(lat * 1e7), round(lon * 1e7), 0
    return mav.MAVLink_mission_item_int_message(0, 0, 0, frame, command, 0, 1, p1, 0, 0, 0, *position)


@dataclass
class MockAircraft:
    """Use it in a `with` block, and connect to its `link`."""

    autopilot: str = "ardupilot"
    transport: str = "udpout"  # as the uploader names it
    system: int = 7
    firmware: tuple | None = None
    board: int = 1  # its serial number
    sends_to: tuple | None = None  # the address of a listening uploader, if it is shared
    wire: str = "2"  # or "1" or "signed"
    rangefinder: bool = False
    vehicle: int = mav.MAV_TYPE_FIXED_WING
    armed: bool = False
    position: tuple = (46.78, -117.08, 800)
    home: tuple | None = None  # None: where it stands
    current_item: int = 0
    parameters: dict = field(default_factory=dict)  # changes to PARAMETERS; None removes one
    stores: dict = field(default_factory=dict)
    capacity: int = 700
    neighbours: tuple = ()  # other heartbeats: system, component, vehicle type, autopilot
    loss: float = 0  # each way
    repeats: float = 0
    seed: int = 0
    drops: object = None  # says which messages, either way, are lost
    on_item: object = None  # may change an item as it is stored, or return a code that refuses it
    objection: object = None  # PX4: says why it rejects the mission that it has stored, or None
    valid: bool | None = None  # PX4's verdict on the mission that it starts with

    def __enter__(self):
        self.parameters = PARAMETERS[self.autopilot] | self.parameters
        self.stores = {MISSION: [], FENCE: [], RALLY: []} | self.stores
        self.firmware = self.firmware or FIRMWARE[self.autopilot]
        self.heard, self._receiving, self._sending = [], None, None
        self.valid = bool(self.stores[MISSION]) if self.valid is None else self.valid
        self._judge_at_s = None
        self._random, self._done = random.Random(self.seed), threading.Event()
        self._mav = mav.MAVLink(None, self.system, 1)
        self._parser = mav.MAVLink(None)
        self._parser.robust_parsing = True
        if self.wire == "signed":
            self._mav.signing.secret_key, self._mav.signing.sign_outgoing = bytes(32), True
        self._open()
        self._thread = threading.Thread(target=self._run)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self._thread.join()
        if self.transport == "serial":
            os.close(self._end)
            os.close(self._terminal)
        else:
            self._end.close()

    def hang_up(self):
        self._end.shutdown(socket.SHUT_RDWR)
        self._done.set()

    def _open(self):
        self._peer = None
        if self.transport == "serial":
            import tty

            self._end, self._terminal = os.openpty()
            tty.setraw(self._terminal)
            self.link, self._peer = os.ttyname(self._terminal), True
            return
        self._end = socket.socket(type=socket.SOCK_STREAM if self.transport == "tcp" else socket.SOCK_DGRAM)
        self._end.bind(("127.0.0.1", 0))
        address = self._end.getsockname()
        if self.transport == "tcp":
            self._end.listen()
        if self.transport == "udp":
            with socket.socket(type=socket.SOCK_DGRAM) as spare:
                spare.bind(("127.0.0.1", 0))
                address = self._peer = self.sends_to or spare.getsockname()
            self.sends_to = address
        self.link = f"{self.transport}:127.0.0.1:{address[1]}"

    def _read(self):
        if not select.select([self._end], [], [], 0.005)[0]:
            return b""
        if self.transport == "serial":
            return os.read(self._end, 4096)
        if self.transport != "tcp":
            data, self._peer = self._end.recvfrom(4096)
            return data
        if self._peer is None:
            with self._end as listener:
                self._end, self._peer = listener.accept()
            return b""
        return self._end.recv(4096)

    def _write(self, data):
        if self.transport == "serial":
            os.write(self._end, b"line noise" + data)
        elif self.transport == "tcp":
            self._end.sendall(data)
        else:
            self._end.sendto(data, self._peer)

    def _copies(self, message):
        if (self.drops and self.drops(message)) or self._random.random() < self.loss:
            return 0
        return 1 + (self._random.random() < self.repeats)

    def _send(self, message, sender=None):
        for _ in range(self._copies(message) if self._peer else 0):
            self._write(message.pack(sender or self._mav, force_mavlink1=self.wire == "1"))

    def say(self, text, severity=mav.MAV_SEVERITY_CRITICAL):
        for start in range(0, len(text), 50):
            piece = text[start : start + 50].encode()
            self._send(mav.MAVLink_statustext_message(severity, piece, len(text), start // 50))

    def _run(self):
        tick_s = 0
        while not self._done.is_set():
            try:
                for message in self._parser.parse_buffer(self._read()) or []:
                    if getattr(message, "target_system", 0) not in (0, self.system):
                        continue
                    self.heard.append(message)
                    for _ in range(self._copies(message)):
                        getattr(self, "_on_" + message.get_type().lower(), lambda _: None)(message)
                if time.monotonic() > tick_s:
                    tick_s = time.monotonic() + 0.015
                    self._tick()
            except ConnectionError:
                continue  # the uploader has gone, or is not there yet

    def _tick(self):
        for system, component, vehicle, autopilot in self.neighbours:
            heartbeat = mav.MAVLink_heartbeat_message(vehicle, autopilot, 0, 0, 0, 3)
            self._send(heartbeat, mav.MAVLink(None, system, component))
        autopilot = {"ardupilot": 3, "px4": 12}[self.autopilot]
        self._send(mav.MAVLink_heartbeat_message(self.vehicle, autopilot, 128 * self.armed, 0, 3, 3))
        if self._receiving:
            self._request()
        if self._judge_at_s and time.monotonic() > self._judge_at_s and any(self.position):
            objection = self.objection and self.objection(self)
            self.valid, self._judge_at_s = not objection, None
            self.say(f"{objection}\t" if objection else "")

    def _mission_state(self):
        if self.autopilot == "px4" and self.firmware < (1, 17):
            return 0
        return 2 if self.stores[MISSION] and (self.valid or self.autopilot != "px4") else 1

    def _store(self, store, items):
        """PX4 judges a mission a moment later, and only if it differs from the one that it holds."""
        if store == MISSION and list(map(str, items)) != list(map(str, self.stores[store])):
            self._judge_at_s = time.monotonic() + 0.04
            self.current_item *= self.autopilot != "px4"
        self.stores[store] = items

    def _on_mission_ack(self, message):
        if message.mission_type == self._sending:
            self._sending = None

    def _on_mission_clear_all(self, message):
        if self._sending is None:
            self.stores[message.mission_type], self.valid = [], False
            self._ack(0, message.mission_type)

    def _ack(self, result, store):
        self._send(mav.MAVLink_mission_ack_message(255, 190, result, store))

    def _request(self):
        store, _, items = self._receiving
        old = self.autopilot == "ardupilot"
        request = mav.MAVLink_mission_request_message if old else mav.MAVLink_mission_request_int_message
        self._send(request(255, 190, len(items), store))

    def _on_mission_count(self, message):
        if self._sending is not None:
            self._ack(mav.MAV_MISSION_ERROR, message.mission_type)
        elif message.count > self.capacity:
            self.say(f"Only {self.capacity} items are supported")
            self._ack(mav.MAV_MISSION_NO_SPACE, message.mission_type)
        else:
            self._receiving = message.mission_type, message.count, []
            self._request()

    def _on_mission_item_int(self, message):
        store = message.mission_type
        if not self._receiving:
            self._ack(mav.MAV_MISSION_ERROR if self.autopilot == "ardupilot" else 0, store)
            return
        _, count, items = self._receiving
        if message.seq != len(items):
            self._ack(mav.MAV_MISSION_INVALID_SEQUENCE, store)
            return
        item = self._as_stored(copy(message))
        result = self.on_item and self.on_item(item)
        if self.autopilot == "px4" and item.command == mav.MAV_CMD_NAV_LOITER_TURNS:
            result = mav.MAV_MISSION_UNSUPPORTED
        if not result:
            items.append(item)
            if store == MISSION and self.autopilot == "ardupilot":  # it overwrites as it goes
                self.stores[store] = items + self.stores[store][len(items) : count]
        if result or len(items) == count:
            self._receiving = None
            if not result:
                self._store(store, items)
            self._ack(result or 0, store)
        else:
            self._request()

    def _as_stored(self, item):
        if self.autopilot == "px4":
            item.frame = {0: 5, 3: 6}.get(item.frame, item.frame)
            item.param1 *= item.command != mav.MAV_CMD_NAV_TAKEOFF
            return item
        item.frame, item.z = item.frame if item.frame != 2 else 0, int(item.z * 100) / 100
        if (item.mission_type, item.seq) == (MISSION, 0):
            item.x, item.y, item.z = item.x + 31, item.y - 17, item.z + 2
        item.param1 *= item.command != mav.MAV_CMD_NAV_LOITER_TO_ALT
        item.param4 += item.command == mav.MAV_CMD_NAV_LAND
        return item

    def _on_mission_request_list(self, message):
        store = message.mission_type
        if self._receiving or self.stores[store] is None:
            self._ack(mav.MAV_MISSION_DENIED if self._receiving else mav.MAV_MISSION_UNSUPPORTED, store)
        else:
            self._sending = store if self.autopilot == "px4" else None
            self._send(mav.MAVLink_mission_count_message(255, 190, len(self.stores[store]), store))

    def _on_mission_request_int(self, message):
        item = copy(self.stores[message.mission_type][message.seq])
        item.target_system, item.target_component = 255, 190
        item.seq, item.mission_type = message.seq, message.mission_type
        self._send(item)

    def _on_param_request_read(self, message):
        value, kind = self.parameters.get(message.param_id), mav.MAV_PARAM_TYPE_REAL32
        if self.autopilot == "px4" and isinstance(value, int):
            value, kind = struct.unpack("<f", struct.pack("<i", value))[0], mav.MAV_PARAM_TYPE_INT32
        if value is not None:
            self._send(mav.MAVLink_param_value_message(message.param_id.encode(), value, kind, 1, 0))

    def _on_command_long(self, message):
        def whole(lat, lon, elevation_m):
            return round(lat * 1e7), round(lon * 1e7), round(elevation_m * 1e3)

        home = whole(*(self.home or self.position))
        version = self.firmware[0] << 24 | self.firmware[1] << 16 | 0x02FF
        replies = [
            mav.MAVLink_global_position_int_message(0, *whole(*self.position), 0, 0, 0, 0, 0),
            mav.MAVLink_mission_current_message(self.current_item, 0, self._mission_state()),
            mav.MAVLink_autopilot_version_message(0, version, 0, 0, 0, *[[0] * 8] * 3, 0, 0, self.board),
        ]
        if any(home):
            replies.append(mav.MAVLink_home_position_message(*home, 0, 0, 0, [1, 0, 0, 0], 0, 0, 0))
        if self.rangefinder:
            replies.append(mav.MAVLink_distance_sensor_message(0, 10, 9000, 20, 0, 0, 25, 0))
        for reply in replies:
            if (message.command, message.param1) == (mav.MAV_CMD_REQUEST_MESSAGE, reply.get_msgId()):
                self._send(reply)
