"""Marks as Bokeh maps. A column ``x_3`` holds ``x`` for scenario 3, and the page's script copies it over."""

import pickle
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from bokeh import models
from bokeh.plotting import figure

from evac_sink.model.arrays import Floats
from evac_sink.report.map import labels, palette
from evac_sink.report.map.marks import ARROW, Areas, Labels, Mark, Points, Polylines, Sized
from evac_sink.report.map.projection import Mercator

# It needs no key and no referrer, which a page opened from a file lacks, and it shows high ground.
BASEMAP = "OpenTopoMap"
#: Labels are placed for a phone's map, and for ever larger ones. The page takes the largest that fits.
_SMALLEST_MAP_PX, _ZOOMS = np.array([320.0, 380.0]), 1.25 ** np.arange(16)
_ARROW_PATH = """const path = new Path2D();
for (const [x, y] of points) path.lineTo(2 * cb_data.r * x, -2 * cb_data.r * y);
path.closePath();
return path;"""
_FOLLOW_ZOOM = """if (plot.properties.inner_width.is_unset) return;
const px = plot.inner_width / (plot.x_range.end - plot.x_range.start);
const zoom = Math.max(scales.findLastIndex((scale) => scale <= px), 0);
const column = (axis) => source.get_column(`${axis}_at_${zoom}`);
if (source.get_column("x") !== column("x")) {
  const data = source.data instanceof Map ? Object.fromEntries(source.data) : source.data;
  source.data = { ...data, x: column("x"), y: column("y") };
}"""


def scenario_source(shown: int, columns: Mapping[str, Any]) -> Any:
    """Make a data source whose arrays of two axes follow the scenario control."""
    data: dict[str, Any] = {}
    for name, values in columns.items():
        if isinstance(values, np.ndarray) and values.ndim == 2:
            table = values if values.dtype == object else values.astype(np.float32)
            data |= {name: table[shown], **{f"{name}_{k}": row for k, row in enumerate(table)}}
        else:
            data[name] = values
    return models.ColumnDataSource(data, tags=["by scenario"])


def hover(plot: Any, renderers: list[Any], *tips: tuple[str, str], **options: Any) -> None:
    """Add a tooltip. Bokeh inserts field values as text."""
    plot.add_tools(models.HoverTool(renderers=renderers, tooltips=list(tips), visible=False, **options))


