"""Capacity from floor area, and the floor area that a load needs."""

import pytest
from maps import layer, plan, warned

from evac_sink import InputError

PLACES = [(50, 30), (450, 30), (640, 200)]


def capacities(result):
    return [sink["capacity"] for sink in result.summary["sinks"]]


def test_area_gives_the_plan_that_the_same_capacity_gives():
    sites = layer(PLACES, name=list("ABC"), floor=[2360 * 1.9, 1900, None], places=[2360, 1000, None])
    result = plan(sites=sites, site_area="floor", area_per_person=1.9)
    assert (result.summary["sinks"][0]["name"], capacities(result)) == ("A", [pytest.approx(2360)])
    assert result.summary["max_regret"] == plan(sites=sites, site_capacity="places").summary["max_regret"]
    assert warned(result, 'their capacity is empty: "C"')


def test_existing_and_own_shelters_take_their_area_too():
    own = {"existing": layer([(0, 0)], floor=[9300]), "at": layer([(600, 300)], floor=[930])}
    result = plan(sites=layer(PLACES, floor=[9300] * 3), site_area="floor", **own)
    assert capacities(result) == pytest.approx([1000, 10000])
    assert warned(result, "Shelter 1 is overfilled")


def test_one_area_holds_for_shelters_anywhere():
    assert capacities(plan(site_area="4650 m2")) == pytest.approx([5000])
    assert capacities(plan(site_area="50,000 sq ft", area_per_person="10 ft2")) == pytest.approx([5000])


@pytest.mark.parametrize(
    ("field", "value", "in_feet"),
    [
        ("floor", "2,787.0912 m²", False),
        ("floor", "30000 sqft", False),
        ("transfer", 2787.0912, False),
        ("AREA_SQFT", 30000, True),
        ("bldg_sf", 30000, True),
        ("area_ft2", "30000", True),
    ],
)
def test_square_feet_are_not_taken_for_square_metres(field, value, in_feet):
    result = plan(sites=layer(PLACES[:1], **{field: [value]}), site_area=field, area_per_person="10 sqft")
    assert capacities(result) == pytest.approx([3000])
    assert warned(result, "is read as square feet") == in_feet


def test_every_plan_gives_the_area_that_its_largest_load_needs():
    result = plan()
    assert result.summary["sinks"][0]["needs_m2"] == pytest.approx(2360 * 0.93)
    assert result.sinks["needs_m2"].tolist() == pytest.approx([2360 * 0.93])
    assert "2,195" in str(result)
    assert plan(area_per_person=2).summary["sinks"][0]["needs_m2"] == pytest.approx(4720)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"site_area": 100, "site_capacity": 0}, "--site-capacity or --site-area, not both"),
        ({"site_area": -5}, "--site-area is -5.0, but must be 0 or more"),
        ({"site_area": "floor"}, '--site-area is "floor", but no --sites'),
        ({"site_area": "flor", "sites": layer(PLACES, floor=[1, 2, 3])}, 'no field "flor" for --site-area'),
        (
            {"site_area": "floor", "sites": layer(PLACES, floor=[1, -2, 3])},
            "-2, which is no number of square",
        ),
        ({"site_area": "floor", "sites": layer(PLACES, floor=["1", "big", "3"])}, '"big", which is not a'),
        ({"area_per_person": 0}, "give 0.1 to 100 square metres"),
        ({"area_per_person": True}, "give 0.1 to 100 square metres"),
    ],
)
def test_bad_areas_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        plan(**options)
