"""The rule for every format: the records in a file equal those read plus those named in a message.

Each reader counts the file's records by other means than it reads them, since GDAL drops some in silence.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from evac_sink.files import limits
from evac_sink.model.errors import InputError

CUT_IT_DOWN = "Cut the layer down to the study area."
_MOST_LISTED = 10


def check_size(records: int, title: str, noun: str = "feature") -> None:
    """Refuse too many records. Call it before reading them."""
    limits.check_limit(records, limits.FEATURES, f"{noun}s", title, CUT_IT_DOWN)


def account_for(
    records: int,
    title: str,
    *,
    read: int,
    skipped: Mapping[str, Sequence[Any]] | None = None,
    noun: str = "feature",
    fix: str = "It is cut off or damaged: export or copy it again.",
) -> tuple[str, ...]:
    """Return a note for each reason in `skipped`, with its records' ids. Refuse if any others are missing."""
    skipped = skipped or {}
    found = read + sum(map(len, skipped.values()))
    if found < records:
        raise InputError(f"{title} has {records:,} {noun}s, but only {found:,} can be read. {fix}")
    return tuple(f"{title}: {_listed(ids, noun)} skipped as {why}." for why, ids in skipped.items() if ids)


def _listed(ids: Sequence[Any], noun: str) -> str:
    more = f" and {len(ids) - _MOST_LISTED:,} more" * (len(ids) > _MOST_LISTED)
    return f"{noun}{'s' * (len(ids) > 1)} {', '.join(map(str, ids[:_MOST_LISTED]))}{more}"
