"""The table of a GeoPackage from which QGIS takes each layer's style."""

import sqlite3
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

_STYLE_NAME = "evac-sink"


def add_styles(path: Path, styles: Mapping[str, str]) -> None:
    """Make our styles the default ones in a GeoPackage. The user's own styles stay."""
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(
            "CREATE TABLE IF NOT EXISTS layer_styles (id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, "
            "f_table_catalog TEXT(256), f_table_schema TEXT(256), f_table_name TEXT(256), "
            "f_geometry_column TEXT(256), styleName TEXT(30), styleQML TEXT, styleSLD TEXT, useAsDefault "
            "BOOLEAN, description TEXT, owner TEXT(30), ui TEXT(30), update_time DATETIME DEFAULT "
            "(strftime('%Y-%m-%dT%H:%M:%fZ','now')))"
        )
        database.execute(
            "INSERT OR IGNORE INTO gpkg_contents (table_name, data_type, "
            "identifier) VALUES ('layer_styles', 'attributes', 'layer_styles')"
        )
        for name, qml in styles.items():
            database.execute(
                "DELETE FROM layer_styles WHERE f_table_name = ? AND styleName = ?", (name, _STYLE_NAME)
            )
            database.execute(
                "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, "
                "f_geometry_column, styleName, styleQML, "
                "styleSLD, useAsDefault) SELECT '', '', :name, 'geom', :style, :qml, '', NOT EXISTS "
                "(SELECT 1 FROM layer_styles WHERE f_table_name = :name AND useAsDefault)",
                {"name": name, "style": _STYLE_NAME, "qml": qml},
            )


def styled_layers(path: Path) -> set[str]:
    """Return the layers of a GeoPackage that carry our style, and so are our own earlier results."""
    with closing(sqlite3.connect(path)) as database:
        if not database.execute("SELECT 1 FROM sqlite_master WHERE name = 'layer_styles'").fetchone():
            return set()
        rows = database.execute("SELECT f_table_name FROM layer_styles WHERE styleName = ?", (_STYLE_NAME,))
        return {name for (name,) in rows}
