"""The mean and the percentiles of Open-PSA results, over draws of the random deviates."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from mbsa.analysis import common_cause
from mbsa.analysis.logic import Logic
from mbsa.analysis.tree_to_logic import TreeEventKey
from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Settings
from mbsa.formats.openpsa.deviates import DrawnValues, deviates_in, name_of, quantiles
from mbsa.formats.openpsa.queries import TreeQuery, weight
from mbsa.formats.openpsa.reader import PhaseModel
from mbsa.formats.openpsa.sequences import Top
from mbsa.formats.openpsa.values import Numeric
from mbsa.solvers.faulttree.engine import Analysis
from mbsa.studies.tree_files.answers import Spread

SAMPLES = 20_000
_BYTES_PER_DRAW = 24
_TAIL_DRAWS = 60
"""What the sampler adds for each deviate with a long tail."""


class Sampler:
    """`functions` has the Boolean logic of each term."""

    def __init__(self, model: PhaseModel, functions: Mapping[Top, tuple[Logic, int]]) -> None:
        self._events, self._functions = model.events, functions
        self._groups = {group.name: group for group in model.tree.common_causes}
        self._shares: dict[str, Any] = {}

    def deviates(self, query: TreeQuery) -> list[Numeric]:
        used = [*self._events.tests] if query.kind != "gate" else []
        for term in query.terms:
            used += (factor for factors in term.products for factor in factors)
            for key in self._keys(term):
                used += [self._events.numbers[key.members[0]], *self._events.factors.get(key.group or "", ())]
        return deviates_in(self._events.values, used)

    def spreads(self, queries: Sequence[TreeQuery], settings: Settings) -> Iterator[Spread]:
        """Each query has a sample of its own, so its figures do not depend on what else is asked."""
        from mbsa.analysis.distributions import UncertainInput
        from mbsa.solvers.sampling.aiming import aimed_sample
        from mbsa.solvers.sampling.statistics import Judgement

        means, count = self._events.values, settings.samples or SAMPLES
        for query in queries:
            if query.kind != "gate" and deviates_in(means, self._events.tests):
                raise Undecided("an <if> of an event tree depends on one")
            deviates = {name_of(each): each for each in self.deviates(query)}
            arrays = len(deviates) + max(len(self._keys(term)) for term in query.terms)
            size = count + max(count // 2, _TAIL_DRAWS * len(deviates))
            if _BYTES_PER_DRAW * arrays * size > settings.memory_limit * 2**20:
                raise Undecided(f"the draws for {query.name} need more than --memory-limit allows")
            try:
                with np.errstate(all="ignore"):
                    inputs = [
                        UncertainInput(key, key, False, quantiles(means, each), None, [])
                        for key, each in deviates.items()
                    ]
                    analyses = [Analysis(*self._functions[term], settings) for term in query.terms]
                    values_for = partial(self._values, query, analyses, deviates)
                    sample, (values,) = aimed_sample(inputs, values_for, count, settings.seed)
            except (ValueError, ArithmeticError) as problem:
                raise Undecided(f"they cannot be drawn: {problem}") from None
            values = values if deviates else values[0]
            if not np.isfinite(values).all():
                raise Undecided(f"some draws give {query.name} no value")
            yield Spread(*sample.judge(Judgement(), values), sample.percentiles(values, 5, 50, 95), count)

    def _values(
        self,
        query: TreeQuery,
        analyses: list[Analysis],
        deviates: Mapping[str, Numeric],
        draws: Mapping[str, Any],
    ) -> Any:
        """One row, with a value for each draw."""
        drawn = DrawnValues(self._events.values, {each.xml: draws[key] for key, each in deviates.items()})
        self._shares.clear()
        total = sum(self._term(term, drawn, each) for term, each in zip(query.terms, analyses, strict=True))
        return np.broadcast_to(total, (1, max(map(len, draws.values()), default=1)))

    def _keys(self, term: Top) -> list[Any]:
        logic, node = self._functions[term]
        return logic.events_below([node])

    def _term(self, term: Top, drawn: DrawnValues, analysis: Analysis) -> Any:
        p = {
            key: self._share(key, drawn) * np.clip(drawn.of(*self._events.numbers[key.members[0]]), 0, 1)
            for key in analysis.events
        }
        return analysis.probability(p) * (np.maximum(weight(drawn, term.products), 0) if term.products else 1)

    def _share(self, key: TreeEventKey, drawn: DrawnValues) -> Any:
        """The part of its members' probability that falls on a common-cause event."""
        if key.group is None:
            return 1.0
        if key.group not in self._shares:
            group = self._groups[key.group]
            factors = np.broadcast_arrays(*(drawn.of(*each) for each in self._events.factors[key.group]))
            rows, model, size = np.column_stack(factors).clip(0, 1), group.model, len(group.members)
            if model in ("alpha", "phi") and len(rows) > 1:  # Separate draws do not sum to 1.
                rows /= rows.sum(axis=1, keepdims=True)
            by_draw = np.array([common_cause.shares(model, row, size) for row in rows.tolist()])
            self._shares[key.group] = by_draw.T if len(rows) > 1 else by_draw[0]
        return self._shares[key.group][len(key.members) - 1]
