"""Restate Overture's lists of rules as plain tags.

A rule may hold for only a stretch of its segment, so segments are first cut where their rules change.
"""

import ast
import json
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from evac_sink.files.layer import as_text
from evac_sink.gis.roads.tags import NOT_BUILT, RAMP, Tags
from evac_sink.model.arrays import Texts

_Rules = list[dict[str, Any]]
_FOOT, _CAR = {"foot"}, {"vehicle", "motor_vehicle", "car"}
#: The share of the way along its segment at which a stretch has its middle.
_MIDDLE = "restated:middle"
_UNREADABLE = (ValueError, TypeError, KeyError, AttributeError, SyntaxError, RecursionError)
_FLAGS = {
    "is_bridge": "bridge",
    "is_tunnel": "tunnel",
    "is_link": RAMP,
    "is_under_construction": NOT_BUILT,
    "is_abandoned": NOT_BUILT,
}
#: The tags that hold the figures of these fields, for options that name them.
FIGURE_TAGS = {"speed_limits": "speed_limits:value", "width_rules": "width_rules:value"}


def in_stretches(tags: Tags) -> Tags:
    """Make a feature of each stretch of a segment on which the same rules hold."""
    layer, cuts = tags.layer, defaultdict[int, set[float]](set)
    for field in filter(None, map(tags.field, _FIELDS)):
        for row, cell in enumerate(layer.fields[field]):
            with suppress(*_UNREADABLE):  # It is warned of when it is restated.
                if inner := {at for rule in _rules(cell) for at in _span(rule)} - {0, 1}:
                    cuts[row] |= inner
    if not cuts:
        return tags
    spans = [
        (row, *span) for row in range(len(layer)) for span in pairwise([0, *sorted(cuts.get(row, ())), 1])
    ]
    layer = layer.take(np.array([row for row, _, _ in spans]))
    for at, (row, start, end) in enumerate(spans):
        if row in cuts:
            layer.shapes[at] = _stretch(layer.shapes[at], start, end, in_degrees=layer.crs.is_geographic)
    return Tags(layer, {_MIDDLE: np.array([str((start + end) / 2) for _, start, end in spans], dtype=object)})


def _stretch(shape: shapely.Geometry, start: float, end: float, *, in_degrees: bool) -> shapely.Geometry:
    """Cut a line between two shares of its length on the ground."""
    xy, part = shapely.get_coordinates(shapely.get_parts(shape), return_index=True)
    east = np.cos(np.radians(xy[0, 1])) if in_degrees else 1.0
    along = np.cumsum([0, *(np.hypot(*(np.diff(xy, axis=0) * [east, 1]).T) * (np.diff(part) == 0))])
    lines = []
    for own in (part == number for number in np.unique(part)):
        low, high = np.clip([start * along[-1], end * along[-1]], along[own][0], along[own][-1])
        if low < high:
            at = np.union1d([low, high], along[own].clip(low, high))
            lines.append(np.column_stack([np.interp(at, along[own], axis) for axis in xy[own].T]))
    return shapely.MultiLineString(lines)


def overture_tags(tags: Tags, warnings: list[str]) -> dict[str, Texts]:
    """Unpack each field of rules that the layer has."""
    found: dict[str, Texts] = defaultdict(lambda: tags.layer.texts(None))
    middles = [float(text or 0.5) for text in tags[_MIDDLE]]
    for key, restate in _FIELDS.items():
        if (field := tags.field(key)) is None:
            continue
        odd = np.zeros(len(tags), dtype=bool)
        for row, cell in enumerate(tags.layer.fields[field]):
            try:
                said = restate([r for r in _rules(cell) if _span(r)[0] <= middles[row] <= _span(r)[1]])
            except _UNREADABLE:
                odd[row] = True
                continue
            for tag, value in said.items():
                found[tag][row] = value
        tags.warn(warnings, odd, f"{field} cannot be read in {{}}, and is ignored there. Use GeoParquet.")
    return dict(found)


def _rules(cell: Any) -> _Rules:
    """Read nested values, or the text that flat formats hold instead."""
    if not isinstance(cell, list | tuple | np.ndarray):
        text = as_text(cell) or "[]"
        try:
            cell = json.loads(text)
        except ValueError:
            cell = ast.literal_eval(text)
    return [] if cell is None else [_present(rule) for rule in cell]


def _present(scopes: Any) -> dict[str, Any]:
    """Drop the nulls with which Parquet pads every rule."""
    plain = {key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in scopes.items()}
    return {key: value for key, value in plain.items() if value is not None and value != []}


def _span(rule: dict[str, Any]) -> tuple[float, float]:
    start, end = map(float, rule.get("between", (0, 1)))
    if not 0 <= start <= end <= 1:
        raise ValueError("no stretch")
    return start, end


def _verdict(rules: _Rules, modes: set[str], heading: str | None) -> str:
    """Let the last rule that matches a member of the public decide."""
    verdict, wrong_way = "", False
    for rule in rules:
        when, denied = _present(rule.get("when", {})), rule["access_type"] == "denied"
        if when.get("heading", heading) != heading or modes.isdisjoint(when.get("mode", modes)):
            continue
        if when.keys() & {"during", "vehicle"}:
            continue
        if when.keys() & {"using", "recognized"}:
            verdict = verdict if denied or verdict == "no" else "private"
        elif "heading" in when and denied:
            wrong_way = True  # Leave to use a road is no leave to use it against the traffic.
        else:
            verdict = "no" if denied else "yes" if "mode" in when else ""
            wrong_way &= "heading" not in when
    return "no" if wrong_way else verdict


def _access(rules: _Rules) -> dict[str, str]:
    said = {"oneway": "no"}
    for tag, modes, heading in (
        ("foot", _FOOT, None),
        ("motorcar:forward", _CAR, "forward"),
        ("motorcar:backward", _CAR, "backward"),
    ):
        said[tag] = _verdict(rules, modes, heading)
        for when in (_present(rule.get("when", {})) for rule in rules):
            if "during" in when and not modes.isdisjoint(when.get("mode", modes)):
                said[f"{tag.partition(':')[0]}:conditional"] = when["during"]
    return said


def _flags(rules: _Rules) -> dict[str, str]:
    return {_FLAGS[flag]: "yes" for rule in rules for flag in rule["values"] if flag in _FLAGS}


def _level(rules: _Rules) -> dict[str, str]:
    return {"layer": str(max((int(rule["value"]) for rule in rules), key=abs, default=0))}


def _speeds(rules: _Rules) -> dict[str, str]:
    limits = set()
    for rule in rules:
        when = _present(rule.get("when", {}))
        if "max_speed" in rule and "vehicle" not in when and not _CAR.isdisjoint(when.get("mode", _CAR)):
            limits.add("{value} {unit}".format_map(rule["max_speed"]))
    return {FIGURE_TAGS["speed_limits"]: ";".join(sorted(limits))}


def _widths(rules: _Rules) -> dict[str, str]:
    return {FIGURE_TAGS["width_rules"]: ";".join(f"{rule['value']} m" for rule in rules)}


_FIELDS: dict[str, Callable[[_Rules], dict[str, str]]] = {
    "access_restrictions": _access,
    "road_flags": _flags,
    "level_rules": _level,
    "speed_limits": _speeds,
    "width_rules": _widths,
}
