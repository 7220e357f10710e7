"""What `locate()` returns."""

import html
import io
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

from geopandas import GeoDataFrame

from evac_sink.files.write.formats import write_layers
from evac_sink.files.write.safely import replacing
from evac_sink.model import progress
from evac_sink.model.arrays import Floats
from evac_sink.planning.inputs import Inputs
from evac_sink.planning.parts import Part
from evac_sink.report.view import Summary, View, scenario_number
from evac_sink.report.words.plain_text import summary_text
from evac_sink.results import features
from evac_sink.results.counts import Counts
from evac_sink.results.features import districts_layer, signs_layer
from evac_sink.results.map_view import view_of, with_other_futures
from evac_sink.results.outputs import Outputs, require_matplotlib
from evac_sink.results.overview import overview
from evac_sink.results.people_layer import people_layer
from evac_sink.results.provenance import provenance_of
from evac_sink.results.solved import SolvedProblem
from evac_sink.results.styles import qml
from evac_sink.results.summary import described_plan, summarise
from evac_sink.results.sumo.folder import SUMO_FILES, require_cars, sumo_commands

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Result(ABC):
    """One plan or several: the summary, the layers, and the ways to save them.

    Attributes
    ----------
    summary
        What ``--json`` prints.
    """

    summary: Summary

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self._input_files = [path.resolve() for path in inputs.checksums]
        self._pages: dict[tuple[bool, str | None], str] = {}

    @abstractmethod
    def _layer(self, name: str) -> GeoDataFrame: ...

    @abstractmethod
    def _plans(self) -> list["Plan"]: ...

    @cached_property
    def sinks(self) -> GeoDataFrame:
        """The shelters, as a GeoDataFrame."""
        return self._layer("sinks")

    @cached_property
    def roads(self) -> GeoDataFrame:
        """The roads with their direction, load and queues."""
        return self._layer("roads")

    @cached_property
    def candidates(self) -> GeoDataFrame:
        """Every site, with its largest regret or a bound on it."""
        return self._layer("candidates")

    @cached_property
    def people(self) -> GeoDataFrame:
        """The people features: their shelter, their arrival times, and who was left out."""
        return self._layer("people")

    @cached_property
    def exits(self) -> GeoDataFrame:
        """The points at which people reach safe ground, with their loads. Empty without a hazard."""
        return self._layer("exits")

    @cached_property
    def districts(self) -> GeoDataFrame:
        """The ground whose people go to each shelter and exit."""
        return self._layer("districts")

    @cached_property
    def signs(self) -> GeoDataFrame:
        """The arrows that differ from the quickest way, and the splits. Empty unless routes are guided."""
        return self._layer("signs")

    @cached_property
    def improvements(self) -> GeoDataFrame:
        """The retrofits and new roads that a budget could buy, and which it does."""
        return self._layer("improvements")

    def to_text(self, *, details: bool = False) -> str:
        """Return what the command prints."""
        return summary_text(self.summary, details=details)

    def __str__(self) -> str:
        return self.to_text(details=True)

    __repr__ = to_text

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles and scripts out of the notebook's.
        return (
            f'<iframe srcdoc="{html.escape(self.to_html())}" '
            'style="width:100%;height:900px;border:0"></iframe>'
        )

    def to_file(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Write the layers, in the format that the name's extension gives."""
        self.save(Outputs(layers=Path(path), overwrite=overwrite))

    def to_html(
        self,
        path: str | Path | None = None,
        *,
        overwrite: bool = False,
        basemap: bool = False,
        theme: str | None = None,
    ) -> str:
        """Return the report as one page that needs no network, and write it if a path is given.

        `theme` is the map that it opens on, as in `plot`.
        """
        if path is not None:
            self.save(Outputs(report=Path(path), overwrite=overwrite, basemap=basemap, theme=theme))
        return self._page(basemap, theme)

    def _page(self, basemap: bool, theme: str | None) -> str:
        from evac_sink.report.page.html import plan_page

        if (basemap, theme) not in self._pages:
            views = [with_other_futures(plan._view, plan._solved) for plan in self._plans()]
            page = plan_page(self.summary, views, provenance_of(self._inputs), basemap=basemap, theme=theme)
            self._pages[basemap, theme] = page
        return self._pages[basemap, theme]

    def plot(
        self, ax: "Axes | None" = None, *, scenario: str | int | None = None, theme: str | None = None
    ) -> "Axes":
        """Draw the map with matplotlib, and return the plan's axes.

        Parameters
        ----------
        ax
            Where to draw the plan. Without it, a new figure also shows today's town, if there is a clock.
        scenario
            A name or a position. By default the gravest.
        theme
            ``caught``, ``safety``, ``districts``, ``traffic`` or ``sites``. By default, the report's first.
        """
        require_matplotlib()
        from evac_sink.report.map.matplotlib_map import Picture

        picture = Picture(self._views(), scenario, theme)
        if ax is not None:
            return picture.on_axes(ax)
        from matplotlib import pyplot

        return picture.on_figure(pyplot.figure(layout="constrained"))

    def _views(self) -> list[View]:
        return [plan._view for plan in self._plans()]

    def to_sumo(self, folder: str | Path, *, overwrite: bool = False) -> Summary:
        """Write a driving plan for the traffic simulator SUMO, and return the figures to compare with it."""
        self.save(Outputs(sumo=Path(folder), overwrite=overwrite))
        return dict(self.summary["sumo"])

    def save(self, outputs: Outputs) -> None:
        """Write several outputs. If any fails, none of the old files changes."""
        outputs.check(self._input_files)
        added: Summary = {}
        with progress.task("Writing the results"), replacing() as batch:
            if outputs.layers:
                layers = {name: getattr(self, name) for name in features.LAYER_NAMES}
                style = partial(qml, objective=self._inputs.options.goal)
                write_layers(batch, outputs.layers, layers, style, optional=features.OPTIONAL_LAYERS)
            if outputs.report:
                batch.put_bytes(self._page(outputs.basemap, outputs.theme).encode(), outputs.report)
            if outputs.plot:
                from matplotlib.figure import Figure

                from evac_sink.report.map.matplotlib_map import Picture

                figure, image = Figure(layout="constrained"), io.BytesIO()
                Picture(self._views(), None, outputs.theme).on_figure(figure)
                figure.savefig(image, format=outputs.plot.suffix[1:].lower(), dpi=150, bbox_inches="tight")
                batch.put_bytes(image.getvalue(), outputs.plot)
            if outputs.sumo:
                from evac_sink.results.sumo.export import export

                require_cars(self._inputs.options)
                files, figures = export([(plan._solved.flow, plan.summary) for plan in self._plans()])
                for name in SUMO_FILES.values():
                    batch.remove(outputs.sumo / name)
                for name, data in files.items():
                    batch.put_bytes(data, outputs.sumo / name)
                added["sumo"] = figures | {"commands": sumo_commands(outputs.sumo)}
        self.summary |= added


class Plan(Result):
    """The shelters for one connected piece of road.

    Attributes
    ----------
    problem, network, solution
        The same plan in the terms of `evac_sink.solve`.
    """

    def __init__(self, answer: SolvedProblem, counts: Counts | None = None) -> None:
        super().__init__(answer.posed.inputs)
        self._solved, self.problem, self.solution = answer, answer.posed.problem, answer.solution
        self.network = self.problem.network
        with progress.task("Comparing other plans"):
            self.summary = counts.summary() if counts else summarise(answer, described_plan(answer))

    def _layer(self, name: str) -> GeoDataFrame:
        solved = self._solved
        if name == "sinks":
            return features.sinks_layer(solved, self.summary)
        if name == "exits":
            return features.exits_layer(solved, self.summary)
        if name == "districts":
            return districts_layer(solved.flow, self.summary)
        if name == "signs":
            return signs_layer(solved.flow)
        if name == "improvements":
            return features.improvements_layer(self._inputs, self.summary)
        if name == "people":
            return people_layer(self._inputs, solved.posed.origins, solved)
        return features.roads_layer(solved) if name == "roads" else features.candidates_layer(solved)

    @cached_property
    def _view(self) -> View:
        return view_of(self._solved, self.summary)

    def _plans(self) -> list["Plan"]:
        return [self]

    def arrival_curve(self, scenario: str | int = 0, *, door_to_door: bool = True) -> tuple[Floats, Floats]:
        """Return times in seconds, and the people who have arrived by each; between them it is linear."""
        names = self._inputs.people.scenario_names
        run = self._solved.flow.runs[scenario_number(scenario, names)]
        curve = run.door_to_door if door_to_door else run.on_road
        return curve.time_s, curve.people


class Plans(Result):
    """One plan for each value of ``by``, or each piece. Its layers hold them all, with a ``plan`` field."""

    def __init__(self, setting: Inputs, plans: Sequence[Plan], skipped: Sequence[tuple[Part, str]]) -> None:
        inputs = setting  # The released name of the argument.
        super().__init__(inputs)
        self.plans, self._skipped = list(plans), [part for part, _ in skipped]
        self.summary = overview(inputs, [plan.summary for plan in plans], skipped)

    def __iter__(self) -> Iterator[Plan]:
        return iter(self.plans)

    def __len__(self) -> int:
        return len(self.plans)

    def __getitem__(self, index: int) -> Plan:
        return self.plans[index]

    def _layer(self, name: str) -> GeoDataFrame:
        parts: list[tuple[str, GeoDataFrame]] = [
            (plan.summary["name"], getattr(plan, name)) for plan in self.plans
        ]
        if name == "people":
            parts += [
                (d.name, people_layer(self._inputs, d.origins, None))
                for d in self._skipped
                if len(d.origins.feature)
            ]
        return features.stacked([frame.assign(plan=label) for label, frame in parts])

    def _plans(self) -> list[Plan]:
        return self.plans
