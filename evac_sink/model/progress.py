"""Let long work keep to a time limit, and tell a front end how far it is."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

#: Takes the share done, from 0 to 1.
Advance = Callable[[float], None]
#: Takes a label, and yields that task's Advance.
Reporter = Callable[[str], AbstractContextManager[Advance]]

_reporter: ContextVar[Reporter | None] = ContextVar("reporter", default=None)


@contextmanager
def reporting_to(reporter: Reporter | None) -> Iterator[None]:
    """Send the progress of the enclosed work to a reporter."""
    token = _reporter.set(reporter)
    try:
        yield
    finally:
        _reporter.reset(token)


def task(label: str) -> AbstractContextManager[Advance]:
    """Announce a step of work."""
    reporter = _reporter.get()
    return reporter(label) if reporter else nullcontext(lambda _share: None)


class Deadline:
    """A time limit that starts now; None never ends."""

    def __init__(self, limit_s: float | None = None) -> None:
        self._limit_s = math.inf if limit_s is None else limit_s
        self._start_s = time.monotonic()

    @property
    def left_s(self) -> float:
        return max(0.0, self._limit_s - (time.monotonic() - self._start_s))

    @property
    def passed(self) -> bool:
        return self.left_s == 0
