"""CSV, text and xlsx, and the numbers in them."""

import csv
import io
import math

import maps
import openpyxl
import pandas as pd
import pyogrio
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from maps import assert_same_answer, box, counts, layer, people, plan, warned

from evac_sink import InputError
from evac_sink.files.layer import POINTS
from evac_sink.files.numbers import COUNT, FLOW, SPEED, WIDTH, NumberError, parse_numbers
from evac_sink.files.read.reader import Reader

ROWS = [
    [round(r.geometry.x, 8), round(r.geometry.y, 8), r.night, r.day] for r in people(crs=4326).itertuples()
]
HEADER = ["lon", "lat", "night", "day"]


def text_of(rows, separator=",", newline="\n"):
    out = io.StringIO()
    csv.writer(out, delimiter=separator, lineterminator=newline).writerows(rows)
    return out.getvalue()


def read(tmp_path, text, **options):
    (tmp_path / "x.csv").write_text(text, "utf-8")
    return plan(people_layer=tmp_path / "x.csv", **options)


@pytest.mark.parametrize(
    ("cells", "quantity", "expected"),
    [
        (["10", " 2.5 ", "1e3", 7, None, "n/a"], COUNT, [10, 2.5, 1000, 7, math.nan, math.nan]),
        (["1,234", "1,5"], COUNT, [1.234, 1.5]),
        (["1,234", "1,234,567", "12,34,567"], COUNT, [1234, 1234567, 1234567]),
        (["1.234", "1.234,5", "1\u00a0234", "1'234", "\uff11\uff12"], COUNT, [1234, 1234.5, 1234, 1234, 12]),
        (["0.125", "1.250"], COUNT, [0.125, 1.25]),
        (["3 m", "2,5", "2.125", "10ft", "6'6\"", "2;3"], WIDTH, [3, 2.5, 2.125, 3.048, 1.9812, 2]),
        (["30 mph", "36 KM/H", "1.2"], SPEED, [13.4112, 10, 1.2]),
        (["DE:urban", "['2', '3']", [4, 5]], SPEED, [math.nan, 2, 4]),
        (["7200/h", "90 persons/min"], FLOW, [2, 1.5]),
    ],
)
def test_numbers(cells, quantity, expected):
    assert parse_numbers(cells, quantity).values.tolist() == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    "cells",
    [
        ["1.234"],
        ["1,5", "2.5"],
        ["inf"],
        ["1e999"],
        ["1_000"],
        ["1 2"],
        ["12,34,5"],
        ["<5"],
        ["5%"],
        ["3 m"],
        ["²"],
        ["no"],
        [10**400],
    ],
)
def test_doubtful_numbers_are_refused(cells):
    with pytest.raises(NumberError):
        parse_numbers(cells, COUNT)


@given(
    st.lists(st.integers(0, 10**9), min_size=1),
    st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("'", ".")]),
    st.integers(0, 3),
)
def test_a_formatted_number_is_read_back_or_refused_never_misread(numbers, marks, digits):
    values = [number / 10**digits for number in numbers]
    cells = [f"{value:,.{digits}f}".translate({ord(","): marks[0], ord("."): marks[1]}) for value in values]
    assert parse_numbers(cells, COUNT, marks[1]).values.tolist() == values
    try:
        unaided = parse_numbers(cells, COUNT).values.tolist()
    except NumberError as error:
        assert "--decimal" in error.reason
    else:
        assert unaided == values


