"""Turns the output folder into the algorithm's results.

Features are copied out of the GeoJSON files, so that QGIS holds no file that the next run must replace.
"""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsGeometry,
    QgsLineString,
    QgsMultiLineString,
    QgsPoint,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsWkbTypes,
)

from .command import PlanningError
from .parameters import LAYERS, Output
from .placing import wgs84
from .styles import Styler
from .tables import Row, Table


def deliver(
    algorithm: QgsProcessingAlgorithm,
    parameters: dict[str, Any],
    context: QgsProcessingContext,
    folder: Path,
    title: str,
) -> dict[str, Any]:
    rows = _by_kind(read_rows(folder / "plan.geojson"))
    lines = [row.values for row in (*rows["ring"], *rows["leg"])]
    colours = {line["flight"]: line["colour"] for line in sorted(lines, key=_flight_order)}
    served = sum(bool(row.values["served"]) for row in rows["sensor"])
    results: dict[str, Any] = {
        "MAP": str(folder / "map.html"),
        "PLAN": str(folder / "plan.json"),
        "FLEET_SIZE": len({line["uav"] for line in lines}),
        "FLIGHT_COUNT": len(colours),
        "SERVED": served,
        "UNSERVED": len(rows["sensor"]) - served,
    }
    for kind, output in LAYERS.items():
        results.update(
            deliver_layer(algorithm, parameters, context, output, rows[kind], title, Styler(kind, colours))
        )
    return results


def _flight_order(line: dict[str, Any]) -> tuple[int, str]:
    """So that flight-10 comes after flight-9."""
    return len(line["flight"]), line["flight"]


def _by_kind(rows: list[Row]) -> dict[str, list[Row]]:
    """So that each layer has only its own columns."""
    found: dict[str, list[Row]] = {kind: [] for kind in LAYERS}
    for row in rows:
        kind = row.values.pop("kind", None)
        row.values.setdefault(
            "flight", row.values.get("uav")
        )  # version 0.1.0 of the command names no flights
        if kind == "climb":
            own = {name: row.values[name] for name in ("id", "uav", "flight", "colour", "from_altitude_m")}
            found["leg"].append(
                Row(row.geometry, dict(own, leg="climb", to_altitude_m=row.values["altitude_m"]))
            )
        elif kind in found:
            found[kind].append(row)
    return found


def deliver_layer(
    algorithm: QgsProcessingAlgorithm,
    parameters: dict[str, Any],
    context: QgsProcessingContext,
    output: Output,
    rows: list[Row],
    title: str,
    styler: Styler,
) -> dict[str, str]:
    """The layer's id by its name among the results, unless the user skipped it."""
    destination = _destination(parameters, output, context)
    if not destination:  # "Skip Output"
        return {}
    if not rows and isinstance(destination, QgsProcessingOutputLayerDefinition):
        # An empty layer is made, for a model that uses it, but it is not added to the project.
        destination = QgsProcessingOutputLayerDefinition(destination.sink)
    layer_id = _fill(algorithm, {output.name: destination}, context, output, rows)
    if context.willLoadLayerOnCompletion(layer_id):
        details = context.layerToLoadOnCompletionDetails(layer_id)
        if title and details.name in (output.label, output.name):  # a model may have named it
            details.name = f"{title} {output.label.lower()}"
        stack = list(LAYERS.values())[::-1]
        details.layerSortKey = stack.index(output) if output in stack else 0  # read from QGIS 3.32 on
        styler.attach(details)
    return {output.name: layer_id}


def _destination(parameters: dict[str, Any], output: Output, context: QgsProcessingContext) -> object:
    """A layer that was not mentioned, or was left blank in a batch, is a temporary one."""
    if output.name not in parameters:
        if not output.by_default:
            return None
        in_model = context.expressionContext().hasVariable("model_name")  # it loads its own outputs
        project = None if in_model else context.project()
        return QgsProcessingOutputLayerDefinition(QgsProcessing.TEMPORARY_OUTPUT, project)
    value = parameters[output.name]
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        path, _ = value.sink.valueAsString(context.expressionContext())
        if not path:
            return QgsProcessingOutputLayerDefinition(
                QgsProcessing.TEMPORARY_OUTPUT, value.destinationProject
            )
    return value


def _fill(
    algorithm: QgsProcessingAlgorithm,
    parameters: dict[str, Any],
    context: QgsProcessingContext,
    output: Output,
    rows: list[Row],
) -> str:
    table = Table(rows, reserved=("fid", "geom"))  # a GeoPackage takes these two for itself
    shape = QgsWkbTypes.Type.Point if output.is_point else QgsWkbTypes.Type.MultiLineString
    sink, layer_id = algorithm.parameterAsSink(parameters, output.name, context, table.fields, shape, wgs84())
    if sink is None or not all(sink.addFeature(feature) for feature in table.features()):
        raise PlanningError(
            f"The files are written, but the layer “{output.label}” could not be. "
            "Choose another file for it, or leave it as a temporary layer."
        )
    return str(layer_id)


def read_rows(path: Path) -> list[Row]:
    """The points and lines of a GeoJSON file that the command wrote."""
    try:
        features = json.loads(path.read_bytes())["features"]
        drawn = [feature for feature in features if "Polygon" not in feature["geometry"]["type"]]
        return [Row(_geometry(feature["geometry"]), feature["properties"]) for feature in drawn]
    except (OSError, ValueError, KeyError) as error:
        raise PlanningError(
            f"The command left no readable {path}. Check that it is loiterplan, of the plugin's version."
        ) from error


def _geometry(geometry: dict[str, Any]) -> QgsGeometry:
    coordinates = geometry["coordinates"]
    if geometry["type"] == "Point":
        return QgsGeometry(QgsPoint(*coordinates[:2]))
    lines = QgsMultiLineString()  # a line is cut in two at the antimeridian
    for line in [coordinates] if geometry["type"] == "LineString" else coordinates:
        lines.addGeometry(QgsLineString([QgsPoint(*position[:2]) for position in line]))
    return QgsGeometry(lines)
