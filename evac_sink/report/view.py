"""What there is to draw. Places are longitude and latitude; arrays of two axes go by scenario first."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from evac_sink.model.arrays import Bools, Floats, Ints, Shapes, Texts

Summary = dict[str, Any]
_EQUATOR_RADIUS_M = 6_378_137.0
_MOST_QUEUES, _MOST_SITES, _CORRIDOR_SITES = 25, 60, 36

# Okabe and Ito's colours, which colour-blind readers can tell apart.
ROAD, QUEUE, PEOPLE, LEFT_OUT, OTHER, HAZARD = (
    "#0072B2",
    "#D55E00",
    "#E69F00",
    "#CC79A7",
    "#B8BEC4",
    "#56B4E9",
)
SERIES = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
#: Steps of viridis, from the least regret to the most.
REGRET = ("#FDE725", "#7AD151", "#22A884", "#2A788E", "#414487", "#440154")


def today(summary: Summary) -> list[Summary]:
    """Return the scenarios with no new shelter, or the plan's own if there are no others."""
    return list(summary.get("existing_only", summary)["scenarios"])


def gravest(summary: Summary) -> int:
    """Pick the scenario to show first: that with the most caught today, or else the slowest."""
    ranks = [
        ((now["caught"] or 0) * counts_caught(summary), planned["door_to_door"]["mean_s"])
        for now, planned in zip(today(summary), summary["scenarios"], strict=True)
    ]
    return ranks.index(max(ranks))


def costliest(plan: Summary) -> Summary:
    """Return the scenario in which a plan costs most."""
    return dict(max(plan["scenarios"], key=lambda scenario: scenario["cost"]))


def counts_caught(summary: Summary) -> bool:
    """Tell whether a hazard with a clock, or the objective, makes the answer one in people."""
    return summary["scenarios"][0]["caught"] is not None and bool(
        summary["hazard"] or summary["unit"] == "people"
    )


@dataclass(frozen=True)
class Provenance:
    """What is needed to repeat a run."""

    version: str
    command: str
    #: Each input file with its SHA-256.
    files: list[tuple[str, str]]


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
    place: Floats
    counts: Floats
    last_s: Floats
    left_out: Bools

    @property
    def sizes(self) -> Floats:
        """Each dot's area, from 0 to 1. A few crowded dots must not shrink the rest to nothing."""
        counts = self.counts[:, ~self.left_out]
        return np.asarray(np.minimum(self.counts / np.quantile(counts[counts > 0], 0.97), 1))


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
    """One plan."""

    summary: Summary
    roads: RoadView
    people: PeopleView
    sites: SiteView
    other_roads: Shapes
    closed_roads: Shapes
    hazards: Shapes
    #: Times in seconds and people arrived, by scenario: this plan's first, then those to compare with.
    arrivals: dict[str, list[tuple[Floats, Floats]]]
    regret_t: Floats
    loss: dict[str, Floats]

    @property
    def busiest(self) -> int:
        return gravest(self.summary)

    @property
    def projection(self) -> "Mercator":
        return Mercator(*self.people.place[0])


@dataclass(frozen=True)
class Mercator:
    """The projection of web maps, kept in one piece around a place, even across 180°."""

    lon: float
    lat: float

    @property
    def metres_per_unit(self) -> float:
        return float(np.cos(np.radians(self.lat)))

    def xy(self, lonlat: ArrayLike) -> Floats:
        lon, lat = np.reshape(lonlat, (-1, 2)).astype(float).T
        lon = (lon - self.lon + 180) % 360 - 180 + self.lon
        y = np.arcsinh(np.tan(np.radians(np.clip(lat, -89.9, 89.9))))
        return np.asarray(np.round(_EQUATOR_RADIUS_M * np.column_stack([np.radians(lon), y]), 1))

    def lines(self, shapes: Shapes) -> list[Floats]:
        """Return each line's points."""
        lonlat, line = shapely.get_coordinates(shapes, return_index=True)
        return np.split(self.xy(lonlat), np.flatnonzero(np.diff(line)) + 1) if len(line) else []

    def one_line(self, shapes: Shapes) -> Floats:
        """Return all lines as one, with gaps of NaN: far lighter to draw."""
        lonlat, line = shapely.get_coordinates(shapes, return_index=True)
        return np.insert(self.xy(lonlat), np.flatnonzero(np.diff(line)) + 1, np.nan, axis=0)


def places(sinks: list[Summary], *, building: bool = True) -> Floats:
    """Return where shelters stand: at their buildings if they have any, else on the road."""
    prefix = "site_" if building else ""
    return np.reshape(
        [[s.get(f"{prefix}lon", s["lon"]), s.get(f"{prefix}lat", s["lat"])] for s in sinks], (-1, 2)
    )


def worst_queues(queue: Floats) -> Ints:
    """Pick the few roads whose queues are worth a mark."""
    longest = queue.max(axis=0)
    worst = np.argsort(-longest, kind="stable")[:_MOST_QUEUES]
    return np.asarray(worst[longest[worst] > 0.15 * longest.max(initial=0)])


def regret_steps(loss: Floats) -> Floats:
    """Choose the upper ends of the colour steps.

    They are finest among the best sites, where the choice lies.
    """
    loss = loss[~np.isnan(loss)]
    if not len(loss):
        return np.empty(0)
    cuts = (
        np.quantile(loss, [0.02, 0.08, 0.2, 0.4, 0.7])
        if len(loss) > 30
        else np.quantile(loss, [0.1, 0.3, 0.5, 0.7, 0.9])
    )
    return np.unique([float(f"{cut:.2g}") for cut in cuts])


def regret_key(steps: Floats) -> list[tuple[str, str]]:
    """Return each colour step's colour and label."""
    labels = [*(f"up to {step:,g}" for step in steps), *(f"over {step:,g}" for step in steps[-1:])]
    return [(REGRET[round(i * (len(REGRET) - 1) / len(steps))], label) for i, label in enumerate(labels)]


def regret_colors(steps: Floats, loss: Floats) -> list[str]:
    """Return the colour of each regret's step."""
    key = regret_key(steps)
    return [OTHER if np.isnan(m) else key[np.searchsorted(steps, m)][0] for m in loss]