@given(
    st.sampled_from([",", ";", "\t", "|"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.permutations(range(5)),
    st.lists(st.text('ab é,;"|\n', max_size=6), min_size=4, max_size=4),
    st.fixed_dictionaries(dict.fromkeys(["comma", "title", "blank", "total", "remark"], st.booleans())),
)
def test_any_usual_way_of_saving_reads_the_same(
    tmp_path_factory, separator, encoding, newline, order, names, has
):
    body = [
        [str(cell).replace(".", "," if has["comma"] else ".") for cell in row] + [f"x{name}x"]
        for row, name in zip(ROWS, names, strict=True)
    ]
    body[2:2] = [[""] * 5] * has["blank"]
    rows = [
        [row[i] for i in order]
        for row in [
            ["Longitude", " LAT ", "night", "day", "name"],
            *body,
            *[["", "", "1540", "2360", "Total"]] * has["total"],
        ]
    ]
    for row in rows:  # A record whose lines each look like a whole row is refused, as ditto marks would be.
        assume(sum(line.count(separator) == 4 for line in text_of([row], separator).splitlines()) < 2)
    rows = [
        *[["Population, 2026; estimate"], []] * has["title"],
        *rows,
        *[["Source: the county"]] * has["remark"],
    ]
    file = tmp_path_factory.mktemp("table") / "x.txt"
    file.write_bytes(text_of(rows, separator).replace("\n", newline).encode(encoding))
    table = Reader().layer(file, "--people", POINTS)
    found = [
        [point.x, point.y, *values]
        for point, *values in zip(
            table.shapes, *(table.numbers(name, COUNT, []) for name in ("night", "day")), strict=True
        )
    ]
    assert found == ROWS
    assert table.texts("name").tolist() == [f"x{name}x" for name in names]


def test_projected_and_wkt_tables(tmp_path):
    frame = people()
    metres = text_of(
        [
            ["Easting", "Northing", "night", "day"],
            *zip(frame.geometry.x.round(3), frame.geometry.y.round(3), frame.night, frame.day, strict=True),
        ],
        " ",
    )
    assert_same_answer(read(tmp_path, metres, crs=maps.UTM))
    with pytest.raises(InputError, match=r"declares no CRS.*--crs"):
        read(tmp_path, metres)
    assert_same_answer(read(tmp_path, people(crs=4326).to_csv()))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lon,lat,night,day\n24.9,60.1,1,234,5\n24.9,60.1,1,5\n", "row 2 has 5 values under 4 headings"),
        ("lon,lat,night,day\n24.9,60.1,1,5\n24.9,60.1,1,234,\n", "row 3 has 5 values"),
        ("lon,lat,night,day\n24.9,60.1,1,5\n24.9,60.1,1", "row 3 has 3 values"),
        ('lon,lat,night,day\n24.9,60.1,1,"5\n24.9,60.1,1,5\n', "row 2: its quotation marks"),
        ('lon,lat,night,day,name\n24.9,60.1,1,5,"\n24.9,60.1,1,5,"\n', "row 2: its quotation marks"),
        ("lon;lat;night;day\n24.9;60.1;1.234;5\n", "could be 1.234 or 1234.*--decimal"),
        ("lon,lat,night,day\n24.9,north,1,5\n", 'row 2: lat is "north"'),
        ("lon,lat,night,night,day\n24.9,60.1,1,2,5\n", 'no field "night".*column 3'),
        ("lon,lat,lat,night,day\n24.9,60.1,1,2,5\n", "several columns for one coordinate"),
        ("place,night,day\nhere,1,5\n", "no heading that gives a location"),
        ("WKT,night,day\nPOINT (1),1,5\n", "not WKT"),
        ("lon,lat,night,day\n", "no feature with a location"),
    ],
)
def test_ambiguous_tables_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_totals_are_skipped_but_rows_without_a_place_are_left_out(tmp_path):
    assert counts(read(tmp_path, text_of([HEADER, *ROWS, ["", "", 1540, 2360]])), "left_out") == [0, 0]
    assert counts(read(tmp_path, text_of([HEADER, *ROWS, ["TOTAL:", "", 1541, 2360]])), "left_out") == [0, 0]
    assert counts(read(tmp_path, text_of([HEADER, *ROWS, ["", "", 7, 8]])), "left_out") == [7, 8]
    gym = text_of([["name", *HEADER], *(["Total", *row] for row in ROWS)])
    assert counts(read(tmp_path, gym)) == [1540, 2360]


