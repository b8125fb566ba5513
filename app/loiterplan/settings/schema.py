"""Every setting, with its range and its meaning. `loiterplan init` is written from this."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from loiterplan_core.collect import MAX_FLIGHTS
from loiterplan_core.link.frames import Frames, best_lora_rate
from loiterplan_core.link.radio import FIELD_SLACK, Radio
from loiterplan_io.byte_units import parse_bytes

MAX_SENSORS = 200_000
MAX_STUDY_UAVS = 1000
MAX_FIELD_UAVS = 100  # all share one airfield
MAX_ROTA_LAPS = 1000
DEFAULT_ROTA_LAPS = 10
DEFAULT_MAX_UAVS = 10
_LORA_KEYS = ("frame_bytes", "overhead_bytes", "spreading_factor", "bandwidth_hz")
_FRAME_KEYS = {*_LORA_KEYS, "call_bytes", "rate"}


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def _numbers(value: Any) -> Any:
    try:
        return [float(part) for part in value.split(",")] if isinstance(value, str) else value
    except ValueError:
        raise ValueError("must be decimal numbers with commas between them, such as 52.05,5.05") from None


def _bytes(value: Any) -> Any:
    return parse_bytes(value) if isinstance(value, str) else _not_a_switch(value)


def _text(value: Any) -> Any:
    return value if value is None else str(value)


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Files = Annotated[list[Path], BeforeValidator(_listed)]
Real = Annotated[float, BeforeValidator(_not_a_switch)]
Bytes = Annotated[float, BeforeValidator(_bytes)]
Whole = Annotated[int, BeforeValidator(_not_a_switch)]


def _about(description: str, example: Any = None, **rules: Any) -> Any:
    return Field(description=description, examples=None if example is None else [example], **rules)


def _optional(description: str, example: Any, **rules: Any) -> Any:
    return _about(description, example, default=None, **rules)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)

    def _in_order(self, low: str, high: str) -> None:
        if getattr(self, low) > getattr(self, high):
            raise ValueError(
                f"{low} ({getattr(self, low):g}) is above {high} ({getattr(self, high):g}); change one"
            )


class SurveySettings(Section):
    """How to read the survey. Anything left out is worked out from the file."""

    crs: Annotated[str | None, BeforeValidator(_text)] = _optional(
        "For a file that states none", "EPSG:32611"
    )
    layer: str | None = _optional("The layer, sheet or file in a zip", "sensors")
    x_column: str | None = _optional("Longitude or easting", "lon")
    y_column: str | None = _optional("Latitude or northing", "lat")
    id_column: str | None = _optional("The sensors' names", "id")
    demand_column: str | None = _optional("Bytes that each sensor uploads on a visit", "demand")
    demand: Bytes | None = _optional(
        'One demand for every sensor, in bytes or as "200kB"; with demand_column, for its blanks',
        1000,
        ge=0,
        le=1e15,
    )
    loss_column: str | None = _optional("Each sensor's own extra loss in dB, as under trees", "loss_db")
    freshness_column: str | None = _optional("Each sensor's own freshness", "phi")
    encoding: str | None = _optional("Of the text in the file", "cp1252")
    site: Whole | None = _optional("Plan one of the sites that `inspect` lists", 1, ge=1)
    bbox: Annotated[tuple[Real, Real, Real, Real] | None, BeforeValidator(_numbers)] = _optional(
        "Plan only inside west, south, east, north, in degrees", [5.0, 52.0, 5.1, 52.1]
    )


class SiteSettings(Section):
    """The place and the day. Paths are relative to this file."""

    home: Annotated[tuple[Real, ...] | None, BeforeValidator(_numbers)] = _optional(
        "Latitude, longitude and, if there is no DEM, metres above sea level. Default: amid the sensors",
        [52.05, 5.05, 12.0],
    )
    landing_heading_deg: Real | None = _optional(
        "True course for takeoff and landing. Default: the pilot lands", 270, ge=0, le=360
    )
    landing_s: Real = _about("Allowed for each aircraft to get down and clear", default=240.0, gt=0, le=3600)
    wind_mps: Real = _about("The strongest wind to plan for, from any direction", default=0.0, ge=0, le=100)
    wind_from_deg: Real | None = _optional(
        "The forecast direction, true, which lets a fleet's timetable be tighter", 250, ge=0, le=360
    )
    wind_from_error_deg: Real = _about("How far that forecast may be wrong", default=30.0, ge=0, le=180)
    dem: Files | None = _optional(
        "Elevations: a raster, an archive or a folder of tiles, or a list. Default: flat ground",
        "terrain.tif",
    )
    dem_crs: Annotated[str | None, BeforeValidator(_text)] = _optional(
        "For DEM files that state none", "EPSG:25832"
    )
    dem_unit: Literal["m", "ft", "us-ft"] | None = _optional(
        "m, ft or us-ft, for DEM files that state none", "ft"
    )
    dem_no_data: Literal["unknown", "sea"] = _about(
        "unknown: never flown over. sea: at 0 m, where it borders on low ground", default="unknown"
    )
    no_fly: Files | None = _optional("Zones to keep out of: a file, or a list", ["no-fly.geojson"])
    no_fly_buffer_m: Real | None = _optional(
        "Kept on every side of no-fly points and lines that state no radius", 50, gt=0, le=1e5
    )
    area: Files | None = _optional("Polygons to stay inside: a file, or a list", ["area.geojson"])
    zones_crs: Annotated[str | None, BeforeValidator(_text)] = _optional(
        "For zone files that state none", "EPSG:32611"
    )

    @field_validator("home")
    @classmethod
    def _is_a_place(cls, home: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if home is not None:
            if len(home) not in (2, 3):
                raise ValueError("must be LAT,LON or LAT,LON,ELEVATION, with decimal points")
            if abs(home[0]) > 90 or abs(home[1]) > 180:
                raise ValueError("is not on Earth; latitude comes first, then longitude")
            if len(home) == 3 and not -500 <= home[2] <= 9000:
                raise ValueError("has an elevation outside -500 to 9000 m")
        return home


class RadioSettings(Section):
    """The sensors' radio. A preset gives every value; any set here replace the preset's."""

    preset: str = _about("One of")
    frequency_hz: Real = _about("Carrier frequency", ge=1e6, le=1e12)
    path_loss_exponent: Real = _about("2 is free space", default=2.0, ge=1, le=6)
    sensitivity_dbm: Real = _about("Of the aircraft's receiver: noise plus the SNR threshold", ge=-200, le=0)
    margin_db: Real = _about("Kept in hand on every link", default=10.0, ge=0, le=100)
    max_power_mw: Real = _about("Full power, radiated", gt=0, le=1e6)
    min_power_mw: Real = _about("The lowest setting", ge=0)
    power_step_db: Real = _about("Between settings, down from full power; 0 for any power", ge=0, le=100)
    extra_loss_db: Real = _about("On every link, as a debrief fits it", default=0.0, ge=-100, le=200)
    frame_bytes: Whole | None = _optional("The largest payload of a frame", 84, ge=1, le=65535)
    overhead_bytes: Whole = _about("Added to each frame", default=0, ge=0, le=65535)
    call_bytes: Whole = _about("The payload of the gateway's call", default=0, ge=0, le=65535)
    spreading_factor: Whole | None = _optional("For LoRa's airtime; set sensitivity_dbm too", 7, ge=7, le=12)
    bandwidth_hz: Real = _about("For LoRa's airtime", default=125e3, ge=7800, le=2e6)
    rate: Real = _about("Payload bytes a second. Your own replaces the preset's frames", ge=1e-6, le=1e15)
    wake_s: Real = _about("From waking a sensor until it can be called", default=0.0, ge=0, le=3600)
    guard_s: Real = _about("Added to each slot", ge=0, le=3600)
    duty_cycle: Real = _about("The most of an hour that a radio may send for", default=1.0, gt=0, le=1)
    max_dwell_s: Real | None = _optional("The longest that a frame may take", 0.4, gt=0)
    antenna_height_m: Real = _about("Above the ground, for sight lines", default=1.0, ge=0, le=100)
    channels: list[Whole] | None = _optional(
        "Channel numbers to hand out to the aircraft", [11, 15, 20], min_length=1
    )
    default_demand: Bytes = _about("Bytes for each visit, if the survey gives none", ge=0, le=1e15)

    @field_validator("rate", mode="before")
    @classmethod
    def _follows_from_lora_frames(cls, rate: Any, info: ValidationInfo) -> Any:
        lora = [info.data.get(key) for key in _LORA_KEYS]
        return best_lora_rate(*lora) if rate is None and None not in lora else rate  # type: ignore[arg-type]

    @property
    def frames(self) -> Frames | None:
        return Frames(**self.model_dump(include=_FRAME_KEYS)) if self.frame_bytes else None

    @model_validator(mode="after")
    def _agree(self) -> Self:
        self._in_order("min_power_mw", "max_power_mw")
        if not self.frame_bytes and (self.overhead_bytes or self.call_bytes or self.spreading_factor):
            raise ValueError("with a rate of your own, the preset's frames are dropped; give frame_bytes too")
        if self.channels and len(set(self.channels)) < len(self.channels):
            raise ValueError("channels lists a channel twice")
        return self


class EnvironmentSettings(Section):
    """Clutter round the sensors, as the air-to-ground model sees it."""

    preset: str = _about("One of")
    los_a: Real = _about("With los_b, the chance of a line of sight by elevation", gt=0, le=90)
    los_b: Real = _about("See los_a", gt=0, le=5)
    excess_los_db: Real = _about("Loss beyond free space with a line of sight", ge=0, le=100)
    excess_nlos_db: Real = _about("And without one", ge=0, le=200)

    @model_validator(mode="after")
    def _agree(self) -> Self:
        self._in_order("excess_los_db", "excess_nlos_db")
        return self


class AircraftSettings(Section):
    """Airspeeds are equivalent airspeeds, as in the autopilot's parameters."""

    preset: str = _about("One of")
    cruise_mps: Real = _about("Flown throughout", ge=5, le=100)
    min_airspeed_mps: Real = _about("The autopilot's AIRSPEED_MIN", gt=0)
    max_airspeed_mps: Real = _about("The autopilot's AIRSPEED_MAX", gt=0)
    climb_mps: Real = _about("Sustained climb and descent", default=3.0, ge=0.5, le=50)
    endurance_s: Real = _about("From takeoff to an empty battery or tank", gt=0, le=1e7)
    speed_error: Real = _about("How far the airspeed may be off, as a share", default=0.015, ge=0, le=0.1)
    turnaround_s: Real = _about("On the ground between two flights", default=300.0, ge=0, le=86_400)
    reserve: Real = _about("The share of the endurance that is never planned", default=0.25, ge=0, lt=1)

    @model_validator(mode="after")
    def _agree(self) -> Self:
        self._in_order("min_airspeed_mps", "cruise_mps")
        self._in_order("cruise_mps", "max_airspeed_mps")
        return self


