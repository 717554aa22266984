"""The minimal cut sets of a slice. A set counts if the failure occurs in some phase with just its events present.

They are ranked by each event's probability over its mean exposure. That orders them, and never decides a verdict.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from mbsa.analysis.error_logic import NEVER, AtPhaseStart, atoms
from mbsa.analysis.hazards import Life, Parameters
from mbsa.analysis.logic import Logic
from mbsa.analysis.metamodel import FailureEvent
from mbsa.analysis.problem import weighted_sum
from mbsa.analysis.slicing import Slice, executions_of
from mbsa.core.settings import Settings
from mbsa.core.task import CutSetFamily
from mbsa.solvers.faulttree.engine import Analysis

_RARELY_FLOWN = 1e-3
_SEARCHED = 1000
"""How many cut sets are searched for one in which no two faults exclude each other."""


@dataclass(frozen=True)
class Fault:
    """The modes of one part or common cause that the logic does not tell apart."""

    name: str
    key: str
    events: tuple[FailureEvent, ...]

    @property
    def parts(self) -> tuple[str, ...]:
        return tuple(self.events[0].parts)

    @property
    def whole_name(self) -> str:
        """Without the mode."""
        return self.events[0].name.removesuffix(f" ({self.events[0].mode})")

    @property
    def is_failure(self) -> bool:
        return self.events[0].is_failure

    @property
    def is_latent(self) -> bool:
        return any(event.latent and event.inspection != 1 and event.replacement != 1 for event in self.events)


def faults_of(cut: Slice) -> dict[FailureEvent, Fault]:
    """Exclusive modes stay apart, as they do in a safety assessment."""
    logic, by_fault = cut.logic, defaultdict(list)
    for event in logic.logic.events_below([*cut.nodes, *cut.timeless.nodes]):
        if isinstance(event, FailureEvent):
            by_fault[event.fault].append(event)
    targets = [stage.target for stage in (*cut.stages, *cut.timeless.stages)]
    signals = logic.signals_under(targets)
    found: dict[FailureEvent, Fault] = {}
    for key, events in by_fault.items():
        alike = defaultdict(list)
        for event in events:
            readers = tuple(each >> logic.atom_of[event] & 1 for each in signals) if events[1:] else ()
            alike[readers, event.exclusive and event.mode].append(event)
        for own in alike.values():
            first = own[0]
            if len(own) == 1 and len(cut.slicer.events_of(key)) > 1 and len(alike) > 1:
                fault = Fault(first.name, first.key, (first,))
            else:
                whole, modes = (
                    first.name.removesuffix(f" ({first.mode})"),
                    dict.fromkeys(x.mode or "other" for x in own),
                )
                is_whole = len(alike) == 1 and not first.exclusive
                name = whole if is_whole else f"{whole} ({' or '.join(modes)})"
                fault = Fault(name, key if is_whole else first.key, tuple(own))
            found |= dict.fromkeys(own, fault)
    return found


class MinimalCutSets:
    """`logic` has the slice's targets over faults, with the gates that the modeller made."""

    def __init__(self, cut: Slice, settings: Settings) -> None:
        self.cut, self._settings = cut, settings
        self.logic, source, fault_of = Logic(), cut.logic.logic, faults_of(cut)
        self.copies = {Logic.FALSE: Logic.FALSE, Logic.TRUE: Logic.TRUE}
        """By node of the slice's logic."""
        below = source.below([*cut.nodes, *cut.timeless.nodes])
        for number in below:
            if isinstance(key := source.nodes[number].key, AtPhaseStart | FailureEvent):
                # No timeless target looks back. The gates that do are copied only so that they keep their names.
                self.copies[number] = (
                    Logic.FALSE if isinstance(key, AtPhaseStart) else self.logic.event(fault_of[key])
                )
        self.logic.copy_from(source, below, self.copies)
        self.tops = [
            self.copies[node] if s.in_window else Logic.FALSE
            for node, s in zip(cut.timeless.nodes, cut.stages, strict=True)
        ]
        self.top = self.logic.any_of(self.tops)

    @cached_property
    def analysis(self) -> Analysis:
        return Analysis(self.logic, self.top, self._settings)

    @cached_property
    def _executions(self) -> list[float]:
        """A phase that only an error leads to still exposes its parts."""
        return [each or _RARELY_FLOWN for each in executions_of(self.cut.schedule.course)]

    def chance(self, events: Iterable[FailureEvent]) -> float:
        """That any of them occurs in the mission's mean exposure."""
        return -math.expm1(-float(self._hazard(events, self.cut.parameters)))

    def _hazard(self, events: Iterable[FailureEvent], parameters: Parameters) -> Any:
        cut, hazard = self.cut, 0.0
        for event in events:
            life, exposure = (
                Life(event, parameters, cut.slicer.per_flight(event)),
                cut.schedule.exposure(event),
            )
            hours, demands = (
                weighted_sum(each, self._executions) for each in (exposure.hours, exposure.demands)
            )
            hazard = hazard + life.initial + life.ageing(0.0, hours) + demands * life.factor
        return hazard

    def family(self) -> CutSetFamily:
        import numpy as np

        def chance(fault: Fault, rates: Mapping[str, Any]) -> Any:
            return -np.expm1(-self._hazard(fault.events, replace(self.cut.parameters, rates=rates)))

        sources = {
            x: sorted({key for event in x.events for key in event.sources}) for x in self.analysis.events
        }
        return CutSetFamily(sources, chance, self._likeliest_by)

    @cached_property
    def chances(self) -> dict[Fault, float]:
        return {fault: self.chance(fault.events) for fault in self.analysis.events}

    def partners(self) -> dict[Fault, tuple[Fault, ...]]:
        """For each fault that is in a minimal cut set, the rest of the likeliest one that has it."""
        found = self.analysis.cut_sets().likeliest_with_each(self.chances)
        if missing := {fault for fault, faults in found.items() if not is_possible(faults)}:
            possible = self.likeliest(_SEARCHED)
            found |= {
                fault: faults for faults in reversed(possible) for fault in missing.intersection(faults)
            }
        return {fault: tuple(x for x in faults if x != fault) for fault, faults in found.items()}

    def likeliest(self, count: int) -> list[tuple[Fault, ...]]:
        return self._likeliest_by(self.chances, count)

    def _likeliest_by(self, chances: Mapping[Fault, float], count: int) -> list[tuple[Fault, ...]]:
        return [x.events for x in self.analysis.top_cut_sets(chances, count) if is_possible(x.events)]

    def by_order(self) -> dict[int, int]:
        """How many there are of each order. Empty where the diagram's count would take in sets that it should not."""
        is_plain = all(x.is_failure and not x.events[0].exclusive for x in self.analysis.events)
        return self.analysis.cut_sets_by_order() if is_plain else {}

    def stages_of(self, sets: Sequence[Collection[Fault]]) -> list[list[bool]]:
        """For each set, whether its faults suffice in each stage."""
        holds = self.logic.outcomes(sets, self.logic.below(self.tops))
        return [[bool(holds[top] >> at & 1) for top in self.tops] for at in range(len(sets))]

    def single_points(self, likely: bool = False) -> list[Fault]:
        """The failures that suffice in some circumstances or, if `likely`, more often than not."""
        calm: dict[Any, float] = {
            x: 0.0 if x.is_failure else self.chances[x] if likely else 0.5 for x in self.analysis.events
        }
        analysis = self.analysis
        least = 0.499 * analysis.complement(calm) if likely else 0
        return [x for x, each in analysis.importance(calm).items() if x.is_failure and each.birnbaum > least]


def is_possible(faults: Iterable[Fault]) -> bool:
    rivals = [fault.events[0].fault for fault in faults if fault.events[0].exclusive]
    return len(rivals) == len(set(rivals))


def single_points(cut: Slice, settings: Settings) -> list[Fault]:
    """A signal lists the events that suffice alone, so plain logic needs no diagram."""
    logic, alone, stages = cut.logic, NEVER, cut.timeless.stages
    has_negation = any(
        logic.votes[x].operator != "count" for x in logic.votes_under(s.target for s in stages)
    )
    if circumstances := {x for atom in cut.events if not (x := logic.events[atom]).is_failure}:
        # What they bring about with no failure is set aside, or it would hide a failure that ends or joins them.
        return MinimalCutSets(cut.beyond(circumstances), settings).single_points()
    if has_negation:
        return MinimalCutSets(cut, settings).single_points()
    for stage in stages:
        alone |= stage.target if stage.in_window else NEVER
    fault_of = faults_of(cut)
    return list(dict.fromkeys(fault_of[logic.events[atom]] for atom in atoms(alone & logic.event_atoms)))
