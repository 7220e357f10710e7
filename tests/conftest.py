import gc
import os
import sys

import pytest
from hypothesis import settings

# The fixtures import this and the package, or the workers could not start until pytest itself had.
pytest.register_assert_rewrite("maps")

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.register_profile("long", deadline=None, max_examples=3_000, database=None)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))

#: These start first, so that no worker is left with a long file while the others idle.
SLOW_FILES = [
    "test_manual.py",
    "test_ideal.py",  # Not slow, but it compiles other kernels than the manual does meanwhile.
    "test_qgis_hazards.py",
    "test_mixed_options.py",
    "test_study.py",
    "test_qgis.py",
    "test_futures.py",
    "test_safety.py",
    "test_council.py",
    "test_report.py",
    "test_decision.py",
    "test_cli.py",
]


def pytest_configure():
    """Set up the workers, and the programs that tests start."""
    # Container images often set this, and then every process compiles what it imports.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    # Its idle threads spin, on cores that the other workers need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Waiting for the disk is half the time of writing a GeoPackage.
    os.environ.setdefault("OGR_SQLITE_SYNCHRONOUS", "OFF")


def pytest_collection_modifyitems(items):
    rank = {name: at for at, name in enumerate(SLOW_FILES)}
    items.sort(key=lambda item: rank.get(item.path.name, len(rank)))


def pytest_collection_finish():
    # Bokeh and numba make objects by the million, and each full collection would visit all the imports.
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Work in a folder that holds the small road and its people as shapefiles."""
    import maps

    maps.roads().to_file(tmp_path / "roads.shp")
    maps.people().to_file(tmp_path / "people.shp")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Put throwaway packages, with real entry points, on the path."""
    from evac_sink import registry

    modules = []

    def installed(**sources):
        for module, source in sources.items():
            info = tmp_path / "site" / f"{module}-1.0.dist-info"
            info.mkdir(parents=True)
            (info / "METADATA").write_text(f"Name: {module}\nVersion: 1.0\n")
            (info / "entry_points.txt").write_text(f"[evac_sink.solvers]\n{module} = {module}\n")
            (info.parent / f"{module}.py").write_text(source)
            modules.append(module)
        monkeypatch.syspath_prepend(tmp_path / "site")
        registry.installed.cache_clear()

    yield installed
    registry.installed.cache_clear()
    for module in modules:
        sys.modules.pop(module, None)
