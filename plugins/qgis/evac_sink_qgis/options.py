"""From the dialog's values to the program's options, where several inputs may make one option."""

import csv
from collections.abc import Sequence
from typing import Any

from qgis.core import QgsProcessingException

from .inputs import Call, Input
from .layers import Export

#: Each flag's text or file, a list of those, or True for a switch. The roads' flag is "".
Options = dict[str, Any]
_Values = dict[str, Any]


def read(call: Call, inputs: Sequence[Input]) -> Options:
    """Export the layers, and return the options that are set."""
    values = {given.name: given.value(call) for given in inputs}
    for combine in (_scenarios, _range, _bands, _futures):
        values |= combine(call, values)
    filled_by: dict[str, str] = {}
    for given in inputs:
        if values[given.name] and (first := filled_by.setdefault(given.flag, given.name)) != given.name:
            raise QgsProcessingException(
                f"{call.label(first)} and {call.label(given.name)} set the same thing. Keep one of them."
            )
    return {flag: values[name] for flag, name in filled_by.items()}


def without(options: Options, *flags: str) -> Options:
    return {flag: value for flag, value in options.items() if flag not in flags}


def arguments(options: Options) -> list[str]:
    return [
        flag if value is True else f"{flag}={value}" if flag else str(value)
        for flag, given in options.items()
        for value in (given if isinstance(given, list) else [given])
    ]


def _scenarios(call: Call, values: _Values) -> _Values:
    """Pair each scenario's file with its field, band, or persons per feature."""
    if "PEOPLE" not in values:
        return {}
    scenarios = [
        *_of_fields(call, values["PEOPLE"], values["POPULATION"]),
        *_of_layers(call, values["PEOPLE_LAYERS"], values["PEOPLE_COUNTS"]),
    ]
    if not scenarios:
        raise QgsProcessingException(
            f"Choose {call.label('PEOPLE')}, or {call.label('PEOPLE_LAYERS')} under Advanced."
        )
    for number, (layer, count) in enumerate(scenarios, start=1):
        call.feedback.pushInfo(f"Scenario {number}: {layer.name}, counted by {count}")
    files = [layer.file for layer, _ in scenarios]
    return {
        "PEOPLE": files if len(set(files)) > 1 else files[0],
        # The program reads the list as a CSV row.
        "POPULATION": ",".join('"{}"'.format(count.replace('"', '""')) for _, count in scenarios),
        "PEOPLE_LAYERS": None,
        "PEOPLE_COUNTS": None,
    }


def _of_fields(call: Call, layer: Export | None, names: list[str]) -> list[tuple[Export, str]]:
    if (layer is None) != (not names):
        raise QgsProcessingException(
            f"{call.label('PEOPLE')} and {call.label('POPULATION')} go together. If each feature is one "
            f"person, choose the layer in {call.label('PEOPLE_LAYERS')} instead, with a head count of 1."
        )
    if layer is None:
        return []
    return [(layer, field) for name in names for field in _items(name, [layer])]


def _of_layers(call: Call, layers: list[Export], typed: str) -> list[tuple[Export, str]]:
    vectors = [layer for layer in layers if not layer.bands]
    counts = _items(typed, vectors)
    counts = counts * len(vectors) if len(counts) == 1 and vectors else counts
    if len(counts) != len(vectors):
        raise QgsProcessingException(
            f"{call.label('PEOPLE_COUNTS')} needs one item for each layer of features: {len(vectors)}, "
            f"not {len(counts)}. For each, give a field's name, or 1 if each feature is one person. Rasters "
            "take none."
        )
    return [
        (layer, count)
        for layer in layers
        for count in [f"band_{band + 1}" for band in range(layer.bands)] or [counts.pop(0)]
    ]


def _items(typed: str, layers: list[Export]) -> list[str]:
    """Split a list at its commas, unless it is a field's name."""
    if any(typed in layer.fields for layer in layers):
        return [typed]
    return [item.strip() for row in csv.reader(typed.splitlines(), skipinitialspace=True) for item in row]


def _range(call: Call, values: _Values) -> _Values:
    if not values.get("MOST_SHELTERS"):
        return {}
    return {"SHELTERS": f"{values['SHELTERS'] or 0}-{values['MOST_SHELTERS']}", "MOST_SHELTERS": None}


def _futures(call: Call, values: _Values) -> _Values:
    """Gather the unknowns into one list."""
    if "WHAT_IF" not in values:
        return {}
    each = {
        "speed": [values["OTHER_SPEEDS"]],
        "departure": values["OTHER_DEPARTURES"],
        "hazard": values["OTHER_HAZARDS"],
        **{option: [values["MAY_FALL"]] for option in values["FALLING"].split(",")},
    }
    given = [f"{option}={value}" for option, own in each.items() for value in own if value]
    used = dict.fromkeys(["OTHER_SPEEDS", "OTHER_DEPARTURES", "OTHER_HAZARDS", "MAY_FALL", "FALLING"])
    return used | {"WHAT_IF": [*given, *values["WHAT_IF"]]}


def _bands(call: Call, values: _Values) -> _Values:
    """Join each input NAME_BAND to its raster NAME."""
    joined: _Values = {}
    for chooser in (name for name in values if name.endswith("_BAND")):
        name = chooser.removesuffix("_BAND")
        layer, band = values[name], values[chooser]
        bands = layer.bands if layer else 0
        if band and not bands:
            raise QgsProcessingException(f"{call.label(chooser)} needs a raster in {call.label(name)}.")
        if not band and bands > 1 and not (name == "HAZARD" and (values["HAZARD_FRAMES"] or layer.is_timed)):
            raise QgsProcessingException(
                f'The layer "{layer.name}" has {bands} bands. Choose one in {call.label(chooser)}, under '
                "Advanced. A picture of a map will not do: the cells must hold the figures themselves."
            )
        if band:
            joined |= {name: f"{layer}:{band}", chooser: None}
    return joined
