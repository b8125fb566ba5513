"""What the map and the KML say about a plan, in the same words. Everything here is plain text."""

import math
from functools import lru_cache

from loiterplan_core.arrays import Floats
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.flights import MonitorUav
from loiterplan_io.plan.legs import length_m

Facts = list[tuple[str, str]]


@lru_cache(maxsize=4096)  # demands and powers repeat from sensor to sensor
def number(value: float, decimals: int = 1) -> str:
    """With thousands marked and no trailing zeros."""
    text = f"{round(value, decimals) + 0.0:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def figures(value: float, count: int = 3) -> str:
    """At least `count` significant figures, never with an exponent."""
    return number(value, max(0, count - 1 - math.floor(math.log10(abs(value))))) if value else "0"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def clock(seconds: int) -> str:
    """Hours are always shown, so that minutes cannot be taken for them."""
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def duration(seconds: float) -> str:
    """Rounded up to a minute."""
    hours, minutes = divmod(math.ceil(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def energy(energy_mj: float) -> str:
    return f"{figures(energy_mj / 1000)} J" if abs(energy_mj) >= 10_000 else f"{figures(energy_mj)} mJ"


def position(lon: float, lat: float) -> str:
    return f"{abs(lat):.6f}° {'S' if lat < 0 else 'N'}, {abs(lon):.6f}° {'W' if lon < 0 else 'E'}"


def saved_percent(plan: PlanDocument) -> float | None:
    """Of what the served sensors would radiate at full power; rounded down, so never 100 by rounding."""
    full_mj = plan.summary.savings_mj + plan.summary.transmit_mj
    return math.floor(1000 * plan.summary.savings_mj / full_mj + 1e-9) / 10 if full_mj > 0 else None


def plan_facts(plan: PlanDocument) -> Facts:
    summary = plan.summary
    full_mj = summary.savings_mj + summary.transmit_mj
    facts = [
        ("Radiated per lap", f"{energy(summary.transmit_mj)}, against {energy(full_mj)} at full power"),
        ("Saved per lap", f"{energy(summary.savings_mj)}; no plan can beat {energy(summary.bound_mj)}"),
    ]
    if paper := summary.paper:
        facts.append(("Paper's method", f"serves {paper.served:,}, saves {energy(paper.savings_mj)}"))
    if plan.rota_laps > 1:
        facts.append(("Rota", f"repeats every {plan.rota_laps:,} laps"))
    if fairness := summary.fairness:
        facts += [
            ("Longest wait", counted(fairness.longest_wait_laps, "lap")),
            ("Jain's index", number(fairness.jain_index, 3)),
            ("Cost of the rota", f"{energy(fairness.savings_given_up_mj)} of savings per lap"),
        ]
    return facts


def home_facts(plan: PlanDocument) -> Facts:
    home, airfield = plan.home, plan.airfield
    elevation = "unknown" if home.elevation_m is None else f"{number(home.elevation_m)} m above sea level"
    facts = [("Home", position(home.lon, home.lat)), ("Elevation", elevation)]
    if home.assumed:
        facts.append(("Assumed", "No home was given, so the planner picked this one"))
    if airfield is None:
        return facts
    wind_mps = plan.limits.wind_mps
    facts.append(
        ("Wind", f"planned for up to {number(wind_mps)} m/s" if wind_mps else "planned for still air")
    )
    climb = f"straight to {_from_home(airfield.takeoff.altitude_m)}"
    facts.append(("Takeoff", f"{_heading(airfield.takeoff_heading_deg)}, {climb}"))
    if approach := airfield.approach:
        circle = f"{_direction(approach.clockwise)} circle of {number(approach.radius_m)} m radius"
        descent = f"down to {number(approach.altitude_m)} m on a {circle}"
        return [*facts, ("Landing", f"{descent}, then a glide on {_heading(approach.heading_deg)}")]
    return [*facts, ("Landing", f"by the pilot, from a hold of {number(airfield.hold_radius_m)} m radius")]


def uav_facts(plan: PlanDocument, uav: MonitorUav, sensors: int) -> Facts:
    altitude, airspeed = _from_home(uav.altitude_m), f"{number(uav.airspeed_mps, 2)} m/s true"
    if plan.home.elevation_m is not None:
        altitude += f", {number(plan.home.elevation_m + uav.altitude_m)} m AMSL"
    if uav.sortie:
        airspeed += f", {number(uav.sortie.equivalent_airspeed_mps, 2)} m/s equivalent"
    facts = [
        ("Centre", position(uav.lon, uav.lat)),
        ("Altitude", altitude),
        ("Airspeed", airspeed),
        ("Radius", f"{number(uav.radius_m)} m"),
        ("Direction", _direction(uav.clockwise)),
        ("Bank", f"{number(uav.bank_deg)}°"),
        ("Lap time", f"{number(uav.lap_s)} s"),
        ("Sensors", f"{sensors:,}"),
        ("Load", f"{number(100 * uav.load)}%"),
        ("Channel", str(uav.channel)),
    ]
    if sortie := uav.sortie:
        earliest, latest = math.floor(sortie.return_earliest_s), math.ceil(sortie.return_latest_s)
        facts += [
            ("Laps", f"{sortie.laps:,}"),
            ("Launch", f"no. {sortie.launch_order}, at T+{clock(round(sortie.launch_s))}"),
            ("Return", f"no. {sortie.recovery_order}, T+{clock(earliest)} to T+{clock(latest)}"),
        ]
    return facts


def leg_facts(track: Floats) -> Facts:
    return [
        ("Length", f"{number(length_m(track), 0)} m"),
        ("From", _from_home(track[0, 2])),
        ("To", _from_home(track[-1, 2])),
        ("Highest", _from_home(track[:, 2].max())),
    ]


def _from_home(altitude_m: float) -> str:
    return f"{number(abs(altitude_m), 2)} m {'below' if altitude_m < 0 else 'above'} home"


def _direction(clockwise: bool) -> str:
    return "clockwise" if clockwise else "anticlockwise"


def _heading(degrees: float) -> str:
    return f"{round(degrees) % 360:03}° true"