class LimitSettings(Section):
    """What no plan may exceed."""

    min_height_m: Real = _about("Above the ground", default=60.0, ge=20, le=5000)
    max_height_m: Real = _about("Above the ground", default=120.0, ge=20, le=5000)
    min_radius_m: Real = _about("Of a ring; the bank limit may ask for more", default=60.0, ge=10, le=2550)
    max_radius_m: Real = _about("Of a ring", default=600.0, ge=10, le=2550)
    max_bank_deg: Real = _about("In a steady turn downwind", default=35.0, ge=5, le=89)
    horizontal_separation_m: Real = _about(
        "Between aircraft, unless they are apart vertically", default=50.0, ge=0, le=5000
    )
    vertical_separation_m: Real = _about(
        "Between aircraft, unless they are apart horizontally", default=15.0, ge=0, le=1000
    )
    tracking_error_m: Real = _about("How far an aircraft may stray from its line", default=15.0, ge=0, le=500)
    zone_margin_m: Real = _about("Kept from zones, beyond the tracking error", default=20.0, ge=0, le=5000)
    max_range_m: Real | None = _optional("From home. Default: as far as the endurance allows", 5000, gt=0)

    @model_validator(mode="after")
    def _agree(self) -> Self:
        self._in_order("min_height_m", "max_height_m")
        self._in_order("min_radius_m", "max_radius_m")
        return self


