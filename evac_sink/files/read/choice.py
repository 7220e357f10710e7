"""Pick what is wanted from a listing. Nothing is ever picked from among several in silence."""

from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from evac_sink.files.layer import KIND_NAMES, Layer, folded
from evac_sink.files.read.formats import Entry, Held
from evac_sink.files.read.local import explained
from evac_sink.files.read.rasters.entry import RasterEntry
from evac_sink.files.read.source import Source, is_pattern
from evac_sink.model.errors import InputError, suggest


def named(entries: list[Held], source: Source) -> list[Held]:
    """Keep what follows the colon: a name or a pattern, a band, or both."""
    wanted, rasters = str(source.layer), [entry for entry in entries if isinstance(entry, RasterEntry)]
    name, _, band = wanted.rpartition(":")
    is_one_grid = bool(rasters) and rasters[0].path == source.path and rasters[0].driver != "netCDF"
    if not is_one_grid and (found := _called(entries, wanted) or _called(entries, wanted.replace(":", "/"))):
        return found
    if not is_one_grid and (found := [entry for entry in _called(entries, name) if entry in rasters]):
        return [replace(entry, band=band) for entry in rasters if entry in found]
    # Where there is one raster to a file, a band needs no other name before it.
    if len({entry.path for entry in rasters}) == len(entries) and (len(entries) == 1 or wanted.isdecimal()):
        return [replace(entry, band=wanted) for entry in rasters]
    raise InputError(f'{source.path} has no layer "{wanted}". {suggest(wanted, [e.name for e in entries])}')


def _called(entries: list[Held], wanted: str) -> list[Held]:
    def fits(name: str) -> bool:
        forms = [folded(form) for form in (name, Path(name).name, Path(name).stem)]
        return folded(wanted) in forms or (
            is_pattern(wanted) and any(fnmatchcase(f, folded(wanted)) for f in forms[:2])
        )

    return [entry for entry in entries if entry.name == wanted] or [
        entry for entry in entries if fits(entry.name)
    ]


def choose_rasters(
    entries: list[Held], source: Source, option: str, kinds: tuple[int, ...], *, many: bool
) -> list[RasterEntry]:
    """Return the raster, or with `many` all of them. Empty if there is none."""
    rasters = [entry for entry in entries if isinstance(entry, RasterEntry)]
    if not rasters:
        return []
    rivals = (
        _fitting([entry for entry in entries if isinstance(entry, Entry)], source, kinds).found
        if kinds
        else []
    )
    if rivals or len({entry.path for entry in rasters}) < len(rasters):
        raise _several([*rasters, *(entry for entry, _ in rivals)], source, option)
    if len(rasters) > 1 and not many:
        tiles = f' If they are tiles, give a pattern: "{source.path}:*".' * (option != "--people")
        frames = " If they are depths over time, give --hazard-frames." * (option == "--hazard")
        raise InputError(f"{_several(rasters, source, option)}{tiles}{frames}")
    return rasters


class _Fitting(NamedTuple):
    """The entries that have the wanted geometry, each with its layer if that had to be loaded to tell."""

    found: list[tuple[Entry, Layer | None]]
    held: set[int]
    faults: list[InputError]
    #: KML folders of other shapes.
    passed: list[str]


def _fitting(entries: list[Entry], source: Source, kinds: tuple[int, ...]) -> _Fitting:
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
    return _Fitting(fitting, held, faults, passed)


def choose_layer(
    entries: list[Entry], source: Source, option: str, kinds: tuple[int, ...], otherwise: tuple[int, ...]
) -> Layer:
    """Load the one layer that has some kinds of geometry; if none has, those that will `otherwise` do."""
    fitting, held, faults, passed = _fitting(entries, source, kinds)
    if not held & set(kinds) and held & set(otherwise):
        return choose_layer(entries, source, option, otherwise, ())
    if not held & set(kinds):
        raise faults[0] if faults else wrong_kind(str(source), sorted(held), option, kinds)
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


def only_table(entries: list[Entry], source: Source, option: str) -> Layer:
    if len(entries) > 1:
        raise _several(entries, source, option)
    return entries[0].load()


def _several(entries: Sequence[Held], source: Source, option: str) -> InputError:
    names = ", ".join(entry.name for entry in entries[:12]) + f" and {len(entries) - 12:,} more" * (
        len(entries) > 12
    )
    return InputError(
        f"{source.path} has several layers that could be {option}: {names}. Name one, "
        f'as in "{source.path}:{entries[0].name}".'
    )


def wrong_kind(title: str, held: Sequence[int], option: str, kinds: tuple[int, ...]) -> InputError:
    holds = " and ".join(KIND_NAMES[kind] for kind in held) or "no feature with a location"
    fix = " For counts in the road layer itself, leave --people out." if option == "--people" and held else ""
    return InputError(
        f"{title} holds {holds}, but {option} needs {' or '.join(KIND_NAMES[k] for k in kinds)}. "
        f"Check the file.{fix}"
    )
