"""Futures and mixed speeds on maps."""

import json
import shlex

import pytest
import shapely
from maps import ARGUMENTS, EXAMPLES, cli, cli_json, counts, layer, plan, warned

import evac_sink

TOWN = {
    "roads": EXAMPLES / "roads.shp",
    "people": EXAMPLES / "people.shp",
    "population": "night,summer",
    "hazard": EXAMPLES / "wave.tif",
    "hazard_time": "minutes",
    "departure": "3min=50%,10min=50%",
    "sites": EXAMPLES / "schools.geojson",
    "alternatives": 0,
}
BRIDGE = EXAMPLES / "bridge.geojson"


def zone(east_m):
    return layer([shapely.box(-100, -100, east_m, 400)])


def figures(future):
    keys = ("people", "already_safe", "left_out", "caught", "cost", "mean_s", "clearance_s")
    return [scenario[key] for scenario in future["scenarios"] for key in keys]


@pytest.fixture(scope="module")
def hedged():
    return evac_sink.locate(**TOWN, what_if={"speed": [0.6], "delay": "4min", "closed": BRIDGE})


def test_the_summary_says_what_the_issue_asks_in_order(hedged):
    said = " ".join(str(hedged).split())
    parts = ("Today from", "With a new refuge", "for the first future alone", "Futures, worst first")
    assert sorted(parts, key=said.index) == list(parts)
    assert hedged.summary["proven"] and len(hedged.summary["futures"]) == 8
    assert hedged.summary["futures"][0]["values"] == {"speed": None, "delay": None, "closed": None}
    assert hedged.summary["max_regret"] == pytest.approx(
        max(own["max_regret"] for own in hedged.summary["futures"])
    )
    assert "--what-if" in str(plan()) and plan().summary["futures"] is None


def test_the_first_futures_plan_and_the_assumptions_are_those_of_smaller_runs(hedged):
    summary, alone = hedged.summary, evac_sink.locate(**TOWN).summary
    assert summary["first_future_plan"]["sinks"][0]["name"] == alone["sinks"][0]["name"]
    assert summary["first_future_plan"]["max_regret"] >= summary["max_regret"]
    known = [
        evac_sink.locate(**TOWN, speed=speed, what_if={"delay": [240], "closed": [BRIDGE]})
        for speed in (None, 0.6)
    ]
    regret = next(own["regret_if_known"] for own in summary["assumptions"] if own["option"] == "speed")
    assert regret == pytest.approx(max(own.summary["max_regret"] for own in known))


@pytest.mark.parametrize("objective", ["caught", "aggregate"])
@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("speed", "0.5=30%,1.2=70%"),
        ("delay", 100),
        ("departure", "0s=25%,2min=75%"),
        ("scale", [2, 0.5]),
        ("road_capacity", 0.7),
        ("hazard", zone(150)),
        ("hazard", zone(700)),
        ("hazard_time", 250),
        ("closed", layer([(350, 0)])),
    ],
    ids=str,
)
def test_each_future_has_the_figures_of_a_run_of_its_own(option, value, objective):
    own = {
        "hazard": zone(500),
        "hazard_time": 500,
        "delay": 30,
        "sites": layer([(200, 60)]),
        "objective": objective,
    }
    varied = plan(**own, what_if={option: [value]}).summary
    for future, alone in zip(varied["futures"], (plan(**own), plan(**own | {option: value})), strict=True):
        assert figures(future) == pytest.approx(figures(alone.summary), rel=1e-6)
        assert future["sinks"][0]["load"] == pytest.approx(alone.summary["sinks"][0]["load"])
    assert varied["sinks"][0]["needs_m2"] == max(
        future["sinks"][0]["needs_m2"] for future in varied["futures"]
    )


@pytest.mark.parametrize(
    "more",
    # Two searches are compared, so the clock must cut neither short.
    [{"shelters": "0-1"}, {"objective": "clearance", "routes": "guided", "time_limit": 3}],
)
def test_a_future_in_which_nobody_must_leave_costs_nothing_even_if_it_is_the_first(more, tmp_path):
    options = {"hazard_time": 300, "sites": layer([(100, 0), (300, 0)])} | more
    last, first = (
        plan(hazard=zone(one), what_if={"hazard": [zone(other)]}, **options)
        for one, other in ((500, 20), (20, 500))
    )
    for result, harmless in ((last, 1), (first, 0)):
        assert [own["people"] for own in result.summary["futures"][harmless]["scenarios"]] == [0, 0]
        assert warned(result, "nobody has to leave in some futures")
        result.save(evac_sink.Outputs(*(tmp_path / f"{harmless}.{kind}" for kind in ("gpkg", "html", "png"))))
    assert figures(first.summary["futures"][1]) == pytest.approx(figures(last.summary["futures"][0]))
    with pytest.raises(evac_sink.InputError, match=r"so nobody has to leave\.$"):
        plan(hazard=zone(20), what_if={"hazard": [zone(30)]}, **options)


def test_one_closed_ranks_the_bridges():
    bridges = layer([(100, 0), (550, 0)], name=["Low, old", "High"])
    result = plan(hazard=zone(580), hazard_time="1h", shelters=0, what_if={"one_closed": bridges})
    rows = str(result).split("Futures, worst first")[1].splitlines()[2:5]
    assert [row.split("  ")[1] for row in rows] == ["closed High", "closed Low, old", "as given"]
    assert warned(result, 'In the future "closed High", and likewise in 1 more')


