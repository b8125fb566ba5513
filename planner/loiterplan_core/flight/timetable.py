"""When each aircraft launches and how many laps it flies, so that no two are ever in one place.

Each part of a flight holds its places for a window of time that covers any wind up to the limit and
any lap phase. Where two flights come too close, those windows must not overlap. A late enough launch
always meets that, so a timetable always exists.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import permutations, product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial import cKDTree

from loiterplan_core.airspace.clearance import LAG_M, Airspace, circle_m, sample_line, sharp_corners
from loiterplan_core.arrays import Floats
from loiterplan_core.flight.airfield import Airfield
from loiterplan_core.flight.performance import EARLY_LAPS, EXTRA_LAPS, Performance
from loiterplan_core.flight.routes import Route, length_m
from loiterplan_core.flight.steps import Ring

SPACING_M = 25.0
LAUNCH_ERROR_S = 15.0
EARLY_S = 12.0  # gained by a takeoff at full throttle and by corners cut short
LAUNCH_GRID_S = 10.0
LOST_LAP_COST = 2.0  # a second lost on the ring is worth this many of waiting to launch
OUT, RING, BACK = range(3)


@dataclass(frozen=True, eq=False)
class Flight:
    ring: Ring
    route: Route
    performance: Performance
    laps: range  # the counts it may fly


@dataclass(frozen=True)
class Times:
    launch_s: float
    laps: int
    return_earliest_s: float
    return_latest_s: float


class _Part:
    """Rows of x, y, lowest and highest altitude, and earliest and latest time within the part."""

    def __init__(self, rows: Floats) -> None:
        self.rows, self.tree = rows, cKDTree(rows[:, :2])


def timetable(
    options: list[list[Flight]], airspace: Airspace, airfield: Airfield
) -> list[tuple[Flight, Times]]:
    """For each aircraft, one of its flights and its times, for the least waiting and fewest laps lost."""
    limits = airspace.limits
    # Legs are flown with rounded and overshot corners, so they get a wider berth than the rule asks.
    across_m = limits.horizontal_separation_m + airspace.turn_radius_m + limits.tracking_error_m + SPACING_M
    parts = {
        flight: _parts(flight, airfield, airspace.turn_radius_m) for flights in options for flight in flights
    }

    @cache
    def spans_s(earlier: Flight, flight: Flight) -> list[tuple[int, int, tuple[float, float]]]:
        pairs = [pair for pair in product((OUT, RING, BACK), repeat=2) if pair != (RING, RING)]
        spans = (
            (
                theirs,
                mine,
                _clash_s(parts[earlier][theirs], parts[flight][mine], across_m, limits.vertical_separation_m),
            )
            for theirs, mine in pairs
        )
        return [(theirs, mine, span) for theirs, mine, span in spans if span is not None]

    def fit_in(flight: Flight, fixed: Iterable[tuple[Flight, Times]]) -> tuple[float, Flight, Times]:
        clashes = []  # this flight's part, and the span in which that part may not be under way
        for earlier, times in fixed:
            starts_s = _starts_s(earlier, times.laps) + times.launch_s
            clashes += [
                (mine, starts_s[theirs, 0] + span[0], starts_s[theirs, 1] + span[1])
                for theirs, mine, span in spans_s(earlier, flight)
            ]
        cost_s, times = _best_times(flight, np.array(clashes).reshape(-1, 3))
        return cost_s, flight, times

    best_cost_s, best = math.inf, {}
    for order, preference in product(_orders([flights[0] for flights in options]), (1, -1)):
        total_s = 0.0
        fixed: dict[int, tuple[Flight, Times]] = {}
        for k in order:
            trials = [fit_in(flight, fixed.values()) for flight in options[k][::preference]]
            cost_s, flight, times = min(trials, key=lambda trial: trial[0])
            total_s, fixed[k] = total_s + cost_s, (flight, times)
        if total_s < best_cost_s:
            best_cost_s, best = total_s, fixed
    return [best[k] for k in range(len(options))]


def _orders(flights: list[Flight]) -> list[tuple[int, ...]]:
    """Highest first, so that the rest climb and cruise beneath; farthest first; and any order of a few."""
    highest = sorted(
        range(len(flights)), key=lambda k: (-flights[k].ring.altitude_m, -flights[k].route.length_m)
    )
    farthest = sorted(highest, key=lambda k: -flights[k].route.length_m)
    return list(permutations(highest)) if len(flights) <= 3 else [tuple(highest), tuple(farthest)]


def _best_times(flight: Flight, clashes: Floats) -> tuple[float, Times]:
    part, pad_s = clashes[:, 0].astype(int), 2 * LAUNCH_ERROR_S + EARLY_S
    best_cost_s, best = math.inf, (0.0, flight.laps[-1])
    for laps in flight.laps[:: -math.ceil(len(flight.laps) / 40)]:
        lost_s = (
            LOST_LAP_COST * (flight.laps[-1] - laps) * flight.performance.fastest_lap_s(flight.ring.radius_m)
        )
        if lost_s >= best_cost_s:
            break
        starts_s = _starts_s(flight, laps)
        barred_s = zip(
            clashes[:, 1] - starts_s[part, 1] - pad_s, clashes[:, 2] - starts_s[part, 0] + pad_s, strict=True
        )
        launch_s = 0.0
        for from_s, to_s in sorted(barred_s):
            if from_s < launch_s < to_s:
                launch_s = LAUNCH_GRID_S * math.ceil(to_s / LAUNCH_GRID_S)
        if launch_s + lost_s < best_cost_s:
            best_cost_s, best = launch_s + lost_s, (launch_s, laps)
    launch_s, laps = best
    earliest_s, latest_s = _starts_s(flight, laps)[BACK] + launch_s
    back_m, performance = length_m(flight.route.inbound_m), flight.performance
    earliest_s, latest_s = (
        earliest_s + back_m / performance.fastest_mps,
        latest_s + back_m / performance.slowest_mps,
    )
    return best_cost_s, Times(launch_s, laps, math.floor(earliest_s - EARLY_S), math.ceil(latest_s))


@lru_cache(maxsize=4096)
def _starts_s(flight: Flight, laps: int) -> Floats:
    """For each part, what to add to its rows' earliest and latest times to count from launch."""
    performance, radius_m, out_m = flight.performance, flight.ring.radius_m, length_m(flight.route.outbound_m)
    arrives_s = out_m / performance.fastest_mps
    leaves_early_s = arrives_s + (laps - EARLY_LAPS) * performance.fastest_lap_s(radius_m)
    leaves_late_s = out_m / performance.slowest_mps + (laps + EXTRA_LAPS) * performance.slowest_lap_s(
        radius_m
    )
    return np.array([[0, 0], [arrives_s, leaves_late_s], [leaves_early_s, leaves_late_s]])


