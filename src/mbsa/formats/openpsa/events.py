"""Open-PSA's events, formulas and common-cause groups → the fault-tree model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

from mbsa.analysis import common_cause
from mbsa.analysis import rules as tree_rules
from mbsa.analysis.fault_tree import BasicEvent, Event, EventGroup, FaultTree, Gate, HouseEvent
from mbsa.formats.openpsa import rules
from mbsa.formats.openpsa.index import EVENT_KINDS, Definition, Index, content
from mbsa.formats.openpsa.values import Numeric, Values

MODELS: dict[str, Literal["beta", "mgl", "alpha", "phi"]] = {
    "beta-factor": "beta",
    "MGL": "mgl",
    "alpha-factor": "alpha",
    "phi-factor": "phi",
}
_CLASSES = {"gate": Gate, "basic-event": BasicEvent, "house-event": HouseEvent}
# Tag: least and most arguments.
_CONNECTIVES = {
    **dict.fromkeys(("and", "or", "nand", "nor", "xor", "atleast", "cardinality"), (1, None)),
    "not": (1, 1),
    "imply": (2, 2),
    "iff": (2, 2),
}


class Events:
    """Reads every event of the files into `tree`. `changed` holds the house events that a phase sets."""

    def __init__(
        self, index: Index, values: Values, tree: FaultTree, changed: Mapping[Definition, Numeric]
    ) -> None:
        self.index, self.values, self.tree, self._changed = index, values, tree, changed
        self.defined: dict[Definition, Any] = {}
        self.used: set[Event] = set()
        """The defined events that a formula names."""
        self.numbers: dict[Event, Numeric] = {}
        """Where the probability of each basic event comes from."""
        self.without_number: list[Event] = []
        self.factors: dict[str, list[Numeric]] = {}
        """Of each common-cause group."""
        self.frequencies: set[Event] = set()
        """The basic events that only give the frequency of an initiating event."""
        self.tests: list[Numeric] = []
        """The conditions of the event trees' `if` instructions."""
        self._helpers = 0
        self._has_frequencies = any(content(each.xml) for each in index.definitions["initiating-event"])
        for kind, metaclass in _CLASSES.items():
            for each in index.definitions[kind]:
                label = " ".join(each.xml.findtext("label", "").split())
                self.defined[each] = metaclass(name=each.name, label=label, origin=each.where())
        tree.events.extend(self.defined.values())
        for definition, event in self.defined.items():
            with index:
                self._fill(definition, event)
        for group in index.definitions["CCF-group"]:
            with index:
                tree.common_causes.append(self._group(group))

    def formula(self, owner: Definition, xml: Any) -> Event:
        if xml.tag == "event" or xml.tag in EVENT_KINDS:
            owner.arguments(xml, 0, 0)
            event = self.defined[self.index.find(owner, xml, xml.get("type", xml.tag))]
            self.used.add(event)
            return event
        if xml.tag == "constant":
            return self.add(owner, HouseEvent(state=owner.truth(xml)))
        return self.add(owner, Gate(**self._gate(owner, xml)))

    def add(self, owner: Definition, event: Event) -> Event:
        """An event that has no name of its own in the file."""
        self._helpers += 1
        event.name, event.origin = f"{owner.name}/{self._helpers}", owner.where()
        self.tree.events.append(event)
        return event

    def _fill(self, definition: Definition, event: Event) -> None:
        xml = definition.xml
        if xml.getparent().tag == "members":
            return
        if isinstance(event, HouseEvent) and definition in self._changed:
            event.state = constant(*self._changed[definition][:2])
            return
        if not content(xml):  # A house event is then false.
            if isinstance(event, Gate):
                message = f"the gate {definition.name!r} has no formula"
                raise definition.error(rules.UNDEFINED, xml, message, "give it one")
            if isinstance(event, BasicEvent):
                event.probability = 0.5  # Any value but 0 and 1 keeps it in the cut sets.
                self.without_number.append(event)
            return
        body = definition.only(xml)
        if isinstance(event, BasicEvent):
            self.numbers[event] = Numeric(definition, body)
            if self._is_frequency(definition):
                self.frequencies.add(event)
            else:
                event.probability = self.values.probability(definition, body)
        elif isinstance(event, HouseEvent):
            event.state = constant(definition, body)
        elif isinstance(event, Gate) and body.tag in _CONNECTIVES:
            gate = self._gate(definition, body)
            event.kind, event.minimum = gate["kind"], gate.get("minimum", 0)
            event.inputs.extend(gate["inputs"])
        elif isinstance(event, Gate):
            event.inputs.append(self.formula(definition, body))

    def _is_frequency(self, basic: Definition) -> bool:
        if not self._has_frequencies:
            return False
        return {each.getparent().tag for each in self.index.mentions(basic)} == {"define-initiating-event"}

    def _gate(self, owner: Definition, xml: Any) -> dict[str, Any]:
        if xml.tag not in _CONNECTIVES:
            raise owner.unsupported(xml)
        inputs = []
        arguments = owner.arguments(xml, *_CONNECTIVES[xml.tag])
        for argument in arguments:
            with self.index:
                inputs.append(self.formula(owner, argument))
        if len(inputs) < len(arguments):
            return {"kind": "or", "inputs": []}
        if len(set(inputs)) < len(inputs) and xml.tag in ("xor", "iff", "atleast", "cardinality"):
            message = f"<{xml.tag}> has the same argument twice"
            raise owner.error(rules.DUPLICATE, xml, message, "give each argument once")
        inputs = list(dict.fromkeys(inputs))

        def helper(kind: Any, over: list[Event], minimum: int = 0) -> Event:
            return self.add(owner, Gate(kind=kind, inputs=over, minimum=minimum))

        if negated := {"nand": "and", "nor": "or", "iff": "xor"}.get(xml.tag):
            return {"kind": "not", "inputs": [helper(negated, inputs)]}
        if xml.tag == "imply":
            return {"kind": "or", "inputs": [helper("not", inputs[:1]), inputs[-1]]}
        if xml.tag == "atleast":
            return {
                "kind": "at_least",
                "inputs": inputs,
                "minimum": _whole(owner, xml, "min", 1, len(inputs)),
            }
        if xml.tag == "cardinality":
            least = _whole(owner, xml, "min", 0, len(inputs))
            too_many = helper("at_least", inputs, _whole(owner, xml, "max", least, len(inputs)) + 1)
            return {"kind": "and", "inputs": [helper("at_least", inputs, least), helper("not", [too_many])]}
        return {"kind": xml.tag, "inputs": inputs}

    def _group(self, group: Definition) -> EventGroup:
        xml = group.xml
        if (model := MODELS.get(group.attribute(xml, "model"))) is None:
            raise group.unsupported(xml, f"the common-cause model {xml.get('model')!r}")
        parts = {part.tag: part for part in group.arguments(xml, 3, 3)}
        if parts.keys() - {"factor", "factors"} != {"members", "distribution"} or len(parts) < 3:
            message = "a group holds <members>, <distribution> and <factor> or <factors>"
            raise group.error(rules.MALFORMED, xml, message, "give exactly these three")
        members = [self.defined[self.index.find(group, each, "basic-event")] for each in parts["members"]]
        total = self.values.probability(group, group.only(parts["distribution"]))
        for member in members:
            member.probability = total
            self.numbers[member] = Numeric(group, group.only(parts["distribution"]))
        given = [parts["factor"]] if "factor" in parts else group.arguments(parts["factors"], 1, None)
        size = len(members)
        first = {"beta": size, "mgl": 2}.get(model, 1)
        by_level: dict[int, Numeric] = {}
        level = first - 1
        for factor in given:
            if factor.tag != "factor":
                raise group.unsupported(factor)
            level = _whole(group, factor, "level", first, size) if "level" in factor.attrib else level + 1
            if level in by_level:
                raise group.error(rules.DUPLICATE, factor, f"level {level} has two factors", "remove one")
            by_level[level] = Numeric(group, group.only(factor))
        self.factors[group.name] = [by_level[level] for level in sorted(by_level)]
        factors = [self.values.probability(group, each.xml) for each in self.factors[group.name]]
        try:
            common_cause.subsets(members, common_cause.shares(model, factors, size))
            if max(by_level) > size:
                raise ValueError(f"a factor has level {max(by_level)}, but the group has {size} members")
        except ValueError as problem:
            raise group.error(tree_rules.VALUE, xml, str(problem), "correct the members or factors") from None
        return EventGroup(
            name=group.name, members=members, model=model, factors=factors, origin=group.where()
        )


def constant(owner: Definition, xml: Any) -> bool:
    if xml.tag not in ("constant", "bool"):
        raise owner.unsupported(xml)
    return owner.truth(xml)


def _whole(owner: Definition, xml: Any, attribute: str, least: int, most: int) -> int:
    text = owner.attribute(xml, attribute)
    if not (text.isdecimal() and len(text) < 10 and least <= int(text) <= most):
        message = f'{attribute}="{text}" of <{xml.tag}> is not a whole number from {least} to {most}'
        raise owner.error(rules.MALFORMED, xml, message, "correct it")
    return int(text)
