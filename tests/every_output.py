"""Write every kind of output with the installed package, and read each back. `make lowest` runs this.

The arguments are those of a `solve` command.
"""

import importlib
import json
import sys
import tempfile
from pathlib import Path

from click.testing import CliRunner

from evac_sink.cli import main
from evac_sink.files.write.formats import SUFFIXES

STUDY = Path(__file__).resolve().parent.parent / "examples/study.toml"


def run(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, f"{arguments}\n{result.output}"
    return result.stdout


def write_everything(solve, folder):
    for suffix in SUFFIXES:
        file = folder / f"plan{suffix}"
        summary = json.loads(run(*solve, "-o", file, "--json"))
        source = f"{file}:sinks" if suffix in (".gpkg", ".xlsx") else file
        (sinks,) = json.loads(run("inspect", source, "--json"))["layers"]
        assert (sinks["features"], sinks["geometry"]) == (len(summary["sinks"]), ["points"]), suffix
    run(*solve, "--report", folder / "plan.html", "--plot", folder / "plan.png")
    assert b"Bokeh" in (folder / "plan.html").read_bytes()
    assert (folder / "plan.png").read_bytes().startswith(b"\x89PNG")
    assert "8 computed" in run("run", STUDY, "-o", folder / "study", "--jobs", 2)


if __name__ == "__main__":
    # No output needs these, but each must load beside the others.
    for name in ("distributed", "highspy", "osmium", "rasterio"):
        importlib.import_module(name)
    with tempfile.TemporaryDirectory() as scratch:
        write_everything(sys.argv[1:], Path(scratch))
