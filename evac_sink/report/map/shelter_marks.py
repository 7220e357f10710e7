"""Shelters on a map: stars with names while they are few, and otherwise badges with numbers."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from evac_sink.model.arrays import Shapes
from evac_sink.report.map import palette
from evac_sink.report.map.marks import Key, Labels, Mark, Points, Polylines
from evac_sink.report.map.palette import GREY, INK
from evac_sink.report.map.themes import WITH_SIGNS, all_but
from evac_sink.report.view import Situation, Summary, View, has_clock, new_sinks, places
from evac_sink.report.words import phrases

_STAR_PX, _DOT_PX, _LONGEST_NAME = 28, 6, 22
_TIPS = [("shelter", "@name"), ("people heading here", "@load{0,0}")]


def shelter_marks(views: Sequence[View], view: View, situation: Situation) -> Iterator[Mark]:
    """Mark one situation's shelters, on a map that shows some plans."""
    summary, is_plan = view.summary, situation is view.situations[-1]
    few = max(len(other.summary["sinks"]) for other in views) <= phrases.MOST_NAMED
    sinks = [summary["sinks"][i] for i in situation.shelters]
    legs = np.stack([places(sinks, building=False), places(sinks)], axis=1)
    yield Polylines(shapes=np.asarray(shapely.linestrings(legs)), color=INK, width_px=1, dashed=True)
    if best := new_sinks(summary["best"]) if is_plan and summary.get("best") else []:
        yield Points(
            place=places(best),
            symbol="star",
            size_px=_STAR_PX if few else 16,
            color="white",
            outline=INK,
            key=[Key("star", "white", "the best plan")],
            fields={"name": np.array([phrases.place(sink) for sink in best], dtype=object)},
            tips=[("the best plan", "@name")],
        )
    if not sinks:
        return
    colour_of = dict(zip(situation.districts.shelter.tolist(), situation.districts.colour, strict=True))
    coloured = [palette.DISTRICTS[colour_of[i]] if i in colour_of else "white" for i in situation.shelters]
    # A name would hide the signs, which crowd round shelters.
    named = all_but(*WITH_SIGNS * bool(summary.get("signs"))) if few else []
    for colors, themes in (([INK] * len(sinks), all_but("districts")), (coloured, ["districts"])):
        if own := [theme for theme in themes if theme in named]:
            yield from _stars(summary, situation, colors, own)
        if own := [theme for theme in themes if theme not in named and theme != "caught"]:
            yield from _badges(summary, situation, colors, own, list(range(len(sinks))))
    if "caught" not in named and has_clock(summary):
        yield from _beside_the_caught(summary, situation)
    if named:
        texts = [_name(summary, i, among_plans=len(views) > 1) for i in situation.shelters]
        letters = _alternatives(summary) if is_plan else {}
        plain = [theme for theme in named if theme != "sites"]
        for themes, others in ((["sites"], letters), (plain, {})):
            yield Labels(
                place=np.vstack([places(sinks), *others]),
                texts=[*texts, *others.values()],
                symbol_px=0.75 * _STAR_PX,
                color=INK,
                themes=themes,
                key=[Key("A", INK, "alternative")] * bool(others),
            )


def _name(summary: Summary, position: int, *, among_plans: bool) -> str:
    name = summary["name"] if among_plans else phrases.short_name(summary["sinks"][position])
    name = f"{name[: _LONGEST_NAME - 1]}…" if len(name) > _LONGEST_NAME else name
    is_plain = [phrases.short_name(sink) for sink in summary["sinks"]].count(name) == 1
    return (
        name
        if len(summary["sinks"]) == 1 or (is_plain and not among_plans)
        else f"{name} (no. {position + 1})"
    )


def _kind(summary: Summary, existing: bool) -> str:
    return "existing shelter" if existing else "your shelter" if "best" in summary else "new shelter"


def _described(summary: Summary, situation: Situation, rows: list[int]) -> dict[str, NDArray[Any]]:
    names = [f"{phrases.place(summary['sinks'][i])} (no. {i + 1})" for i in situation.shelters]
    return {"name": np.array(names, dtype=object)[rows], "load": situation.loads[:, rows]}


