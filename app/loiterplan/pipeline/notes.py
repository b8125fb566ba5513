"""What a plan tells its user in words: what was assumed, and what needs attention."""

from collections import Counter

from loiterplan.pipeline.job import Job
from loiterplan.pipeline.link_notes import LINK_REMEDIES, link_assumptions
from loiterplan.settings import presets
from loiterplan.settings.schema import Section
from loiterplan_core.collect.reasons import Reason as CollectReason
from loiterplan_core.monitor.reasons import Reason
from loiterplan_io.plan.document import PlanDocument

_MORE_AIRCRAFT = "Allow more aircraft with --uavs or --max-uavs"
REMEDIES = {
    **LINK_REMEDIES,
    Reason.NO_GROUND: "Use a DEM that covers the whole survey",
    Reason.TOO_FAR: "Move --home closer, ask for fewer --laps, or raise the endurance or max_range_m",
    Reason.DWELL: "Lower the demand, or use a faster --radio",
    Reason.DUTY: "Lower the demand, use a faster --radio, or allow larger rings",
    Reason.TOO_LONG: "Lower the demand, use a faster --radio, or allow larger rings",
    Reason.WEAK: "Use a stronger --radio, or lower radio.margin_db or limits.min_height_m",
    Reason.FULL: f"{_MORE_AIRCRAFT}, or let sensors take turns with a rota: --freshness 1 --rota-laps 10",
    Reason.PUSHED: "Use --method refined, more aircraft, or a rota: --freshness 1 --rota-laps 10",
    Reason.HIDDEN: f"{_MORE_AIRCRAFT}, or raise radio.antenna_height_m",
    Reason.OUT_OF_RANGE: f"{_MORE_AIRCRAFT}, or use a --radio with more reach",
    Reason.ZONES: "Check the no-fly zones and the operating area, or use a --radio with more reach",
    Reason.STEEP: "Widen the band from min_height_m to max_height_m, or use a --radio with more reach",
    Reason.OFF_DEM: "Use a DEM that reaches farther beyond the sensors",
    Reason.NO_ROUTE: "Try another --home, leave more room between the zones, or widen the height limits",
    CollectReason.FLIGHTS: "Allow more --flights",
    CollectReason.TOO_FAR: "Move --home closer, or raise the endurance or max_range_m",
    CollectReason.WEAK: "Use a stronger --radio, or lower radio.margin_db or limits.min_height_m",
    CollectReason.DWELL: "Use a faster --radio, or check radio.max_dwell_s",
    CollectReason.HIDDEN: "Raise radio.antenna_height_m or limits.max_height_m",
    CollectReason.ZONES: "Check the no-fly zones and the operating area, or use a --radio with more reach",
    CollectReason.STEEP: "Widen the band from min_height_m to max_height_m, or use a --radio with more reach",
    CollectReason.OFF_DEM: "Use a DEM that reaches farther beyond the sensors",
    CollectReason.NO_ROUTE: "Try another --home, leave more room between zones, or widen the height limits",
}


def nothing_served(reasons: Counter[Reason]) -> str:
    # Only some sensors are diagnosed in full, and those say more than the rest.
    reason = max(reasons, key=lambda reason: (reason is not Reason.OUT_OF_RANGE, reasons[reason]))
    return f"no sensor can be served: {reason}. {REMEDIES[reason]}."


def _named(section: Section, name: str) -> str:
    values = section.model_dump()
    changed = [
        key for key, value in presets.BY_SECTION[name][values["preset"]].items() if values[key] != value
    ]
    return str(values["preset"]) + (f" with your own {', '.join(changed)}" if changed else "")


def _wind(plan: PlanDocument) -> str:
    limits = plan.limits
    if not limits.wind_mps:
        return "Still air (no --wind)."
    if limits.wind_from_deg is None:
        return f"Wind up to {limits.wind_mps:g} m/s from any direction."
    return (
        f"Wind up to {limits.wind_mps:g} m/s. The timetable holds only while it blows from within "
        f"{limits.wind_from_error_deg:g}° of {limits.wind_from_deg:03.0f}° true."
    )


