"""Check a GeoPackage with SQLite, and hand it to GDAL together with its latest edits."""

import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path, PurePath
from urllib.parse import quote

from evac_sink.files.read.local import alias, journals
from evac_sink.model.errors import InputError

_LINKED_TABLE = re.compile(
    r"USING\W+Virtual(OGR|Shape|Text|DBF|XL|GeoJSON)|ogr_datasource_load_layers", re.IGNORECASE
)


def stage_geopackage(path: Path, folder: Path, title: str) -> tuple[Path, dict[str, int]]:
    """Put a checked GeoPackage in a folder under a plain name. Returns it, and the rows in each table."""
    staged, logs = folder / "layer.gpkg", journals(path)
    if logs:
        # SQLite finds a log by the database's name, and writes as it replays one, so it gets copies.
        shutil.copyfile(path, staged)
        for ending, log in logs.items():
            shutil.copyfile(log, f"{staged}{ending}")
    else:
        alias(path, staged)
    uri = sqlite_uri(staged.resolve()) + ("" if logs else "?immutable=1")
    with closing(sqlite3.connect(uri, uri=True)) as database:
        schema = database.execute("SELECT name, type, coalesce(sql, '') FROM sqlite_master").fetchall()
        if any(_LINKED_TABLE.search(sql) for *_, sql in schema):
            raise InputError(
                f"{title} has a table that points at other data, and is not opened. Export the layer itself."
            )
        # Only GDAL's own edits are sure to update the counts that the file states.
        return staged, {
            name: database.execute('SELECT count(*) FROM "{}"'.format(name.replace('"', '""'))).fetchone()[0]
            for name, kind, sql in schema
            if kind == "table" and not re.match(r"CREATE\s+VIRTUAL", sql, re.IGNORECASE)
        }


def sqlite_uri(absolute: PurePath) -> str:
    """Name a file with no host. `as_uri` makes a Windows share's server one, which SQLite refuses."""
    text = absolute.as_posix()
    return "file://" + quote(text if text.startswith("/") else f"/{text}", "/:", errors="surrogateescape")
