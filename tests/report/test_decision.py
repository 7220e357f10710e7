"""One plan for several futures and a budget: in the terminal, and on the page."""

import re
import shlex

import maps
import numpy as np
import pytest
import shapely
from maps import box, cli, layer, plan, raster
from matplotlib.colors import to_rgba
from pages import SHOWING, town

from evac_sink import InputError
from evac_sink.report.map import palette

WAVE = {"hazard": layer([shapely.box(-100, -100, 620, 250)]), "hazard_time": "20min"}


@pytest.fixture(scope="module")
def bought():
    """If the bridge falls, the 1,500 west of it by night have no way out."""
    bridge, path = layer([(280, 0)], name="Old Bridge", price=1e6), layer([[(450, 0), (450, 260)]], price=2e5)
    works = {
        "retrofit": bridge,
        "new_roads": path.assign(name="Hill Path", capacity=3),
        "road_price": "price",
    }
    unknowns = {"closed": [bridge], "speed": [0.7, 1.5]}
    return plan(**WAVE, **works, what_if=unknowns, budget="0.5M,2M", scenario_names="asleep,at work")


def worst(future):
    return round(max(scenario["caught"] for scenario in future["scenarios"]))


def ranged(values):
    return " to ".join(dict.fromkeys(f"{own:,}" for own in (min(values), max(values))))


def test_the_demo_prints_about_25_lines_and_details_adds_the_rest(monkeypatch):
    monkeypatch.chdir(maps.ROOT)
    demo = shlex.split(re.search(r"DEMO := (.*?)\n\n", (maps.ROOT / "Makefile").read_text(), re.DOTALL)[1])
    brief, whole = (
        cli(*[word for word in demo if word.strip()], *more).output for more in ([], ["--details"])
    )
    assert len(brief.splitlines()) <= 28
    assert [block.splitlines()[0][:12] for block in brief.split("\n\n")[1:]] == [
        "What to buy",
        "Futures, wor",
    ]
    assert "people walk at 1 m/s" in brief and brief.endswith("--details prints 8 more tables.\n")
    assert len(whole.split("\n\n")) == 1 + 2 + 8


@pytest.mark.parametrize(
    ("options", "titles"),
    [
        ({}, ["People at each shelter", "Minutes to arrive"]),
        (WAVE | {"shelters": 0}, ["Who is caught"]),
        (WAVE | {"shelters": "0-1"}, ["How many shelters", "People at each shelter"]),
        (WAVE | {"shelters": 0, "speed": "0.5-1.5"}, ["Who is caught", "By speed"]),
        ({"at": layer([(0, 0)])}, ["People at each shelter", "Compared"]),
    ],
)
def test_the_tables_are_those_that_answer(options, titles):
    result = plan(**options)
    shown = result.to_text().split("\n\n")[1:]
    assert [table[: len(title)] for table, title in zip(shown, titles, strict=True)] == titles
    assert str(result) == result.to_text(details=True) != repr(result)
    assert "(s)" not in str(result)


def test_a_table_of_the_first_future_alone_says_so():
    result = plan(**WAVE, site_capacity=2000, what_if={"scale": [3]})
    titles = [table.splitlines()[0] for table in str(result).split("\n\n")[1:]]
    assert "People at each shelter (first future)" in titles
    assert [title[:13] for title in titles if "(first future)" not in title] == [
        "Futures, wors",
        "The next best",
    ]
    assert "first future" not in str(plan(**WAVE))


def test_one_minute_is_singular():
    said = " ".join(str(plan(delay=60, deadline=60, objective="caught")).split())
    assert "leave 1 minute after the alarm" in said and "1 minutes" not in said.replace(".1 minutes", "")


def test_scenarios_take_their_names_everywhere():
    result = plan(scenario_names=["asleep", "at work, late"])
    assert [scenario["name"] for scenario in result.summary["scenarios"]] == ["asleep", "at work, late"]
    assert "load_asleep" in result.sinks and "--scenario-names &#39;asleep,&#34;at work" in result.to_html()
    for names, reason in (("a", "has 1 name, but needs one for each scenario"), ("a,A", "must differ")):
        with pytest.raises(InputError, match=reason):
            plan(scenario_names=names)


