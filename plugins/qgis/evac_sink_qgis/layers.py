"""Hand vector layers to the program as files."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsVectorFileWriter,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QVariant

_ID, _SHAPE = "qgis_feature_id", "qgis_geometry"


@dataclass(frozen=True)
class Export:
    """A layer as a file. Only a raster has bands."""

    file: str
    name: str
    fields: tuple[str, ...] = ()
    bands: int = 0
    #: Whether its bands lie along an axis of NetCDF, whose times the program reads.
    is_timed: bool = False

    def __str__(self) -> str:
        return self.file


def require_crs(name: str, crs: Any) -> None:
    if not crs.isValid():
        raise QgsProcessingException(
            f'The layer "{name}" has no CRS. Set one in its Properties, under Source.'
        )


def free_stem(name: str, folder: Path, ending: str) -> str:
    """Call a file after its layer, since the program's messages and scenarios are named after files."""
    stem = re.sub(r"\W+", "_", name).strip("_")[:60] or "layer"
    while (folder / f"{stem}{ending}").exists():
        stem += "_2"
    return stem


def export(source: Any, folder: Path, feedback: Any) -> Export:
    """Write what QGIS shows of a layer, with its filter, selection and edits."""
    name = source.sourceName()
    require_crs(name, source.sourceCrs())
    stem, fields = free_stem(name, folder, "_layer.gpkg"), QgsFields()
    path = folder / f"{stem}_layer.gpkg"
    fields.append(QgsField(_ID, QVariant.LongLong))
    for field in source.fields():
        fields.append(QgsField(field.name(), field.type()))
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName, options.fileEncoding = "GPKG", stem, "UTF-8"
    options.layerOptions = [f"FID={_ID}", f"GEOMETRY_NAME={_SHAPE}", "SPATIAL_INDEX=NO"]
    writer = QgsVectorFileWriter.create(
        str(path),
        fields,
        QgsWkbTypes.Type.Unknown,
        source.sourceCrs(),
        QgsCoordinateTransformContext(),
        options,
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
                f'The layer "{name}" could not be handed over: {writer.errorMessage()}'
            )
    del writer  # Closes the file.
    return Export(path.name, name, fields=tuple(source.fields().names()))
