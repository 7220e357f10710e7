"""A real QGIS with the plugin installed. EVAC_SINK_QGIS_PROCESS names another qgis_process to try."""

import json
import os
import runpy
import subprocess
import sys
import zipfile
from pathlib import Path

import maps
import pytest


@pytest.fixture(scope="session")
def archive(tmp_path_factory):
    file = tmp_path_factory.mktemp("dist") / "evac_sink_qgis.zip"
    runpy.run_path(str(maps.ROOT / "plugins/qgis/build_zip.py"))["build"](file)
    return zipfile.ZipFile(file)


@pytest.fixture(scope="session")
def qgis(archive, tmp_path_factory):
    """Install the zip in a new profile, and return a function that runs qgis_process, or its neighbour."""
    # Debian's wrapper script passes an option that the program behind it refuses.
    command = Path(
        os.environ.get("EVAC_SINK_QGIS_PROCESS") or maps.program("qgis_process.bin", "qgis_process")
    )
    home = tmp_path_factory.mktemp("qgis")
    archive.extractall(home / "profiles/default/python/plugins")
    # QGIS finds its Python through PATH, which must not lead to ours.
    environment = os.environ | {
        "PATH": f"{command.parent}:/usr/bin:/bin",
        "QT_QPA_PLATFORM": "offscreen",
        "QGIS_CUSTOM_CONFIG_PATH": str(home),
        "GDAL_PAM_ENABLED": "NO",  # Or QGIS leaves files of statistics beside the examples.
        "EVAC_SINK": str(Path(sys.executable).with_name("evac-sink")),
    }

    def run(*arguments, program=command.name, succeeds=True, **variables):
        done = subprocess.run(
            [command.with_name(program), *arguments],
            env=environment | variables,
            capture_output=True,
            text=True,
            timeout=600,
        )
        assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
        return done.stdout + done.stderr

    run("plugins", "enable", "evac_sink_qgis")
    # The desktop would fetch its news.
    with (home / "profiles/default/QGIS/QGIS3.ini").open("a") as settings:
        settings.write("\n[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n")
        settings.write("\n[app]\nnews-feed\\items\\httpsfeedqgisorg\\disabled=true\n")
    return run


@pytest.fixture(scope="session")
def screen():
    """Start an X server on a free display, since the desktop crashes on Qt's offscreen platform."""
    command = [maps.program("Xvfb"), "-displayfd", "1", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        yield {"DISPLAY": f":{int(server.stdout.readline())}", "QT_QPA_PLATFORM": "xcb"}
        server.terminate()


@pytest.fixture
def desktop(qgis, screen, files):
    """Return a function that calls one of qgis_driver.py's inside the QGIS desktop, in the test's folder."""

    def call(job, *arguments):
        (files / "job.json").write_text(json.dumps([job, arguments], default=str))
        driver = Path(__file__).with_name("qgis_driver.py")
        qgis("--nologo", "--noversioncheck", "--code", driver, program="qgis", **screen)
        return json.loads((files / "found.json").read_text())

    return call
