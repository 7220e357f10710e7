"""GIS files as planners have them, and the guards on what is opened."""

import json
import shutil
import struct
import zipfile

import maps
import numpy as np
import pandas as pd
import pyogrio
import pytest
from maps import assert_same_answer, counts, layer, people, plan, roads, save, warned

import evac_sink
from evac_sink import InputError
from evac_sink.files import limits

VRT = (
    '<OGRVRTDataSource><OGRVRTLayer name="roads"><SrcDataSource '
    'relativeToVRT="1">roads.shp</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>'
)


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def parts(folder, stem, prefix=""):
    return {prefix + file.name: file.read_bytes() for file in folder.glob(f"{stem}.*")}


@pytest.mark.parametrize("name", ["x.shp", "x.gpkg", "x.geojson", "x.fgb", "x.parquet", "x.gdb", "x.kml"])
def test_every_format_gives_the_same_answer(tmp_path, name):
    crs = 4326 if name.endswith(("json", "kml")) else maps.UTM
    driver = (
        {"driver": {"gdb": "OpenFileGDB", "kml": "LIBKML"}[name[2:]]} if name[2:] in ("gdb", "kml") else {}
    )
    crowd = people(crs=crs).astype({"night": float, "day": float})
    assert_same_answer(
        plan(save(roads(crs=crs), tmp_path / name, **driver), save(crowd, tmp_path / f"p{name}", **driver))
    )


def kml(folders):
    def placemark(row):
        points = " ".join(f"{x},{y},0" for x, y in row.geometry.coords)
        data = "".join(
            f'<Data name="{k}"><value>{v}</value></Data>'
            for k, v in row.drop("geometry").items()
            if k != "name"
        )
        kind = row.geometry.geom_type
        shape = f"<{kind}><coordinates>{points}</coordinates></{kind}>"
        return f"<Placemark><ExtendedData>{data}</ExtendedData>{shape}</Placemark>"

    # Each folder lies inside the one before.
    body = "".join(
        f"<Folder><name>{name}</name>{''.join(placemark(r) for _, r in frame.iterrows())}"
        for name, frame in folders.items()
    )
    body += "</Folder>" * len(folders)
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>'


def test_a_kmz_is_read_through_all_its_folders(tmp_path):
    lines, crowd = roads(crs=4326), people(crs=4326)
    file = zipped(
        tmp_path / "town.KMZ",
        {"doc.kml": kml({"a": lines[:1], "b": lines[1:], "c": crowd[:2], "d": crowd[2:]})},
    )
    result = plan(file, file)
    assert_same_answer(result)
    assert warned(result, "all these folders")
    assert counts(plan(file, f"{file}:c")) == [1500, 160]


def test_osm_ways_join_at_nodes_and_break_where_nodes_are_missing(tmp_path):
    import osmium

    places = layer(
        [(0, 0), (300, 0), (600, 0), (600, 300), (300, 400), (900, 300), (900, 600)], crs=4326
    ).get_coordinates()
    with osmium.SimpleWriter(str(tmp_path / "town.osm.pbf")) as writer:
        for number, location in enumerate(places.itertuples(index=False), start=1):
            writer.add_node(osmium.osm.mutable.Node(id=number, location=tuple(location)))
        ways = [
            ([1, 2, 3], {"highway": "primary", "width": "4 m"}),
            ([2, 5], {"waterway": "river"}),
            ([3, 4, 99, 5], {"highway": "path"}),
        ]
        for number, (nodes, tags) in enumerate(
            [*ways, ([4, 6, 7, 4], {"highway": "pedestrian", "area": "yes"})], start=1
        ):
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=nodes, tags=tags))
    result = plan(tmp_path / "town.osm.pbf", road_capacity=None, width="width")
    assert result.summary["network"]["length_m"] == pytest.approx(900 + 600 + 424.3, abs=0.2)
    assert result.roads.groupby("source_id")["cap_per_s"].first().to_dict() == {1: 5.2, 3: 2.6, 4: 2.6}
    assert warned(result, "lack some of their nodes")


