"""Definitions and usages of parts and ports, and the connections between them, as UML classes."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from itertools import product

from mbsa.core.diagnostics import Diagnostics
from mbsa.core.graphs import closure
from mbsa.formats.sysml2 import rules
from mbsa.formats.sysml2.features import Features, ancestors, is_connector, is_in_package, is_variant
from mbsa.formats.sysml2.output import Output, Xml
from mbsa.formats.sysml2.syntax import SyntaxNode
from mbsa.formats.sysml2.values import Unreadable, guard_text, mentioned, named

Steps = list[SyntaxNode]
_OPPOSITE = {"in": "out", "out": "in", "inout": "inout"}


def end_steps(connector: SyntaxNode) -> list[Steps]:
    """For each end, the features from the connector's owner down to it."""
    found = []
    for end in (each for each in connector.members if each.get("isEnd")):
        items = [item for each in end.members for item in each.redefined] if end.kind == "FlowEnd" else []
        steps = [step for each in (*end.related("ReferenceSubsetting"), *items) for step in each.path]
        found.append(steps or (named(end.value) if end.value else []))
    return found


class StructureTranslator:
    def __init__(self, output: Output, features: Features, diagnostics: Diagnostics) -> None:
        self._output = output
        self._features = features
        self._diagnostics = diagnostics
        self.classes: dict[SyntaxNode, Xml] = {}
        self._wholes: dict[SyntaxNode, list[SyntaxNode]] = defaultdict(list)
        self._connectors: dict[tuple[SyntaxNode, frozenset[tuple[SyntaxNode, ...]]], Xml] = {}

    def class_id(self, node: SyntaxNode | None) -> str:
        classifier = self._features.classifier(node) if node else None
        if classifier is None:
            return ""
        return classifier.id + "(type)" * (classifier.is_a("Usage") and not is_in_package(classifier))

    def element_id(self, node: SyntaxNode) -> str:
        """A part in a package stands for its class, and a mere new value for the attribute that gets it."""
        if is_in_package(node) and self._features.role(node) in ("part", "port"):
            return self.class_id(node)
        if self._features.role(node) == "value" and node.owner and not self._has_class(node.owner):
            return next((each.id for each in self._features.redefinitions(node)[1:] if each.id), node.id)
        return node.id

    def _has_class(self, node: SyntaxNode) -> bool:
        if node.is_a("Definition"):
            return self._features.is_block(node) or node.kind in ("PortDefinition", "ItemDefinition")
        return self._features.role(node) in ("part", "port") and self._features.classifier(node) is node

    def add(self, node: SyntaxNode, parent: Xml | None) -> Xml | None:
        """Translate a declaration if it is structural, and return its class if it has one."""
        features, output = self._features, self._output
        if features.role(node) and node.owner in self.classes and not is_variant(node):
            self._property(node, self.classes[node.owner])
        elif node.is_a("Usage") and not (is_in_package(node) or is_variant(node)):
            return None
        if not self._has_class(node):
            if node.is_a("AttributeDefinition") or node.kind == "OccurrenceDefinition":
                output.nest(parent, "DataType", node, name=node.name)
            return None
        is_port = node.kind == "PortDefinition" or features.role(node) == "port"
        is_data = node.kind == "ItemDefinition" and not features.is_block(node)
        suffix = self.class_id(node).removeprefix(node.id)
        element = output.nest(parent, "DataType" if is_data else "Class", node, suffix, name=node.name)
        output.set(element, isAbstract="true" * bool(node.get("isAbstract")))
        output.set(element, changesParts="true" * features.changes_parts(node))
        if not is_data:
            output.mark(element, "InterfaceBlock" if is_port else "Block")
        for general in map(self.class_id, features.generals(node)):
            output.add(element, "generalization", "Generalization", node, f"(is){general}", general=general)
        self.classes[node] = element
        self._check_block(node, element)
        return element

    def _check_block(self, node: SyntaxNode, element: Xml) -> None:
        features, refuse = self._features, self._output.refuse
        if node.get("isVariation"):
            message = f"{node.name} is a variation, and no variant is chosen"
            refuse(element, node, message, f"redefine the part with a value, as in `= {node.name}::variant`")
        names = Counter(each.name for each in node.members if each.name and features.role(each))
        for member in (each for each in node.members if features.role(each) in ("part", "port")):
            if names[member.name] > 1:
                refuse(element, member, f"{node.name} has two features named {member.name}", "rename one")
            if any(len(each.path) > 1 for each in member.redefined):
                message = f"{member.name} redefines a part of a part"
                refuse(element, member, message, "nest the redefinitions: `part :>> a { part :>> b; }`")
        self._check_hidden_parts(node, element)
        self._check_identities(node, element)
        collections = features.collections(node)
        for whole, members in collections.items():
            lower, upper = features.bounds(whole)
            total = sum(features.bounds(each)[0] for each in members)
            if lower <= total <= (total if upper is None else upper) or features.bound_to(whole):
                for member in members:
                    self._wholes[member].append(whole)
            else:
                message = f"the subsets of {whole.name} have {total} instances, which is not its multiplicity"
                refuse(element, members[0], message, "name all its instances, or none, or use `ref part`")
        inherited = {whole for each in features.lineage(node)[1:] for whole in features.collections(each)}
        for member in filter(features.is_composite, node.members):
            if inherited.intersection(features.redefinitions(member)):
                message = f"{member.name} is redefined, though other parts already are its instances"
                refuse(element, member, message, "redefine those parts")
            elif features.bound_to(member) and member not in collections and not features.chosen(member):
                message = f"the part {member.name} is bound to something that is no part beside it"
                refuse(element, member, message, "remove the value, or declare it as `ref part`")

    def _check_identities(self, node: SyntaxNode, element: Xml) -> None:
        """Refuse parts that only seem to be further ones, or of which it is open what they are."""
        features, refuse = self._features, self._output.refuse
        parts = list(filter(features.is_composite, node.members))
        values = Counter(each for part in parts for each in features.chosen(part) if is_in_package(each))
        for part in parts:
            for value in features.chosen(part):
                if values[value] > 1:
                    message = f"several parts have the value {value.name}, so they are one and the same"
                    refuse(element, part, message, f"for alike parts, write `:> {value.name}`")
                elif value.kind == "ReferenceUsage" and is_variant(value) and not value.supertypes:
                    message = f"the variant {value.name} names no single part of a package"
                    refuse(element, part, message, f"write `variant part {value.name} : Type`")
            for first, *inner in (each.path for each in part.related("Subsetting")):
                is_counted = any(map(self._is_counted, features.redefinitions(part)))
                if inner and features.is_composite(first):
                    message = f"{part.name} is one of the parts in {first.name}, and no further one"
                    refuse(element, part, message, "declare it as `ref part`")
                elif is_in_package(first) and not (inner or is_counted) and features.bounds(first)[0] > 1:
                    message = f"{part.name} may be any number of the {first.name}"
                    refuse(element, part, message, "give it a multiplicity")

    def _check_hidden_parts(self, node: SyntaxNode, element: Xml) -> None:
        """Refuse parts and connections that stand where the analysis would not see them."""
        features, refuse = self._features, self._output.refuse
        for member in node.members:
            if is_connector(member):
                ends = end_steps(member)
                is_partial = member.redefined and sum(map(bool, ends)) == 1
                if member.get("isVariation") or is_partial or features.bounds(member) == (0, 0):
                    message = "this connection is a variation, is taken away, or has only one end redefined"
                    refuse(element, member, message, "declare each connection that exists, with all its ends")
                held = (e for each in ancestors(member) if each.file for e in each.members)
                for part in filter(features.is_composite, held):
                    if any(each in features.metadata for each in ancestors(part)):
                        message = (
                            f"the part {part.name} is inside a connection, where its failures do not count"
                        )
                        refuse(element, member, message, "make it a part between two connections")
            elif member.get("portionKind"):
                for each in member.walk():
                    is_new = not each.redefined or self._is_counted(each)
                    if is_new and (is_connector(each) or features.is_composite(each)):
                        message = (
                            f"{each.name or 'a connection'} exists only in a {member.get('portionKind')}"
                        )
                        refuse(element, each, message, "move it out, and switch it off in a configuration")

    def _property(self, node: SyntaxNode, block: Xml) -> None:
        features, output, role = self._features, self._output, self._features.role(node)
        redefined = [each for each in node.redefined if each.id and len(each.path) == 1]
        if role == "value" and (node.kind != "ReferenceUsage" or node.value):
            redefined = [each for each in redefined if each.kind != "Unresolved"]
        is_composite = features.is_composite(node) and not features.is_placeholder(node)
        is_reference = role == "part" and node.get("isComposite") is not True
        element = output.add(
            block,
            "ownedAttribute",
            "Port" if role == "port" else "Property",
            node,
            name=node.name,
            type=self.class_id(node),
            aggregation="composite" * (is_composite and not (is_reference and node.redefined)),
            redefinedProperty=[self.element_id(each) for each in (*redefined, *self._wholes[node])],
            isConjugated="true" * (role == "port" and features.is_conjugated(node)),
        )
        if role == "part":
            self._multiplicity(node, element, block)
        if role == "value" and node.value:
            body = guard_text(node.value) if node.value.kind.startswith("Literal") else _written_value(node)
            output.add(element, "defaultValue", "OpaqueExpression", node, "(value)", body=body)
        directed = next((each for each in features.redefinitions(node) if each.get("direction")), None)
        if directed and node.owner:
            direction = directed.get("direction")
            # The class of a conjugated port is reversed as a whole, with what the port itself declares.
            if features.role(node.owner) == "port" and features.is_conjugated(node.owner):
                direction = _OPPOSITE[direction] if directed.owner is node.owner else direction
            if role == "port" and features.is_conjugated(node):
                direction = _OPPOSITE[direction]
            output.mark(element, "FlowPort" if role == "port" else "FlowProperty", direction=direction)

    def _multiplicity(self, node: SyntaxNode, element: Xml, block: Xml) -> None:
        try:
            self._features.written_bounds(node)
        except Unreadable as why:
            if self._features.is_composite(node) or node.redefined:
                self._output.refuse(block, node, f"the multiplicity of {node.name} {why}", "write a number")
        lower, upper = self._features.bounds(node)
        if (lower, upper) != (1, 1):
            self._output.add(element, "lowerValue", "LiteralInteger", node, "(lower)", value=str(lower))
            most = "*" if upper is None else str(upper)
            self._output.add(element, "upperValue", "LiteralUnlimitedNatural", node, "(upper)", value=most)

    def bind_references(self, configurations: Collection[SyntaxNode]) -> None:
        """A reference to some of a part's instances, once a block redefines it, says how many are active."""
        features, output = self._features, self._output
        for owner, block in self.classes.items():
            for node in owner.members:
                subsetted = [each.path for each in node.related("Subsetting")]
                if features.role(node) != "part" or features.is_composite(node) or not subsetted:
                    continue
                heirs = [each for each in self._redefining(node) if each.id in output.elements]
                if not any(each.owner in configurations or self._is_counted(each) for each in heirs):
                    continue
                for each in (node, *heirs):
                    output.mark(output.elements[each.id], "BoundReference")
                if len(subsetted) > 1:
                    output.refuse(block, node, f"{node.name} subsets several parts", "give each a reference")
                binding = self._connector(block, node, "(binding)", [[node], subsetted[0]])
                output.mark(binding, "BindingConnector")

    def _redefining(self, node: SyntaxNode) -> list[SyntaxNode]:
        return [
            each for each in self._features.descendants(node) if node in self._features.redefinitions(each)
        ]

    def _is_counted(self, node: SyntaxNode) -> bool:
        return any(each.kind == "MultiplicityRange" for each in node.members)

    def connect(self, declarations: Sequence[SyntaxNode]) -> None:
        """Flows come last, since one between ports that are already connected only gives a direction."""
        features = self._features
        connectors = [each for each in declarations if is_connector(each)]
        for node in connectors:
            if not node.is_a("FlowUsage"):
                self._join(node, end_steps(node))
        for node in declarations:
            paths = features.bound_to(node) if features.role(node) == "port" else []
            if self._is_flowing(node):
                names = (
                    path for each in closure([node], self._attributes_in) for path in mentioned(each.value)
                )
                paths = [path for path in names if any(map(self._is_part_or_port, path))]
            for number, path in enumerate(paths):
                self._join(node, [[node], path], f"(binding-{number})")
        for node in connectors:
            if node.is_a("FlowUsage"):
                self._join(node, end_steps(node))

    def _attributes_in(self, node: SyntaxNode) -> list[SyntaxNode]:
        """Those through which a value may come from another part."""
        names = (path[0] for path in mentioned(node.value) if len(path) == 1 and path[0].file)
        return [each for each in names if self._features.role(each) == "value"]

    def _is_flowing(self, node: SyntaxNode) -> bool:
        """Whether it is an item, an attribute or a part that goes into or out of a part or a port."""
        features, owner = self._features, node.owner
        if features.role(node) in ("", "port") or not (
            owner and (owner in self.classes or features.role(owner))
        ):
            return False
        return any(each.get("direction") for each in features.redefinitions(node))

    def _join(self, node: SyntaxNode, written: list[Steps], suffix: str = "") -> None:
        features, output = self._features, self._output
        owner, ends = self._in_context(node, written)
        is_binding = node.kind == "BindingConnectorAsUsage"
        if len(ends) < 2 or (
            is_binding
            and any(features.role(e[-1]) == "value" and not self._is_directed(e) for e in ends if e)
        ):
            return
        ends = [self._structural(end) for end in ends]
        if sum(map(bool, ends)) < 2:
            return
        if owner is None:
            if node.owner and not node.owner.is_a("Type"):
                message = "the connection is in no part, so no errors travel along it"
                self._diagnostics.add(
                    rules.NOT_READ, node.location, message, "move it into the part that has its ends"
                )
            return
        self._check_end_counts(node, ends, self.classes[owner])
        alternatives = product(*(features.expanded(end) for end in ends if end))
        for number, paths in enumerate(alternatives):
            own = suffix + f"({number})" * bool(number)
            key = owner, frozenset(map(tuple, paths))
            if key not in self._connectors or node.redefined:
                self._connectors[key] = self._connector(self.classes[owner], node, own, paths)
            connector = self._connectors[key]
            if node.is_a("FlowUsage"):
                source, target = ([self.element_id(step) for step in path] for path in paths[:2])
                output.nest(
                    self.classes[owner],
                    "InformationFlow",
                    node,
                    f"{own}(flow)",
                    realizingConnector=output.id(connector),
                    informationSource=[each for each in source if each not in target],
                    informationTarget=[each for each in target if each not in source],
                )

    def _check_end_counts(self, node: SyntaxNode, ends: list[Steps], block: Xml) -> None:
        """`connect [1] a to [1] b` pairs the instances off. Joined each to each, they would back each other up."""
        features = self._features
        votes = any(
            x in features.metadata for e in ends if e for x in ancestors(e[-1]) if x.kind == "PortUsage"
        )
        for holder in (each for each in ancestors(node) if each.file and is_connector(node)):
            for end, path in zip((e for e in holder.members if e.get("isEnd")), ends, strict=False):
                most = min(
                    features.bounds(e)[1] or math.inf if self._is_counted(e) else math.inf
                    for e in (end, *end.members)
                )
                if most < math.prod(features.bounds(step)[1] or 1 for step in path):
                    message = (
                        "the multiplicity of a connection's end is not read: it joins each instance to each"
                    )
                    fix = "put the parts that belong together into an assembly, or connect them one by one"
                    if votes:
                        self._output.refuse(block, node, message, fix)
                    else:
                        self._diagnostics.add(rules.NOT_READ, node.location, message, fix)
                    return

    def _is_part_or_port(self, node: SyntaxNode) -> bool:
        return self._features.role(node) in ("part", "port")

    def _is_directed(self, path: Steps) -> bool:
        return any(self._features.role(step) == "port" or step.get("direction") for step in path)

    def _in_context(self, node: SyntaxNode, ends: list[Steps]) -> tuple[SyntaxNode | None, list[Steps]]:
        """The nearest block around a connector, and its ends as seen from there."""
        owner = node.owner
        while owner and owner not in self.classes and owner.is_a("ActionUsage"):
            owner = owner.owner
        if owner and not owner.is_a("Type") and len({end[0] for end in ends if end}) == 1 and all(ends):
            block = self._features.classifier(ends[0][0])
            return block if block in self.classes else None, [end[1:] for end in ends]
        # A part or a port may connect itself to its neighbours, from within its own braces.
        while owner and owner.owner and self._is_part_or_port(owner) and not is_in_package(owner):
            inner = [self._seen_from(owner, end) for end in ends]
            inside = [bool(end) and end[0].owner in ancestors(owner) for end in inner]
            leaves = any(end and end[0].file and not own for end, own in zip(inner, inside, strict=True))
            if owner in self.classes and not leaves:
                break
            ends = [[owner, *end] if own else end for end, own in zip(inner, inside, strict=True)]
            owner = owner.owner
        if owner is None or owner not in self.classes:
            return None, ends
        return owner, [self._seen_from(owner, end) for end in ends]

    def _seen_from(self, owner: SyntaxNode, end: Steps) -> Steps:
        """The steps from `owner` down to an end, with those that a name such as `a::p` leaves out."""
        scope, steps = ancestors(owner), end
        while steps and (above := steps[0].owner) and above not in scope and self._features.role(above):
            steps = [above, *steps]
        steps = steps if steps and steps[0].owner in scope else end
        return steps[1:] if len(steps) > 1 and steps[0] is owner else steps

    def _structural(self, path: Steps) -> Steps:
        """Up to the last part or port: an item, an attribute or an action stands for what has it."""
        kept: Steps = []
        for step in path:
            role = self._features.role(step)
            on_block = step.get("direction") and not (kept and self._features.role(kept[-1]) == "port")
            if not (step.kind == "Unresolved" or role in ("part", "port") or (role and on_block)):
                break
            if step.kind == "Unresolved" and kept and self._features.role(kept[-1]) == "port":
                break
            kept.append(step)
        return kept

    def _connector(self, block: Xml, node: SyntaxNode, suffix: str, paths: Sequence[Steps]) -> Xml:
        output = self._output
        redefined = [each.id for each in node.redefined if is_connector(each)]
        connector = output.add(
            block,
            "ownedConnector",
            "Connector",
            node,
            suffix,
            name=node.name * is_connector(node),
            redefinedConnector=redefined,
        )
        for number, path in enumerate(paths):
            lost = next((step for step in path if step.kind == "Unresolved"), None)
            *above, role = [lost.id] if lost else [self.element_id(step) for step in path]
            on_port = bool(above) and self._features.role(path[-1]) == "port"
            end = output.add(
                connector,
                "end",
                "ConnectorEnd",
                node,
                f"{suffix}(end-{number})",
                role=role,
                partWithPort=above[-1:] * on_port,
            )
            if len(above) > on_port:
                output.mark(end, "NestedConnectorEnd", propertyPath=above)
        return connector

    def reference(self, path: Steps, at: SyntaxNode) -> list[str]:
        """The ids that a path stands for. `left.motor` gets an element that names only those instances."""
        features, found = self._features, []
        for steps in features.expanded(path):
            if lost := next((step for step in steps if step.kind == "Unresolved"), None):
                return [lost.id]
            first, last = steps[0], steps[-1]
            is_direct = len(steps) == 2 and is_in_package(first) and features.classifier(first) is last.owner
            if len(steps) == 1 or is_direct or any(features.role(step) != "part" for step in steps):
                found.append(self.element_id(last))
                continue
            ids = [self.element_id(step) for step in steps]
            key = f"(path){'.'.join(ids)}"
            if key not in self._output.elements:
                name = ".".join(step.name for step in steps)
                self._output.nest(None, "Property", at, key, name=name, partPath=ids)
            found.append(key)
        return found


def _written_value(node: SyntaxNode) -> str:
    head = node.statement.head
    start = max((at for at, word in enumerate(head) if word in ("=", "default")), default=len(head))
    return " ".join(head[start + 1 :])
