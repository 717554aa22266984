"""Function outcomes as parts that work and parts that fail: the function-to-part map."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import replace
from functools import cache

from mbsa.analysis.logic import Logic
from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Settings
from mbsa.formats.xmi.model import Element
from mbsa.reliability.functions import function_logic
from mbsa.studies.planner import rules
from mbsa.studies.planner.domain import Arrow, Domain
from mbsa.studies.planner.goals import Way
from mbsa.studies.planner.scenario import Step


class Outcomes:
    def __init__(self, domain: Domain) -> None:
        self._arrows = [arrow for arrow in domain.arrows if arrow.succeeds or arrow.fails]
        self._logic, self._failed = _function_logic(domain) if self._arrows else (Logic(), {})
        self._parts = domain.project.parts
        self._bits: dict[Hashable, int] = {part: 1 << at for at, part in enumerate(self._parts)}
        self._subsystem = {part.path: (domain.lineage[part] or [part])[0].path for part in self._parts}
        self._coupling: Counter[str] = Counter()
        for failed in self._failed.values():
            used = self._logic.events_below([failed])
            self._coupling.update({each.path for part in used for each in domain.lineage[part]})  # type: ignore[index]
        self._possible = {arrow: self._can_happen(arrow) for arrow in self._arrows}

    def can_happen(self, arrow: Arrow) -> bool:
        return self._possible.get(arrow, True)

    def coupling(self, paths: Iterable[str]) -> int:
        """For each of these parts, the number of functions that use it or a part of it."""
        return sum(self._coupling[path] for path in paths)

    def subsystems(self, paths: Iterable[str]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self._subsystem[path] for path in paths))

    def ways(self, settings: Settings, allow_repair: bool) -> dict[Step, list[Way]]:
        """One minimal path set for each success, with one minimal cut set for each failure."""

        @cache
        def sets(function: Element, succeeds: bool) -> list[int]:
            from mbsa.studies.planner.minimal_sets import cut_sets, path_sets

            found = (path_sets if succeeds else cut_sets)(self._logic, self._failed[function], settings)
            masks = [sum(self._bits[part] for part in each) for each in found]
            return sorted(masks, key=lambda mask: (mask & -mask, mask))

        ways = {}
        for arrow in self._arrows:
            pairs = [(0, 0)]
            for function, succeeds in [(f, True) for f in arrow.succeeds] + [(f, False) for f in arrow.fails]:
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

    def _can_happen(self, arrow: Arrow) -> bool:
        logic = self._logic
        if not all(function in self._failed for function in (*arrow.succeeds, *arrow.fails)):
            return True
        terms = [logic.negate(self._failed[each]) for each in arrow.succeeds]
        top = logic.all_of(terms + [self._failed[each] for each in arrow.fails])
        if top <= logic.TRUE or not (arrow.succeeds and arrow.fails):
            return top != logic.FALSE
        from mbsa.solvers.faulttree.diagram import build_diagram

        return bool(build_diagram(logic, [top], logic.events_below([top]), Settings()).roots[0])


def _function_logic(domain: Domain) -> tuple[Logic, dict[Element, int]]:
    """For each function in an outcome, the node that says that it has failed; events are parts."""
    logic, failed = function_logic(domain.project)
    used = {}
    for arrow in domain.arrows:
        for function in (*arrow.succeeds, *arrow.fails):
            if function in failed:
                used[function] = failed[function]
            else:
                message, fix = f"{function.name} is not a function", "apply «Function» to it, or name another"
                domain.project.diagnostics.add(rules.OUTCOME, arrow.transition.origin, message, fix)
    return logic, used
