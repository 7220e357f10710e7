"""Decide who may use each road, how fast, how many at once, and in which direction."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from evac_sink.files.layer import Layer, folded
from evac_sink.files.numbers import FLOW, LANES, SPEED, WIDTH, Quantity, number_in
from evac_sink.gis.roads import defaults
from evac_sink.model.arrays import Bools, Floats, Ints, Texts
from evac_sink.model.errors import InputError

_DIRECTIONS = {
    1: ("yes", "true", "1", "y", "ft", "forward"),
    -1: ("-1", "reverse", "tf", "backward"),
    0: ("no", "false", "0", "n", "b", "both", "two-way", "reversible", "alternating"),
}
_DENIED, _GRANTED = ("no", "use_sidepath"), ("yes", "designated", "permissive")
_UNITS_IN_NAMES = {"mph": "mph", "km_?h|kph|^maxspeed$": "km/h", r"[\W_]ft\b|feet": "ft", r"[\W_]cm\b": "cm"}
_FASTEST_M_S = {"walk": 3.0, "drive": 42.0}


@dataclass(frozen=True)
class TrafficRules:
    """The options of the same names."""

    mode: str = "walk"
    road_capacity: str | float | None = None
    width: str | float | None = None
    speed: str | float | None = None
    lanes: str | float | None = None
    occupancy: float | None = None
    contraflow: bool = False
    road_class: str | None = None
    one_way: str | None = None


@dataclass(frozen=True)
class Traffic:
    """For each feature: persons per second, speed, and 1 or -1 if it leads only with or against its line."""

    capacity: Floats
    speed_m_s: Floats
    one_way: Ints
    #: The persons per second that one more metre, or one more lane, would add.
    widening: Floats


def road_classes(layer: Layer, rules: TrafficRules, warnings: list[str]) -> Texts:
    """Return each road's class in lower case, or empty text."""
    named = rules.road_class
    return _words(
        layer,
        layer.field(named, "--road-class", warnings) if named else layer.first_field("highway", "fclass"),
    )


def _words(layer: Layer, field: str | None) -> Texts:
    # Where several are listed, as osmnx does for merged ways, the first stands for all.
    texts = layer.texts(field)
    word = {text: re.split(r"[;,]", folded(text))[0].strip("[]' ") for text in set(texts)}
    return np.array([word[text] for text in texts], dtype=object)


def _among(words: Texts, wanted: tuple[str, ...] | list[str]) -> Bools:
    return np.fromiter(map(set(wanted).__contains__, words), bool, len(words))


def open_roads(layer: Layer, rules: TrafficRules, warnings: list[str]) -> Bools:
    """Tell which roads can be used in this mode."""
    classes = road_classes(layer, rules, warnings)
    if rules.mode == "walk":
        access = _words(layer, layer.first_field("foot"))
        barred = _among(
            classes, [name for name, road in defaults.ROAD_CLASSES.items() if road.walkable_m is None]
        )
        barred &= ~_among(access, _GRANTED)
    else:
        access = _words(layer, layer.first_field("motor_vehicle"))
        figures_given = rules.speed is not None and rules.road_capacity is not None
        barred = (
            _among(classes, defaults.FOOT_CLASSES)
            if figures_given
            else ~_among(classes, ["", *defaults.ROAD_CLASSES])
        )
    barred |= _among(access, _DENIED) | _among(classes, defaults.UNBUILT_CLASSES)
    counts = ", ".join(
        f"{count:,} {name or 'of no class'}" for name, count in sorted(Counter(classes[barred]).items())
    )
    who = "walkers" if rules.mode == "walk" else "vehicles"
    if barred.all():
        raise InputError(
            f"{layer.title} has no road open to {who} ({counts}). Check --mode and --road-class."
        )
    if barred.any():
        warnings.append(f"{layer.title}: roads closed to {who}, or not built, are left out: {counts}.")
    return ~barred


