"""Output layers, and that nothing is ever lost."""

import errno
import sqlite3
from pathlib import Path

import geopandas
import maps
import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pytest
from geopandas.testing import assert_geodataframe_equal
from maps import ARGUMENTS, box, cli, layer, people, plan, roads, save

from evac_sink import InputError
from evac_sink.files.write import safely
from evac_sink.files.write.fields import dbf_names

LAYERS = ["sinks", "roads", "candidates", "people", "districts"]


def contents(folder):
    return {file.name: file.read_bytes() if file.is_file() else None for file in folder.iterdir()}


@pytest.fixture(scope="module")
def result():
    awkward = {
        "fid": [1, 1, 2],
        "geom": list("abc"),
        "half": np.ones(3, "float16"),
        "hash": np.full(3, 2**63 + 1, "uint64"),
        "Length_M": [1, 2, 3],
        "道路の名前": ["=1+1", "-x", None],
        "tags": [["a"], {"b": 1}, 3],
    }
    crowd = layer(
        [(50, 10), box(250, 0), None, (610, 200)],
        night=[1200, 300, 5, 40],
        day=[10, 150, 7, 1500],
        seen=pd.to_datetime(["2026-01-01"] * 4),
    )
    return plan(roads(**awkward), crowd)


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".fgb", ".parquet", ".kml"])
def test_every_format_holds_the_four_layers(result, tmp_path, suffix):
    folder = tmp_path / "v1;new!x"
    folder.mkdir()
    result.to_file(folder / f"plan{suffix}")
    folder = folder.rename(tmp_path / "plain")
    for name in LAYERS:
        file = folder / (f"plan{suffix}" if name == "sinks" or suffix == ".gpkg" else f"plan_{name}{suffix}")
        frame = (
            geopandas.read_parquet(file)
            if suffix == ".parquet"
            else geopandas.read_file(file, layer=name if suffix == ".gpkg" else 0)
        )
        assert len(frame) == len(getattr(result, name))
        assert frame.crs.to_epsg() == (4326 if suffix in (".geojson", ".kml") else maps.UTM)
        if name == "sinks":
            assert frame.to_crs(4326).get_coordinates().iloc[0].tolist() == pytest.approx(
                result.sinks.loc[0, ["lon", "lat"]].tolist(), abs=1e-7
            )


def test_source_ids_and_attributes_reach_the_output(result, tmp_path):
    result.to_file(tmp_path / "plan.gpkg")
    written = (
        geopandas.read_file(tmp_path / "plan.gpkg", layer="roads")
        .drop_duplicates("source_id")
        .sort_values("source_id")
    )
    assert written[["source_id", "src_fid", "src_geom", "src_Length_M", "tags"]].to_numpy().tolist() == [
        [0, 1, "a", 1, '["a"]'],
        [1, 1, "b", 2, '{"b": 1}'],
        [2, 2, "c", 3, "3"],
    ]
    with sqlite3.connect(tmp_path / "plan.gpkg") as database:
        assert database.execute("PRAGMA user_version").fetchone() == (10200,)
        assert [
            name for (name,) in database.execute("SELECT f_table_name FROM layer_styles WHERE useAsDefault")
        ] == LAYERS


def test_shapefile_names_are_chosen_and_listed(result, tmp_path):
    chosen = dbf_names(
        [
            "population_day",
            "population_night",
            "persons_H10",
            "persons_H11",
            "first_s_night",
            "道路",
            "名前",
            "max_regret",
        ]
    )
    assert list(chosen.values()) == [
        "popula_day",
        "popu_night",
        "n_H10",
        "n_H11",
        "f_s_night",
        "field",
        "field_2",
        "max_regret",
    ]
    result.to_file(tmp_path / "plan.shp")
    listed = pd.read_csv(tmp_path / "plan_fields.csv").query("layer == 'roads'")
    assert listed["field"].tolist() == list(pyogrio.read_info(tmp_path / "plan_roads.shp")["fields"])
    assert listed["full_name"].tolist() == list(result.roads.columns.drop("geometry"))


