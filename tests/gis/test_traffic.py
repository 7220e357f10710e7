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


DRIVE = {"mode": "drive", "occupancy": 2}


@pytest.mark.parametrize("options", [{}, DRIVE])
def test_capacities_that_no_road_has_are_refused_with_the_unit_to_add(options):
    with pytest.raises(InputError, match=r'capacity is 600, .*--road-capacity "capacity (veh)?/h"'):
        plan(roads(capacity=[600, 900, 1800]), **options)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("capacity veh/h", [0.5, 1, 2]),
        ("CAPACITY /h", [0.25, 0.5, 1]),
        ("capacity persons/s", [900, 1800, 3600]),
        ("1800 veh/h", [1, 1, 1]),
    ],
)
def test_a_unit_can_follow_a_field(given, expected):
    streets = roads(capacity=[900, 1800, 3600])
    assert figures(streets, "cap_per_s", road_capacity=given, **DRIVE)[0] == expected


def test_vehicles_need_an_occupancy():
    with pytest.raises(InputError, match="needs --mode drive and --occupancy"):
        plan(road_capacity="capacity veh/h")


def test_typed_and_unlikely_figures_are_only_warned_of():
    found, result = figures(roads(), "cap_per_s", road_capacity=1e6)
    assert found == [1e6] * 3
    assert warned(result, "more than a street carries")
    assert warned(plan(roads(capacity=[2, 2, 78])), '"capacity /min"')
    assert warned(plan(speed=50, **DRIVE), '--speed "50 km/h"')
    assert not warned(plan(), "unit")


def test_speed_limits_with_no_unit_are_not_taken_in_silence():
    streets = roads(SPEED_LIMI=[25, 35, 35])
    assert warned(plan(streets, speed="SPEED_LIMI", **DRIVE), '--speed "SPEED_LIMI mph"')
    assert figures(streets, "speed_m_s", speed="SPEED_LIMIT mph", **DRIVE)[0] == [11.176, 15.6464, 15.6464]
    assert not warned(plan(roads(v=[8.3, 13.9, 22.2]), speed="v", **DRIVE), "unit")
    with pytest.raises(InputError, match='"mhp" is no unit'):
        plan(streets, speed="SPEED_LIMIT mhp", **DRIVE)
    with pytest.raises(InputError, match="too fast to walk"):
        plan(streets, speed="SPEED_LIMI")
    with pytest.raises(InputError, match=r'v is 50, .* too fast to drive.*"v km/h"'):
        plan(roads(v=[30, 50, 30]), speed="v", **DRIVE)


def test_odd_tags_take_the_default_with_a_warning():
    streets = roads(highway=["primary", "primary", "residential"], maxspeed=[0, *[["36", "DE:urban"]] * 2])
    found, result = figures(streets, "speed_m_s", speed="maxspeed", **DRIVE)
    assert found == [22.2222, 10, 4.1667]
    assert warned(result, "maxspeed is not a usable figure in 3 features")
    found, result = figures(roads(width=["narrow", "4", "0"]), "cap_per_s", width="width")
    assert found == [2.6, 5.2, 2.6]
    assert warned(result, "1 narrow")
    with pytest.raises(InputError, match="Name another field"):
        figures(roads(), "cap_per_s", width="name")


def test_figures_are_found_among_packed_tags_and_in_overtures_rules():
    streets = roads(highway=["primary"] * 3, other_tags=['"maxspeed"=>"36","lanes"=>"4"', None, None])
    assert figures(streets, "speed_m_s", speed="maxspeed", **DRIVE)[0] == [10, 22.2222, 22.2222]
    assert figures(streets, "cap_per_s", lanes="lanes", **DRIVE)[0] == [1.6667, 0.8333, 0.8333]
    limits = [
        {"max_speed": {"value": 30, "unit": "mph"}},
        {"max_speed": {"value": 5, "unit": "mph"}, "when": {"mode": ["hgv"]}},
    ]
    widths = [{"value": 6, "between": [0, 0.5]}, {"value": 4, "between": [0.5, 1]}]
    streets = roads(speed_limits=[limits, None, None], width_rules=[None, widths, None])
    assert figures(streets, "speed_m_s", speed="speed_limits", **DRIVE)[0] == [13.4112, 4.1667, 4.1667]
    found = plan(streets, width="width_rules", road_capacity=None).roads.query("source_id == 1")
    assert found.groupby(found["cap_per_s"].round(1))["length_m"].sum().round().to_dict() == {
        5.2: 150,
        7.8: 150,
    }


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


def test_those_cut_off_who_could_reach_your_own_shelter_get_a_warning():
    streets, end = roads(oneway=["no", "no", "yes"]), layer([(600, 300)])
    own = plan(streets, mode="drive", at=end)
    assert counts(own, "cut_off") == [40, 1500]
    assert warned(own, "Up to 1,500 people who are cut off could reach the shelters in --at")
    assert counts(plan(streets, mode="drive", existing=end, shelters=0), "cut_off") == [0, 0]
    assert not warned(plan(streets, mode="drive", at=layer([(100, 0)])), "could reach")


@pytest.mark.parametrize("shelters", [1, 2])
def test_people_past_a_one_way_road_are_served_by_a_site_beyond_it(shelters):
    sites = layer([(100, 0), (600, 300)], name=["town", "exit"])
    result = plan(roads(oneway=["no", "no", "yes"]), mode="drive", sites=sites, shelters=shelters)
    assert (counts(result, "left_out"), result.summary["sinks"][-1]["name"]) == ([0, 0], "exit")
    assert warned(result, 'keep some people from them: "town"') == (shelters == 1)


def test_a_class_table_may_begin_with_a_closed_class(tmp_path):
    table = tmp_path / "classes.csv"
    table.write_text("class,walkable_m\nriver,closed\nlane,4\n")
    lines = roads(
        [[(0, 0), (600, 0)], [(600, 0), (600, 300)], [(0, 0), (600, 300)]], kind=["lane", "lane", "river"]
    )
    result = plan(lines, road_capacity=None, road_class="kind", class_table=table)
    assert set(result.roads["cap_per_s"]) == {5.2}
    assert sum(result.summary["road_rules"]["left_out"].values()) == 1
    assert "class table" in " ".join(str(result).split())
