"""From options to checked rasters: the hazard's times, the ground's heights, and people in cells."""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import shapely

from evac_sink.files.cells import Cells, NoData
from evac_sink.files.durations import UNITS_S, unit_in, unit_named
from evac_sink.files.layer import Layer
from evac_sink.files.raster import Grid, Raster, Window
from evac_sink.files.read.rasters.entry import RasterEntry
from evac_sink.files.read.rasters.frames import Frames
from evac_sink.files.read.reader import Rasters, Reader
from evac_sink.files.tiles import FINEST, GREATEST, LEAST, Tile, fill_gaps, mosaic
from evac_sink.gis.plane import Plane
from evac_sink.gis.rasters.masks import Doubt, doubts_about, drop_negative_masks
from evac_sink.gis.rasters.units import (
    AREAS_M2,
    COUNTS,
    DEPTHS,
    HEIGHTS,
    LENGTHS_M,
    OPTION_OF,
    TIMES,
    settled_unit,
    stated_unit,
)
from evac_sink.model import progress
from evac_sink.model.arrays import Floats
from evac_sink.model.errors import InputError, counted
from evac_sink.options.declaration import Options


def with_own_clock(options: Options, hazard: Sequence[Rasters], reader: Reader) -> Options:
    """Take frames that their file times as if --hazard-frames had named that unit."""
    if (
        options.hazard_time is None
        and options.hazard_frames is None
        and hazard[0].entries[0].driver == "netCDF"
    ):
        with hazard[0].entries[0].opened(reader.given_crs) as file:
            if (axis := file.time_axis) and axis.unit and len(file.bands) > 1:
                return options.model_copy(update={"hazard_frames": axis.unit})
    return options