def _stars(summary: Summary, situation: Situation, colors: list[str], themes: list[str]) -> Iterator[Mark]:
    sinks = [summary["sinks"][i] for i in situation.shelters]
    for existing in (True, False):
        if rows := [row for row, sink in enumerate(sinks) if sink["existing"] == existing]:
            yield Points(
                place=places(sinks)[rows],
                symbol="square" if existing else "star",
                size_px=_STAR_PX / 2 if existing else _STAR_PX,
                color=[colors[row] for row in rows],
                outline="white" if INK in colors else INK,
                themes=themes,
                key=[Key("square" if existing else "star", INK, _kind(summary, existing))],
                fields=_described(summary, situation, rows),
                tips=_TIPS,
            )


def _badges(
    summary: Summary, situation: Situation, colors: list[str], themes: list[str], rows: list[int]
) -> Iterator[Mark]:
    sinks = [summary["sinks"][situation.shelters[row]] for row in rows]
    yield Points(place=places(sinks), symbol="circle", size_px=_DOT_PX, color=INK, themes=themes)
    yield Labels(
        place=places(sinks),
        texts=[str(situation.shelters[row] + 1) for row in rows],
        badges=["square" if sink["existing"] else "circle" for sink in sinks],
        symbol_px=_DOT_PX,
        color=[colors[row] for row in rows],
        themes=themes,
        key=[
            Key("square" if existing else "circle", INK, f"{_kind(summary, existing)}, with its number")
            for existing in sorted({sink["existing"] for sink in sinks}, reverse=True)
        ],
        fields=_described(summary, situation, rows),
        tips=_TIPS,
    )


def _beside_the_caught(summary: Summary, situation: Situation) -> Iterator[Mark]:
    """Number only the new shelters. Badges for all would hide the caught, and what there is to build."""
    sinks = [summary["sinks"][i] for i in situation.shelters]
    if old := [row for row, sink in enumerate(sinks) if sink["existing"]]:
        yield Points(
            place=places(sinks)[old],
            symbol="square",
            size_px=_DOT_PX + 1,
            color=INK,
            themes=["caught"],
            key=[Key("square", INK, _kind(summary, existing=True))],
            fields=_described(summary, situation, old),
            tips=_TIPS,
        )
    if new := [row for row in range(len(sinks)) if row not in old]:
        yield from _badges(summary, situation, [INK] * len(sinks), ["caught"], new)


def _alternatives(summary: Summary) -> dict[tuple[float, float], str]:
    """Letter the places of the next best plans that the plan itself does not use."""
    chosen, letters = set(map(tuple, places(summary["sinks"]))), dict[tuple[float, float], list[str]]()
    for number, other in enumerate(summary["alternatives"]):
        for lon, lat in places(other["sinks"]):
            if (lon, lat) not in chosen:
                letters.setdefault((lon, lat), []).append(phrases.letter(number))
    return {place: " ".join(group) for place, group in letters.items()}


def study_marks(rows: Sequence[Summary], roads: Shapes) -> list[Mark]:
    """Mark where each run of a study puts its shelters."""
    runs: dict[tuple[float, float], list[int]] = {}
    for row in rows:
        runs.setdefault((round(row["lon"], 5), round(row["lat"], 5)), []).append(row["number"])
    place, listed = np.array(list(runs)), [", ".join(map(str, numbers)) for numbers in runs.values()]
    texts = [
        text if len(own) <= 4 else f"{len(own)} runs" for text, own in zip(listed, runs.values(), strict=True)
    ]
    return [
        Polylines(shapes=roads, color=GREY, width_px=1.2),
        Points(
            place=place,
            symbol="star",
            size_px=22,
            color=INK,
            fields={"runs": np.array(listed, dtype=object)},
            tips=[("chosen by runs", "@runs")],
        ),
        Labels(place=place, texts=texts, symbol_px=17, color=INK),
    ]
