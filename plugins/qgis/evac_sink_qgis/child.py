"""Find and run the evac-sink program. Nothing here needs QGIS."""

import os
import queue
import re
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

HOW_TO_INSTALL = (
    "Install it outside QGIS, with Python 3.11 or later: in a copy of the evac-sink project, run `pip "
    "install .` Then give the program's path in Settings > Options > Processing > Providers > evac-sink, "
    "or in the environment variable EVAC_SINK."
)
# These would make the program load QGIS's Python modules, projection tables or GDAL drivers.
_QGIS_VARIABLES = re.compile(r"PYTHON.*|__PYVENV_LAUNCHER__|(PROJ|GDAL|OGR|CPL|GEOTIFF|QT)_.*", re.IGNORECASE)
_POLL_S, _GRACE_S = 0.1, 3


class ChildError(Exception):
    """The program is missing, or it failed. The message is for the planner."""


def find_program(setting: str, environment: Mapping[str, str]) -> str:
    """Look in the provider's setting, then EVAC_SINK, then PATH.

    A wrong path is an error, not a reason to look on.
    """
    for origin, value in (
        ("The evac-sink setting", setting),
        ("EVAC_SINK", environment.get("EVAC_SINK", "")),
    ):
        # Windows' "Copy as path" adds quotes.
        if named := value.strip().strip("\"'"):
            path = Path(os.path.expandvars(named)).expanduser()
            inside = os.pathsep.join(str(path / folder) for folder in ("", "bin", "Scripts"))
            found = (
                shutil.which("evac-sink", path=inside)
                if path.is_dir()
                else shutil.which(str(path), path=environment.get("PATH"))
            )
            if found is None:
                raise ChildError(f"{origin} names {named}, which is not a program. {HOW_TO_INSTALL}")
            break
    else:
        # Started from the Dock or the Start menu, QGIS lacks the user's own PATH.
        usual = [str(Path.home() / ".local" / "bin"), "/opt/homebrew/bin", "/usr/local/bin"]
        found = shutil.which(
            "evac-sink", path=os.pathsep.join(filter(None, [environment.get("PATH"), *usual]))
        )
        if found is None:
            raise ChildError(f"The evac-sink program was not found. {HOW_TO_INSTALL}")
    if Path(found).suffix.lower() in (".bat", ".cmd"):
        raise ChildError(
            f"{found} is a batch file, which Windows would run through a shell. Name evac-sink.exe itself."
        )
    return str(Path(found).absolute())


def clean_environment(environment: Mapping[str, str]) -> dict[str, str]:
    return {name: value for name, value in environment.items() if not _QGIS_VARIABLES.fullmatch(name)}


def run(
    command: Sequence[str], folder: Path, on_line: Callable[[str], None], cancelled: Callable[[], bool]
) -> str | None:
    """Run the program with no shell, passing on its messages. Return what it prints, or None if cancelled."""
    with tempfile.TemporaryFile() as printed:
        try:
            process = subprocess.Popen(
                command,
                cwd=folder,
                env=clean_environment(os.environ),
                stdin=subprocess.DEVNULL,
                stdout=printed,
                stderr=subprocess.PIPE,
                encoding="utf-8",
                errors="replace",
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise ChildError(f"{command[0]} could not be started: {error}. {HOW_TO_INSTALL}") from error
        try:
            complaint = _relay(process, on_line, cancelled)
        finally:
            _stop(process)
        if cancelled():
            return None
        if process.returncode:
            raise ChildError(
                complaint or f"evac-sink stopped with status {process.returncode}. The log above may say why."
            )
        printed.seek(0)
        return printed.read().decode(errors="replace")


def _relay(
    process: "subprocess.Popen[str]", on_line: Callable[[str], None], cancelled: Callable[[], bool]
) -> str:
    """Pass on lines until the program ends, and return its error message."""
    lines: queue.SimpleQueue[str] = queue.SimpleQueue()

    def read() -> None:  # Windows cannot wait on a pipe with a time limit.
        assert process.stderr
        with process.stderr:
            for line in process.stderr:
                lines.put(line)
        lines.put("")

    threading.Thread(target=read, daemon=True).start()
    complaint = ""
    while not cancelled():
        try:
            line = lines.get(timeout=_POLL_S)
        except queue.Empty:
            continue
        if not line:
            process.wait()
            break
        if complaint or line.startswith("Error: "):
            complaint += line.removeprefix("Error: ")
        elif line.strip():
            on_line(line.rstrip())
    return complaint.strip()


def _stop(process: "subprocess.Popen[str]") -> None:
    process.terminate()
    try:
        process.wait(_GRACE_S)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
