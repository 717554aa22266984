"""How many of each thing the text declares, without what is inherited or comes from a library."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator

from mbsa.formats.sysml2.syntax import WRONG_KIND, SyntaxNode

_COLUMNS = {
    "PartDefinition": "part_defs",
    "PartUsage": "part_usages",
    "PortUsage": "port_usages",
    "ConnectionUsage": "connections",
    "InterfaceUsage": "connections",
    "FlowUsage": "flows",
    "SuccessionFlowUsage": "flows",
    "RequirementDefinition": "requirement_defs",
    "RequirementUsage": "requirement_usages",
    "SatisfyRequirementUsage": "satisfies",
}
_NOT_COUNTED = (
    "ActorMembership",
    "StakeholderMembership",
    "ObjectiveMembership",
    "RequirementVerificationMembership",
)


def count(roots: Iterable[SyntaxNode]) -> dict[str, int]:
    found: Counter[str] = Counter()
    for relationship in _relationships(roots):
        if not relationship.owned:
            lost = (each for each in relationship.ends("target") if each.kind == "Unresolved")
            found["unresolved"] += any(each.name != WRONG_KIND for each in lost)
        for node in relationship.owned if relationship.kind not in _NOT_COUNTED else ():
            found[_COLUMNS.get(node.kind, "")] += not node.get("isEnd")
    return {column: found[column] for column in (*_COLUMNS.values(), "unresolved")}


def _relationships(roots: Iterable[SyntaxNode]) -> Iterator[SyntaxNode]:
    pending = list(roots)
    while pending:
        for relationship in pending.pop().relationships:
            yield relationship
            pending += [relationship, *relationship.owned]
