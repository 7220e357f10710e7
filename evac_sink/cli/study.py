"""The command run."""

from pathlib import Path

import click

from evac_sink.cli import flags, terminal


@click.command()
@click.argument("study", type=flags.FILE)
@click.option(
    "-o",
    "--output",
    type=flags.FILE,
    required=True,
    metavar="FOLDER",
    help="Where the results go. Finished runs in it are reused.",
)
@click.option(
    "--jobs", type=click.IntRange(min=1), default=1, metavar="N", help="Run on this many local processes."
)
@click.option(
    "--scheduler", metavar="ADDRESS", help="Run on a Dask cluster whose workers can read the inputs."
)
@click.option("--overwrite", is_flag=True, help="Replace files in the folder that no study wrote.")
@terminal.in_terminal
def run(study: Path, output: Path, jobs: int, scheduler: str | None, overwrite: bool) -> None:
    """Run every combination in a study file, and compare them."""
    from evac_sink.study.run import run_study

    result = run_study(study, output, jobs=jobs, scheduler=scheduler, overwrite=overwrite)
    click.echo(result)
    if result.failed:
        raise click.exceptions.Exit(terminal.FAILURE)
