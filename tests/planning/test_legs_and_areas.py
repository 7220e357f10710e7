"""Sites as places of their own, study areas, pieces and names."""

import maps
import pytest
from maps import box, cli, counts, layer, warned

import evac_sink
from evac_sink import InputError

ROAD = [[(0, 0), (2000, 0)]]


def plan(people=((0, 0),), n=100, roads=ROAD, **options):
    given = {"people": layer(list(people), n=n), "population": "n", "road_capacity": 1e6} | options
    return evac_sink.locate(layer(roads) if isinstance(roads, list) else roads, **given)


def sites(*places, **fields):
    return layer(list(places), **{"name": list("ABCDE"[: len(places)])} | fields)


def loads(result):
    return {sink["name"]: sink["load"]["n"] for sink in result.summary["sinks"]}


@pytest.mark.parametrize("solver", ["auto", "general", "uniform", "network"])
def test_the_leg_to_a_site_counts_but_road_times_end_at_the_gate(solver):
    result = plan(sites=sites((500, 900), (520, 5)), solver=solver)
    (sink,), (scenario,) = result.summary["sinks"], result.summary["scenarios"]
    assert (sink["name"], result.summary["proven"]) == ("B", True)
    assert maps.local_xy(sink) == pytest.approx((520, 0), abs=0.01)
    figures = [scenario["cost"], scenario["aggregate_person_s"], scenario["door_to_door"]["last_s"]]
    assert figures == pytest.approx([52_500, 52_000, 525], rel=1e-5)
    assert result.candidates["max_regret"].max() == pytest.approx(87_500, rel=1e-5)
    assert evac_sink.cost(result.network, result.solution.sinks, 0) == pytest.approx(scenario["cost"])


def test_a_shelter_does_not_block_the_road_that_passes_it():
    assert loads(plan(sites=sites((500, 900), (520, 5)), shelters=2)) == {"A": 0, "B": 100}


@pytest.mark.parametrize(("north_m", "expected"), [(10, "A"), (30, "B")])
def test_two_sites_share_a_gate(north_m, expected):
    result = plan(sites=sites((1000, north_m), (1000, -20)), shelters=2)
    assert loads(result) == {"A": 0, "B": 0} | {expected: 100}
    assert (len(result.roads), result.summary["network"]["vertices"]) == (2, 3)
    assert result.summary["scenarios"][0]["clearance_s"] == pytest.approx(1000, rel=1e-5)


def test_of_two_that_tie_the_first_takes_everyone():
    result = plan(sites=sites((1000, 20), (1000, -20)), shelters=2)
    assert sorted(loads(result).values()) == [0, 100]


def test_a_site_may_share_its_gate_with_an_existing_shelter():
    result = plan(sites=sites((1000, -20)), existing=sites((1000, 300), name=["old"]))
    assert loads(result) == {"A": 100, "old": 0}


def test_own_shelters_pay_for_their_legs():
    result = plan(sites=sites((520, 5)), at=sites((400, 300)))
    assert result.summary["max_regret"] == pytest.approx(17_500, rel=1e-4)
    assert result.roads["length_m"].sum() == pytest.approx(2000, rel=1e-6)


@pytest.mark.parametrize(("options", "expected_s"), [({}, 216), ({"access_speed": "36 km/h"}, 90)])
def test_drivers_reach_the_road_at_the_access_speed(options, expected_s):
    result = plan([(0, 900)], mode="drive", speed=10, sites=sites((0, 0)), **options)
    assert result.summary["scenarios"][0]["door_to_door"]["last_s"] == pytest.approx(expected_s, rel=1e-4)


