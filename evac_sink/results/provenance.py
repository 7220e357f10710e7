"""What a page says of how to repeat its run."""

import os
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import evac_sink
from evac_sink.planning.inputs import Inputs
from evac_sink.report.view import Provenance
from evac_sink.results.outputs import input_files


def provenance_of(inputs: Inputs) -> Provenance:
    files = [(str(file), checksum.digest) for file, checksum in inputs.checksums.items()]
    private = _private_folders([*inputs.checksums, *input_files(inputs.options)])
    return Provenance(evac_sink.__version__, inputs.options.command(), files, private)


def _private_folders(files: Iterable[Path]) -> list[str]:
    """Return the starts of whole paths, longest first. A folder stays if it alone tells two files apart."""
    whole = {file for file in files if file.is_absolute()}
    names = Counter(file.name for file in whole)
    folders = {file.parent.parent if names[file.name] > 1 else file.parent for file in whole}
    return sorted(
        (f"{folder}{os.sep}" for folder in folders if folder != folder.parent), key=len, reverse=True
    )
