"""The command line."""

import json
import os
import pty
import re
import shlex
import signal
import subprocess
import sys

import geopandas
import maps
import pytest
from maps import ARGUMENTS, cli, cli_json, layer, plan, roads, save

import evac_sink
from evac_sink.options.declaration import FLAGS, Options
from evac_sink.options.spelling import flag_name

SOLVE = ["solve", "roads.shp", "--people", "people.shp", *ARGUMENTS]
PROGRAM = [sys.executable, "-m", "evac_sink"]


def test_json_is_the_summary_of_locate(files):
    summary = cli_json(*SOLVE, "--deadline", "10min")
    assert summary == plan("roads.shp", "people.shp", deadline=600).summary
    assert (summary["format"], summary["unit"], summary["proven"]) == (1, "person-seconds", True)


def test_results_go_to_stdout_and_warnings_to_stderr(files):
    result = cli(*SOLVE)
    assert re.match(
        r"Put the shelter at 60\.1\d+°N 24\.9\d+°E on Côte Road\.\nAt worst, .* minutes per person",
        result.stdout,
    )
    assert "Nobody is left out." in result.stdout
    assert result.stderr.count("Warning: roads.shp: no speed") == 1
    assert "Warning" not in result.stdout
    assert cli(*SOLVE, "-q").stderr == ""


def test_names_cannot_command_the_terminal(files):
    save(roads(name=["\x1b[2J[red]x"] * 3), files / "roads.shp")
    printed = cli(*SOLVE).stdout
    assert ("\x1b" in printed, "[red]x" in printed) == (False, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--deadline", "20"], "--deadline is '20': give a duration with its unit"),
        (["--delay", "5m"], "with its unit"),
        (["--shelters", "0"], "--shelters 0 needs --existing"),
        (["--snap", "nan"], "--snap is 'nan'"),
        (["--speed", "-1"], "--speed is -1"),
        (["--scale", "1,2,3"], "3 numbers for 2"),
        (["--start", "24.9,60.1"], "go together"),
        (["--start", "60,124", "--end", "60,125"], "longitude first"),
        (["--where", "name"], "FIELD=VALUE"),
        (["--solver", "uniform"], "one capacity"),
        (["--crs", "nonsense"], '--crs "nonsense"'),
        (["--avoid", "people.shp", "--avoid", "people.shp"], "given 2 times"),
        (["--closed", "missing.shp"], "no such local file"),
    ],
)
def test_bad_options_exit_2_with_a_message(files, arguments, message):
    result = cli(*SOLVE, *arguments, status=2)
    assert message in result.stderr
    assert ("Traceback" in result.stderr, result.stdout) == (False, "")


def test_debug_shows_the_traceback_and_surprises_exit_1(files, monkeypatch):
    assert "Traceback" in cli("--debug", *SOLVE, "--shelters", "99", status=2).stderr
    monkeypatch.setattr("evac_sink.commands.locate.read_inputs", lambda *_: 1 / 0)
    assert cli(*SOLVE, status=1).stderr.startswith("Error: ZeroDivisionError")


def test_a_misspelt_keyword_gets_the_nearest_one():
    with pytest.raises(evac_sink.InputError, match='Did you mean "max_distance"'):
        plan(max_distanse=5)


def test_the_stated_command_repeats_the_run(files):
    save(layer([(100, 0)]), files / "my site.geojson")
    given = {
        "where": {"name": "Côte Road"},
        "at": "my site.geojson",
        "delay": 90.5,
        "deadline": 1200,
        "listed_only": True,
        "scale": [2, 0.5],
        "speed": "4 km/h",
    }
    command = Options.parse({"roads": "roads.shp", "people": "people.shp"} | maps.OPTIONS | given).command()
    assert cli_json(*shlex.split(command)[1:]) == plan("roads.shp", "people.shp", **given).summary


def test_every_option_is_in_the_help_and_the_manual():
    helped, manual = cli("evaluate", "--help").stdout, (maps.ROOT / "docs/commands.md").read_text("utf-8")
    assert [
        name
        for name in FLAGS
        if name != "roads" and not (flag_name(name) in helped and f"`{flag_name(name)}" in manual)
    ] == []


def test_help_and_import_load_nothing_heavy():
    code = (
        "import sys, evac_sink.cli as c; c.main(['solve', '--help'], standalone_mode=False); "
        "print({'geopandas', 'numba'} & set(sys.modules))"
    )
    assert subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.endswith("set()\n")


def test_progress_shows_on_a_terminal_and_not_in_a_pipe(files):
    assert (
        "Attaching"
        not in subprocess.run([*PROGRAM, *SOLVE], capture_output=True, text=True, check=True).stderr
    )
    ours, theirs = pty.openpty()
    with subprocess.Popen(
        [*PROGRAM, *SOLVE, "--json"],
        stdout=subprocess.PIPE,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm"},
    ) as process:
        os.close(theirs)
        shown = b""
        with (
            pytest.raises(OSError),
            os.fdopen(ours, "rb", 0) as terminal,
        ):  # Linux ends a terminal with an error.
            while chunk := terminal.read(4096) or os.read(-1, 1):
                shown += chunk
        assert json.load(process.stdout)["proven"]
    assert b"Attaching people" in shown


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_stops_a_long_search_and_writes_nothing(tmp_path, stop):
    town = [
        maps.EXAMPLES / "roads.shp",
        "--people",
        maps.EXAMPLES / "people.shp",
        "--population",
        "night,day",
        "--spread",
        "25",
    ]
    command = [
        *PROGRAM,
        "solve",
        *town,
        "--shelters",
        "40",
        "--time-limit",
        "1h",
        "--progress",
        "lines",
        "-o",
        tmp_path / "x.gpkg",
    ]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert any("Trying plans" in line for line in process.stderr)
        process.send_signal(stop)
        try:
            rest = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert (process.returncode, rest.split()[-1], list(tmp_path.iterdir())) == (1, "Aborted!", [])


def test_inspect_shows_trouble_and_ends_with_a_command_that_runs(files):
    lines = [[(0, 0), (300, 0)], [(300.5, 0), (600, 0)], [(604, 0), (900, 0)], [(100, -50), (100, 50)]]
    save(roads(lines), files / "town.gpkg", layer="streets")
    save(maps.people(block_id=[1, 2, 3, 4]), files / "town.gpkg", layer="homes")
    printed = cli("inspect", "town.gpkg", "-o", "trouble.gpkg").stdout
    assert all(words in printed for words in ("UTM zone 35N", "3 pieces", "1,540"))
    kinds = (
        geopandas.read_file("trouble.gpkg", layer="trouble")
        .groupby("kind")["metres"]
        .max()
        .round()
        .fillna(-1)
        .to_dict()
    )
    assert kinds == {
        "gap or overshoot closed": -1,
        "lines cross without joining": -1,
        "loose end": -1,
        "loose end near another line": 4,
        "separate piece": 296,
        "stray piece": 100,
    }
    summary = cli_json(*shlex.split(printed.splitlines()[-1])[1:])
    assert [scenario["name"] for scenario in summary["scenarios"]] == ["night", "day"]


def test_inspect_describes_what_it_cannot_solve(files):
    (files / "roads.prj").unlink()
    (files / "census.csv").write_text("GEOID,residents\n007,5\n008,6\n")
    assert "--crs" in cli_json("inspect", "roads.shp")["layers"][0]["problems"][0]
    assert "--table census.csv --table-key GEOID" in cli_json("inspect", "census.csv")["command"]
