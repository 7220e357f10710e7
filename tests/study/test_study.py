"""Studies: here, on local processes, and on a cluster."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import geopandas
import maps
import pandas as pd
import pytest
from maps import cli, layer, plan, save

from evac_sink import InputError, run_study
from evac_sink.files.read import formats
from evac_sink.study import workers
from evac_sink.study.spec import read_study

BASE = (
    'roads = "roads.shp"\npeople = "people.shp"\npopulation = ["night", "day"]\nroad_capacity = "capacity"\n'
)
SPEEDS = "[vary]\nspeed = [0.5, 1.0]\n"
MANY = BASE + f"[vary]\nspeed = [0.5, 0.7, 1.0, 1.2]\nscale = {list(range(1, 7))}\n"


def study(folder, text):
    (folder / "study.toml").write_text(text, "utf-8")
    return folder / "study.toml"


def wait_for(condition):
    give_up = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.01)


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    """The summary of MANY, run in this process from start to end."""
    folder = tmp_path_factory.mktemp("undisturbed")
    save(maps.roads(), folder / "roads.shp")
    save(maps.people(), folder / "people.shp")
    run_study(study(folder, MANY), folder / "results")
    return (folder / "results/summary.csv").read_text()


def test_named_runs_are_crossed_with_vary_and_compared(files, monkeypatch):
    save(layer([(500, 0)]), files / "bridge.geojson")
    file = study(
        files,
        BASE + SPEEDS + '[[run]]\nname = "=today"\n[[run]]\nname = "../down"\nclosed = "bridge.geojson"\n',
    )
    monkeypatch.chdir(files.parent)
    result = run_study(file, files / "results")
    table = pd.read_csv(files / "results/summary.csv")
    assert table["run"].tolist() == [
        "'=today speed=0.5",
        "'=today speed=1.0",
        "../down speed=0.5",
        "../down speed=1.0",
    ]
    assert table.loc[0, "max_regret"] == pytest.approx(plan(speed=0.5).summary["max_regret"])
    assert (table["left_out"].tolist(), table["comparable"].tolist()) == (
        [0, 0, 1500, 1500],
        [True, True, False, False],
    )
    assert "are no improvement" in str(result)
    assert "Changing the named run moves it most" in str(result)
    assert len(geopandas.read_file(files / "results/comparison.gpkg", layer="sinks")) == 4
    for folder, regret in zip(table["folder"], table["max_regret"], strict=True):
        assert json.loads((files / "results" / folder / "plan.json").read_text())[
            "max_regret"
        ] == pytest.approx(regret)
        assert (files / "results" / folder / "plan.gpkg").resolve().is_relative_to(files / "results/runs")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BASE + "sped = 1", 'unknown key "sped". Did you mean "speed"'),
        (BASE + "[vary]\nshelter = [1]", 'Did you mean "shelters"'),
        (BASE + '[[run]]\nname = "a"\nclose = "x"', 'Did you mean "closed"'),
        (BASE + "[vary]\nspeed = 1", "must be a list"),
        (BASE + "[vary]\nshelters = [1, 0]", "--shelters 0 needs --existing"),
        (BASE + "deadline = 20", "with its unit"),
        (BASE + "[[run]]\nspeed = 1", "needs a name"),
        (BASE + '[[run]]\nname = "a"\n[[run]]\nname = "a"', "two runs"),
        (BASE + SPEEDS + '[[run]]\nname = "a"\nspeed = 2', "both in"),
        (BASE + "speed = \n", "not valid TOML.*line 5"),
        (BASE.replace("roads.shp", "gone.shp"), "gone.shp"),
        (BASE + 'solver = "genral"', 'Did you mean "general"'),
        ("speed = 1", "roads is missing"),
    ],
)
def test_the_file_is_checked_before_any_work(files, text, message):
    with pytest.raises(InputError, match=message):
        run_study(study(files, text), "results")
    assert not (files / "results").exists()


def test_a_failed_run_is_recorded_and_the_rest_go_on(files):
    study(
        files,
        BASE
        + '[[run]]\nname = "bad"\nclosed = "gone.shp"\n[[run]]\nname = "two"\nshelters = 2\nreport = true',
    )
    said = cli("run", "study.toml", "-o", "results", status=1).stderr
    assert ("gone.shp" in said, said.count("no speed is given")) == (True, 1)
    table = pd.read_csv("results/summary.csv")
    assert (table["status"].tolist(), table["shelter"].tolist()[1:]) == (["failed", "ok", "ok"], [1, 2])
    assert (files / "results" / table.loc[1, "folder"] / "plan.html").exists()


def test_a_rerun_repeats_only_what_changed_or_is_damaged(files, monkeypatch):
    file = study(files, BASE + SPEEDS)
    first = run_study(file, "results")
    assert run_study(file, "results").computed == []
    shutil.copytree(files, files.with_name(f"{files.name}-moved"))
    assert run_study(f"{files}-moved/study.toml", f"{files}-moved/results").computed == []
    damaged = files / "results" / first.table.loc[1, "folder"] / "plan.gpkg"
    damaged.write_bytes(damaged.read_bytes()[:5000])
    assert run_study(file, "results").computed == ["speed=1.0"]
    assert run_study(study(files, BASE + "[vary]\nspeed = [0.5, 2]"), "results").computed == ["speed=2"]
    stamp = (files / "people.dbf").stat()
    (files / "people.dbf").write_bytes((files / "people.dbf").read_bytes().replace(b"1200", b"1900"))
    os.utime(files / "people.dbf", ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    assert len(run_study(file, "results").computed) == 2
    monkeypatch.setattr("evac_sink.__version__", "99")
    assert len(run_study(file, "results").computed) == 2


def test_a_run_that_now_fails_leaves_no_result_that_looks_current(files):
    file = study(files, BASE)
    folder = files / "results" / run_study(file, "results").table.loc[0, "folder"]
    (files / "roads.prj").unlink()
    assert run_study(file, "results").failed == ["base"]
    assert {path.name for path in folder.iterdir()} == {
        "run.json",
        "outdated-1-plan.gpkg",
        "outdated-1-plan.json",
    }


def test_files_that_no_study_wrote_are_left_alone(files):
    (files / "summary.csv").write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        run_study(study(files, BASE), files)
    assert (files / "summary.csv").read_text() == "mine"


def test_runs_that_share_inputs_read_them_once(files, monkeypatch):
    read, real = [], formats.stage_shapefile
    monkeypatch.setattr(
        formats, "stage_shapefile", lambda path, *rest: read.append(path.name) or real(path, *rest)
    )
    run_study(study(files, BASE + SPEEDS), "results")
    assert read == ["roads.shp", "people.shp"]


def test_after_a_kill_local_processes_finish_the_study(files, undisturbed):
    file = study(files, MANY)
    with subprocess.Popen([sys.executable, "-m", "evac_sink", "run", file, "-o", "results"]) as process:
        wait_for(lambda: len(list(files.glob("results/runs/*/run.json"))) >= 2)
        process.kill()
    # A script with no main guard must do.
    (files / "script.py").write_text(
        "import evac_sink\nprint(len(evac_sink.run_study('study.toml', 'results', jobs=2).reused))"
    )
    assert (
        2 <= int(subprocess.run([sys.executable, "script.py"], capture_output=True, check=True).stdout) < 24
    )
    assert (files / "results/summary.csv").read_text() == undisturbed


def test_a_local_process_that_dies_fails_only_its_run(files):
    class Deadly:
        def __reduce__(self):
            return os._exit, (1,)

    runs = read_study(study(files, BASE + "[vary]\nspeed = [0.5, 1, 2, 2.1, 2.2, 2.3]"))
    runs[0].varied["speed"] = Deadly()
    outcomes = sorted((run.name, bool(outcome.error)) for run, outcome in workers.on_processes(runs, 2))
    assert outcomes == [(run.name, run is runs[0]) for run in runs]


def test_a_cluster_that_loses_a_worker_gives_the_local_results(files, undisturbed):
    from distributed import Client

    file, processes = study(files, MANY), []

    def start(*arguments):
        processes.append(
            subprocess.Popen(
                [sys.executable, "-m", *arguments], stderr=subprocess.DEVNULL, stdout=subprocess.DEVNULL
            )
        )
        return processes[-1]

    loopback = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "cluster.json",
    ]
    try:
        start("dask", "scheduler", "--port", "0", *loopback)
        workers = [start("dask", "worker", "--nthreads", "1", "--no-nanny", *loopback) for _ in range(2)]
        with Client(scheduler_file="cluster.json", timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
            running = start("evac_sink", "run", file, "-o", "remote", "--scheduler", client.scheduler.address)
            wait_for(lambda: any(files.glob("remote/runs/*/run.json")))
            workers[0].send_signal(signal.SIGKILL)
            assert len(list(files.glob("remote/runs/*/run.json"))) < 24
            assert running.wait(300) == 0
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert (files / "remote/summary.csv").read_text() == undisturbed


def test_a_scheduler_with_no_workers_is_reported(files, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(workers, "_FIRST_WORKER_S", 0)
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        pytest.raises(InputError, match=r"has no workers.*dask worker"),
    ):
        run_study(study(files, BASE), "results", scheduler=cluster.scheduler_address)


def test_the_summary_tells_excel_that_it_is_utf8(files):
    run_study(study(files, BASE + '[[run]]\nname = "Côte"\n'), "results")
    assert (files / "results/summary.csv").read_bytes().startswith(b"\xef\xbb\xbfrun,")


def test_a_further_shelter_beside_the_same_site_is_no_move(files):
    save(layer([(50, 0), (600, 200)]), files / "two.geojson")
    text = BASE + 'sites = "two.geojson"\n[vary]\nshelters = [1, 2]\n'
    assert cli("run", study(files, text), "-o", files / "out").stdout.startswith("No site moves")


def test_the_example_study_finds_what_the_manual_says(tmp_path):
    table = run_study(maps.EXAMPLES / "study.toml", tmp_path).table
    assert table["comparable"].tolist() == [True] * 4 + [False] * 4
    assert table["name"].nunique() > 1
