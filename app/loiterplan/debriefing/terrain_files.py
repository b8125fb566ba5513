"""Finding the plan's DEM again. A plan holds its name and a resampled copy, but not its path."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from loiterplan_core.errors import InputError
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.text import printable, quoted

SAME_GROUND_M = 0.5
COMPARED_SENSORS = 50
FOLDERS_SEARCHED = 200
_UNITS = (None, "ft", "us-ft")
_OTHER_FLAGS = "with any --dem-crs, --dem-unit or --dem-no-data that the plan was made with"


class TerrainFiles(NamedTuple):
    settings: dict[str, Any]  # for [site]
    lost_name: str | None = None  # what the user must replace with a path
    warning: str | None = None


def terrain_files(plan: PlanDocument, given: Sequence[Path], near: Sequence[Path]) -> TerrainFiles:
    """Those that are `given`, or else files of the right names round the folders `near`, if they fit."""
    for path in given:
        if not path.exists():
            raise InputError(f"--dem {printable(str(path))}: no such file. Check the path.")
    if given:
        found = _settings_for(plan, given)
        warning = f"--dem does not give the plan's own ground. Check it, and plan again {_OTHER_FLAGS}."
        return TerrainFiles(found) if found else TerrainFiles(_named(given), warning=warning)
    if plan.terrain is None:
        return TerrainFiles({})
    source = Path(plan.terrain.source).name
    for folder in dict.fromkeys(_folders_round(near)):
        for names in ([source], source.split(", ")):
            paths = [folder / name for name in names]
            if all(map(os.path.exists, paths)) and (found := _settings_for(plan, paths)):
                return TerrainFiles(found)
    warning = (
        f"The plan does not know where its terrain, {quoted(source)}, is. To plan again, put the right path "
        f"after --dem in the command, {_OTHER_FLAGS}."
    )
    # It is still named, so that a next plan without it fails, and never takes the ground to be flat.
    return TerrainFiles({"dem": source}, source, warning)


def _named(paths: Sequence[Path]) -> dict[str, Any]:
    names = [str(path.absolute()) for path in paths]
    return {"dem": names if names[1:] else names[0]}


def _folders_round(near: Sequence[Path]) -> Iterator[Path]:
    for folder in (place.absolute() for place in near):
        yield from (folder, *folder.parents[:2])
    for folder in near:
        try:
            with os.scandir(folder) as entries:
                inside = sorted(entry.path for entry in entries if entry.is_dir())
        except OSError:
            continue
        yield from (Path(path).absolute() for path in inside[:FOLDERS_SEARCHED])


def _settings_for(plan: PlanDocument, paths: Sequence[Path]) -> dict[str, Any] | None:
    """None unless the files give the plan's heights at home and at its sensors, in some unit."""
    from loiterplan_io.terrain.dem import Dem
    from loiterplan_io.terrain.tile import DemOptions

    grounded = [device for device in plan.devices if device.height_m is not None][:COMPARED_SENSORS]
    places = [(plan.home.lon, plan.home.lat, 0), *((d.lon, d.lat, d.height_m) for d in grounded)]
    lon, lat, height_m = np.array(places, dtype=float).T
    for unit in _UNITS:
        try:
            elevation_m = Dem(paths, DemOptions(unit=unit)).elevation_m(lon, lat)
        except InputError:
            continue
        if (np.abs(elevation_m - (plan.home.elevation_m or 0) - height_m) <= SAME_GROUND_M).all():
            return _named(paths) | ({"dem_unit": unit} if unit else {})
    return None
