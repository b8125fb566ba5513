"""Fly many aircraft straight to a waypoint or a circle each, and note the hazards on the way."""

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple, Self

import numpy as np
import shapely

from loiterplan.checks import physics
from loiterplan.checks.findings import CannotJudge
from loiterplan.checks.returns.positions import LONGEST_M, Aircraft, bearing_of, towards
from loiterplan.checks.returns.surroundings import Surroundings
from loiterplan_core.arrays import TAU, Bools, Floats, Ints
from loiterplan_io.missions.flight import PlannedFlight
from loiterplan_io.missions.items import Command, Item

LOW_M = 20.0
TURN_FLOOR_SHARE = 2 / 3
SLACK_M = 2.0  # for the sampling of the ground
CEILING_SLACK_M = 3.0
REACHED_M = 30.0
MOST_SAMPLES = 500_000
NOTED_CELL_M = 200.0  # only the worst hazard in each such square is kept


class Kind(IntEnum):
    """Gravest first."""

    GROUND = 0
    ZONE = 1
    UNKNOWN_GROUND = 2
    BATTERY = 3
    CEILING = 4


class Hazard(NamedTuple):
    kind: Kind
    flight: str
    by_m: float
    text: str
    place_m: tuple[float, float]
    ordered_m: tuple[float, float]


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
        self.flight, self.surroundings, self.limits = flight, surroundings, flight.plan.limits
        airspeed_mps, wind_mps = flight.uav.airspeed_mps, self.limits.wind_mps
        self.turn_m = physics.swing_radius_m(flight.uav, self.limits)
        self.slowest_mps = max(0.9 * airspeed_mps - wind_mps, 0.1)
        self.gradient = flight.climb_mps / (airspeed_mps + wind_mps)
        home, takeoff = flight.plan.home, flight.steps[0]
        self.runway_m = np.column_stack(
            flight.plan.frame.to_metres([home.lon, takeoff.lon], [home.lat, takeoff.lat])
        )
        self.hazards: list[Hazard] = []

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

        either_way = np.where(is_close, ~merges, np.cos(turn_rad) < math.cos(math.radians(160)))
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

    def note(
        self, kind: Kind, by_m: Floats, place_m: Floats, ordered_m: Floats, text: str, *figures: Floats
    ) -> None:
        """`text` is filled in with the figures of each case that is kept."""
        wrong = np.flatnonzero(by_m > 0)
        wrong = wrong[np.argsort(-by_m[wrong], kind="stable")]
        for row in wrong[np.unique(place_m[wrong] // NOTED_CELL_M, axis=0, return_index=True)[1]].tolist():
            filled = text.format(*(figure[row] for figure in figures))
            places = tuple(place_m[row].tolist()), tuple(ordered_m[row].tolist())
            self.hazards.append(Hazard(kind, self.flight.id, float(by_m[row]), filled, *places))

    def _judge(
        self, aircraft: Aircraft, start_m: Floats, end_m: Floats, slope: Slope, rows: Ints, part: str
    ) -> None:
        """A "line" is flown. A "turn" or a "landing" is the middle of the room that a wide turn takes."""
        if not len(rows):
            return
        self._judge_zones(start_m[rows], end_m[rows], aircraft.ordered_m[rows])
        length_m = np.linalg.norm(end_m - start_m, axis=1)
        if not length_m[rows].max() <= LONGEST_M:
            raise CannotJudge(f"a return of {self.flight.id} is too long to check")
        gaps = np.maximum(np.ceil(length_m / self.surroundings.spacing_m), 1).astype(int)
        for some in np.array_split(rows, min(1 + gaps[rows].sum() // MOST_SAMPLES, len(rows))):
            row = np.repeat(some, gaps[some] + 1)
            share = np.concatenate([np.arange(count + 1) / count for count in gaps[some].tolist()])
            place_m = start_m[row] + share[:, None] * (end_m - start_m)[row]
            altitude_m = slope.altitude_m(row, aircraft.altitude_m, share * length_m[row])
            floor_m, ordered_m = self._floor_m(place_m), aircraft.ordered_m[row]
            turn_floor_m = (
                LOW_M if part == "landing" else max(TURN_FLOOR_SHARE * self.limits.min_height_m, LOW_M)
            )
            beside_m = self.surroundings.highest_m(place_m, self.turn_m + self.limits.tracking_error_m)
            self._note_ground(altitude_m - beside_m, np.minimum(floor_m, turn_floor_m), place_m, ordered_m)
            if part == "line":
                aside_m = self.limits.tracking_error_m * towards(bearing_of(end_m - start_m) + TAU / 4)[row]
                self._judge_heights(place_m, aside_m, altitude_m, floor_m, ordered_m)

    def _judge_heights(
        self, place_m: Floats, aside_m: Floats, altitude_m: Floats, floor_m: Floats, ordered_m: Floats
    ) -> None:
        below_m, *beside_m = (self.surroundings.ground_m(place_m + side * aside_m) for side in (0, 1, -1))
        highest_m, height_m = np.max([below_m, *beside_m], axis=0), altitude_m - below_m
        self._note_ground(altitude_m - highest_m, floor_m, place_m, ordered_m)
        unknown = np.isnan(highest_m).astype(float)
        self.note(
            Kind.UNKNOWN_GROUND, unknown, place_m, ordered_m, "crosses ground that the DEM does not cover"
        )
        text = f"flies {{:.0f}} m above the ground (at most {self.limits.max_height_m:g} m)"
        self.note(
            Kind.CEILING,
            height_m - self.limits.max_height_m - CEILING_SLACK_M,
            place_m,
            ordered_m,
            text,
            height_m,
        )

    def _note_ground(self, height_m: Floats, floor_m: Floats, place_m: Floats, ordered_m: Floats) -> None:
        short_m = floor_m - height_m - SLACK_M
        over = "may pass {:.0f} m above the ground (at least {:.0f} m)"
        self.note(Kind.GROUND, short_m * (height_m >= 0), place_m, ordered_m, over, height_m, floor_m)
        self.note(
            Kind.GROUND,
            short_m * (height_m < 0),
            place_m,
            ordered_m,
            "may hit ground {:.0f} m above it",
            -height_m,
        )

    def _floor_m(self, place_m: Floats) -> Floats:
        """It rises from the line of the takeoff, as it does on the climb-out."""
        least_m, (home_m, takeoff_m) = self.limits.min_height_m, self.runway_m
        run_m = takeoff_m - home_m
        share = np.clip((place_m - home_m) @ run_m / max(run_m @ run_m, 1e-9), 0, 1)
        away_m = np.linalg.norm(place_m - home_m - share[:, None] * run_m, axis=1)
        return np.asarray(np.interp(away_m, (0, 2 * least_m / self.gradient), (min(LOW_M, least_m), least_m)))

    def _judge_circles(self, arrived: Aircraft, goals: Goals) -> None:
        """Each is judged at its own altitude, and at the lowest and the highest at which it is reached."""
        circles = np.column_stack(
            [goals.place_m, np.abs(goals.radius_m), goals.altitude_m, goals.is_home_circle]
        )
        for circle in np.unique(circles[goals.radius_m != 0], axis=0):
            rows = np.flatnonzero((circles == circle).all(axis=1))
            x_m, y_m, radius_m, own_m, is_home_circle = circle.tolist()
            outward = towards(
                np.linspace(0, TAU, math.ceil(TAU * radius_m / self.surroundings.spacing_m) + 8)
            )
            place_m = np.array([x_m, y_m]) + radius_m * outward
            # The approach circle is lower than the floor, and the landing's own check judges it.
            floor_m = np.minimum(self._floor_m(place_m), LOW_M if is_home_circle else math.inf)
            lowest, highest = rows[np.argsort(arrived.altitude_m[rows])[[0, -1]]]
            for row, altitude_m in (
                (lowest, arrived.altitude_m[lowest]),
                (highest, arrived.altitude_m[highest]),
                (lowest, own_m),
            ):
                ordered_m = np.broadcast_to(arrived.ordered_m[row], place_m.shape)
                aside_m = self.limits.tracking_error_m * outward
                self._judge_heights(place_m, aside_m, np.full(len(place_m), altitude_m), floor_m, ordered_m)
            self._judge_zones(place_m[:-1], place_m[1:], ordered_m[1:], is_circle=True)

    def _judge_zones(
        self, start_m: Floats, end_m: Floats, ordered_m: Floats, is_circle: bool = False
    ) -> None:
        if not self.surroundings.forbidden:
            return
        room_m = self.limits.tracking_error_m + max(
            0 if is_circle else self.turn_m, self.limits.zone_margin_m
        )
        lines = shapely.linestrings(np.stack([start_m, end_m + 1e-6], axis=1))
        near = np.flatnonzero(shapely.dwithin(self.surroundings.all_forbidden, lines, room_m - SLACK_M))
        if not len(near):
            return
        for name, shape in self.surroundings.forbidden:
            rows = near[shapely.dwithin(shape, lines[near], room_m - SLACK_M)]
            gap_m, inside_m = shapely.distance(shape, lines[rows]), shapely.length(lines[rows] & shape)
            place_m = shapely.get_coordinates(shapely.get_point(shapely.shortest_line(lines[rows], shape), 0))
            name = name.replace("{", "{{").replace("}", "}}")
            crosses = f"may fly {{:.0f}} m through {name}"
            self.note(
                Kind.ZONE, (room_m + inside_m) * (gap_m == 0), place_m, ordered_m[rows], crosses, inside_m
            )
            nears = f"comes {{:.0f}} m nearer to {name} than its turns and the margin allow"
            self.note(
                Kind.ZONE, (room_m - gap_m) * (gap_m > 0), place_m, ordered_m[rows], nears, room_m - gap_m
            )


def level(aircraft: Aircraft) -> Slope:
    return Slope(aircraft.altitude_m, aircraft.altitude_m, np.ones(len(aircraft)), 0.0)