def test_a_small_harm_follows_a_large_saving():
    result = town(delay="10min", departure=None)
    said, page = result.to_text(), result.to_html()
    assert "<h1>Today " in page and re.search('"banner">With [^<]* more people are caught than today', page)
    assert said.startswith("Today ") and said.index("fewer") < said.index("more people are caught than today")


def test_the_first_screen_says_what_to_buy_whom_it_saves_and_what_if_the_bridge_falls(open_page, bought):
    page, futures = open_page(bought.to_html(), 1280, 720), bought.summary["futures"]

    def figures(some):
        now, planned = [worst(own["existing_only"]) for own in some], [worst(own) for own in some]
        return [ranged(now), ranged(planned), ranged(np.subtract(now, planned).tolist())]

    now, planned, saved = figures(futures)
    assert page.locator("h1").inner_text().endswith(f"a new road (Hill Path) would save {saved}.")
    assert page.locator(".card b").all_inner_texts() == [now, "1.2 million", saved, planned]
    to_buy, what_if = page.locator(".decision table").all()
    assert to_buy.locator("td:first-child").all_inner_texts() == ["Old Bridge", "Hill Path"]
    fallen = [own for own in futures if own["values"]["closed"]]
    lost = f"{max(own['max_regret'] for own in fallen):,.0f}"
    assert what_if.locator("tr", has_text="roads close").locator("td").all_inner_texts()[1:] == [
        *figures(fallen),
        lost,
    ]
    assumed = page.locator(".assumed")
    assert "walk at 1 m/s" in assumed.inner_text() and assumed.bounding_box()["y"] < 680


def test_the_price_of_a_person_follows_from_the_savings_that_are_shown():
    """By night the refuge saves 1,200, and by day, the worst scenario, 860."""
    crowd = maps.people(night=[1200, 0, 0, 0], day=[860, 0, 0, 1500])
    terms = {"sites": layer([(50, 10)]), "site_price": 8600, "budget": 8600, "what_if": {"speed": [1.1]}}
    result = plan(people_layer=crowd, hazard=layer([box(0, 0, 2000)]), hazard_time=100, **terms)
    said = " ".join(result.to_text().split())
    assert ": 860 fewer" in said and ": 10 for each person saved" in said


def test_the_charts_show_every_future_the_unknowns_and_the_budgets(open_page, bought):
    page, summary = open_page(bought.to_html(), 380), bought.summary
    tolls, unknowns = page.locator(".bars").all()
    drawn = dict(
        zip(tolls.locator("span").all_inner_texts(), tolls.locator("div").all_inner_texts(), strict=True)
    )
    assert {name: text.split() for name, text in drawn.items()} == {
        own["name"]: [f"{worst(own['existing_only']):,}", f"{worst(own):,}"] for own in summary["futures"]
    }
    assert set(unknowns.locator("span").all_inner_texts()) == {"which roads close", "how fast people move"}
    spending = """() => Bokeh.index.roots.flatMap((view) => view.model.renderers ?? [])
        .map((r) => r.data_source).filter((s) => s.get_column("buys"))
        .map((s) => [[...s.get_column("price")], [...s.get_column("figure")]])"""
    today = max(worst(own["existing_only"]) for own in summary["futures"])
    rows = summary["budgets"]
    assert page.evaluate(spending) == [
        [[row["price"] for row in rows], [today - max(map(worst, row["futures"])) for row in rows]]
    ]
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


