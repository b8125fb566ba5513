"""Sight lines from each sensor to its arc."""

from collections.abc import Iterator

import numpy as np

from loiterplan.checks.evidence import Evidence
from loiterplan.checks.findings import SLACK_M, CannotJudge, Finding, faults, tightest
from loiterplan.checks.ground import Relief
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
    terrain, of_uav, of_device = ground.terrain, evidence.uav_of_slot, evidence.device_of_slot
    antenna_m = of_device("height_m") + plan.radio.antenna_height_m
    sensors = np.array([*plan.frame.to_metres(of_device("lon"), of_device("lat")), antenna_m])
    lon, lat, radius_m, altitude_m = map(of_uav, ("lon", "lat", "radius_m", "altitude_m"))
    from_deg, width_deg = evidence.slots["from_deg"], np.minimum(evidence.slots["width_deg"], 360)

    steps = np.ceil(np.radians(width_deg) * radius_m / np.clip(terrain.cell_m / 4, 1, 4))
    if not (steps.sum() <= _MOST_LINES and steps.max() <= _BATCH):
        raise CannotJudge("the slots are too long to check against a terrain grid this fine")
    steps = np.maximum(steps, 1)
    clear_m = np.full(len(plan.slots), np.inf)
    for slot, step in _batches((steps + 1).astype(np.int64)):
        bearing_deg = from_deg[slot] + width_deg[slot] * step / steps[slot]
        x_m, y_m = plan.frame.to_metres(*travel(lon[slot], lat[slot], bearing_deg, radius_m[slot]))
        ends = np.array([x_m, y_m, altitude_m[slot]])
        np.minimum.at(clear_m, slot, _clearance_m(terrain, sensors[:, slot], ends))

    unknown = np.isnan(clear_m)
    yield from faults(unknown, lambda i: f"the sight line of {evidence.slot_name(i)} crosses unknown ground")

    def describe(i: int) -> str:
        if clear_m[i] == np.inf:
            return f"every slot lies within {_UNTESTED_CELLS} terrain cells of its sensor"
        side = "above" if clear_m[i] >= 0 else "below"
        return f"the sight line of {evidence.slot_name(i)} passes {abs(clear_m[i]):.2f} m {side} the ground"

    yield from tightest(np.where(unknown, np.inf, clear_m + SLACK_M), describe)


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
