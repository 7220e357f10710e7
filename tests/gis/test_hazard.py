"""Hazards, rasters and slopes on a map. The road runs 2 km east, out of a zone that ends at 1,000 m."""

import json
import math
import shlex

import geopandas
import maps
import numpy as np
import pytest
import rasterio
import shapely
from maps import LOCAL, box, cli, cli_json, counts, layer, raster, warned
from rasterio.warp import calculate_default_transform, reproject

import evac_sink
from evac_sink import InputError
from evac_sink.files import limits

ZONE = shapely.box(-500, -500, 1000, 500)
WET, DRY = [1200.0] * 11, [-1.0] * 11


def plan(people=((0, 0),), n=100, roads=None, **options):
    given = {
        "people": layer(list(people), n=n) if isinstance(people, list | tuple) else people,
        "population": "n",
    }
    usual = {"road_capacity": 1, "hazard": layer([ZONE]), "hazard_time": 1060, "shelters": 0}
    return evac_sink.locate(
        layer([[(0, 0), (2000, 0)]]) if roads is None else roads, **given | usual | options
    )


def caught(**options):
    return pytest.approx(counts(plan(**options), "caught")[0], abs=0.02)


def test_the_town_today():
    result = plan([(0, 0), (1500, 0), (1500, 5000)], [100, 30, 5])
    (scenario,), (way_out,) = result.summary["scenarios"], result.summary["exits"]
    assert (result.summary["unit"], result.summary["sinks"], result.summary["proven"]) == ("people", [], True)
    assert [scenario[key] for key in ("people", "already_safe", "left_out")] == [100, 35, 0]
    assert [scenario["caught"], scenario["cost"], scenario["clearance_s"]] == pytest.approx(
        [40, 40, 1100], abs=0.02
    )
    assert scenario["door_to_door"]["safe_share"] == pytest.approx(95 / 135, abs=1e-3)
    assert maps.local_xy(way_out) == pytest.approx((1000, 0), abs=0.02)
    assert str(result).startswith("Today 40 of the 100 people who must leave are caught.")
    person = result.people.iloc[0]
    assert (person["caught_at"], person["exit"], list(result.people["status"])[1]) == (
        "on the way",
        1,
        "already safe",
    )
    assert [person["caught"], person["needed_m_s"]] == pytest.approx([40, 1000 / 1060], rel=1e-3)
    assert person["spare_min"] == pytest.approx(-40 / 60, abs=1e-3)
    assert maps.local_xy({"lon": person["caught_lon"], "lat": person["caught_lat"]})[0] == pytest.approx(
        1000, abs=0.1
    )
    assert list(result.exits.iloc[0][["load", "closes_s", "saved_n"]]) == pytest.approx(
        [100, 1060, 60], abs=0.02
    )
    assert result.roads.sort_values("safety_s")[["safety_s", "hazard_s"]].fillna(
        -1
    ).round().to_numpy().tolist() == [[0, -1], [1000, 1060]]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"delay": 20}, 60),
        ({"departure": "0s=50%,40s=50%"}, 40),
        ({"departure": [(0, 0.25), ("2min", 0.75)]}, 75),
        ({"departure": "0s-200s"}, 70),
        ({"deadline": 1010}, 90),
        ({"hazard_time": None, "deadline": 1010}, 90),
        ({"objective": "aggregate"}, 40),
        ({"people": [(0, 30)]}, 70),
        ({"destination": "shelter", "existing": layer([(1500, 0)]), "site_capacity": 45}, 55),
        ({"closed": layer([(500, 0)])}, 100),
        (
            {
                "hazard": None,
                "hazard_time": None,
                "objective": "caught",
                "deadline": 560,
                "existing": layer([(500, 0)]),
            },
            40,
        ),
    ],
)
def test_who_is_caught(options, expected):
    assert caught(**options) == expected


def test_a_zone_with_no_clock_is_left_as_quickly_as_can_be():
    result = plan(hazard_time=None, delay=600, departure="5min=50%,10min=50%")
    (scenario,) = result.summary["scenarios"]
    assert (result.summary["objective"], scenario["caught"]) == ("aggregate", None)
    assert [scenario["clearance_s"], scenario["door_to_door"]["last_s"]] == pytest.approx(
        [1350, 2250], abs=0.02
    )


