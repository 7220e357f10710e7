"""Register the algorithms, and the setting that names the program."""

from typing import Any

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithms import ICON, Evaluate, Inspect, Locate, Risk
from .program import SETTING


class Provider(QgsProcessingProvider):  # type: ignore[misc]
    def id(self) -> str:
        return "evacsink"

    def name(self) -> str:
        return "evac-sink"

    def icon(self) -> Any:
        return QIcon(ICON)

    def load(self) -> bool:
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        ProcessingConfig.addSetting(
            Setting(self.name(), SETTING, "Path of the evac-sink program", "", valuetype=Setting.FILE)
        )
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(SETTING)

    def loadAlgorithms(self) -> None:
        for algorithm in (Risk, Locate, Evaluate, Inspect):
            self.addAlgorithm(algorithm())


class Plugin:
    """What QGIS loads. `qgis_process` calls only `initProcessing`."""

    def __init__(self) -> None:
        self._provider: Provider | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        QgsApplication.processingRegistry().removeProvider("evacsink")
        self._provider = None
