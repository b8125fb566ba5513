"""Altitudes along a course: within the height limits, never too steep, and with few waypoints.

Waypoints may stand only at *stations*, which keep clear of the turns. Each station gets a floor and a ceiling
such that any straight line between two neighbouring stations keeps the height limits all the way.
"""

import math
from typing import NamedTuple

import numpy as np

from loiterplan_core.airspace.clearance import LOW_CLEARANCE_M, Airspace
from loiterplan_core.arrays import TAU, Bools, Floats, Ints
from loiterplan_core.flight.course import Course, Legs, shortest_leg_m
from loiterplan_core.flight.performance import GRADIENT_SHARE, Performance
from loiterplan_core.flight.steps import Circling, Ring, Step, Waypoint

CUSHION_M = 10.0  # kept from floor and ceiling over terrain, where there is room
MAX_EXIT_CHANGE_M = 9.5  # PX4 leaves a ring off its tangent for a waypoint over 10 m higher or lower
MIN_STATION_GAP_M = 30.0


class Stations(NamedTuple):
    place_m: Floats
    leg: Ints  # each leg has its own stations, so a corner or a circle lies between two of them
    along_m: Floats  # a circle counts as one lap
    rise_m: Floats  # the most that the altitude can have changed since the first station
    is_level: Bools  # for each gap between two stations: whether it leads into or out of a level ring


def steps_along(
    course: Course, legs: Legs, airspace: Airspace, performance: Performance, cruise_m: float
) -> tuple[Waypoint, list[Step]] | None:
    """Its start and its steps from there, as near `cruise_m` as may be. None if no altitudes will do."""
    stations = _stations(course, legs, airspace, performance)
    band = _band_m(course, stations, airspace, performance)
    if band is None:
        return None
    floor_m, ceiling_m = band
    cushion_m = 0.0 if airspace.ground is None else CUSHION_M
    middle_m = (floor_m + ceiling_m) / 2
    altitude_m = np.clip(
        cruise_m, np.minimum(floor_m + cushion_m, middle_m), np.maximum(ceiling_m - cushion_m, middle_m)
    )
    # A leg may use up half the cushion to save a waypoint. It holds its cruise level, to keep from others.
    cruising = altitude_m == cruise_m if airspace.ground else altitude_m == _level_m(altitude_m, cruise_m)
    floor_m = np.where(cruising, altitude_m, np.minimum(floor_m + cushion_m / 2, altitude_m))
    ceiling_m = np.where(cruising, altitude_m, np.maximum(ceiling_m - cushion_m / 2, altitude_m))

    steps: list[Step] = []
    points_m = np.column_stack([stations.place_m, altitude_m]).tolist()
    edges = np.searchsorted(stations.leg, np.arange(len(course.pivots))).tolist()
    for leg, pivot in enumerate(course.pivots[:-1]):
        here, last = edges[leg], edges[leg + 1] - 1
        if pivot.radius_m and leg:
            ring = Ring(pivot.x_m, pivot.y_m, abs(pivot.radius_m), float(altitude_m[here]))
            laps = pivot.laps or climbing_laps(
                altitude_m[here] - altitude_m[here - 1], ring.radius_m, performance
            )
            steps.append(Circling(ring, pivot.radius_m > 0, laps))
        most_m = MAX_EXIT_CHANGE_M if pivot.radius_m else math.inf
        while here < last:
            span = slice(here, last + 1)
            here += _farthest_straight(
                stations.along_m[span], altitude_m[span], floor_m[span], ceiling_m[span], most_m
            )
            steps.append(Waypoint(*points_m[here]))
            most_m = math.inf
    return Waypoint(*points_m[0]), steps


def climbing_laps(change_m: float, radius_m: float, performance: Performance) -> int:
    return max(math.ceil(abs(change_m) / (performance.gradient * TAU * radius_m)), 1)


def climb_out_m(min_height_m: float, gradient: float) -> float:
    """How far from the takeoff point the floor is lower than usual."""
    return 2 * GRADIENT_SHARE * min_height_m / gradient


def climb_out_allowance_m(min_height_m: float, gradient: float, along_m: Floats) -> Floats:
    """How far under the floor an aircraft may be, so far along from the takeoff point."""
    return (min_height_m - LOW_CLEARANCE_M) * np.maximum(1 - along_m / climb_out_m(min_height_m, gradient), 0)


