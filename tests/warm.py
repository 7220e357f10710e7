"""A stand-in for the evac-sink program that skips its seconds of imports.

A server imports the package once, and forks for each command. So a command still has a process of its own,
with the caller's folder, variables and streams. Signals do not reach it: to test those, run the real program.
"""

import gc
import json
import os
import socket
import socketserver
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

STREAMS = [0, 1, 2]
EXAMPLES = Path(__file__).resolve().parent.parent / "examples"


@contextmanager
def program(python):
    """Yield the path of a stand-in for the evac-sink that is installed for this Python."""
    with tempfile.TemporaryDirectory() as folder:  # A socket's path must be short, and pytest's are long.
        address, stand_in = f"{folder}/socket", Path(folder, "evac-sink")
        stand_in.write_text(f'#!/bin/sh\nexec "{python}" -IS "{__file__}" ask "{address}" "$@"\n')
        stand_in.chmod(0o755)
        command = [python, "-P", __file__, "serve", address]
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as server:
            try:
                assert server.stdout.readline() == b"ready\n"
                yield stand_in
            finally:
                server.kill()


def ask(address, *arguments):
    with socket.socket(socket.AF_UNIX) as server:
        server.connect(address)
        socket.send_fds(server, [b"."], STREAMS)
        server.sendall(json.dumps([arguments, str(Path.cwd()), dict(os.environ)]).encode() + b"\n")
        status = server.recv(1)
    sys.exit(status[0] if status else "The command's process died.")


class Command(socketserver.StreamRequestHandler):
    def handle(self):
        from evac_sink.cli import main

        for theirs, ours in zip(socket.recv_fds(self.request, 1, len(STREAMS))[1], STREAMS, strict=True):
            os.dup2(theirs, ours)
            os.close(theirs)
        # The old objects remember whether the server's streams could seek.
        sys.stdout, sys.stderr = os.fdopen(1, "w"), os.fdopen(2, "w", buffering=1)
        sys.argv[1:], folder, variables = json.loads(self.rfile.readline())
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(variables)
        try:
            main(prog_name="evac-sink")
        except SystemExit as end:
            sys.stdout.flush()
            sys.stderr.flush()
            self.wfile.write(bytes([end.code or 0]))


class Server(socketserver.ForkingMixIn, socketserver.UnixStreamServer):
    pass


def serve(address):
    gc.disable()
    import evac_sink.cli

    for name in evac_sink.__all__:
        getattr(evac_sink, name)
    # A first plan loads the kernels, GDAL's drivers and the page's templates.
    town = {"people": EXAMPLES / "people.shp", "population": "night,day", "hazard": EXAMPLES / "wave.tif"}
    evac_sink.locate(EXAMPLES / "roads.shp", **town, hazard_time="minutes", delay=600).to_html()
    evac_sink.registry.installed.cache_clear()  # A test may install a plugin.
    gc.freeze()  # Or each fork's collector would visit, and so copy, all of this.
    gc.set_threshold(50_000)
    gc.enable()
    with Server(address, Command) as server:
        os.write(1, b"ready\n")
        server.serve_forever()


if __name__ == "__main__":
    {"ask": ask, "serve": serve}[sys.argv[1]](*sys.argv[2:])
