"""Fly many aircraft straight to a waypoint or a circle each, under the eyes of a lookout."""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

import numpy as np
from scipy.spatial.distance import cdist

from loiterplan.checks.findings import CannotJudge
from loiterplan.checks.returns.lookout import Lookout, Points
from loiterplan.checks.returns.positions import LONGEST_M, Aircraft, bearing_of, towards
from loiterplan.checks.returns.surroundings import Surroundings
from loiterplan_core.arrays import TAU, Bools, Floats, Ints
from loiterplan_io.missions.flight import PlannedFlight
from loiterplan_io.missions.items import Command, Item

REACHED_M = 30.0  # an aircraft this near a waypoint or a circle is there
EITHER_WAY_DEG = 160.0  # a turn of more than this may go to either side
MOST_SAMPLES = 500_000  # at once, which bounds the memory

Part = Literal["line", "turn", "landing"]


@dataclass(frozen=True)
class Goals:
    """Mission items that are flown to, a row each."""

    place_m: Floats
    altitude_m: Floats
    radius_m: Floats  # negative is anticlockwise, and zero a waypoint
    is_home_circle: Bools

    @classmethod
    def of(cls, flight: PlannedFlight, items: list[Item]) -> Self:
        place_m = np.column_stack(flight.plan.frame.to_metres([i.lon for i in items], [i.lat for i in items]))
        radius_at = {Command.LOITER_TO_ALT: 1, Command.LOITER_UNLIM: 2}
        radius_m = [
            item.params[radius_at[Command(item.command)]] if item.command in radius_at else 0
            for item in items
        ]
        commands = [item.command for item in items]
        is_home_circle = [
            command == Command.LOITER_UNLIM or following == Command.LAND
            for command, following in zip(commands, [*commands[1:], None], strict=True)
        ]
        return cls(
            place_m,
            np.array([i.altitude_m for i in items], float),
            np.array(radius_m, float),
            np.array(is_home_circle),
        )

    def __getitem__(self, rows: Ints | Bools) -> "Goals":
        return Goals(
            self.place_m[rows], self.altitude_m[rows], self.radius_m[rows], self.is_home_circle[rows]
        )


class Slope(NamedTuple):
    """The altitude asked for runs evenly from `from_m` to `to_m`. The aircraft follows it if it can."""

    from_m: Floats
    to_m: Floats
    over_m: Floats
    steepest: float

    def altitude_m(self, row: Ints, start_m: Floats, along_m: Floats) -> Floats:
        done = np.clip(along_m / (self.over_m[row] + 1e-9), 0, 1)
        change_m = self.from_m[row] * (1 - done) + self.to_m[row] * done - start_m[row]
        return np.asarray(
            start_m[row] + np.sign(change_m) * np.minimum(np.abs(change_m), self.steepest * along_m)
        )


