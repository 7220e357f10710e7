"""The command plugins, with check and compare."""

from dataclasses import asdict
from typing import Any

import click

from evac_sink.cli import flags, terminal
from evac_sink.report.words.inspection import comparison_text, plugins_text


@click.group(invoke_without_command=True)
@flags.as_json
@terminal.in_terminal
def plugins(as_json: bool) -> None:
    """List the solvers, and any plugin that did not load."""
    if click.get_current_context().invoked_subcommand:
        return
    from evac_sink import registry

    installed = registry.installed()
    solvers = [
        {"name": name, "package": s.package, "version": s.version, "summary": str(s.spec.summary)}
        for name, s in installed.solvers.items()
    ]
    terminal.show(
        {"format": 1, "solvers": solvers, "failures": list(map(asdict, installed.failures))},
        plugins_text,
        as_json,
    )


@plugins.command()
@click.argument("name")
@click.option("--seed", type=click.IntRange(min=0), default=0, help="Draw other cases.")
@terminal.in_terminal
def check(name: str, seed: int) -> None:
    """Test that a solver is honest on seeded cases, and show its gap."""
    from evac_sink import registry, testing

    solver = registry.installed().named(name)
    try:
        click.echo(testing.check_solver(solver.spec, seed=seed))
    except testing.ConformanceError as error:
        click.echo(f"In the package {solver.package}, {error}")
        raise click.exceptions.Exit(terminal.FAILURE) from error


@plugins.command(cls=flags.SectionedCommand)
@click.argument("roads")
@flags.planning_options(
    without=["at", "solver", "by", "by_piece", "deadline", "delay", "alternatives", "apart"]
)
@flags.as_json
@terminal.in_terminal
def compare(roads: str, as_json: bool, **given: Any) -> None:
    """Run every suitable solver on your data: site, regret and time."""
    options = flags.parse(roads, given)
    from evac_sink.commands.solver_trials import compare_solvers

    found = compare_solvers(options)
    terminal.warn(found["warnings"])
    terminal.show(found, comparison_text, as_json)
