"""What can be asked of an Open-PSA model: a gate, or the paths that end in a sequence or in a consequence."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from mbsa.analysis.fault_tree import Gate
from mbsa.formats.openpsa.index import Definition
from mbsa.formats.openpsa.sequences import SequencePath, Sequences, Top
from mbsa.formats.openpsa.values import Numeric, Values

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
                # Numbers add and formulas unite, so for both the overlap is unknown.
                if len(query.terms) > 1:
                    what = f"<collect-expression> with <collect-formula> on several paths to {name!r}"
                    raise initiator.unsupported(initiator.xml, what)
                yield query
    kinds: tuple[TreeQueryKind, ...] = ("consequence", "consequence-group")
    for kind in kinds:
        for definition in index.definitions[kind]:
            with index:
                yield _query(sequences, definition, definition.name, kind, sequences.ending_in(definition))


def weight(values: Values, products: Sequence[Sequence[Numeric]]) -> Any:
    return sum(math.prod(values.of(*factor) for factor in factors) for factors in products)


def _query(
    sequences: Sequences, owner: Definition, name: str, kind: TreeQueryKind, paths: list[SequencePath]
) -> TreeQuery:
    """Paths that differ only in their factors are added, and those that differ only in their formulas are united.

    Whatever is still apart then, such as different initiating events, makes a term of its own.
    """
    events = sequences.events
    by_sequence: dict[object, list[SequencePath]] = {}
    for path in paths:
        by_sequence.setdefault((path.initiator, path.sequence), []).append(path)
    added: list[list[SequencePath]] = []
    united: dict[object, list[SequencePath]] = {}
    for own in by_sequence.values():
        if (
            len(own) > 1
            and any(path.is_weighted for path in own)
            and len({path.formulas for path in own}) == 1
        ):
            added.append(own)
            continue
        twins: Counter[object] = Counter()
        for path in own:
            factors = tuple((each.xml, events.values.of(*each)) for each in path.factors)
            # One rule may give its factor to several branches, and a union would count that factor only once.
            twins[factors, path.formulas] += 1
            apart = (path.sequence, twins[factors, path.formulas]) if path.is_weighted else ()
            united.setdefault((path.initiator, factors, apart), []).append(path)

    def term(alternatives: list[SequencePath], summands: list[SequencePath]) -> Top:
        gates = [events.add(owner, Gate(kind="and", inputs=list(path.formulas))) for path in alternatives]
        event, products = (
            events.add(owner, Gate(kind="or", inputs=gates)),
            tuple(path.factors for path in summands),
        )
        factor = float(weight(events.values, products))
        return Top(
            name, event, factor, is_sequence=True, products=products, initiator=summands[0].initiator.name
        )

    terms = [term(own[:1], own) for own in added] + [term(own, own[:1]) for own in united.values()]
    within = {each.name for path in paths for each in (*path.history.initiators, *path.trees)}
    units = frozenset(path.unit for path in paths)
    return TreeQuery(name, kind, terms, units, frozenset(within if kind == "sequence" else ()))
