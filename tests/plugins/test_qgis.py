"""The Processing provider, in a real QGIS."""

import configparser
import importlib.util
import json
import os
import sys
from collections import Counter
from pathlib import Path

import geopandas
import maps
import pytest
from maps import layer, plan, roads, save

from evac_sink.options.declaration import FLAGS
from evac_sink.options.spelling import flag_name

PLUGIN = maps.ROOT / "plugins/qgis/evac_sink_qgis"
RELEASED = maps.ROOT / "tests/released"
INPUTS = ["--ROADS=roads.shp", "--PEOPLE=people.shp", "--POPULATION=night;day", "--CAPACITY_FIELD=capacity"]
#: The real program, in place of the fixtures' warm stand-in.
INSTALLED = {"EVAC_SINK": str(Path(sys.executable).with_name("evac-sink"))}

_spec = importlib.util.spec_from_file_location("child", PLUGIN / "child.py")
child = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(child)


def test_the_zip_is_a_plugin(archive):
    assert {name.split("/")[0] for name in archive.namelist()} == {"evac_sink_qgis"}
    metadata = configparser.ConfigParser()
    metadata.read_string(archive.read("evac_sink_qgis/metadata.txt").decode())
    assert metadata["general"]["version"] == maps.evac_sink.__version__
    assert f"evac_sink_qgis/{metadata['general']['icon']}" in archive.namelist()


def test_the_dialog_offers_every_option_that_qgis_does_not_cover_itself():
    declared = (PLUGIN / "parameters.py").read_text("utf-8")
    assert {name for name in FLAGS if f'"{flag_name(name)}"' not in declared} == {
        "roads",
        "where",
        "table",
        "table_key",
        "crs",
        "encoding",
    }


def test_locate_gives_the_command_lines_answer(qgis, files):
    outputs = ["--SINKS=sinks.gpkg", "--ROADS_OUT=out.shp", "--PEOPLE_OUT=who.gpkg", "--REPORT=plan.html"]
    printed = qgis("run", "evacsink:locate", *INPUTS, "--SPEED=1.2", "--DEADLINE=10", *outputs, **INSTALLED)
    expected, sinks = plan(speed=1.2), geopandas.read_file("sinks.gpkg")
    assert sinks[["lon", "lat", "max_regret"]].to_numpy() == pytest.approx(
        expected.sinks[["lon", "lat", "max_regret"]].to_numpy(), rel=1e-9
    )
    assert sinks.distance(expected.sinks).max() < 1e-3
    assert geopandas.read_file("who.gpkg")["source_id"].tolist() == [0, 1, 2, 3]
    assert len(geopandas.read_file("out.shp")) == len(expected.roads)
    assert "safe in 10 min" in (files / "plan.html").read_text("utf-8")
    assert "Put the shelter" in printed


def test_evaluate_and_inspect(qgis, files):
    save(layer([(100, 0)], name=["Hall"]), files / "hall.gpkg")
    assert "your shelter at Hall" in qgis(
        "run", "evacsink:evaluate", *INPUTS, "--AT=hall.gpkg", "--OBJECTIVE=1", "--SINKS=sinks.gpkg"
    )
    assert geopandas.read_file("sinks.gpkg")["max_regret"][0] == pytest.approx(
        plan(at="hall.gpkg", objective="clearance").summary["max_regret"]
    )
    assert "1 piece (" in qgis("run", "evacsink:inspect", "--ROADS=roads.shp", "--TROUBLE=trouble.gpkg")
    assert geopandas.read_file("trouble.gpkg")["kind"].tolist() == ["loose end"] * 2


def test_a_field_with_a_comma_is_one_scenario(qgis, files):
    save(maps.people().rename(columns={"night": "Population, 2020"}), files / "census.gpkg")
    inputs = ["--PEOPLE=census.gpkg", "--POPULATION=Population, 2020", "--POPULATION=day"]
    qgis("run", "evacsink:locate", INPUTS[0], INPUTS[3], *inputs, "--SINKS=sinks.gpkg")
    assert geopandas.read_file("sinks.gpkg")["max_regret"][0] == pytest.approx(plan().summary["max_regret"])


def test_existing_shelters_are_scored_within_a_study_area(qgis, files):
    save(layer([(100, 0)], code=["Hall"]), files / "hall.gpkg")
    save(layer([maps.box(200, 0, 300)]), files / "area.gpkg")
    more = ["--EXISTING=hall.gpkg", "--SHELTERS=0", "--WITHIN=area.gpkg", "--NAME_FIELD=code"]
    more += ["--ALL_PIECES=true", "--ACCESS_SPEED=2", "--CANDIDATES=sites.gpkg", "--REPORT=plan.html"]
    qgis("run", "evacsink:locate", *INPUTS, *more, "--SINKS=sinks.gpkg")
    sinks = geopandas.read_file("sinks.gpkg")
    assert sinks[["name", "load_night", "load_day"]].to_numpy().tolist() == [["Hall", 1500, 860]]


