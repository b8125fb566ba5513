"""What the settings allow the fleet: its speeds, its range and the radii that it can fly."""

import math
from dataclasses import replace

import numpy as np

from loiterplan.pipeline.geodata import Geodata
from loiterplan.settings import presets
from loiterplan.settings.schema import Settings, UavSettings
from loiterplan_core.airspace.clearance import Airspace
from loiterplan_core.airspace.ground import GroundBounds
from loiterplan_core.airspace.limits import Limits
from loiterplan_core.arrays import TAU
from loiterplan_core.errors import UnsafePlanError
from loiterplan_core.flight.performance import LAG_S, Performance, bank_deg, density_ratio, turn_radius_m
from loiterplan_core.rings.model import Airframe
from loiterplan_core.rings.rules import stored_radius_m

MAX_WIND_SHARE = 0.7  # of the airspeed; beyond it the aircraft barely moves upwind
ALTITUDE_WANDER_M = 1.0  # of two aircraft in level flight, towards each other
ENOUGH_LEVELS = 4
STUDY_RANGE_M = 100_000.0  # a study has no home to return to, but its frame must stay true


def performance_of(settings: Settings, airspeed_mps: float) -> Performance:
    aircraft, site, limits = settings.aircraft, settings.site, settings.limits
    return Performance(
        airspeed_mps=airspeed_mps,
        wind_mps=site.wind_mps,
        climb_mps=aircraft.climb_mps,
        turn_radius_m=turn_radius_m(airspeed_mps, site.wind_mps, limits.max_bank_deg),
        lag_m=LAG_S * (airspeed_mps + site.wind_mps),
        tracking_error_m=limits.tracking_error_m,
        speed_error=aircraft.speed_error,
        usable_s=aircraft.endurance_s * (1 - aircraft.reserve),
        landing_s=site.landing_s,
    )


def least_able(settings: Settings, fleet: tuple[Airframe, ...]) -> Performance:
    """The worst of each figure in the fleet, so that any aircraft can fly any route."""
    slowest = performance_of(settings, min(airframe.airspeed_mps for airframe in fleet))
    fastest = performance_of(settings, max(airframe.airspeed_mps for airframe in fleet))
    climb_mps = slowest.climb_mps * fastest.gradient / slowest.gradient
    return replace(slowest, climb_mps=climb_mps, turn_radius_m=fastest.turn_radius_m, lag_m=fastest.lag_m)


def _own_settings(settings: Settings) -> list[UavSettings]:
    return [*settings.uav, *[UavSettings()] * settings.largest_fleet][: settings.largest_fleet]


def farthest_m(settings: Settings) -> float:
    """No aircraft can be farther from home than this."""
    limit_m, wind_mps = settings.limits.max_range_m or math.inf, settings.site.wind_mps
    if settings.is_study:
        speeds_mps = [
            TAU * settings.limits.min_radius_m / (uav.lap_s or presets.PAPER_LAP_S)
            for uav in _own_settings(settings)
        ]
    else:
        speeds_mps = [uav.cruise_mps or settings.aircraft.cruise_mps for uav in _own_settings(settings)]
    if wind_mps > MAX_WIND_SHARE * min(speeds_mps):
        raise UnsafePlanError(
            f"a wind of {wind_mps:g} m/s leaves an aircraft at {min(speeds_mps):.3g} m/s too little way "
            f"upwind. Wait for {math.floor(10 * MAX_WIND_SHARE * min(speeds_mps)) / 10:g} m/s or less, or "
            "fly faster."
        )
    if settings.is_study:
        return min(limit_m, STUDY_RANGE_M)
    # Thin air raises the true airspeed, by less than half at any height that these aircraft reach.
    performance = performance_of(settings, 1.5 * max(speeds_mps))
    return min(limit_m, performance.usable_s * performance.slowest_mps / 2)


