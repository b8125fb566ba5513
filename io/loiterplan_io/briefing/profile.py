"""A whole flight's height over the ground, and the parts of a chart of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from loiterplan_core.airspace.terrain import Terrain
from loiterplan_core.arrays import Floats
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.flights import Flight, Ring, Step
from loiterplan_io.plan.legs import climb_out_m
from loiterplan_io.plan.tracks import stretches

WIDTH, HEIGHT = 1000, 300  # of the chart's own box, which the page stretches
MOST_CHARTS = 100  # on one page, so that it stays small enough to mail
_SAMPLE_M = 5.0
_MOST_SAMPLES = 100_000
_COLUMNS = 250
_NUMBERS_APART = {
    "narrow": 36,
    "wide": 16,
}  # for each digit, in the chart's box, when it is shown at either size


@dataclass(frozen=True)
class Heights:
    """Samples along the track from home, with one lap of each ring. Levels are metres above home."""

    along_m: Floats
    flight_m: Floats
    ground_m: Floats  # straight below; NaN where it is unknown
    starts_m: Floats  # along the track, for each step
    ends_m: Floats

    @cached_property
    def _above_m(self) -> Floats:
        return self.flight_m - self.ground_m

    def above_ground_m(self, from_m: float, to_m: float) -> tuple[int, int] | None:
        """The least and the most, rounded outwards. None if some of that ground is unknown."""
        first, end = np.searchsorted(self.along_m, (from_m - 1e-6, to_m + 1e-6))
        above_m = np.append(self._above_m[first:end], np.interp(from_m, self.along_m, self._above_m))
        if np.isnan(above_m).any():
            return None
        return math.floor(above_m.min() + 0.01), math.ceil(above_m.max() - 0.01)

    def of_ring(self, step: int) -> tuple[int, int] | None:
        return self.above_ground_m(self.starts_m[step], self.ends_m[step])

    def at_steps_m(self) -> Floats:
        """Above the ground, where each step ends."""
        return self._above_m[np.searchsorted(self.along_m, self.ends_m - 1e-6)]


def heights(plan: PlanDocument, terrain: Terrain | None, steps: Sequence[Step]) -> Heights:
    parts = stretches(plan, steps, from_home=plan.autopilot is not None)
    lon, lat, altitude_m = np.vstack([part.rows for part in parts]).T
    x_m, y_m = plan.frame.to_metres(lon, lat)
    corners_m = np.concatenate([[0], np.cumsum(np.hypot(np.diff(x_m), np.diff(y_m)))])
    ends_m = corners_m[np.cumsum([len(part.rows) for part in parts]) - 1]
    starts_m = np.concatenate([[0], ends_m[:-1]])
    if terrain is None or plan.home.elevation_m is None:
        return Heights(corners_m, altitude_m, np.zeros_like(corners_m), starts_m, ends_m)
    count = min(math.ceil(corners_m[-1] / _SAMPLE_M) + 1, _MOST_SAMPLES)
    along_m = np.union1d(corners_m, np.linspace(0, corners_m[-1], count))
    # Crests lie on the lines of the terrain's grid, so those are sampled too.
    for from_edge_m in (x_m - terrain.west_m, y_m - terrain.south_m):
        cells = np.interp(along_m, corners_m, from_edge_m) / terrain.cell_m
        along_m = np.union1d(along_m, _whole_number_crossings(along_m, cells))
    x_m, y_m, altitude_m = (np.interp(along_m, corners_m, values) for values in (x_m, y_m, altitude_m))
    return Heights(along_m, altitude_m, terrain.at(x_m, y_m) - plan.home.elevation_m, starts_m, ends_m)


def after_climb_out(plan: PlanDocument, flight: Flight, found: Heights) -> tuple[int, int] | None:
    """The least and the most height, from where the full floor applies to the last waypoint."""
    from_m = found.ends_m[0] + climb_out_m(plan, flight)
    last = len(flight.steps) - 1
    # Only one lap of a ring is sampled, and its later laps may be past the climb-out.
    from_m = min(from_m, *(found.starts_m[step] for step in (*flight.rings, last)))
    return found.above_ground_m(from_m, found.ends_m[last])


def _whole_number_crossings(along_m: Floats, values: Floats) -> Floats:
    before = np.flatnonzero(np.diff(np.floor(values)))
    whole = np.floor(np.maximum(values[before], values[before + 1]))
    share = (whole - values[before]) / np.diff(values)[before]
    return np.asarray(along_m[before] + share * np.diff(along_m)[before])


class Number(NamedTuple):
    """A mission item's number, over its place in the chart."""

    x: int
    text: str
    is_ring: bool
    fits_narrow: bool


