"""List the public interface of the installed release: python tests/released/interface.py FILE.json."""

import dataclasses
import inspect
import json
import re
import sys
from pathlib import Path

import click

import evac_sink
from evac_sink import plugin_api, testing
from evac_sink.cli import main

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
LAYERS = ("sinks", "roads", "candidates", "people", "exits", "districts", "signs")


def arguments(function):
    """Return [name, kind, default] for each argument. `locate` takes its options as keywords."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else re.sub(r" at 0x\w+", "", repr(p.default))]
        for p in inspect.signature(function).parameters.values()
        if p.kind is not p.VAR_KEYWORD
    ]


def exported():
    names = {f"evac_sink.{name}": getattr(evac_sink, name) for name in evac_sink.__all__}
    names |= {f"plugin_api.{name}": getattr(plugin_api, name) for name in plugin_api.__all__}
    return names | {
        f"testing.{name}": getattr(testing, name)
        for name in ("CheckReport", "ConformanceError", "check_solver")
    }


def results():
    """Return plans that between them have every key and field."""
    common = {"people": EXAMPLES / "people.shp", "population": "night,day", "deadline": 1800}
    sites, hall = EXAMPLES / "schools.geojson", EXAMPLES / "town_hall.geojson"
    roads = EXAMPLES / "roads.shp"
    wave = common | {"hazard": EXAMPLES / "wave.tif", "hazard_time": "minutes", "departure": "3min-13min"}
    return {
        "solve": evac_sink.locate(roads, **common, sites=sites, existing=hall),
        "evaluate": evac_sink.locate(roads, **common, sites=sites, at=hall),
        "by": evac_sink.locate(roads, **common, by="route"),
        "counts": evac_sink.locate(roads, **wave, sites=sites, site_capacity=400, shelters="0-1", until=0.99),
        "guided": evac_sink.locate(roads, **wave, existing=hall, shelters=0, routes="guided", time_limit=1),
    }


def paths(value, prefix=""):
    """Return the dotted path of every key."""
    if isinstance(value, dict):
        return {p for key, item in value.items() for p in (prefix + key, *paths(item, f"{prefix}{key}."))}
    return {p for item in value for p in paths(item, prefix)} if isinstance(value, list) else set()


def flags(command, name="evac-sink"):
    found = {name: sorted(word for p in command.params if isinstance(p, click.Option) for word in p.opts)}
    for inner, subcommand in getattr(command, "commands", {}).items():
        found |= flags(subcommand, f"{name} {inner}")
    return found


def interface():
    plans, names = results(), exported()
    plan = plans["solve"]
    instances = {"Plan": plan, "Plans": plans["by"], "RoadNetwork": plan.network}
    instances["PathNetwork"] = evac_sink.PathNetwork([1], [1], [[1, 1]])
    signatures, members = {}, {}
    for name, value in names.items():
        if inspect.isfunction(value):
            signatures[name] = arguments(value)
        elif inspect.isclass(value) and value.__module__.startswith("evac_sink"):
            own = {*dir(instances.get(value.__name__, value))} - {*dir(Exception), "memo"}
            own |= {f.name for f in dataclasses.fields(value)} if dataclasses.is_dataclass(value) else set()
            members[name] = sorted(member for member in own - {"memo"} if member[0] != "_")
            if not issubclass(value, Exception):
                signatures[name] = arguments(value)
            signatures |= {
                f"{name}.{member}": arguments(getattr(value, member))
                for member in members[name]
                if inspect.isfunction(getattr(value, member, None))
            }
    return {
        "names": {"all": sorted(names)},
        "members": members,
        "flags": flags(main),
        "keys": {name: sorted(paths(result.summary)) for name, result in plans.items()},
        "fields": {
            f"{name} {layer}": sorted(getattr(r, layer)) for name, r in plans.items() for layer in LAYERS
        },
        "arguments": signatures,
    }


if __name__ == "__main__":
    parts = (
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in rows.items())
        + "\n }"
        for part, rows in interface().items()
    )
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(parts) + "\n}\n")
