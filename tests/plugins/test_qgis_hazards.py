"""Hazards, scenarios from several layers, ranges and the styled results, in a real QGIS."""

import json
from pathlib import Path

import geopandas
import maps
import matplotlib.image
import numpy as np
import pytest
import rasterio
import rasters
from maps import EXAMPLES, box, counts, layer, plan, save

import evac_sink

ROADS, PEOPLE, WAVE, TERRAIN, SCHOOLS = (
    EXAMPLES / name for name in ("roads.shp", "people.shp", "wave.tif", "terrain.tif", "schools.geojson")
)
TOWN = {"ROADS": ROADS, "PEOPLE": PEOPLE, "POPULATION": ["night", "summer"]}
TOWN |= {"HAZARD": WAVE, "HAZARD_CELLS": 2, "DEPARTURE": "3min-13min"}
ROAD = {
    "ROADS": "roads.shp",
    "PEOPLE": "people.shp",
    "POPULATION": ["night", "day"],
    "CAPACITY_FIELD": "capacity",
}
#: Real towns, which are no part of the project; see docs/performance.md.
DATA = maps.ROOT.parent / "shared/data"


def town(**options):
    given = {"people": PEOPLE, "population": "night,summer", "departure": "3min-13min"}
    return evac_sink.locate(ROADS, **given | {"hazard": WAVE, "hazard_time": "minutes"} | options)


def caught(result):
    return pytest.approx(max(counts(result, "caught")))


def like_the_wave(name, *bands, **changes):
    with (
        rasterio.open(WAVE) as wave,
        rasterio.open(name, "w", **wave.profile | {"count": len(bands)} | changes) as new,
    ):
        new.write(np.array(bands))


def minutes():
    with rasterio.open(WAVE) as wave:
        return wave.read(1, masked=True)


def test_who_is_at_risk_from_the_dialog(desktop):
    found = desktop("dialog", "risk", TOWN | {"ELEVATION": TERRAIN})
    expected = town(shelters=0, elevation=TERRAIN)
    results, layers = found["results"], found["layers"]
    assert results["CAUGHT_TODAY"] == results["CAUGHT"] == caught(expected) != caught(town(shelters=0))
    assert results["LEFT_OUT"] == 0
    assert list(layers) == ["EXITS", "ROADS_OUT", "PEOPLE_OUT", "DISTRICTS"]
    assert layers["PEOPLE_OUT"]["some are caught"] == (expected.people["caught"] > 0).sum()
    assert sum("min to safety" in label for label in layers["ROADS_OUT"]) == 5
    assert [label for legend in layers.values() for label in legend if not label or "&" in label] == []
    assert f"{results['CAUGHT']:,.0f}" in Path(results["REPORT"]).read_text("utf-8")


@pytest.mark.skipif(not (DATA / "wave-cases.json").exists(), reason="Seaside's data is absent")
def test_seaside_today(desktop):
    layers = [DATA / "seaside-or/residents_by_block.shp", DATA / "seaside-or/population_distribution.shp"]
    inputs = {"ROADS": DATA / "seaside-or/road_network.shp", "CAPACITY": 2.6, "SPEED": 0.91, "DELAY": 15}
    inputs |= {"PEOPLE_LAYERS": layers, "PEOPLE_COUNTS": "residents,1", "PEOPLE_OUT": "who.gpkg"}
    (found,) = desktop(
        "script", ["risk", inputs | {"HAZARD": DATA / "seaside-wave/arrival_s.tif", "HAZARD_CELLS": 1}]
    )
    (case,) = (c for c in json.loads((DATA / "wave-cases.json").read_text()) if c["name"] == "wave-today")
    totals = geopandas.read_file("who.gpkg")[["caught_residents", "caught_population_distribution"]].sum()
    assert totals.tolist() == pytest.approx(case["answer"]["caught"], abs=0.5)
    assert found["CAUGHT_TODAY"] == pytest.approx(totals.max())


def test_the_fewest_shelters_from_the_dialog(desktop):
    found, expected = desktop("dialog", "locate", TOWN | {"MOST_SHELTERS": 2, "UNTIL": 80}), town(shelters=1)
    results, layers = found["results"], found["layers"]
    assert (results["NEW_SHELTERS"], results["CAUGHT"]) == (1, caught(expected))
    assert results["CAUGHT_TODAY"] == caught(town(shelters=0))
    assert "1 (recommended)" in found["log"]
    assert list(layers) == ["SINKS", "EXITS", "CANDIDATES", "ROADS_OUT", "PEOPLE_OUT", "DISTRICTS"]
    assert {label.split()[-1] for label in layers["CANDIDATES"]} <= {"people", "rated"}


