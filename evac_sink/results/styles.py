"""QGIS styles for the result layers, so that they open already drawn."""

from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

# Okabe and Ito's colours, and steps of viridis: both are safe for colour-blind readers.
_BLUE, _ORANGE, _RED, _GREY = "0,114,178,255", "230,159,0,255", "213,94,0,255", "150,150,150,255"
_GREEN = "0,158,115,255"
_RAMP = ("253,231,37", "94,201,98", "33,145,140", "59,82,139", "68,1,84")
_DISTRICTS = ("230,159,0", "86,180,233", "0,158,115", "240,228,66", "0,114,178", "213,94,0", "204,121,167")

#: A legend label, a filter, the class of symbol layer, and its properties.
Rule = tuple[str, str, str, dict[str, Any]]


def _marker(
    color: str, size_mm: float, shape: str = "circle", outline: str = "255,255,255,255"
) -> tuple[str, dict[str, Any]]:
    return "SimpleMarker", {
        "name": shape,
        "color": color,
        "size": size_mm,
        "outline_color": outline,
        "outline_width": 0.2,
    }


def _line(color: str, width_mm: float) -> tuple[str, dict[str, Any]]:
    return "SimpleLine", {
        "line_color": color,
        "line_width": width_mm,
        "capstyle": "round",
        "joinstyle": "round",
    }


def _bands(
    values: "pd.Series[float]", field: str, shares: list[float], divisor: float, unit: str
) -> list[tuple[str, str]]:
    """Cut a field at quantiles, and return a label and a filter for each band."""
    known = np.asarray(values.dropna(), dtype=float) / divisor
    cuts = sorted({float(f"{cut:.2g}") for cut in np.quantile(known, shares)}) if len(known) else [0.0]
    bands = [(f"up to {cuts[0]:,g} {unit}", f'"{field}" <= {cuts[0] * divisor}')]
    for low, high in zip(cuts, [*cuts[1:], None], strict=True):
        above = f'"{field}" > {low * divisor}'
        bands.append(
            (f"{low:,g} to {high:,g} {unit}", f'{above} AND "{field}" <= {high * divisor}')
            if high
            else (f"over {low:,g} {unit}", above)
        )
    return bands


