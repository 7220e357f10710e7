"""Rasters in every container, as tiles, and as text."""

import shutil

import h5py
import numpy as np
import pytest
import rasterio
import rasterio.shutil
import shapely
from maps import counts, save, warned
from rasters import (
    DEPTHS_M,
    NORTH,
    SECONDS,
    WEST,
    caught,
    drawn,
    grid,
    netcdf,
    plan,
    refused,
    write,
    zipped,
)

from evac_sink.files import cells, limits
from evac_sink.files.read.rasters import windows

TIMES = {"hazard_time": "seconds"}
HEADER = {
    "ncols": 44,
    "nrows": 11,
    "xllcorner": WEST,
    "yllcorner": NORTH - 550,
    "cellsize": 50,
    "NODATA_value": -9999,
}
ROWS = [" ".join(f"{value:.1f}" for value in row) for row in np.nan_to_num(SECONDS, nan=-9999)]


def ascii_grid(path, header=HEADER, rows=ROWS, line="{} {}", end="\n", encoding="utf-8"):
    write(path.with_name("twin.asc"), SECONDS).with_suffix(".prj").rename(path.with_suffix(".prj"))
    path.write_bytes(end.join([*(line.format(*pair) for pair in header.items()), *rows, ""]).encode(encoding))
    return path


@pytest.mark.parametrize(
    ("name", "form"),
    [
        ("plain.asc", {}),
        ("named.txt", {}),
        ("bare", {"end": "\r\n"}),
        ("marked.asc", {"encoding": "utf-8-sig"}),
        ("mac.asc", {"end": "\r"}),
        ("inexact.asc", {"header": HEADER | {"ncols": 43.9999999, "nrows": "11.0"}}),
        (
            "commas.asc",
            {"header": HEADER | {"cellsize": "50,0"}, "rows": [r.replace(".", ",") for r in ROWS]},
        ),
        ("wrapped.asc", {"rows": " ".join(ROWS).split()}),
        (
            "geoclaw.tt3",
            {
                "line": "{1}   {0}",
                "header": {
                    "mx": 44,
                    "my": 11,
                    "xlower": WEST + 25,
                    "ylower": NORTH - 525,
                    "cellsize": 50,
                    "nodata_value": -9999,
                },
            },
        ),
    ],
)
def test_a_grid_of_text_is_known_by_its_content(tmp_path, name, form):
    assert caught(ascii_grid(tmp_path / name, **form), **TIMES) == 40


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ({"rows": [ROWS[0].partition(" ")[2], *ROWS[1:]]}, "483 values"),
        ({"rows": [*ROWS, "5"]}, "485 values"),
        ({"rows": [ROWS[0].partition(" ")[2], f"{ROWS[1]} 5", *ROWS[2:]]}, "too few or too many"),
        ({"rows": [row.replace("700.0", "*****") for row in ROWS]}, "no number"),
        ({"rows": [row.replace(" -", "-") for row in ROWS]}, "no number"),
        ({"header": HEADER | {"ncols": 43.5}}, "ncols is 43.5"),
        ({"header": HEADER | {"ncols": 10**9, "nrows": 10**9}}, "484 values"),
        ({"header": {key: HEADER[key] for key in ("ncols", "nrows", "cellsize")}}, "no xllcenter"),
    ],
)
def test_a_grid_whose_rows_may_have_shifted_is_refused(tmp_path, form, message):
    refused(f"wave.asc.*{message}", ascii_grid(tmp_path / "wave.asc", **form), **TIMES)


def test_bare_cells_need_their_header_and_its_size(tmp_path):
    file = write(tmp_path / "wave.flt", SECONDS, nodata=-999)
    assert caught(file, **TIMES) == 40
    header = file.with_suffix(".hdr")
    header.write_text("ncols 43.9999\nnrows 11\nxllcorner 0\nyllcorner 0\ncellsize 50\nbyteorder LSBFIRST\n")
    refused("1,936 bytes", file, **TIMES)
    header.unlink()
    refused("needs the .hdr", file, **TIMES)


