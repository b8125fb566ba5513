"""The contents of plan.json. Every writer and the checker work from this alone.

Positions are WGS 84 degrees. `altitude_m` and a device's `height_m` are metres above home.
"""

import hashlib
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator
from pydantic_core import to_json

from loiterplan_io.frame import LocalFrame
from loiterplan_io.plan.flights import AnyUav, Flight, LegSlot, Position, Ring, Slot, Uav, Waypoint
from loiterplan_io.plan.records import Autopilot, Lat, Lon, NonNegative, Positive, Record
from loiterplan_io.plan.terrain_grid import TerrainGrid
from loiterplan_io.plan.zones_as_read import ZonesAsRead

VERSION = 2
_NAMED_BY_ID = (
    "autopilot",
    "home",
    "limits",
    "airfield",
    "uavs",
    "flights",
    "slots",
    "no_fly",
    "operating_area",
)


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
    duty_cycle: Annotated[float, Field(gt=0, le=1)]  # most airtime in an hour; in version 1, in a lap
    max_dwell_s: Positive | None  # most airtime of one frame
    antenna_height_m: NonNegative  # where sight lines start, above the sensor's ground
    channels: list[int] | None  # the channel numbers on offer; None: as many as needed
    extra_loss_db: float = 0.0  # on every link, beyond the model
    wake_s: NonNegative = 0.0  # from waking a sensor until it can be called
    # Frames hold for an aircraft with this `rate`. With another, or no frames, airtime is amount / rate.
    rate: Positive | None = None
    frame_bytes: Annotated[int, Field(ge=1)] | None = None  # the largest payload
    overhead_bytes: Annotated[int, Field(ge=0)] = 0  # added to each frame
    call_bytes: Annotated[int, Field(ge=0)] = 0  # the payload of the gateway's call
    spreading_factor: Annotated[int, Field(ge=7, le=12)] | None = None  # None: not LoRa
    bandwidth_hz: Positive = 125e3


class Limits(Record):
    wind_mps: NonNegative
    wind_from_deg: Annotated[float, Field(ge=0, le=360)] | None = None  # a forecast; None: any direction
    wind_from_error_deg: Annotated[float, Field(ge=0, le=180)] = 180.0  # how far the forecast may be wrong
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
    endurance_waived: bool = False  # only in version 1, where --laps could override a preset's endurance
    speed_error: Annotated[float, Field(ge=0, le=0.2)] = 0.015  # how far the airspeed may be off, as a share
    turnaround_s: NonNegative = 0.0  # on the ground between two flights of one aircraft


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

    takeoff: Position  # the end of the straight climb from home
    takeoff_heading_deg: float
    approach: Approach | None  # None: the mission ends in the hold, and the pilot lands
    hold_radius_m: Positive  # the circle round home that a return to launch flies
    landing_s: Positive  # allowed from a flight's last waypoint until the aircraft is down and clear


class Device(Record):
    id: str
    lon: Lon
    lat: Lat
    height_m: float | None  # None where the ground is unknown; such a device is never served
    demand: NonNegative
    loss_db: float = 0.0  # its own extra loss, as under trees
    unserved_reason: str | None
    longest_wait_laps: int | None = None  # most laps from one slot to the next; 1 is every lap
    # On the clock of the plan, in still air. None for a sensor with no slot, and in a study.
    first_heard_s: NonNegative | None = None
    last_heard_s: NonNegative | None = None
    longest_gap_s: NonNegative | None = None  # between two visits; None if there is only one
    visits: int | None = None
    data: NonNegative | None = None  # sent over all its visits
    attributes: dict[str, Any] = Field(default_factory=dict)  # the survey's own columns


class Zone(Record):
    name: str
    rings: Annotated[list[Annotated[list[tuple[Lon, Lat]], Field(min_length=4)]], Field(min_length=1)]
    """The closed outline, then any holes. Edges are short enough to be straight in any projection."""


class Baseline(Record):
    """The paper's method on the same input and fleet."""

    served: int
    savings_mj: float


class Fairness(Record):
    jain_index: float  # of the mean wait, over the devices that some ring can reach
    longest_wait_laps: int
    savings_given_up_mj: float  # per lap, against repeating the best single lap


class Together(Record):
    """The most aircraft of a monitor fleet that are on their rings at once."""

    aircraft: int
    duration_s: NonNegative  # in still air
    airframes: int  # enough to fly every flight, with a turnaround between two of them


class Summary(Record):
    served: int
    # Under monitor these are for a lap, as a mean over the rota. Under collect they are for the whole job.
    savings_mj: float  # as flown
    transmit_mj: float  # radiated; at full power it would be transmit_mj + savings_mj
    stopped_early: bool = False  # by --time-limit or Ctrl-C, so the seed alone does not fix the result
    # Monitor only.
    ideal_savings_mj: float | None = None
    bound_mj: float | None = None
    paper: Baseline | None = None
    fairness: Fairness | None = None
    together: Together | None = None
    # Collect only.
    flying_s: NonNegative | None = None  # of all the flights' tracks, in still air
    finish_s: NonNegative | None = None  # when the last aircraft is down, at the latest
    bound_s: NonNegative | None = None  # no plan's tracks take less than this, in still air
    flights_needed: int | None = None  # to empty every sensor that can be; None if they were not counted


