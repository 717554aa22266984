"""All end states of a model over time: what `mbsa simulate` shows."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from mbsa.core.diagnostics import Location, Undecided
from mbsa.core.settings import Settings
from mbsa.design.project import Project
from mbsa.solvers.simulation import rules
from mbsa.solvers.simulation.dynamics import Dynamics
from mbsa.solvers.simulation.method import limits
from mbsa.solvers.simulation.planned import at_detail, leads_of, with_level_controls
from mbsa.solvers.simulation.program import SAME_TIME
from mbsa.solvers.simulation.sampling import Sampling
from mbsa.solvers.simulation.study import Route, Study, curve_moments, study
from mbsa.solvers.simulation.tally import Target
from mbsa.solvers.simulation.updater import Suggestion, Update, log_line, update
from mbsa.studies.planner.plan_file import read_plan


@dataclass(frozen=True)
class Outlook:
    study: Study
    update: Update | None

    @property
    def cut_short(self) -> str:
        return self.study.sample.cut_short if self.study.sample else ""

    def log(self) -> str:
        """One line for each of the first histories."""
        histories = self.study.sample.tally.log if self.study.sample else []
        return "".join(" > ".join(map(str, log_line(self.study.program, each))) + "\n" for each in histories)

    def _outcome(self, outcome: int) -> dict[str, Any]:
        last = len(self.study.moments) - 1
        estimate = self.study.estimate([outcome], last)
        bounds = {key: getattr(estimate, key) for key in ("value", "lower", "upper", "reason")}
        return bounds | {"curve": [asdict(point) for point in self.study.curve([outcome], last)]}

    def to_dict(self, top: int = 5) -> dict[str, Any]:
        found, names = self.study, self.study.program.end_states
        return {
            "method": found.estimate([0], 0).method,
            "time": found.program.horizon,
            "states": found.states or None,
            "histories": found.sample.tally.histories if found.sample else None,
            "not_exact_because": found.not_exact,
            "end_states": [
                {"name": name, **self._outcome(at), "scenarios": found.scenarios([at], top)}
                for at, name in enumerate(names)
            ],
            "survival": self._outcome(len(names)),
            "levels": found.level_measures(),
            "update": self.update
            and {key: [*map(_suggestion, getattr(self.update, key))] for key in ("missing", "never_seen")},
        }


def _suggestion(each: Suggestion) -> dict[str, Any]:
    return {{"source": "from", "target": "to"}.get(key, key): value for key, value in asdict(each).items()}


def simulate(
    project: Project,
    settings: Settings,
    *,
    time: float | None = None,
    route: Route = "auto",
    plan_file: Path | None = None,
    detail: int | None = None,
    how: Sampling | None = None,
) -> Outlook:
    dynamics, how = Dynamics(project), how or Sampling()
    project.diagnostics.raise_errors()
    if dynamics.unsupported:
        raise Undecided(dynamics.unsupported)
    hours = _horizon(dynamics, time)
    program = dynamics.program(hours)
    if time is not None:
        program = program.until(program.moment(hours))
    if detail:
        program = at_detail(program, detail)
    plan = read_plan(plan_file) if plan_file else None
    if plan:
        where = Location(str(plan_file))
        how = replace(how, plan=leads_of(plan, program, where))
        program = with_level_controls(program, plan, where)
    moments = curve_moments(program)
    targets = [Target((outcome,), len(moments) - 1) for outcome in range(len(program.end_states))]
    found = study(program, moments, targets, settings, route, how)
    system = project.parts[0].path
    return Outlook(
        found, update(program, plan, found.sample.tally, system) if plan and found.sample else None
    )


def _horizon(dynamics: Dynamics, time: float | None) -> float:
    where, end = Location(str(dynamics.project.model.path)), dynamics.spans[-1].end
    if not dynamics.end_states:
        raise rules.NO_HORIZON.error(where, "no state ends a history", "apply «EndState» to a state")
    if time is None:
        time = end if end < math.inf else max((x.real("time") for x in limits(dynamics.project)), default=0)
    if not 0 < time < math.inf:
        raise rules.NO_HORIZON.error(where, "nothing says how long histories last", "give --time in hours")
    if time > end * (1 + SAME_TIME):
        raise rules.NO_HORIZON.error(where, f"the mission ends after {end:g} h", "give a shorter --time")
    return time
