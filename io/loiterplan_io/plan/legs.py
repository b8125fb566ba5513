"""A flight as named lines to draw. Each is rows of longitude, latitude and altitude above home."""

import math
from collections.abc import Sequence

import numpy as np

from loiterplan_core.arrays import Floats
from loiterplan_io.frame import course, travel
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.flights import Flight, LegSlot, MonitorUav, Ring, Slot, Step, Waypoint
from loiterplan_io.plan.returns import PX4_TO_MARKER, px4_return, return_paths
from loiterplan_io.plan.tracks import entry_deg, final_track, on_circle, onward_deg

_CIRCLE_POINTS = 49
_ARC_EVERY_DEG = 6.0
_LEVEL_WITHIN_M = 0.5


def climb_out_m(plan: PlanDocument, flight: Flight) -> float:
    """How far from the takeoff point the floor is lower than usual."""
    assert plan.aircraft is not None
    fastest_mps = plan.uav_of(flight).airspeed_mps + plan.limits.wind_mps
    return 2 * plan.limits.min_height_m * fastest_mps / plan.aircraft.climb_mps


def is_climb(steps: Sequence[Step], index: int) -> bool:
    """Whether the aircraft climbs or descends on the ring at this step."""
    return index > 0 and abs(steps[index].altitude_m - steps[index - 1].altitude_m) > _LEVEL_WITHIN_M


def monitor_step(plan: PlanDocument, flight: Flight) -> int | None:
    """The step of the ring on which a monitor flight listens. None under collect."""
    uav, rings = plan.uav_of(flight), flight.rings
    if not isinstance(uav, MonitorUav) or not rings:
        return None

    def unlikeness(index: int) -> tuple[float, bool, int]:
        # A climb may use the very circle on which the flight then listens.
        ring = rings[index]
        away_m = math.hypot(course(uav.lon, uav.lat, ring.lon, ring.lat)[1], ring.altitude_m - uav.altitude_m)
        return round(away_m), is_climb(flight.steps, index), -ring.laps

    return min(rings, key=unlikeness) if len(rings) > 1 else next(iter(rings))


def listening_steps(plan: PlanDocument, flight: Flight) -> list[int]:
    """The steps of the rings that are there for the sensors. On the others it climbs or descends."""
    if (step := monitor_step(plan, flight)) is not None:
        return [step]
    return [index for index in flight.rings if not is_climb(flight.steps, index)]


def legs(plan: PlanDocument, flight: Flight) -> dict[str, Floats]:
    """Those of `route_legs`, and then `landing` or `hold`. None in a study."""
    if plan.airfield is None:
        return {}
    return route_legs(plan, flight) | {"landing" if plan.airfield.approach else "hold": ending(plan, flight)}


def route_legs(plan: PlanDocument, flight: Flight) -> dict[str, Floats]:
    """`outbound` and `inbound` under monitor, or else one `tour`. None in a study."""
    if plan.airfield is None:
        return {}
    parts = [np.array([[plan.home.lon, plan.home.lat, 0]]), *_parts(flight.steps)]
    step = monitor_step(plan, flight)
    if step is None:
        return {"tour": np.vstack(parts)}
    before, ring, after = parts[: step + 1], parts[step + 1], parts[step + 2 :]
    return {"outbound": np.vstack(before), "inbound": np.vstack([ring[-1:], *after])}


def return_lines(plan: PlanDocument, flight: Flight) -> list[Floats]:
    """What a return joins and follows. PX4 has no return paths, and follows a part of the flight itself."""
    if plan.autopilot is None:
        return []
    if plan.autopilot == "ardupilot":
        return [line_through(path.steps) for path in return_paths(plan, flight)]
    way = px4_return(plan, flight)
    followed = _parts(flight.steps)[way.marker_step if way.rtl_type == PX4_TO_MARKER else 0 :]
    return [np.vstack(followed)] if len(followed) > 1 else []


def line_through(steps: Sequence[Step]) -> Floats:
    """Through each waypoint, and round each ring from its entry to its exit. Whole laps are left out."""
    return np.vstack(_parts(steps))


def _parts(steps: Sequence[Step]) -> list[Floats]:
    return [
        _entry_to_exit(steps, index, step)
        if isinstance(step, Ring)
        else np.array([[step.lon, step.lat, step.altitude_m]])
        for index, step in enumerate(steps)
    ]


