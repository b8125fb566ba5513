"""Sight lines from each sensor to its arc or its length of a leg."""

import math
from collections.abc import Iterator

import numpy as np

from loiterplan.checks.evidence import Evidence
from loiterplan.checks.findings import SLACK_M, CannotJudge, Finding, faults, tightest
from loiterplan.checks.ground import Relief
from loiterplan.checks.slots import Slots, slots_of
from loiterplan_core.airspace.terrain import Terrain
from loiterplan_core.arrays import Floats, Ints
from loiterplan_io.frame import travel

_UNTESTED_CELLS = 2  # round the sensor, where the grid is too coarse to say what it sees
_BATCH = 200_000
_MOST_LINES = 20_000_000


def sight_lines(evidence: Evidence) -> Iterator[Finding]:
    ground, plan = evidence.ground, evidence.plan
    if not isinstance(ground, Relief) or not plan.slots:
        return
    slots = slots_of(evidence)
    # The same arc is often flown on many laps.
    shape = [slots.device, slots.stretch, *(slots[field] for field in ("from_deg", "from_m")), slots.length_m]
    _, unlike, like = np.unique(np.nan_to_num(shape), axis=1, return_index=True, return_inverse=True)
    clear_m = _least_clearance_m(ground.terrain, slots, unlike)[like.ravel()]

    unknown = np.isnan(clear_m)
    yield from faults(unknown, lambda i: f"the sight line of {slots.name(i)} crosses unknown ground")

    def describe(i: int) -> str:
        if clear_m[i] == np.inf:
            return f"every slot lies within {_UNTESTED_CELLS} terrain cells of its sensor"
        side = "above" if clear_m[i] >= 0 else "below"
        return f"the sight line of {slots.name(i)} passes {abs(clear_m[i]):.2f} m {side} the ground"

    yield from tightest(np.where(unknown, np.inf, clear_m + SLACK_M), describe)


def _least_clearance_m(terrain: Terrain, slots: Slots, index: Ints) -> Floats:
    """Of the lines to close points of each slot in `index`, and on a leg to either side of them too."""
    plan = slots.plan
    antenna_m = slots.of_device("height_m") + plan.radio.antenna_height_m
    sensors = np.array([*plan.frame.to_metres(slots.of_device("lon"), slots.of_device("lat")), antenna_m])
    length_m = np.fmin(slots.length_m, math.tau * slots.of_stretch("radius_m"))[index]
    steps = np.ceil(length_m / np.clip(terrain.cell_m / 4, 1, 4))
    if not (steps.sum() <= _MOST_LINES and steps.max() <= _BATCH):
        raise CannotJudge("the slots are too long to check against a terrain grid this fine")
    steps = np.maximum(steps, 1)

    clear_m = np.full(len(index), np.inf)
    for side in (0, -1, 1):
        tested = (slots.stray_m[index] > 0) | (side == 0)
        for n, step in _batches((steps + 1).astype(np.int64) * tested):
            aircraft = _aircraft_m(slots, index[n], step / steps[n], side)
            np.minimum.at(clear_m, n, _clearance_m(terrain, sensors[:, index[n]], aircraft))
    return clear_m


def _aircraft_m(slots: Slots, index: Ints, share: Floats, side: int) -> Floats:
    """Columns of x, y and altitude, a share of the way through each slot, off to one `side` or neither."""
    lon, lat, course_deg, radius_m = (
        slots.of_stretch(field)[index] for field in ("lon", "lat", "course_deg", "radius_m")
    )
    arc_deg = slots["from_deg"][index] + share * np.minimum(slots["width_deg"][index], 360)
    ahead = slots["from_m"][index] + share * slots["length_m"][index] + 1j * side * slots.stray_m[index]
    on_leg = slots.on_leg[index]
    bearing_deg = np.where(on_leg, course_deg + np.angle(ahead, deg=True), arc_deg)
    place = travel(lon, lat, bearing_deg, np.where(on_leg, np.abs(ahead), radius_m))
    return np.array([*slots.plan.frame.to_metres(*place), slots.altitude_m(share, index)])


def _clearance_m(terrain: Terrain, starts: Floats, ends: Floats) -> Floats:
    """The least height of each line over the ground; NaN if any is unknown. Columns are points."""
    spans = ends - starts
    cells = np.hypot(spans[0], spans[1]) / terrain.cell_m
    clear_m = np.full(len(cells), np.inf)
    tested = cells > _UNTESTED_CELLS
    too_long = ~(cells <= sum(terrain.elevation_m.shape) + _UNTESTED_CELLS)  # it must leave the grid
    clear_m[too_long] = np.nan
    lines = np.flatnonzero(tested & ~too_long)
    first = _UNTESTED_CELLS / cells

    def test(line: Ints, share: Floats) -> None:
        x_m, y_m, z_m = (start[line] + span[line] * share for start, span in zip(starts, spans, strict=True))
        np.minimum.at(clear_m, line, z_m - terrain.at(x_m, y_m))

    steps = np.ceil(2 * (cells[lines] - _UNTESTED_CELLS)).astype(np.int64)
    for index, step in _batches(steps + 1):
        line = lines[index]
        test(line, first[line] + (1 - first[line]) * step / steps[index])

    # The surface has its crests on the grid's lines, which even steps would straddle.
    for axis, edge_m in enumerate((terrain.west_m, terrain.south_m)):
        start, span = (starts[axis] - edge_m) / terrain.cell_m, spans[axis] / terrain.cell_m
        low, high = np.sort([(start + span * first)[lines], (start + span)[lines]], axis=0)
        for index, step in _batches(np.maximum(np.ceil(high) - np.floor(low) - 1, 0).astype(np.int64)):
            line = lines[index]
            test(line, (np.floor(low[index]) + 1 + step - start[line]) / span[line])
    return clear_m


def _batches(counts: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Each index i paired with 0 to counts[i] - 1, in batches of bounded size."""
    ends = np.cumsum(counts)
    for part in np.split(np.arange(len(counts)), np.flatnonzero(np.diff(ends // _BATCH)) + 1):
        index = np.repeat(part, counts[part])
        if index.size:
            yield index, np.arange(index.size) + (ends - counts)[part[0]] - (ends[index] - counts[index])
