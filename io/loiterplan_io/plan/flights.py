"""Aircraft, flights, steps and slots, as plan.json holds them. Times are seconds after the first launch."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from loiterplan_io.plan.records import FileName, Lat, Lon, NonNegative, Positive, Record


class Position(Record):
    lon: Lon
    lat: Lat
    altitude_m: float


class Waypoint(Record):
    kind: Literal["waypoint"] = "waypoint"
    lon: Lon
    lat: Lat
    altitude_m: float


class Ring(Record):
    """Entered at the waypoint before it, which lies on it.

    After its whole laps it is followed on to the tangent towards the next waypoint. If the waypoint before
    it has another altitude, the aircraft climbs or descends on the ring, and the ring has no slots.
    """

    kind: Literal["ring"] = "ring"
    lon: Lon
    lat: Lat
    radius_m: Positive
    altitude_m: float
    clockwise: bool
    laps: Annotated[int, Field(ge=0)]  # 0 only in a return path, which leaves at the first chance


Step = Annotated[Waypoint | Ring, Field(discriminator="kind")]


class ReturnPath(Record):
    """A way home. A return flies to the end of the nearest leg of any path, or to its ring, and follows on.

    A path's first waypoint only begins its first leg, and is never flown to.
    """

    steps: Annotated[list[Step], Field(min_length=2)]  # the last lies on the approach circle, or over home


class Px4Return(Record):
    """PX4 has no return paths. It has one landing marker, and parameters that say how to reach it."""

    rtl_type: Literal[1, 2]  # 1: climb, then straight to the marker. 2: onwards along the mission
    marker_step: Annotated[int, Field(ge=0)]  # the step that it comes before; past the last, the approach
    altitude_m: NonNegative  # under type 1, an aircraft that is lower first climbs to this


class Flight(Record):
    """One takeoff to one landing. In a study it is a ring alone."""

    id: FileName
    uav: str
    launch_s: NonNegative
    duration_s: NonNegative  # at its slowest, from takeoff to landing
    equivalent_airspeed_mps: Positive  # what the autopilot is told
    return_earliest_s: NonNegative  # at the last waypoint
    return_latest_s: NonNegative
    # From the takeoff point to the last waypoint, which lies on the approach circle or over home.
    steps: Annotated[list[Step], Field(min_length=1)]
    returns: list[ReturnPath] = Field(default_factory=list)  # for ArduPlane
    px4_return: Px4Return | None = None

    @property
    def rings(self) -> dict[int, Ring]:
        """By their index in `steps`."""
        return {index: step for index, step in enumerate(self.steps) if isinstance(step, Ring)}


class Uav(Record):
    id: FileName
    airspeed_mps: Positive  # true
    rate: Positive  # demand units a second
    channel: int


class Sortie(Record):
    """A monitor flight, as version 1 states it."""

    outbound: Annotated[list[Position], Field(min_length=1)]  # after takeoff; the last lies on the ring
    inbound: Annotated[list[Position], Field(min_length=1)]
    laps: Annotated[int, Field(ge=1)]
    equivalent_airspeed_mps: Positive
    launch_order: int  # from 1
    recovery_order: int
    launch_s: NonNegative
    return_earliest_s: NonNegative
    return_latest_s: NonNegative


class MonitorUav(Uav):
    """An aircraft of a monitor plan restates its one flight, for programs that read version 1.

    Nothing is flown from these members, and a check fails if they differ from the flight.
    """

    lon: Lon
    lat: Lat
    radius_m: Positive
    altitude_m: float
    clockwise: bool
    lap_s: Positive  # in the plan's wind
    bank_deg: float  # downwind
    load: NonNegative  # share of the ring that slots cover, mean over the rota
    sortie: Sortie | None  # None in a study


class _Slot(Record):
    device: str
    uav: str
    flight: str
    step: Annotated[int, Field(ge=0)]  # an index into the flight's steps
    amount: NonNegative  # of the sensor's demand
    power_mw: Positive
    margin_db: float  # above the sensitivity at the slot's worst point; at least radio.margin_db


class RingSlot(_Slot):
    """An arc, clockwise from the true bearing `from_deg`, whichever way the aircraft turns.

    Laps count from the ring's entry, and a slot belongs to the lap in which the aircraft reaches it.
    Under `monitor`, `lap` is a lap of the rota, which repeats.
    """

    lap: int
    from_deg: float
    width_deg: Positive


class LegSlot(_Slot):
    """A length along the ground, on the leg from the waypoint before `step` to that at `step`."""

    from_m: float
    length_m: Positive


def _tag_by(member: str, having: str, lacking: str) -> Discriminator:
    def tag(value: Any) -> str:
        return having if (member in value if isinstance(value, dict) else hasattr(value, member)) else lacking

    return Discriminator(tag)


Slot = Annotated[
    Annotated[LegSlot, Tag("leg")] | Annotated[RingSlot, Tag("ring")], _tag_by("length_m", "leg", "ring")
]
AnyUav = Annotated[
    Annotated[MonitorUav, Tag("monitor")] | Annotated[Uav, Tag("any")], _tag_by("sortie", "monitor", "any")
]
TAGS = ("leg", "ring", "waypoint", "monitor", "any")  # pydantic puts these in the place of an error
