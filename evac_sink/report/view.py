"""What there is to draw. Places are longitude and latitude; arrays of two axes go by scenario first."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from evac_sink.model.arrays import Bools, Floats, Ints, Shapes, Texts
from evac_sink.model.errors import InputError, suggest
from evac_sink.report.map.projection import Mercator

Summary = dict[str, Any]
_MOST_SITES, _CORRIDOR_SITES = 60, 36


def today(summary: Summary) -> list[Summary]:
    """Return the scenarios with no new shelter, or the plan's own if there are no others."""
    return list(summary.get("existing_only", summary)["scenarios"])


def today_name(summary: Summary) -> str:
    """Name what `today` describes, beside the plan."""
    return "today" if "nearest" in summary else "no new shelter"


def gravest(*plans: Summary) -> int:
    """Pick the scenario to show first: that with the most caught today, or late, or else the slowest."""
    tolls = [today(plan) if counts_caught(plan) else plan["scenarios"] for plan in plans]
    ranks = [
        (
            sum(toll[k]["caught"] or 0 for toll in tolls),
            max(plan["scenarios"][k]["door_to_door"]["mean_s"] for plan in plans),
        )
        for k in range(len(tolls[0]))
    ]
    return ranks.index(max(ranks))


def scenario_number(scenario: str | int, names: Sequence[str]) -> int:
    """Find a scenario by its name or its position."""
    if scenario in names:
        return names.index(scenario)
    if scenario in range(-len(names), len(names)):
        return int(scenario)
    raise InputError(f'There is no scenario "{scenario}". {suggest(str(scenario), names)}')


def each_future(plan: Summary) -> list[Summary]:
    """Return a plan's futures. One with no --what-if, or that an earlier release stored, is its own."""
    return list(plan.get("futures") or [plan])


def cases(plan: Summary) -> list[Summary]:
    """Return every scenario of every future."""
    return [scenario for future in each_future(plan) for scenario in future["scenarios"]]


def costliest(plan: Summary) -> Summary:
    """Return the scenario, of any future, in which a plan costs most."""
    return dict(max(cases(plan), key=lambda scenario: scenario["cost"]))


def steps(summary: Summary) -> list[Summary]:
    """Return the plan for each number of shelters or each budget, if several were compared."""
    return list(summary.get("counts") or summary.get("budgets") or [])


def has_clock(summary: Summary) -> bool:
    return summary["scenarios"][0]["caught"] is not None


def fate(summary: Summary) -> str:
    """Name those who miss the clock. A deadline alone stops nobody."""
    return "caught" if counts_caught(summary) else "late"


def counts_caught(summary: Summary) -> bool:
    """Tell whether a hazard with a clock, or the objective, makes the answer one in people."""
    return has_clock(summary) and bool(summary["hazard"] or summary["unit"] == "people")


@dataclass(frozen=True)
class Provenance:
    """What is needed to repeat a run."""

    version: str
    command: str
    #: Each input file with its SHA-256.
    files: list[tuple[str, str]]
    #: Folders on the author's disk, which a page for mailing must not name.
    private: list[str]


@dataclass(frozen=True)
class RoadView:
    """The roads that someone uses, and where each one's queue stands."""

    shapes: Shapes
    names: Texts
    persons: Floats
    queue: Floats
    entry: Floats


@dataclass(frozen=True)
class PeopleView:
    """Dots, each of which may pool several homes."""

    place: Floats
    counts: Floats
    left_out: Bools


@dataclass(frozen=True)
class ExitView:
    place: Floats
    names: Texts
    load: Floats


@dataclass(frozen=True)
class DistrictView:
    shapes: Shapes
    #: A position among the summary's `sinks`, or -1 for an exit's district.
    shelter: Ints
    colour: Ints


@dataclass(frozen=True)
class ArrowView:
    place: Floats
    bearing: Floats
    names: Texts
    share: Floats
    people: Floats