class RasterReading:
    """Reads one run's rasters. Of several, --nodata is for those in which it is the least or the largest."""

    def __init__(self, options: Options, reader: Reader, *, is_alone: bool) -> None:
        self._options, self._reader, self._is_alone = options, reader, is_alone
        self._denied = "none" in options.nodata
        self._nodata = {text: NoData.parse(text) for text in options.nodata if text != "none"}
        self._unused = {*self._nodata, *options.raster_unit}

    def with_options(self, options: Options) -> "RasterReading":
        """Read for another future, and keep one account of what was used."""
        other = copy.copy(self)
        other._options = options
        return other

    def warn_of_unused(self) -> None:
        for given in sorted(self._unused):
            option = "--nodata" if given in self._nodata else "--raster-unit"
            fix = f" If it lies among real values, name its raster, as in --nodata hazard={given}."
            self._reader.warnings.append(
                f"{option} {given} applies to no raster.{fix * (given in self._nodata)}"
            )

    def _blank(self, values: Cells, holds: str, *, anywhere: bool = False) -> dict[str, int]:
        """Apply --nodata, and count the cells of each value."""
        own = {
            text: nodata for text, nodata in self._nodata.items() if nodata.option in ("", OPTION_OF[holds])
        }
        counts = dict[str, int]()
        for _ in own:  # Once one mask is gone, the next may be at an end.
            for text, nodata in own.items():
                if text not in counts and (
                    anywhere or self._is_alone or nodata.option or nodata.is_at_an_end(values)
                ):
                    counts[text] = nodata.blank(values)
        self._unused -= {text for text, count in counts.items() if count}
        return counts

    def _heed(self, title: str, doubts: Iterable[Doubt]) -> None:
        for doubt in doubts:
            if doubt.refuses and not self._denied:
                raise InputError(f"{title}: {doubt.sentence}.")
            if not (doubt.option and self._denied):
                self._reader.warnings.append(f"{title}: {doubt.sentence}.")

    def _read(self, entry: RasterEntry, holds: str, window: Window) -> Raster:
        with progress.task(f"Reading {entry.path.name}"), entry.opened(self._reader.given_crs) as file:
            if holds != COUNTS and len(file.bands) > 1:
                frames = " If they are depths over time, give --hazard-frames, and no --hazard-time."
                raise InputError(
                    f"{file.title} has {len(file.bands)} bands, and --{OPTION_OF[holds]} takes one. Name "
                    "it, as "
                    f'in "{file.title}:{file.bands[min(file.bands)]}".{frames * (holds != HEIGHTS)}'
                )
            raster = file.read(window)
        for values in raster.values:
            for text, count in self._blank(values, holds).items():
                self._reader.warnings += [
                    f"{raster.title}: --nodata {text} empties {counted(count, 'cell')}."
                ] * bool(count)
            self._heed(raster.title, drop_negative_masks(values, holds, self._options.hazard_above or 0.0))
        return raster

    def _unit(self, raster: Raster, holds: str, band: int = 0) -> str | None:
        unit = settled_unit(raster, holds, self._options.raster_unit, band)
        self._unused -= {unit}
        return unit

    def _grid(self, entry: RasterEntry) -> Grid:
        with entry.opened(self._reader.given_crs) as file:
            self._reader.crs_used.append(file.grid.crs)
            return file.grid

    def _tiles(self, sources: Sequence[Rasters]) -> list[tuple[RasterEntry, Grid]]:
        found = []
        for source, entries in sources:
            places: dict[bytes, RasterEntry] = {}
            for entry in entries:
                grid = self._grid(entry)
                if (
                    twin := places.setdefault(grid.matrix.tobytes() + grid.size.tobytes(), entry)
                ) is not entry:
                    raise InputError(
                        f"{source}: {twin.name} and {entry.name} cover the same ground, so they are no "
                        "tiles. Name one, or for depths over time give --hazard-frames."
                    )
                found.append((entry, grid))
        return found

    def _mosaic(
        self, sources: Sequence[Rasters], tiles: Sequence[Tile], outline: Floats, rule: str
    ) -> Raster:
        raster = mosaic(tiles, outline, rule, " and ".join(str(rasters.source) for rasters in sources))
        self._reader.warnings += raster.notes
        return raster

    def heights_m(self, sources: Sequence[Rasters], outline: Floats) -> Raster:
        def read(entry: RasterEntry, window: Window) -> Raster:
            raster = self._read(entry, HEIGHTS, window)
            raster.values[:] *= LENGTHS_M[self._unit(raster, HEIGHTS) or "m"]
            return replace(raster, units=("m",))

        tiles = [Tile(grid, partial(read, entry)) for entry, grid in self._tiles(sources)]
        return self._mosaic(sources, tiles, outline, FINEST)

    def people(self, rasters: Rasters, plane: Plane, outline: Floats) -> Layer:
        """Return the peopled cells as polygons, with a field of counts for each band."""
        entry, *others = rasters.entries
        if others:
            raise InputError(
                f"{rasters.source} names several rasters, but each --people is one. Merge them first."
            )
        raster = self._mosaic(
            [rasters], [Tile(self._grid(entry), partial(self._read, entry, COUNTS))], outline, FINEST
        )
        units = [self._unit(raster, COUNTS, band) for band in range(len(raster.bands))]
        for values in raster.values:
            self._heed(raster.title, doubts_about(values, COUNTS))
        layer = raster.as_layer()
        if not len(layer):
            raise InputError(f"{raster.title} holds nobody near the roads: every cell there is 0 or NoData.")
        for band, unit in zip(raster.bands, units, strict=True):
            if each_m2 := AREAS_M2[unit or "count"]:
                layer.fields[band] *= shapely.area(plane.project(layer.shapes, layer.crs)) / each_m2
                self._reader.warnings.append(
                    f"{raster.title}: {band} is a density, {unit}, and is turned into counts."
                )
        if raster.bands == ("band_1",):  # A scenario is better named after its file.
            layer.fields.columns = [entry.variable or entry.path.stem]
        return layer

    def hazard(self, sources: Sequence[Rasters], outline: Floats) -> tuple[Raster, float | None]:
        """Return times with the seconds in their unit, or else depths with None."""
        options = self._options
        if options.hazard_where:
            raise InputError(
                f"--hazard-where picks polygons, but {sources[0].source} is a raster. Use --hazard-above."
            )
        if options.hazard_frames is not None:
            raster, unit_s = self._mosaic(sources, self._floods(sources), outline, LEAST), 1.0
            fill_gaps(raster)
            return raster, unit_s
        unit = self._unit_of_times(str(sources[0].source))
        holds, is_dry = TIMES if unit else DEPTHS, options.hazard_zero == "dry"

        def read(entry: RasterEntry, window: Window) -> Raster:
            raster = self._read(entry, holds, window)
            if unit:
                settled_unit(raster, TIMES, [unit])
                if is_dry:
                    NoData(0, 0).blank(raster.values[0])
            elif (stated := stated_unit(raster)) in UNITS_S:
                self._reader.warnings.append(
                    f"{raster.title} holds {stated}. To use them, give --hazard-time {stated}."
                )
            return raster

        tiles = [Tile(grid, partial(read, entry)) for entry, grid in self._tiles(sources)]
        raster = self._mosaic(sources, tiles, outline, LEAST if unit else GREATEST)
        fill_gaps(raster)
        self._heed(raster.title, doubts_about(raster.values[0], holds, options.hazard_above or 0.0))
        return raster, UNITS_S[unit] if unit else None

    def _unit_of_times(self, title: str) -> str | None:
        given = self._options.hazard_time
        if not isinstance(given, str):
            return None
        if (unit := unit_named(given) or unit_in(given)) is None:
            raise InputError(
                f'--hazard-time is "{given}", but {title} is a raster. Say what its cells hold: seconds, '
                "minutes or hours. Or give one duration for the whole zone, such as 20min."
            )
        if self._options.hazard_above is not None:
            raise InputError(
                f"--hazard-above is for depths, but --hazard-time says that {title} holds times. Drop one."
            )
        return unit

    def _floods(self, sources: Sequence[Rasters]) -> list[Tile]:
        """Each source is a run of frames for one tile, unless each is a single frame."""
        runs = [(str(source), entries) for source, entries in sources]
        if len(runs) > 1 and all(len(entries) == 1 for _, entries in runs):
            with runs[0][1][0].opened(self._reader.given_crs) as file:
                if len(file.bands) == 1:
                    runs = [(f"{runs[0][0]} and the other frames", [entries[0] for _, entries in runs])]
        return [Tile(self._grid(entries[0]), partial(self._flood, title, entries)) for title, entries in runs]

    def _flood(self, title: str, entries: Sequence[RasterEntry], window: Window) -> Raster:
        options, threshold = self._options, self._options.hazard_above or 0.0
        assert options.hazard_frames is not None
        frames = Frames(entries, title, options.hazard_frames, self._reader.given_crs)
        flood = frames.flood(window, threshold, partial(self._blank, holds=DEPTHS, anywhere=True))
        if (stated := stated_unit(flood.arrival)) in UNITS_S:
            raise InputError(
                f"{title} holds {stated}, not depths. Give --hazard-time in place of --hazard-frames."
            )
        self._heed(
            title,
            [
                *drop_negative_masks(flood.deepest, DEPTHS, threshold),
                *doubts_about(flood.deepest, DEPTHS, threshold),
            ],
        )
        self._reader.warnings += flood.notes(threshold)
        return flood.arrival
