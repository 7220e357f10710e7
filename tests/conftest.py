import os
import sys

import pytest
from hypothesis import settings

pytest.register_assert_rewrite("maps")
import maps  # noqa: E402

from evac_sink import registry  # noqa: E402

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.register_profile("long", deadline=None, max_examples=3_000, database=None)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Work in a folder that holds the small road and its people as shapefiles."""
    maps.roads().to_file(tmp_path / "roads.shp")
    maps.people().to_file(tmp_path / "people.shp")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Put throwaway packages, with real entry points, on the path."""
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
