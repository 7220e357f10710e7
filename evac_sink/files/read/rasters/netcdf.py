"""What NetCDF adds to a raster: variables, an axis of time, and ways to point at other files."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from evac_sink.files.durations import unit_named
from evac_sink.files.read.local import HDF5_SIGNATURE
from evac_sink.model.arrays import Floats
from evac_sink.model.errors import InputError

_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")


def check_netcdf(path: Path, title: str) -> None:
    """Refuse a file whose links or storage would make the library open others, or that is cut off."""
    with path.open("rb") as file:
        head = file.read(8)
    if not re.match(HDF5_SIGNATURE, head):
        if head[3] < 3:  # SciPy knows only the two older forms.
            _check_length(path, title)
        return
    import h5py

    def leads_elsewhere(name: str, link: Any) -> str | None:
        if not isinstance(link, h5py.HardLink):
            return name if not isinstance(link, h5py.SoftLink) else None
        item = root[name]
        return name if isinstance(item, h5py.Dataset) and (item.external or item.is_virtual) else None

    with h5py.File(path, "r", locking=False) as root:
        if name := root.visititems_links(leads_elsewhere):
            raise InputError(f'{title}: "{name}" points at other data, so the file is not opened.')


def _check_length(path: Path, title: str) -> None:
    """The library reads what is missing from a classic file as 0, which is dry."""
    from scipy.io import netcdf_file

    try:
        with netcdf_file(path, mmap=True):
            pass
    except (ValueError, TypeError, IndexError) as error:
        raise InputError(f"{title} is cut off or damaged. Copy it again.") from error


def variables(dataset: Any) -> list[str]:
    """Name the grids in a file that has several."""
    names = (name.rpartition(":")[2] for name in dataset.subdatasets)
    return [name for name in names if '"' not in name and not name.endswith(("_bnds", "_bounds"))]


def is_in_degrees(dataset: Any) -> bool:
    units = {text.lower() for key, text in dataset.tags().items() if key.endswith("#units")}
    return all(
        any(re.fullmatch(rf"degrees?_?{way}", unit) for unit in units) for way in ("e(ast)?", "n(orth)?")
    )


class TimeAxis(NamedTuple):
    """A number for each band, their unit if the file states it, and the date that they count from."""

    values: Floats
    unit: str | None
    since: str | None
    calendar: str

    def start_s(self, alarm: str, title: str) -> float:
        """Return the seconds from an alarm to `since`. An alarm with no time zone is in that of the file."""
        if self.calendar not in _CALENDARS:
            raise InputError(
                f"{title} counts dates by the calendar {self.calendar}. Give --hazard-frames a step."
            )
        since, at = pd.Timestamp(str(self.since)), pd.Timestamp(alarm)
        since = since if since.tz else since.tz_localize("UTC")
        return float(
            (
                since.to_pydatetime() - (at if at.tz else at.tz_localize(since.tz)).to_pydatetime()
            ).total_seconds()
        )


def time_axis(dataset: Any) -> TimeAxis | None:
    """Find the one axis of time along which the bands lie."""
    tags = dataset.tags()
    names = [name for name in tags.get("NETCDF_DIM_EXTRA", "").strip("{}").split(",") if name]
    for name in names:
        word, _, since = tags.get(f"{name}#units", "").strip().partition(" ")
        if not (unit_named(word) or re.fullmatch(r"t|.*time.*", name, re.IGNORECASE)):
            continue
        listed = tags.get(f"NETCDF_DIM_{name}_VALUES", "").strip("{}").split(",")
        if len(listed) != dataset.count or not all(listed):  # Another axis varies too.
            return None
        scale, offset = (
            float(tags.get(f"{name}#{key}", usual)) for key, usual in (("scale_factor", 1), ("add_offset", 0))
        )
        # "Seconds since the earthquake" are durations.
        date = re.search(r"\d{1,4}-\d\d?-\d\d?.*", since)
        calendar = tags.get(f"{name}#calendar", "standard").lower()
        return TimeAxis(
            np.array(listed, dtype=float) * scale + offset, unit_named(word), date and date[0], calendar
        )
    return None
