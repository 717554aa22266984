"""The unreliability and MTTF of a dynamic fault tree."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsa.analysis.dynamic_tree import DftElement, DynamicTree
from mbsa.analysis.laws import exponential
from mbsa.analysis.logic import Logic
from mbsa.core.diagnostics import Undecided, listed
from mbsa.core.settings import Deadline, Settings
from mbsa.core.workers import Lost, Pool
from mbsa.solvers.dynamic.modules import DynamicModule, Split
from mbsa.solvers.dynamic.states import States, find_states
from mbsa.solvers.dynamic.transient import Transient
from mbsa.solvers.faulttree.engine import Analysis

TOLERANCE = 1e-9
"""Bounds that are closer than this, relatively, count as one value."""
_MOST_OUTCOMES = 1024
_FIRST_DEPTH = 2
_SMALL_MODULE = 20
"""Up to this many failures, a module is explored in full at once. Larger ones are explored ever deeper."""


@dataclass(frozen=True)
class _Outcome:
    """The event that a module is in one outcome, given that it is in none of those before it."""

    outputs: tuple[str, ...]
    place: int


class DynamicAnalysis:
    """The top as Boolean logic over static events and the outputs of dynamic modules. Raises `Undecided`.

    Without `for_all_times`, a large module is explored only as far as the mission time needs.
    """

    def __init__(
        self,
        tree: DynamicTree,
        top: str,
        mission_time: float,
        settings: Settings,
        for_all_times: bool = False,
    ) -> None:
        self._settings, self._deadline = settings, Deadline(settings.time_limit)
        self._mission, self._for_all_times = np.array([mission_time]), for_all_times
        self.reason = ""
        """Why a module was explored only in part."""
        self._solved: dict[DynamicModule, Transient] = {}
        self._split = self._solve_modules(tree, top)
        self._chains = {names: self._solved[module] for names, module in self._split.modules.items()}
        self.has_cut_sets = all(len(names) == 1 and each.is_exact for names, each in self._chains.items())
        """Whether each event of `logic` is a name from the tree, with one probability."""
        self._constants: dict[str, float] = {}
        self._rates: dict[str, float] = {}
        self._orders: dict[tuple[str, ...], NDArray[Any]] = {}
        self.logic = Logic()
        self.top = self._static_logic(dict(self._outputs()))

    @property
    def module_count(self) -> int:
        return len(self._split.modules)

    def probabilities(self, times: NDArray[Any], *, upper: bool = True) -> dict[Any, NDArray[Any]]:
        """For each event of `logic`, by time."""
        p: dict[Any, Any] = {name: np.full(len(times), value) for name, value in self._constants.items()}
        p |= {name: exponential(rate, times) for name, rate in self._rates.items()}
        bounds: dict[Transient, NDArray[Any]] = {}
        for names, chain in self._chains.items():
            if len(names) == 1:
                if chain not in bounds:
                    bounds[chain] = chain.bound(times, self._deadline, upper=upper)
                p[names[0]] = bounds[chain]
                continue
            chances = chain.distribution(times, self._deadline)[:, self._orders[names]]
            left = np.cumsum(chances[:, ::-1], axis=1)[:, ::-1]
            given = np.divide(chances, left, out=np.zeros_like(left), where=left > 0)
            p |= {_Outcome(names, place): column for place, column in enumerate(given.T)}
        return p

    def unreliability(self) -> tuple[float, float]:
        """The least and the greatest probability that the top has failed by the mission time."""
        lower, upper = (
            self._engine.probability(
                {key: float(x[0]) for key, x in self.probabilities(self._mission, upper=side).items()}
            )
            for side in (False, True)
        )
        return min(lower, upper), upper

    def mttf(self) -> tuple[float, float]:
        """The least and the greatest mean time to failure, which is infinite if the top may never fail."""
        self._deadline = Deadline(self._settings.time_limit)
        lower = self._mttf(upper=True)
        is_exact = all(chain.is_exact for chain in self._chains.values())
        return lower, lower if is_exact else max(lower, self._mttf(upper=False))

    @cached_property
    def _engine(self) -> Analysis:
        return Analysis(self.logic, self.top, self._settings)

    def _mttf(self, *, upper: bool) -> float:
        """Integrate the reliability over u, for the time exp(u - exp(-u)). There the trapezoid rule converges fast."""

        def reliability(times: Any) -> NDArray[Any]:
            p = self.probabilities(np.asarray(times), upper=upper)
            return np.broadcast_to(self._engine.complement(p), len(times))

        at_first, in_the_end = reliability([0.0, math.inf])
        if in_the_end or not at_first:
            return math.inf if in_the_end else 0.0
        chains, rates = self._chains.values(), self._rates.values()
        shortest = 1 / (sum(chain.fastest for chain in chains) + sum(rates))
        horizon = max([*(chain.horizon for chain in chains), *(50 / rate for rate in rates)])
        negligible, end = 1e-12 * shortest, 16 * shortest
        while end < horizon and reliability([end])[0] * horizon > at_first * negligible:
            end *= 4
        for step in 0.5 ** np.arange(3, 9):
            u = np.arange(-3.5, math.log(end / shortest) + 1, step)
            times = shortest * np.exp(u - np.exp(-u))
            heights = times * (1 + np.exp(-u)) * reliability(times)
            fine, coarse = step * heights.sum(), 2 * step * heights[::2].sum()
            if abs(fine - coarse) <= 1e-8 * fine:
                return float(fine)
        raise Undecided("the integral for the MTTF does not settle")

    def _solve_modules(self, tree: DynamicTree, top: str) -> Split:
        """Bounds on several outputs cannot be combined, so such a module grows until it has only one."""
        merged: set[str] = set()
        with Pool(jobs=1) as pool:
            while True:
                split = Split(tree, top, merged)
                for names, module in sorted(split.modules.items(), key=lambda item: len(item[1].elements)):
                    if module not in self._solved:
                        self._solved[module] = self._explore(pool, names, module)
                    chain = self._solved[module]
                    if len(names) > 1 and (not chain.is_exact or len(chain.outcomes) > _MOST_OUTCOMES):
                        merged.add(split.lowest_above(names))
                        break
                else:
                    return split

    def _explore(self, pool: Pool, names: tuple[str, ...], module: DynamicModule) -> Transient:
        failures = sum(
            each.phases
            for each in module.elements
            if each.rate or (each.kind == "event" and each.probability)
        )
        depth = None if failures <= _SMALL_MODULE else _FIRST_DEPTH
        best, count = None, 1
        while True:
            began = time.monotonic()
            # A first attempt in full leaves time for bounds.
            seconds = max(self._deadline.remaining * (0.9 if depth else 0.75), 1e-9)
            (found,) = pool.map(find_states, [(module, depth, self._settings.memory_limit)], seconds)
            if isinstance(found, States):
                best = Transient(found)
                if not best.is_truncated or depth is None or self._is_close(best, names):
                    return best
                growth, count = found.explored / count, found.explored
                needed = (time.monotonic() - began) * growth
                if depth == _FIRST_DEPTH or (
                    needed < self._deadline.remaining / 2 and count * growth <= self._settings.max_states
                ):
                    depth += max(1, int(math.log(3) / math.log(max(growth, 1.1))))
                    continue
                found = (
                    f"its Markov chain has over {count:,} states, too many for the time; raise --time-limit"
                )
            elif isinstance(found, Lost):
                found = (
                    "it needs more time; raise --time-limit" if "time limit" in found.reason else found.reason
                )
            reason = f"the dynamic module of {listed(names, 3)} is not solved: {found}"
            if depth is None:
                depth = _FIRST_DEPTH
            elif best is None:
                raise Undecided(reason)
            else:
                self.reason = reason
                return best

    def _is_close(self, chain: Transient, names: tuple[str, ...]) -> bool:
        """Whether what is unexplored no longer shows at the mission time."""
        if self._for_all_times or len(names) > 1:
            return False
        lower, upper = (chain.bound(self._mission, self._deadline, upper=side)[0] for side in (False, True))
        return bool(upper - lower <= TOLERANCE / 100 * lower)

    def _outputs(self) -> Iterator[tuple[str, int]]:
        """The node of each output. One of several is a case distinction over the outcomes of its module."""
        logic = self.logic
        for names, chain in self._chains.items():
            if len(names) == 1:
                yield names[0], logic.event(names[0])
                continue
            # With the rarest first, no conditional probability is near 1, where its complement would lose digits.
            order = self._orders[names] = np.argsort(chain.distribution(self._mission, self._deadline)[0])
            for bit, name in enumerate(names):
                *others, last = (outcome >> bit & 1 for outcome in chain.outcomes[order].tolist())
                node = logic.TRUE if last else logic.FALSE
                for place, is_failed in reversed(list(enumerate(others))):
                    event = logic.event(_Outcome(names, place))
                    node = (
                        logic.any_of([event, node])
                        if is_failed
                        else logic.all_of([logic.negate(event), node])
                    )
                yield name, node

    def _static_logic(self, nodes: dict[str, int]) -> int:
        """An event that a dependency can fail is the OR of its own failure and the trigger.

        Dependencies may form loops. Each round follows one more dependency, and no way needs the same one twice.
        """
        split, logic, tree = self._split, self.logic, self._split.tree
        own = {name: self._event(name, tree[name]) for name in split.static if tree[name].kind == "event"}
        causes = {cause: self._event(cause, tree[cause]) for name in own for cause in split.causes[name]}
        for _ in range(len(causes) + 1):
            self._deadline.check()
            before = dict(nodes)
            for name in split.static:
                if name in own:
                    triggered = (
                        logic.all_of([nodes.get(tree[cause].children[0], logic.FALSE), causes[cause]])
                        for cause in split.causes[name]
                    )
                    nodes[name] = logic.any_of([own[name], *triggered])
                else:
                    nodes[name] = logic.at_least(
                        tree[name].minimum, map(nodes.__getitem__, tree[name].children)
                    )
            if nodes == before:
                break
        return nodes[split.top]

    def _event(self, name: str, element: DftElement) -> int:
        """A static event, or the draw that decides whether a dependency takes effect."""
        if element.rate and element.phases > 1:
            stages = range(element.phases)
            rates = [(), *(((stage, element.rate),) for stage in stages)]
            start = ((element.phases, 1.0),)
            self._chains[(name,)] = Transient(States([1, *(0 for _ in stages)], rates, start=start))
        elif element.rate:
            self._rates[name] = element.rate
        elif 0 < element.probability < 1:
            self._constants[name] = element.probability
        else:
            return self.logic.TRUE if element.probability else self.logic.FALSE
        return self.logic.event(name)
