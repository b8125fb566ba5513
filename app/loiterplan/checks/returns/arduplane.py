"""ArduPlane's return, with RTL_AUTOLAND 4: it flies to the end of the nearest leg of a return path."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from loiterplan.checks.returns.flying import REACHED_M, Goals, Pilot
from loiterplan.checks.returns.lookout import Hazard, Kind, Points
from loiterplan.checks.returns.positions import Aircraft, along_flight, bearing_of, leaving_rad, towards
from loiterplan_core.arrays import TAU, Floats, Ints
from loiterplan_io.missions.items import Command, Frame, Item
from loiterplan_io.missions.sequence import mission_items
from loiterplan_io.plan.flights import Flight

MOST_SEARCHED = 1000
ALTITUDE_ERROR_M = 10.0
FIRST_DO_COMMAND = 100  # lower commands are flown to


def arduplane_hazards(pilot: Pilot, flight: Flight) -> list[Hazard]:
    items = mission_items(pilot.flight)
    flown = np.array([seq for seq, item in enumerate(items) if item.command < FIRST_DO_COMMAND])
    goals = Goals.of(pilot.flight, [items[seq] for seq in flown])
    everything = Goals.of(pilot.flight, items)
    points_m = np.column_stack([everything.place_m, everything.altitude_m])
    # A search that finds nothing leaves the aircraft to fly straight to its last circle.
    straight_home = int(flown[np.argmax(goals.is_home_circle)])
    legs = np.array(list(_searched_legs(items)) or [(straight_home, straight_home)])

    aircraft = along_flight(pilot.flight, pilot.gradient)
    row, leg = _nearest_legs(aircraft, points_m[legs], pilot.flight.plan.limits.tracking_error_m)
    row, goal = np.unique([row, np.searchsorted(flown, legs[leg, 1])], axis=1)
    aircraft = _with_takeoff_finished(aircraft[row], goals[goal], pilot)
    _judge_battery(aircraft, goal, goals, pilot, flight)
    gap_m = np.linalg.norm(goals.place_m[goal] - aircraft.place_m, axis=1)
    is_reached = (gap_m <= REACHED_M) & (goals.radius_m[goal] == 0)
    from_m = np.where(is_reached, goals.altitude_m[goal], aircraft.altitude_m)
    _follow(aircraft, from_m, goal + is_reached, goals, pilot)
    return pilot.lookout.hazards


def _searched_legs(items: list[Item]) -> Iterator[tuple[int, int]]:
    """As AP_Mission::jump_to_closest_mission_leg reads them, until it has read its most items."""
    left = MOST_SEARCHED
    for first in (seq for seq, item in enumerate(items) if item.command == Command.DO_RETURN_PATH_START):
        placed = []
        for seq in range(first, len(items)):
            if left == 0:
                return
            if items[seq].frame != Frame.NO_POSITION:
                placed.append(seq)
            if items[seq].command in (Command.LAND, Command.DO_LAND_START):
                break
            left -= 1
        yield from zip(placed[:1] + placed, placed, strict=False)


def _nearest_legs(aircraft: Aircraft, legs_m: Floats, tracking_error_m: float) -> tuple[Ints, Ints]:
    """Each pair of an aircraft and a leg that is the nearest, or as near, to some place where it may be."""
    legs_m, kept = np.unique(legs_m, axis=0, return_inverse=True)
    starts_m, runs_m = legs_m[:, 0], legs_m[:, 1] - legs_m[:, 0]
    squares_m2 = np.sum(runs_m**2, axis=1)
    right_m = tracking_error_m * towards(aircraft.heading_rad + TAU / 4)
    may_join = np.zeros((len(aircraft), len(legs_m)), dtype=bool)
    for side, up in ((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)):
        at_m = np.column_stack(
            [aircraft.place_m + side * right_m, aircraft.altitude_m + up * ALTITUDE_ERROR_M]
        )
        ahead_m2 = at_m @ runs_m.T - np.sum(starts_m * runs_m, axis=1)
        share = np.clip(ahead_m2 / np.maximum(squares_m2, 1e-9), 0, 1)
        from_start_m2 = np.sum(at_m**2, axis=1)[:, None] - 2 * at_m @ starts_m.T + np.sum(starts_m**2, axis=1)
        gap_m = np.sqrt(np.maximum(from_start_m2 - 2 * share * ahead_m2 + share**2 * squares_m2, 0))
        # Its own arithmetic, on a sphere, settles a close call either way.
        may_join |= gap_m <= 1.005 * gap_m.min(axis=1, keepdims=True) + 0.5
    row, leg = np.nonzero(may_join[:, kept.ravel()])
    return row, leg


def _with_takeoff_finished(aircraft: Aircraft, goals: Goals, pilot: Pilot) -> Aircraft:
    """One that climbs on straight ahead flies the takeoff that was checked, and is judged from its end."""
    offset_m = goals.place_m - aircraft.place_m
    gap_m = np.linalg.norm(offset_m, axis=1)
    is_ahead = np.cos(bearing_of(offset_m) - aircraft.heading_rad) > math.cos(math.radians(10))
    takeoff_m = pilot.flight.steps[0].altitude_m
    is_takeoff_point = (np.linalg.norm(goals.place_m - pilot.lookout.takeoff_m[1], axis=1) < 1) & (
        goals.altitude_m >= takeoff_m
    )
    climbs = goals.altitude_m - aircraft.altitude_m >= gap_m * pilot.gradient / 2
    finishes = (aircraft.step == 0) & (is_takeoff_point | (is_ahead & climbs) | (gap_m < REACHED_M))
    return replace(
        aircraft,
        place_m=np.where(finishes[:, None], pilot.lookout.takeoff_m[1], aircraft.place_m),
        altitude_m=np.where(finishes, takeoff_m, aircraft.altitude_m),
    )


def _follow(aircraft: Aircraft, from_m: Floats, goal: Ints, goals: Goals, pilot: Pilot) -> None:
    """All the way to the circle at home. Aircraft that reach an item alike go on as one."""
    seen: set[tuple[int, ...]] = set()
    while len(aircraft):
        aircraft = pilot.fly_to(aircraft, goals[goal], pilot.even_slope(aircraft, goals[goal], from_m))
        aircraft, goal = aircraft[~goals.is_home_circle[goal]], goal[~goals.is_home_circle[goal]]
        aircraft = _out_of_rings(aircraft, goals[goal], goals[goal + 1])
        alike = np.column_stack(
            [goal, aircraft.heading_rad % TAU // math.radians(10), aircraft.altitude_m // 2]
        )
        first_of = {tuple(key): row for row, key in enumerate(alike.astype(int).tolist())}
        new = np.array([row for key, row in first_of.items() if key not in seen], dtype=int)
        seen.update(first_of)
        aircraft, from_m, goal = aircraft[new], goals.altitude_m[goal[new]], goal[new] + 1


def _out_of_rings(aircraft: Aircraft, goals: Goals, following: Goals) -> Aircraft:
    is_ring = goals.radius_m != 0
    exit_rad = leaving_rad(goals.place_m, np.where(is_ring, goals.radius_m, 1), following.place_m)
    return replace(
        aircraft,
        place_m=goals.place_m + np.abs(goals.radius_m)[:, None] * towards(exit_rad),
        altitude_m=np.where(is_ring, goals.altitude_m, aircraft.altitude_m),
        heading_rad=np.where(is_ring, exit_rad + np.sign(goals.radius_m) * TAU / 4, aircraft.heading_rad),
    )


def _judge_battery(aircraft: Aircraft, goal: Ints, goals: Goals, pilot: Pilot, flight: Flight) -> None:
    """A return that is longer than the rest of the flight may use the reserve, and no more."""
    assert pilot.flight.plan.aircraft is not None
    legs_m = np.linalg.norm(np.diff(goals.place_m, axis=0), axis=1) + math.pi * np.abs(goals.radius_m[:-1])
    way_m = np.zeros(len(goals.radius_m))
    for row in reversed(np.flatnonzero(~goals.is_home_circle[:-1]).tolist()):
        way_m[row] = legs_m[row] + way_m[row + 1]
    length_m = np.linalg.norm(goals.place_m[goal] - aircraft.place_m, axis=1) + way_m[goal]
    spare_s = pilot.flight.plan.aircraft.endurance_s - flight.duration_s
    if spare_s > 0:  # or else the flight's own check of its endurance speaks
        over_s = (length_m - aircraft.left_m) / pilot.slowest_mps - spare_s
        text = "may outlast the battery by {:.0f} s, on a path that it joins"
        points = Points(goals.place_m[goal], goals.altitude_m[goal], aircraft.ordered_m)
        pilot.lookout.note(Kind.BATTERY, over_s, points, text, over_s)
