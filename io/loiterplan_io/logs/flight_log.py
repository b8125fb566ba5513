"""Any autopilot's log, told by its contents and not by its name."""

import os

from loiterplan_core.errors import InputError
from loiterplan_io.logs import dataflash, tlog, ulog
from loiterplan_io.logs.track import FlightLog
from loiterplan_io.text import existing_file, printable

_FORMATS = "Give an ArduPilot .BIN, a ground station's .tlog or a PX4 .ulg."
_PACKED = (b"PK\x03\x04", b"\x1f\x8b")
_HEAD_BYTES = 4096


def read_flight_log(path: str | os.PathLike[str]) -> FlightLog:
    """It is read a piece at a time, so its size does not matter. A cut-off log gives what it holds."""
    file = existing_file(path, "--log", max_bytes=None)
    label = f"--log {printable(os.fspath(path))}"
    with file.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
        stream.seek(0)
        if head.startswith(_PACKED):
            raise InputError(f"{label}: the file is compressed. Unpack it first.")
        if head.startswith(ulog.MARK):
            tracks, damaged = ulog.read_ulog(stream)
        elif dataflash.MARK + b"\x80\x80" in head:  # the format that defines formats
            tracks, damaged = dataflash.read_dataflash(stream)
        elif b"\x00" in head:
            tracks, damaged = tlog.read_tlog(stream)
        else:
            raise InputError(
                f"{label}: this is text, not a flight log. {_FORMATS} A gateway's log goes after --received."
            )
    if not tracks:
        cause = (
            "it is damaged or is no flight log" if damaged else "it holds no position of an armed aircraft"
        )
        raise InputError(f"{label}: no flight can be read from it: {cause}. {_FORMATS}")
    return FlightLog(file.name, tracks, damaged)
