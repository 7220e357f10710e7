"""The errors that the package raises on purpose."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """The input cannot be used. The message says where, why, and how to mend it."""


class SolverError(RuntimeError):
    """A solver plugin raised, or returned something that is not a true solution."""


def suggest(word: str, choices: Iterable[str], *, most: int = 12) -> str:
    """Return a sentence that names the choice nearest to a misspelt word, and the others."""
    names = list(choices)
    if not names:
        return "There are none."
    folded = {name.casefold(): name for name in names}
    near = difflib.get_close_matches(word.casefold(), folded, n=1, cutoff=0.5)
    hint = f'Did you mean "{folded[near[0]]}"? ' if near else ""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return f"{hint}Choose from: {', '.join(names[:most])}{rest}."


def counted(count: int, noun: str, plural: str = "") -> str:
    """Write a count with its noun, which may go on with a verb."""
    return f"{count:,} {noun if count == 1 else plural or f'{noun}s'}"
