"""Function outcomes as parts that work and parts that fail: the function-to-part map."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import replace
from functools import cache

from mbsa.analysis.logic import Logic
from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Settings
from mbsa.readers.behaviour.planning import FunctionOutcome
from mbsa.studies.planner.domain import Domain, PartTransition
from mbsa.studies.planner.goals import Way
from mbsa.studies.planner.scenario import Step


class Outcomes:
    def __init__(self, domain: Domain) -> None:
        self._arrows = {arrow: arrow.outcome for arrow in domain.arrows if arrow.outcome}
        self._logic = domain.dynamics.planning.logic
        self._parts = domain.project.parts
        self._bits: dict[Hashable, int] = {part: 1 << at for at, part in enumerate(self._parts)}
        self._subsystem = {part.path: (domain.lineage[part] or [part])[0].path for part in self._parts}
        self._coupling: Counter[str] = Counter()
        for failed in {node for each in self._arrows.values() for node in (*each.succeeds, *each.fails)}:
            used = self._logic.events_below([failed])
            self._coupling.update({each.path for part in used for each in domain.lineage[part]})  # type: ignore[index]
        self._possible = {arrow: self._can_happen(outcome) for arrow, outcome in self._arrows.items()}

    def can_happen(self, arrow: PartTransition) -> bool:
        return self._possible.get(arrow, True)

    def coupling(self, paths: Iterable[str]) -> int:
        """For each of these parts, the number of functions that use it or a part of it."""
        return sum(self._coupling[path] for path in paths)

    def subsystems(self, paths: Iterable[str]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self._subsystem[path] for path in paths))

    def ways(self, settings: Settings, allow_repair: bool) -> dict[Step, list[Way]]:
        """One minimal path set for each success, with one minimal cut set for each failure."""

        @cache
        def sets(failed: int, succeeds: bool) -> list[int]:
            found = (_path_sets if succeeds else _cut_sets)(self._logic, failed, settings)
            masks = [sum(self._bits[part] for part in each) for each in found]
            return sorted(masks, key=lambda mask: (mask & -mask, mask))

        ways = {}
        for arrow, outcome in self._arrows.items():
            pairs = [(0, 0)]
            for function, succeeds in [(f, True) for f in outcome.succeeds] + [
                (f, False) for f in outcome.fails
            ]:
                masks = sets(function, succeeds)
                if len(pairs) * len(masks) > settings.max_states:
                    raise Undecided(f"`{arrow.step.name}` can happen in too many ways; raise --max-states")
                joined = ((w | mask, f) if succeeds else (w, f | mask) for w, f in pairs for mask in masks)
                pairs = [(works, fails) for works, fails in dict.fromkeys(joined) if not works & fails]
            ways[arrow.step] = [self._way(arrow.step, works, fails, allow_repair) for works, fails in pairs]
        return ways

    def _way(self, step: Step, works: int, fails: int, allow_repair: bool) -> Way:
        def paths(mask: int) -> tuple[str, ...]:
            return tuple(part.path for at, part in enumerate(self._parts) if mask >> at & 1)

        step = replace(step, works=paths(works), fails=paths(fails), coupling=self.coupling(paths(fails)))
        return Way(step, works, 0 if allow_repair else fails)

    def _can_happen(self, outcome: FunctionOutcome) -> bool:
        logic = self._logic
        top = logic.all_of([*map(logic.negate, outcome.succeeds), *outcome.fails])
        if top <= logic.TRUE or not (outcome.succeeds and outcome.fails):
            return top != logic.FALSE
        from mbsa.solvers.faulttree.diagram import build_diagram

        return bool(build_diagram(logic, [top], logic.events_below([top]), Settings()).roots[0])


def _cut_sets(logic: Logic, failed: int, settings: Settings) -> list[tuple[Hashable, ...]]:
    from mbsa.solvers.faulttree.engine import Analysis

    if failed <= logic.TRUE:
        return [()] * failed
    analysis = Analysis(logic, failed, settings)
    if (number := analysis.cut_set_count()) > settings.max_states:
        raise Undecided(f"a function has {number:,} minimal sets; raise --max-states or use --level system")
    return [found.events for found in analysis.top_cut_sets(dict.fromkeys(analysis.events, 0.5), number)]


def _path_sets(logic: Logic, failed: int, settings: Settings) -> list[tuple[Hashable, ...]]:
    """They are the cut sets of the dual logic, in which an event means that its part works."""
    dual = Logic()
    images = {logic.FALSE: dual.TRUE, logic.TRUE: dual.FALSE}
    for number in logic.below([failed]):
        node = logic.nodes[number]
        inputs = [images[each] for each in node.inputs]
        if node.kind == "event":
            images[number] = dual.event(node.key)
        elif node.kind in ("and", "or", "at_least"):
            needed = {"and": len(inputs), "or": 1}.get(node.kind, node.minimum)
            images[number] = dual.at_least(len(inputs) - needed + 1, inputs)
        elif node.kind != "constant":
            raise Undecided("a function that gains by a failure has no minimal path sets")
    return _cut_sets(dual, images[failed], settings)
