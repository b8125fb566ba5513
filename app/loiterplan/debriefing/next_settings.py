"""calibration.toml: the plan's own settings, with the losses that the flight showed."""

import math
import textwrap
from typing import Any

import tomli_w
from pydantic import BaseModel

from loiterplan.debriefing.calibration import Calibration
from loiterplan.settings import presets, schema
from loiterplan_core.flight.performance import density_ratio
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.flights import Uav
from loiterplan_io.text import printable

NO_FLY_FILE, AREA_FILE = "next-no-fly.geojson", "next-area.geojson"


def calibration_toml(plan: PlanDocument, calibration: Calibration, dem: dict[str, Any]) -> str:
    """`dem` has the settings that give the terrain."""
    about = (
        f"The settings of plan {plan.id}, calibrated. {calibration.basis} extra_loss_db includes that plan's "
        f"{plan.radio.extra_loss_db:g} dB, and a sensor's own loss_db comes on top of it."
    )
    header = "".join(f"# {line}\n" for line in textwrap.wrap(printable(about), 100))
    return f"{header}\n{tomli_w.dumps(_settings(plan, calibration, dem))}"


def _settings(plan: PlanDocument, calibration: Calibration, dem: dict[str, Any]) -> dict[str, Any]:
    assert plan.aircraft is not None
    fitted = {"extra_loss_db": calibration.extra_loss_db, "margin_db": calibration.margin_db}
    rate = plan.radio.rate or plan.uavs[0].rate
    cruises_mps = [_cruise_mps(plan, uav) for uav in plan.uavs]
    settings: dict[str, Any] = {"mission": plan.mission, "autopilot": plan.autopilot, "seed": plan.seed}
    if plan.mission == "collect":
        settings["uavs"] = len(plan.uavs)
    settings |= {
        "radio": fitted
        | _preset("radio", plan.radio.name)
        | _shared(plan.radio, schema.RadioSettings)
        | {"rate": rate}
        | fitted,
        "environment": _preset("environment", plan.radio.environment)
        | _shared(plan.radio, schema.EnvironmentSettings),
        "site": _site(plan, dem),
        "aircraft": _preset("aircraft", plan.aircraft.name)
        | {"cruise_mps": cruises_mps[0]}
        | _shared(plan.aircraft, schema.AircraftSettings),
        "limits": _shared(plan.limits, schema.LimitSettings),
    }
    own = [{"rate": uav.rate, "cruise_mps": mps} for uav, mps in zip(plan.uavs, cruises_mps, strict=True)]
    if any(uav != {"rate": rate, "cruise_mps": cruises_mps[0]} for uav in own):
        settings["uav"] = own
    return settings


def _shared(record: BaseModel, section: type[BaseModel]) -> dict[str, Any]:
    """What a part of the plan states under the names of a section's settings. An old plan states fewer."""
    return record.model_dump(include=set(section.model_fields), exclude_none=True, exclude_unset=True)


def _preset(section: str, name: str) -> dict[str, str]:
    return {"preset": name} if name in presets.BY_SECTION[section] else {}


def _site(plan: PlanDocument, dem: dict[str, Any]) -> dict[str, Any]:
    assert plan.airfield is not None
    home, approach = plan.home, plan.airfield.approach
    stated_m = [home.elevation_m] if not dem and home.elevation_m is not None else []
    site = {
        "home": [home.lat, home.lon, *stated_m],
        "landing_heading_deg": approach.heading_deg % 360 if approach else None,
        "landing_s": plan.airfield.landing_s,
        **_shared(plan.limits, schema.SiteSettings),
        **dem,
        "no_fly": [NO_FLY_FILE] if plan.no_fly else None,
        "area": [AREA_FILE] if plan.operating_area else None,
    }
    if plan.limits.wind_from_deg is None:
        site.pop("wind_from_error_deg", None)
    return {key: value for key, value in site.items() if value is not None}


def _cruise_mps(plan: PlanDocument, uav: Uav) -> float:
    """A plan keeps the true airspeed that cruise gives over its highest sensor, rounded down."""
    assert plan.aircraft is not None
    heights_m = [device.height_m for device in plan.devices if device.height_m is not None]
    top_m = (plan.home.elevation_m or 0) + max(heights_m, default=0) + plan.limits.max_height_m
    cruise_mps = (uav.airspeed_mps + 0.005) * math.sqrt(density_ratio(top_m))
    cruise_mps = round(cruise_mps, 1 if abs(cruise_mps - round(cruise_mps, 1)) < 0.01 else 2)
    return min(max(cruise_mps, plan.aircraft.min_airspeed_mps), plan.aircraft.max_airspeed_mps)
