"""The fault-tree engine: exact results from binary decision diagrams, and bounds where those are too large.

Events are independent. For one top event, with probabilities by key, use `Analysis`. For several roots:

    shared = SharedDiagram(logic, roots, settings, group=part_of_key, deadline=deadline, max_nodes=10**6)
    shared.events                        # the keys, in the order of the rows of p and q
    shared.probabilities(p, q)           # by (root, column); p has the shape (event,) or (event, column)
    shared.complements(p, q)             # the same for "the root is false"
    shared.derivatives(p, q, root=0)     # by (event, column), from one backward pass
    shared.cut_sets(0)                   # .count(), .by_order(), .likeliest(p_by_key, k), .up_to(order)
    for bounds in shared.bounds(p, q):   # .lower and .upper by root, ever tighter; p has the shape (event,)
        if bounds.within(0.01): break

`q` is 1 - p. It may be left out; give it where p is so near 1 that the subtraction would lose digits.
A root is named by its place in `roots`. Events to which `group` gives the same value stay next to each other
in the diagram, in the order in which they were added to the logic.

The diagram is built at the first exact question, and kept. A question that goes past the deadline,
`max_nodes` or the memory limit raises `Undecided`. Without `deadline`, each question has the whole time limit
of `settings`. `bounds` needs no exact diagram and never raises: it yields at least once, and ends when the
bounds meet or its budget is spent. So keep some time for it, or set `max_nodes` to make the exact way give up early.

A minimal cut set is a minimal set of events that makes a root true while no other event occurs.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mbsa.analysis.logic import Logic
from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Deadline, Settings
from mbsa.solvers.faulttree.budget import Budget
from mbsa.solvers.faulttree.cut_sets import CutSet, CutSets, confirmed, minimal_cut_sets
from mbsa.solvers.faulttree.diagram import Compiled
from mbsa.solvers.faulttree.importance import Importance, importances
from mbsa.solvers.faulttree.modules import split
from mbsa.solvers.faulttree.ordering import parts_of, spans_of
from mbsa.solvers.faulttree.probability import FALSE, TRUE, DiagramPass, derivatives
from mbsa.solvers.faulttree.race import compile_parts
from mbsa.solvers.faulttree.simplify import simplify
from mbsa.solvers.faulttree.truncation import FIRST_THRESHOLD, Bounds, Truncated, tightening

_CLOSE_ENOUGH = 1e-3


class SharedDiagram:
    """One decision diagram for several roots of a logic."""

    def __init__(
        self,
        logic: Logic,
        roots: Sequence[int],
        settings: Settings,
        *,
        group: Callable[[Any], Hashable] | None = None,
        deadline: Deadline | None = None,
        max_nodes: int | None = None,
    ) -> None:
        self.events: list[Any] = logic.events_below(roots)
        self._rows = {key: row for row, key in enumerate(self.events)}
        self._settings, self._deadline, self._max_nodes = settings, deadline, max_nodes
        self._logic, self._roots = simplify(logic, roots)
        self._modular = split(self._logic, self._roots)
        self._parts = parts_of(self._modular, self.events, group)
        self._cut_sets: dict[int, Compiled] = {}

    @property
    def size(self) -> int:
        """The number of nodes of the exact diagram."""
        return len(self._compiled.diagram.level)

    def probabilities(self, p: ArrayLike, q: ArrayLike | None = None) -> NDArray:
        return self._outcome(p, q, TRUE)

    def complements(self, p: ArrayLike, q: ArrayLike | None = None) -> NDArray:
        return self._outcome(p, q, FALSE)

    def derivatives(self, p: ArrayLike, q: ArrayLike | None = None, root: int | Sequence[int] = 0) -> NDArray:
        """Of a root's probability, or of the sum of several, by each event's: Birnbaum's importance."""
        weights = np.bincount(np.atleast_1d(root), minlength=len(self._modular.tops)).astype(float)
        return derivatives(self._compiled, self._rows, self._chances(p, q), weights).reshape(np.shape(p))

    def importance(self, p: ArrayLike, root: int = 0) -> dict[Any, Importance]:
        """For each of `events`; `p` has one value for each."""
        return importances(self._compiled.only(root), self._rows, self._chances(p, None))

    def cut_sets(self, root: int = 0) -> CutSets:
        if root not in self._cut_sets:
            compiled = self._compiled.only(root)
            self._cut_sets = {root: minimal_cut_sets(compiled, not self._modular.negated, self._budget())}
        return CutSets(self._cut_sets[root], self._rows, self._budget())

    def bounds(
        self, p: ArrayLike, q: ArrayLike | None = None, deadline: Deadline | None = None
    ) -> Iterator[Bounds]:
        """`deadline` replaces that of the exact questions."""
        yield Bounds(np.zeros(len(self._modular.tops)), np.ones(len(self._modular.tops)))
        for bounds, _ in self._tightening(p, q, Budget(self._settings, deadline or self._deadline)):
            yield bounds

    def compiles(self, max_nodes: int, deadline: Deadline) -> bool:
        """Whether the exact diagram can be built within these limits. If so, it is kept."""
        with suppress(Undecided):
            if "_compiled" not in vars(self):
                self._compiled = compile_parts(self._parts, Budget(self._settings, deadline, max_nodes))
        return "_compiled" in vars(self)

    def truncations(
        self, p: ArrayLike, q: ArrayLike, deadline: Deadline, after: Truncation | None = None
    ) -> Iterator[Truncation]:
        """For a single root: ever larger truncated diagrams, going on `after` an earlier one."""
        budget = Budget(self._settings, deadline)
        for _, truncated in self._tightening(p, q, budget, after.threshold if after else FIRST_THRESHOLD):
            yield Truncation(truncated, self)

    def estimate(self, p: ArrayLike, cut_sets: int, seconds: float) -> tuple[Bounds, list[CutSet]]:
        """For a single root, without its exact diagram: bounds, and the likeliest minimal cut sets that were found."""
        bounds, found = Bounds(np.zeros(1), np.ones(1)), []
        by_key = dict(zip(self.events, np.asarray(p).tolist(), strict=True))
        for bounds, truncated in self._tightening(p, None, Budget(self._settings, Deadline(seconds))):
            with suppress(Undecided):
                if cut_sets:
                    budget = Budget(self._settings, Deadline(seconds))
                    compiled = Compiled(truncated.diagram(budget), truncated.order, spans_of(self._parts))
                    sets = CutSets(minimal_cut_sets(compiled, False, budget), self._rows, budget)
                    found += sets.likeliest(by_key, 2 * cut_sets)
            del truncated
            if bounds.within(_CLOSE_ENOUGH):
                break
        return bounds, confirmed(found, self._logic, self._roots[0], by_key)[:cut_sets]

    def _tightening(
        self, p: ArrayLike, q: ArrayLike | None, budget: Budget, threshold: float = FIRST_THRESHOLD
    ) -> Iterator[tuple[Bounds, Truncated]]:
        works, fails = (each.reshape(len(self.events)).tolist() for each in self._chances(p, q))
        chances = dict(zip(self.events, zip(works, fails, strict=True), strict=True))
        order = [key for part in self._parts for key in part.best_guess]
        return tightening(self._modular, order, chances, budget, threshold)

    def _outcome(self, p: ArrayLike, q: ArrayLike | None, outcome: int) -> NDArray:
        sweep, chances = self._sweep, self._chances(p, q)
        values = sweep.tops(chances, outcome, self._budget().deadline.check)
        return values.reshape(len(values), *np.shape(p)[1:])

    def _chances(self, p: ArrayLike, q: ArrayLike | None) -> list[NDArray]:
        fails = np.asarray(p, dtype=float)
        works = 1 - fails if q is None else np.asarray(q, dtype=float)
        if len(fails) != len(self.events) or works.shape != fails.shape:
            raise ValueError(f"p and q need the same shape, with a row for each of {len(self.events)} events")
        return [each.reshape(len(fails), int(np.prod(fails.shape[1:]))) for each in (works, fails)]

    def _budget(self) -> Budget:
        return Budget(self._settings, self._deadline, self._max_nodes)

    @cached_property
    def _compiled(self) -> Compiled:
        return compile_parts(self._parts, self._budget())

    @cached_property
    def _sweep(self) -> DiagramPass:
        return DiagramPass(self._compiled, self._rows)


