"""Masks, plateaus and units that a raster does not declare; and contours."""

import shlex

import numpy as np
import pytest
import shapely
from maps import cli, cli_json, counts, save, warned
from rasters import DEPTHS_M, PEOPLE, ROAD, SECONDS, UTM, caught, drawn, grid, plan, refused, write

TIMES, DEPTHS = {"hazard_time": "seconds"}, {"hazard_time": 1060}
DRY, COLUMN = np.isnan(SECONDS), np.tile(np.arange(44), (11, 1))
HOMES = np.where((COLUMN == 2) & (np.arange(11)[:, None] == 5), 100.0, 0)


@pytest.fixture
def wave(tmp_path):
    return write(tmp_path / "wave.tif", SECONDS)


@pytest.mark.parametrize("mask", [-1, -9999, -32768, -3.4e38])
def test_a_negative_mask_is_nodata_with_a_warning(tmp_path, wave, mask):
    for result in (
        plan(write(tmp_path / "t.tif", np.where(DRY, mask, SECONDS)), **TIMES),
        plan(write(tmp_path / "d.tif", np.where(DRY, mask, DEPTHS_M)), **DEPTHS),
        plan(wave, people=write(tmp_path / "p.tif", np.where(DRY, mask, HOMES)), population=None, **TIMES),
    ):
        assert warned(result, f"{mask:.7g} is taken for NoData, in 242 cells")
        assert counts(result) == [100] and result.summary["exits"][0]["closes_s"] == 1060


def test_ground_below_the_sea_is_no_mask_but_a_void_is(tmp_path, wave):
    def slope(values):
        return plan(wave, elevation=write(tmp_path / "z.tif", values), **TIMES)

    assert not warned(slope(5.0 * COLUMN - 99), "NoData")
    void = slope(np.where(COLUMN == 9, -99, 0 * COLUMN))
    assert warned(void, "-99 is taken for NoData") and counts(void, "mean_s") == pytest.approx(
        [1050], rel=1e-3
    )


def test_many_negative_times_may_be_before_the_alarm(tmp_path):
    file = write(tmp_path / "t.tif", SECONDS - 750)
    refused("many values below 0", file, **TIMES)
    assert caught(file, nodata="none", hazard_zero="wet", **TIMES) == 100


@pytest.mark.parametrize(
    ("values", "mask", "declared", "options"),
    [
        (SECONDS, 9999, 9999, TIMES),
        (SECONDS, 65535, "65535", TIMES),
        (SECONDS, 3.4028235e38, "3.4e38", TIMES),
        (SECONDS, 1200, "hazard=1200", TIMES),
        (DEPTHS_M, 255, 255, DEPTHS),
        (DEPTHS_M, 10001.4, 10001.4, DEPTHS),
        (DEPTHS_M, 9999 + COLUMN / 10, "9000..", DEPTHS),
        (DEPTHS_M, 0.0004, 0.0004, DEPTHS),
    ],
)
def test_a_value_that_could_be_real_is_dried_only_by_the_user(tmp_path, values, mask, declared, options):
    file = write(tmp_path / "run.tif", np.where(DRY, mask, values))
    refused(
        f"run.tif: .*{np.min(mask[DRY]) if np.ndim(mask) else mask:.7g}.*NoData.*--nodata".replace("+", "."),
        file,
        **options,
    )
    assert caught(file, nodata=declared, **options) == 40
    assert warned(plan(file, nodata="none", shelters=1, **options), "No road leads out")


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (np.where(DRY, 0, 255), DEPTHS),
        (np.where(DRY, np.nan, 1060), TIMES),
        (np.where(DRY, np.nan, np.where(COLUMN < 3, 700, 1060)), TIMES),
        (np.where(DRY, 1, 2 + COLUMN // 6), DEPTHS | {"hazard_above": 1}),
        (np.where(DRY, 0, np.minimum(DEPTHS_M, 2.3)), DEPTHS),
    ],
)
def test_classed_maps_have_true_plateaus(tmp_path, values, options):
    result = plan(write(tmp_path / "classes.tif", values), **options)
    assert counts(result, "caught") == pytest.approx([40], abs=0.5) and not warned(result, "NoData")


