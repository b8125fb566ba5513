"""The algorithm `loiterplan:plan`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputFile,
    QgsProcessingOutputHtml,
    QgsProcessingOutputNumber,
)

from .base import CommandAlgorithm
from .handover import Handover
from .parameters import definitions
from .placing import Placer
from .request import Request
from .results import deliver
from .wording import for_dialog

_HELP = """\
Plans flights for fixed-wing aircraft that gather data from a layer of ground sensors.
The <b>monitor</b> mission gives each aircraft a ring, on which it hears its sensors again and again. \
The <b>collect</b> mission tours the site and empties every sensor once, in as many flights as it takes.
Only the survey and the output folder are needed. Anything left blank comes from the config file or the \
defaults, and the log lists what was assumed.
Before you fly, set <b>Home</b>, <b>Terrain</b>, <b>Wind</b> and any <b>No-fly zones</b>, and read the \
warnings in the log.
The output folder receives a mission for each flight, the schedule, and a briefing map that opens \
from the Results Viewer.
It runs the <b>loiterplan</b> command, which is installed apart from QGIS. Choose it under \
Settings &gt; Options &gt; Processing &gt; Providers. Its first run compiles for about 15 seconds."""


class PlanAlgorithm(CommandAlgorithm):
    def name(self) -> str:
        return "plan"

    def displayName(self) -> str:
        return "Plan loiter missions"

    def shortHelpString(self) -> str:
        return _HELP

    def tags(self) -> list[str]:
        return ["uav", "drone", "sensor", "orbit", "flight", "ardupilot", "px4"]

    def initAlgorithm(self, configuration: object = None) -> None:
        for parameter in definitions():
            self.addParameter(parameter)
        self.addOutput(QgsProcessingOutputHtml("MAP", "Briefing map"))
        self.addOutput(QgsProcessingOutputFile("PLAN", "Plan (plan.json)"))
        self.addOutput(QgsProcessingOutputNumber("FLEET_SIZE", "Aircraft planned"))
        self.addOutput(QgsProcessingOutputNumber("FLIGHT_COUNT", "Flights planned"))
        self.addOutput(QgsProcessingOutputNumber("SERVED", "Sensors served"))
        self.addOutput(QgsProcessingOutputNumber("UNSERVED", "Sensors not served"))

    def read_request(self, parameters: dict[str, Any], context: QgsProcessingContext) -> None:
        self._placer = Placer(context)
        self._request = Request(self, parameters, context)

    def arguments(self, scratch: Path, feedback: QgsProcessingFeedback) -> list[str]:
        self._handover = Handover(scratch, self._placer, feedback)
        return self._request.arguments(self._handover)

    def results(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        folder: Path,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        results = deliver(self, parameters, context, folder, self._request.survey_name)
        if results["UNSERVED"]:
            feedback.pushWarning(
                f"Warning: {results['UNSERVED']} of {results['SERVED'] + results['UNSERVED']} sensors are "
                "not served. They are drawn as black crosses, and unserved_reason says why."
            )
        return results

    def reworded(self, text: str) -> list[str]:
        return for_dialog(text, self._handover.layer_names)
