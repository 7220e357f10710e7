"""What a release offered keeps working, and what it stored keeps opening."""

import json
import shutil
from pathlib import Path

import geopandas
import pandas as pd
import pytest
from maps import cli, layer, plan
from released.interface import interface

import evac_sink

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


@pytest.fixture(scope="module")
def today():
    return interface()


def released(release, part):
    return json.loads((release / "interface.json").read_text())[part]


@each_release
@pytest.mark.parametrize("part", ["names", "members", "flags", "keys", "fields"])
def test_nothing_released_is_gone(release, part, today):
    gone = {name: set(items) - set(today[part][name]) for name, items in released(release, part).items()}
    assert {name: items for name, items in gone.items() if items} == {}


@each_release
def test_released_calls_still_bind(release, today):
    for name, old in released(release, "arguments").items():
        new = today["arguments"][name]
        positional = [argument for argument in old if argument[1] != "KEYWORD_ONLY"]
        assert new[: len(positional)] == positional, name
        assert all(argument in new for argument in old), name
        assert all(default is not None for *_, default in (a for a in new if a not in old)), name


@each_release
def test_every_released_flag_is_a_keyword_of_locate(release):
    outputs = {
        "output",
        "o",
        "report",
        "plot",
        "theme",
        "basemap",
        "overwrite",
        "json",
        "q",
        "quiet",
        "progress",
        "debug",
    }
    names = {flag.lstrip("-").replace("-", "_") for flag in released(release, "flags")["evac-sink evaluate"]}
    unset = dict.fromkeys(names - outputs - {"people", "population", "road_capacity"})
    assert plan(**unset).summary == plan().summary


@each_release
def test_a_stored_study_opens_and_is_run_again(release, tmp_path):
    folder = shutil.copytree(release / "study", tmp_path / "study")
    (run,) = (folder / "stored/runs").iterdir()
    old_table = pd.read_csv(folder / "stored/summary.csv")
    names = set(geopandas.list_layers(run / "plan.gpkg")["name"]) & {"sinks", "people", "exits", "districts"}
    old_layers = {name: geopandas.read_file(run / "plan.gpkg", layer=name) for name in names}
    result = evac_sink.run_study(folder / "study.toml", folder / "stored")
    assert (result.failed, result.reused, result.computed) == ([], [], ["speed=1.0"])
    # 0.1.0 left out the leg, and chose a site 900 m away.
    assert list(result.table["name"]) == [{"0.1.0": "North", "0.2.0": "Near"}[release.name]]
    assert set(old_table) <= set(pd.read_csv(folder / "stored/summary.csv"))
    for name, old in old_layers.items():
        new = geopandas.read_file(run / "plan.gpkg", layer=name)
        assert (len(new), set(old) - set(new)) == (len(old), set())


@each_release
def test_released_plugins_still_solve_a_corridor_with_sites(release, install):
    sources = {file.stem: file.read_text() for file in release.glob("*_plugin.py")}
    install(**sources)
    sites = layer([(50, 30), (450, 30), (450, -60), (640, 200)])
    for solver in (name.removesuffix("_plugin") for name in sources):
        assert "passes" in cli("plugins", "check", solver).stdout
        found = plan(sites=sites, solver=solver).summary
        assert (found["solver"], len(found["sinks"])) == (solver, 1)
        assert found["max_regret"] >= plan(sites=sites).summary["max_regret"]
