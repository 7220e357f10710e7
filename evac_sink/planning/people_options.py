"""From options to the layers and fields that count people."""

from collections.abc import Callable, Sequence

from evac_sink.files.layer import POINTS, POLYGONS, Layer, as_text
from evac_sink.files.read.join import join_table
from evac_sink.files.read.reader import Rasters, Reader
from evac_sink.model.errors import InputError
from evac_sink.options.declaration import Options


def people_sources(options: Options, reader: Reader) -> list[Layer | Rasters]:
    """Read the layers of --people, with any table joined. Rasters wait for the roads."""
    sources = [
        reader.rasters(given, "--people", POINTS, POLYGONS)
        or reader.layer(given, "--people", POINTS, POLYGONS)
        for given in options.people
    ]
    if options.table_key is None:
        return sources
    if not isinstance(sources[0], Layer):
        raise InputError(f"--table joins features by a key, but {sources[0].source} is a raster.")
    ours, _, theirs = (key.strip() for key in options.table_key.partition("="))
    table = reader.table(options.table, theirs or ours)
    return [join_table(sources[0], table, ours, theirs or ours, reader.warnings)]


def people_of(
    sources: Sequence[Layer | Rasters], options: Options, cells_of: Callable[[Rasters], Layer]
) -> tuple[list[Layer], list[str | float]]:
    """Turn the rasters' cells into features, and return the layers with the field of each scenario."""
    layers = [source if isinstance(source, Layer) else cells_of(source) for source in sources]
    are_cells, population = [not isinstance(source, Layer) for source in sources], list(options.population)
    if not any(are_cells):
        return layers, population
    if not population and all(are_cells):
        if len(layers) > 1 and any(len(layer.fields.columns) > 1 for layer in layers):
            raise InputError("With several rasters, each is one scenario. Name their bands in --population.")
        return layers, [name for layer in layers for name in layer.fields.columns]
    population = population * len(layers) if len(population) == 1 else population
    for k, given in enumerate(population if len(layers) in (1, len(population)) else []):
        if are_cells[k % len(layers)]:
            population[k] = _band(layers[k % len(layers)], as_text(given))
    return layers, population


def _band(layer: Layer, given: str) -> str:
    """Find a band by its description or its number. A number never means persons per cell."""
    number, bands = given.removeprefix("band_"), layer.fields.columns
    if layer.find_field(given) is None and number.isdecimal() and 0 < int(number) <= len(bands):
        return str(bands[int(number) - 1])
    return layer.field(given, "--population")
