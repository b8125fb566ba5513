"""PX4's return: straight to its landing marker, or onwards along its mission."""

from dataclasses import replace

import numpy as np

from loiterplan.checks.returns.flying import Goals, Pilot, Slope, level
from loiterplan.checks.returns.lookout import Hazard
from loiterplan.checks.returns.positions import Aircraft, along_flight, bearing_of, towards
from loiterplan_io.missions.items import Command, Frame
from loiterplan_io.missions.sequence import mission_stages
from loiterplan_io.missions.stages import Stage
from loiterplan_io.plan.flights import Flight

ALTITUDE_REACHED_M = 10.0


def px4_hazards(pilot: Pilot, flight: Flight) -> list[Hazard]:
    stages = mission_stages(pilot.flight)
    aircraft = along_flight(pilot.flight, pilot.gradient)
    if pilot.flight.px4_return.rtl_type == 1:
        marker = [stage.item.command for stage in stages].index(Command.DO_LAND_START)
        stages = [stage for stage in stages[marker:] if stage.item.frame != Frame.NO_POSITION]
        # Past the marker it carries on with its mission. No plan can stop it from turning as it takes off.
        before_marker = aircraft.step <= (len(flight.steps) if stages[0].step is None else stages[0].step)
        _to_marker(aircraft[before_marker & (aircraft.step > 0)], stages, pilot)
    for step in sorted({stage.step or 0 for stage in stages if stage.item.command == Command.LOITER_TIME}):
        _through_centre(aircraft[aircraft.step == step], stages, pilot)
    return pilot.lookout.hazards


def _to_marker(aircraft: Aircraft, stages: list[Stage], pilot: Pilot) -> None:
    goals = Goals.of(pilot.flight, [stage.item for stage in stages])
    first = goals[np.zeros(len(aircraft), dtype=int)]
    top_m = pilot.flight.px4_return.altitude_m - ALTITUDE_REACHED_M
    climbs = aircraft.altitude_m < top_m - 0.01
    pilot.circle_on_the_spot(aircraft[climbs])
    # It may leave that circle pointing anywhere, and pointing away is the worst.
    heading_rad = np.where(climbs, bearing_of(aircraft.place_m - first.place_m), aircraft.heading_rad)
    aircraft = replace(aircraft, altitude_m=np.maximum(aircraft.altitude_m, top_m), heading_rad=heading_rad)
    if goals.radius_m[0]:
        pilot.fly_to(aircraft, first, level(aircraft))  # it keeps its altitude as far as a circle
        return
    # After a climb it slopes evenly to a waypoint. Otherwise it takes that altitude at once.
    at_once = Slope(
        first.altitude_m, first.altitude_m, np.ones(len(aircraft)), pilot.flight.climb_mps / pilot.slowest_mps
    )
    pilot.fly_to(aircraft, first, at_once)
    aircraft = pilot.fly_to(aircraft, first, pilot.even_slope(aircraft, first, aircraft.altitude_m))
    pilot.circle_on_the_spot(aircraft[np.abs(aircraft.altitude_m - first.altitude_m) > ALTITUDE_REACHED_M])
    _turn_onwards(aircraft, first, goals[np.ones(len(aircraft), dtype=int)], pilot)


def _through_centre(aircraft: Aircraft, stages: list[Stage], pilot: Pilot) -> None:
    """A return takes a timed circle for a waypoint at its centre, once it is at the ring's altitude."""
    last = max(seq for seq, stage in enumerate(stages) if stage.step == aircraft.step[0])
    placed = [stage.item for stage in stages[last:] if stage.item.frame != Frame.NO_POSITION]
    goals = Goals.of(pilot.flight, placed[:3])
    centre, following = (goals[np.full(len(aircraft), row)] for row in (0, 1))
    # The turn inwards stays inside the ring, within a leg's room of a point one turn radius in.
    inwards_rad = bearing_of(centre.place_m - aircraft.place_m)
    inside_m = min(pilot.turn_m, abs(placed[0].params[2]) - 1) * towards(inwards_rad)
    aircraft = replace(
        aircraft, place_m=aircraft.place_m + inside_m, altitude_m=centre.altitude_m, heading_rad=inwards_rad
    )
    _turn_onwards(pilot.fly_to(aircraft, centre, level(aircraft)), centre, following, pilot)


def _turn_onwards(aircraft: Aircraft, reached: Goals, following: Goals, pilot: Pilot) -> None:
    aircraft = replace(aircraft, altitude_m=reached.altitude_m)
    pilot.fly_to(aircraft, following, pilot.even_slope(aircraft, following, aircraft.altitude_m))