def _entry_to_exit(steps: Sequence[Step], index: int, ring: Ring) -> Floats:
    # A return path that begins with a ring is joined anywhere on it, so all of that ring is drawn.
    swept_deg = onward_deg(steps, index) + (0 if index else 360)
    turn_deg = np.linspace(0, swept_deg, math.ceil(swept_deg / _ARC_EVERY_DEG) + 1)
    return on_circle(ring, entry_deg(steps, index) + (turn_deg if ring.clockwise else -turn_deg))


def ending(plan: PlanDocument, flight: Flight) -> Floats:
    """The approach circle and the final glide, or the hold round home."""
    assert plan.airfield is not None
    approach = plan.airfield.approach
    if approach is None:
        bearing_deg = np.linspace(0, 360, _CIRCLE_POINTS) % 360
        lon, lat = travel(plan.home.lon, plan.home.lat, bearing_deg, plan.airfield.hold_radius_m)
        return np.column_stack([lon, lat, np.full_like(lon, flight.steps[-1].altitude_m)])
    final = final_track(plan)
    exit_deg, _ = course(approach.lon, approach.lat, final[0, 0], final[0, 1])
    turn_deg = np.linspace(0, 360 if approach.clockwise else -360, _CIRCLE_POINTS)
    return np.vstack([on_circle(approach, exit_deg + turn_deg), final[1:]])


def landing_steps(plan: PlanDocument, flight: Flight) -> list[Step]:
    """The descent on the approach circle and the touchdown, as further steps. None where the pilot lands."""
    if plan.airfield is None or plan.aircraft is None or (approach := plan.airfield.approach) is None:
        return []
    descent_s = abs(flight.steps[-1].altitude_m - approach.altitude_m) / plan.aircraft.climb_mps
    lap_s = math.tau * approach.radius_m / plan.uav_of(flight).airspeed_mps
    circle = Ring(**approach.model_dump(exclude={"heading_deg"}), laps=math.ceil(descent_s / lap_s))
    return [circle, Waypoint(lon=plan.home.lon, lat=plan.home.lat, altitude_m=0)]


def slot_line(flight: Flight, slot: Slot) -> Floats:
    """Where the aircraft is during a slot, in the direction flown."""
    step = flight.steps[slot.step]
    if isinstance(slot, LegSlot):
        start = flight.steps[slot.step - 1]
        bearing_deg, whole_m = course(start.lon, start.lat, step.lon, step.lat)
        along_m = np.array([slot.from_m, slot.from_m + slot.length_m])
        altitude_m = np.interp(along_m, (0, float(whole_m)), (start.altitude_m, step.altitude_m))
        return np.column_stack([*travel(start.lon, start.lat, bearing_deg, along_m), altitude_m])
    assert isinstance(step, Ring)
    swept_deg = np.linspace(0, slot.width_deg, math.ceil(slot.width_deg / _ARC_EVERY_DEG) + 1)
    return on_circle(step, slot.from_deg + (swept_deg if step.clockwise else swept_deg[::-1]))


def length_m(track: Floats) -> float:
    return float(course(track[:-1, 0], track[:-1, 1], track[1:, 0], track[1:, 1])[1].sum())


def step_lengths_m(plan: PlanDocument, flight: Flight) -> Floats:
    """Along the ground, for each step: the leg to a waypoint, or a ring's laps and its arc on to the exit."""
    ends = np.array([(plan.home.lon, plan.home.lat, 0), *(part[-1] for part in _parts(flight.steps))])
    lengths_m = course(ends[:-1, 0], ends[:-1, 1], ends[1:, 0], ends[1:, 1])[1]
    for index, ring in flight.rings.items():
        lengths_m[index] = ring.radius_m * math.radians(360 * ring.laps + onward_deg(flight.steps, index))
    return lengths_m


def step_ends_s(plan: PlanDocument, flight: Flight) -> Floats:
    """When each step is finished, on the plan's clock, in still air."""
    return flight.launch_s + np.cumsum(step_lengths_m(plan, flight)) / plan.uav_of(flight).airspeed_mps


def farthest_m(plan: PlanDocument, flight: Flight) -> float:
    """From home, along the ground, to the farthest waypoint or far side of a ring."""
    lon, lat, radius_m = np.array([(s.lon, s.lat, getattr(s, "radius_m", 0)) for s in flight.steps]).T
    return float((course(plan.home.lon, plan.home.lat, lon, lat)[1] + radius_m).max())