class Maps:
    """Maps of one place, which pan and zoom together. Data that several marks share is stored once."""

    def __init__(
        self, projection: Mercator, frame: Floats, scenario: int, theme: str, *, basemap: bool
    ) -> None:
        self._projection, self._frame, self._scenario = projection, frame, scenario
        self._theme, self._basemap = theme, basemap
        self._ranges = {
            axis: models.DataRange1d(range_padding=0, renderers=[]) for axis in ("x_range", "y_range")
        }
        self._sources: dict[bytes, Any] = {}

    def draw(self, *futures: Sequence[Mark]) -> Any:
        """Draw a map with the marks of each future. The first shows."""
        plot, tipped = self._empty_map(), defaultdict(list)
        for future, marks in enumerate(futures):
            for mark in (mark for mark in marks if not mark.is_empty):
                renderers, tags = self._renderers(plot, mark), [future, *(mark.themes or ())]
                for renderer in renderers:
                    renderer.update(tags=tags, visible=mark.is_in(self._theme) and not future)
                tipped[tuple(mark.tips)].append(renderers[-1])
        for tips, renderers in tipped.items():
            if tips:
                hover(plot, renderers, *tips, line_policy="interp", limit=1)
        return plot

    def _empty_map(self) -> Any:
        wheel = models.WheelZoomTool(modifiers={"ctrl": True})
        plot: Any = figure(
            tools=["pan", wheel, "zoom_in", "zoom_out", "reset", "save"],
            toolbar_location="above",
            toolbar_inner=True,
            match_aspect=True,
            min_border=1,
            sizing_mode="stretch_both",
            background_fill_color="#FAFBFC",
            outline_line_color="#D5D9DD",
            x_axis_type=None,
            y_axis_type=None,
            **self._ranges,
        )
        plot.toolbar.update(logo=None, autohide=True)
        plot.toolbar.active_scroll = wheel
        if self._basemap:
            plot.add_tile(BASEMAP, alpha=0.45)
        corners = plot.scatter(*self._frame.T, alpha=0)
        for axis in (plot.x_range, plot.y_range):
            axis.renderers = [*axis.renderers, corners]
        # Mercator stretches distances, so the bar measures a twin range in true metres.
        metres = models.Range1d(0, 1)
        follow = models.CustomJS(
            args={"metres": metres, "k": self._projection.metres_per_unit},
            code="metres.end = (cb_obj.end - cb_obj.start) * k",
        )
        plot.x_range.js_on_change("start", follow)
        plot.x_range.js_on_change("end", follow)
        plot.add_layout(
            models.ScaleBar(
                range=metres,
                unit="m",
                location="bottom_left",
                bar_length=0.14,
                label_text_font_size="11px",
                background_fill_alpha=0.6,
                border_line_alpha=0,
            )
        )
        return plot

    def _source(self, mark: Mark) -> Any:
        colors = {} if isinstance(mark.color, str) else {"color": list(mark.color)}
        columns = {**self._geometry(mark), **mark.fields, **colors}
        if (content := pickle.dumps(columns)) not in self._sources:
            self._sources[content] = scenario_source(self._scenario, columns)
        return self._sources[content]

    def _geometry(self, mark: Mark) -> dict[str, Any]:
        projection = self._projection
        if isinstance(mark, Areas):
            areas = [projection.rings(area) for area in mark.shapes]
            return {
                name: [[[_listed(ring[:, axis]) for ring in part] for part in area] for area in areas]
                for axis, name in enumerate(("xs", "ys"))
            }
        if isinstance(mark, Polylines):
            if not mark.fields:
                return dict(zip("xy", projection.one_line(mark.shapes).T.astype(np.float32), strict=True))
            lines = projection.lines(mark.shapes)
            return {
                name: [_listed(line[:, axis]) for line in lines] for axis, name in enumerate(("xs", "ys"))
            }
        if isinstance(mark, Labels):
            return self._label_places(mark)
        assert isinstance(mark, Points)
        turns = {} if mark.bearing is None else {"angle": -np.radians(mark.bearing)}
        return dict(zip("xy", projection.xy(mark.place).T.astype(np.float32), strict=True)) | turns

    @property
    def _scales(self) -> Floats:
        """Pixels to a unit of the plane."""
        return np.asarray((_SMALLEST_MAP_PX / np.ptp(self._frame, axis=0)).min() * _ZOOMS)

    def _label_places(self, mark: Labels) -> dict[str, Any]:
        anchors, middle = self._projection.xy(mark.place), self._frame.mean(axis=0)
        columns: dict[str, Any] = {"text": list(mark.texts), "x0": anchors[:, 0], "y0": anchors[:, 1]}
        for zoom, scale in enumerate(self._scales):
            room = np.maximum(scale * np.ptp(self._frame, axis=0), _SMALLEST_MAP_PX) / 2
            at = labels.placed([mark], scale * (anchors - middle), np.array([-room, room]))
            columns[f"x_at_{zoom}"], columns[f"y_at_{zoom}"] = (middle + at / scale).T.copy()
        if mark.badges:
            columns |= {"badge": list(mark.badges), "ink": [palette.ink_on(color) for color in mark.color]}
        return columns | {"x": columns["x_at_0"], "y": columns["y_at_0"]}

    def _renderers(self, plot: Any, mark: Mark) -> list[Any]:
        source, color = self._source(mark), mark.color if isinstance(mark.color, str) else "color"
        if isinstance(mark, Labels):
            return self._labels(plot, mark, source)
        if isinstance(mark, Areas):
            fill = {
                "fill_color": color,
                "fill_alpha": mark.alpha,
                "line_color": mark.outline,
                "line_width": 0.8,
            }
            return [plot.add_glyph(source, models.MultiPolygons(xs="xs", ys="ys", **fill))]
        if isinstance(mark, Polylines):
            look = {
                "line_color": color,
                "line_alpha": mark.alpha,
                "line_width": _size(mark.width_px),
                "line_join": "round",
            }
            look |= {"line_dash": [3, 3]} if mark.dashed else {"line_cap": "round"}
            glyph = (
                models.MultiLine(xs="xs", ys="ys", **look)
                if mark.fields
                else models.Line(x="x", y="y", **look)
            )
            return [plot.add_glyph(source, glyph)]
        assert isinstance(mark, Points)
        look = {
            "marker": mark.symbol,
            "fill_color": color,
            "fill_alpha": mark.alpha,
            "line_color": mark.outline,
            "line_width": mark.outline_px,
        }
        if mark.shade:
            ramp = models.LinearColorMapper(list(mark.shade.ramp), low=-0.5, high=len(mark.shade.ramp) - 0.5)
            look["fill_color"] = {"field": mark.shade.field, "transform": ramp}
        if mark.symbol == "arrow":
            path = models.CustomJS(args={"points": ARROW}, code=_ARROW_PATH)
            look |= {"marker": "@arrow", "defs": {"@arrow": path}, "angle": "angle", "line_width": 0.5}
        return [plot.add_glyph(source, models.Scatter(x="x", y="y", size=_size(mark.size_px), **look))]

    def _labels(self, plot: Any, mark: Labels, source: Any) -> list[Any]:
        arguments = {"plot": plot, "source": source, "scales": self._scales.tolist()}
        follow = models.CustomJS(args=arguments, code=_FOLLOW_ZOOM)
        for model, name in ((plot.x_range, "start"), (plot.x_range, "end"), (plot, "inner_width")):
            model.js_on_change(name, follow)
        drawn: list[Any] = [models.Segment(x0="x0", y0="y0", x1="x", y1="y", line_color=palette.INK)]
        look = {"anchor": "center", "text_font_size": f"{labels.FONT_PX}px", "text_font_style": "bold"}
        if mark.badges:
            badge = {"marker": "badge", "size": labels.boxes_px(mark).max() - 1, "line_color": palette.INK}
            drawn.append(models.Scatter(x="x", y="y", fill_color="color", **badge))
            look |= {"text_color": "ink", "text_font_size": f"{labels.FONT_PX - 1}px"}
        else:
            look |= {
                "text_color": palette.INK,
                "background_fill_color": "white",
                "border_line_color": "#8A939B",
            }
        drawn.append(models.Text(x="x", y="y", text="text", padding=(1, 3), border_radius=3, **look))
        return [plot.add_glyph(source, glyph) for glyph in drawn]


def _listed(values: Floats) -> list[int]:
    """Whole units are short to write, and about a metre."""
    return list(np.round(values).astype(np.int64).tolist())


def _size(size: float | Sized) -> Any:
    if not isinstance(size, Sized):
        return size
    values = max(size.largest, 1e-9) * np.array([0, 1e-9, *np.linspace(0.05, 1, 20) ** 2, 1e9])
    scale = models.LinearInterpolator(x=values.tolist(), y=size.px(values).tolist())
    return {"field": size.field, "transform": scale}
