"""Sizes far above real use, past which input is refused before it exhausts the machine."""

from evac_sink.model.errors import InputError

UNPACKED_BYTES = 2_000_000_000
ARCHIVE_MEMBERS = 10_000
FOLDER_FILES = 100_000
FEATURES = 5_000_000
TABLE_COLUMNS = 16_384
RASTER_CELLS = 100_000_000
SCENARIOS = 366
SPREAD_POINTS = 5_000_000


def check_limit(count: float, limit: int, what: str, subject: str, fix: str) -> None:
    """Refuse a count that is past its limit."""
    if count > limit:
        raise InputError(f"{subject}: {count:,.0f} {what} is past the limit of {limit:,}. {fix}")
