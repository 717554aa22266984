"""The risk scenarios of one consequence in one window: its minimal cut sets, in the words of the explanations."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from mbsa.analysis.error_logic import ErrorLogic
from mbsa.analysis.logic import Logic
from mbsa.analysis.metamodel import FailureEvent, LogicNode, inputs_of
from mbsa.core.graphs import closure
from mbsa.readers.pra.graph import (
    CausalNode,
    Consequence,
    JointCause,
    OwnFailure,
    SwapOutcome,
    causes_first,
    effects_in,
)
from mbsa.readers.shared import SharedModel
from mbsa.solvers.faulttree.engine import Analysis
from mbsa.solvers.faulttree.importance import Importance
from mbsa.solvers.queries.contributions import Contributions
from mbsa.studies.risk.equations import Conditions, Identification


@dataclass(frozen=True)
class RiskScenario:
    """A minimal cut set. With the consequence, a risk triplet."""

    events: tuple[CausalNode, ...]
    phases: tuple[str, ...]
    """Where configurations differ: the phases in which these events suffice."""
    explanations: tuple[str, ...]
    likelihood: float
    identified: Identification

    @property
    def name(self) -> str:
        return " AND ".join(event.name for event in self.events) or "(no failure needed)"

    @property
    def parts(self) -> tuple[str, ...]:
        return tuple(
            dict.fromkeys(p for x in self.events if isinstance(x, OwnFailure) for p in x.event.parts)
        )


class RiskScenarios:
    """A swap and each mode of a spare count as one event here, though the analysis model makes them of several."""

    def __init__(self, shared: SharedModel, consequence: Consequence, contributions: Contributions) -> None:
        assert shared.explanations
        self._shared, self.consequence, self.contributions = shared, consequence, contributions
        self._cut = cut = contributions.cut
        self._causes: dict[LogicNode, CausalNode] = {}
        for node in shared.explanations.nodes:
            if isinstance(node, SwapOutcome):
                self._causes[
                    shared.standby.outcome((node.swap.group, node.swap.member), node.swap.succeeds)
                ] = node
            elif isinstance(node, OwnFailure):
                self._causes[node.gate] = node
        self._logic = logic = ErrorLogic(basic=self._causes)
        self._tops = [
            logic.logic.any_of(logic.node(gate, cut.setting(phase)) for gate in gates)
            for gates, phase in zip(cut.gates, cut.phases, strict=True)
        ]
        tops = dict.fromkeys(
            top for top, stage in zip(self._tops, cut.stages, strict=True) if stage.in_window
        )
        self._analyses = {top: Analysis(logic.logic, top, contributions.effort.settings) for top in tops}

    def count(self) -> int:
        return sum(analysis.cut_set_count() for analysis in self._analyses.values())

    def _events_of(self, gate: LogicNode) -> list[FailureEvent]:
        """What must occur for the gate, besides the losses that call for a spare."""
        cause = self._causes[gate]
        if isinstance(cause, SwapOutcome):
            group = self._shared.standby.groups[cause.swap.group]
            return [] if cause.swap.succeeds else [group.switches[cause.swap.member - group.required]]
        inner = closure(
            [gate], lambda each: inputs_of(each) if each is gate or each not in self._causes else ()
        )
        return [each for each in inner if isinstance(each, FailureEvent)]

    def _ceiling(self, gate: LogicNode) -> float:
        """The chance if it never had to wait, by which cut sets are shortlisted."""
        events = self._events_of(gate)
        return self.contributions.cut_sets.chance(events) if events else 1.0

    def _likelihood(self, gates: tuple[LogicNode, ...], top: int | None = None) -> float:
        """That all of the gates hold in the window, in a phase with this top if one is given."""
        cut, logic = self._cut, self._cut.logic
        return self.contributions.risk_with(
            logic.logic.all_of(logic.node(gate, cut.setting(phase)) for gate in gates)
            if stage.in_window and top in (None, own)
            else Logic.FALSE
            for stage, phase, own in zip(cut.stages, cut.phases, self._tops, strict=True)
        )

    def likeliest(self, count: int) -> list[RiskScenario]:
        """Each with its exact likelihood."""
        found, conditions = [], Conditions(self._shared, self._cut)
        for top, analysis in self._analyses.items() if count else ():
            stages = (
                s for s, own in zip(self._cut.stages, self._tops, strict=True) if own == top and s.in_window
            )
            phases = tuple(dict.fromkeys(stage.phase for stage in stages)) if len(self._analyses) > 1 else ()
            ceilings = {gate: self._ceiling(gate) for gate in analysis.events}
            exact: dict[tuple[LogicNode, ...], float] = {}
            for wanted in (count, 2 * count, 4 * count, 8 * count):
                shortlist = analysis.top_cut_sets(ceilings, wanted)
                exact |= {
                    x.events: self._likelihood(x.events, top) for x in shortlist if x.events not in exact
                }
                best = sorted(exact, key=lambda gates: -exact[gates])[:count]
                if len(shortlist) < wanted or shortlist[-1].probability <= exact[best[-1]] * (1 + 1e-9):
                    break
            for gates in best:
                events = tuple(sorted((self._causes[gate] for gate in gates), key=self._sequence))
                texts = self._explanations(events)
                found.append(RiskScenario(events, phases, texts, exact[gates], conditions.identify(events)))
        return sorted(found, key=lambda each: (-float(f"{each.likelihood:.12g}"), each.name))[:count]

    def _sequence(self, event: CausalNode) -> tuple[float, str]:
        """Primary, swap, spare."""
        if isinstance(event, SwapOutcome):
            return event.swap.member - 0.5, event.name
        assert isinstance(event, OwnFailure)
        return max(
            (at for _, at in self._shared.standby.seats.get(event.event.parts[0], ())), default=0
        ), event.name

    @cached_property
    def _graph(self) -> tuple[dict[CausalNode, int], dict[CausalNode, list[CausalNode]]]:
        order = causes_first([self.consequence])
        return {node: at for at, node in enumerate(order)}, effects_in(order)

    def _explanations(self, events: tuple[CausalNode, ...]) -> tuple[str, ...]:
        """The texts of the explanations that lead from these events to the consequence, nearest first."""
        place, effects = self._graph
        above = sorted(
            closure([each for each in events if each in place], effects.__getitem__), key=place.__getitem__
        )
        held: dict[CausalNode, list[CausalNode]] = {event: [] for event in events}
        causes: dict[CausalNode, list[CausalNode]] = defaultdict(list)
        for node in above:
            if len(causes[node]) >= (node.minimum if isinstance(node, JointCause) else 1):
                held[node] = causes[node]
            for effect in effects[node] if node in held else ():
                causes[effect].append(node)
        # Where a spare is stranded or a part inactive, the explanation holds without all its causes.
        used = (
            set(closure(list[CausalNode]([self.consequence]), held.__getitem__))
            if self.consequence in held
            else set(above)
        )
        texts = (node.text for node in above if node in used and not isinstance(node, SwapOutcome))
        return tuple(filter(None, dict.fromkeys(texts)))

    def importance(self) -> dict[str, dict[str, float]]:
        """Of failure modes and failed swaps: as if each had occurred at the outset, and as if it could not occur."""
        cut, contributions, logic = self._cut, self.contributions, self._cut.logic
        gates = list(
            dict.fromkeys(x for each in self._analyses.values() for x in each.events if self._events_of(x))
        )
        sets = [self._events_of(gate) for gate in gates]
        (top, *working), (_, *failed) = (contributions.what_if(sets, occurred) for occurred in (False, True))
        found = {}
        for gate, events, without, given in zip(gates, sets, working, failed, strict=True):
            is_plain = len(cut.stages) == 1 and not any(
                cut.dependent >> logic.atom_of.get(x, 0) & 1 for x in events
            )
            chance = self._ceiling(gate) if is_plain and gate in events else self._likelihood((gate,))
            measures = Importance(chance, top, given, without, given - without).to_dict()
            if not (is_plain and gate in events) and top:
                # It need not occur at the outset, as `given` has it, so its overlap with the top is solved for.
                both = (
                    logic.logic.all_of([node, logic.node(gate, cut.setting(phase))])
                    for node, phase in zip(cut.nodes, cut.phases, strict=True)
                )
                measures["fussell_vesely"] = contributions.risk_with(both) / top
            found[self._causes[gate].name] = measures | {
                "criticality": 1 - without / top if top else math.nan
            }
        return found
