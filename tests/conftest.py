import os

import pytest
from hypothesis import settings

pytest.register_assert_rewrite("maps")
import maps  # noqa: E402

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
