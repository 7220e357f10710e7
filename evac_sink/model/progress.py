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


class _Clock:
    """Seconds that do not pass while kernels compile, so that a first run finds what later ones do."""

    def __init__(self) -> None:
        self._stops, self._stopped_at_s, self._lost_s = 0, 0.0, 0.0
        #: How often work has found its deadline passed. A result that this spans depends on the machine.
        self.cuts = 0

    def now_s(self) -> float:
        return self._stopped_at_s if self._stops else time.monotonic() - self._lost_s

    def stop(self) -> None:
        self._stopped_at_s = self.now_s()
        self._stops += 1

    def resume(self) -> None:
        self._lost_s = time.monotonic() - self._stopped_at_s
        self._stops -= 1


clock = _Clock()


class Deadline:
    """A time limit that starts now; None never ends."""

    def __init__(self, limit_s: float | None = None) -> None:
        self._limit_s = math.inf if limit_s is None else limit_s
        self._start_s = clock.now_s()

    @property
    def left_s(self) -> float:
        return max(0.0, self._limit_s - (clock.now_s() - self._start_s))

    @property
    def passed(self) -> bool:
        clock.cuts += (has_passed := self.left_s == 0)
        return has_passed
