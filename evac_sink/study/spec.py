"""Read and check a study file, and list its runs."""

import hashlib
import itertools
import json
import math
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from evac_sink.files.limits import check_limit
from evac_sink.files.read.rows import decode
from evac_sink.files.read.source import Source
from evac_sink.model.errors import InputError, suggest
from evac_sink.options.declaration import FILE_OPTIONS, FLAGS, Options
from evac_sink.options.what_if import FILES
from evac_sink.planning.inputs import check_names
from evac_sink.results.sumo.folder import require_cars

_MOST_RUNS = 100_000
_SWITCHES = ("report", "sumo")
_KEYS = (*FLAGS, *_SWITCHES)


@dataclass(frozen=True)
class Run:
    """One combination.

    Attributes
    ----------
    varied
        Its value of each option in ``[vary]``.
    options
        With file names as the study gives them, relative to `base`.
    """

    name: str
    group: str
    varied: dict[str, Any]
    options: Options
    report: bool
    base: Path
    sumo: bool = False

    @property
    def folder_name(self) -> str:
        """A name that any file system takes, and that stays the same when other runs come and go."""
        readable = re.sub(r"[^A-Za-z0-9.]+", "-", self.name).strip("-.")[:60]
        return f"{readable or 'run'}-{hashlib.sha256(self.name.encode()).hexdigest()[:8]}"

    def located(self) -> Options:
        """Return the options with their files found."""
        found: dict[str, Any] = {}
        for name in FILE_OPTIONS:
            value = getattr(self.options, name)
            if isinstance(value, tuple):
                found[name] = tuple(str(Source.parse(item, self.base)) for item in value)
            elif value is not None:
                found[name] = str(Source.parse(value, self.base))
        found["what_if"] = tuple(
            own._replace(value=tuple(str(Source.parse(item, self.base)) for item in own.value))
            if own.option in FILES
            else own
            for own in self.options.what_if
        )
        return self.options.model_copy(update=found)


def label(value: Any) -> str:
    """Write an option's value for a run's name or a cell."""
    if isinstance(value, list):
        return "+".join(map(label, value))
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def read_study(path: Path) -> list[Run]:
    """Return every named run, crossed with every combination of ``[vary]``."""
    try:
        text = decode(path.read_bytes(), str(path), None, [])
        study = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror}). Check the name and the folder."
        ) from error
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. It needs ordinary spaces and no code fence. Text needs "
            "straight quotes, "
            "and a Windows path 'single' ones."
        ) from error
    try:
        runs = _runs(study, path.resolve().parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    faults = []
    for run in runs:
        try:
            run.located()
            check_names(run.options)
        except InputError as error:
            faults.append(error)
        else:
            return runs  # A fault of only some runs fails those alone.
    raise InputError(f"{path}: {faults[0]}")


def _runs(study: dict[str, Any], base: Path) -> list[Run]:
    _check_keys(study, "the study", "vary", "run")
    vary, named = study.pop("vary", {}), study.pop("run", [{"name": ""}])
    if (
        not isinstance(vary, dict)
        or not isinstance(named, list)
        or not named
        or not all(isinstance(run, dict) for run in named)
    ):
        raise InputError("write [vary] with single brackets, and each [[run]] with double ones.")
    _check_keys(vary, "[vary]")
    for key, values in vary.items():
        if not isinstance(values, list) or not values or len(set(map(label, values))) < len(values):
            raise InputError(
                f"{key} in [vary] must be a list of different values, such as [1, 2]. "
                "Fixed options go above [vary]."
            )
    check_limit(
        len(named) * math.prod(map(len, vary.values())), _MOST_RUNS, "runs", "[vary]", "Split the study."
    )
    runs: dict[str, Run] = {}
    for number, own in enumerate(named, start=1):
        _check_keys(own, f"[[run]] {number}", "name")
        group = own.pop("name", None)
        if not isinstance(group, str):
            raise InputError(f'[[run]] {number} needs a name, such as name = "bridge-down".')
        if both := set(own) & set(vary):
            raise InputError(f'{min(both)} is set both in [vary] and in the run "{group}". Keep one.')
        for values in itertools.product(*vary.values()):
            varied = dict(zip(vary, values, strict=True))
            name = (
                " ".join(filter(None, [group, *(f"{key}={label(value)}" for key, value in varied.items())]))
                or "base"
            )
            if name in runs:
                raise InputError(f'two runs are named "{name}". Rename one.')
            given = study | own | varied
            report, sumo = switches = [given.pop(key, False) for key in _SWITCHES]
            for key, value in zip(_SWITCHES, switches, strict=True):
                if not isinstance(value, bool):
                    raise InputError(f"{key} must be true or false: each run's files go in its own folder.")
            try:
                runs[name] = Run(name, group, varied, Options.parse(given, typed=True), report, base, sumo)
                if sumo:
                    require_cars(runs[name].options)
            except InputError as error:
                raise InputError(f'in the run "{name}", {error}') from None
    return list(runs.values())


def _check_keys(table: dict[str, Any], where: str, *also: str) -> None:
    for key in table:
        if key not in (*_KEYS, *also):
            raise InputError(f'{where} has the unknown key "{key}". {suggest(key, (*_KEYS, *also), most=99)}')