def assumptions(job: Job, plan: PlanDocument) -> list[str]:
    settings, radio, limits = job.settings, job.settings.radio, plan.limits
    lines = [*job.survey.assumptions, *job.geodata.assumptions]
    if settings.is_study:
        lines.append(
            "The paper's setting: a study in which the speed follows from the lap time. No autopilot "
            "files are written."
        )
    unit = "units" if radio.preset == "paper" else "bytes"
    lines.append(
        f"Radio {_named(radio, 'radio')}: up to {radio.max_power_mw:.3g} mW, {radio.rate:,.6g} {unit}/s, "
        f"{radio.margin_db:g} dB margin. Environment {_named(settings.environment, 'environment')}."
    )
    lines += link_assumptions(job)
    if plan.aircraft is not None:
        aircraft = settings.aircraft
        lines.append(
            f"Aircraft {_named(aircraft, 'aircraft')}: cruise {aircraft.cruise_mps:g} m/s, "
            f"{aircraft.endurance_s / 60:.0f} min "
            f"endurance, {aircraft.reserve:.0%} kept in reserve. Autopilot {plan.autopilot}."
        )
        lines.append(
            f"Limits: {limits.min_height_m:g} to {limits.max_height_m:g} m above the ground, "
            f"{limits.max_bank_deg:g}° of bank, "
            f"{limits.horizontal_separation_m:g} m or {limits.vertical_separation_m:g} m vertically "
            "between aircraft."
        )
    if plan.terrain is None:
        lines.append("Flat ground at the height of home (no --dem).")
    elif settings.site.home is not None and len(settings.site.home) == 3:
        lines.append(f"Home's elevation is the DEM's {plan.home.elevation_m:g} m, not the one given.")
    if plan.airfield is not None:
        if plan.home.elevation_m is None:
            lines.append(
                "Sea-level air. Higher up the aircraft flies faster than its slots allow: give --dem or "
                "--home LAT,LON,ELEVATION."
            )
        lines.append(_wind(plan))
        if settings.site.no_fly is None and not plan.no_fly:
            lines.append("No no-fly zones (no --no-fly).")
        elif settings.site.no_fly:
            lines.append(f"No-fly zones from {', '.join(path.name for path in settings.site.no_fly)} alone.")
        if plan.summary.together and len(plan.uavs) > 1 and not settings.laps:
            lines.append("Laps fill the endurance, less what leaves room for the others to land (no --laps).")
        if plan.airfield.approach is None:
            lines.append(
                f"Launch towards {plan.airfield.takeoff_heading_deg:03.0f}° true. Each mission ends "
                "circling home, and the "
                f"pilot lands within {plan.airfield.landing_s / 60:.3g} min (no --landing-heading)."
            )
    if plan.rota_laps > 1 and (settings.rota_laps is None or settings.freshness is None):
        freshness = (
            "from its column, 1 where blank"
            if settings.survey.freshness_column
            else f"{settings.freshness or 1:g}"
        )
        lines.append(f"A rota of {plan.rota_laps} laps, with freshness {freshness}.")
    if plan.rota_laps > 1 and len(plan.uavs) > 1 and plan.autopilot:
        lines.append(
            "Each aircraft counts the rota from its own first lap, so waits are in laps and not on one clock."
        )
    return lines


def warnings(job: Job, plan: PlanDocument) -> list[str]:
    settings, flying = job.settings, len(plan.uavs) if plan.autopilot else 0
    lines = [*job.survey.warnings, *job.geodata.warnings]
    if plan.home.assumed and flying:
        lines.append(
            f"Home is assumed at {plan.home.lat:.6f},{plan.home.lon:.6f}. Routes, altitudes and timings "
            "all count from "
            "there: plan again with --home LAT,LON before flying."
        )
    if settings.uavs and len(plan.uavs) < settings.uavs:
        lines.append(
            f"Only {len(plan.uavs)} of the {settings.uavs} aircraft fly; the plan has no use, or no safe "
            "ring, for the rest."
        )
    if flying > 1 and not (plan.limits.horizontal_separation_m and plan.limits.vertical_separation_m):
        lines.append(
            "NOTHING KEEPS THE AIRCRAFT APART: either separation is enough, and one of them is zero. "
            "To rely on the other alone, make this one very large."
        )
    if (together := plan.summary.together) and together.aircraft < len(plan.flights):
        down_s = max(flight.launch_s + flight.duration_s for flight in plan.flights)
        lines.append(
            f"One home cannot have all {len(plan.flights)} aircraft on their rings at once, so they fly in "
            f"waves, and the last is down {down_s / 60:.0f} min after the first launch. Keep to the launch "
            "times."
        )
    if plan.summary.stopped_early:
        lines.append("The search was stopped early. The plan is valid, but a full run may do better.")
    return lines