@dataclass(frozen=True)
class Chart:
    """Lines are SVG paths in a box of WIDTH by HEIGHT."""

    ground: str
    limits: tuple[int, int]  # how far above the ground the least and the most height lie
    flight: str
    rings: str
    waypoints: str
    numbers: list[Number]
    levels: list[tuple[int, float]]  # y, and metres above home
    distances: list[tuple[int, float]]  # x, and kilometres


def chart(plan: PlanDocument, found: Heights, steps: Sequence[Step], numbers: Sequence[int]) -> Chart:
    """`numbers` are those of the steps' mission items, as far as they have any."""
    levels_m = np.concatenate([found.flight_m, found.ground_m])
    low_m, high_m = float(np.nanmin(levels_m)), float(np.nanmax(levels_m))
    # The ceiling comes into view where that does not flatten the rest.
    high_m = float(np.clip(low_m + plan.limits.max_height_m, high_m, high_m + 0.6 * (high_m - low_m)))
    span_m = high_m - low_m + 1
    per_level, per_along = HEIGHT / (1.22 * span_m), WIDTH / max(found.along_m[-1], 1)

    def y(level_m: Floats) -> Floats:
        return (high_m + 0.12 * span_m - level_m) * per_level

    x, flight_y = found.along_m * per_along, y(found.flight_m)
    starts_x, ends_x = found.starts_m * per_along, found.ends_m * per_along
    is_ring = np.array([isinstance(step, Ring) for step in steps])
    on_rings = [(x >= starts_x[step]) & (x <= ends_x[step]) for step in np.flatnonzero(is_ring)]
    dots = zip(ends_x[~is_ring], np.interp(ends_x[~is_ring], x, flight_y), strict=True)
    level_ticks_m, distance_ticks_m = _ticks(low_m, high_m, 4), _ticks(0, found.along_m[-1], 6)
    return Chart(
        ground=_ground(x, y(found.ground_m)),
        limits=(round(plan.limits.min_height_m * per_level), round(plan.limits.max_height_m * per_level)),
        flight=_path(x, flight_y),
        rings="".join(_path(x[on_ring], flight_y[on_ring]) for on_ring in on_rings),
        waypoints="".join(f"M{dot_x:.0f} {dot_y:.0f}h0" for dot_x, dot_y in dots),
        numbers=_numbers(np.where(is_ring, (starts_x + ends_x) / 2, ends_x), is_ring.tolist(), numbers),
        levels=[(round(float(y(tick_m))), float(tick_m)) for tick_m in level_ticks_m],
        distances=[(round(tick_m * per_along), tick_m / 1000) for tick_m in distance_ticks_m],
    )


def _path(x: Floats, y: Floats) -> str:
    corners = shapely.get_coordinates(
        shapely.simplify(shapely.linestrings(x, y), 0.7, preserve_topology=False)
    )
    return "M" + " ".join(map(str, corners.round().astype(int).ravel().tolist()))


def _ground(x: Floats, y: Floats) -> str:
    """A filled shape for each run of known ground. Each column keeps its peak."""
    if np.ptp(y) == 0:
        return f"M0 {y[0]:.0f}H{WIDTH}V9999H0Z"
    edges = np.unique(np.searchsorted(x, np.linspace(0, x[-1], _COLUMNS, endpoint=False)))
    tops = np.minimum.reduceat(y, edges)
    middles = (x[edges] + np.append(x[edges[1:]], x[-1])) / 2
    middles[[0, -1]] = 0, x[-1]
    known = np.flatnonzero(~np.isnan(tops))
    runs = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)
    return "".join(
        f"{_path(middles[run], tops[run])}V9999H{middles[run[0]]:.0f}Z" for run in runs if len(run) > 1
    )


def _numbers(x: Floats, is_ring: list[bool], numbers: Sequence[int]) -> list[Number]:
    """As many as fit side by side, and rings before waypoints."""
    wanted = sorted(range(len(numbers)), key=lambda step: not is_ring[step])
    digits = len(str(max([*numbers, 10])))
    shown: list[Number] = []
    for size, apart in _NUMBERS_APART.items():
        for step in wanted:
            if all(abs(x[step] - other.x) >= apart * digits for other in shown):
                shown.append(Number(round(x[step]), str(numbers[step]), is_ring[step], size == "narrow"))
    return sorted(shown)


def _ticks(low: float, high: float, most: int) -> Floats:
    power = 10 ** math.floor(math.log10(max(high - low, 1) / most))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power * most >= high - low)
    return np.arange(math.ceil(low / step), math.floor(high / step) + 1) * float(step)
