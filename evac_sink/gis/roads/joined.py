"""From a road layer to joined segments: select, repair, drop strays, and cut a corridor."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from evac_sink.files.layer import Layer
from evac_sink.gis.roads.access import open_roads
from evac_sink.gis.roads.levels import levels_of
from evac_sink.gis.roads.lines import Lines, drawn_roads, lines_of
from evac_sink.gis.roads.repair import Repairs, build_segments
from evac_sink.gis.roads.rules import TrafficRules
from evac_sink.gis.roads.segments import SAME_POINT_M, Feet, Segments, first_of_each, joined
from evac_sink.gis.roads.traffic import traffic_of
from evac_sink.model.arrays import Bools, Floats, Ints, Shapes
from evac_sink.model.errors import InputError, counted

STRAY_M = 200.0
#: A place serves every group of roads that is at most this much farther from it than the nearest.
_SHARED_M = 100.0


class NewLines(NamedTuple):
    """The roads that could be built. Their lines and features follow the others."""

    layer: Layer
    first_line: int
    first_feature: int


@dataclass(frozen=True, eq=False)
class Roads:
    """Repaired roads. Lines of different groups are never joined."""

    lines: Lines
    segments: Segments
    repairs: Repairs
    group_names: Sequence[str]
    line_group: Ints
    snap_m: float
    #: Plain values: the `name` of the convention recognised, whether a `class_table` was used, how many
    #: `features` there were, and how many were `left_out` for each reason.
    convention: dict[str, Any]
    new: NewLines | None = None

    @property
    def is_new(self) -> Bools:
        """Which segments are not built yet."""
        return self.segments.line >= (self.new.first_line if self.new else np.inf)

    def nearest_in_each_group(self, xy: Floats) -> tuple[Ints, Feet]:
        """Attach places, more than once where groups meet. Returns each foot's place, and the feet."""
        if len(self.group_names) == 1:
            return np.arange(len(xy)), self.segments.nearest(xy, self.snap_m)
        group, found = self.line_group[self.segments.line], []
        for own in (np.flatnonzero(group == number) for number in np.unique(group)):
            feet = self.segments.take(own).nearest(xy, self.snap_m)
            found.append(feet._replace(segment=own[feet.segment]))
        segment, share, foot_xy = map(np.array, zip(*found, strict=True))
        off_m = np.linalg.norm(foot_xy - xy, axis=2)
        near = off_m <= off_m.min(axis=0) + _SHARED_M
        return np.nonzero(near)[1], Feet(segment[near], share[near], foot_xy[near])

    def touching(self, shapes: Shapes) -> tuple[Ints, Ints]:
        """Pair shapes with the existing segments that they touch.

        A point is never exactly on a line, hence the snap.
        """
        shape, segment = self.segments.tree.query(shapes, "dwithin", max(self.snap_m, SAME_POINT_M))
        is_there = ~self.is_new[segment]
        return shape[is_there], segment[is_there]


def build_roads(
    layer: Layer,
    rules: TrafficRules,
    warnings: list[str],
    *,
    snap_m: float,
    join_crossings: bool,
    by: str | None = None,
) -> Roads:
    """Turn the selected road features into segments."""
    drawn = drawn_roads(layer, warnings)
    usable = open_roads(drawn, rules, warnings)
    left_out = usable.left_out | ({"no line": len(layer) - len(drawn)} if drawn is not layer else {})
    convention = {
        "name": usable.convention,
        "class_table": rules.class_table is not None,
        "features": len(usable.tags) + sum(left_out.values()),
        "left_out": left_out,
    }
    layer, repairs = usable.tags.layer, Repairs()
    lines = lines_of(layer, traffic_of(usable, rules, warnings), levels_of(usable.tags, warnings))
    names, group = (
        np.unique(layer.texts(layer.field(by, "--by", warnings)), return_inverse=True)
        if by
        else ([""], np.zeros(len(layer), int))
    )
    line_group = group[lines.feature]
    segments = joined(
        [
            build_segments(lines, np.flatnonzero(line_group == g), snap_m, join_crossings, repairs)
            for g in range(len(names))
        ]
    )
    if not len(segments):
        raise InputError(
            f"{layer.title}: no road is longer than --snap, {snap_m:g} m. "
            f"Check that its CRS is {layer.crs.name}."
        )
    for kind, (xy, line) in repairs.found.items():
        warnings.append(
            f"{layer.title}: {kind} in {counted(len(line), 'place')}, such as {lines.plane.place(xy[0])}."
        )
    group_names = [name or ("(empty)" if by else "") for name in names]
    return Roads(lines, segments, repairs, group_names, line_group, snap_m, convention)