def test_text_stays_text_in_spreadsheets(result, tmp_path):
    result.to_file(tmp_path / "plan.csv")
    assert set(pd.read_csv(tmp_path / "plan_roads.csv")["道路の名前"].dropna()) == {"'=1+1", "'-x"}
    assert pd.read_csv(tmp_path / "plan_candidates.csv")["lon"].dtype == float
    result.to_file(tmp_path / "plan.xlsx")
    cells = [
        cell
        for row in openpyxl.load_workbook(tmp_path / "plan.xlsx")["roads"]
        for cell in row
        if cell.value == "=1+1"
    ]
    assert {cell.data_type for cell in cells} == {"s"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "old.gpkg"], "--overwrite"),
        (["-o", "old.geojson"], "old_roads.geojson exists"),
        (["-o", "roads.shp", "--overwrite"], "is an input"),
        (["-o", "link.shp", "--overwrite"], "is an input"),
        (["-o", "notes.gpkg", "--overwrite"], "not a GeoPackage"),
        (["-o", "open.gpkg", "--overwrite"], "open in another program"),
        (["-o", "nowhere/plan.gpkg"], "does not exist"),
        (["-o", "plan.docx"], "must end in"),
        (["--report", "roads.dbf", "--overwrite"], "must end in"),
    ],
)
def test_destinations_are_checked_before_any_work(files, arguments, message):
    for name in ("old.gpkg", "open.gpkg", "old_roads.geojson"):
        save(people(), files / name)
    for name in ("notes.gpkg", "open.gpkg-wal"):
        (files / name).write_text("my notes")
    (files / "link.shp").symlink_to(files / "people.shp")
    before = contents(files)
    assert (
        message
        in cli(
            "solve",
            "roads.shp",
            "--people",
            "people.shp",
            "--population",
            "no_such_field",
            *arguments,
            status=2,
        ).stderr
    )
    assert contents(files) == before


def test_other_layers_and_styles_survive_and_ours_are_replaced(files):
    save(people(), files / "plan.gpkg", layer="mine")
    for _ in range(2):
        cli("solve", "roads.shp", "--people", "people.shp", *ARGUMENTS, "-o", "plan.gpkg", "--overwrite")
    assert {name for name, _ in pyogrio.list_layers("plan.gpkg")} == {"mine", "layer_styles", *LAYERS}
    assert [
        len(geopandas.read_file("plan.gpkg", layer=name)) for name in ("mine", "sinks", "layer_styles")
    ] == [4, 1, 5]


def test_a_stale_index_goes_with_the_old_shapefile(result, tmp_path):
    for name in ("plan.qix", "PLAN.DBF"):
        (tmp_path / name).write_text("stale")
    result.to_file(tmp_path / "plan.shp", overwrite=True)
    assert not {"plan.qix", "PLAN.DBF"} & set(contents(tmp_path))


@pytest.mark.parametrize("name", ["plan.gpkg", "plan.shp", "plan.geojson"])
@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_failure_at_any_step_leaves_the_old_output_whole(result, tmp_path, monkeypatch, name, failure):
    plan().to_file(tmp_path / name)
    before = contents(tmp_path)
    for owner, function in ((safely.shutil, "copyfile"), (Path, "replace")):
        for failing_call in {
            "plan.gpkg": [0],
            "plan.geojson": [0, 3],
            "plan.shp": [0, 20] if owner is safely.shutil else [7, 30, 40],
        }[name]:
            calls, real = iter(range(1000)), getattr(owner, function)

            def flaky(*arguments, calls=calls, real=real, failing_call=failing_call):
                if next(calls) == failing_call:
                    raise failure
                return real(*arguments)

            with monkeypatch.context() as patch, pytest.raises(type(failure)):
                patch.setattr(owner, function, flaky)
                result.to_file(tmp_path / name, overwrite=True)
            assert contents(tmp_path) == before


def test_to_file_never_replaces_an_input(files):
    with pytest.raises(InputError, match="is an input"):
        plan("roads.shp").to_file(files / "roads.shp", overwrite=True)


def test_a_users_layer_with_one_of_our_names_is_kept(result, tmp_path):
    file = tmp_path / "plan.gpkg"
    for name in ("roads", "People"):
        save(people(), file, layer=name)
    for _ in range(2):
        result.to_file(file, overwrite=True)
    assert {name for name, _ in pyogrio.list_layers(file)} == {"roads_1", "People_1", "layer_styles", *LAYERS}
    assert_geodataframe_equal(geopandas.read_file(file, layer="People_1"), people())


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".csv"])
def test_every_command_refuses_a_name_that_is_too_long(files, suffix):
    for command in (["inspect", "roads.shp"], ["solve", "roads.shp", "--population", "1"]):
        assert "name is too long" in cli(*command, "-o", "x" * 300 + suffix, status=2).stderr
