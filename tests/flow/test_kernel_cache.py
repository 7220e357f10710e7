"""The compiled kernels on disk."""

import importlib
import sys

import pytest

SOURCE = "from evac_sink.flow.compiled import kernel\n\n@kernel\ndef double(x):\n    return 2 * x\n"


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
@pytest.mark.parametrize("kept_bytes", [0, 40])
def test_a_damaged_cache_file_is_rebuilt(tmp_path, monkeypatch, suffix, kept_bytes):
    def run():
        monkeypatch.delitem(sys.modules, "doubling", raising=False)
        double = importlib.import_module("doubling").double
        return double(21), sum(double.stats.cache_hits.values())

    (tmp_path / "doubling.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    assert run() == (42, 0)
    (file,) = tmp_path.rglob(f"*{suffix}")
    file.write_bytes(file.read_bytes()[:kept_bytes])
    assert [run(), run()] == [(42, 0), (42, 1)]