class UavSettings(Section):
    """One table for each aircraft that differs from the rest, in order from the first."""

    rate: Real | None = _optional("Bytes a second that its gateway receives", 5000, ge=1e-6, le=1e15)
    cruise_mps: Real | None = _optional("Its own cruise speed", 18, ge=5, le=100)
    lap_s: Real | None = _optional("Its own lap time, under the paper preset only", 34, ge=1, le=1e5)


class Settings(Section):
    mission: Literal["monitor", "collect"] = _about(
        "monitor: hear every sensor again and again. collect: empty each once", default="monitor"
    )
    preset: Literal["paper"] | None = _optional(
        "The paper's setting: a study, with no autopilot files", "paper"
    )
    method: Literal["refined", "paper"] = _about("refined or paper", default="refined")
    objective: Literal["coverage", "energy"] = _about(
        "coverage: most sensors, then energy. energy: savings alone", default="coverage"
    )
    uavs: Whole | None = _about(
        'How many aircraft, or "auto": the fewest that serve every sensor, which is 1 under collect',
        "auto",
        default=None,
        ge=1,
    )
    flights: Whole | None = _optional(
        "Under collect, the most flights in all. Default: as many as it takes", 3, ge=1, le=MAX_FLIGHTS
    )
    max_uavs: Whole = _about("The most that auto may use", default=DEFAULT_MAX_UAVS, ge=1)
    autopilot: Literal["ardupilot", "px4"] = _about("ardupilot or px4", default="ardupilot")
    laps: Whole | None = _optional(
        "For each aircraft. Default: as many as the endurance allows", 10, ge=1, le=2000
    )
    rings: Path | None = _optional(
        "Keep the rings of this plan.json, plan.geojson or file of points", "plan.json"
    )
    freshness: Real | None = _optional("φ: how strongly a rota favours sensors that have waited", 1.0, ge=0)
    rota_laps: Whole | None = _optional("Laps before the rota repeats", 10, ge=1, le=MAX_ROTA_LAPS)
    seed: Whole = _about("The same seed gives the same plan", default=0, ge=0, lt=2**63)
    time_limit_s: Real | None = _optional(
        "Stop refining after this long, with the best plan so far", 60, ge=0
    )
    survey: SurveySettings = SurveySettings()
    site: SiteSettings = SiteSettings()
    radio: RadioSettings
    environment: EnvironmentSettings
    aircraft: AircraftSettings
    limits: LimitSettings = LimitSettings()
    uav: list[UavSettings] = Field(default_factory=list)

    @field_validator("uavs", mode="before")
    @classmethod
    def _auto_is_none(cls, uavs: Any) -> Any:
        if isinstance(uavs, str) and not uavs.strip().lstrip("+-").isdigit():
            if uavs.strip().lower() != "auto":
                raise ValueError('must be a whole number or "auto"')
            return None
        return uavs

    def link(self) -> Radio:
        """The radio in its environment."""
        own = self.radio.model_dump(exclude={"preset", "channels", "default_demand", *_FRAME_KEYS})
        if self.limits.tracking_error_m and not self.is_study:  # an aircraft that flies exactly needs none
            own |= FIELD_SLACK[self.autopilot]
        return Radio(**own, **self.environment.model_dump(exclude={"preset"}), frames=self.radio.frames)

    @property
    def is_study(self) -> bool:
        return self.preset == "paper"

    @property
    def laps_of_rota(self) -> int:
        asked = self.freshness is not None or self.survey.freshness_column is not None
        return self.rota_laps or (min(DEFAULT_ROTA_LAPS, self.laps or DEFAULT_ROTA_LAPS) if asked else 1)

    @property
    def least_laps(self) -> int:
        """Every flight goes through the whole rota, or a sensor counted as served might get no turn."""
        return self.laps or self.laps_of_rota

    @property
    def largest_fleet(self) -> int:
        return self.uavs or (1 if self.mission == "collect" else self.max_uavs)

    @model_validator(mode="after")
    def _suit_the_mission(self) -> Self:
        if self.mission == "monitor":
            if self.flights:
                raise ValueError("--flights needs --mission collect; under monitor each aircraft flies once")
            return self
        rota = "every sensor is emptied once, so there is no rota"
        for flag, is_given, why in (
            ("--preset paper", self.is_study, "a study has no flights"),
            ("--method paper", self.method == "paper", "the paper has no tours"),
            (
                "--objective energy",
                self.objective == "energy",
                "the most sensors come first, then the finish",
            ),
            ("--max-uavs", self.max_uavs != DEFAULT_MAX_UAVS, "--uavs says how many aircraft there are"),
            ("--rings", self.rings, "rings are placed where the data needs them"),
            ("--laps", self.laps, "each ring gets the laps that its data needs"),
            ("--freshness", self.freshness is not None, rota),
            ("--freshness-column", self.survey.freshness_column, rota),
            ("--rota-laps", self.rota_laps, rota),
        ):
            if is_given:
                raise ValueError(
                    f"{flag} means nothing under --mission collect: {why}. Leave one of them out"
                )
        return self

    @model_validator(mode="after")
    def _agree(self) -> Self:
        most = MAX_STUDY_UAVS if self.is_study else MAX_FIELD_UAVS
        if self.largest_fleet > most:
            raise ValueError(
                f"{self.largest_fleet} aircraft are more than the limit of {most}; split the survey with "
                "--bbox"
            )
        if self.autopilot == "px4" and self.site.landing_heading_deg is None and not self.is_study:
            raise ValueError("PX4 accepts no mission without a landing; give --landing-heading")
        if self.laps and self.rota_laps and self.laps < self.rota_laps:
            raise ValueError(
                f"--laps {self.laps} would end the flight before the rota of {self.rota_laps} laps; "
                "change one"
            )
        for number, uav in enumerate(self.uav, 1):
            if (uav.cruise_mps if self.is_study else uav.lap_s) is not None:
                raise ValueError(
                    f"[[uav]] {number}: lap_s belongs to the paper preset, and cruise_mps to the field"
                )
            if (
                uav.cruise_mps
                and not self.aircraft.min_airspeed_mps <= uav.cruise_mps <= self.aircraft.max_airspeed_mps
            ):
                raise ValueError(f"[[uav]] {number}: cruise_mps is outside the aircraft's airspeed range")
        return self
