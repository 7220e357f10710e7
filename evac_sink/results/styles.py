"""QGIS styles for the result layers, so that they open already drawn."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from evac_sink.report.map import palette


def _rgb(color: str) -> str:
    return ",".join(map(str, bytes.fromhex(color.removeprefix("#"))))


_BLUE, _SKY, _GREEN = map(_rgb, (palette.BLUE, palette.SKY, palette.GREEN))
_ORANGE, _RED, _PINK = map(_rgb, (palette.ORANGE, palette.VERMILION, palette.PURPLE))
_BLACK, _GREY, _PALE, _WHITE = "0,0,0", "150,150,150", "222,222,222", "255,255,255"
# Oranges, and steps of viridis, differ by lightness, which needs no sense of colour.
_ORANGES, _DARK_RED = ("254,227,170", "250,190,90", "230,140,10", "170,90,0"), "165,30,10"
_RAMP = ("253,231,37", "94,201,98", "33,145,140", "59,82,139", "68,1,84")
#: The unit in which each objective's regret is shown, and its size.
_REGRET = {"aggregate": ("person-hours", 3600), "clearance": ("min", 60), "caught": ("people", 1)}


@dataclass(frozen=True)
class _Symbol:
    kind: str
    properties: dict[str, object]
    #: Properties that an expression gives for each feature.
    computed: dict[str, str] = field(default_factory=dict)


#: A legend label, a filter, and what is drawn. A rule is drawn over those that follow it.
_Rule = tuple[str, str, _Symbol]


def _marker(color: str, size_mm: float, shape: str = "circle", outline: str = _WHITE) -> _Symbol:
    look = {"name": shape, "color": f"{color},255", "size": size_mm}
    return _Symbol("Marker", look | {"outline_color": f"{outline},255", "outline_width": 0.2})


def _arrow(color: str) -> _Symbol:
    """Stand on the sign by the tail, so that the arrows of a split fan out."""
    anchor = """if("bearing" IS NULL, 'center', 'bottom')"""  # The legend has no bearing.
    return _Symbol(
        "Marker", _marker(color, 7, "arrow", _BLACK).properties, {"angle": '"bearing"', "vAnchor": anchor}
    )


def _line(color: str, width_mm: float, style: str = "solid", **computed: str) -> _Symbol:
    look = {"line_color": f"{color},255", "line_width": width_mm, "line_style": style}
    return _Symbol("Line", look | {"capstyle": "round", "joinstyle": "round"}, computed)


def _fill(color: str, alpha: int, outline: str = _WHITE, **computed: str) -> _Symbol:
    return _Symbol("Fill", {"color": f"{color},{alpha}", "outline_color": f"{outline},255"}, computed)


def _bands(
    values: "pd.Series[float]", shares: Sequence[float], unit: str, size: float = 1
) -> list[tuple[str, str]]:
    """Cut a field at quantiles, and return a label and a filter for each band that may hold a value."""
    known, name = np.asarray(values.dropna(), dtype=float) / size, f'"{values.name}"'
    if not len(known):
        return []
    cuts = sorted({float(f"{cut:.2g}") for cut in np.quantile(known, shares)})
    bands = [(f"up to {cuts[0]:,.12g} {unit}" if cuts[0] else f"0 {unit}", f"{name} <= {cuts[0] * size}")]
    bands += [
        (f"{low:,.12g} to {high:,.12g} {unit}", f"{name} > {low * size} AND {name} <= {high * size}")
        for low, high in pairwise(cuts)
    ]
    return [*bands, (f"over {cuts[-1]:,.12g} {unit}", f"{name} > {cuts[-1] * size}")]


def _sinks(_: GeoDataFrame) -> list[_Rule]:
    return [
        ("new shelter", 'NOT "existing"', _marker(_RED, 8, "star", _BLACK)),
        ("existing shelter", '"existing"', _marker(_BLACK, 4, "square")),
    ]


def _exits(frame: GeoDataFrame) -> list[_Rule]:
    # By the busiest's load, since most exits take next to nobody.
    bands = (
        _bands(pd.Series([0, frame["load"].max()], name="load"), [0.1, 0.5], "people") if len(frame) else []
    )
    return [(*band, _marker(_GREEN, 2.5 + 1.25 * i, "triangle", _BLACK)) for i, band in enumerate(bands)]


def _districts(_: GeoDataFrame) -> list[_Rule]:
    colors = ", ".join(f"'{_rgb(color)},45'" for color in palette.DISTRICTS)
    tinted = _fill(_GREEN, 45, _GREY, fillColor=f'array_get(array({colors}), "colour")')
    return [("to one shelter or exit", "", tinted)]


def _signs(_: GeoDataFrame) -> list[_Rule]:
    follow = """"action" = 'follow'"""
    return [
        ("a share goes this way", f'{follow} AND "share" < 1', _arrow(_RED)),
        ("everyone goes this way", f'{follow} AND "share" >= 1', _arrow(_WHITE)),
        ("enter the shelter", f"NOT {follow}", _marker(_RED, 2)),
    ]


def _roads(frame: GeoDataFrame) -> list[_Rule]:
    if "hazard_s" not in frame:
        bands = _bands(frame["persons"][frame["persons"] > 0], [0.4, 0.7, 0.9], "people")
        used = [
            (label, f'"persons" > 0 AND {test}', _line(_BLUE, 0.4 + 0.5 * i))
            for i, (label, test) in enumerate(bands)
        ]
        return [*used, ("not used", '"persons" = 0', _line(_GREY, 0.2))]
    width = f'0.45 + 1.5 * sqrt("persons" / {max(float(frame["persons"].max()), 1.0)})'
    bands = _bands(frame["safety_s"][frame["safety_s"] > 0], [0.2, 0.4, 0.6, 0.8], "min to safety", 60)
    timed = [
        (label, f'"safety_s" > 0 AND {test}', _line(color, 0.8, outlineWidth=width))
        for color, (label, test) in zip(_RAMP[-len(bands) :], bands, strict=False)
    ]
    return [
        ("no way to safety", '"safety_s" IS NULL', _line(_BLACK, 0.6, "dot")),
        *reversed(timed),
        ("on safe ground", '"safety_s" = 0', _line(_GREY, 0.2)),
    ]


def _candidates(frame: GeoDataFrame, objective: str) -> list[_Rule]:
    unit, size = _REGRET[objective]
    bands = _bands(frame.loc[frame["computed"], "max_regret"], [0.05, 0.2, 0.5, 0.8], unit, size)
    size_mm = 3.2 if len(frame) < 100 else 1.5
    rated = [
        (f"can lose {label}", f'"computed" AND {test}', _marker(color, size_mm, "diamond", _BLACK))
        for color, (label, test) in zip(_RAMP, bands, strict=False)
    ]
    unrated = 'NOT "computed" OR "max_regret" IS NULL'
    return [*rated, ("not rated", unrated, _marker(_GREY, 0.6 * size_mm, "diamond", _GREY))]


def _fates(frame: GeoDataFrame) -> list[tuple[str, str, str, float]]:
    """Return each kind of people's label, filter, colour and dot size. The first that fits holds."""
    left_out = ("left out, or partly", '"left_out" > 0', _PINK, 2.2)
    staying = ("nobody has to leave", "TRUE", _PALE, 1.2)
    if "caught_at" in frame:
        return [
            ("some are caught", '"caught" > 0', _DARK_RED, 2.2),
            left_out,
            ("under 5 min to spare", '"spare_min" < 5', _ORANGES[1], 1.6),
            ("safe in time", '"last_s" IS NOT NULL', _SKY, 1.4),
            staying,
        ]
    bands = _bands(frame["last_s"], [0.25, 0.5, 0.75], "min to safety", 60)
    late = [(*band, color, 1.6) for color, band in zip(_ORANGES, bands, strict=False)]
    return [left_out, *reversed(late), staying]