def test_layers_are_chosen_by_geometry_or_by_name(tmp_path):
    file = tmp_path / "town.gpkg"
    save(people(), file, layer="homes")
    save(roads(), file, layer="streets")
    assert_same_answer(plan(file, file))
    save(people(), file, layer="jobs")
    with pytest.raises(InputError, match=r"several layers.*homes, jobs.*town\.gpkg:homes"):
        plan(file, file)
    assert_same_answer(plan(file, f"{file}:JOBS"))
    with pytest.raises(InputError, match=r'no layer "home".*"homes"'):
        plan(file, f"{file}:home")
    with pytest.raises(InputError, match="holds points, but ROADS needs lines"):
        plan(f"{file}:homes")


def test_zips_with_folders_and_clutter(files):
    clutter = {
        "__MACOSX/a/._roads.shp": "x",
        "a/readme.txt": "Made by the county.",
        "a/meta.json": '{"FeatureServer": 1}',
        "fields.csv": "geometry,line\nname,text",
        "notes.csv": "",
    }
    file = zipped(files / "Download.ZIP", parts(files, "roads", "a/") | parts(files, "people") | clutter)
    assert_same_answer(plan(file, file))
    two = zipped(files / "two.zip", parts(files, "roads", "old/") | parts(files, "roads"))
    with pytest.raises(InputError, match="several layers"):
        plan(two)
    assert_same_answer(plan(f"{two}:old/roads.shp"))


def test_odd_names_and_letter_case(files):
    folder = files / "new!v1;#2 é"
    folder.mkdir()
    for name, content in parts(files, "roads").items():
        (folder / {"roads.dbf": "ROADS.Dbf", "roads.prj": "roads.Prj"}.get(name, name)).write_bytes(content)
    assert_same_answer(plan(folder / "roads.shp"))


def test_a_missing_index_is_rebuilt_without_touching_the_folder(files):
    (files / "roads.shx").unlink()
    assert_same_answer(plan("roads.shp"))
    assert not (files / "roads.shx").exists()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda f: (f / "roads.dbf").unlink(), r'no field "capacity".*roads\.dbf is missing'),
        (lambda f: (f / "roads.prj").unlink(), "declares no CRS.*--crs"),
        (lambda f: (f / "roads.prj").write_text("PROJCS[oops"), "declares no CRS.*--crs"),
        (lambda f: (f / "roads.shp").write_bytes((f / "roads.shp").read_bytes()[:-40]), "cut off"),
        (lambda f: (f / "roads.dbf").write_bytes((f / "roads.dbf").read_bytes()[:-90]), "cut off"),
        (lambda f: shutil.copy(f / "people.dbf", f / "roads.dbf"), "3 shapes, but the .dbf has 4 rows"),
        (lambda f: (f / "roads.shp").write_bytes(b""), "is empty"),
    ],
)
def test_damaged_shapefiles_are_refused(files, damage, message):
    damage(files)
    with pytest.raises(InputError, match=message):
        plan("roads.shp")


@pytest.mark.parametrize("name", ["x.gpkg", "x.geojson", "x.fgb", "x.parquet", "x.kml"])
def test_other_cut_off_files_are_refused(tmp_path, name):
    file = save(roads(crs=4326), tmp_path / name, **{"driver": "LIBKML"} if "kml" in name else {})
    file.write_bytes(file.read_bytes()[: -20_000 if "gpkg" in name else -60])
    with pytest.raises(InputError, match=name):
        plan(file)


@pytest.mark.parametrize(
    ("written", "label", "name", "option"),
    [
        ("UTF-8", None, "Côte", None),
        ("cp1252", None, "Côte", None),
        ("cp1252", "UTF-8", "Côte", None),
        ("UTF-8", "1252", "Côte", None),
        ("cp932", None, "海岸", "cp932"),
        ("UTF-8", None, "Côte", "cp1251"),
    ],
)
def test_text_survives_missing_and_false_labels(tmp_path, written, label, name, option):
    file = save(roads(name=[name] * 3), tmp_path / "x.shp", encoding=written)
    file.with_suffix(".cpg").write_text(label) if label else file.with_suffix(".cpg").unlink()
    assert plan(file, encoding=option).summary["sinks"][0]["road"] == name


