"""The figures that a plan states about itself."""

from collections.abc import Iterator

import numpy as np

from loiterplan.checks.evidence import Evidence
from loiterplan.checks.findings import Finding, faults
from loiterplan.checks.ground import Relief
from loiterplan_core.airspace.terrain import Terrain
from loiterplan_core.arrays import Bools, Floats

# Heights come from the source raster, and the plan holds a resampled grid. That blunts a peak or a pit
# between its nodes, by more the steeper the ground round it.
_RESAMPLING_M = 3.0
_RESAMPLING_SHARE_OF_RELIEF = 0.5


def _served(evidence: Evidence) -> Bools:
    return np.bincount(evidence.slot_device, minlength=len(evidence.plan.devices)) > 0


def ground_heights(evidence: Evidence) -> Iterator[Finding]:
    plan, ground, height_m = evidence.plan, evidence.ground, evidence.devices["height_m"]
    devices = plan.devices
    if not isinstance(ground, Relief):
        yield Finding.sound("every sensor is level with home, flat ground assumed")
        yield from faults(
            height_m != 0,
            lambda i: (
                f"sensor {devices[i].id!r} has height_m {devices[i].height_m}, not 0; flat ground assumed"
            ),
        )
        return

    lon, lat = (
        np.append(evidence.devices["lon"], plan.home.lon),
        np.append(evidence.devices["lat"], plan.home.lat),
    )
    low_m, high_m = _range_around_m(ground.terrain, *plan.frame.to_metres(lon, lat))
    height_m = np.append(height_m, 0)

    def name(i: int) -> str:
        return f"sensor {devices[i].id!r}" if i < len(devices) else "home"

    needed = np.append(_served(evidence), bool(evidence.tracks))
    yield Finding.sound("home and the sensors stand on the terrain")
    yield from faults(needed & np.isnan(height_m + low_m), lambda i: f"{name(i)} is on unknown ground")
    base_m = plan.home.elevation_m or 0
    slack_m = _RESAMPLING_M + _RESAMPLING_SHARE_OF_RELIEF * (high_m - low_m)
    yield from faults(
        (height_m < low_m - slack_m) | (height_m > high_m + slack_m),
        lambda i: (
            f"{name(i)} stands at {base_m + height_m[i]:.1f} m, and the terrain round it at "
            f"{base_m + low_m[i]:.1f} to {base_m + high_m[i]:.1f} m"
        ),
    )


def _range_around_m(terrain: Terrain, x_m: Floats, y_m: Floats) -> tuple[Floats, Floats]:
    """The lowest and highest known node of the four by four round each point; NaN if there is none."""
    rows, columns = terrain.elevation_m.shape
    column = np.floor((x_m - terrain.west_m) / terrain.cell_m)
    row = np.floor((y_m - terrain.south_m) / terrain.cell_m)
    low_m, high_m = np.full(len(x_m), np.nan), np.full(len(x_m), np.nan)
    for up, across in np.ndindex(4, 4):
        i, j = row + up - 1, column + across - 1
        on_grid = (i >= 0) & (i < rows) & (j >= 0) & (j < columns)
        node_m = np.full(len(x_m), np.nan)
        node_m[on_grid] = terrain.elevation_m[i[on_grid].astype(int), j[on_grid].astype(int)]
        low_m, high_m = np.fmin(low_m, node_m), np.fmax(high_m, node_m)
    return low_m, high_m