def test_an_srtm_tile_is_placed_by_its_name(tmp_path):
    wave, tile = write(tmp_path / "wave.tif", SECONDS), tmp_path / "n60e024.SRTMGL3.hgt"
    np.tile(np.arange(1201) * 5, (1201, 1)).astype(">i2").tofile(tile)
    result = plan(wave, elevation=zipped(tmp_path / "srtm.zip", tile), **TIMES)
    assert counts(result, "mean_s") == pytest.approx([1000 * np.exp(3.5 * 5 / 46.3) + 50], rel=0.01)
    refused("N45W124", wave, elevation=shutil.copy(tile, tmp_path / "ground.hgt"), **TIMES)


def test_a_zip_or_a_folder_with_one_raster_is_that_raster(tmp_path):
    file = write(tmp_path / "out/wave.asc", SECONDS, nodata=-1)
    (tmp_path / "out/readme.txt").write_text("Arrival, in seconds")
    save(drawn([(0, 0)]), tmp_path / "out/gauges.gpkg")
    assert (
        caught(file.parent, **TIMES)
        == caught(zipped(tmp_path / "out.zip", *file.parent.iterdir()), **TIMES)
        == 40
    )


def test_nothing_is_picked_from_among_several_in_silence(tmp_path):
    both = write(tmp_path / "run.tif", [DEPTHS_M, SECONDS], descriptions=["depth", "Arrival: s"])
    zone = save(drawn([shapely.box(-100, -100, 500, 100)]), tmp_path / "zone.gpkg")
    archive = zipped(tmp_path / "run.zip", both, zone)
    refused("run.tif, zone.gpkg", archive, **TIMES)
    refused("2 bands", f"{archive}:run.tif", **TIMES)
    assert caught(f"{archive}:run.tif:2", **TIMES) == caught(f"{both}:Arrival: s", **TIMES) == 40
    assert caught(f"{archive}:zone", hazard_time=550) == 50
    rasters = zipped(tmp_path / "two.zip", both, write(tmp_path / "other.tif", SECONDS))
    refused("other.tif, run.tif.*tiles.*--hazard-frames", rasters, **TIMES)
    refused("is a raster, but features", both.with_name("other.tif"), sites=both, **TIMES)


def test_a_netcdf_variable_is_named_unless_it_is_alone(tmp_path):
    file = netcdf(tmp_path / "run.nc", arrival=SECONDS, depth=DEPTHS_M)
    refused("arrival, depth", file, **TIMES)
    assert (
        caught(f"{file}:arrival", **TIMES)
        == caught(f"{zipped(tmp_path / 'r.zip', file)}:arrival", **TIMES)
        == 40
    )
    alone = netcdf(tmp_path / "alone.nc", arrival=SECONDS)
    assert caught(alone, **TIMES) == caught(f"{alone}:arrival", **TIMES) == 40
    alone.write_bytes(alone.read_bytes()[:-300])
    refused("cut off", alone, **TIMES)


@pytest.mark.parametrize("way", ["link", "storage", "virtual"])
def test_netcdf_may_not_point_at_other_files(tmp_path, way):
    file, other = tmp_path / "run.nc", tmp_path / "other.bin"
    rasterio.shutil.copy(write(tmp_path / "wave.tif", SECONDS), file, "netCDF", FORMAT="NC4")
    assert caught(file, **TIMES) == 40
    other.write_bytes(bytes(64))
    with h5py.File(file, "r+") as root:
        if way == "link":
            root["more"] = h5py.ExternalLink(other, "/")
        elif way == "storage":
            root.create_dataset("more", (4, 4), "f4", external=[(other, 0, 64)])
        else:
            layout = h5py.VirtualLayout((4,), "f4")
            layout[:] = h5py.VirtualSource(other, "x", (4,))
            root.create_virtual_dataset("more", layout)
    refused("points at other data", f"{file}:Band1", **TIMES)


def test_a_vrt_is_refused_with_the_command_that_merges_it(tmp_path):
    rasterio.shutil.copy(write(tmp_path / "wave.tif", SECONDS), tmp_path / "all.vrt", "VRT")
    shutil.copy(tmp_path / "all.vrt", tmp_path / "all.nc")
    for given in (
        tmp_path / "all.vrt",
        tmp_path / "all.nc",
        zipped(tmp_path / "v.zip", tmp_path / "all.vrt"),
    ):
        refused("VRT.*gdal_translate all", given, **TIMES)
    refused("VRT.*gdal_translate all", tmp_path / "wave.tif", elevation=tmp_path / "all.vrt", **TIMES)


def tile(path, first, stop, values=SECONDS, **about):
    return write(path, values[:, first:stop], grid(first), **about)


