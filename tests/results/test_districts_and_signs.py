"""The map that a town publishes."""

from pathlib import Path

import geopandas
import pytest
import shapely
import shapely.affinity

import evac_sink

EXAMPLES = Path(__file__).parents[2] / "examples"
TOWN = {"people": EXAMPLES / "people.shp", "population": ["night", "day"]}


def layer(shapes, **fields):
    return geopandas.GeoDataFrame(
        fields, geometry=[shapely.affinity.translate(s, 5e5, 5e6) for s in shapes], crs=32632
    )


@pytest.fixture(scope="module")
def fork():
    """A crowd comes from the south to a fork. The shelter to the west is nearer, but holds only 60."""
    ends = [(0, -300), (-100, 0), (400, 0)]
    return {
        "roads": layer(
            [shapely.LineString([(0, 0), end]) for end in ends], name=["South St", "West St", "East St"]
        ),
        "people": layer([shapely.Point(ends[0])], n=[100]),
        "population": "n",
        "existing": layer(map(shapely.Point, ends[1:]), places=[60, 500]),
        "site_capacity": "places",
        "shelters": 0,
    }


def test_a_split_has_an_arrow_for_each_way(fork):
    plan = evac_sink.locate(**fork, routes="guided", time_limit=2)
    signs = plan.signs.set_index("road")
    assert signs["people"].to_dict() == pytest.approx({"West St": 60, "East St": 40}, abs=0.5)
    assert signs["bearing"].to_dict() == pytest.approx({"West St": 270, "East St": 90}, abs=0.1)
    assert (plan.summary["signs"], plan.summary["splits"]) == (1, 1)
    assert [sink["load"]["n"] for sink in plan.summary["nearest"]["sinks"]] == [100, 0]
    assert sorted(plan.roads["persons"]) == pytest.approx([40, 60, 100], abs=0.5)
    assert 0.9 < plan.summary["scenarios"][0]["ideal_cost"] / plan.summary["scenarios"][0]["cost"] <= 1
    assert "1 shelter overfilled" in " ".join(str(plan).split())


def test_nearest_routes_that_overfill_point_to_guided_ones(fork):
    plan = evac_sink.locate(**fork)
    assert any("--routes guided" in warning for warning in plan.summary["warnings"])
    assert plan.signs.empty


def test_too_few_places_are_refused_with_the_scenarios_name(fork):
    with pytest.raises(evac_sink.InputError, match="20 are missing in n,"):
        evac_sink.locate(**fork | {"site_capacity": 40}, routes="guided")


def test_your_own_shelters_get_routes_too(fork):
    own = {key: value for key, value in fork.items() if key not in ("existing", "shelters")}
    plan = evac_sink.locate(**own, at=fork["existing"], routes="guided", time_limit=2)
    assert [sink["load"]["n"] for sink in plan.summary["sinks"]] == pytest.approx([60, 40], abs=0.5)


@pytest.mark.parametrize("routes", ["nearest", "guided"])
def test_districts_do_not_overlap_and_hold_their_roads(routes, tmp_path):
    options = {"sites": EXAMPLES / "schools.geojson", "shelters": 3, "routes": routes, "time_limit": 2}
    plan = evac_sink.locate(EXAMPLES / "roads.shp", **TOWN, **options)
    plan.to_file(tmp_path / "plan.gpkg")
    districts = geopandas.read_file(tmp_path / "plan.gpkg", layer="districts")
    assert districts["shelter"].tolist() == [1, 2, 3]
    assert districts.is_valid.all()
    assert shapely.area(districts.geometry.to_numpy()).sum() == pytest.approx(districts.union_all().area)
    used = plan.roads[plan.roads["persons"] > 0]
    starts = shapely.get_point(used.geometry.to_numpy(), -1 * (used["direction"] == "backward").to_numpy())
    inside = shapely.intersects(districts.geometry.to_numpy()[used["shelter"].to_numpy(int) - 1], starts)
    assert inside.sum() >= len(used) - 2 * plan.summary.get("splits", 0)
