"""ArduPilot's .BIN.

pymavlink decodes the few kinds of record that matter. Its own reader is not used, because it maps and
indexes the whole file, and a long flight's log would fill a small computer's memory.
"""

import contextlib
import io
import re
import struct
from collections.abc import Iterator
from typing import Any, BinaryIO

from pymavlink.DFReader import DFFormat, DFMessage, null_term

from loiterplan_io.logs.telemetry import ARDUPLANE_AUTO
from loiterplan_io.logs.tlog import CHUNK_BYTES
from loiterplan_io.logs.track import (
    NO_ITEM,
    Fix,
    StoredItem,
    StoredMission,
    Track,
    TrackRecorder,
    is_a_place,
)

MARK = b"\xa3\x95"
_FORMAT_KIND, _FORMAT = 0x80, struct.Struct("<3xBB4s16s64s")
_COLUMNS = {
    "POS": {"TimeUS", "Lat", "Lng", "RelHomeAlt"},
    "GPS": {"TimeUS", "Status", "GWk", "GMS"},
    "MODE": {"ModeNum"},
    "MSG": {"Message"},
    "ARM": {"ArmState"},
    "STAT": {"Armed"},
    "CMD": {"TimeUS", "CTot", "CNum", "CId", "Lat", "Lng", "Alt"},
    "MISE": {"CTot", "CNum", "CId", "Lat", "Lng", "Alt"},
}
_FIRST_DO_COMMAND = 100  # later commands run beside the item that is being flown
_STARTED = re.compile(r"Mission: (\d+) ")
_GPS_FIX_3D = 3
_GPS_EPOCH_UTC_S = 315_964_800 - 18  # less the leap seconds since 1980, unchanged since 2017
_WEEK_S = 604_800


def read_dataflash(stream: BinaryIO) -> tuple[list[Track], bool]:
    """Its tracks, and whether it is damaged."""
    records, recorder = _Records(stream), TrackRecorder("ardupilot")
    mission, item = StoredMission(), NO_ITEM
    armed, in_auto = True, False  # by default a log begins at arming
    for name, record in records:
        if name == "POS" and is_a_place(record.Lng, record.Lat, record.RelHomeAlt):
            fix = Fix(record.TimeUS / 1e6, record.Lng, record.Lat, record.RelHomeAlt, item, armed and in_auto)
            recorder.add(fix, armed, mission)
        elif name == "GPS" and record.Status >= _GPS_FIX_3D and record.GWk:
            utc_s = _GPS_EPOCH_UTC_S + record.GWk * _WEEK_S + record.GMS / 1e3
            recorder.read_clock(utc_s - record.TimeUS / 1e6)
        elif name == "MODE":
            in_auto = record.ModeNum == ARDUPLANE_AUTO
        elif name == "MSG" and (started := _STARTED.match(str(record.Message))):
            # A busy logger drops MISE records, and keeps these.
            stored = mission.items.get(int(started[1]))
            item = int(started[1]) if stored and stored.command < _FIRST_DO_COMMAND else item
        elif name in ("ARM", "STAT"):
            armed = bool(record.ArmState if name == "ARM" else record.Armed)
        elif name in ("CMD", "MISE"):
            # CMD lists the stored mission, from its home item on. Before MISE, it marked each start too.
            if record.CNum == 0:
                mission = StoredMission(record.CTot - 1)
            is_listing = name == "CMD" and ("MISE" in records.names or not mission.is_whole)
            mission.items[record.CNum] = StoredItem(record.CId, record.Lng, record.Lat, record.Alt)
            if not is_listing and record.CId < _FIRST_DO_COMMAND:
                item = record.CNum
    return recorder.finish(armed), records.damaged


class _Records:
    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self._lengths = [0] * 256
        self._lengths[_FORMAT_KIND] = _FORMAT.size
        self._wanted: dict[int, DFFormat] = {}
        self.names: set[str] = set()
        self.damaged = False

    def __iter__(self) -> Iterator[tuple[str, Any]]:
        data, at, lengths, wanted = b"", 0, self._lengths, self._wanted
        while chunk := self._stream.read(CHUNK_BYTES):
            data, at = data[at:] + chunk, 0
            size = len(data)
            while at + 3 <= size:
                kind = data[at + 2]
                end = at + lengths[kind]
                if end > size:
                    break
                # Records have no checksum. One that the next does not follow is taken to be torn.
                if end == at or not data.startswith(MARK, at) or (end < size and data[end] != MARK[0]):
                    self.damaged = True
                    found = data.find(MARK, at + 1)
                    at = found if found >= 0 else size - 1
                    continue
                if kind in wanted:
                    form = wanted[kind]
                    values = struct.unpack_from(form.msg_struct, data, at + 3)
                    yield form.name, DFMessage(form, list(values), True, None)
                elif kind == _FORMAT_KIND:
                    self._define(*_FORMAT.unpack_from(data, at))
                at = end

    def _define(self, kind: int, length: int, name: bytes, types: bytes, columns: bytes) -> None:
        if kind == _FORMAT_KIND or length < 3:
            return
        self._lengths[kind] = length
        self._wanted.pop(kind, None)
        if null_term(name) not in _COLUMNS:
            return
        try:
            with contextlib.redirect_stdout(io.StringIO()):
                form = DFFormat(kind, null_term(name), length, null_term(types), null_term(columns))
        except Exception:  # pymavlink raises nothing narrower for a type that it does not know
            self.damaged = True
            return
        fits = struct.calcsize(form.msg_struct) == length - 3 and len(form.columns) == len(form.msg_types)
        if fits and _COLUMNS[form.name] <= set(form.columns):
            self._wanted[kind] = form
            self.names.add(form.name)
