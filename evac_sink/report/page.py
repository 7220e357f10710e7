"""Pages that work with no network: one file, with Bokeh's scripts inside."""

from collections.abc import Sequence
from typing import Any

import jinja2
import numpy as np
import shapely
from bokeh.document import Document
from bokeh.resources import Resources
from markupsafe import Markup

from evac_sink.model.arrays import Shapes
from evac_sink.report import bounds, marks, sentences, themes, words
from evac_sink.report.cards import cards
from evac_sink.report.cartographer import Cartographer
from evac_sink.report.charts import charts
from evac_sink.report.maps import Maps
from evac_sink.report.projection import Mercator
from evac_sink.report.road_rules import road_rules_sentence
from evac_sink.report.shelter_marks import study_marks
from evac_sink.report.tables import tables
from evac_sink.report.view import Provenance, Summary, View, counts_caught, places

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("evac_sink.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals.update(
    words=words,
    bounds=bounds,
    sentences=sentences,
    tables=tables,
    road_rules_sentence=road_rules_sentence,
    cards=cards,
    counts_caught=counts_caught,
)
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":")}


def _render(template: str, plots: dict[str, Any], **values: Any) -> str:
    scripts = Markup(Resources("inline", components=["bokeh"], log_level="warn").render_js())
    document = Document()  # One for all plots, so that they can share data and ranges.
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
        cartographer, titles = Cartographer([view]), themes.themes_of(view, first)
        each = [cartographer.marks(view, situation) for situation in view.situations]
        maps = Maps(view.projection, view.projection.frame(view.framed), view.busiest, first, basemap=basemap)
        plots |= {f"plan{number}-map{i}": maps.draw(own) for i, own in enumerate(each)}
        plots |= {f"plan{number}-chart{i}": chart.plot for i, chart in enumerate(drawn)}
        legends = {name: marks.legend([mark for own in each for mark in own], name) for name in titles}
        sections.append(
            {"id": f"plan{number}", "view": view, "summary": view.summary, "charts": drawn}
            | {"theme": first, "themes": titles, "legends": legends}
        )
    return _render(
        "plan.html", plots, summary=summary, sections=sections, provenance=provenance, basemap=basemap
    )


def study_page(
    title: str,
    said: Sequence[str],
    listed: Sequence[words.Table],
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
