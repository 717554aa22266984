"""The parser's elements, with what it leaves out: places, stable ids, and names that are not found.

Only owned relationships are read, since the parser refuses most derived properties for some elements.
"""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any
from urllib.parse import quote

from mbsa.core.diagnostics import Location
from mbsa.formats.sysml2.text import Statement, unquoted

WRONG_KIND = "?"
"""Stands for a name that is found, but means the wrong kind of element, such as a package for a type."""

# The words by which a declaration without a name is told from its neighbours.
_KEYWORDS = {
    "AllocationUsage": {"allocate", "allocation"},
    "BindingConnectorAsUsage": {"bind", "binding"},
    "ConnectionUsage": {"connect", "connection"},
    "DecisionNode": {"decide"},
    "Dependency": {"dependency"},
    "FlowUsage": {"flow", "message"},
    "ForkNode": {"fork"},
    "ForLoopActionUsage": {"for"},
    "IfActionUsage": {"if"},
    "InterfaceUsage": {"interface"},
    "JoinNode": {"join"},
    "MergeNode": {"merge"},
    "MetadataUsage": {"@", "metadata"},
    "NamespaceImport": {"import"},
    "PartUsage": {"part"},
    "PerformActionUsage": {"perform"},
    "SatisfyRequirementUsage": {"satisfy"},
    "SuccessionAsUsage": {"then"},
    "SuccessionFlowUsage": {"flow"},
    "TransitionUsage": {"then", "else"},
    "WhileLoopActionUsage": {"while", "loop"},
}


class ParsedModel:
    """The parser's model, with one node for each of its elements."""

    def __init__(self, model: Any) -> None:
        self._model = model
        self._nodes: dict[int, SyntaxNode] = {}
        # Asked for an element's relationships, the parser first works out all that the standard library
        # implies, which takes longer than a whole check. Asked for a relationship's owner, it does not.
        elements = {handle: model.element(handle) for handle in model._backend.all_handles()}
        self._written: dict[int, list[Any]] = {handle: [] for handle in elements}
        for element in elements.values():
            if owner := getattr(element, "owningRelatedElement", None):
                self._written[owner.backend_handle].append(element)

    def roots(self) -> list[SyntaxNode]:
        """One for each source, in their order. The parser's public `roots` would visit every element."""
        handles = (each for each in self._model._backend.roots() if each in self._written)
        return [self.node(self._model.element(each)) for each in handles]

    def node(self, element: Any) -> SyntaxNode:
        if (handle := element.backend_handle) not in self._nodes:
            self._nodes[handle] = SyntaxNode(element, self)
        return self._nodes[handle]

    def relationships(self, element: Any) -> list[SyntaxNode]:
        """Those that are written in the element, in their order."""
        found = self._written.get(element.backend_handle)
        if found is None:  # an element of the standard library
            found = element.ownedRelationship
        return [self.node(each) for each in found if not each.isImplied]


