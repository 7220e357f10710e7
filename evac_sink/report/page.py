"""Pages that work with no network: one file, with Bokeh's scripts inside."""

from collections.abc import Sequence
from typing import Any

import jinja2
from bokeh.embed import json_item
from bokeh.resources import Resources
from markupsafe import Markup

from evac_sink.model.arrays import Shapes
from evac_sink.report import bounds, sentences, words
from evac_sink.report import view as style
from evac_sink.report.charts import charts
from evac_sink.report.maps import plan_map, study_map
from evac_sink.report.road_rules import road_rules_sentence
from evac_sink.report.tables import tables
from evac_sink.report.view import Provenance, Summary, View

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
    style=style,
)
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":")}


def _render(template: str, plots: dict[str, Any], **values: Any) -> str:
    scripts = Markup(Resources("inline", components=["bokeh"], log_level="warn").render_js())
    items = [json_item(plot, target) for target, plot in plots.items()]
    return _TEMPLATES.get_template(template).render(scripts=scripts, items=items, **values)


def plan_page(summary: Summary, views: Sequence[View], provenance: Provenance, *, basemap: bool) -> str:
    """Render the report of one plan, or of several."""
    plots, sections = {}, []
    for number, view in enumerate(views):
        drawn = charts(view)
        plots[f"plan{number}-map"] = plan_map(view, basemap=basemap)
        plots |= {f"plan{number}-chart{i}": chart.plot for i, chart in enumerate(drawn)}
        sections.append({"id": f"plan{number}", "view": view, "summary": view.summary, "charts": drawn})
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
    plots = {"study-map": study_map(shelters, roads)} if shelters else {}
    return _render("study.html", plots, title=title, said=said, listed=listed, version=version, basemap=False)
