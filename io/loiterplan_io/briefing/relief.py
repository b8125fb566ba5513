"""The ground for a map with no tiles: a shaded picture and contour lines."""

import base64
import io
import math
from dataclasses import replace

import numpy as np
import shapely
from contourpy import contour_generator
from PIL import Image

from loiterplan_core.airspace.terrain import Terrain
from loiterplan_core.arrays import Floats
from loiterplan_io.briefing.extent import beside_origin
from loiterplan_io.plan.document import PlanDocument

_PICTURE_PX = 640
_CONTOUR_NODES = 320
_MOST_LEVELS = 24
_MESH = 17  # points a side that are projected exactly; the pixels between are interpolated
_PAPER = (246, 244, 238)  # as in page.css, so that unknown ground is left blank
_LOW, _HIGH = np.array([226, 234, 214]), np.array([250, 240, 222])


def shaded_relief(plan: PlanDocument, terrain: Terrain) -> dict[str, object]:
    """A JPEG in Web Mercator, lit from the north-west, and its bounds."""
    terrain = _thinned(terrain, _PICTURE_PX)
    rows, columns = terrain.elevation_m.shape
    x_m, y_m = np.meshgrid(np.linspace(0, columns - 1, 3), np.linspace(0, rows - 1, 3))
    lon, lat = plan.frame.to_degrees(
        terrain.west_m + x_m * terrain.cell_m, terrain.south_m + y_m * terrain.cell_m
    )
    lon = beside_origin(plan, lon)
    top, bottom = np.arcsinh(np.tan(np.radians([lat.max(), lat.min()])))
    northings = np.linspace(top, bottom, _MESH)
    mesh = np.meshgrid(np.linspace(lon.min(), lon.max(), _MESH), np.degrees(np.arctan(np.sinh(northings))))
    down, across = (_stretch(min(3 * nodes, _PICTURE_PX)) for nodes in (rows, columns))
    x_m, y_m = (down @ coarse @ across.T for coarse in plan.frame.to_metres(*mesh))

    light = replace(terrain, elevation_m=_light(terrain)).at(x_m, y_m)
    low_m, high_m = np.nanmin(terrain.elevation_m), np.nanmax(terrain.elevation_m)
    height = (terrain.at(x_m, y_m) - low_m) / max(high_m - low_m, 1)
    pixels = (_LOW + height[..., None] * (_HIGH - _LOW)) * light[..., None]
    pixels = np.where(np.isnan(pixels), _PAPER, pixels.clip(0, 255)).astype(np.uint8)
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "JPEG", quality=88)
    return {
        "url": "data:image/jpeg;base64," + base64.b64encode(file.getvalue()).decode(),
        "bounds": np.round([[lat.min(), lon.min()], [lat.max(), lon.max()]], 7).tolist(),
    }


def contours(plan: PlanDocument, terrain: Terrain) -> tuple[float, list[tuple[float, Floats]]]:
    """The interval, and each line's elevation with its rows of longitude and latitude."""
    terrain = _thinned(terrain, _CONTOUR_NODES)
    low_m, high_m = np.nanmin(terrain.elevation_m), np.nanmax(terrain.elevation_m)
    step_m = next(s for s in (1, 2, 5, 10, 20, 50, 100, 200, 500, 1e9) if high_m - low_m <= s * _MOST_LEVELS)
    tracer = contour_generator(z=np.ma.masked_invalid(terrain.elevation_m))
    lines = []
    for level in range(math.floor(low_m / step_m) + 1, math.ceil(high_m / step_m)):
        for nodes in tracer.lines(level * step_m):
            if len(nodes) >= 10:  # shorter ones are specks
                points = shapely.get_coordinates(shapely.LineString(nodes).simplify(0.12)) * terrain.cell_m
                place = plan.frame.to_degrees(terrain.west_m + points[:, 0], terrain.south_m + points[:, 1])
                lines.append((level * step_m, np.column_stack(place)))
    return step_m, lines


def _thinned(terrain: Terrain, nodes: int) -> Terrain:
    shape = terrain.elevation_m.shape
    stride = min(math.ceil(max(shape) / nodes), min(shape) - 1)
    thin = terrain.elevation_m[::stride, ::stride]
    return (
        terrain
        if np.isnan(thin).all()
        else replace(terrain, cell_m=terrain.cell_m * stride, elevation_m=thin)
    )


def _stretch(pixels: int) -> Floats:
    """Weights that interpolate the mesh at the centre of each pixel."""
    place = (np.arange(pixels) + 0.5) / pixels * (_MESH - 1)
    return np.asarray(np.maximum(0, 1 - np.abs(place[:, None] - np.arange(_MESH))))


def _light(terrain: Terrain) -> Floats:
    """1 on level ground. Gentle country is exaggerated, but not so far that a plain looks like hills."""
    north, east = np.gradient(terrain.elevation_m, terrain.cell_m)
    facing = np.nan_to_num(east - north)
    lit = np.tanh(facing / max(2.2 * float(facing.std()), 0.15))
    return np.asarray(1 + np.where(lit > 0, 0.09, 0.27) * lit)
