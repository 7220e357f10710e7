"""A plan for each number of shelters, and the number that is recommended."""

import json
import shlex

import pytest
from maps import ARGUMENTS, ROOT, box, cli, cli_json, layer, people, plan, roads, save, warned

import evac_sink
from evac_sink import InputError, registry
from evac_sink.options.declaration import Options

SITES = layer([(50, 30), (450, 30), (640, 200)], name=list("ABC"), places=[1600, 1600, 1600])
#: Villages 1 km apart on a wide road. In the time allowed, each reaches only a refuge of its own.
LONG_ROAD = roads([[(0, 0), (3000, 0)]], capacity=[100])
VILLAGES = [(0, 0), (1000, 0), (2000, 0), (3000, 0)]
RACE = {"deadline": 300, "objective": "caught", "sites": layer(VILLAGES, name=list("ABCD"))}


def villages(night=(600, 300, 90, 10), day=(500, 300, 190, 10), places=VILLAGES, **options):
    return plan(LONG_ROAD, layer(places, night=night, day=day), **RACE | options)


def column(result, key):
    return [row[key] for row in result.summary["counts"]]


def said(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sites": layer([(50, 30), (50, 60), (450, 30), (640, 200)])},
        {"sites": SITES, "objective": "clearance", "existing": layer([(300, 0)])},
        {"sites": SITES, "hazard": layer([box(0, 0, 620)]), "hazard_time": 300},
    ],
)
def test_each_count_is_what_that_number_alone_gives(options):
    result = plan(shelters="1-3", **options)
    own = {"safe_share", "evacuated_share", "gain", "keeps_sites", "reason", "recommended"}
    for count, row in enumerate(result.summary["counts"], start=1):
        alone = plan(shelters=count, **options).summary
        assert {key: row[key] for key in row.keys() - own} == {key: alone[key] for key in row.keys() - own}
    assert {key: result.summary[key] for key in alone.keys() - {"warnings"}}.items() <= alone.items()
    assert "counts" not in alone
    assert column(result, "recommended") == [False, False, True]


def test_counts_share_one_network(monkeypatch):
    solve, networks = registry.Registry.solve, []

    def noted(installed, name, problem):
        networks.append(problem.network)
        return solve(installed, name, problem)

    monkeypatch.setattr(registry.Registry, "solve", noted)
    villages(shelters=range(1, 4))
    assert [network is networks[0] for network in networks] == [True] * 3


def test_the_table_gives_what_each_shelter_gains():
    result = villages(shelters="0-9")
    assert column(result, "shelters") == [0, 1, 2, 3, 4]
    assert warned(result, "Only 4 sites can be used")
    assert "no existing shelter" in column(result, "reason")[0]
    assert column(result, "safe_share") == pytest.approx([None, 0.5, 0.8, 0.99, 1])
    assert column(result, "gain") == pytest.approx([None, None, 300, 190, 10])
    assert column(result, "keeps_sites") == [None, None, True, True, True]
    assert "2 100 200 80% 300 yes proven 3 10 10 99% 190 yes proven 4 (recommended)" in said(result)
    assert "4 (recommended)" in result.to_html()
    json.dumps(result.summary, allow_nan=False)


def test_a_plan_need_not_keep_the_sites_before_it():
    sites = layer([(0, 0), (1500, 0), (3000, 0)])
    ends = layer([(0, 0), (1500, 0), (3000, 0)], night=[100, 1, 100], day=[100, 1, 100])
    assert column(plan(LONG_ROAD, ends, sites=sites, shelters="1-3"), "keeps_sites") == [None, False, True]


def test_a_further_shelter_can_lose():
    fork = roads([[(0, 0), (100, 0)], [(0, 0), (-90, 0)]], capacity=[10, 0.1])
    places = {"existing": layer([(100, 0)]), "sites": layer([(-90, 0)])}
    result = plan(fork, layer([(0, 0)], night=[100], day=[100]), shelters="0-1", **places)
    assert column(result, "gain")[1] == pytest.approx(100 * (100 + 5) - 100 * (90 + 500), rel=1e-4)
    assert "13 worse" in said(result)
    assert warned(result, "does worse than that for 0")


