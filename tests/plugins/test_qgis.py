"""The Processing provider, in a real QGIS. EVAC_SINK_QGIS_PROCESS names another one to try."""

import configparser
import importlib.util
import json
import os
import runpy
import subprocess
import sys
import zipfile
from pathlib import Path

import geopandas
import maps
import pytest
from maps import layer, plan, roads, save

from evac_sink.options.declaration import FLAGS, flag_name

PLUGIN = maps.ROOT / "plugins/qgis/evac_sink_qgis"
PROGRAM = str(Path(sys.executable).with_name("evac-sink"))
INPUTS = ["--ROADS=roads.shp", "--PEOPLE=people.shp", "--POPULATION=night;day", "--CAPACITY_FIELD=capacity"]

_spec = importlib.util.spec_from_file_location("child", PLUGIN / "child.py")
child = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(child)


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    file = tmp_path_factory.mktemp("dist") / "evac_sink_qgis.zip"
    runpy.run_path(str(PLUGIN.parent / "build_zip.py"))["build"](file)
    return zipfile.ZipFile(file)


@pytest.fixture(scope="module")
def qgis(archive, tmp_path_factory):
    """Install the zip in a new profile, and return a function that runs qgis_process."""
    # Debian's wrapper script passes an option that the program behind it refuses.
    command = os.environ.get("EVAC_SINK_QGIS_PROCESS") or maps.program("qgis_process.bin", "qgis_process")
    home = tmp_path_factory.mktemp("qgis")
    archive.extractall(home / "profiles/default/python/plugins")
    # QGIS finds its Python through PATH, which must not lead to ours.
    environment = os.environ | {
        "PATH": f"{Path(command).parent}:/usr/bin:/bin",
        "QT_QPA_PLATFORM": "offscreen",
        "QGIS_CUSTOM_CONFIG_PATH": str(home),
        "EVAC_SINK": PROGRAM,
    }

    def run(*arguments, succeeds=True, **variables):
        done = subprocess.run(
            [command, *arguments], env=environment | variables, capture_output=True, text=True, timeout=300
        )
        assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
        return done.stdout + done.stderr

    run("plugins", "enable", "evac_sink_qgis")
    return run


def test_the_zip_is_a_plugin(archive):
    assert {name.split("/")[0] for name in archive.namelist()} == {"evac_sink_qgis"}
    metadata = configparser.ConfigParser()
    metadata.read_string(archive.read("evac_sink_qgis/metadata.txt").decode())
    assert metadata["general"]["version"] == maps.evac_sink.__version__
    assert f"evac_sink_qgis/{metadata['general']['icon']}" in archive.namelist()


def test_the_dialog_offers_every_option_that_qgis_does_not_cover_itself():
    declared = (PLUGIN / "parameters.py").read_text("utf-8")
    assert {name for name in FLAGS if f'"{flag_name(name)}"' not in declared} == {
        *(name for name in FLAGS if FLAGS[name].section == "Hazard"),
        "elevation",
        "routes",
        "until",
        "site_area",
        "area_per_person",
        "roads",
        "where",
        "table",
        "table_key",
        "crs",
        "encoding",
    }


def test_locate_gives_the_command_lines_answer(qgis, files):
    outputs = ["--SINKS=sinks.gpkg", "--ROADS_OUT=out.shp", "--PEOPLE_OUT=who.gpkg", "--REPORT=plan.html"]
    printed = qgis("run", "evacsink:locate", *INPUTS, "--SPEED=1.2", "--DEADLINE=10", *outputs)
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
    assert "1 piece(s)" in qgis("run", "evacsink:inspect", "--ROADS=roads.shp", "--TROUBLE=trouble.gpkg")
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


def test_memory_layers_filters_selections_styles_models_and_cancel(qgis, files, tmp_path_factory):
    """A second plugin drives the provider from inside QGIS, as the toolbox does."""
    save(
        roads(
            [[(0, 0), (300, 0)], [(300, 0), (600, 0)], [(600, 0), (600, 300)], [(0, 0), (0, -500)]],
            fid=[7, 7, 8, 9],
        ),
        files / "all.shp",
    )
    plan().to_file("styled.gpkg")
    driver = tmp_path_factory.mktemp("plugins") / "driver"
    driver.mkdir()
    (driver / "metadata.txt").write_text(
        "[general]\nname=driver\nversion=1\nqgisMinimumVersion=3.0\nqgisMaximumVersion=4.99\nhasProcessingProvider=yes\n"
    )
    (driver / "__init__.py").write_text((maps.ROOT / "tests/plugins/qgis_driver.py").read_text())
    qgis("plugins", "enable", "driver", QGIS_PLUGINPATH=str(driver.parent))
    qgis("run", "driver:drive", QGIS_PLUGINPATH=str(driver.parent))
    found = json.loads((files / "found.json").read_text())
    assert (
        found["regret"]
        == found["model_regret"]
        == pytest.approx(plan(people_layer=maps.people()[1:]).summary["max_regret"])
    )
    assert found["renderers"] == ["RuleRenderer"] * 8
    assert (found["progress"], found["warned"], found["cancelled"]) == (True, True, {})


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
