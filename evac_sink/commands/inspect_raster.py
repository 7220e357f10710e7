"""Describe a raster as the product sees it."""

import numpy as np

from evac_sink.files.read.local import Source
from evac_sink.files.read.reader import Reader
from evac_sink.gis.plane import Plane
from evac_sink.gis.rasters import cell_sides_m
from evac_sink.model.arrays import Floats
from evac_sink.report.view import Summary

_MOST_CELLS = 16_000_000
ADVICE = (
    "Give it as --hazard for depths, with --hazard-time seconds, minutes or hours if its cells hold times; "
    "as --people for counts; or as --elevation for heights. Put your layers in place of the capitals."
)


def describe_raster(source: Source, reader: Reader) -> Summary:
    """Give a raster the keys of a layer, with its bands as fields."""
    with reader.raster_file(source) as file:
        raster = file.middle(_MOST_CELLS)
    grid, (columns, rows) = raster.grid, raster.size
    middle, code = grid.lonlat(grid.size[None] / 2), grid.crs.to_authority()
    notes = list(raster.notes)
    if (raster.size < grid.size).any():
        notes.append(f"The bands' figures are those of the {columns:,} by {rows:,} cells in its middle.")
    return {
        "name": source.path.stem,
        "features": grid.size.prod(),
        "geometry": ["raster"],
        "crs": f"{grid.crs.name} ({':'.join(code)})" if code else grid.crs.name,
        "lon": middle[0, 0],
        "lat": middle[0, 1],
        "raster": {
            "columns": grid.size[0],
            "rows": grid.size[1],
            "cell_m": cell_sides_m(raster, Plane(middle)).tolist(),
        },
        "fields": [_band(*band) for band in zip(raster.bands, raster.units, raster.values, strict=True)],
        "notes": notes,
        "problems": [],
    }


def _band(name: str, unit: str, values: Floats) -> Summary:
    known = values[np.isfinite(values)]
    found = {"name": name, "unit": unit or None, "empty": values.size - known.size}
    if not known.size:
        return found | {"distinct": 0, "examples": []}
    return found | {
        "total": known.sum(),
        "least": known.min(),
        "most": known.max(),
        "zeros": (known == 0).sum(),
    }