def _level_m(altitude_m: Floats, cruise_m: float) -> float:
    """The altitude that comes nearest to the one wished for."""
    return float(np.clip(cruise_m, altitude_m.min(), altitude_m.max()))


def _stations(course: Course, legs: Legs, airspace: Airspace, performance: Performance) -> Stations:
    limits = airspace.limits
    places_m, gaps_m, rises_m, levels = [], [], [], []
    for leg, (start, end) in enumerate(zip(course.pivots, course.pivots[1:], strict=False)):
        length_m = float(legs.length_m[leg])
        at_m = _stations_on_leg_m(length_m, legs.head_m[leg], legs.tail_m[leg], bool(end.laps), performance)
        gap_m = np.diff(at_m)
        rise_m = performance.gradient * gap_m
        is_level = np.zeros(len(gap_m), dtype=bool)
        if start.radius_m:
            rise_m[0] = min(rise_m[0], MAX_EXIT_CHANGE_M)
            is_level[0] = start.laps > 0
        if end.laps:
            rise_m[-1] = 0
            is_level[-1] = True
        climb_m = 0.0 if end.laps or not end.radius_m else limits.max_height_m - LOW_CLEARANCE_M
        places_m.append(
            legs.start_m[leg] + (at_m / length_m)[:, None] * (legs.end_m[leg] - legs.start_m[leg])
        )
        gaps_m += [gap_m, np.array([TAU * abs(end.radius_m)])]
        rises_m += [rise_m, np.array([climb_m])]
        levels += [is_level, np.array([False])]
    return Stations(
        np.vstack(places_m),
        np.repeat(np.arange(len(places_m)), [len(places) for places in places_m]),
        np.append(0, np.cumsum(np.concatenate(gaps_m[:-1]))),
        np.append(0, np.cumsum(np.concatenate(rises_m[:-1]))),
        np.concatenate(levels[:-1]),
    )


def _stations_on_leg_m(
    length_m: float, head_m: float, tail_m: float, ends_level: bool, performance: Performance
) -> Floats:
    free_m = length_m - head_m - tail_m
    if free_m < 0:
        return np.array([0, length_m])
    if free_m < shortest_leg_m(performance.turn_radius_m):
        return np.array([0, length_m - tail_m if ends_level else head_m, length_m])
    gaps = max(int(free_m / max(shortest_leg_m(performance.turn_radius_m), MIN_STATION_GAP_M)), 1)
    return np.concatenate([[0], head_m + free_m / gaps * np.arange(gaps + 1), [length_m]])


def _band_m(
    course: Course, stations: Stations, airspace: Airspace, performance: Performance
) -> tuple[Floats, Floats] | None:
    """At each station, the lowest and the highest altitude from which the whole course can be flown."""
    limits = airspace.limits
    band = _leg_band_m(stations, airspace, performance.lag_m)
    if band is None:
        return None
    floor_m, ceiling_m = band
    lowest_m = np.full(len(floor_m), -np.inf)
    edges = np.searchsorted(stations.leg, np.arange(len(course.pivots))).tolist()
    for index, pivot in enumerate(course.pivots):
        either_side = slice(max(edges[index] - 1, 0), edges[index] + 1)
        lowest_m[either_side] = pivot.lowest_m
        ceiling_m[either_side] = np.minimum(ceiling_m[either_side], pivot.highest_m)
        if pivot.radius_m and 0 < index < len(edges) - 1:
            low_m, high_m = airspace.ground_under_circle_m(pivot.x_m, pivot.y_m, abs(pivot.radius_m))
            if math.isinf(high_m):
                return None
            floor_m[either_side] = np.maximum(floor_m[either_side], high_m + limits.min_height_m)
            ceiling_m[either_side] = np.minimum(ceiling_m[either_side], low_m + limits.max_height_m)
            lowest_m[edges[index]] = max(pivot.lowest_m, high_m + limits.min_height_m)

    ceiling_m = -_shadow_m(-ceiling_m, stations.rise_m)
    if course.climbs_out:
        # The aircraft stays under the full floor only for as long as it cannot climb to it.
        allowance_m = climb_out_allowance_m(limits.min_height_m, performance.gradient, stations.along_m)
        floor_m = np.clip(ceiling_m, floor_m - allowance_m, floor_m)
    floor_m = _shadow_m(np.maximum(floor_m, lowest_m), stations.rise_m)
    if not np.all(floor_m <= ceiling_m + 1e-6):
        return None
    return np.minimum(floor_m, ceiling_m), ceiling_m


