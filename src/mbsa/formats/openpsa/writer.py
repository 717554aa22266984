"""Fault-tree models → one Open-PSA file, in the plain subset that other tools read."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from lxml import etree
from lxml.builder import E

from mbsa.analysis.fault_tree import BasicEvent, Event, EventGroup, FaultTree, Gate, HouseEvent
from mbsa.analysis.tree_to_logic import bottom_up
from mbsa.formats.openpsa.events import MODELS

_TAGS = {Gate: "gate", BasicEvent: "basic-event", HouseEvent: "house-event"}
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def to_openpsa(trees: Iterable[FaultTree]) -> bytes:
    """Each top gate is named after its tree. Mission times are written into the events' laws."""
    root, names = etree.Element("opsa-mef"), _Names()
    trees = list(trees)
    for tree, name in [(tree, names.new(tree.name)) for tree in trees]:
        root.append(_OpenPsaWriter(tree, name, names).xml)
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)


class _Names:
    def __init__(self) -> None:
        self._taken: dict[str, int] = {}

    def new(self, text: str) -> str:
        plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
        stem = re.sub(r"[^A-Za-z0-9_-]+|-{2,}", "_", plain).strip("_-")
        name = stem = stem if stem[:1].isalpha() else f"e{stem}"
        while name.lower() in self._taken:
            self._taken[stem.lower()] += 1
            name = f"{stem}_{self._taken[stem.lower()]}"
        self._taken[name.lower()] = 1
        return name


class _OpenPsaWriter:
    def __init__(self, tree: FaultTree, name: str, names: _Names) -> None:
        assert tree.top is not None
        self.xml = E("define-fault-tree", name=name)
        self._tree, self._new_name = tree, names.new
        events = bottom_up([tree.top])[::-1]
        groups = [group for group in tree.common_causes if not set(group.members).isdisjoint(events)]
        members = [member for group in groups for member in group.members]
        self._names: dict[Event, str] = {tree.top: name} if isinstance(tree.top, Gate) else {}
        for event in (*events, *members):
            if event not in self._names:
                self._names[event] = names.new(event.name)
        if not isinstance(tree.top, Gate):
            self.xml.append(E("define-gate", self._reference(tree.top), name=name))
        grouped = set(members)
        for event in events:
            if event not in grouped:
                self._define(event)
        self.xml.extend(self._group(group) for group in groups)

    def _reference(self, event: Event) -> Any:
        return E(_TAGS[type(event)], name=self._names[event])

    def _define(self, event: Event) -> None:
        name = self._names[event]
        xml = etree.SubElement(self.xml, f"define-{_TAGS[type(event)]}", name=name)
        text = event.label or (event.name if event.name != name else "")
        if label := " ".join(_NOT_IN_XML.sub(" ", text).split()):
            xml.append(E("label", label))
        if isinstance(event, Gate):
            xml.append(self._formula(event))
        elif isinstance(event, BasicEvent):
            xml.append(self._law(event))
        elif isinstance(event, HouseEvent):
            xml.append(_constant(event.state))

    def _formula(self, gate: Gate) -> Any:
        inputs = [self._reference(event) for event in gate.inputs]
        if gate.kind == "not":
            return E("not", *inputs)
        needed = {"and": len(inputs), "at_least": gate.minimum}.get(gate.kind, 1)
        if not 0 < needed <= len(inputs):
            # The inputs stay in use, or other tools would take them for top events.
            fixed = self._helper(gate, "house-event", _constant(needed <= 0))
            return E("or" if needed <= 0 else "and", fixed, *inputs) if inputs else fixed
        if len(inputs) == 1:
            return inputs[0]
        if gate.kind == "xor":
            while len(inputs) > 2:
                inputs.append(self._helper(gate, "gate", E("xor", inputs.pop(), inputs.pop())))
            return E("xor", *inputs)
        if needed in (1, len(inputs)):
            return E("or" if needed == 1 else "and", *inputs)
        return E("atleast", *inputs, min=str(needed))

    def _helper(self, gate: Gate, tag: str, body: Any) -> Any:
        name = self._new_name(self._names[gate])
        self.xml.append(E(f"define-{tag}", body, name=name))
        return E(tag, name=name)

    def _law(self, event: BasicEvent) -> Any:
        time = self._tree.mission_time
        if event.law == "exponential":
            return E("exponential", *map(_number, (event.rate, time)))
        if event.law == "weibull":
            return E("Weibull", *map(_number, (event.scale, event.shape, event.delay, time)))
        return _number(event.probability)

    def _group(self, group: EventGroup) -> Any:
        model, factors, size = group.model, list(group.factors), len(group.members)
        total = self._law(group.members[0])
        if model == "alpha" and group.staggered:
            # The format has no staggered testing; these Greek letters give the same shares.
            tails = [math.fsum(factors[k:]) for k in range(size)]
            model, factors = "mgl", [tails[k] / tails[k - 1] if tails[k] else 0.0 for k in range(1, size)]
            total = E("mul", total, _number(tails[0]))
        levels = enumerate(factors, size - len(factors) + 1)
        return E(
            "define-CCF-group",
            E("members", *map(self._reference, group.members)),
            E("distribution", total),
            E("factors", *(E("factor", _number(factor), level=str(level)) for level, factor in levels)),
            name=self._new_name(group.name),
            model=next(word for word, ours in MODELS.items() if ours == model),
        )


def _number(value: float) -> Any:
    return E("float", value=repr(float(value)))


def _constant(state: bool) -> Any:
    return E("constant", value="true" if state else "false")
