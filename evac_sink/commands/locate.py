"""The main job: from layers to a plan."""

import logging
from typing import Literal, Unpack, overload

from evac_sink.commands.how_many import compare_counts
from evac_sink.files.read.reader import LayerCache
from evac_sink.model.errors import InputError
from evac_sink.options.declaration import Options, described_keywords
from evac_sink.options.keywords import Keywords, LayerSource
from evac_sink.planning.inputs import Inputs, read_inputs
from evac_sink.planning.map_problem import pose
from evac_sink.planning.parts import Part, split_into_parts
from evac_sink.planning.shelters import NothingToPlanError
from evac_sink.results.plan import Plan, Plans
from evac_sink.results.solved import assess

log = logging.getLogger(__name__)


def make_plan(options: Options, cache: LayerCache | None = None) -> Plan | Plans:
    """Read the inputs; then pose, solve and assess a problem for each part of the roads."""
    inputs, several = read_inputs(options, cache), options.by or options.by_piece
    plans, skipped = [], []
    for part in split_into_parts(inputs):
        try:
            plans.append(_plan_of(inputs, part))
        except NothingToPlanError as error:
            if not several:
                raise
            skipped.append((part.unplanned(), str(error)))
    if not plans:
        raise InputError(f"No part of the roads can be planned. {skipped[0][0].name}: {skipped[0][1]}")
    return Plans(inputs, plans, skipped) if several else plans[0]


def _plan_of(inputs: Inputs, part: Part) -> Plan:
    if inputs.options.counts:
        return compare_counts(inputs, part, inputs.options.counts)
    posed = pose(inputs, part)
    return Plan(assess(posed, posed.solve()))


@overload
def locate(
    roads: LayerSource, *, by: None = None, by_piece: Literal[False] = False, **options: Unpack[Keywords]
) -> Plan: ...
@overload
def locate(
    roads: LayerSource, *, by: str | None = None, by_piece: bool = False, **options: Unpack[Keywords]
) -> Plan | Plans: ...
def locate(
    roads: LayerSource, *, by: str | None = None, by_piece: bool = False, **options: Unpack[Keywords]
) -> Plan | Plans:
    """Find where shelters should stand.

    The options are those of ``evac-sink solve`` but its outputs, with underscores for dashes. Any
    file may be a GeoDataFrame, and a duration may be a number of seconds.

    Parameters
    ----------
    {keywords}

    Returns
    -------
    plan
        A `Plan`; with ``by`` or ``by_piece``, `Plans`.

    Examples
    --------
    >>> plan = locate("roads.shp", people="blocks.shp", population=["night", "day"])  # doctest: +SKIP
    >>> plan.to_file("plan.gpkg")  # doctest: +SKIP
    """
    result = make_plan(Options.parse({"roads": roads, "by": by, "by_piece": by_piece, **options}))
    for warning in result.summary["warnings"]:
        log.warning("%s", warning)
    return result


locate.__doc__ = (locate.__doc__ or "").replace("{keywords}", described_keywords())
