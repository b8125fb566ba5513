"""Ways round zones and among hills, found by the search of lattice.py.

They are suggestions, since the search samples the airspace coarsely: the caller judges each in full.
"""

import math
from collections.abc import Iterator

import numpy as np

from loiterplan_core.airspace.clearance import LOW_CLEARANCE_M, Airspace
from loiterplan_core.arrays import TAU, Bools, Floats
from loiterplan_core.flight import lattice
from loiterplan_core.flight.course import (
    LEAD_OUT_RADII,
    STRAIGHT_RAD,
    Pivot,
    ahead,
    lead_in_m,
    lead_out_m,
    to_right,
    wrapped,
)
from loiterplan_core.flight.ends import HEADINGS, End, ports_of
from loiterplan_core.flight.lattice import Goal, Grid, Labels, Moves, Sky
from loiterplan_core.flight.performance import Performance
from loiterplan_core.flight.profile import climb_out_m

MAX_CELLS = 24_000
MAX_LABELS = 1_500_000
MAX_ZONE_NODES = 60_000
MIN_EDGE_M = 45.0
CELLS_AN_EDGE = 1.3
SAMPLE_M = 14.0
NO_GRID = Grid(0.0, 0.0, 1.0, 0, 0)
NO_VALUES = np.zeros((0, 0))
NO_GOAL = Goal(math.nan, math.nan, 0.0, math.nan, 0.0, 0.0, 0.0, False)


def survey_sky(airspace: Airspace, bounds_m: Floats) -> Sky:
    """The airspace within west, south, east and north, as grids."""
    limits, ground = airspace.limits, airspace.ground
    ground_grid, heights_m = NO_GRID, (NO_VALUES, NO_VALUES, NO_VALUES)
    if ground is not None:
        heights_m = ground.grids_m
        ground_grid = Grid(
            float(ground.terrain.west_m), float(ground.terrain.south_m), ground.cell_m, *heights_m[0].shape
        )
    zone_grid, gaps_m, blur_m = NO_GRID, NO_VALUES, 0.0
    if airspace.zones is not None:
        zone_grid = _grid(bounds_m, MAX_ZONE_NODES, 15.0)
        x_m = zone_grid.west_m + zone_grid.cell_m * np.arange(zone_grid.columns)
        y_m = zone_grid.south_m + zone_grid.cell_m * np.arange(zone_grid.rows)
        places_m = np.stack(np.meshgrid(x_m, y_m), axis=-1).reshape(-1, 2)
        gaps_m = airspace.zones.gaps_m(places_m, airspace.leg_margin_m + 2 * zone_grid.cell_m)
        gaps_m = gaps_m.reshape(zone_grid.rows, zone_grid.columns)
        blur_m = 1.5 + zone_grid.cell_m**2 / (4 * airspace.leg_margin_m)  # interpolating overstates a gap
    return Sky(
        ground_grid,
        *heights_m,
        zone_grid,
        gaps_m,
        float(limits.min_height_m),
        float(limits.max_height_m),
        0.0,
        airspace.leg_margin_m + blur_m,
        airspace.circle_margin_m + 2 * blur_m,
    )


