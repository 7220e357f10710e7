"""What an export's folder holds, how it is run, and which plans can have one."""

import os
import shlex
import subprocess
from pathlib import Path

from evac_sink.model.errors import InputError
from evac_sink.options.declaration import Options

#: The last two are written by SUMO's programs. They go with the export that they came from.
SUMO_FILES = {
    "nodes": "plan.nod.xml",
    "edges": "plan.edg.xml",
    "connections": "plan.con.xml",
    "routes": "plan.rou.xml",
    "additional": "plan.add.xml",
    "netconvert": "plan.netccfg",
    "sumo": "plan.sumocfg",
    "net": "plan.net.xml",
    "trips": "plan.tripinfo.xml",
}


def sumo_commands(folder: Path) -> list[str]:
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return [join([program, "-c", str(folder / SUMO_FILES[program])]) for program in ("netconvert", "sumo")]


def require_cars(options: Options) -> None:
    """Refuse an export to SUMO of anything but cars."""
    if options.mode != "drive":
        raise InputError(
            "--sumo checks plans by car, and this one is on foot. The export has no pavements or "
            "crossings, which SUMO's walkers need. Give --mode drive, or drop --sumo."
        )
    if options.occupancy is None:
        raise InputError("--sumo needs --occupancy, the persons in each vehicle, to turn people into cars.")
