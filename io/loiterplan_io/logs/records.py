"""One record of a gateway's log, from a row of CSV or from a JSON object."""

import base64
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, NamedTuple

from loiterplan_io.byte_units import split_unit, unit_bytes
from loiterplan_io.logs.track import LATEST_UTC_S
from loiterplan_io.survey.numbers import is_blank, parse_numbers
from loiterplan_io.text import quoted

REQUIRED = ("time", "device", "bytes")
_SPELLINGS = {
    "time": ("time", "timestamp", "timeutc", "datetime"),
    "device": ("device", "deviceid", "sensor", "sensorid"),
    "bytes": ("bytes",),
    "rssi_dbm": ("rssidbm", "rssi"),
    "power_dbm": ("powerdbm", "txpowerdbm"),
    "frame": ("frame", "fcnt", "seq"),
    "event": ("event",),
}
_COLUMNS = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings}
_FOLLOW_EVENTS = ("wake", "call", "end")
_LARGEST = {"bytes": 1e15, "rssi_dbm": 200.0, "power_dbm": 60.0}
_HEX = re.compile(r"(?:[0-9a-f]{2})*|(?:[0-9A-F]{2})*")
_YEAR_FIRST = re.compile(r"(\d{4})[/.-](\d\d?)[/.-](\d\d?)[ T]+(\d\d?)(:.*)")


class Record(NamedTuple):
    time_s: float  # Unix time, on the gateway's clock
    names: tuple[str, ...]  # whatever the log calls the sensor
    bytes: float
    rssi_dbm: float = math.nan
    power_dbm: float = math.nan
    frame: float = math.nan  # the sensor's own count
    hex_bytes: float = math.nan  # of a payload that could as well be hexadecimal as base 64


class FeedLine(ValueError):
    """A line that `follow` printed. It says what was asked for, and must never count as received."""


@lru_cache(maxsize=1000)
def column_of(header: str) -> str | None:
    return _COLUMNS.get(re.sub(r"[\W_]", "", header.lower()))


def plain_record(row: Mapping[str, Any], decimal_mark: str | None = None) -> Record:
    """`row` has our own names for its columns. A ValueError says what is wrong with it."""
    if row.get("event") in _FOLLOW_EVENTS:
        raise FeedLine
    for name in REQUIRED:
        if row.get(name) is None or not str(row[name]).strip():
            raise ValueError(f"it has no {name}")
    size, rssi_dbm, power_dbm = (_number(row.get(name), name, decimal_mark) for name in _LARGEST)
    if not size >= 0:
        raise ValueError(f"bytes {quoted(row['bytes'])} is not a number of bytes")
    frame = math.nan
    with suppress(ValueError, TypeError, OverflowError):
        frame = float(row.get("frame", math.nan))
    return Record(_time_s(row["time"]), (str(row["device"]),), size, rssi_dbm or math.nan, power_dbm, frame)


def json_record(event: Any) -> Record | None:
    """None for a network server's event that is no uplink, such as a join."""
    if not isinstance(event, dict):
        raise ValueError("it is not a JSON object")
    for wrapper in ("result", "data"):  # The Things Stack's storage, and its console
        if isinstance(event.get(wrapper), dict) and "end_device_ids" in event[wrapper]:
            event = event[wrapper]
    try:
        if "end_device_ids" in event:
            return _things_stack(event)
        if "deviceInfo" in event or "devEUI" in event:
            return _chirpstack(event)
    except (AttributeError, KeyError, TypeError, OverflowError):
        raise ValueError("it is not laid out as an uplink event is") from None
    return plain_record({name: value for key, value in event.items() if (name := column_of(key))})


def _things_stack(event: dict[str, Any]) -> Record | None:
    """It leaves out every member that is zero."""
    if "uplink_message" not in event:
        return None
    uplink, ids = event["uplink_message"], event["end_device_ids"]
    heard = [(g.get("rssi", g.get("channel_rssi")), g.get("snr")) for g in uplink.get("rx_metadata") or []]
    return Record(
        _time_s(event.get("received_at") or uplink.get("received_at")),
        _names(ids.get("device_id"), ids.get("dev_eui")),
        _base64_bytes(uplink.get("frm_payload") or ""),
        _strongest_dbm(heard),
        frame=float(uplink.get("f_cnt", 0)),
    )


