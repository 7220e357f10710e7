"""Bring the program's layers into QGIS, styled and stacked, and read figures from them."""

import sqlite3
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import qgis.utils
from qgis import core
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtXml import QDomDocument

from .inputs import Call

_Type, _Shape = core.QgsProcessing.SourceType, core.QgsWkbTypes.Type
_SHAPES = {_Type.TypeVectorLine: _Shape.LineString, _Type.TypeVectorPolygon: _Shape.MultiPolygon}
_BOTTOM_UP = (
    "districts",
    "people",
    "roads",
    "improvements",
    "candidates",
    "trouble",
    "exits",
    "signs",
    "sinks",
)
# QGIS does not keep a post-processor's Python half alive.
_stylists: list[Any] = []


@dataclass(frozen=True)
class Output:
    """One of the program's layers, as an output of an algorithm."""

    name: str
    layer: str
    label: str
    kind: Any
    #: Whether many plans have none of it. It is then written empty, and not loaded.
    occasional: bool = False
    #: Keeps the features of this `kind`, since a layer of QGIS cannot hold both points and lines.
    only: str = ""


class Package:
    """The GeoPackage that the program wrote."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with closing(sqlite3.connect(path)) as database:
            self._styles = dict(database.execute("SELECT f_table_name, styleQML FROM layer_styles"))

    def _layer(self, name: str) -> Any:
        layer = core.QgsVectorLayer(f"{self._path}|layername={name}", name, "ogr")
        if not layer.isValid():
            raise core.QgsProcessingException(
                f"evac-sink wrote no layer {name}. Is the plugin from the same release?"
            )
        return layer

    def values(self, name: str, field: str) -> list[Any]:
        """Return a field's values, but for the empty ones."""
        layer = self._layer(name)
        found = [row[field] for row in layer.getFeatures()] if field in layer.fields().names() else []
        return [value for value in found if value not in (None, core.NULL)]

    def worst_total(self, prefix: str) -> float | None:
        """Add up the people's fields PREFIX_SCENARIO, and return the largest sum, if there is any."""
        names = self._layer("people").fields().names()
        own = names[: names.index("source_id")]  # The rest are the user's.
        fields = [prefix + name.removeprefix("first_s") for name in own if name.startswith("first_s_")]
        ours = ("left_out", "caught_at", "caught_lon", "caught_lat")  # A scenario's then ends in _.
        fields = [field + "_" * (field.lower() in ours) for field in fields]
        return max((sum(self.values("people", field)) for field in fields if field in own), default=None)

    def deliver(self, outputs: Sequence[Output], call: Call) -> dict[str, str]:
        """Copy layers to the outputs that were asked for, to be loaded with the program's styles."""
        delivered: dict[str, str] = {}
        stack: dict[str, str] = {}
        for output in outputs:
            if not call.parameters.get(output.name) or not (destination := self._copy(output, call)):
                continue
            delivered[output.name] = destination
            if output.layer in self._styles and call.context.willLoadLayerOnCompletion(destination):
                _stylists.append(_Stylist(self._styles[output.layer], output.layer, stack))
                call.context.layerToLoadOnCompletionDetails(destination).setPostProcessor(_stylists[-1])
        return delivered

    def _copy(self, output: Output, call: Call) -> str | None:
        # Even an absent layer is written, or an earlier plan's signs would stay in the file.
        absent = output.occasional and output.layer not in self._styles
        layer, fields = self._layer("roads" if absent else output.layer), core.QgsFields()
        features = [] if absent else list(layer.getFeatures())
        features = [own for own in features if not output.only or own["kind"] == output.only]
        for field in [] if absent else list(layer.fields())[1:]:  # The first is the file's own row number.
            fields.append(field)
        target = call.parameters[output.name]
        if output.occasional and not features and isinstance(target, core.QgsProcessingOutputLayerDefinition):
            target = core.QgsProcessingOutputLayerDefinition(target)
            target.destinationProject = None
        shape = _one_shape(features) or _SHAPES.get(output.kind, _Shape.Point)
        sink, destination = call.algorithm.parameterAsSink(
            {output.name: target}, output.name, call.context, fields, shape, layer.crs()
        )
        if sink is None:
            return None
        for feature in features:
            feature.setAttributes(feature.attributes()[1:])
            if not sink.addFeature(feature):
                raise core.QgsProcessingException(f"{destination} could not be written: {sink.lastError()}")
        return str(destination)


def _one_shape(features: list[Any]) -> Any:
    """Return the features' type of geometry. A layer has only one, so a mixture is turned into points."""
    drawn = [feature for feature in features if feature.hasGeometry()]
    if len({feature.geometry().wkbType() for feature in drawn}) > 1:
        mixed = len({feature.geometry().type() for feature in drawn}) > 1
        for feature in drawn:
            geometry = feature.geometry()
            if mixed and geometry.type() != core.QgsWkbTypes.GeometryType.PointGeometry:
                # An invalid polygon may have no inner point.
                geometry = geometry.pointOnSurface() or geometry.centroid()
            geometry.convertToMultiType()
            feature.setGeometry(geometry)
    return drawn[0].geometry().wkbType() if drawn else None


class _Stylist(core.QgsProcessingLayerPostProcessorInterface):  # type: ignore[misc]
    """Styles a loaded layer, and adds it to the `stack` of its run's layers."""

    def __init__(self, qml: str, name: str, stack: dict[str, str]) -> None:
        super().__init__()
        self._qml, self._name, self._stack = qml, name, stack

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        document = QDomDocument()
        document.setContent(self._qml)
        layer.importNamedStyle(document)
        # The style of a mixture also has rules for the polygons, which are points by now.
        root, kind = layer.renderer().rootRule(), core.QgsSymbol.defaultSymbol(layer.geometryType()).type()
        for rule in [rule for rule in root.children() if rule.symbol().type() != kind]:
            root.removeChild(rule)
        layer.emitStyleChanged()
        layer.triggerRepaint()
        self._stack[layer.id()] = self._name
        if qgis.utils.iface is not None:  # The layer may join the window's tree only after this call.
            QTimer.singleShot(0, partial(_restack, self._stack))


def _restack(stack: dict[str, str]) -> None:
    """Order the results so that none hides a more important one."""
    for layer_id in sorted(stack, key=lambda own: _BOTTOM_UP.index(stack[own])):
        node = core.QgsProject.instance().layerTreeRoot().findLayer(layer_id)
        if node is not None:
            group = node.parent()
            group.insertChildNode(0, node.clone())
            group.removeChildNode(node)
