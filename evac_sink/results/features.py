"""A plan as layers, in the roads' CRS. docs/outputs.md describes every field."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from evac_sink.files.layer import free_names
from evac_sink.files.write.fields import with_source_fields
from evac_sink.gis.hazard.zone import NO_CLOCK_S
from evac_sink.model.arrays import Floats, Shapes
from evac_sink.planning.inputs import Inputs
from evac_sink.report.view import Summary
from evac_sink.report.words.phrases import short_name
from evac_sink.results.districts import colours_of
from evac_sink.results.map_flow import MapFlow, road_shapes
from evac_sink.results.solved import SolvedProblem

#: Written only where they hold anything.
OPTIONAL_LAYERS = ("exits", "districts", "signs", "improvements")
LAYER_NAMES = ("sinks", "roads", "candidates", "people", *OPTIONAL_LAYERS)
#: What an empty layer of shelters still has.
_SINK_FIELDS = {"shelter": "int64", "name": "str", "existing": "bool", "lon": "float64", "lat": "float64"}
#: Our fields that look like a figure's for one scenario.
_LIKE_A_SCENARIOS = ("left_out", "caught_at", "caught_lon", "caught_lat")
_Table = TypeVar("_Table", bound=pd.DataFrame)


def located(inputs: Inputs, table: pd.DataFrame, shapes: Shapes) -> GeoDataFrame:
    return GeoDataFrame(table, geometry=shapes, crs=inputs.edges.roads.lines.layer.crs)


def points(inputs: Inputs, table: pd.DataFrame, xy: Floats) -> GeoDataFrame:
    return located(inputs, table, np.asarray(shapely.points(unprojected(inputs, xy))))


def unprojected(inputs: Inputs, xy: Floats) -> Floats:
    lines = inputs.edges.roads.lines
    return lines.plane.unproject(xy, lines.layer.crs)


def by_scenario(inputs: Inputs, columns: Mapping[str, Sequence[Floats] | Floats]) -> dict[str, Floats]:
    """Name a field for each figure and scenario. One that a scenario's name would make ours ends in ``_``."""
    names = [f"{prefix}_{name}" for prefix in columns for name in inputs.people.scenario_names]
    rows = (row for rows in columns.values() for row in rows)
    return dict(zip(free_names(names, _LIKE_A_SCENARIOS, "{}_"), rows, strict=True))


def with_fields_of(
    inputs: Inputs, own: pd.DataFrame, source: pd.DataFrame, also: Iterable[str] = ()
) -> pd.DataFrame:
    """Add a source's attributes, clear of our fields: those here, those `also` named, and a part's name."""
    return with_source_fields(own, source, [*also, *["plan"] * inputs.options.has_parts])


def sinks_layer(solved: SolvedProblem, summary: Summary) -> GeoDataFrame:
    """One point on the road for each shelter."""
    inputs, rows = solved.posed.inputs, []
    left_out = max(scenario["left_out"] for scenario in summary["scenarios"])
    for number, (shelter, sink) in enumerate(
        zip(solved.flow.shelters, summary["sinks"], strict=True), start=1
    ):
        row = {"shelter": number} | {key: sink[key] for key in ("name", "road", "existing", "lon", "lat")}
        row |= {key: np.nan if sink.get(key) is None else sink[key] for key in ("site_lon", "site_lat")}
        row |= {"holds": sink["capacity"] if sink["capacity"] is not None else np.nan}
        row |= {"needs_m2": sink["needs_m2"], "left_out": left_out}
        if summary["budget"] is not None:
            row |= {key: np.nan if sink.get(key) is None else sink[key] for key in ("price", "worth")}
        row |= {key: summary[key] for key in ("max_regret", "unit", "worst_t", "proven")}
        table = pd.DataFrame([row | _loads(sink)])
        rows.append(
            with_fields_of(inputs, table, shelter.place.layer.fields.iloc[shelter.place.row])
            if shelter.place
            else table
        )
    xy = np.reshape([solved.posed.graph.sink_xy(shelter.gate) for shelter in solved.flow.shelters], (-1, 2))
    return points(
        inputs, stacked(rows) if rows else pd.DataFrame(columns=list(_SINK_FIELDS)).astype(_SINK_FIELDS), xy
    )


def _loads(sink: Summary) -> Summary:
    keys = ("load", "saved", *["turned_away"] * ("capacity" in sink))
    return {f"{key}_{name}": count for key in keys for name, count in (sink[key] or {}).items()}


def exits_layer(solved: SolvedProblem, summary: Summary) -> GeoDataFrame:
    """One point for each exit that anyone heads for, the busiest first."""
    flow = solved.flow
    rows = [
        {"exit": number, **{key: way_out[key] for key in ("road", "lon", "lat")}}
        | {
            "closes_s": np.nan if way_out["closes_s"] is None else way_out["closes_s"],
            "load": max(way_out["load"].values()),
        }
        | _loads(way_out)
        for number, way_out in enumerate(summary["exits"], start=1)
    ]
    return points(solved.posed.inputs, pd.DataFrame(rows), flow.vertices.xy[flow.sinks[flow.used_exits]])


