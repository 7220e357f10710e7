"""Depths over time become arrival times."""

import datetime
import shlex

import numpy as np
import pytest
from maps import cli, cli_json, counts, save, warned
from rasters import PEOPLE, ROAD, caught, frame, grid, netcdf, plan, refused, write, zipped

import evac_sink
from evac_sink.files import limits

TIMES_S = range(0, 1200, 20)
DEPTHS = np.array([frame(time_s) for time_s in TIMES_S])


def frames(folder, name="depth_{}.tif", number=int, change=lambda depths: depths, **about):
    return [write(folder / name.format(number(t)), change(frame(t)), **about) for t in TIMES_S]


@pytest.mark.parametrize(
    ("name", "number", "spacing"),
    [
        ("{}.asc", int, "seconds"),
        ("run2_t{:05d}s_v1.tif", int, "s"),
        ("depth_{:.4f}.tif", lambda time_s: time_s / 60, "minutes"),
        ("frame{}.tif", lambda time_s: time_s // 20 + 1, "20s"),
        ("wd_{}.tif", lambda time_s: f"{time_s // 60:02d}{time_s % 60:02d}", "00:00:20"),
        ("Depth (01JAN2020 {}).tif", lambda time_s: f"10 {time_s // 60:02d} {time_s % 60:02d}", 20),
    ],
)
def test_files_are_timed_by_their_names_or_by_a_step(tmp_path, name, number, spacing):
    files = frames(tmp_path / "run", name, number)
    archive = zipped(tmp_path / "run.zip", *(tmp_path / "run").iterdir())
    for given in (tmp_path / "run", archive, tmp_path / f"run/*{files[0].suffix}", sorted(files)):
        assert caught(given, hazard_frames=spacing) == 40


@pytest.mark.parametrize("interleave", ["band", "pixel"])
def test_bands_are_frames(tmp_path, interleave):
    file = write(tmp_path / "run.tif", DEPTHS, creation={"interleave": interleave})
    assert caught(file, hazard_frames="20s") == 40
    refused("60 bands.*--hazard-frames", file, hazard_time=1060)
    refused("have no times", file, hazard_frames="seconds")
    named = write(tmp_path / "named.tif", DEPTHS[::-1], descriptions=[f"t={t}" for t in reversed(TIMES_S)])
    assert caught(named, hazard_frames="seconds") == 40


def test_a_cell_floods_with_the_first_frame_that_is_deeper(tmp_path):
    rising = np.where(DEPTHS > 0, 0.3, 0.0)
    rising[56:58][DEPTHS[56:58] > 0], rising[58:] = 0.31, 0
    result = plan(write(tmp_path / "run.tif", rising), hazard_frames="20s", hazard_above=0.3)
    assert result.summary["hazard"]["earliest_s"] == 1120 and warned(result, "60 frames, from 0 to 1,180 s")
    assert not warned(result, "still spreads")
    assert warned(plan(write(tmp_path / "short.tif", DEPTHS[:50]), hazard_frames="20s"), "still spreads")


def test_water_in_the_first_frame_is_there_at_once(tmp_path):
    assert caught(write(tmp_path / "run.tif", DEPTHS[40:]), hazard_frames="20s") == 100


@pytest.mark.parametrize(
    ("units", "size_s"), [("seconds", 1), ("min", 60), ("hours since the earthquake", 3600)]
)
def test_an_axis_of_durations_needs_no_option(tmp_path, units, size_s):
    file = netcdf(tmp_path / "run.nc", np.array(TIMES_S) / size_s, units, depth=DEPTHS)
    result = plan(file, until="50%", shelters="0-1")
    assert (result.summary["objective"], result.summary["shelters"]) == ("caught", 0)
    assert counts(result, "caught") == pytest.approx([40], abs=0.5)
    refused("not 30 s apart", file, hazard_frames="30s")
    refused("times its frames in", file, hazard_frames="days")
    refused("needs a clock", f"{file}:depth:60", objective="caught")


def test_an_axis_of_dates_needs_the_alarm(tmp_path):
    file = netcdf(
        tmp_path / "run.nc", 300 + np.array(TIMES_S), "seconds since 2011-03-11 05:41:00", depth=DEPTHS
    )
    refused("time of the alarm", file)
    for alarm in (
        "2011-03-11T05:46:00",
        "2011-03-11 14:46+09:00",
        datetime.datetime(2011, 3, 11, 5, 46),
        "20s",
    ):
        assert caught(file, hazard_frames=alarm) == 40
    assert caught(file, hazard_frames="2011-03-11 05:46:20") == 60
    refused("later than the alarm", file, hazard_frames="2011-03-12 05:46")
    refused("time too", file, hazard_frames="2011-03-11")


def test_each_tile_may_have_its_own_frames(tmp_path):
    frames(tmp_path / "west", change=lambda depths: depths[:, :9])
    frames(tmp_path / "east", change=lambda depths: depths[:, 9:], grid=grid(9))
    assert caught([tmp_path / "west", tmp_path / "east"], hazard_frames="seconds") == 40


def test_frames_that_cannot_be_timed_or_trusted_are_refused(tmp_path):
    run = frames(tmp_path / "run", "depth_{}s.tif")[0].parent
    refused("several layers.*--hazard-frames", run)
    refused("names in .* are in seconds", run, hazard_frames="minutes")
    refused("drop --hazard-time", run, hazard_frames="20s", hazard_time="seconds")
    refused("one grid", run / "depth_700s.tif", hazard_frames="20s")
    write(run / "max_depth.tif", frame(9999))
    refused("with a pattern", run, hazard_frames="seconds")
    (run / "depth_100s.tif").unlink()
    refused("may be missing", run / "depth_*", hazard_frames="20s")
    assert warned(plan(run / "depth_*", hazard_frames="seconds"), "no frame between 80 and 120 s")
    (run / "depth_100s.tif").write_bytes(b"")
    refused("depth_100s.tif is empty", run / "depth_*", hazard_frames="seconds")
    write(run / "depth_100s.tif", frame(100), grid(1))
    refused("not on the grid", run / "depth_*", hazard_frames="seconds")


@pytest.mark.parametrize(("dry", "option"), [(9999, {"nodata": 9999}), (0.0004, {"hazard_above": 0.01})])
def test_frames_get_the_same_check_of_values(tmp_path, dry, option):
    file = write(tmp_path / "run.tif", np.where(DEPTHS > 0, DEPTHS, dry))
    refused("NoData", file, hazard_frames="20s")
    assert caught(file, hazard_frames="20s", **option) == 40


def test_the_cell_limit_is_for_one_frame(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "RASTER_CELLS", 500)
    assert (
        caught(write(tmp_path / "run.tif", DEPTHS, creation={"interleave": "band"}), hazard_frames="20s")
        == 40
    )


def test_the_command_and_a_study_take_frames_and_see_them_change(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = frames(tmp_path / "run")
    save(ROAD, tmp_path / "road.gpkg"), save(PEOPLE, tmp_path / "people.gpkg")
    town = "road.gpkg --people people.gpkg --population n --road-capacity 1 --shelters 0"
    found = cli_json(
        "solve", *town.split(), "--hazard", "run", "--hazard-frames", "seconds", "--report", "r.html"
    )
    assert found["scenarios"][0]["caught"] == pytest.approx(40, abs=0.5)
    (tmp_path / "s.toml").write_text(
        "roads = 'road.gpkg'\npeople = 'people.gpkg'\npopulation = 'n'\nroad_capacity = 1\nshelters = 0\n"
        "hazard = 'run/depth_*.tif'\n[vary]\nhazard_frames = ['seconds', '19s']\n"
    )
    monkeypatch.chdir(tmp_path.parent)
    assert evac_sink.run_study(tmp_path / "s.toml", tmp_path / "out").table["caught"].round().tolist() == [
        40,
        93,
    ]
    assert len(evac_sink.run_study(tmp_path / "s.toml", tmp_path / "out").reused) == 2
    write(files[3], frame(9999))
    assert len(evac_sink.run_study(tmp_path / "s.toml", tmp_path / "out").computed) == 2


@pytest.mark.parametrize("form", ["folder", "crowded zip", "netcdf"])
def test_inspect_counts_the_frames_and_proposes_options_that_work(tmp_path, form):
    given = frames(tmp_path / "run")[0].parent
    if form == "crowded zip":
        given = zipped(
            tmp_path / "run.zip", write(given / "max_depth.tif", frame(9999)), *given.glob("depth_*")
        )
    elif form == "netcdf":
        given = netcdf(tmp_path / "run.nc", TIMES_S, "s", bed=frame(9999), depth=DEPTHS)
    assert "Frames: 60, from 0 to 1,180" in cli("inspect", given).stdout
    own = {
        "ROADS": save(ROAD, tmp_path / "r.gpkg"),
        "PEOPLE": save(PEOPLE, tmp_path / "p.gpkg"),
        "FIELD": "n",
    }
    words = [own.get(word, word) for word in shlex.split(cli_json("inspect", given)["command"])[1:]]
    found = cli_json(*words, "--road-capacity", 1, "--shelters", 0)
    assert found["scenarios"][0]["caught"] == pytest.approx(40, abs=0.5)
