"""The command line: options in, text out. Heavy imports wait inside the commands, so --help is quick."""

import atexit
import gc
import os

import click

import evac_sink
from evac_sink.cli import plugins, solve, study


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(evac_sink.__version__, prog_name="evac-sink")
@click.option("--debug", is_flag=True, help="Show a traceback when something fails.")
def main(debug: bool) -> None:
    """Find where an evacuation shelter loses the least, wherever people turn out to be."""
    # Arrow's own allocator reserves 1 GB of addresses, which a limit on memory counts as used.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # The libraries make objects by the million as they load, and each collection would visit them all.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)


for _command in (solve.solve, solve.evaluate, solve.inspect, study.run, plugins.plugins):
    main.add_command(_command)
