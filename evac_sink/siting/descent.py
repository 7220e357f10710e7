"""Improve a plan by moves until none gains. Each search brings its own moves and its own measure."""

from collections.abc import Callable, Iterable, Sequence

from evac_sink.model.progress import Deadline
from evac_sink.siting.engine import Selection


def descend(
    plan: Selection,
    moves: Callable[[Selection], Iterable[Sequence[Selection]]],
    best_of: Callable[[Sequence[Selection]], Selection],
    deadline: Deadline,
) -> Selection:
    """Go to the best of the first batch of moves that gains. `best_of` gives a tie to the first."""
    while not deadline.passed:
        for batch in moves(plan):
            if (best := best_of([plan, *batch])) != plan or deadline.passed:
                plan = best
                break
        else:
            break
    return plan


def swaps(plan: Selection, leaving: int, entering: Iterable[int]) -> list[Selection]:
    kept = [site for site in plan if site != leaving]
    return [tuple(sorted([*kept, site])) for site in entering if site not in plan]
