"""Where a query's value comes from: faults, phases, and minimal cut sets with their paths.

Each what-if is one more column for the solver, so on a decision diagram all of them take one pass.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from mbsa.analysis.error_logic import AtPhaseStart
from mbsa.analysis.logic import Logic
from mbsa.analysis.metamodel import FailureEvent, LogicNode, Propagation
from mbsa.analysis.problem import Figures
from mbsa.analysis.slicing import Slice
from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Deadline, Settings
from mbsa.core.task import Breakdown, Cause, Combination, Share
from mbsa.solvers.queries.choice import TOLERANCE, Effort, SliceSolver
from mbsa.solvers.queries.cut_sets import Fault, MinimalCutSets, faults_of

_WIDE = 0.05
"""Beyond this gap, a change in a bound says little about the change in the value."""
_CELLS = 2_000_000
"""Faults get an exact share until their number times that of the events reaches this; one by one, far fewer."""
_ONE_BY_ONE = 10_000


class Contributions:
    def __init__(self, cut: Slice, solver: SliceSolver, settings: Settings) -> None:
        self.cut, self.solver = cut, solver
        self._settings = replace(settings, reduce=True)
        self.cut_sets = MinimalCutSets(cut, settings)

    @property
    def effort(self) -> Effort:
        return Effort(self._settings, Deadline(self._settings.time_limit))

    @cached_property
    def whole(self) -> Figures:
        return self.solver.figures(self.cut, self.effort)

    @property
    def risk(self) -> float:
        return self.risk_of(self.whole.lower if self.cut.metric == "mttf" else self.whole.upper)

    def risk_of(self, value: Any) -> Any:
        """A figure that grows with the danger."""
        return 1 / value if self.cut.metric == "mttf" else value

    def what_if(self, sets: Sequence[Collection[FailureEvent]], occurred: bool = False) -> list[float]:
        """The risk as it is, then if none of each set of events could occur, or if one had at the outset."""
        columns: dict[FailureEvent, Any] = defaultdict(lambda: np.full(len(sets) + 1, float(not occurred)))
        for column, events in enumerate(sets, 1):
            for event in list(events)[: 1 if occurred else None]:
                columns[event][column] = occurred
        changed: dict[str, Any] = {"failed" if occurred else "factors": dict(columns)}
        values = self.solver.values(self.cut, replace(self.cut.parameters, **changed), self.effort)
        return np.broadcast_to(self.risk_of(values), len(sets) + 1).tolist()

    @cached_property
    def faults(self) -> list[Fault]:
        """Those of the cut sets, and those that only steer the mission or bring in a spare."""
        cut, known = self.cut, faults_of(self.cut)
        events = (cut.logic.events[atom] for atom in cut.events)
        return list(dict.fromkeys(known.get(x) or Fault(x.name, x.key, (x,)) for x in events))

    @cached_property
    def estimates(self) -> dict[Fault, float]:
        """Each fault's criticality in the tree that ranks the cut sets, which knows no phases and no recovery."""
        analysis, chances = self.cut_sets.analysis, self.cut_sets.chances
        while analysis.probability(chances) > 0.7 and max(chances.values(), default=0) > 1e-6:
            chances = {fault: chance / 2 for fault, chance in chances.items()}  # a sure failure ranks nothing
        found = {fault: each.criticality for fault, each in analysis.importance(chances).items()}
        return {fault: share for fault, share in found.items() if share > 0}

    @cached_property
    def criticality(self) -> dict[Fault, Share]:
        """The share of the risk that goes if a fault cannot occur. A guard can make that negative."""
        estimates, cut, size = self.estimates, self.cut, max(1, len(self.faults))
        steering = {fault for fault in self.faults if cut.steering >> cut.logic.atom_of[fault.events[0]] & 1}
        ranked = sorted(self.faults, key=lambda fault: (-estimates.get(fault, 0), fault not in steering))
        found = {fault: Share(fault.name, estimates.get(fault, 0.0), estimated=True) for fault in ranked}
        with suppress(Undecided):
            is_cheap = self.solver.is_vectorised(cut, self.effort)
            chosen = (
                ranked[: max(10, (_CELLS if is_cheap else _ONE_BY_ONE) // size)]
                if self.whole.gap <= _WIDE
                else []
            )
            whole, *rests = self.what_if([fault.events for fault in chosen])
            for fault, rest in zip(chosen, rests, strict=True):
                found[fault] = Share(
                    fault.name, 1 - rest / whole if whole else 0.0, self.whole.gap > TOLERANCE
                )
        return found

    def phases(self) -> dict[str, float]:
        """The share of the risk that first shows in each phase."""
        cut, amounts = self.cut, self.whole.by_stage
        if self.whole.gap > _WIDE:
            return {}
        names = list(dict.fromkeys(stage.phase for stage in cut.stages if stage.in_window))
        found: dict[str, float] = dict.fromkeys(names, 0.0)
        if amounts or len(names) == 1:
            for stage, amount in zip(cut.stages, amounts or [1.0] * len(cut.stages), strict=True):
                if stage.in_window:
                    found[stage.phase] += amount
        elif cut.metric == "probability":
            before = 0.0
            for count, name in enumerate(names, 1):
                nodes = (
                    node * (s.phase in names[:count]) for s, node in zip(cut.stages, cut.nodes, strict=True)
                )
                until = self.risk if count == len(names) else self.risk_with(list(nodes))
                found[name], before = max(0.0, until - before), max(before, until)
        total = sum(found.values())
        return {name: amount / total if total else 0.0 for name, amount in found.items()}

    def risk_with(self, nodes: Iterable[int]) -> float:
        """With another node of the logic to watch in each stage."""
        figures = self.solver.figures(self.cut.with_targets(nodes), self.effort)
        return self.risk_of(figures.lower if self.cut.metric == "mttf" else figures.upper)

    def combination(self, faults: tuple[Fault, ...]) -> Combination:
        """Its value is that of the query if no other event under the target could occur."""
        cut, logic, own = (
            self.cut,
            self.cut.logic.logic,
            {event for fault in faults for event in fault.events},
        )
        alone = {Logic.FALSE: Logic.FALSE, Logic.TRUE: Logic.TRUE}
        below = logic.below(cut.nodes)
        for number in below:
            key = logic.nodes[number].key
            if isinstance(key, AtPhaseStart | FailureEvent):
                alone[number] = number if isinstance(key, AtPhaseStart) or key in own else Logic.FALSE
        logic.copy_from(logic, below, alone)
        risk, stages = self.risk_with([alone[node] for node in cut.nodes]), self.cut_sets.stages_of(faults)
        phases = tuple(
            dict.fromkeys(s.phase for s, suffices in zip(cut.stages, stages, strict=True) if suffices)
        )
        at = stages.index(True)
        value = self.risk_of(risk) if risk else (math.inf if cut.metric == "mttf" else 0.0)
        paths = tuple(self._path(at, fault, own) for fault in faults)
        return Combination(
            tuple(x.name for x in faults), value, risk / self.risk if self.risk else 0.0, paths, phases
        )

    def _path(self, stage: int, fault: Fault, occurred: Collection[FailureEvent]) -> tuple[str, ...]:
        """The shortest way from the fault to the failure, through what the cut set brings about."""
        logic, setting = self.cut.logic, self.cut.setting(self.cut.phases[stage])
        nodes, true = logic.known(setting), logic.logic.true_nodes(occurred)
        toward: dict[LogicNode, LogicNode | None] = dict.fromkeys(
            x for x in self.cut.gates[stage] if nodes[x] in true
        )
        pending = list(toward)
        for gate in pending:
            if gate in fault.events:
                path = []
                while (onward := toward[gate]) is not None:
                    path.append(
                        onward.name.partition(":")[0] if isinstance(onward, Propagation) else onward.name
                    )
                    gate = onward
                return tuple(dict.fromkeys(filter(None, path)))
            for each in logic.read(gate, setting):
                if each not in toward and nodes[each] in true:
                    toward[each] = gate
                    pending.append(each)
        return ()


Decisive = Sequence[tuple[str, float, Contributions]]
"""The terms of a case: each one's name and weight, and what contributes to its worst query."""


def _portions(terms: Decisive) -> list[float]:
    """The share of each term in the case's risk."""
    risks = [weight * each.risk for _, weight, each in terms] if terms[1:] else [1.0]
    return [risk / (sum(risks) or 1) for risk in risks]


def _shares(terms: Decisive) -> list[tuple[Share, tuple[str, ...]]]:
    found: dict[tuple[str, tuple[str, ...]], Share] = {}
    for (_, _, each), portion in zip(terms, _portions(terms), strict=True):
        for fault, share in each.criticality.items():
            name = fault.name if fault.is_failure or fault.parts else "noise"
            old = found.get((name, fault.parts), Share(name, 0.0))
            found[name, fault.parts] = Share(
                name, old.share + portion * share.share, old.estimated or share.estimated
            )
    total = sum(max(0.0, share.share) for share in found.values()) or 1.0
    shares = [(replace(x, contribution=max(0.0, x.share) / total), parts) for (_, parts), x in found.items()]
    return sorted(shares, key=lambda pair: (-round(pair[0].share, 12), pair[0].name))


def causes(terms: Decisive) -> list[Cause]:
    return [
        Cause(share.name, min(1.0, share.share), parts) for share, parts in _shares(terms) if share.share > 0
    ]


def breakdown(terms: Decisive, count: int) -> Breakdown:
    phases: dict[str, float] = defaultdict(float)
    combinations = []
    for (_, weight, each), portion in zip(terms, _portions(terms), strict=True):
        with suppress(Undecided):
            for name, share in each.phases().items():
                phases[name] += portion * share
        # More are tried than shown, since the ranking sees neither phases nor recovery.
        for found in map(each.combination, each.cut_sets.likeliest(2 * count)):
            combinations.append(replace(found, value=weight * found.value, share=portion * found.share))
    is_rough = any(each.whole.gap > TOLERANCE for _, _, each in terms)
    return Breakdown(
        tuple(share for share, _ in _shares(terms)),
        tuple(Share(name, share, is_rough, share) for name, share in phases.items()),
        tuple(sorted(combinations, key=lambda each: -round(each.share, 12))[:count]),
    )
