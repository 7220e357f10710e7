"""Finding, running and checking solver plugins."""

import textwrap
from dataclasses import replace

import pytest
from maps import ARGUMENTS, cli, cli_json

import evac_sink
from evac_sink import PathNetwork, Sink, SolverError, registry
from evac_sink.plugin_api import SolverSpec, score, search_sites
from evac_sink.testing import ConformanceError, check_solver

NETWORK = PathNetwork([5, 5], [1, 2], [[1, 0, 9], [0, 2, 7]])
PLUGIN = """
from evac_sink.plugin_api import SolverSpec, hookimpl, score
@hookimpl
def {hook}():
    return [SolverSpec({name!r}, "A test.", {version}, lambda problem: {answer}, auto_rank=lambda _: 99)]
"""


def plugin(name, answer="score(problem, [0])", version=1, hook="evac_sink_solvers"):
    return PLUGIN.format(name=name, answer=answer, version=version, hook=hook)


def test_broken_plugins_are_named_and_the_rest_work(install):
    broken = {
        "crashes": "raise ImportError('no such library')",
        "exits": "raise SystemExit(3)",
        "future": plugin("future", version=2),
        "athief": plugin("general"),
        "misspelt": plugin("x", hook="evac_sink_solver"),
        "silent": "",
    }
    install(**broken, good=plugin("first") + "print('hello')")
    listed = cli_json("plugins")
    assert {s["name"]: s["package"] for s in listed["solvers"]} == dict.fromkeys(
        ["general", "network", "uniform"], "evac-sink"
    ) | {"first": "good"}
    assert {failure["package"] for failure in listed["failures"]} == set(broken)
    assert "crashes: ImportError: no such library" in cli("plugins").stdout
    assert (evac_sink.solve(NETWORK).solver, evac_sink.solve(NETWORK, "first").sinks) == (
        "general",
        (Sink(0),),
    )


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ("1 / 0", "failed: ZeroDivisionError"),
        ("None", "returned NoneType"),
        ("score(problem, [0, 1])", "2 sink"),
        ("__import__('dataclasses').replace(score(problem, [0]), max_regret=0)", "misreports its regret"),
        ("__import__('dataclasses').replace(score(problem, [0]), proven=True)", "false proof"),
    ],
)
def test_a_wrong_answer_never_reaches_the_user(install, files, answer, message):
    install(shoddy=plugin("bad", answer))
    with pytest.raises(SolverError, match=f'"bad" of the package shoddy.*{message}'):
        evac_sink.solve(NETWORK, "bad")
    given = ["roads.shp", "--people", "people.shp", *ARGUMENTS]
    assert "shoddy" in cli("solve", *given, "--solver", "bad", status=1).stderr
    rows = {row["solver"]: row for row in cli_json("plugins", "compare", *given)["solvers"]}
    assert {name: row["status"] for name, row in rows.items()} == {
        "general": "ok",
        "network": "ok",
        "uniform": "unsuitable",
        "bad": "failed",
    }
    assert rows["general"]["max_regret"] <= rows["network"]["max_regret"]
    assert "smallest failing case" in cli("plugins", "check", "bad", status=1).stdout


@pytest.mark.parametrize("name", ["general", "uniform", "network"])
def test_the_bundled_solvers_pass(name):
    report = check_solver(registry.installed().named(name).spec)
    assert report.solved > 30
    assert report.misfits == 0
    assert name == "network" or report.optimal == report.solved


def first(change=lambda solution: solution):
    return SolverSpec("first", "", 1, lambda problem: change(score(problem, [0])))


def test_an_honest_heuristic_passes_with_its_gap():
    report = check_solver(first())
    assert 0 < report.optimal < report.solved
    assert report.worst_gap > report.mean_gap > 0
    assert "gap" in str(report)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: replace(s, max_regret=0.999 * s.max_regret), "misreports its regret"),
        (lambda s: replace(s, max_regret=float("nan")), "not a number"),
        (lambda s: replace(s, sinks=(Sink(99),)), "off the network"),
        (lambda s: replace(s, sinks=(Sink(edge=0, offset=1e6),)), "off the network"),
        (lambda s: replace(s, proven=True, lower_bound=s.max_regret), "false proof"),
        (lambda s: replace(s, lower_bound=s.max_regret), "lower_bound"),
        (lambda s: replace(s, upper_bound=0.0), "upper_bound"),
        (lambda s: replace(s, worst_t=0.0), "worst_t"),
    ],
)
def test_dishonest_solvers_fail_on_a_small_case_that_runs(change, message):
    with pytest.raises(ConformanceError, match=message) as failure:
        check_solver(first(change))
    scope = {"evac_sink": evac_sink}
    exec("\n".join(line.strip() for line in str(failure.value).splitlines()[-2:]), scope)
    assert scope["problem"].network.n_vertices <= 2


def test_a_solver_that_ignores_the_blends_is_caught():
    spec = SolverSpec(
        "hasty",
        "",
        1,
        lambda problem: evac_sink.solve(problem.network, listed_only=True),
        lambda p: None if p.allows_edges else "no",
    )
    with pytest.raises(ConformanceError, match="misreports"):
        check_solver(spec)


def test_a_hurried_solver_may_understate_but_the_user_gets_the_better_figure(install):
    install(hurried=plugin("quick", "__import__('dataclasses').replace(score(problem, [0]), max_regret=0)"))
    expected = evac_sink.evaluate(NETWORK, [0]).max_regret
    assert evac_sink.solve(NETWORK, "quick", time_limit=600).max_regret == expected > 0


def test_a_solver_that_says_it_takes_futures_is_held_to_that():
    def first_future_only(problem):
        alone = search_sites(problem.each[0])
        return alone if len(problem.futures) < 2 else replace(alone, routes=None)

    assert check_solver(SolverSpec("one", "", 1, first_future_only)).solved
    with pytest.raises(ConformanceError, match="futures=") as failure:
        check_solver(SolverSpec("one", "", 1, first_future_only, takes=["futures"]))
    scope = {"evac_sink": evac_sink}
    exec(textwrap.dedent(str(failure.value).split("case:\n")[1]), scope)
    assert len(scope["problem"].futures) == 2
