"""A study's results folder: what is finished in it, and how a run gets there."""

import hashlib
import json
from itertools import count
from pathlib import Path
from typing import Any

import evac_sink
from evac_sink import registry
from evac_sink.files.read.source import Source
from evac_sink.files.write.safely import check_destinations, replacing
from evac_sink.model.errors import InputError
from evac_sink.report.view import Summary
from evac_sink.results.summary import FORMAT
from evac_sink.results.sumo.folder import SUMO_FILES
from evac_sink.study.spec import Run
from evac_sink.study.workers import Outcome

SUMMARY, LAYER, PAGE = "summary.csv", "comparison.gpkg", "comparison.html"
_MARKER, _RECEIPT = "study.json", "run.json"
_RUN_FILES = ("plan.gpkg", "plan.json", "plan.html", *SUMO_FILES.values())


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _json_in(path: Path) -> dict[str, Any]:
    try:
        found = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return found if isinstance(found, dict) and isinstance(found.get("files", {}), dict) else {}


class Store:
    """A run's receipt holds its fingerprint and checksums, so nothing half-written is trusted."""

    def __init__(self, folder: Path, runs: list[Run], *, overwrite: bool) -> None:
        self.folder = folder
        self._checksums: dict[str, dict[Path, str]] = {}
        self._fingerprints = {run.name: self._fingerprint(run) for run in runs}
        marker = _json_in(folder / _MARKER)
        if marker.get("format", FORMAT) != FORMAT and marker.get("made_by") == "evac-sink":
            raise InputError(f"{folder} was written by a later evac-sink. Upgrade, or choose another folder.")
        try:
            (folder / "runs").mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"The folder {folder} cannot be made ({error.strerror}). Choose another."
            ) from error
        inputs = [path for files in self._checksums.values() for path in files]
        targets = [folder / name for name in (_MARKER, SUMMARY, LAYER, PAGE)]
        targets += [
            path
            for run in runs
            for name in _RUN_FILES
            if (path := self.folder_of(run) / name).resolve() in inputs
        ]
        check_destinations(targets, inputs, overwrite=overwrite or marker.get("made_by") == "evac-sink")
        with replacing() as batch:
            batch.put_bytes(json.dumps({"format": FORMAT, "made_by": "evac-sink"}).encode(), folder / _MARKER)

    def folder_of(self, run: Run) -> Path:
        return self.folder / "runs" / run.folder_name

    def _fingerprint(self, run: Run) -> str | None:
        """Digest all that decides a run's result.

        Contents count, so a study can move without running again.
        """
        try:
            names = list(run.located().file_names())
            for name in names:
                if name not in self._checksums:
                    self._checksums[name] = Source.parse(name).checksums()
        except (InputError, OSError):
            return None
        solver = registry.installed().solvers.get(run.options.solver)
        contents = [list(self._checksums[name].values()) for name in names]
        return _digest(
            json.dumps(
                [
                    evac_sink.__version__,
                    solver and solver.version,
                    run.options.command(),
                    run.report,
                    run.sumo,
                    contents,
                ]
            ).encode()
        )

    def _untouched(self, path: Path, receipt: dict[str, Any], name: str) -> bool:
        return path.is_file() and _digest(path.read_bytes()) == receipt.get("files", {}).get(name)

    def finished(self, run: Run) -> Summary | None:
        """Return a run's summary if it is there, whole and up to date."""
        folder = self.folder_of(run)
        receipt = _json_in(folder / _RECEIPT)
        current = receipt.get("status") == "ok" and receipt.get("fingerprint") == self._fingerprints[run.name]
        if current and all(
            self._untouched(folder / name, receipt, name)
            for name in {*receipt.get("files", ()), *_RUN_FILES[:2]}
        ):
            return _json_in(folder / "plan.json")
        return None

    def record(self, run: Run, outcome: Outcome) -> None:
        """Write a run. Old files that it does not replace, or that someone changed, are set aside."""
        folder = self.folder_of(run)
        folder.mkdir(exist_ok=True)
        old = _json_in(folder / _RECEIPT)
        receipt = {
            "format": FORMAT,
            "run": run.name,
            "status": "failed" if outcome.error else "ok",
            "error": outcome.error,
            "command": run.options.command(),
            "version": evac_sink.__version__,
            "fingerprint": self._fingerprints[run.name],
            "files": {name: _digest(data) for name, data in outcome.files.items()},
        }
        for name in _RUN_FILES:
            if (folder / name).exists() and not (
                name in outcome.files and self._untouched(folder / name, old, name)
            ):
                spares = (folder / f"outdated-{n}-{name}" for n in count(1))
                (folder / name).replace(next(spare for spare in spares if not spare.exists()))
        with replacing() as batch:
            for name, data in (*outcome.files.items(), (_RECEIPT, json.dumps(receipt, indent=2).encode())):
                batch.put_bytes(data, folder / name)
