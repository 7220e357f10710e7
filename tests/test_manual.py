"""The manual and the examples, followed from a wheel in a fresh environment."""

import filecmp
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import geopandas
import pytest
import rasterio
import warm
from geopandas.testing import assert_geodataframe_equal
from maps import EXAMPLES, ROOT, box, layer, plan

import evac_sink
from evac_sink.study.spec import read_study

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
UV = [sys.executable, "-m", "uv", "--system-certs", "-q"]


def run(*command, **options):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    return done


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def share_caches(packages):
    """Where a folder's modules are the same as ours, let it use our bytecode and compiled kernels."""
    homes = [ROOT, ROOT / "plugins", Path(sysconfig.get_path("purelib"))]
    for folder in {module.parent for module in packages.glob("*/**/*.py")}:
        names = [module.name for module in folder.glob("*.py")]
        for ours in (home / folder.relative_to(packages) for home in homes):
            if filecmp.cmpfiles(ours, folder, names)[0] == names:
                for name in names:  # Bytecode is valid for one time of modification.
                    shutil.copystat(ours / name, folder / name)
                (ours / "__pycache__").mkdir(exist_ok=True)
                (folder / "__pycache__").symlink_to(ours / "__pycache__")
                break


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    """Install the wheel, with no extras, and the example plugin. Returns the folder of programs."""
    home = tmp_path_factory.mktemp("fresh")
    run(*UV, "build", "--wheel", ROOT, "-o", home)
    run(*UV, "venv", "--python", sys.executable, home / "env")
    wheel, plugin = next(home.glob("*.whl")), EXAMPLES / "median_plugin"
    run(*UV, "pip", "install", "--python", home / "env", "-c", ROOT / "requirements.lock", wheel, plugin)
    share_caches(next(home.glob("env/lib/*/site-packages")))
    return home / "env/bin"


@pytest.fixture(scope="module")
def warm_program(fresh):
    with warm.program(fresh / "python") as program:
        yield program


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "(?:sh|python)")], ids=lambda p: p.name)
def test_the_page_runs_as_written(fresh, warm_program, tmp_path, page):
    # The README's commands start the installed program itself.
    stand_ins = {} if page.name == "README.md" else {"evac-sink": warm_program}
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    commands = map(shlex.split, "".join(blocks(page, "sh")).splitlines())
    printed = [
        run(stand_ins.get(program, fresh / program), *arguments, cwd=tmp_path).stdout
        for program, *arguments in commands
    ]
    assert all(printed)
    for quoted in blocks(page, "text") if page.name in ("walk-through.md", "how-many.md") else []:
        assert quoted in "".join(printed)
    for script in blocks(page, "python"):
        run(fresh / "python", "-c", script, cwd=tmp_path)


def test_the_wheel_is_typed_and_its_median_plugin_shows_what_queues_cost(fresh, tmp_path):
    script = """
import evac_sink, importlib.resources
assert (importlib.resources.files("evac_sink") / "py.typed").is_file() and "env" in evac_sink.__file__
star = evac_sink.RoadNetwork([[0, 1], [0, 2]], [10, 20], [0.1, 100], [[100, 0, 0]])
for name in ("median", "auto"):
    solution = evac_sink.solve(star, name, sites=[1, 2])
    print(solution.sinks[0].vertex, round(solution.max_regret))"""
    # The nearer site lies down a narrow road: 100 * (10 + 500) against 100 * (20 + 0.5).
    assert run(fresh / "python", "-c", script, cwd=tmp_path).stdout == "1 48950\n2 0\n"


def test_kernels_compile_once_and_say_so(fresh, tmp_path):
    command = [fresh / "evac-sink", "plugins", "check", "uniform"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert [run(*command, env=environment).stderr.count("Compiling") for _ in range(2)] == [1, 0]


def test_the_study_file_in_the_manual_is_valid(tmp_path):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    (tmp_path / "study.toml").write_text(blocks(ROOT / "docs/studies.md", "toml")[0])
    assert len(read_study(tmp_path / "study.toml")) == 4


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            file = page.parent / target if target else page
            assert file.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
                ]


def test_every_key_and_field_is_in_the_manual():
    sites, wave = (
        layer([(50, 30), (450, 30), (640, 200)]),
        {"hazard": layer([box(0, 0, 500)]), "hazard_time": 300},
    )
    result = plan(sites=sites, at=layer([(100, 0)]), existing=layer([(0, 0)]), deadline=60, **wave)

    def keys(value):
        if isinstance(value, dict):
            return {*value, *(key for item in value.values() for key in keys(item))}
        return {key for item in value for key in keys(item)} if isinstance(value, list) else set()

    layers = (result.sinks, result.roads, result.candidates, result.people, result.exits)
    names = keys(result.summary) | {re.sub("_(night|day)$", "_*", name) for frame in layers for name in frame}
    manual = (ROOT / "docs/outputs.md").read_text("utf-8")
    assert {name for name in names if f"`{name}`" not in manual} == {"night", "day", "geometry"}


def test_the_town_is_what_its_script_draws(tmp_path):
    run(sys.executable, EXAMPLES / "draw_town.py", tmp_path)
    drawn = [*tmp_path.glob("*.shp"), *tmp_path.glob("*.geojson")]
    assert len(drawn) == 8
    for name in ("wave.tif", "terrain.tif"):
        with rasterio.open(tmp_path / name) as new, rasterio.open(EXAMPLES / name) as kept:
            assert new.read() == pytest.approx(kept.read(), abs=0.11)
    for file in drawn:
        assert_geodataframe_equal(
            geopandas.read_file(file), geopandas.read_file(EXAMPLES / file.name), check_less_precise=True
        )


def test_the_towns_best_school_differs_by_night_and_by_day():
    names = {"people": "people.shp", "sites": "schools.geojson", "avoid": "flood_zone.geojson"}
    layers = {option: EXAMPLES / name for option, name in names.items()}
    result = evac_sink.locate(EXAMPLES / "roads.shp", **layers, population="night,day", width="width_m")
    plans = [*(scenario["best"] for scenario in result.summary["scenarios"]), result.summary]
    assert [p["sinks"][0]["name"] for p in plans] == [
        "Alder Middle School",
        "Harbour Academy",
        "Cedar High School",
    ]