class Pathfinder:
    """The ways from one end. With `backwards` they are the ways to it, found against the direction of flight.

    Given a `towards`, it searches only as far as that end needs. Otherwise it searches all within the bounds.
    """

    def __init__(
        self,
        sky: Sky,
        airspace: Airspace,
        performance: Performance,
        bounds_m: Floats,
        source: End,
        backwards: bool = False,
        towards: End | None = None,
        most_m: float = math.inf,
    ) -> None:
        self._sky, self._airspace, self._performance, self._backwards = sky, airspace, performance, backwards
        shortest_m = max(
            0.95 * performance.turn_radius_m, 1.05 * LEAD_OUT_RADII * airspace.circle_radius_m, MIN_EDGE_M
        )
        cells = _grid(bounds_m, MAX_CELLS, shortest_m / CELLS_AN_EDGE)
        self._moves = self._moves_for(cells.cell_m * CELLS_AN_EDGE, source)
        labels = _empty_labels(min(MAX_LABELS, 8 * lattice.HEADINGS * cells.rows * cells.columns + 100))
        count = self._seed(labels, source)
        if count:
            goal = NO_GOAL if towards is None else self._goal(towards)
            count = lattice.search(sky, self._moves, cells, labels, count, _empty_labels(32), goal, most_m)
        self.labels = Labels._make(column[:count].copy() for column in labels)
        self._west_to_east = np.argsort(self.labels.x_m)
        self._sorted_x_m = self.labels.x_m[self._west_to_east]

    def ways(self, end: End) -> Iterator[list[Pivot]]:
        """The pivots between the two ends, in flying order: the cheapest way for each heading of arrival."""
        goal = self._goal(end)
        within_m = math.hypot(goal.radius_m, goal.lead_m + 4 * self._moves.edge_m)
        first, last = np.searchsorted(self._sorted_x_m, (goal.x_m - within_m, goal.x_m + within_m))
        tried = self._west_to_east[first:last]
        tried = tried[np.abs(self.labels.y_m[tried] - goal.y_m) <= within_m]
        cost_m, heading_rad = lattice.arrivals(self._sky, self._moves, self.labels, tried, goal)
        if end.heading_rad is None:
            cost_m[~self._leads_clear(end, heading_rad)] = np.inf
        order = np.lexsort((tried, cost_m))[: np.isfinite(cost_m).sum()]
        sector = np.rint(heading_rad[order] % TAU * (HEADINGS / TAU))
        for pick in order[np.sort(np.unique(sector, return_index=True)[1])]:
            pivots = self._pivots(int(tried[pick]), heading_rad[pick])
            if end.heading_rad is not None:
                pivots.append(Pivot(goal.x_m, goal.y_m))
            if self._backwards:
                pivots = [pivot._replace(radius_m=-pivot.radius_m) for pivot in reversed(pivots)]
            yield pivots

    def _moves_for(self, edge_m: float, source: End) -> Moves:
        performance, min_height_m = self._performance, self._airspace.limits.min_height_m
        sharpest_rad = 2 * math.atan(edge_m / (2.02 * performance.turn_radius_m))  # half an edge is its room
        return Moves(
            edge_m=edge_m,
            sample_m=max(SAMPLE_M, self._airspace.spacing_m),
            most_turn=min(int(sharpest_rad / lattice.HEADING_RAD), 3),
            corner_cost_m=edge_m / 2,
            circle_radius_m=self._airspace.circle_radius_m,
            gradient=0.97 * performance.gradient,
            lag_m=performance.lag_m,
            backwards=self._backwards,
            climb_out_m=climb_out_m(min_height_m, performance.gradient) if source.is_takeoff else 0.0,
            climb_out_allowance_m=float(min_height_m - LOW_CLEARANCE_M) if source.is_takeoff else 0.0,
        )

    def _seed(self, labels: Labels, source: End) -> int:
        """A label beyond each port, with the room there for a first corner."""
        ports = ports_of(source, not self._backwards, self._airspace, self._performance)
        count, pivot, room_m = len(ports.lead_m), source.pivot, self._moves.edge_m / 2
        heading_rad = ports.heading_rad + math.pi * self._backwards
        labels.x_m[:count], labels.y_m[:count] = (ports.place_m + room_m * ahead(heading_rad)).T
        labels.heading_rad[:count] = heading_rad % TAU
        labels.cost_m[:count] = ports.lead_m + room_m
        labels.parent[:count] = -1
        labels.sense[:count] = 0
        rise_m = 0.0 if pivot.laps else self._moves.gradient * labels.cost_m[:count]
        labels.lowest_m[:count], labels.highest_m[:count] = pivot.lowest_m - rise_m, pivot.highest_m + rise_m
        return count

    def _goal(self, end: End) -> Goal:
        pivot, way = end.pivot, -1 if self._backwards else 1
        lead_m = 1.01 * (lead_out_m if self._backwards else lead_in_m)(pivot, self._performance)
        place_m, heading_rad = np.array(pivot[:2], dtype=float), math.nan
        if end.heading_rad is not None:  # a last corner lines it up
            heading_rad = end.heading_rad + math.pi * self._backwards
            lead_m = max(lead_m, self._moves.edge_m / 2)
            place_m -= lead_m * ahead(heading_rad)
        return Goal(
            x_m=float(place_m[0]),
            y_m=float(place_m[1]),
            radius_m=way * float(pivot.radius_m),
            heading_rad=heading_rad,
            lowest_m=float(pivot.lowest_m),
            highest_m=float(pivot.highest_m),
            lead_m=lead_m,
            is_level=pivot.laps > 0,
        )

    def _leads_clear(self, end: End, heading_rad: Floats) -> Bools:
        """Whether the ports on both sides of each heading are clear."""
        ports = ports_of(end, self._backwards, self._airspace, self._performance)
        clear = np.zeros(HEADINGS, dtype=bool)
        clear[np.rint(ports.heading_rad * (HEADINGS / TAU)).astype(int)] = True
        place = (heading_rad + math.pi * self._backwards) % TAU * (HEADINGS / TAU)
        before, after = np.floor(place).astype(int) % HEADINGS, np.ceil(place).astype(int) % HEADINGS
        both = clear[before] & clear[after]
        return np.asarray(both if both.any() else clear[np.rint(place).astype(int) % HEADINGS])

    def _pivots(self, label: int, onward_rad: float) -> list[Pivot]:
        labels, pivots, sense = self.labels, [], 0
        while label >= 0:
            place_m, heading_rad = np.array([labels.x_m[label], labels.y_m[label]]), labels.heading_rad[label]
            radius_m = sense * self._moves.circle_radius_m
            if sense or abs(wrapped(onward_rad - heading_rad)) > STRAIGHT_RAD:
                x_m, y_m = (place_m + radius_m * to_right(heading_rad)).tolist()
                pivots.append(Pivot(x_m, y_m, radius_m))
            label, sense, onward_rad = int(labels.parent[label]), int(labels.sense[label]), heading_rad
        return pivots[::-1]


def _grid(bounds_m: Floats, most_cells: int, least_cell_m: float) -> Grid:
    west_m, south_m, east_m, north_m = map(float, bounds_m)
    cell_m = max(least_cell_m, math.sqrt((east_m - west_m) * (north_m - south_m) / most_cells))
    return Grid(
        west_m, south_m, cell_m, int((north_m - south_m) / cell_m) + 2, int((east_m - west_m) / cell_m) + 2
    )


def _empty_labels(count: int) -> Labels:
    return Labels(*np.empty((6, count)), *np.empty((2, count), dtype=np.int64))