def test_wrong_crs_is_caught_with_the_likely_fix(files):
    def relabelled(frame, crs):
        return frame.set_crs(crs, allow_override=True)

    swapped = people(crs=4326)
    swapped = swapped.set_geometry(swapped.geometry.transform(lambda xy: xy[:, ::-1]))
    for road_layer, crowd, message in [
        (relabelled(roads(), 4326), people(), "cannot be in WGS 84.*--crs"),
        (relabelled(roads(crs=4326), maps.UTM), people(), "look like degrees.*--crs EPSG:4326"),
        (relabelled(roads(), 32634), people(), "km away.*Check the CRS"),
        (roads(), swapped, "look swapped"),
        (roads(), swapped.set_geometry(swapped.translate(0, 100)), "look swapped"),
    ]:
        with pytest.raises(InputError, match=message):
            plan(road_layer, crowd)
    assert_same_answer(plan(people_layer=relabelled(people(crs=4326), maps.UTM), crs=4326))
    (files / "metres.geojson").write_text(json.dumps(roads().__geo_interface__))
    assert_same_answer(plan("metres.geojson", people(crs=4326), crs=maps.UTM))


def test_a_one_point_line_is_skipped_not_fatal(files):
    collection = roads(crs=4326).__geo_interface__
    collection["features"].append(
        {
            "type": "Feature",
            "properties": {},
            "geometry": {"type": "LineString", "coordinates": [[24.9, 60.1]]},
        }
    )
    (files / "x.geojson").write_text(json.dumps(collection))
    result = plan("x.geojson")
    assert_same_answer(result)
    assert warned(result, "1 feature (3) skipped")


def test_field_names_are_matched_but_never_guessed():
    assert_same_answer(
        plan(
            people_layer=people().rename(columns={"night": " NIGHT", "day": "day_popula"}),
            population="night,day_population",
        )
    )
    with pytest.raises(InputError, match="could be the field 'population' or 'populati_1'"):
        plan(
            people_layer=people().rename(columns={"night": "population", "day": "populati_1"}),
            population="population_day",
        )
    with pytest.raises(InputError, match=r'no field "dya".*Did you mean "day"'):
        plan(population="night,dya")
    with pytest.raises(InputError, match=r"--population must name.*night, day"):
        plan(population=None)


def test_two_names_cut_to_the_same_field_are_refused():
    with pytest.raises(InputError, match="both"):
        plan(
            people_layer=people().rename(columns={"night": "population"}),
            population="population_night,population_day",
        )


def test_counts_as_text_and_empty_counts():
    result = plan(
        people_layer=people(night=["1 200", " 300", None, "40.0"], day=["10", "150", "700", "1,500.0"]),
        decimal=".",
    )
    assert_same_answer(result)
    assert warned(result, "night is empty in 1 feature (2)")


@pytest.mark.parametrize("value", [-9999, 3.4e38, "about forty", "inf", "2;3", True])
def test_impossible_counts_are_refused(value):
    with pytest.raises(InputError, match="feature 2: night is"):
        plan(people_layer=people(night=[1, 2, value, 4]))


def test_scenarios_from_several_files_and_constants(files):
    result = plan(people=["people.shp", layer([(100, 0)] * 3)], population="night,2", scale=[0.5, 10])
    assert (counts(result), len(result.people)) == ([770, 60], 7)
    assert counts(plan(people_layer=people().rename(columns={"day": "2030"}), population=[2030, 3])) == [
        2360,
        12,
    ]


def test_long_ids_keep_their_digits_beside_nulls(tmp_path):
    file = save(people(code=pd.array([2**60 + 1, None, 3, 4], dtype="Int64")), tmp_path / "x.gpkg")
    assert plan(people_layer=file).people["code"].tolist()[0] == 2**60 + 1