class Truncation:
    """A truncated diagram of one root. `error` bounds the chance that it differs from the true one."""

    def __init__(self, truncated: Truncated, shared: SharedDiagram) -> None:
        self._truncated, self._shared = truncated, shared
        (self.value,), (self.error,) = truncated.values().tolist(), truncated.errors().tolist()
        self.steps, self.threshold = truncated.steps, truncated.next_threshold

    def probabilities(self, p: ArrayLike, q: ArrayLike) -> NDArray:
        """Of the truncated function, for other probabilities than it was built for."""
        return self._sweep.tops(self._shared._chances(p, q), TRUE, lambda: None).reshape(np.shape(p)[1:])

    @cached_property
    def _sweep(self) -> DiagramPass:
        shared, truncated = self._shared, vars(self).pop("_truncated")
        diagram = truncated.diagram(Budget(shared._settings))
        return DiagramPass(Compiled(diagram, truncated.order, spans_of(shared._parts)), shared._rows)


class Analysis:
    """The exact analysis of one top event. `p` maps the keys of events to their probabilities."""

    def __init__(self, logic: Logic, top: int, settings: Settings) -> None:
        self._shared = SharedDiagram(logic, [top], settings)
        self.events = self._shared.events

    def probability(self, p: Mapping[Any, Any]) -> Any:
        """A float, or an array if `p` has arrays."""
        return self._outcome(self._shared.probabilities, p)

    def complement(self, p: Mapping[Any, Any]) -> Any:
        """The probability that the top event does not occur, exact even where that is tiny."""
        return self._outcome(self._shared.complements, p)

    def importance(self, p: Mapping[Any, float]) -> dict[Any, Importance]:
        return self._shared.importance([p[key] for key in self.events])

    def compiles(self, max_nodes: int, deadline: Deadline) -> bool:
        return self._shared.compiles(max_nodes, deadline)

    def cut_sets(self) -> CutSets:
        return self._shared.cut_sets()

    def cut_set_count(self) -> int:
        return self._shared.cut_sets().count()

    def cut_sets_by_order(self) -> dict[int, int]:
        return self._shared.cut_sets().by_order()

    def top_cut_sets(self, p: Mapping[Any, float], n: int) -> list[CutSet]:
        return self._shared.cut_sets().likeliest(p, n)

    def single_points(self) -> list[Any]:
        """The events that are a minimal cut set alone."""
        slopes = self._shared.derivatives(np.zeros(len(self.events)))
        return [key for key, slope in zip(self.events, slopes, strict=True) if slope > 0]

    def _outcome(self, evaluate: Callable[[NDArray], NDArray], p: Mapping[Any, Any]) -> Any:
        # A constant function has no events, but its callers still expect one value for each sample.
        shape = np.broadcast_shapes(*{np.shape(value) for value in p.values()})
        rows = np.empty((len(self.events), *shape))
        for row, key in enumerate(self.events):
            rows[row] = p[key]
        return evaluate(rows)[0] if shape else float(evaluate(rows)[0])
