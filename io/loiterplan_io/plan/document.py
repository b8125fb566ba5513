"""The contents of plan.json, version 1. Every writer and the checker work from this alone.

Positions are WGS 84 degrees. `altitude_m` and a device's `height_m` are metres above home.
"""

import base64
import zlib
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from loiterplan_core.airspace.terrain import Terrain
from loiterplan_io.frame import LocalFrame

Lon = Annotated[float, Field(ge=-180, le=180)]
Lat = Annotated[float, Field(ge=-90, le=90)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Autopilot = Literal["ardupilot", "px4"]


class Record(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Home(Record):
    lon: Lon
    lat: Lat
    elevation_m: float | None  # above sea level; None if unknown
    assumed: bool = False  # the user gave no home, so the planner picked one


class Radio(Record):
    name: str
    environment: str
    frequency_hz: Positive
    path_loss_exponent: Positive
    los_a: Positive
    los_b: Positive
    excess_los_db: float
    excess_nlos_db: float
    sensitivity_dbm: float
    margin_db: NonNegative
    min_power_mw: NonNegative
    max_power_mw: Positive
    guard_s: NonNegative
    power_step_db: NonNegative  # the radio sets max_power less whole steps, or min_power; 0: any power
    duty_cycle: Annotated[float, Field(gt=0, le=1)]  # most airtime per still-air lap, as a share
    max_dwell_s: Positive | None  # most airtime in one slot
    antenna_height_m: NonNegative  # where sight lines start, above the sensor's ground
    channels: list[int] | None  # the channel numbers on offer; None: as many as needed


class Limits(Record):
    wind_mps: NonNegative
    max_bank_deg: Annotated[float, Field(gt=0, lt=90)]
    min_radius_m: Positive
    max_radius_m: Positive
    min_height_m: Positive
    max_height_m: Positive
    horizontal_separation_m: NonNegative
    vertical_separation_m: NonNegative
    tracking_error_m: NonNegative  # how far the aircraft may stray from a ring or a straight leg
    zone_margin_m: NonNegative  # kept from zones and the area's edge, beyond the tracking error
    max_range_m: Positive | None  # from home to the far side of a ring


class Aircraft(Record):
    name: str
    min_airspeed_mps: Positive  # equivalent airspeed
    max_airspeed_mps: Positive
    climb_mps: Positive  # sustained, up or down
    endurance_s: Positive
    reserve: Annotated[float, Field(ge=0, lt=1)]  # share of the endurance that is never planned
    endurance_waived: bool = False  # --laps overrode a preset's endurance


class Waypoint(Record):
    lon: Lon
    lat: Lat
    altitude_m: float


class Approach(Record):
    """The circle on which the aircraft descends to `altitude_m` before it glides to touch down at home."""

    lon: Lon
    lat: Lat
    altitude_m: Positive
    radius_m: Positive
    clockwise: bool
    heading_deg: float  # true course of the final glide


class Airfield(Record):
    """Shared by the whole fleet."""

    takeoff: Waypoint  # the end of the straight climb from home
    takeoff_heading_deg: float
    approach: Approach | None  # None: the mission ends in a return to launch and the pilot lands
    hold_radius_m: Positive  # the circle round home that a return to launch flies
    landing_s: Positive  # allowed from the last inbound waypoint until the aircraft is down and clear


class Sortie(Record):
    """One aircraft's flight. Times are seconds after the first launch of the fleet."""

    outbound: Annotated[list[Waypoint], Field(min_length=1)]  # after takeoff; the last lies on the ring
    # The first lies outside the ring, which the aircraft leaves on the tangent towards it.
    # The last lies over home, or on the approach circle if there is one.
    inbound: Annotated[list[Waypoint], Field(min_length=1)]
    laps: Annotated[int, Field(ge=1)]
    equivalent_airspeed_mps: Positive  # what the autopilot is told
    launch_order: int  # from 1
    recovery_order: int
    launch_s: NonNegative
    return_earliest_s: NonNegative  # at the last inbound waypoint
    return_latest_s: NonNegative


class Uav(Record):
    id: Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$")]  # it names files
    lon: Lon
    lat: Lat
    radius_m: Positive
    altitude_m: float
    airspeed_mps: Positive  # true
    clockwise: bool
    rate: Positive  # demand units a second
    channel: int
    lap_s: Positive  # in the plan's wind
    bank_deg: float  # downwind
    load: NonNegative  # share of the ring that slots cover, mean over the rota
    sortie: Sortie | None  # None in a study


class Device(Record):
    id: str
    lon: Lon
    lat: Lat
    height_m: float | None  # None where the ground is unknown; such a device is never served
    demand: NonNegative
    unserved_reason: str | None
    longest_wait_laps: int | None = None  # most laps from one slot to the next; 1 is every lap
    attributes: dict[str, Any] = Field(default_factory=dict)  # the survey's own columns


class Slot(Record):
    device: str
    uav: str
    lap: int
    from_deg: float
    width_deg: Positive
    power_mw: Positive
    margin_db: float  # above the sensitivity at the worst point of the arc; at least radio.margin_db


class Zone(Record):
    name: str
    rings: Annotated[list[Annotated[list[tuple[Lon, Lat]], Field(min_length=4)]], Field(min_length=1)]
    """The closed outline, then any holes. Edges are short enough to be straight in any projection."""


class TerrainGrid(Record):
    """A `Terrain` in `PlanDocument.frame`, in metres above sea level."""

    source: str
    west_m: float
    south_m: float
    cell_m: Positive
    rows: Annotated[int, Field(ge=2, le=10_000)]
    columns: Annotated[int, Field(ge=2, le=10_000)]
    # Base 64 of zlib of little-endian int32 decimetres, each less the one before, south row first.
    decimetres: str

    @classmethod
    def pack(cls, terrain: Terrain, source: str) -> Self:
        whole = np.nan_to_num(np.round(terrain.elevation_m * 10), nan=_UNKNOWN_DM).astype("<i4")
        steps = np.diff(whole.ravel(), prepend=0).astype("<i4")
        return cls(
            source=source,
            west_m=terrain.west_m,
            south_m=terrain.south_m,
            cell_m=terrain.cell_m,
            rows=whole.shape[0],
            columns=whole.shape[1],
            decimetres=base64.b64encode(zlib.compress(steps.tobytes())).decode(),
        )

    def unpack(self) -> Terrain:
        size = 4 * self.rows * self.columns
        try:
            raw = zlib.decompressobj().decompress(base64.b64decode(self.decimetres), size + 1)
        except zlib.error as error:
            raise ValueError("the terrain grid is damaged") from error
        if len(raw) != size:
            raise ValueError("the terrain grid does not match its rows and columns")
        whole = np.cumsum(np.frombuffer(raw, "<i4")).reshape(self.rows, self.columns)
        return Terrain(
            self.west_m, self.south_m, self.cell_m, np.where(whole == _UNKNOWN_DM, np.nan, whole / 10)
        )


_UNKNOWN_DM = -1_000_000


class Baseline(Record):
    """The paper's method on the same input and fleet."""

    served: int
    savings_mj: float


class Fairness(Record):
    jain_index: float  # of the mean wait, over the devices that some ring can reach
    longest_wait_laps: int
    savings_given_up_mj: float  # per lap, against repeating the best single lap


class Summary(Record):
    served: int
    savings_mj: float  # as flown, mean per lap of the rota
    ideal_savings_mj: float
    bound_mj: float
    transmit_mj: float  # radiated per lap; at full power it would be transmit_mj + savings_mj
    paper: Baseline | None = None
    fairness: Fairness | None = None
    stopped_early: bool = False  # by --time-limit or Ctrl-C, so the seed alone does not fix the result


class Origin(Record):
    lon: Lon
    lat: Lat


class PlanDocument(Record):
    format: Literal["loiterplan"] = "loiterplan"
    version: Literal[1] = 1
    survey: str  # the survey's file name, without its folder
    method: Literal["refined", "paper"]
    objective: Literal["coverage", "energy"]
    seed: int
    autopilot: Autopilot | None  # None: a study, which has no sorties and gets no autopilot files
    rota_laps: Annotated[int, Field(ge=1)]
    summary: Summary
    assumptions: list[str]  # chosen for the user
    warnings: list[str]  # need the user's attention
    origin: Origin
    home: Home
    radio: Radio
    limits: Limits
    aircraft: Aircraft | None  # None in a study
    airfield: Airfield | None  # None in a study
    uavs: list[Uav]
    devices: list[Device]
    slots: list[Slot]
    no_fly: list[Zone] = Field(default_factory=list)
    operating_area: list[Zone] = Field(default_factory=list)  # their union; empty: anywhere
    terrain: TerrainGrid | None = None  # None: flat ground at the height of home

    @property
    def frame(self) -> LocalFrame:
        return LocalFrame(self.origin.lon, self.origin.lat)

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        uavs, devices = {uav.id for uav in self.uavs}, {device.id for device in self.devices}
        if len({name.lower() for name in uavs}) < len(self.uavs) or len(devices) < len(self.devices):
            raise ValueError("ids are not unique")
        for slot in self.slots:
            if slot.uav not in uavs or slot.device not in devices:
                raise ValueError(f"a slot names {slot.device!r} and {slot.uav!r}, and one is not in the plan")
        flight = [self.aircraft, self.airfield, *(uav.sortie for uav in self.uavs)]
        if any((part is None) != (self.autopilot is None) for part in flight):
            raise ValueError("aircraft, airfield and sorties come with an autopilot, and only with one")
        if self.terrain is not None:
            if self.home.elevation_m is None:
                raise ValueError("a plan with terrain needs the elevation of home")
            self.terrain.unpack()
        return self


class CheckResult(Record):
    """One line of `loiterplan check`. Never stored: it is recomputed from the plan."""

    name: str
    status: Literal["pass", "warn", "fail"]
    detail: str