@pytest.mark.parametrize(
    "name",
    ["file:///roads.shp", "/vsizip/x.zip/roads.shp", "/vsimem/x.gpkg", "zip://x.zip", "GeoJSON:roads.shp"],
)
def test_only_plain_local_names_are_opened(files, name):
    zipped(files / "x.zip", parts(files, "roads"))
    with pytest.raises(InputError, match="local file"):
        plan(name)


@pytest.mark.parametrize(
    "name", ["x.vrt", "x.shp", "x.gpkg", "x.geojson", "x.kml", "x.fgb", "x.csv", "x.gdb"]
)
def test_a_vrt_is_refused_under_any_name(files, name):
    (files / name).write_text(VRT)
    for file in (name, zipped(files / "x.zip", {name.replace("gdb", "vrt"): VRT})):
        with pytest.raises(InputError, match="VRT"):
            plan(file)


def test_a_linked_crs_is_not_followed(files):
    collection = roads(crs=4326).__geo_interface__ | {
        "crs": {"type": "link", "properties": {"href": "roads.prj"}}
    }
    (files / "x.geojson").write_text(json.dumps(collection))
    with pytest.raises(InputError, match="CRS as a link"):
        plan("x.geojson")


@pytest.mark.parametrize("member", ["../escape.shp", "a/../../escape.shp", "..\\escape.shp"])
def test_archives_cannot_write_outside_their_folder(files, member):
    with pytest.raises(InputError, match="points outside"):
        plan(zipped(files / "x.zip", {member: "x"}))


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ("UNPACKED_BYTES", "bytes unpacked"),
        ("ARCHIVE_MEMBERS", "files in one"),
        ("FEATURES", "features"),
        ("SCENARIOS", "scenarios"),
        ("SPREAD_POINTS", "spread points"),
    ],
)
def test_limits_are_stated(files, monkeypatch, limit, words):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match=f"{words}.* past the limit of 1"):
        plan(zipped(files / "x.zip", parts(files, "roads")), layer([maps.box(0, 0, 200)], night=[1], day=[1]))


def test_locate_changes_no_input_frame():
    streets, crowd = roads(), people(night=["1200", "300", "", "40"])
    before = streets.copy(), crowd.copy()
    evac_sink.locate(streets, people=crowd, population="night")
    assert (streets.equals(before[0]), crowd.equals(before[1])) == (True, True)


def test_doubtful_input_is_warned_of():
    assert warned(plan(population="night,2031"), 'no field "2031", so each feature is taken to hold 2031')
    assert warned(plan(population="night,1"), "is taken to hold 1 person.")
    assert warned(plan(people_layer=people(night=[1, 99999, 1, 1])), "marks a missing value")
    assert warned(plan(crs=32634), "--crs is not used")


def test_a_comma_in_a_number_field_is_not_cut_off(files):
    damaged = (
        (files / "roads.dbf")
        .read_bytes()
        .replace(b" 2.6", b" 2,6")
        .replace(b" 1.3", b" 1,3")
        .replace(b" 3.9", b" 3,9")
    )
    (files / "roads.dbf").write_bytes(damaged)
    assert_same_answer(plan("roads.shp"))
    assert (files / "roads.dbf").read_bytes() == damaged


def test_curves_and_measures_are_read_as_flat_lines(tmp_path):
    x, y = roads().geometry[0].coords[0]
    half_circle = struct.pack("<BII6d", 1, 8, 3, x, y, x + 300, y + 300, x + 600, y)
    file = tmp_path / "curved.gpkg"
    pyogrio.raw.write(
        file, np.array([half_circle], dtype=object), [], [], geometry_type="Unknown", crs=f"EPSG:{maps.UTM}"
    )
    assert plan(file, road_capacity=2).summary["network"]["length_m"] == pytest.approx(300 * np.pi, rel=1e-3)
    measured = [
        f"LINESTRING M ({', '.join(f'{x} {y} {m}' for m, (x, y) in enumerate(line.coords))})"
        for line in roads().geometry
    ]
    roads().drop(columns="geometry").assign(WKT=measured).to_csv(tmp_path / "measured.csv")
    assert_same_answer(plan(tmp_path / "measured.csv", crs=maps.UTM))
