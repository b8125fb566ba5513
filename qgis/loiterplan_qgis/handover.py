"""Copies vector layers to GeoPackages that the command reads."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsUnitTypes,
    QgsVectorFileWriter,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, Qt, QTime, QVariant

from .command import Cancelled, PlanningError
from .placing import Placer, wgs84
from .tables import Row, Table, unused_name

LAYER = "features"  # in each GeoPackage
_EDGE_M = 250  # an edge this short is straight to a centimetre or so in any usual projection
_DEVICE_NAME = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)  # no file on Windows has these


class Handover:
    def __init__(self, scratch: Path, placer: Placer, feedback: QgsProcessingFeedback) -> None:
        self.placer = placer
        self.feedback = feedback
        self.layer_names: dict[Path, str] = {}  # what each file stands for
        self.places: list[QgsPointXY] = []  # the sensors and home, in WGS 84
        self.scratch = scratch

    def survey(self, source: QgsProcessingFeatureSource, id_field: str) -> tuple[Path, dict[str, str]]:
        """Returns the file, and the column that each field became."""
        rows = self._read(source)
        self._move(rows, source)
        self.places += [QgsPointXY(vertex) for row in rows for vertex in row.geometry.vertices()]
        for name in source.fields().names():
            # A numeric column with a gap would be read back as floats, and long ids would lose digits.
            if name == id_field or name.lower() == "id":
                for row in rows:
                    row.values[name] = _id_text(row.values[name])
        return self._write(rows, source.sourceName(), wgs84())

    def zones(self, source: QgsProcessingFeatureSource) -> Path:
        rows, crs = self._read(source), source.sourceCrs()
        metre = QgsUnitTypes.fromUnitToUnitFactor(QgsUnitTypes.DistanceUnit.DistanceMeters, crs.mapUnits())
        rows = [Row(_straightened(shape), values) for shape, values in rows]
        moved = [
            Row(
                QgsGeometry(shape) if crs.isGeographic() else shape.densifyByDistance(_EDGE_M * metre), values
            )
            for shape, values in rows
        ]
        self._move(moved, source)
        if not crs.isGeographic() and any(row.geometry.boundingBox().width() > 180 for row in moved):
            # In degrees, a zone across the antimeridian would go the long way round the world.
            return self._write(rows, source.sourceName(), crs)[0]
        return self._write(moved, source.sourceName(), wgs84())[0]

    def rings(self, source: QgsProcessingFeatureSource) -> Path:
        rows = [Row(_straightened(shape), values) for shape, values in self._read(source)]
        self._move(rows, source)
        return self._write(rows, source.sourceName(), wgs84())[0]

    def home(self, point: QgsPointXY, crs: QgsCoordinateReferenceSystem) -> str:
        """As the command takes it: latitude first."""
        place = self.placer.home(point, crs)
        self.places.append(place)
        return f"{place.y():.8f},{place.x():.8f}"

    def new_file(self, layer_name: str, suffix: str) -> Path:
        """Named after the layer, because the plan and its map take their title from the file."""
        stem = re.sub(r"[^\w -]+", "_", layer_name)[:50].strip(" _-") or "layer"
        folder = self.scratch / str(len(self.layer_names))
        folder.mkdir()
        path = folder / (stem + ("_" if _DEVICE_NAME.fullmatch(stem) else "") + suffix)
        self.layer_names[path] = layer_name
        return path

    def _read(self, source: QgsProcessingFeatureSource) -> list[Row]:
        names, rows = source.fields().names(), []
        # QGIS can be set to skip invalid geometry, which would drop a no-fly zone that crosses itself.
        keep_all = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        for feature in source.getFeatures(QgsFeatureRequest(), keep_all):
            if self.feedback.isCanceled():
                raise Cancelled
            values = feature.attributes()
            rows.append(Row(feature.geometry(), {name: _plain(values[i]) for i, name in enumerate(names)}))
        if not any(not row.geometry.isEmpty() for row in rows):
            raise PlanningError(
                f"“{source.sourceName()}” gave no feature with a geometry. "
                "Check the layer, its filter and its selection."
            )
        return rows

    def _move(self, rows: list[Row], source: QgsProcessingFeatureSource) -> None:
        shapes = [row.geometry for row in rows]
        for warning in self.placer.move(shapes, source.sourceCrs(), source.sourceName()):
            self.feedback.pushWarning(warning)

    def _write(
        self, rows: list[Row], name: str, crs: QgsCoordinateReferenceSystem
    ) -> tuple[Path, dict[str, str]]:
        path, table = self.new_file(name, ".gpkg"), Table(rows)
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName = "GPKG"
        options.layerName = LAYER
        options.fileEncoding = "UTF-8"
        # A field called fid or geom stays an ordinary column, whatever it holds.
        options.layerOptions = [
            "FID=" + unused_name("row_number", table.names.values()),
            "GEOMETRY_NAME=" + unused_name("geom", table.names.values()),
            "SPATIAL_INDEX=NO",
        ]
        writer = QgsVectorFileWriter.create(
            str(path), table.fields, QgsWkbTypes.Type.Unknown, crs, self.placer.transforms, options
        )
        try:
            opened = writer.hasError() == QgsVectorFileWriter.WriterError.NoError
            if not (opened and all(writer.addFeature(feature) for feature in table.features())):
                raise PlanningError(f"“{name}” could not be copied to {path}: {writer.errorMessage()}")
        finally:
            del writer  # closes the file
        return path, table.names


def _straightened(shape: QgsGeometry) -> QgsGeometry:
    """Arcs become short edges."""
    return shape if shape.isNull() else QgsGeometry(shape.constGet().segmentize())


def _plain(value: Any) -> object:
    if isinstance(value, (QDate, QDateTime, QTime)):
        return value.toString(Qt.DateFormat.ISODate) or None
    if isinstance(value, (QVariant, QByteArray, bytes)):  # Qt 5's NULL; or a blob, such as a photograph
        return None
    return value


def _id_text(value: object) -> str | None:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return None if value is None else str(value)
