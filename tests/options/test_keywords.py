"""What editors, type checkers and help() know of the public API."""

import inspect
import pydoc
import re
import subprocess
import sys
from typing import get_type_hints

from maps import ROOT

import evac_sink
from evac_sink.options.declaration import FLAGS
from evac_sink.options.keywords import Keywords

SCRIPT = """import evac_sink
plan = evac_sink.locate("roads.shp", people="people.shp", population=["night", "day"], deadline=600)
reveal_type(plan.sinks)
reveal_type(plan.solution.max_regret)
reveal_type(evac_sink.locate("roads.shp", by="route").people)
evac_sink.locate("roads.shp", shelter=2)
evac_sink.locate("roads.shp", mode="cycle")
evac_sink.locat("roads.shp")
"""


def test_the_typed_keywords_are_the_declared_options():
    named = set(inspect.signature(evac_sink.locate).parameters) - {"options"}
    assert named | set(get_type_hints(Keywords)) == set(FLAGS)


def test_help_lists_every_option():
    text = pydoc.render_doc(evac_sink.locate, renderer=pydoc.plaintext)
    assert [name for name in FLAGS if not re.search(rf"^ +{name}$", text, re.MULTILINE)] == []


def test_mypy_knows_the_layers_and_rejects_misspelt_options(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    # In this process it would leave millions of objects, which every later collection visits.
    command = [sys.executable, "-m", "mypy", tmp_path / "script.py"]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False).stdout
    assert re.findall(r'Revealed type is "(?:\w+\.)*(\w+)"', said) == [
        "GeoDataFrame",
        "float",
        "GeoDataFrame",
    ]
    assert set(re.findall(r"script.py:(\d+): error", said)) == {"6", "7", "8"}
    assert 'Unexpected keyword argument "shelter"' in said
