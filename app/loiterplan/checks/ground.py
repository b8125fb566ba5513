"""The ground near rings and legs, in metres above home.

A bilinear surface is highest and lowest at the grid's nodes or on the border of a region, so a region is
tested at every node in it, and along its border at close points and on the grid's lines, where crests lie.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from loiterplan.checks.findings import CannotJudge
from loiterplan.checks.flight import Circle
from loiterplan_core.airspace.terrain import Terrain
from loiterplan_core.arrays import TAU, Floats

_MOST_POINTS = 6_000_000  # at once, which bounds the memory
_STEPS_A_PIECE = 400  # a long leg is taken in pieces


@dataclass(frozen=True)
class Piece:
    """Part of a leg, and points of ground that are within reach from `enter` to `leave`.

    `enter` and `leave` are shares of the way from `start` to `end`, which begin with x and y and go on with
    whatever changes evenly along the leg. NaN is unknown ground.
    """

    start: Floats
    end: Floats
    enter: Floats
    leave: Floats
    height_m: Floats


class FlatGround:
    note = ", flat ground assumed"

    def round_circle(self, circle: Circle, reach_m: float) -> Floats:
        return np.zeros(1)

    def below(self, start: Floats, end: Floats) -> tuple[Floats, Floats]:
        return np.array([start[2], end[2]]), np.zeros(2)

    def beside(self, start: Floats, end: Floats, reach_m: float, lanes: int) -> Iterator[Piece]:
        yield Piece(start, end, np.zeros(1), np.ones(1), np.zeros(1))


class Relief:
    note = ""

    def __init__(self, terrain: Terrain, home_elevation_m: float) -> None:
        self.terrain = Terrain(
            terrain.west_m, terrain.south_m, terrain.cell_m, terrain.elevation_m - home_elevation_m
        )
        self._step_m = min(max(terrain.cell_m / 4, 0.5), 2.0)

    def round_circle(self, circle: Circle, reach_m: float) -> Floats:
        """Heights of the ground within reach of a circle."""
        inner_m, outer_m = max(circle.radius_m - reach_m, 0), circle.radius_m + reach_m
        east_m, north_m, nodes_m = self._nodes(circle.x_m, circle.y_m, outer_m, outer_m)
        apart_m = np.hypot(east_m, north_m)
        heights_m = [nodes_m[(inner_m <= apart_m) & (apart_m <= outer_m)]]
        for radius_m in (inner_m, circle.radius_m, outer_m):
            sine = np.arcsin(east_m[np.abs(east_m) < radius_m] / radius_m)
            cosine = np.arccos(north_m[np.abs(north_m) < radius_m] / radius_m)
            even = TAU * self._shares(TAU * radius_m, self._step_m)
            angle = np.concatenate([even, sine, math.pi - sine, cosine, -cosine])
            heights_m.append(
                self.terrain.at(circle.x_m + radius_m * np.sin(angle), circle.y_m + radius_m * np.cos(angle))
            )
        return np.concatenate(heights_m)

    def below(self, start: Floats, end: Floats) -> tuple[Floats, Floats]:
        """Altitudes along a leg, and the heights of the ground straight below them."""
        even = self._shares(math.dist(start[:2], end[:2]), self._step_m)
        shares = np.append(even, self._crossings(start, end))
        x_m, y_m, altitude_m = start[:, None] + (end - start)[:, None] * shares
        return altitude_m, self.terrain.at(x_m, y_m)

    def beside(self, start: Floats, end: Floats, reach_m: float, lanes: int) -> Iterator[Piece]:
        """The ground within reach of a leg, piece by piece in the order flown.

        Between the nodes it is sampled on `lanes` lines, closest at the edges, where reach changes fast.
        """
        lanes_m = reach_m * np.cos(np.linspace(0, math.pi, lanes))
        shares = self._shares(math.dist(start[:2], end[:2]), self._step_m * _STEPS_A_PIECE)
        stops = start + (end - start) * shares[:, None]
        for i in range(len(stops) - 1):
            yield self._piece(stops[i], stops[i + 1], reach_m, lanes_m)

    def _piece(self, start: Floats, end: Floats, reach_m: float, lanes_m: Floats) -> Piece:
        dx_m, dy_m = end[:2] - start[:2]
        length_m = max(math.hypot(dx_m, dy_m), 1e-9)
        cos, sin = math.cos(math.atan2(dy_m, dx_m)), math.sin(math.atan2(dy_m, dx_m))

        # Lanes beside the leg and the rims round its ends, measured along and across it.
        span_m = length_m + 2 * reach_m
        stations_m = span_m * self._shares(span_m, self._step_m, len(lanes_m)) - reach_m
        angle = TAU * self._shares(TAU * reach_m, self._step_m)
        rim_along_m, rim_across_m = (1 - 1e-9) * reach_m * np.array([np.cos(angle), np.sin(angle)])
        along_m = np.concatenate([np.tile(stations_m, len(lanes_m)), rim_along_m, rim_along_m + length_m])
        across_m = np.concatenate([np.repeat(lanes_m, len(stations_m)), rim_across_m, rim_across_m])
        for side_m in (-reach_m, reach_m):
            offset_m = side_m * np.array([-sin, cos])
            crossings_m = length_m * self._crossings(start[:2] + offset_m, end[:2] + offset_m)
            along_m = np.append(along_m, crossings_m)
            across_m = np.append(across_m, np.full_like(crossings_m, side_m))
        height_m = self.terrain.at(
            start[0] + along_m * cos - across_m * sin, start[1] + along_m * sin + across_m * cos
        )

        east_m, north_m, nodes_m = self._nodes(
            start[0] + dx_m / 2, start[1] + dy_m / 2, abs(dx_m) / 2 + reach_m, abs(dy_m) / 2 + reach_m
        )
        node_across_m = north_m * cos - east_m * sin
        near = np.abs(node_across_m) <= reach_m
        along_m = np.concatenate([along_m, (east_m * cos + north_m * sin)[near] + length_m / 2])
        across_m = np.concatenate([across_m, node_across_m[near]])
        height_m = np.concatenate([height_m, nodes_m[near]])

        half_m = np.sqrt(np.maximum(reach_m**2 - across_m**2, 0))
        enter, leave = (along_m - half_m) / length_m, (along_m + half_m) / length_m
        met = (leave >= 0) & (enter <= 1)
        return Piece(start, end, np.maximum(enter[met], 0), np.minimum(leave[met], 1), height_m[met])

    def _shares(self, length_m: float, step_m: float, copies: int = 1) -> Floats:
        if not copies * length_m / step_m <= _MOST_POINTS / 4:
            raise CannotJudge(
                f"a stretch of {length_m / 1000:,.0f} km is too long to check against the terrain"
            )
        return np.linspace(0, 1, max(math.ceil(length_m / step_m), 1) + 1)

    def _crossings(self, start: Floats, end: Floats) -> Floats:
        """The shares of a line at which it crosses the grid's lines."""
        grid, shares = self.terrain, []
        for axis, edge_m in enumerate((grid.west_m, grid.south_m)):
            first, last = (start[axis] - edge_m) / grid.cell_m, (end[axis] - edge_m) / grid.cell_m
            low, high = np.clip(sorted((first, last)), -1, max(grid.elevation_m.shape))
            shares.append((np.arange(math.floor(low) + 1, math.ceil(high)) - first) / (last - first))
        return np.concatenate(shares)

    def _nodes(self, x_m: float, y_m: float, half_x_m: float, half_y_m: float) -> tuple[Floats, ...]:
        """The nodes in a box: metres east (a row) and north (a column) of its centre, and their heights."""
        grid = self.terrain
        rows, columns = grid.elevation_m.shape
        east_m: Floats = grid.west_m - x_m + grid.cell_m * np.arange(columns, dtype=np.float64)
        north_m: Floats = grid.south_m - y_m + grid.cell_m * np.arange(rows, dtype=np.float64)
        across = slice(np.searchsorted(east_m, -half_x_m), np.searchsorted(east_m, half_x_m, "right"))
        up = slice(np.searchsorted(north_m, -half_y_m), np.searchsorted(north_m, half_y_m, "right"))
        heights_m = grid.elevation_m[up, across]
        if heights_m.size > _MOST_POINTS:
            raise CannotJudge(f"one ring or turn covers {heights_m.size:,} terrain cells, too many to check")
        return east_m[None, across], north_m[up, None], heights_m
