"""A plan as four layers, in the roads' CRS. docs/outputs.md describes every field."""

from collections.abc import Mapping, Sequence
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import shapely
import shapely.ops

from evac_sink.gis.people import ATTACHED, STATUS
from evac_sink.files.layer import Shapes
from evac_sink.gis.roads.segments import first_of_each
from evac_sink.gis.attachment import Crowd
from evac_sink.files.write.fields import with_source_fields
from evac_sink.model.arrays import Floats
from evac_sink.results.solved import Answer
from evac_sink.results.figures import Figures
from evac_sink.planning.inputs import Setting
from evac_sink.report.view import Summary

LAYER_NAMES = ("sinks", "roads", "candidates", "people")


def _frame(setting: Setting, table: pd.DataFrame, shapes: Shapes) -> Any:
    return geopandas.GeoDataFrame(table, geometry=shapes, crs=setting.town.edges.roads.lines.layer.crs)


def _unprojected(setting: Setting, xy: Floats) -> Floats:
    lines = setting.town.edges.roads.lines
    return lines.plane.unproject(xy, lines.layer.crs)


def _by_scenario(setting: Setting, columns: Mapping[str, Sequence[Floats] | Floats]) -> dict[str, Floats]:
    names = setting.town.people.scenario_names
    return {
        f"{prefix}_{name}": row
        for prefix, rows in columns.items()
        for name, row in zip(names, rows, strict=True)
    }


