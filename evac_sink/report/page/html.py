"""Pages that work with no network: one file, with Bokeh's scripts inside."""

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import jinja2
import numpy as np
import shapely
from bokeh.document import Document
from bokeh.resources import Resources
from markupsafe import Markup, escape

from evac_sink.model.arrays import Floats, Shapes
from evac_sink.report.map import marks, themes
from evac_sink.report.map.bokeh_map import Maps
from evac_sink.report.map.plan_marks import PlanMarks
from evac_sink.report.map.projection import Mercator
from evac_sink.report.map.shelter_marks import study_marks
from evac_sink.report.page import cards
from evac_sink.report.page.bar_charts import bar_charts
from evac_sink.report.page.charts import charts
from evac_sink.report.view import Provenance, Summary, View, counts_caught, fate, has_clock, places
from evac_sink.report.words import bounds, headline, phrases
from evac_sink.report.words.caught import harm
from evac_sink.report.words.purchases import shopping_list
from evac_sink.report.words.road_rules import road_rules_sentence
from evac_sink.report.words.tables import tables
from evac_sink.report.words.unknowns import assumed
from evac_sink.report.words.what_if_tables import what_if_table

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("evac_sink.report.page"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals.update(
    phrases=phrases,
    bounds=bounds,
    headline=headline,
    tables=tables,
    road_rules_sentence=road_rules_sentence,
    cards=cards,
    bar_charts=bar_charts,
    assumed=assumed,
    what_if_table=what_if_table,
    harm=harm,
    counts_caught=counts_caught,
    shopping_list=shopping_list,
    has_clock=has_clock,
    fate=fate,
)
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
#: The room for all of a plan's maps, and the least for one.
_MAPS_PX, _LEAST_MAP_PX = (1060, 800), (340, 380)


def _render(template: str, plots: dict[str, Any], **values: Any) -> str:
    scripts = Markup(Resources("inline", components=["bokeh"], log_level="warn").render_js())
    document = Document()  # One for all plots, so that they can share data and ranges.
    with document.models.freeze():  # Or each plot would walk the models of all.
        for plot in plots.values():
            document.add_root(plot)
    embedded = {"doc": document.to_json(deferred=False), "roots": {plot.id: at for at, plot in plots.items()}}
    return _TEMPLATES.get_template(template).render(scripts=scripts, embedded=embedded, **values)


def plan_page(
    summary: Summary, views: Sequence[View], provenance: Provenance, *, basemap: bool, theme: str | None
) -> str:
    """Render the report of one plan, or of several."""
    plots, sections = dict[str, Any](), []
    for number, view in enumerate(views):
        first, drawn = themes.first_theme(view.summary, theme), charts(view)
        plan_marks, titles, mapped = PlanMarks([view]), themes.themes_of(view, first), [view, *view.others]
        each = [[plan_marks.marks(own, situation) for situation in own.situations] for own in mapped]
        frame = view.projection.frame(np.vstack([own.framed for own in mapped]))
        maps = Maps(view.projection, frame, view.busiest, first, basemap=basemap)
        plots |= {f"plan{number}-map{i}": maps.draw(*own) for i, own in enumerate(zip(*each, strict=True))}
        plots |= {f"plan{number}-chart{i}": chart.plot for i, chart in enumerate(drawn)}
        legends = [{name: marks.legend([*chain(*own)], name) for name in titles} for own in each]
        sections.append(
            {"id": f"plan{number}", "view": view, "summary": view.summary, "charts": drawn, "mapped": mapped}
            | {"theme": first, "themes": titles, "legends": legends, "size": _map_size(frame, len(each[0]))}
        )
    page = _render(
        "plan.html", plots, summary=summary, sections=sections, provenance=provenance, basemap=basemap
    )
    text, end, scripts = page.partition("</main>")
    for folder in provenance.private:
        text = text.replace(escape(folder), "")
    return text + end + scripts


class _MapSize(NamedTuple):
    columns: int
    width_px: int
    height_px: int


def _map_size(frame: Floats, count: int) -> _MapSize:
    """Give the maps the town's own shape, side by side or one above the other, whichever shows it larger."""
    width, height = np.ptp(frame, axis=0)

    def scale(columns: int) -> float:
        return float(min(_MAPS_PX[0] / columns / width, _MAPS_PX[1] * columns / count / height))

    columns = max((count, 1), key=scale)
    return _MapSize(
        columns, *np.maximum(scale(columns) * np.array([width, height]), _LEAST_MAP_PX).astype(int)
    )


def study_page(
    title: str,
    said: Sequence[str],
    listed: Sequence[phrases.Table],
    shelters: Sequence[Summary],
    roads: Shapes,
    version: str,
) -> str:
    """Render the comparison of a study's runs."""
    plots = {}
    if shelters:
        framed = np.vstack([places(list(shelters)), shapely.get_coordinates(roads)])
        projection = Mercator(*framed[0])
        maps = Maps(projection, projection.frame(framed), 0, "", basemap=False)
        plots["study-map"] = maps.draw(study_marks(shelters, roads))
    return _render("study.html", plots, title=title, said=said, listed=listed, version=version, basemap=False)
