"""The files that one command writes."""

from collections.abc import Iterable
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from evac_sink.files.read.source import Source
from evac_sink.files.write.formats import layer_targets
from evac_sink.files.write.safely import check_destinations, check_name
from evac_sink.model.errors import InputError
from evac_sink.options.declaration import Options
from evac_sink.results.features import LAYER_NAMES
from evac_sink.results.sumo.folder import SUMO_FILES

_SUFFIXES = {"--report": (".html", ".htm"), "--plot": (".png", ".pdf", ".svg", ".jpg")}


@dataclass(frozen=True)
class Outputs:
    """Where the layers, the report, the map and the folder for SUMO go."""

    layers: Path | None = None
    report: Path | None = None
    plot: Path | None = None
    overwrite: bool = False
    basemap: bool = False
    #: What the picture shows, and the report opens on.
    theme: str | None = None
    sumo: Path | None = None

    def __post_init__(self) -> None:
        for name in ("layers", "report", "plot", "sumo"):
            if path := getattr(self, name):
                object.__setattr__(self, name, Path(path))

    def check(self, inputs: Iterable[Path]) -> None:
        """Refuse destinations that cannot or must not be written."""
        targets = layer_targets(self.layers, LAYER_NAMES) if self.layers else []
        for (option, suffixes), path in zip(_SUFFIXES.items(), (self.report, self.plot), strict=True):
            if path:
                targets.append(path)
                if path.suffix.lower() not in suffixes:
                    raise InputError(f"{option} is {path}, but its name must end in {' or '.join(suffixes)}.")
        if self.plot:
            require_matplotlib()
        if self.sumo:
            check_name(self.sumo)
            if self.sumo.exists() and not self.sumo.is_dir():
                raise InputError(f"--sumo is {self.sumo}, which is not a folder. Choose another name.")
            targets += (
                [self.sumo / name for name in SUMO_FILES.values()] if self.sumo.exists() else [self.sumo]
            )
        check_destinations(targets, inputs, overwrite=self.overwrite)


def input_files(options: Options) -> list[Path]:
    """Return every file that a run would read."""
    return [path for name in options.file_names() for path in Source.parse(name).files()]


def require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise InputError(
            "Plotting needs matplotlib, which the extra [plot] adds. Run: pip install matplotlib"
        )
