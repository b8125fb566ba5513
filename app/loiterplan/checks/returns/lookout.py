"""The rules that a return must keep, and the places where it does not."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import shapely

from loiterplan.checks import physics
from loiterplan.checks.returns.surroundings import Surroundings
from loiterplan_core.arrays import Floats
from loiterplan_io.missions.flight import PlannedFlight

TURN_FLOOR_SHARE = 2 / 3  # of the least height
SLACK_M = 2.0  # for the sampling of the ground, and for chords in place of arcs
CEILING_SLACK_M = 3.0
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
    ordered_m: tuple[float, float]  # where the return was ordered


class Points(NamedTuple):
    """On returns, a row each."""

    place_m: Floats
    altitude_m: Floats
    ordered_m: Floats


class Lookout:
    def __init__(self, flight: PlannedFlight, surroundings: Surroundings) -> None:
        self.flight_id, self.surroundings, self.limits = flight.id, surroundings, flight.plan.limits
        self.turn_m = physics.swing_radius_m(flight.uav, self.limits)
        self.gradient = flight.climb_mps / (flight.uav.airspeed_mps + self.limits.wind_mps)
        ends = flight.plan.home, flight.steps[0]
        self.takeoff_m = np.column_stack(
            flight.plan.frame.to_metres([e.lon for e in ends], [e.lat for e in ends])
        )
        self.hazards: list[Hazard] = []

    def judge_heights(self, points: Points, right: Floats, is_low: bool = False) -> None:
        """Of a line that is flown. `right` points across it. A circle at home `is_low`."""
        aside_m = self.limits.tracking_error_m * right
        below_m, *beside_m = (
            self.surroundings.ground_m(points.place_m + side * aside_m) for side in (0, 1, -1)
        )
        highest_m = np.max([below_m, *beside_m], axis=0)
        self._judge_floor(points, highest_m, physics.LOW_FLOOR_M if is_low else math.inf)
        unknown = np.isnan(highest_m).astype(float)
        self.note(Kind.UNKNOWN_GROUND, unknown, points, "crosses ground that the DEM does not cover")
        height_m, most_m = points.altitude_m - below_m, self.limits.max_height_m
        text = f"flies {{:.0f}} m above the ground, where the limit is {most_m:g} m,"
        self.note(Kind.CEILING, height_m - most_m - CEILING_SLACK_M, points, text, height_m)

    def judge_turning_room(self, points: Points, is_low: bool) -> None:
        highest_m = self.surroundings.highest_m(points.place_m, self.turn_m + self.limits.tracking_error_m)
        floor_m = 0 if is_low else TURN_FLOOR_SHARE * self.limits.min_height_m
        self._judge_floor(points, highest_m, max(floor_m, physics.LOW_FLOOR_M))

    def judge_zones(self, start_m: Floats, end_m: Floats, ordered_m: Floats, may_turn: bool = True) -> None:
        if not self.surroundings.forbidden:
            return
        room_m = self.limits.tracking_error_m + max(self.turn_m * may_turn, self.limits.zone_margin_m)
        lines = shapely.linestrings(np.stack([start_m, end_m + 1e-6], axis=1))
        near = np.flatnonzero(shapely.dwithin(self.surroundings.all_forbidden, lines, room_m - SLACK_M))
        for name, shape in self.surroundings.forbidden if len(near) else ():
            rows = near[shapely.dwithin(shape, lines[near], room_m - SLACK_M)]
            gap_m, inside_m = shapely.distance(shape, lines[rows]), shapely.length(lines[rows] & shape)
            place_m = shapely.get_coordinates(shapely.get_point(shapely.shortest_line(lines[rows], shape), 0))
            points, literal = (
                Points(place_m, 0 * gap_m, ordered_m[rows]),
                name.replace("{", "{{").replace("}", "}}"),
            )
            crosses = f"may fly {{:.0f}} m through {literal}"
            self.note(Kind.ZONE, (room_m + inside_m) * (gap_m == 0), points, crosses, inside_m)
            nears = f"comes {{:.0f}} m nearer to {literal} than its turns and the margin allow"
            self.note(Kind.ZONE, (room_m - gap_m) * (gap_m > 0), points, nears, room_m - gap_m)

    def note(self, kind: Kind, by_m: Floats, points: Points, text: str, *figures: Floats) -> None:
        """Wherever `by_m` is positive. `text` is filled in with the figures of each case that is kept."""
        wrong = np.flatnonzero(by_m > 0)
        wrong = wrong[np.argsort(-by_m[wrong], kind="stable")]
        first_in_cell = np.unique(points.place_m[wrong] // NOTED_CELL_M, axis=0, return_index=True)[1]
        for row in wrong[first_in_cell].tolist():
            filled = text.format(*(figure[row] for figure in figures))
            places = tuple(points.place_m[row].tolist()), tuple(points.ordered_m[row].tolist())
            self.hazards.append(Hazard(kind, self.flight_id, float(by_m[row]), filled, *places))

    def _judge_floor(self, points: Points, ground_m: Floats, at_most_m: float) -> None:
        floor_m = np.minimum(self._floor_m(points.place_m), at_most_m)
        height_m = points.altitude_m - ground_m
        short_m = floor_m - height_m - SLACK_M
        over, under = (
            "may clear the ground by only {:.0f} m, where the limit is {:.0f} m,",
            "may hit ground {:.0f} m above it",
        )
        self.note(Kind.GROUND, short_m * (height_m >= 0), points, over, height_m, floor_m)
        self.note(Kind.GROUND, short_m * (height_m < 0), points, under, -height_m)

    def _floor_m(self, place_m: Floats) -> Floats:
        """It rises from the line of the takeoff, as it does on the climb-out."""
        least_m, (home_m, top_m) = self.limits.min_height_m, self.takeoff_m
        run_m = top_m - home_m
        share = np.clip((place_m - home_m) @ run_m / max(run_m @ run_m, 1e-9), 0, 1)
        away_m = np.linalg.norm(place_m - home_m - share[:, None] * run_m, axis=1)
        lowest_m = min(physics.LOW_FLOOR_M, least_m)
        return np.asarray(np.interp(away_m, (0, 2 * least_m / self.gradient), (lowest_m, least_m)))
