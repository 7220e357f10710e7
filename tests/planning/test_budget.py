"""Budgets on maps: refuges, retrofits and new roads."""

import geopandas
import pytest
import shapely
from maps import counts, layer, warned

import evac_sink
from evac_sink.options.declaration import Options

#: 1,000 people live at the west end of a road, whose east end is safe. 100 more live midway.
ROAD = layer([[(0, 0), (1000, 0), (2000, 0)]], cap=[2.0])
TOWN = {
    "people": layer([(0, 0), (1000, 0)], n=[1000, 100]),
    "population": "n",
    "road_capacity": "cap",
    "hazard": layer([shapely.box(-500, -500, 1900, 500)]),
    "hazard_time": "1h",
    "road_price": "price",
}
BRIDGES = layer([(300, 0), (600, 0), (1500, 0)], name=["West", "Middle", "East"], price=[1, 1, 2])


def plan(**options):
    return evac_sink.locate(ROAD, **TOWN | options)


def bought(result):
    return [own["name"] for own in result.summary["improvements"]]


def test_a_stretch_with_two_fallen_bridges_needs_both():
    result = plan(closed=BRIDGES, retrofit=BRIDGES, budget="1,2,3,4", until="100%")
    rows = result.summary["budgets"]
    assert [(row["price"], row["scenarios"][0]["caught"]) for row in rows] == [
        (0, 1100),
        (2, 1000),
        (2, 1000),
        (4, 0),
    ]
    assert [own["worth"] for own in result.summary["improvements"]] == [1000, 1000, 1100]
    assert (
        result.summary["until"]["reached"]
        and result.summary["existing_only"]["scenarios"][0]["caught"] == 1100
    )
    assert "The plan for a budget of 4 gets 100%" in str(result)


def test_a_retrofit_cancels_only_the_crossing_that_it_touches():
    river = layer([[(300, -50), (300, 50), (600, 50), (600, -50)]])
    assert counts(plan(closed=river, retrofit=BRIDGES[:1], budget=9), "caught") == [1000]
    assert counts(plan(closed=river, retrofit=BRIDGES[:2], budget=9), "caught") == [0]


def test_a_retrofit_leaves_another_futures_closure_on_its_stretch():
    result = plan(what_if={"one_closed": BRIDGES[:2]}, retrofit=BRIDGES[:1], budget=9)
    assert [future["scenarios"][0]["caught"] for future in result.summary["futures"]] == [0, 0, 1000]


def test_a_refuge_and_a_bridge_share_one_budget(tmp_path):
    sites = layer([(0, 20), (1000, 20)], name=["Tower", "Hall"], cost=["3k", "2.5k"])
    result = plan(
        closed=BRIDGES, retrofit=BRIDGES, road_price=2000, sites=sites, site_price="cost", budget="5k"
    )
    summary = result.summary
    assert ([sink["name"] for sink in summary["sinks"]], bought(result), summary["price"]) == (
        ["Tower"],
        ["East"],
        5000,
    )
    assert (summary["sinks"][0]["price"], summary["sinks"][0]["worth"], summary["proven"]) == (
        3000,
        1000,
        True,
    )
    assert "4.55 for each person saved" in " ".join(str(result).split())
    result.to_file(tmp_path / "plan.gpkg")
    assert list(geopandas.read_file(tmp_path / "plan.gpkg", layer="improvements")["chosen"]) == [
        False,
        False,
        True,
    ]


def test_paths_join_the_road_and_each_other_and_lead_up_a_hill():
    paths = layer(
        [[(0, 20), (0, 300)], [(10, 310), (10, 700)]], name=["Steps", "Ramp"], price=[1, 1], cap=[5, 5]
    )
    own = {"new_roads": paths, "hazard_time": "20min", "people": layer([(0, 0), (5, 200)], n=[1000, 10])}
    assert counts(plan(**own, budget=1), "caught") == pytest.approx([1010])
    result = plan(**own, budget=2)
    assert (bought(result), counts(result, "caught")) == (["Steps", "Ramp"], [0])
    assert result.people["walk_m"].max() == pytest.approx(200, abs=1)  # Nobody attaches to a new road.
    assert {"new 0", "new 1"} <= set(result.roads["source_id"])