@dataclass(frozen=True)
class WorksView:
    """The roads that are closed, and what the plan makes of some."""

    closed: Shapes
    new_roads: Shapes
    retrofits: Floats
    retrofit_names: Texts


@dataclass(frozen=True)
class Situation:
    """The evacuation today, or with the plan."""

    title: str
    #: The positions, among the summary's `sinks`, of the shelters that are open.
    shelters: range
    #: By shelter, the people who head for it.
    loads: Floats
    scenarios: list[Summary]
    roads: RoadView
    #: Every road of the plan, and its time to safety with no queues.
    streets: Shapes
    safety_s: Floats
    #: By dot of people: the last arrival, and with a clock how many are caught.
    last_s: Floats
    caught: Floats | None
    exits: ExitView
    districts: DistrictView
    arrows: ArrowView
    works: WorksView


@dataclass(frozen=True)
class SiteView:
    """Sites, best first, with their regret in the unit that the report shows. NaN is unrated."""

    place: Floats
    names: Texts
    loss: Floats
    exact: Bools
    listed: bool
    #: On a corridor, each site's distance along it, and the chosen shelter's.
    along_m: Floats | None
    chosen_m: float | None

    @property
    def are_exact(self) -> bool:
        """Whether every rating on the map is the regret itself."""
        return bool((self.exact | np.isnan(self.loss))[self.marked].all())

    @property
    def marked(self) -> Ints:
        """The sites that a map has room for, best last: evenly along a corridor, and elsewhere the best."""
        if self.listed:
            return np.arange(len(self.names))[::-1]
        if self.along_m is None or not len(self.along_m):
            return np.arange(min(len(self.names), _MOST_SITES))[::-1]
        stretch = self.along_m * _CORRIDOR_SITES // (self.along_m.max() + 1)
        return np.sort(np.unique(stretch, return_index=True)[1])[::-1]


@dataclass(frozen=True)
class View:
    """One plan, in its first future."""

    summary: Summary
    #: Today's if there is a clock to compare by, and then the plan's.
    situations: list[Situation]
    people: PeopleView
    sites: SiteView
    other_roads: Shapes
    avoided: Shapes
    #: The ground that the hazard reaches by each of some minutes, and then the rest of its zone.
    hazard_steps_min: Floats
    hazard: list[Shapes]
    #: Times in seconds and people arrived, by scenario: this plan's first, then those to compare with.
    arrivals: dict[str, list[tuple[Floats, Floats]]]
    regret_t: Floats
    loss: dict[str, Floats]
    #: The plan in a few other futures. Each one's summary has that future's `name` and figures.
    others: Sequence["View"] = ()

    @property
    def busiest(self) -> int:
        return gravest(self.summary)

    @property
    def projection(self) -> Mercator:
        return Mercator(*self.framed[0])

    @property
    def framed(self) -> Floats:
        """The places that a map must show. Where nobody has to leave, those include all the streets."""
        moving = self.people.place[~self.people.left_out]
        return np.vstack(
            [
                moving if len(moving) else shapely.get_coordinates(self.situations[-1].streets),
                *(shapely.get_coordinates(situation.roads.shapes) for situation in self.situations),
                shapely.get_coordinates(self.situations[-1].works.new_roads),
                places(self.summary["sinks"]),
                places((self.summary.get("best") or {}).get("sinks", [])),
                self.sites.place[: None if self.sites.listed else 0],
            ]
        )


def places(sinks: list[Summary], *, building: bool = True) -> Floats:
    """Return where shelters stand: at their buildings if they have any, else on the road."""
    prefix = "site_" if building else ""
    return np.reshape(
        [[s.get(f"{prefix}lon", s["lon"]), s.get(f"{prefix}lat", s["lat"])] for s in sinks], (-1, 2)
    )


def new_sinks(plan: Summary) -> list[Summary]:
    return [sink for sink in plan["sinks"] if not sink["existing"]]
