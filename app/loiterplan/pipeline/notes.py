"""What a plan tells its user in words: what was assumed, and what needs attention."""

import math
from collections.abc import Iterator

from loiterplan.pipeline.job import Job
from loiterplan.pipeline.link_notes import link_assumptions
from loiterplan.settings import presets
from loiterplan.settings.schema import Section, Settings
from loiterplan_io.plan.document import Airfield, PlanDocument

TAILWIND_MPS = 1.0  # the least that is warned of


def assumptions(job: Job, plan: PlanDocument) -> list[str]:
    settings = job.settings
    lines = [*job.survey.assumptions, *job.geodata.assumptions, *_radio(settings), *link_assumptions(job)]
    lines += _ground(settings, plan)
    if plan.airfield is not None:
        lines += [*_aircraft(settings, plan), *_air(settings, plan), *_flights(settings, plan, plan.airfield)]
    return [*lines, *_rota(settings, plan)]


def _named(section: Section, name: str) -> str:
    values = section.model_dump()
    changed = [
        key for key, value in presets.BY_SECTION[name][values["preset"]].items() if values[key] != value
    ]
    return str(values["preset"]) + (f" with your own {', '.join(changed)}" if changed else "")


def _radio(settings: Settings) -> Iterator[str]:
    radio = settings.radio
    if settings.is_study:
        yield (
            "The paper's setting: a study in which the speed follows from the lap time. No autopilot "
            "files are written."
        )
    unit = "units" if radio.preset == "paper" else "bytes"
    yield (
        f"Radio {_named(radio, 'radio')}: up to {radio.max_power_mw:.3g} mW, {radio.rate:,.6g} {unit}/s, "
        f"{radio.margin_db:g} dB margin. Environment {_named(settings.environment, 'environment')}."
    )


def _ground(settings: Settings, plan: PlanDocument) -> Iterator[str]:
    if plan.terrain is None:
        yield "Flat ground at the height of home (no --dem)."
    elif settings.site.home is not None and len(settings.site.home) == 3:
        yield f"Home's elevation is the DEM's {plan.home.elevation_m:g} m, not the one given."


def _aircraft(settings: Settings, plan: PlanDocument) -> Iterator[str]:
    aircraft, limits = settings.aircraft, plan.limits
    yield (
        f"Aircraft {_named(aircraft, 'aircraft')}: cruise {aircraft.cruise_mps:g} m/s, "
        f"{aircraft.endurance_s / 60:.0f} min endurance, {aircraft.reserve:.0%} kept in reserve. "
        f"Autopilot {plan.autopilot}."
    )
    yield (
        f"Limits: {limits.min_height_m:g} to {limits.max_height_m:g} m above the ground, "
        f"{limits.max_bank_deg:g}° of bank, and {limits.horizontal_separation_m:g} m horizontally or "
        f"{limits.vertical_separation_m:g} m vertically between aircraft."
    )


def _air(settings: Settings, plan: PlanDocument) -> Iterator[str]:
    limits = plan.limits
    if plan.home.elevation_m is None:
        yield (
            "Sea-level air. Higher up the aircraft flies faster than its slots allow: give --dem or "
            "--home LAT,LON,ELEVATION."
        )
    if not limits.wind_mps:
        yield "Still air (no --wind)."
    elif limits.wind_from_deg is None:
        yield f"Wind up to {limits.wind_mps:g} m/s from any direction."
    else:
        yield (
            f"Wind up to {limits.wind_mps:g} m/s. The timetable holds only while it blows from within "
            f"{limits.wind_from_error_deg:g}° of {limits.wind_from_deg:03.0f}° true."
        )
    if settings.site.no_fly is None and not plan.no_fly:
        yield "No no-fly zones (no --no-fly)."
    elif settings.site.no_fly:
        yield f"No-fly zones from {', '.join(path.name for path in settings.site.no_fly)} alone."


def _flights(settings: Settings, plan: PlanDocument, airfield: Airfield) -> Iterator[str]:
    if len(plan.uavs) > 1:
        yield (
            "The aircraft stay apart if each launches within 15 s of its time, flies within "
            f"{settings.aircraft.speed_error:.1%} of its airspeed, and all meet the same wind."
        )
    if plan.mission == "monitor" and len(plan.uavs) > 1 and not settings.laps:
        yield "Laps fill the endurance, less what leaves room for the others to land (no --laps)."
    if len(plan.flights) > len(plan.uavs):
        yield (
            f"An aircraft needs {settings.aircraft.turnaround_s / 60:.3g} min on the ground between two "
            "flights."
        )
    if airfield.approach is None:
        yield (
            f"Launch towards {airfield.takeoff_heading_deg:03.0f}° true. Each mission ends circling home, "
            f"and the pilot lands within {airfield.landing_s / 60:.3g} min (no --landing-heading)."
        )


def _rota(settings: Settings, plan: PlanDocument) -> Iterator[str]:
    if plan.rota_laps > 1 and (settings.rota_laps is None or settings.freshness is None):
        has_column = settings.survey.freshness_column is not None
        freshness = "from its column, 1 where blank" if has_column else f"{settings.freshness or 1:g}"
        yield f"A rota of {plan.rota_laps} laps, with freshness {freshness}."


def warnings(job: Job, plan: PlanDocument) -> list[str]:
    lines = [*job.survey.warnings, *job.geodata.warnings, *_fleet_warnings(job.settings, plan)]
    lines += _tailwind(plan)
    if plan.autopilot and plan.home.assumed:
        lines.append(
            f"Home is assumed at {plan.home.lat:.6f},{plan.home.lon:.6f}. Routes, altitudes and timings "
            "all count from there: plan again with --home LAT,LON before flying."
        )
    left_out = len(plan.devices) - plan.summary.served
    if plan.autopilot and plan.mission == "monitor" and left_out:
        lines.append(
            f"This plan leaves out {left_out:,} of the sensors. If each need be heard only once, try "
            "--mission collect, which flies from sensor to sensor."
        )
    if plan.summary.stopped_early:
        lines.append("The search was stopped early. The plan is valid, but a full run may do better.")
    return lines


def _tailwind(plan: PlanDocument) -> Iterator[str]:
    from_deg = plan.limits.wind_from_deg
    if plan.airfield is None or from_deg is None:
        return
    heading_deg = plan.airfield.takeoff_heading_deg
    tail_mps = -plan.limits.wind_mps * math.cos(math.radians(from_deg - heading_deg))
    if tail_mps >= TAILWIND_MPS:
        phases = "takeoff and landing" if plan.airfield.approach else "takeoff"
        yield (
            f"TAILWIND: the forecast puts up to {tail_mps:.1f} m/s behind the {phases} on "
            f"{heading_deg:03.0f}°. Plan again with a --landing-heading nearer to {from_deg:.0f}."
        )


def _fleet_warnings(settings: Settings, plan: PlanDocument) -> Iterator[str]:
    limits, flying = plan.limits, len(plan.uavs)
    if settings.uavs and flying < settings.uavs:
        yield (
            f"Only {flying} of the {settings.uavs} aircraft fly; the plan has no use, or no safe ring, for "
            "the rest."
        )
    if (
        plan.autopilot
        and flying > 1
        and not (limits.horizontal_separation_m and limits.vertical_separation_m)
    ):
        yield (
            "NOTHING KEEPS THE AIRCRAFT APART: either separation is enough, and one of them is zero. "
            "To rely on the other alone, make this one very large."
        )
    if (together := plan.summary.together) and together.aircraft < flying:
        yield (
            f"Only one aircraft can land at a time, so these {flying} fly in waves, and are never all on "
            "their rings at once. Keep to the launch times."
        )
