"""The compiled kernels on disk."""

import importlib
import sys
from types import SimpleNamespace

import pytest
from numba.core import event

from evac_sink.model import progress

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


def test_time_limits_do_not_run_while_a_kernel_compiles(monkeypatch):
    now_s = [0.0]
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: now_s[0]))
    monkeypatch.setattr(progress.clock, "_lost_s", 0.0)
    deadline = progress.Deadline(10)
    with event.trigger_event("numba:compile", {"dispatcher": SimpleNamespace(py_func=len)}):
        now_s[0] += 100
    now_s[0] += 3
    assert deadline.left_s == 7
