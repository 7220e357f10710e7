"""Turn the one declaration of the options into click's."""

from collections import defaultdict
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, TypeVar

import click

from evac_sink.options.declaration import FLAGS, Options, flag_help
from evac_sink.options.spelling import flag_name

_Command = TypeVar("_Command", bound=Callable[..., Any])
FILE = click.Path(path_type=Path)

as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")
overwrite = click.option("--overwrite", is_flag=True, help="Replace outputs that exist.")


class SectionedCommand(click.Command):
    """A command whose help groups the options by topic."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections = defaultdict(list)
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections[FLAGS[parameter.name].section if parameter.name in FLAGS else "Output"].append(
                    record
                )
        # One column for all sections, so that the eye can run down it.
        width = max(len(flags) for records in sections.values() for flags, _ in records)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl([(flags.ljust(width), text) for flags, text in records])


def planning_options(
    *, only: Collection[str] = FLAGS, without: Collection[str] = ()
) -> Callable[[_Command], _Command]:
    """Add options as plain text. `parse` checks them, as it does for Python and for studies."""

    def decorate(command: _Command) -> _Command:
        for name, flag in reversed(FLAGS.items()):
            if name in only and name not in ("roads", *without):
                kind: dict[str, Any] = (
                    {"is_flag": True} if flag.metavar is None else {"metavar": flag.metavar, "multiple": True}
                )
                command = click.option(flag_name(name), name, help=flag_help(name), **kind)(command)
        return command

    return decorate


def parse(roads: str, given: dict[str, Any]) -> Options:
    """Check what was typed.

    A repeated option is refused, since dropping a file in silence could change the site.
    """
    values: dict[str, Any] = {"roads": roads}
    for name, value in given.items():
        if isinstance(value, tuple) and value and not FLAGS[name].repeats:
            if len(value) > 1 and FLAGS[name].metavar not in ("A,B,...", "X[,Y,...]"):
                raise click.UsageError(f"{flag_name(name)} is given {len(value)} times, but takes one value.")
            values[name] = value if name == "budget" and len(value) > 1 else ",".join(value)
        elif value:
            values[name] = value
    return Options.parse(values, typed=True, dashes=True)
