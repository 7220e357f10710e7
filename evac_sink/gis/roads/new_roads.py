"""Join roads that could be built to those that are there."""

import itertools
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np
import shapely

from evac_sink.files.layer import LINES, Layer, stacked_layers
from evac_sink.gis.roads.access import open_roads
from evac_sink.gis.roads.graph import Edges
from evac_sink.gis.roads.joined import NewLines, Roads
from evac_sink.gis.roads.levels import levels_of
from evac_sink.gis.roads.lines import Lines, lines_of
from evac_sink.gis.roads.rules import TrafficRules
from evac_sink.gis.roads.segments import SAME_POINT_M, Segments
from evac_sink.gis.roads.traffic import traffic_of
from evac_sink.model.arrays import Ints
from evac_sink.model.errors import InputError

JOIN_M = 25.0
#: A line that stays this near the roads is a copy of them.
_COPY_M = 2.0


def with_new_lines(roads: Roads, layer: Layer, rules: TrafficRules, warnings: list[str]) -> Roads:
    """Add a layer's lines, read as the roads are. They have no segments yet."""
    old, has_line = roads.lines, layer.has(LINES) & (shapely.length(layer.shapes) > 0)
    usable = open_roads(layer, rules, warnings) if has_line.all() else None
    if usable is None or not usable.tags.layer.fields.index.equals(layer.fields.index):
        kept = layer.fields.index.isin(usable.tags.layer.fields.index) if usable else has_line
        raise InputError(
            f"{layer.where(int(kept.argmin()))} cannot be a new road: it is no line, or its class or access "
            "bars these people from it, or from a part. Draw it, and describe it, as it will be once built."
        )
    new = lines_of(layer, traffic_of(usable, rules, warnings), levels_of(usable.tags, warnings), old.plane)
    new = replace(new, point_line=new.point_line + len(old.feature), feature=new.feature + len(old.layer))
    both = stacked_layers([old.layer, layer])
    ids = [*old.layer.fields.index, *(f"new {key}" for key in layer.fields.index)]
    arrays: dict[str, Any] = {
        field.name: np.concatenate([getattr(old, field.name), getattr(new, field.name)])
        for field in fields(Lines)
        if field.name not in ("layer", "plane")
    }
    lines = Lines(replace(both, title=old.layer.title, fields=both.fields.set_axis(ids)), old.plane, **arrays)
    line_group = np.pad(roads.line_group, (0, len(new.feature)))
    return replace(
        roads, lines=lines, line_group=line_group, new=NewLines(layer, len(old.feature), len(old.layer))
    )


def joined_on(roads: Roads) -> tuple[Segments, Ints, dict[int, Any]]:
    """Give the new lines segments, and join their ends. Old nodes keep their numbers.

    A copy of an existing road gets none yet. Also returns the nodes where copies end, and their shapes.
    """
    lines, segments, new = roads.lines, roads.segments, roads.new
    if new is None:
        return segments, np.empty(0, dtype=np.int64), {}
    drawn = {
        line: shapely.remove_repeated_points(
            shapely.LineString(lines.xy[lines.point_line == line]), SAME_POINT_M
        )
        for line in range(new.first_line, len(lines.feature))
    }
    copies = {line: shape for line, shape in drawn.items() if _is_copy(shape, segments)}
    ends_xy = np.reshape([shapely.get_coordinates(shape)[[0, -1]] for shape in copies.values()], (-1, 2))
    feet = segments.nearest(ends_xy, _COPY_M)
    segments, copy_ends = segments.split(feet.segment, feet.share)
    for line in drawn.keys() - copies.keys():
        xy = shapely.get_coordinates(drawn[line])
        nodes = len(segments.xy) + np.arange(len(xy))
        segments = _inserted(
            replace(segments, xy=np.vstack([segments.xy, xy])), len(segments), nodes[:-1], nodes[1:], line
        )
    for line, at_end in itertools.product(sorted(drawn.keys() - copies.keys()), (False, True)):
        segments = _joined_end(segments, line, new.first_line, roads.snap_m, at_end=at_end)
    if (adrift := ~np.isin(segments.piece, segments.piece[segments.line < new.first_line])).any():
        row = lines.feature[segments.line[adrift][0]] - new.first_feature
        raise InputError(
            f"{new.layer.where(row)} joins nothing: neither end is within {JOIN_M:g} m of a road, or of a "
            "new road that joins one. Extend it."
        )
    return segments, copy_ends, copies