@pytest.mark.parametrize(
    ("until", "count"), [("50%", 1), (0.8, 2), ("99%", 3), ("99.01%", 4), ("100%", 4), (1, 4)]
)
def test_until_recommends_the_fewest_that_reach_it_in_every_scenario(until, count):
    alone, ranged = villages(until=until), villages(until=until, shelters="0-4")
    assert (column(alone, "shelters")[-1], column(ranged, "shelters")[-1]) == (count, 4)
    for result in (alone, ranged):
        assert (result.summary["shelters"], len(result.sinks), result.problem.shelters) == (count,) * 3
        assert result.summary["until"]["reached"]
        assert said(result).startswith(f"The plan for {count} new shelter")
        assert not warned(result, "sites can be used")


def test_a_target_out_of_reach_gives_the_last_plan_and_says_so():
    result = villages(night=[6000, 3000, 899, 101], until="99%", shelters="1-3")
    assert (result.summary["shelters"], result.summary["until"]) == (
        3,
        {"safe_share": 0.99, "evacuated_share": 0.99, "reached": False},
    )
    sentence = (
        "None of the plans for 1 to 3 new shelters gets 99% of those who must leave safe in every scenario: "
        "that for 3 gets 98.9%"
    )
    assert said(result).startswith(sentence)
    assert warned(result, sentence)


def test_people_left_out_are_never_safe():
    result = villages(places=[*VILLAGES[:3], (3000, 5000)], until="100%")
    assert column(result, "safe_share")[-1] == pytest.approx(0.99)
    assert warned(result, "Too many are left out")


def test_an_empty_scenario_does_not_hold_the_target_back():
    assert villages(day=[0, 0, 0, 0], until="90%").summary["shelters"] == 2


def test_a_town_that_is_safe_enough_needs_none():
    result = plan(hazard=layer([box(0, 0, 100)]), hazard_time=3600, until="100%")
    assert column(result, "shelters") == [0]
    assert said(result).startswith("No new shelter is needed to get 100%")


def test_people_who_find_no_room_do_not_reach_the_target():
    result = plan(
        sites=SITES,
        existing=layer([(300, 0)], places=[900]),
        site_capacity="places",
        deadline=9000,
        until="99%",
    )
    assert "overfilled" in column(result, "reason")[0]
    # A takes the night's crowd and C the day's: neither fits into the existing shelter.
    assert [sink["name"] for sink in result.summary["sinks"][:-1]] == ["A", "C"]


def test_counts_without_a_plan_say_why_and_fail_only_together():
    result = plan(sites=SITES, site_capacity="places", shelters="1-2")
    assert "2,360" in column(result, "reason")[0]
    assert (column(result, "sinks")[0], result.summary["shelters"]) == ([], 2)
    assert result.summary["counts"][0].keys() == result.summary["counts"][1].keys()
    with pytest.raises(InputError, match="No number of shelters from 1 to 3 has a plan"):
        plan(sites=SITES, site_capacity=10, shelters="1-3")
    with pytest.raises(InputError, match=r"5 shelters are wanted, but only 3"):
        plan(sites=SITES, shelters="5-6")


ISLANDS = roads([[(0, 0), (500, 0)], [(0, 3000), (500, 3000)]])
ISLANDERS = layer([(0, 0), (400, 0), (0, 3000)], night=[50, 50, 30], day=[50, 50, 30])


def test_plans_for_different_people_have_no_gain():
    result = plan(ISLANDS, ISLANDERS, all_pieces=True, shelters="1-3", deadline=9000)
    assert [rows[0]["left_out"] for rows in column(result, "scenarios")] == [30, 0, 0]
    assert column(result, "safe_share") == pytest.approx([100 / 130, 1, 1])
    assert [gain is None for gain in column(result, "gain")] == [True, True, False]
    assert not warned(result, "does worse")


