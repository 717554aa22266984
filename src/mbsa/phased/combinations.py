"""The fault combinations that put a part in error, ranked on the fault-tree engine.

The ranking gives each fault its probability over the mission's mean exposure. That is close, not exact: it
orders and illustrates, and never decides a verdict.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from mbsa.analysis.fault_tree import BasicEvent, FaultTree
from mbsa.analysis.logic import Logic
from mbsa.analysis.logic_to_tree import from_logic
from mbsa.core.settings import Settings
from mbsa.core.task import Cause
from mbsa.depm.logic import Signal, any_of, atoms
from mbsa.depm.metamodel import WindowFailure
from mbsa.phased.slicing import Slice
from mbsa.solvers.faulttree.engine import Analysis
from mbsa.solvers.markov.operators import trapped, visits

_SATURATED, _HALVINGS = 0.7, 40


class Combinations:
    def __init__(self, cut: Slice, settings: Settings, missions: float = 1.0) -> None:
        self._cut = cut
        self._settings = settings
        self._missions = missions
        self._targets = list(dict.fromkeys(stage.target for stage in cut.stages if stage.in_window))
        self._logic = logic = Logic()
        nodes = {0: logic.TRUE}

        def node_of(signal: Signal) -> int:
            return logic.any_of(
                [nodes[atom] if atom in nodes else logic.event(atom) for atom in atoms(signal)]
            )

        for atom in cut.logic.votes_under(self._targets):
            vote = cut.logic.votes[atom]
            nodes[atom] = logic.at_least(vote.failed, [node_of(signal) for signal in vote.inputs])
        self._node_of = node_of
        self._top = logic.any_of([node_of(target) for target in self._targets])

    @cached_property
    def _analysis(self) -> Analysis:
        return Analysis(self._logic, self._top, self._settings)

    @cached_property
    def _chances(self) -> dict[int, float]:
        cut = self._cut
        exposures = [
            (cut.logic.ageing[level], hours * phase.load * self._missions)
            for level, phase, hours in zip(cut.levels, cut.phases, _mean_hours(cut), strict=True)
        ]
        return {
            fault: -math.expm1(
                -cut.rate(fault) * sum(hours for ageing, hours in exposures if fault in ageing)
            )
            for fault in atoms(cut.faults_under(self._targets))
        }

    def unsaturate(self) -> None:
        """Shorten the exposure while the tree, which knows no recovery, is nearly sure to fail and ranks nothing."""
        for _ in range(_HALVINGS):
            if self._analysis.probability(self._chances) < _SATURATED:
                return
            self._missions /= 2
            del self._chances

    def likeliest(self, count: int) -> list[tuple[int, ...]]:
        return [found.events for found in self._analysis.top_cut_sets(self._chances, count)]

    def criticality(self) -> dict[int, float]:
        """By fault, largest first."""
        found = self._analysis.importance(self._chances)
        shares = {fault: each.criticality for fault, each in found.items() if each.criticality > 0}
        return dict(sorted(shares.items(), key=lambda item: -item[1]))

    def causes(self) -> list[Cause]:
        faults = self._cut.logic.faults
        return [
            Cause(faults[fault].name, share, faults[fault].parts)
            for fault, share in self.criticality().items()
        ]

    def fault_tree(self, failure: WindowFailure) -> FaultTree:
        logic = self._cut.logic
        origins = {atom: fault.origin for fault, atom in logic.atom_of.items()}

        def basic(fault: int) -> BasicEvent:
            return BasicEvent(
                origin=origins[fault], name=logic.faults[fault].name, probability=self._chances[fault]
            )

        tree = from_logic(
            self._logic, self._top, failure.name, failure.origin, basic, self._gate_names(failure)
        )
        assert tree.top
        tree.top.label = (
            "Fault probabilities over the mission's mean exposure, without recovery; "
            "the verdict does not rest on this tree."
        )
        return tree

    def _gate_names(self, failure: WindowFailure) -> dict[int, str]:
        """Votes are named for their redundant input, and their inputs for the sources, less what these share."""
        logic, names = self._cut.logic, dict[int, str]()
        votes = set(logic.votes_under(self._targets))
        for level, stage in zip(self._cut.levels, self._cut.stages, strict=True):
            if not (stage.in_window and failure.data):
                continue
            names.setdefault(self._node_of(stage.target), f"{failure.data.name} in {level.name}")
            for datum in logic.upstream(level, [failure.data]):
                if datum in logic.atom_of or not (equation := logic.equations[level][datum]).required:
                    continue
                sources = {source: logic.signal(level, [source]) for source in equation.inputs}
                for atom in votes.intersection(
                    atoms(logic.signal(level, [datum]) & ~any_of(sources.values()))
                ):
                    vote = logic.votes[atom]
                    port = datum.name.partition(":")[0]
                    names.setdefault(
                        self._node_of(1 << atom), f"{port}: {vote.failed} of {len(vote.inputs)} failed"
                    )
                    for signal in vote.inputs:
                        fitting = (source.name for source, whole in sources.items() if signal & ~whole == 0)
                        names.setdefault(
                            self._node_of(signal), next(fitting, port).partition(":")[0] + " in error"
                        )
        return names


def _mean_hours(cut: Slice) -> list[float]:
    """In each stage of one mission in which every guard reads `ok`."""
    size = len(cut.stages)
    moves = np.zeros((size + 1, size + 1))
    for at, route in enumerate([*(stage.routes[0] for stage in cut.stages), cut.start]):
        for target, chance in route:
            moves[at, size if target is None else target] = chance
    loop, leaving = moves[:size, :size], moves[:size, size]
    stuck = trapped(loop, leaving)
    counts = moves[size, :size] @ visits(loop * ~stuck[:, None], leaving + stuck)
    # A phase that only an error leads to still exposes its parts.
    return [
        float(count or 1e-3) * float(stage.ticks.total) * cut.seconds_per_unit / 3600
        for count, stage in zip(counts, cut.stages, strict=True)
    ]


def missions_in(cut: Slice, time: float) -> float:
    """About how many missions are flown in that many time units."""
    hours = time * cut.seconds_per_unit / 3600
    return hours / sum(_mean_hours(cut)) if math.isfinite(hours) else 1.0
