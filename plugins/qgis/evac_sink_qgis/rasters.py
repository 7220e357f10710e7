"""Hand raster layers to the program, as their own files wherever it reads those."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal  # type: ignore[import-not-found]
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingException

from .layers import Export, free_stem, require_crs

#: The program checks these files itself. A copy would hide a shifted row, or lose an axis of time.
_READ_IN_PLACE = {
    "GTiff": (".tif", ".tiff"),
    "AAIGrid": (".asc", ".txt"),
    "EHdr": (".flt", ".bil"),
    "netCDF": (".nc", ".nc4"),
    "SRTMHGT": (".hgt",),
}
_MOST_COPIED_CELLS = 100_000_000
_STRIP_ROWS = 256
_SAVE_IT = "Save the part around your roads as a GeoTIFF, with Export > Save As, and use that."


def export(layer: Any, folder: Path, feedback: Any) -> Export:
    """Name the layer's own file, or else copy it with the CRS and NoData that it has in QGIS."""
    name = layer.name()
    try:
        dataset = gdal.Open(layer.source()) if layer.providerType() == "gdal" else None
        if dataset is None:
            raise QgsProcessingException(f'The layer "{name}" is not a raster file. {_SAVE_IT}')
        own, bands = _own_file(layer.source(), dataset.GetDriver().ShortName), _bands(dataset)
        # The program knows NetCDF's degrees, which QGIS shows with no CRS.
        is_placed = layer.crs().isValid() or dataset.GetDriver().ShortName == "netCDF"
        if own and is_placed and not _is_overridden(layer):
            return Export(
                own, name, bands=len(bands), is_timed=bool(dataset.GetMetadataItem("NETCDF_DIM_EXTRA"))
            )
        require_crs(name, layer.crs())
        path = folder / f"{free_stem(name, folder, '.tif')}.tif"
        _copy(layer, dataset, path, feedback)
    except RuntimeError as error:
        raise QgsProcessingException(f'The layer "{name}" could not be handed over: {error}') from None
    return Export(path.name, name, bands=len(bands))


def _own_file(source: str, driver: str) -> str | None:
    """Write a source of GDAL's as the program names it, if it can read that."""
    variable = re.fullmatch(r'NETCDF:"?(.+?)"?:([^:"]+)', source, re.IGNORECASE)
    member = re.fullmatch(r"/vsizip/(.+?\.zip)/(.+)", source, re.IGNORECASE)
    file, part = named.groups() if (named := variable or member) else (source, None)
    fits = Path(member[2] if member else file).suffix.lower() in _READ_IN_PLACE.get(driver, ())
    return f"{Path(file).absolute()}{f':{part}' * bool(part)}" if fits and Path(file).is_file() else None


def _bands(dataset: Any) -> list[int]:
    """Number the bands that hold values. An alpha band is a mask."""
    numbers = range(1, dataset.RasterCount + 1)
    return [n for n in numbers if dataset.GetRasterBand(n).GetColorInterpretation() != gdal.GCI_AlphaBand]


def _is_overridden(layer: Any) -> bool:
    provider = layer.dataProvider()
    return layer.crs() != provider.crs() or any(
        provider.userNoDataValues(band) or _ignores_nodata(provider, band)
        for band in range(1, layer.bandCount() + 1)
    )


def _ignores_nodata(provider: Any, band: int) -> bool:
    return bool(provider.sourceHasNoDataValue(band) and not provider.useSourceNoDataValue(band))


def _copy(layer: Any, dataset: Any, path: Path, feedback: Any) -> None:
    """Copy every cell on its own grid. Resampling or cropping could turn wet ground into safe ground."""
    columns, rows, bands = dataset.RasterXSize, dataset.RasterYSize, len(_bands(dataset))
    grid, provider = dataset.GetGeoTransform(can_return_null=True), layer.dataProvider()
    if grid is None or not 0 < columns * rows * bands <= _MOST_COPIED_CELLS:
        cause = "has no regular grid" if grid is None or not bands else "is too large to copy"
        raise QgsProcessingException(f'The layer "{layer.name()}" {cause}. {_SAVE_IT}')
    options = ["COMPRESS=DEFLATE", "ZLEVEL=1", "TILED=YES", "INTERLEAVE=BAND"]
    copy = gdal.GetDriverByName("GTiff").Create(str(path), columns, rows, bands, gdal.GDT_Float64, options)
    _check(copy is not None)
    copy.SetGeoTransform(grid)
    copy.SetProjection(layer.crs().toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL))
    for position, number in enumerate(_bands(dataset), start=1):
        band, target = dataset.GetRasterBand(number), copy.GetRasterBand(position)
        target.SetDescription(band.GetDescription())
        target.SetUnitType(band.GetUnitType())
        target.SetNoDataValue(np.nan)
        if provider.userNoDataValues(number):
            feedback.pushWarning(
                f'Warning: "{layer.name()}" has additional NoData values in its Properties, under '
                "Transparency. Such cells are read as empty: never reached, of no height, or holding nobody."
            )
        for top in range(0, rows, _STRIP_ROWS):
            if feedback.isCanceled():
                return
            window = (0, top, columns, min(_STRIP_ROWS, rows - top))
            _check(target.WriteArray(_values(band, provider, number, window), 0, top) == gdal.CE_None)
        _check(target.FlushCache() in (None, gdal.CE_None))


def _values(band: Any, provider: Any, number: int, window: tuple[int, int, int, int]) -> Any:
    stored, valid = band.ReadAsArray(*window), band.GetMaskBand().ReadAsArray(*window)
    _check(stored is not None and valid is not None)
    values = stored.astype(float) * (band.GetScale() or 1) + (band.GetOffset() or 0)
    empty = (valid == 0) & (not _ignores_nodata(provider, number))
    for span in provider.userNoDataValues(number):
        empty |= ~(values < span.min()) & ~(values > span.max())  # An open end is NaN.
    return np.where(empty, np.nan, values)


def _check(succeeded: bool) -> None:
    """Raise as GDAL does, since whether it does so itself is a setting that all of QGIS shares."""
    if not succeeded:
        raise RuntimeError(gdal.GetLastErrorMsg())
