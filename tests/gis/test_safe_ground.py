"""Ground that looks safe and is not. The road crosses a river at 300 m, and leaves the zone at 1,900."""

import maps
import numpy as np
import pytest
import shapely
from maps import counts, layer, raster, warned

import evac_sink

BANKS = [shapely.box(-100, -500, 300, 500), shapely.box(340, -500, 1900, 500)]


def road(start=290, end=350, **middle):
    lines = [[(0, 0), (start, 0)], [(start, 0), (end, 0)], [(end, 0), (2200, 0)]]
    return layer(lines, **{key: [None, value, None] for key, value in middle.items()})


def plan(roads, people=((0, 0),), **options):
    usual = {"hazard": layer(BANKS), "hazard_time": 600, "delay": 0, "shelters": 0, "width": 2, "speed": 1}
    return evac_sink.locate(roads, people=layer(list(people), n=100), population="n", **usual | options)


def exits_m(result):
    return [round(maps.local_xy(way_out)[0]) for way_out in result.summary["exits"]]


@pytest.fixture(params=["polygons", "raster"])
def hazard(request, tmp_path):
    if request.param == "polygons":
        return {}
    cells = np.full(240, 10.0)
    cells[40:44] = cells[200:] = -1
    return {"hazard": raster(tmp_path / "wave.tif", cells, rows=101, cell_m=10), "hazard_time": "minutes"}


@pytest.mark.parametrize(
    "roads",
    [road(bridge="yes"), road(tunnel="yes"), road(310, 330, bridge="viaduct")],
    ids=["bridge", "tunnel", "short"],
)
def test_a_bridge_over_a_river_that_the_map_leaves_out_is_no_exit(hazard, roads):
    result = plan(roads, **hazard)
    assert (counts(result, "caught"), exits_m(result)) == ([100], [1900])
    assert warned(result, "40 m of dry road on bridges")


def test_a_bridge_takes_the_earliest_of_its_banks_and_ends_in_an_exit_on_a_dry_one():
    result = plan(road(300, 500, bridge="yes"), hazard=layer(BANKS[:1]), hazard_time=510)
    assert exits_m(result) == [500]
    assert counts(result, "caught") == pytest.approx([100 - 10 * 2.6], abs=0.1)
    banks = layer(BANKS, arrival_s=[900, 200])
    timed = plan(road(300, 340, bridge="yes"), hazard=banks, hazard_time="arrival_s").roads
    assert set(timed.query("bridge == 'yes'")["hazard_s"]) == {200}


def test_people_on_such_a_bridge_must_leave_but_not_those_on_a_dry_one():
    result = plan(road(bridge="yes"), [(0, 0), (320, 3)])
    assert (counts(result), counts(result, "caught")) == ([200], [200])
    inland = plan(road(2000, 2100, bridge="yes"), [(0, 0), (2050, 3)], min_safe_width=50)
    assert counts(inland, "already_safe") == [100]


def test_an_exit_on_a_short_dry_stretch_is_named_with_its_people(hazard):
    result = plan(road(), **hazard)
    (warning,) = [text for text in result.summary["warnings"] if "--min-safe-width" in text]
    way_out = result.summary["exits"][0]
    assert (counts(result, "caught"), exits_m(result)) == ([0], [300])
    assert f"{way_out['lon']:.6f},{way_out['lat']:.6f} (40 m, up to 100 people)" in warning


def test_it_is_named_even_if_only_todays_town_uses_it():
    result = plan(road(), sites=layer([(10, 0)]), shelters=1)
    assert (exits_m(result), warned(result, "--min-safe-width")) == ([], True)


@pytest.mark.parametrize(("width", "caught", "safe"), [(39, 0, 100), (41, 200, 0), ("150 ft", 200, 0)])
def test_min_safe_width_rules_out_a_strip_and_those_who_stand_on_it(hazard, width, caught, safe):
    result = plan(road(), [(0, 0), (320, 200)], min_safe_width=width, **hazard)
    assert (counts(result, "caught"), counts(result, "already_safe")) == ([caught], [safe])
    assert warned(result, "give --min-safe-width") == (not caught)


def test_a_dry_stretch_that_leads_on_to_more_dry_road_is_safe():
    roads = layer([[(0, 0), (320, 0), (2200, 0)], [(320, 0), (320, 900)]])
    result = plan(roads, min_safe_width=100)
    assert (counts(result, "caught"), warned(result, "--min-safe-width")) == ([0], False)


@pytest.mark.parametrize("objective", ["caught", "aggregate"])
@pytest.mark.parametrize(
    ("arrival_s", "delay_s", "caught"), [(300, 0, 100), (300, 60, 100), (900, 20, 100), (900, 5, 0)]
)
def test_the_hazard_catches_people_on_the_way_to_a_dry_road(objective, arrival_s, delay_s, caught):
    zone = layer([shapely.box(-50, 10, 2050, 1000)])
    roads = layer([[(0, 0), (2000, 0)], [(0, 0), (0, 100)]])
    result = plan(
        roads, [(1000, 900)], hazard=zone, hazard_time=arrival_s, delay=delay_s, objective=objective
    )
    person = result.people.iloc[0]
    assert counts(result, "caught") == [person["caught"]] == [caught]
    assert objective != "caught" or counts(result, "cost") == [caught]
    assert person["spare_min"] * 60 == pytest.approx(arrival_s - delay_s - 890, abs=0.1)
    assert person["needed_m_s"] == pytest.approx(890 / (arrival_s - delay_s), rel=1e-3)
    if caught:
        place = maps.local_xy({"lon": person["caught_lon"], "lat": person["caught_lat"]})
        assert (person["caught_at"], place) == ("on the way", pytest.approx((1000, 10), abs=0.1))


@pytest.mark.parametrize("way", ["at", "sites", "existing"])
@pytest.mark.parametrize(("gully_s", "caught"), [(790, 100), (900, 0)])
def test_it_catches_them_between_the_road_and_a_dry_site(way, gully_s, caught):
    zone = layer([shapely.box(-50, -50, 100, 50), shapely.box(400, 200, 600, 300)], arrival_s=[5000, gully_s])
    shelter = {way: layer([(500, 400)]), "shelters": int(way != "existing"), "destination": "shelter"}
    result = plan(layer([[(0, 0), (1000, 0)]]), hazard=zone, hazard_time="arrival_s", **shelter)
    assert [*counts(result, "caught"), *counts(result, "cost")] == pytest.approx([caught] * 2)


def test_a_steep_stretch_of_the_leg_counts_where_it_lies(tmp_path):
    """The wet first half climbs 1 in 5, and takes 201 s of the leg's 301."""
    ground = raster(
        tmp_path / "ground.tif", np.interp(np.arange(-95, 700, 10), [0, 100], [0, 20]), cell_m=10, rows=81
    )
    roads, zone = (
        layer([[(200, -300), (200, 300)], [(200, 300), (0, 300)]]),
        layer([shapely.box(-50, -400, 100, 400)]),
    )
    found = [plan(roads, hazard=zone, hazard_time=time_s, elevation=ground) for time_s in (190, 210)]
    assert [counts(result, "caught")[0] for result in found] == [100, 0]
