"""Find each road's class, and look it up in the user's table or the defaults."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from evac_sink.files.layer import Layer, folded
from evac_sink.gis.roads.class_table import ANY_OTHER, CLASS_COLUMN, ClassTable
from evac_sink.gis.roads.conventions import CONVENTIONS, OPENSTREETMAP, Convention
from evac_sink.gis.roads.defaults import ORDINARY_CLASS, OTHER_CLASS, ROAD_CLASSES, Bar, RoadClass
from evac_sink.gis.roads.rules import TrafficRules
from evac_sink.gis.roads.tags import RAMP, Tags, is_set, members, tally
from evac_sink.model.arrays import Bools, Floats, Ints, Texts
from evac_sink.model.errors import InputError

#: Bare numbers mean something else in every country, but a code such as S1400 gives itself away.
_WORDS = {*ROAD_CLASSES, *(code for c in CONVENTIONS for code in c.classes if not code.isdecimal())}
#: These are as likely to describe land use, or to be a town's own word for any street.
_EVERYDAY_WORDS = {"residential", "road", "service", "services", "unknown", "water", "alley", "driveway"}
_NEARLY_ALL = 0.9


@dataclass(frozen=True)
class _Found:
    road: RoadClass
    #: The figures that the user's table gave.
    given: frozenset[str]
    is_known: bool


@dataclass(frozen=True, eq=False)
class Classes:
    """Each feature's class as the layer writes it. Of several in one value, the most restrictive holds."""

    texts: Texts
    #: The convention whose codes they are.
    convention: Convention | None
    kind: Ints
    kinds: Sequence[Sequence[_Found]]

    def take(self, rows: Bools) -> "Classes":
        return Classes(self.texts[rows], self.convention, self.kind[rows], self.kinds)

    def figure(self, name: str) -> Floats:
        return np.array([min(getattr(c.road, name) for c in kind) for kind in self.kinds], float)[self.kind]

    def bar(self, mode: str) -> Ints:
        return np.array([max(getattr(c.road, mode) for c in kind) for kind in self.kinds], int)[self.kind]

    def given(self, *figures: str) -> Bools:
        """Tell where the user's table gave all of some figures."""
        return np.array([all(c.given >= set(figures) for c in kind) for kind in self.kinds])[self.kind]

    @property
    def unknown(self) -> Bools:
        return np.array([not all(c.is_known for c in kind) for kind in self.kinds])[self.kind]


def classes_of(
    tags: Tags, followed: Sequence[Convention], rules: TrafficRules, warnings: list[str]
) -> Classes:
    """Read the classes from the field that the user names, or that the layer's convention has."""
    name, texts, convention = _class_field(tags, followed, rules, warnings)
    if convention and convention.caveat and not rules.class_table:
        warnings.append(f"{tags.layer.title}: {name} {convention.caveat}.")
    codes, distinct = pd.factorize(texts)
    pairs, kind = np.unique(2 * codes + is_set(tags[RAMP]), return_inverse=True)
    table = rules.class_table or {}
    kinds = [
        [_look_up(code, pair % 2 == 1, convention, table) for code in members(distinct[pair // 2]) or [""]]
        for pair in pairs.tolist()
    ]
    classes = Classes(texts, convention, kind, kinds)
    if table and classes.unknown.all():
        raise InputError(
            f"{tags.layer.title}: no value of {name}, such as {texts[0]!r}, is a class in --class-table. "
            "Name the field that holds its classes with --road-class."
        )
    return classes


def _class_field(
    tags: Tags, followed: Sequence[Convention], rules: TrafficRules, warnings: list[str]
) -> tuple[str, Texts, Convention | None]:
    if rules.road_class:
        name, texts = tags.named(rules.road_class, "--road-class", warnings)
        return name, texts, _convention_of(name, texts, followed)
    for convention in followed:
        if key := tags.first(*convention.class_fields):
            return tags.field(key) or key, tags[key], convention
    if key := tags.first("fclass", *[CLASS_COLUMN] * bool(rules.class_table)):
        return tags.field(key) or key, tags[key], None
    if rules.class_table:
        raise InputError(
            f"{tags.layer.title}: no field is known to hold the classes of --class-table. "
            "Name it with --road-class."
        )
    field = _field_by_values(tags.layer, warnings)
    texts = tags.layer.texts(field)
    return field or "", texts, _convention_of(field, texts, followed) if field else None


def _convention_of(name: str, texts: Texts, followed: Sequence[Convention]) -> Convention | None:
    codes = set(map(folded, set(texts))) & _WORDS
    by_name = (c for c in followed if folded(name) in c.class_fields)
    by_codes = (c for c in CONVENTIONS if not codes.isdisjoint(c.classes))
    plain = OPENSTREETMAP if not followed and codes else None
    return next(by_name, None) or next(by_codes, plain)


def _field_by_values(layer: Layer, warnings: list[str]) -> str | None:
    """Find the field that holds a convention's classes under another name."""
    found = {}
    for field in map(str, layer.fields.select_dtypes(exclude=["number", "bool", "datetime"])):
        texts = layer.texts(field)
        uses = Counter(texts[texts != ""])
        codes = {text: set(members(text)) for text in uses} if len(uses) <= len(_WORDS) else {}
        known = [text for text, own in codes.items() if own and own <= _WORDS]
        if any(codes[text] - _EVERYDAY_WORDS for text in known):
            count = sum(uses[text] for text in known)
            found[field] = count >= _NEARLY_ALL * uses.total(), count, tally(texts[np.isin(texts, known)])
    if not found:
        return None
    field = max(found, key=found.__getitem__)
    is_read, _, listed = found[field]
    warnings.append(
        f"{layer.title}: {field} is read as the road class, going by its values: {listed}. If another "
        "field holds the classes, name it in --road-class."
        if is_read
        else f"{layer.title}: {field} holds some road classes ({listed}) among other values, and is not "
        f"used. To use it, give --road-class {field}."
    )
    return field if is_read else None


def _look_up(code: str, is_link: bool, convention: Convention | None, table: ClassTable) -> _Found:
    name = convention.classes.get(code, convention.other_class or code) if convention and code else code
    name = name or ORDINARY_CLASS
    name = f"{name}_link" if is_link and f"{name}_link" in ROAD_CLASSES else name
    road, listed = ROAD_CLASSES.get(name, OTHER_CLASS), table.get(code) or table.get(name)
    row = listed or table.get(ANY_OTHER)
    if row is None:
        return _Found(road, frozenset(), name in ROAD_CLASSES)
    # A row for any other class must not open a river, or a motorway to walkers.
    bars = {
        mode: bar if listed or getattr(road, mode) < Bar.BY_CLASS else max(bar, getattr(road, mode))
        for mode, bar in row.bars.items()
    }
    return _Found(road._replace(**row.figures, **bars), frozenset(row.figures), True)  # type: ignore[arg-type]
