"""Read the options that are a field or a number, and check that their figures make sense."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from evac_sink.files.layer import Layer, folded
from evac_sink.files.numbers import FLOW, LANES, SPEED, WIDTH, Quantity, number_in, vehicle_units
from evac_sink.gis.roads.overture import FIGURE_TAGS
from evac_sink.gis.roads.rules import TrafficRules
from evac_sink.gis.roads.tags import Tags, members, per_value
from evac_sink.model.arrays import Bools, Floats, Texts
from evac_sink.model.errors import InputError, suggest

_UNITS_IN_NAMES = {
    "mph": "mph",
    "km_?h|kph|^maxspeed($|[:_][fb])": "km/h",
    r"[\W_]ft\b|feet": "ft",
    r"[\W_]cm\b": "cm",
}
_UNIT = re.compile(r"\d *[a-df-z/]", re.IGNORECASE)


@dataclass(frozen=True)
class _Sense:
    """Above which values a figure is doubtful, and the units that may have been meant."""

    unit: str
    unlikely: float
    impossible: float
    fault: str
    meant: tuple[str, ...]


_SENSE = {
    # 26 persons a second fill a street 20 m wide.
    (FLOW.name, "walk"): _Sense("persons/s", 26, 100, "more than a street carries", ("/min", "/h")),
    (FLOW.name, "drive"): _Sense("persons/s", 15, 100, "more than a road carries", ("veh/h", "persons/h")),
    (SPEED.name, "walk"): _Sense("m/s", 3, 10, "too fast to walk", ("km/h", "mph")),
    (SPEED.name, "drive"): _Sense("m/s", 42, 45, "too fast to drive", ("km/h", "mph")),
    (WIDTH.name, "walk"): _Sense("m", 60, np.inf, "wider than a street", ("ft", "cm")),
    (LANES.name, "drive"): _Sense("lanes", 20, np.inf, "more than a road has", ()),
}


@dataclass(frozen=True)
class GivenFigures:
    """The user's figures for some roads. What is not given comes back as NaN."""

    tags: Tags
    rules: TrafficRules
    warnings: list[str]

    def capacities(self) -> Floats:
        given, occupancy = self.rules.road_capacity, self.rules.occupancy
        if occupancy is None and re.search(r"\s(veh\w*\s*/\s*\w+|vph)$", str(given), re.IGNORECASE):
            raise InputError(
                f'--road-capacity "{given}" counts vehicles, so it needs --mode drive and --occupancy.'
            )
        units = {**FLOW.units, **(vehicle_units(occupancy) if occupancy else {})}
        return self.values(given, "--road-capacity", replace(FLOW, units=units), None)

    def values(
        self, given: str | float | None, option: str, quantity: Quantity, usual: Floats | None
    ) -> Floats:
        """Read one option. With `usual` figures to fall back on, an odd value is only warned of."""
        layer, sense = self.tags.layer, _SENSE[quantity.name, self.rules.mode]
        if given is None:
            return np.full(len(layer), np.nan)
        number = number_in(given, quantity)
        if number is not None and layer.find_field(str(given)) is None:
            if not 0 < number < 1e15:
                raise InputError(
                    f"{option} is {given}, so nobody could use the roads. Give a {quantity.name} above 0."
                )
            if number > sense.unlikely:
                self.warnings.append(
                    f"{option} is {number:,.4g} {sense.unit}, which is {sense.fault}. It is used as given."
                    + (_add_unit(option, f"{number:g}", sense) if not _UNIT.search(str(given)) else "")
                )
            return np.full(len(layer), number)
        name, unit = _without_unit(layer, str(given), quantity)
        column, field = self._column(name, option)
        unit = unit or self._unit_in_name(field, quantity)
        quantity = replace(quantity, units={**quantity.units, "": quantity.units[unit]}) if unit else quantity
        if usual is None:
            values = column.numbers(field, quantity, self.warnings)
            column.refuse(
                values <= 0,
                field,
                "so nobody can use this road. Give it a value above 0, or leave it empty for the default",
            )
        else:
            values = self._forgiving(column, field, quantity, usual)
        bare = per_value(column.texts(field), lambda text: not (unit or _UNIT.search(text)), bool)
        self._check(column, field, option, values, bare, sense)
        return values

    def _column(self, name: str, option: str) -> tuple[Layer, str]:
        """Return a layer that has the named figures in a field, even if they were packed with others."""
        layer = self.tags.layer
        field, texts = self.tags.named(name, option, self.warnings)
        for key, tag in FIGURE_TAGS.items():
            if self.tags.field(key) == field and tag in self.tags:
                return _with_only(layer, field, self.tags[tag], decimal="."), field
        return (layer if field in layer.fields else _with_only(layer, field, texts, decimal=".")), field

    def _unit_in_name(self, field: str, quantity: Quantity) -> str | None:
        for word, unit in _UNITS_IN_NAMES.items():
            if unit in quantity.units and re.search(word, folded(field)):
                self.warnings.append(
                    f"{self.tags.layer.title}: plain numbers in {field} are read as {unit}, "
                    "going by its name."
                )
                return unit
        return None

    def _forgiving(self, layer: Layer, field: str, quantity: Quantity, usual: Floats) -> Floats:
        """Let the default stand in for what is no figure. Anyone can tag a road with anything."""

        def usable(text: str) -> bool:
            return 0 < (number_in(text, quantity) or 0) < 1e15

        def figures_in(text: str) -> str:
            parts = members(text) if text.startswith(("[", "(")) else text.split(";")
            return ";".join(filter(usable, parts))

        texts = layer.texts(field)
        odd = per_value(texts, lambda text: bool(members(text)) and not usable(text), bool)
        if not odd.any():
            return layer.numbers(field, quantity, self.warnings)
        if odd.all() and not any(re.search(r"\d|:", text) for text in set(texts)):
            layer.refuse(odd, field, f"and no road has a {quantity.name} there. Name another field")
        self.tags.warn(
            self.warnings,
            odd,
            f"{field} is not a usable figure in {{}}, so the default stands in for it.",
            texts,
        )
        kept = _with_only(layer, field, np.where(odd, per_value(texts, figures_in), texts), layer.decimal)
        values = kept.numbers(field, quantity, self.warnings)
        return np.where(odd, np.minimum(values, usual), values)

    def _check(
        self, layer: Layer, field: str, option: str, values: Floats, bare: Bools, sense: _Sense
    ) -> None:
        """Refuse numbers with no unit that no road can have, and warn of unlikely ones."""
        fix = _add_unit(option, field, sense)
        layer.refuse(
            bare & (values > sense.impossible),
            field,
            f"which as {sense.unit} is {sense.fault}.{fix} To use it as it is, add {sense.unit}",
        )
        high, plain = values > sense.unlikely, values[bare & ~np.isnan(values)]
        if high.any():
            self.warnings.append(
                f"{layer.title}: {field} reaches {values[high].max():,.4g} {sense.unit} in "
                f"{layer.some(np.flatnonzero(high))}, which is {sense.fault}."
                + fix
                * bool((high & bare).any())
            )
        elif sense.unit == "m/s" and self.rules.mode == "drive" and _like_speed_limits(field, plain):
            self.warnings.append(
                f"{layer.title}: {field} has no unit, so it is read as m/s, up to {3.6 * plain.max():.0f} "
                f"km/h. That is unlikely.{fix}"
            )


