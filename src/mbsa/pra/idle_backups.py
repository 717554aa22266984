"""Find backups that count as working in a phase in which a part of them does not operate."""

from __future__ import annotations

from collections.abc import Iterator

from mbsa.core.graphs import closure
from mbsa.pra.graph import below, causes_of
from mbsa.pra.metamodel import Behavior, Explanation, Node
from mbsa.pra.structure import Structure, out_of_use
from mbsa.pra.timeline import Leg, Step


def _is_joint(node: Node) -> bool:
    return isinstance(node, Explanation) and node.minimum > 1


def _series(cause: Node) -> list[str]:
    """The parts whose failure alone brings the cause about."""
    nodes = closure([cause], lambda node: () if _is_joint(node) else causes_of(node))
    return [node.part for node in nodes if isinstance(node, Behavior)]


def idle_backups(structure: Structure) -> Iterator[tuple[Explanation, Node, str, Leg]]:
    """Each explanation with such a cause, the part and the phase. Causes that all rest alike are no slip."""
    study = structure.study

    def rests(part: str, leg: Leg) -> bool:
        cycle = study.timeline.duty(part, Step(leg, None)).cycle
        off = cycle is not None and not cycle.cycles and study.places.parts[part].failure_rate > 0
        return off or part in leg.inactive

    nodes = below([structure.consequence])
    parts = {node.part for node in nodes if isinstance(node, Behavior)}
    legs = {leg: {part for part in parts if rests(part, leg)} for leg in structure.top_of}
    unused = {leg: out_of_use(structure.order, leg.inactive) for leg, resting in legs.items() if resting}
    for node in filter(_is_joint, nodes) if unused else ():
        assert isinstance(node, Explanation)
        series = {cause: _series(cause) for cause in node.causes}
        for leg, gone in unused.items():
            resting = {
                cause: [part for part in own if part in legs[leg]]
                for cause, own in series.items()
                if own and cause not in gone
            }
            found = [(cause, own[0]) for cause, own in resting.items() if own]
            if 0 < len(found) < len(resting):
                yield node, *found[0], leg
                break