@pytest.mark.parametrize("routes", ["nearest", "guided"])
def test_a_wider_copy_takes_the_roads_place_for_everyone_along_it(routes):
    wider = layer([[(2000, 0.5), (0, 0.5)]], name=["Widening"], price=[1], cap=[4.0])
    own = {
        "objective": "clearance",
        "people": layer([(500, 0), (1000, 0)], n=[8000, 4000]),
        "routes": routes,
        "time_limit": 0.3,
    }
    built = evac_sink.locate(ROAD.assign(cap=4.0), **TOWN | own | {"road_price": None, "shelters": 0})
    assert counts(plan(**own, new_roads=wider, budget=1), "cost") == pytest.approx(counts(built, "cost"))


def test_an_unbuilt_copy_of_a_bridge_is_no_exit():
    roads = layer(
        [[(0, 0), (900, 0)], [(900, 0), (950, 0)], [(950, 0), (2000, 0)]],
        cap=[2] * 3,
        bridge=["no", "yes", "no"],
    )
    banks = layer([shapely.box(-500, -500, 910, 500), shapely.box(940, -500, 1900, 500)])
    copy = layer([[(900, 0), (950, 0)]], price=[5], cap=[4])
    result = evac_sink.locate(
        roads, **TOWN | {"hazard": banks, "hazard_time": "25min"}, new_roads=copy, budget=5
    )
    assert counts(result, "caught") == [1000]


def test_your_own_plan_is_scored_against_all_that_the_budget_buys():
    own = {"closed": BRIDGES, "retrofit": BRIDGES, "budget": 4}
    summary = plan(**own, built="East").summary
    assert (summary["max_regret"], summary["price"], len(summary["best"]["improvements"])) == (1000, 2, 3)
    dear = plan(**own, built=["East"], at=layer([(0, 30)]), site_price=9)
    assert not dear.summary["proven"] and warned(dear, "Your plan costs 11")


@pytest.mark.parametrize("built", ["East", []])
def test_your_own_improvements_must_give_everyone_a_way_for_a_time(built):
    with pytest.raises(evac_sink.InputError, match="With only what --built names, some people have no way"):
        plan(closed=BRIDGES, retrofit=BRIDGES, budget=4, built=built, objective="aggregate")


def test_a_retrofit_that_no_closure_touches_gets_a_warning():
    assert warned(plan(closed=BRIDGES[:1], retrofit=BRIDGES, budget=1), "no closure ever touches 2 features")


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"retrofit": BRIDGES.assign(price=[1, None, 2])}, "feature 1: price is"),
        ({"retrofit": BRIDGES.assign(price=[1, 2, -2])}, "feature 2: price is -2"),
        ({"retrofit": layer([(300, 40)], price=[1])}, "feature 0 touches no road"),
        ({"new_roads": layer([[(0, 40), (0, 600)]], price=[1], cap=[1])}, "feature 0 joins nothing"),
        (
            {"new_roads": layer([[(0, 0), (0, 600)]], price=[1], cap=[1], highway=["proposed"])},
            "proposed|not built|cannot be",
        ),
        (
            {"retrofit": BRIDGES, "sites": layer([(0, 0)], cost=[None]), "site_price": "cost"},
            "feature 0: cost is",
        ),
        ({"retrofit": BRIDGES, "built": "North"}, "no improvement 'North'"),
        ({"retrofit": BRIDGES, "road_price": None}, "need --road-price"),
        ({"road_price": None}, "needs something to buy"),
        ({"retrofit": BRIDGES, "budget": None}, "need --budget"),
        ({"retrofit": BRIDGES, "by_piece": True}, "cannot be shared"),
    ],
)
def test_bad_prices_and_works_are_refused(options, said):
    with pytest.raises(evac_sink.InputError, match=said):
        plan(**{"budget": 5} | options)


@pytest.mark.parametrize(
    ("typed", "amounts"),
    [
        ("6M", [6e6]),
        ("2.5 million,750k", [75e4, 25e5]),
        ("0,4000000", [0, 4e6]),
        (7e6, [7e6]),
        (["1M", 5], [5, 1e6]),
    ]
    + [(doubtful, None) for doubtful in ("1,500,000", "1,000", "1,5M", "$5", "-1", "6M,")],
)
def test_sums_are_read_one_way_or_refused(typed, amounts):
    given = {"roads": "roads.shp", "budget": typed, "site_price": 1}
    if amounts is None:
        with pytest.raises(evac_sink.InputError, match="budget"):
            Options.parse(given)
    else:
        assert list(Options.parse(given).budget) == amounts