def stacked(tables: Sequence[_Table]) -> _Table:
    """Put tables one below another.

    Fields that differ only in case, which formats cannot tell apart, become one.
    """
    spelling: dict[str, str] = {}
    renamed = [t.rename(columns=lambda name: spelling.setdefault(name.casefold(), name)) for t in tables]
    return pd.concat(renamed, ignore_index=True)


def whole_numbers(columns: Mapping[str, Floats]) -> dict[str, "pd.Series[int]"]:
    return {name: pd.Series(values).astype("Int64") for name, values in columns.items()}


def finite(values: Floats) -> Floats:
    """Empty the values that few formats can hold."""
    return np.where(np.abs(values) < NO_CLOCK_S, values, np.nan)


def _clock_of_roads(flow: MapFlow) -> dict[str, Floats]:
    edges = flow.posed.graph.all_edges
    columns = {"safety_s": finite(flow.safety_s)}
    if edges.hazard:
        columns["hazard_s"] = finite(
            edges.hazard.segment_s[edges.first[flow.posed.graph.edge[flow.source_edge]]]
        )
    return columns


def roads_layer(solved: SolvedProblem) -> GeoDataFrame:
    """One line for each edge, drawn as its source was."""
    inputs, flow, graph = solved.posed.inputs, solved.flow, solved.posed.graph
    lines, network = graph.lines, flow.network
    flows = {
        "persons": [run.persons for run in flow.runs],
        "queue": [run.longest_queue for run in flow.runs],
        "wait": [run.waiting_person_s for run in flow.runs],
    }
    most = {name: np.max(rows, axis=0) for name, rows in flows.items()}
    used, onward = most["persons"] > 0, flow.entry == network.edges[flow.road, 0]
    as_drawn = onward == (graph.turned[flow.source_edge] == lines.flipped[flow.line])
    table = pd.DataFrame(
        {
            "length_m": network.lengths[flow.road],
            "cap_per_s": network.capacities[flow.road],
            "speed_m_s": lines.speed_m_s[flow.line],
            "direction": np.array(["none", "backward", "forward"])[used * (1 + as_drawn)],
            **whole_numbers(flow.numbered(np.where(used, flow.sink_of[flow.entry_node], -1))),
            **_clock_of_roads(flow),
            **most,
            **by_scenario(inputs, flows),
        }
    )
    return located(
        inputs,
        with_fields_of(inputs, table, lines.layer.fields.iloc[lines.feature[flow.line]]),
        road_shapes(flow, partial(unprojected, inputs)),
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
    xy = posed.vertices.xy[vertices]
    if posed.sites is not None:
        places = posed.sites.places
        table, xy = with_fields_of(posed.inputs, table, places.layer.fields.iloc[places.row]), places.xy
    return points(posed.inputs, table, xy)


def signs_layer(flow: MapFlow) -> GeoDataFrame:
    """One point for each arrow. Empty for nearest routes."""
    inputs, signs = flow.posed.inputs, flow.signs
    names = inputs.road_names[flow.line[signs.road]]
    table = pd.DataFrame(
        {
            "sign": np.unique(signs.vertex, return_inverse=True)[1] + 1,
            "action": np.where(signs.road >= 0, "follow", "enter"),
            "bearing": flow.bearings,
            "road": pd.array(
                np.where((signs.road >= 0) & (names != ""), names, np.array(None)), dtype="string"
            ),
            "share": signs.share,
            **whole_numbers(flow.numbered(flow.sink_of[signs.node])),
            "people": signs.people.max(axis=1),
            **by_scenario(inputs, {"people": signs.people.T}),
        }
    )
    return points(inputs, table, flow.vertices.xy[signs.vertex])


def districts_layer(flow: MapFlow, summary: Summary) -> GeoDataFrame:
    """One polygon for each shelter, and for each exit that anyone heads for."""
    inputs, (sinks, shapes) = flow.posed.inputs, flow.districts
    names = dict(enumerate(map(short_name, summary["sinks"])))
    names |= {sink: way_out["road"] for sink, way_out in zip(flow.used_exits, summary["exits"], strict=True)}
    loads = np.array([run.load[sinks] for run in flow.runs])
    table = pd.DataFrame(
        {
            **whole_numbers(flow.numbered(sinks)),
            "name": pd.array([names[sink] for sink in sinks], dtype="string"),
            "colour": colours_of(shapes),
            "load": loads.max(axis=0),
            **by_scenario(inputs, {"load": loads}),
        }
    )
    return located(
        inputs, table, shapely.make_valid(shapely.transform(shapes, lambda xy: unprojected(inputs, xy)))
    )


def improvements_layer(inputs: Inputs, summary: Summary) -> GeoDataFrame:
    """One feature for each retrofit and new road that could be bought, as it was drawn."""
    worth = {own["name"]: own["worth"] for own in summary["improvements"] or ()}
    rows = [
        with_fields_of(
            inputs,
            pd.DataFrame(
                [{"name": work.name, "kind": work.kind, "price": work.price, "chosen": work.name in worth}]
            ).assign(worth=pd.Series([worth.get(work.name)], dtype=float)),
            work.layer.fields.iloc[[work.row]],
        )
        for work in inputs.works
    ]
    shapes = shapely.transform(
        np.array([work.shape for work in inputs.works], dtype=object), partial(unprojected, inputs)
    )
    return located(inputs, stacked(rows) if rows else pd.DataFrame(), shapes)
