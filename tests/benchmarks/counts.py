"""How many shelters, on Seaside."""

import towns
from hazards import command_s
from measuring import ratio


def counts(scratch, data):
    listed = towns.wave(data) | {"sites": data / "seaside-wave/sites-24.geojson"}
    outputs = ["-o", scratch / "plan.gpkg", "--overwrite"]
    together_s = command_s(listed | {"shelters": "0-6"}, *outputs)
    apart_s = sum(command_s(listed | {"shelters": count}, *outputs) for count in range(7))
    ratio("`--shelters 0-6` on Seaside's 24 sites, one command against seven", together_s, apart_s, "<=", 0.6)
