"""A requirement as the profile readers hand it to the solvers: its limit, and the queries behind its value."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from mbsa.analysis.metamodel import Query
from mbsa.core.diagnostics import Rule
from mbsa.core.results import Claim


@dataclass(frozen=True)
class WeightedQueries:
    """A weight on the worst of some queries."""

    queries: tuple[Query, ...]
    weight: float = 1.0
    name: str = ""


Terms = tuple[WeightedQueries, ...]


@dataclass(frozen=True)
class Omission:
    """Something that the model says and a requirement's queries leave out. A pass is solved again with it."""

    what: str
    """Completes "with ...", as in "with the health dependencies"."""
    fix: str
    restored: Callable[[Query], Query] = lambda query: query
    """The query that does not leave it out."""
    warning: Rule | None = None
    """With a rule, an overturned pass stands and gets this warning. Without, it becomes undecided."""


@dataclass(frozen=True)
class CaseQueries:
    """One part in one window. Its value is the sum of its terms."""

    part: str
    window: str
    terms: Terms
    hopeful: Terms | None = None
    """Where the logic is only an upper bound: the terms of a lower one, in each of which the best query counts."""

    @classmethod
    def of(cls, part: str, window: str, query: Query) -> CaseQueries:
        return cls(part, window, (WeightedQueries((query,)),))

    @property
    def queries(self) -> list[Query]:
        return [query for term in self.terms for query in term.queries]


@dataclass
class QuantifiedRequirement:
    claim: Claim
    cases: list[CaseQueries]
    assumptions: tuple[str, ...] = ()
    omissions: list[Omission] = field(default_factory=list)
    obstacles: list[str] = field(default_factory=list)
    """Reasons, found while reading, why no verdict can be given."""
    cannot_fail: Rule | None = None
    """The warning for a case whose risk is exactly 0."""
    has_curve: bool = False
    """Whether each case also gets its value against mission time, up to the end of its window."""

    @property
    def queries(self) -> list[Query]:
        return [query for case in self.cases for query in case.queries]

    def restoring(self, omission: Omission) -> QuantifiedRequirement:
        """The same requirement with what is omitted. Only its upper bound means anything."""

        def restored(terms: Terms) -> Terms:
            return tuple(replace(term, queries=tuple(map(omission.restored, term.queries))) for term in terms)

        cases = [CaseQueries(case.part, case.window, restored(case.terms)) for case in self.cases]
        return QuantifiedRequirement(self.claim, cases, obstacles=self.obstacles)