def test_people_are_caught_at_home_and_a_site_closes_at_its_own_time():
    zones = layer([ZONE, box(0, 60), box(100, 60)], arrival=["20min", "10s", "2min"])
    town = {
        "hazard": zones,
        "hazard_time": "arrival",
        "people": [(0, 60), (0, 0)],
        "n": [7, 100],
        "delay": 11,
    }
    assert list(plan(**town).people["caught_at"].fillna("")) == ["at home", ""]
    result = plan(**town, existing=layer([(100, 60)]))
    assert (counts(result, "caught"), result.people["caught_at"][1]) == ([107], "at the shelter")


def test_the_refuge_that_saves_the_most_is_chosen_and_harm_is_said_first(tmp_path):
    sites = layer([(100, 10), (900, 10)], name=["Near", "Far"])
    result = plan(sites=sites, shelters=1)
    assert "With a new refuge at Near, none are: 40 fewer." in str(result)
    assert result.summary["existing_only"]["scenarios"][0]["caught"] == pytest.approx(40, abs=0.02)
    small = plan(sites=sites, shelters=1, site_capacity=10)
    assert str(small).startswith("With a new refuge, more people are caught than today: 90 against 40")
    assert counts(plan(at=layer([(400, 0)]), site_capacity=70, shelters=None), "caught") == [
        pytest.approx(30)
    ]
    anywhere = plan(shelters=1)
    assert maps.local_xy(anywhere.summary["sinks"][0]) == pytest.approx((0, 0), abs=0.01)


def test_pieces_are_planned_together_and_the_cut_off_are_caught_or_get_the_refuge():
    town = {
        "roads": layer([[(0, 0), (2000, 0)], [(0, 300), (600, 300)]]),
        "people": [(0, 0), (0, 300)],
        "n": [10, 50],
    }
    today = plan(**town)
    assert (counts(today, "caught"), list(today.people["caught_at"].fillna(""))) == ([50], ["", "no way out"])
    assert warned(today, "no road to safe ground")
    assert counts(plan(**town, shelters=1), "caught") == [0]
    assert counts(plan(**town, objective="aggregate"), "cut_off") == [50]


@pytest.mark.parametrize(
    ("name", "row", "about", "options"),
    [
        ("t.tif", [1060] * 11 + DRY, {}, {"hazard_time": "seconds"}),
        ("t.asc", [1060] * 11 + DRY, {}, {"hazard_time": "seconds"}),
        ("t.tif", [1060 / 60] * 11 + [math.nan] * 11, {"nodata": None}, {"hazard_time": "minutes"}),
        (
            "t.tif",
            [100] * 11 + [255] * 11,
            {"dtype": "uint8", "nodata": 255, "scales": [10], "offsets": [60]},
            {"hazard_time": "seconds"},
        ),
        ("t.tif", [1060] * 11 + [0] * 11, {}, {"hazard_time": "seconds", "hazard_zero": "dry"}),
        ("t.tif", [2.0] * 11 + [0.3] * 11, {}, {"hazard_above": 0.5}),
    ],
)
def test_rasters_of_times_and_depths(tmp_path, name, row, about, options):
    assert caught(hazard=raster(tmp_path / name, row, **about), **options) == 40


def test_a_raster_in_another_crs(tmp_path):
    with rasterio.open(raster(tmp_path / "t.tif", [1060] * 550 + [-1] * 550, rows=200, cell_m=2)) as source:
        transform, width, height = calculate_default_transform(
            source.crs, 4326, source.width, source.height, *source.bounds
        )
        profile = source.profile | {
            "crs": "EPSG:4326",
            "transform": transform,
            "width": width,
            "height": height,
        }
        with rasterio.open(tmp_path / "degrees.tif", "w", **profile) as target:
            reproject(rasterio.band(source, 1), rasterio.band(target, 1))
    result = plan(hazard=tmp_path / "degrees.tif", hazard_time="seconds")
    assert counts(result, "caught") == [pytest.approx(40, abs=3)]


def test_the_earlier_time_holds_at_a_cut_and_closures_take_one_stretch(tmp_path):
    file = raster(tmp_path / "t.tif", [2000] * 4 + [330] + [2000] * 6 + DRY)
    assert caught(hazard=file, hazard_time="seconds") == 100  # They leave that cell after 400 s.
    result = plan([(0, 0), (500, 0)], [100, 9], hazard=file, hazard_time="seconds", closed=layer([(350, 0)]))
    assert warned(result, "closes 100 m of road") and counts(result, "caught") == [100]


