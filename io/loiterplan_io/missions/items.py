"""A mission or fence item, as MAVLink and both file formats hold it."""

from dataclasses import dataclass
from enum import IntEnum


class Command(IntEnum):
    WAYPOINT = 16
    LOITER_UNLIM = 17
    LOITER_TURNS = 18
    LOITER_TIME = 19
    RETURN_TO_LAUNCH = 20
    LAND = 21
    TAKEOFF = 22
    LOITER_TO_ALT = 31
    DO_CHANGE_SPEED = 178
    DO_RETURN_PATH_START = 188
    DO_LAND_START = 189
    FENCE_INCLUSION_VERTEX = 5001
    FENCE_EXCLUSION_VERTEX = 5002
    FENCE_INCLUSION_CIRCLE = 5003
    FENCE_EXCLUSION_CIRCLE = 5004


class Frame(IntEnum):
    ABOVE_SEA = 0
    NO_POSITION = 2
    ABOVE_HOME = 3


@dataclass(frozen=True)
class Item:
    """`command` and `frame` are plain numbers in an item read from an aircraft. NaN is "not set"."""

    command: int
    frame: int = Frame.NO_POSITION
    params: tuple[float, float, float, float] = (0, 0, 0, 0)
    lat: float = 0
    lon: float = 0
    altitude_m: float = 0

    @property
    def name(self) -> str:
        return Command(self.command).name if self.command in set(Command) else f"command {self.command}"
