"""Pick the wanted layer from whatever the user named, and read each file once."""

import tempfile
from collections.abc import Iterator, MutableMapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import geopandas
import numpy as np
import pandas as pd
import pyproj
import shapely

from evac_sink.files.crs import parse_crs, settle_crs
from evac_sink.files.layer import KIND_NAMES, Layer, layer_of
from evac_sink.files.read import rows, tables
from evac_sink.files.read.choice import choose_layer, choose_rasters, named, only_table, wrong_kind
from evac_sink.files.read.formats import Entry, Held, Opener
from evac_sink.files.read.local import TABLE_SUFFIXES, explained, raster_driver
from evac_sink.files.read.rasters.entry import RasterEntry
from evac_sink.files.read.source import Checksum, Source, checksums_of, stamp
from evac_sink.model import progress
from evac_sink.model.errors import InputError

LayerCache = MutableMapping[Any, tuple[Layer, dict[Path, Checksum]]]
Given: TypeAlias = str | Path | geopandas.GeoDataFrame | geopandas.GeoSeries


class Rasters(NamedTuple):
    """The rasters that one value of an option names. They are read once the roads say which part matters."""

    source: Source
    entries: list[RasterEntry]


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
    checksums: dict[Path, Checksum] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    crs_used: list[pyproj.CRS] = field(default_factory=list)
    _open: ExitStack = field(default_factory=ExitStack)

    def close(self) -> None:
        """Remove what was unpacked for rasters."""
        self._open.close()

    @property
    def given_crs(self) -> pyproj.CRS | None:
        return None if self.crs is None else parse_crs(self.crs)

    def layer(self, given: Given, option: str, *kinds: int, otherwise: tuple[int, ...] = ()) -> Layer:
        """Read a layer that holds one of these kinds of geometry, with its CRS settled."""
        if isinstance(given, str | Path):
            return self._from_file(Source.parse(given), option, kinds, otherwise, None)
        frame = geopandas.GeoDataFrame(geometry=given) if isinstance(given, geopandas.GeoSeries) else given
        if getattr(frame, "active_geometry_name", None) is None:
            raise InputError(f"{option} must be a file name or a GeoDataFrame, not {type(given).__name__}.")
        layer = layer_of(frame, f"The GeoDataFrame for {option}")
        return self._noted(self._settled(layer, option, kinds, otherwise))

    def rasters(self, given: Given, option: str, *rivals: int, many: bool = False) -> Rasters | None:
        """Find the raster that is named, or None. A layer of the `rivals`' geometry beside it is a doubt."""
        if not isinstance(given, str | Path):
            return None
        source = Source.parse(given)
        if not any(path.suffix.lower() == ".zip" or raster_driver(path) for path in source.members):
            return None
        with explained(str(source.path)), ExitStack() as stack:
            entries = stack.enter_context(self.entries(source))
            if not (
                found := choose_rasters(entries, source, option, rivals, many=many or source.has_pattern)
            ):
                return None
            self.checksums |= checksums_of(source.files())
            self._open.push(stack.pop_all())
        return Rasters(source, found)

    def table(self, given: str | Path | pd.DataFrame, key: str, option: str = "--table") -> Layer:
        """Read a table that has a column named `key`."""
        if isinstance(given, pd.DataFrame):
            return layer_of(given, f"The DataFrame for {option}")
        return self._from_file(Source.parse(given), option, (), (), key)

    @contextmanager
    def entries(
        self, source: Source, find_keys: tables.KeyFinder = tables.location_columns
    ) -> Iterator[list[Held]]:
        """List what a source holds, or the part that it names. They can be loaded until the block ends."""
        with tempfile.TemporaryDirectory(prefix="evac-sink-", ignore_cleanup_errors=True) as scratch:
            found = Opener(Path(scratch), self.encoding, self.decimal, find_keys).entries(source)
            yield named(found, source) if source.layer else found

    def _from_file(
        self, source: Source, option: str, kinds: tuple[int, ...], otherwise: tuple[int, ...], key: str | None
    ) -> Layer:
        with explained(str(source.path)):
            stamps = tuple(map(stamp, source.files()))
            identity = (
                str(source),
                stamps,
                kinds,
                otherwise,
                key,
                str(self.crs),
                self.encoding,
                self.decimal,
            )
            if identity not in self.cache:
                finder = tables.location_columns if key is None else tables.key_column(key)
                with progress.task(f"Reading {source.path.name}"), self.entries(source, finder) as held:
                    entries = [entry for entry in held if isinstance(entry, Entry)]
                    if held and not entries:
                        raise InputError(
                            f"{source} is a raster, but features are needed here. Give a layer of shapes."
                        )
                    if not entries:
                        raise InputError(" ".join([_nothing_in(source, key, option), *self._guesses(source)]))
                    if key:
                        layer = only_table(entries, source, option)
                    else:
                        layer = choose_layer(entries, source, option, kinds, otherwise)
                        layer = self._settled(layer, option, kinds, otherwise)
                self.cache[identity] = layer, checksums_of(source.files())
        layer, checksums = self.cache[identity]
        self.checksums |= checksums
        return self._noted(layer)

    def _guesses(self, source: Source) -> list[str]:
        """Say so if a table's encoding had to be guessed, since a wrong guess hides its headings."""
        notes: list[str] = []
        if source.path.is_file() and source.path.suffix.lower() in (".csv", ".tsv", ".txt"):
            rows.decode(source.path.read_bytes(), "It", self.encoding, notes)
        return notes

    def _noted(self, layer: Layer) -> Layer:
        self.warnings.extend(layer.notes)
        self.crs_used += [] if layer.declared_crs is None else [layer.crs]
        return layer

    def _settled(
        self, layer: Layer, option: str, kinds: tuple[int, ...], otherwise: tuple[int, ...]
    ) -> Layer:
        if not set(layer.kinds) & {*kinds, *otherwise}:
            raise wrong_kind(layer.title, layer.kinds, option, kinds)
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
        return settle_crs(layer, self.given_crs)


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
