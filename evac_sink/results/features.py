"""A plan as layers, in the roads' CRS. docs/outputs.md describes every field."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd
import shapely
import shapely.ops
from geopandas import GeoDataFrame

from evac_sink.files.write.fields import with_source_fields
from evac_sink.gis.hazard.zone import NO_CLOCK_S
from evac_sink.model.arrays import Floats, Shapes
from evac_sink.planning.inputs import Inputs
from evac_sink.report.view import Summary
from evac_sink.results.figures import Figures
from evac_sink.results.solved import SolvedProblem

#: Written only where they hold anything.
OPTIONAL_LAYERS = ("exits", "districts", "signs")
LAYER_NAMES = ("sinks", "roads", "candidates", "people", *OPTIONAL_LAYERS)
#: What an empty layer of shelters still has.
_SINK_FIELDS = {"shelter": "int64", "name": "str", "existing": "bool", "lon": "float64", "lat": "float64"}
_Table = TypeVar("_Table", bound=pd.DataFrame)


def located(inputs: Inputs, table: pd.DataFrame, shapes: Shapes) -> GeoDataFrame:
    return GeoDataFrame(table, geometry=shapes, crs=inputs.edges.roads.lines.layer.crs)


def points(inputs: Inputs, table: pd.DataFrame, xy: Floats) -> GeoDataFrame:
    return located(inputs, table, np.asarray(shapely.points(unprojected(inputs, xy))))


def unprojected(inputs: Inputs, xy: Floats) -> Floats:
    lines = inputs.edges.roads.lines
    return lines.plane.unproject(xy, lines.layer.crs)


def by_scenario(inputs: Inputs, columns: Mapping[str, Sequence[Floats] | Floats]) -> dict[str, Floats]:
    names = inputs.people.scenario_names
    return {
        f"{prefix}_{name}": row
        for prefix, rows in columns.items()
        for name, row in zip(names, rows, strict=True)
    }


def sinks_layer(solved: SolvedProblem, summary: Summary) -> GeoDataFrame:
    """One point on the road for each shelter."""
    inputs, rows = solved.posed.inputs, []
    left_out = max(scenario["left_out"] for scenario in summary["scenarios"])
    for number, (shelter, sink) in enumerate(
        zip(solved.figures.shelters, summary["sinks"], strict=True), start=1
    ):
        row = {"shelter": number} | {key: sink[key] for key in ("name", "road", "existing", "lon", "lat")}
        row |= {key: np.nan if sink.get(key) is None else sink[key] for key in ("site_lon", "site_lat")}
        row |= {"holds": sink["capacity"] if sink["capacity"] is not None else np.nan}
        row |= {"needs_m2": sink["needs_m2"], "left_out": left_out}
        row |= {key: summary[key] for key in ("max_regret", "unit", "worst_t", "proven")}
        table = pd.DataFrame([row | _loads(sink)])
        rows.append(
            with_source_fields(table, shelter.place.layer.fields.iloc[shelter.place.row])
            if shelter.place
            else table
        )
    xy = np.reshape(
        [solved.posed.graph.sink_xy(shelter.gate) for shelter in solved.figures.shelters], (-1, 2)
    )
    return points(
        inputs, stacked(rows) if rows else pd.DataFrame(columns=list(_SINK_FIELDS)).astype(_SINK_FIELDS), xy
    )


def _loads(sink: Summary) -> Summary:
    return {f"{key}_{name}": count for key in ("load", "saved") for name, count in (sink[key] or {}).items()}


def exits_layer(solved: SolvedProblem, summary: Summary) -> GeoDataFrame:
    """One point for each exit that anyone heads for, the busiest first."""
    figures = solved.figures
    rows = [
        {"exit": number, **{key: way_out[key] for key in ("road", "lon", "lat")}}
        | {
            "closes_s": np.nan if way_out["closes_s"] is None else way_out["closes_s"],
            "load": max(way_out["load"].values()),
        }
        | _loads(way_out)
        for number, way_out in enumerate(summary["exits"], start=1)
    ]
    return points(
        solved.posed.inputs, pd.DataFrame(rows), solved.posed.graph.xy[figures.sinks[figures.used_exits]]
    )


def stacked(tables: Sequence[_Table]) -> _Table:
    """Put tables one below another.

    Fields that differ only in case, which formats cannot tell apart, become one.
    """
    spelling: dict[str, str] = {}
    renamed = [t.rename(columns=lambda name: spelling.setdefault(name.casefold(), name)) for t in tables]
    return pd.concat(renamed, ignore_index=True)


def road_shapes(figures: Figures, inputs: Inputs | None = None) -> Shapes:
    """Draw the edges on the plane, or in the CRS of some inputs.

    An edge with a shelter inside it comes in pieces.
    """
    graph, network = figures.posed.graph, figures.posed.problem.network
    edges, xy = graph.all_edges, graph.all_edges.roads.segments.xy
    shapes = edges.shapes(graph.edge[figures.source_edge], unprojected(inputs, xy) if inputs else xy)
    for edge in np.unique(figures.source_edge[len(graph.edge) :]):
        # The first piece keeps the edge's place, and the others are added from the far end.
        first, *rest = np.flatnonzero(figures.source_edge == edge)
        pieces = [first, *reversed(rest)]
        cuts = np.cumsum([0, *figures.network.lengths[figures.road[pieces]]]) / network.lengths[edge]
        against = graph.turned[edge] != graph.lines.flipped[graph.line[edge]]
        whole = edges.shapes(graph.edge[edge : edge + 1], xy)[0]
        for piece, start, end in zip(pieces, cuts, cuts[1:], strict=False):
            start, end = (1 - end, 1 - start) if against else (start, end)
            cut = shapely.ops.substring(whole, start, end, normalized=True)
            shapes[piece] = (
                shapely.transform(cut, lambda on_plane: unprojected(inputs, on_plane)) if inputs else cut
            )
    return shapes


def whole_numbers(columns: Mapping[str, Floats]) -> dict[str, "pd.Series[int]"]:
    return {name: pd.Series(values).astype("Int64") for name, values in columns.items()}


def finite(values: Floats) -> Floats:
    """Empty the values that few formats can hold."""
    return np.where(np.abs(values) < NO_CLOCK_S, values, np.nan)


def _clock_of_roads(figures: Figures) -> dict[str, Floats]:
    edges = figures.posed.graph.all_edges
    columns = {"safety_s": finite(figures.safety_s)}
    if edges.hazard:
        columns["hazard_s"] = finite(
            edges.hazard.segment_s[edges.first[figures.posed.graph.edge[figures.source_edge]]]
        )
    return columns


def roads_layer(solved: SolvedProblem) -> GeoDataFrame:
    """One line for each edge, drawn as its source was."""
    inputs, figures, graph = solved.posed.inputs, solved.figures, solved.posed.graph
    lines, network = graph.lines, figures.network
    flows = {
        "persons": [run.persons for run in figures.runs],
        "queue": [run.longest_queue for run in figures.runs],
        "wait": [run.waiting_person_s for run in figures.runs],
    }
    most = {name: np.max(rows, axis=0) for name, rows in flows.items()}
    used, onward = most["persons"] > 0, figures.entry == network.edges[figures.road, 0]
    as_drawn = onward == (graph.turned[figures.source_edge] == lines.flipped[figures.line])
    table = pd.DataFrame(
        {
            "length_m": network.lengths[figures.road],
            "cap_per_s": network.capacities[figures.road],
            "speed_m_s": lines.speed_m_s[figures.line],
            "direction": np.array(["none", "backward", "forward"])[used * (1 + as_drawn)],
            **whole_numbers(figures.numbered(np.where(used, figures.sink_of[figures.entry_node], -1))),
            **_clock_of_roads(figures),
            **most,
            **by_scenario(inputs, flows),
        }
    )
    return located(
        inputs,
        with_source_fields(table, lines.layer.fields.iloc[lines.feature[figures.line]]),
        road_shapes(figures, inputs),
    )


def candidates_layer(solved: SolvedProblem) -> GeoDataFrame:
    """One point for each site: where it stands, or on the road if no sites were listed."""
    posed, rated = solved.posed, solved.alternatives.site_regrets
    vertices, known = posed.candidates, np.isfinite(rated.regret)
    kind = np.select([rated.exact & known, known, np.isinf(rated.regret)], [0, 1, 2], 3)
    table = pd.DataFrame(
        {
            "max_regret": np.where(known, rated.regret, np.nan),
            "regret_is": np.array(["exact", "lower bound", "ruled out", "unknown"])[kind],
            "computed": rated.computed,
            "chosen": np.isin(
                vertices,
                [
                    sink.vertex
                    for sink in (solved.best.sinks if solved.best else ())
                    if sink.vertex is not None
                ],
            ),
        }
    )
    xy = posed.graph.xy[posed.gates[vertices]]
    if posed.sites is not None:
        places = posed.sites.places
        table, xy = with_source_fields(table, places.layer.fields.iloc[places.row]), places.xy
    return points(posed.inputs, table, xy)
