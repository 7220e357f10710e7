"""What each source's attributes say of who may go, which way and on which level."""

import json

import geopandas
import pytest
from maps import cli, cli_json, counts, layer, people, plan, roads, save, warned

from evac_sink import InputError
from evac_sink.files.layer import LINES
from evac_sink.files.read.reader import Reader
from evac_sink.gis.roads.joined import build_roads
from evac_sink.gis.roads.rules import TrafficRules
from evac_sink.report.words.road_rules import road_rules_sentence

DETOUR, LINK = [(0, 0), (0, 400), (300, 400), (300, 0)], [(0, 0), (300, 0)]


def built(source, mode="walk", join_crossings=False, **rules):
    warnings = []
    rules = TrafficRules(mode, occupancy=1, **rules)
    lines = Reader().layer(source, "ROADS", LINES)
    return build_roads(lines, rules, warnings, snap_m=1, join_crossings=join_crossings), " ".join(warnings)


def ways(source, mode="walk", **rules):
    """Tell how the last feature can be used: > with its line, < against it, = both, x not at all."""
    lines = built(source, mode, **rules)[0].lines
    if len(lines.feature) == 1:
        return "x"
    line = lines.feature.argmax()
    return "=><"[lines.one_way[line] * (-1 if lines.flipped[line] else 1)]


def pair(usual, link):
    return layer([DETOUR, LINK], **{key: [usual.get(key), link.get(key)] for key in usual | link})


def both_modes(source, **rules):
    return ways(source, **rules) + ways(source, "drive", **rules)


OSM = [
    ("access=no", "xx"),
    ("access=no foot=yes", "=x"),
    ("access=no motorcar=yes", "x="),
    ("access=agricultural", "xx"),
    ("vehicle=no", "=x"),
    ("vehicle=no motor_vehicle=destination", "=="),
    ("motor_vehicle=no", "=x"),
    ("motor_vehicle=yes motorcar=no", "=x"),
    ("foot=use_sidepath", "x="),
    ("motorroad=yes", "x="),
    ("motorroad=yes foot=yes", "=="),
    ("highway=motorway access=yes", "x>"),
    ("highway=motorway oneway=no foot=yes", "=="),
    ("highway=planned foot=yes", "xx"),
    ("highway=busway", "xx"),
    ("junction=roundabout", "=>"),
    ("oneway=-1", "=<"),
    ("railway=tram", "=="),
]


@pytest.mark.parametrize("export", ["fields", "shapefile", "other_tags", "pbf"])
@pytest.mark.parametrize(("tags", "expected"), OSM)
def test_the_most_specific_access_tag_wins_in_every_export(tmp_path, export, tags, expected):
    usual = {"highway": "residential"}
    link = usual | dict(tag.split("=") for tag in tags.split())
    source = pair(usual, link)
    if export == "shapefile":
        source = save(source.rename(columns=lambda name: name[:10]), tmp_path / "roads.shp")
    elif export == "other_tags":
        packed = ",".join(f'"{key}"=>"{value}"' for key, value in link.items() if key != "highway")
        source = pair(usual, {"highway": link["highway"], "other_tags": packed})
    elif export == "pbf":
        source = pbf(tmp_path, link)
    assert both_modes(source) == expected


def pbf(folder, link, node=None):
    import osmium

    places = layer([*DETOUR, (150, 0)], crs=4326).get_coordinates()
    with osmium.SimpleWriter(str(folder / "town.osm.pbf")) as writer:
        for number, location in enumerate(places.itertuples(index=False), start=1):
            tags = node if node and number == 5 else {}
            writer.add_node(osmium.osm.mutable.Node(id=number, location=tuple(location), tags=tags))
        writer.add_way(osmium.osm.mutable.Way(id=1, nodes=[1, 2, 3, 4], tags={"highway": "residential"}))
        writer.add_way(osmium.osm.mutable.Way(id=2, nodes=[1, 5, 4], tags=link))
    return folder / "town.osm.pbf"


def test_private_ways_gates_and_timed_closures_are_used_with_a_warning(tmp_path):
    link = {"highway": "residential", "access": "private", "foot:conditional": "no @ (22:00-06:00)"}
    source = pbf(tmp_path, link, {"barrier": "gate"})
    assert both_modes(source) == "=="
    assert all(words in built(source)[1] for words in ("private ways", "1 gate", "foot:conditional"))


def test_packed_tags_that_were_cut_short_are_warned_of():
    source = pair({"highway": "path"}, {"highway": "path", "other_tags": '"note"=>"a \\"b\\", c","foot"=>"n'})
    assert "packed tags of 1 feature (1) are cut short" in built(source)[1]