class Origin(Record):
    lon: Lon
    lat: Lat


class PlanDocument(Record):
    format: Literal["loiterplan"] = "loiterplan"
    version: Literal[2] = 2
    mission: Literal["monitor", "collect"] = "monitor"
    migrated_from: Literal[1] | None = None  # the version whose rules it was planned by, if not this one
    survey: str  # the survey's file name, without its folder
    method: Literal["refined", "paper"]
    objective: Literal["coverage", "energy"]
    seed: int
    autopilot: Autopilot | None  # None: a study, whose flights are rings alone, with no missions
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
    uavs: list[AnyUav]
    flights: list[Flight]
    devices: list[Device]
    slots: list[Slot]
    no_fly: list[Zone] = Field(default_factory=list)
    operating_area: list[Zone] = Field(default_factory=list)  # their union; empty: anywhere
    unfenced: list[str] = Field(default_factory=list)  # flights that no fence fits; a warning says so
    zones_as_read: ZonesAsRead | None = None  # None: no zone file was given, or the plan is of version 1
    terrain: TerrainGrid | None = None  # None: flat ground at the height of home

    @property
    def frame(self) -> LocalFrame:
        return LocalFrame(self.origin.lon, self.origin.lat)

    @property
    def id(self) -> str:
        """A short name for what is flown, fenced and heard, which changes if any of that does."""
        # Nulls are left out, so that a stored plan keeps its id when a later release adds an optional member.
        named = to_json([getattr(self, member) for member in _NAMED_BY_ID], exclude_none=True)
        return hashlib.sha256(named).hexdigest()[:8]

    def uav_of(self, flight: Flight) -> Uav:
        return next(uav for uav in self.uavs if uav.id == flight.uav)

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        _require_unique_ids(self)
        if any((part is None) != (self.autopilot is None) for part in (self.aircraft, self.airfield)):
            raise ValueError("aircraft and airfield come with an autopilot, and only with one")
        for flight in self.flights:
            _require_shape(flight, is_study=self.autopilot is None)
        _require_known_names(self)
        if self.terrain is not None:
            if self.home.elevation_m is None:
                raise ValueError("a plan with terrain needs the elevation of home")
            self.terrain.unpack()
        return self


def _require_unique_ids(plan: PlanDocument) -> None:
    # Aircraft and flights name files, and some file systems ignore case.
    for ids in (
        [uav.id.lower() for uav in plan.uavs],
        [flight.id.lower() for flight in plan.flights],
        [device.id for device in plan.devices],
    ):
        if len(set(ids)) < len(ids):
            raise ValueError("ids are not unique")


def _require_shape(flight: Flight, is_study: bool) -> None:
    if is_study:
        if len(flight.steps) > 1 or not flight.rings or flight.returns:
            raise ValueError(f"{flight.id} must be a ring alone, since the plan has no autopilot")
        return
    if len(flight.steps) < 2:
        raise ValueError(f"{flight.id} needs a takeoff point and a last waypoint")
    if any(ring.laps < 1 for ring in flight.rings.values()):
        raise ValueError(f"a ring of {flight.id} has no laps")
    for steps in (flight.steps, *(path.steps for path in flight.returns)):
        # A return path may begin with a ring, since an aircraft can already be on it.
        is_ring = [steps is flight.steps, *(isinstance(step, Ring) for step in steps), True]
        if any(is_ring[index] and is_ring[index + 1] for index in range(len(steps) + 1)):
            raise ValueError(f"a ring of {flight.id} needs a waypoint before it and after it")


def _require_known_names(plan: PlanDocument) -> None:
    uavs = {uav.id for uav in plan.uavs}
    devices = {device.id for device in plan.devices}
    flights = {flight.id: flight for flight in plan.flights}
    for flight in plan.flights:
        if flight.uav not in uavs:
            raise ValueError(f"{flight.id} names the aircraft {flight.uav!r}, which is not in the plan")
    for slot in plan.slots:
        if slot.uav not in uavs or slot.device not in devices:
            raise ValueError(f"a slot names {slot.device!r} and {slot.uav!r}, and one is not in the plan")
        if slot.flight not in flights or flights[slot.flight].uav != slot.uav:
            raise ValueError(f"a slot of {slot.device!r} names {slot.flight!r}, no flight of {slot.uav}")
        steps = flights[slot.flight].steps
        if isinstance(slot, LegSlot):
            ends = steps[slot.step - 1 : slot.step + 1] if slot.step else []
            if len(ends) < 2 or not all(isinstance(end, Waypoint) for end in ends):
                raise ValueError(f"a slot of {slot.device!r} does not lie between two waypoints")
        elif slot.step >= len(steps) or not isinstance(steps[slot.step], Ring):
            raise ValueError(f"a slot of {slot.device!r} is an arc, and its step is not a ring")


class CheckResult(Record):
    """One line of `loiterplan check`. Never stored: it is recomputed from the plan."""

    name: str
    status: Literal["pass", "warn", "fail"]
    detail: str