class Pilot:
    def __init__(self, flight: PlannedFlight, surroundings: Surroundings) -> None:
        self.flight, self.spacing_m = flight, surroundings.spacing_m
        self.lookout = Lookout(flight, surroundings)
        self.turn_m, self.gradient = self.lookout.turn_m, self.lookout.gradient
        self.slowest_mps = max(0.9 * flight.uav.airspeed_mps - flight.plan.limits.wind_mps, 0.1)

    def fly_to(self, aircraft: Aircraft, goals: Goals, slope: Slope) -> Aircraft:
        """Each aircraft as it reaches its waypoint, or the nearest point of its circle."""
        offset_m, everyone = goals.place_m - aircraft.place_m, np.arange(len(aircraft))
        course_rad, gap_m = bearing_of(offset_m), np.linalg.norm(offset_m, axis=1) - np.abs(goals.radius_m)
        end_m = aircraft.place_m + gap_m[:, None] * towards(course_rad)
        turn_rad = course_rad - aircraft.heading_rad
        is_close = (goals.radius_m != 0) & (gap_m < self.turn_m)
        # Within 45° of a circle's own direction, an aircraft beside it needs no turn to join it.
        merges = is_close & (gap_m > -REACHED_M) & (np.sin(turn_rad) * np.sign(goals.radius_m) > 0.7)
        is_landing = is_close & goals.is_home_circle
        is_on_circle = merges & (gap_m <= REACHED_M)
        self._judge(
            aircraft, aircraft.place_m, end_m, slope, np.flatnonzero(~is_on_circle & ~is_landing), "line"
        )

        either_way = np.where(is_close, ~merges, np.cos(turn_rad) < math.cos(math.radians(EITHER_WAY_DEG)))
        for side in (1, -1):
            swings = either_way | (~is_close & (np.cos(turn_rad) < -0.01) & (side * np.sin(turn_rad) > 0))
            centre_m = aircraft.place_m + self.turn_m * towards(aircraft.heading_rad + side * TAU / 4)
            self._judge(aircraft, centre_m, end_m, slope, np.flatnonzero(swings & ~is_landing), "turn")
            if self.flight.airfield.approach is not None:
                low = replace(aircraft, altitude_m=goals.altitude_m)
                self._judge(low, centre_m, end_m, level(low), np.flatnonzero(swings & is_landing), "landing")

        altitude_m = slope.altitude_m(everyone, aircraft.altitude_m, np.abs(gap_m))
        arrived = replace(aircraft, place_m=end_m, altitude_m=altitude_m, heading_rad=course_rad)
        self._judge_circles(arrived, goals)
        return arrived

    def circle_on_the_spot(self, aircraft: Aircraft) -> None:
        for bearing_rad in np.arange(8) * TAU / 8:
            centre_m = aircraft.place_m + self.turn_m * towards(bearing_rad)
            self._judge(aircraft, centre_m, centre_m, level(aircraft), np.arange(len(aircraft)), "turn")

    def even_slope(self, aircraft: Aircraft, goals: Goals, from_m: Floats) -> Slope:
        return Slope(
            from_m, goals.altitude_m, np.linalg.norm(goals.place_m - aircraft.place_m, axis=1), self.gradient
        )

    def _judge(
        self, aircraft: Aircraft, start_m: Floats, end_m: Floats, slope: Slope, rows: Ints, part: Part
    ) -> None:
        """A "line" is flown. A "turn" or a "landing" is the middle of the room that a wide turn takes."""
        if not len(rows):
            return
        length_m = np.linalg.norm(end_m - start_m, axis=1)
        if not length_m[rows].max() <= LONGEST_M:
            raise CannotJudge(f"a return of {self.flight.id} is too long to check")
        self.lookout.judge_zones(start_m[rows], end_m[rows], aircraft.ordered_m[rows])
        gaps = np.maximum(np.ceil(length_m / self.spacing_m), 1).astype(int)
        for some in np.array_split(rows, min(1 + gaps[rows].sum() // MOST_SAMPLES, len(rows))):
            row = np.repeat(some, gaps[some] + 1)
            share = np.concatenate([np.arange(count + 1) / count for count in gaps[some].tolist()])
            points = Points(
                start_m[row] + share[:, None] * (end_m - start_m)[row],
                slope.altitude_m(row, aircraft.altitude_m, share * length_m[row]),
                aircraft.ordered_m[row],
            )
            self.lookout.judge_turning_room(points, is_low=part == "landing")
            if part == "line":
                self.lookout.judge_heights(points, towards(bearing_of(end_m - start_m) + TAU / 4)[row])

    def _judge_circles(self, arrived: Aircraft, goals: Goals) -> None:
        """Each point is judged at the circle's altitude, and at the lowest and the highest that pass it."""
        circles = np.column_stack(
            [goals.place_m, np.abs(goals.radius_m), goals.altitude_m, goals.is_home_circle]
        )
        for circle in np.unique(circles[goals.radius_m != 0], axis=0):
            x_m, y_m, radius_m, own_m, is_home_circle = circle.tolist()
            outward = towards(np.linspace(0, TAU, math.ceil(TAU * radius_m / min(self.spacing_m, 20)) + 8))
            place_m = np.array([x_m, y_m]) + radius_m * outward
            on_it = arrived[(circles == circle).all(axis=1)]
            # A landing may be held up at any altitude, so nothing is counted on there.
            gradient = 0.0 if is_home_circle else self.gradient
            passing_m = self._passing_altitudes_m(on_it, place_m, own_m, gradient)
            lowest, highest, point = (
                passing_m.argmin(axis=0),
                passing_m.argmax(axis=0),
                np.arange(len(place_m)),
            )
            for row, altitude_m in (
                (lowest, np.full(len(place_m), own_m)),
                *((row, passing_m[row, point]) for row in (lowest, highest)),
            ):
                ordered_m = on_it.ordered_m[row]
                points = Points(place_m, altitude_m, ordered_m)
                self.lookout.judge_heights(points, outward, is_low=bool(is_home_circle))
            self.lookout.judge_zones(place_m[:-1], place_m[1:], ordered_m[1:], may_turn=False)

    def _passing_altitudes_m(self, on_it: Aircraft, place_m: Floats, own_m: float, gradient: float) -> Floats:
        """By aircraft and point. Once it has turned on to the circle, it makes for the circle's altitude."""
        flown_m = np.maximum(cdist(on_it.place_m, place_m) - 2 * self.turn_m, 0)  # no arc is shorter
        wanted_m = own_m - on_it.altitude_m[:, None]
        return np.asarray(own_m - np.sign(wanted_m) * np.maximum(np.abs(wanted_m) - gradient * flown_m, 0))


def level(aircraft: Aircraft) -> Slope:
    return Slope(aircraft.altitude_m, aircraft.altitude_m, np.ones(len(aircraft)), 0.0)
