"""Seaside's evacuees by car, in the traffic simulator SUMO."""

import itertools
import shutil

import towns
from measuring import row

import evac_sink


def in_sumo(scratch, data):
    from simulation import arrivals_s

    if not shutil.which("sumo"):
        print("| Seaside's evacuees in SUMO | not run | | install SUMO |")
        return
    evacuees = towns.by_car(data) | {
        "people": data / "seaside-or/population_distribution.shp",
        "population": 1,
    }
    for routes, junctions in itertools.product(("nearest", "guided"), ("yield", "stop")):
        plan = evac_sink.locate(**evacuees, routes=routes, junctions=junctions)
        ours = plan.to_sumo(scratch / f"{routes}-{junctions}")
        theirs_s, _ = arrivals_s(ours["commands"])
        measure, share = f"{routes} routes, `--junctions {junctions}`", ours["mean_s"] / theirs_s.mean()
        detail = (
            f"mean {ours['mean_s']:,.0f} s / {theirs_s.mean():,.0f} s; last {ours['last_s']:,.0f} s / "
            f"{theirs_s.max():,.0f} s; {len(theirs_s):,} of {ours['cars']:,} cars arrive"
        )
        if (routes, junctions) == ("nearest", "yield"):
            off = abs(share - 1) if len(theirs_s) == ours["cars"] else float("inf")
            row(f"{measure}: how far our mean time is from SUMO's, as a share", off, "<=", 0.1, detail)
        else:
            print(f"| {measure}: our mean time against SUMO's | {share:.2f} | none | {detail} |", flush=True)
