"""Write streets, cars and shelters as SUMO's plain files."""

import re
from collections import defaultdict
from collections.abc import Sequence
from xml.etree import ElementTree

import numpy as np

from evac_sink.model.arrays import Floats
from evac_sink.report.view import Summary, gravest
from evac_sink.report.words.phrases import short_name
from evac_sink.results.map_flow import MapFlow
from evac_sink.results.sumo.cars import Car, Trips
from evac_sink.results.sumo.folder import SUMO_FILES
from evac_sink.results.sumo.streets import Street, Streets

_NOT_XML = re.compile("[^\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
#: A jam that never clears must not run for ever. SUMO stops at so many times the plan's last, and an hour.
_PATIENCE = 5


def export(plans: Sequence[tuple[MapFlow, Summary]]) -> tuple[dict[str, bytes], Summary]:
    """Return the files by name, and the figures to compare, for the scenario that the report opens on.

    Several plans share the files, but no road.
    """
    options, scenario = plans[0][0].posed.inputs.options, gravest(*(summary for _, summary in plans))
    assert options.occupancy is not None
    roots = {
        name: ElementTree.Element(name) for name in ("nodes", "edges", "connections", "routes", "additional")
    }
    _add(roots["nodes"], "location", netOffset="0,0", convBoundary="0,0,0,0", origBoundary="0,0,0,0")
    roots["nodes"][0].set("projParameter", plans[0][0].posed.graph.plane.proj_string)
    ids, cars, curves = dict[Street, str](), list[Car](), []
    for part, (flow, summary) in enumerate(plans, start=1):
        streets, prefix = Streets(flow, scenario), f"{part}-" * (len(plans) > 1)
        ids |= {street: f"{prefix}e{number}" for number, street in enumerate(streets.all)}
        _add_network(roots, flow, streets.all, ids, prefix)
        for number, (sink, (x, y)) in enumerate(zip(summary["sinks"], flow.door_xy, strict=True), start=1):
            poi = _add(roots["additional"], "poi", id=f"{prefix}shelter{number}", color="blue", x=x, y=y)
            _add(poi, "param", key="name", value=short_name(sink))
        trips = Trips(flow, streets, scenario)
        cars += trips.cars(options.occupancy)
        curves.append(trips.arrivals())
    for number, car in enumerate(sorted(cars, key=lambda car: car.depart_s)):
        places = {"departPos": car.depart_m, "arrivalPos": car.arrival_m, "departLane": "best"}
        vehicle = _add(roots["routes"], "vehicle", id=number, depart=car.depart_s, **places)
        _add(vehicle, "route", edges=" ".join(ids[street] for street in car.route))
    people, last_s = sum(curve.people[-1] for curve in curves), max(curve.last_s for curve in curves)
    roots |= _configurations(_PATIENCE * last_s + 3600)
    first = plans[0][1]
    figures = {
        "scenario": first["scenarios"][scenario]["name"],
        "future": first["futures"][0]["name"] if first["futures"] else None,
        "cars": len(cars),
        "mean_s": float(sum(curve.total_person_s for curve in curves) / (people or 1)),
        "last_s": last_s,
    }
    for root in roots.values():
        ElementTree.indent(root)
    files = {SUMO_FILES[name]: ElementTree.tostring(root, "utf-8") + b"\n" for name, root in roots.items()}
    return files, figures


def _add_network(
    roots: dict[str, ElementTree.Element],
    flow: MapFlow,
    streets: Sequence[Street],
    ids: dict[Street, str],
    prefix: str,
) -> None:
    """The faster, wider and then busier street has the right of way."""
    control = {"stop": "priority_stop", "yield": "priority"}[flow.posed.inputs.options.junctions]
    for vertex in sorted({vertex for street in streets for vertex in (street.start, street.end)}):
        x, y = flow.vertices.xy[vertex]
        _add(roots["nodes"], "node", id=f"{prefix}n{vertex}", x=x, y=y, type=control)
    ranks = np.unique([(s.speed_m_s, s.lanes, s.persons) for s in streets], axis=0, return_inverse=True)[1]
    leaving = defaultdict[int, list[Street]](list)
    for street, rank in zip(streets, ranks.ravel().tolist(), strict=True):
        leaving[street.start].append(street)
        ends = {"from": f"{prefix}n{street.start}", "to": f"{prefix}n{street.end}"}
        figures = {"numLanes": street.lanes, "speed": street.speed_m_s, "length": street.length_m}
        drawn = {"name": street.name, "shape": _shape(street.xy)}
        _add(roots["edges"], "edge", id=ids[street], **ends, priority=rank, **figures, **drawn)
    # Left to itself, netconvert takes a sharp turn for a U-turn, or leaves one out.
    for street in streets:
        for onward in leaving[street.end]:
            if not np.array_equal(onward.xy.round(2), street.xy[::-1].round(2)):
                _add(roots["connections"], "connection", **{"from": ids[street], "to": ids[onward]})


def _configurations(end_s: float) -> dict[str, ElementTree.Element]:
    settings = {
        "netconvert": {
            "node-files": SUMO_FILES["nodes"],
            "edge-files": SUMO_FILES["edges"],
            "connection-files": SUMO_FILES["connections"],
            "output-file": SUMO_FILES["net"],
            "output.street-names": "true",
            "offset.disable-normalization": "true",
            "no-turnarounds": "true",
        },
        "sumo": {
            "net-file": SUMO_FILES["net"],
            "route-files": SUMO_FILES["routes"],
            "additional-files": SUMO_FILES["additional"],
            "tripinfo-output": SUMO_FILES["trips"],
            "tripinfo-output.write-unfinished": "true",
            "eager-insert": "true",
            "time-to-teleport": "-1",
            "end": f"{end_s:.0f}",
            "no-step-log": "true",
            "duration-log.statistics": "true",
        },
    }
    roots = {program: ElementTree.Element("configuration") for program in settings}
    for program, own in settings.items():
        for option, value in (own | {"xml-validation": "never"}).items():  # Or it asks the web for schemas.
            _add(roots[program], option, value=value)
    return roots


def _shape(xy: Floats) -> str:
    return " ".join(f"{x:.2f},{y:.2f}" for x, y in xy.tolist())


def _add(parent: ElementTree.Element, tag: str, **attributes: object) -> ElementTree.Element:
    texts = {
        name: f"{value:.2f}" if isinstance(value, float) else _NOT_XML.sub(" ", str(value))
        for name, value in attributes.items()
    }
    return ElementTree.SubElement(parent, tag, {name: text for name, text in texts.items() if text.strip()})
