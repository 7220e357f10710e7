"""Safe means in time and with a place, in every figure. The road runs 2 km east."""

import geopandas
import maps
import pytest
import shapely
from maps import counts, layer, warned

import evac_sink

ROAD = layer([[(0, 0), (2000, 0)]])


def plan(places, n, roads=ROAD, **options):
    return evac_sink.locate(roads, people=layer(places, n=n), population="n", **options)


def zone(east):
    return {"hazard": layer([shapely.box(-50, -50, east, 50)]), "hazard_time": "10min", "delay": "1min"}


def shares(result):
    times = result.summary["scenarios"][0]["door_to_door"]
    return times["safe_share"], times["evacuated_share"]


def text(result):
    return " ".join(str(result).split())


def test_people_who_were_never_in_danger_do_not_meet_the_target():
    result = plan([(0, 0), (1900, 0)], [500, 9500], until="90%", **zone(1500))
    today, built = result.summary["counts"]
    assert (today["safe_share"], today["evacuated_share"], built["recommended"]) == (0.95, 0, True)
    assert result.summary["until"] == {"safe_share": 0.9, "evacuated_share": 0.9, "reached": True}
    assert "The plan for 1 new shelter gets 90% of those who must leave safe." in text(result)


def test_the_left_out_must_leave_too():
    result = plan([(1400, 0), (0, 45), (1900, 0)], [30, 10, 60], shelters=0, max_distance=20, **zone(1500))
    assert shares(result) == pytest.approx((0.9, 0.75))
    assert text(result).startswith(
        "Today none of the 30 people in the plan is caught. Left out of the plan: 10 of 40"
    )
    assert " 75% " in text(result) and "90% " not in text(result).partition("Exits")[0]


def test_with_nobody_to_leave_all_are_evacuated():
    people = layer([(0, 0), (1900, 0)], wet=[5, 0], dry=[0, 5])
    result = evac_sink.locate(ROAD, people=people, population=["wet", "dry"], shelters=0, **zone(1500))
    assert [own["evacuated_share"] for own in counts(result, "door_to_door")] == [0, 1]


@pytest.mark.parametrize("objective", ["aggregate", "clearance", "caught"])
def test_whoever_finds_no_place_is_not_safe(objective):
    result = plan(
        [(0, 0)], 500, at=layer([(900, 0)]), site_capacity=100, deadline="30min", objective=objective
    )
    assert shares(result) == pytest.approx((0.2, 0.2))
    found = [result.people["caught"].sum(), *counts(result, "caught"), result.sinks["saved_n"].sum()]
    assert found == pytest.approx([400, 400, 100])


@pytest.mark.parametrize("objective", ["aggregate", "caught"])
@pytest.mark.parametrize(("deadline_s", "safe"), [(1190, 0), (1210, 26), (1300, 100)])
def test_a_deadline_holds_at_the_door_and_not_at_the_gate(objective, deadline_s, safe):
    result = plan([(0, 0)], 100, sites=layer([(900, 300)]), deadline=deadline_s, objective=objective)
    assert counts(result, "door_to_door")[0]["safe"] == pytest.approx(safe, abs=0.01)


def test_a_long_leg_does_not_make_late_those_who_are_signed_past_its_gate():
    sites = layer([(300, 800), (400, 0)])
    result = plan(
        [(0, 0)], 200, sites=sites, shelters=2, site_capacity=100, routes="guided", time_limit=1, deadline=600
    )
    assert sorted(result.sinks["saved_n"]) == pytest.approx([0, 100], abs=0.01)


def test_a_study_gives_the_share_of_those_who_must_leave(tmp_path):
    layers = {
        "roads": ROAD,
        "people": layer([(0, 0), (1900, 0)], n=[500, 9500]),
        "hazard": zone(1500)["hazard"],
    }
    lines = [
        f'{name} = "{maps.save(frame, tmp_path / f"{name}.gpkg").name}"' for name, frame in layers.items()
    ]
    (tmp_path / "s.toml").write_text(
        "\n".join([*lines, 'population = "n"', 'hazard_time = "10min"', "shelters = 0"])
    )
    table = evac_sink.run_study(tmp_path / "s.toml", tmp_path / "out").table
    assert table[["safe_share", "evacuated_share"]].to_numpy().tolist() == [[0.95, 0]]


@pytest.mark.parametrize(("holds", "row"), [(200, "93 100 0 200 50%"), (40, "93 40 60 40 250%")])
def test_a_shelter_is_full_of_those_who_arrive_in_time(holds, row):
    tower = layer([(0, 0)], name=["Tower"])
    result = plan(
        [(100, 0), (1900, 0)], [100, 900], existing=tower, site_capacity=holds, shelters=0, **zone(2050)
    )
    (sink,), away = result.summary["sinks"], max(100 - holds, 0)
    found = [sink[key]["n"] for key in ("load", "arrivals", "saved", "turned_away")]
    assert [*found, sink["needs_m2"]] == pytest.approx([1000, 100, 100 - away, away, 93])
    assert result.sinks["turned_away_n"].tolist() == pytest.approx([away])
    assert f"1,000 {row}" in text(result)
    assert warned(result, "overfilled") == warned(result, "so 60 are turned away") == bool(away)