def test_the_edge_of_the_data_and_small_dry_patches_are_not_safe(tmp_path):
    short = {"hazard": raster(tmp_path / "short.tif", [1060] * 8), "hazard_time": "seconds"}
    with pytest.raises(InputError, match="No road leads out"):
        plan(**short)
    assert warned(plan(**short, shelters=1), "beyond its edge")
    cells = np.tile([1060.0] * 22 + [-1] * 22, (20, 1))
    cells[10, 5] = -1
    holed = shapely.difference(ZONE, box(175, 0, 25))
    for hazard, time in ((raster(tmp_path / "t.tif", cells, cell_m=50), "seconds"), (layer([holed]), 1060)):
        assert caught(hazard=hazard, hazard_time=time) == 40
        assert caught(hazard=hazard, hazard_time=time, min_safe_area="0.1ha") == 0


def test_a_hairline_between_polygons_is_no_exit_and_safe_zones_can_be_dropped():
    parts = [
        shapely.box(-500, -500, 400, 500),
        shapely.box(400.05, -500, 1000, 500),
        shapely.box(1000, -500, 3000, 500),
    ]
    zones = layer(parts, kind=["wet", "wet", "safe"], time_min=[1060 / 60] * 2 + [None])
    assert caught(hazard=zones, hazard_where="kind=wet", hazard_time="time_min") == 40
    assert counts(plan([(0, 0), (1000.1, 0)], [100, 3]), "already_safe") == [3]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hazard": layer([box(0, 700)])}, "misses the roads"),
        ({"hazard": layer([box(0, 90_000)])}, "lies around .* misses the roads"),
        ({"hazard": layer([ZONE], t=[20]), "hazard_time": "t"}, "has no unit"),
        ({"hazard": layer([ZONE], t_s=[0]), "hazard_time": "t_s"}, "--hazard-zero"),
        ({"hazard": layer([ZONE], t_s=[1.7e9]), "hazard_time": "t_s"}, "weeks away"),
        ({"hazard": layer([ZONE, ZONE], t_s=[9, None]), "hazard_time": "t_s"}, "no time"),
        ({"hazard_above": 1}, "for rasters"),
        ({"people": [(1500, 0)]}, "Nobody stands in the zone"),
        ({"hazard": None}, "--hazard"),
        ({"hazard_time": None, "objective": "caught"}, "needs a clock"),
        ({"departure": "5min=25%,9min=25%"}, "add up to 50%"),
        ({"departure": "30min-10min"}, "earlier time first"),
    ],
)
def test_a_hazard_that_makes_no_sense_names_the_cause(options, message):
    with pytest.raises(InputError, match=message):
        plan(**options)


def test_doubtful_rasters_name_the_cause(tmp_path, monkeypatch):
    def refused(message, file, **options):
        with pytest.raises(InputError, match=message):
            plan(hazard=file, **{"hazard_time": "seconds"} | options)

    good = raster(tmp_path / "t.tif", WET + DRY)
    assert warned(plan(hazard=good, hazard_time="minutes"), "read in minutes")
    assert warned(
        plan(hazard=raster(tmp_path / "m.tif", [20] * 11 + DRY), hazard_time="seconds"), "within two minutes"
    )
    refused("--hazard-zero", raster(tmp_path / "zero.tif", WET + [0] * 11))
    refused("misses the roads", raster(tmp_path / "far.tif", WET, west=50_000))
    refused("misses the roads", raster(tmp_path / "near.tif", WET, west=2500))
    refused("declares no CRS", raster(tmp_path / "bare.tif", WET + DRY, crs=None))
    refused("2 bands", raster(tmp_path / "two.tif", [[WET + DRY]] * 2))
    refused("seconds, minutes or hours", good, hazard_time="arrival")
    refused("only local files", "/vsizip/t.zip/t.tif")
    for name in ("v.tif", "v.asc"):
        (tmp_path / name).write_text(f"<VRTDataset><SourceFilename>{good}</SourceFilename></VRTDataset>")
        refused("VRT", tmp_path / name)
    (tmp_path / "cut.tif").write_bytes(good.read_bytes()[:-400])
    refused("cut.tif cannot be read", tmp_path / "cut.tif")
    (tmp_path / "t.tif.msk").write_text("<VRTDataset/>")
    refused("points at other data", good)
    monkeypatch.setattr(limits, "RASTER_CELLS", 50)
    refused("past the limit", tmp_path / "zero.tif")


def test_only_the_window_of_a_huge_grid_is_read(tmp_path):
    profile = {"crs": LOCAL, "dtype": "int16", "nodata": -1, "tiled": True, "sparse_ok": True}
    transform = rasterio.Affine(100, 0, -2e6, 0, -100, 2e6 + 50)
    with rasterio.open(
        tmp_path / "nation.tif", "w", "GTiff", 40_000, 40_000, 1, transform=transform, **profile
    ) as file:
        file.write(np.full((9, 11), 1060, "int16"), 1, window=((19_996, 20_005), (19_999, 20_010)))
    assert caught(hazard=tmp_path / "nation.tif", hazard_time="seconds") == 40


