"""The records in a file equal those read plus those named in a warning or refusal."""

import shutil
import sqlite3
import struct
import zipfile
from contextlib import closing
from pathlib import Path, PurePosixPath, PureWindowsPath

import pandas as pd
import pytest
from maps import assert_same_answer, box, counts, layer, people, plan, roads, save, warned

from evac_sink import InputError
from evac_sink.files import limits
from evac_sink.files.layer import LINES, POINTS, POLYGONS
from evac_sink.files.read import tables
from evac_sink.files.read.geopackage import sqlite_uri
from evac_sink.files.read.reader import Reader


def edited(path, change):
    data = bytearray(path.read_bytes())
    change(data, *struct.unpack_from("<HH", data, 8))
    path.write_bytes(data)


def test_deleted_dbf_rows_are_named(files):
    def delete_second(data, header_bytes, record_bytes):
        data[header_bytes + record_bytes] = ord("*")

    edited(files / "people.dbf", delete_second)
    result = plan(people_layer="people.shp")
    assert (counts(result), warned(result, "feature 1 skipped as marked deleted")) == ([1240, 2210], True)
    table = Reader().table("people.dbf", "night")
    assert (len(table), "feature 1 skipped" in table.notes[0]) == (3, True)


def test_a_dbf_table_of_another_length_than_it_states_is_refused(files):
    whole = (files / "people.dbf").read_bytes()
    for damaged in (whole[:-20], whole[:4] + struct.pack("<I", 3) + whole[8:]):
        (files / "people.dbf").write_bytes(damaged)
        with pytest.raises(InputError, match="cut off or damaged"):
            Reader().table("people.dbf", "night")


def test_shapes_beyond_an_older_index_and_table_are_noticed(files):
    save(people()[:3], files / "old.shp")
    for suffix in (".shx", ".dbf"):
        shutil.copy(f"old{suffix}", f"people{suffix}")
    with pytest.raises(InputError, match=r"4 shapes, but the \.dbf has 3 rows"):
        plan(people_layer="people.shp")


def test_lines_need_no_dbf_where_no_field_is_named(files):
    (files / "roads.dbf").unlink()
    result = plan("roads.shp", road_capacity=2)
    assert_same_answer(result, plan(road_capacity=2))
    assert warned(result, "roads.dbf is missing")


@pytest.mark.parametrize(
    ("encoding", "label", "option"),
    [("UTF-8", "UTF-8", None), ("UTF-8", None, None), ("cp932", "932", None), ("cp932", None, "cp932")],
)
def test_a_value_cut_in_a_letter_loses_only_that_letter(tmp_path, encoding, label, option):
    file = save(roads(name=["海岸通り", "山道", "本町"]), tmp_path / "x.shp", encoding=encoding)
    file.with_suffix(".cpg").write_text(label) if label else file.with_suffix(".cpg").unlink()
    dbf, whole = file.with_suffix(".dbf"), "海岸通り".encode(encoding)
    dbf.write_bytes(dbf.read_bytes().replace(whole, whole[:-1] + b" "))
    read = Reader(encoding=option).layer(file, "ROADS", LINES)
    assert read.texts("name").tolist() == ["海岸通", "山道", "本町"]
    assert "half a letter" in read.notes[0]


def test_a_last_accent_is_no_cut_letter(tmp_path):
    file = save(roads(name=["Café"] * 3), tmp_path / "x.shp", encoding="cp1252")
    file.with_suffix(".cpg").unlink()
    assert Reader().layer(file, "ROADS", LINES).texts("name")[0] == "Café"


@pytest.mark.parametrize(("encoding", "lon", "lat"), [("cp932", "経度", "緯度"), ("gbk", "经度", "纬度")])
def test_unlabelled_text_that_hides_a_name_points_to_the_option(tmp_path, encoding, lon, lat):
    shp = save(people().rename(columns={"night": "人口"}), tmp_path / "x.shp", encoding=encoding)
    shp.with_suffix(".cpg").unlink()
    for number, heading in enumerate((f"{lon},{lat}", "lon,lat")):
        (tmp_path / f"{number}.csv").write_text(f"{heading},人口\n24.9,60.1,1540\n", encoding)
    for file in (shp, tmp_path / "0.csv", tmp_path / "1.csv"):
        with pytest.raises(InputError, match="--encoding"):
            plan(people_layer=file, population="人口")
        assert counts(plan(people_layer=file, population="人口", encoding=encoding)) == [1540]


