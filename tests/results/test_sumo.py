"""The export of a driving plan, read as files and run in SUMO."""

import json
from collections import Counter
from xml.etree import ElementTree

import geopandas
import numpy as np
import pandas as pd
import pytest
from maps import EXAMPLES, cli, cli_json, layer, plan, program, roads
from simulation import arrivals_s

import evac_sink
from evac_sink import InputError

CARS = {"mode": "drive", "occupancy": 2}


def elements(folder, name, tag):
    return ElementTree.parse(folder / f"plan.{name}.xml").findall(f".//{tag}")


def routes(folder):
    return [route.get("edges").split() for route in elements(folder, "rou", "route")]


def assert_every_car_arrives(figures):
    program("sumo")
    times_s, said = arrivals_s(figures["commands"])
    assert len(times_s) == figures["cars"]
    assert [line for line in said.splitlines() if "Pos" in line or "teleport" in line.lower()] == []
    return times_s


@pytest.mark.parametrize(
    ("options", "vehicles_per_h"),
    [
        ({}, [600, 1500]),
        ({"junctions": "yield"}, [950, 1500]),
        ({"junctions": "yield", "lanes": 4}, [1900, 3000]),
        ({"junctions": "yield", "road_capacity": "500 veh/h"}, [500, 500]),
        (
            {
                "junctions": "yield",
                "class_table": pd.DataFrame({"class": ["residential"], "vehicles_per_h_per_lane": [400]}),
            },
            [400, 1500],
        ),
    ],
)
def test_giving_way_raises_only_default_capacities(options, vehicles_per_h):
    streets = roads(highway=["residential", "primary", "primary"])
    result = plan(streets, **CARS | {"road_capacity": None} | options)
    assert sorted(set(result.roads["cap_per_s"].mul(3600 / 2).round(6))) == sorted(set(vehicles_per_h))


def test_junctions_can_be_unknown():
    options = CARS | {"road_capacity": None, "at": layer([(900, 0)])}
    summary = plan(**options, what_if="junctions=yield").summary
    alone = [plan(**options, junctions=own).summary["scenarios"][0]["mean_s"] for own in ("stop", "yield")]
    assert [future["scenarios"][0]["mean_s"] for future in summary["futures"]] == pytest.approx(alone)
    assert alone[1] < alone[0]
    with pytest.raises(InputError, match="--junctions needs --mode drive"):
        plan(junctions="yield")


def test_a_street_is_whole_and_fractions_of_cars_add_up_along_it(tmp_path):
    homes = layer([(x, 0) for x in range(100, 900, 100)], night=1.5, day=0.5)
    options = {"existing": layer([(1000, 0)]), "shelters": 0, "speed": 10, "departure": "1min=50%,5min=50%"}
    result = plan(roads([[(0, 0), (1000, 0)]]), homes, **CARS, **options)
    figures = result.to_sumo(tmp_path / "new")
    cars = elements(tmp_path / "new", "rou", "vehicle")
    assert [edge.get("length") for edge in elements(tmp_path / "new", "edg", "edge")] == ["1000.00"] * 2
    assert (figures["scenario"], figures["cars"], len(cars)) == ("night", 6, 6)
    assert Counter(round(float(car.get("depart"))) for car in cars) == {60: 3, 300: 3}
    assert {car.get("arrivalPos") for car in cars} == {"1000.00"}
    assert np.mean([float(car.get("departPos")) for car in cars]) == pytest.approx(450, abs=60)
    assert figures["mean_s"] == pytest.approx(180 + 55, abs=0.5)
    assert figures["last_s"] == pytest.approx(300 + 90, abs=0.5)


@pytest.mark.parametrize("junctions", ["stop", "yield"])
def test_the_example_town_runs_with_one_way_roads_two_lanes_and_a_split(tmp_path, junctions):
    streets = geopandas.read_file(EXAMPLES / "roads.shp")
    streets["oneway"] = np.where(streets["name"] == "Dune Lane", "yes", "no")
    streets["lanes"] = np.where(streets["name"] == "Shore Road", 4, 2)
    options = {"people": EXAMPLES / "people.shp", "population": "summer", "scale": 0.3, "lanes": "lanes"}
    options |= {"existing": EXAMPLES / "schools.geojson", "shelters": 0, "routes": "guided", "time_limit": 1}
    # With hardly a place to spare, some must split.
    places = 0.3 * 6878 * 1.001 / len(geopandas.read_file(options["existing"]))
    result = evac_sink.locate(streets, **CARS, **options, junctions=junctions, site_capacity=places)
    figures = result.to_sumo(tmp_path)
    edges = elements(tmp_path, "edg", "edge")
    used = {name for route in routes(tmp_path) for name in route}
    pairs = {(edge.get("from"), edge.get("to")) for edge in edges}
    assert result.summary["splits"] > 0
    assert any(edge.get("numLanes") == "2" and edge.get("id") in used for edge in edges)
    assert any((edge.get("to"), edge.get("from")) not in pairs for edge in edges)
    assert {node.get("type") for node in elements(tmp_path, "nod", "node")} == {
        "priority_stop" if junctions == "stop" else "priority"
    }
    assert figures["cars"] == round(result.summary["scenarios"][0]["people"] / 2)
    assert_every_car_arrives(figures)


