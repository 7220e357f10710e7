"""The main job: from layers to a plan."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np

from evac_sink import registry
from evac_sink.files.read.reader import LayerCache
from evac_sink.gis.attachment import districts
from evac_sink.gis.people import ATTACHED, CUT_OFF
from evac_sink.model.errors import InputError
from evac_sink.options.declaration import Options
from evac_sink.planning.inputs import prepare
from evac_sink.planning.map_problem import pose
from evac_sink.planning.shelters import NothingToPlanError
from evac_sink.results.plan import Plan, Plans
from evac_sink.results.solved import answer

log = logging.getLogger(__name__)


def locate(roads: Any, **options: Any) -> Plan | Plans:
    """Find where shelters should stand.

    Parameters
    ----------
    roads
        A file of road lines, or a GeoDataFrame.
    **options
        Any option of ``evac-sink solve`` but its outputs, with underscores for dashes. Any file may
        be a GeoDataFrame, and a duration may be a number of seconds. ``at`` scores your own shelters.

    Returns
    -------
    plan
        A `Plan`; with ``by`` or ``by_piece``, `Plans`.

    Examples
    --------
    >>> plan = locate("roads.shp", people="blocks.shp", population=["night", "day"])  # doctest: +SKIP
    >>> plan.to_file("plan.gpkg")  # doctest: +SKIP
    """
    result = make_plan(Options.parse({"roads": roads, **options}))
    for warning in result.summary["warnings"]:
        log.warning("%s", warning)
    return result


def make_plan(options: Options, cache: LayerCache | None = None) -> Plan | Plans:
    """Run checked options."""
    if options.solver != "auto":
        registry.installed().named(options.solver)  # A misspelt name must not wait for the reading.
    setting = prepare(options, cache)
    parts = districts(setting.town, by_piece=options.by_piece)
    if not (options.by or options.by_piece):
        return Plan(answer(pose(setting, next(parts))))
    plans, skipped = [], []
    for district in parts:
        try:
            plans.append(Plan(answer(pose(setting, district))))
        except NothingToPlanError as error:
            status = np.where(district.crowd.status == ATTACHED, CUT_OFF, district.crowd.status)
            skipped.append((replace(district, crowd=district.crowd._replace(status=status)), str(error)))
    if not plans:
        raise InputError(f"No part of the roads can be planned. {skipped[0][0].name}: {skipped[0][1]}")
    return Plans(setting, plans, skipped)
