"""Sites, existing shelters, hazards, capacities, and the user's own shelters."""

import maps
import pytest
from maps import box, counts, layer, plan, roads, warned

from evac_sink import InputError


def schools(**fields):
    return layer(
        [(50, 30), box(450, -60), (640, 200)],
        **{"name": ["West", "Middle", "East"], "places": [9000, 900, 9000]} | fields,
    )


def names(result):
    return [sink["name"] for sink in result.summary["sinks"]]


def test_sites_carry_their_names_and_places_to_the_output():
    result = plan(sites=schools())
    (sink,) = result.summary["sinks"]
    assert (sink["name"], sink["load"], result.summary["solver"]) == (
        "Middle",
        {"night": 1540, "day": 2360},
        "network",
    )
    assert maps.local_xy(sink) == pytest.approx((450, 0), abs=0.01)
    assert maps.local_xy({"lon": sink["site_lon"], "lat": sink["site_lat"]}) == pytest.approx(
        (450, -60), abs=0.01
    )
    assert result.sinks[["name", "places", "source_id"]].to_numpy().tolist() == [["Middle", 900, 1]]
    candidates = result.candidates.set_index("name")
    assert (candidates["regret_is"] == "exact").all()
    assert candidates["max_regret"].idxmin() == candidates["chosen"].idxmax() == "Middle"


def test_two_shelters_share_the_people():
    result = plan(sites=schools(), shelters=2)
    assert names(result) == ["West", "East"]
    assert result.people["shelter"].tolist() == [1, 1, 2, 2]
    assert result.sinks["load_day"].tolist() == [160, 2200]


def test_existing_shelters_stay_open_and_are_compared():
    result = plan(sites=schools(), existing=layer([(610, 200)], name=["Hall"]))
    assert [(sink["name"], sink["existing"]) for sink in result.summary["sinks"]] == [
        ("West", False),
        ("Hall", True),
    ]
    assert result.summary["existing_only"]["scenarios"][0]["mean_s"] > counts(result, "mean_s")[0]
    assert "East" in set(result.candidates["name"])  # It shares only the hall's gate.
    assert warned(plan(sites=schools(), existing=layer([(640, 200)])), 'shelter stands there: "East"')


def test_a_shelter_that_makes_things_worse_is_warned_of():
    streets = roads([[(0, 0), (100, 0)], [(100, 0), (190, 0)]], capacity=[10, 0.1])
    result = plan(
        streets, layer([(100, 0)], night=[100], day=[90]), sites=layer([(190, 0)]), existing=layer([(0, 0)])
    )
    assert warned(result, "Shelter 1 makes things worse in night and day")


def test_hazards_forbid_sites_by_where_they_stand_not_where_they_attach():
    assert names(plan(sites=schools(), avoid=layer([box(450, 0, 30)]))) == ["Middle"]
    result = plan(sites=schools(), avoid=layer([box(450, -60, 30)]))
    assert names(result) != ["Middle"]
    assert warned(result, 'inside The GeoDataFrame for --avoid: "Middle"')
    assert maps.local_xy(plan(avoid=layer([box(600, 0, 400)])).summary["sinks"][0])[0] < 200
    with pytest.raises(InputError, match="only 0 site"):
        plan(sites=schools(), avoid=layer([box(0, 0, 2000)]))


def test_site_capacity_rules_plans_out_and_explains_when_none_is_left():
    result = plan(sites=schools(), site_capacity="places")
    assert names(result) != ["Middle"]
    assert result.candidates.set_index("name").loc["Middle", "regret_is"] == "ruled out"
    assert warned(plan(sites=schools(places=[9000, None, 9000]), site_capacity="places"), "capacity is empty")
    with pytest.raises(
        InputError, match=r"2,360 people.*overflow found is 360 people.*2,000 places.*nearest shelter"
    ):
        plan(sites=schools(places=[1000, 900, 2000]), site_capacity="places")


def test_sites_out_of_reach_are_named():
    result = plan(sites=layer([(50, 0), (0, 5000)], name=["Near", "Far"]))
    assert (names(result), warned(result, 'from the roads: "Far"')) == (["Near"], True)


