"""Warnings about the plan itself."""

from maps import box, layer, plan, roads, warned

ALONG = [(x, 0) for x in range(0, 6000, 100)]


def test_driving_warns_of_junctions():
    assert warned(plan(mode="drive", occupancy=2), "Junctions are not modelled")
    assert not warned(plan(), "Junctions")


def test_a_hazard_with_no_time_to_react_is_warned_of():
    wave = {"hazard": layer([box(0, 0, 500)]), "hazard_time": 600}
    assert warned(plan(**wave), "set out at the alarm")
    for given in ({"delay": 0}, {"departure": "1min-5min"}, {"hazard_time": None}):
        assert not warned(plan(**wave | given), "set out at the alarm")


def test_many_overfilled_shelters_share_one_warning_and_one_sentence():
    crowd = layer(ALONG, night=[10] * 59 + [30], day=[8] * 60)
    result = plan(roads([[(0, 0), (6000, 0)]]), crowd, existing=layer(ALONG), site_capacity=9, shelters=0)
    (warning,) = [text for text in result.summary["warnings"] if "overfilled" in text]
    assert warning.startswith("60 shelters are overfilled, by up to 21 people: numbers 1, 2, 3,")
    assert "and 57 more would be overfilled" in " ".join(str(result).split())
