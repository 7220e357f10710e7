"""The main job: from layers to a plan."""

import logging
from contextlib import suppress
from dataclasses import replace
from typing import Literal, Unpack, overload

from evac_sink.commands.how_many import compare_budgets, compare_counts
from evac_sink.files.read.reader import LayerCache
from evac_sink.model.errors import InputError, counted
from evac_sink.options.declaration import Options, described_keywords
from evac_sink.options.keywords import Keywords, LayerSource
from evac_sink.planning.inputs import Inputs
from evac_sink.planning.parts import Part, split_into_parts
from evac_sink.planning.posing import MapProblems, pose
from evac_sink.planning.reading import read_inputs
from evac_sink.planning.shelters import NothingToPlanError
from evac_sink.results.plan import Plan, Plans
from evac_sink.results.solved import assess

log = logging.getLogger(__name__)


def make_plan(options: Options, cache: LayerCache | None = None) -> Plan | Plans:
    """Read the inputs; then pose, solve and assess a problem for each part of the roads."""
    inputs = read_inputs(options, cache)
    if not options.has_parts:
        return _plan_of(inputs, next(split_into_parts(inputs)))
    parts, plans, reasons = list(split_into_parts(inputs)), dict[Part, Plan](), dict[Part, str]()
    for part in parts:
        try:
            plans[part] = _plan_of(inputs, part)
        except NothingToPlanError as error:
            reasons[part] = str(error)
    if not plans:
        raise InputError(f"No part of the roads can be planned. {parts[0].name}: {reasons[parts[0]]}")
    for part, reason in reasons.items() if inputs.options.stops_people else ():
        if plan := _with_fewer_shelters(inputs, part, reason):
            plans[part] = plan
    skipped = [(part.unplanned(), reasons[part]) for part in parts if part not in plans]
    return Plans(inputs, [plans[part] for part in parts if part in plans], skipped)


def _with_fewer_shelters(inputs: Inputs, part: Part, reason: str) -> Plan | None:
    """Plan what can be planned. Left out, the part's caught would be missing from the town's toll."""
    options, places = inputs.options, {role: found for role, found in inputs.places.items() if role != "at"}
    with suppress(NothingToPlanError):
        problems = MapProblems(replace(inputs, places=places), part)
        wanted = options.counts[0] if options.counts else options.shelters or 1
        assert isinstance(wanted, int)
        is_short = options.at is None and 0 < problems.site_count < wanted
        for count in [problems.site_count, 0] if is_short else [0]:
            with suppress(NothingToPlanError):
                posed = problems.pose(count)
                posed.warnings.insert(
                    0,
                    f"Its plan has {counted(count, 'new shelter') if count else 'no new shelter'}. {reason}",
                )
                return Plan(assess(posed, posed.solve()))
    return None


def _plan_of(inputs: Inputs, part: Part) -> Plan:
    if inputs.options.counts:
        return compare_counts(inputs, part, inputs.options.counts)
    if inputs.options.budget and inputs.options.compares:
        return compare_budgets(inputs, part, inputs.options.budget)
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
