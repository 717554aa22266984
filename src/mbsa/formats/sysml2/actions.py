"""What one action hands to another, as item flows between the parts that perform them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product

from mbsa.formats.sysml2.features import Features, ancestors, is_connector
from mbsa.formats.sysml2.output import Output
from mbsa.formats.sysml2.structure import Steps, StructureTranslator, end_steps
from mbsa.formats.sysml2.syntax import SyntaxNode
from mbsa.formats.sysml2.values import mentioned


def add_action_flows(
    output: Output, features: Features, structure: StructureTranslator, declarations: Sequence[SyntaxNode]
) -> None:
    """Each counts as realised, so it adds nothing where connections already lead from the one part to the other."""
    performers: dict[SyntaxNode, list[tuple[Steps, Steps]]] = defaultdict(list)
    for node in declarations:
        links = [end_steps(node)] if node.kind == "AllocationUsage" else []
        if node.kind == "PerformActionUsage" and node.owner:
            links = [[each.path, [node.owner]] for each in node.related("ReferenceSubsetting")]
        for action, part in (each for each in links if len(each) == 2):
            for at, step in enumerate(action):
                performers[step].append((action[:at][-1:], part))

    def holders(path: Steps) -> list[tuple[Steps, Steps]]:
        """Each part that stands for an end, after the action that tells it from other uses of that end."""
        if parts := [step for step in path if features.role(step) == "part"]:
            return [([], parts)]
        around = path[:1]
        while around[0].owner and around[0].owner.is_a("ActionUsage", "ReferenceUsage"):
            around.insert(0, around[0].owner)
        if found := next((performers[step] for step in reversed(around + path) if step in performers), None):
            return found
        # The design reports an end that is not found.
        lost = next((each for each in path if each.kind == "Unresolved"), None)
        return [([], [holder])] if (holder := lost or around[0].owner) else []

    def may_be_part(node: SyntaxNode) -> bool:
        return features.is_block(node) or features.role(node) in ("part", "port") or node.kind == "Unresolved"

    def contains(one: Steps, other: Steps) -> bool:
        holder = other[0].owner
        return one == other[: len(one)] or holder in ancestors(one[-1])

    for node in declarations:
        pairs = (pair for ends in _handed_over(node) for pair in product(*map(holders, ends)))
        for number, ((use, source), (other_use, target)) in enumerate(pairs):
            is_part = all(x and may_be_part(x[-1]) for x in (source, target))
            if not is_part or (use and other_use and use != other_use):
                continue
            if not (contains(source, target) or contains(target, source)):
                sources, targets = (structure.reference(each, node) for each in (source, target))
                flow = output.nest(None, "InformationFlow", node, f"(handed-{number})")
                output.set(
                    flow, informationSource=sources, informationTarget=targets, realization=output.id(flow)
                )


def _handed_over(node: SyntaxNode) -> Iterator[list[Steps]]:
    """The source and the target of a flow or binding at an action, of a parameter's value, or of a `send`."""
    if node.kind == "SendActionUsage":
        receivers = [each.value for each in node.related("ParameterMembership")[2:]]
        yield from ([[node], path] for each in receivers for path in mentioned(each))
        return
    pairs = [end_steps(node)] if is_connector(node) else [[path, [node]] for path in mentioned(node.value)]
    for ends in (each for each in pairs if len(each) == 2 and all(each)):
        at_action = any(
            step.owner and step.owner.is_a("ActionUsage", "ActionDefinition") for e in ends for step in e
        )
        ways = (
            [ends] if node.is_a("FlowUsage") else [way for way in (ends, ends[::-1]) if _is_input(way[1][-1])]
        )
        yield from ways if at_action else ()


def _is_input(node: SyntaxNode) -> bool:
    return next(filter(None, (each.get("direction") for each in ancestors(node))), "") in ("in", "inout")
