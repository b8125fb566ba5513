"""What the map and the KML say about a plan, in the same words. Everything here is plain text."""

import math
from collections.abc import Sequence
from functools import lru_cache

from loiterplan_core.arrays import Floats
from loiterplan_io.plan.document import Device, PlanDocument
from loiterplan_io.plan.flights import Flight, MonitorUav, Slot
from loiterplan_io.plan.legs import farthest_m, is_climb, length_m, monitor_step, step_lengths_m
from loiterplan_io.plan.visits import bytes_heard, sensors_in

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


def minutes(seconds: float) -> str:
    return f"{number(seconds / 60)} min"


@lru_cache(maxsize=4096)
def data(amount: float) -> str:
    """Bytes, in decimal units."""
    for unit, size in (("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if amount >= size:
            return f"{figures(amount / size)} {unit}"
    return f"{figures(amount)} B"


def distance(distance_m: float) -> str:
    return f"{number(distance_m / 1000)} km" if distance_m >= 995 else f"{number(round(distance_m, -1), 0)} m"


def energy(energy_mj: float) -> str:
    return f"{figures(energy_mj / 1000)} J" if abs(energy_mj) >= 10_000 else f"{figures(energy_mj)} mJ"


def position(lon: float, lat: float) -> str:
    return f"{abs(lat):.6f}° {'S' if lat < 0 else 'N'}, {abs(lon):.6f}° {'W' if lon < 0 else 'E'}"


def saved_percent(plan: PlanDocument) -> float | None:
    """Of what the served sensors would radiate at full power; rounded down, so never 100 by rounding."""
    full_mj = plan.summary.savings_mj + plan.summary.transmit_mj
    return math.floor(1000 * plan.summary.savings_mj / full_mj + 1e-9) / 10 if full_mj > 0 else None


def gap_percent(flying_s: float, bound_s: float) -> int:
    """How far a tour's time is over its lower bound, rounded up."""
    return math.ceil(100 * max(flying_s / bound_s - 1, 0) - 1e-9)


def result_line(plan: PlanDocument) -> str:
    sensors = f"{plan.summary.served:,} of {counted(len(plan.devices), 'sensor')}"
    if plan.mission == "collect":
        flights = counted(len(plan.flights), "flight")
        return (
            f"{sensors} emptied by {len(plan.uavs)} aircraft in {flights}, within {duration(finish_s(plan))}"
        )
    result = f"{sensors} monitored by {len(plan.uavs)} aircraft"
    if plan.autopilot is None:
        return f"{result}, saving {energy(plan.summary.savings_mj)} a lap"
    return f"{result}, down within {duration(finish_s(plan))}"


def finish_s(plan: PlanDocument) -> float:
    """When the last aircraft is down, at the latest."""
    return max((flight.launch_s + flight.duration_s for flight in plan.flights), default=0)


def energy_line(plan: PlanDocument) -> str:
    summary = plan.summary
    span = "in all" if plan.mission == "collect" else "a lap"
    saved = saved_percent(plan)
    less = "" if saved is None else f", {number(saved)}% less than at full power"
    return f"The sensors radiate {energy(summary.transmit_mj)} {span}{less}."


def study_facts(plan: PlanDocument) -> Facts:
    """What the paper measures."""
    summary = plan.summary
    full_mj = summary.savings_mj + summary.transmit_mj
    bound = "" if summary.bound_mj is None else f"; no plan can beat {energy(summary.bound_mj)}"
    facts = [
        ("Radiated per lap", f"{energy(summary.transmit_mj)}, against {energy(full_mj)} at full power"),
        ("Saved per lap", energy(summary.savings_mj) + bound),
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
    facts.append(("Wind", f"planned for {_wind(plan)}"))
    climb = f"straight to {_from_home(airfield.takeoff.altitude_m)}"
    facts.append(("Takeoff", f"{_heading(airfield.takeoff_heading_deg)}, {climb}"))
    if approach := airfield.approach:
        circle = f"{_direction(approach.clockwise)} circle of {number(approach.radius_m)} m radius"
        descent = f"down to {number(approach.altitude_m)} m on a {circle}"
        return [*facts, ("Landing", f"{descent}, then a glide on {_heading(approach.heading_deg)}")]
    circle = f"a circle of {number(airfield.hold_radius_m)} m radius round home"
    altitudes_m = {flight.steps[-1].altitude_m for flight in plan.flights}
    level = (
        _from_home(altitudes_m.pop()) if len(altitudes_m) == 1 else "at the altitude given for each flight"
    )
    return [*facts, ("Hold", f"{circle}, {level}"), ("Landing", "by the pilot, from the hold")]


def wind_line(plan: PlanDocument) -> str:
    return f"The wind aloft is within what was planned for: {_wind(plan)}."


def _wind(plan: PlanDocument) -> str:
    limits = plan.limits
    if not limits.wind_mps:
        return "still air"
    speed = f"up to {number(limits.wind_mps)} m/s"
    if limits.wind_from_deg is None or limits.wind_from_error_deg >= 180:
        return f"{speed}, from any direction"
    return f"{speed}, from within {number(limits.wind_from_error_deg)}° of {_heading(limits.wind_from_deg)}"


def flight_facts(plan: PlanDocument, flight: Flight, slots: Sequence[Slot]) -> Facts:
    """Under monitor, these are mostly of its one ring."""
    uav, step = plan.uav_of(flight), monitor_step(plan, flight)
    airspeed = f"{number(uav.airspeed_mps, 2)} m/s true"
    if plan.autopilot:
        airspeed += f", {number(flight.equivalent_airspeed_mps, 2)} m/s equivalent"
    if isinstance(uav, MonitorUav) and step is not None:
        centre, altitude, *circle = _circle_facts(plan, flight, step)
        facts = [
            centre,
            altitude,
            ("Airspeed", airspeed),
            *circle,
            ("Bank", f"{number(uav.bank_deg)}°"),
            ("Lap time", f"{number(uav.lap_s)} s"),
            ("Lap in slots", f"{number(100 * uav.load)}%"),
        ]
        if plan.autopilot:
            facts.append(("Laps", f"{flight.rings[step].laps:,}"))
    else:
        facts = [
            ("Airspeed", airspeed),
            ("Aircraft", uav.id),
            ("Track", distance(step_lengths_m(plan, flight).sum())),
        ]
    facts += [("Sensors", f"{sensors_in(slots):,}"), ("Channel", str(uav.channel))]
    if plan.autopilot:
        facts += [
            ("Data", data(bytes_heard(plan, flight, slots))),
            ("Farthest", distance(farthest_m(plan, flight))),
            *_time_facts(plan, flight),
        ]
    return facts


def _time_facts(plan: PlanDocument, flight: Flight) -> Facts:
    launch = f"T+{clock(round(flight.launch_s))}"
    earliest, latest = math.floor(flight.return_earliest_s), math.ceil(flight.return_latest_s)
    back = f"T+{clock(earliest)} to T+{clock(latest)}"
    uav = plan.uav_of(flight)
    if isinstance(uav, MonitorUav) and uav.sortie:
        launch = f"no. {uav.sortie.launch_order}, at {launch}"
        back = f"no. {uav.sortie.recovery_order}, {back}"
    facts = [("Launch", launch), ("Back", back)]
    if plan.airfield and plan.airfield.approach is None:
        facts.append(("Hold", _from_home(flight.steps[-1].altitude_m)))
    return facts


def ring_facts(plan: PlanDocument, flight: Flight, step: int) -> Facts:
    facts = _circle_facts(plan, flight, step)
    if is_climb(flight.steps, step):
        facts.append(("Entered at", _from_home(flight.steps[step - 1].altitude_m)))
    return [*facts, ("Laps", f"{flight.rings[step].laps:,}")]


def ring_purpose(flight: Flight, step: int) -> str:
    """A word for a ring that is not there for the sensors."""
    if not is_climb(flight.steps, step):
        return "turn"
    return "climb" if flight.steps[step].altitude_m > flight.steps[step - 1].altitude_m else "descent"


def _circle_facts(plan: PlanDocument, flight: Flight, step: int) -> Facts:
    ring = flight.rings[step]
    altitude = _from_home(ring.altitude_m)
    if plan.home.elevation_m is not None:
        altitude += f", {number(plan.home.elevation_m + ring.altitude_m)} m AMSL"
    return [
        ("Centre", position(ring.lon, ring.lat)),
        ("Altitude", altitude),
        ("Radius", f"{number(ring.radius_m)} m"),
        ("Direction", _direction(ring.clockwise)),
    ]


def clock_facts(device: Device) -> Facts:
    """A sensor's figures over the whole job, in still air. The map's popups.js says the same."""
    times_s = {
        "First heard": device.first_heard_s,
        "Last heard": device.last_heard_s,
        "Longest gap": device.longest_gap_s,
    }
    facts = [(label, minutes(time_s)) for label, time_s in times_s.items() if time_s is not None]
    if device.visits is not None:
        facts.append(("Visits", f"{device.visits:,}"))
    if device.data is not None:
        facts.append(("Data", data(device.data)))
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