def test_cars_are_dealt_out_in_turn_at_a_split(tmp_path):
    streets = roads([[(0, 0), (500, 0)], [(0, 0), (0, 500)], [(0, 0), (-200, 0)]], capacity=[0.3, 0.1, 1])
    shelters, home = layer([(500, 0), (0, 500)]), layer([(-200, 0)], night=[400], day=[400])
    result = plan(
        streets, home, **CARS, speed=10, existing=shelters, shelters=0, routes="guided", time_limit=1
    )
    result.to_sumo(tmp_path)
    ends = [route[-1] for route in routes(tmp_path)]
    share = max(sink["load"]["night"] for sink in result.summary["sinks"]) / 400
    assert 0.7 < share < 0.8
    taken = np.cumsum([end == Counter(ends).most_common(1)[0][0] for end in ends])
    assert np.abs(taken - share * np.arange(1, 201)).max() <= 1


def test_loops_stubs_sharp_turns_parts_and_odd_names_run(tmp_path):
    lines = [
        [(0, 0), (300, 0)],
        [(300, 0), (400, 100), (400, -100), (300, 0)],
        [(0, 0), (0, 1.5)],
        [(0, 1.5), (280, 20)],
        [(0, 1.5), (-200, 0)],
        [(0, 900), (200, 900), (100, 1100), (0, 900)],
    ]
    name = 'A "<b>&amp;\x07 --> Road'
    homes = layer([(400, 50), (400, -50), (150, 0), (280, 20), (100, 900), (50, 1000)], night=20, day=4)
    sites = layer([(-200, 30), (200, 900)], name=name)
    result = plan(roads(lines, name=[name] * 6), homes, **CARS, speed=8, sites=sites, by_piece=True)
    figures = result.to_sumo(tmp_path)
    assert figures["cars"] == 60
    assert {edge.get("name") for edge in elements(tmp_path, "edg", "edge")} == {name.replace("\x07", " ")}
    assert len(elements(tmp_path, "add", "poi")) == 2
    assert assert_every_car_arrives(figures).mean() < 300


def test_the_command_prints_what_to_run_and_replaces_only_when_told(files):
    command = ["solve", "roads.shp", "--people", "people.shp", "--population", "night", "--sumo", "my run"]
    assert "on foot" in cli(*command, status=2).stderr
    command += ["--mode", "drive", "--road-capacity", "1"]
    assert "--sumo needs --occupancy" in cli(*command, status=2).stderr
    assert not (files / "my run").exists()
    command += ["--occupancy", "2"]
    said = cli(*command).stdout
    assert (
        "770 cars" in said and "netconvert -c 'my run/plan.netccfg'\n  sumo -c 'my run/plan.sumocfg'" in said
    )
    for name in ("plan.net.xml", "notes.txt"):
        (files / "my run" / name).write_text("old")
    assert "--overwrite" in cli(*command, status=2).stderr
    assert cli_json(*command, "--overwrite")["sumo"]["cars"] == 770
    assert (files / "my run/notes.txt").exists() and not (files / "my run/plan.net.xml").exists()
    assert "not a folder" in cli(*command, "--sumo", "roads.shp", status=2).stderr


def test_a_study_exports_each_run(files):
    study = "roads = 'roads.shp'\npeople = 'people.shp'\npopulation = 'night'\nsumo = true\n"
    (files / "study.toml").write_text(study)
    with pytest.raises(InputError, match="on foot"):
        evac_sink.run_study("study.toml", "out")
    (files / "study.toml").write_text(f"{study}mode = 'drive'\n[vary]\noccupancy = [2, 4]\n")
    evac_sink.run_study("study.toml", "out")
    folders = sorted((files / "out/runs").iterdir())
    assert [len(routes(folder)) for folder in folders] == [770, 385]
    assert json.loads((folders[0] / "plan.json").read_text())["sumo"]["commands"][1] == "sumo -c plan.sumocfg"
    assert len(evac_sink.run_study("study.toml", "out").reused) == 2


def test_those_who_live_at_the_shelter_have_a_trip_too(tmp_path):
    plan(people_layer=layer([(450, 0)], night=4, day=2), **CARS, at=layer([(450, 0)])).to_sumo(tmp_path)
    cars = elements(tmp_path, "rou", "vehicle")
    assert [float(car.get("arrivalPos")) - float(car.get("departPos")) for car in cars] == pytest.approx(
        [1, 1]
    )
