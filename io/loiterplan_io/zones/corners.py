"""A list of points that is really the corners of one or more polygons."""

import re
from itertools import groupby

import numpy as np
import shapely

from loiterplan_core.arrays import Floats
from loiterplan_io.survey.columns import words
from loiterplan_io.survey.layer import Layer

_CORNER_WORDS = {"corner", "corners", "vertex", "vertices", "ecke", "eckpunkt", "sommet", "vertice"}
_CORNER_NAME = re.compile(r"(?i)\d+(\.0)?|[a-z]|[ns][ew]|.*\b(corner|vertex)(?![a-z]).*")


def corner_lists(layer: Layer, names: list[str], points: Floats, could_be_masts: bool) -> list[list[int]]:
    """The records of each polygon, or nothing if the points stand each for itself.

    With `could_be_masts`, only a list that closes or says that it holds corners counts.
    """
    said = any(_CORNER_WORDS.intersection(words(header)) for header in layer.columns)
    said |= all(re.search("(?i)corner|vertex", name) for name in names)
    rows = range(len(names))
    by_name = [list(run) for _, run in groupby(rows, names.__getitem__)]
    grouped = min(map(len, by_name)) >= 3
    runs = [
        ring for run in (by_name if grouped else [list(rows)]) for ring in _split_where_closed(run, points)
    ]
    if min(map(len, runs)) < 3:
        return []
    if all(_closes(run, points) for run in runs):
        return runs
    numbered = all(_CORNER_NAME.fullmatch(name) for name in names)
    if not said and (could_be_masts or not (grouped or numbered)):
        return []
    # Masts in no particular order nearly always make a ring that crosses itself.
    return runs if all(shapely.Polygon(points[run]).is_valid for run in runs) else []


def _closes(run: list[int], points: Floats) -> bool:
    return len(run) > 3 and bool(np.array_equal(points[run[0]], points[run[-1]]))


def _split_where_closed(run: list[int], points: Floats) -> list[list[int]]:
    rings: list[list[int]] = [[]]
    for row in run:
        if _closes(rings[-1], points):
            rings.append([])
        rings[-1].append(row)
    return rings