def test_the_map_follows_the_future_and_shows_what_closes_and_what_is_built(open_page, bought):
    page, futures = open_page(bought.to_html()), {own["name"]: own for own in bought.summary["futures"]}
    names = page.locator(".future option").all_inner_texts()
    assert len(names) == 4 and names[0] == "as given" and any("closed" in name for name in names)
    for name in names:
        page.select_option(".future", label=name)
        for k, scenario in enumerate(("asleep", "at work")):
            page.select_option(".scenario", label=scenario)
            caught = [
                own["scenarios"][k]["caught"] for own in (futures[name]["existing_only"], futures[name])
            ]
            today, planned = page.evaluate(SHOWING)
            drawn = [sum(sum(mark["caught"]) for mark in marks) for marks in (today, planned)]
            assert drawn == pytest.approx(caught, rel=1e-4, abs=1e-3)
            assert page.locator(".maps h3:visible").first.inner_text() == f"Today: {caught[0]:,.0f} caught"
        symbols = [{mark["marker"] for mark in marks} for marks in (today, planned)]
        assert ["x" in own for own in symbols] == ["closed" in name, False]
        assert ["square" in own for own in symbols] == [False, True]
        legend = page.locator("[data-theme]:visible").inner_text()
        assert ("closed road" in legend) == ("closed" in name) and "new road or path" in legend


def test_details_fold_away_and_print_unfolded(open_page, bought):
    page = open_page(bought.to_html())
    folded = page.locator("details h3", has_text="Where people queue")
    assert not folded.is_visible()
    page.evaluate("window.dispatchEvent(new Event('beforeprint'))")
    assert folded.is_visible() and page.locator("pre").is_visible()
    page.evaluate("window.dispatchEvent(new Event('afterprint'))")
    assert not folded.is_visible()
    page.get_by_text("More figures").click()
    assert folded.is_visible()


def test_the_colour_is_the_share_caught_and_the_late_are_mapped():
    result = plan(at=layer([(600, 300)]), deadline="15min")
    ax = result.plot(scenario="night")
    shares = (result.people["caught_night"] / result.people["people_night"]).dropna()
    (dots,) = (own for own in ax.collections if len(own.get_offsets()) == 4)
    drawn = [color for color, size in zip(dots.get_facecolors(), dots.get_sizes(), strict=True) if size]
    expected = [to_rgba(palette.CAUGHT[int(np.ceil(4 * share - 1e-9))]) for share in shares]
    assert sorted(map(tuple, drawn)) == sorted(expected) and len(set(expected)) > 1
    assert f"{shares @ result.people['people_night'][shares.index]:,.0f} late" in ax.get_title("left")
    assert "Who is late" in result.to_html()


def test_ground_beyond_a_rasters_edge_is_drawn_as_it_is_counted(tmp_path):
    wave = raster(tmp_path / "wave.tif", [600, 600, -1, -1, -1], rows=3, west=200)
    result = plan(hazard=wave, hazard_time="seconds", shelters=0)
    zone = shapely.union_all(np.concatenate(result._view.hazard))
    homes = maps.people().to_crs(4326).geometry
    assert homes.within(zone).tolist() == [True, True, False, False]
    assert result.people["status"].tolist() == ["attached", "attached", "already safe", "already safe"]


def test_a_page_for_mailing_names_no_folder_of_its_author(files):
    maps.save(layer([box(300, 0, 5)]), files / "bridge.gpkg")
    given = {"what_if": {"closed": [files / "bridge.gpkg"]}, "road_capacity": None, **WAVE}
    result = plan(files / "roads.shp", files / "people.shp", **given)
    page = result.to_html()
    assert str(files) in " ".join(result.summary["warnings"])
    assert files.name not in page and "evac-sink solve roads.shp --people people.shp" in page


def test_a_time_that_leaves_out_the_cut_off_says_so():
    result = plan(sites=layer([(600, 300)]), what_if={"closed": [layer([(350, 0)])]})
    header, *rows = result.to_text().split("Futures, worst first")[1].splitlines()[1:4]
    assert "today" not in header and header.endswith("cut off")
    assert sorted(row.split()[-1] for row in rows) == ["0", "1,500"]
    assert (
        ", with 1,500 cut off" in result.to_html() and "leave out those who are cut off" in result.to_html()
    )
