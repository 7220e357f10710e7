"""Compile kernels with numba, and run them on all cores."""

import logging
import os
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, event

from evac_sink.model.progress import clock

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

log = logging.getLogger(__name__)

#: A comparison that fails by less than this share of its operands is rounding, not a breakpoint.
SLACK = 1e-12


class _Compiling(event.Listener):  # type: ignore[misc]
    said = False

    def on_start(self, started: Any) -> None:
        clock.stop()
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith("evac_sink"):
            self.said = True
            log.info("Compiling the flow kernels. This takes some seconds, and later runs reuse them.")

    def on_end(self, ended: Any) -> None:
        clock.resume()


event.register("numba:compile", _Compiling())
# Kernels take and free megabytes in every call. Once glibc has seen so large a block freed, it keeps such
# memory for the next call, and does not fault it in again. That spares a sixth of a large search.
np.empty(30_000_000, np.uint8)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """Takes a damaged file, as a power cut or a full disk leaves, for a missing one."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        clock.stop()  # The first load starts numba itself, which takes seconds in a new environment.
        try:
            return super().load_overload(signature, context)
        except Exception:  # Unpickling can raise anything.
            try:
                self.flush()
            except OSError:
                self.disable()
            return None
        finally:
            clock.resume()


def kernel(function: _Function) -> _Function:
    """Compile a function on first use, keep the machine code on disk, and release the GIL in it."""
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # Neither the package's folder nor the user's cache can be written.
        compiled._cache = _Cache(function)  # What cache=True does, with no choice of class.
    return cast(_Function, compiled)


def interruptible(compiled: _Function) -> _Function:
    """Wrap a kernel that hands arrays to Python. Numba reports Ctrl-C in that handover as a SystemError."""

    def call(*arguments: Any) -> Any:
        try:
            return compiled(*arguments)
        except SystemError as error:
            cause: BaseException | None = error
            while cause is not None and not isinstance(cause, KeyboardInterrupt):
                cause = cause.__cause__
            raise cause or error from None

    return cast(_Function, call)


def core_count() -> int:
    """Return how many threads to use: EVAC_SINK_THREADS, or the cores open to this process."""
    asked = os.environ.get("EVAC_SINK_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _helpers(process_id: int) -> ThreadPoolExecutor:
    # One pool for each process: threads do not survive a fork.
    return ThreadPoolExecutor(os.cpu_count(), f"evac-sink-{process_id}")


def on_all_cores(
    work: Callable[[_Item], _Result], items: Sequence[_Item], *, steps_each: int
) -> list[_Result]:
    """Map work over items, on threads where each item's inner steps outweigh the handover."""
    threads = (
        min(core_count(), len(items)) if steps_each >= 1_000 and steps_each * len(items) >= 30_000 else 1
    )
    if threads < 2:
        return [work(item) for item in items]
    waiting, results = deque(enumerate(items)), dict[int, _Result]()

    def drain() -> None:
        while True:
            try:
                at, item = waiting.popleft()
            except IndexError:
                return
            results[at] = work(item)

    helping = [_helpers(os.getpid()).submit(drain) for _ in range(threads - 1)]
    try:
        drain()  # The caller works too, so it sees Ctrl-C at once, and nested calls cannot starve.
    finally:
        waiting.clear()
    for helper in helping:
        if not helper.cancel():
            helper.result()
    return [results[at] for at in range(len(items))]
