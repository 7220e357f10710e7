"""What is said of a plan that is not proven."""

from dataclasses import replace

import pytest
from maps import box, layer, plan, warned

from evac_sink import registry
from evac_sink.report.words.plain_text import summary_text

SITES = layer([(50, 30), (450, 30), (640, 200)])
WAVE = {"hazard": layer([box(0, 0, 5000)]), "hazard_time": 200, "destination": "shelter"}


@pytest.fixture
def unproven(monkeypatch):
    """Return a function that makes a plan whose bounds are a given amount apart."""
    solve = registry.Registry.solve

    def make(apart, **options):
        def loosened(*arguments):
            found = solve(*arguments)
            return replace(found, proven=False, upper_bound=found.lower_bound + apart)

        monkeypatch.setattr(registry.Registry, "solve", loosened)
        return plan(sites=SITES, shelters=2, **options)

    return make


def said(result):
    return " ".join(str(result).split())


def costliest(**options):
    return max(scenario["cost"] for scenario in plan(sites=SITES, shelters=2, **options).summary["scenarios"])


def test_a_proven_plan_has_no_gap():
    result = plan(sites=SITES, shelters=2)
    assert result.summary["gap"] == 0
    assert "No other two" not in said(result)


@pytest.mark.parametrize(
    ("gap", "shown", "warns"),
    [(0.01101, "1.2%", True), (0.012, "1.2%", True), (1e-6, "0.1%", False), (0.301, "31%", True)],
)
def test_the_gap_is_a_share_of_the_costliest_scenario_rounded_up(unproven, gap, shown, warns):
    result = unproven(gap * costliest())
    assert result.summary["gap"] == pytest.approx(gap)
    assert f"No other two sites can be more than {shown} better" in said(result)
    assert warned(result, "did not prove") == warns
    assert ("did not prove" in result.to_html()) == warns


@pytest.mark.parametrize("apart", [1e12, float("inf")])
def test_bounds_that_say_nothing_give_no_figure(unproven, apart):
    result = unproven(apart)
    assert "cannot tell how much better any other two sites could be" in said(result)
    assert warned(result, "did not prove")


def test_people_are_counted_by_what_a_rival_could_save(unproven):
    assert "or save more than 13 more people." in said(unproven(12.1, population="day", **WAVE))
    summary = unproven(12.1, **WAVE).summary | {"lower_bound": 40.0, "upper_bound": 52.1}
    text = " ".join(summary_text(summary, details=False).split())
    assert "largest regret by more than 13 people" in text
    assert "none can save more than 53 more people" in text


def test_a_plan_that_catches_nobody_has_no_gap(unproven):
    assert unproven(5, **WAVE | {"hazard_time": 9000}).summary["gap"] == 0


def test_guided_routes_state_no_gap(unproven):
    assert "% better" not in said(unproven(100, routes="guided", time_limit=0.5))
