"""Registers the provider and its one setting with QGIS."""

from __future__ import annotations

from pathlib import Path

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithm import PlanAlgorithm
from .command import EXECUTABLE
from .debrief import DebriefAlgorithm


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "loiterplan"

    def name(self) -> str:
        return "loiterplan"

    def svgIconPath(self) -> str:
        return str(Path(__file__).with_name("icon.svg"))

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def load(self) -> bool:
        ProcessingConfig.setGroupIcon(self.name(), self.icon())
        setting = Setting(
            self.name(),
            EXECUTABLE,
            "loiterplan command",
            "",
            valuetype=Setting.FILE,
            # The stock validator would block every Processing option once the file had moved.
            validator=lambda path: True,
            placeholder=f"Leave blank to use {EXECUTABLE} or PATH",
        )
        ProcessingConfig.addSetting(setting)
        setting.read()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(EXECUTABLE)

    def loadAlgorithms(self) -> None:
        self.addAlgorithm(PlanAlgorithm())
        self.addAlgorithm(DebriefAlgorithm())


class Plugin:
    """QGIS calls `initGui`; `qgis_process` calls `initProcessing` alone."""

    def __init__(self) -> None:
        self._provider: Provider | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("loiterplan")
            self._provider = None