def test_a_row_of_units_is_no_record(tmp_path):
    result = read(tmp_path, text_of([HEADER, ["deg", "deg", "persons", "persons"], *ROWS]), population=1)
    assert (counts(result), counts(result, "left_out"), warned(result, "row 2 skipped")) == ([4], [0], True)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the method"])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_workbooks(tmp_path):
    file = workbook(
        tmp_path / "x.xlsx",
        counts=[["Estimate"], [], HEADER, *ROWS, ["Total", None, "=SUM(C4:C7)", "=SUM(D4:D7)"]],
    )
    result = plan(people_layer=file)
    assert_same_answer(result)
    assert warned(result, 'only "counts" is read')
    with pytest.raises(InputError, match=r"several layers.*a, b"):
        plan(people_layer=workbook(file, a=[HEADER, *ROWS], b=[HEADER, *ROWS]))
    with pytest.raises(InputError, match=r'row 2: night is "=1\+1"'):
        plan(people_layer=workbook(file, a=[HEADER, [*ROWS[0][:2], "=1+1", 3]]))


def test_census_tables_join_by_text_and_report_what_is_unmatched(tmp_path):
    blocks = layer([box(50, 0), box(250, 0), box(450, 0), box(600, 200)], GEOID=["007", "7", "NA", "0042"])
    table = tmp_path / "census.csv"
    table.write_text("Census 2020\ngeoid;night;day\n7;1;1\n007;20;1\nNA;300;1\n9;4000;1\nTotal;4321;4\n")
    result = plan(people_layer=blocks, table=table, table_key="GEOID")
    assert result.people.set_index("GEOID")["people_night"].to_dict() == {
        "007": 20,
        "7": 1,
        "NA": 300,
        "0042": 0,
        "9": 0,
    }
    assert (counts(result, "left_out"), warned(result, ": 0042."), warned(result, ": 9.")) == (
        [4000, 1],
        True,
        True,
    )
    stripped = plan(
        people_layer=blocks, table=pd.DataFrame({"id": [42], "night": [5], "day": [6]}), table_key="GEOID=id"
    )
    assert (counts(stripped), warned(stripped, "without leading zeros")) == ([5, 6], True)
    table.write_text("GEOID,night,day\n7,1,1\n7,2,2\n")
    with pytest.raises(InputError, match=r"row 3.*earlier row"):
        plan(people_layer=blocks, table=table, table_key="GEOID")


def test_the_word_total_alone_drops_no_record(tmp_path):
    by_sex = [[*HEADER, "sex"], *([*row, "Total"] for row in ROWS), ["", "", 500, 0, "Total"]]
    assert counts(read(tmp_path, text_of(by_sex)), "left_out") == [500, 0]
    named = [[*HEADER, "name"], *([*row, "home"] for row in ROWS)]
    assert counts(read(tmp_path, text_of([*named, [*ROWS[0][:2], 1540, 2360, "Total petrol"]]))) == [
        3080,
        4720,
    ]
    assert counts(
        read(tmp_path, text_of([*named[:3], ["", "", 1500, 160, "West total"], *named[3:]])), "left_out"
    ) == [0, 0]


def test_shapes_outrank_their_middles_and_may_name_their_crs(tmp_path):
    block = layer([box(300, 0, 200)], night=[800], day=[80])
    text = text_of([[*HEADER, "geom"], [*ROWS[0][:2], 800, 80, f"SRID={maps.UTM};{block.geometry[0].wkt}"]])
    assert_same_answer(read(tmp_path, text), plan(people_layer=block))


def test_a_cell_that_contradicts_the_given_decimal_mark_is_refused():
    with pytest.raises(InputError, match=r'"50\.5".*"1\.200"'):
        plan(people_layer=people(night=["1.200", "50.5", "0", "0"]), decimal=",")


@pytest.mark.parametrize("name", ["x.csv", "x.dbf", "x.parquet"])
def test_census_tables_come_in_other_forms(tmp_path, name):
    table = pd.DataFrame({"GEOID": ["007"], "night": [5], "day": [6]})
    (tmp_path / "x.csv").write_text("GEOID,night,day\nGeography,Estimate!!Total,Under 5 years\n007,5,6\n")
    table.to_parquet(tmp_path / "x.parquet")
    pyogrio.write_dataframe(table, tmp_path / "x.dbf", driver="ESRI Shapefile")
    result = plan(people_layer=layer([box(50, 0)], GEOID=["007"]), table=tmp_path / name, table_key="GEOID")
    assert counts(result) == [5, 6]