def fleet_of(settings: Settings, top_m: float) -> tuple[Airframe, ...]:
    """The true airspeed is that of cruise at the highest likely ring, so none flies slower than cruise."""
    thinness = 1 / math.sqrt(density_ratio(top_m))
    return tuple(
        Airframe(uav.rate or settings.radio.rate, lap_s=uav.lap_s or presets.PAPER_LAP_S)
        if settings.is_study
        else Airframe(
            uav.rate or settings.radio.rate,
            math.floor(100 * (uav.cruise_mps or settings.aircraft.cruise_mps) * thinness) / 100,
        )
        for uav in _own_settings(settings)
    )


def _level_gap_m(settings: Settings) -> float:
    """Levels lie a little farther apart than they must, unless they are given or that leaves too few."""
    limits = settings.limits
    least_m, band_m = limits.vertical_separation_m, limits.max_height_m - limits.min_height_m
    if settings.is_study or settings.rings or not least_m:
        return least_m
    roomy_m = least_m + ALTITUDE_WANDER_M
    return roomy_m if band_m // roomy_m >= min(band_m // least_m, ENOUGH_LEVELS - 1) else least_m


def airspace_of(settings: Settings, fleet: tuple[Airframe, ...], geodata: Geodata) -> Airspace:
    given, wind_mps = settings.limits, settings.site.wind_mps
    radii_m = np.append(np.arange(given.min_radius_m, given.max_radius_m, 1.0), given.max_radius_m).tolist()
    banks_deg = {
        r: max(bank_deg(airframe.speed_mps(r), wind_mps, r) for airframe in set(fleet)) for r in radii_m
    }
    allowed_m = [radius_m for radius_m, needed_deg in banks_deg.items() if needed_deg <= given.max_bank_deg]
    if not allowed_m:
        raise UnsafePlanError(
            f"every ring from {given.min_radius_m:g} to {given.max_radius_m:g} m needs at least "
            f"{min(banks_deg.values()):.0f}° "
            f"of bank in this wind, and max_bank_deg is {given.max_bank_deg:g}. Raise that or "
            "max_radius_m, or wait for less wind."
        )
    limits = Limits(
        **given.model_dump(exclude={"max_bank_deg", "max_range_m", "min_radius_m", "max_radius_m"}),
        min_radius_m=allowed_m[0],
        max_radius_m=allowed_m[-1],
        wind_mps=wind_mps,
        max_range_m=given.max_range_m or math.inf,
        # PX4 holds any radius, but ArduPlane's grid costs it little and lets one plan serve both.
        stored_radii=not settings.is_study,
    )
    limits = replace(limits, vertical_separation_m=_level_gap_m(settings))
    fastest_mps = max(airframe.airspeed_mps for airframe in fleet)
    turn_m = 0.0 if settings.is_study else turn_radius_m(fastest_mps, wind_mps, given.max_bank_deg)
    terrain = geodata.terrain
    ground = (
        None
        if terrain is None
        else GroundBounds(terrain, given.tracking_error_m, turn_m + given.tracking_error_m)
    )
    return Airspace(limits, ground, geodata.zones, turn_m)


def within_endurance(airspace: Airspace, performance: Performance, settings: Settings) -> Airspace:
    """The airspace less rings too long for the laps asked for. The smallest ring always stays."""
    limits = airspace.limits
    if performance.most_laps(limits.min_radius_m, 0) < 1:
        raise UnsafePlanError(
            f"an endurance of {settings.aircraft.endurance_s:g} seconds, less the reserve and the landing, "
            "allows not one lap. Check the unit, and raise aircraft.endurance_s."
        )
    smallest_m = min(stored_radius_m(limits.min_radius_m, math.ceil), limits.max_radius_m)
    radii_m = np.arange(limits.max_radius_m, smallest_m, -1.0).tolist()
    fitting_m = (
        radius_m for radius_m in radii_m if performance.most_laps(radius_m, 0) >= settings.least_laps
    )
    return replace(airspace, limits=replace(limits, max_radius_m=next(fitting_m, smallest_m)))
