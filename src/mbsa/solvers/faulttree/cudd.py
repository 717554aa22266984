"""Decision diagrams on CUDD, which can reorder variables, and can be stopped within an operation.

CUDD comes inside the package `dd`, on Linux only. Its C interface is called directly, because the Python classes
of `dd` offer no limit on work or nodes. A node is an address, whose lowest bit negates it.
"""

from __future__ import annotations

import ctypes
import math
import weakref
from collections.abc import Iterable, Sequence
from ctypes import c_double, c_int, c_size_t, c_uint, c_void_p
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsa.solvers.faulttree.budget import Budget

_SIFT, _FIXED_GROUP = 4, 4
_StopTest = ctypes.CFUNCTYPE(c_int, c_void_p)
# The type of the result, then those of the arguments.
_FUNCTIONS: dict[str, tuple[Any, ...]] = {
    "Cudd_Init": (c_void_p, c_uint, c_uint, c_uint, c_uint, c_size_t),
    "Cudd_Quit": (None, c_void_p),
    "Cudd_InstallOutOfMemoryHandler": (c_void_p, c_void_p),
    "Cudd_RegisterOutOfMemoryCallback": (c_void_p, c_void_p, c_void_p),
    "Cudd_OutOfMemSilent": (None, c_size_t),
    "Cudd_RegisterTerminationCallback": (None, c_void_p, _StopTest, c_void_p),
    "Cudd_AutodynEnable": (None, c_void_p, c_int),
    "Cudd_MakeTreeNode": (c_void_p, c_void_p, c_uint, c_uint, c_uint),
    "Cudd_SetMaxCacheHard": (None, c_void_p, c_uint),
    "Cudd_SetMaxGrowth": (None, c_void_p, c_double),
    "Cudd_SetMaxLive": (None, c_void_p, c_uint),
    "Cudd_SetMinHit": (None, c_void_p, c_uint),
    "Cudd_SetLooseUpTo": (None, c_void_p, c_uint),
    "Cudd_ReadCacheLookUps": (c_double, c_void_p),
    "Cudd_ReadKeys": (c_uint, c_void_p),
    "Cudd_ReadReorderings": (c_uint, c_void_p),
    "Cudd_ReadOne": (c_void_p, c_void_p),
    "Cudd_ReadZero": (c_void_p, c_void_p),
    "Cudd_ReadPerm": (c_int, c_void_p, c_int),
    "Cudd_SharingSize": (c_int, c_void_p, c_int),
    "Cudd_Ref": (None, c_void_p),
    "Cudd_IterDerefBdd": (None, c_void_p, c_void_p),
    "Cudd_NodeReadIndex": (c_uint, c_void_p),
    "Cudd_T": (c_void_p, c_void_p),
    "Cudd_E": (c_void_p, c_void_p),
    "Cudd_bddIthVar": (c_void_p, c_void_p, c_int),
    "Cudd_bddIte": (c_void_p, c_void_p, c_void_p, c_void_p, c_void_p),
    "Cudd_bddAnd": (c_void_p, c_void_p, c_void_p, c_void_p),
    "Cudd_bddOr": (c_void_p, c_void_p, c_void_p, c_void_p),
    "Cudd_zddDiff": (c_void_p, c_void_p, c_void_p, c_void_p),
    "cuddZddGetNode": (c_void_p, c_void_p, c_int, c_void_p, c_void_p),
}
# Only these can take long, so only they let other threads run. Handing over costs more than any other call.
_LONG = ("Cudd_bddIte", "Cudd_bddAnd", "Cudd_bddOr", "Cudd_zddDiff")
# A larger cache of results misses the caches of the processor too often to pay.
_MOST_CACHED = 2**21
# Moving one node past one variable takes about as long as this many steps of an operation.
_STEPS_PER_SWAP = 0.5


@cache
def library() -> Any:
    """CUDD's functions by their names without the prefix, or None where it is not installed."""
    found = SimpleNamespace()
    try:
        package = find_spec("dd")
        module = package and PathFinder.find_spec("cudd", package.submodule_search_locations)
        if not module or ctypes.sizeof(c_void_p) != 8:
            return None
        long, short = ctypes.CDLL(module.origin), ctypes.PyDLL(module.origin or "")
        for name, (result, *arguments) in _FUNCTIONS.items():
            function = getattr(long if name in _LONG else short, name)
            function.restype, function.argtypes = result, arguments
            setattr(found, name.removeprefix("Cudd_"), function)
    except (ImportError, OSError, AttributeError):
        return None
    # By default CUDD ends the process when the system has no more memory.
    found.InstallOutOfMemoryHandler(found.OutOfMemSilent)
    return found


