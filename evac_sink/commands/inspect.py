"""Describe a file as the product sees it."""

import glob
import re
import shlex
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from evac_sink.commands.inspect_raster import describe_raster, runs_of_frames
from evac_sink.files.crs import WGS84, middle_lonlat
from evac_sink.files.layer import KIND_NAMES, LINES, Layer, folded, layer_of
from evac_sink.files.numbers import COUNT
from evac_sink.files.read import tables
from evac_sink.files.read.formats import Entry
from evac_sink.files.read.local import TABLE_SUFFIXES, explained
from evac_sink.files.read.rasters.entry import RasterEntry
from evac_sink.files.read.reader import Reader
from evac_sink.files.read.source import Source
from evac_sink.files.write.formats import layer_targets, write_layers
from evac_sink.files.write.safely import check_destinations, replacing
from evac_sink.gis.roads.access import open_roads
from evac_sink.gis.roads.joined import build_roads
from evac_sink.gis.roads.lines import drawn_roads
from evac_sink.gis.roads.rules import TrafficRules
from evac_sink.gis.roads.trouble import survey_roads
from evac_sink.model.errors import InputError
from evac_sink.options.declaration import Options
from evac_sink.options.spelling import flag_name
from evac_sink.options.values import quoted
from evac_sink.planning.road_options import traffic_rules
from evac_sink.report.view import Summary
from evac_sink.results.entries import plain
from evac_sink.results.features import stacked
from evac_sink.results.outputs import input_files
from evac_sink.results.styles import qml
from evac_sink.results.summary import FORMAT

#: Matches a name, split into words, that stands for a code, a measure or a trait of people.
_NOT_A_COUNT = re.compile(
    r"zip|post(al|code)|zcta|fips|median|percent|densit|income|birth"
    r"|(id|code|year|(?<!vill)age)\b"
    r"|\b(key|no|nr|plz|cp|x|y|lon\w*|lng|lat\w*|area|len\w*|width|speed|capacity|lanes|layer"
    r"|ages|yr|pct|avg|mean|med|rate|dens|type|class|tract|zone)\b"
)
_LIKELY_A_COUNT = re.compile(
    r"pop|night|day|resid|people|person|\bemp|job|\bwork|inhabit|habitant|einwohner|asukka|人口"
    r"|^(count|total|h ?\d\d?|p ?\d{7})$"
)


def inspect_file(options: Options, output: Path | None = None, *, overwrite: bool = False) -> Summary:
    """Describe the file in `options.roads`, and write its roads' trouble spots to `output`."""
    source, reader = Source.parse(options.roads), Reader(options.crs, options.encoding, options.decimal)
    if output:
        check_destinations(layer_targets(output, ["trouble"]), input_files(options), overwrite=overwrite)
    rules = traffic_rules(options, reader)
    trouble: list[GeoDataFrame] = []
    with explained(str(source.path)):
        with reader.entries(source) as entries:
            layers = [
                _describe(entry, reader, options, rules, trouble)
                for entry in entries
                if isinstance(entry, Entry) and entry.name != "layer_styles"
            ]
            runs = runs_of_frames([entry for entry in entries if isinstance(entry, RasterEntry)])
            layers += [_describe_run(run, source, len(run) == len(entries), reader) for run in runs]
        if not layers and source.path.suffix.lower() in TABLE_SUFFIXES:
            with reader.entries(source, tables.any_columns) as entries:
                layers = [
                    _describe(entry, reader, options, rules, trouble)
                    for entry in entries
                    if isinstance(entry, Entry)
                ]
    if not layers:
        raise InputError(f"{source.path} holds no layer that can be read. Check the file.")
    if output:
        if not trouble:
            cause = " ".join(problem for layer in layers for problem in layer["problems"]) or "Leave -o out."
            raise InputError(f"{source.path} has no roads whose trouble spots could be written. {cause}")
        with replacing() as batch:
            write_layers(
                batch,
                output,
                {"trouble": stacked([frame.to_crs(trouble[0].crs or WGS84) for frame in trouble])},
                qml,
            )
    rasters = [layer["raster"] for layer in layers if "raster" in layer]
    if rasters and not any("roads" in layer for layer in layers):
        return _inspection(source, layers, *_with_raster(rasters, source, options))
    return _inspection(
        source,
        layers,
        *_next_step(source, [own for own in layers if "raster" not in own], options, len(layers)),
    )


def _describe_run(run: list[RasterEntry], source: Source, is_all: bool, reader: Reader) -> Summary:
    """Describe a raster or a run of frames, under the name or the pattern that picks it."""
    names = [entry.name for entry in run]
    name = names[0] if len(run) == 1 else re.sub(r"\d+(\.\d+)?", "[0-9]*", glob.escape(names[0]))
    return describe_raster(run, name, str(source) if is_all else f"{source.path}:{name}", reader.given_crs)


def _with_raster(rasters: list[Summary], source: Source, options: Options) -> tuple[str, str]:
    """Return a solve command that uses the likeliest raster, and what to change in it."""
    best = max(rasters, key=lambda raster: (bool(raster["frames"]), raster["holds"] == "times"))
    given = best["options"] | ({"crs": options.crs} if options.crs else {})
    given = given if "people" in given else {"people": "PEOPLE", "population": "FIELD"} | given
    words = [word for name, value in given.items() for word in (flag_name(name), str(value))]
    others = f' If they are tiles, give "{source.path}:*".' * (
        len(rasters) > 1 and source.path.suffix != ".nc"
    )
    return shlex.join(
        ["evac-sink", "solve", "ROADS", *words]
    ), f"{best['advice']} Put your layers in place of the capitals.{others}"


