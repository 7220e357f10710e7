"""Run a study."""

import json
import logging
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd

import evac_sink
from evac_sink.files.crs import WGS84
from evac_sink.files.layer import LINES
from evac_sink.files.read.reader import Reader
from evac_sink.files.write.fields import csv_bytes
from evac_sink.files.write.formats import layer_targets, write_layers
from evac_sink.files.write.safely import replacing
from evac_sink.model import progress
from evac_sink.model.errors import InputError
from evac_sink.model.sinks import is_whole
from evac_sink.report.words.phrases import Table
from evac_sink.report.words.plain_text import printable, table_text
from evac_sink.results.styles import qml
from evac_sink.study import findings, workers
from evac_sink.study.comparison import Comparison, Record
from evac_sink.study.spec import read_study
from evac_sink.study.store import LAYER, PAGE, SUMMARY, Store

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class StudyResult:
    """What a study found.

    Attributes
    ----------
    table
        The rows of ``summary.csv``.
    computed, reused, failed
        The names of the runs.
    """

    folder: Path
    table: pd.DataFrame
    computed: list[str]
    reused: list[str]
    failed: list[str]
    text: str

    def __str__(self) -> str:
        counts = (
            f"{len(self.computed)} computed, {len(self.reused)} skipped as finished, "
            f"{len(self.failed)} failed."
        )
        return f"{self.text}\n\n{counts} See {self.folder / PAGE}"


def run_study(
    path: str | Path,
    output: str | Path,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> StudyResult:
    """Run every combination in a study file. A run that fails is recorded, and the rest go on.

    Parameters
    ----------
    path
        The study's TOML file.
    output
        The results folder. Runs that are finished in it, with the same inputs, options and version,
        are reused.
    jobs
        How many local processes to use.
    scheduler
        The address of a Dask scheduler to use instead.
    overwrite
        Replace files in the folder that no study wrote.
    """
    if not is_whole(jobs) or jobs < 1 or (scheduler and jobs > 1):
        raise InputError(
            f"jobs is {jobs!r}, but must be a whole number, 1 or more, and cannot go with a scheduler."
        )
    runs = read_study(Path(path))
    store = Store(Path(output), runs, overwrite=overwrite)
    layer_targets(store.folder / LAYER, ["sinks"])  # Refuses a file that is open elsewhere, before any run.
    records = {run.name: Record(run, summary, None) for run in runs if (summary := store.finished(run))}
    reused, waiting = list(records), [run for run in runs if run.name not in records]
    if scheduler and waiting:
        outcomes = workers.on_cluster(waiting, scheduler)
    else:
        outcomes = workers.on_processes(waiting, jobs) if jobs > 1 else workers.in_this_process(waiting)
    with progress.task("Running the study") as advance, closing(outcomes):
        for run, outcome in outcomes:
            store.record(run, outcome)
            records[run.name] = Record(
                run, None if outcome.error else json.loads(outcome.files["plan.json"]), outcome.error
            )
            if outcome.error:
                log.warning('The run "%s" failed: %s', run.name, outcome.error)
            advance(len(records) / len(runs))

    comparison = Comparison([records[run.name] for run in runs])
    for warning, where in comparison.warnings.items():
        log.warning("In %s: %s", where, warning)
    _write_comparison(store, comparison, Path(path).name)
    failed = [run.name for run in runs if records[run.name].error]
    text = printable(
        "\n\n".join(
            ["\n".join(findings.sentences(comparison)), *map(table_text, findings.tables(comparison))]
        )
    )
    return StudyResult(
        store.folder,
        comparison.table,
        [run.name for run in waiting if run.name not in failed],
        reused,
        failed,
        text,
    )


def _write_comparison(store: Store, comparison: Comparison, title: str) -> None:
    from evac_sink.report.page.html import study_page

    table = comparison.table[comparison.table["status"] == "ok"].drop(columns="error").dropna(subset="lon")
    sinks = geopandas.GeoDataFrame(
        table, geometry=geopandas.points_from_xy(table["lon"], table["lat"]), crs=WGS84
    )
    roads = np.empty(0, dtype=object)
    if comparison.good:
        fullest = min(comparison.good, key=lambda record: record.left_out_share)
        layer = Reader().layer(f"{store.folder_of(fullest.run) / 'plan.gpkg'}:roads", "roads", LINES)
        roads = geopandas.GeoSeries(layer.shapes, crs=layer.crs).to_crs(WGS84).to_numpy()
        sinks = sinks.to_crs(layer.crs)
    new = [
        {key: row[key] for key in ("lon", "lat", "number")}
        for row in table.to_dict("records")
        if not row["is_existing"]
    ]
    tables = findings.tables(comparison)
    if comparison.warnings:
        rows = [[where, warning] for warning, where in comparison.warnings.items()]
        tables = [*tables, Table("Assumptions and warnings", ["in", ""], rows, labels=2)]
    page = study_page(title, findings.sentences(comparison), tables, new, roads, evac_sink.__version__)
    with replacing() as batch:
        batch.put_bytes(csv_bytes(comparison.table), store.folder / SUMMARY)
        write_layers(batch, store.folder / LAYER, {"sinks": sinks}, qml)
        batch.put_bytes(page.encode(), store.folder / PAGE)
