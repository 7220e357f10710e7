"""The people features as they came, with what becomes of each. docs/outputs.md describes every field."""

from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, GeoSeries

from evac_sink.gis.origins import Origins
from evac_sink.gis.people import ALREADY_SAFE, ATTACHED, LEFT_OUT, STATUS, STAYING
from evac_sink.gis.roads.segments import first_of_each
from evac_sink.model.arrays import Bools, Floats, Ints, Texts, sums
from evac_sink.planning.inputs import Inputs
from evac_sink.results.casualties import WHERE, Casualties
from evac_sink.results.features import by_scenario, finite, located, stacked, whole_numbers, with_fields_of
from evac_sink.results.map_flow import MapFlow
from evac_sink.results.solved import SolvedProblem

_FATES = ("caught", "caught_at", "caught_lon", "caught_lat", "spare_min", "needed_m_s")


class _Rows:
    """Gathers figures of origins into those of their features."""

    def __init__(self, row: Ints, size: int) -> None:
        self.row, self.size = row, size

    def summed(self, by_scenario: Floats) -> Floats:
        return np.array([sums(self.row, values, self.size) for values in by_scenario])

    def extreme(self, pick: np.ufunc, by_scenario: Floats, present: Bools | bool = True) -> Floats:
        found = np.full((self.size, len(by_scenario)), np.nan)
        pick.at(found, self.row, np.where(present, by_scenario, np.nan).T)
        return found.T


def people_layer(inputs: Inputs, origins: Origins, solved: SolvedProblem | None) -> GeoDataFrame:
    """One row for each feature of the people layers that has one of these origins."""
    features, row = np.unique(origins.feature, return_inverse=True)
    rows, attached = _Rows(row, len(features)), origins.status == ATTACHED
    moving = _Rows(row[attached], len(features))
    left_out = rows.summed(origins.counts * np.isin(origins.status, LEFT_OUT))
    each = {"people": rows.summed(origins.counts * attached), "left": left_out}
    if inputs.hazard:
        each["already_safe"] = rows.summed(origins.counts * (origins.status == ALREADY_SAFE))
    each["first_s"] = each["last_s"] = np.full(left_out.shape, np.nan)
    columns: dict[str, Any] = {"status": _status(origins, rows), "left_out": left_out.max(axis=0)}
    columns |= whole_numbers(_destinations(solved.flow, moving) if solved else {"shelter": each["last_s"][0]})
    if solved:
        firsts, lasts = map(np.array, zip(*solved.flow.arrivals, strict=True))
        present = solved.flow.origins.counts > 0
        each["first_s"], each["last_s"] = (
            moving.extreme(np.fmin, firsts, present),
            moving.extreme(np.fmax, lasts, present),
        )
    columns["walk_m"] = rows.extreme(np.fmax, origins.walk_m[None])[0]
    columns |= {"first_s": np.fmin.reduce(each["first_s"]), "last_s": np.fmax.reduce(each["last_s"])}
    if solved and solved.casualties:
        each["caught"] = moving.summed(solved.casualties.caught)
        columns |= {"caught": each["caught"].max(axis=0)} | _fates(solved.flow, solved.casualties, moving)
    return _with_sources(inputs, features, pd.DataFrame(columns | by_scenario(inputs, each)))


def _status(origins: Origins, rows: _Rows) -> Texts:
    """Name the gravest status of each feature, and say if others of its people are attached."""
    gravest = first_of_each(
        rows.row, ~np.isin(origins.status, LEFT_OUT), ~np.isin(origins.status, STAYING), -origins.status
    )
    status = np.array(STATUS, dtype=object)[origins.status[gravest]]
    partly = (sums(rows.row, (origins.status == ATTACHED) * 1.0, rows.size) > 0) & (
        status != STATUS[ATTACHED]
    )
    status[partly] = "partly " + status[partly]
    return status


def _destinations(flow: MapFlow, rows: _Rows) -> dict[str, Floats]:
    """A polygon's people may part ways; it is credited to the sink that takes the most."""
    count, sink = len(flow.sinks) + 1, np.full(rows.size, -1)
    pairs, pair = np.unique(rows.row * count + flow.sink_of[flow.vertex] + 1, return_inverse=True)
    main = pairs[first_of_each(pairs // count, -np.bincount(pair, flow.origins.share))]
    sink[main // count] = main % count - 1
    return flow.numbered(sink)


def _fates(flow: MapFlow, casualties: Casualties, rows: _Rows) -> dict[str, Any]:
    """Say where most of a feature's caught are caught, and how near a thing it is for its last person."""
    present, worst = flow.origins.counts > 0, casualties.caught.argmax(axis=0)
    origin = first_of_each(rows.row, -casualties.caught.max(axis=0))
    origin = origin[
        (casualties.caught.max(axis=0)[origin] > 0) & (casualties.where[worst[origin], origin] >= 0)
    ]
    where, lonlat = np.full(rows.size, None), np.full((rows.size, 2), np.nan)
    where[rows.row[origin]] = np.array(WHERE, dtype=object)[casualties.where[worst[origin], origin]]
    lonlat[rows.row[origin]] = flow.posed.graph.plane.lonlat(casualties.xy[worst[origin], origin])
    return {
        "caught_at": pd.array(where, dtype="string"),
        "caught_lon": lonlat[:, 0],
        "caught_lat": lonlat[:, 1],
        "spare_min": finite(np.fmin.reduce(rows.extreme(np.fmin, casualties.spare_s, present))) / 60,
        "needed_m_s": finite(np.fmax.reduce(rows.extreme(np.fmax, casualties.needed_m_s, present))),
    }


def _with_sources(inputs: Inputs, features: Ints, table: pd.DataFrame) -> GeoDataFrame:
    people, crs, parts, start = inputs.people, inputs.edges.roads.lines.layer.crs, [], 0
    # A part with no plan lacks these, and its rows go in one layer with those of the others.
    caught = by_scenario(inputs, {"caught": people.counts})
    also = [*["exit"] * bool(inputs.hazard), *[*_FATES, *caught] * inputs.options.has_clock]
    for number, layer in enumerate(people.layers, start=1):
        own = (features >= start) & (features < start + len(layer))
        rows, start = features[own] - start, start + len(layer)
        ours = table[own].assign(file=number) if len(people.layers) > 1 else table[own]
        shapes = GeoSeries(layer.shapes[rows], crs=layer.crs).to_crs(crs).to_numpy()
        parts.append(located(inputs, with_fields_of(inputs, ours, layer.fields.iloc[rows], also), shapes))
    return stacked(parts)