def without_strays(roads: Roads, warnings: list[str]) -> Roads:
    """Ignore short pieces, unless a group has nothing longer."""
    segments = roads.segments
    piece, group = segments.piece, roads.line_group[segments.line]
    short = np.bincount(piece, segments.flat_length_m)[piece] < STRAY_M
    stray = short & (np.bincount(group, ~short) > 0)[group]
    if not stray.any():
        return roads
    corners = segments.xy[segments.a[stray][first_of_each(piece[stray])]]
    places = "; ".join(roads.lines.plane.place(xy) for xy in corners[:5]) + "; ..." * (len(corners) > 5)
    warnings.append(
        f"{roads.lines.layer.title}: {counted(len(corners), 'stray piece')} under {STRAY_M:g} m "
        f"{'is' if len(corners) == 1 else 'are'} ignored, "
        f"at {places}."
    )
    return replace(roads, segments=segments.take(~stray))


def corridor(roads: Roads, ends_lonlat: Floats, max_distance_m: float, closures: Shapes | None) -> Roads:
    """Keep the shortest way between two points, round the closures if there is a way round."""
    plane = roads.lines.plane
    ends = plane.from_lonlat(ends_lonlat)
    feet = roads.segments.nearest(ends, roads.snap_m)
    for option, off_m, foot in zip(
        ("--start", "--end"), plane.distance_m(ends, feet.xy), feet.xy, strict=True
    ):
        if off_m > max_distance_m:
            raise InputError(
                f"{option} is {off_m:,.0f} m from the nearest road, at {plane.place(foot)}, which is past "
                "--max-distance. Give the longitude first: LON,LAT."
            )
    segments, (start, end) = roads.segments.split(feet.segment, feet.share)
    if start == end:
        raise InputError("--start and --end lie at the same point of the roads. Move them apart.")
    cost_m = plane.distance_m(segments.xy[segments.a], segments.xy[segments.b])
    if closures is not None:
        cost_m[replace(roads, segments=segments).touching(closures)[1]] += cost_m.sum()
    n = len(segments.xy)
    pair = np.minimum(segments.a, segments.b) * n + np.maximum(segments.a, segments.b)
    single = first_of_each(pair)  # A sparse array would add up the two halves of a dual carriageway.
    ends = np.array([segments.a[single], segments.b[single]], dtype=np.int32)  # As older scipy needs.
    graph = coo_array((cost_m[single], ends), shape=(n, n))
    total_m, previous = dijkstra(graph.tocsr(), directed=False, indices=start, return_predecessors=True)
    if np.isinf(total_m[end]):
        raise InputError(
            "No road leads from --start to --end: they lie on different pieces of "
            f"{roads.lines.layer.title}. "
            "See the gaps with `evac-sink inspect`, then mend them, raise --snap, or give --join-crossings."
        )
    nodes = [int(end)]
    while nodes[-1] != start:
        nodes.append(int(previous[nodes[-1]]))
    steps = np.minimum(nodes[1:], nodes[:-1]) * n + np.maximum(nodes[1:], nodes[:-1])
    return replace(roads, segments=segments.take(np.isin(pair, steps)))


def valid_shapes(layer: Layer, roads: Roads, *kinds: int) -> tuple[Shapes, Ints]:
    """Return a layer's single parts on the roads' plane, made valid, and each one's feature."""
    parts, owner = layer.parts(*kinds)
    return shapely.make_valid(roads.lines.plane.project(parts, layer.crs)), owner


def with_traffic(roads: Roads, layers: Sequence[Layer], rules: TrafficRules, warnings: list[str]) -> Roads:
    """Give the same roads the figures of other rules. `layers` are those that the roads were built from."""
    each = [traffic_of(open_roads(drawn_roads(layer, []), rules, []), rules, warnings) for layer in layers]
    names, lines = ("capacity", "speed_m_s", "widening", "size"), roads.lines
    figures = {name: np.concatenate([getattr(traffic, name) for traffic in each]) for name in names}
    if len(figures["capacity"]) != len(lines.layer):
        raise InputError(
            "These options open or close roads that the run's own do not. Give the run itself both --speed "
            "and --road-capacity."
        )
    own: dict[str, Any] = {name: values[lines.feature] for name, values in figures.items()}
    for kept, dropped in (twins.T for twins in roads.repairs.twins):  # The lower of two copies still holds.
        np.minimum.at(own["capacity"], kept, own["capacity"][dropped])
    return replace(roads, lines=replace(lines, **own))
