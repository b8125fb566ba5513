"""The items that fly a ring: by laps on ArduPlane, and by the clock on PX4."""

import math

from loiterplan_core.flight.performance import lap_s, ring_timer_s
from loiterplan_core.flight.storage import MAX_TURNS
from loiterplan_io.missions.flight import PlannedFlight
from loiterplan_io.missions.items import Command, Item
from loiterplan_io.missions.orders import LEAVE_ON_TANGENT, at, reach_altitude, signed_m
from loiterplan_io.plan.legs import is_climb
from loiterplan_io.plan.returns import PX4_ALTITUDE_REACHED_M
from loiterplan_io.plan.tracks import onward_deg

CLIMB_SLACK_LAPS = 0.3  # so that a climb that is quicker than planned still ends on the planned lap


def climb_m(flight: PlannedFlight, index: int) -> float:
    """How far the aircraft climbs or descends on a ring."""
    change_m = abs(flight.steps[index].altitude_m - flight.steps[index - 1].altitude_m)
    return change_m if is_climb(flight.steps, index) else 0.0


def arduplane_ring(flight: PlannedFlight, index: int) -> list[Item]:
    ring = flight.rings[index]
    laps = [
        at(Command.LOITER_TURNS, ring, min(MAX_TURNS, left), 0, signed_m(ring), LEAVE_ON_TANGENT)
        for left in range(ring.laps, 0, -MAX_TURNS)
    ]
    if flight.plan.migrated_from == 1:
        return [reach_altitude(ring, False), *laps]  # its legs may slope right up to the ring
    # Laps count at any altitude. A climb has its laps first, so that it takes the planned time if it can.
    return [*laps, reach_altitude(ring, True)] if climb_m(flight, index) else laps


def px4_ring(flight: PlannedFlight, index: int, most_timers: int) -> list[Item]:
    """A pause restarts the current timer, so each runs for a lap at most, as far as there is room."""
    ring = flight.rings[index]
    one_lap_s = lap_s(flight.uav.airspeed_mps, flight.plan.limits.wind_mps, ring.radius_m)
    total_s = _px4_time_s(flight, index, one_lap_s)
    timers = max(min(math.ceil(total_s / one_lap_s), most_timers), 1)
    each_s = round(total_s / timers, 2)
    return [
        reach_altitude(ring, False),
        *[at(Command.LOITER_TIME, ring, each_s, 0, signed_m(ring))] * (timers - 1),
        at(Command.LOITER_TIME, ring, each_s, 1, signed_m(ring), LEAVE_ON_TANGENT),
    ]


def _px4_time_s(flight: PlannedFlight, index: int, one_lap_s: float) -> float:
    ring, plan = flight.rings[index], flight.plan
    assert plan.aircraft is not None
    turns = ring.laps + onward_deg(flight.steps, index) / 360
    time_s = ring_timer_s(
        flight.uav.airspeed_mps, plan.limits.wind_mps, plan.aircraft.speed_error, ring.radius_m, turns
    )
    change_m = climb_m(flight, index)
    if not change_m:
        return time_s
    before_timer_m = max(change_m - PX4_ALTITUDE_REACHED_M, 0)
    left_s = time_s + CLIMB_SLACK_LAPS * one_lap_s - before_timer_m / flight.climb_mps
    return max(left_s, (change_m - before_timer_m) / flight.climb_mps)