def test_your_shelters_are_scored_beside_a_range(desktop, files):
    save(geopandas.read_file(SCHOOLS)[:1], files / "mine.gpkg")
    more = {"AT": "mine.gpkg", "MOST_SHELTERS": 2, "REPORT": "mine.html", "COUNTS_REPORT": "counts.html"}
    (found,) = desktop("script", ["evaluate", TOWN | more])
    assert (found["NEW_SHELTERS"], found["CAUGHT"]) == (1, caught(town(at="mine.gpkg")))
    assert "--at" in (files / "mine.html").read_text("utf-8")
    assert "--shelters 0-2" in (files / "counts.html").read_text("utf-8")


def test_guided_routes_give_signs_and_a_later_plan_clears_them(desktop):
    inputs = TOWN | {"CAPACITY": 0.5, "TIME_LIMIT": 4, "SIGNS": "signs.gpkg"}
    (guided,) = desktop("script", ["risk", inputs | {"ROUTES": 1}])
    assert guided["CAUGHT"] + 1 < guided["CAUGHT_TODAY"] == caught(town(shelters=0, road_capacity=0.5))
    assert len(geopandas.read_file("signs.gpkg")) > 0
    desktop("script", ["risk", inputs])
    assert len(geopandas.read_file("signs.gpkg")) == 0


def test_hazards_of_areas_and_of_depths(desktop, files):
    zones = layer([box(0, 0, 500), box(600, 300, 50)], zone=["A", "X"], arrival_min=[6, 1])
    save(zones, files / "zones.gpkg")
    save(layer([(100, 0)], floor=[93]), files / "hall.gpkg")
    like_the_wave("depths.tif", np.zeros(minutes().shape), 30 - minutes().filled(30))
    areas = ROAD | {"HAZARD": "zones.gpkg", "HAZARD_WHERE": "zone=A"}
    depths = {
        "HAZARD": "depths.tif",
        "HAZARD_CELLS": 0,
        "HAZARD_BAND": 2,
        "HAZARD_ABOVE": 13,
        "HAZARD_TIME": 12,
    }
    by_field, hall, deadline, deep, no_clock, by_time = desktop(
        "script",
        ["risk", areas | {"HAZARD_FIELD": "arrival_min"}],
        ["risk", areas | {"HAZARD_TIME": 9, "EXISTING": "hall.gpkg", "SITE_AREA": "floor", "DESTINATION": 1}],
        ["risk", areas | {"DEADLINE": 6}],
        ["risk", TOWN | depths],
        ["risk", areas],
        ["locate", areas | {"HAZARD_TIME": 6, "OBJECTIVE": 0}],
    )
    today = caught(plan(hazard=zones[:1], hazard_time=360, shelters=0))
    assert [by_field["CAUGHT"], deadline["CAUGHT"], by_time["CAUGHT_TODAY"]] == [today] * 3 != [0] * 3
    assert hall["CAUGHT"] == pytest.approx(1500 - 100)  # By night, 1,500 are in the zone.
    assert deep["CAUGHT"] == caught(town(hazard="depths.tif:2", hazard_above=13, hazard_time=720, shelters=0))
    assert no_clock["CAUGHT_TODAY"] is None
    assert "who is caught is not counted" in no_clock["warnings"][-1]
    assert "judged by time" in by_time["warnings"][-1]


def test_a_town_with_no_way_out_still_gets_its_plan(desktop, files):
    save(layer([box(0, 0, 5000)]), files / "everywhere.gpkg")
    (found,) = desktop("script", ["locate", ROAD | {"HAZARD": "everywhere.gpkg", "HAZARD_TIME": 5}])
    assert found["CAUGHT"] == caught(plan(hazard="everywhere.gpkg", hazard_time=300))
    assert found["CAUGHT_TODAY"] is None


