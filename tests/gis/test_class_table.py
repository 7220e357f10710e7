"""A user's own road classes."""

import csv
import io
import re

import pandas as pd
import pytest
from maps import ROOT, cli, cli_json, people, plan, roads, save, warned

import evac_sink
from evac_sink import InputError
from evac_sink.files.read.reader import Reader
from evac_sink.gis.roads.class_table import read_class_table
from evac_sink.gis.roads.defaults import ROAD_CLASSES, Bar

PRINTED = 'Class,"Walkable width, m",Lanes each way,km/h,Vehicles/h/lane\n'
SNAKE = "class,walkable_width_m,lanes_each_way,km_h,vehicles_per_h_per_lane\n"
ROWS = '"A, B",4,2,36,"1,800"\nM,closed,3,72,1200\n7,1,closed,,\n'
DRIVE = {"mode": "drive", "occupancy": 2}


def figures(table, kinds, **options):
    result = plan(roads(kind=kinds), road_class="kind", class_table=table, road_capacity=None, **options)
    found = result.roads.groupby("source_id")[["cap_per_s", "speed_m_s"]].first()
    return found.round(3).to_numpy().tolist(), result


@pytest.mark.parametrize("form", ["printed", "snake", "frame", "xlsx"])
def test_a_table_gives_figures_and_closures(tmp_path, form):
    table = tmp_path / "classes.csv"
    table.write_text((SNAKE if form == "snake" else PRINTED) + ROWS)
    if form == "xlsx":
        table = tmp_path / "classes.xlsx"
        pd.read_csv(io.StringIO(PRINTED + ROWS)).to_excel(table, index=False)
    table = pd.read_csv(table) if form == "frame" else table
    found, result = figures(table, ["7", "a", "M"])
    assert found == [[1.3, 1], [5.2, 1]]
    assert not warned(result, "no capacity is given")
    assert figures(table, ["M", "B", "7"], **DRIVE)[0] == [[2, 20], [2, 10]]


def test_other_classes_keep_their_defaults_or_take_the_row_for_any_other():
    table = pd.DataFrame({"class": ["service"], "km/h": [18]})
    assert figures(table, ["service", "primary", "Z"], **DRIVE)[0] == [[0.333, 5], [0.833, 22.222]]
    assert warned(figures(table, ["service", "primary", "Z"])[1], "no known class")
    table = pd.DataFrame({"class": ["any other"], "width": [10]})
    assert figures(table, ["Z", "primary", "motorway"])[0] == [[13, 1], [13, 1]]


def test_the_manuals_table_is_a_class_table_of_the_defaults(tmp_path):
    page = (ROOT / "docs/defaults.md").read_text("utf-8")
    lines = re.search(r"^\| Class \|.*?\n\n", page, re.MULTILINE | re.DOTALL)[0].strip().splitlines()
    with (tmp_path / "classes.csv").open("w", newline="") as file:
        csv.writer(file).writerows(
            map(str.strip, line[1:-1].split("|")) for line in lines if "---" not in line
        )
    table = read_class_table(Reader().table(tmp_path / "classes.csv", "class"), [])
    assert len(table) > 20
    for name in table.keys() - {"any other"}:
        road, row = ROAD_CLASSES[name], table[name]
        assert road._replace(**row.figures) == road
        assert {mode: min(bar, Bar.BY_CLASS) for mode, bar in row.bars.items()} == {
            mode: min(getattr(road, mode), Bar.BY_CLASS) for mode in ("walk", "drive")
        }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("type,width\nA,2\n", 'no column "class"'),
        ("class,note\nA,2\n", "no column of figures"),
        ("class,speed_mph\nA,20\n", '"speed_mph" is not known'),
        ("class,width,walkable_m\nA,2,3\n", "give one figure"),
        ("class,width\n", "lists no class"),
        ("class,width\nA,2\na,3\n", "listed twice"),
        ("class,width\nA,2\n,3\n", "names no class"),
        ("class,width\nA,2\nB,wide\n", 'row 3: width is "wide"'),
        ("class,width\nA,0\n", "which no road has"),
        ("class,width\nQ,2\n", "no value of kind"),
    ],
)
def test_bad_tables_are_refused(tmp_path, text, message):
    (tmp_path / "classes.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        figures(tmp_path / "classes.csv", ["A"] * 3)


def test_the_command_line_and_a_study_take_a_table(files):
    save(roads(kind=["A", "A", "M"]), files / "roads.gpkg")
    save(people(), files / "people.gpkg")
    (files / "classes.csv").write_text(SNAKE + ROWS)
    table = ["--class-table", "classes.csv", "--road-class", "kind"]
    summary = cli_json("solve", "roads.gpkg", "--people", "people.gpkg", "--population", "night,day", *table)
    assert round(summary["network"]["length_m"]) == 600
    assert "read by your class table; 1 of 3" in cli("inspect", "roads.gpkg", *table).stdout
    assert "--road-class" in cli("inspect", "roads.gpkg", *table[:2]).stdout
    (files / "study.toml").write_text(
        'roads = "roads.gpkg"\npeople = "people.gpkg"\npopulation = "night,day"\n'
        'road_class = "kind"\nclass_table = "classes.csv"\n'
    )
    assert evac_sink.run_study("study.toml", "out").table["max_regret"][0] == pytest.approx(
        summary["max_regret"]
    )
