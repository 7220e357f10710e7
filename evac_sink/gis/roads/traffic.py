"""Decide how many may use each open road at once, and how fast."""

from dataclasses import dataclass

import numpy as np

from evac_sink.files.numbers import LANES, SPEED, WIDTH
from evac_sink.gis.roads import defaults
from evac_sink.gis.roads.access import OpenRoads
from evac_sink.gis.roads.given_figures import GivenFigures
from evac_sink.gis.roads.rules import TrafficRules
from evac_sink.model.arrays import Floats, Ints
from evac_sink.model.errors import InputError


@dataclass(frozen=True)
class Traffic:
    """For each feature: persons per second, speed, and 1 or -1 if it leads only with or against its line."""

    capacity: Floats
    speed_m_s: Floats
    one_way: Ints
    #: The persons per second that one more metre, or one more lane, would add.
    widening: Floats
    #: In each direction, when driving; otherwise the walkable metres.
    size: Floats


def traffic_of(roads: OpenRoads, rules: TrafficRules, warnings: list[str]) -> Traffic:
    """Work out the figures of open roads: those given, and else those of their class."""
    layer, classes, given = roads.tags.layer, roads.classes, GivenFigures(roads.tags, rules, warnings)
    capacity = given.capacities()
    if rules.mode == "walk":
        size_option, usual_size = "--width", classes.figure("walkable_m")
        size = given.values(rules.width, size_option, WIDTH, usual_size)
        widening = np.full(len(layer), defaults.PERSONS_PER_S_PER_M)
        usual_speed_m_s = np.full(len(layer), defaults.WALKING_SPEED_M_S)
        own_capacity, own_speed = classes.given("walkable_m"), np.zeros(len(layer), dtype=bool)
    else:
        if rules.occupancy is None and np.isnan(capacity).any():
            raise InputError(
                "--mode drive needs --occupancy, the persons in each vehicle: "
                "no published figure fits every town."
            )
        size_option, usual_size, ways = "--lanes", classes.figure("lanes"), np.where(roads.one_way, 1, 2)
        size = np.maximum(given.values(rules.lanes, size_option, LANES, usual_size * ways) / ways, 1)
        vehicles_per_h = classes.figure("vehicles_per_h_per_lane")
        if rules.junctions == "yield":
            is_default = ~classes.given("vehicles_per_h_per_lane")
            vehicles_per_h = np.maximum(vehicles_per_h, defaults.YIELDING_VEHICLES_PER_H * is_default)
        widening = (rules.occupancy or np.nan) * vehicles_per_h / 3600
        usual_speed_m_s = classes.figure("speed_km_h") / 3.6
        own_capacity = classes.given("lanes", "vehicles_per_h_per_lane")
        own_speed = classes.given("speed_km_h")
    capacity = np.where(np.isnan(capacity), widening * size, capacity)
    speed_m_s = given.values(rules.speed, "--speed", SPEED, usual_speed_m_s)
    for values, usual, own, what, unit, fix in (
        (
            capacity,
            widening * usual_size,
            own_capacity,
            "capacity",
            "persons per second",
            f"--road-capacity or {size_option}",
        ),
        (speed_m_s, usual_speed_m_s, own_speed, "speed", "m/s", "--speed"),
    ):
        assumed = np.flatnonzero(np.isnan(values) & ~own)
        np.copyto(values, usual, where=np.isnan(values))
        if len(assumed):
            low, high = usual[assumed].min(), usual[assumed].max()
            which = "the roads" if len(assumed) == len(layer) else layer.some(assumed)
            span = f"{low:.3g} {unit}" if low == high else f"{low:.3g} to {high:.3g} {unit}, by road class"
            warnings.append(
                f"{layer.title}: no {what} is given for {which}, so the default is used: {span}. "
                f"Set it with {fix}."
            )
    size = np.where(np.isnan(size), usual_size, size)
    return Traffic(capacity, speed_m_s, roads.one_way * (not rules.contraflow), widening, size)
