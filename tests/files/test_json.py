"""GeoJSON and Esri JSON, as servers and people write them."""

import json

import pytest
import shapely
from maps import assert_same_answer, counts, people, plan, roads, save, warned

from evac_sink import InputError
from evac_sink.files import limits
from evac_sink.files.layer import POINTS, POLYGONS
from evac_sink.files.read import geojson
from evac_sink.files.read.reader import Reader


@pytest.fixture
def crowd():
    return json.loads(people(crs=4326).to_json())


@pytest.fixture
def written(tmp_path):
    def write(document, name="x.geojson"):
        (tmp_path / name).write_text(document if isinstance(document, str) else json.dumps(document))
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("said", "sign"),
    [
        ({"exceededTransferLimit": True}, "exceededTransferLimit"),
        ({"properties": {"exceededTransferLimit": True}}, "exceededTransferLimit"),
        ({"numberMatched": 9, "numberReturned": 4}, 'numberMatched" is 9'),
        ({"totalFeatures": "9"}, 'totalFeatures" is 9'),
        ({"context": {"matched": 9}}, 'matched" is 9'),
        ({"links": [{"rel": "self"}, {"rel": "next", "href": "page2"}]}, '"next" link'),
        ({"links": [{"rel": "prev", "href": "page1"}]}, '"prev" link'),
        ({"next": "page2"}, '"next" link'),
    ],
)
def test_one_page_of_a_download_is_refused(crowd, written, said, sign):
    with pytest.raises(InputError, match=f"only part of a download: it holds 4 features.*{sign}"):
        plan(people_layer=written(crowd | said))


@pytest.mark.parametrize(
    "said",
    [
        {"exceededTransferLimit": False, "totalFeatures": "unknown", "next": None},
        {"numberMatched": 4, "links": [{"rel": "next", "href": "empty"}]},
    ],
)
def test_a_whole_download_is_read(crowd, written, said):
    assert counts(plan(people_layer=written(crowd | said))) == [1540, 2360]


def test_features_with_a_careless_type_are_read(crowd, written):
    crowd["features"][0]["type"] = "feature"
    crowd["features"][2]["geometry"]["type"] = "POINT"
    del crowd["features"][1]["type"]
    assert_same_answer(plan(people_layer=written(crowd)))


@pytest.mark.parametrize(
    "change",
    [
        {"type": "FeatureCollection"},
        {"properties": [1200, 10]},
        {"geometry": "POINT (24.9 60.1)"},
        {"geometry": {"type": "Pt", "coordinates": [24.9, 60.1]}},
        {"geometry": {"type": "Point", "coordinates": [24.9]}},
        {"geometry": {"type": "MultiPoint", "coordinates": [[24.9, 60.1], ["east", 60.1]]}},
        {"geometry": {"type": "MultiPoint", "coordinates": ["24.9", "60.1"]}},
        {"geometry": {"type": "Polygon", "coordinates": [[24.9, 60.1], [25, 60.1], [25, 60.2]]}},
        None,
    ],
)
def test_a_malformed_feature_is_named(crowd, written, change):
    crowd["features"][1] = change and crowd["features"][1] | change
    with pytest.raises(InputError, match=r"x\.geojson, feature 1 "):
        plan(people_layer=written(crowd))


@pytest.mark.parametrize("geometry", [None, {"type": "Point", "coordinates": [None, None]}])
def test_people_with_no_place_are_left_out(crowd, written, geometry):
    crowd["features"][1]["geometry"] = geometry
    assert counts(plan(people_layer=written(crowd)), "left_out") == [300, 150]


def test_a_closure_with_no_shape_is_named(crowd, written):
    crowd["features"] = [crowd["features"][0], crowd["features"][1] | {"geometry": None}]
    assert warned(plan(closed=written(crowd)), "1 feature (1) skipped as having no shape")


def test_pages_or_features_run_together_are_refused(crowd, written):
    with pytest.raises(InputError, match="several JSON objects"):
        plan(people_layer=written(json.dumps(crowd) * 2))
    with pytest.raises(InputError, match="twice in one object"):
        plan(people_layer=written(json.dumps(crowd).replace('}, {"id"', ', "id"', 1)))


