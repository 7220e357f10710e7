"""``python -m evac_sink``."""

from evac_sink.cli import main

if __name__ == "__main__":
    main(prog_name="evac-sink")