def test_for_a_time_those_whom_no_site_can_serve_are_cut_off_and_others_must_be_served():
    gap = {"closed": [layer([(100, 0)])]}
    result = plan(sites=layer([(600, 100)]), what_if=gap)
    assert [future["scenarios"][0]["cut_off"] for future in result.summary["futures"]] == [0, 1200]
    assert "1,200 of 1,540" in str(result)
    with pytest.raises(evac_sink.InputError, match="objective caught"):
        plan(sites=layer([(600, 100), (0, 0)]), what_if=gap)


def test_until_must_be_reached_in_every_future():
    own = {"hazard": zone(700), "hazard_time": "20min", "shelters": "1-4", "until": "99%", "road_capacity": 5}
    assert plan(**own).summary["shelters"] < plan(**own, what_if={"delay": ["17min"]}).summary["shelters"]


def test_mixed_speeds_are_the_shares_of_runs_at_each_speed():
    own = TOWN | {"shelters": 0}
    mixed, each = (
        evac_sink.locate(**own, speed="0.5=25%,1.2=75%"),
        [evac_sink.locate(**own, speed=s) for s in (0.5, 1.2)],
    )
    for k, scenario in enumerate(mixed.summary["scenarios"]):
        slow, fast = (one.summary["scenarios"][k] for one in each)
        assert [pace["caught"] for pace in scenario["by_speed"]] == pytest.approx(
            [slow["caught"] / 4, 0.75 * fast["caught"]]
        )
        assert scenario["cost"] == pytest.approx(scenario["caught"])
        assert scenario["mean_s"] == pytest.approx(slow["mean_s"] / 4 + 0.75 * fast["mean_s"])
        assert scenario["door_to_door"]["last_s"] == pytest.approx(slow["door_to_door"]["last_s"])
    assert mixed.people["caught_summer"].sum() == pytest.approx(counts(mixed, "caught")[1])
    span = plan(speed="0.7-1.5").summary["scenarios"][0]["by_speed"]
    assert [pace["speed_m_s"] for pace in span] == [0.78, 0.94, 1.1, 1.26, 1.42]


def test_a_full_shelter_turns_away_the_slowest_first():
    result = plan(
        existing=layer([(0, 0)]),
        site_capacity=1000,
        shelters=0,
        objective="caught",
        deadline="9h",
        speed={0.5: 0.25, 1: 0.75},
    )
    assert [pace["caught"] for pace in result.summary["scenarios"][0]["by_speed"]] == pytest.approx(
        [385, 155]
    )


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--what-if shelters=2", "study"),
        ("--what-if sped=2", "speed"),
        ("--what-if speed", "OPTION=VALUE"),
        ("--what-if delay=5", "delay cannot be '5'"),
        ("--what-if speed=-1", "With --what-if speed -1"),
        ("--what-if occupancy=2", "--mode drive"),
        ("--what-if hazard-time=5min", "run's own --hazard-time"),
        ("--what-if closed=none.shp", "none.shp"),
        ("--speed 0.5=50%,1=40%", "add up to 90%"),
        ("--speed 0.7-1.5 --access-speed 1", "--access-speed"),
        ("--speed 5-9 --mode drive", "for walking"),
    ],
)
def test_a_bad_value_is_refused_with_its_option(files, words, said):
    assert said in " ".join(
        cli(
            "solve", "roads.shp", "--people", "people.shp", *ARGUMENTS, *words.split(), status=2
        ).stderr.split()
    )


def test_too_many_futures_are_refused_before_the_roads_are_read():
    for unknowns in (
        {"speed": range(1, 16), "delay": range(1, 16)},
        {"one_closed": layer([(x, 0) for x in range(300)])},
    ):
        with pytest.raises(evac_sink.InputError, match="limit is 200"):
            evac_sink.locate("absent.shp", what_if=unknowns)


def test_the_command_line_a_study_and_the_printed_command_agree(files):
    (files / "in").mkdir()
    layer([(700, 700)]).to_file(files / "in/far, away.gpkg")
    unknowns = [
        "speed=0.7,0.5=25%,1.5=75%",
        "departure=1-9min",
        'closed="in/far, away.gpkg"',
        "road-capacity=1",
    ]
    typed = cli_json(
        "solve", "roads.shp", "--people", "people.shp", *ARGUMENTS, *(f"--what-if={own}" for own in unknowns)
    )
    assert (
        typed["futures"][-1]["name"]
        == "speed 0.5=25%,1.5=75%, departure 1-9min, closed far, away.gpkg, road-capacity 1"
    )
    (files / "study.toml").write_text(
        'roads = "roads.shp"\npeople = "people.shp"\npopulation = "night,day"\nroad_capacity = "capacity"\n'
        '[what_if]\nspeed = [0.7, "0.5=25%,1.5=75%"]\ndeparture = ["1-9min"]\nclosed = ["in/far, '
        'away.gpkg"]\nroad_capacity = [1]'
    )
    assert list(evac_sink.run_study("study.toml", "out").table["futures"]) == [24]
    folder = next((files / "out/runs").iterdir())
    again = cli_json(*shlex.split(json.loads((folder / "run.json").read_text())["command"])[1:])
    for other in (json.loads((folder / "plan.json").read_text()), again):
        assert list(map(figures, other["futures"])) == list(map(figures, typed["futures"]))


def test_no_headline_gives_the_first_futures_toll_for_the_worst():
    late = plan(
        existing=layer([(0, 0)]), shelters=0, road_capacity=99, deadline="14min", what_if={"speed": [0.5]}
    )
    assert "2,200 of 2,360 people miss" in " ".join(str(late).split())
    parts = plan(
        hazard=zone(500), hazard_time="1h", shelters=0, by="name", what_if={"closed": layer([(400, 0)])}
    )
    assert "In all, from 0 to 1,500 people are caught today" in " ".join(str(parts).split())
