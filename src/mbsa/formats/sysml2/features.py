"""What the declarations mean for structure: which are parts, what types them, and what replaces what."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from itertools import product
from typing import Literal

from mbsa.core.graphs import closure
from mbsa.formats.sysml2.syntax import SyntaxNode
from mbsa.formats.sysml2.values import Constants, Unreadable, items, mentioned, named

Role = Literal["part", "port", "value", ""]
Bounds = tuple[int, int | None]
_VALUES = ("AttributeUsage", "ItemUsage", "OccurrenceUsage", "EnumerationUsage")
_CONNECTORS = (
    "ConnectionUsage",
    "InterfaceUsage",
    "FlowUsage",
    "SuccessionFlowUsage",
    "BindingConnectorAsUsage",
)


def ancestors(node: SyntaxNode) -> list[SyntaxNode]:
    """The node and all that it inherits from, nearest first. The standard library is not entered."""
    return closure([node], lambda each: each.supertypes if each.file or each.names[:1] == ["Mbsa"] else ())


def is_connector(node: SyntaxNode) -> bool:
    return node.kind in _CONNECTORS


def is_in_package(node: SyntaxNode) -> bool:
    return node.owner is not None and not node.owner.is_a("Type")


def is_variant(node: SyntaxNode) -> bool:
    return node.membership is not None and node.membership.kind == "VariantMembership"


def _named_by_variant(node: SyntaxNode, declarations: Sequence[SyntaxNode]) -> list[SyntaxNode]:
    """`variant x;` names a usage elsewhere, but the parser takes it for a new one without a type."""
    if node.kind != "ReferenceUsage" or node.supertypes or not is_variant(node):
        return []
    found = [e for e in declarations if e.name == node.name and e.is_a("Usage") and is_in_package(e)]
    return found if len(found) == 1 else []


def _given_anew(node: SyntaxNode) -> list[SyntaxNode]:
    """What a declaration redefines, hides by taking its name, or binds in place of a default value."""
    found = [each.path[-1] for each in node.redefined]
    if node.kind == "BindingConnectorAsUsage":
        ends = (each.path[-1] for end in node.members for each in end.related("ReferenceSubsetting"))
        found += [end for end in ends if any(each.get("isDefault") for each in end.relationships)]
    elif node.value and node.declared_name and node.owner:
        inherited = (member for each in ancestors(node.owner)[1:] if each.file for member in each.members)
        found += [each for each in inherited if each.name == node.name]
    return found


class Features:
    def __init__(self, declarations: Sequence[SyntaxNode]) -> None:
        self.metadata: dict[SyntaxNode, list[SyntaxNode]] = defaultdict(list)
        """The metadata usages on each element."""
        self.heirs: dict[SyntaxNode, list[SyntaxNode]] = defaultdict(list)
        """What directly inherits from each element."""
        for node in declarations:
            if node.kind == "MetadataUsage":
                for target in node.related("Annotation") or filter(None, [node.owner]):
                    self.metadata[target].append(node)
        satisfies = (node for node in declarations if node.kind == "SatisfyRequirementUsage")
        subjects = (each for node in satisfies for each in node.related("SubjectMembership"))
        paths = (named(each.value) for each in subjects if each.value)
        self.satisfying = {path[0] for path in paths if path and is_in_package(path[0])}
        """The parts in packages, such as `uav` in `satisfy R1 by uav.gps`, that requirements are about."""
        for node in declarations:
            node.supertypes += self._implied_by_keywords(node) + _named_by_variant(node, declarations)
            for general in node.supertypes:
                self.heirs[general].append(node)
        self.constants = Constants({each for node in declarations for each in _given_anew(node)})
        self.role: Callable[[SyntaxNode], Role] = cache(self._role)
        self._classifiers: dict[SyntaxNode, SyntaxNode | None] = {}
        self._generals: dict[SyntaxNode, list[SyntaxNode]] = {}

    def _implied_by_keywords(self, node: SyntaxNode) -> list[SyntaxNode]:
        """Semantic metadata, as in `#motor part m`, makes an element specialise its `baseType`."""
        definitions = (each for usage in self.metadata.get(node, ()) for each in ancestors(usage)[1:])
        fields = (field for each in definitions if each.file for field in each.members)
        paths = [named(field.value) for field in fields if field.name == "baseType" and field.value]
        bases = [path[-1] for path in paths[:1] if path and path[-1] is not node]
        return [
            each for base in bases for each in (base.types if node.is_a("Definition") else [base]) or [base]
        ]

    def _role(self, node: SyntaxNode) -> Role:
        """A usage without a keyword is of the kind that it redefines. An item of a part's type is a part."""
        if node.get("isEnd") or node.get("portionKind") or not node.is_a("Usage"):
            return ""
        if node.kind in ("ReferenceUsage", "Usage", "ItemUsage", "OccurrenceUsage") and self._holds_part(
            node
        ):
            return "part"
        if node.kind in ("ReferenceUsage", "Usage"):
            kinds = {each.kind for each in ancestors(node)}
            return "part" if "PartUsage" in kinds else "port" if "PortUsage" in kinds else "value"
        roles: dict[str, Role] = {"PartUsage": "part", "PortUsage": "port"}
        return roles.get(node.kind, "value" if node.kind in _VALUES else "")

    def _holds_part(self, node: SyntaxNode) -> bool:
        """Whether it is in a part and is typed as one. What flows in or out is not held."""
        line, owner = [each for each in ancestors(node) if each.file], node.owner
        if any(each.get("direction") for each in line) or not any(map(self.is_block, line)):
            return False
        return owner is not None and (self.is_block(owner) or self.role(owner) == "part")

    def descendants(self, node: SyntaxNode) -> list[SyntaxNode]:
        """All that inherit from it."""
        return closure([node], lambda each: self.heirs.get(each, ()))[1:]

    def is_block(self, node: SyntaxNode) -> bool:
        """Whether it is a definition of parts. An `individual def` may be one."""
        return node.is_a("Definition") and any(each.kind == "PartDefinition" for each in ancestors(node))

    def bound_to(self, node: SyntaxNode) -> list[list[SyntaxNode]]:
        """The paths in `x = (a, b.c)` or `x ::> a`. An expression that is no path gives an empty one."""
        if node.value is None or node.value.kind in ("ConstructorExpression", "InvocationExpression"):
            return [each.path for each in node.related("ReferenceSubsetting")]
        return [named(each) for each in items(node.value)]

    def chosen(self, node: SyntaxNode) -> list[SyntaxNode]:
        """The variant, or the part of a package, that it is given as its value."""
        paths = self.bound_to(node)
        first = paths[0][0] if len(paths) == 1 and len(paths[0]) == 1 else None
        return [first] if first and (is_variant(first) or is_in_package(first)) else []

    def classifier(self, node: SyntaxNode) -> SyntaxNode | None:
        """What stands for its type. That is a usage itself if it adds to its types, or has several or none."""
        if node.kind == "ConjugatedPortDefinition":
            return node.owner
        if not node.file or not node.is_a("Usage"):
            return node if node.id else None
        if node not in self._classifiers:
            self._classifiers[node] = node  # a usage could specialise itself
            generals, role = self.generals(node), self.role(node)
            if role == "value" or (len(generals) == 1 and not self._adds(node, generals[0])):
                self._classifiers[node] = generals[0] if generals else None
            elif role == "port" and not generals and not any(map(self._is_structural, node.members)):
                self._classifiers[node] = None
        return self._classifiers[node]

    def _adds(self, node: SyntaxNode, general: SyntaxNode) -> bool:
        is_odd = self.role(node) == "part" and general.is_a("Definition") and not self.is_block(general)
        is_annotated = is_in_package(node) and node in self.metadata
        return (
            is_odd or is_annotated or node.get("isVariation") or any(map(self._is_structural, node.members))
        )

    def _is_structural(self, member: SyntaxNode) -> bool:
        if self.role(member) == "value":
            is_directed = any(each.get("direction") for each in self.redefinitions(member))
            is_bound = is_directed and bool(mentioned(member.value))
            return (
                not member.redefined or member in self.metadata or bool(member.get("direction")) or is_bound
            )
        is_mission = member.is_a("ActionUsage") and member in self.metadata
        if member.get("portionKind"):
            return any(not each.redefined and self._is_structural(each) for each in member.members)
        return bool(self.role(member)) or is_connector(member) or member.is_a("StateUsage") or is_mission

    def generals(self, node: SyntaxNode) -> list[SyntaxNode]:
        """The classifiers that it directly specialises, without those that another of them does."""
        if node not in self._generals:
            self._generals[node] = []
            chosen = self.chosen(node) if self.role(node) == "part" else []
            direct = [*node.supertypes, *chosen, *([node.owner] if is_variant(node) and node.owner else [])]
            if node.value and self.role(node) == "part" and not self.bound_to(node):  # `= new Motor()`
                direct += filter(self.is_block, node.value.referent)
            # What a redefinition fails to name is reported as such, and not as a lost general.
            direct = [each for each in direct if each.kind != "Unresolved" or each not in node.redefined]
            found = list(dict.fromkeys(filter(None, map(self.classifier, direct))))
            if chosen or is_variant(node):
                found = [
                    general
                    for each in found
                    for general in (self.generals(each) if each.get("isVariation") else [each])
                ]
            if node.is_a("Usage"):
                inherited = {general for each in found for general in self.lineage(each)[1:]}
                found = [each for each in dict.fromkeys(found) if each not in inherited] or found[:1]
            self._generals[node] = found
        return self._generals[node]

    def changes_parts(self, block: SyntaxNode) -> bool:
        """Whether it declares more than a configuration does, which only counts the active parts."""
        return any(
            self.is_composite(e) or e.is_a("PortUsage", "StateUsage") or is_connector(e)
            for e in block.members
        )

    def lineage(self, classifier: SyntaxNode) -> list[SyntaxNode]:
        return closure([classifier], self.generals)

    def redefinitions(self, node: SyntaxNode) -> list[SyntaxNode]:
        """The usage, then all that it redefines."""
        return closure([node], lambda each: each.redefined if each.file else ())

    def is_conjugated(self, port: SyntaxNode) -> bool:
        typed = next((each for each in ancestors(port) if each.is_a("Usage") and each.types), None)
        return typed is not None and typed.types[0].kind == "ConjugatedPortDefinition"

    def written_bounds(self, node: SyntaxNode) -> Bounds | None:
        """Its multiplicity, or that of the part that is its value, or of what it redefines. Raises Unreadable."""
        lines = ([e, *(x for c in self.chosen(e) for x in ancestors(c))] for e in self.redefinitions(node))
        for each in (each for line in lines for each in line if each is line[0] or each.file):
            for written in (member for member in each.members if member.kind == "MultiplicityRange"):
                *lower, upper = (self.constants.count(bound) for bound in written.members)
                return (lower[0] if lower else upper) or 0, upper
        return None

    def bounds(self, node: SyntaxNode) -> Bounds:
        if node.value and node.value.kind == "NullExpression":
            return 0, 0
        try:
            return self.written_bounds(node) or (1, 1)
        except Unreadable:
            return 1, 1  # the block that has it is refused

    def is_composite(self, node: SyntaxNode) -> bool:
        """Whether it has instances of its own, and does not merely name those of other parts."""
        if self.role(node) != "part" or is_in_package(node) or node.get("direction") or not node.file:
            return False
        if any(each.get("isComposite") and each.file for each in self.redefinitions(node)[1:]):
            return True
        is_alias = self.bound_to(node) and not self.chosen(node) and not self._values_beside(node)
        return bool(node.get("isComposite")) and not is_alias

    def is_placeholder(self, node: SyntaxNode) -> bool:
        """`part subparts[*]` in a general definition leaves it to the special ones to have any."""
        owner = node.owner
        is_general = node.get("isAbstract") or (
            owner and any(h.is_a("Definition") for h in self.heirs[owner])
        )
        return self.bounds(node) == (0, None) and bool(is_general or self.heirs[node])

    def _values_beside(self, node: SyntaxNode) -> list[SyntaxNode]:
        """The parts in `engines = (left, right)`, if all are declared beside it."""
        paths = self.bound_to(node)
        beside = [path[0] for path in paths if len(path) == 1 and path[0].owner is node.owner]
        return beside if len(beside) == len(paths) and all(each.get("isComposite") for each in beside) else []

    def collections(self, owner: SyntaxNode) -> dict[SyntaxNode, list[SyntaxNode]]:
        """For each part that others in this block subset or are the value of, those others."""
        found: dict[SyntaxNode, list[SyntaxNode]] = defaultdict(list)
        for node in filter(self.is_composite, owner.members):
            if beside := self._values_beside(node):
                found[node] += beside
            for whole in node.supertypes:
                if whole not in node.redefined and self.is_composite(whole):
                    current = (each for each in owner.members if whole in self.redefinitions(each))
                    found[next(current, whole)].append(node)
        return {whole: list(dict.fromkeys(members)) for whole, members in found.items()}

    def expanded(self, path: list[SyntaxNode]) -> list[list[SyntaxNode]]:
        """The paths that this one stands for, once each reference is replaced by what it is bound to."""
        return [
            [step for piece in pieces for step in piece] for pieces in product(*map(self._stands_for, path))
        ]

    def _stands_for(self, step: SyntaxNode) -> list[list[SyntaxNode]]:
        if self.role(step) != "part" or self.is_composite(step) or is_in_package(step) or not step.owner:
            return [[step]]
        subsetted = [each.path for each in step.related("Subsetting")]
        single = [path for path in subsetted if all(self.bounds(each) == (1, 1) for each in path)]
        paths, scope = self.bound_to(step) or single, ancestors(step.owner)
        return paths if paths and all(path and path[0].owner in scope for path in paths) else [[step]]
