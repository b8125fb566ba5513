"""What the algorithms share: each runs the `loiterplan` command, and reports on it in the dialog."""

from __future__ import annotations

import os
import shlex
import tempfile
from pathlib import Path
from typing import Any

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingUtils,
)
from qgis.PyQt.QtCore import QCoreApplication, QThread
from qgis.PyQt.QtGui import QIcon

from . import command
from .command import PlanningError


class CommandAlgorithm(QgsProcessingAlgorithm):
    """Runs the subcommand of its own name. It has the parameter OUTPUT_FOLDER and the result MAP."""

    def read_request(self, parameters: dict[str, Any], context: QgsProcessingContext) -> None:
        """Runs on the thread that owns the project's layers."""
        raise NotImplementedError

    def arguments(self, scratch: Path, feedback: QgsProcessingFeedback) -> list[str]:
        raise NotImplementedError

    def results(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        folder: Path,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        raise NotImplementedError

    def reworded(self, text: str) -> list[str]:
        """What the command said, as lines for the log."""
        raise NotImplementedError

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(Path(__file__).with_name("icon.svg"))

    def createInstance(self) -> CommandAlgorithm:
        return type(self)()

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        try:
            setting = ProcessingConfig.getSetting(command.EXECUTABLE) or ""
            self._executable = str(command.find_executable(setting, os.environ))
            self.read_request(parameters, context)
        except PlanningError as error:
            raise QgsProcessingException(str(error)) from None
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        folder = Path(self.parameterAsString(parameters, "OUTPUT_FOLDER", context)).absolute()
        temporary = Path(QgsProcessingUtils.tempFolder()).absolute()
        with tempfile.TemporaryDirectory(prefix="loiterplan", dir=temporary) as scratch:
            try:
                arguments = self.arguments(Path(scratch), feedback)
                self._run(
                    [self._executable, self.name(), *arguments, "-o", str(folder)], Path(scratch), feedback
                )
                results = self.results(parameters, context, folder, feedback)
            except PlanningError as error:
                raise QgsProcessingException("\n".join(self.reworded(str(error)))) from None
        if temporary in folder.parents:
            feedback.pushWarning(
                "Warning: the files are in a temporary folder, which QGIS deletes when it closes. "
                "Choose an output folder to keep them."
            )
        if "Batch" in feedback.metaObject().className():
            del results["MAP"]  # QGIS's batch dialog breaks on any HTML result; the log names the map
        return {"OUTPUT_FOLDER": str(folder), **results}

    def _run(self, words: list[str], scratch: Path, feedback: QgsProcessingFeedback) -> None:
        stages = [""]

        def on_progress(percent: float, stage: str) -> None:
            feedback.setProgress(percent)
            if stage != stages[-1]:  # each change of text also goes into the log
                stages.append(stage)
                feedback.setProgressText(stage)

        def cancelled() -> bool:
            # Batch mode and qgis_process run on the main thread, where Cancel arrives as an event.
            if QThread.currentThread() == QCoreApplication.instance().thread():
                QCoreApplication.processEvents()
            return bool(feedback.isCanceled())

        feedback.pushCommandInfo(shlex.join(words))
        summary, remarks = command.run(words, scratch, on_progress, cancelled)
        for line in self.reworded("\n".join([*remarks, summary])):
            (feedback.pushWarning if line.startswith("Warning:") else feedback.pushInfo)(line)
        feedback.setProgress(100)
