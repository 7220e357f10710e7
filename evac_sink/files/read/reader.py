"""Pick the wanted layer from whatever the user named, and read each file once."""

import tempfile
from collections.abc import Iterator, MutableMapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import pyproj
import shapely

from evac_sink.files.crs import parse_crs, settle_crs
from evac_sink.files.layer import KIND_NAMES, Layer, folded, layer_of
from evac_sink.files.raster import Raster
from evac_sink.files.read import rows, tables
from evac_sink.files.read.formats import Entry, Opener, explained
from evac_sink.files.read.local import TABLE_SUFFIXES, Source
from evac_sink.files.read.windows import RasterFile, open_raster
from evac_sink.model import progress
from evac_sink.model.arrays import Floats
from evac_sink.model.errors import InputError, suggest

LayerCache = MutableMapping[Any, tuple[Layer, dict[Path, str]]]


def is_raster(given: object) -> bool:
    """Tell whether an option's value names a raster."""
    return isinstance(given, str | Path) and Source.parse(given).is_raster


@dataclass
class Reader:
    """Reads the inputs of one run.

    Attributes
    ----------
    cache
        Layers already read. Runs that share it do not read an unchanged file again.
    checksums
        The SHA-256 of every file read.
    """

    crs: Any = None
    encoding: str | None = None
    decimal: str | None = None
    cache: LayerCache = field(default_factory=dict)
    checksums: dict[Path, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    crs_used: list[pyproj.CRS] = field(default_factory=list)

    def layer(
        self, given: str | Path | geopandas.GeoDataFrame | geopandas.GeoSeries, option: str, *kinds: int
    ) -> Layer:
        """Read a layer that holds one of these kinds of geometry, with its CRS settled."""
        if isinstance(given, str | Path):
            return self._from_file(given, option, kinds, None)
        frame = geopandas.GeoDataFrame(geometry=given) if isinstance(given, geopandas.GeoSeries) else given
        if getattr(frame, "active_geometry_name", None) is None:
            raise InputError(f"{option} must be a file name or a GeoDataFrame, not {type(given).__name__}.")
        return self._noted(self._settled(layer_of(frame, f"The GeoDataFrame for {option}"), option, kinds))

    def table(self, given: str | Path | pd.DataFrame, key: str, option: str = "--table") -> Layer:
        """Read a table that has a column named `key`."""
        if isinstance(given, pd.DataFrame):
            return layer_of(given, f"The DataFrame for {option}")
        return self._from_file(given, option, (), key)

    def raster(self, given: str | Path, around_lonlat: Floats) -> Raster:
        """Read the window of a raster that holds some places."""
        source = Source.parse(given)
        with progress.task(f"Reading {source.path.name}"), self.raster_file(source) as file:
            raster = file.around(around_lonlat)
            if raster is None:
                (lon, lat), here = file.grid.lonlat(file.grid.size[None] / 2)[0], around_lonlat[0]
                raise InputError(
                    f"{source} lies around {lon:.4f},{lat:.4f}, and misses the roads, which are near "
                    f"{here[0]:.4f},{here[1]:.4f}. Check the file, and its CRS, {file.grid.crs.name}."
                )
        self.checksums |= source.checksums()
        self.warnings.extend(raster.notes)
        self.crs_used.append(raster.grid.crs)
        return raster

    @contextmanager
    def raster_file(self, source: Source) -> Iterator[RasterFile]:
        with (
            explained(str(source.path)),
            open_raster(source, None if self.crs is None else parse_crs(self.crs)) as file,
        ):
            yield file

    @contextmanager
    def entries(
        self, source: Source, find_keys: tables.KeyFinder = tables.location_columns
    ) -> Iterator[list[Entry]]:
        """List a source's layers, or the one that it names. They can be loaded until the block ends."""
        with tempfile.TemporaryDirectory(prefix="evac-sink-", ignore_cleanup_errors=True) as scratch:
            found = Opener(Path(scratch), self.encoding, self.decimal, find_keys).entries(
                source.path, str(source.path)
            )
            yield _named(found, source) if source.layer else found

    def _from_file(self, given: str | Path, option: str, kinds: tuple[int, ...], key: str | None) -> Layer:
        source = Source.parse(given)
        with explained(str(source.path)):
            stamps = tuple(
                (path.resolve(), path.stat().st_mtime_ns, path.stat().st_size) for path in source.files()
            )
            identity = (str(source), stamps, kinds, key, str(self.crs), self.encoding, self.decimal)
            if identity not in self.cache:
                finder = tables.location_columns if key is None else tables.key_column(key)
                with progress.task(f"Reading {source.path.name}"), self.entries(source, finder) as entries:
                    if not entries:
                        raise InputError(" ".join([_nothing_in(source, key, option), *self._guesses(source)]))
                    layer = (
                        _only_table(entries, source, option)
                        if key
                        else self._settled(_choose(entries, source, option, kinds), option, kinds)
                    )
                self.cache[identity] = layer, source.checksums()
        layer, checksums = self.cache[identity]
        self.checksums |= checksums
        return self._noted(layer)

    def _guesses(self, source: Source) -> list[str]:
        """Say so if a table's encoding had to be guessed, since a wrong guess hides its headings."""
        notes: list[str] = []
        if source.path.suffix.lower() in (".csv", ".tsv", ".txt"):
            rows.decode(source.path.read_bytes(), "It", self.encoding, notes)
        return notes

    def _noted(self, layer: Layer) -> Layer:
        self.warnings.extend(layer.notes)
        self.crs_used += [] if layer.declared_crs is None else [layer.crs]
        return layer

    def _settled(self, layer: Layer, option: str, kinds: tuple[int, ...]) -> Layer:
        if not set(layer.kinds) & set(kinds):
            raise _wrong_kind(layer.title, layer.kinds, option, kinds)
        # Where only some kinds are wanted, whoever uses the layer names the features that it passes over.
        if len(set(kinds)) == len(KIND_NAMES) and len(unused := np.flatnonzero(~layer.has(*kinds))):
            note = f"{layer.title}: {layer.some(unused)} skipped as having no shape."
            layer = replace(layer, notes=(*layer.notes, note))
        return self.with_crs(layer.with_decimal(self.decimal))

    def with_crs(self, layer: Layer) -> Layer:
        """Drop heights, and settle the CRS."""
        raised = shapely.has_z(layer.shapes) | shapely.has_m(layer.shapes)
        if raised.any():
            layer = replace(layer, shapes=shapely.force_2d(layer.shapes))
        return settle_crs(layer, None if self.crs is None else parse_crs(self.crs))


def _named(entries: list[Entry], source: Source) -> list[Entry]:
    wanted = str(source.layer)
    matches = [entry for entry in entries if entry.name == wanted] or [
        entry
        for entry in entries
        if folded(wanted) in map(folded, (entry.name, Path(entry.name).name, Path(entry.name).stem))
    ]
    if not matches:
        raise InputError(
            f'{source.path} has no layer "{wanted}". {suggest(wanted, [e.name for e in entries])}'
        )
    return matches


def _choose(entries: list[Entry], source: Source, option: str, kinds: tuple[int, ...]) -> Layer:
    fitting: list[tuple[Entry, Layer | None]] = []
    held, faults, passed = set[int](), list[InputError](), list[str]()
    for entry in entries:
        try:
            with explained(f"{source.path}, {entry.name}" if len(entries) > 1 else str(source.path)):
                layer = entry.load() if entry.kinds is None else None
        except InputError as error:
            if not entry.is_aside:
                raise
            faults.append(error)
            continue
        has = set(entry.kinds or () if layer is None else layer.kinds)
        held |= has
        # A folder of placemarks with only addresses may hold people too, who must count as left out.
        if has & set(kinds) or (entry.is_folder and not has and layer is not None and len(layer)):
            fitting.append((entry, layer))
        elif entry.is_folder and has:
            passed.append(entry.name)
    if not held & set(kinds):
        raise faults[0] if faults else _wrong_kind(str(source), sorted(held), option, kinds)
    if not all(entry.is_folder for entry, _ in fitting):
        fitting = [(entry, layer) for entry, layer in fitting if layer is None or layer.kinds]
    if len(fitting) > 1 and not all(entry.is_folder for entry, _ in fitting):
        raise _several([entry for entry, _ in fitting], source, option)
    layers = [entry.load() if layer is None else layer for entry, layer in fitting]
    notes = [
        *dict.fromkeys(n for layer in layers for n in layer.notes),
        *(f"Passed over: {f}" for f in faults),
    ]
    if passed:
        notes.append(f"{source.path}: {option} cannot use the shapes in these folders: {', '.join(passed)}.")
    if len(layers) == 1:
        return replace(layers[0], notes=tuple(notes))
    names = [entry.name for entry, _ in fitting]
    frames = [
        layer.fields.assign(folder=layer.fields.get("folder", name)).set_axis(
            [f"{name}/{i}" for i in layer.fields.index]
        )
        for name, layer in zip(names, layers, strict=True)
    ]
    note = (
        f"{source.path}: {option} takes all these folders: {', '.join(names)}. For one of them, "
        "write FILE:FOLDER."
    )
    shapes = np.concatenate([layer.shapes for layer in layers])
    return Layer(
        str(source.path),
        pd.concat(frames),
        shapes,
        layers[0].declared_crs,
        (note, *notes),
    )


def _only_table(entries: list[Entry], source: Source, option: str) -> Layer:
    if len(entries) > 1:
        raise _several(entries, source, option)
    return entries[0].load()


def _several(entries: Sequence[Entry], source: Source, option: str) -> InputError:
    names = ", ".join(entry.name for entry in entries)
    return InputError(
        f"{source.path} has several layers that could be {option}: {names}. Name one, "
        f'as in "{source.path}:{entries[0].name}".'
    )


def _wrong_kind(title: str, held: Sequence[int], option: str, kinds: tuple[int, ...]) -> InputError:
    holds = " and ".join(KIND_NAMES[kind] for kind in held) or "no feature with a location"
    fix = " For counts in the road layer itself, leave --people out." if option == "--people" and held else ""
    return InputError(
        f"{title} holds {holds}, but {option} needs {' or '.join(KIND_NAMES[k] for k in kinds)}. "
        f"Check the file.{fix}"
    )


def _nothing_in(source: Source, key: str | None, option: str) -> str:
    if source.path.suffix.lower() not in TABLE_SUFFIXES:
        return f"{source.path} holds no layer that can be read. Check the file."
    if key and option != "--table":
        return f'{source.path} has no column "{key}", which {option} needs.'
    if key:
        return (
            f'{source.path} has no column "{key}" for --table-key. If the two files name it differently, '
            "write LAYER_FIELD=TABLE_FIELD."
        )
    return (
        f"{source.path} has no heading that gives a location. Name its columns lon and lat, or x and y "
        "(with --crs), or WKT. To add a table without locations to polygons, use --table and --table-key."
    )
