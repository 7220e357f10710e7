"""Sentences, cards and tables in the cases where a plain figure would mislead."""

import re
from itertools import chain

import pytest
from maps import box, counts, layer, people, plan, roads

from evac_sink.report.page.cards import cards
from evac_sink.report.page.charts import charts
from evac_sink.report.words import phrases
from evac_sink.report.words.headline import opening
from evac_sink.report.words.tables import tables

#: All the people stand in it, and only the road's northern end is dry.
ZONE = {"hazard": layer([box(320, -80, 350)]), "hazard_time": "3h"}
APART = [[(0, 0), (300, 0)], [(400, 0), (600, 0), (600, 300)]]


def said(result):
    return " ".join(str(result).split())


def table(result, title):
    return next(table for table in chain(*tables(result.summary)) if table.title.startswith(title))


def test_a_town_with_nowhere_to_go_has_no_times_and_says_why_all_are_caught():
    result = plan(deadline="24h", objective="caught")
    today = result.summary["existing_only"]["scenarios"]
    assert [scenario["no_way_out"] for scenario in today] == [1540, 2360]
    assert counts(result, "no_way_out") == [0, 0]
    assert [row[2:] for row in table(result, "Compared").rows if row[1] != "this plan"] == [["-", "-"]] * 2
    lead = " ".join(opening(result.summary))
    assert "no shelter or exit that anyone can reach, so all count as caught" in lead
    assert "Whoever is not safe 1,440 minutes after the alarm is caught." in lead


def test_times_that_leave_out_people_with_no_way_out_are_marked():
    result = plan(roads(APART), shelters=0, **ZONE)
    assert counts(result, "no_way_out") == pytest.approx([1500, 160])
    assert "Of those caught today, 1,500 have no road to any shelter or exit." in said(result)
    times = table(result, "Minutes to arrive")
    assert all(re.fullmatch(r"\([\d.]+\)", cell) for row in times.rows for cell in row[2:])
    assert "Times in brackets leave out" in times.note


def test_a_deadline_alone_opens_on_the_scenario_in_which_most_miss_it():
    crowd = layer([(0, 0), (450, 0), (600, 300)], night=[10, 0, 0], day=[50, 0, 500])
    result = plan(roads(capacity=[20] * 3), crowd, shelters=0, existing=layer([(600, 300)]), deadline=300)
    assert "50 of 550 people miss the deadline of 5 minutes, in the day scenario." in said(result)
    assert result.plot().get_title("left").startswith("Evacuation in day")
    assert "Everyone in the plan meets the deadline of 600 minutes." in said(plan(deadline="10h"))


def test_a_refuge_that_nobody_uses_is_not_one_to_build():
    result = plan(sites=layer([(600, 300)]), **ZONE)
    assert "Nobody would go to the new shelter, in any scenario." in said(result)
    assert cards(result.summary, 0)[1] == ("1 refuge", "that would save nobody: nobody comes", "")
    both = plan(sites=layer([(50, 0), (600, 300)]), shelters=2, **ZONE)
    assert "Nobody would go to shelter no. 2, in any scenario." in said(both)


def test_your_refuge_is_set_beside_the_toll_of_the_best():
    result = plan(population="night", at=layer([(600, 300)]), **ZONE | {"hazard_time": "5min"})
    best = result.summary["best"]["scenarios"][0]["caught"]
    assert best < counts(result, "caught")[0] - 1000
    assert f"With it, {best:,.0f} are caught." in said(result)


def test_several_plans_open_on_the_toll_of_all():
    # The first piece is worst by night, and both together by day.
    crowd = layer([(50, 0), (450, 0)], night=[300, 0], day=[100, 900])
    result = plan(roads(APART), crowd, by_piece=True, **ZONE | {"hazard_time": "10s"})
    total = (
        "Today 1,000 of the 1,000 people who must leave are caught, in the day scenario. With the plans, none"
    )
    assert said(result).startswith(f"2 plans. {total}")
    assert total in result.to_html()
    assert result.plot().get_title("left") == "With the plan: 0 caught\nin day; 0 left out"


def test_an_empty_scenario_has_no_share_and_no_times():
    result = plan(people_layer=people(night=[0] * 4), **ZONE)
    assert table(result, "Who is caught").rows[0][-1] == "-"
    assert set(table(result, "Minutes to arrive").rows[0][2:]) == {"-"}


def test_nothing_is_said_of_room_or_loss_where_there_is_nothing_to_say():
    given = {"shelters": 0, "existing": layer([(300, 0)])}
    result = plan(**given)
    assert "overfilled" not in said(result)
    assert "Nothing is overfilled." in said(plan(**given, site_capacity=9000))
    assert [chart.title for chart in charts(result._view)] == ["People arrived over time"]


def test_sums_that_differ_by_rounding_read_alike():
    assert phrases.people(5338.500000000001) == phrases.people(5338.49999999998)
