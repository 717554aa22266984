"""All end states of a model over time: what `mbsa simulate` shows."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from mbsa.analysis.program import SAME_TIME
from mbsa.core.diagnostics import Location
from mbsa.core.settings import Settings
from mbsa.design.project import Project
from mbsa.readers.behaviour import rules
from mbsa.readers.behaviour.dynamics import Dynamics
from mbsa.solvers.simulation.sampling import SimulationOptions
from mbsa.solvers.simulation.study import Route, Study, curve_moments, study
from mbsa.solvers.simulation.tally import Target
from mbsa.studies.planner.guidance import at_detail, leads_of, watching, with_level_controls
from mbsa.studies.planner.plan_file import read_plan
from mbsa.studies.planner.updater import PlanUpdate, Suggestion, log_line, update


@dataclass(frozen=True)
class Outlook:
    study: Study
    update: PlanUpdate | None

    @property
    def cut_short(self) -> str:
        return self.study.sample.cut_short if self.study.sample else ""

    def log(self) -> str:
        """One line for each of the first histories."""
        histories = self.study.sample.biased.log if self.study.sample else []
        return "".join(" > ".join(map(str, log_line(self.study.program, each))) + "\n" for each in histories)

    def _outcome(self, outcome: int) -> dict[str, Any]:
        last = len(self.study.moments) - 1
        estimate = self.study.estimate([outcome], last)
        bounds = {key: getattr(estimate, key) for key in ("value", "lower", "upper", "reason")}
        return bounds | {"curve": [asdict(point) for point in self.study.curve([outcome], last)]}

    def _levels(self) -> list[dict[str, Any]]:
        """Where detail pays: the entropy of a multi-level part's failing, times the risk that follows it."""
        found, multi_level = [], {each.part for each in self.study.program.variables if each.time_factors}
        for part, sums in self.study.by_part().items():
            if part in multi_level and self.study.sample:
                chance = float(sums.sum()) / self.study.sample.total(range(len(sums)), -1)
                entropy = -sum(each * math.log2(each) for each in (chance, 1 - chance) if 0 < each < 1)
                risk = float(sums[:-1].sum() / sums.sum()) if chance else 0.0
                found.append({"part": part, "entropy": entropy, "risk": risk, "measure": entropy * risk})
        return found

    def to_dict(self, top: int = 5) -> dict[str, Any]:
        found, names = self.study, self.study.program.end_states
        return {
            "method": found.estimate([0], 0).method,
            "time": found.program.horizon if found.program.horizon < math.inf else "inf",
            "states": found.states or None,
            "histories": found.sample.biased.tally.histories if found.sample else None,
            "not_exact_because": found.not_exact,
            "end_states": [
                {"name": name, **self._outcome(at), "scenarios": found.scenarios([at], top)}
                for at, name in enumerate(names)
            ],
            "survival": self._outcome(len(names)),
            "levels": self._levels(),
            "update": self.update
            and {key: [*map(_suggestion, getattr(self.update, key))] for key in ("missing", "never_seen")}
            | {"gates": self.update.gates},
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
    how: SimulationOptions | None = None,
) -> Outlook:
    dynamics, how = Dynamics(project), how or SimulationOptions()
    dynamics.validate()
    project.diagnostics.raise_errors()
    program = dynamics.program(_horizon(dynamics, time))
    if detail:
        program = at_detail(program, detail)
    plan = read_plan(plan_file) if plan_file else None
    if plan:
        where = Location(str(plan_file))
        how = replace(how, plan=leads_of(plan, program, where))
        program = watching(with_level_controls(program, plan, where), dynamics.planning.diagram)
    moments = curve_moments(program, settings)
    targets = [Target((outcome,), len(moments) - 1) for outcome in range(len(program.end_states))]
    found = study(program, moments, targets, settings, route, how)
    system = project.parts[0].path
    return Outlook(found, update(program, plan, found.sample, system) if plan and found.sample else None)


def _horizon(dynamics: Dynamics, time: float | None) -> float:
    where, end = Location(str(dynamics.project.model.path)), max(dynamics.mission.ends().values())
    if not dynamics.end_states:
        raise rules.NO_HORIZON.error(where, "no state ends a history", "apply «EndState» to a state")
    if time is None and dynamics.mission.phases:
        return math.inf
    if time is None:
        time = max((each.real("time") for each in dynamics.applications), default=0)
    if not 0 < time < math.inf:
        raise rules.NO_HORIZON.error(where, "nothing says how long histories last", "give --time in hours")
    if time > end * (1 + SAME_TIME):
        raise rules.NO_HORIZON.error(where, f"the mission ends after {end:g} h", "give a shorter --time")
    return time
