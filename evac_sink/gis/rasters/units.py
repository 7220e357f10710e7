"""The one way to settle a raster's unit. Only what the file or the user states converts; a hint only asks."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from pathlib import PurePath
from typing import TYPE_CHECKING

from evac_sink.files.durations import UNITS_S, unit_in, unit_named
from evac_sink.model.errors import InputError

if TYPE_CHECKING:  # Options name these units, and must load quickly.
    from evac_sink.files.raster import Raster

#: What cells can hold.
DEPTHS, TIMES, HEIGHTS, COUNTS = "depths", "times", "heights", "counts"
#: The option that takes a raster of each.
OPTION_OF = {DEPTHS: "hazard", TIMES: "hazard", HEIGHTS: "elevation", COUNTS: "people"}
LENGTHS_M = {"m": 1.0, "ft": 0.3048, "cm": 0.01, "mm": 0.001}
#: The ground that a density is for. A count is for its cell.
AREAS_M2 = {"count": None, "per-km2": 1e6, "per-ha": 1e4, "per-m2": 1.0, "per-mi2": 1609.344**2}
_UNITS: dict[str, Collection[str]] = {DEPTHS: LENGTHS_M, TIMES: UNITS_S, HEIGHTS: LENGTHS_M, COUNTS: AREAS_M2}
_SPELLINGS = {
    "per-km2": r"km ?-?2|(sq|square) ?(km|kilom)|kilomet\w+ squared",
    "per-ha": r"\b(ha|hectares?|pph)\b",
    "per-mi2": r"\bmi(les?)? ?-?2|(sq|square) ?mi",
    "per-m2": r"\bm ?-?2|(sq|square) ?m",
    "count": r"\b(counts?|ppp|cell|pixel)\b|^(number of )?(persons?|people|inhabitants)$",
    "m/s": r"\b(m|cm|ft|met\w+|feet) (per )?(s|sec\w*)\b",
    "ft": r"\b(ft|ftus|foot|feet)\b",
    "cm": r"\b(cm|centimet\w+)\b",
    "mm": r"\b(mm|millimet\w+)\b",
    "m": r"\b(m|met(er|re)s?)\b",
}
_NAMES_FEET = re.compile(r"(?<![a-z])(ft|ftus|feet)(?![a-z])")
NAMES_DENSITY = re.compile(
    r"dens(it|id|_|\b)|dichte|密度|(?<![a-z])(pd|pph)(?![a-z])|per.?(sq.?)?(km|ha)|km2|sqkm"
)


def stated_unit(raster: Raster, band: int = 0) -> str | None:
    """Return the unit that a band states, or else a vertical CRS."""
    text = raster.units[band] or "".join(
        a.unit_name for a in raster.grid.crs.axis_info if a.direction == "up"
    )
    return unit_spelt(text)


def unit_spelt(text: str) -> str | None:
    words = " ".join(re.findall(r"[^\W_]+|-", text.lower().replace("²", "2"))).replace("- ", "-")
    found = next((unit for unit, pattern in _SPELLINGS.items() if re.search(pattern, words)), None)
    return found or unit_named(words.partition(" ")[0]) or unit_in(text)


def hint(raster: Raster, holds: str, band: int = 0) -> tuple[str, str] | None:
    """Return a unit other than the usual that the cells may be in, and what suggests it."""
    name = f"{PurePath(raster.title).name} {raster.bands[band]} {raster.units[band]}".lower()
    if holds == HEIGHTS and "foot" in raster.grid.crs.axis_info[0].unit_name.lower():
        return "ft", "its grid is in feet"
    if holds == HEIGHTS and _NAMES_FEET.search(name):
        return "ft", "its name says feet"
    if holds == COUNTS and (NAMES_DENSITY.search(name) or re.search(r"/|\bper\b", raster.units[band])):
        return "per-ha" if re.search(r"pph|ha\b|hectare", name) else "per-km2", "its name suggests a density"
    return None


def settled_unit(raster: Raster, holds: str, given: Sequence[str], band: int = 0) -> str | None:
    """Return the cells' unit, or None if it is the usual one. `given` may have units of other rasters too."""
    units, title, option = _UNITS[holds], raster.title, "--hazard-time" if holds == TIMES else "--raster-unit"
    own, stated = next((unit for unit in given if unit in units), None), stated_unit(raster, band)
    if not raster.units[band] and holds in (TIMES, COUNTS):  # A vertical CRS says nothing of these.
        stated = None
    if stated and own and stated != own:
        raise InputError(f"{option} is {own}, but {title} says that its cells hold {stated}.")
    if stated and stated not in units:
        raise InputError(
            f"{title} says that its cells hold {stated}, but {holds} are needed. Check the file."
        )
    if not (own or stated) and (found := hint(raster, holds, band)):
        usual, other = ("m", "heights in feet") if holds == HEIGHTS else ("count", "a density")
        raise InputError(
            f"{title} does not state its unit, and {found[1]}. If its cells hold {other}, give --raster-unit "
            f"{found[0]}. If they hold {'metres' if usual == 'm' else 'counts'}, give --raster-unit {usual}."
        )
    return own or stated