def _chirpstack(event: dict[str, Any]) -> Record | None:
    if "rxInfo" not in event or not {"fCnt", "data"} & event.keys():
        return None
    device, gateways = event.get("deviceInfo", event), event["rxInfo"] or []
    times = [event.get(key) for key in ("time", "publishedAt", "_date")] + [g.get("time") for g in gateways]
    payload = event.get("data") or ""
    is_hex = "deviceInfo" not in event and bool(_HEX.fullmatch(payload))  # archives of version 3 vary
    return Record(
        _time_s(next(filter(None, times), None)),
        _names(device.get("deviceName"), _eui(device.get("devEui") or device.get("devEUI") or "")),
        _base64_bytes(payload),
        _strongest_dbm([(g.get("rssi"), g.get("snr", g.get("loRaSNR"))) for g in gateways]),
        frame=float(event.get("fCnt", 0)),
        hex_bytes=len(payload) / 2 if is_hex else math.nan,
    )


def _names(*names: Any) -> tuple[str, ...]:
    if not any(names):
        raise ValueError("it names no device")
    return tuple(str(name) for name in names if name)


def _eui(text: str) -> str:
    """ChirpStack 3 may write its eight bytes in base 64."""
    return base64.b64decode(text).hex() if re.fullmatch(r"[A-Za-z0-9+/]{11}=", text) else text


def _base64_bytes(payload: str) -> int:
    if not re.fullmatch(r"[\w+/-]*={0,2}", payload):
        raise ValueError("its payload is not base 64")
    return len(payload.rstrip("=")) * 3 // 4


def _strongest_dbm(heard: list[tuple[Any, Any]]) -> float:
    """Below the noise, LoRa's RSSI is the noise's own, and the signal is weaker by the SNR."""
    levels = [_number(rssi, "rssi_dbm", None) + min(float(snr or 0), 0) for rssi, snr in heard if rssi]
    return max(filter(math.isfinite, levels), default=math.nan)


def _number(cell: Any, name: str, decimal_mark: str | None) -> float:
    """NaN if blank."""
    if is_blank(cell):
        return math.nan
    text, size = str(cell), 1
    if not re.fullmatch(r"-?\d+(\.\d\d?)?", text):
        text, unit = split_unit(text)
        try:
            size = unit_bytes(unit) if unit and name == "bytes" else 1
        except ValueError as error:
            raise ValueError(f"{name} {quoted(cell)} {error}") from None
        parsed = parse_numbers([text], decimal_mark)
        if parsed.faults or (name != "bytes" and unit.lower() not in ("", "dbm")):
            raise ValueError(f"{name} {quoted(cell)} {parsed.faults.get(0, 'is not in dBm')}")
        text = str(parsed.values[0])
    value = float(text) * size
    if not abs(value) <= _LARGEST[name]:
        raise ValueError(f"{name} {quoted(cell)} is out of range")
    return value


def _time_s(cell: Any) -> float:
    """A time with no zone is taken as UTC. A number counts seconds, or their fractions, from 1970."""
    text = " ".join(str(cell).split()).removeprefix("'").upper().removesuffix("UTC").strip()
    if re.fullmatch(r"\d{9,19}(\.\d+)?", text):
        time_s = float(text)
        while time_s > LATEST_UTC_S:
            time_s /= 1000
        return time_s
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day, hour, rest = found.groups()
        text = f"{year}-{month:0>2}-{day:0>2}T{hour:0>2}{rest.replace(' ', '')}"
    with suppress(ValueError):
        if "T" in text:
            time = datetime.fromisoformat(text)
            return (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()
    if cell is None:
        raise ValueError("it has no time")
    raise ValueError(f"time {quoted(cell)} is not ISO 8601, as 2026-05-04T09:30:00.250Z is")