@pytest.mark.parametrize("stated", [2, 9])
def test_a_geopackages_stale_count_loses_nobody(tmp_path, stated):
    file = save(people(), tmp_path / "x.gpkg")
    with closing(sqlite3.connect(file)) as database, database:
        database.execute("UPDATE gpkg_ogr_contents SET feature_count = ?", (stated,))
    assert counts(plan(people_layer=file)) == [1540, 2360]


@pytest.mark.parametrize("how", ["plain", "no links", "through a link", "zipped"])
def test_edits_in_a_geopackages_log_count(tmp_path, monkeypatch, how):
    def denied(*arguments, **options):
        raise PermissionError

    file = given = save(people(), tmp_path / "x.gpkg", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("UPDATE x SET night = 2200 WHERE night = 1200")
        if how == "no links":
            monkeypatch.setattr(Path, "symlink_to", denied)
        elif how == "through a link":
            (given := tmp_path / "link.gpkg").symlink_to(file)
        elif how == "zipped":
            with zipfile.ZipFile(given := tmp_path / "x.zip", "w") as archive:
                for name in ("x.gpkg", "x.gpkg-wal"):
                    archive.write(tmp_path / name, name)
        assert counts(plan(people_layer=given)) == [2540, 2360]


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PureWindowsPath(r"\\server\gis\my town.gpkg"), "file:////server/gis/my%20town.gpkg"),
        (PureWindowsPath(r"C:\gis\a#1.gpkg"), "file:///C:/gis/a%231.gpkg"),
        (PurePosixPath("/gis/a?.gpkg"), "file:///gis/a%3F.gpkg"),
    ],
)
def test_sqlite_is_given_no_host(path, uri):
    assert sqlite_uri(path) == uri


def placemark(shape="<Point><coordinates>24.9, 60.1</coordinates></Point>"):
    return (
        f'<Placemark><ExtendedData><Data name="n"><value>7</value></Data></ExtendedData>{shape}</Placemark>'
    )


def from_kml(tmp_path, body):
    (tmp_path / "x.kml").write_text(f'<kml xmlns="http://www.opengis.net/kml/2.2">{body}</kml>')
    return plan(people_layer=tmp_path / "x.kml", population="n")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (placemark() * 2, "has 2 placemarks, but only 1"),
        (f"<Document>{placemark()}</Document>" * 2, "has 2 placemarks, but only 1"),
        (f"<Document><Group>{placemark()}</Group>{placemark()}</Document>", "has 2 placemarks, but only 1"),
        (placemark("<Point><coordinates>24.9 60.1</coordinates></Point>"), "placemark 1 .*not one position"),
        (placemark("<Point><coordinates>24,9,60,1</coordinates></Point>"), "not one position"),
        (placemark("<LineString><coordinates>1,2,0,3,4,0</coordinates></LineString>"), "not positions"),
        (placemark("<Point><coordinates>24.9,60.1</coordinates></Point>" * 2), "several shapes"),
        ("<NetworkLink><Link><href>other.kml</href></Link></NetworkLink>", "only links to other files"),
    ],
)
def test_kml_that_would_lose_a_placemark_is_refused(tmp_path, body, message):
    with pytest.raises(InputError, match=message):
        from_kml(tmp_path, body)


def test_a_kml_folder_of_addresses_is_left_out_not_lost(tmp_path):
    folders = (
        f"<Folder>{placemark()}</Folder><Folder>{placemark('<address>1 Main St</address>') * 2}</Folder>"
    )
    result = from_kml(tmp_path, f"<Document>{folders}<NetworkLink/></Document>")
    assert (counts(result), counts(result, "left_out"), warned(result, "not followed")) == ([7], [14], True)


def table(tmp_path, text, *kinds):
    (tmp_path / "x.csv").write_bytes(text.encode())
    return Reader().layer(tmp_path / "x.csv", "--people", *kinds or [POINTS])


