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
import warm


@pytest.fixture(scope="session")
def archive(tmp_path_factory):
    file = tmp_path_factory.mktemp("dist") / "evac_sink_qgis.zip"
    runpy.run_path(str(maps.ROOT / "plugins/qgis/build_zip.py"))["build"](file)
    return zipfile.ZipFile(file)


@pytest.fixture(scope="session")
def warm_program():
    with warm.program(sys.executable) as program:
        yield program


@pytest.fixture(scope="session")
def qgis(archive, warm_program, tmp_path_factory):
    """Install the zip in a new profile, and return a function that runs qgis_process."""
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
        "EVAC_SINK": str(warm_program),
        "PYTHONPYCACHEPREFIX": str(home / "bytecode"),  # Debian ships QGIS's own plugins with none.
    }

    def run(*arguments, succeeds=True, **variables):
        done = subprocess.run(
            [command, *arguments],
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
        # These would load at every start.
        settings.write("\n[PythonPlugins]\n")
        for plugin in ("MetaSearch", "db_manager", "grassprovider", "otbprovider", "sagaprovider"):
            settings.write(f"{plugin}=false\n")
    run.folder, run.environment = command.parent, environment
    return run


@pytest.fixture(scope="session")
def screen():
    """Start an X server on a free display, since the desktop crashes on Qt's offscreen platform."""
    command = [maps.program("Xvfb"), "-displayfd", "1", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        yield {"DISPLAY": f":{int(server.stdout.readline())}", "QT_QPA_PLATFORM": "xcb"}
        server.terminate()


@pytest.fixture(scope="session")
def running_desktop(qgis, screen, tmp_path_factory):
    """Start the QGIS desktop once, since that takes longer than most jobs."""
    driver, log = Path(__file__).with_name("qgis_driver.py"), tmp_path_factory.mktemp("desktop") / "log"
    command = [qgis.folder / "qgis", "--nologo", "--noversioncheck", "--code", driver]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        log.open("w") as errors,
        subprocess.Popen(command, env=qgis.environment | screen, stderr=errors, **pipes) as process,
    ):
        yield process, log
        process.kill()


@pytest.fixture
def desktop(running_desktop, files):
    """Return a function that calls one of qgis_driver.py's inside the QGIS desktop, in the test's folder."""
    process, log = running_desktop

    def call(job, *arguments, **variables):
        print(json.dumps([files, variables, job, arguments], default=str), file=process.stdin, flush=True)
        assert next((line for line in process.stdout if line.startswith("job ")), "") == "job done\n", (
            log.read_text()[-3000:]
        )
        return json.loads((files / "found.json").read_text())

    return call