def _inspection(source: Source, layers: list[Summary], command: str, advice: str) -> Summary:
    return dict(
        plain(
            {
                "format": FORMAT,
                "file": str(source.path),
                "layers": layers,
                "advice": advice,
                "command": command,
            }
        )
    )


def _describe(
    entry: Entry, reader: Reader, options: Options, rules: TrafficRules, trouble: list[GeoDataFrame]
) -> Summary:
    try:
        with explained(entry.name):
            layer, problems = entry.load(), []
    except InputError as error:
        if not entry.is_aside:
            raise
        layer, problems = layer_of(pd.DataFrame(), entry.name), [str(error)]
    layer, notes = layer.with_decimal(options.decimal), list[str]()
    found: Summary = {
        "name": entry.name,
        "features": len(layer),
        "geometry": [KIND_NAMES[kind] for kind in layer.kinds],
        "crs": None,
    }
    try:
        if layer.kinds:
            layer = reader.with_crs(layer)
            lon, lat = middle_lonlat(shapely.get_coordinates(layer.shapes), layer.crs)
            code = layer.crs.to_authority()
            found |= {
                "crs": f"{layer.crs.name} ({':'.join(code)})" if code else layer.crs.name,
                "lon": lon,
                "lat": lat,
            }
            found["without_geometry"] = int((~layer.has(*layer.kinds)).sum())
        if LINES in layer.kinds:
            # No figure is read here, so any occupancy will do.
            rules = replace(rules, occupancy=1.0)
            roads = build_roads(layer, rules, [], snap_m=options.snap, join_crossings=options.join_crossings)
            found["road_rules"] = roads.convention
            open_roads(drawn_roads(layer, []), rules, notes)
            found["roads"], spots = survey_roads(roads)
            trouble.append(spots.assign(layer=entry.name))
    except InputError as error:
        problems.append(str(error))
    return found | {
        "fields": [_field(layer, name) for name in layer.fields.columns],
        "notes": [*layer.notes, *notes],
        "problems": problems,
    }


def _field(layer: Layer, name: str) -> Summary:
    try:
        values = layer.numbers(name, COUNT, [])
    except InputError:
        values = np.empty(0)
    if np.isfinite(values).any():
        return {
            "name": name,
            "empty": np.isnan(values).sum(),
            "total": np.nansum(values),
            "least": np.nanmin(values),
            "most": np.nanmax(values),
        }
    texts = layer.texts(name)
    distinct = sorted(set(texts) - {""})
    return {
        "name": name,
        "empty": (texts == "").sum(),
        "distinct": len(distinct),
        "examples": [text[:30] for text in distinct[:3]],
    }


def _counts(layer: Summary) -> str:
    """Name the fields that seem to count people. Any other number could be a postcode."""

    def counts_people(name: str) -> bool:
        words = folded(re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])|(?<=\D)(?=\d)", " ", name))
        return bool(_LIKELY_A_COUNT.search(words)) and not _NOT_A_COUNT.search(words)

    fields = [f["name"] for f in layer["fields"] if f.get("least", -1) >= 0 and f["total"]]
    return ",".join(map(quoted, list(filter(counts_people, fields))[:24]))


def _next_step(source: Source, layers: list[Summary], options: Options, held: int) -> tuple[str, str]:
    """Return a solve command to try, and what to change in it."""

    def name(layer: Summary) -> str:
        return str(source) if held == 1 else f"{source.path}:{layer['name']}"

    roads = max(
        (layer for layer in layers if "lines" in layer["geometry"]),
        key=lambda layer: ("roads" in layer, layer["features"]),
        default=None,
    )
    crowds = [layer for layer in layers if {"points", "polygons"} & set(layer["geometry"])]
    people = max(crowds, key=lambda layer: (bool(_counts(layer)), layer["features"]), default=None)
    given: dict[str, Any] = {"roads": name(roads) if roads else "ROADS"}
    advice = [] if roads else ["Put your road layer in place of ROADS."]
    if people:
        given |= {"people": name(people), "population": _counts(people) or "1"}
        advice.append(
            "Check that --population names the fields that count people."
            if _counts(people)
            else "This counts each feature as one person; if a field counts people, name it in --population."
        )
    elif roads:
        given["population"] = _counts(roads) or "1"
        if given["population"] == "1":
            advice.append(
                "This puts one person on each line; for real people, "
                "add --people FILE and name its fields in --population."
            )
    else:
        table = layers[0]
        key = table["fields"][0]["name"] if table["fields"] else "KEY"
        given |= {
            "people": "POLYGONS",
            "table": name(table),
            "table_key": key,
            "population": _counts(table) or "FIELD",
        }
        advice.append("This table has no locations, so put the layer that it describes in place of POLYGONS.")
    fields = {folded(field["name"]): field["name"] for field in roads["fields"]} if roads else {}
    given |= {
        option: fields[field]
        for option, field in (("road_capacity", "capacity"), ("width", "width"))
        if field in fields and (option != "width" or options.mode == "walk")
    }
    if options.mode == "drive" and options.occupancy is None:
        advice.append("Add --occupancy, the persons in each vehicle.")
    given |= options.model_dump(exclude={"roads"}, exclude_defaults=True)
    if any(layer["geometry"] and not layer["crs"] for layer in layers):
        given["crs"] = "EPSG:CODE"
        advice.append("Put the file's CRS in place of EPSG:CODE.")
    return Options.parse(given).command(), " ".join(advice)
