"""Ration work by counting it, so that results repeat."""

from evac_sink.model.progress import clock

#: Looks at an arc in a second, on an ordinary core.
_WORK_PER_S = 1e8


class Effort:
    """The work that is left. The clock stops only a machine that is several times slower than planned."""

    def __init__(self, effort_s: float) -> None:
        self._work, self._spare_s = effort_s * _WORK_PER_S, 4 * effort_s + 2
        self._end_s: float | None = None

    @property
    def left(self) -> float:
        return 0.0 if self._end_s is not None and clock.now_s() > self._end_s else self._work

    def spend(self, work: float) -> None:
        self._work -= work

    def start_clock(self) -> None:
        """Call this once the kernels have run, so that compiling them does not count."""
        if self._end_s is None:
            self._end_s = clock.now_s() + self._spare_s