def _leg_band_m(stations: Stations, airspace: Airspace, lag_m: float) -> tuple[Floats, Floats] | None:
    """The floor and the ceiling that the ground under the legs sets at each station."""
    if airspace.ground is None:
        return airspace.leg_band_m(stations.place_m)
    gaps = np.flatnonzero(np.diff(stations.leg) == 0)
    length_m = np.diff(stations.along_m)[gaps]
    counts = np.ceil(length_m / airspace.spacing_m).astype(np.int64) + 1
    firsts = np.cumsum(counts) - counts
    of_gap = np.repeat(np.arange(len(gaps)), counts)
    share = (np.arange(len(of_gap)) - firsts[of_gap]) / (counts[of_gap] - 1)
    span_m = np.diff(stations.place_m, axis=0)[gaps]
    points_m = stations.place_m[gaps][of_gap] + share[:, None] * span_m[of_gap]
    floor_m, ceiling_m = airspace.leg_band_m(points_m)
    if np.any(floor_m > ceiling_m):
        return None
    along_m = stations.along_m[gaps][of_gap] + share * length_m[of_gap]
    overhead_m = np.maximum(airspace.ceiling_overhead_m(points_m), ceiling_m)
    ceiling_m = np.minimum(ceiling_m, _least_ahead(overhead_m, along_m, lag_m))

    def at_stations(bound_m: Floats) -> Floats:
        """Each gap's chord, lifted until it is nowhere under the bound. A level gap's chord is level."""
        sloping = ~stations.is_level[gaps]
        start_m, end_m = bound_m[firsts] * sloping, bound_m[firsts + counts - 1] * sloping
        lift_m = np.maximum.reduceat(bound_m - start_m[of_gap] - share * (end_m - start_m)[of_gap], firsts)
        found_m = np.full(len(stations.leg), -np.inf)
        found_m[gaps] = start_m + lift_m
        found_m[gaps + 1] = np.maximum(found_m[gaps + 1], end_m + lift_m)
        return found_m

    return at_stations(floor_m), -at_stations(-ceiling_m)


def _least_ahead(ceiling_m: Floats, along_m: Floats, within_m: float) -> Floats:
    """A descending aircraft is still at the altitude of a point behind it, so ceilings count early."""
    index = np.arange(len(along_m))
    last = np.minimum(np.searchsorted(along_m, along_m + within_m), len(along_m) - 1)
    least_m = ceiling_m.copy()
    for offset in range(1, int((last - index).max()) + 1):
        np.minimum(least_m, ceiling_m[np.minimum(index + offset, last)], out=least_m)
    return least_m


def _shadow_m(floor_m: Floats, rise_m: Floats) -> Floats:
    """The lowest line over the floor that is nowhere too steep."""
    behind_m = np.maximum.accumulate(floor_m + rise_m) - rise_m
    ahead_m = np.maximum.accumulate((floor_m - rise_m)[::-1])[::-1] + rise_m
    return np.maximum(behind_m, ahead_m)


def _farthest_straight(
    along_m: Floats, altitude_m: Floats, floor_m: Floats, ceiling_m: Floats, most_m: float
) -> int:
    """The farthest station that one straight leg from the first reaches, changing by at most `most_m`."""
    run_m = along_m[1:] - along_m[0]
    change_m = altitude_m[1:] - altitude_m[0]
    least = np.maximum.accumulate((floor_m[1:] - 1e-5 - altitude_m[0]) / run_m)
    most = np.minimum.accumulate((ceiling_m[1:] + 1e-5 - altitude_m[0]) / run_m)
    reached = (least * run_m <= change_m) & (change_m <= most * run_m) & (np.abs(change_m) <= most_m + 1e-5)
    return 1 + int(np.flatnonzero(reached)[-1])
