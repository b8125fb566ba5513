"""Finding the positions among a table's columns."""

import re
from itertools import islice
from typing import Any

from loiterplan_core.errors import InputError
from loiterplan_io.survey import cells
from loiterplan_io.survey.columns import Pair, axis_of, coordinate_pairs, require_column
from loiterplan_io.survey.coordinates import read_pair
from loiterplan_io.survey.grid_references import parse_reference
from loiterplan_io.survey.layer import Column, Layer, NoCoordinatesError, Request
from loiterplan_io.survey.numbers import first_values, is_blank
from loiterplan_io.survey.pairs import choose, plausible, without_shared_places
from loiterplan_io.survey.wording import named
from loiterplan_io.text import quoted

_ZONE_AND_EASTING = re.compile(r"\s*\d\d?\s*[C-X]\s*0?\d{6}")


def _first_cells(column: Column) -> list[Any]:
    return list(islice((cell for cell in column if not is_blank(cell)), 3))


def _whole_columns(layer: Layer, rows: int | None) -> tuple[list[str], list[str]]:
    """The columns of geometries, and those of other whole positions, as their first `rows` show them."""
    first = {header: _first_cells(column[:rows]) for header, column in layer.columns.items()}
    shapes = [h for h in first if any(cells.WKT.match(str(c)) or cells.holds_a_geometry(c) for c in first[h])]
    return shapes, [h for h in first if any(cells.holds_a_position(h, cell) for cell in first[h])]


def _one_of_shapes(layer: Layer, shapes: list[str], request: Request) -> str:
    if len(shapes) > 1:
        # Exports often carry each shape's centre or label point beside it, or the same shape in two forms.
        first = {header: first_values(layer.columns[header], 1)[0].upper() for header in shapes}
        wanted = [header for header in shapes if cells.WKT.match(first[header])] or shapes
        if len(wanted) > 1:
            wanted = [h for h in wanted if bool(re.search("POINT|^0101", first[h])) != request.zones]
        if len(wanted) > 1 and not cells.WKT.match(first[wanted[0]]):
            wanted = [header for header in wanted if header.lower() in ("geom", "the_geom", "geometry")]
        if len(wanted) != 1:
            raise InputError(
                f"several columns hold WKT or the like ({named(shapes)}). Keep only the one that is meant."
            )
        shapes = wanted
    return shapes[0]


def _from_pair(layer: Layer, pair: Pair) -> None:
    xs, ys = layer.columns[pair.x], layer.columns[pair.y]
    if any(map(_ZONE_AND_EASTING.match, first_values(xs, 3))):
        texts = ["" if is_blank(x) or is_blank(y) else f"{x} {y}" for x, y in zip(xs, ys, strict=True)]
        if any(map(parse_reference, texts)):
            layer.used = {"x": pair.x, "y": pair.y}
            return cells.read_references(layer, pair.x, texts)
    return read_pair(layer, pair)


def _as_asked(layer: Layer, x_column: str, y_column: str) -> None:
    headers = list(layer.columns)
    x, y = require_column(x_column, headers, "--x-column"), require_column(y_column, headers, "--y-column")
    if x == y:
        geometries = any(map(cells.holds_a_geometry, _first_cells(layer.columns[x])))
        return cells.read_geometries(layer, x) if geometries else cells.read_positions(layer, x)
    axes = [(axis_of(header) or ("",))[0] for header in (x, y)]
    if axes == ["lat", "lon"]:
        layer.warnings.append(f"{quoted(x)} is read as longitude and {quoted(y)} as latitude, as asked.")
    return _from_pair(layer, Pair(x, y, set(axes) == {"lon", "lat"}))


def locate(layer: Layer, request: Request) -> None:
    """Fill in the layer's geometry from its columns."""
    if request.x_column and request.y_column:
        return _as_asked(layer, request.x_column, request.y_column)
    every = coordinate_pairs(list(layer.columns))
    pairs = [
        p for p in every if all(re.search(r"\d", "".join(first_values(layer.columns[h]))) for h in (p.x, p.y))
    ]
    shapes, positions = _whole_columns(layer, 200 if pairs else None)
    if len(pairs) > 1:
        pairs = plausible(layer, pairs)
    if pairs and len(pairs) + len(shapes) + len(positions) > 1 and not request.zones:
        pairs = without_shared_places(layer, pairs, shapes + positions)
    if pairs and pairs[0].degrees and not request.zones:
        return _from_pair(layer, choose(layer, pairs, request))
    if shapes:
        return cells.read_geometries(layer, _one_of_shapes(layer, shapes, request))
    if pairs:
        return _from_pair(layer, choose(layer, pairs, request))
    if positions:
        if len(positions) > 1:
            layer.assumptions.append(
                f"Positions come from {quoted(positions[0])}, not from {named(positions[1:], 3)}; "
                "--x-column and --y-column, with the same name, choose."
            )
        return cells.read_positions(layer, positions[0])
    if every:
        return _from_pair(layer, every[0])
    raise NoCoordinatesError(
        f"found no coordinates among the columns {named(layer.columns, 40)}. "
        "Name them with --x-column and --y-column."
    )