class _Table:
    """One CUDD manager, which is freed with its last function. Past `nodes` or `steps` it raises MemoryError."""

    def __init__(self, levels: tuple[int, int], nodes: int, budget: Budget, steps: float) -> None:
        """`levels` are the numbers of variables for functions and for families of sets."""
        self.c = c = library()
        self.address = address = c.Init(*levels, 16, 1024, 2**16)
        if not address:
            raise MemoryError
        self.alive = weakref.finalize(self, c.Quit, address)
        self.alive.atexit = False
        c.RegisterOutOfMemoryCallback(address, c.OutOfMemSilent)
        c.SetMaxLive(address, nodes)
        c.SetLooseUpTo(address, max(1, nodes // 8))
        c.SetMaxCacheHard(address, max(1024, min(nodes // 2, _MOST_CACHED)))
        c.SetMinHit(address, 10)
        self._budget, siftings, moves = budget, 0, 0

        # This must not refer to `self`, or only Python's garbage collector could free the table.
        def must_stop(_: Any = None) -> bool:
            nonlocal siftings, moves
            if siftings < (now := c.ReadReorderings(address)):
                siftings, moves = now, moves + c.ReadKeys(address) * levels[0]
            return budget.is_over or c.ReadCacheLookUps(address) + _STEPS_PER_SWAP * moves > steps

        self._must_stop = _StopTest(must_stop)
        c.RegisterTerminationCallback(address, self._must_stop, None)

    def kept(self, node: int | None) -> int:
        """Protect the result of an operation from CUDD's garbage collector."""
        if node is None:
            self._budget.check()
            raise MemoryError
        self.c.Ref(node)
        return node


class Function:
    """A Boolean function, with the operators of oxidd's."""

    __slots__ = ("node", "table")

    def __init__(self, table: _Table, node: int | None) -> None:
        self.node, self.table = table.kept(node), table

    def __del__(self) -> None:
        if hasattr(self, "table") and self.table.alive.alive:
            self.table.c.IterDerefBdd(self.table.address, self.node)

    def __invert__(self) -> Function:
        return Function(self.table, self.node ^ 1)

    def __and__(self, other: Function) -> Function:
        return Function(self.table, self.table.c.bddAnd(self.table.address, self.node, other.node))

    def __or__(self, other: Function) -> Function:
        return Function(self.table, self.table.c.bddOr(self.table.address, self.node, other.node))

    def ite(self, high: Function, low: Function) -> Function:
        return Function(self.table, self.table.c.bddIte(self.table.address, self.node, high.node, low.node))

    def node_level(self) -> int:
        return self.table.c.ReadPerm(self.table.address, self.table.c.NodeReadIndex(self.node))


class CuddFunctions(_Table):
    """See `managers.Functions`."""

    def __init__(self, levels: int, nodes: int, budget: Budget, steps: float = math.inf) -> None:
        super().__init__((levels, 0), nodes, budget, steps)
        self._levels = levels

    def sift(self, blocks: Iterable[range]) -> None:
        """From now on reorder the variables whenever the table has doubled. Each block moves as a whole."""
        for block in blocks:
            if len(block) > 1 and not self.c.MakeTreeNode(
                self.address, block.start, len(block), _FIXED_GROUP
            ):
                raise MemoryError
        self.c.SetMaxGrowth(self.address, 1.1)
        self.c.AutodynEnable(self.address, _SIFT)

    def constant(self, value: bool) -> Function:
        return Function(self, self.c.ReadOne(self.address) ^ (not value))

    def variable(self, number: int) -> Function:
        return Function(self, self.c.bddIthVar(self.address, number))

    def check(self) -> None:
        self._budget.check()

    @property
    def used(self) -> int:
        """The nodes in the table, garbage included."""
        return self.c.ReadKeys(self.address)

    def size(self, functions: Sequence[Function]) -> int:
        return self.c.SharingSize(
            (c_void_p * len(functions))(*(each.node for each in functions)), len(functions)
        )

    def levels(self) -> list[int]:
        return [self.c.ReadPerm(self.address, number) for number in range(self._levels)]

    def handle(self, function: Function) -> int:
        return function.node

    def parts(self, node: int) -> tuple[int, int, int]:
        c, negated = self.c, node & 1
        return c.NodeReadIndex(node), c.T(node) ^ negated, c.E(node) ^ negated

    def parts_of_many(self, nodes: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """Read straight from memory, where a node is four words: variable and count, a link, high and low."""
        words = np.ctypeslib.as_array((ctypes.c_int64 * 2**54).from_address(8))
        first, negated = (nodes >> 3) - 1, nodes & 1
        return words[first] & 0xFFFFFFFF, words[first + 2] ^ negated, words[first + 3] ^ negated


class CuddFamilies(_Table):
    """See `managers.Families`."""

    def __init__(self, levels: int, nodes: int, budget: Budget) -> None:
        super().__init__((0, levels), nodes, budget, math.inf)
        self.terminals = self.c.ReadZero(self.address), self.c.ReadOne(self.address)

    def minimal(self, level: int, high: int, low: int) -> int:
        rest = self.kept(self.c.zddDiff(self.address, high, low))
        return self.kept(self.c.cuddZddGetNode(self.address, level, rest, low))

    def parts(self, node: int) -> tuple[int, int, int]:
        return self.c.NodeReadIndex(node), self.c.T(node), self.c.E(node)
