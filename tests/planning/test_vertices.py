"""Every vertex has one place and one hazard time, however a shelter is given."""

import maps
import numpy as np
import pytest
import shapely
from maps import counts, layer, raster

import evac_sink

ROAD = layer([[(0, 0), (2000, 0)]])


def three_ways(shelter, **town):
    ways = ({"at": shelter}, {"sites": shelter}, {"existing": shelter, "shelters": 0})
    return [evac_sink.locate(ROAD, population="n", **town, **way) for way in ways]


def test_a_shelter_on_a_dry_hill_between_two_wet_stretches_catches_nobody():
    zone = layer([shapely.box(-100, -500, 500, 500), shapely.box(1500, -500, 2100, 500)])
    town = {"hazard": zone, "hazard_time": "12min", "delay": 0, "destination": "shelter"}
    plans = three_ways(layer([(1000, 20)]), people=layer([(0, 0), (2000, 0)], n=100), **town)
    assert [counts(plan, "caught") for plan in plans] == [[0]] * 3


def test_the_slope_up_to_a_gate_is_that_of_its_own_part_of_the_road(tmp_path):
    ground = raster(tmp_path / "ground.tif", np.interp(np.arange(-50, 2200, 100), [50, 550], [0, 100]))
    at, sites, existing = three_ways(layer([(600, 0)]), people=layer([(0, 0)], n=10), elevation=ground)
    assert counts(at, "mean_s") == pytest.approx(counts(sites, "mean_s")) == counts(existing, "mean_s")
    assert counts(at, "mean_s")[0] == pytest.approx(100 + 500 * np.exp(0.7) + 10 / 2.6 / 2, rel=0.02)


@pytest.mark.parametrize("objective", ["aggregate", "clearance"])
def test_your_own_shelter_is_no_new_site(objective):
    town = {"people": layer([(0, 0), (2000, 0)], n=100), "population": "n", "objective": objective}
    own, solved = evac_sink.locate(ROAD, at=layer([(1000, 0)]), **town), evac_sink.locate(ROAD, **town)
    assert own.summary["best"]["sinks"][0]["lon"] == pytest.approx(
        solved.summary["sinks"][0]["lon"], abs=1e-9
    )


@pytest.mark.parametrize(
    "options",
    [
        {"at": layer([(700, 600), (1000, 0)])},
        {"at": layer([(500, 10), (1000, 0)]), "site_capacity": 250, "routes": "guided", "time_limit": 1},
    ],
    ids=["nearest", "guided"],
)
def test_people_may_pass_the_gate_of_your_shelter(options):
    plan = evac_sink.locate(
        layer([[(0, 0), (1000, 0)]]), people=layer([(0, 0)], n=500), population="n", **options
    )
    assert "Bokeh" in plan.to_html()
    assert plan.roads.sort_values("persons")["persons"].iloc[-1] == pytest.approx(500)


@pytest.mark.parametrize("off_road_m", [10, 200])
def test_a_sign_stands_at_the_gate_and_points_along_the_road(off_road_m):
    plan = evac_sink.locate(
        layer([[(0, 0), (300, 0)], [(300, 0), (900, 0)]]),
        people=layer([(0, 0)], n=200),
        population="n",
        sites=layer([(300, off_road_m), (900, 10)]),
        site_capacity=100,
        shelters=2,
        routes="guided",
        time_limit=2,
    )
    (sign,) = plan.signs.query("action == 'follow'").to_crs(maps.LOCAL).itertuples()
    assert (sign.geometry.x, sign.geometry.y, sign.bearing) == pytest.approx((300, 0, 90), abs=0.1)