def _people(frame: GeoDataFrame) -> list[_Rule]:
    dimensions = set(shapely.get_dimensions(frame.geometry.to_numpy()))
    rules, earlier = [], ""
    for label, test, color, size_mm in _fates(frame):
        # Nearly opaque, or a district's tint would pass for another kind. QGIS opens a mixture of shapes
        # as a layer of each, and gives them all this style.
        by_dimension = {0: _marker(color, size_mm), 1: _line(color, 1), 2: _fill(color, 215)}
        symbols = [symbol for dimension, symbol in by_dimension.items() if dimension in dimensions]
        rules += [(label, f"{earlier}{test}", symbol) for symbol in symbols]
        earlier += f"NOT coalesce({test}, FALSE) AND "
    return rules


def _trouble(frame: GeoDataFrame) -> list[_Rule]:
    colors = (_RED, _BLUE, _ORANGE, _GREEN, _PINK, _SKY, _GREY)
    return [
        (kind, f"\"kind\" = '{kind}'", _marker(colors[i % len(colors)], 3))
        for i, kind in enumerate(sorted(set(frame["kind"])))
    ]


def _add_symbol(parent: Element, name: str, symbol: _Symbol, level: int) -> None:
    made = SubElement(parent, "symbol", name=name, type=symbol.kind.lower(), alpha="1")
    layer = SubElement(made, "layer", {"class": f"Simple{symbol.kind}", "enabled": "1", "pass": str(level)})
    options = SubElement(layer, "Option", type="Map")
    for key, value in symbol.properties.items():
        SubElement(options, "Option", name=key, type="QString", value=str(value))
    computed = SubElement(SubElement(layer, "data_defined_properties"), "Option", type="Map")
    computed = SubElement(computed, "Option", name="properties", type="Map")
    for key, expression in symbol.computed.items():
        option = SubElement(computed, "Option", name=key, type="Map")
        SubElement(option, "Option", name="active", type="bool", value="true")
        SubElement(option, "Option", name="expression", type="QString", value=expression)
        SubElement(option, "Option", name="type", type="int", value="3")


