"""Depths over time, as flood and tsunami models write them, to the time at which each cell floods."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import PurePath
from typing import NamedTuple

import numpy as np
import pyproj

from evac_sink.files.cells import Cells, above
from evac_sink.files.durations import UNITS_S, unit_named
from evac_sink.files.raster import Raster, Window
from evac_sink.files.read.rasters.entry import RasterEntry
from evac_sink.files.read.rasters.windows import RasterFile
from evac_sink.model import progress
from evac_sink.model.arrays import Floats
from evac_sink.model.errors import InputError

_OPTION = "--hazard-frames"
_SAMPLED_CELLS = 120_000


class Numbering(NamedTuple):
    """The numbers in which some names differ, a column for each; and the unit that follows the last."""

    numbers: Floats
    unit: str | None


def numbering(names: Sequence[str]) -> Numbering | None:
    """Read names that are the same but for their numbers, and in those all different."""
    parts = [re.split(r"(\d+(?:\.\d+)?)", name.lower()) for name in names]
    if len({tuple(own[::2]) for own in parts}) > 1 or len(parts[0]) < 2:
        return None
    numbers = np.array([own[1::2] for own in parts], dtype=float)
    varied = np.flatnonzero(np.ptp(numbers, axis=0)) if len(names) > 1 else np.array([numbers.shape[1] - 1])
    if len(np.unique(numbers, axis=0)) < len(names):
        return None
    word = re.match(r"[ _-]?([a-z]*)", parts[0][2 * varied[-1] + 2])
    return Numbering(numbers[:, varied], unit_named(word[1]) if word else None)


def frame_names(entries: Sequence[RasterEntry]) -> list[str]:
    return [
        str(PurePath(entry.title.removesuffix(f":{entry.variable}")).with_suffix("")) for entry in entries
    ]


def _is_clock(numbers: Floats) -> bool:
    """Tell whether numbers rise evenly as hhmm or hhmmss."""
    hours, minutes, seconds = numbers // 10_000, numbers // 100 % 100, numbers % 100
    return bool(seconds.max() < 60 and np.ptp(np.diff(np.sort((hours * 60 + minutes) * 60 + seconds))) == 0)


def _times_by_name_s(names: Sequence[str], spacing: float | str, title: str) -> Floats:
    """Time frames by the number in each name: as that number says, or in its order at a given step."""
    found, shown = numbering(names), ", ".join(name[-40:] for name in (*names[:2], *names[2:][-1:]))
    if found is None:
        raise InputError(
            f"{title}: the names of frames must differ in a number, and in nothing else, but they are "
            f"{shown}. Pick the frames with a pattern, such as depth_*.tif."
        )
    if isinstance(spacing, float):
        steps = np.diff(np.sort(found.numbers[:, 0])).round(6)
        if (
            found.numbers.shape[1] == 1
            and steps.min() * 1.5 < steps.max()
            and not _is_clock(found.numbers[:, 0])
        ):
            raise InputError(
                f"{title}: the numbers of {shown} do not rise evenly, so a frame may be missing. Add it, or "
                f"give {_OPTION} the unit of those numbers."
            )
        return np.argsort(np.lexsort(found.numbers.T[::-1])).astype(np.float64) * spacing
    if spacing not in UNITS_S or found.numbers.shape[1] > 1:
        raise InputError(
            f"{title}: no one number gives the time of {shown}. Give {_OPTION} a step, such as 30s."
        )
    if np.ptp(np.diff(np.sort(found.numbers[:, 0]))) and _is_clock(found.numbers[:, 0]):
        raise InputError(
            f"{title}: the numbers of {shown} read as a clock. Give {_OPTION} a step, such as 30s."
        )
    if found.unit not in (None, spacing):
        raise InputError(f"{_OPTION} is {spacing}, but the names in {title} are in {found.unit}.")
    return found.numbers[:, 0] * UNITS_S[spacing]


def _times_by_axis_s(file: RasterFile, spacing: float | str) -> Floats | None:
    """Time frames as their file does. None if it does not, or by dates where a step is given instead."""
    axis, title = file.time_axis, file.title
    if axis is None or (isinstance(spacing, float) and (axis.since or not axis.unit)):
        return None
    if axis.since and spacing in UNITS_S:
        raise InputError(
            f"{title} has dates, in {axis.unit} since {axis.since}. Give the time of the alarm, as in "
            f'{_OPTION} "{axis.since}".'
        )
    if (
        not axis.since
        and isinstance(spacing, str)
        and spacing != (axis.unit or spacing if spacing in UNITS_S else None)
    ):
        raise InputError(f"{_OPTION} is {spacing}, but {title} times its frames in {axis.unit or 'numbers'}.")
    times_s = axis.values * UNITS_S[axis.unit or str(spacing)]
    if isinstance(spacing, float) and not np.allclose(np.diff(times_s), spacing):
        raise InputError(
            f"{title} gives its frames' own times, which are not {spacing:g} s apart. Drop {_OPTION}."
        )
    return times_s + (axis.start_s(str(spacing), title) if axis.since else 0.0)


@dataclass(frozen=True)
class Flood:
    """What a run of frames shows in one window."""

    #: Seconds from the alarm; infinite where never.
    arrival: Raster
    #: The greatest depth, in an even sample of the cells.
    deepest: Cells
    times_s: Floats

    def notes(self, threshold: float) -> list[str]:
        """Say how the frames were timed, and what they cannot show."""
        title, times_s, steps_s = self.arrival.title, self.times_s, np.diff(self.times_s)
        said = [
            f"{title}: {len(times_s):,} frames, from {times_s[0]:,.6g} to {times_s[-1]:,.6g} s after the "
            f"alarm. Ground that none has deeper than {threshold:g} is taken as safe."
        ]
        if (self.arrival.values == self.arrival.values.dtype.type(times_s[-1])).any():
            said[0] += " The water still spreads in the last."
        if len(steps_s) and steps_s.max() > 1.5 * np.median(steps_s):
            at = int(steps_s.argmax())
            said.append(
                f"{title} has no frame between {times_s[at]:,.6g} and {times_s[at + 1]:,.6g} s. Whatever "
                "floods between them is taken to flood at the later time."
            )
        return said


def _keep_deepest(deepest: Cells, depths: Cells, at: tuple[slice, slice], stride: int) -> None:
    """Raise the sample, which holds every `stride`th row and column, to a piece's depths."""
    sample = deepest[tuple(slice(-(-own.start // stride), -(-own.stop // stride)) for own in at)]
    np.fmax(sample, depths[-at[0].start % stride :: stride, -at[1].start % stride :: stride], out=sample)


class Frames:
    """Files that are a frame each, or whose bands are.

    `spacing` is the step in seconds, the unit of the number in each name, or the date of the alarm.
    """

    def __init__(
        self, entries: Sequence[RasterEntry], title: str, spacing: float | str, crs: pyproj.CRS | None
    ) -> None:
        self._entries, self._title, self._spacing, self._crs = entries, title, spacing, crs

    def _times_s(self, file: RasterFile, number: int, by_name_s: Callable[[], Floats]) -> Floats:
        if (times_s := _times_by_axis_s(file, self._spacing)) is not None:
            return times_s
        if len(self._entries) > 1 and len(file.bands) == 1:
            return by_name_s()[number : number + 1]
        if len(self._entries) > 1:
            raise InputError(
                f"{file.title} has {len(file.bands)} bands. Name the one with depths, as in FILES:1."
            )
        if len(file.bands) == 1:
            raise InputError(
                f"{file.title} is one grid, but {_OPTION} needs several: a folder, zip, pattern or bands."
            )
        if isinstance(self._spacing, float):
            return np.arange(len(file.bands), dtype=np.float64) * self._spacing
        if next(iter(file.bands.values())).startswith("band_"):
            raise InputError(f"The bands of {file.title} have no times. Give {_OPTION} a step, such as 30s.")
        return _times_by_name_s(list(file.bands.values()), self._spacing, file.title)

    def flood(self, window: Window, threshold: float, blank: Callable[[Cells], object]) -> Flood:
        """Find each cell's first frame above a depth, holding one piece at a time. `blank` marks NoData."""
        with self._entries[0].opened(self._crs) as first:
            raster = first.empty(window, list(first.bands)[:1])
        by_name_s = cache(lambda: _times_by_name_s(frame_names(self._entries), self._spacing, self._title))
        arrival_s, times = raster.values[0], list[Floats]()
        stride = int(np.ceil(np.sqrt(arrival_s.size / _SAMPLED_CELLS)))
        arrival_s[:], deepest = np.inf, np.full_like(arrival_s[::stride, ::stride], np.nan)
        with progress.task("Reading the frames") as advance:
            for number, entry in enumerate(self._entries):
                with entry.opened(self._crs) as file:
                    if not file.lies_on(raster.grid):
                        raise InputError(
                            f"{file.title} is not on the grid of {first.title}, as frames must be."
                        )
                    times.append(self._times_s(file, number, by_name_s))
                    for band, at, depths in file.pieces(window):
                        blank(depths)
                        # What is wet before the alarm is wet at once.
                        time_s = max(float(times[-1][band]), 0.0)
                        arrival_s[at][above(depths, threshold) & (arrival_s[at] > time_s)] = time_s
                        _keep_deepest(deepest, depths, at, stride)
                advance((number + 1) / len(self._entries))
        times_s = np.sort(np.concatenate(times))
        if times_s[-1] <= 0:
            raise InputError(f"{self._title}: no frame is later than the alarm. Check {_OPTION}.")
        return Flood(replace(raster, title=self._title), deepest, times_s)
