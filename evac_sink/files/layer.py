"""A layer as read: features, their fields, and the words that name them in a message."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely
from geopandas import GeoSeries

from evac_sink.files import limits
from evac_sink.files.numbers import NumberError, Quantity, parse_numbers
from evac_sink.model.arrays import Bools, Floats, Ints, Shapes, Texts
from evac_sink.model.errors import InputError, suggest

POINTS, LINES, POLYGONS = range(3)
KIND_NAMES = ("points", "lines", "polygons")
_DBF_NAME_BYTES = 10
_LIKELY_MASKS = [32_767, 65_535, *(10**digits - 1 for digits in range(4, 10))]


def folded(text: str) -> str:
    """Drop the differences that people do not mean: case, spacing and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def free_names(names: Iterable[str], taken: Iterable[str], form: str = "src_{}") -> list[str]:
    """Put a user's names into `form` until none is taken, in any case."""
    used, chosen = {name.casefold() for name in taken}, []
    for name in names:
        while name.casefold() in used or not name.strip():
            name = form.format(name)
        used.add(name.casefold())
        chosen.append(name)
    return chosen


def flatten(shapes: Shapes) -> tuple[Shapes, Ints]:
    """Return the single, non-empty parts of shapes, and which shape each came from."""
    owner = np.arange(len(shapes))
    while (nested := shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT).any():
        parts, index = shapely.get_parts(shapes[nested], return_index=True)
        shapes = np.concatenate([shapes[~nested], parts])
        owner = np.concatenate([owner[~nested], owner[nested][index]])
    keep = np.flatnonzero(~(shapely.is_missing(shapes) | shapely.is_empty(shapes)))
    keep = keep[np.argsort(owner[keep], kind="stable")]
    return shapes[keep], owner[keep]


def as_text(value: Any) -> str:
    """Write a field's value as a person would type it."""
    if value is None or (pd.api.types.is_scalar(value) and pd.isna(value)):
        return ""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()


def counted(ids: Sequence[Any] | pd.Index, noun: str) -> str:
    """Count records, and name the first few."""
    first = ", ".join(map(str, ids[:5]))
    return f"{len(ids):,} {noun}{'s' * (len(ids) != 1)} ({first}{', ...' * (len(ids) > 5)})"


