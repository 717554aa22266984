"""Where a query's value comes from: faults, phases, and minimal cut sets with their paths.

Each what-if is one more column for the solver, so on a decision diagram all of them take one pass.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from mbsa.analysis.metamodel import FailureEvent, LogicNode, Propagation
from mbsa.analysis.problem import Figures
from mbsa.analysis.slicing import Slice
from mbsa.core.diagnostics import Undecided, natural_order
from mbsa.core.settings import Deadline, Settings
from mbsa.core.task import Breakdown, Cause, Combination, Share
from mbsa.solvers.queries.capabilities import DIAGRAM
from mbsa.solvers.queries.choice import TOLERANCE, Effort, SliceSolver
from mbsa.solvers.queries.cut_sets import Fault, MinimalCutSets, faults_of

_WIDE = 0.05
"""Beyond this gap, a change in a bound says little about the change in the value."""
_CELLS = 2_000_000
"""Faults get an exact share until their number times that of the events reaches this; one by one, far fewer."""
_ONE_BY_ONE, _FEW_FAULTS, _SPARE_SETS = 10_000, 8, 10
_GAUSS = ((0.5 - math.sqrt(0.15), 5 / 18), (0.5, 8 / 18), (0.5 + math.sqrt(0.15), 5 / 18))
"""Points and weights that integrate from 0 to 1, exactly for cut sets up to order 6."""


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

    def what_if(
        self, sets: Sequence[Collection[FailureEvent]], occurred: bool = False, scale: float = 1.0
    ) -> list[float]:
        """The risk as it is, then if none of each set of events could occur, or if one had at the outset.

        `scale` is a factor on the hazard of every event.
        """
        usual = 0.0 if occurred else scale
        columns: dict[FailureEvent, Any] = defaultdict(lambda: np.full(len(sets) + 1, usual))
        for column, events in enumerate(sets, 1):
            for event in list(events)[: 1 if occurred else None]:
                columns[event][column] = occurred
        factors = {event: scale for fault in self.faults for event in fault.events} if scale != 1 else {}
        changed = (
            {"factors": factors, "failed": dict(columns)} if occurred else {"factors": factors | columns}
        )
        return self._risks(changed, len(sets) + 1)

    def _risks(self, changed: dict[str, Any], count: int) -> list[float]:
        values = self.solver.values(self.cut, replace(self.cut.parameters, **changed), self.effort)
        return np.broadcast_to(self.risk_of(values), count).tolist()

    @cached_property
    def _is_cheap(self) -> bool:
        return self.whole.gap <= _WIDE and self.solver.is_vectorised(self.cut, self.effort)

    @cached_property
    def _is_exact_and_cheap(self) -> bool:
        """Whether the faults last, so that a column is one pass over the verdict's own diagram."""
        return self._is_cheap and DIAGRAM.takes(self.cut) and self.risk > 0

    @cached_property
    def faults(self) -> list[Fault]:
        """Those of the cut sets, and those that only steer the mission or bring in a spare."""
        cut, known = self.cut, faults_of(self.cut)
        events = (cut.logic.events[atom] for atom in cut.events)
        return list(dict.fromkeys(known.get(x) or Fault(x.name, x.key, (x,)) for x in events))

    @cached_property
    def _rough_chances(self) -> dict[Fault, float]:
        analysis, chances = self.cut_sets.analysis, self.cut_sets.chances
        while analysis.probability(chances) > 0.7 and max(chances.values(), default=0) > 1e-6:
            chances = {fault: chance / 2 for fault, chance in chances.items()}  # a sure failure ranks nothing
        return chances

    @cached_property
    def estimates(self) -> dict[Fault, float]:
        """Each fault's criticality in the tree that ranks the cut sets, which knows no phases and no recovery."""
        found = self.cut_sets.analysis.importance(self._rough_chances)
        return {fault: each.criticality for fault, each in found.items() if each.criticality > 0}

    @cached_property
    def _solved_for(self) -> list[Fault]:
        """The faults that get columns of their own: those that matter most, as many as the solver can afford."""
        estimates, cut = self.estimates, self.cut
        steering = {fault for fault in self.faults if cut.steering >> cut.logic.atom_of[fault.events[0]] & 1}
        ranked = sorted(self.faults, key=lambda fault: (-estimates.get(fault, 0), fault not in steering))
        most = (_CELLS if self._is_cheap else _ONE_BY_ONE) // max(1, len(ranked))
        return ranked[: max(10, most)] if self.whole.gap <= _WIDE else []

    @cached_property
    def criticality(self) -> dict[Fault, Share]:
        """The share of the risk that goes if a fault cannot occur. A guard can make that negative."""
        found = {x: Share(x.name, self.estimates.get(x, 0.0), estimated=True) for x in self.faults}
        with suppress(Undecided):
            whole, *rests = self.what_if([fault.events for fault in self._solved_for])
            for fault, rest in zip(self._solved_for, rests, strict=True):
                found[fault] = Share(
                    fault.name, 1 - rest / whole if whole else 0.0, self.whole.gap > TOLERANCE
                )
        return found

    @cached_property
    def _portion_of_sets(self) -> dict[Fault, float]:
        """The mean of 1 / order over each fault's cut sets, weighted by their risk in the tree that ranks them."""
        analysis, chances = self.cut_sets.analysis, self._rough_chances
        found: dict[Fault, float] = defaultdict(float)
        for scale, weight in _GAUSS:
            for fault, each in analysis.importance(
                {x: scale * chance for x, chance in chances.items()}
            ).items():
                found[fault] += weight * each.birnbaum * chances[fault]
        rough = analysis.probability(chances)
        return {x: found[x] / rough / self.estimates[x] if x in self.estimates else 1.0 for x in self.faults}

    @cached_property
    def divided(self) -> dict[Fault, float]:
        """Shares that add up to 1, in which the members of a cut set divide its risk equally.

        Let all hazards grow from nothing by a common factor t, so that a cut set of order n has the risk p tⁿ. The
        integral over t of what a member's absence would remove, divided by t, is p / n (Aumann and Shapley's value).
        Where columns are dear, the integral comes from the tree that ranks the cut sets.
        """
        found = {x: self.criticality[x].share * self._portion_of_sets[x] for x in self.faults}
        with suppress(Undecided):
            if self._is_exact_and_cheap:
                amounts = np.zeros(len(self._solved_for))
                for scale, weight in _GAUSS:
                    whole, *rests = self.what_if([x.events for x in self._solved_for], scale=scale)
                    amounts += weight * (whole - np.array(rests)) / scale
                found |= zip(self._solved_for, (amounts / self.risk).tolist(), strict=True)
        total = math.fsum(found.values())
        return {fault: amount / total if total > 0 else 0.0 for fault, amount in found.items()}

    @cached_property
    def achievement(self) -> dict[Fault, float]:
        """The factor on the risk if a fault is there from the outset. Only where faults last does that mean much.

        A fault under `fails()` has none: if it is there from the outset, it can no longer arise in its window.
        """
        with suppress(Undecided):
            if self._is_exact_and_cheap:
                logic = self.cut.logic
                votes = (logic.votes[x] for x in logic.votes_under(stage.target for stage in self.cut.stages))
                timed = logic.events_under(
                    x for vote in votes if vote.operator == "earlier" for x in vote.inputs
                )
                faults = [x for x in self._solved_for if not timed >> logic.atom_of[x.events[0]] & 1]
                whole, *risks = self.what_if([fault.events for fault in faults], occurred=True)
                return {fault: risk / whole for fault, risk in zip(faults, risks, strict=True)}
        return {}

    def shares(self, known: Sequence[Combination] | None = None) -> dict[Fault, Share]:
        """Each fault's importance. Where columns are dear, the `known` cut sets give an estimate in their place."""
        if not known or len(self.faults) <= _FEW_FAULTS or self._is_exact_and_cheap:
            return {
                fault: replace(
                    share, contribution=self.divided[fault], achievement=self.achievement.get(fault)
                )
                for fault, share in self.criticality.items()
            }
        covered = math.fsum(each.share for each in known)
        rest, whole = max(0.0, 1 - covered), max(1.0, covered)
        sets_of: dict[str, list[Combination]] = defaultdict(list)
        for each in known:
            for name in each.faults:
                sets_of[name].append(each)
        found = {}
        for fault in self.faults:
            own, estimate = sets_of[fault.name], rest * self.estimates.get(fault, 0.0)
            share = math.fsum(each.share for each in own) / whole + estimate
            part = math.fsum(each.share / len(each.faults) for each in own) / whole
            found[fault] = Share(fault.name, share, True, part + estimate * self._portion_of_sets[fault])
        total = math.fsum(each.contribution or 0.0 for each in found.values()) or 1.0
        return {fault: replace(x, contribution=(x.contribution or 0.0) / total) for fault, x in found.items()}

    def phases(self, hurried: bool = False) -> dict[str, float]:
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
        elif cut.metric != "probability" or (hurried and not DIAGRAM.takes(cut)):
            return {}
        else:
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

    def combinations(self, count: int) -> list[Combination]:
        """The minimal cut sets that weigh most. More are tried than kept, since the ranking sees no phases."""
        ranked = self.cut_sets.likeliest((6 if count and self._is_exact_and_cheap else 2) * count)
        risks = [0.0] * len(tried := ranked[: count + _SPARE_SETS])
        with suppress(Undecided):
            if ranked and self._is_cheap:
                tried, risks = ranked, self._alone_in_columns(ranked)
        # A set that only counts on a route to which other faults lead has no risk in its column.
        found = {faults: risk or self._alone(faults) for faults, risk in zip(tried, risks, strict=True)}
        found = {tuple(sorted(faults, key=lambda x: natural_order(x.name))): x for faults, x in found.items()}
        kept = sorted(found, key=lambda x: (-float(f"{found[x]:.9g}"), [natural_order(y.name) for y in x]))[
            :count
        ]
        logic, events = (
            self.cut.logic.logic,
            [{x for fault in faults for x in fault.events} for faults in kept],
        )
        holds = logic.outcomes(events, range(len(logic.nodes)))
        return [
            self._combination(faults, found[faults], stages, lambda node, at=at: holds[node] >> at & 1)
            for at, (faults, stages) in enumerate(zip(kept, self.cut_sets.stages_of(kept), strict=True))
        ]

    def _alone_in_columns(self, sets: Sequence[Collection[Fault]]) -> list[float]:
        """The risk of each set if no other event under the target could occur."""
        factors = {event: np.zeros(len(sets) + 1) for event in faults_of(self.cut)}
        for column, faults in enumerate(sets):
            for event in (event for fault in faults for event in fault.events):
                factors[event][column] = 1
        # With no fault at all, what is left is the slack of a truncated diagram.
        *risks, slack = self._risks({"factors": factors}, len(sets) + 1)
        return [max(0.0, risk - slack) for risk in risks]

    def _alone(self, faults: Collection[Fault]) -> float:
        """The risk if the target saw no other event, while the guards and the spares see them all."""
        return self.risk_with(self.cut.nodes_given({event for fault in faults for event in fault.events}))

    def _combination(
        self, faults: tuple[Fault, ...], risk: float, stages: list[bool], holds: Callable[..., int]
    ) -> Combination:
        """`holds` tells whether a node of the logic does with just these faults."""
        cut = self.cut
        phases = (stage.phase for stage, suffices in zip(cut.stages, stages, strict=True) if suffices)
        return Combination(
            faults=tuple(fault.name for fault in faults),
            value=self.risk_of(risk) if risk else (math.inf if cut.metric == "mttf" else 0.0),
            share=risk / self.risk if self.risk else 0.0,
            paths=tuple(self._path(stages.index(True), fault, holds) for fault in faults),
            phases=tuple(dict.fromkeys(phases)),
            parts=tuple(fault.parts for fault in faults),
            circumstances=tuple(fault.name for fault in faults if not fault.is_failure),
            in_every_phase=all(x or not stage.in_window for stage, x in zip(cut.stages, stages, strict=True)),
        )

    def _path(self, stage: int, fault: Fault, holds: Callable[[int], int]) -> tuple[str, ...]:
        """The shortest way from the fault to the failure, through what the cut set brings about."""
        logic, setting = self.cut.logic, self.cut.setting(self.cut.phases[stage])
        nodes = logic.known(setting)
        toward: dict[LogicNode, LogicNode | None] = dict.fromkeys(
            x for x in self.cut.gates[stage] if holds(nodes[x])
        )
        pending = list(toward)
        for gate in pending:
            if gate in fault.events:
                path = []
                while (onward := toward[gate]) is not None:
                    path.append(onward.place if isinstance(onward, Propagation) else onward.name)
                    gate = onward
                return tuple(dict.fromkeys(filter(None, path)))
            for each in logic.read(gate, setting):
                if each not in toward and holds(nodes[each]):
                    toward[each] = gate
                    pending.append(each)
        return ()