def test_errors_arrive_in_the_products_words(qgis, files):
    save(roads(capacity=[1, 0, 1]), files / "roads.shp")
    assert "feature 1: capacity is 0, so nobody can use this road" in qgis(
        "run", "evacsink:locate", *INPUTS, succeeds=False
    )
    assert "pip install ." in qgis("run", "evacsink:locate", *INPUTS, succeeds=False, EVAC_SINK="")


def test_memory_layers_filters_selections_and_cancel(desktop, files):
    save(
        roads(
            [[(0, 0), (300, 0)], [(300, 0), (600, 0)], [(600, 0), (600, 300)], [(0, 0), (0, -500)]],
            fid=[7, 7, 8, 9],
        ),
        files / "all.shp",
    )
    found = desktop("edited_layers", **INSTALLED)
    assert found["regret"] == pytest.approx(plan(people_layer=maps.people()[1:]).summary["max_regret"])
    assert (found["progress"], found["warned"], found["cancelled"]) == (True, True, {})


def test_released_parameters_keep_their_types_and_the_first_screens_stay_short(desktop):
    today = desktop("interface")
    for file in RELEASED.glob("*/qgis/parameters.json"):
        for name, released in json.loads(file.read_text("utf-8")).items():
            options = released.pop("options", [])
            assert today[name].get("options", [])[: len(options)] == options, name
            assert {key: today[name][key] for key in released} == released, name
    advanced = 2
    shown = [
        name.split()
        for name, about in today.items()
        if not about.get("flags", advanced) & advanced and "create_by_default" not in about
    ]
    assert Counter(algorithm for algorithm, _ in shown) == {
        "risk": 9,
        "locate": 10,
        "evaluate": 9,
        "inspect": 1,
    }


def test_a_model_saved_with_the_released_plugin_gives_what_it_gave_then(desktop):
    inputs = {"roads": "roads.shp", "people": "people.shp", "scenarios": ["night", "day"]}
    outputs = {
        "inspect:trouble": "trouble.gpkg",
        "locate:shelters": "new.gpkg",
        "evaluate:scored": "own.gpkg",
    }
    found = desktop("saved_model", RELEASED / "0.1.0/qgis/model.model3", inputs | outputs)
    assert found["issues"] == []
    assert [found[step][name] for step in ("locate", "evaluate") for name in ("MAX_REGRET", "LEFT_OUT")] == (
        pytest.approx([1034743.59, 0, 692.30769, 0])
    )
    assert geopandas.read_file("own.gpkg")["lon"].tolist() == pytest.approx([24.90808894], abs=1e-7)
    assert len(geopandas.read_file("trouble.gpkg")) == 2


def test_a_released_script_may_list_fields_with_commas(desktop):
    inputs = {"ROADS": "roads.shp", "PEOPLE": "people.shp", "POPULATION": "night,day", "MAX_DISTANCE": 15}
    (found,) = desktop("script", ["locate", inputs | {"CAPACITY_FIELD": "capacity"}])
    assert (found["MAX_REGRET"], found["LEFT_OUT"]) == pytest.approx((1017846.154, 300))


def stand_in(folder, body=""):
    folder.mkdir()
    (folder / "evac-sink").write_text(f"#!{sys.executable}\nimport os, sys, time\n{body}")
    (folder / "evac-sink").chmod(0o755)
    return str(folder / "evac-sink")


def test_the_program_is_found_by_setting_then_variable_then_path(tmp_path):
    one, two, three = (stand_in(tmp_path / name) for name in ("my programs", "two", "three"))
    environment = {"EVAC_SINK": two, "PATH": str(tmp_path / "three")}
    assert (
        child.find_program(f'"{one}"', environment)
        == child.find_program(str(tmp_path / "my programs"), environment)
        == one
    )
    assert (child.find_program("", environment), child.find_program("", environment | {"EVAC_SINK": ""})) == (
        two,
        three,
    )
    with pytest.raises(child.ChildError, match=r"not a program.*pip install"):
        child.find_program(str(tmp_path / "gone"), environment)


def test_the_child_gets_no_shell_and_none_of_qgiss_variables(tmp_path, monkeypatch):
    for name in (
        "PYTHONHOME",
        "PYTHONPATH",
        "PROJ_LIB",
        "PROJ_DATA",
        "GDAL_DATA",
        "GDAL_DRIVER_PATH",
        "PROJECT",
    ):
        monkeypatch.setenv(name, "from-qgis")
    program = stand_in(
        tmp_path / "bin", "print([k for k, v in os.environ.items() if v == 'from-qgis'], sys.argv[1])"
    )
    assert child.run([program, "$HOME; *"], tmp_path, print, lambda: False) == "['PROJECT'] $HOME; *\n"


def test_cancel_ends_the_child(tmp_path):
    said = []
    program = stand_in(tmp_path / "bin", "print(os.getpid(), file=sys.stderr, flush=True); time.sleep(600)")
    assert child.run([program], tmp_path, said.append, lambda: bool(said)) is None
    with pytest.raises(ProcessLookupError):
        os.kill(int(said[0]), 0)
