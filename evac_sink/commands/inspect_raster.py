"""Describe a raster as the product sees it, and find the options with which it is read."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyproj

from evac_sink.files.cells import Cells
from evac_sink.files.durations import UNITS_S, unit_in
from evac_sink.files.raster import Raster
from evac_sink.files.read.rasters.entry import RasterEntry
from evac_sink.files.read.rasters.frames import Frames, frame_names, numbering
from evac_sink.files.read.rasters.windows import RasterFile
from evac_sink.gis.rasters.masks import doubts_about, drop_negative_masks
from evac_sink.gis.rasters.units import AREAS_M2, COUNTS, DEPTHS, HEIGHTS, OPTION_OF, TIMES, hint, stated_unit
from evac_sink.report.view import Summary

_MOST_CELLS = 16_000_000
#: What a name suggests that the cells hold. The first that fits is taken, and depths if none does.
_NAMES = {
    TIMES: r"arriv|time|ignit|\btoa\b|\b(seconds|minutes|hours)\b",
    DEPTHS: r"depth|flood|inund|wave|hazard|water|max height",
    COUNTS: r"pop|\bppp\b|resid|people|densit",
    HEIGHTS: r"\b(dem|dtm|dsm|hgt)\b|elev|terrain|ground|srtm|topo|height",
}


def runs_of_frames(entries: Sequence[RasterEntry]) -> list[list[RasterEntry]]:
    """Group the rasters that are numbered alike and lie on one grid. Any other stands alone."""
    alike: dict[tuple[str, str | None], list[RasterEntry]] = {}
    for entry, name in zip(entries, frame_names(entries), strict=True):
        alike.setdefault((re.sub(r"\d+(\.\d+)?", "#", name), entry.variable), []).append(entry)
    runs = []
    for own in alike.values():
        is_run = len(own) > 1 and numbering(frame_names(own)) is not None
        if is_run:
            with own[0].dataset() as first, own[-1].dataset() as last:
                is_run = first.transform == last.transform
        runs += [own] if is_run else [[entry] for entry in own]
    return runs


def describe_raster(run: Sequence[RasterEntry], name: str, given: str, crs: pyproj.CRS | None) -> Summary:
    """Give a raster, or a run of frames, the keys of a layer, with its bands as fields.

    `given` is how the user would name it.
    """
    with run[0].opened(crs) as file:
        frames = _frames(run, file)
        window = file.grid.middle(_MOST_CELLS / (1 if frames else len(file.bands)))
        raster = None if frames else file.read(window)
        step = frames and (frames["option"] if file.time_axis and file.time_axis.unit else 1.0)
    if raster is None:
        flood = Frames(run, given, step or 1.0, crs).flood(window, 0.0, lambda _: None)
        raster, bands = flood.arrival, {"greatest depth": flood.deepest}
    else:
        bands = dict(zip(raster.bands, raster.values, strict=True))
    grid, (columns, rows), unit = raster.grid, raster.size, stated_unit(raster)
    (lon, lat), code, notes = grid.lonlat(grid.size[None] / 2)[0], grid.crs.to_authority(), list(raster.notes)
    if (raster.size < grid.size).any():
        notes.append(f"The bands' figures are those of the {columns:,} by {rows:,} cells in its middle.")
    # Of several bands, times are the likeliest to be wanted.
    kinds = [DEPTHS if frames else _holds(raster, band) for band in range(len(bands))]
    band = kinds.index(TIMES) if TIMES in kinds else 0
    holds, values = kinds[band], list(bands.values())[band]
    doubts = drop_negative_masks(values, holds)
    fields = [_band(label, raster.units[at], own) for at, (label, own) in enumerate(bands.items())]
    doubts += doubts_about(values, holds)
    named = f"{given}:{raster.bands[band]}" if len(bands) > 1 and holds != COUNTS else given
    options, advice = _options(raster, band, holds, values, frames)
    options |= dict(doubt.option for doubt in doubts if doubt.option)
    return {
        "name": name,
        "features": grid.size.prod(),
        "geometry": ["raster"],
        "crs": f"{grid.crs.name} ({':'.join(code)})" if code else grid.crs.name,
        "lon": lon,
        "lat": lat,
        "raster": {
            "columns": grid.size[0],
            "rows": grid.size[1],
            "cell_m": raster.cell_sides_m.tolist(),
            "holds": holds,
            "unit": unit,
            "frames": frames,
            "doubts": [{"kind": d.kind, "value": d.value, "sentence": d.sentence} for d in doubts],
            "options": {OPTION_OF[holds]: named} | options,
            "advice": f"Its cells are taken for {holds}, going by its names. {advice}".strip(),
        },
        "fields": fields,
        "notes": notes,
        "problems": [],
    }


def _frames(run: Sequence[RasterEntry], file: RasterFile) -> Summary | None:
    """Count the frames, and say what times them: the value for --hazard-frames, or None if nothing does."""
    axis, count = file.time_axis, len(run) * len(file.bands)
    names = numbering(frame_names(run) if len(run) > 1 else list(file.bands.values()))
    if axis and count > 1:
        span = {
            "first": axis.values[0],
            "last": axis.values[-1] if len(run) == 1 else None,
            "unit": axis.unit,
        }
        return {"count": count, **span, "since": axis.since, "option": axis.since or axis.unit}
    is_named = names and (len(run) > 1 or (count > 1 and names.unit) or count > 24)
    if not names or not is_named or (len(run) > 1 and len(file.bands) > 1):
        return None
    numbers = np.sort(names.numbers[:, -1])
    # Numbers that rise by one only count the frames.
    is_time = names.numbers.shape[1] == 1 and (names.unit or np.diff(numbers).min() != 1)
    option = (names.unit or "seconds") if is_time else None
    return {
        "count": count,
        "first": numbers[0],
        "last": numbers[-1],
        "unit": names.unit,
        "since": None,
        "option": option,
    }


def _holds(raster: Raster, band: int) -> str:
    unit = stated_unit(raster, band)
    if unit in UNITS_S or unit in AREAS_M2:
        return TIMES if unit in UNITS_S else COUNTS
    for name in (raster.bands[band], re.split(r"[/\\]", raster.title)[-1]):
        words = re.sub(r"[\W_\d]+", " ", name.lower())
        if found := [holds for holds, pattern in _NAMES.items() if re.search(pattern, words)]:
            return DEPTHS if found[0] == TIMES and unit else found[0]
    return DEPTHS


def _options(
    raster: Raster, band: int, holds: str, values: Cells, frames: Summary | None
) -> tuple[dict[str, Any], str]:
    """Return the options that the raster needs, and what to check in them."""
    stated = stated_unit(raster, band)
    if frames:
        option, check = frames["option"], "Check that --hazard-frames gives the true times."
        if frames["since"]:
            check = "Put the time of the alarm in --hazard-frames."
        return {
            "hazard_frames": option or "STEP"
        }, check if option else "Put the time between frames in place of STEP."
    if holds == TIMES:
        words = re.sub(r"[\W_\d]+", " ", f"{raster.bands[band]} {raster.title.rpartition('/')[2]}").split()
        named = stated or next(filter(None, map(unit_in, words)), None)
        latest = np.nanpercentile(values, 25) if np.isfinite(values).any() else 0
        unit = named or ("seconds" if latest > 200 else "minutes" if latest > 1 else "hours")
        zero = {"hazard_zero": "wet"} if (values == 0).any() else {}
        check = "Check the unit in --hazard-time. " * (
            not stated
        ) + "If 0 means never, give --hazard-zero dry." * bool(zero)
        return {"hazard_time": unit} | zero, check
    if not stated and (found := hint(raster, holds, band)):
        return {"raster_unit": found[0]}, f"Check --raster-unit: the file states none, and {found[1]}."
    return {}, "Add --hazard-time, to count who is caught." * (holds == DEPTHS)


def _band(name: str, unit: str, values: Cells) -> Summary:
    known = values[np.isfinite(values)].astype(float)
    found = {"name": name, "unit": unit or None, "empty": values.size - known.size}
    if not known.size:
        return found | {"distinct": 0, "examples": []}
    return found | {
        "total": known.sum(),
        "least": known.min(),
        "most": known.max(),
        "zeros": (known == 0).sum(),
    }
