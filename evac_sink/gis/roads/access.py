"""Decide who may use each road, and which way. Every source passes through here, as tags."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evac_sink.files.layer import Layer
from evac_sink.gis.roads.classes import Classes, classes_of
from evac_sink.gis.roads.conventions import OPENSTREETMAP, Convention, recognise
from evac_sink.gis.roads.defaults import Bar
from evac_sink.gis.roads.directions import BACKWARD, BOTH, FORWARD, NEITHER, open_ways
from evac_sink.gis.roads.rules import TrafficRules
from evac_sink.gis.roads.tags import NOT_A_ROAD, NOT_BUILT, Tags, holds, is_set, members, per_value, tally
from evac_sink.model.arrays import Bools, Ints, Texts
from evac_sink.model.errors import InputError

#: From the general to the specific, which wins.
_ACCESS_KEYS = {"walk": ("access", "foot"), "drive": ("access", "vehicle", "motor_vehicle", "motorcar")}
_WHO = {"walk": "walkers", "drive": "vehicles"}
#: Of several in one value, the highest holds.
_UNSAID, _GRANTED, _PRIVATE, _DENIED = range(4)
_ACCESS_WORDS = {
    word: access
    for access, words in (
        (_UNSAID, "unknown"),
        (_GRANTED, "yes true designated permissive official public"),
        (_PRIVATE, "private destination customers permit residents discouraged"),
        (_DENIED, "no false use_sidepath agricultural forestry delivery military emergency bus psv"),
    )
    for word in words.split()
}
#: What a line of OpenStreetMap's is, if it is no highway.
_OTHER_THINGS = (
    "waterway",
    "railway",
    "aerialway",
    "aeroway",
    "barrier",
    "man_made",
    "power",
    "natural",
    "boundary",
    "landuse",
    "building",
    "route",
)
_NO_OBSTACLE = ("entrance", "kerb", "cattle_grid", "toll_booth", "height_restrictor")


@dataclass(frozen=True, eq=False)
class OpenRoads:
    """The features that can be used, and an account of the others."""

    tags: Tags
    classes: Classes
    #: 1 or -1 if a road leads only with or against its line, before any contraflow.
    one_way: Ints
    convention: str | None
    left_out: dict[str, int]


def open_roads(layer: Layer, rules: TrafficRules, warnings: list[str]) -> OpenRoads:
    """Keep the roads that can be used in this mode."""
    tags, followed = recognise(layer, warnings)
    layer, classes = tags.layer, classes_of(tags, followed, rules, warnings)
    bar, labels = _bars(tags, classes, rules.mode)
    keys, ways = _ACCESS_KEYS[rules.mode], np.full(len(layer), BOTH)
    if rules.mode == "walk":
        access = _access(tags, keys)
        bar[(bar == Bar.BY_CLASS) & (_access(tags, keys[1:]) == _GRANTED)] = Bar.NONE
        closed, private = access == _DENIED, access == _PRIVATE
    else:
        bar[(bar == Bar.BY_CLASS) & (_access(tags, keys[1:]) == _GRANTED)] = Bar.NO_FIGURES
        if rules.speed is not None and rules.road_capacity is not None:
            bar[bar == Bar.NO_FIGURES] = Bar.NONE
        ways = open_ways(tags, followed, classes.texts, rules, bar == Bar.NONE, warnings)
        private = np.zeros(len(layer), dtype=bool)
        for way, heading in ((FORWARD, "forward"), (BACKWARD, "backward")):
            access = _access(tags, [key + suffix for key in keys for suffix in ("", f":{heading}")])
            ways[access == _DENIED] &= ~way
            private |= access == _PRIVATE
        closed = ways == NEITHER
    bar[(bar == Bar.BY_CLASS) | (closed & (bar < Bar.CLOSED))] = Bar.CLOSED
    usable = bar == Bar.NONE
    left_out = _account(layer, bar, labels, rules.mode, warnings)
    _warn_of_doubts(tags, classes, usable, private, rules.mode, warnings)
    one_way = (ways == FORWARD).astype(np.int64) - (ways == BACKWARD)
    name = _name([*([classes.convention] if classes.convention else []), *followed])
    return OpenRoads(tags.take(usable), classes.take(usable), one_way[usable], name, left_out)


def _name(followed: Sequence[Convention]) -> str | None:
    names = dict.fromkeys(convention.name for convention in followed)
    # An export's name includes its source's.
    return " and ".join(name for name in names if sum(name in other for other in names) == 1) or None


def _access(tags: Tags, keys: Sequence[str]) -> Ints:
    access = np.full(len(tags), _UNSAID)
    for key in filter(tags.__contains__, keys):
        said = per_value(tags[key], _strictest, int)
        access = np.where(said == _UNSAID, access, said)
    return access


def _strictest(text: str) -> int:
    return max((_ACCESS_WORDS.get(word, _UNSAID) for word in members(text)), default=_UNSAID)


def _bars(tags: Tags, classes: Classes, mode: str) -> tuple[Ints, Texts]:
    """Return what bars each feature whatever its access tags say, and a word for what it is."""
    bar, labels = classes.bar(mode), classes.texts.copy()
    no_road = is_set(tags[NOT_A_ROAD])
    if "highway" in tags or "other_tags" in tags:
        unclassed = per_value(tags["highway"], lambda text: not members(text), bool)
        # GDAL's layer of lines holds every way there is, so one needs no other tag to be no road.
        no_road |= unclassed & ("other_tags" in tags and classes.convention is OPENSTREETMAP) & (labels == "")
        for key in filter(tags.__contains__, _OTHER_THINGS):
            other = unclassed & (holds(tags[key], ["ferry"]) if key == "route" else is_set(tags[key]))
            no_road |= other
            labels[other & (labels == "")] = key
    not_built = is_set(tags[NOT_BUILT]) | holds(tags["disused"], ["yes"]) | holds(tags["abandoned"], ["yes"])
    for rows, least in (
        (is_set(tags["motorroad"]) & (mode == "walk"), Bar.BY_CLASS),
        (holds(tags["smoothness"], ["impassable"]) & (mode == "drive"), Bar.CLOSED),
        (not_built, Bar.NOT_BUILT),
        (no_road, Bar.NOT_A_ROAD),
    ):
        bar[rows] = np.maximum(bar[rows], least)
    return bar, labels


def _account(layer: Layer, bar: Ints, labels: Texts, mode: str, warnings: list[str]) -> dict[str, int]:
    """Count and name what is left out, and refuse if that is everything."""
    left_out, said = {}, []
    for kind, reason, fix in (
        (Bar.NOT_A_ROAD, "not a road", ""),
        (Bar.NOT_BUILT, "not built", ""),
        (Bar.CLOSED, f"closed to {_WHO[mode]}", ""),
        (
            Bar.NO_FIGURES,
            "no figures for driving",
            " To use them, give --class-table, or both --speed and --road-capacity.",
        ),
    ):
        if len(rows := np.flatnonzero(bar == kind)):
            left_out[reason] = len(rows)
            said.append(f"{layer.some(rows)} left out, {reason}: {tally(labels[rows])}.{fix}")
    if bar.all():
        raise InputError(
            f"{layer.title} has no road open to {_WHO[mode]}. {' '.join(said)} Check --mode and --road-class."
        )
    warnings += [f"{layer.title}: {sentence}" for sentence in said]
    return left_out


def _warn_of_doubts(
    tags: Tags, classes: Classes, usable: Bools, private: Bools, mode: str, warnings: list[str]
) -> None:
    """Name the roads in use that only a planner can vouch for."""

    def warn(rows: Bools, what: str, values: Texts | None = None) -> None:
        tags.warn(warnings, rows & usable, what, values)

    fix = "Close any that may be shut with --closed."
    warn(
        classes.unknown,
        "{} of no known class are taken as open streets. Describe them with --class-table.",
        classes.texts,
    )
    warn(private, f"private ways, or ways for local traffic only, are taken as open: {{}}. {fix}")
    if "barrier" in tags:
        blocked = is_set(tags["barrier"], but=_NO_OBSTACLE)
        warn(blocked, f"gates, bollards or other barriers on {{}} are taken as open. {fix}", tags["barrier"])
    for key in _ACCESS_KEYS[mode]:
        if key in tags:
            odd = per_value(tags[key], lambda text: not _ACCESS_WORDS.keys() >= set(members(text)), bool)
            warn(odd, f"{tags.field(key) or key} is not understood in {{}}, and is ignored there.", tags[key])
        if (timed := f"{key}:conditional") in tags:
            warn(is_set(tags[timed]), f"rules that hold only at times ({timed}) are ignored on {{}}. {fix}")
