"""Where a UDP requirement's value comes from: parts, phases, and fault combinations with their paths."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Deadline, Settings
from mbsa.core.task import Breakdown, Combination, Share
from mbsa.depm.logic import Signal
from mbsa.depm.metamodel import Data, Level, WindowFailure
from mbsa.phased.combinations import Combinations, missions_in
from mbsa.phased.direct import TOLERANCE, solve_directly
from mbsa.phased.lumping import reduced
from mbsa.phased.problem import Figures, Problem
from mbsa.phased.slicing import Slice
from mbsa.phased.variants import FINE, WIDE, Variants

# Parts are taken out and the mission solved again until the faults so handled add up to this.
_EFFORT = 10_000


class BreakdownOf:
    def __init__(self, cut: Slice, failure: WindowFailure, settings: Settings) -> None:
        self._cut = cut
        self._failure = failure
        self._settings = settings
        self._deadline = Deadline(settings.time_limit)
        self._solved: dict[Problem, Figures] = {}
        self._variants = Variants()
        self._whole = self._variants.first(reduced(cut), settings, self._deadline)
        missions = missions_in(cut, self._whole.lower) if cut.metric == "mttf" else 1.0
        self._combinations = Combinations(cut, settings, missions)
        self._combinations.unsaturate()

    def result(self, count: int) -> Breakdown:
        # More are tried than shown, since the ranking does not see recovery.
        found = [self._combination(faults) for faults in self._combinations.likeliest(3 * count)]
        found.sort(key=lambda each: -each.share)
        return Breakdown(self._parts(), self._phases(), tuple(found[:count]))

    def _without(self, fault: int) -> Figures:
        problem = reduced(replace(self._cut, rates={fault: 0.0}))
        if problem not in self._solved:
            self._solved[problem] = self._variants.solve(problem, self._settings, self._deadline)
        return self._solved[problem]

    def _ratio(self, figures: Figures) -> float:
        """Its risk over the whole's, each at the pessimistic end of its bounds."""
        if self._cut.metric == "mttf":
            return 1.0 if figures.lower == self._whole.lower else self._whole.lower / figures.lower
        return figures.upper / self._whole.upper if self._whole.upper else 1.0

    def _parts(self) -> tuple[Share, ...]:
        cut = self._cut
        estimates = self._combinations.criticality()
        steering = cut.faults_under([guard for stage in cut.stages for guard in stage.guards])
        faults = list(
            dict.fromkeys([*(fault for fault in cut.logic.faults if steering >> fault & 1), *estimates])
        )
        shares = []
        for rank, fault in enumerate(faults):
            share = Share(cut.logic.faults[fault].name, estimates.get(fault, 0.0), estimated=True)
            if self._whole.gap <= WIDE and rank < max(10, _EFFORT // len(faults)):
                try:
                    rest = self._without(fault)
                    rough = max(rest.gap, self._whole.gap) > TOLERANCE
                    share = Share(share.name, 1 - self._ratio(rest), estimated=rough)
                except Undecided:
                    self._deadline = Deadline(0)
            shares.append(share)
        return tuple(sorted(shares, key=lambda each: -each.share))

    def _phases(self) -> tuple[Share, ...]:
        if self._whole.gap > WIDE:
            return ()
        by_phase: dict[str, float] = defaultdict(float)
        for stage, amount in zip(self._cut.stages, self._whole.by_stage, strict=True):
            if stage.in_window:
                by_phase[stage.phase] += amount
        total = sum(by_phase.values())
        rough = self._whole.gap > TOLERANCE
        return tuple(
            Share(phase, amount / total if total else 0.0, rough) for phase, amount in by_phase.items()
        )

    def _combination(self, faults: tuple[int, ...]) -> Combination:
        cut, logic = self._cut, self._cut.logic
        others = cut.faults & ~sum(1 << fault for fault in faults)
        alone = replace(
            cut, stages=tuple(replace(s, target=logic.without(s.target, others)) for s in cut.stages)
        )
        level = next(
            level for level, s in zip(cut.levels, alone.stages, strict=True) if s.in_window and s.target
        )
        figures = solve_directly(reduced(alone), self._settings, self._deadline, tolerance=FINE)
        return Combination(
            tuple(logic.faults[fault].name for fault in faults),
            figures.value,
            self._ratio(figures),
            tuple(self._path(level, fault, others) for fault in faults),
        )

    def _path(self, level: Level, fault: int, others: Signal) -> tuple[str, ...]:
        """The shortest way from the fault to the part, through data that the combination puts in error."""
        logic, target = self._cut.logic, self._failure.data
        assert target
        toward: dict[Data, Data | None] = {target: None}
        pending = [target]
        for datum in pending:
            if logic.atom_of.get(datum) == fault:
                path = []
                while (onward := toward[datum]) is not None:
                    path.append((datum := onward).name.partition(":")[0])
                return tuple(dict.fromkeys(path))
            for source in logic.equations[level][datum].inputs if datum not in logic.atom_of else ():
                if source not in toward and logic.holds(logic.signal(level, [source]), ~others):
                    toward[source] = datum
                    pending.append(source)
        return ()