@pytest.mark.parametrize(
    "shape",
    [
        "LINESTRING (1 1, 2 2)",
        "linestring z(1 1 0, 2 2 0)",
        "SRID=4326;LINESTRING (1 1, 2 2)",
        "GEOMETRYCOLLECTION (LINESTRING (1 1, 2 2))",
    ],
)
def test_a_row_with_a_shape_is_never_a_remark_or_a_total(tmp_path, shape):
    text = f'WKT,width,name\n"{shape}",,\n"{shape}",2,a\n"{shape}",3,b\n"{shape}",5,Total\n'
    assert table(tmp_path, text, LINES).fields.index.tolist() == [2, 3, 4, 5]


def test_an_open_ring_is_closed(tmp_path):
    assert table(tmp_path, 'WKT,n\n"POLYGON ((0 0, 2 0, 2 2, 0 2))",1\n', POLYGONS).shapes[0].area == 4


def test_every_skipped_row_is_counted(tmp_path):
    read = table(tmp_path, "Year,2026\nlon,lat,n\n1,2,3\nlon,lat,n\n4,5,6\n" + "See the notes\n" * 12)
    assert [note.partition(": ")[2] for note in read.notes] == [
        "row 1 skipped as being above the headings.",
        "rows 6, 7, 8, 9, 10, 11, 12, 13, 14, 15 and 2 more skipped as remarks.",
        "row 4 skipped as repeated headings.",
    ]


def test_a_table_pasted_with_its_code_fence_is_read(tmp_path):
    assert table(tmp_path, "```csv\nlon,lat,n\n1,2,3\n```\n").texts("n").tolist() == ["3"]


def test_a_sheet_sorted_with_its_headings_is_refused(tmp_path):
    with pytest.raises(InputError, match="row 1 has a location, but is above the headings in row 2"):
        table(tmp_path, "name,1.5,2.5,3\nname,lon,lat,n\nschool,4,5,6\n")


@pytest.mark.parametrize("end", ["\r", "\n", "\r\n"])
def test_too_many_rows_are_refused_before_splitting(tmp_path, monkeypatch, end):
    monkeypatch.setattr(limits, "FEATURES", 2)
    assert len(table(tmp_path, end.join(["lon,lat", "1,2", "3,4", ""]))) == 2
    monkeypatch.delattr(tables, "split_text")
    with pytest.raises(InputError, match="3 rows is past the limit of 2"):
        table(tmp_path, end.join(["lon,lat", "1,2", "3,4", "5,6"]))


@pytest.mark.parametrize(
    "text",
    [
        "id,night,day,\nGeography,Total,Total by day,\n1500000US0601,5,6,\n1500000US0602,50,60,\n",
        "id,night,day\n,夜間人口,昼間人口\n0601,5,6\n0602,50,60\n",
        "id,night,day\nId2,Estimate; Total,Under 5 years\n601,5,6\n602,50,60\n",
        "id,night,day\n860Z200US0601,5,6\n860Z200US0602,50,60\n",
    ],
)
def test_census_downloads_join_as_they_come(tmp_path, text):
    (tmp_path / "x.csv").write_text(text, "utf-8")
    blocks = layer([box(50, 0), box(250, 0)], self=["0601", "0602"])
    result = plan(people_layer=blocks, table=tmp_path / "x.csv", table_key="self=id")
    assert (counts(result), counts(result, "left_out")) == ([55, 66], [0, 0])


def test_a_prefix_that_tells_two_rows_apart_is_not_dropped():
    census = pd.DataFrame({"id": ["0500000US06037", "8600000US06037"], "night": 1, "day": 1})
    with pytest.raises(InputError, match="No id in"):
        plan(people_layer=layer([box(50, 0)], id=["06037"]), table=census, table_key="id")


def test_a_gazetteer_is_read(tmp_path):
    (point,) = table(tmp_path, "GEOID\tINTPTLAT\tINTPTLONG     \n06\t+37.5\t-122.25   \n").shapes
    assert (point.x, point.y) == (-122.25, 37.5)