Decisive = Sequence[tuple[str, float, Contributions]]
"""The terms of a case: each one's name and weight, and what contributes to its worst query."""


def _portions(terms: Decisive) -> list[float]:
    """The share of each term in the case's risk."""
    risks = [weight * each.risk for _, weight, each in terms] if terms[1:] else [1.0]
    return [risk / (sum(risks) or 1) for risk in risks]


def _summed(terms: Decisive, by_term: Iterable[Mapping[Fault, Share]]) -> list[Share]:
    """The shares of a case from those of its terms, the largest first."""
    by_name: dict[tuple[str, tuple[str, ...]], list[tuple[float, Share]]] = defaultdict(list)
    for shares, portion in zip(by_term, _portions(terms), strict=True):
        for fault, share in shares.items():
            name = fault.name if fault.is_failure or fault.parts else "noise"
            by_name[name, fault.parts].append(
                (portion, share if fault.is_failure else replace(share, achievement=None))
            )
    found = []
    for (name, parts), own in by_name.items():
        more = [portion * (x.achievement - 1) for portion, x in own if x.achievement is not None]
        found.append(
            Share(
                name,
                share=math.fsum(portion * x.share for portion, x in own),
                estimated=any(x.estimated for _, x in own),
                contribution=math.fsum(portion * (x.contribution or 0.0) for portion, x in own),
                achievement=1 + math.fsum(more) if len(more) == len(own) else None,
                parts=parts,
            )
        )
    return sorted(found, key=lambda share: (-round(share.share, 12), share.name))


def causes(terms: Decisive) -> list[Cause]:
    shares = _summed(terms, (each.criticality for _, _, each in terms))
    return [Cause(each.name, min(1.0, each.share), each.parts) for each in shares if each.share > 0]


def breakdown(terms: Decisive, count: int, hurried: bool) -> Breakdown:
    phases: dict[str, float] = defaultdict(float)
    combinations, shares = list[Combination](), []
    for (_, weight, each), portion in zip(terms, _portions(terms), strict=True):
        with suppress(Undecided):
            for name, share in each.phases(hurried).items():
                phases[name] += portion * share
        own = each.combinations(count)
        combinations += (replace(x, value=weight * x.value, share=portion * x.share) for x in own)
        shares.append(each.shares(own if hurried else None))
    is_rough = any(each.whole.gap > TOLERANCE for _, _, each in terms)
    return Breakdown(
        tuple(_summed(terms, shares)),
        tuple(Share(name, share, is_rough, share) for name, share in phases.items()),
        tuple(sorted(combinations, key=lambda each: -float(f"{each.share:.9g}"))[:count]),
        terms[0][2].cut_sets.by_order() if len(terms) == 1 else {},
    )