@pytest.mark.parametrize("write", [list, str, ";".join])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("key", "values", "expected"),
    [
        ("highway", ["residential", "footway"], "=x"),
        ("highway", ["residential", "motorway_link"], "x>"),
        ("access", ["yes", "no"], "xx"),
        ("oneway", ["False", "True"], "=>"),
    ],
)
def test_the_most_restrictive_of_a_list_holds(write, order, key, values, expected):
    usual = {"highway": "residential"}
    assert both_modes(pair(usual, usual | {key: write(values[::order])})) == expected


TIGER, ROAD = {"MTFCC": "S1400"}, {"subtype": "road", "class": "residential"}
HERE = {"FUNC_CLASS": "5", "DIR_TRAVEL": "B", "AR_AUTO": "Y", "AR_PEDEST": "Y", "FERRY_TYPE": "H"}
GEOFABRIK, PGROUTING = {"fclass": "residential", "oneway": "F"}, {"tag_id": 110, "one_way": 2}


@pytest.mark.parametrize(
    ("usual", "link", "expected", "name"),
    [
        ({"highway": "residential"}, {"highway": None, "waterway": "river"}, "xx", "OpenStreetMap"),
        ({"highway": "residential"}, {"highway": None, "other_tags": '"a"=>"b"'}, "xx", "OpenStreetMap"),
        ({"highway": "residential"}, {"highway": None}, "==", "OpenStreetMap"),
        ({"highway": "residential"}, {"motor_vehicle:backward": "no"}, "=>", "OpenStreetMap"),
        (GEOFABRIK, {"oneway": "T"}, "=<", "OpenStreetMap (Geofabrik)"),
        (GEOFABRIK, {"fclass": "rail"}, "xx", "OpenStreetMap (Geofabrik)"),
        (PGROUTING, {"tag_id": 101, "one_way": 0}, "x>", "OpenStreetMap (osm2pgrouting)"),
        (PGROUTING, {"tag_id": 101, "one_way": 2}, "x=", "OpenStreetMap (osm2pgrouting)"),
        (PGROUTING, {"tag_id": 401, "one_way": 0}, "=>", "OpenStreetMap (osm2pgrouting)"),
        (PGROUTING, {"one_way": 0, "reverse_cost": -0.5}, "=>", "OpenStreetMap (osm2pgrouting)"),
        (PGROUTING, {"tag_id": 122}, "=x", "OpenStreetMap (osm2pgrouting)"),
        (PGROUTING, {"oneway": "REVERSED"}, "=<", "OpenStreetMap (osm2pgrouting)"),
        (TIGER, {"MTFCC": "S1100"}, "x=", "TIGER"),
        (TIGER, {"MTFCC": "S1710"}, "=x", "TIGER"),
        (TIGER, {"MTFCC": "R1011"}, "xx", "TIGER"),
        ({"ROADFLG": "Y"}, {"ROADFLG": "N"}, "xx", "TIGER"),
        (ROAD, {"subtype": "rail", "class": "unknown"}, "xx", "Overture"),
        (ROAD, {"subtype": "water", "class": None}, "xx", "Overture"),
        (ROAD, {"class": "steps"}, "=x", "Overture"),
        (ROAD, {"road_flags": [{"values": ["is_under_construction"]}]}, "xx", "Overture"),
        (HERE, {"DIR_TRAVEL": "T"}, "=<", "HERE"),
        (HERE, {"AR_PEDEST": "N"}, "x=", "HERE"),
        (HERE, {"AR_AUTO": "N"}, "=x", "HERE"),
        (HERE, {"FERRY_TYPE": "B"}, "xx", "HERE"),
        ({"ONEWAY": "FT"}, {"ONEWAY": "N"}, "=x", "Esri"),
        ({"ONEWAY": ""}, {"ONEWAY": "TF"}, "=<", "Esri"),
        ({"ONEWAY": "Y"}, {"ONEWAY": "N"}, "==", None),
        ({"SUBTYPE": 1, "CLASS": "Local"}, {"CLASS": "Arterial"}, "==", None),
    ],
)
def test_each_convention_is_recognised_and_followed(usual, link, expected, name):
    source = pair(usual, usual | link)
    assert both_modes(source) == expected
    assert built(source)[0].convention["name"] == name


def test_tiger_codes_are_known_in_any_field():
    assert both_modes(pair({"kind": "S1400"}, {"kind": "S1100"}), road_class="kind") == "x="