@pytest.mark.parametrize("options", [{}, {"spread": 0, "objective": "clearance"}, {"shelters": 2}])
def test_scoring_the_best_plan_gives_its_own_regret(options):
    best = plan(**options)
    scored = plan(at=best.sinks.to_crs(4326), **options)
    assert scored.summary["max_regret"] == pytest.approx(best.summary["max_regret"], rel=1e-6)
    # The gate cuts a road in two, whose lengths add up to its own but for rounding.
    assert scored.summary["best"]["max_regret"] == pytest.approx(best.summary["max_regret"], rel=1e-9)


def test_own_shelters_are_scored_beside_the_best():
    result = plan(at=layer([(100, 40)], name=["Hall"], places=[50]), site_capacity="places")
    summary = result.summary
    assert (names(result), summary["proven"], summary["best"]["proven"]) == (["Hall"], False, True)
    assert (
        summary["max_regret"] > summary["best"]["max_regret"] == pytest.approx(plan().summary["max_regret"])
    )
    assert warned(result, "overfilled")
    assert result.roads["length_m"].sum() == pytest.approx(result.roads.length.sum(), rel=1e-3)
    with pytest.raises(InputError, match="cannot be scored"):
        plan(at=layer([(100, 40), (0, 5000)]))


def test_a_hazard_that_forbids_nothing_never_passes_in_silence():
    with pytest.raises(InputError, match=r"far from the roads.*Check its CRS"):
        plan(sites=schools(), avoid=layer([box(450, -60, 30)]).set_crs(32634, allow_override=True))
    assert warned(plan(sites=schools(), avoid=layer([box(0, 3000)])), "touches no road")
    outlined = plan(sites=schools(), avoid=layer([box(0, 0, 5), box(450, -60, 30).exterior, (9, 9)]))
    assert (names(outlined) != ["Middle"], warned(outlined, "1 feature (2) enclose no area")) == (True, True)


def test_a_site_where_two_corridors_meet_serves_both():
    crowd = layer([(250, 5), (350, 5)], night=[500, 500], day=[400, 400])
    sites = layer([(295, 20), (0, 0), (600, 300)], name=["Junction", "West", "East"])
    result = plan(roads(route=list("abb")), crowd, by="route", sites=sites)
    assert [names(part) for part in result] == [["Junction"], ["Junction"]]
    assert warned(result, "add its loads up")
    assert len(plan(roads(route=list("abb")), crowd, by="route", at=sites[:1])) == 2


@pytest.mark.parametrize(
    "options", [{"site_capacity": "places"}, {"avoid": layer([box(450, -30, 50)])}, {"shelters": 2}]
)
def test_own_shelters_that_break_the_terms_are_never_proven(options):
    assert plan(sites=schools(), at=schools()[1:2]).summary["proven"]
    result = plan(sites=schools(), at=schools()[1:2], **options)
    assert not result.summary["proven"]
    assert ("would be overfilled" in " ".join(str(result).split())) == ("site_capacity" in options)


def test_too_few_sites_names_those_without_a_place():
    with pytest.raises(InputError, match=r"only 1 site.*skipped: no point or polygon"):
        plan(sites=layer([(50, 30), None]), shelters=2)


@pytest.mark.parametrize("objective", ["aggregate", "clearance"])
def test_a_far_site_that_strands_people_or_overflows_is_ruled_out_and_not_rated(objective):
    """Its walk alone is too long, so the search never routes it."""
    lines = [[(0, 0), (600, 0)], [(600, 0), (600, 300)], [(600, 0), (9000, 0)], [(0, 2000), (900, 2000)]]
    places = [*((x, 0) for x in range(0, 600, 20)), (9000, 0), (0, 2000)]
    sites = layer(places, holds=[9000] * 30 + [10, 9000])
    options = {"sites": sites, "site_capacity": "holds", "objective": objective, "all_pieces": True}
    rated = plan(roads(lines), **options, alternatives=0).candidates
    assert rated.sort_values("source_id")["regret_is"].tolist() == ["exact"] * 30 + ["ruled out"] * 2