def test_each_part_gets_its_own_number():
    result = plan(ISLANDS, ISLANDERS, by_piece=True, deadline=60, objective="caught", until="100%")
    assert sorted(part.summary["shelters"] for part in result) == [1, 2]


def test_each_count_gets_its_own_guided_routes():
    result = plan(sites=SITES, site_capacity=1600, routes="guided", shelters="1-2", time_limit=0.5)
    assert "too few places" in column(result, "reason")[0]
    assert max(load for sink in column(result, "sinks")[1] for load in sink["load"].values()) <= 1600.001


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(
            ({"shelters": bad}, "a range that rises by one")
            for bad in ("3-1", range(0, 6, 2), range(-1, 2), range(0))
        ),
        *(
            ({"shelters": bad}, "a whole number, or a range")
            for bad in ("1-", "1..3", "1.5-3", [1, 3], "many")
        ),
        ({"shelters": -1}, "greater than or equal to 0"),
        ({"shelters": True}, "give a number"),
        *(
            ({"until": bad, "deadline": 60}, "from 1% to 100%")
            for bad in (99, "101%", 0, "0.99%", "nan", True)
        ),
        ({"until": "1", "deadline": 60}, "could be 1% or 100%"),
        ({"until": "99%"}, "needs a clock"),
        ({"until": "99%", "hazard": layer([box(0, 0, 100)])}, "needs a clock"),
        ({"shelters": "1-2", "at": SITES}, "--at is compared with one number"),
    ],
)
def test_bad_counts_and_targets_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        plan(**options)


@pytest.fixture
def town(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(roads(), tmp_path / "roads.gpkg")
    save(people(), tmp_path / "people.gpkg")
    return ["roads.gpkg", "--people", "people.gpkg", *ARGUMENTS]


def test_the_command_that_repeats_a_run_gives_its_counts(town):
    given = {"shelters": range(3), "until": 1, "deadline": 9000}
    files = {
        "roads": "roads.gpkg",
        "people": "people.gpkg",
        "population": "night,day",
        "road_capacity": "capacity",
    }
    command = Options.parse(files | given).command()
    assert "--shelters 0-2 --until 100%" in command
    assert (
        cli_json(*shlex.split(command)[1:])["counts"] == evac_sink.locate(**files, **given).summary["counts"]
    )
    assert "on one plan" in cli("plugins", "compare", *town, "--shelters", "1-2", status=2).stderr


def test_a_study_gives_each_runs_number(tmp_path):
    save(LONG_ROAD, tmp_path / "roads.gpkg")
    save(layer(VILLAGES, night=[600, 300, 90, 10]), tmp_path / "people.gpkg")
    (tmp_path / "study.toml").write_text(
        'roads = "roads.gpkg"\npeople = "people.gpkg"\npopulation = "night"\nroad_capacity = 100\n'
        'deadline = "5min"\nobjective = "caught"\nshelters = "0-3"\n[vary]\nuntil = ["90%", 1.0]'
    )
    study = evac_sink.run_study(tmp_path / "study.toml", tmp_path / "out")
    rows = study.table.drop_duplicates("run")
    assert (rows["new_shelters"].tolist(), rows["until_reached"].tolist()) == ([2, 3], [True, False])
    assert "3 (too few)" in study.text
    assert evac_sink.run_study(tmp_path / "study.toml", tmp_path / "out").computed == []


def test_every_key_is_in_the_manual():
    summary, manual = villages(until="90%").summary, (ROOT / "docs/outputs.md").read_text("utf-8")
    assert [
        key for key in (*summary, *summary["until"], *summary["counts"][0]) if f"`{key}`" not in manual
    ] == []


def test_shelters_that_gain_nothing_are_pointed_out():
    result = villages(night=[600, 300, 0, 0], day=[500, 300, 0, 0], shelters="1-4")
    assert "none are: 900 fewer." in said(result)
    assert "The town would do as well with 2 new shelters" in said(result)
    assert "as well" not in said(villages(shelters="1-4"))
