"""Time an action, and print a row of the table."""

import subprocess
import sys
import time
from pathlib import Path

import evac_sink

HERE = Path(__file__).resolve().parent
missed = []


def seconds(action, repeats=3, *, warm=True):
    times = []
    for _ in range(repeats + warm):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return min(times[warm:])


def in_turn(actions, repeats):
    """Return each action's best time. They take turns, so that a busy spell slows them alike."""
    times = [[seconds(action, 1, warm=False) for action in actions] for _ in range(repeats + 1)]
    return [min(own[1:]) for own in zip(*times, strict=True)]


def solve_s(network, repeats=3, **options):
    def solve():
        assert evac_sink.solve(network, **options).proven

    return seconds(solve, repeats)


def row(measure, value, relation, target, detail=""):
    holds = {"<=": value <= target, "<": value < target, ">=": value >= target}[relation]
    missed.extend([] if holds else [measure])
    shown = f"{value:,.{0 if value >= 100 else 3 if target < 0.1 else 2}f}"
    print(f"| {measure} | {shown} | {relation} {target:,} | {detail} |{' MISSED' * (not holds)}", flush=True)


def ratio(measure, ours_s, theirs_s, relation, target):
    row(measure, ours_s / theirs_s, relation, target, " / ".join(map(_shown, (ours_s, theirs_s))))


def _shown(time_s):
    return f"{time_s:,.0f} s" if time_s >= 100 else f"{time_s:.3g} s"


def peak_bytes(setup, action):
    """Measure, in a new process, how far an action raises the resident memory. Linux only."""
    code = f"""
import re, sys; sys.path.insert(0, {str(HERE)!r})
from run import *
def status(key): return 1024 * int(re.search(key + r":\\s+(\\d+)", Path("/proc/self/status").read_text())[1])
{setup}
Path("/proc/self/clear_refs").write_text("5"); before = status("VmRSS")
{action}
print(status("VmHWM") - before, status("VmHWM"))"""
    return map(
        int, subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.split()
    )