def _parts(flight: Flight, airfield: Airfield, turn_radius_m: float) -> list[_Part]:
    performance, ring = flight.performance, flight.ring

    def leg(track_m: Floats) -> Floats:
        points_m, along_m = sample_line(track_m, SPACING_M)
        # The aircraft trails its altitude, so it may still be where the track was a few seconds before.
        behind = math.ceil(LAG_M / (performance.gradient * SPACING_M))
        beside_m = sliding_window_view(np.pad(points_m[:, 2], (behind, 1), mode="edge"), behind + 2).T
        early_s, late_s = (
            (along_m - SPACING_M) / performance.fastest_mps,
            (along_m + SPACING_M) / performance.slowest_mps,
        )
        rows = np.column_stack(
            [points_m[:, :2], np.min(beside_m, axis=0), np.max(beside_m, axis=0), early_s, late_s]
        )
        # A sharp corner, or the join to a circle, swings out by a further turn radius.
        swing_m = np.pad(circle_m(0, 0, turn_radius_m, 2 * SPACING_M), ((0, 0), (0, 4)))
        return np.vstack(
            [(rows[np.append(sharp_corners(points_m), -1), None] + swing_m).reshape(-1, 6), rows]
        )

    def held(points_m: Floats, *rest: float) -> Floats:
        return np.column_stack([points_m[:, :2], np.tile(rest, (len(points_m), 1))])

    back = leg(flight.route.inbound_m)
    top_m = max(back[-1, 3], airfield.circle.altitude_m)
    window_s = back[-1, 4], back[-1, 5] + performance.landing_s
    circle = held(circle_m(*airfield.circle[:3], SPACING_M), airfield.home_m[2], top_m, *window_s)
    if airfield.final_m is None:
        final = held(airfield.home_m[None], airfield.home_m[2], top_m, *window_s)
    else:
        glide_m = sample_line(np.array([airfield.final_m, airfield.home_m]), SPACING_M)[0]
        final = held(glide_m, airfield.home_m[2], airfield.circle.altitude_m, *window_s)
    return [
        _Part(leg(flight.route.outbound_m)),
        _Part(held(circle_m(*ring[:3], SPACING_M), ring.altitude_m, ring.altitude_m, 0, 0)),
        _Part(np.vstack([back, circle, final])),
    ]


def _clash_s(first: _Part, second: _Part, across_m: float, vertical_m: float) -> tuple[float, float] | None:
    """The span of delays of the second part, after the first, at which they could meet."""
    pairs = first.tree.sparse_distance_matrix(second.tree, across_m, output_type="ndarray")
    a, b = first.rows[pairs["i"]], second.rows[pairs["j"]]
    close = np.maximum(a[:, 2] - b[:, 3], b[:, 2] - a[:, 3]) < vertical_m - 1e-6
    if not close.any():
        return None
    return float((a[close, 4] - b[close, 5]).min()), float((a[close, 5] - b[close, 4]).max())
