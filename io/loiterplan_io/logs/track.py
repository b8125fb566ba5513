"""What an autopilot says of a flight, whichever log or link it comes from."""

import math
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from loiterplan_core.arrays import Bools, Floats, Ints
from loiterplan_io.plan.records import Autopilot

NO_ITEM = -1
CLOSEST_FIXES_S = 0.09  # a log is thinned to about 10 fixes a second
RESTART_S = 5.0  # a clock that steps back farther than this has started again
FASTEST_MPS, JITTER_M = 100.0, 20.0  # between two fixes that are both true
METRES_PER_DEG = 111_320.0
EARLIEST_UTC_S = 1e9  # an autopilot that does not know the time counts from 1970, or from 2000
LATEST_UTC_S = 4e9
CLOCK_READINGS = 1000


class Fix(NamedTuple):
    """One position, with what the autopilot was doing there."""

    time_s: float  # since the autopilot started
    lon: float
    lat: float
    altitude_m: float  # above home
    item: int  # the mission item being flown; NO_ITEM while that or the mode is not known
    in_mission: bool  # armed, and in the mode that flies the mission


class StoredItem(NamedTuple):
    command: int
    lon: float
    lat: float
    altitude_m: float


@dataclass
class StoredMission:
    """As much of the aircraft's mission as it has told."""

    last_item: int | None = None  # the highest sequence number
    items: dict[int, StoredItem] = field(default_factory=dict)

    @property
    def is_whole(self) -> bool:
        return bool(self.last_item) and all(item + 1 in self.items for item in range(self.last_item or 0))

    def copy(self) -> "StoredMission":
        return StoredMission(self.last_item, dict(self.items))


@dataclass(frozen=True, eq=False)
class Track:
    """One aircraft's fixes, from arming to disarming or to the end of its log."""

    autopilot: Autopilot
    rows: Floats  # the members of Fix, in order of time
    boot_utc_s: float | None  # when the autopilot started, in Unix time; None if it never knew the time
    mission: StoredMission
    disarmed: bool  # else the log stops while the aircraft is armed
    system: int | None = None  # its MAVLink system id

    @property
    def time_s(self) -> Floats:
        return self.rows[:, 0]

    @property
    def items(self) -> Ints:
        return self.rows[:, 4].astype(np.int64)

    @property
    def in_mission(self) -> Bools:
        return self.rows[:, 5] > 0

    def fixes(self, chosen: Ints | None = None) -> Iterator[Fix]:
        for row in self.rows if chosen is None else self.rows[chosen]:
            time_s, lon, lat, altitude_m, item, in_mission = row.tolist()
            yield Fix(time_s, lon, lat, altitude_m, int(item), bool(in_mission))


@dataclass(frozen=True)
class FlightLog:
    name: str
    tracks: list[Track]
    damaged: bool  # some of it could not be read


def is_a_place(lon: float, lat: float, altitude_m: float) -> bool:
    """An autopilot reports 0, 0 until it has a fix."""
    return bool(lon or lat) and abs(lon) <= 180 and abs(lat) <= 90 and math.isfinite(altitude_m)


def apart_m(lon: float, lat: float, altitude_m: float, other: Sequence[float]) -> float:
    """From another longitude, latitude and altitude near by."""
    east_deg = math.remainder(lon - other[0], 360) * math.cos(math.radians(lat))
    return math.hypot(METRES_PER_DEG * math.hypot(east_deg, lat - other[1]), altitude_m - other[2])


def _can_follow(before: Fix, fix: Fix) -> bool:
    since_s = fix.time_s - before.time_s
    return since_s >= 0 and apart_m(*fix[1:4], before[1:4]) <= JITTER_M + FASTEST_MPS * since_s


class TrackRecorder:
    """Cuts one aircraft's fixes into a track for each time that it was armed."""

    def __init__(self, autopilot: Autopilot, system: int | None = None) -> None:
        self._autopilot, self._system = autopilot, system
        self._tracks: list[Track] = []
        self._values = array("d")
        self._last_s = -math.inf
        self._boots_utc_s: list[float] = []
        self._mission = StoredMission()
        self._before: Fix | None = None
        self._held: tuple[Fix, bool, StoredMission] | None = None

    def add(self, fix: Fix, armed: bool, mission: StoredMission) -> None:
        """A .BIN and a .ulg have no checksums, so each fix waits until the next shows that it is no spike."""
        held, self._held = self._held, (fix, armed, mission)
        if held is None:
            return
        before, doubted = self._before, held[0]
        fits = before is None or (_can_follow(before, doubted) and _can_follow(doubted, fix))
        if fits or (before is not None and not _can_follow(before, fix)):
            self._before = doubted
            self._keep(*held)

    def _keep(self, fix: Fix, armed: bool, mission: StoredMission) -> None:
        if fix.time_s < self._last_s - RESTART_S:
            self._close(disarmed=False)
            self._boots_utc_s, self._last_s = [], -math.inf
        if fix.time_s < self._last_s + CLOSEST_FIXES_S:
            return
        self._last_s = fix.time_s
        if not armed:
            self._close(disarmed=True)
            return
        self._values.extend(fix)
        if fix.in_mission:
            self._mission = mission

    def read_clock(self, boot_utc_s: float) -> None:
        if not EARLIEST_UTC_S < boot_utc_s < LATEST_UTC_S:
            return
        if len(self._boots_utc_s) >= CLOCK_READINGS:
            del self._boots_utc_s[::2]
        self._boots_utc_s.append(boot_utc_s)

    def finish(self, armed: bool) -> list[Track]:
        if self._held:
            self._keep(*self._held)
        self._close(disarmed=not armed)
        return self._tracks

    def _close(self, disarmed: bool) -> None:
        if not self._values:
            return
        rows = np.array(self._values).reshape(-1, len(Fix._fields))
        boot_utc_s = float(np.median(self._boots_utc_s)) if self._boots_utc_s else None
        self._tracks.append(
            Track(self._autopilot, rows, boot_utc_s, self._mission.copy(), disarmed, self._system)
        )
        self._values = array("d")
