"""Run an export in SUMO, as the printed commands do."""

import shlex
import subprocess
from xml.etree import ElementTree

import numpy as np


def arrivals_s(commands):
    """Return when each car that arrived did so, and what the programs printed."""
    words = [shlex.split(command) for command in commands]
    said = ""
    for command in words:
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        said += done.stdout + done.stderr
    trips = ElementTree.parse(words[1][-1].replace(".sumocfg", ".tripinfo.xml")).findall("tripinfo")
    times_s = np.array([float(trip.get("arrival")) for trip in trips])
    return times_s[times_s >= 0], said
