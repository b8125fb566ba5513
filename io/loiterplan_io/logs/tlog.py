"""A ground station's .tlog: MAVLink packets, each after eight bytes of the computer's time.

pymavlink decodes the few kinds that matter. The rest are stepped over by their length, many times faster.
"""

import re
from collections.abc import Iterator
from typing import BinaryIO

from pymavlink.dialects.v20 import common as mavlink

from loiterplan_io.logs.telemetry import WANTED_IDS, Message, Vehicle, Vehicles
from loiterplan_io.logs.track import Track, TrackRecorder

CHUNK_BYTES = 2**20
_STAMP_BYTES = 8
_HEAD_BYTES = _STAMP_BYTES + 10
_MAVLINK_1, _MAVLINK_2 = 0xFE, 0xFD
_SIGNATURE_BYTES = 13
_RECORD = re.compile(rb"\x00[\x00-\x0f].{6}[\xfd\xfe]", re.DOTALL)  # microseconds since 1970, then a packet


def read_tlog(stream: BinaryIO) -> tuple[list[Track], bool]:
    """The tracks of every aircraft in it, and whether it is damaged."""
    packets, vehicles = _Packets(stream), Vehicles()
    recorders: dict[Vehicle, TrackRecorder] = {}
    for stamp_s, message in packets:
        vehicle = vehicles.sender(message)
        fix = vehicle.take(message) if vehicle else None
        if vehicle is None or fix is None:
            continue
        if vehicle not in recorders:
            recorders[vehicle] = TrackRecorder(vehicle.autopilot, vehicle.system)
        recorders[vehicle].add(fix, vehicle.armed, vehicle.mission)
        recorders[vehicle].read_clock(vehicle.boot_utc_s or stamp_s - fix.time_s)
    tracks = [track for vehicle, recorder in recorders.items() for track in recorder.finish(vehicle.armed)]
    return tracks, packets.damaged


class _Packets:
    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self._decoder = mavlink.MAVLink(None)
        self.damaged = False

    def __iter__(self) -> Iterator[tuple[float, Message]]:
        data, at = b"", 0
        while chunk := self._stream.read(CHUNK_BYTES):
            data, at = data[at:] + chunk, 0
            size = len(data)
            while at + _HEAD_BYTES <= size:
                start = at + _STAMP_BYTES
                if data[start] == _MAVLINK_2 and not data[at]:
                    end = start + 12 + data[start + 1] + _SIGNATURE_BYTES * (data[start + 2] & 1)
                    kind = data[start + 7] | data[start + 8] << 8 | data[start + 9] << 16
                elif data[start] == _MAVLINK_1 and not data[at]:
                    end = start + 8 + data[start + 1]
                    kind = data[start + 5]
                else:
                    self.damaged = True
                    found = _RECORD.search(data, at + 1)
                    at = found.start() if found else size - _STAMP_BYTES
                    continue
                if end > size:
                    break
                if kind in WANTED_IDS and (message := self._decode(data[start:end])):
                    yield int.from_bytes(data[at:start], "big") / 1e6, message
                at = end

    def _decode(self, packet: bytes) -> Message | None:
        try:
            return self._decoder.decode(bytearray(packet))
        except mavlink.MAVError:
            self.damaged = True
            return None