def denied(**when):
    return {"access_type": "denied", "when": when or None}


def allowed(**when):
    return {"access_type": "allowed", "when": when}


@pytest.mark.parametrize("form", ["parquet", "json"])
@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ([denied()], "xx"),
        ([denied(), allowed(mode=["foot"])], "=x"),
        ([denied(mode=["motor_vehicle"])], "=x"),
        ([denied(mode=["hgv", "bicycle"])], "=="),
        ([denied(heading="backward")], "=>"),
        ([denied(heading="forward"), allowed(mode=["car"])], "=<"),
        ([denied(heading="backward"), allowed(heading="backward", mode=["bus"])], "=>"),
        ([denied(during="Mo 08:00-09:00")], "=="),
        ([denied(vehicle=[{"dimension": "weight", "comparison": "greater_than", "value": 7}])], "=="),
        ([allowed(recognized=["as_private"])], "=="),
        ([denied(), allowed(using=["to_deliver"])], "xx"),
    ],
)
def test_overtures_access_rules(tmp_path, form, rules, expected):
    source = pair(ROAD, ROAD | {"access_restrictions": json.dumps(rules) if form == "json" else rules})
    assert both_modes(save(source, tmp_path / "s.parquet") if form == "parquet" else source) == expected


@pytest.mark.parametrize("crs", [4326, 32635])
@pytest.mark.parametrize(
    ("field", "rules", "open_m", "bridge_m"),
    [
        ("access_restrictions", [denied(mode=["foot"]) | {"between": [0.4, 0.6]}], 800, 0),
        ("access_restrictions", [denied(), allowed(mode=["foot"]) | {"between": [0, 0.5]}], 500, 0),
        ("road_flags", [{"values": ["is_under_construction"], "between": [0.7, 1]}], 700, 0),
        ("road_flags", [{"values": ["is_bridge"], "between": [0.48, 0.62]}], 1000, 140),
    ],
)
def test_an_overture_rule_holds_only_on_its_stretch(crs, field, rules, open_m, bridge_m):
    fields = {key: [value] for key, value in (ROAD | {field: json.dumps(rules)}).items()}
    found = built(layer([[(0, 0), (500, 0), (500, 500)]], crs=crs, **fields))[0]
    length_m, on_bridge = found.segments.flat_length_m, found.lines.off_ground[found.segments.line]
    assert [length_m.sum(), length_m[on_bridge].sum()] == pytest.approx([open_m, bridge_m], abs=1)
    assert len(set(found.segments.piece)) == 1 + (open_m == 800)


def test_rules_that_cannot_be_read_are_warned_of():
    source = pair(ROAD, ROAD | {"access_res": '[{"access_type": "den'})
    assert "access_res cannot be read in 1 feature" in built(source)[1]


def test_an_odd_direction_is_warned_of_but_an_ambiguous_field_is_refused():
    source = pair({"oneway": "YES"}, {"oneway": "UNKNOWN"})
    assert ways(source, "drive") == "="
    assert "1 UNKNOWN" in built(source, "drive")[1]
    assert ways(pair({"oneway": "FT"}, {"oneway": "N"}), "drive", contraflow=True) == "x"
    for values, message in ((["F", "T", "F"], "only F or T"), (["N", "N", "FT"], "N on most roads")):
        with pytest.raises(InputError, match=message):
            built(roads(oneway=values), "drive")
    with pytest.raises(InputError, match="gives no direction"):
        built(roads(), "drive", one_way="name")


@pytest.mark.parametrize("join_crossings", [False, True])
@pytest.mark.parametrize("names", [("F_ZLEV", "T_ZLEV"), ("F_ELEV", "T_ELEV")])
@pytest.mark.parametrize(
    ("over", "levels", "pieces"),
    [
        ([[(150, -300), (150, 0)], [(150, 0), (150, 300)]], ([0, 1], [1, 0]), 2),
        ([[(150, 0), (150, -300)], [(150, 300), (150, 0)]], ([1, 0], [0, 1]), 2),
        ([[(150, -300), (150, 0), (150, 300)]], ([0], [1]), 2),
        ([[(150, -300), (150, -0.5)]], ([0], [1]), 2),
        ([[(150, -300), (150, -0.5)]], ([1], [0]), 1),
        ([[(150, -300), (150, 0)], [(150, 0), (150, 300)]], ([0, 0], [0, None]), 1),
    ],
)
def test_roads_join_only_on_one_level(join_crossings, names, over, levels, pieces):
    fields = {name: [0, *ends] for name, ends in zip(names, levels, strict=True)}
    source = layer([[(0, 0), (150, 0), (300, 0)], *over], **fields)
    assert len(set(built(source, join_crossings=join_crossings)[0].segments.piece)) == pieces


