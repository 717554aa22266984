"""The reliability of the rest of a mission, as health reports come in."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike

from mbsa.core.diagnostics import Location, Undecided
from mbsa.core.settings import Settings, Tables
from mbsa.design import rules as system_rules
from mbsa.design.project import Project
from mbsa.readers.failure_data import IN_FLIGHT
from mbsa.readers.reliability.lint import check_functions
from mbsa.readers.reliability.requirements import phase_functions, requirements
from mbsa.readers.uncertainty.inputs import read_inputs
from mbsa.studies.monitor.advice import advise
from mbsa.studies.monitor.assessment import FlightAssessment
from mbsa.studies.monitor.forecast import Forecast
from mbsa.studies.monitor.health import Health
from mbsa.studies.monitor.limits import read_limits
from mbsa.studies.monitor.progress import Progress
from mbsa.studies.monitor.refusals import unknown
from mbsa.studies.monitor.remainders import Basis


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
        project.derived[IN_FLIGHT] = True
        where = Location(str(path))
        settings = settings or Settings()
        if project.system.mission is None:
            project.diagnostics.add(system_rules.NO_MISSION, where, "the model has no mission", "add one")
        project.diagnostics.raise_errors()
        limited, functions = requirements(project), phase_functions(project)
        if not limited:
            check_functions(functions, where)
        inputs, limits = read_inputs(project), read_limits(functions, limited, limit, where)
        project.diagnostics.raise_errors()
        if functions.obstacle:
            raise Undecided(functions.obstacle)
        self._shorten = [shorten] if isinstance(shorten, str) else list(shorten)
        names = [phase.name for phase in functions.required]
        if strangers := [name for name in self._shorten if name not in names]:
            raise unknown(where, "phase", strangers[0], names)
        self._basis = Basis(functions, limits, [] if point else list(inputs.values()), settings)
        self._progress = Progress(functions, where, tuple(functions.routes))
        self._health = Health(project, where, {})
        self.time_unit = functions.shared.model.time_unit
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
    ) -> FlightAssessment:
        """`route` is a route's name, or a phase that only some routes have. After an InputError nothing has changed."""
        health = self._health.after(failed, degraded or {}, repaired)
        progress = self._progress.after(elapsed, route)
        self._health, self._progress = health, progress
        return advise(Forecast(self._basis, progress, health), progress, health, self._shorten)
