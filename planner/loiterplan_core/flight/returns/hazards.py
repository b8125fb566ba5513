"""How far a return breaks the rules of docs/safety.md, in metres of ground or their like. Zero is safe."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from loiterplan_core.airspace.clearance import LOW_CLEARANCE_M, Airspace, circle_m
from loiterplan_core.arrays import Bools, Floats, Ints
from loiterplan_core.flight.airfield import Airfield
from loiterplan_core.flight.course import ahead, to_right, wrapped
from loiterplan_core.flight.performance import GRADIENT_SHARE, Performance
from loiterplan_core.flight.profile import climb_out_allowance_m
from loiterplan_core.flight.returns.starts import Poses
from loiterplan_core.flight.steps import Circling, Step, Steps, lengths_m

TURN_FLOOR_SHARE = 2 / 3  # of the least height, kept over all ground that a turn can reach
WIDE_RAD, EITHER_WAY_RAD = math.radians(90), math.radians(158)
ALONG_RAD = math.radians(45)  # an aircraft that points this nearly along a ring joins it smoothly
REACHED_M = 30.0  # an aircraft this near a waypoint has reached it
SETTLED_M = 1.0
UNDER_M, OVER_M = 1.0, 2.0  # past the floor and the ceiling; the check overlooks a metre more of each
MOST_HOPS = 6
FLAT_SPACING_M = 100.0
MOST_SAMPLES = 1_000_000  # at once, which bounds the memory
# What other hazards count as, beside a metre too near the ground.
CEILING_WEIGHT, NEAR_ZONE_M, IN_ZONE_M, UNKNOWN_GROUND_M = 0.25, 10.0, 60.0, 60.0


class Targets(NamedTuple):
    """The steps of some paths, a row each. The last row is the approach circle or the hold."""

    point_m: Floats
    radius_m: Floats  # positive is clockwise, negative anticlockwise, and zero a waypoint
    following: Ints
    left_m: Floats  # from there to the last waypoint of its path
    first_rows: Ints  # of each path

    @classmethod
    def of(cls, paths: list[Steps], airfield: Airfield) -> "Targets":
        circle = Circling(airfield.circle, airfield.clockwise, 0)
        rows = np.array([_row(step) for path in (*paths, (circle,)) for step in path])
        edges = np.cumsum([0, *map(len, paths)])
        following = np.arange(1, len(rows) + 1)
        following[np.append(edges[1:], len(rows)) - 1] = len(rows) - 1
        left_m = np.concatenate([*map(_left_m, paths), [0]])
        return cls(rows[:, :3], rows[:, 3], following, left_m, edges[:-1])


def _row(step: Step) -> tuple[float, float, float, float]:
    if isinstance(step, Circling):
        return step.ring.x_m, step.ring.y_m, step.ring.altitude_m, step.sense * step.ring.radius_m
    return *step, 0.0


def _left_m(path: Steps) -> Floats:
    if isinstance(path[0], Circling):
        return _left_m((path[0].at(0), *path))[1:]
    return np.append(np.cumsum(lengths_m(path)[::-1])[::-1], 0) if len(path) > 1 else np.zeros(1)


class Lines(NamedTuple):
    """Straight flights. The altitude asked for runs from `asked_m` to `goal_m` over `slope_m`."""

    start_m: Floats  # x, y and altitude
    end_m: Floats  # x and y
    asked_m: Floats
    goal_m: Floats
    slope_m: Floats
    gradient: float

    def take(self, rows: Ints | Bools) -> "Lines":
        columns = self.start_m, self.end_m, self.asked_m, self.goal_m, self.slope_m
        start_m, end_m, asked_m, goal_m, slope_m = (column[rows] for column in columns)
        return Lines(start_m, end_m, asked_m, goal_m, slope_m, self.gradient)

    @property
    def length_m(self) -> Floats:
        return np.asarray(np.hypot(*(self.end_m - self.start_m[:, :2]).T))

    def altitude_m(self, row: Ints, along_m: Floats) -> Floats:
        share = np.minimum(along_m / np.maximum(self.slope_m[row], 1e-6), 1)
        asked_m = self.asked_m[row] + share * (self.goal_m - self.asked_m)[row]
        most_m = self.gradient * along_m
        return np.asarray(np.clip(asked_m, self.start_m[row, 2] - most_m, self.start_m[row, 2] + most_m))


@dataclass(frozen=True)
class Judge:
    airspace: Airspace
    airfield: Airfield
    performance: Performance

    @property
    def gradient(self) -> float:
        return self.performance.gradient / GRADIENT_SHARE

    def returns(self, poses: Poses, target: Ints, targets: Targets) -> Floats:
        """For aircraft that fly straight to a step and go on from it, until they are on its path."""
        hazard_m, rows = np.zeros(len(target)), np.arange(len(target))
        is_near = np.hypot(*(targets.point_m[target] - poses.point_m)[:, :2].T) <= REACHED_M
        is_reached = is_near & (targets.radius_m[target] == 0)
        asked_m = np.where(is_reached, targets.point_m[target, 2], poses.point_m[:, 2])
        target, ending = np.where(is_reached, targets.following[target], target), len(targets.following) - 1
        for _ in range(MOST_HOPS):
            found_m, arrived = self.hop(poses, asked_m, target, targets)
            hazard_m[rows] = np.maximum(hazard_m[rows], found_m)
            asked_m, following = targets.point_m[target, 2], targets.following[target]
            course_rad = np.arctan2(*(targets.point_m[following] - arrived.point_m)[:, :2].T)
            is_astray = (
                (np.abs(arrived.point_m[:, 2] - asked_m) > SETTLED_M)
                | (np.abs(wrapped(course_rad - arrived.heading_rad)) > WIDE_RAD)
                | (targets.radius_m[following] != 0)
            )
            holds = (following == ending) & (self.airfield.final_m is None)
            goes_on = is_astray & (targets.radius_m[target] == 0) & ~holds
            if not goes_on.any():
                break
            rows, poses = rows[goes_on], arrived.take(goes_on)
            target, asked_m = following[goes_on], asked_m[goes_on]
        return hazard_m

    def hop(
        self, poses: Poses, asked_m: Floats, target: Ints, targets: Targets, slope: float = 1.0
    ) -> tuple[Floats, Poses]:
        """The hazard on the way to one step, and how the aircraft arrives.

        The change of altitude takes `slope` times the distance: 0 is at once, and infinity is never.
        """
        goal_m, radius_m = targets.point_m[target], targets.radius_m[target]
        offset_m = (goal_m - poses.point_m)[:, :2]
        distance_m, course_rad = np.hypot(*offset_m.T), np.arctan2(*offset_m.T)
        outside_m = distance_m - np.abs(radius_m)
        end_m = poses.point_m[:, :2] + outside_m[:, None] * ahead(course_rad)
        gradient = self.gradient if slope else self.performance.climb_mps / self.performance.slowest_mps
        lines = Lines(poses.point_m, end_m, asked_m, goal_m[:, 2], slope * (distance_m + 1e-6), gradient)

        turn_rad = wrapped(course_rad - poses.heading_rad)
        turn_radius_m = self.airspace.turn_radius_m
        by_ring = (radius_m != 0) & (outside_m < turn_radius_m)
        is_along = np.abs(wrapped(turn_rad - np.sign(radius_m) * math.pi / 2)) <= ALONG_RAD
        joins = by_ring & is_along & (outside_m > -REACHED_M)
        turn_rad = np.where(by_ring, np.where(joins, 0, math.pi), turn_rad)
        is_ending = target == len(targets.following) - 1
        if self.airfield.final_m is None:
            turn_rad[by_ring & is_ending] = 0  # the hold is begun well outside it

        hazard_m = np.zeros(len(target))
        flies = ~(joins & (outside_m <= REACHED_M)) & ~(by_ring & is_ending)
        hazard_m[flies] = self.lines(lines.take(flies))
        hazard_m = np.maximum(hazard_m, self.swings(lines, poses.heading_rad, turn_rad, by_ring & is_ending))
        altitude_m = lines.altitude_m(np.arange(len(target)), lines.length_m)
        for row in np.unique(target[radius_m != 0]).tolist():
            on_it = target == row
            hazard_m[on_it] = np.maximum(hazard_m[on_it], self._circling(targets, row, altitude_m[on_it]))
        return hazard_m, Poses(np.column_stack([end_m, altitude_m]), course_rad)

    def turning(self, poses: Poses, side: int) -> Floats:
        """For a level circle to the right, or with a `side` of -1 to the left."""
        centre_m = poses.point_m.copy()
        centre_m[:, :2] += side * self.airspace.turn_radius_m * to_right(poses.heading_rad)
        level = Lines(centre_m, centre_m[:, :2], centre_m[:, 2], centre_m[:, 2], np.ones(len(centre_m)), 0.0)
        return self.lines(level, is_swing=True)

    def swings(self, lines: Lines, heading_rad: Floats, turn_rad: Floats, is_landing: Bools) -> Floats:
        """A wide turn and the flight after it keep within a leg's room of a line from the turn's centre."""
        hazard_m = np.zeros(len(turn_rad))
        for side in (1, -1):
            turns = (side * turn_rad > WIDE_RAD) | (np.abs(turn_rad) > EITHER_WAY_RAD)
            swung = lines.take(turns)
            swung.start_m[:, :2] += side * self.airspace.turn_radius_m * to_right(heading_rad[turns])
            # On the approach circle it descends as it turns.
            low = is_landing[turns]
            swung.start_m[low, 2] = swung.asked_m[low] = swung.goal_m[low]
            hazard_m[turns] = np.maximum(hazard_m[turns], self.lines(swung, is_swing=True, is_landing=low))
        return hazard_m

    def lines(self, lines: Lines, is_swing: bool = False, is_landing: Bools | None = None) -> Floats:
        hazard_m = np.zeros(len(lines.end_m))
        spacing_m = FLAT_SPACING_M if self.airspace.ground is None else 2 * self.airspace.spacing_m
        counts = np.ceil(lines.length_m / spacing_m).astype(np.int64) + 2
        low = np.zeros(len(counts), dtype=bool) if is_landing is None else is_landing
        batch = np.cumsum(counts) // MOST_SAMPLES
        for rows in (batch == number for number in np.unique(batch)):
            hazard_m[rows] = self._over_ground(lines.take(rows), counts[rows], is_swing, low[rows])
        return np.maximum(hazard_m, self._by_zones(lines))

    def _over_ground(self, lines: Lines, counts: Ints, is_swing: bool, is_landing: Bools) -> Floats:
        limits, ground = self.airspace.limits, self.airspace.ground
        firsts = np.cumsum(counts) - counts
        row = np.repeat(np.arange(len(counts)), counts)
        share = (np.arange(len(row)) - firsts[row]) / (counts[row] - 1)
        x_m, y_m = (lines.start_m[row, :2] + share[:, None] * (lines.end_m - lines.start_m[:, :2])[row]).T
        altitude_m = lines.altitude_m(row, share * lines.length_m[row])

        floor_m = self._floor_m(x_m, y_m)
        turn_floor_m = np.where(is_landing[row], 0, TURN_FLOOR_SHARE * limits.min_height_m)
        turn_floor_m = np.minimum(np.maximum(turn_floor_m, LOW_CLEARANCE_M), floor_m)
        hazard_m = turn_floor_m + (ground.corridor_m(x_m, y_m) if ground else 0) - altitude_m
        if not is_swing:
            high_m, low_m = (ground.high_m(x_m, y_m), ground.low_m(x_m, y_m)) if ground else (0, 0)
            hazard_m = np.maximum(hazard_m, floor_m + high_m - altitude_m - UNDER_M)
            hazard_m = np.maximum(
                hazard_m, CEILING_WEIGHT * (altitude_m - low_m - limits.max_height_m - OVER_M)
            )
        hazard_m[np.isinf(hazard_m)] = UNKNOWN_GROUND_M
        return np.asarray(np.maximum(np.maximum.reduceat(hazard_m, firsts) - 0.01, 0))

    def _floor_m(self, x_m: Floats, y_m: Floats) -> Floats:
        """It is lower round the line of the takeoff, as on the climb-out."""
        min_height_m, home_m = self.airspace.limits.min_height_m, self.airfield.home_m
        offset_m, heading_rad = np.column_stack([x_m, y_m]) - home_m[:2], self.airfield.heading_rad
        along_m = offset_m @ ahead(heading_rad)
        beyond_m = along_m - np.clip(along_m, 0, math.dist(home_m[:2], self.airfield.takeoff_m[:2]))
        away_m = np.hypot(beyond_m, offset_m @ to_right(heading_rad))
        return min_height_m - np.maximum(
            climb_out_allowance_m(min_height_m, self.performance.gradient, away_m), 0
        )

    def _by_zones(self, lines: Lines) -> Floats:
        zones, hazard_m = self.airspace.zones, np.zeros(len(lines.end_m))
        if zones is None or not len(hazard_m):
            return hazard_m
        start_m, end_m = lines.start_m[:, :2], lines.end_m + 1e-3
        room_m = self.airspace.limits.tracking_error_m + max(
            self.airspace.turn_radius_m, self.airspace.limits.zone_margin_m
        )
        near = np.flatnonzero(~zones.clears_legs(start_m, end_m, room_m))
        if len(near):
            hazard_m[near] = np.where(
                zones.clears_legs(start_m[near], end_m[near], 0), NEAR_ZONE_M, IN_ZONE_M
            )
        return hazard_m

    def _circling(self, targets: Targets, row: int, altitude_m: Floats) -> Floats:
        """For aircraft that reach a circle at another altitude than its own."""
        limits, (x_m, y_m, own_m) = self.airspace.limits, targets.point_m[row].tolist()
        radius_m = abs(float(targets.radius_m[row]))
        low_m, high_m = self.airspace.ground_under_circle_m(x_m, y_m, radius_m)
        floor_m = high_m + self._floor_m(*circle_m(x_m, y_m, radius_m, math.inf).T).min()
        under_m = min(floor_m, own_m) - altitude_m
        over_m = altitude_m - max(low_m + limits.max_height_m, own_m) - OVER_M
        return np.asarray(np.maximum(np.maximum(under_m, CEILING_WEIGHT * over_m) - 0.01, 0))
