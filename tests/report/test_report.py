"""The page, in a real browser; and the picture."""

import hashlib
from itertools import product

import maps
import pytest
from maps import layer, people, plan, roads

import evac_sink

HOSTILE = "<script>alert(1)</script><img src=x onerror=alert(2)>"
FIND = (
    "(name) => [...Bokeh.index.all_views()].find((v) => v.model.renderers?.some?.((r) => "
    "r.data_source?.get_column(name)))"
)


def column(page, name):
    script = (
        f"(name) => [...({FIND})(name).model.renderers.map((r) => "
        "r.data_source.get_column(name)).find(Boolean)]"
    )
    return page.evaluate(script, name)


def test_the_control_changes_the_figures_the_map_and_the_chart(open_page):
    result = plan(deadline="10min")
    page = open_page(result.to_html())
    for name, total in (("night", 1540), ("day", 2360)):
        page.select_option(".scenario", label=name)
        assert page.locator(".cards:visible b").first.inner_text() == f"{total:,}"
        assert max(column(page, "persons")) == result.roads[f"persons_{name}"].max()
        assert column(page, "arrived")[-1] == total


def test_names_stay_text_in_the_page_and_in_tooltips(open_page):
    crowd = people().rename(columns={"day": "</select><b>$$x$$"})
    result = plan(
        roads(name=[HOSTILE] * 3),
        crowd,
        population=["night", "</select><b>$$x$$"],
        sites=layer([(450, 30)], name=[HOSTILE]),
    )
    page = open_page(result.to_html())
    assert page.locator("h1").inner_text() == f"Put the shelter at {HOSTILE}."
    page.locator(".map").scroll_into_view_if_needed()
    x, y = page.evaluate(
        f"""() => {{
            const view = ({FIND})("persons");
            const data = view.model.renderers.find((r) => r.data_source.get_column("persons")).data_source;
            const middle = (name) => (data.get_column(name)[0][0] + data.get_column(name)[0][1]) / 2;
            const box = view.canvas_view.el.getBoundingClientRect(), frame = view.frame;
            return [box.x + frame.x_scale.compute(middle("xs")), box.y + frame.y_scale.compute(middle("ys"))];
        }}"""
    )
    page.mouse.move(x, y, steps=3)
    page.locator(".bk-tooltip-row-value", has_text=HOSTILE).first.wait_for()
    assert page.locator("img").count() == 0


def test_the_scale_bar_follows_true_metres_when_zoomed(open_page):
    page = open_page(plan().to_html())
    spans = f"""() => {{ const plot = ({FIND})("persons").model;
        const bar = plot.center.find((a) => a.type == "ScaleBar").range;
        return [plot.x_range.end - plot.x_range.start, bar.end - bar.start]; }}"""
    before = page.evaluate(spans)
    page.locator(".map").hover()
    page.locator(".bk-tool-icon-zoom-in").click()
    page.wait_for_function(f"() => ({spans})()[1] < {before[1]}")
    for mercator, metres in (before, page.evaluate(spans)):
        assert metres / mercator == pytest.approx(0.4985, abs=1e-3)  # The cosine of 60.1°.


@pytest.mark.parametrize(
    "options",
    [
        {"by_piece": True},
        {
            "objective": "clearance",
            "listed_only": True,
            "closed": layer([(500, 0)]),
            "avoid": layer([maps.box(0, 0, 100)]),
        },
        {"at": layer([(100, 0)]), "existing": layer([(600, 300)]), "deadline": 300},
        {"people_layer": layer([(0, 0)], night=[5]), "population": "night"},
        {
            "shelters": 6,
            "time_limit": 0,
            "people_layer": layer([maps.box(300, 0, 280)], night=[900], day=[0]),
            "spread": 10,
        },
    ],
    ids=["several", "clearance", "scored", "nobody-moves", "unproven"],
)
def test_every_kind_of_plan_fits_a_phone(open_page, options):
    result = plan(**options)
    page = open_page(result.to_html(), width=380)
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    assert page.locator("canvas").count() >= 2
    assert result.plot().get_title("left").startswith("Evacuation in")


def test_a_study_page_opens(open_page, tmp_path):
    evac_sink.run_study(maps.EXAMPLES / "study.toml", tmp_path / "results")
    page = open_page((tmp_path / "results/comparison.html").read_text("utf-8"))
    assert "leave out more people" in page.locator(".banner").first.inner_text()


def test_the_page_says_how_to_repeat_the_run_and_fetches_tiles_only_if_asked(files):
    result = plan("roads.shp", "people.shp")
    page = result.to_html("plan.html")
    assert (files / "plan.html").read_text("utf-8") == page
    assert (
        "evac-sink solve roads.shp --people people.shp --population night,day --road-capacity capacity"
        in page
    )
    for name, suffix in product(("roads", "people"), (".shp", ".dbf", ".prj")):
        assert hashlib.sha256((files / f"{name}{suffix}").read_bytes()).hexdigest() in page
    assert ("opentopomap" in page, "opentopomap" in result.to_html(basemap=True)) == (False, True)
    assert result._repr_html_().startswith('<iframe srcdoc="')


def test_plot_saves_a_picture(files):
    maps.cli("solve", "roads.shp", "--people", "people.shp", *maps.ARGUMENTS, "--plot", "map.png")
    assert (files / "map.png").read_bytes().startswith(b"\x89PNG")