def test_the_next_town_is_warned_of_and_kept_out_by_a_study_area():
    towns = {"people": [(0, 0), (2900, 0)], "n": [100, 300]}
    assert warned(plan(**towns), "300 people in n (75%) stand over 250 m beyond")
    result = plan(**towns, within=layer([box(1000, 0, 1100)]), deadline=60)
    assert [counts(result, key) for key in ("people", "left_out", "outside")] == [[100], [0], [300]]
    assert maps.local_xy(result.summary["sinks"][0]) == pytest.approx((0, 0), abs=0.01)
    assert result.summary["scenarios"][0]["door_to_door"]["safe_share"] == 1
    assert (list(result.people["status"]), result.people["left_out"].sum()) == (["attached", "outside"], 0)
    assert "300 people are outside" in str(result) and not warned(result, "--within")
    with pytest.raises(InputError, match="Nobody stands inside"):
        plan(**towns, within=layer([box(1000, 0)]))


def test_all_pieces_share_the_shelters_and_a_piece_with_no_site_is_cut_off():
    roads = [[(0, y), (2000, y)] for y in (0, 3000, 6000)]
    town = {"people": [(0, 0), (0, 3000), (0, 6000)], "n": [100, 50, 7], "roads": roads, "shelters": 2}
    town["sites"] = sites((100, 5), (200, 5), (900, 3005))
    assert warned(plan(**town), "--all-pieces")
    result = plan(**town, all_pieces=True)
    assert (loads(result), counts(result, "cut_off")) == ({"A": 100, "C": 50}, [7])
    anywhere = plan(**town | {"sites": None, "shelters": 3}, all_pieces=True)
    assert (counts(anywhere), counts(anywhere, "cost")) == ([157], [0])


@pytest.mark.parametrize("places", [None, 10])
def test_no_new_shelter_scores_those_of_today(places, tmp_path):
    result = plan(existing=sites((300, 40)), shelters=0, site_capacity=places)
    assert (loads(result), counts(result, "cost")) == ({"A": 100}, [pytest.approx(34_000, rel=1e-5)])
    assert ("would be overfilled" in str(result)) == bool(places)
    result.save(evac_sink.Outputs(tmp_path / "plan.gpkg", tmp_path / "plan.html", tmp_path / "plan.png"))


@pytest.mark.parametrize("holds", [5, None])
def test_own_shelters_are_scored_where_no_other_plan_fits(holds, tmp_path):
    small = sites((100, 5), (200, 5), holds=[holds, holds or float("nan")])
    result = plan(sites=small, site_capacity="holds", at=sites((900, 0), holds=[500]))
    assert (result.summary["best"], counts(result, "cost")) == (None, [pytest.approx(90_000, rel=1e-5)])
    assert warned(result, "no other plan") and "No other plan fits" in str(result)
    result.save(evac_sink.Outputs(tmp_path / "plan.gpkg", tmp_path / "plan.html", tmp_path / "plan.png"))


def test_a_refusal_says_what_was_tried_and_names_the_overfull_shelter():
    many = layer([(x, 5) for x in range(100, 1900, 30)], name="School")
    with pytest.raises(
        InputError,
        match=r'plans that a local search tried .*keeps .* come to "School \(\d+\)"',
    ):
        plan(sites=many, shelters=8, site_capacity=20, time_limit=1)


@pytest.mark.parametrize("field", ["STREET", "FULLNAME"])
def test_roads_and_sites_are_told_apart(field):
    roads = layer(ROAD, COUNTYNAME=["Clatsop"], **{field: ["Shore Rd"]})
    same = sites((100, 5), (900, 5), name=["School"] * 2, code=["S1", "S2"])
    result = plan(roads=roads, sites=same)
    assert result.summary["sinks"][0]["road"] == "Shore Rd"
    assert "at School (0)." in str(result) and "A. School (1)" in str(result)
    assert "at S1." in str(plan(roads=roads, sites=same, name_field="code"))
    with pytest.raises(InputError, match='no field "kode"'):
        plan(sites=same, name_field="kode")


def test_a_study_varies_the_new_options(files):
    sites((300, 40)).to_file("old.gpkg")
    (files / "study.toml").write_text(
        "roads = 'roads.shp'\npeople = 'people.shp'\npopulation = 'night'\nexisting = 'old.gpkg'\n"
        "all_pieces = true\n[vary]\nshelters = [0, 1]\naccess_speed = ['2 km/h']\n"
    )
    assert "2 computed" in cli("run", "study.toml", "-o", "out").stdout
