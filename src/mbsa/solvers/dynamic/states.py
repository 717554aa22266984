"""The states of a dynamic module: Storm finds them, and those that behave alike are merged.

This runs in a worker process, since Storm cannot be interrupted and may abort.
"""

from __future__ import annotations

import contextlib
import json
import sys
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

from mbsa.analysis.dynamic_tree import DftElement
from mbsa.core.diagnostics import Undecided
from mbsa.solvers.dynamic.modules import DynamicModule
from mbsa.solvers.markov.storm import DftStates

_FEW_DEPENDENTS = 5
"""Up to this many dependents of one trigger, Storm is quicker with all their orders than with one."""
UNEXPLORED = -1
Moves = tuple[tuple[int, float], ...]
"""Target states with their rates or probabilities."""


@dataclass
class States:
    """Every move leads to a state with a lower number, since nothing is repaired."""

    failed: list[int] = field(default_factory=list)
    """For each state, a bit for each output that has failed, or `UNEXPLORED`."""
    rates: list[Moves] = field(default_factory=list)
    choices: dict[int, tuple[Moves, ...]] = field(default_factory=dict)
    """The states that are left at once, in one of several ways: there the order of dependent failures matters."""
    start: Moves = ()
    explored: int = 0
    """How many states there were before merging."""


def find_states(job: tuple[DynamicModule, int | None, int]) -> States | str:
    """The job is a module, the most failures in a row to explore, and megabytes. Text is a reason for giving up."""
    module, depth, megabytes = job
    _limit_memory(megabytes)
    outputs = [f"e{place}" for place in module.outputs]
    # Storm's symmetry reduction can understate a risk where elements are shared, and it mixes up outputs.
    symmetric = len(outputs) == 1 and module.is_plain_tree()
    order_may_matter, elements = module.order_may_matter(), module.elements
    dependents = [len(each.children) - 1 for each in elements if each.kind == "fdep"]
    all_orders = order_may_matter or max(dependents, default=0) <= _FEW_DEPENDENTS
    if dependents and all_orders:
        elements, depth = _with_a_choice(elements), depth and depth + 2
    try:
        storm = DftStates(
            json.dumps({"toplevel": "0", "nodes": [_node(*each) for each in enumerate(elements)]}),
            outputs,
            depth,
            watched=[f"e{name}" for name in module.watched()],
            symmetric=symmetric,
            all_orders=all_orders,
        )
        return _merged(storm, order_may_matter)
    except (MemoryError, Undecided) as problem:
        if isinstance(problem, MemoryError) or isinstance(problem.__cause__, MemoryError):
            return f"its Markov chain needs more than {megabytes} MB; raise --memory-limit"
        return str(problem)


def _with_a_choice(elements: tuple[DftElement, ...]) -> tuple[DftElement, ...]:
    """Add two events that fail at the start in an open order, and that the top needs too. No result changes.

    Storm converts a model without any choice to a plain Markov chain, in a time that grows with the square of its size.
    """
    top, *others = elements
    start, *pair = (str(len(elements) + place) for place in range(3))
    return (
        replace(top, children=(*top.children, *pair), minimum=top.minimum + 2),
        *others,
        DftElement("event", probability=1),
        DftElement("event"),
        DftElement("event"),
        DftElement("fdep", (start, *pair), probability=1),
    )


def _limit_memory(megabytes: int) -> None:
    """Where the system has no such limit, only the time limit holds."""
    with contextlib.suppress(ImportError, ValueError, OSError, OverflowError):
        import resource

        libraries = 256
        hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
        resource.setrlimit(resource.RLIMIT_DATA, ((megabytes + libraries) * 2**20, hard))


def _node(place: int, element: DftElement) -> dict[str, Any]:
    """An element in Storm's JSON format."""
    data: dict[str, Any] = {"type": element.kind, "children": element.children}
    if element.kind == "vote":
        kind = "or" if element.minimum == 1 else "and" if element.minimum == len(element.children) else "vot"
        data |= {"type": kind, "voting": element.minimum}
    elif element.kind == "fdep" and element.probability < 1:
        data |= {"type": "pdep", "probability": repr(element.probability)}
    elif element.kind == "event":
        data = {"type": "be", "dorm": repr(element.dormancy), "rate": repr(element.rate)}
        if element.rate:
            data |= {
                "distribution": "erlang" if element.phases > 1 else "exponential",
                "phases": element.phases,
            }
        elif element.probability:
            data |= {"distribution": "probability", "prob": repr(element.probability)}
        else:
            data |= {"distribution": "const", "failed": False}
    return {"data": {"id": str(place), "name": f"e{place}", **data}}


def _merged(storm: DftStates, order_may_matter: bool) -> States:
    """Merge from the last failure backwards. This finds all symmetries, and all orders that make no difference."""
    states = States(explored=storm.count)
    numbers: dict[object, int] = {}
    became: dict[int, Moves] = {}
    sys.setrecursionlimit(10**6)

    def number(failed: int, rates: Moves, choices: tuple[Moves, ...] = ()) -> Moves:
        found = numbers.setdefault((failed, rates, choices), len(numbers))
        if found == len(states.failed):
            states.failed.append(failed)
            states.rates.append(rates)
            if choices:
                states.choices[found] = choices
        return ((found, 1.0),)

    def added(moves: list[tuple[int, float]]) -> Moves:
        total: dict[int, float] = {}
        for target, weight in moves:
            for state, share in became.get(target) or visit(target):
                total[state] = total.get(state, 0.0) + weight * share
        # Each sum is rounded to 43 bits, so that the order in which it was added does not keep states apart.
        return tuple(sorted([(state, (big := x * 1025) - (big - x)) for state, x in total.items()]))

    def visit(state: int) -> Moves:
        failed = storm.failed.get(state, 0)
        if state in storm.unexplored:
            found = number(UNEXPLORED, ())
        elif failed == storm.all_failed:
            found = number(failed, ())
        elif storm.is_timed(state):
            rates = added(storm.rates(state))
            is_settled = len(rates) == 1 and numbers.get((failed, (), ())) == rates[0][0]
            found = number(failed, () if is_settled else rates)
        else:
            ways: set[Moves] = set()
            for choice in islice(storm.choices(state), None if order_may_matter else 1):
                way = added(choice)
                ways.update(states.choices.get(way[0][0], [way]) if len(way) == 1 else [way])
            found = ways.pop() if len(ways) == 1 else number(0, (), tuple(sorted(ways)))
        became[state] = found
        return found

    states.start = visit(storm.initial)
    return states
