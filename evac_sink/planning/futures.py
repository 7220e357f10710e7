"""From --what-if to what differs between futures. What they share is worked out once."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from evac_sink.files.layer import LINES, POINTS, POLYGONS, Layer, free_names, stacked_layers
from evac_sink.files.read.reader import Reader
from evac_sink.gis.names import feature_names, labels_of
from evac_sink.gis.roads.closures import Closures
from evac_sink.gis.works import RETROFIT, Work
from evac_sink.model.arrays import Bools, Ints
from evac_sink.model.errors import InputError
from evac_sink.options.declaration import Options
from evac_sink.options.what_if import MOST_FUTURES, Future, Variant, futures_of

_Found = TypeVar("_Found")


def read_futures(options: Options, reader: Reader) -> tuple[list[Future], dict[Any, Layer]]:
    """Return the futures, and the layer of each closure that some add, by its name."""
    variants, closures = list[Variant](), dict[Any, Layer]()
    for variant in options.what_if:
        if variant.assumption != "closed":
            variants.append(variant)
            continue
        option = f"--what-if {variant.option.replace('_', '-')}"
        layer = stacked_layers(
            [reader.layer(given, option, POINTS, LINES, POLYGONS) for given in variant.value]
        )
        each = {variant.given if isinstance(variant.given, str) else str(variant.given): layer}
        if variant.option == "one_closed":
            names = labels_of(feature_names(layer, options.name_field), layer.fields.index)
            rows = range(min(len(layer), MOST_FUTURES))  # One more is refused below.
            each = {
                names[row] or f"{layer.noun} {layer.fields.index[row]}": layer.take(np.array([row]))
                for row in rows
            }
        for name, own in zip(free_names(each, closures, "{} again"), each.values(), strict=True):
            variants.append(variant._replace(given=name))
            closures[name] = own
    return futures_of(variants), closures


class ByFuture:
    """Groups the futures in which some options are the same. `which` is each future's group."""

    def __init__(self, options: Options, futures: Sequence[Future], *names: str) -> None:
        def key(future: Future) -> tuple[int, ...]:
            return tuple(id(own) for own in future.variants.values() if own and own.option in names)

        groups: dict[tuple[int, ...], Future] = {}
        for future in futures:
            groups.setdefault(key(future), future)
        self._futures, self.which = (
            list(groups.values()),
            [list(groups).index(key(future)) for future in futures],
        )
        self._options = [options.in_future(future) for future in self._futures]
        self.first = self._options[0]

    def each(self, work: Callable[[Options], _Found]) -> list[_Found]:
        """Do some work for each group. A refusal names the future."""
        found = []
        for number, (future, options) in enumerate(zip(self._futures, self._options, strict=True)):
            try:
                found.append(work(options))
            except InputError as error:
                if not number:
                    raise
                raise InputError(f"With --what-if {future.name}: {error}") from error
        return found


def closed_in_each(
    closures: Closures,
    layers: Mapping[Any, Layer],
    futures: Sequence[Future],
    works: Sequence[Work],
    warnings: list[str],
) -> tuple[list[Bools], dict[Work, Ints]]:
    """Return the edges that each future closes, and those that each improvement opens.

    `layers` are the closures' sources. That of --closed, which holds in every future, has the key None.
    """
    edges, by_source = closures.edges, dict(zip(layers, closures.closed, strict=True))
    is_new, roads = edges.roads.is_new[edges.first], edges.roads
    for key, closed in by_source.items():
        if key is None and (closed | is_new).all() and not closures.opens:
            raise InputError(f"{layers[key].title} closes every road. Check --closed.")
        if key is None and closed.any():
            warnings.append(f"{layers[key].title} closes {edges.length_m[closed].sum():,.0f} m of road.")
    always = is_new | by_source.get(None, False)
    added = [future.variants.get("closed") for future in futures]
    row = roads.lines.feature[edges.line] - (roads.new.first_feature if roads.new else 0)
    opened = {
        work: np.array(closures.opens.get(work.row, []), dtype=np.int64)
        if work.kind == RETROFIT
        else np.flatnonzero(is_new & (row == work.row))
        for work in works
    }
    return [always | by_source[own.given] if own else always for own in added], opened
