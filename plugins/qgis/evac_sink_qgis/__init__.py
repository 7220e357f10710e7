"""The QGIS Processing provider. It holds no planning logic: it runs the installed evac-sink."""

from typing import Any


def classFactory(iface: Any) -> Any:
    """Give QGIS the plugin."""
    from .provider import Plugin

    return Plugin()
