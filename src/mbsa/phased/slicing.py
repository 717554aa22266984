"""Keep of a DEPM only the phases and faults that can affect one failure or a guard."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass, field
from fractions import Fraction
from functools import cache

from mbsa.depm.logic import NEVER, ErrorLogic, Signal, any_of
from mbsa.depm.metamodel import Data, Level, MissionDepm, PhaseElement, WindowFailure
from mbsa.depm.routing import MissionGraph
from mbsa.depm.ticks import Ticks, exactly
from mbsa.depm.window import Next, Window, unfold
from mbsa.design.metamodel import SECONDS_PER
from mbsa.phased.problem import Stage


@dataclass(frozen=True)
class Slice:
    logic: ErrorLogic
    metric: str
    seconds_per_unit: int
    start: Next
    stages: tuple[Stage, ...]
    phases: tuple[PhaseElement, ...]
    times: tuple[Fraction, ...]
    rates: Mapping[int, float] = field(default_factory=dict, hash=False)
    """What-if failure rates, by fault."""
    lasting: frozenset[int] = frozenset()
    """Faults that are taken never to recover."""

    @property
    def levels(self) -> list[Level]:
        return [level_of(phase) for phase in self.phases]

    def rate(self, fault: int) -> float:
        return self.rates.get(fault, self.logic.faults[fault].rate)

    def faults_under(self, signals: list[Signal]) -> Signal:
        votes = (self.logic.votes[atom] for atom in self.logic.votes_under(signals))
        every = any_of(
            signal & ~1 for signal in (*signals, *(each for vote in votes for each in vote.inputs))
        )
        return every & ((2 << len(self.logic.faults)) - 1)

    @property
    def faults(self) -> Signal:
        return self.faults_under(
            [signal for stage in self.stages for signal in (stage.target, *stage.guards)]
        )


def level_of(phase: PhaseElement) -> Level:
    assert phase.sub_model
    return phase.sub_model


class Slicer:
    """Holds what all requirements of a model share."""

    def __init__(self, depm: MissionDepm) -> None:
        self.depm = depm
        self.logic = ErrorLogic(depm)
        self.graph = MissionGraph(depm)
        self._unfold = cache(unfold)
        self._describe = cache(self._description)
        self._ticks = {phase: Ticks.of(phase.time, depm.ticks_per_unit) for phase in self.graph.phases}

    def window(self, failure: WindowFailure) -> Window:
        return self._unfold(self.graph, failure.scope, failure.phase, failure.metric == "mttf")

    def digest(self, level: Level, data: Iterable[Data]) -> str:
        """A hash of everything upstream of the data, whatever its order in the file."""
        lines = sorted(self._describe(level, datum) for datum in self.logic.upstream(level, data))
        return hashlib.sha256("".join(lines).encode()).hexdigest()

    def _description(self, level: Level, datum: Data) -> str:
        if (atom := self.logic.atom_of.get(datum)) is not None:
            law = self.logic.faults[atom]
            return repr((law.name, law.rate, astuple(law.recovery), atom in self.logic.ageing[level]))
        equation = self.logic.equations[level][datum]
        inputs = sorted((source.name, source in self.logic.atom_of) for source in equation.inputs)
        return repr((datum.name, equation.required, inputs))

    def slice(self, failure: WindowFailure) -> Slice:
        window = self.window(failure)
        stages = []
        for visit in window.visits:
            level = level_of(visit.phase)
            watched = [failure.data] if failure.data else []
            matters = visit.in_window or failure.metric == "number_of_failures"
            routes = tuple(visit.routes.values())
            # A guard whose reading changes nothing that matters here needs no tracking.
            guards = self.graph.routing(visit.phase).guards if len(set(routes)) > 1 else ()
            stages.append(
                Stage(
                    phase=visit.phase.name,
                    ticks=self._ticks[visit.phase],
                    in_window=visit.in_window,
                    target=self.logic.signal(level, watched) if matters else NEVER,
                    guards=tuple(self.logic.signal(level, guard) for guard in guards),
                    routes=routes if guards else routes[:1],
                )
            )
        return Slice(
            logic=self.logic,
            metric=failure.metric,
            seconds_per_unit=SECONDS_PER[self.depm.time_unit],
            start=window.start,
            stages=tuple(stages),
            phases=tuple(visit.phase for visit in window.visits),
            times=tuple(map(exactly, failure.curve_times)),
        )
