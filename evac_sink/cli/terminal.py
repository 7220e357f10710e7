"""What every command shares: messages and progress on standard error, and the exit status."""

import functools
import io
import json
import logging
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import click

from evac_sink.model import progress
from evac_sink.model.errors import InputError, SolverError
from evac_sink.report.words.plain_text import printable

BAD_INPUT, FAILURE = 2, 1
log = logging.getLogger("evac_sink")


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        label = "Warning: " if record.levelno >= logging.WARNING else ""
        # Through sys.stderr, which a progress bar redirects to keep messages above itself.
        sys.stderr.write(f"{label}{' '.join(printable(record.getMessage()).splitlines())}\n")


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        log.warning("%s", warning)


def show(result: dict[str, Any], as_text: Callable[[dict[str, Any]], str], as_json: bool) -> None:
    """Print a result on standard output."""
    click.echo(json.dumps(result, indent=2, allow_nan=False) if as_json else as_text(result))


def _bar(stack: ExitStack) -> progress.Reporter:
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TimeElapsedColumn(),
    )
    display = bars.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    stack.callback(display.stop)

    @contextmanager
    def report(label: str) -> Iterator[progress.Advance]:
        task = display.add_task(printable(label), total=None)
        display.start()
        try:
            yield lambda share: display.update(task, total=1, completed=share)
        finally:
            display.remove_task(task)
            if not display.tasks:
                display.stop()

    return report


@contextmanager
def _line(label: str) -> Iterator[progress.Advance]:
    said = -1

    def advance(share: float) -> None:
        nonlocal said
        if int(100 * share) != said:
            said = int(100 * share)
            click.echo(f"Progress: {said}% {printable(label)}", err=True)

    advance(0)
    yield advance


def in_terminal(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command --quiet, --progress and --debug, and turn its errors into messages."""

    @click.option("-q", "--quiet", is_flag=True, help="Show no warnings or progress.")
    @click.option(
        "--progress",
        "style",
        type=click.Choice(["auto", "lines", "none"]),
        default="auto",
        help="A bar on a terminal, or lines for a program to read.",
    )
    @click.option("--debug", is_flag=True, help="Show a traceback when something fails.")
    @functools.wraps(command)
    def run(quiet: bool, style: str, debug: bool, **arguments: Any) -> None:
        try:
            with ExitStack() as stack:
                _set_up(stack, quiet, style)
                command(**arguments)
        except (click.ClickException, click.exceptions.Exit, BrokenPipeError):
            raise
        except Exception as error:
            if debug or click.get_current_context().find_root().params.get("debug"):
                traceback.print_exc()
            if isinstance(error, MemoryError):
                error = OSError("There is not enough memory. Use larger cells, or a smaller study area.")
            known = isinstance(error, InputError | SolverError | OSError)
            message = (
                str(error)
                if known
                else f"{type(error).__name__}: {error}. This is unexpected; --debug shows where."
            )
            click.echo(f"Error: {printable(message)}", err=True)
            raise click.exceptions.Exit(BAD_INPUT if isinstance(error, InputError) else FAILURE) from error

    return run


def _set_up(stack: ExitStack, quiet: bool, style: str) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A name must not crash an old code page, and a program that reads the lines expects UTF-8.
            stream.reconfigure(encoding="utf-8" if style == "lines" else None, errors="backslashreplace")
    handler = _Handler(logging.ERROR if quiet else logging.INFO)
    stack.callback(log.setLevel, log.level)
    stack.callback(log.removeHandler, handler)
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    if threading.current_thread() is threading.main_thread():  # Being ended cleans up as Ctrl-C does.
        stack.callback(
            signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.default_int_handler)
        )
    if style == "lines":
        stack.enter_context(progress.reporting_to(_line))
    elif style == "auto" and not quiet and sys.stderr.isatty():
        stack.enter_context(progress.reporting_to(_bar(stack)))
