"""What a council sees: who is caught, what the plan changes, and sixty shelters."""

from itertools import combinations

import maps
import numpy as np
import pytest
import shapely
from maps import box, layer, plan, roads
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from pages import SHOWING, town

from evac_sink import InputError
from evac_sink.report.map import palette


@pytest.fixture(scope="module")
def refuges():
    return town(shelters="0-2")


@pytest.fixture(scope="module")
def sixty():
    """Shelters crowd into the middle of a street grid."""
    at = range(0, 2001, 100)
    grid = roads(
        [[(a, b) if across else (b, a) for b in at] for a in at for across in (0, 1)], capacity=[2.6] * 42
    )
    sites = np.unique(np.random.default_rng(0).normal(10, 3, (200, 2)).round().clip(0, 20) * 100, axis=0)[
        15:75
    ]
    crowd = layer([shapely.box(0, 0, 2000, 2000)], night=[9000], day=[6000])
    named = layer(list(map(tuple, sites)), name=[f"Comprehensive School {i}" for i in range(60)])
    return plan(grid, crowd, sites=named, shelters=60, site_capacity=3000)


def show(page, theme):
    page.locator(f".themes label:has([value={theme}])").click()
    return page.evaluate(SHOWING)


def test_the_first_screen_says_who_is_caught_what_to_build_and_whom_it_saves(open_page, refuges):
    page = open_page(refuges.to_html(), 1280, 720)
    title = "Today 1,363 people are caught. Two new refuges on Shore Road would save 741."
    assert page.locator("h1").inner_text() == title
    assert page.locator(".cards:visible b").all_inner_texts() == ["1,363", "2 refuges", "741", "622"]
    assert page.locator(".map").first.bounding_box()["y"] < 450


def test_both_maps_follow_the_scenario_and_add_up_to_the_summary(open_page, refuges):
    page, summary = open_page(refuges.to_html()), refuges.summary
    for k, name in enumerate(("night", "day", "summer")):
        page.select_option(".scenario", label=name)
        caught = [summary["existing_only"]["scenarios"][k]["caught"], summary["scenarios"][k]["caught"]]
        drawn = [sum(sum(mark["caught"]) for mark in marks) for marks in page.evaluate(SHOWING)]
        assert drawn == pytest.approx(caught, rel=1e-4)
        titles = [f"Today: {caught[0]:,.0f} caught", f"With the plan: {caught[1]:,.0f} caught"]
        assert page.locator(".maps h3:visible").all_inner_texts() == titles


def test_the_chart_gives_what_each_shelter_gains(open_page, refuges):
    page = open_page(refuges.to_html())
    gains = """() => Bokeh.index.roots.flatMap((view) => view.model.renderers ?? [])
        .map((r) => r.data_source.get_column("gain")).filter(Boolean).map((column) => [...column])[0]"""
    assert page.evaluate(gains) == ["", "-475", "-266"]
    page.select_option(".scenario", label="night")
    assert page.evaluate(gains) == ["", "-52", "-18"]


def test_a_theme_changes_the_maps_and_the_legend(open_page, refuges):
    page = open_page(refuges.to_html(theme="districts"))
    assert "district" in page.locator("[data-theme]:visible").inner_text()
    for marks in show(page, "safety"):
        assert not any(mark["caught"] for mark in marks)
        assert {palette.SAFETY[0], palette.SAFETY[-1]} <= {mark["color"] for mark in marks if mark["x"]}
    assert "Minutes to safety" in page.locator("[data-theme]:visible").inner_text()


def test_the_two_maps_zoom_together(open_page, refuges):
    page = open_page(refuges.to_html())
    spans = """() => Bokeh.index.roots.filter((v) => v.model.match_aspect).map((v) => v.model.x_range.span)"""
    before = page.evaluate(spans)
    page.locator(".map").first.hover()
    page.locator(".bk-tool-icon-zoom-in").first.click()
    page.wait_for_function(f"() => ({spans})().every((span) => span < {0.95 * before[0]})")
    assert len(set(page.evaluate(spans))) == 1