def traffic_of(layer: Layer, rules: TrafficRules, warnings: list[str]) -> Traffic:
    """Work out the figures of open roads."""
    classes = road_classes(layer, rules, warnings)
    given = _Given(layer, warnings)
    capacity = given.values(rules.road_capacity, "--road-capacity", FLOW)
    speed_m_s = given.speeds(rules.speed, rules.mode)
    if rules.mode == "walk":
        one_way = np.zeros(len(layer), dtype=np.int64)
        widening = np.full(len(layer), defaults.PERSONS_PER_S_PER_M)
        capacity = np.where(
            np.isnan(capacity), widening * given.values(rules.width, "--width", WIDTH), capacity
        )
        usual_capacity = widening * _by_class(classes, "walkable_m")
        usual_speed_m_s = np.full(len(layer), defaults.WALKING_SPEED_M_S)
    else:
        if rules.occupancy is None and np.isnan(capacity).any():
            raise InputError(
                "--mode drive needs --occupancy, the persons in each vehicle: "
                "no published figure fits every town."
            )
        one_way = _one_way(layer, classes, rules, warnings)
        widening = (rules.occupancy or np.nan) * _by_class(classes, "vehicles_per_h_per_lane") / 3600
        lanes = given.values(rules.lanes, "--lanes", LANES)
        capacity = np.where(
            np.isnan(capacity), widening * np.maximum(lanes / np.where(one_way, 1, 2), 1), capacity
        )
        usual_capacity, usual_speed_m_s = (
            widening * _by_class(classes, "lanes"),
            _by_class(classes, "speed_km_h") / 3.6,
        )
        if rules.contraflow:
            one_way[:] = 0
    for values, usual, what, unit, fix in (
        (
            capacity,
            usual_capacity,
            "capacity",
            "persons per second",
            "--road-capacity or " + ("--width" if rules.mode == "walk" else "--lanes"),
        ),
        (speed_m_s, usual_speed_m_s, "speed", "m/s", "--speed"),
    ):
        missing = np.flatnonzero(np.isnan(values))
        if len(missing):
            values[missing] = usual[missing]
            low, high = usual[missing].min(), usual[missing].max()
            which = "the roads" if len(missing) == len(layer) else layer.some(missing)
            span = f"{low:.3g} {unit}" if low == high else f"{low:.3g} to {high:.3g} {unit}, by road class"
            warnings.append(
                f"{layer.title}: no {what} is given for {which}, so the default is used: {span}. "
                f"Set it with {fix}."
            )
    return Traffic(capacity, speed_m_s, one_way, widening)


def _by_class(classes: Texts, figure: str) -> Floats:
    usual = getattr(defaults.ROAD_CLASSES[defaults.ORDINARY_CLASS], figure)
    table = {
        name: getattr(defaults.ROAD_CLASSES.get(name, defaults.OTHER_CLASS), figure) or usual
        for name in set(classes)
    }
    return np.array([table[name] for name in classes], dtype=float)


def _one_way(layer: Layer, classes: Texts, rules: TrafficRules, warnings: list[str]) -> Ints:
    named = rules.one_way
    field = layer.field(named, "--one-way", warnings) if named else layer.first_field("oneway", "one_way")
    implied = _among(classes, defaults.ONE_WAY_CLASSES) | (
        _words(layer, layer.first_field("junction")) == "roundabout"
    )
    if field is None:
        if not rules.contraflow:
            warnings.append(
                f"{layer.title} has no oneway field, so only motorways and roundabouts are one-way. "
                "Name one with --one-way."
            )
        return np.asarray(implied.astype(np.int64))
    words = _words(layer, field)
    meaning = {word: way for way, spellings in _DIRECTIONS.items() for word in spellings}
    # Beside B for both, F and T mean from and to; on their own they could as well be false and true.
    meaning |= {"f": 1, "t": -1} if (words == "b").any() else {}
    layer.refuse(
        ~_among(words, ["", *meaning]),
        field,
        "which gives no direction. Use yes, no, or -1 for against the line",
    )
    return np.where(words == "", implied, [meaning.get(word, 0) for word in words]).astype(np.int64)


@dataclass(frozen=True)
class _Given:
    """Reads options that are a field or a number. What is not given comes back as NaN."""

    layer: Layer
    warnings: list[str]

    def values(self, given: str | float | None, option: str, quantity: Quantity) -> Floats:
        if given is None:
            return np.full(len(self.layer), np.nan)
        number = number_in(given, quantity)
        if number is not None and self.layer.find_field(str(given)) is None:
            if not 0 < number < 1e15:
                raise InputError(
                    f"{option} is {given}, so nobody could use the roads. Give a {quantity.name} above 0."
                )
            return np.full(len(self.layer), number)
        field = self.layer.field(str(given), option, self.warnings)
        for word, unit in _UNITS_IN_NAMES.items():
            if unit in quantity.units and "" not in quantity.units and re.search(word, folded(field)):
                quantity = replace(quantity, units={**quantity.units, "": quantity.units[unit]})
                self.warnings.append(
                    f"{self.layer.title}: plain numbers in {field} are read as {unit}, going by its name."
                )
        values = self.layer.numbers(field, quantity, self.warnings)
        self.layer.refuse(
            values <= 0,
            field,
            "so nobody can use this road. Give it a value above 0, or leave it empty for the default",
        )
        return values

    def speeds(self, given: str | float | None, mode: str) -> Floats:
        values = self.values(given, "--speed", SPEED)
        if (values > _FASTEST_M_S[mode]).any():
            top = np.nanmax(values)
            self.warnings.append(
                f"--speed reaches {top:.3g} m/s ({3.6 * top:.0f} km/h), which is too fast to {mode}. "
                'If that is a mistake, add a unit, as in "30 km/h".'
            )
        return values
