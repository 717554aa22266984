"""The figures of `mbsa fta` for each top event."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from threading import Event
from typing import Any

from mbsa.analysis.fault_tree import FaultTree
from mbsa.analysis.logic import Logic
from mbsa.analysis.tree_to_logic import to_logic
from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Settings
from mbsa.formats.openpsa.sequences import Top
from mbsa.solvers.faulttree.cut_sets import CutSet
from mbsa.solvers.faulttree.engine import SharedDiagram
from mbsa.solvers.faulttree.importance import Importance
from mbsa.solvers.faulttree.simplify import folded

# Python neither writes nor reads whole numbers that are much longer.
_MOST_DIGITS = 4000
_TOPS_AT_ONCE = 64
_MOST_SHARED_NODES = 2**17
_LEAST_SECONDS = 1.0


@dataclass
class TopResult:
    """What the budget did not cover stays None or empty, and `reason` says why."""

    name: str
    is_sequence: bool
    probability: float | None = None
    cut_set_count: int | None = None
    cut_sets_by_order: dict[int, int] = field(default_factory=dict)
    cut_sets: list[CutSet] = field(default_factory=list)
    """Their events are names."""
    importance: dict[str, Importance] = field(default_factory=dict)
    reason: str = ""
    bounds: tuple[float, float] | None = None
    """The least and the greatest that the probability can be, where it has no single known value."""

    def to_dict(self) -> dict[str, Any]:
        orders = range(1, max(self.cut_sets_by_order, default=0) + 1)
        return {
            "name": self.name,
            "kind": "sequence" if self.is_sequence else "gate",
            "probability": self.probability,
            "cut_set_count": self.cut_set_count,
            "cut_sets_by_order": [self.cut_sets_by_order.get(order, 0) for order in orders],
            "cut_sets": [{"events": each.events, "probability": each.probability} for each in self.cut_sets],
            "importance": [
                {"event": name, **each.to_dict(), "cut_set_share": each.cut_set_share}
                for name, each in self.importance.items()
            ],
            "reason": self.reason,
            **({"lower": self.bounds[0], "upper": self.bounds[1]} if self.bounds else {}),
        }


def quantify(
    tree: FaultTree,
    tops: Sequence[Top],
    settings: Settings,
    cut_sets: int | None = 10,
    interrupted: Event | None = None,
) -> list[TopResult]:
    """`cut_sets` is how many to list; None asks for probabilities alone.

    With `interrupted`, Ctrl-C sets that flag and ends the work, and what is finished is returned.
    """
    results = [TopResult(top.name, top.is_sequence) for top in tops]
    compiled = to_logic(tree)
    p = compiled.probabilities()
    jobs = [
        _TopJob(compiled.nodes[top.event], top.factor, each) for top, each in zip(tops, results, strict=True)
    ]
    batches = (jobs[start : start + _TOPS_AT_ONCE] for start in range(0, len(jobs), _TOPS_AT_ONCE))
    try:
        if not (interrupted and interrupted.is_set()):
            for batch in batches:
                _Batch(compiled.logic, p, batch, settings, cut_sets).solve()
    except KeyboardInterrupt:
        if interrupted is None:
            raise
        interrupted.set()
    for job in jobs:
        if not job.is_done:
            job.result.reason = job.result.reason or "the run was interrupted"
    return results


@dataclass
class _TopJob:
    node: int
    factor: float
    result: TopResult
    is_done: bool = False


class _Batch:
    """Tops that share one diagram if that is small, and otherwise have one each, of which only one is kept at a time."""

    def __init__(
        self,
        logic: Logic,
        p: Mapping[Any, float],
        jobs: list[_TopJob],
        settings: Settings,
        listed: int | None,
    ) -> None:
        self._logic, self._p, self._jobs, self._settings, self._listed = logic, p, jobs, settings, listed

    def solve(self) -> None:
        """Events that are certain or impossible are constants to the probability, but count in cut sets."""
        nodes = [job.node for job in self._jobs]
        constants = {
            key: bool(self._p[key]) for key in self._logic.events_below(nodes) if self._p[key] in (0, 1)
        }
        whole = [self._probability] if self._listed is None else [self._probability, self._details]
        if constants:
            self._run(self._jobs, *folded(self._logic, nodes, constants), [whole.pop(0)])
        if whole and (jobs := [job for job in self._jobs if not job.result.reason]):
            self._run(jobs, self._logic, [job.node for job in jobs], whole)

    def _run(self, jobs: list[_TopJob], logic: Logic, roots: list[int], steps: Sequence[_Step]) -> None:
        shared = self._shared(logic, roots) if len(roots) > 1 else None
        diagram: SharedDiagram | None
        for place, (job, root) in enumerate(zip(jobs, roots, strict=True)):
            try:
                diagram = shared or SharedDiagram(logic, [root], self._settings)
                for step in steps:
                    step(job, diagram, place if shared else 0)
            except Undecided as problem:
                job.result.reason = str(problem)
            except MemoryError:
                job.result.reason = "the system has no more memory; lower --memory-limit"
            diagram = None
            if job.result.reason:
                self._estimate(job)

    def _shared(self, logic: Logic, roots: list[int]) -> SharedDiagram | None:
        shared = SharedDiagram(logic, roots, self._settings, max_nodes=_MOST_SHARED_NODES)
        with suppress(Undecided, MemoryError):
            return shared if shared.size else None
        return None

    def _probability(self, job: _TopJob, diagram: SharedDiagram, root: int) -> None:
        job.result.probability = job.factor * float(diagram.probabilities(self._chances(diagram))[root])
        job.is_done = self._listed is None

    def _details(self, job: _TopJob, diagram: SharedDiagram, root: int) -> None:
        result, found = job.result, diagram.importance(self._chances(diagram), root)
        own = {key: found[key] for key in self._logic.events_below([job.node])}
        result.importance = _named(own, job.factor)
        sets = diagram.cut_sets(root)
        shares = sets.shares(self._p)
        own = {
            key: replace(each, carried=each.top * shares[key] if each.top else 0) for key, each in own.items()
        }
        result.importance = _named(own, job.factor)
        self._list(job, sets.likeliest(self._p, self._listed or 0))
        if (count := sets.count()) >= 10**_MOST_DIGITS:
            raise Undecided(f"the number of minimal cut sets has more than {_MOST_DIGITS:,} digits")
        result.cut_set_count = count
        result.cut_sets_by_order = sets.by_order()
        job.is_done = True

    def _estimate(self, job: _TopJob) -> None:
        """What can be had without the exact diagram, in a part of the time limit."""
        result = job.result
        if result.probability is None or (self._listed and not result.cut_sets):
            diagram = SharedDiagram(self._logic, [job.node], self._settings)
            seconds = max(_LEAST_SECONDS, self._settings.time_limit / 4)
            bounds, cut_sets = diagram.estimate(self._chances(diagram), self._listed or 0, seconds)
            if result.probability is None:
                result.bounds = job.factor * float(bounds.lower[0]), job.factor * float(bounds.upper[0])
            self._list(job, cut_sets)
        job.is_done = True

    def _chances(self, diagram: SharedDiagram) -> list[float]:
        return [self._p[key] for key in diagram.events]

    def _list(self, job: _TopJob, cut_sets: list[CutSet]) -> None:
        job.result.cut_sets = [
            CutSet(tuple(key.name for key in each.events), job.factor * each.probability) for each in cut_sets
        ]


_Step = Callable[[_TopJob, SharedDiagram, int], None]


def _named(importance: Mapping[Any, Importance], factor: float) -> dict[str, Importance]:
    scaled = ((key.name, each.scaled(factor)) for key, each in importance.items())
    return dict(sorted(scaled, key=most_critical_first))


def most_critical_first(entry: tuple[str, Importance]) -> tuple[float, str]:
    name, found = entry
    return -float(f"{found.birnbaum * found.probability:.10g}"), name
