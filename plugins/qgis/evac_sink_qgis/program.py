"""Run the program for an algorithm, with its progress and its words in QGIS's log."""

import os
import re

from processing.core.ProcessingConfig import ProcessingConfig

from . import child
from .inputs import Call
from .options import Options, arguments

SETTING = "EVAC_SINK_PROGRAM"


class CancelledError(Exception):
    """The user pressed Cancel."""


class Program:
    """The installed evac-sink. One algorithm may run it more than once."""

    def __init__(self, call: Call) -> None:
        self._call, self._feedback = call, call.feedback
        self._path = child.find_program(str(ProcessingConfig.getSetting(SETTING) or ""), os.environ)
        self._warned: set[str] = set()

    def run(self, command: str, options: Options) -> str:
        """Return what the program prints."""
        words = [self._path, command, *arguments(options), "--progress=lines"]
        cancelled = self._feedback.isCanceled
        printed = None if cancelled() else child.run(words, self._call.folder, self._show, cancelled)
        if printed is None:
            raise CancelledError
        return printed

    def tell(self, summary: str) -> str:
        """Log a summary's tables and its headline, and return that."""
        first, *tables = re.sub(r"\n--details .*", "", summary).split("\n\n")
        self.print("\n\n".join(tables))
        self._feedback.pushInfo(headline := " ".join(first.split()))
        return headline

    def print(self, text: str) -> None:
        """Log text in columns. The log is HTML, which would close up the spaces."""
        self._feedback.pushConsoleInfo(re.sub(" {2,}", lambda gap: "\N{NO-BREAK SPACE}" * len(gap[0]), text))

    def _show(self, line: str) -> None:
        if step := re.fullmatch(r"Progress: (\d+)% (.*)", line):
            if step[1] == "0":
                self._feedback.setProgressText(step[2])
            self._feedback.setProgress(int(step[1]))
        elif not line.startswith("Warning: "):
            self._feedback.pushInfo(line)
        elif line not in self._warned:
            self._warned.add(line)
            self._feedback.pushWarning(line)