class SyntaxNode:
    """An element or a relationship. One of the kind `Unresolved` stands for a name that is not found."""

    def __init__(self, element: Any, model: ParsedModel, unresolved: str = "") -> None:
        self._element = element
        self._model = model
        self.kind: str = type(element).__name__ if element is not None else "Unresolved"
        self.declared_name: str = unresolved or self.get("declaredName") or ""
        self.id = quote(unresolved, safe=":")
        """Made of names, so that it survives edits elsewhere. Empty in the libraries."""
        self.file = ""
        self.statement = Statement(0)

    def __repr__(self) -> str:
        return f"<{self.kind} {self.qualified_name}>"

    def get(self, name: str) -> Any:
        return getattr(self._element, name, None)

    def is_a(self, *kinds: str) -> bool:
        return any(each.__name__ in kinds for each in type(self._element).__mro__)

    @cached_property
    def relationships(self) -> list[SyntaxNode]:
        """Those that are written, in their order."""
        return [] if self._element is None else self._model.relationships(self._element)

    @cached_property
    def owned(self) -> list[SyntaxNode]:
        """The elements that a relationship holds."""
        return [self._model.node(each) for each in self.get("ownedRelatedElement") or ()]

    def ends(self, side: str) -> list[SyntaxNode]:
        """What a relationship names as its `source` or `target`."""
        from sysml import NotImplementedInToolkit, UnresolvedReference

        try:
            return [self._model.node(each) for each in self.get(side) or ()]
        except (UnresolvedReference, NotImplementedInToolkit) as problem:
            # The parser raises the latter for a name of the wrong kind.
            name = re.search(r"'(.+)' did not resolve", str(problem))
            return [SyntaxNode(None, self._model, name[1] if name else WRONG_KIND)]

    def related(self, *kinds: str) -> list[SyntaxNode]:
        """The far ends of its relationships of these kinds."""
        chosen = (each for each in self.relationships if each.kind in kinds)
        return [end for each in chosen for end in each.owned or each.ends("target")]

    @cached_property
    def members(self) -> list[SyntaxNode]:
        holding = (each for each in self.relationships if each.kind.endswith("Membership"))
        return [member for each in holding for member in each.owned]

    @cached_property
    def membership(self) -> SyntaxNode | None:
        return self._model.node(found) if (found := self.get("owningRelationship")) else None

    @cached_property
    def owner(self) -> SyntaxNode | None:
        found = self.membership and self.membership.get("owningRelatedElement")
        return self._model.node(found) if found else None

    @cached_property
    def path(self) -> list[SyntaxNode]:
        """The steps of a chain such as `nav.imu`, or else itself."""
        is_chain = self.kind == "Feature" and not self.declared_name
        return (is_chain and self.related("FeatureChaining")) or [self]

    @property
    def referent(self) -> list[SyntaxNode]:
        """The steps of the name or chain that an expression, a transition or an assignment holds."""
        chains = [each for each in self.related("OwningMembership") if each.kind == "Feature"]
        return [step for each in (*self.related("Membership"), *chains) for step in each.path]

    @cached_property
    def types(self) -> list[SyntaxNode]:
        return self.related("FeatureTyping", "ConjugatedPortTyping")

    @cached_property
    def redefined(self) -> list[SyntaxNode]:
        return self.related("Redefinition")

    @cached_property
    def supertypes(self) -> list[SyntaxNode]:
        """All that it directly inherits from."""
        named = self.related("Subclassification", "Subsetting", "ReferenceSubsetting")
        return [each.path[-1] for each in (*self.types, *self.redefined, *named)]

    @cached_property
    def value(self) -> SyntaxNode | None:
        return next(iter(self.related("FeatureValue")), None)

    @cached_property
    def short_name(self) -> str:
        return self.get("declaredShortName") or ""

    @cached_property
    def name(self) -> str:
        """Without one of its own, that of what it redefines or performs."""
        node, seen = self, set()
        while not (node.declared_name or node.short_name or node in seen or node.kind == "Namespace"):
            seen.add(node)
            performed = node.related("ReferenceSubsetting") if node.is_a("PerformActionUsage") else []
            node = next((each.path[-1] for each in (*node.redefined, *performed)), node)
        return node.declared_name or node.short_name

    @cached_property
    def names(self) -> list[str]:
        """From the outermost package down to itself."""
        outer = self.owner.names if self.owner else []
        return outer if self.kind == "Namespace" else [*outer, self.name]

    @property
    def qualified_name(self) -> str:
        return "::".join(filter(None, self.names))

    @property
    def location(self) -> Location:
        return Location(self.file, self.statement.line, self.qualified_name, self.id)

    def walk(self) -> Iterator[SyntaxNode]:
        """Itself and all the declarations in it, in the order of the text."""
        yield self
        for member in self.members:
            if member.file:
                yield from member.walk()

    def place(self, file: str, statement: Statement, ids: set[str]) -> None:
        """Give each declaration in it its statement and an id that is not yet among `ids`."""
        self.file, self.statement = file, statement
        at = 0
        for member in self.members:
            if member.is_a("Multiplicity", "Comment", "ConjugatedPortDefinition") or member.kind.endswith(
                "Expression"
            ):
                continue
            found = next((n for n in range(at, len(statement.body)) if member._is(statement.body[n])), None)
            own = Statement(statement.line) if found is None else statement.body[found]
            if found is not None:
                # `then action a` declares both a succession and the action.
                at = found + (member.kind != "SuccessionAsUsage" or "first" in own.head or len(own.head) < 3)
            member.id = _unused(f"{self.id}::{member._label(own)}".lstrip(":"), ids)
            member.place(file, own, ids)

    def _is(self, statement: Statement) -> bool:
        head = statement.head
        if "import" in head[:2]:
            return False
        if self.name and not self.is_a("PerformActionUsage"):
            return self.name.rpartition("::")[2] in map(unquoted, head)
        if self.kind == "MetadataUsage" and self.types:
            spellings = {self.types[0].name.rpartition("::")[2], self.types[0].short_name}
            if spellings.isdisjoint(map(unquoted, head)):
                return False
        return not _KEYWORDS.get(self.kind, set()).isdisjoint(head)

    def _label(self, statement: Statement) -> str:
        if self.name:
            return quote(self.name, safe="")
        return f"({self.kind}-{hashlib.sha256(' '.join(statement.head).encode()).hexdigest()[:8]})"


def _unused(wanted: str, ids: set[str]) -> str:
    name, number = wanted, 1
    while name in ids:
        number += 1
        name = f"{wanted}({number})"
    ids.add(name)
    return name
