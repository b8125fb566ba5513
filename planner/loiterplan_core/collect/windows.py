"""Windows: the parts of a track on which a sensor is in reach and in sight, however the aircraft strays."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from loiterplan_core.arrays import TAU, Bools, Floats, Ints
from loiterplan_core.collect.task import Task
from loiterplan_core.collect.track import Track
from loiterplan_core.flight.steps import Ring
from loiterplan_core.jit import compiled
from loiterplan_core.link.sight_lines import arcs_hidden, stretch_hidden
from loiterplan_core.link.strays import flown_radii_m

ROUNDING_M = 0.05  # of stored positions, added to each distance across
AMPLE_M = 2000.0  # of the nearest legs. A sensor with a light upload needs no more windows than this
SAMPLES = 8  # on each side of the nearest point
HALVINGS = 11
SIGHT_PIECE_M = 20.0
MOST_SIGHT_PIECES = 40


class Window(NamedTuple):
    step: int
    first_m: float
    last_m: float
    nearest_m: float  # where the step comes nearest to the sensor. This may lie outside the window
    aside_m: float  # how near that is


def windows_of(task: Task, track: Track, sensors: Ints, wanted_m: Floats) -> list[list[Window]]:
    """For each sensor, in flying order. `wanted_m` is the track that each must have."""
    found = [
        _on_legs(task, track, sensors, wanted_m),
        *(_on_ring(task, track, step, sensors) for step in track.rings),
    ]
    row, step, *places_m = map(np.concatenate, zip(*found, strict=True))
    order = np.lexsort((places_m[0], step))
    windows: list[list[Window]] = [[] for _ in sensors]
    for each, *window in zip(*(column[order].tolist() for column in (row, step, *places_m)), strict=True):
        windows[each].append(Window(*window))
    return windows


def leg_needed_mw(task: Task, sensors: Ints, aircraft_m: Floats, stray_m: Floats) -> Floats:
    """`aircraft_m` has x, y and altitude in its last axis, and a sensor in the one before."""
    own = task.sensors
    across_m = np.hypot(aircraft_m[..., 0] - own.x_m[sensors], aircraft_m[..., 1] - own.y_m[sensors])
    up_m = aircraft_m[..., 2] - own.z_m[sensors]
    return task.radio.needed_mw(across_m + stray_m + ROUNDING_M, up_m, own.loss_db[sensors])


def ring_needed_mw(task: Task, sensors: Ints, ring: Ring, off_rad: Floats) -> Floats:
    """`off_rad` is the aircraft's bearing from the centre, less the sensor's."""
    own = task.sensors
    out_m = np.hypot(own.x_m[sensors] - ring.x_m, own.y_m[sensors] - ring.y_m)
    along_m, aside_m = out_m * np.cos(off_rad), out_m * np.sin(off_rad)
    inner_m, outer_m = flown_radii_m(ring.radius_m, task.airspace.limits.tracking_error_m)
    across_m = np.hypot(np.maximum(np.abs(along_m - inner_m), np.abs(along_m - outer_m)), aside_m)
    return task.radio.needed_mw(
        across_m + ROUNDING_M, ring.altitude_m - own.z_m[sensors], own.loss_db[sensors]
    )


def ring_arcs(task: Task, ring: Ring, sensors: Ints) -> tuple[Ints, Floats, Floats]:
    """For each arc from which a sensor is heard: its row in `sensors`, and its first and last bearing."""
    out_m, bearing_rad = task.sensors.take(sensors).polar(ring)
    row = np.flatnonzero(np.abs(out_m - ring.radius_m) <= task.farthest_m[sensors])
    half_rad = np.full(len(row), math.pi)
    kept, first_rad, last_rad = _in_reach(
        task,
        lambda off_rad: ring_needed_mw(task, sensors[row], ring, off_rad),
        -half_rad,
        0 * half_rad,
        half_rad,
    )
    row = row[kept]
    first_rad, last_rad = first_rad + bearing_rad[row], last_rad + bearing_rad[row]
    if (ground := task.airspace.ground) is None:
        return row, first_rad, last_rad

    def hidden(arc: Ints, from_rad: Floats, to_rad: Floats) -> Bools:
        antennas_m = task.antennas_m[sensors[row[arc]]]
        return arcs_hidden(*ground.skyline, antennas_m, ring, (from_rad + to_rad) / 2, to_rad - from_rad)

    arc, first_rad, last_rad = _in_sight(hidden, first_rad, last_rad, SIGHT_PIECE_M / ring.radius_m)
    return row[arc], first_rad, last_rad


def stretches_hidden(task: Task, sensors: Ints, starts_m: Floats, ends_m: Floats, stray_m: Floats) -> Bools:
    assert task.airspace.ground is not None
    arrays = map(np.ascontiguousarray, (task.antennas_m[sensors], starts_m, ends_m, stray_m))
    return _stretches_hidden(*task.airspace.ground.skyline, *arrays)


@compiled
def _stretches_hidden(
    top_m: Floats, grid: Floats, antennas_m: Floats, starts_m: Floats, ends_m: Floats, stray_m: Floats
) -> Bools:
    found = np.zeros(len(stray_m), np.bool_)
    for i in range(len(found)):
        antenna = antennas_m[i, 0], antennas_m[i, 1], antennas_m[i, 2]
        start, end = (
            (starts_m[i, 0], starts_m[i, 1], starts_m[i, 2]),
            (ends_m[i, 0], ends_m[i, 1], ends_m[i, 2]),
        )
        # A slot that starts later strays less, so the lines between must be clear too.
        lines = int(stray_m[i] / (4 * grid[2])) + 1
        for line in range(lines, 0, -1):
            found[i] = found[i] or stretch_hidden(top_m, grid, antenna, start, end, stray_m[i] * line / lines)
    return found


_Found = tuple[Ints, Ints, Floats, Floats, Floats, Floats]  # the sensor's row, and the columns of a Window


def _on_legs(task: Task, track: Track, sensors: Ints, wanted_m: Floats) -> _Found:
    row, step, first_m, last_m, nearest_m, aside_m = _near_legs(task, track, sensors, wanted_m)
    stray_m = track.stray_m(task, step, first_m)
    pair, first_m, last_m = _in_reach(
        task,
        lambda along_m: leg_needed_mw(task, sensors[row], track.on_legs_m(step, along_m), stray_m),
        first_m,
        np.clip(nearest_m, first_m, last_m),
        last_m,
    )

    def hidden(window: Ints, from_m: Floats, to_m: Floats) -> Bools:
        of = pair[window]
        ends_m = track.on_legs_m(step[of], from_m), track.on_legs_m(step[of], to_m)
        return stretches_hidden(task, sensors[row[of]], *ends_m, stray_m[of])

    if task.airspace.ground is not None:
        window, first_m, last_m = _in_sight(hidden, first_m, last_m, SIGHT_PIECE_M)
        pair = pair[window]
    return row[pair], step[pair], first_m, last_m, nearest_m[pair], aside_m[pair]


def _near_legs(task: Task, track: Track, sensors: Ints, wanted_m: Floats) -> _Found:
    """The parts of legs that may be in reach. Each sensor keeps the nearest, until it has ample."""
    places_m, reach_m = task.places_m[sensors], task.farthest_m[sensors]
    ample_m = np.maximum(AMPLE_M, 4 * wanted_m) + 4 * task.slowest_gateway.boot_m
    found = [np.empty((6, 0))]
    for step in track.legs.tolist():
        east, north = (track.end_m[step, :2] - track.start_m[step, :2]) / track.length_m[step]
        away_m = places_m - track.start_m[step, :2]
        nearest_m, aside_m = away_m @ (east, north), np.abs(away_m @ (north, -east))
        half_m = np.sqrt(np.maximum(reach_m**2 - aside_m**2, 0))
        middle_m = np.clip(nearest_m, track.first_m[step], track.last_m[step])
        first_m = np.maximum(np.maximum(nearest_m - half_m, middle_m - ample_m), track.first_m[step])
        last_m = np.minimum(np.minimum(nearest_m + half_m, middle_m + ample_m), track.last_m[step])
        row = np.flatnonzero(first_m < last_m)
        found.append(np.array([row, 0 * row + step, first_m[row], last_m[row], nearest_m[row], aside_m[row]]))
    pairs = np.hstack(found)
    rows, _, first_m, last_m, nearest_m, aside_m = pairs
    pairs = pairs[:, np.lexsort((np.hypot(np.clip(nearest_m, first_m, last_m) - nearest_m, aside_m), rows))]
    row, length_m = pairs[0].astype(np.int64), pairs[3] - pairs[2]
    before_m = np.cumsum(length_m) - length_m
    kept = before_m - before_m[np.searchsorted(row, row)] < ample_m[row]
    _, steps, first_m, last_m, nearest_m, aside_m = pairs[:, kept]
    return row[kept], steps.astype(np.int64), first_m, last_m, nearest_m, aside_m


def _on_ring(task: Task, track: Track, step: int, sensors: Ints) -> _Found:
    circling, lap_m = track.circling(step), track.length_m[step]
    ring, entry_rad = circling.ring, track.entry_rad(step)
    row, first_rad, last_rad = ring_arcs(task, ring, sensors)
    out_m, bearing_rad = task.sensors.take(sensors[row]).polar(ring)

    def along_m(at_rad: Floats) -> Floats:
        return np.asarray(circling.sense * (at_rad - entry_rad) % TAU * ring.radius_m)

    length_m = (last_rad - first_rad) * ring.radius_m
    first_m = np.where(length_m > lap_m - 1e-6, 0, along_m(first_rad if circling.clockwise else last_rad))
    # An arc that straddles the entry gives a window at each end of the lap.
    first_m = np.concatenate([first_m, first_m - lap_m])
    last_m = np.minimum(first_m + np.tile(length_m, 2), track.last_m[step])
    first_m = np.maximum(first_m, track.first_m[step])
    kept = np.flatnonzero(first_m < last_m)
    arc = kept % max(len(row), 1)
    nearest_m, aside_m = along_m(bearing_rad)[arc], np.abs(out_m - ring.radius_m)[arc]
    return row[arc], np.full(len(arc), step), first_m[kept], last_m[kept], nearest_m, aside_m


def _in_reach(
    task: Task, needed_mw: Callable[[Floats], Floats], first: Floats, middle: Floats, last: Floats
) -> tuple[Ints, Floats, Floats]:
    """Which of these spans close their link anywhere, and the part round the best point that does."""
    places = np.vstack([np.linspace(first, middle, SAMPLES + 1)[:-1], np.linspace(middle, last, SAMPLES + 1)])
    power_mw = needed_mw(places)
    fails, best = power_mw > task.radio.usable_mw, power_mw.argmin(axis=0)
    sample, span = np.arange(len(places))[:, None], np.arange(len(first))
    before = np.where(fails & (sample < best), sample, -1).max(axis=0)
    after = np.where(fails & (sample > best), sample, len(places)).min(axis=0)
    inside = places[[before + 1, after - 1], span]
    outside = places[[np.maximum(before, 0), np.minimum(after, len(places) - 1)], span]
    for _ in range(HALVINGS if fails.any() else 0):
        between = (inside + outside) / 2
        closes = needed_mw(between) <= task.radio.usable_mw
        inside, outside = np.where(closes, between, inside), np.where(closes, outside, between)
    kept = np.flatnonzero(~fails[best, span] & (inside[0] < inside[1]))
    return kept, inside[0, kept], inside[1, kept]


def _in_sight(
    hidden: Callable[[Ints, Floats, Floats], Bools], first: Floats, last: Floats, piece: float
) -> tuple[Ints, Floats, Floats]:
    """Cuts spans into pieces, and returns each run of pieces in sight: its span, its first and its last."""
    counts = np.clip(np.ceil((last - first) / piece), 1, MOST_SIGHT_PIECES).astype(np.int64)
    span = np.repeat(np.arange(len(first)), counts)
    number = np.arange(len(span)) - (np.cumsum(counts) - counts)[span]
    size = ((last - first) / counts)[span]
    starts = first[span] + number * size
    clear = ~hidden(span, starts, starts + size)
    opens = clear & ((number == 0) | ~np.roll(clear, 1))
    closes = clear & ((number == counts[span] - 1) | ~np.roll(clear, -1))
    return span[opens], starts[opens], (starts + size)[closes]
