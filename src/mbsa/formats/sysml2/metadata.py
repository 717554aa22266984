"""Metadata of the library Mbsa as stereotypes. The parser validates nothing, so all is checked here.

`Mbsa::P::S` is the stereotype S of the profile P, field by field. Only the library's own short forms of
the UDP profile need code.
"""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable, Sequence
from fractions import Fraction

from mbsa.core.diagnostics import Diagnostics, listed
from mbsa.core.graphs import closure
from mbsa.formats.sysml2 import rules
from mbsa.formats.sysml2.behaviour import Behaviours
from mbsa.formats.sysml2.features import Features, ancestors
from mbsa.formats.sysml2.output import Output, Xml
from mbsa.formats.sysml2.requirements import is_requirement
from mbsa.formats.sysml2.structure import StructureTranslator
from mbsa.formats.sysml2.syntax import SyntaxNode
from mbsa.formats.sysml2.text import unquoted
from mbsa.formats.sysml2.values import Amount, Unreadable, items, named
from mbsa.formats.xmi.definitions import Stereotype, Tag, own_profiles, shipped_stereotype

Tags = dict[str, str | list[str]]
_UDP = {
    "FailureData": "UdpComponent",
    "RedundantInput": "UdpRedundantInput",
    "Mission": "UdpMission",
    "Phase": "UdpCallBehaviorAction",
    "Branch": "UdpControlFlow",
    "Limit": "UdpProbability",
}
_METRICS = {
    "probability": "UdpProbability",
    "numberOfFailures": "UdpNumberOfFailures",
    "downtime": "UdpDowntime",
    "mttf": "UdpMttf",
}
_PER_HOUR = {"perHour": Fraction(1), "perMillionHours": Fraction(1, 10**6), "fit": Fraction(1, 10**9)}
_TIME_UNITS = {"seconds": ("s", 1), "minutes": ("min", 60), "hours": ("h", 3600)}
# The fields that the short forms have besides the tags of their stereotypes, or in place of them.
_OWN_FIELDS = {
    "FailureData": {"rateUnit": Tag("Enumeration", default="perHour", literals=tuple(_PER_HOUR))},
    "Mission": {"timeUnit": Tag("Enumeration", default="seconds", literals=tuple(_TIME_UNITS))},
    "Phase": {"configuration": Tag("Reference")},
    "Limit": {"metric": Tag("Enumeration", literals=tuple(_METRICS))},
    "Guard": {"condition": Tag("String")},
}
_REQUIRED = {"FailureData": ["failureRate"], "Limit": ["metric", "value"], "Guard": ["condition"]}
_RATE = re.compile(r"failure[ _]?rate|mt[bt]f", re.I)
_HOURLY = Amount(Fraction(1, 3600), -1)
_UNITS = {
    "failureRate": _HOURLY,
    "recoveryRate": _HOURLY,
    "shockRate": _HOURLY,
    "frequency": Amount(Fraction(1), -1),
}
_PLACES = {
    "Activity": "an action",
    "CallBehaviorAction": "a step of an action",
    "Class": "a part definition or a requirement",
    "Constraint": "a constraint",
    "ControlFlow": "a succession",
    "Port": "a port",
    "Property": "a part or an attribute",
    "State": "a state",
    "StateMachine": "a state machine",
    "Transition": "a transition",
}
_WANTED = {"Real": "a number", "Integer": "a whole number", "Boolean": "true or false", "String": "a string"}


def _definition(usage: SyntaxNode) -> SyntaxNode | None:
    """The library's definition that types this metadata, directly or through the user's own."""
    found = (each for each in ancestors(usage) if each.kind == "MetadataDefinition")
    return next((each for each in found if each.names[0] == "Mbsa"), None)


def _stereotype(definition: SyntaxNode) -> Stereotype | None:
    match definition.names[1:]:
        case ["Guard"]:
            return Stereotype("", "Guard", set(), bases=["Transition", "ControlFlow"])
        case [name] if name in _UDP:
            return shipped_stereotype("UDP", _UDP[name])
        case [profile, name] if profile in own_profiles():
            return shipped_stereotype(profile, name)
    return None


def _fields(node: SyntaxNode) -> list[SyntaxNode]:
    found = (each for each in node.members if each.is_a("Usage") and each.kind != "MetadataUsage")
    return [each for each in found if each.name not in ("", "annotatedElement", "baseType")]


