"""Everything that one run has read, in each of its futures."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from evac_sink import registry
from evac_sink.files.crs import parse_crs
from evac_sink.files.numbers import AREA
from evac_sink.files.read.source import Checksum
from evac_sink.gis.areas import Area
from evac_sink.gis.hazard.zone import Hazard
from evac_sink.gis.names import feature_names
from evac_sink.gis.origins import Origins
from evac_sink.gis.people import People
from evac_sink.gis.places import Places
from evac_sink.gis.roads.graph import Attached, Edges
from evac_sink.gis.site_capacity import SiteCapacity
from evac_sink.gis.terrain import Terrain
from evac_sink.gis.works import Work
from evac_sink.model.arrays import Ints, Texts
from evac_sink.options.declaration import Options
from evac_sink.options.what_if import Future


@dataclass(frozen=True, eq=False)
class Inputs:
    """Every input of one run in its first future, attached to one set of edges. All its plans share them."""

    options: Options
    edges: Edges
    people: People
    origins: Origins
    #: The layers of --sites, --existing and --at, by that name.
    places: dict[str, tuple[Places, Attached]]
    #: Nodes that are vertices only for --at or for improvements. They are no sites.
    no_sites: Ints
    avoided: Area | None
    hazard: Hazard | None
    terrain: Terrain | None
    checksums: dict[Path, Checksum]
    warnings: list[str]
    #: What the budget can buy, with the edges that each opens.
    works: dict[Work, Ints]
    future: Future
    n_futures: int
    #: The same inputs in each later future.
    others: Sequence["Inputs"] = ()

    @property
    def each(self) -> list["Inputs"]:
        return [self, *self.others]

    @cached_property
    def road_names(self) -> Texts:
        """What the road of each line is called."""
        lines = self.edges.roads.lines
        return feature_names(lines.layer, self.options.name_field)[lines.feature]


def check_names(options: Options) -> None:
    """Refuse a misspelt solver or CRS, which must not wait for the reading."""
    if options.solver != "auto":
        registry.installed().named(options.solver)
    if options.crs is not None:
        parse_crs(options.crs)


def site_capacity(options: Options) -> SiteCapacity | None:
    if options.site_area is not None:
        return SiteCapacity(options.site_area, "--site-area", AREA, options.area_per_person)
    return None if options.site_capacity is None else SiteCapacity(options.site_capacity)
