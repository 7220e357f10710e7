"""Capacities, speeds and directions of roads."""

import pytest
from maps import counts, layer, people, plan, roads, warned

import evac_sink
from evac_sink import InputError


def figures(streets, column, **options):
    result = evac_sink.locate(streets, people=people(), population="night,day", **options)
    return result.roads.groupby("source_id")[column].first().round(4).tolist(), result


def test_capacity_comes_from_a_field_then_a_width_then_the_class():
    streets = roads(
        capacity=[5, None, None], width=["9", "10 ft", None], highway=["residential", None, "Primary"]
    )
    found, result = figures(streets, "cap_per_s", road_capacity="capacity", width="width")
    assert found == [5, 3.9624, 3.9]
    assert warned(result, "no capacity is given for 1 feature (2)")
    assert figures(streets, "cap_per_s", width=2)[0] == [2.6] * 3
    assert figures(roads(width_ft=[10] * 3), "cap_per_s", width="width_ft")[0] == [3.9624] * 3
    assert figures(roads(), "cap_per_s")[0] == [2.6] * 3


def test_speeds_take_units_and_the_least_of_several():
    assert figures(roads(v=["3.6 km/h", "2;0,5", "2 mph"]), "speed_m_s", speed="v")[0] == [1, 0.5, 0.8941]
    assert figures(
        roads(maxspeed=["36", "18", "30 mph"]), "speed_m_s", speed="maxspeed", mode="drive", occupancy=1
    )[0] == [10, 5, 13.4112]
    assert warned(figures(roads(), "speed_m_s", speed=5)[1], "too fast to walk")


@pytest.mark.parametrize("value", [0, -1, "wide", float("inf")])
def test_unusable_capacities_are_refused_by_feature(value):
    with pytest.raises(InputError, match="feature 1: capacity is"):
        plan(roads(capacity=[1, value, 1]))


def test_driving_uses_class_lanes_and_occupancy():
    streets = roads(highway=["primary", "secondary", "residential"], lanes=["4", None, "1"])
    assert figures(streets, "cap_per_s", mode="drive", occupancy=3.6)[0] == [1.5, 1, 0.6]
    assert figures(streets, "cap_per_s", mode="drive", occupancy=3.6, lanes="lanes")[0] == [3, 1, 0.6]
    assert figures(streets, "speed_m_s", mode="drive", occupancy=2)[0] == [22.2222, 8.3333, 4.1667]
    with pytest.raises(InputError, match="--occupancy"):
        figures(streets, "cap_per_s", mode="drive")


def test_each_mode_drops_the_roads_closed_to_it():
    def length_m(mode="walk", **fields):
        return round(plan(roads(**fields), mode=mode).summary["network"]["length_m"])

    assert length_m(highway=["motorway", "footway", "trunk"]) == 600
    assert length_m(highway=["motorway", "footway", "trunk"], foot=["yes", None, "no"]) == 600
    assert length_m("drive", highway=["primary", "primary", "footway"]) == 600


@pytest.mark.parametrize(("oneway", "drawn"), [("yes", [(0, 0), (300, 0)]), ("-1", [(300, 0), (0, 0)])])
def test_one_way_roads_bind_only_drivers_without_contraflow(oneway, drawn):
    ring = roads([drawn, [(300, 0), (300, 400), (0, 400), (0, 0)]], oneway=[oneway, "no"], capacity=[10, 10])
    options = {"people_layer": layer([(300, 0)], night=[10], day=[10]), "sites": layer([(0, 0)]), "speed": 1}
    ways = ({"mode": "drive"}, {"mode": "drive", "contraflow": True}, {})
    assert [round(counts(plan(ring, **options, **way), "clearance_s")[0]) for way in ways] == [1101, 301, 301]


def test_a_one_way_dead_end_does_not_dictate_the_site():
    streets = roads(
        [[(0, 0), (300, 0)], [(300, 0), (600, 0)], [(600, 0), (600, 300)]], oneway=["no", "no", "yes"]
    )
    result = plan(streets, mode="drive")
    assert counts(result, "cut_off") == [40, 1500]
    assert counts(plan(streets, mode="drive", sites=layer([(600, 300)])), "cut_off") == [0, 0]
    assert counts(plan(roads(oneway=["yes"] * 3), mode="drive"), "cut_off") == [0, 0]
    with pytest.raises(InputError, match="gives no direction"):
        plan(roads(oneway=["east", "no", "no"]), mode="drive")


@pytest.mark.parametrize("shelters", [1, 2])
def test_people_past_a_one_way_road_are_served_by_a_site_beyond_it(shelters):
    sites = layer([(100, 0), (600, 300)], name=["town", "exit"])
    result = plan(roads(oneway=["no", "no", "yes"]), mode="drive", sites=sites, shelters=shelters)
    assert (counts(result, "left_out"), result.summary["sinks"][-1]["name"]) == ([0, 0], "exit")
    assert warned(result, 'keep some people from them: "town"') == (shelters == 1)
