"""Read how many people each feature holds in each scenario, and where they stand."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from evac_sink.files import limits
from evac_sink.files.layer import LINES, POINTS, POLYGONS, Layer, as_text, folded, free_names
from evac_sink.files.numbers import COUNT, number_in
from evac_sink.gis.plane import Plane
from evac_sink.gis.rasters.units import NAMES_DENSITY
from evac_sink.gis.spots import Spots, middles_of, spots_of
from evac_sink.model.arrays import Bools, Floats, Ints, close_pairs
from evac_sink.model.errors import InputError, counted, suggest

#: What became of a spot of people, by number.
STATUS = (
    "attached",
    "too far",
    "cut off",
    "no location",
    "drawn twice",
    "not selected",
    "outside",
    "already safe",
)
ATTACHED, TOO_FAR, CUT_OFF, NO_LOCATION, DRAWN_TWICE, NOT_SELECTED, OUTSIDE, ALREADY_SAFE = range(len(STATUS))
STAYING = (OUTSIDE, ALREADY_SAFE)
LEFT_OUT = (TOO_FAR, CUT_OFF, NO_LOCATION, DRAWN_TWICE, NOT_SELECTED)
#: More than live in any country, so a mask such as 2147483647 or 3.4e38.
_IMPOSSIBLE_COUNT = 2e9
_SAME_LINE_M = 0.05
#: People to a square metre. A polygon may be the footprint of a tower.
_MOST_IN_CELLS_M2, _MOST_IN_POLYGONS_M2 = 1.0, 5.0


@dataclass(frozen=True, eq=False)
class People:
    """Features are numbered through all layers, one layer after another."""

    layers: list[Layer]
    scenario_names: list[str]
    #: By scenario and feature.
    counts: Floats
    spots: Spots
    #: For each feature, ATTACHED unless it is left out wherever it stands.
    status: Ints

    @property
    def layer_of_feature(self) -> Ints:
        return np.repeat(np.arange(len(self.layers)), [len(layer) for layer in self.layers])

    def named(self, names: Sequence[str]) -> "People":
        """Give the scenarios the user's own names, if there are any."""
        if names and len(names) != len(self.scenario_names):
            raise InputError(
                f"--scenario-names has {counted(len(names), 'name')}, but needs one for each scenario: "
                f"{', '.join(self.scenario_names)}."
            )
        return replace(self, scenario_names=list(names or self.scenario_names))


def read_people(
    layers: Sequence[Layer],
    population: Sequence[str | float],
    scale: Sequence[float],
    plane: Plane,
    warnings: list[str],
    *,
    spread_m: float,
    selected_roads: Bools | None,
) -> People:
    """Take all scenarios from one layer, or one scenario from each.

    With `selected_roads`, the one layer is the whole road layer.
    """
    on_roads = selected_roads is not None
    if not population:
        numeric = [
            name
            for name in layers[0].fields.columns
            if number_in(next(iter(layers[0].fields[name].dropna()), None), COUNT) is not None
        ]
        raise InputError(
            f"--population must name the fields of {layers[0].title} that count people, one for each "
            "scenario, or give the persons per feature. "
            f"{suggest('population', numeric) if numeric else 'It has no field of numbers.'}"
        )
    if len(layers) > 1 and len(population) not in (1, len(layers)):
        raise InputError(
            f"--population has {len(population)} entries for {len(layers)} --people files. "
            "Give one for each file."
        )
    n_scenarios = max(len(layers), len(population))
    limits.check_limit(
        n_scenarios, limits.SCENARIOS, "scenarios", "--population", "Keep the ones that differ most."
    )
    if len(scale) not in (1, n_scenarios):
        raise InputError(
            f"--scale has {len(scale)} numbers for {counted(n_scenarios, 'scenario')}. "
            "Give one, or one for each."
        )

    if len(layers) == 1:
        _refuse_shared_field(layers[0], population)

    starts = np.cumsum([0, *map(len, layers)])
    kinds = (LINES,) if on_roads else (POINTS, POLYGONS)
    counts, names = np.zeros((n_scenarios, starts[-1])), []
    for k in range(n_scenarios):
        at = k % len(layers)
        name, values = _counts(layers[at], population[k % len(population)], kinds, warnings)
        counts[k, starts[at] : starts[at + 1]] = values * scale[k % len(scale)]
        names.append(name)

    placed = [middles_of(layer, plane) if on_roads else spots_of(layer, plane, spread_m) for layer in layers]
    for layer, own, start in zip(layers, placed, starts, strict=False):
        warnings += _crowding(layer, own, counts[:, start + own.feature].max(axis=0))
    shifted = [own._replace(feature=own.feature + start) for own, start in zip(placed, starts, strict=False)]
    spots = Spots(*map(np.concatenate, zip(*shifted, strict=True)))
    status = np.full(starts[-1], ATTACHED)
    if selected_roads is not None:
        status[~selected_roads] = NOT_SELECTED
        status[_copies(layers[0], np.flatnonzero(selected_roads), counts, plane, warnings)] = DRAWN_TWICE
    return People(list(layers), _scenario_names(names, layers), counts, spots, status)