@pytest.mark.parametrize(("holds", "more"), [(200, {}), (1000, {"what_if": {"scale": [2]}})])
def test_a_plan_that_fits_only_because_people_are_caught_gets_a_warning_for_a_time(holds, more):
    own = {"at": layer([(0, 0)]), "sites": layer([(10, 0)], holds=[5000]), "site_capacity": "holds"} | more
    own["at"] = own["at"].assign(holds=holds)
    for objective in ("aggregate", "caught"):
        result = plan([(100, 0), (1900, 0)], [100, 900], **own, **zone(2050), objective=objective)
        assert not warned(result, "overfilled")
        assert warned(result, "room only because the hazard stops some") == (objective == "aggregate")


@pytest.mark.parametrize("objective", ["aggregate", "clearance"])
def test_a_town_with_nowhere_to_go_today_gets_a_plan_by_time(objective):
    result = plan([(0, 0)], 100, objective=objective, destination="shelter", **zone(500))
    (today,) = result.summary["existing_only"]["scenarios"]
    assert (today["cost"], today["caught"], counts(result, "caught")) == (None, 100, [0])
    assert "Today 100 people are caught" in result.to_html()


def test_the_ideal_is_said_to_keep_to_capacities_that_nearest_routes_break():
    schools = {"sites": layer([(0, 0), (2000, 0)]), "shelters": 2, "site_capacity": 600}
    said = text(plan([(100, 0)], 1000, routes="guided", time_limit=1, **schools))
    assert "with 1 shelter overfilled. No routes that fit these shelters can give less than 15.3." in said


def test_a_false_ideal_would_show(monkeypatch):
    monkeypatch.setattr("evac_sink.results.measures.ideal_bound", lambda *_: 1e9)
    result = plan([(100, 0)], 10, sites=layer([(0, 0)]), routes="guided", time_limit=1)
    assert counts(result, "ideal_cost") == [1e9]


def test_your_shelters_may_be_too_small_for_any_routes():
    result = plan(
        [(100, 0)], 1000, at=layer([(0, 0), (2000, 0)]), site_capacity=400, routes="guided", time_limit=1
    )
    assert (counts(result, "ideal_cost"), "No routes fit these shelters." in text(result)) == ([None], True)


PARTS = layer(
    [[(0, 0), (1000, 0)], [(0, 300), (400, 300)], [(600, 400), (900, 400)]], name=["main", "island", "dry"]
)
WAVE = {"hazard": layer([shapely.box(-100, -500, 500, 500)]), "hazard_time": "20min", "delay": 0}


@pytest.mark.parametrize("routes", ["nearest", "guided"])
@pytest.mark.parametrize(
    ("options", "caught"),
    [
        ({"shelters": 0}, 700),
        ({"shelters": 1}, 0),
        ({"sites": layer([(0, 0)])}, 700),
        ({"sites": layer([(0, 0), (200, 0), (0, 300)]), "shelters": 2}, 0),
        ({"at": layer([(0, 0)])}, 700),
        ({"sites": layer([(0, 0)]), "shelters": "1-2"}, 700),
    ],
)
def test_a_part_with_no_way_out_counts_among_the_caught(routes, options, caught):
    people = [(0, 0), (0, 300), (700, 400)]
    result = plan(people, [100, 700, 5], PARTS, by="name", routes=routes, time_limit=0.3, **WAVE, **options)
    assert (counts(result, "caught"), counts(result, "left_out")) == (pytest.approx([caught]), [0])
    assert "Bokeh" in result.to_html()
    assert "Today 700 of the 800 people who must leave are caught." in text(result)
    assert [(part["name"], part["reason"][:9]) for part in result.summary["skipped"]] == [
        ("dry", "It is dry")
    ]


def test_shelters_that_some_cannot_reach_are_refused_before_solving(monkeypatch):
    monkeypatch.setattr("evac_sink.registry.Registry.solve", None)
    with pytest.raises(evac_sink.InputError, match="no way to the shelters in --at"):
        plan([(0, 0), (0, 300)], 5, PARTS, all_pieces=True, shelters=2, at=layer([(9, 0), (99, 0)]))


def test_no_name_of_the_users_overwrites_a_field(tmp_path):
    names = ["out", "AT", "lon", "lat"]
    own = {"plan": "mine", "src_plan": "too", "caught": "text", "exit": "door"}
    people = layer(
        [(0, 0), (0, 450), (700, 400)], **dict.fromkeys(names, (100, 70, 5)) | {"out": [50, 5, 1]}, **own
    )
    result = evac_sink.locate(
        PARTS, people=people, population=names, by="name", max_distance=100, shelters=0, **WAVE
    )
    result.to_file(tmp_path / "plan.gpkg")
    rows = geopandas.read_file(tmp_path / "plan.gpkg", layer="people").set_index("source_id").sort_index()
    assert rows[["left_out", "left_out_"]].to_numpy().tolist() == [[0, 0], [70, 5], [0, 0]]
    assert rows.loc[0, ["caught", "caught_AT_", "caught_lon_"]].tolist() == [0, 0, 0]
    kept = rows[["src_plan", "src_src_plan", "src_caught", "src_exit"]].drop_duplicates()
    assert kept.to_numpy().tolist() == [list(own.values())]


def test_scenarios_that_would_share_a_name_are_kept_apart():
    people = layer([(0, 0)], a=[1], a_1=[2])
    result = evac_sink.locate(ROAD, people=people, population=["a", "a", "a_1"])
    assert result.summary["sinks"][0]["load"] == {"a_1_": 1, "a_2": 1, "a_1": 2}