def _is_copy(shape: Any, segments: Segments) -> bool:
    near = segments.tree.geometries[segments.tree.query(shape, "dwithin", _COPY_M)]
    return bool(shape.length > 4 * _COPY_M and shapely.buffer(shapely.union_all(near), _COPY_M).covers(shape))


def _inserted(segments: Segments, at: int, a: Any, b: Any, line: int) -> Segments:
    a, b = np.atleast_1d(a), np.atleast_1d(b)
    return Segments(
        segments.xy,
        np.insert(segments.a, at, a),
        np.insert(segments.b, at, b),
        np.insert(segments.line, at, [line] * len(a)),
    )


def _joined_end(segments: Segments, line: int, first_new: int, snap_m: float, *, at_end: bool) -> Segments:
    """Extend a line to the nearest existing road within reach, or else to the nearest other new one."""
    own = np.flatnonzero(segments.line == line)
    node = segments.b[own[-1]] if at_end else segments.a[own[0]]
    near = segments.tree.query(shapely.Point(segments.xy[node]), "dwithin", JOIN_M)
    near = np.sort(near[segments.line[near] != line])
    if (segments.line[near] < first_new).any():
        near = near[segments.line[near] < first_new]
    if not len(near) or (segments.degree[node] > 1 and segments.line[near[0]] >= first_new):
        return segments
    feet = segments.feet(np.tile(segments.xy[node], (len(near), 1)), near)
    nearest = np.hypot(*(feet.xy - segments.xy[node]).T).argmin()
    foot = segments.snapped(segments.feet(segments.xy[[node]], near[[nearest]]), snap_m)
    segments, (target,) = segments.split(foot.segment, foot.share)
    if np.hypot(*(foot.xy[0] - segments.xy[node])) <= SAME_POINT_M:
        a, b = (np.where(ends == node, target, ends) for ends in (segments.a, segments.b))
        return replace(segments, a=a, b=b)
    own = np.flatnonzero(segments.line == line)
    return (
        _inserted(segments, own[-1] + 1, node, target, line)
        if at_end
        else _inserted(segments, own[0], target, node, line)
    )


def with_copies(edges: Edges, copies: Mapping[int, Any]) -> tuple[Segments, Ints]:
    """Double each edge that a copy covers, so that everyone along it can take the wider one.

    Also returns, for every segment, the one whose place it has.
    """
    roads, segments = edges.roads, edges.roads.segments
    parts, source, n_nodes, added_xy = [segments], [np.arange(len(segments))], len(segments.xy), []
    for line, shape in copies.items():
        assert roads.new
        covered = np.zeros(len(segments), dtype=bool)
        covered[segments.tree.query(shapely.buffer(shape, 1.5 * _COPY_M), "covers")] = True
        whole = np.flatnonzero(
            (np.bincount(edges.of_segment, ~covered) == 0) & (edges.line < roads.new.first_line)
        )
        if not len(whole):
            row = roads.lines.feature[line] - roads.new.first_feature
            raise InputError(
                f"{roads.new.layer.where(row)} runs along a road, but covers no stretch of it. Redraw it."
            )
        for edge in whole.tolist():
            own = np.arange(edges.first[edge], edges.last[edge] + 1)
            nodes = np.append(segments.a[own], edges.end[edge])
            along = shapely.line_locate_point(shape, shapely.points(segments.xy[nodes[[0, -1]]]))
            if along[0] > along[1]:  # One-way copies go by their own direction.
                own, nodes = own[::-1], nodes[::-1].copy()
            added_xy.append(segments.xy[nodes[1:-1]])
            nodes[1:-1], n_nodes = n_nodes + np.arange(len(own) - 1), n_nodes + len(own) - 1
            parts.append(Segments(segments.xy, nodes[:-1], nodes[1:], np.full(len(own), line)))
            source.append(own)
    a, b, of_line = (np.concatenate([getattr(part, name) for part in parts]) for name in ("a", "b", "line"))
    return Segments(np.vstack([segments.xy, *added_xy]), a, b, of_line), np.concatenate(source)
