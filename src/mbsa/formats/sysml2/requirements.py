"""Requirements, and the links that trace them to parts and phases."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from mbsa.formats.sysml2.features import Features, ancestors
from mbsa.formats.sysml2.output import Output, Xml
from mbsa.formats.sysml2.structure import end_steps
from mbsa.formats.sysml2.syntax import SyntaxNode
from mbsa.formats.sysml2.values import named

Steps = list[SyntaxNode]


def is_requirement(node: SyntaxNode) -> bool:
    """`satisfy requirement r : R` declares one, whereas `satisfy r`, `require r` and `verify r` name one."""
    if node.kind == "RequirementDefinition":
        return True
    is_usage = node.kind in ("RequirementUsage", "SatisfyRequirementUsage")
    is_plain = node.membership and node.membership.kind in ("OwningMembership", "FeatureMembership")
    return bool(is_usage and is_plain and not node.related("ReferenceSubsetting"))


def add_requirement(output: Output, node: SyntaxNode, parent: Xml | None) -> Xml:
    line = [each for each in ancestors(node) if each.file]
    documented = (member for each in line for member in each.members if member.kind == "Documentation")
    lines = next((each.get("body") or "" for each in documented), "").splitlines()
    element = output.nest(parent, "Class", node, name=node.name or line[-1].name)
    text = " ".join(word for each in lines for word in each.strip().removeprefix("*").split())
    output.mark(element, "Requirement", id=node.short_name, text=text)
    return element


def add_links(
    output: Output,
    features: Features,
    declarations: Sequence[SyntaxNode],
    ids: Callable[[Steps, SyntaxNode], list[str]],
) -> None:
    """`ids` gives the elements that a path stands for."""
    for node in declarations:
        for number, (kind, clients, suppliers) in enumerate(_links(node, features)):
            client, supplier = (
                [key for path in side for key in ids(path, node)] for side in (clients, suppliers)
            )
            if client and supplier:
                link = output.nest(
                    None, "Abstraction", node, f"(link-{number})", client=client, supplier=supplier
                )
                if kind:
                    output.mark(link, kind)


def _keywords(node: SyntaxNode, features: Features) -> set[str]:
    return {each.qualified_name for usage in features.metadata.get(node, ()) for each in ancestors(usage)[1:]}


def _links(node: SyntaxNode, features: Features) -> list[tuple[str, list[Steps], list[Steps]]]:
    """Each with its stereotype of SysML 1, its clients and its suppliers."""
    owner = node.owner
    around = [[owner]] if owner and (features.is_block(owner) or features.role(owner) == "part") else []
    referenced = [each.path for each in node.related("ReferenceSubsetting")]
    if node.kind == "SatisfyRequirementUsage" and not node.get("isNegated"):
        subjects = [named(each.value) for each in node.related("SubjectMembership") if each.value]
        return [
            ("Satisfy", [each for each in subjects if each] if subjects else around, referenced or [[node]])
        ]
    if node.kind == "Dependency":
        clients, suppliers = ([[each] for each in node.ends(side)] for side in ("client", "supplier"))
        if "ModelingMetadata::Refinement" in _keywords(node, features):
            return [("Refine", clients, suppliers)]
        # The design warns of a link that may have been meant as a refinement.
        is_bare = node not in features.metadata and any(each.is_a("ActionUsage") for [each] in clients)
        return [("", clients, suppliers)] * is_bare
    if node.kind == "AllocationUsage" and len(paths := end_steps(node)) == 2 and all(paths):
        return [("Allocate", paths[:1], paths[1:])]
    if node.kind == "PerformActionUsage" and not any(
        name == "Mbsa::Mission" for name in _keywords(node, features)
    ):
        return [("Allocate", [[node]], around)]
    if node.kind == "ConnectionUsage":
        ends = [each for each in node.members if each.get("isEnd")]
        marked = {
            word: [
                path
                for end, path in zip(ends, end_steps(node), strict=True)
                if path and f"RequirementDerivation::{word}RequirementMetadata" in _keywords(end, features)
            ]
            for word in ("Derived", "Original")
        }
        return [("DeriveReqt", marked["Derived"], marked["Original"])]
    return []
