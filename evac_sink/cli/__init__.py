"""The command line: options in, text out. Heavy imports wait inside the commands, so --help is quick."""

import click

import evac_sink
from evac_sink.cli import plugins, solve, study


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(evac_sink.__version__, prog_name="evac-sink")
@click.option("--debug", is_flag=True, help="Show a traceback when something fails.")
def main(debug: bool) -> None:
    """Find where an evacuation shelter loses the least, wherever people turn out to be."""


for _command in (solve.solve, solve.evaluate, solve.inspect, study.run, plugins.plugins):
    main.add_command(_command)