def test_heights_are_not_taken_for_levels():
    joined, warnings = built(roads(F_ELEV=[10.2, 31.4, 40], T_ELEV=[31.5, 40.1, 55]))
    assert len(set(joined.segments.piece)) == 1
    assert "look like heights" in warnings


@pytest.mark.parametrize(
    ("usual", "link"),
    [
        ({"tunnel": "building_passage"}, {"bridge": "viaduct"}),
        ({"tunnel": "F"}, {"tunnel": "T"}),
        ({"BRIDGE": "N"}, {"BRIDGE": "Y"}),
        ({}, {"other_tags": '"tunnel"=>"yes"'}),
        (ROAD, ROAD | {"road_flags": [{"values": ["is_bridge"]}]}),
        ({"F_ZLEV": 0, "T_ZLEV": 0}, {"F_ZLEV": 0, "T_ZLEV": 1}),
    ],
)
def test_bridges_and_tunnels_are_off_the_ground(usual, link):
    lines = built(pair(usual, link))[0].lines
    assert lines.off_ground.tolist() == (lines.feature == 1).tolist()


def test_osmnx_draws_a_street_both_ways_and_it_counts_once():
    lines = [[(0, 0), (600, 0)], [(600, 0.002), (0, 0)]]
    source = roads(lines, oneway=[False] * 2, reversed=[False, True], length=[600, 600.001], capacity=[2, 2])
    network = plan(source, mode="drive").summary["network"]
    assert round(network["length_m"]) == 600


def test_people_go_round_a_river():
    source = pair({"highway": "residential"}, {"waterway": "river"})
    crowd, site = layer([(0, 0)], night=[10], day=[10]), layer([(300, 0)])
    result = plan(source, crowd, sites=site, road_capacity=10)
    assert round(counts(result, "clearance_s")[0]) == 1101
    assert warned(result, "1 feature (1) left out, not a road: 1 waterway")


def test_inspect_names_the_convention_and_counts_what_is_left_out(tmp_path):
    file = save(roads(MTFCC=["S1400", "S1100", "H3010"]), tmp_path / "edges.gpkg")
    rules = cli_json("inspect", file)["layers"][0]["road_rules"]
    left_out = {"not a road": 1, "closed to walkers": 1}
    assert rules == {"name": "TIGER", "class_table": False, "features": 3, "left_out": left_out}
    sentence = road_rules_sentence(rules)
    assert "TIGER; 2 of 3 features are left out (not a road: 1, closed to walkers: 1)" in sentence
    assert sentence in cli("inspect", file).stdout
    driving = cli_json("inspect", file, "--mode", "drive")["layers"][0]
    assert (driving["road_rules"]["left_out"], round(driving["roads"]["length_m"])) == (
        {"not a road": 1},
        600,
    )


@pytest.mark.parametrize(
    "name",
    ["ZIP", "postcode", "PLZ", "work_zip", "PersonID", "personid", "age", "ResidentAge", "GEOID20", "edad"],
)
def test_inspect_suggests_no_code_or_age_as_population(tmp_path, name):
    homes = geopandas.GeoDataFrame({name: [97138, 97139, 35, 4]}, geometry=people().geometry)
    assert cli_json("inspect", save(homes, tmp_path / "a.gpkg"))["command"].endswith("--population 1")
    homes["POP2020"] = 5
    assert cli_json("inspect", save(homes, tmp_path / "b.gpkg"))["command"].endswith("--population POP2020")


@pytest.mark.parametrize(
    ("usual", "link", "expected"),
    [
        ("residential", "motorway", "x>"),
        ("residential", "construction", "xx"),
        ("Primary", "Footway", "=x"),
        ("S1400", "S1100", "x="),
    ],
)
def test_classes_are_known_by_their_values_in_a_field_of_any_name(usual, link, expected):
    source = pair({"TYPE": usual, "zoning": "residential"}, {"TYPE": link, "zoning": "residential"})
    assert both_modes(source) == expected
    assert "TYPE is read as the road class" in built(source)[1]


def test_a_field_that_only_partly_holds_classes_is_named_but_not_used():
    source = pair({"KIND": "local"}, {"KIND": "motorway"})
    assert both_modes(source) == "=="
    assert "give --road-class KIND" in built(source)[1]
    assert both_modes(pair({"zoning": "residential"}, {"zoning": "service"})) == "=="