def test_tiles_are_repeated_or_matched_by_a_pattern(tmp_path):
    folder = tmp_path / "tiles [2020]"
    files = [tile(folder / f"wave_{at}.tif", at, at + 16) for at in (0, 14, 30)]
    archive = zipped(tmp_path / "tiles.zip", *files)
    for given in (files, files[::-1], folder / "wave_*.tif", f"{folder}:*", f"{archive}:wave_*"):
        assert caught(given, **TIMES) == 40
    refused("no local file matches", folder / "depth_*.tif", **TIMES)
    tile(folder / "wave_again.tif", 0, 16)
    refused("same ground", folder / "wave_*.tif", **TIMES)


def test_where_tiles_overlap_the_worse_holds_whatever_their_grids(tmp_path):
    dry = np.where(np.arange(44) < 10, SECONDS, np.nan).repeat(5, axis=0).repeat(5, axis=1)
    fine = write(tmp_path / "fine.tif", dry[:, :150], grid(cell=0.2), nodata=-1)
    assert caught([fine, write(tmp_path / "coarse.tif", SECONDS)], **TIMES) == 40
    shallow = write(tmp_path / "shallow.tif", 0 * DEPTHS_M[:, :40])
    assert caught([write(tmp_path / "deep.tif", DEPTHS_M), shallow], hazard_time=1060) == 40


def test_a_gap_between_tiles_is_not_safe_ground(tmp_path):
    result = plan([tile(tmp_path / "a.tif", 0, 8), tile(tmp_path / "b.tif", 14, 44)], **TIMES)
    assert warned(result, "beyond its edge") and result.summary["exits"][0]["closes_s"] == 1060


def test_tiles_of_heights_keep_their_own_units(tmp_path):
    wave, ground_m = write(tmp_path / "wave.tif", SECONDS), np.tile(5.0 * np.arange(44), (11, 1))
    west, east = (
        tile(tmp_path / "w.tif", 0, 10, ground_m),
        tile(tmp_path / "e.tif", 10, 44, ground_m / 0.3048, units=["ft"]),
    )
    assert counts(plan(wave, elevation=[west, east], **TIMES), "mean_s") == pytest.approx(
        [1000 * np.exp(0.35) + 50], rel=1e-3
    )


def test_a_window_is_read_alike_in_any_pieces(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    noisy = np.where(rng.random((110, 440)) < 0.45, np.nan, SECONDS.repeat(10, axis=0).repeat(10, axis=1))
    blocks = {"tiled": True, "blockxsize": 32, "blockysize": 16}
    file = write(tmp_path / "wave.tif", noisy, grid(cell=0.1), creation=blocks)
    whole = plan(file, **TIMES, min_safe_area=2000)
    monkeypatch.setattr(cells, "_STRIP_CELLS", 1500)
    monkeypatch.setattr(windows, "_PIECE_CELLS", 1500)
    pieces = plan(file, **TIMES, min_safe_area=2000)
    assert pieces.summary == whole.summary and warned(whole, "dry patch")
    assert np.array_equal(*(result._inputs.hazard._values for result in (whole, pieces)))


def test_the_limit_holds_for_tiles_together(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "RASTER_CELLS", 300)
    refused("past the limit", [tile(tmp_path / "a.tif", 0, 22), tile(tmp_path / "b.tif", 22, 44)], **TIMES)


def test_shelters_and_closures_may_come_in_several_files(tmp_path):
    wave = write(tmp_path / "wave.tif", SECONDS)
    halls, schools = (
        drawn([(300, 5)], name=["Hall"], holds=[30]),
        drawn([(0, 5)], NOMBRE=["Escuela"], HOLDS=[70]),
    )
    result = plan(wave, existing=[halls, schools.to_crs(4326)], site_capacity="holds", **TIMES)
    assert [(sink["name"], sink["capacity"]) for sink in result.summary["sinks"]] == [
        ("Escuela", 70),
        ("Hall", 30),
    ]
    chosen = plan(wave, sites=[halls, schools], shelters=1, site_capacity="holds", **TIMES)
    assert (chosen.sinks["name"].tolist(), len(chosen.candidates)) == (["Escuela"], 2)
    assert warned(
        plan(wave, closed=[drawn([(325, 0)]), drawn([(525, 0)]).to_crs(4326)], **TIMES), "closes 100 m"
    )
