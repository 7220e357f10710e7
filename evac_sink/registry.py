"""Find solver plugins with pluggy, pick one, and run it."""

import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

import pluggy

from evac_sink import plugin_api
from evac_sink.model.errors import InputError, SolverError, suggest
from evac_sink.model.problem import EXTRAS
from evac_sink.plugin_api import API_VERSION, Problem, Solution, SolverSpec, score
from evac_sink.siting.audit import NUMBERS, find_fault
from evac_sink.siting.scoring import plan_of, with_routes

ENTRY_POINT_GROUP = "evac_sink.solvers"
_OWN_PACKAGE = "evac-sink"


@dataclass(frozen=True)
class Solver:
    """A solver, and the package that it came from."""

    spec: SolverSpec
    package: str
    version: str = ""

    @property
    def bundled(self) -> bool:
        return self.package == _OWN_PACKAGE

    def why_unsuitable(self, problem: Problem) -> str | None:
        """Return the solver's reason for declining a problem, if it has one."""
        with self._blamed():
            reason = self.spec.declines(problem)
        return str(reason) if reason else None

    def answer(self, problem: Problem) -> Solution:
        """Run the solver, and take its word."""
        if reason := self.why_unsuitable(problem):
            raise InputError(f'The solver "{self.spec.name}" cannot take this problem: {reason}. Use "auto".')
        with self._blamed():
            return self.spec.solve(problem)

    def verified(self, problem: Problem, solution: Solution) -> Solution:
        """Sign an answer. One from another package is checked first: a wrong site must not pass."""
        if not self.bundled and (fault := find_fault(problem, solution)):
            raise SolverError(f"{self._title} gave a wrong answer: {fault}.")
        if problem.routes == "guided" and solution.routes is None:
            solution = score(problem, solution.sinks, built=solution.improvements)  # It chose only the sites.
        elif not self.bundled and problem.time_limit is not None and not solution.proven:
            routes = solution.routes if problem.routes == "guided" else None
            # The check may have found better rivals.
            solution = score(problem, solution.sinks, routes, built=solution.improvements)
        plan = plan_of(problem, solution)
        numbers: dict[str, Any] = {name: float(getattr(solution, name)) for name in NUMBERS}
        signed = replace(
            solution,
            sinks=tuple(plan),
            improvements=plan.built,
            price=problem.price_of(plan),
            solver=self.spec.name,
            proven=bool(solution.proven),
            **numbers,
        )
        return with_routes(problem, signed)

    @property
    def _title(self) -> str:
        return f'The solver "{self.spec.name}" of the package {self.package}'

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        if self.bundled:
            yield
            return
        try:
            with redirect_stdout(sys.stderr):  # What a plugin prints must not spoil the JSON.
                yield
        except (Exception, SystemExit) as error:
            raise SolverError(f"{self._title} failed: {type(error).__name__}: {error}") from error


@dataclass(frozen=True)
class Failure:
    """A plugin that could not be used."""

    plugin: str
    package: str
    reason: str


@dataclass
class Registry:
    """The solvers that loaded, and the plugins that did not."""

    solvers: dict[str, Solver] = field(default_factory=dict)
    failures: list[Failure] = field(default_factory=list)

    @classmethod
    def load(cls, entries: Iterable[EntryPoint]) -> "Registry":
        """Load entry points. Bundled ones go first, so no plugin can take their names."""
        registry = cls()
        for entry in sorted(entries, key=lambda e: (_package(e) != _OWN_PACKAGE, _package(e), e.name)):
            try:
                with redirect_stdout(sys.stderr):
                    specs = _specs(entry)
            except (Exception, SystemExit) as error:
                registry.failures.append(
                    Failure(entry.name, _package(entry), f"{type(error).__name__}: {error}")
                )
                continue
            for spec in specs:
                if reason := registry._why_refused(spec):
                    registry.failures.append(Failure(entry.name, _package(entry), reason))
                else:
                    registry.solvers[spec.name] = Solver(
                        spec, _package(entry), entry.dist.version if entry.dist else ""
                    )
        return registry

    def _why_refused(self, spec: object) -> str | None:
        if not isinstance(spec, SolverSpec) or not callable(spec.solve) or not isinstance(spec.name, str):
            return f"its hook returned {spec!r}, not a SolverSpec with a name and a solve function"
        if spec.api_version != API_VERSION:
            return f'"{spec.name}" has api_version {spec.api_version!r}, and this release takes {API_VERSION}'
        if (
            isinstance(spec.takes, str)
            or not isinstance(spec.takes, Collection)
            or set(spec.takes) - set(EXTRAS)
        ):
            return f'"{spec.name}" takes {spec.takes!r}, which must be a list of some of {EXTRAS}'
        if spec.name in ("auto", *self.solvers):
            return f'the name "{spec.name}" is already in use'
        return None

    def named(self, name: str) -> Solver:
        """Look a solver up."""
        if name in self.solvers:
            return self.solvers[name]
        broken = "".join(
            f" The plugin {f.plugin} of {f.package} did not load: {f.reason}." for f in self.failures
        )
        raise InputError(
            f'There is no solver "{name}". {suggest(str(name), ["auto", *self.solvers])}{broken}'
        )

    def pick(self, name: str, problem: Problem) -> Solver:
        """Return the named solver, or for ``auto`` the best bundled one."""
        if name != "auto":
            return self.named(name)
        able = [
            solver
            for solver in self.solvers.values()
            if solver.bundled and not solver.why_unsuitable(problem)
        ]
        if not able:
            raise SolverError("The bundled solvers are missing. Install the package again, with pip.")
        return max(able, key=lambda solver: solver.spec.auto_rank(problem) if solver.spec.auto_rank else 0)

    def solve(self, name: str, problem: Problem) -> Solution:
        """Pick a solver, run it, and sign its answer."""
        solver = self.pick(name, problem)
        if not problem.has_choice and problem.routes == "nearest":  # There is nothing to choose.
            return replace(score(problem, ()), solver="given")
        return solver.verified(problem, solver.answer(problem))


def _package(entry: EntryPoint) -> str:
    return entry.dist.name.replace("_", "-").lower() if entry.dist else "unknown"


def _specs(entry: EntryPoint) -> list[SolverSpec]:
    # Each plugin gets a manager of its own, so that its faults stay its own.
    manager = pluggy.PluginManager("evac_sink")
    manager.add_hookspecs(plugin_api)
    manager.register(entry.load(), entry.name)
    manager.check_pending()
    specs = [spec for offered in manager.hook.evac_sink_solvers() for spec in offered]
    if not specs:
        raise LookupError("it offers no solver. Does it mark evac_sink_solvers with @hookimpl?")
    return specs


@cache
def installed() -> Registry:
    """Return the registry of the installed plugins."""
    return Registry.load(entry_points(group=ENTRY_POINT_GROUP))
