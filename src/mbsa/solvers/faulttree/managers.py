"""The two libraries that build decision diagrams, behind one interface. Both give the same diagram for an order.

CUDD is used where it is installed. oxidd has wheels for every system, but it does not sift, and it cannot be
stopped within an operation.
"""

from __future__ import annotations

import math
import os
import time
from collections.abc import Hashable, Sequence
from typing import Any, Protocol

from mbsa.solvers.faulttree import cudd
from mbsa.solvers.faulttree.budget import Budget

# oxidd hands out nodes, and counts them, in blocks of half this size.
_SLACK = 2**17
_PAUSE = 0.002


class Functions(Protocol):
    """Makes Boolean functions, which have `~`, `&`, `|`, `ite` and `node_level`. MemoryError means no room."""

    def constant(self, value: bool) -> Any: ...

    def variable(self, number: int) -> Any: ...

    def check(self) -> None:
        """Raise if the budget is spent."""

    def size(self, functions: Sequence[Any]) -> int: ...

    def levels(self) -> list[int]:
        """The level of each variable."""

    def handle(self, function: Any) -> Hashable:
        """What `parts` takes. It is valid for as long as the function is."""

    def parts(self, node: Any) -> tuple[int, Any, Any]:
        """A node's variable, high branch and low branch."""


class Families(Protocol):
    """Makes families of sets, as zero-suppressed diagrams. MemoryError means no room."""

    terminals: tuple[Any, Any]
    """The family with no set, and that with only the empty set."""

    def minimal(self, level: int, high: Any, low: Any) -> Any:
        """The sets of `low`, and those of `high` that are not among them, each with this level's variable."""

    def parts(self, node: Any) -> tuple[int, Any, Any]: ...


def can_sift() -> bool:
    return cudd.library() is not None


def functions(levels: int, nodes: int, budget: Budget, steps: float = math.inf) -> Functions:
    """Only CUDD counts `steps`."""
    if can_sift():
        return cudd.CuddFunctions(levels, nodes, budget, steps)
    return _OxiddFunctions(levels, nodes, budget, collect=steps == math.inf or nodes >= budget.most_nodes)


def families(levels: int, nodes: int, budget: Budget) -> Families:
    return (cudd.CuddFamilies if can_sift() else _OxiddFamilies)(levels, nodes, budget)


class _Oxidd:
    def __init__(self, kind: Any, capacity: int, nodes: int) -> None:
        # Each manager has a worker thread, which gets no work here but would reserve a stack of 1 GiB.
        os.environ.setdefault("OXIDD_STACK_SIZE", str(8 * 2**20))
        self._manager = kind(capacity, nodes // 4, 1)
        self._start = time.monotonic()

    def __del__(self) -> None:
        """A manager is never freed if it is dropped while its collector thread is starting or at work."""
        if not hasattr(self, "_start"):
            return
        time.sleep(max(0.0, self._start + _PAUSE - time.monotonic()))
        # A collection of our own does not start, and is not counted, while one of that thread is going on.
        while count := self._manager.gc_count():
            self._manager.gc()
            time.sleep(_PAUSE)
            if self._manager.gc_count() > count:
                break

    def parts(self, node: Any) -> tuple[int, Any, Any]:
        return node.node_level(), *node.cofactors()


class _OxiddFunctions(_Oxidd):
    """oxidd collects garbage in the background, at no fixed time. Without `collect`, garbage counts as used."""

    def __init__(self, levels: int, nodes: int, budget: Budget, collect: bool) -> None:
        from oxidd.bdd import BDDManager

        super().__init__(BDDManager, nodes if collect else 2 * nodes + _SLACK, nodes)
        self._manager.add_vars(levels)
        self._nodes, self._budget, self._collect = nodes, budget, collect

    def constant(self, value: bool) -> Any:
        return self._manager.true() if value else self._manager.false()

    def variable(self, number: int) -> Any:
        return self._manager.var(number)

    def check(self) -> None:
        self._budget.check()
        if not self._collect and (
            self._manager.approx_num_inner_nodes() > self._nodes or self._manager.gc_count()
        ):
            raise MemoryError

    def size(self, functions: Sequence[Any]) -> int:
        return sum(function.node_count() for function in functions)

    def levels(self) -> list[int]:
        return list(range(self._manager.num_vars()))

    def handle(self, function: Any) -> Hashable:
        return function


class _OxiddFamilies(_Oxidd):
    def __init__(self, levels: int, nodes: int, budget: Budget) -> None:
        from oxidd.zbdd import ZBDDManager

        # oxidd aborts if it has no room for the chain of nodes that it makes for the variables.
        super().__init__(ZBDDManager, max(nodes, 4 * levels), nodes)
        self._variables = [self._manager.singleton(level) for level in self._manager.add_vars(levels)]
        self.terminals = self._manager.empty(), self._manager.base()

    def minimal(self, level: int, high: Any, low: Any) -> Any:
        return self._variables[level].make_node(high - low, low)
