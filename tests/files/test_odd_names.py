"""Names and values that mean something else to a format, or on the command line."""

import shlex
import stat
from pathlib import Path

import geopandas
import maps
import openpyxl
import pandas as pd
import pytest
from maps import people, plan, save

from evac_sink import InputError
from evac_sink.options.declaration import Options


def test_markup_in_names_and_values_leaves_kml_readable(tmp_path):
    odd = {"B&B": [1, 2, 3, 4], "age<5": 5, "age>5": 6, "age_lt_5": 7, '6" pipe': 8}
    notes = ["a]]>b<", "<![CDATA[x", "a\x01b\ufffe", "R&D <1>"]
    plan(people_layer=people(**odd, note=notes)).to_file(tmp_path / "plan.kml")
    found = geopandas.read_file(tmp_path / "plan_people.kml")
    names = ["B_and_B", "src_age_lt_5", "age_gt_5", "age_lt_5", "6' pipe"]
    assert found.loc[0, names].astype(int).tolist() == [1, 5, 6, 7, 8]
    assert found["note"].str.strip().tolist() == ["a]] >b<", "<! [CDATA[x", "a b", "R&D <1>"]


def test_a_workbook_gets_no_character_that_xml_forbids(tmp_path):
    plan(people_layer=people(**{"x\uffff": "a\ufffeb"})).to_file(tmp_path / "plan.xlsx")
    header, first, *_ = openpyxl.load_workbook(tmp_path / "plan.xlsx")["people"].values
    assert first[header.index("x ")] == "a b"


def test_a_field_named_self_is_written_to_csv(tmp_path):
    plan(people_layer=people(self=list("abc="))).to_file(tmp_path / "plan.csv")
    assert pd.read_csv(tmp_path / "plan_people.csv")["self"].tolist() == ["a", "b", "c", "'="]


def test_a_field_with_a_comma_is_named_in_quotes_and_the_command_repeats_it(files):
    save(people().rename(columns={"night": "Population, 2020"}), files / "x.gpkg")
    given = {"roads": "roads.shp", "people": "x.gpkg", "population": ["Population, 2020", "day"]}
    again = maps.cli_json(*shlex.split(Options.parse(given).command())[1:])
    assert [scenario["people"] for scenario in again["scenarios"]] == [1540, 2360]
    with pytest.raises(InputError, match="""double quotes: '"Population, 2020"'"""):
        plan(people_layer="x.gpkg", population="Population, 2020")
    with pytest.raises(InputError, match="double quotes around a whole name"):
        plan(people_layer="x.gpkg", population='"Population, 2020')


def test_outputs_are_not_renamed_out_of_a_private_folder(tmp_path, monkeypatch):
    modes, replace = [], Path.replace

    def watched(source, target):
        modes.append(stat.S_IMODE(source.parent.stat().st_mode))
        return replace(source, target)

    (tmp_path / "ordinary").mkdir()
    monkeypatch.setattr(Path, "replace", watched)
    plan().to_file(tmp_path / "plan.gpkg")
    assert modes == [stat.S_IMODE((tmp_path / "ordinary").stat().st_mode)]
