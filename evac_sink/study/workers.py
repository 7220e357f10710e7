"""Carry out runs: here, on local processes, or on a Dask cluster. Only the caller writes to the results."""

import json
import tempfile
import time
from collections import deque
from collections.abc import Generator, Sequence
from concurrent import futures
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

import evac_sink
from evac_sink.commands.locate import make_plan
from evac_sink.files.read.reader import LayerCache
from evac_sink.flow.compiled import core_count
from evac_sink.model import progress
from evac_sink.model.errors import InputError, SolverError
from evac_sink.results.outputs import Outputs
from evac_sink.results.sumo.folder import sumo_commands
from evac_sink.study.spec import Run

_CACHED_LAYERS = 32
_POLL_S = 0.1
_CONNECT_S, _IDLE_WORKER_S = 20, 20
#: How long a cluster may be without a worker: at the start, and after losing its last.
_FIRST_WORKER_S, _NEXT_WORKER_S = 10, 60
#: The layers that this worker process has read.
_worker_cache: LayerCache = {}


@dataclass(frozen=True)
class Outcome:
    """A run's files by name, or why there are none."""

    files: dict[str, bytes] = field(default_factory=dict)
    error: str | None = None


def carry_out(run: Run, version: str, cache: LayerCache | None = None) -> Outcome:
    """Make one run's files. No failure of the run escapes."""
    cache = _worker_cache if cache is None else cache
    try:
        if version != evac_sink.__version__:
            raise SolverError(
                f"The worker has evac-sink {evac_sink.__version__}, and the study was started with {version}."
            )
        with progress.reporting_to(None), tempfile.TemporaryDirectory(prefix="evac-sink-") as scratch:
            plan, folder = make_plan(run.located(), cache), Path(scratch)
            report = folder / "plan.html" if run.report else None
            plan.save(Outputs(folder / "plan.gpkg", report, sumo=folder if run.sumo else None))
            if run.sumo:  # The files move to the run's own folder, from where these commands work.
                plan.summary["sumo"]["commands"] = sumo_commands(Path())
            files = {file.name: file.read_bytes() for file in folder.iterdir()}
        return Outcome(files | {"plan.json": json.dumps(plan.summary, indent=2, allow_nan=False).encode()})
    except Exception as error:
        return Outcome(
            error=str(error)
            if isinstance(error, InputError | SolverError)
            else f"{type(error).__name__}: {error}"
        )
    finally:
        for stale in list(cache)[:-_CACHED_LAYERS]:
            cache.pop(stale, None)


def in_this_process(runs: Sequence[Run]) -> Generator[tuple[Run, Outcome], None, None]:
    cache: LayerCache = {}
    for run in runs:
        yield run, carry_out(run, evac_sink.__version__, cache)


def on_processes(runs: Sequence[Run], jobs: int) -> Generator[tuple[Run, Outcome], None, None]:
    """Give each worker a queue of its own, so that one that dies takes only its current run with it."""
    import loky  # Unlike multiprocessing, it needs no `if __name__ == "__main__"` in the user's script.

    waiting, threads = deque(runs), str(max(1, core_count() // jobs))
    queues: dict[Any, deque[tuple[Run, futures.Future[Outcome]]]] = {}
    try:
        while waiting or any(queues.values()):
            while len(queues) < min(jobs, len(runs)):
                queues[
                    loky.ProcessPoolExecutor(1, timeout=_IDLE_WORKER_S, env={"EVAC_SINK_THREADS": threads})
                ] = deque()
            # A second run in each queue keeps its worker busy while the caller writes results.
            for depth, (worker, queue) in product((1, 2), queues.items()):
                if len(queue) < depth and len(waiting) > (depth - 1) * jobs:
                    run = waiting.popleft()
                    queue.append((run, _submitted(worker, run)))
            futures.wait(
                [queue[0][1] for queue in queues.values() if queue], return_when=futures.FIRST_COMPLETED
            )
            for worker, queue in list(queues.items()):
                if queue and queue[0][1].done():
                    run, future = queue.popleft()
                    if future.exception() is None:
                        yield run, future.result()
                    else:
                        waiting.extend(queued for queued, _ in queues.pop(worker))
                        yield run, Outcome(error="Its process died, perhaps for lack of memory.")
    finally:
        for worker in queues:
            worker.shutdown(kill_workers=True)


def _submitted(worker: futures.Executor, run: Run) -> futures.Future[Outcome]:
    try:
        return worker.submit(carry_out, run, evac_sink.__version__)
    except futures.BrokenExecutor as error:
        failed = futures.Future[Outcome]()
        failed.set_exception(error)
        return failed


def on_cluster(runs: Sequence[Run], address: str) -> Generator[tuple[Run, Outcome], None, None]:
    """Use a Dask scheduler, which gives a lost worker's runs to another."""
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            '--scheduler needs Dask. In the project\'s folder, run: pip install ".[cluster]"'
        ) from error
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}). Check --scheduler.") from error
    with client:
        tasks = {client.submit(carry_out, run, evac_sink.__version__, pure=False): run for run in runs}
        # The runs are submitted first, since an adaptive cluster starts workers only for waiting work.
        finished = distributed.as_completed(list(tasks), loop=client.loop)
        had_worker, give_up = False, time.monotonic() + _FIRST_WORKER_S
        while tasks:
            if finished.has_ready():
                task = next(finished)
                had_worker, give_up = True, time.monotonic() + _NEXT_WORKER_S
                try:
                    outcome = task.result()
                except Exception as error:
                    outcome = Outcome(error=f"The cluster could not run it: {type(error).__name__}: {error}")
                yield tasks.pop(task), outcome
                task.release()
            elif client.nthreads():
                had_worker, give_up = True, time.monotonic() + _NEXT_WORKER_S
                time.sleep(_POLL_S)
            elif time.monotonic() < give_up:
                time.sleep(_POLL_S)
            elif had_worker:
                for task in list(tasks):
                    yield tasks.pop(task), Outcome(error="The cluster lost all its workers.")
            else:
                raise InputError(
                    f"The Dask scheduler at {address} has no workers. Start one, with: dask worker {address}"
                )
