"""The commands solve, evaluate and inspect."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click

from evac_sink.cli import flags, terminal
from evac_sink.report.words.inspection import inspection_text
from evac_sink.report.words.plain_text import summary_text

_INSPECT_OPTIONS = (
    "snap",
    "join_crossings",
    "mode",
    "occupancy",
    "road_class",
    "class_table",
    "one_way",
    "crs",
    "encoding",
    "decimal",
)


def _outputs(command: Callable[..., None]) -> Callable[..., None]:
    for option in (
        click.option("--details", is_flag=True, help="Print every table, and not only those that answer."),
        flags.as_json,
        flags.overwrite,
        click.option(
            "--theme",
            metavar="NAME",
            help="The map to plot, and to open the report on: caught, safety, districts, traffic or sites.",
        ),
        click.option(
            "--sumo", type=flags.FILE, metavar="FOLDER", help="Write a driving plan for SUMO to run."
        ),
        click.option("--plot", type=flags.FILE, metavar="FILE.png", help="Save the map as a picture."),
        click.option(
            "--basemap",
            is_flag=True,
            help="Put a web map behind the report's. The page then needs a network.",
        ),
        click.option(
            "--report",
            type=flags.FILE,
            metavar="FILE.html",
            help="Write a report that works with no network.",
        ),
        click.option(
            "-o",
            "--output",
            type=flags.FILE,
            metavar="FILE",
            help="Write the layers: .gpkg, .shp, .geojson, .fgb, .parquet, .kml, .csv or .xlsx.",
        ),
    ):
        command = option(command)
    return command


def _plan(
    roads: str,
    output: Path | None,
    report: Path | None,
    plot: Path | None,
    sumo: Path | None,
    overwrite: bool,
    basemap: bool,
    theme: str | None,
    as_json: bool,
    details: bool,
    **given: Any,
) -> None:
    options = flags.parse(roads, given)
    from evac_sink.commands.locate import make_plan
    from evac_sink.report.map.themes import check_theme
    from evac_sink.results.outputs import Outputs, input_files
    from evac_sink.results.sumo.folder import require_cars

    outputs = Outputs(output, report, plot, overwrite, basemap, theme, sumo)
    if sumo:
        require_cars(options)
    check_theme(theme, has_clock=options.has_clock or options.may_have_own_clock)
    outputs.check(input_files(options))
    plan = make_plan(options)
    terminal.warn(plan.summary["warnings"])
    plan.save(outputs)
    terminal.show(plan.summary, partial(summary_text, details=details), as_json)


@click.command(cls=flags.SectionedCommand)
@click.argument("roads")
@flags.planning_options(without=["at", "built"])
@_outputs
@terminal.in_terminal
def solve(**arguments: Any) -> None:
    """Find who is at risk, and where to put how many shelters.

    ROADS is a layer of lines. Name one layer of a file as FILE:LAYER. Most runs need only these:

    \b
      who is where   --people FILE --population night,day
      who is caught  --hazard FILE --hazard-time minutes --shelters 0
      how many       --shelters 0-6 --until 99%
      where          --shelters 2 --sites FILE
      what if        --what-if speed=0.7,1.2 --what-if closed=FILE
      what to buy    --budget 6M --site-price 4M --retrofit FILE --road-price price
      which routes   --routes guided
      results        -o plan.gpkg --report plan.html
    """
    _plan(**arguments)


@click.command(cls=flags.SectionedCommand)
@click.argument("roads")
@flags.planning_options()
@_outputs
@terminal.in_terminal
def evaluate(**arguments: Any) -> None:
    """Score your own shelters, given in --at, beside the best plan."""
    if not arguments["at"] and not arguments["built"]:
        raise click.UsageError(
            "Give the shelters to score: --at FILE. With a budget, --built names improvements."
        )
    _plan(**arguments)


@click.command(cls=flags.SectionedCommand)
@click.argument("file")
@flags.planning_options(only=_INSPECT_OPTIONS)
@click.option(
    "-o", "--output", type=flags.FILE, metavar="FILE", help="Write the roads' trouble spots as a layer."
)
@flags.overwrite
@flags.as_json
@terminal.in_terminal
def inspect(file: str, output: Path | None, overwrite: bool, as_json: bool, **given: Any) -> None:
    """Show a file's layers, CRS and fields, and how its roads join."""
    options = flags.parse(file, given)
    from evac_sink.commands.inspect import inspect_file

    terminal.show(inspect_file(options, output, overwrite=overwrite), inspection_text, as_json)
