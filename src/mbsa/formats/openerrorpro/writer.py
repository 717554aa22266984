"""DEPM → OpenErrorPro XML."""

from __future__ import annotations

from typing import Any

from lxml import etree

from mbsa.formats.openerrorpro.metamodel import Depm, Level


def to_openerrorpro(plain: Depm) -> bytes:
    root = etree.Element("epl")
    hosts = {each.sub_model: each for level in plain.levels for each in level.elements if each.sub_model}
    for level in plain.levels:
        assert level.initial
        model = _add(root, "model", initial_element=level.initial.name)
        shared = []
        if host := hosts.get(level):
            model.set("host", host.name)
            shared = [*host.inputs, *host.outputs]
        _elements(model, level)
        used = [data for element in level.elements for data in (*element.inputs, *element.outputs)]
        for data in dict.fromkeys([*level.data, *shared, *used]):
            _add(
                model, "data", name=data.name, values=", ".join(data.values), initial_value=data.initial_value
            )
        for arc in level.arcs:
            assert arc.source and arc.target
            _flow(model, "control_flow", arc.source.name, arc.target.name)
        for element in level.elements:
            for data in element.inputs:
                _flow(model, "data_flow", data.name, element.name)
            for data in element.outputs:
                _flow(model, "data_flow", element.name, data.name)
        for failure in plain.failures:
            if (failure.level or plain.levels[0]) is level:
                _add(model, "failure", name=failure.name).text = failure.expression
    etree.indent(root, "    ")
    return bytes(etree.tostring(root, xml_declaration=True, encoding="utf-8")) + b"\n"


def _add(parent: Any, tag: str, **attributes: str) -> Any:
    return etree.SubElement(parent, tag, {name: value for name, value in attributes.items() if value})


def _flow(model: Any, tag: str, source: str, target: str) -> None:
    etree.SubElement(model, tag, {"from": source, "to": target})


def _elements(model: Any, level: Level) -> None:
    for element in level.elements:
        node = _add(
            model,
            "element",
            name=element.name,
            time="" if element.time == 1 else repr(element.time),
            repetitions="" if element.repetitions == 1 else str(element.repetitions),
            compound="True" if element.sub_model else "",
        )
        for tag, commands in (("cfc", element.control_commands), ("epc", element.error_commands)):
            for command in commands:
                _add(node, tag).text = command