def test_scenarios_from_areas_points_and_the_bands_of_a_raster(desktop, files):
    blocks = geopandas.read_file(PEOPLE)
    save(blocks.set_geometry(blocks.centroid), files / "visitors.gpkg")
    wet = 1.0 * ~minutes().mask
    wet[np.indices(wet.shape).sum(axis=0) % 12 > 0] = 0  # Thousands of cells would only take longer.
    like_the_wave("crowd.tif", wet, 3 * wet)
    more = {"POPULATION": ["night"], "PEOPLE_LAYERS": ["crowd.tif", "visitors.gpkg"], "PEOPLE_COUNTS": "20"}
    mixed = desktop("dialog", "risk", TOWN | more)
    sources = [PEOPLE, "crowd.tif", "crowd.tif", "visitors.gpkg"]
    expected = town(people=sources, population="night,1,2,20", shelters=0)
    assert mixed["results"]["CAUGHT"] == caught(expected)
    legend = mixed["layers"]["PEOPLE_OUT"]
    assert sum(legend.values()) == len(expected.people)
    assert legend["some are caught"] == (expected.people["caught"] > 0).sum()
    (alone,) = desktop(
        "script", ["risk", TOWN | {"PEOPLE": None, "POPULATION": None, "PEOPLE_LAYERS": ["crowd.tif"]}]
    )
    assert alone["CAUGHT"] == caught(town(people="crowd.tif", population=(), shelters=0))


def test_a_raster_is_read_as_qgis_shows_it(desktop):
    like_the_wave("zeros.tif", minutes().filled(0), nodata=None)
    like_the_wave("scaled.tif", (2 * (minutes() - 1)).filled(999), nodata=999)
    with rasterio.open("scaled.tif", "r+") as scaled:
        scaled.scales, scaled.offsets = [0.5], [1]
    found = desktop("edited_rasters", TOWN)
    assert "too large to copy" in found.pop("huge.vrt")["error"]
    assert "is not a raster file" in found.pop("tiles")["error"]
    assert {name: one.get("CAUGHT", one) for name, one in found.items()} == dict.fromkeys(
        found, caught(town(shelters=0))
    )
    assert "additional NoData" in found["zeros.tif"]["warnings"][0]


def test_inputs_that_do_not_fit_together_are_refused_by_their_labels(desktop):
    like_the_wave("two.tif", minutes(), minutes())
    cases = {
        'Choose "People"': {"PEOPLE": None, "POPULATION": None},
        "go together": {"POPULATION": None},
        "features: 1, not 0": {"PEOPLE_LAYERS": [PEOPLE]},
        "features: 1, not 2": {"PEOPLE_LAYERS": [PEOPLE, WAVE], "PEOPLE_COUNTS": "day,1"},
        "PEOPLE_LAYERS": {"PEOPLE_LAYERS": [PEOPLE, "gone.shp"], "PEOPLE_COUNTS": "day"},
        'minutes until it arrives" set the same thing': {"HAZARD_TIME": 20},
        "has 2 bands": {"HAZARD": "two.tif"},
        'needs a raster in "Terrain"': {"ELEVATION_BAND": 1},
        "gone.tif": {"ELEVATION": "gone.tif"},
        "give a duration with its unit": {"DEPARTURE": "15"},
    }
    found = desktop("script", *(["risk", TOWN | inputs] for inputs in cases.values()))
    assert [
        (words, one) for words, one in zip(cases, found, strict=True) if words not in one.get("error", "")
    ] == []


def test_a_geopackage_opens_styled_and_its_arrows_point_along_their_bearing(desktop):
    result = town(shelters=0, road_capacity=0.5, routes="guided", time_limit=4)
    result.signs.loc[0, ["action", "bearing"]] = ["follow", 120.0]
    result.to_file("guided.gpkg")
    legends = desktop("drawn", "guided.gpkg", "signs", "exits", "districts", "roads", "people")
    assert [label for legend in legends.values() for label in legend if not label or "&" in label] == []
    down, right = (
        np.argwhere(matplotlib.image.imread("signs.png")[..., :3].min(axis=2) < 0.5).mean(axis=0) - 99.5
    )
    assert np.degrees(np.arctan2(right, -down)) == pytest.approx(120, abs=5)


@pytest.mark.parametrize(("objective", "unit"), [("aggregate", "person-hours"), ("clearance", "min")])
def test_sites_are_labelled_in_the_objectives_unit(files, objective, unit):
    plan(objective=objective).to_file("plan.gpkg")
    styles = geopandas.read_file("plan.gpkg", layer="layer_styles").set_index("f_table_name")["styleQML"]
    assert f' {unit}"' in styles["candidates"]