def test_a_harmful_refuge_is_the_title_and_no_saving(open_page):
    wave = {"hazard": layer([box(0, 0, 500)]), "hazard_time": "2h"}
    page = open_page(plan(at=layer([(60, 0)]), site_capacity=100, **wave).to_html())
    assert page.locator("h1").inner_text().startswith("With your refuge, more people are caught than today")
    page.select_option(".scenario", label="night")
    assert "more are caught with the plan" in page.locator(".cards:visible").inner_text()


def test_guided_routes_show_their_arrows(open_page):
    sites = layer([(0, 0), (600, 300)], name=["West", "North"], places=[2500, 1000])
    result = plan(
        population="day", sites=sites, shelters=2, site_capacity="places", routes="guided", time_limit=1
    )
    (marks,) = open_page(result.to_html()).evaluate(SHOWING)
    drawn = [-np.degrees(angle) for mark in marks if mark["marker"] == "@arrow" for angle in mark["angle"]]
    assert drawn
    assert sorted(drawn) == pytest.approx(sorted(result.signs["bearing"].dropna()))


def assert_apart(centres, size):
    assert len(centres) == 60
    assert np.isfinite(centres).all()
    assert min(np.abs(a - b).max() for a, b in combinations(centres, 2)) >= size


@pytest.mark.parametrize("width", [380, 1100])
def test_sixty_shelters_have_one_number_each_in_their_districts_colour(open_page, sixty, width):
    page = open_page(sixty.to_html(), width)
    assert page.locator("h1").inner_text().startswith("Open 60 shelters, for ")
    (marks,) = page.evaluate(SHOWING)
    (numbers,) = [mark for mark in marks if mark["type"] == "Text"]
    assert numbers["text"] == [str(number) for number in range(1, 61)]
    assert numbers["fill"] == [palette.DISTRICTS[colour] for colour in sixty.districts["colour"]]
    assert_apart(np.column_stack([numbers["x"], numbers["y"]]), 19)
    assert page.locator(".bar i").count() == 60


def test_sixty_shelters_fit_a_terminal_and_a_picture(sixty):
    assert max(map(len, str(sixty).splitlines())) <= 110
    assert str(sixty).count("Comprehensive School 7 ") == 1
    ax = sixty.plot(Figure(figsize=(8, 6), dpi=96).add_subplot())
    assert_apart(ax.transData.transform([text.get_position() for text in ax.texts]), 19)


def test_the_picture_shows_today_the_plan_and_the_gains(refuges):
    titles = [ax.get_title("left").splitlines()[0] for ax in refuges.plot(scenario="day").figure.axes]
    assert titles[1:] == ["Today: 235 caught", "With the plan: 169 caught"]
    assert titles[0].startswith("What each further shelter gains")
    legend = refuges.plot(Figure().add_subplot(), theme="safety").get_legend()
    assert "Minutes to safety, with no queues:" in [text.get_text() for text in legend.texts]


def test_a_theme_that_cannot_be_drawn_is_refused_before_solving(files):
    with pytest.raises(InputError, match=r'no map "saftey".*safety'):
        plan().plot(theme="saftey")
    assert "needs a clock" in maps.cli("solve", "missing.shp", "--theme", "caught", status=2).stderr


@pytest.mark.parametrize("ramp", [palette.SAFETY, palette.REGRET, palette.ARRIVAL[::-1], palette.CAUGHT])
def test_ramps_can_be_read_without_hue(ramp):
    lightness = np.cbrt(np.array([to_rgb(color) for color in ramp]) ** 2.2 @ [0.2126, 0.7152, 0.0722])
    assert (np.diff(lightness) < -0.03).all()


def test_the_page_prints_its_maps_on_the_first_sheet(open_page, refuges):
    page = open_page(refuges.to_html(), 1400)
    page.emulate_media(media="print")
    last = page.locator(".map").last.bounding_box()
    assert page.locator("main").bounding_box()["width"] <= 688  # A4, less its margins.
    assert last["y"] + last["height"] < 1016
