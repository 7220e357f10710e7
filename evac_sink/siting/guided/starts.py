"""First routes to improve on."""

from collections.abc import Iterator

import numpy as np

from evac_sink.flow.network.evaluator import Layout, overflows
from evac_sink.flow.network.latest_starts import latest_starts
from evac_sink.flow.network.routes import Graph
from evac_sink.model.arrays import Floats
from evac_sink.model.network import RoadNetwork
from evac_sink.model.progress import Deadline
from evac_sink.siting.guided.arrows import Arrows
from evac_sink.siting.guided.transport import Transport

_ROUNDS, _HALVINGS = 8, 12


def starts(layout: Layout, graph: Graph, objective: str, deadline: Deadline) -> Iterator[Arrows]:
    """Yield the nearest routes, then any that fit the shelters or keep ahead of the hazard better."""
    yield Arrows(layout, layout.routes.rows())
    if overflows(layout.loads(), layout.places).any():
        yield from _fitting(layout, graph, deadline)
    if objective == "caught" and len(layout.sinks):
        yield from _latest(layout, graph, deadline)


def _loads(layout: Layout, arrows: Arrows) -> Floats | None:
    forest = arrows.forest()
    return layout._replace(routes=forest).loads() if forest else None


def _fitting(layout: Layout, graph: Graph, deadline: Deadline) -> Iterator[Arrows]:
    """With one scenario the first of these fits if any routes do.

    With more, places are kept back until all fit.
    """
    transport, weights = Transport(layout, graph), layout.network.weights
    places = layout.places[transport.limited]
    attempts = [(weights.mean(axis=0), places)]
    for attempt in range(_ROUNDS):
        people, allowed = attempts[attempt]
        rows = transport.routes(people, allowed, deadline)
        arrows = Arrows(layout, rows) if rows else None
        if arrows is None or (loads := _loads(layout, arrows)) is None:
            return
        yield arrows
        if len(weights) == 1 or not overflows(loads, layout.places).any() or (attempt and deadline.passed):
            return
        usual, most = loads[transport.limited].mean(axis=1), loads[transport.limited].max(axis=1)
        ratio = np.divide(usual, most, out=np.ones(len(most)), where=most > 0)
        attempts.append((attempts[0][0], places * ratio * (1 - 0.002 * 1.6**attempt)))
        if (
            attempt == _ROUNDS // 2
        ):  # Routes that fit the most that each vertex ever holds fit every scenario.
            attempts.insert(-1, (weights.max(axis=0), places))


def finite_hazard_s(network: RoadNetwork) -> Floats:
    """Close every place in the end, so that where nothing presses, the quickest way starts latest."""
    known = network.hazard_s[np.isfinite(network.hazard_s)]
    return network.hazard_s.clip(
        max=known.max(initial=network.departures[-1, 0]) + network.travel_s.sum() + 1
    )


def _latest(layout: Layout, graph: Graph, deadline: Deadline) -> Iterator[Arrows]:
    """Allow the latest start.

    Then have each shelter that overfills seem to close so much earlier that it does not.
    """
    hazard_s, sinks = finite_hazard_s(layout.network), layout.sinks
    closes_s = hazard_s[sinks].copy()

    def arrows_for(last_entry_s: Floats) -> tuple[Arrows, Floats]:
        arrow = latest_starts(graph, hazard_s, sinks, last_entry_s)[1]
        routed = np.flatnonzero(arrow > -2)
        arrows = Arrows(layout, (routed, arrow[routed], np.ones(len(routed))))
        loads = _loads(layout, arrows)
        assert loads is not None
        return arrows, loads.max(axis=1) - layout.places

    arrows, excess = arrows_for(closes_s)
    yield arrows
    for _ in range(2 * np.count_nonzero(excess > 0)):
        sink, rest = int(excess.argmax()), np.arange(len(sinks)) != excess.argmax()
        if excess[sink] <= 0 or deadline.passed or not rest.any():
            return
        elsewhere_s = latest_starts(graph, hazard_s, sinks[rest], closes_s[rest])[0]
        low_s, high_s = elsewhere_s[np.isfinite(elsewhere_s)].min(), closes_s[sink]
        for _ in range(_HALVINGS):
            closes_s[sink] = (low_s + high_s) / 2
            low_s, high_s = (
                (low_s, closes_s[sink]) if arrows_for(closes_s)[1][sink] > 0 else (closes_s[sink], high_s)
            )
        closes_s[sink] = low_s
        arrows, excess = arrows_for(closes_s)
        yield arrows