def test_frames_tiles_masks_and_units(desktop, files):
    depths = [rasters.frame(time_s) for time_s in range(0, 1200, 20)]
    run = [rasters.write(files / f"run/{20 * at}.asc", values) for at, values in enumerate(depths)]
    rasters.netcdf(files / "run.nc", range(0, 1200, 20), "seconds", depth=depths, bed=depths[0])
    rasters.write(files / "bands.tif", depths)
    rasters.zipped(
        files / "one.zip", rasters.write(files / "mask.tif", np.nan_to_num(rasters.SECONDS, nan=9999))
    )
    for first in (0, 22):
        rasters.write(files / f"tile{first}.tif", rasters.SECONDS[:, first : first + 22], rasters.grid(first))
    rasters.write(files / "flat_ft.tif", 0 * depths[0])
    town = {"ROADS": save(rasters.ROAD, files / "r.gpkg"), "PEOPLE": save(rasters.PEOPLE, files / "p.gpkg")}
    town |= {"POPULATION": ["n"], "CAPACITY": 1}
    ground = {"ELEVATION_FILES": "flat_ft.tif", "RASTER_UNIT": "ft"}
    found = desktop(
        "script",
        ["risk", town | {"HAZARD_FILES": str(run[0].parent), "HAZARD_FRAMES": "seconds"}],
        ["risk", town | {"HAZARD_FILES": "tile0.tif\ntile22.tif", "HAZARD_CELLS": 1} | ground],
        ["risk", town],
    )
    assert "or give its files" in found.pop()["error"]
    layers = [
        (f'NETCDF:"{files}/run.nc":depth', {}),
        ("bands.tif", {"HAZARD_FRAMES": "20s"}),
        (f"/vsizip/{files}/one.zip/mask.tif", {"HAZARD_CELLS": 1, "NODATA": "9999"}),
    ]
    found += desktop("raster_layers", town, layers)
    assert [own.get("CAUGHT", own) for own in found] == pytest.approx([40] * 5, abs=0.5)


def test_futures_and_a_budget_from_the_dialog(desktop):
    towers, bridge, paths = (EXAMPLES / f"{name}.geojson" for name in ("towers", "bridge", "paths"))
    like_the_wave("sooner.tif", (minutes() - 2).filled(-1), nodata=-1)
    unknowns = {
        "OTHER_DEPARTURES": "8min",
        "OTHER_HAZARDS": [Path("sooner.tif").absolute()],
        "MAY_FALL": bridge,
    }
    prices = {"BUDGET": "4M", "SITES": towers, "SITE_PRICE": "price", "ROAD_PRICE": "price"}
    works = {"RETROFIT": bridge, "NEW_ROADS": paths, "SCENARIO_NAMES": "asleep,beach"}
    found = desktop(
        "dialog", "locate", TOWN | unknowns | prices | works | {"MIXED_SPEEDS": "0.7=30%,1.2=70%"}
    )
    options = {"speed": "0.7=30%,1.2=70%", "scenario_names": "asleep,beach"}
    expected = town(
        what_if={"departure": ["8min"], "hazard": ["sooner.tif"], "closed": [bridge]},
        **{"budget": "4M", "sites": towers, "site_price": "price", "road_price": "price"} | options,
        retrofit=bridge,
        new_roads=paths,
    )
    results, layers, chosen = found["results"], found["layers"], expected.improvements["chosen"].sum()
    assert results["MAX_REGRET"] == pytest.approx(expected.summary["max_regret"])
    assert results["CAUGHT"] == caught(expected)
    assert results["CAUGHT_TODAY"] == caught(town(shelters=0, **options))
    assert (
        "which of 8 futures" in results["SUMMARY"] and "first future, and others may be worse" in found["log"]
    )
    assert all(words in found["log"] for words in ("What to buy", "Futures, worst first"))
    assert layers["RETROFITS"] == {"not chosen": 1}
    assert layers["NEW_ROADS_OUT"]["to build"] == chosen > 0
    assert list(layers).index("NEW_ROADS_OUT") < list(layers).index("ROADS_OUT")


def test_other_speeds_any_one_bridge_and_a_plan_of_your_own(desktop, files):
    bridges = save(layer([(200, 0), (500, 0)], name=["West", "East"], cost=[1, 2]), files / "bridges.gpkg")
    save(layer([(600, 300)]), files / "hall.gpkg")
    given = ROAD | {
        "DEADLINE": 20,
        "OBJECTIVE": 2,
        "MAY_FALL": bridges,
        "FALLING": 1,
        "OTHER_SPEEDS": "0.5,2",
    }
    budget = {"BUDGET": "9", "SITE_PRICE": "4", "RETROFIT": bridges, "ROAD_PRICE": "cost", "BUILT": "East"}
    scored, refused = desktop(
        "script",
        ["evaluate", given | budget | {"AT": "hall.gpkg", "WHAT_IF": "scale=2"}],
        ["locate", given | {"WHAT_IF": "shelters=2"}],
    )
    assert "which of 18 futures" in scored["SUMMARY"] and "a retrofit (East)" in scored["SUMMARY"]
    assert "is a choice, and no unknown" in refused["error"]
