"""Restate Overture's lists of rules as plain tags.

A rule may hold for only a stretch of its segment. The most restrictive stretch then stands for all.
"""

import ast
import json
from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from evac_sink.files.layer import as_text
from evac_sink.gis.roads.tags import NOT_BUILT, RAMP, Tags
from evac_sink.model.arrays import Texts

_Rules = list[dict[str, Any]]
_FOOT, _CAR = {"foot"}, {"vehicle", "motor_vehicle", "car"}
_STRICTEST_FIRST = ("no", "private", "", "yes")
_FLAGS = {
    "is_bridge": "bridge",
    "is_tunnel": "tunnel",
    "is_link": RAMP,
    "is_under_construction": NOT_BUILT,
    "is_abandoned": NOT_BUILT,
}
#: The tags that hold the figures of these fields, for options that name them.
FIGURE_TAGS = {"speed_limits": "speed_limits:value", "width_rules": "width_rules:value"}


def overture_tags(tags: Tags, warnings: list[str]) -> dict[str, Texts]:
    """Unpack each field of rules that the layer has."""
    found: dict[str, Texts] = defaultdict(lambda: tags.layer.texts(None))
    for key, restate in _FIELDS.items():
        if (field := tags.field(key)) is None:
            continue
        odd, partial = np.zeros((2, len(tags)), dtype=bool)
        for row, cell in enumerate(tags.layer.fields[field]):
            try:
                said = restate(_rules(cell))
            except (ValueError, TypeError, KeyError, AttributeError, SyntaxError, RecursionError):
                odd[row] = True
                continue
            partial[row] = bool(said.pop("partly", ""))
            for tag, value in said.items():
                found[tag][row] = value
        tags.warn(warnings, odd, f"{field} cannot be read in {{}}, and is ignored there. Use GeoParquet.")
        tags.warn(warnings, partial, f"{field} closes only a stretch of {{}}, but is applied to the whole.")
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


def _stretches(rules: _Rules) -> list[_Rules]:
    """List the rules that hold on each stretch."""
    spans = [rule.get("between", (0, 1)) for rule in rules]
    cuts = sorted({0, 1, *(at for span in spans for at in span)})
    return [
        [rule for rule, (start, end) in zip(rules, spans, strict=True) if start <= low and high <= end]
        for low, high in pairwise(cuts)
    ]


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
    said, stretches = {"oneway": "no"}, _stretches(rules)
    for tag, modes, heading in (
        ("foot", _FOOT, None),
        ("motorcar:forward", _CAR, "forward"),
        ("motorcar:backward", _CAR, "backward"),
    ):
        verdicts = {_verdict(stretch, modes, heading) for stretch in stretches}
        said[tag] = min(verdicts, key=_STRICTEST_FIRST.index)
        if said[tag] == "no" and len(verdicts) > 1:
            said["partly"] = "yes"
        for when in (_present(rule.get("when", {})) for rule in rules):
            if "during" in when and not modes.isdisjoint(when.get("mode", modes)):
                said[f"{tag.partition(':')[0]}:conditional"] = when["during"]
    return said


def _flags(rules: _Rules) -> dict[str, str]:
    said = {}
    for rule in rules:
        for tag in (_FLAGS[flag] for flag in rule["values"] if flag in _FLAGS):
            said[tag] = "yes"
            if tag == NOT_BUILT and list(rule.get("between", (0, 1))) != [0, 1]:
                said["partly"] = "yes"
    return said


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
