"""The one place that picks a solver. Those that take a slice's features are tried until its bounds are close.

The solvers are imported when they are chosen, so that a small model pays only for the one that it needs.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any, cast

from mbsa.analysis.features import Feature
from mbsa.analysis.hazards import TYPED, Parameters
from mbsa.analysis.lumping import flat, reduced, simplified
from mbsa.analysis.problem import Figures, Problem
from mbsa.analysis.slicing import Slice, Slicer
from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Deadline, Settings
from mbsa.solvers.markov import storm
from mbsa.solvers.queries.bracketing import Bracket, brackets
from mbsa.solvers.queries.capabilities import CAPABILITIES, CHAIN, DIAGRAM, FREQUENCY, STORM, Capability
from mbsa.solvers.queries.fingerprint import Digests

if TYPE_CHECKING:
    from mbsa.solvers.chain.variants import Variants
    from mbsa.solvers.diagram.frequency import Frequencies
    from mbsa.solvers.diagram.lasting import LastingFaults

TOLERANCE = 1e-3
_SMALL_FOR_STORM = 500
"""Up to so many states, rational arithmetic costs milliseconds."""
_CLOSE_FOR_COLUMNS, _WIDE = 0.02, 0.01
Attempt = tuple[Capability, Callable[[], Figures | None]]


@dataclass(frozen=True)
class Effort:
    """How hard to try. With `many` cases to go, Storm is passed over, being slower to start."""

    settings: Settings
    deadline: Deadline
    is_decided: Callable[[Figures], bool] = lambda _: True
    many: bool = True
    is_hopeful: bool = False
    """Whether columns get the better end of their bounds, which takes a solve for each."""

    def is_enough(self, figures: Figures) -> bool:
        return figures.gap <= 1e-11 or (figures.gap <= TOLERANCE and self.is_decided(figures))


class SliceSolver:
    """For all queries of one model. Equal problems are solved once, and diagrams are kept."""

    def __init__(self, slicer: Slicer, with_every_event: Slicer | None = None) -> None:
        self.slicer, self.with_every_event = (
            slicer,
            with_every_event or Slicer(slicer.model, every_event=True),
        )
        self._simplified, self._reduced = cache(simplified), cache(reduced)
        self._known: dict[tuple[Problem, Settings], Figures] = {}
        self._diagrams: dict[tuple[Slice, Capability, int, int], Any] = {}
        self._variants: dict[Slice, Variants] = {}
        self._by_columns: dict[tuple[Slice, str, int, int], Capability | None] = {}

    @cached_property
    def digests(self) -> Digests:
        return Digests(self.slicer)

    def figures(self, cut: Slice, effort: Effort) -> Figures:
        """Raises `Undecided` if there are no bounds at all."""
        settings = effort.settings
        if not settings.reduce and cut.credits_recovery and STORM.takes(cut):
            return replace(self._on_storm(flat(cut), effort, is_flat=True), solver=STORM.solver)
        cut = self._simplified(cut)
        key = self._reduced(cut, not self._is_static(cut)), replace(settings, time_limit=0)
        is_plain = any(each.takes(cut) for each in CAPABILITIES)
        if is_plain and (known := self._known.get(key)) and effort.is_enough(known):
            return known
        best, reasons = self._best(self._attempts(cut, effort), effort)
        if settings.solver == "auto" and not (best and best.gap <= _WIDE and effort.is_decided(best)):
            best = self._bracketed(cut, effort, best)
        if best is None:
            raise Undecided(reasons[-1] if reasons else self._refusal(cut, settings))
        if reasons and not effort.is_enough(best):
            best = replace(best, reason=reasons[-1])
        if is_plain and effort.is_enough(best):
            self._known[key] = best
        return best

    def _refusal(self, cut: Slice, settings: Settings) -> str:
        allowed = [each for each in CAPABILITIES if settings.solver in ("auto", each.solver)]
        if not allowed:
            return "only requirements on state machines can be simulated; drop --solver"
        nearest = min(allowed, key=lambda each: len(cut.features - each.handles))
        lacking = cut.features - nearest.handles
        parts = [cut.logic.events[atom].name for feature in lacking for atom in cut.sources.get(feature, ())]
        where = f", as in {parts[0]}" if parts else ""
        if settings.solver != "auto":
            return f"{nearest.refusal(cut)}{where}; drop --solver"
        return f"no solver takes this mix of features: {nearest.refusal(cut)}{where}"

    def _best(self, attempts: Iterator[Attempt], effort: Effort) -> tuple[Figures | None, list[str]]:
        best, reasons = None, list[str]()
        for capability, attempt in attempts:
            try:
                if figures := attempt():
                    best = replace(figures, solver=capability.solver).tightened(best)
                    reasons += filter(None, [figures.reason])
            except Undecided as reason:
                reasons.append(str(reason))
            if best and effort.is_enough(best):
                break
        return best, reasons

    def _is_static(self, cut: Slice) -> bool:
        """Whether one diagram answers it exactly."""
        return DIAGRAM.takes(cut) and Feature.LOOPS not in cut.features

    def _attempts(self, cut: Slice, effort: Effort) -> Iterator[Attempt]:
        found: list[Attempt] = [
            (DIAGRAM, partial(self._on_diagram, cut, DIAGRAM, effort)),
            (STORM, partial(self._if_small_on_storm, cut, effort)),
            (CHAIN, partial(self._if_small_on_chain, cut, effort)),
            (FREQUENCY, partial(self._on_diagram, cut, FREQUENCY, effort)),
            (CHAIN, partial(self._on_chain, cut, effort)),
        ]
        if not self._is_static(cut):
            # A loop has many routes but few phases, which suits a chain.
            found.insert(4 if cut.credits_recovery else 2, found.pop(0))
        if effort.settings.solver == STORM.solver:
            found = [(STORM, lambda: self._on_storm(self._reduced(cut, True), effort))]
        for capability, attempt in found:
            # Without recovery the frequency of failures adds nothing to their probability.
            is_idle = capability is FREQUENCY and DIAGRAM.takes(cut)
            if (
                capability.takes(cut)
                and effort.settings.solver in ("auto", capability.solver)
                and not is_idle
            ):
                yield capability, attempt

    def diagram(self, cut: Slice, capability: Capability, settings: Settings) -> LastingFaults | Frequencies:
        from mbsa.solvers.diagram.frequency import Frequencies
        from mbsa.solvers.diagram.lasting import LastingFaults
        from mbsa.solvers.diagram.structure import Structure

        typed = cut if cut.parameters is TYPED or cut.treatments else replace(cut, parameters=TYPED)
        if (key := (typed, capability, settings.max_states, settings.memory_limit)) not in self._diagrams:
            structure = Structure.lumped(typed, self._reduced(typed, False))
            self._diagrams[key] = (LastingFaults if capability is DIAGRAM else Frequencies)(
                structure, settings
            )
        return self._diagrams[key]

    def _on_diagram(self, cut: Slice, capability: Capability, effort: Effort) -> Figures:
        diagram = self.diagram(cut, capability, effort.settings)
        return diagram.solve(cut.parameters, effort.deadline, effort.is_enough)

    def _if_small_on_storm(self, cut: Slice, effort: Effort) -> Figures | None:
        from mbsa.solvers.chain.encoding import Encoding

        if effort.many or cut.times or not storm.is_installed():
            return None
        problem = self._reduced(cut, True)
        is_small = Encoding.compact(problem).states <= min(_SMALL_FOR_STORM, effort.settings.max_states)
        return self._on_storm(problem, effort) if is_small else None

    def _on_storm(self, problem: Problem, effort: Effort, is_flat: bool = False) -> Figures:
        from mbsa.solvers.chain.encoding import Encoding
        from mbsa.solvers.chain.on_storm import solve_exactly, solve_in_floats

        encoding = Encoding.flat(problem) if is_flat else Encoding.compact(problem)
        if not is_flat and encoding.states <= min(_SMALL_FOR_STORM, effort.settings.max_states):
            return solve_exactly(encoding)
        return solve_in_floats(encoding, is_flat, effort.settings, effort.deadline)

    def _if_small_on_chain(self, cut: Slice, effort: Effort) -> Figures | None:
        from mbsa.solvers.chain.direct import solve_if_small

        return solve_if_small(self._reduced(cut, True), effort.settings, effort.deadline)

    def _on_chain(self, cut: Slice, effort: Effort) -> Figures:
        from mbsa.solvers.chain.direct import solve_directly

        # Some time is kept for what is tried next.
        deadline = Deadline(effort.deadline.seconds, share=0.7 * effort.deadline.remaining)
        return solve_directly(self._reduced(cut, True), effort.settings, deadline, effort.is_decided)

    def _bracketed(self, cut: Slice, effort: Effort, best: Figures | None) -> Figures | None:
        """From the first bracket that can be solved."""
        rough = replace(effort, is_decided=lambda _: True, many=True)
        for bracket in (each for each in brackets(cut) if effort.deadline.remaining > 0):
            better, worse = (self._side(each, rough) for each in bracket[:2])
            if worse:
                return _between(bracket, better, worse).tightened(best)
        return best

    def _side(self, cut: Slice, effort: Effort) -> Figures | None:
        cut = self._simplified(cut)
        if any(
            math.isinf(x)
            for atom in cut.events
            if cut.is_treated(atom, "fastest")
            for x in cut.hazards_by_stage(atom)
        ):
            return None
        return self._best(self._attempts(cut, effort), effort)[0]

    def is_vectorised(self, cut: Slice, effort: Effort) -> bool:
        """Whether thousands of columns take about the time of one."""
        return self._for_columns(self._simplified(cut), effort) is not None

    def integrable(self, cut: Slice, inputs: Collection[str], effort: Effort) -> set[str]:
        """Those of the uncertain inputs that `values` takes as a `Quadrature`, or does not depend on."""
        cut = self._simplified(cut)
        if self._for_columns(cut, effort) is DIAGRAM:
            lasting = cast("LastingFaults", self.diagram(cut, DIAGRAM, effort.settings))
            return set(inputs) - lasting.sums.structure.shared(inputs)
        return set(inputs) - cut.inputs

    def _for_columns(self, cut: Slice, effort: Effort) -> Capability | None:
        settings = effort.settings
        key = cut, settings.solver, settings.max_states, settings.memory_limit
        if key not in self._by_columns:
            capability = self._chosen_for_columns(cut, effort)
            effort.deadline.check()  # a choice made for lack of time is not kept
            self._by_columns[key] = capability
        return self._by_columns[key]

    def _chosen_for_columns(self, cut: Slice, effort: Effort) -> Capability | None:
        if effort.settings.solver not in ("auto", DIAGRAM.solver):
            return None
        if DIAGRAM.takes(cut) and (self._is_static(cut) or not cut.credits_recovery):
            return DIAGRAM if self._fits(self.diagram(cut, DIAGRAM, effort.settings)) else None
        if DIAGRAM.takes(cut) or FREQUENCY.takes(cut):
            figures = self.figures(cut, replace(effort, settings=replace(effort.settings, reduce=True)))
            if figures.solver == DIAGRAM.solver and figures.gap <= _CLOSE_FOR_COLUMNS:
                return DIAGRAM if DIAGRAM.takes(cut) else FREQUENCY
        return None

    def _fits(self, diagram: Any) -> bool:
        """A group of dependent events may be too large for its chain, and then only brackets are left."""
        try:
            return bool(diagram.points)
        except Undecided:
            return False

    def values(self, cut: Slice, parameters: Parameters, effort: Effort) -> Any:
        """The worse bound for each column of the parameters, as an array."""
        import numpy as np

        cut = self._simplified(cut)
        if not effort.is_hopeful and (capability := self._for_columns(cut, effort)):
            return self.diagram(cut, capability, effort.settings).values(parameters, effort.deadline)
        columns = (self._column(cut, parameters.at(column), effort) for column in range(parameters.columns))
        return np.array(
            [x.lower if (cut.metric == "mttf") != effort.is_hopeful else x.upper for x in columns]
        )

    def _column(self, cut: Slice, parameters: Parameters, effort: Effort) -> Figures:
        from mbsa.solvers.chain.variants import Variants

        effort.deadline.check()
        varied = replace(cut, parameters=parameters)
        if capability := self._for_columns(cut, effort):
            diagram = self.diagram(cut, capability, effort.settings)
            return diagram.solve(parameters, effort.deadline, effort.is_enough)
        if CHAIN.takes(cut) and not self._is_static(cut):
            return self._variants.setdefault(cut, Variants()).solve(
                reduced(varied), effort.settings, effort.deadline
            )
        return self.figures(varied, effort)


def _between(bracket: Bracket, better: Figures | None, worse: Figures) -> Figures:
    is_life = bracket.worse.metric == "mttf"
    hopeful = better.bounds if better else ((0.0, math.inf),) * len(worse.bounds)
    pairs = zip(worse.bounds, hopeful, strict=True) if is_life else zip(hopeful, worse.bounds, strict=True)
    most = 1.0 if bracket.worse.metric == "probability" else math.inf
    bounds = tuple((low[0] * (1 - 1e-12), min(most, high[1] * (1 + 1e-12))) for low, high in pairs)
    what = " and ".join(bracket.features)
    reason = f"no solver within the limits takes {what}, so simpler parts stand in on either side"
    return Figures(
        bounds, f"{worse.method.removesuffix(', exact')}, bracketed", reason=reason, solver=worse.solver
    )
