"""The algorithm `loiterplan:debrief`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputFile,
    QgsProcessingOutputHtml,
    QgsProcessingOutputNumber,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterString,
)

from .base import CommandAlgorithm
from .command import PlanningError
from .parameters import Output, sink
from .results import deliver_layer, read_rows
from .styles import Styler
from .wording import with_field_names, without_tables

_HELP = """\
Compares what was flown and heard with a plan, and prepares the next flight.
Give the plan's <b>plan.json</b> and the autopilot's log of each flight. With the <b>Gateway log</b> it also \
says what was received, and measures how far the radio link was from its model.
To plan what is left, run <b>Plan loiter missions</b> for the mission collect, \
with the remaining sensors as the survey and calibration.toml as the config file."""
# flag: label
_FIELDS = {"--log": "Flight logs", "--flight": "Flight ids", "--received": "Gateway log"}
_REMAINING = Output("REMAINING", "Remaining sensors", is_point=True)


class DebriefAlgorithm(CommandAlgorithm):
    def name(self) -> str:
        return "debrief"

    def displayName(self) -> str:
        return "Debrief flights"

    def shortHelpString(self) -> str:
        return _HELP

    def tags(self) -> list[str]:
        return ["uav", "drone", "sensor", "log", "flight", "calibration"]

    def initAlgorithm(self, configuration: object = None) -> None:
        for parameter, text in [
            (
                QgsProcessingParameterFile("PLAN", "Plan (plan.json)", extension="json"),
                "From the output folder of the plan that was flown.",
            ),
            (
                QgsProcessingParameterMultipleLayers(
                    "LOGS", _FIELDS["--log"], QgsProcessing.SourceType.TypeFile
                ),
                "One for each flight: ArduPilot .BIN, PX4 .ulg, or a ground station's .tlog.",
            ),
            (
                QgsProcessingParameterString("FLIGHT_IDS", _FIELDS["--flight"], optional=True),
                "The flight of each log, in their order, with commas between. Blank: found from the logs.",
            ),
            (
                QgsProcessingParameterFile("RECEIVED", _FIELDS["--received"], optional=True),
                "CSV or JSON lines. Without it, the debrief knows only what was in reach.",
            ),
            (
                QgsProcessingParameterFolderDestination("OUTPUT_FOLDER", "Output folder"),
                "Receives the debrief, its map, the remaining survey and the calibration.",
            ),
            (sink(_REMAINING), "The sensors with data left, as a survey for the next plan."),
        ]:
            parameter.setHelp(text)
            self.addParameter(parameter)
        self.addOutput(QgsProcessingOutputHtml("MAP", "Debrief map"))
        self.addOutput(QgsProcessingOutputFile("DEBRIEF", "Debrief (debrief.json)"))
        self.addOutput(QgsProcessingOutputFile("CALIBRATION", "Calibration (calibration.toml)"))
        self.addOutput(QgsProcessingOutputNumber("SENSORS_LEFT", "Sensors with data left"))

    def read_request(self, parameters: dict[str, Any], context: QgsProcessingContext) -> None:
        plan, received, ids = (
            self.parameterAsString(parameters, n, context) for n in ("PLAN", "RECEIVED", "FLIGHT_IDS")
        )
        logs = self.parameterAsFileList(parameters, "LOGS", context)
        if not logs:
            raise PlanningError(f"Choose at least one file under “{_FIELDS['--log']}”.")
        # The command runs in another folder, so the paths are made absolute.
        self._arguments = [
            str(Path(plan).absolute()),
            *(f"--flight={flight}" for flight in ids.replace(",", " ").split()),
            *(f"--log={Path(log).absolute()}" for log in logs),
            *([f"--received={Path(received).absolute()}"] if received else []),
        ]

    def arguments(self, scratch: Path, feedback: QgsProcessingFeedback) -> list[str]:
        return self._arguments

    def results(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        folder: Path,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        rows = read_rows(folder / "remaining.geojson")
        return {
            "MAP": str(folder / "debrief.html"),
            "DEBRIEF": str(folder / "debrief.json"),
            "CALIBRATION": str(folder / "calibration.toml"),
            "SENSORS_LEFT": len(rows),
            **deliver_layer(self, parameters, context, _REMAINING, rows, "", Styler("remaining", {})),
        }

    def reworded(self, text: str) -> list[str]:
        return list(without_tables(with_field_names(text, _FIELDS)))