def test_people_in_cells_are_all_accounted_for(tmp_path):
    cells = np.zeros((2, 41, 45))
    cells[:, 20, 1], cells[:, 20, 15], cells[0, 20, 5], cells[:, 20, 44] = [60, 5], [7, 8], -1, 999
    cells[:, 10, 0] = [3, 0]  # In the window's corner, past --max-distance.
    file = raster(tmp_path / "people.tif", cells, descriptions=["night", "day"])
    result = plan(file, population=None, hazard=layer([shapely.box(-500, -1500, 1000, 1500)]))
    assert [counts(result, key) for key in ("name", "people", "already_safe", "left_out")] == [
        ["night", "day"],
        [60, 5],
        [7, 8],
        [3, 0],
    ]
    assert counts(plan(file, population="2")) == counts(plan(f"{file}:day", population=None)) == [5]
    described = cli_json("inspect", file)["layers"][0]
    assert ([band["total"] for band in described["fields"]], described["raster"]["rows"]) == (
        [1069, 1012],
        41,
    )
    assert "a raster of 45 by 41 cells of 100 by 100 m" in cli("inspect", file).stdout


@pytest.mark.parametrize(("slope", "factor"), [(0.1, math.exp(0.35)), (-0.05, 1), (-0.3, math.exp(0.7))])
def test_slopes_slow_walkers_in_their_direction_of_travel(tmp_path, slope, factor):
    ground = raster(tmp_path / "dem.tif", 900 + slope * np.arange(-250, 2400, 100), west=-300)
    for lines in ([[(0, 0), (2000, 0)]], [[(2000, 0), (0, 0)]]):
        result = plan(roads=layer(lines), elevation=ground, road_capacity=1e6)
        assert counts(result, "clearance_s") == [pytest.approx(1000 * factor, rel=1e-4)]


def test_a_bridge_runs_straight_between_its_ends(tmp_path):
    valley = raster(tmp_path / "dem.tif", [50] * 6 + [0] * 4 + [50] * 16, west=-300)
    spans = [[(0, 0), (200, 0)], [(200, 0), (500, 0)], [(500, 0), (800, 0)], [(800, 0), (2000, 0)]]
    times = [
        counts(
            plan(roads=layer(spans, bridge=["no", word, word, "no"]), elevation=valley, road_capacity=1e6),
            "clearance_s",
        )[0]
        for word in ("yes", "no")
    ]
    assert times[0] == pytest.approx(1000, rel=1e-4) and times[1] > 1300


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".fgb", ".parquet", ".kml", ".csv", ".xlsx"])
def test_a_plan_with_no_shelter_is_written_and_old_exits_go(tmp_path, suffix):
    path = tmp_path / f"plan{suffix}"

    def exits():
        if suffix == ".gpkg":
            return len(geopandas.read_file(path, layer="exits"))
        return int((tmp_path / f"plan_exits{suffix}").exists())

    plan().to_file(path)
    assert exits() == (suffix != ".xlsx")
    maps.plan().to_file(path, overwrite=True)
    assert exits() == 0


def test_the_command_and_a_study_take_every_option(files):
    layer([ZONE]).to_file("zone.gpkg")
    layer([[(0, 0), (2000, 0)]]).to_file("road.gpkg")
    options = {"hazard": "zone.gpkg", "departure": "1min-3min", "people": "people.shp", "population": "night"}
    result = plan(roads="road.gpkg", **options)
    assert (
        cli_json(*shlex.split(result._inputs.options.command())[1:], "--report", "r.html", "--plot", "r.png")
        == result.summary
    )
    (files / "study.toml").write_text(
        "roads = 'road.gpkg'\npeople = 'people.shp'\npopulation = 'night'\nhazard = 'zone.gpkg'\n"
        "[vary]\nhazard_time = ['10min', '2h']\nshelters = [0, 1]\ndeparture = ['0s-2min']\n"
    )
    study = evac_sink.run_study("study.toml", "out")
    table = study.table.set_index(["hazard_time", "shelters"])
    assert (
        table.loc[("10min", 0), "caught"]
        > table.loc[("10min", 1), "caught"]
        >= table.loc[("2h", 0), "caught"]
        == 0
    )
    assert study.text.startswith("From 0 people are caught")
    assert json.loads(next((files / "out/runs").glob("*/plan.json")).read_text())["unit"] == "people"
