"""The marks of a plan's map, and the themes that show each."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import shapely

from evac_sink.model.arrays import Floats, Texts
from evac_sink.report.map import palette
from evac_sink.report.map.marks import Areas, Key, Mark, Points, Polylines, Shaded, Sized
from evac_sink.report.map.palette import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION
from evac_sink.report.map.shelter_marks import shelter_marks
from evac_sink.report.map.themes import WITH_SIGNS, all_but
from evac_sink.report.view import Situation, View, WorksView, counts_caught, fate
from evac_sink.report.words import phrases

_BY_LOAD = ("traffic", "sites")
_MOST_QUEUES, _MOST_CROSSES = 25, 60
_BUILT = "#7B2FBE"


def _named(names: Texts) -> Texts:
    return np.array([name or "unnamed" for name in names], dtype=object)


def _bulk(values: Floats) -> float:
    """Return the value that gets the biggest dot. A few crowded ones must not shrink the rest to nothing."""
    return float(np.quantile(values[values > 0], 0.97)) if (values > 0).any() else 1.0


class PlanMarks:
    """Makes the marks of some plans. All their maps share scales, so that they can be compared."""

    def __init__(self, views: Sequence[View]) -> None:
        self._views, every = views, [own for view in views for own in (view, *view.others)]
        self._all = [situation for view in every for situation in view.situations]
        self._backgrounds = {id(view): list(self._background(view)) for view in every}
        self._most_persons = max(s.roads.persons.max(initial=0) for s in self._all)
        self._longest_queue = max(s.roads.queue.max(initial=0) for s in self._all)
        counts = np.hstack([view.people.counts[:, ~view.people.left_out] for view in every])
        dots = counts.shape[1] * len(views) / len(every)
        self._dot = Sized("count", _bulk(counts), 3, float(np.clip(300 / np.sqrt(dots or 1), 7, 20)))

    def marks(self, view: View, situation: Situation) -> list[Mark]:
        """Return one map's marks for all themes, the lowest first."""
        return [
            *self._backgrounds[id(view)],
            *self._districts(situation),
            Polylines(shapes=situation.streets, color="#6B757D", alpha=0.7, width_px=0.7),
            *self._people(view, situation),
            *self._safety(situation),
            *self._traffic(situation),
            *self._works(situation.works),
            *self._exits(situation),
            *self._arrows(situation),
            *(self._sites(view) if situation is view.situations[-1] else ()),
            *shelter_marks(self._views, view, situation),
        ]

    def _background(self, view: View) -> Iterator[Mark]:
        if not any(view is other for other in self._views[1:]):  # Plans on one map share their hazard.
            yield from self._hazard(view)
            key = [Key("area", PURPLE + "40", "no shelter here")] * bool(len(view.avoided))
            themes = ["sites"] if view.hazard else None
            yield Areas(shapes=view.avoided, color=PURPLE, alpha=0.14, outline=PURPLE, key=key, themes=themes)
        yield Polylines(shapes=view.other_roads, color=GREY, width_px=0.7)

    def _hazard(self, view: View) -> Iterator[Mark]:
        if not view.hazard:
            return
        zone, steps = np.concatenate(view.hazard), palette.stepped(palette.ARRIVAL, view.hazard_steps_min)
        banded = counts_caught(view.summary) and bool(steps)
        arrival_s = view.summary["hazard"]["earliest_s"]
        label = "hazard zone" + (f", from {phrases.minutes(arrival_s)} min" if arrival_s is not None else "")
        themes = all_but("districts", *["caught"] * banded)
        yield Areas(shapes=zone, color=SKY, alpha=0.2, key=[Key("area", SKY + "55", label)], themes=themes)
        for shapes, (color, label) in zip(view.hazard, steps if banded else [], strict=False):
            key = [Key("area", color, label, "The hazard arrives, in minutes")]
            yield Areas(shapes=shapes, color=color, key=key[: len(shapes)], themes=["caught"])

    def _districts(self, situation: Situation) -> Iterator[Mark]:
        districts = situation.districts
        for own, alpha, outline, label in (
            (districts.shelter < 0, 0.16, GREY, "district of an exit"),
            (districts.shelter >= 0, 0.42, "#555555", "district, in its shelter's colour"),
        ):
            if own.any():
                yield Areas(
                    shapes=districts.shapes[own],
                    color=[palette.DISTRICTS[colour] for colour in districts.colour[own]],
                    alpha=alpha,
                    outline=outline,
                    themes=["districts"],
                    key=[Key("area", f"{ORANGE}{round(255 * alpha):02X}", label)],
                )

    def _people(self, view: View, situation: Situation) -> Iterator[Mark]:
        crowd, own = view.people, ~view.people.left_out
        yield Points(
            place=crowd.place[own],
            symbol="circle",
            size_px=self._dot,
            color=ORANGE,
            alpha=0.5,
            outline=None,
            themes=_BY_LOAD,
            key=[Key("circle", ORANGE, "people")],
            fields={"count": crowd.counts[:, own], "last": situation.last_s[:, own] / 60},
            tips=[("people", "@count{0,0}"), ("all arrive by", "@last{0.0} min")],
        )
        if situation.caught is not None:
            yield self._caught(
                crowd.place[own], crowd.counts[:, own], situation.caught[:, own], fate(view.summary)
            )
        if not own.all():
            yield Points(
                place=crowd.place[~own],
                symbol="x",
                size_px=self._dot._replace(smallest_px=5, biggest_px=9),
                color=PURPLE,
                outline=PURPLE,
                key=[Key("x", PURPLE, "left out")],
                fields={"count": crowd.counts[:, ~own]},
                tips=[("people left out", "@count{0,0}")],
            )

    def _caught(self, place: Floats, counts: Floats, caught: Floats, word: str) -> Mark:
        """One dot for all who start in a place, so that none hides another, in the colour of the share."""
        caught = np.where(caught > 1e-6, caught, 0)
        share = np.divide(caught, counts, out=np.zeros_like(caught), where=counts > 0).clip(max=1)
        labels = ["none", "up to 25%", "up to 50%", "up to 75%", "over 75%"]
        group = f"People, where they start, by the share {word}"
        return Points(
            place=place,
            symbol="circle",
            size_px=self._dot,
            color=INK,
            shade=Shaded("shade", palette.CAUGHT),
            outline="#59636B",
            outline_px=0.5,
            themes=["caught"],
            key=[Key("circle", *pair, group) for pair in zip(palette.CAUGHT, labels, strict=True)],
            fields={"count": counts, "caught": caught, "shade": np.ceil(4 * share - 1e-9).clip(min=0)},
            tips=[("people", "@count{0,0.[0]}"), (word, "@caught{0,0.[0]}")],
        )

    @cached_property
    def _safety_steps(self) -> Floats:
        times_s = np.concatenate([situation.safety_s for situation in self._all])
        steps = palette.minute_steps(np.append(0.0, times_s[np.isfinite(times_s) & (times_s > 0)]))
        return steps if len(steps) else np.array([0.5])

    def _safety(self, situation: Situation) -> Iterator[Mark]:
        time_s, group = situation.safety_s, "Minutes to safety, with no queues"
        step = np.where(
            np.isfinite(time_s) & (time_s > 0), np.searchsorted(self._safety_steps, time_s / 60), -1
        )
        if np.isinf(time_s).any():
            key = [Key("dashes", BLUE, "no way out")]
            shapes = situation.streets[np.isinf(time_s)]
            yield Polylines(shapes=shapes, color=BLUE, width_px=2, dashed=True, themes=["safety"], key=key)
        for i, (color, label) in enumerate(palette.stepped(palette.SAFETY, self._safety_steps)):
            key = [Key("line", color, label, group)]
            yield Polylines(
                shapes=situation.streets[step == i], color=color, width_px=2.2, themes=["safety"], key=key
            )

    def _traffic(self, situation: Situation) -> Iterator[Mark]:
        roads, names = situation.roads, _named(situation.roads.names)
        yield Polylines(
            shapes=roads.shapes,
            color=BLUE,
            width_px=Sized("persons", self._most_persons, 0.6, 10),
            themes=_BY_LOAD,
            key=[
                Key(
                    "line", BLUE, f"road, wider with more people (up to {phrases.people(self._most_persons)})"
                )
            ],
            fields={"name": names, "persons": roads.persons},
            tips=[("road", "@name"), ("people carried", "@persons{0,0}")],
        )
        longest = roads.queue.max(axis=0)
        worst = np.argsort(-longest, kind="stable")[:_MOST_QUEUES]
        worst = worst[longest[worst] > 0.15 * self._longest_queue]
        label = f"longest queues (up to {phrases.persons(self._longest_queue)})"
        yield Points(
            place=roads.entry[worst],
            symbol="triangle",
            size_px=Sized("queue", self._longest_queue, 2, 20),
            color=VERMILION,
            alpha=0.9,
            themes=_BY_LOAD,
            key=[Key("triangle", VERMILION, label)][: len(worst)],
            fields={"name": names[worst], "queue": roads.queue[:, worst]},
            tips=[("queue for", "@name"), ("people, at its longest", "@queue{0,0}")],
        )

    def _works(self, works: WorksView) -> Iterator[Mark]:
        if len(works.closed):
            yield Polylines(shapes=works.closed, color=INK, width_px=3, dashed=True)
            # A fallen bridge is a few metres long, and would not show as a line.
            pieces = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(works.closed)))
            middles = shapely.line_interpolate_point(pieces[:_MOST_CROSSES], 0.5, normalized=True)
            key = [Key("x", INK, "closed road")]
            yield Points(
                place=shapely.get_coordinates(middles),
                symbol="x",
                size_px=13,
                color=INK,
                outline=INK,
                outline_px=3.5,
                key=key,
            )
        if len(works.new_roads):
            key = [Key("line", _BUILT, "new road or path")]
            yield Polylines(shapes=works.new_roads, color=_BUILT, width_px=5, key=key)
        if len(works.retrofits):
            yield Points(
                place=works.retrofits,
                symbol="square",
                size_px=14,
                color=_BUILT,
                key=[Key("square", _BUILT, "strengthened bridge or road")],
                fields={"name": works.retrofit_names},
                tips=[("strengthened", "@name")],
            )

    def _exits(self, situation: Situation) -> Iterator[Mark]:
        exits = situation.exits
        if len(exits.names):
            yield Points(
                place=exits.place,
                symbol="diamond",
                size_px=Sized("load", max(s.exits.load.max(initial=0) for s in self._all), 7, 24),
                color=GREEN,
                themes=all_but("sites"),
                key=[Key("diamond", GREEN, "exit to safe ground, larger with more people")],
                fields={"name": _named(exits.names), "load": exits.load},
                tips=[("exit on", "@name"), ("people heading here", "@load{0,0}")],
            )

    def _arrows(self, situation: Situation) -> Iterator[Mark]:
        arrows = situation.arrows
        for own, color, label in (
            (arrows.share >= 1, INK, "sign: everyone this way"),
            (arrows.share < 1, VERMILION, "sign: people split"),
        ):
            if own.any():
                yield Points(
                    place=arrows.place[own],
                    symbol="arrow",
                    size_px=13,
                    bearing=arrows.bearing[own],
                    color=color,
                    themes=WITH_SIGNS,
                    key=[Key("arrow", color, label)],
                    fields={
                        "name": _named(arrows.names[own]),
                        "share": arrows.share[own],
                        "sent": arrows.people[:, own],
                    },
                    tips=[("follow", "@name"), ("share", "@share{0%}"), ("people", "@sent{0,0}")],
                )

    def _sites(self, view: View) -> Iterator[Mark]:
        sites, marked, summary = view.sites, view.sites.marked, view.summary
        steps = palette.regret_steps(np.concatenate([v.sites.loss[v.sites.marked] for v in self._views]))
        key, loss = palette.stepped(palette.REGRET, steps), sites.loss[marked]
        what = "Sites" if sites.listed or sites.along_m is not None else "The best points computed"
        bounded = " (at least)" * (not all(v.sites.are_exact for v in self._views))
        group = f"{what} by worst loss, in {phrases.loss_unit(summary)}{bounded}"
        said = [
            "not rated"
            if np.isnan(lost)
            else f"{'at least ' * (not exact)}{phrases.loss_figure(summary, lost)}"
            for lost, exact in zip(loss, sites.exact[marked], strict=True)
        ]
        yield Points(
            place=sites.place[marked],
            symbol="diamond",
            size_px=17 if sites.listed and len(marked) <= 200 else 11,
            color=[GREY if np.isnan(lost) else key[np.searchsorted(steps, lost)][0] for lost in loss],
            outline="#333333",
            themes=["sites"],
            key=[
                *(Key("diamond", color, label, group) for color, label in key),
                *[Key("diamond", GREY, "site, not rated")] * bool(np.isnan(loss).any()),
            ],
            fields={"name": _named(sites.names[marked]), "loss": np.array(said, dtype=object)},
            tips=[("site", "@name"), (f"worst loss, {phrases.loss_unit(summary)}", "@loss")],
        )