def sinks_layer(answer: Answer, summary: Summary) -> Any:
    """One point on the road for each shelter."""
    setting, rows = answer.question.setting, []
    left_out = max(scenario["left_out"] for scenario in summary["scenarios"])
    for number, (shelter, sink) in enumerate(
        zip(answer.figures.shelters, summary["sinks"], strict=True), start=1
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
    xy = np.array([answer.question.streets.sink_xy(shelter.sink) for shelter in answer.figures.shelters])
    return _frame(setting, stacked(rows), shapely.points(_unprojected(setting, xy)))


def stacked(tables: Sequence[Any]) -> Any:
    """Put tables one below another.

    Fields that differ only in case, which formats cannot tell apart, become one.
    """
    spelling: dict[str, str] = {}
    return pd.concat(
        [t.rename(columns=lambda name: spelling.setdefault(name.casefold(), name)) for t in tables],
        ignore_index=True,
    )


def road_shapes(figures: Figures, setting: Setting | None = None) -> Shapes:
    """Draw the edges on the plane, or in a setting's CRS.

    An edge with a shelter inside it comes in pieces.
    """
    streets, network = figures.question.streets, figures.question.problem.network
    edges, xy = streets.all_edges, streets.all_edges.roads.segments.xy
    shapes = edges.shapes(streets.edge[figures.source_edge], _unprojected(setting, xy) if setting else xy)
    offset_m = {
        vertex: s.sink.offset or 0.0
        for vertex, s in zip(figures.sinks.tolist(), figures.shelters, strict=True)
    }
    for piece in np.flatnonzero(np.isin(figures.source_edge, figures.source_edge[network.n_edges :])):
        edge, from_m = figures.source_edge[piece], offset_m.get(figures.network.edges[piece, 0], 0.0)
        shares = np.array([from_m, from_m + figures.network.lengths[piece]]) / network.lengths[edge]
        if streets.turned[edge] != edges.roads.lines.flipped[streets.line[edge]]:
            shares = 1 - shares[::-1]
        cut = shapely.ops.substring(
            edges.shapes(streets.edge[edge : edge + 1], xy)[0], *shares, normalized=True
        )
        shapes[piece] = (
            shapely.transform(cut, lambda points: _unprojected(setting, points)) if setting else cut
        )
    return shapes


def roads_layer(answer: Answer) -> Any:
    """One line for each edge, drawn as its source was."""
    setting, figures, streets = answer.question.setting, answer.figures, answer.question.streets
    lines, network, routes = streets.all_edges.roads.lines, figures.network, figures.routes
    flows = {
        "persons": [run.persons for run in figures.runs],
        "queue": [run.longest_queue for run in figures.runs],
        "wait": [run.waiting_person_s for run in figures.runs],
    }
    most = {name: np.max(rows, axis=0) for name, rows in flows.items()}
    used, onward = most["persons"] > 0, figures.entry == network.edges[:, 0]
    as_drawn = onward == (streets.turned[figures.source_edge] == lines.flipped[figures.line])
    table = pd.DataFrame(
        {
            "length_m": network.lengths,
            "cap_per_s": network.capacities,
            "speed_m_s": lines.speed_m_s[figures.line],
            "direction": pd.Categorical.from_codes(
                used * (1 + as_drawn), ["none", "backward", "forward"]
            ).astype(str),
            "shelter": pd.Series(routes.sink[network.edges[:, 0]] + 1, dtype="Int64").where(used),
            **most,
            **_by_scenario(setting, flows),
        }
    )
    return _frame(
        setting,
        with_source_fields(table, lines.layer.fields.iloc[lines.feature[figures.line]]),
        road_shapes(figures, setting),
    )


def candidates_layer(answer: Answer) -> Any:
    """One point for each site: where it stands, or on the road if no sites were listed."""
    question, rated = answer.question, answer.rivals.site_regrets
    vertices, known = question.problem.site_vertices, np.isfinite(rated.regret)
    kind = np.select([rated.exact & known, known, np.isinf(rated.regret)], [0, 1, 2], 3)
    table = pd.DataFrame(
        {
            "max_regret": np.where(known, rated.regret, np.nan),
            "regret_is": pd.Categorical.from_codes(
                kind, ["exact", "lower bound", "ruled out", "unknown"]
            ).astype(str),
            "chosen": np.isin(
                vertices, [sink.vertex for sink in answer.best.sinks if sink.vertex is not None]
            ),
        }
    )
    xy = question.streets.xy[vertices]
    if question.sites:
        places = question.sites.places
        table, xy = with_source_fields(table, places.layer.fields.iloc[places.row]), places.xy
    return _frame(question.setting, table, shapely.points(_unprojected(question.setting, xy)))


def people_layer(setting: Setting, crowd: Crowd, figures: Figures | None) -> Any:
    """One row for each feature of the people layers that has a spot in this crowd."""
    features, row = np.unique(crowd.feature, return_inverse=True)
    attached, size = crowd.status == ATTACHED, len(features)

    def summed(which: Any) -> Floats:
        return np.array([np.bincount(row, counts * which, size) for counts in crowd.counts])

    def extreme(pick: Any, values: Floats, rows: Any) -> Floats:
        found = np.full(size, np.nan)
        pick.at(found, rows, values)
        return found

    status = np.array(STATUS, dtype=object)[crowd.status[first_of_each(row, -crowd.status)]]
    partly = (np.bincount(row, attached, size) > 0) & (status != STATUS[ATTACHED])
    status[partly] = "partly " + status[partly]
    shelter, shape = pd.array([None] * size, dtype="Int64"), (len(crowd.counts), size)
    first_s, last_s = np.full(shape, np.nan), np.full(shape, np.nan)
    if figures:
        for k, (firsts, lasts) in enumerate(figures.arrivals):
            present = figures.crowd.counts[k] > 0
            first_s[k] = extreme(np.fmin, firsts[present], row[attached][present])
            last_s[k] = extreme(np.fmax, lasts[present], row[attached][present])
        # A polygon's people may part ways; it is credited to the shelter that takes the most.
        n = len(figures.sinks)
        pairs, pair = np.unique(row[attached] * n + figures.routes.sink[figures.vertex], return_inverse=True)
        main = pairs[first_of_each(pairs // n, -np.bincount(pair, figures.crowd.share))]
        shelter[main // n] = main % n + 1
    left_out = summed(~attached)
    table = pd.DataFrame(
        {
            "status": status,
            "left_out": left_out.max(axis=0),
            "shelter": shelter,
            "walk_m": extreme(np.fmax, crowd.walk_m, row),
            "first_s": np.fmin.reduce(first_s),
            "last_s": np.fmax.reduce(last_s),
            **_by_scenario(
                setting, {"people": summed(attached), "left": left_out, "first_s": first_s, "last_s": last_s}
            ),
        }
    )
    people, crs, parts, start = setting.town.people, setting.town.edges.roads.lines.layer.crs, [], 0
    for number, layer in enumerate(people.layers, start=1):
        own = (features >= start) & (features < start + len(layer))
        rows, start = features[own] - start, start + len(layer)
        ours = table[own].assign(file=number) if len(people.layers) > 1 else table[own]
        shapes = geopandas.GeoSeries(layer.shapes[rows], crs=layer.crs).to_crs(crs).to_numpy()
        parts.append(_frame(setting, with_source_fields(ours, layer.fields.iloc[rows]), shapes))
    return stacked(parts)