def _crowding(layer: Layer, spots: Spots, people: Floats) -> list[str]:
    """Warn of more people than their ground can hold, which is how a density taken for a count shows."""
    is_cells = layer.noun == "cell"
    per_m2 = np.divide(people, spots.area_m2, out=np.zeros(len(people)), where=spots.area_m2 > 0)
    if not (packed := per_m2 > (_MOST_IN_CELLS_M2 if is_cells else _MOST_IN_POLYGONS_M2)).any():
        return []
    fix = "give --raster-unit per-km2 or per-ha" if is_cells else "multiply them by the areas first"
    return [
        f"{layer.title}: {layer.some(np.unique(spots.feature[packed]))} hold up to {per_m2.max():,.1f} "
        "people to a square metre, more than such ground can. If the figures are densities and not counts, "
        f"{fix}."
    ]


def _scenario_names(names: list[str], layers: Sequence[Layer]) -> list[str]:
    """Name each scenario after its field, else its file, else its number."""
    if len(layers) > 1:
        stems = [
            Path(layer.title.split('"')[-2] if layer.title.endswith('"') else layer.title).stem
            for layer in layers
        ]
        stems = stems if len(set(stems)) == len(stems) else [""] * len(stems)
        names = [
            name if name and names.count(name) == 1 else stem or name
            for name, stem in zip(names, stems, strict=True)
        ]
    uses = Counter(name.casefold() for name in names)
    own = {k: name for k, name in enumerate(names) if name and uses[name.casefold()] == 1}
    numbered = {k: f"{name or 'scenario'}_{k + 1}" for k, name in enumerate(names) if k not in own}
    own |= zip(numbered, free_names(numbered.values(), own.values(), "{}_"), strict=True)
    return [own[k] for k in range(len(names))]


def _copies(layer: Layer, rows: Ints, counts: Floats, plane: Plane, warnings: list[str]) -> Ints:
    """Find lines that repeat an earlier one and its counts, whatever their vertices."""
    rows = rows[layer.has(LINES)[rows]]
    shapes = plane.project(layer.shapes[rows], layer.crs)
    pairs = close_pairs(shapely.bounds(shapes), 2 * _SAME_LINE_M)
    one, other = rows[pairs[shapely.hausdorff_distance(*shapes[pairs.T]) <= _SAME_LINE_M]].T
    same = (counts[:, one] == counts[:, other]).all(axis=0)
    if not same.all():
        warnings.append(
            f"{layer.title}: {layer.some(np.unique(other[~same]))} repeat another line with other counts; "
            "both are added."
        )
    return np.asarray(other[same])


def _refuse_shared_field(layer: Layer, population: Sequence[str | float]) -> None:
    """Refuse two long names that are cut to one field: the scenarios would be the same."""
    asked_as: dict[str, str] = {}
    for name in map(as_text, population):
        field = layer.find_field(name)
        if field and folded(other := asked_as.setdefault(field, name)) != folded(name):
            raise InputError(
                f'{layer.title}: "{other}" and "{name}" would both be the field "{field}". '
                f"Give the exact names, from: {', '.join(layer.fields.columns)}."
            )


def _counts(
    layer: Layer, given: str | float, kinds: tuple[int, ...], warnings: list[str]
) -> tuple[str, Floats]:
    """Return a scenario's field name, if it has one, and its people by feature."""
    text = as_text(given)
    # In a mixed layer, features of another kind hold people only if they say so.
    counted = layer.has(*kinds) | ~layer.has(POINTS, LINES, POLYGONS)
    each = number_in(given, COUNT)
    if each is not None and layer.find_field(text) is None:
        if not 0 <= each < _IMPOSSIBLE_COUNT:
            raise InputError(f"--population is {text}, which is no number of people. Give 0 or more.")
        warnings.append(
            f'{layer.title} has no field "{text}", so each {layer.noun} is taken to hold {each:g} '
            f"{'person' if each == 1 else 'people'}."
        )
        return "", np.where(counted, each, 0.0)
    field = layer.field(text, "--population", warnings)
    values = layer.numbers(field, COUNT, warnings)
    if layer.noun != "cell" and NAMES_DENSITY.search(folded(field)):
        warnings.append(
            f"{layer.title}: {field} is read as a count of people, though its name suggests a density."
        )
    layer.refuse(
        (values < 0) | (values >= _IMPOSSIBLE_COUNT),
        field,
        "which is no number of people. If it marks a missing value, "
        "put in the true count or leave the field empty",
    )
    empty = np.flatnonzero(np.isnan(values) & counted)
    if np.isnan(values).all():
        raise InputError(
            f"{layer.title}: the field {field} is empty in every {layer.noun}. Name another in --population."
        )
    if len(empty):
        warnings.append(f"{layer.title}: {field} is empty in {layer.some(empty)}, read as 0 people.")
    return text, np.nan_to_num(values)
