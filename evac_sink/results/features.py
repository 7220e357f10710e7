"""A plan as four layers, in the roads' CRS. docs/outputs.md describes every field."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import geopandas
import numpy as np
import pandas as pd
import shapely
import shapely.ops
from geopandas import GeoDataFrame

from evac_sink.files.write.fields import with_source_fields
from evac_sink.gis.origins import Origins
from evac_sink.gis.people import ATTACHED, LEFT_OUT, STATUS
from evac_sink.gis.roads.segments import first_of_each
from evac_sink.model.arrays import Bools, Floats, Ints, Shapes
from evac_sink.planning.inputs import Inputs
from evac_sink.report.view import Summary
from evac_sink.results.figures import Figures
from evac_sink.results.solved import SolvedProblem

LAYER_NAMES = ("sinks", "roads", "candidates", "people")
_Table = TypeVar("_Table", bound=pd.DataFrame)


def _frame(inputs: Inputs, table: pd.DataFrame, shapes: Shapes) -> GeoDataFrame:
    return GeoDataFrame(table, geometry=shapes, crs=inputs.edges.roads.lines.layer.crs)


def _points(inputs: Inputs, table: pd.DataFrame, xy: Floats) -> GeoDataFrame:
    return _frame(inputs, table, np.asarray(shapely.points(_unprojected(inputs, xy))))


def _unprojected(inputs: Inputs, xy: Floats) -> Floats:
    lines = inputs.edges.roads.lines
    return lines.plane.unproject(xy, lines.layer.crs)


def _by_scenario(inputs: Inputs, columns: Mapping[str, Sequence[Floats] | Floats]) -> dict[str, Floats]:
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
        row |= {"holds": sink["capacity"] if sink["capacity"] is not None else np.nan, "left_out": left_out}
        row |= {key: summary[key] for key in ("max_regret", "unit", "worst_t", "proven")}
        table = pd.DataFrame([row | {f"load_{name}": load for name, load in sink["load"].items()}])
        rows.append(
            with_source_fields(table, shelter.place.layer.fields.iloc[shelter.place.row])
            if shelter.place
            else table
        )
    xy = np.array([solved.posed.graph.sink_xy(shelter.gate) for shelter in solved.figures.shelters])
    return _points(inputs, stacked(rows), xy)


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
    shapes = edges.shapes(graph.edge[figures.source_edge], _unprojected(inputs, xy) if inputs else xy)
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
                shapely.transform(cut, lambda points: _unprojected(inputs, points)) if inputs else cut
            )
    return shapes


def roads_layer(solved: SolvedProblem) -> GeoDataFrame:
    """One line for each edge, drawn as its source was."""
    inputs, figures, graph = solved.posed.inputs, solved.figures, solved.posed.graph
    lines, network, routes = graph.lines, figures.network, figures.routes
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
            "shelter": pd.Series(routes.sink[figures.entry] + 1, dtype="Int64").where(used),
            **most,
            **_by_scenario(inputs, flows),
        }
    )
    return _frame(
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
    return _points(posed.inputs, table, xy)


def people_layer(inputs: Inputs, origins: Origins, figures: Figures | None) -> GeoDataFrame:
    """One row for each feature of the people layers that has one of these origins."""
    features, row = np.unique(origins.feature, return_inverse=True)
    attached, size = origins.status == ATTACHED, len(features)

    def summed(which: Bools) -> Floats:
        return np.array([np.bincount(row, counts * which, size) for counts in origins.counts])

    def extreme(pick: np.ufunc, values: Floats, rows: Ints) -> Floats:
        found = np.full(size, np.nan)
        pick.at(found, rows, values)
        return found

    status = np.array(STATUS, dtype=object)[
        origins.status[first_of_each(row, ~np.isin(origins.status, LEFT_OUT), -origins.status)]
    ]
    partly = (np.bincount(row, attached, size) > 0) & (status != STATUS[ATTACHED])
    status[partly] = "partly " + status[partly]
    shelter, shape = pd.array([None] * size, dtype="Int64"), (len(origins.counts), size)
    first_s, last_s = np.full(shape, np.nan), np.full(shape, np.nan)
    if figures:
        for k, (firsts, lasts) in enumerate(figures.arrivals):
            present = figures.origins.counts[k] > 0
            first_s[k] = extreme(np.fmin, firsts[present], row[attached][present])
            last_s[k] = extreme(np.fmax, lasts[present], row[attached][present])
        # A polygon's people may part ways; it is credited to the shelter that takes the most.
        n = len(figures.sinks)
        pairs, pair = np.unique(row[attached] * n + figures.routes.sink[figures.vertex], return_inverse=True)
        main = pairs[first_of_each(pairs // n, -np.bincount(pair, figures.origins.share))]
        shelter[main // n] = main % n + 1
    left_out = summed(np.isin(origins.status, LEFT_OUT))
    table = pd.DataFrame(
        {
            "status": status,
            "left_out": left_out.max(axis=0),
            "shelter": shelter,
            "walk_m": extreme(np.fmax, origins.walk_m, row),
            "first_s": np.fmin.reduce(first_s),
            "last_s": np.fmax.reduce(last_s),
            **_by_scenario(
                inputs, {"people": summed(attached), "left": left_out, "first_s": first_s, "last_s": last_s}
            ),
        }
    )
    people, crs, parts, start = inputs.people, inputs.edges.roads.lines.layer.crs, [], 0
    for number, layer in enumerate(people.layers, start=1):
        own = (features >= start) & (features < start + len(layer))
        rows, start = features[own] - start, start + len(layer)
        ours = table[own].assign(file=number) if len(people.layers) > 1 else table[own]
        shapes = geopandas.GeoSeries(layer.shapes[rows], crs=layer.crs).to_crs(crs).to_numpy()
        parts.append(_frame(inputs, with_source_fields(ours, layer.fields.iloc[rows]), shapes))
    return stacked(parts)
