"""Expand the system block to part instances."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

from mbsa.core.diagnostics import Diagnostics
from mbsa.design import rules
from mbsa.design.blocks import Blocks, is_port, lost, redefinitions, type_of
from mbsa.design.directions import direction_of
from mbsa.design.metamodel import Part, Port
from mbsa.design.tags import amount, mean_rate
from mbsa.formats.xmi.model import Application, Element

MAX_INSTANCES = 50_000
MAX_DEPTH = 100


@dataclass(eq=False)
class Instance:
    """A part with the UML elements behind it. A redefined feature leads where its redefinition does."""

    part: Part
    block: Element | None
    feature: Element | None = None
    children: dict[Element, list[Instance]] = field(default_factory=dict)
    ports: dict[Element | None, Port] = field(default_factory=dict)

    def descend(self, path: list[Element]) -> list[Instance] | None:
        """All instances at the end of a path of part properties; None if it is no such path."""
        found = [self]
        for step in path:
            if any(step not in each.children for each in found):
                return None
            found = [child for each in found for child in each.children[step]]
        return found


class Expansion:
    def __init__(self, top: Element, blocks: Blocks, diagnostics: Diagnostics) -> None:
        self._top = top
        self._blocks = blocks
        self._diagnostics = diagnostics
        self._has_lives = bool(top.model.applications("Reliability", "WeibullLife"))
        self._paths: set[str] = set()
        self._sizes: dict[Element, int] = {}
        self.all: list[Instance] = []
        self.of: dict[Element, list[Part]] = defaultdict(list)
        if self._size(top, ()) > MAX_INSTANCES:
            message = f"the system has more than {MAX_INSTANCES:,} part instances"
            raise rules.TOO_LARGE.error(
                top.location, message, "model a large bank of alike parts as one part"
            )
        self.root = self._expand(None, top, top.name or "system", top.id)
        # SysML v2 can name the instances at the end of a path, such as `left.motor`.
        for named in top.model.elements("Property"):
            if steps := named.refs("partPath"):
                starts = set(self.of.get(steps[0], ()))
                ends = (each.descend(steps[1:]) or () for each in self.all if each.part in starts)
                self.of[named] = [each.part for found in ends for each in found]
        for block in self._sizes:
            self._check_references(block)

    def named(self, text: str) -> list[Part]:
        """By path, else by path without indices, else by block name."""
        parts = [instance.part for instance in self.all]
        keys: list[Callable[[Part], str]] = [
            lambda part: part.path,
            lambda part: re.sub(r"\[\d+\]", "", part.path),
            lambda part: part.block,
        ]
        return next((found for key in keys if (found := [part for part in parts if key(part) == text])), [])

    def _size(self, block: Element, around: tuple[Element, ...]) -> int:
        """Counted first, so that an absurd model is refused before it is built."""
        if len(around) > MAX_DEPTH:
            message = f"parts are nested more than {MAX_DEPTH} deep"
            raise rules.TOO_LARGE.error(block.location, message, "flatten the structure")
        if block in around:
            cycle = " → ".join(each.name for each in (*around[around.index(block) :], block))
            message = f"{block.name} contains itself: {cycle}"
            self._diagnostics.add(rules.RECURSIVE_PART, block.location, message, "make one part a reference")
            self._diagnostics.raise_errors()
        if block not in self._sizes:
            self._blocks.check_lineage(block)
            self._blocks.check_redefinitions(block)
            self._sizes[block] = 1 + sum(
                self._count(part) * (self._size(kind, (*around, block)) if (kind := type_of(part)) else 1)
                for part in self._blocks.parts(block)
            )
        return self._sizes[block]

    def _count(self, feature: Element) -> int:
        lower, upper = feature.multiplicity()
        if upper is None or not 0 <= lower <= upper:
            message = f"the multiplicity is {lower}..{'*' if upper is None else upper}"
            self._diagnostics.add(
                rules.MULTIPLICITY, feature.location, message, "state the number of instances"
            )
            return 1
        if upper == 0 or (lower < upper and upper > 1):
            message = f"the multiplicity {lower}..{upper} is read as {upper} instances"
            self._diagnostics.add(
                rules.MULTIPLICITY_RANGE, feature.location, message, "state one number above 0"
            )
        return upper

    def _expand(self, feature: Element | None, block: Element | None, path: str, key: str) -> Instance:
        source = feature or self._top
        part = Part(origin=source.location, path=self._unique(path), key=key)
        instance = Instance(part, block, feature)
        self.all.append(instance)
        for element in (
            *(redefinitions(feature) if feature else ()),
            *(self._blocks.lineage(block) if block else ()),
        ):
            self.of[element].append(part)
        self._read_failure_data(part, feature, block)
        if block is None:
            for target in lost(source, "type"):
                part.lost_type = target
                message = f"the part's type {target} is not found"
                self._diagnostics.add(
                    rules.UNKNOWN_TYPE, source.location, message, "restore it or retype the part"
                )
            return instance
        part.block, part.block_id = block.name, block.id
        for port in self._blocks.ports(block):
            self.port(instance, port)
        for child in self._blocks.parts(block):
            kind, count = type_of(child), self._count(child)
            name = child.name or (kind.name if kind else "") or "part"
            stem = f"{part.path}.{name}" if feature else name
            indices = [f"[{number + 1}]" for number in range(count)] if count != 1 else [""]
            made = [self._expand(child, kind, stem + index, f"{key}/{child.id}{index}") for index in indices]
            part.parts.extend([each.part for each in made])
            for each in redefinitions(child):
                instance.children.setdefault(each, []).extend(made)
        return instance

    def _unique(self, path: str) -> str:
        name, number = path, 1
        while name in self._paths:
            number += 1
            name = f"{path}#{number}"
        self._paths.add(name)
        return name

    def _read_failure_data(self, part: Part, feature: Element | None, block: Element | None) -> None:
        data = self._blocks.failure_data(feature, block)
        if law := self._life_by_scale(feature, block):
            part.rate_source = law.base.id
            part.failure_rate = mean_rate(law)
        if data is None:
            return
        if not law:
            part.rate_source = data.base.id
            part.failure_rate = amount(data, "failureRate", self._diagnostics)
        part.recovery_rate = amount(data, "recoveryRate", self._diagnostics)
        part.frequency = amount(data, "frequency", self._diagnostics)
        part.transient = data.boolean("transient")
        if not part.failure_rate and block:
            held = (each.application("UDP", "UdpComponent") for each in self._blocks.lineage(block))
            if hidden := next((each for each in held if each and each.real("failureRate")), None):
                message = f"«UdpComponent» has no failureRate here, and hides that of {hidden.base.name}"
                self._diagnostics.add(rules.IGNORED, data.location, message, "repeat the rate, or remove it")
        if part.transient and part.recovery_rate:
            message = "recoveryRate has no effect on a transient fault"
            self._diagnostics.add(rules.IGNORED, data.location, message, "clear one of the two tags")

    def _life_by_scale(self, feature: Element | None, block: Element | None) -> Application | None:
        """The Weibull life whose scale gives the mean rate, unless a rate is typed nearer to the part."""
        for holder in self._blocks.holders(feature, block) if self._has_lives else ():
            data, law = (
                holder.application("UDP", "UdpComponent"),
                holder.application("Reliability", "WeibullLife"),
            )
            if data and data.real("failureRate"):
                return None
            if law and 1e-30 < law.real("scale") < 1e30 and 0.1 <= law.real("shape") <= 50:
                return law
        return None

    def _check_references(self, block: Element) -> None:
        parts = set(self._blocks.parts(block))
        for feature in self._blocks.features(block, "ownedAttribute"):
            if feature in parts or any(
                each.application("SysML", "BoundReference") for each in redefinitions(feature)
            ):
                continue
            kind = type_of(feature)
            data = self._blocks.failure_data(feature, kind)
            refers_to_a_part = data and data.base in self.of and not is_port(feature)
            if data and data.real("failureRate") and not refers_to_a_part:
                what = "a port" if is_port(feature) else "not composite"
                message = f"{feature.name} has a failure rate but is {what}, so it is no part"
                fix = "if the block owns it, make it a property with composite aggregation"
                self._diagnostics.add(rules.IGNORED, feature.location, message, fix)

    def port(self, instance: Instance, feature: Element | None) -> Port:
        """The instance's port for a UML port or flow property; None stands for the part itself."""
        if feature not in instance.ports:
            port = Port(origin=feature.location if feature else instance.part.origin)
            aliases: list[Element | None] = [None]
            if feature:
                aliases = list(redefinitions(feature))
                port.name = feature.name or "port"
                direction = direction_of(feature, self._blocks)
                port.direction = "inout" if direction == "mixed" else direction
                if required := self._required(feature):
                    port.required = required
            instance.part.ports.append(port)
            instance.ports.update(dict.fromkeys(aliases, port))
        return instance.ports[feature]

    def _required(self, port: Element) -> int:
        for each in redefinitions(port):
            if redundant := each.application("UDP", "UdpRedundantInput"):
                required = redundant.integer("required")
                if not 1 <= required <= MAX_INSTANCES:
                    fix = "give the number of sources that must work, 1 or more"
                    self._diagnostics.add(
                        rules.VALUE_RANGE, redundant.location, f"required is {required}", fix
                    )
                return min(max(required, 1), MAX_INSTANCES)
        return 0
