"""The reliability of the rest of a mission, as health reports come in."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike

from mbsa.core.diagnostics import Location, Undecided
from mbsa.core.settings import Settings, Tables
from mbsa.design import rules as system_rules
from mbsa.design.project import Project
from mbsa.reliability.advice import advise
from mbsa.reliability.assessment import Assessment
from mbsa.reliability.demands import read_demands
from mbsa.reliability.dependence import Dependence
from mbsa.reliability.design import Design
from mbsa.reliability.forecast import Basis, Forecast
from mbsa.reliability.health import Health
from mbsa.reliability.method import ReliabilityTask, tasks
from mbsa.reliability.omissions import check_design
from mbsa.reliability.progress import Progress
from mbsa.reliability.refusals import unknown
from mbsa.uncertainty.inputs import read_inputs
from mbsa.uncertainty.sample import SAMPLES, Sample


class MissionMonitor:
    """Remembers what it has been told. Parts that were never reported are known to work.

    `limit` replaces those of the model's requirements. With `point`, typed values stand for uncertain ones.
    `shorten` names phases that may be cut short besides those that the model marks.
    """

    def __init__(
        self,
        path: str | PathLike[str],
        *,
        limit: float | None = None,
        point: bool = False,
        shorten: Sequence[str] = (),
        overrides: Sequence[str] = (),
        settings: Settings | None = None,
        data: Sequence[str | PathLike[str]] | Tables = (),
        system: str | None = None,
    ) -> None:
        project = Project.open(path, overrides=overrides, tables=Tables.of(data, system))
        where = Location(str(path))
        settings = settings or Settings()
        if project.system.mission is None:
            project.diagnostics.add(system_rules.NO_MISSION, where, "the model has no mission", "add one")
        project.diagnostics.raise_errors()
        limited = [task for task in tasks(project) if isinstance(task, ReliabilityTask)]
        design = limited[0].design if limited else Design(project)
        if not limited:
            check_design(project, design, where)
        dependence, inputs = Dependence(project), read_inputs(project)
        demands = read_demands(project, design, limited, limit, where)
        project.diagnostics.raise_errors()
        if design.obstacle:
            raise Undecided(design.obstacle)
        self._shorten = [shorten] if isinstance(shorten, str) else list(shorten)
        names = [step.name for step in design.steps.values()]
        if strangers := [name for name in self._shorten if name not in names]:
            raise unknown(where, "phase", strangers[0], names)
        sample = Sample([] if point else list(inputs.values()), settings.samples or SAMPLES, settings.seed)
        self._basis = Basis(design, dependence, demands, sample, settings)
        self._progress = Progress(design, where, tuple(design.routes))
        self._health = Health(project, where, {})
        self.time_unit = design.time_unit
        self.diagnostics = tuple(project.diagnostics)

    def prepare(self) -> None:
        """Do now the work that would delay the first answer in each phase."""
        self._basis.prepare()

    def update(
        self,
        *,
        elapsed: float | None = None,
        route: str | None = None,
        failed: Iterable[str] = (),
        degraded: Mapping[str, float] | None = None,
        repaired: Iterable[str] = (),
    ) -> Assessment:
        """`route` is a route's name, or a phase that only some routes have. After an InputError nothing has changed."""
        health = self._health.after(failed, degraded or {}, repaired)
        progress = self._progress.after(elapsed, route)
        self._health, self._progress = health, progress
        return advise(Forecast(self._basis, progress, health), progress, health, self._shorten)