def _rules(name: str, frame: GeoDataFrame) -> list[Rule]:
    if name == "sinks":
        return [
            ("new shelter", 'NOT "existing"', *_marker(_RED, 8, "star", "0,0,0,255")),
            ("existing shelter", '"existing"', *_marker("0,0,0,255", 4, "square")),
        ]
    if name == "exits":
        bands = _bands(frame["load"], "load", [0.5, 0.85], 1, "people") if len(frame) else []
        return [(*band, *_marker(_GREEN, 2.5 + 1.5 * i, "triangle")) for i, band in enumerate(bands)]
    if name == "districts":
        return [
            (
                f"colour {i}",
                f'"colour" = {i}',
                "SimpleFill",
                {"color": f"{color},70", "outline_color": "60,60,60,255"},
            )
            for i, color in enumerate(_DISTRICTS)
        ]
    if name == "signs":
        return [
            ("everyone", """"share" = 1 AND "action" = 'follow'""", *_marker("0,0,0,255", 4, "arrow")),
            ("a share", """"share" < 1 AND "action" = 'follow'""", *_marker(_RED, 5, "arrow")),
            ("enter the shelter", "ELSE", *_marker(_RED, 2)),
        ]
    if name == "roads":
        bands = _bands(frame["persons"][frame["persons"] > 0], "persons", [0.4, 0.7, 0.9], 1, "people")
        used = [
            (label, f'"persons" > 0 AND {test}', *_line(_BLUE, 0.4 + 0.5 * i))
            for i, (label, test) in enumerate(bands)
        ]
        return [("not used", '"persons" = 0', *_line(_GREY, 0.2)), *used]
    if name == "candidates":
        bands = _bands(
            frame.loc[frame["computed"], "max_regret"],
            "max_regret",
            [0.05, 0.2, 0.5, 0.8],
            3600,
            "h of regret",
        )
        size_mm = 3.2 if len(frame) < 100 else 1.3
        return [
            *(
                (label, f'"computed" AND {test}', *_marker(f"{_RAMP[i]},255", size_mm, "diamond"))
                for i, (label, test) in enumerate(bands)
            ),
            ("not rated", "ELSE", *_marker(_GREY, size_mm, "diamond")),
        ]
    if name == "people":
        areas = (shapely.get_dimensions(frame.geometry.to_numpy()) == 2).any()
        bands = _bands(frame["last_s"], "last_s", [0.25, 0.5, 0.75], 60, "min to safety")

        def symbol(color: str) -> tuple[str, dict[str, Any]]:
            return (
                ("SimpleFill", {"color": color, "outline_color": "255,255,255,255"})
                if areas
                else _marker(color, 1.6)
            )

        if "caught_at" in frame:
            return [
                ("some are caught", '"caught" > 0', *symbol("213,94,0,220")),
                ("under 5 min to spare", '"caught" = 0 AND "spare_min" < 5', *symbol("230,159,0,200")),
                ("left out, or partly", '"caught" = 0 AND "left_out" > 0', *symbol("204,121,167,220")),
                (
                    "safe in time",
                    '"caught" = 0 AND "last_s" IS NOT NULL AND NOT coalesce("spare_min" < 5, FALSE)',
                    *symbol("0,114,178,120"),
                ),
                ("already safe, or nobody", "ELSE", *symbol("150,150,150,40")),
            ]
        late = [
            (label, f'"left_out" = 0 AND {test}', *symbol(f"230,159,0,{50 + 60 * i}"))
            for i, (label, test) in enumerate(bands)
        ]
        return [
            *late,
            ("left out, or partly", '"left_out" > 0', *symbol("204,121,167,220")),
            ("nobody", "ELSE", *symbol("150,150,150,40")),
        ]
    kinds = sorted(set(frame["kind"])) if name == "trouble" else []
    colors = (_RED, _BLUE, _ORANGE, _GREEN, "204,121,167,255", "86,180,233,255", _GREY)
    marked = [
        (kind, f"\"kind\" = '{kind}'", *_marker(colors[i % len(colors)], 3)) for i, kind in enumerate(kinds)
    ]
    return marked or [(name, "", *_marker(_RED, 3))]


def _turn_by_bearing(layer: Element) -> None:
    parent = SubElement(SubElement(layer, "data_defined_properties"), "Option", type="Map")
    for name in ("properties", "angle"):
        parent = SubElement(parent, "Option", name=name, type="Map")
    for name, kind, value in (
        ("active", "bool", "true"),
        ("field", "QString", "bearing"),
        ("type", "int", "2"),
    ):
        SubElement(parent, "Option", name=name, type=kind, value=value)


def qml(name: str, frame: GeoDataFrame) -> str:
    """Return a layer's style. Only the product's own field names and words go into it."""
    root = Element("qgis", version="3.22.0", styleCategories="Symbology")
    renderer = SubElement(root, "renderer-v2", type="RuleRenderer")
    rules, symbols = SubElement(renderer, "rules", key="root"), SubElement(renderer, "symbols")
    for number, (label, test, kind, properties) in enumerate(_rules(name, frame)):
        SubElement(rules, "rule", key=f"rule{number}", symbol=str(number), label=label, filter=test)
        symbol = SubElement(
            symbols, "symbol", name=str(number), type=kind.removeprefix("Simple").lower(), alpha="1"
        )
        layer = SubElement(symbol, "layer", {"class": kind, "enabled": "1"})
        options = SubElement(layer, "Option", type="Map")
        if properties.get("name") == "arrow":
            _turn_by_bearing(layer)
        for key, value in properties.items():
            SubElement(options, "Option", name=key, type="QString", value=str(value))
    return tostring(root, encoding="unicode")
