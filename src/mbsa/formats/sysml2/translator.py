"""Walk the declarations of all files once, and hand each to the module that knows its kind."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from mbsa.core.diagnostics import Diagnostics
from mbsa.formats.sysml2 import rules
from mbsa.formats.sysml2.actions import add_action_flows
from mbsa.formats.sysml2.behaviour import Behaviours
from mbsa.formats.sysml2.features import Features
from mbsa.formats.sysml2.metadata import Metadata
from mbsa.formats.sysml2.output import Output, Xml
from mbsa.formats.sysml2.requirements import add_links, add_requirement, is_requirement
from mbsa.formats.sysml2.structure import StructureTranslator
from mbsa.formats.sysml2.syntax import SyntaxNode
from mbsa.formats.sysml2.text import unquoted


class Translator:
    def __init__(self, roots: Sequence[SyntaxNode], output: Output, diagnostics: Diagnostics) -> None:
        self._roots = roots
        self._output = output
        self._diagnostics = diagnostics
        self._declarations = [node for root in roots for node in root.walk()]
        self._features = features = Features(self._declarations)
        self._structure = StructureTranslator(output, features, diagnostics)
        self._behaviours = Behaviours(output, self._structure, diagnostics)
        self._metadata = Metadata(output, features, self._structure, self._behaviours, self._ids, diagnostics)

    def run(self) -> None:
        for root in self._roots:
            self._add_members(root, None)
        self._structure.connect(self._declarations)
        add_action_flows(self._output, self._features, self._structure, self._declarations)
        add_links(self._output, self._features, self._declarations, self._ids)
        self._metadata.read([each for each in self._declarations if each.kind == "MetadataUsage"])
        self._structure.bind_references(self._metadata.configurations)
        self._metadata.check_unread(self._declarations)
        self._check_names()

    def _add_members(self, owner: SyntaxNode, parent: Xml | None) -> None:
        """`parent` is the element of the nearest declaration around them that has one."""
        for node in (each for each in owner.members if each.file and each.names != ["Mbsa"]):
            if node.is_a("Package"):
                element = self._output.nest(parent, "Package", node, name=node.name)
            elif is_requirement(node):
                element = add_requirement(self._output, node, parent)
            elif node.kind == "ConstraintUsage" and node in self._features.metadata:
                element = self._output.nest(parent, "Constraint", node, name=node.name)
            elif node.kind == "MetadataUsage" and (metaclass := self._metadata.stands_alone(node)):
                element = self._output.nest(parent, metaclass, node, name=node.name)
            elif (element := self._structure.add(node, parent)) is None:
                element = self._behaviours.add(node, parent)
            if element is None:
                element = self._output.elements.get(f"{node.id}(activity)", parent)
            self._add_members(node, element)

    def _ids(self, path: list[SyntaxNode], at: SyntaxNode) -> list[str]:
        """The elements that a path stands for."""
        last = path[-1]
        if last.kind in ("ActionUsage", "PerformActionUsage") and last.file:
            is_node = last.id in self._output.elements
            return [last.id if is_node else self._behaviours.activity_id(last)]
        return [key for key in self._structure.reference(path, at) if key]

    def _check_names(self) -> None:
        """The parser takes the first of two alike names without a word, and lets an import fail as quietly."""
        first: dict[str, SyntaxNode] = {}
        for node in self._declarations:
            if (node in self._structure.classes and node.is_a("Definition")) or is_requirement(node):
                earlier = first.setdefault(node.qualified_name, node)
                if earlier is not node and node.declared_name:
                    message = f"{node.name} is also declared in {earlier.file}:{earlier.statement.line}"
                    if earlier in self._structure.classes:
                        self._output.refuse(self._structure.classes[earlier], node, message, "rename one")
                    elif earlier in self._features.metadata or node in self._features.metadata:
                        self._diagnostics.add(rules.UNSUPPORTED, node.location, message, "rename one")
            for lost in node.related("NamespaceImport", "MembershipImport"):
                if lost.kind == "Unresolved":
                    line = next(
                        (
                            each.line
                            for each in node.statement.body
                            if "import" in each.head
                            and lost.name.rpartition("::")[2].strip("'") in map(unquoted, each.head)
                        ),
                        node.statement.line,
                    )
                    fix = "if it is in another file, name the folder that has both"
                    self._diagnostics.add(
                        rules.NOT_READ,
                        replace(node.location, line=line),
                        f"the import {lost.name} is not found",
                        fix,
                    )