def _like_speed_limits(field: str, speeds_m_s: Floats) -> bool:
    """Tell km/h and mph in the range that m/s could have: they are high, or round as on signs."""
    if not len(speeds_m_s) or re.search(r"m[_/p]?s$", folded(field)):
        return False
    signed = speeds_m_s.max() >= 15 and (speeds_m_s % 5 == 0).all()
    return bool(signed or "lim" in folded(field) or np.median(speeds_m_s) > 22)


def _add_unit(option: str, given: str, sense: _Sense) -> str:
    choices = " or ".join(f'{option} "{given} {unit}"' for unit in sense.meant)
    return f" If another unit is meant, add it: {choices}." if choices else ""


def _without_unit(layer: Layer, given: str, quantity: Quantity) -> tuple[str, str | None]:
    """Split ``capacity veh/h``, unless that is a field's whole name."""
    name, _, unit = given.rpartition(" ")
    if not name or layer.first_field(folded(given)):
        return given, None
    if folded(unit) in quantity.units:
        return name.strip(), folded(unit)
    # Matching by the first ten letters would drop a misspelt unit without a word.
    if " " not in name and layer.find_field(name):
        raise InputError(
            f'"{given}": "{unit}" is no unit that can be used here. {suggest(unit, quantity.units, most=30)}'
        )
    return given, None


def _with_only(layer: Layer, field: str, texts: Texts, decimal: str | None) -> Layer:
    fields = pd.DataFrame({field: texts}, index=layer.fields.index, dtype=object)
    return replace(layer, fields=fields, decimal=decimal)