def test_ids_name_features_and_repeated_ones_lose_nobody(crowd, written):
    for ids, names in (([9, 7, 8, 1], [9, 7, 8, 1]), ([7] * 4, [0, 1, 2, 3])):
        for feature, number in zip(crowd["features"], ids, strict=True):
            feature["id"] = number
        found = plan(people_layer=written(crowd)).people
        assert (found["source_id"].tolist(), found["people_night"].tolist()) == (names, [1200, 300, 0, 40])


def test_numbers_and_text_in_one_column_each_keep_their_meaning(crowd, written):
    for feature, value in zip(crowd["features"], [5, "1.200", 1.125, None], strict=True):
        feature["properties"]["night"] = value
    assert counts(plan(people_layer=written(crowd), decimal=","))[0] == 1206.125


def test_a_mixed_column_survives_conversion_to_a_geopackage(crowd, written, tmp_path):
    import pyogrio

    for feature, value in zip(crowd["features"], [5, "1.200", 0, 0], strict=True):
        feature["properties"]["night"] = value
    about, table = pyogrio.read_arrow(written(crowd))
    shape = {"geometry_name": "wkb_geometry", "geometry_type": "Point", "crs": about["crs"]}
    pyogrio.write_arrow(table, tmp_path / "x.gpkg", **shape)
    assert counts(plan(people_layer=tmp_path / "x.gpkg", decimal=","))[0] == 1205


def test_a_named_crs_holds(tmp_path):
    assert_same_answer(plan(save(roads(), tmp_path / "x.geojson")))


def test_half_an_emoji_does_not_stop_the_reading(crowd, written):
    crowd["features"][0]["properties"]["note"] = "Hall \ud83d"
    assert plan(people_layer=written(crowd)).people["note"][0] == "Hall \ufffd"


def esri(frame, geometry, **more):
    features = [
        {"attributes": values, "geometry": geometry(shape)}
        for values, shape in zip(
            frame.drop(columns="geometry").to_dict("records"), frame.geometry, strict=True
        )
    ]
    return {"spatialReference": {"wkid": frame.crs.to_epsg()}, "features": features} | more


def test_esri_json_gives_the_same_answer(written):
    lines = esri(
        roads(crs=3857), lambda line: {"paths": [list(line.coords)]}, spatialReference={"wkid": 102100}
    )
    points = esri(people(), lambda point: {"x": point.x, "y": point.y})
    assert_same_answer(plan(written(lines, "roads.json"), written(points, "people.json")))
    with pytest.raises(InputError, match="declares no CRS"):
        plan(people_layer=written(points | {"spatialReference": None}))
    with pytest.raises(InputError, match=r"feature 0 .*curve"):
        plan(written(esri(roads(), lambda line: {"curvePaths": [list(line.coords)]})))


def test_esri_rings_make_holes_and_islands(written):
    squares = [(1, False), (3, False), (2, True)]
    rings = [list(shapely.box(-r, -r, r, r, ccw=ccw).exterior.coords) for r, ccw in squares]
    file = written(esri(people(crs=4326)[:1], lambda _: {"rings": rings}))
    assert Reader().layer(file, "--avoid", POLYGONS).shapes[0].area == 36 - 16 + 4


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("x.json", '{"arcs": [], "type": "Topology"}', "is TopoJSON.*ogr2ogr"),
        ("x.topojson", '{"type": "Topology"}', "is TopoJSON.*ogr2ogr"),
        ("x.graphml", '<?xml version="1.0"?><graphml xmlns="">', "is GraphML.*save_graph_geopackage"),
        ("x.osm", '<osm version="0.6">', "is OpenStreetMap XML.*osmium cat"),
        ("x.json", '{"error": {"message": "Token Required"}}', "server's error.*Token Required"),
    ],
)
def test_other_formats_are_named_with_the_way_out(written, name, text, message):
    with pytest.raises(InputError, match=message):
        plan(written(text, name))


def test_too_many_features_are_refused_before_parsing(crowd, written, monkeypatch):
    monkeypatch.setattr(limits, "FEATURES", 4)
    assert len(Reader().layer(written(crowd), "--people", POINTS)) == 4
    monkeypatch.setattr(limits, "FEATURES", 3)
    monkeypatch.setattr(geojson, "_parse", None)
    with pytest.raises(InputError, match="4 features is past the limit of 3"):
        Reader().layer(written(crowd), "--people", POINTS)
