"""Find the configuration of a phase, and which instances it leaves inactive."""

from __future__ import annotations

from collections import defaultdict

from mbsa.core.diagnostics import Diagnostics
from mbsa.design import rules
from mbsa.design.blocks import Blocks, is_port, redefinitions, type_of
from mbsa.design.flows import end_path
from mbsa.design.instances import Instance
from mbsa.design.metamodel import Configuration, Part
from mbsa.design.wiring import walk
from mbsa.formats.xmi.model import Element, Model


class Configurations:
    def __init__(self, model: Model, blocks: Blocks, root: Instance, diagnostics: Diagnostics) -> None:
        self._blocks = blocks
        self._root = root
        self._diagnostics = diagnostics
        self._system = blocks.lineage(root.block) if root.block else []
        self.read: dict[Element, Configuration] = {}
        self._operations: dict[Element, list[Element]] = defaultdict(list)
        for operation in model.elements("Operation"):
            for method in operation.refs("method"):
                self._operations[method].append(operation)

    def of(self, behavior: Element) -> Configuration | None:
        for target in behavior.dangling("specification"):
            message = f"the operation {target}, which tells this phase's configuration, is not found"
            self._diagnostics.add(
                rules.NEEDED_LINK, behavior.location, message, "restore it or clear the link"
            )
        operations = (*self._operations.get(behavior, ()), *behavior.refs("specification"))
        owners = list(dict.fromkeys(each.owner for each in operations if each.owner))
        for owner in owners:
            self._blocks.check_lineage(owner)
        found = [owner for owner in owners if self._system[0] in self._blocks.lineage(owner)[1:]]
        if len(found) > 1:
            message = (
                f"{behavior.name} is the method of operations in both {found[0].name} and {found[1].name}"
            )
            self._diagnostics.add(
                rules.CONFIGURATION, behavior.location, message, "keep it in one configuration"
            )
        if not found:
            for owner in owners:
                if owner not in self._system and any(map(_is_bound, owner.children("ownedAttribute"))):
                    message = (
                        f"{owner.name} configures {behavior.name} but does not specialise the system block"
                    )
                    self._diagnostics.add(
                        rules.CONFIGURATION, owner.location, message, "add the generalization"
                    )
            return None
        return self._once(found[0])

    def _once(self, block: Element) -> Configuration:
        if block not in self.read:
            self.read[block] = self._configuration(block)
        return self.read[block]

    def read_alternatives(self, model: Model) -> None:
        """The configurations to which phases may be switched in flight, though none is planned in them."""
        for application in model.applications("Reliability", "PhaseFunctions"):
            for block in application.refs("alternatives"):
                if block.metaclass == "Class" and self._system[0] in self._blocks.lineage(block)[1:]:
                    self._once(block)
                elif block is not self._system[0]:
                    message = f"the alternative {block.name} is no configuration"
                    fix = "name a block that specialises the system block, or that block itself"
                    self._diagnostics.add(rules.CONFIGURATION, application.location, message, fix)

    def _configuration(self, block: Element) -> Configuration:
        inactive: list[Part] = []
        self._blocks.check_redefinitions(block)
        joined: dict[Element | None, list[Element]] = defaultdict(list)
        for connector in self._blocks.features(block, "ownedConnector"):
            ends = connector.children("end")
            for end in ends:
                joined[end.ref("role")] += ends
        parts = set(self._blocks.parts(block))
        for feature in self._blocks.features(block, "ownedAttribute"):
            if _is_bound(feature):
                instances = self._bound_instances(feature, joined)
                self._check_same_parts(feature, instances or [])
                inactive += self._beyond(feature, instances)
            elif feature.owner not in self._system and feature in parts:
                inactive += self._beyond(feature, self._redefined_instances(feature))
            elif feature.owner not in self._system and is_port(feature):
                self._refuse(feature, "a port")
        for connector in self._blocks.features(block, "ownedConnector"):
            binds = any(_is_bound(step) for end in connector.children("end") for step in end_path(end))
            if connector.owner not in self._system and not binds:
                self._refuse(connector, "a connector")
        for each in self._blocks.lineage(block):
            if each not in self._system and each.application("UDP", "UdpComponent"):
                self._refuse(each, "failure data")
        return Configuration(origin=block.location, name=block.name, inactive=inactive)

    def check_unused(self, model: Model) -> None:
        """A phase that is not tied to its configuration would fly with every spare active."""
        used = {*self._system, *(each for block in self.read for each in self._blocks.lineage(block))}
        for block in model.elements("Class"):
            is_spare = block not in used and self._system[0] in self._blocks.lineage(block)
            if is_spare and any(map(_is_bound, block.children("ownedAttribute"))):
                message = f"no phase has the configuration {block.name}"
                fix = "give it an operation whose method is the activity that the phase calls"
                self._diagnostics.add(rules.CONFIGURATION_UNUSED, block.location, message, fix)

    def _check_same_parts(self, reference: Element, instances: list[Instance]) -> None:
        """SysML lets a bound reference narrow the part's type, whose rates and parts would not be read."""
        kind = type_of(reference)
        if any(each.application("UDP", "UdpComponent") for each in redefinitions(reference)):
            self._refuse(reference, "failure data")
        elif kind and any(each.block and kind not in self._blocks.lineage(each.block) for each in instances):
            self._refuse(reference, f"a type for {reference.name}")

    def _refuse(self, element: Element, what: str) -> None:
        message = f"a configuration has {what} of its own, but may only set how many instances are active"
        self._diagnostics.add(rules.CONFIGURATION, element.location, message, "move it to the system block")

    def _redefined_instances(self, feature: Element) -> list[Instance] | None:
        for earlier in redefinitions(feature)[1:]:
            same = type_of(earlier) is type_of(feature) and not feature.application("UDP", "UdpComponent")
            if same and earlier in self._root.children:
                return self._root.children[earlier]
        self._refuse(feature, "a part")
        return None

    def _bound_instances(
        self, reference: Element, joined: dict[Element | None, list[Element]]
    ) -> list[Instance] | None:
        """`joined` has, for each role, all ends of the connectors at it."""
        chain = redefinitions(reference)
        bound = [each.application("SysML", "BoundReference") for each in chain]
        ends = [end for each in bound if each and (end := each.ref("boundEnd"))]
        ends += [end for each in chain for end in joined.get(each, ())]
        for end in ends:
            if (path := end_path(end)) and (found := self._root.descend(path)) is not None:
                return found
        kind = type_of(reference)
        if not ends or kind is None or kind.metaclass == "Class":
            message = f"the bound reference {reference.name} is bound to no part"
            fix = "join it to the part by a binding connector, and set boundEnd"
            self._diagnostics.add(rules.CONFIGURATION, reference.location, message, fix)
        return None

    def _beyond(self, feature: Element, instances: list[Instance] | None) -> list[Part]:
        """All but the first k instances, with what they contain."""
        lower, upper = feature.multiplicity()
        bound = feature.application("SysML", "BoundReference")
        if bound and (tagged := bound.text("upper")) not in ("", "*", "-1", str(upper)):
            message = f"{feature.name} has the tag upper={tagged}, but its multiplicity says otherwise"
            self._diagnostics.add(
                rules.CONFIGURATION, feature.location, message, "set the multiplicity to it"
            )
        if instances is None or upper is None:
            return []
        if not 0 <= lower <= upper <= len(instances):
            message = f"{feature.name} asks for {lower}..{upper} active instances of {len(instances)}"
            self._diagnostics.add(rules.CONFIGURATION, feature.location, message, "correct its multiplicity")
        elif lower < upper and feature.owner not in self._system:
            message = f"the multiplicity {lower}..{upper} is read as {upper} active instances"
            self._diagnostics.add(rules.MULTIPLICITY_RANGE, feature.location, message, "state one number")
        elif upper < len(instances) and feature.owner in self._system:
            message = (
                f"{feature.name} of the system block leaves {upper} of {len(instances)} instances active "
                "in each configuration that does not redefine it"
            )
            self._diagnostics.add(rules.MULTIPLICITY_RANGE, feature.location, message, "make it 0..*")
        return [part for instance in instances[upper:] for part in walk(instance.part)]


def _is_bound(feature: Element) -> bool:
    return any(each.application("SysML", "BoundReference") for each in redefinitions(feature))
