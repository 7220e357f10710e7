"""The real towns, as options and as problems."""

from evac_sink.options.declaration import Options
from evac_sink.planning.parts import split_into_parts
from evac_sink.planning.posing import pose
from evac_sink.planning.reading import read_inputs


def problem(options):
    inputs = read_inputs(Options.parse(options))
    return pose(inputs, next(split_into_parts(inputs))).problem


def seaside(data):
    people = [
        data / "seaside-or" / name for name in ("residents_by_block.shp", "population_distribution.shp")
    ]
    return {"roads": data / "seaside-or/road_network.shp", "people": people, "population": "residents,1"}


def wave(data):
    hazard = {"hazard": data / "seaside-wave/arrival_s.tif", "hazard_time": "seconds", "delay": 900}
    return seaside(data) | hazard | {"road_capacity": 2.6, "speed": 0.91}


def by_car(data):
    people = {"people": data / "seaside-or/residents_by_block.shp", "population": "residents"}
    cars = {"mode": "drive", "occupancy": 2, "existing": data / "seaside-or/shelter_locations.shp"}
    return seaside(data) | people | cars | {"shelters": 0}


def helsinki(data):
    folder, hours = data / "helsinki-centre", [f"H{hour}" for hour in range(24)]
    people = {"people": folder / "population_24h.gpkg", "population": hours, "scale": 12071.68}
    return {"roads": folder / "streets.gpkg"} | people
