"""PX4's .ulg, through pyulog."""

import contextlib
import io
from typing import Any, BinaryIO

import numpy as np
from pyulog import ULog

from loiterplan_core.arrays import Floats
from loiterplan_io.logs.track import (
    EARLIEST_UTC_S,
    NO_ITEM,
    Fix,
    StoredItem,
    StoredMission,
    Track,
    TrackRecorder,
    is_a_place,
)

MARK = b"ULog\x01\x12\x35"
_CLOCK_TOPICS = ("vehicle_gps_position", "sensor_gps")
_TOPICS = [
    "vehicle_global_position",
    "home_position",
    "vehicle_status",
    "mission_result",
    "navigator_mission_item",
    *_CLOCK_TOPICS,
]
_ARMED, _AUTO_MISSION = 2, 3

Topics = dict[str, dict[str, Any]]


def read_ulog(stream: BinaryIO) -> tuple[list[Track], bool]:
    """Its tracks, and whether it is damaged."""
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # pyulog prints what it finds wrong
            log = ULog(stream, _TOPICS)
    except OSError:
        raise
    except Exception:  # damaged definitions fail in many ways
        return [], True
    topics: Topics = {topic.name: topic.data for topic in log.data_list if topic.multi_id == 0}
    try:
        return _tracks(topics), bool(log.file_corruption)
    except KeyError:
        return [], bool(log.file_corruption)


def _tracks(topics: Topics) -> list[Track]:
    position = topics["vehicle_global_position"]
    time_us = position["timestamp"]

    def latest(topic: str, member: str, before_any: float) -> Floats:
        if topic not in topics:
            return np.full(len(time_us), before_any, dtype=float)
        count = np.searchsorted(topics[topic]["timestamp"], time_us, side="right")
        return np.asarray(np.append(before_any, topics[topic][member])[count], dtype=float)

    # Home settles before takeoff, and may have been logged only once, at any time.
    home_m = topics["home_position"]["alt"][0] if "home_position" in topics else position["alt"][0]
    altitude_m = position["alt"] - latest("home_position", "alt", home_m)
    armed = latest("vehicle_status", "arming_state", 0) == _ARMED
    in_mission = armed & (latest("vehicle_status", "nav_state", 0) == _AUTO_MISSION)
    item = latest("mission_result", "seq_current", NO_ITEM)

    recorder, mission = TrackRecorder("px4"), _mission(topics)
    boot_utc_s = _boot_utc_s(topics)
    if boot_utc_s is not None:
        recorder.read_clock(boot_utc_s)
    rows = np.column_stack([time_us / 1e6, position["lon"], position["lat"], altitude_m])
    for index, row in enumerate(rows):
        time_s, lon, lat, above_m = row.tolist()
        if is_a_place(lon, lat, above_m):
            fix = Fix(time_s, lon, lat, above_m, int(item[index]), bool(in_mission[index]))
            recorder.add(fix, bool(armed[index]), mission)
    return recorder.finish(armed=bool(topics["vehicle_status"]["arming_state"][-1] == _ARMED))


def _mission(topics: Topics) -> StoredMission:
    """PX4 logs each item as it starts, so only those that were flown."""
    mission = StoredMission()
    if "mission_result" in topics and (total := int(topics["mission_result"]["seq_total"][-1])):
        mission.last_item = total - 1
    if started := topics.get("navigator_mission_item"):
        columns = (started[name].tolist() for name in ("nav_cmd", "longitude", "latitude", "altitude"))
        for item, *stored in zip(started["sequence_current"].tolist(), *columns, strict=True):
            mission.items.setdefault(item, StoredItem(*stored))
    return mission


def _boot_utc_s(topics: Topics) -> float | None:
    for name in _CLOCK_TOPICS:
        if name in topics:
            utc_s, time_s = (topics[name][member] / 1e6 for member in ("time_utc_usec", "timestamp"))
            if (known := utc_s > EARLIEST_UTC_S).mean() > 0.1:
                return float(np.median((utc_s - time_s)[known]))
    return None
