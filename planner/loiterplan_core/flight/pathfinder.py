"""Ways round zones and unknown ground, and switchbacks up slopes too steep to climb straight.

Shortest paths on a lattice whose every edge is long enough to turn in, and can be flown between the
middles of the height band at its two ends.
"""

import math
from collections.abc import Iterator

import numpy as np

from loiterplan_core.airspace.clearance import Airspace, sample_line
from loiterplan_core.arrays import Bools, Floats, Ints
from loiterplan_core.flight.profile import climb_out_allowance_m, shadow_m

MAX_NODES = 50_000
MIN_CELL_M = 20.0
HEADINGS = 16  # in half a turn
EDGE_SAMPLES = 6
SLACK_M = 2.0  # for the ground between an edge's samples
STRETCHES = (1, 2, 4)  # straight runs of edges, which save the price of a corner


class Pathfinder:
    """Paths from one point in the air. They are suggestions: the caller checks them in full."""

    def __init__(
        self, airspace: Airspace, bounds_m: Floats, source_m: Floats, gradient: float, climb_out: bool
    ) -> None:
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import dijkstra
        from scipy.spatial import cKDTree

        west_m, south_m, east_m, north_m = bounds_m.tolist()
        self.airspace, self.source_m, self.gradient = airspace, source_m, gradient
        cell_m = max(MIN_CELL_M, math.sqrt((east_m - west_m) * (north_m - south_m) / MAX_NODES))
        self.edge_m = max(2 * airspace.turn_radius_m, 3 * cell_m)
        x_m, y_m = np.meshgrid(np.arange(west_m, east_m, cell_m), np.arange(south_m, north_m, cell_m))
        places_m = np.column_stack([x_m.ravel(), y_m.ravel()])
        floor_m, ceiling_m = airspace.leg_band_m(places_m)
        free = ceiling_m >= floor_m + 2 * SLACK_M * (airspace.ground is not None)
        self.near_zone = np.zeros(len(places_m), dtype=bool)
        if airspace.zones is not None:
            self.near_zone = ~airspace.zones.clears_points(places_m, airspace.leg_margin_m + self.edge_m)
            # Corners may be sharp, so they need the room of a whole turn.
            free[self.near_zone] &= airspace.zones.clears_points(
                places_m[self.near_zone], airspace.turn_margin_m
            )
        self.nodes_m = np.column_stack(
            [places_m, np.where(free, floor_m, 0) / 2 + np.where(free, ceiling_m, 0) / 2]
        )
        self.free = np.flatnonzero(free)
        self.tree = cKDTree(places_m[self.free])

        source, edges = len(places_m), []
        row, column = np.divmod(self.free, x_m.shape[1])
        headings_rad = np.arange(HEADINGS) * math.pi / HEADINGS
        steps = np.rint(
            np.column_stack([np.sin(headings_rad), np.cos(headings_rad)]) * (self.edge_m / cell_m + 0.5)
        )
        for north, east in np.unique(steps.astype(int), axis=0).tolist():
            inside = (row + north < x_m.shape[0]) & (column + east >= 0) & (column + east < x_m.shape[1])
            offset, start = north * x_m.shape[1] + east, self.free[inside]
            start = start[free[start + offset]]
            start = start[self._flyable(start, self.nodes_m[start + offset])]
            for stretch in STRETCHES:
                cost_m = stretch * cell_m * math.hypot(north, east) + airspace.turn_radius_m
                edges.append((start, start + stretch * offset, np.full(len(start), cost_m)))
                start = start[np.isin(start + stretch * offset, start)]
        first, run_m = self._around(source_m, 4 * self.edge_m)
        self.climb_out = climb_out
        usable = np.array(
            [self._open(np.array([source_m, to_m])) for to_m in self.nodes_m[first]], dtype=bool
        )
        first, run_m = first[usable], run_m[usable]
        edges.append((np.full(len(first), source), first, run_m))
        starts, ends, costs_m = map(np.concatenate, zip(*edges, strict=True))
        graph = coo_array((costs_m, (starts, ends)), (source + 1, source + 1)).tocsr()
        self.costs_m, self.previous = dijkstra(
            graph, directed=False, indices=source, return_predecessors=True
        )

    def _flyable(self, start: Ints, ends_m: Floats) -> Bools:
        airspace, starts_m = self.airspace, self.nodes_m[start]
        step_m = ends_m - starts_m
        fine = np.asarray(np.abs(step_m[:, 2]) <= self.gradient * np.hypot(step_m[:, 0], step_m[:, 1]))
        for sample in range(1, EDGE_SAMPLES) if airspace.ground is not None else ():
            points_m = starts_m + step_m * (sample / EDGE_SAMPLES)
            floor_m, ceiling_m = airspace.leg_band_m(points_m)
            fine &= (floor_m + SLACK_M <= points_m[:, 2]) & (points_m[:, 2] <= ceiling_m - SLACK_M)
        if airspace.zones is not None:
            near = fine & self.near_zone[start]
            fine[near] = airspace.zones.clears_legs(
                starts_m[near, :2], ends_m[near, :2], airspace.leg_margin_m
            )
        return fine

    def _around(self, point_m: Floats, within_m: float) -> tuple[Ints, Floats]:
        """Nodes that one leg joins to a point, and their distances. A node's altitude may give way."""
        nodes = self.free[
            np.array(self.tree.query_ball_point(point_m[:2], within_m, return_sorted=True), dtype=int)
        ]
        run_m = np.hypot(*(self.nodes_m[nodes, :2] - point_m[:2]).T)
        floor_m, ceiling_m = self.airspace.leg_band_m(self.nodes_m[nodes])
        give_m = np.abs(self.nodes_m[nodes, 2] - point_m[2]) - self.gradient * run_m
        usable = (run_m >= self.airspace.turn_radius_m) & (give_m <= (ceiling_m - floor_m) / 2)
        nodes, run_m = nodes[usable], run_m[usable]
        shares = np.linspace(0, 1, 2 * EDGE_SAMPLES)[:, None, None]
        between_m = (point_m + shares * (self.nodes_m[nodes] - point_m)).reshape(-1, 3)
        floor_m, ceiling_m = self.airspace.leg_band_m(between_m)
        clear = (floor_m <= ceiling_m).reshape(len(shares), -1).all(axis=0)
        if self.airspace.zones is not None:
            clear &= self.airspace.zones.clears_legs(
                self.nodes_m[nodes, :2], point_m[:2], self.airspace.leg_margin_m
            )
        return nodes[clear], run_m[clear]

    def rough_costs_m(self, targets_m: Floats) -> Floats:
        """Of the way to the cheapest of the nodes nearest each target."""
        if not len(self.free):
            return np.full(len(targets_m), np.inf)
        gaps_m, nearest = self.tree.query(targets_m[:, :2], k=range(1, min(len(self.free), 16) + 1))
        costs_m = np.where(gaps_m <= 1.5 * self.edge_m, self.costs_m[self.free[nearest]] + gaps_m, np.inf)
        return np.asarray(costs_m.min(axis=1))

    def _last_node(self, target_m: Floats) -> int | None:
        nodes, run_m = self._around(target_m, 2.5 * self.edge_m)
        # A ring at the edge of its band needs a long enough leg from the middle of it.
        gentle = np.abs(self.nodes_m[nodes, 2] - target_m[2]) <= self.gradient * run_m
        costs_m = np.where(gentle, self.costs_m[nodes] + run_m, np.inf)
        for pick in np.argsort(costs_m, kind="stable")[:4]:
            if np.isfinite(costs_m[pick]) and self._open(np.array([self.nodes_m[nodes[pick]], target_m])):
                return int(nodes[pick])
        return None

    def paths_m(self, target_m: Floats) -> Iterator[Floats]:
        """Corners from the source to the target: pulled tight, then as found."""
        last_node = self._last_node(target_m)
        if last_node is None:
            return
        chain = [last_node]
        while self.previous[chain[-1]] < len(self.nodes_m):
            chain.append(int(self.previous[chain[-1]]))
        path_m = np.vstack([self.source_m, self.nodes_m[chain[::-1]], target_m])
        corners = [0]
        while corners[-1] < len(path_m) - 1:
            seen, unseen = corners[-1] + 1, len(path_m)
            while unseen - seen > 1:
                trial = (seen + unseen) // 2 if unseen < len(path_m) else unseen - 1
                seen, unseen = (trial, unseen) if self._open(path_m[[corners[-1], trial]]) else (seen, trial)
            corners.append(seen)
        yield path_m[corners, :2]
        yield path_m[:, :2]

    def _open(self, leg_m: Floats) -> bool:
        """Whether some climb within the band and the gradient joins the two ends."""
        airspace = self.airspace
        if airspace.ground is not None:
            points_m, along_m = sample_line(leg_m, airspace.spacing_m)
            floor_m, ceiling_m = airspace.leg_band_m(points_m)
            if np.any(floor_m > ceiling_m):
                return False
            if self.climb_out and np.array_equal(leg_m[0], self.source_m):
                floor_m -= climb_out_allowance_m(airspace, self.gradient * along_m)
            floor_m[[0, -1]] = ceiling_m[[0, -1]] = leg_m[:, 2]
            if np.any(shadow_m(floor_m, self.gradient * along_m) > ceiling_m + 1e-6):
                return False
        return airspace.clears_zones(leg_m)