def test_a_classed_map_with_no_dry_cell_is_read(tmp_path):
    classes = write(tmp_path / "classes.tif", np.minimum(1 + COLUMN // 4, 6))
    assert warned(plan(classes, shelters=1, **DEPTHS), "No road leads out")


def test_a_film_beside_some_dry_cells_gets_a_warning(tmp_path):
    file = write(tmp_path / "d.tif", np.where(DRY, 0.0004 * (COLUMN < 40), DEPTHS_M))
    assert warned(plan(file, **DEPTHS), "give --hazard-above 0.0004")


def test_a_mask_among_people_is_no_crowd(tmp_path, wave):
    given = {"people": write(tmp_path / "p.tif", np.where(COLUMN == 9, 65535, HOMES)), "population": None}
    refused("65535.*NoData", wave, **given, **TIMES)
    assert counts(plan(wave, nodata=65535, **given, **TIMES)) == [100]


def test_nodata_leaves_other_rasters_real_values_alone(tmp_path):
    file = write(tmp_path / "t.tif", np.where(DRY, 1200, SECONDS))
    people = write(tmp_path / "p.tif", 12 * HOMES + np.roll(20 * HOMES, 1, axis=1))
    result = plan(file, people=people, population=None, nodata=[1200, 7], **TIMES)
    assert counts(result) == [3200] and warned(result, "--nodata 7 applies to no raster")
    refused("one number", file, nodata="0,5", **TIMES)


@pytest.mark.parametrize(
    "about",
    [
        {},
        {"dtype": "float64"},
        {"dtype": "int16", "scales": [0.1]},
        {"dtype": "uint8", "scales": [np.float32(0.1)]},
    ],
)
def test_a_threshold_is_compared_in_the_cells_own_precision(tmp_path, about):
    values = np.where(DRY, 3, 4) if "scales" in about else np.where(DRY, np.float32(0.3), 0.3001)
    assert caught(write(tmp_path / "d.tif", values, **about), hazard_above=0.3, **DEPTHS) == 40


def test_an_alpha_band_is_a_mask(tmp_path, wave):
    alpha = {"creation": {"alpha": "YES"}}
    assert (
        caught(write(tmp_path / "t.tif", [np.nan_to_num(SECONDS, nan=5), 255 * ~DRY], **alpha), **TIMES) == 40
    )
    people = write(tmp_path / "p.tif", [HOMES + 7 * (COLUMN == 9), 255 * (COLUMN != 9)], **alpha)
    assert counts(plan(wave, people=people, population=None, **TIMES)) == [100]


def climb_s(wave, ground, **options):
    return counts(plan(wave, elevation=ground, **TIMES, **options), "mean_s")[0] - 50


@pytest.mark.parametrize(
    ("size_m", "about"),
    [
        (0.3048, {"units": ["US survey foot"]}),
        (0.01, {"units": ["centimetres"]}),
        (0.3048, {"crs": f"{UTM}+8228"}),
    ],
)
def test_heights_are_converted_where_the_file_states_their_unit(tmp_path, wave, size_m, about):
    ground = write(tmp_path / "z.tif", 5 * COLUMN / size_m, **about)
    assert climb_s(wave, ground) == pytest.approx(1000 * np.exp(0.35), rel=1e-3)
    refused("--raster-unit is m, but", wave, elevation=ground, raster_unit="m", **TIMES)


@pytest.mark.parametrize("name", ["dem_ft.tif", "county.tif"])
def test_a_hint_of_feet_only_asks(tmp_path, wave, name):
    feet = {
        "crs": "+proj=utm +zone=35 +datum=WGS84 +units=ft",
        "grid": grid(unit_m=0.3048),
    }
    ground = write(tmp_path / name, 5 * COLUMN / 0.3048, **feet if name == "county.tif" else {})
    refused("feet.*--raster-unit ft.*--raster-unit m", wave, elevation=ground, **TIMES)
    assert climb_s(wave, ground, raster_unit="feet") == pytest.approx(1000 * np.exp(0.35), rel=1e-3)
    assert climb_s(wave, ground, raster_unit="m") > 3000


@pytest.mark.parametrize(
    ("name", "each", "about", "unit"),
    [
        ("p.tif", 400, {"units": ["persons/km²"]}, None),
        ("p.tif", 4, {"units": ["people per hectare"]}, None),
        ("p.tif", 400, {}, "per-km2"),
        ("density.tif", 1, {"units": ["persons per pixel"]}, None),
        ("density.tif", 1, {}, "count"),
        ("ken_pd_2020.tif", 400, {}, "people/km2"),
    ],
)
def test_densities_become_counts(tmp_path, wave, name, each, about, unit):
    given = {"people": write(tmp_path / name, each * HOMES, **about), "population": None}
    assert counts(plan(wave, raster_unit=unit, **given, **TIMES)) == pytest.approx([100], rel=1e-3)
    if name != "p.tif" and unit:
        refused("density.*--raster-unit count", wave, **given, **TIMES)


def test_more_people_than_the_ground_can_hold_get_a_warning(tmp_path, wave):
    for people, field in (
        (write(tmp_path / "p.tif", 40 * HOMES), None),
        (drawn([shapely.box(0, 0, 9, 9)], n=900), "n"),
    ):
        assert warned(plan(wave, people=people, population=field, **TIMES), "to a square metre")
    assert not warned(plan(wave, **TIMES), "to a square metre")


@pytest.mark.parametrize("unit", ["m", "days", "hours", "m/s"])
def test_times_in_another_unit_are_refused(tmp_path, unit):
    refused(f"cells hold {unit}", write(tmp_path / "t.tif", SECONDS, units=[unit]), **TIMES)


@pytest.mark.parametrize(
    ("name", "values", "shown"),
    [
        ("arrival.tif", np.where(DRY, 9999, SECONDS), "Mask: it holds 9999"),
        ("ignition.tif", np.where(DRY, 180, SECONDS / 60), "Plateau: it has no dry cell"),
        ("time_hrs.tif", np.where(DRY, -1, SECONDS / 3600), "Mask: -1 is taken"),
        ("max_depth.tif", np.where(DRY, 0.0004, DEPTHS_M), "Plateau: it has no dry cell"),
    ],
)
def test_inspect_shows_masks_and_plateaus_and_proposes_options_that_work(tmp_path, name, values, shown):
    file = write(tmp_path / name, values)
    assert shown in cli("inspect", file).stdout
    own = {
        "ROADS": save(ROAD, tmp_path / "r.gpkg"),
        "PEOPLE": save(PEOPLE, tmp_path / "p.gpkg"),
        "FIELD": "n",
    }
    words = [own.get(word, word) for word in shlex.split(cli_json("inspect", file)["command"])[1:]]
    found = cli_json(
        *words, "--road-capacity", 1, "--shelters", 0, *["--hazard-time", "1060s"] * ("depth" in name)
    )
    assert found["scenarios"][0]["caught"] == pytest.approx(40, abs=0.5)


def test_inspect_shows_a_unit_or_asks_for_one(tmp_path):
    assert "Unit: per-km2" in cli("inspect", write(tmp_path / "grid.tif", HOMES, units=["1/km2"])).stdout
    assert cli_json("inspect", write(tmp_path / "dem_ft.tif", COLUMN))["command"].endswith("--raster-unit ft")


def rings(*times_s, east=(400, 1000)):
    return drawn([shapely.box(-edge, -edge, edge, edge).exterior for edge in east], at_s=times_s)


def test_contours_that_rise_outwards_are_polygons():
    assert caught(rings(700, 1060), hazard_time="at_s") == 40
    assert caught(rings(450, 1060), hazard_time="at_s") == 50
    halves = [[(1000, -900), (1000, 900), (-900, 900)], [(1000, -900), (-900, -900), (-900, 900)]]
    assert caught(drawn(halves), **DEPTHS) == 40


def test_other_contours_leave_no_safe_ground():
    refused("do not rise outwards", rings(1060, 700), hazard_time="at_s")
    refused("does not close", drawn([[(500, -900), (500, 900)]], at_s=[900]), hazard_time="at_s")
