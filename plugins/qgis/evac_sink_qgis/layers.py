"""Carry layers between QGIS and the files that the program reads and writes."""

import re
import sqlite3
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import qgis.utils
from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QTimer, QVariant
from qgis.PyQt.QtXml import QDomDocument

_ID, _SHAPE = "qgis_feature_id", "qgis_geometry"
# QGIS does not keep a post-processor's Python half alive.
_stylists: list[Any] = []


def export(source: Any, folder: Path, context: Any, feedback: Any) -> str:
    """Write what QGIS shows of a layer, with its filter, selection and edits, and return the file's name."""
    if not source.sourceCrs().isValid():
        raise QgsProcessingException(
            f'The layer "{source.sourceName()}" has no CRS. Set one in its Properties, under Source.'
        )
    # The program's messages name files, so each is called after its layer.
    stem = re.sub(r"\W+", "_", source.sourceName()).strip("_")[:60] or "layer"
    while (folder / f"{stem}_layer.gpkg").exists():
        stem += "_2"
    path, fields = folder / f"{stem}_layer.gpkg", QgsFields()
    fields.append(QgsField(_ID, QVariant.LongLong))
    for field in source.fields():
        fields.append(QgsField(field.name(), field.type()))
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName, options.fileEncoding = "GPKG", stem, "UTF-8"
    options.layerOptions = [f"FID={_ID}", f"GEOMETRY_NAME={_SHAPE}", "SPATIAL_INDEX=NO"]
    writer = QgsVectorFileWriter.create(
        str(path), fields, QgsWkbTypes.Type.Unknown, source.sourceCrs(), context.transformContext(), options
    )
    # The program mends invalid shapes, and counts whoever is on them; QGIS would stop, or skip them.
    for feature in source.getFeatures(
        QgsFeatureRequest(), QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    ):
        if feedback.isCanceled():
            break
        copy = QgsFeature(fields)
        copy.setGeometry(feature.geometry())
        copy.setAttributes([feature.id(), *feature.attributes()])
        if writer.hasError() or not writer.addFeature(copy):
            raise QgsProcessingException(
                f'The layer "{source.sourceName()}" could not be handed over: {writer.errorMessage()}'
            )
    del writer  # Closes the file.
    return path.name


def result_layer(package: Path, name: str) -> Any:
    layer = QgsVectorLayer(f"{package}|layername={name}", name, "ogr")
    if not layer.isValid():
        raise QgsProcessingException(f"evac-sink wrote no layer {name}. Is the plugin from the same release?")
    return layer


def deliver(algorithm: Any, output: str, package: Path, name: str, parameters: Any, context: Any) -> Any:
    """Copy one of the program's layers to an output, to be loaded with the program's style."""
    layer, fields = result_layer(package, name), QgsFields()
    for field in list(layer.fields())[1:]:  # The first is the GeoPackage's own row number.
        fields.append(field)
    sink, destination = algorithm.parameterAsSink(
        parameters, output, context, fields, layer.wkbType(), layer.crs()
    )
    if sink is None:
        return None
    for feature in layer.getFeatures():
        feature.setAttributes(feature.attributes()[1:])
        if not sink.addFeature(feature):
            raise QgsProcessingException(f"{destination} could not be written: {sink.lastError()}")
    if context.willLoadLayerOnCompletion(destination):
        with closing(sqlite3.connect(package)) as database:
            (qml,) = database.execute(
                "SELECT styleQML FROM layer_styles WHERE f_table_name = ?", (name,)
            ).fetchone()
        _stylists.append(_Stylist(qml, name))
        context.layerToLoadOnCompletionDetails(destination).setPostProcessor(_stylists[-1])
    return destination


class _Stylist(QgsProcessingLayerPostProcessorInterface):  # type: ignore[misc]
    """Styles a loaded layer, and stacks the results so that none hides a more important one."""

    _BOTTOM_UP = ("people", "roads", "candidates", "trouble", "sinks")

    def __init__(self, qml: str, name: str) -> None:
        super().__init__()
        self._qml, self._name = qml, name

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        document = QDomDocument()
        document.setContent(self._qml)
        layer.importNamedStyle(document)
        layer.triggerRepaint()
        if qgis.utils.iface is not None:  # The layer joins the window's tree only after this call.
            QTimer.singleShot(20 * self._BOTTOM_UP.index(self._name), partial(_lift, layer.id()))


def _lift(layer_id: str) -> None:
    node = QgsProject.instance().layerTreeRoot().findLayer(layer_id)
    if node is not None:
        group = node.parent()
        group.insertChildNode(0, node.clone())
        group.removeChildNode(node)
