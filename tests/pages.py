"""What the tests of the report share."""

from maps import EXAMPLES

import evac_sink

#: What each visible renderer of each map draws.
SHOWING = """() => Bokeh.index.roots.filter((view) => view.model.match_aspect).map((view) =>
    view.model.renderers.filter((r) => r.visible).map((r) => {
        const own = (name) => [...(r.data_source.get_column(name) ?? [])];
        const px = (axis) => own(axis).map((value) => view.frame[`${axis}_scale`].compute(value));
        return {
            type: r.glyph.type, marker: r.glyph.marker?.value, color: r.glyph.line_color?.value,
            caught: own("caught"), text: own("text"), fill: own("color"), angle: own("angle"),
            x: px("x"), y: px("y"),
        };
    }))"""


def town(**options):
    layers = {"people": EXAMPLES / "people.shp", "hazard": EXAMPLES / "wave.tif"}
    clock = {"hazard_time": "minutes", "departure": "3min-13min"}
    return evac_sink.locate(EXAMPLES / "roads.shp", population="night,day,summer", **layers | clock | options)
