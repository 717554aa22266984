"""The answers for an Open-PSA model: sums over initiating events and phases, substitutions, and uncertainty."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from mbsa.analysis.logic import Logic
from mbsa.analysis.tree_to_logic import TreeEventKey, TreeLogic, to_logic
from mbsa.core.diagnostics import Diagnostic, Undecided, listed
from mbsa.formats.openpsa import rules
from mbsa.formats.openpsa.queries import TreeQuery
from mbsa.formats.openpsa.reader import OpenPsaModel, PhaseModel
from mbsa.formats.openpsa.sequences import Top
from mbsa.formats.openpsa.substitutions import substituted
from mbsa.formats.openpsa.values import DEVIATES
from mbsa.solvers.faulttree.engine import Analysis
from mbsa.solvers.faulttree.quantify import TopResult
from mbsa.studies.tree_files.answers import TreeAnswer, TreeReport, TreeSolver, summed

_MOST_SUBSTITUTED = 20_000
_NOTABLY_HIGHER = 1.1


def solve_openpsa(
    model: OpenPsaModel, names: Sequence[str], solver: TreeSolver, *, sample: bool = True
) -> TreeReport:
    """`names` select what to solve. Without `sample`, deviates only count as their means."""
    studies = [_PhaseStudy(phase, phase.select(names), solver) for phase in model.phases]
    is_timed = any(phase.events.values.uses_mission_time for phase in model.phases)
    report = TreeReport([], list(model.warnings), is_timed)
    by_alignment: dict[str, list[_PhaseStudy]] = {}
    for study in studies:
        by_alignment.setdefault(study.model.phase.alignment, []).append(study)
        if study.model.events.index.contains(*DEVIATES):
            report.warnings += study.add_uncertainty(sample)
    for alignment, own in by_alignment.items():
        report.answers += (answer for study in own for answer in study.answers)
        # A mean over phases would count each event for only a part of the mission, and so understate the risk.
        if len(own) > 1 and not is_timed:
            report.answers += _means(alignment, own, solver.listed)
    if is_timed and len(studies) > 1:
        report.notes.append("Each phase is solved on its own, for its fraction of the mission time.")
    if not names and (left_out := model.phases[0].gates_left_out()):
        report.notes.append(f"In no sequence, and solved only with --gate: {listed(left_out)}")
    report.warnings = list(dict.fromkeys(report.warnings))
    return report


def _means(alignment: str, studies: list[_PhaseStudy], listed_cut_sets: int | None) -> Iterator[TreeAnswer]:
    """Over the phases, by their fractions of the time. A sequence that a phase never reaches counts as 0 there."""
    terms: dict[tuple[str, str, str | None], list[tuple[str, float, TopResult]]] = {}
    for study in studies:
        phase = study.model.phase
        for query, answer in zip(study.queries, study.answers, strict=True):
            terms.setdefault((query.name, query.kind, answer.unit), []).append(
                (phase.name, phase.fraction, answer.result)
            )
    for (name, kind, unit), own in terms.items():
        total = summed(f"{alignment}/{name}", own, listed_cut_sets)
        total.importance = {}  # A phase may give an event another probability.
        yield TreeAnswer(total, kind, unit, alignment)


class _PhaseStudy:
    def __init__(self, model: PhaseModel, queries: list[TreeQuery], solver: TreeSolver) -> None:
        self.model, self.queries = model, queries
        self._solver = solver
        self._functions: dict[Top, tuple[Logic, int]] = {}
        terms = [term for query in queries for term in query.terms]
        self._blank = {term for term in terms if self._lacks_numbers(term)}
        plain = [] if self._has_exchanges else [term for term in terms if term not in self._blank]
        self._results = dict(zip(plain, solver.solve(model.tree, plain) if plain else [], strict=True))
        self.answers = [self._answer(query) for query in queries]

    def add_uncertainty(self, sample: bool) -> Iterator[Diagnostic]:
        """Warns where the value at the means could be mistaken for the mean value."""
        from mbsa.studies.tree_files.sampling import Sampler

        solved = [
            (query, answer)
            for query, answer in zip(self.queries, self.answers, strict=True)
            if answer.result.probability is not None
        ]
        sampler = Sampler(
            self.model, {term: self._function(term) for query, _ in solved for term in query.terms}
        )
        uncertain = [(query, answer) for query, answer in solved if sampler.deviates(query)]
        try:
            if uncertain and not sample:
                raise Undecided("--no-sampling is given")
            spreads = sampler.spreads([query for query, _ in uncertain], self._solver.settings)
            for (_, answer), spread in zip(uncertain, spreads, strict=True):
                answer.spread = spread
        except Undecided as problem:
            message = f"deviates count as their means, which can understate the mean risk, since {problem}"
            yield rules.MEANS.at(
                self.model.tree.origin, message, "sample them, if need be for one --gate at a time"
            )
        if higher := [
            answer.result.name
            for _, answer in uncertain
            if answer.spread and answer.spread.lower > _NOTABLY_HIGHER * (answer.result.probability or 0)
        ]:
            message = f"the mean is well above the value at the deviates' means, for {listed(higher)}"
            yield rules.MEANS.at(self.model.tree.origin, message, "judge by the mean of the samples")

    @cached_property
    def _compiled(self) -> TreeLogic:
        return to_logic(self.model.tree)

    @cached_property
    def _probabilities(self) -> dict[TreeEventKey, float]:
        return self._compiled.probabilities()

    @cached_property
    def _has_exchanges(self) -> bool:
        return any(each.source for each in self.model.substitutions)

    def _answer(self, query: TreeQuery) -> TreeAnswer:
        phase = self.model.phase
        units: list[str | None] = list(query.units - {""}) or [""]
        name = f"{phase.alignment}/{phase.name}/{query.name}" if phase.alignment else query.name
        terms = [
            (term.initiator, 1.0, self._results.get(term) or self._special(term)) for term in query.terms
        ]
        result = terms[0][2] if len(terms) == 1 else summed(name, terms, self._solver.listed)
        if len(units) > 1 or {None, ""} <= query.units:
            reason = (
                "its initiating events do not all have a frequency in the same unit, so they cannot be added"
            )
            result, units = TopResult(name, True, reason=reason), [None]
        result.name = name
        answer = TreeAnswer(result, query.kind, units[0], phase.alignment, phase.name)
        if self._has_exchanges:
            answer.note = "the value is that of the minimal cut sets after the substitutions"
        return answer

    def _lacks_numbers(self, term: Top) -> bool:
        blank = self.model.events.without_number
        if not blank:
            return False
        keys: Any = self._compiled.logic.events_below([self._compiled.nodes[term.event]])
        targets = (each.target for each in self.model.substitutions if each.source)
        return not {*targets, *(key.members[0] for key in keys)}.isdisjoint(blank)

    def _special(self, term: Top) -> TopResult:
        """A term that lacks numbers, or whose cut sets are changed by substitutions."""
        try:
            logic, node = self._function(term)
        except Undecided as problem:
            return TopResult(term.name, term.is_sequence, reason=str(problem))
        if term not in self._blank:
            return self._solver.solve_logic(
                logic, node, term.name, lambda key: (key.name, self._probabilities[key]), term.factor
            )
        if self._solver.listed is None:
            return TopResult(term.name, term.is_sequence, reason="not all of its events have a probability")
        # With equal probabilities, the likeliest cut sets are the shortest.
        found = self._solver.solve_logic(logic, node, term.name, lambda key: (key.name, 0.5))
        result = TopResult(term.name, term.is_sequence, reason=found.reason)
        result.cut_set_count, result.cut_sets_by_order = found.cut_set_count, found.cut_sets_by_order
        result.cut_sets = [replace(each, probability=math.nan) for each in found.cut_sets]
        keys: Any = logic.events_below([node])
        blank = set(self.model.events.without_number)
        if len(missing := [key.name for key in keys if key.members[0] in blank]) < len(keys):
            result.reason = f"some of its events have a probability, but not {listed(missing)}"
        return result

    def _function(self, term: Top) -> tuple[Logic, int]:
        """The term as Boolean logic. With substitutions that have a source, it is the OR of its changed cut sets."""
        if term not in self._functions:
            logic, nodes = self._compiled.logic, self._compiled.nodes
            node = nodes[term.event]
            if self._has_exchanges:
                analysis = Analysis(logic, node, self._solver.settings)
                if (count := analysis.cut_set_count()) > _MOST_SUBSTITUTED:
                    raise Undecided(
                        f"substitutions with a source take at most {_MOST_SUBSTITUTED:,} cut sets"
                    )
                products = []
                for cut_set in analysis.top_cut_sets(dict.fromkeys(analysis.events, 0.5), count):
                    events = {key if key.group else key.members[0] for key in cut_set.events}
                    changed = substituted(events, self.model.substitutions)
                    products.append(
                        logic.all_of(
                            sorted(nodes[each] if each in nodes else logic.event(each) for each in changed)
                        )
                    )
                node = logic.any_of(products)
            self._functions[term] = logic, node
        return self._functions[term]
