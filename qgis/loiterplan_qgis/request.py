"""What the user asked for, as arguments of `loiterplan plan`."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProcessingFeatureSource
from qgis.PyQt.QtCore import QVariant

from .command import PlanningError
from .dem import Dem
from .handover import LAYER, Handover
from .parameters import CHOICES, OPTIONS


class Request:
    """Built on the thread that owns the layers; `arguments` does the slow copying on any thread."""

    def __init__(
        self, algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> None:
        def text(name: str) -> str:
            return str(algorithm.parameterAsString(parameters, name, context))

        def source(name: str) -> QgsProcessingFeatureSource:
            found = algorithm.parameterAsSource(parameters, name, context)
            if found is None:
                raise PlanningError(algorithm.invalidSourceError(parameters, name))
            return found

        given = [name for name in OPTIONS if _is_set(parameters.get(name))]
        self._survey = source("INPUT")
        self.survey_name = str(self._survey.sourceName())
        self._zones = {name: source(name) for name in ("NO_FLY", "AREA") if name in given}
        self._fields = {name: text(name) for name in ("ID_FIELD", "DEMAND_FIELD") if name in given}
        # Numbers go as text for the command to judge: QGIS would read a mistyped one as 0.
        plain = (*CHOICES, "DEMAND", "UAVS", "FLIGHTS", "LANDING_HEADING", "WIND")
        self._values = {name: text(name) for name in plain if name in given}
        if "ENDURANCE" in given:
            self._values["ENDURANCE"] = _seconds(text("ENDURANCE"))
        self._rings = source("KEPT_RINGS") if "KEPT_RINGS" in given else None
        if "CONFIG" in given:
            self._values["CONFIG"] = str(Path(text("CONFIG")).absolute())
        self._home = self._dem = None
        if "HOME" in given:
            # Transformed later by us: QGIS hands back the bare numbers when a transformation fails.
            point = algorithm.parameterAsPoint(parameters, "HOME", context)
            self._home = point, algorithm.parameterAsPointCrs(parameters, "HOME", context)
        self._elevation = ""
        if _is_set(parameters.get("HOME_ELEVATION")):
            if self._home is None:
                raise PlanningError("“Home elevation” needs “Home”. Set both, or neither.")
            self._elevation = "," + text("HOME_ELEVATION")
        if "DEM" in given:
            layer = algorithm.parameterAsRasterLayer(parameters, "DEM", context)
            if layer is None or not layer.isValid():
                raise PlanningError(algorithm.invalidRasterError(parameters, "DEM"))
            self._dem = Dem(layer)

    def arguments(self, handover: Handover) -> list[str]:
        values = dict(self._values)
        fields = {name: self._field(field) for name, field in self._fields.items()}
        survey, columns = handover.survey(self._survey, fields.get("ID_FIELD", ""))
        values.update({name: columns[field] for name, field in fields.items()})
        values.update({name: str(handover.zones(source)) for name, source in self._zones.items()})
        if self._rings is not None:
            values["KEPT_RINGS"] = str(handover.rings(self._rings))
        if self._home is not None:
            values["HOME"] = handover.home(*self._home) + self._elevation
        if self._dem is not None:
            values["DEM"] = str(self._dem.file(handover))
        # Joined by "=", so that a value which starts with a minus is not taken for a flag.
        flags = [f"{flag}={values[name]}" for name, (flag, _) in OPTIONS.items() if name in values]
        if "CONFIG" in values:
            flags += _over_config(Path(values["CONFIG"]), handover)
        return [str(survey), *flags]

    def _field(self, name: str) -> str:
        fields = self._survey.fields()
        index = fields.lookupField(name)
        if index < 0:
            raise PlanningError(
                f"“{self.survey_name}” has no field “{name}”. Its fields are: {', '.join(fields.names())}."
            )
        return str(fields.at(index).name())


def _over_config(config: Path, handover: Handover) -> list[str]:
    """A config's layer and CRS describe the user's own file, and would misplace our copy of it."""
    try:
        text = config.read_bytes().replace(b"\0", b"")  # the keys are ASCII, even in UTF-16
    except OSError:
        return []  # the command reports it
    if not re.search(rb"(?:^|[\r\n])[^#\r\n]*\bx_column\W?\s*=", text):
        return [f"--layer={LAYER}", "--crs=EPSG:4326"]
    handover.feedback.pushWarning(
        f"Warning: {config.name} sets x_column, so positions come from those fields and not from the "
        "layer's geometry. Remove x_column and y_column to plan what the canvas shows."
    )
    return [f"--layer={LAYER}"]


def _seconds(minutes: str) -> str:
    try:
        return f"{60 * float(minutes):g}"
    except ValueError:
        raise PlanningError(f"“Endurance” must be a number of minutes, not “{minutes}”.") from None


def _is_set(value: object) -> bool:
    return not (value is None or value in ("", []) or (isinstance(value, QVariant) and value.isNull()))
