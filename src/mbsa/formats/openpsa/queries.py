"""What can be asked of an Open-PSA model: a gate, or the paths that end in a sequence or in a consequence."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from mbsa.analysis.fault_tree import Gate
from mbsa.formats.openpsa.index import Definition
from mbsa.formats.openpsa.sequences import SequencePath, Sequences, Top
from mbsa.formats.openpsa.values import Formula, Values

TreeQueryKind = Literal["gate", "sequence", "consequence", "consequence-group"]


@dataclass(frozen=True)
class TreeQuery:
    """Its value is the sum of those of `terms`."""

    name: str
    kind: TreeQueryKind
    terms: list[Top]
    units: frozenset[str | None] = frozenset([None])
    """Of the terms: None for a probability, and for a frequency its unit, which is "" if none is given."""
    within: frozenset[str] = frozenset()
    """The other names that select it, such as that of its event tree."""


def sequence_queries(sequences: Sequences) -> Iterator[TreeQuery]:
    index = sequences.events.index
    for initiator, paths in sequences.paths.items():
        by_name: dict[str, list[SequencePath]] = {}
        for path in paths:
            by_name.setdefault(path.sequence, []).append(path)
        for name, own in by_name.items():
            with index:
                query = _query(sequences, initiator, f"{initiator.name}/{name}", "sequence", own)
                if len(query.terms) > 1:  # Numbers add and formulas unite, so for both the overlap is unknown.
                    what = f"<collect-expression> with <collect-formula> on several paths to {name!r}"
                    raise initiator.unsupported(initiator.xml, what)
                yield query
    kinds: tuple[TreeQueryKind, ...] = ("consequence", "consequence-group")
    for kind in kinds:
        for definition in index.definitions[kind]:
            with index:
                yield _query(sequences, definition, definition.name, kind, sequences.ending_in(definition))


def weight(values: Values, products: Sequence[Sequence[Formula]]) -> Any:
    return sum(math.prod(values.of(*factor) for factor in factors) for factors in products)


def _query(
    sequences: Sequences, owner: Definition, name: str, kind: TreeQueryKind, paths: list[SequencePath]
) -> TreeQuery:
    """Paths of one initiating event with the same factors are united. All others are added."""
    events = sequences.events
    alike: dict[object, list[SequencePath]] = {}
    for path in paths:
        if path.is_weighted and not path.formulas:
            key: object = path.initiator
        else:
            key = path.initiator, *((each.xml, events.values.of(*each)) for each in path.factors)
        alike.setdefault(key, []).append(path)
    terms = []
    for key, same in alike.items():
        gates = [events.add(owner, Gate(kind="and", inputs=list(path.formulas))) for path in same]
        event = events.add(owner, Gate(kind="or", inputs=gates))
        products = tuple(path.factors for path in (same[:1] if isinstance(key, tuple) else same))
        factor = float(weight(events.values, products))
        terms.append(Top(name, event, factor, is_sequence=True, products=products, initiator=same[0].initiator.name))
    within = {each.name for path in paths for each in (*path.history.initiators, *path.trees)}
    units = frozenset(path.unit for path in paths) or frozenset([None])
    return TreeQuery(name, kind, terms, units, frozenset(within if kind == "sequence" else ()))
