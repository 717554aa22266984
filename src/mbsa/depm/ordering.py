"""The order in which errors are followed through a data flow graph."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from mbsa.depm.metamodel import Data


def sources_first(wanted: Sequence[Data], inputs: Mapping[Data, Iterable[Data]]) -> list[Data]:
    """The wanted data and the keys of `inputs` upstream of them: each after its inputs, except in loops."""
    order: list[Data] = []
    seen: set[Data] = set()
    stack = [(data, False) for data in reversed(wanted)]
    while stack:
        data, ready = stack.pop()
        if ready:
            order.append(data)
        elif data in inputs and data not in seen:
            seen.add(data)
            stack += [(data, True), *((source, False) for source in reversed(list(inputs[data])))]
    return order
