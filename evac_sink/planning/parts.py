"""Share the people among the parts of the roads that each get a plan."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from evac_sink.gis.origins import Origins
from evac_sink.gis.people import ATTACHED, CUT_OFF
from evac_sink.gis.roads.graph import Edges, RoadGraph
from evac_sink.gis.roads.segments import first_of_each
from evac_sink.model.arrays import Bools, Floats, Ints, sums
from evac_sink.planning.inputs import Inputs


@dataclass(frozen=True, eq=False)
class Part:
    """The people of one plan, and the roads on which it is made: None if nobody is in reach."""

    name: str
    origins: Origins
    graph: RoadGraph | None
    #: Which lines belong to it, on any piece.
    has_line: Bools
    warnings: list[str]
    #: Its people in each later future.
    later_origins: Sequence[Origins] = ()

    def unplanned(self) -> "Part":
        """Count everyone in it as cut off."""
        status = np.where(self.origins.status == ATTACHED, CUT_OFF, self.origins.status)
        return replace(self, origins=self.origins._replace(status=status))


def split_into_parts(inputs: Inputs) -> Iterator[Part]:
    """Share the people among groups of roads, each to the nearest, and pick the pieces to solve."""
    edges, roads, options = inputs.edges, inputs.edges.roads, inputs.options
    shares = options.all_pieces or options.hazard is not None or options.goal == "caught"
    together = not options.by_piece and bool(shares or options.what_if or options.budget)
    piece, usable = edges.node_pieces(), ~edges.unusable
    is_vertex = np.bincount(np.concatenate([edges.start, edges.end]), minlength=len(piece)) > 0
    on_open_road = np.bincount(piece[edges.start[usable]], minlength=len(piece))[piece] > 0
    names, line_group = roads.group_names, roads.line_group
    pieces = np.unique(piece[edges.start[usable]])
    if options.by_piece:
        names, line_group = [f"piece {i + 1}" for i in range(len(pieces))], np.zeros_like(line_group)
        line_group[edges.line] = np.minimum(np.searchsorted(pieces, piece[edges.start]), len(pieces) - 1)

    def in_group(origins: Origins, number: int) -> Origins:
        on_piece = options.by_piece & (origins.node >= 0) & on_open_road[origins.node]
        group = np.where(on_piece, np.searchsorted(pieces, piece[origins.node]), line_group[origins.line])
        return origins.take(group == number)

    def people_by_piece(origins: Origins) -> Floats:
        movable = (origins.status == ATTACHED) & on_open_road[origins.node]
        return sums(piece[origins.node[movable]], origins.counts[:, movable].sum(axis=0), len(piece))

    for number, name in enumerate(names):
        each, warnings = [in_group(future.origins, number) for future in inputs.each], list[str]()
        load, of_group = (
            np.sum([people_by_piece(own) for own in each], axis=0),
            line_group[edges.line] == number,
        )
        if together:  # Even a vertex whose roads are all closed: its people need a refuge most.
            chosen = np.isin(piece, piece[np.concatenate([edges.start[of_group], edges.end[of_group]])])
        else:
            chosen = piece == load.argmax()
        chosen &= bool(any(own.total(ATTACHED).any() for own in each) if together else load.any())
        first, *later = (
            own._replace(status=np.where((own.status == ATTACHED) & ~chosen[own.node], CUT_OFF, own.status))
            for own in each
        )
        graph = RoadGraph.of(edges, is_vertex & chosen) if chosen.any() else None
        others = np.flatnonzero(of_group & usable & ~chosen[edges.start])
        if graph is not None and len(others) and not options.by_piece:
            warnings.append(_pieces_warning(edges, others, piece, load))
        yield Part(name, first, graph, line_group == number, warnings, later)


def _pieces_warning(edges: Edges, others: Ints, piece: Ints, load: Floats) -> str:
    of_edge, lines = piece[edges.start[others]], edges.roads.lines
    firsts = others[first_of_each(of_edge)]
    firsts = firsts[np.argsort(-load[piece[edges.start[firsts]]], kind="stable")]
    length_m = np.bincount(of_edge, edges.length_m[others])
    named = "; ".join(
        f"{length_m[piece[edges.start[edge]]]:,.0f} m at "
        f"{lines.plane.place(edges.roads.segments.xy[edges.start[edge]])}"
        for edge in firsts[:5]
    )
    return (
        f"The roads fall into {len(firsts) + 1:,} pieces, and the one with the most people is solved. The "
        f"others: {named}{'; ...' * (len(firsts) > 5)}. Give --all-pieces to share the shelters among them, "
        "or --by-piece for a plan on each."
    )