@dataclass(frozen=True, eq=False)
class Layer:
    """Features with flat geometry.

    Attributes
    ----------
    title
        Names the file, and the layer in it.
    fields
        The attributes, indexed by the source's own feature ids or row numbers.
    shapes
        One geometry for each feature, or None where it has none.
    declared_crs
        What the file says, until the reader has settled it.
    notes
        What was assumed or skipped while reading.
    decimal, decimal_is_given
        The decimal mark for text that could be read two ways, and whether the user chose it.
    field_hint
        Why a field that the user knows may not be found, such as a missing .dbf.
    """

    title: str
    fields: pd.DataFrame
    shapes: Shapes
    declared_crs: pyproj.CRS | str | None
    notes: tuple[str, ...] = ()
    noun: str = "feature"
    decimal: str | None = None
    decimal_is_given: bool = False
    field_hint: str = ""

    def __len__(self) -> int:
        return len(self.shapes)

    @cached_property
    def crs(self) -> pyproj.CRS:
        """The settled CRS."""
        return pyproj.CRS.from_user_input(self.declared_crs)

    @cached_property
    def _parts(self) -> tuple[Shapes, Ints, Ints]:
        parts, owner = flatten(self.shapes)
        return parts, owner, shapely.get_dimensions(parts).astype(np.int64)

    def with_decimal(self, mark: str | None) -> "Layer":
        """Apply the user's decimal mark, if one was given."""
        return replace(self, decimal=mark, decimal_is_given=True) if mark else self

    def parts(self, *kinds: int) -> tuple[Shapes, Ints]:
        """Return the single parts of some kinds, and each one's feature."""
        parts, owner, kind = self._parts
        keep = np.isin(kind, kinds)
        return parts[keep], owner[keep]

    def has(self, *kinds: int) -> Bools:
        """Tell which features have a part of these kinds."""
        return np.bincount(self.parts(*kinds)[1], minlength=len(self)) > 0

    @property
    def kinds(self) -> list[int]:
        return [int(kind) for kind in np.unique(self._parts[2])]

    def take(self, rows: Ints | Bools) -> "Layer":
        return replace(self, fields=self.fields.iloc[rows], shapes=self.shapes[rows])

    def where(self, row: int) -> str:
        """Name one feature."""
        return f"{self.title}, {self.noun} {self.fields.index[row]}"

    def some(self, rows: Sequence[int] | Ints) -> str:
        """Count features, and name the first few."""
        return counted(self.fields.index[np.asarray(rows, dtype=int)], self.noun)

    def find_field(self, name: str, warnings: list[str] | None = None) -> str | None:
        """Find a field by name, whatever its case and spacing, or by its first ten letters."""
        names = list(self.fields.columns)
        if name in names:
            return name
        matches = [other for other in names if folded(other) == folded(name)]
        if not matches and len(name.strip().encode()) > _DBF_NAME_BYTES:
            cut = folded(name.strip().encode()[:_DBF_NAME_BYTES].decode(errors="ignore"))
            matches = [other for other in names if folded(other) == cut]
            if matches:
                # Where long names collide, GDAL and ArcGIS end the later ones in a number.
                sibling = re.compile(rf"{re.escape(cut[:8])}(_\d|\d\d)|{re.escape(cut[:9])}\d")
                matches += [
                    other for other in names if other not in matches and sibling.fullmatch(folded(other))
                ]
            if len(matches) == 1 and warnings is not None:
                warnings.append(
                    f'{self.title}: "{name}" is taken to be the field "{matches[0]}", cut to ten letters.'
                )
        if len(matches) > 1:
            raise InputError(
                f'{self.title}: "{name}" could be the field {" or ".join(map(repr, matches))}. '
                "Give the exact name."
            )
        return matches[0] if matches else None

    def field(self, name: str, option: str, warnings: list[str] | None = None) -> str:
        """Find a field, or refuse with the real names."""
        found = self.find_field(name, warnings)
        if found is None:
            split = [other for other in self.fields.columns if folded(name) in map(folded, other.split(","))]
            quoting = f"""A name with a comma goes in double quotes: '"{split[0]}"'.""" if split else ""
            advice = (suggest(name, self.fields.columns, most=40), quoting, self.field_hint)
            raise InputError(
                f'{self.title} has no field "{name}" for {option}. {" ".join(filter(None, advice))}'
            )
        return found

    def first_field(self, *names: str) -> str | None:
        """Return the first of some customary fields that the layer has."""
        present = {folded(other): other for other in reversed(self.fields.columns)}
        return next((str(present[name]) for name in names if name in present), None)

    def texts(self, field: str | None) -> Texts:
        """Return a field as trimmed text; empty text where there is no value, or no field."""
        if field is None:
            return np.full(len(self), "", dtype=object)
        column = self.fields[field]
        codes, values = pd.factorize(column.map(as_text) if column.dtype == object else column)
        return np.asarray(np.array([*map(as_text, values), ""], dtype=object)[codes])

    def numbers(self, field: str, quantity: Quantity, warnings: list[str]) -> Floats:
        """Read a field strictly. Empty values come back as NaN."""
        values = self._numbers(field, quantity, warnings)
        if len(masked := np.flatnonzero(np.isin(values, _LIKELY_MASKS))):
            warnings.append(
                f"{self.title}: {field} is {values[masked[0]]:.0f} in {self.some(masked)}. "
                "It is used as given; if it marks a missing value, empty it."
            )
        return values

    def _numbers(self, field: str, quantity: Quantity, warnings: list[str]) -> Floats:
        column = self.fields[field]
        if column.dtype.kind in "iuf":
            values: Floats = column.to_numpy(float, na_value=np.nan) * quantity.units.get("", 1.0)
            self.refuse(
                np.isinf(values), field, f"which is not a {quantity.name}. Correct it, or leave it empty"
            )
            return values
        try:
            parsed = parse_numbers(
                column.astype(object).where(column.notna(), None).tolist(), quantity, self.decimal
            )
        except NumberError as error:
            raise self._error(error.position, field, error.reason) from None
        if parsed.several:
            warnings.append(
                f"{self.title}: {field} lists several values in {self.some(parsed.several)}; "
                "the least is used."
            )
        if parsed.settled is not None and not self.decimal_is_given:
            warnings.append(
                f'{self.where(parsed.settled)}: {field} "{column.iloc[parsed.settled]}" is read as '
                f"{parsed.values[parsed.settled]:g}, by the file's decimal mark. If that is wrong, "
                "give --decimal."
            )
        return parsed.values

    def refuse(self, wrong: Bools, field: str, reason: str) -> None:
        """Refuse the first feature whose value is wrong, if any is."""
        if wrong.any():
            raise self._error(int(wrong.argmax()), field, reason)

    def _error(self, row: int, field: str, reason: str) -> InputError:
        value = self.fields[field].iloc[row]
        shown = (
            f'"{value[:80]}"'
            if isinstance(value, str)
            else f"{value:.10g}"
            if isinstance(value, float)
            else str(value)
        )
        return InputError(f"{self.where(row)}: {field} is {shown}, {reason}.")


def stacked_layers(layers: Sequence[Layer]) -> Layer:
    """Make one layer of several, in the first one's CRS. Fields that differ only in case become one."""
    if len(layers) == 1:
        return layers[0]
    first, spelling, frames, shapes = layers[0], dict[str, str](), [], []
    for number, layer in enumerate(layers, start=1):
        own = free_names(layer.fields.columns, ())
        frame = layer.fields.set_axis([spelling.setdefault(name.casefold(), name) for name in own], axis=1)
        frames.append(frame.set_axis([f"{number}/{key}" for key in frame.index]))
        shapes.append(GeoSeries(layer.shapes, crs=layer.crs).to_crs(first.crs).to_numpy())
    title, marks = " and ".join(layer.title for layer in layers), {layer.decimal for layer in layers}
    decimal = first.decimal if len(marks) == 1 else None
    return replace(
        first, title=title, fields=pd.concat(frames), shapes=np.concatenate(shapes), decimal=decimal
    )


def layer_of(frame: pd.DataFrame, title: str) -> Layer:
    """Turn a data frame, with or without geometry, into a layer. The frame is left as it is."""
    limits.check_limit(
        len(frame), limits.FEATURES, "features", title, "Cut the layer down to the study area."
    )
    geometry = getattr(frame, "active_geometry_name", None)
    shapes = np.asarray(frame.geometry.array, dtype=object) if geometry else np.full(len(frame), None)
    fields = pd.DataFrame(frame.loc[:, [str(dtype) != "geometry" for dtype in frame.dtypes]]).rename(
        columns=str
    )
    if fields.columns.has_duplicates:
        raise InputError(
            f"{title} has two fields named {fields.columns[fields.columns.duplicated()][0]}. Rename one."
        )
    if fields.index.nlevels > 1:  # As osmnx indexes its edges.
        fields.index = ["-".join(map(str, key)) for key in fields.index]
    return Layer(title, fields, shapes.copy(), frame.geometry.crs if geometry else None)