def _improvements(frame: GeoDataFrame) -> list[_Rule]:
    """One layer may hold points, lines and areas, and QGIS draws those that a symbol fits."""
    symbols = {
        "Point": (_marker(_GREEN, 5, "diamond", _BLACK), _marker(_WHITE, 3, "diamond", _BLACK)),
        "LineString": (_line(_GREEN, 1.4), _line(_BLACK, 0.5, "dash")),
        "Polygon": (_fill(_GREEN, 180, _BLACK), _fill(_WHITE, 90, _BLACK)),
    }
    kinds = {kind.removeprefix("Multi") for kind in frame.geom_type.dropna()}
    return [
        rule
        for kind, (chosen, other) in symbols.items()
        if kind in kinds
        for rule in (("to build", '"chosen"', chosen), ("not chosen", 'NOT "chosen"', other))
    ]


def qml(name: str, frame: GeoDataFrame, objective: str = "aggregate") -> str:
    """Return a layer's style. Only the product's own field names and words go into it."""
    by_layer: dict[str, Callable[[GeoDataFrame], list[_Rule]]] = {
        "sinks": _sinks,
        "exits": _exits,
        "districts": _districts,
        "signs": _signs,
        "roads": _roads,
        "candidates": lambda sites: _candidates(sites, objective),
        "people": _people,
        "improvements": _improvements,
        "trouble": _trouble,
    }
    found = by_layer[name](frame) or [(name, "", _marker(_RED, 3))]
    root = Element("qgis", version="3.22.0", styleCategories="Symbology")
    renderer = SubElement(root, "renderer-v2", type="RuleRenderer")
    rules, symbols = SubElement(renderer, "rules", key="root"), SubElement(renderer, "symbols")
    for number, (label, test, symbol) in enumerate(found):
        SubElement(rules, "rule", key=f"rule{number}", symbol=str(number), label=label, filter=test)
        _add_symbol(symbols, str(number), symbol, len(found) - number)
    return tostring(root, encoding="unicode")