class Metadata:
    def __init__(
        self,
        output: Output,
        features: Features,
        structure: StructureTranslator,
        behaviours: Behaviours,
        ids: Callable[[list[SyntaxNode], SyntaxNode], list[str]],
        diagnostics: Diagnostics,
    ) -> None:
        self._output = output
        self._features = features
        self._structure = structure
        self._behaviours = behaviours
        self._ids = ids
        self._diagnostics = diagnostics
        self._applied: set[tuple[str, str, str]] = set()
        self._systems: dict[SyntaxNode, SyntaxNode] = {}
        self._tick = Amount(Fraction(1), 1)
        self.configurations: dict[SyntaxNode, SyntaxNode] = {}
        """Each block that a phase names as its configuration, with that metadata."""

    def _error(self, at: SyntaxNode, message: str, fix: str) -> None:
        self._diagnostics.add(rules.METADATA, at.location, message, fix)

    def stands_alone(self, usage: SyntaxNode) -> str:
        """The metaclass of the element that this metadata is by itself, as a common-cause group is."""
        definition = _definition(usage)
        stereotype = _stereotype(definition) if definition else None
        if stereotype is None or "Property" in stereotype.bases:
            return ""
        targets = usage.related("Annotation") or [usage.owner or usage]
        if any(each.kind in ("MetadataUsage", "ConstraintUsage") for each in targets):
            return ""
        if stereotype.name == "Term" and not usage.name:  # it takes the name of what it is on
            return ""
        return next((each for each in ("Comment", "Constraint") if each in stereotype.bases), "")

    def read(self, usages: Sequence[SyntaxNode]) -> None:
        """The mission comes first, since it gives the unit of a phase's time."""
        ours = {usage: definition for usage in usages if (definition := self._check_type(usage))}
        for usage in sorted(ours, key=lambda each: ours[each].name != "Mission"):
            if stereotype := _stereotype(ours[usage]):
                self._read(usage, ours[usage], stereotype)
            elif ours[usage].name != "Verdict":
                message = f"mbsa knows no metadata {ours[usage].qualified_name}"
                self._error(usage, message, "remove your copy of the library; mbsa brings its own")
        for block, usage in self.configurations.items():
            for system in self._systems.values():
                if system not in self._features.lineage(block):
                    message = f"the configuration {block.name} does not specialise {system.name}"
                    self._error(usage, message, f"declare it as `part def {block.name} :> {system.name}`")

    def check_unread(self, declarations: Sequence[SyntaxNode]) -> None:
        """Report what is no metadata, but looks as if it gave or changed some."""
        features, unread = self._features, []
        for node in (each for each in declarations if each.is_a("Usage") and each.kind != "MetadataUsage"):
            owner = node.owner
            if not owner or owner.kind.startswith("Metadata"):
                continue
            if definition := _definition(node):
                message = f"{node.name or 'this'} is no metadata, so its {definition.name} is not read"
                self._error(node, message, f"write `@{definition.name} {{ ... }}` in its place")
            elif (
                node.value
                and node not in features.metadata
                and any(
                    getattr(_definition(usage), "name", "") == "Variable"
                    for each in features.redefinitions(node)
                    for usage in features.metadata.get(each, ())
                )
            ):
                message = f"this value of the variable {node.name} is not read"
                self._error(node, message, "give it as `initial` in `@Dynamics::Variable`")
            elif node.value and _RATE.search(node.name) and node not in features.constants.read:
                unread += [node] * (features.is_block(owner) or features.role(owner) == "part")
        if unread:
            message = f"attributes give no failure data: {listed([each.qualified_name for each in unread])}"
            fix = "give the rate in `@FailureData { failureRate = ...; }`, or in a table"
            self._diagnostics.add(rules.NOT_READ, unread[0].location, message, fix)

    def _check_type(self, usage: SyntaxNode) -> SyntaxNode | None:
        """Metadata whose definition is not found could be misspelt failure data."""
        line = ancestors(usage)[1:]
        if lost := next((each for each in line if each.kind == "Unresolved"), None):
            fix = "correct the name, or import it; mbsa's own needs `private import Mbsa::*;`"
            self._error(usage, f"the metadata {lost.name} is not found", fix)
        elif line and not line[0].is_a("Metaclass"):
            message = f"{line[0].qualified_name} is no metadata definition"
            self._error(usage, message, f"if you mean mbsa's, write Mbsa::{line[0].name}")
        elif line and line[0].name in _UDP and not _definition(usage):
            message = f"{line[0].qualified_name} is not mbsa's {line[0].name}, so it is not read"
            self._diagnostics.add(
                rules.NOT_READ, usage.location, message, f"let it specialise Mbsa::{line[0].name}"
            )
        elif (
            len({each for each in line if each.kind == "MetadataDefinition" and each.names[0] == "Mbsa"}) > 1
        ):
            self._error(
                usage, f"{line[0].name} specialises several of mbsa's definitions", "apply each by itself"
            )
        return _definition(usage)

    def _read(self, usage: SyntaxNode, definition: SyntaxNode, stereotype: Stereotype) -> None:
        short = definition.name if len(definition.names) == 2 else ""
        known = stereotype.tags | _OWN_FIELDS.get(short, {})
        fields = self._given(usage, known, definition.name)
        tags: Tags = {}
        for name, field in fields.items():
            try:
                value = self._value(field, known[name], self._unit(short, name))
            except Unreadable as why:
                self._error(
                    field if field.file else usage,
                    f"the {name} of {definition.name} {why}",
                    self._advice(known[name]),
                )
                return
            # A default of the library is left unwritten, so that a table may fill it in.
            if value != [] and not (field.names[0] == "Mbsa" and _same(value, known[name].default)):
                tags[name] = value
        if missing := [name for name in _REQUIRED.get(short, ()) if name not in tags]:
            self._error(usage, f"{definition.name} has no {missing[0]}", f"add `{missing[0]} = ...;`")
            return
        targets = usage.related("Annotation") or [usage.owner or usage]
        if not all(self._is_exact(usage, target) for target in targets):
            return
        if self.stands_alone(usage):
            self._alone(usage, stereotype, targets, tags)
            return
        name = _METRICS[str(tags.pop("metric"))] if short == "Limit" else stereotype.name
        for target in (each for written in targets for each in self._bearers(written, definition)):
            if (base := self._base(usage, target, stereotype, definition.name)) is None:
                continue
            if (
                key := (self._output.id(base), stereotype.profile, name)
            ) in self._applied and short != "Guard":
                self._error(
                    usage, f"{target.name or 'the element'} has {definition.name} twice", "remove one"
                )
                continue
            self._applied.add(key)
            own = dict(tags)
            if self._short_form(short, usage, target, base, own, fields):
                self._output.apply(stereotype.profile, name, key[0], usage.location, own)

    def _given(self, usage: SyntaxNode, known: dict[str, Tag], title: str) -> dict[str, SyntaxNode]:
        """The field that gives each tag its value: the usage's own, or else a definition's."""
        line = [each for each in ancestors(usage) if each.file or each.names[0] == "Mbsa"]
        added = {f.name for each in line[1:] if each.file for f in _fields(each) if not f.redefined}
        given: dict[str, SyntaxNode] = {}
        for each in line:
            seen = set()
            for field in _fields(each):
                name = self._features.redefinitions(field)[-1].name
                if name not in known and name not in added:
                    nearest = difflib.get_close_matches(name, known, n=1, cutoff=0)
                    self._error(
                        field,
                        f"{title} has no field {name}",
                        f"did you mean {nearest[0]}?" if nearest else "remove it",
                    )
                elif name in seen or (each is usage and field.value is None):
                    self._error(
                        field, f"{name} has {'two values' if name in seen else 'no value'}", "give it one"
                    )
                elif name in known and field.value:
                    given.setdefault(name, field)
                seen.add(name)
        return given

    def _unit(self, short: str, name: str) -> Amount | None:
        return self._tick if (short, name) == ("Phase", "time") else _UNITS.get(name)

    def _advice(self, tag: Tag) -> str:
        if tag.type == "Reference":
            return "name an element, as in `gps meta SysML::PartUsage`"
        return f"use one of {', '.join(tag.literals)}" if tag.literals else f"write {_WANTED[tag.type]}"

    def _value(self, field: SyntaxNode, tag: Tag, unit: Amount | None) -> str | list[str]:
        expressions = items(field.value) if field.value else []
        if tag.type == "Reference":
            texts = [key for each in expressions for key in self._element_ids(field, each)]
        else:
            texts = [self._constant(field, each, tag, unit) for each in expressions]
        if len(texts) > 1 and not tag.many:
            raise Unreadable(f"has {len(texts)} values")
        return texts if not texts or (tag.many and tag.type != "Reference") else " ".join(texts)

    def _element_ids(self, field: SyntaxNode, expression: SyntaxNode) -> list[str]:
        path = named(expression)
        if lost := next((step for step in path if step.kind == "Unresolved"), None):
            raise Unreadable(f"names {lost.name}, which is not found")
        if not path:
            raise Unreadable("names no element")
        in_parts = [self._features.is_composite(step) for step in path]
        if any(in_parts[:-1]) and self._features.role(path[-1]) != "part":
            raise Unreadable(
                f"names the {path[-1].name} of one part, where only that of its definition can be named"
            )
        found = self._ids(path, field) if self._is_exact(field, path[0]) else []
        if any(key not in self._output.elements for key in found):
            raise Unreadable(f"names {path[-1].name}, which is no part, action, state or requirement")
        return found

    def _is_exact(self, at: SyntaxNode, target: SyntaxNode) -> bool:
        """`left::motor` looks like one arm's motor, but the language makes it the motor of every arm."""
        head = [unquoted(word) for word in at.statement.head]
        owner = target.owner
        if owner is None or not self._features.role(target):
            return True
        heirs = {each.name for each in self._features.descendants(owner)} - {owner.name, owner.short_name}
        for before, mark, name in zip(head, head[1:], head[2:], strict=False):
            if mark == "::" and name == target.name and before in heirs:
                message = f"{before}::{name} is inherited, so it means the {name} of every {owner.name}"
                fix = f"write {owner.name}::{name} for all; for one, write {before}.{name} in a field, or redefine it"
                self._error(at, message, fix)
                return False
        return True

    def _constant(self, field: SyntaxNode, expression: SyntaxNode, tag: Tag, unit: Amount | None) -> str:
        value = self._features.constants.evaluate(expression)
        if isinstance(value, Amount) and tag.type in ("Real", "Integer"):
            if value.power and (unit is None or unit.power != value.power):
                raise Unreadable("has a unit that it cannot take")
            number = value.number / unit.number if unit and value.power else value.number
            if tag.type == "Integer" and number % 1:
                raise Unreadable("is no whole number")
            tiny = any(
                re.fullmatch(r"[\d.]*[1-9][\d.]*[eE]-\d+", w) and not float(w) for w in field.statement.head
            )
            if tiny or (number and not 1e-300 < abs(number) < 1e300):
                raise Unreadable("is beyond the range of numbers")
            return str(number) if tag.type == "Integer" else repr(float(number))
        if isinstance(value, SyntaxNode) and value.name in tag.literals:
            return value.name
        if isinstance(value, bool) and tag.type == "Boolean":
            return str(value).lower()
        if isinstance(value, str) and tag.type == "String":
            return value
        raise Unreadable("is of the wrong type")

    def _bearers(self, target: SyntaxNode, definition: SyntaxNode) -> list[SyntaxNode]:
        """Metadata on a requirement holds for those that it types, unless they have their own."""
        heirs = [each for each in self._features.heirs.get(target, ()) if each.id in self._output.elements]
        if not (target.is_a("RequirementDefinition", "RequirementUsage") and heirs):
            return [target]

        def inherits(node: SyntaxNode) -> list[SyntaxNode]:
            found = (each for each in self._features.heirs.get(node, ()) if each.id in self._output.elements)
            return [
                e for e in found if definition not in map(_definition, self._features.metadata.get(e, ()))
            ]

        line = closure([target], inherits)
        return [each for each in line if each.is_a("Usage") or not self._features.heirs.get(each)]

    def _base(self, usage: SyntaxNode, target: SyntaxNode, stereotype: Stereotype, title: str) -> Xml | None:
        """The element that takes the stereotype. That of a step may be the activity that it calls."""
        features, keys = self._features, [self._structure.element_id(target)]
        if target.kind in ("ActionUsage", "PerformActionUsage"):
            keys.append(self._behaviours.activity_id(target))
        keys += [self._structure.class_id(target)] if features.classifier(target) is target else []
        places = [_PLACES[each] for each in stereotype.bases if each in _PLACES]
        # UML has one metaclass for parts and requirements, but these two mean only one of them.
        if stereotype.name == "UdpComponent":
            is_part = features.is_block(target) or features.role(target) == "part"
            keys, places = keys * is_part, ["a part or its definition"]
        elif stereotype.name == "UdpProbability":
            keys, places = keys * is_requirement(target), ["a requirement"]
        for base in map(self._output.elements.get, keys):
            if base is not None and {self._output.metaclass(base), "NamedElement"} & set(stereotype.bases):
                return base
        if target.kind == "Unresolved":
            self._error(usage, f"{title} is about {target.name}, which is not found", "correct the name")
        else:
            message = f"{title} cannot be applied to {target.name or 'this element'}"
            self._error(usage, message, f"put it on {', or '.join(places)}")
        return None

    def _alone(
        self, usage: SyntaxNode, stereotype: Stereotype, targets: list[SyntaxNode], tags: Tags
    ) -> None:
        """A group without `members` has the parts that it is in or about."""
        about = usage.related("Annotation")
        keys = [key for each in targets for key in self._ids([each], usage) if key]
        if lost := next((each for each in about if each.kind == "Unresolved"), None):
            self._error(
                usage, f"{stereotype.name} is about {lost.name}, which is not found", "correct the name"
            )
        elif "members" in stereotype.tags and "members" not in tags:
            tags["members"] = " ".join(keys) if about or self._features.role(targets[0]) == "part" else ""
        elif (
            "members" in tags
            and set(keys) != set(str(tags["members"]).split())
            and any(map(self._features.role, about))
        ):
            self._error(usage, "the group is about other parts than its members", "name them in one way only")
        feature = "annotatedElement" if self.stands_alone(usage) == "Comment" else "constrainedElement"
        self._output.set(self._output.elements[usage.id], **{feature: keys})
        self._output.apply(stereotype.profile, stereotype.name, usage.id, usage.location, tags)

    def _short_form(
        self,
        short: str,
        usage: SyntaxNode,
        target: SyntaxNode,
        base: Xml,
        tags: Tags,
        fields: dict[str, SyntaxNode],
    ) -> bool:
        """Turn the fields that are no tags into what UML has for them. False if no stereotype is left."""
        if short == "FailureData" and (unit := str(tags.pop("rateUnit", "perHour"))) != "perHour":
            rates = map(self._features.constants.evaluate, items(fields["failureRate"].value or usage))
            if any(isinstance(each, Amount) and each.power for each in rates):
                self._error(usage, "failureRate has both a unit and a rateUnit", "remove one")
            tags["failureRate"] = repr(float(Fraction(str(tags["failureRate"])) * _PER_HOUR[unit]))
        elif short == "Mission":
            unit, seconds = _TIME_UNITS[str(tags.get("timeUnit", "seconds"))]
            if "timeUnit" in tags:
                tags["timeUnit"] = unit
            self._tick = Amount(Fraction(seconds), 1)
            self._behaviours.check_mission(
                target,
                {each for each, found in self._features.metadata.items() if any(map(_definition, found))},
                self._features.descendants(target),
            )
            given = fields["system"].value if "system" in tags else None
            block = self._system(named(given)[-1] if given else None, target)
            if block and block in self._structure.classes:
                self._systems[target] = block
                tags["system"] = self._structure.class_id(block)
        elif short == "Phase" and tags.pop("configuration", "") and (value := fields["configuration"].value):
            self._configure(usage, target, base, named(value)[-1])
        elif short == "Limit" and tags.get("stepRange") and "mttf" in fields["metric"].statement.head:
            self._error(usage, "an mttf has no stepRange", "remove it")
        elif short == "Guard":
            self._behaviours.guard(target, str(tags["condition"]))
        return short != "Guard"

    def _system(self, given: SyntaxNode | None, mission: SyntaxNode) -> SyntaxNode | None:
        """Unless it is given, the mission's owner, or the one special form of it that satisfies requirements.

        If the requirements do not tell the owner from a form that changes it, the design asks which is meant.
        """
        features = self._features
        if given or not mission.owner:
            return given and features.classifier(given)
        owner = features.classifier(mission.owner)
        blocks = filter(None, map(features.classifier, features.satisfying))
        forms = {block for block in blocks if owner in features.lineage(block)}
        if not forms and any(map(features.changes_parts, features.descendants(mission.owner))):
            return None
        return forms.pop() if len(forms) == 1 else owner

    def _configure(self, usage: SyntaxNode, step: SyntaxNode, action: Xml, named_block: SyntaxNode) -> None:
        block = self._features.classifier(named_block)
        if block is None or block not in self._structure.classes or self._features.is_composite(named_block):
            self._error(
                usage,
                f"the configuration {named_block.name} is no part definition",
                "name one that specialises the system",
            )
            return
        self.configurations[block] = usage
        owner = self._structure.classes[block]
        operation = self._output.add(owner, "ownedOperation", "Operation", step, "(runs)", name=step.name)
        self._output.set(action, specification=self._output.id(operation))


def _same(value: str | list[str], default: str) -> bool:
    return value in ((default, f"{default}.0") if default else ("0", "0.0", "false"))
